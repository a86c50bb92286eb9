//! Promela with exactly the instance's states.
//!
//! Each cell is a global, and each path through a step is one `d_step`. The proctypes have a single control state, and
//! exist only so that SPIN's weak fairness, which is owed to processes, is owed to the same steps as ours.

mod claims;
mod commands;
mod term;
mod translate;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::ExportError;
use crate::program::instance::{CellId, Instance, MoveId, Part};
use crate::program::ir::{Fairness, SourceId, Value};
use commands::{Command, commands};
use term::Term;
use translate::{Translator, Unsupported, checked};

/// SPIN runs at most 255 processes, and three are ours.
const MAX_PROCTYPES: usize = 250;

const MAX_INITIAL_STATES: usize = 4096;

pub(crate) fn export(instance: &Instance) -> Result<String, ExportError> {
    let names: Vec<_> = (0..instance.layout.cells.len()).map(|cell| cell_name(instance, CellId(cell))).collect();
    let mut model = Exporter { instance, names, commands: Vec::new(), initial: initial_states(instance)? };
    let declarations = model.declarations()?;
    for id in (0..instance.moves.len()).map(MoveId) {
        let source = instance.step_of(instance.lead(id)).source;
        let paths = commands(instance, &model.names, id).map_err(|unfit| model.refusal(source, unfit))?;
        model.commands.push(paths);
    }
    Ok([model.header(), declarations, model.proctypes()?, model.monitor()?, model.claims()?].join("\n"))
}

struct Exporter<'a> {
    instance: &'a Instance,
    /// The Promela name of each cell.
    names: Vec<String>,
    /// The guarded commands of each move.
    commands: Vec<Vec<Command>>,
    initial: Vec<Vec<Value>>,
}

impl Exporter<'_> {
    fn refusal(&self, source: SourceId, unfit: Unsupported) -> ExportError {
        ExportError::new(format!("Promela cannot hold {}: it {unfit}", self.instance.program().cite(source)))
    }

    fn terms(&self) -> Translator<'_> {
        Translator::new(self.instance, &self.names)
    }

    /// Whether an initial state has been chosen. With only one, there is nothing to choose.
    fn started(&self) -> &'static str {
        if self.initial.len() == 1 { "" } else { "started && " }
    }

    fn header(&self) -> String {
        let extra = if self.initial.len() == 1 {
            ""
        } else {
            "\n   SPIN counts one state more, in which it picks the initial state."
        };
        format!(
            "/* {}, exported by fds.

   Safety:    spin -o2 -a model.pml && cc -O2 -DSAFETY -DNOREDUCE -o pan pan.c && ./pan -c0 -m1000000
   Response:  spin -o2 -DLIVE -a model.pml && cc -O2 -DNOREDUCE -DNFAIR=65 -o pan pan.c && ./pan -a -f -N CLAIM

   A failed `holds_NAME` violates that property, and a failed `never_NAME` is a witness of a `reachable`.
   SPIN knows weak fairness only, so it may show a run that strong fairness, justice or compassion rules out.{extra} */\n",
            commented(&self.instance.model.title())
        )
    }

    fn declarations(&self) -> Result<String, ExportError> {
        let mut text = String::from("hidden byte holds_assertions;\n");
        for (id, cell) in self.instance.layout.cells.iter().enumerate() {
            if let Some(var) = cell.var.map(|var| &self.instance.program().vars[var.0]) {
                let fits = if var.ty.holds_stamp() { Err("is a stamp") } else { checked(self.terms().old(CellId(id))) };
                fits.map_err(|unfit| self.refusal(var.source, unfit))?;
            }
            let is_byte = cell.domain.options == 0 && cell.domain.start >= 0 && cell.domain.end <= 256;
            let (kind, first) = (if is_byte { "byte" } else { "int" }, Term::constant(self.initial[0][id]));
            text += &format!("{kind} {} = {};\n", self.names[id], first.text.trim_matches(['(', ')']));
        }
        let most_writes = self.instance.layout.cells.len().max(1);
        Ok(text
            + &format!("hidden int next[{most_writes}];\n")
            + if self.initial.len() == 1 { "" } else { "bit started;\n" })
    }

    /// A proctype for each fair step, or for each process that has one step a location; and one for all unfair steps.
    fn proctypes(&self) -> Result<String, ExportError> {
        let (mut fair, mut unfair) = (BTreeMap::<_, String>::new(), String::new());
        for (id, each) in self.instance.moves.iter().enumerate() {
            let options = self.options(MoveId(id));
            let owed: Vec<_> =
                each.parts.iter().filter(|part| self.instance.step_of(part).fairness != Fairness::None).collect();
            if owed.is_empty() {
                unfair += &options;
            }
            owed.into_iter().for_each(|part| *fair.entry(self.proctype_of(part)).or_default() += &options);
        }
        fair.retain(|_, options| !options.is_empty());
        if fair.len() > MAX_PROCTYPES {
            return Err(ExportError::new(format!(
                "SPIN cannot run the {} processes that this system needs",
                fair.len()
            )));
        }
        unfair += "  :: _pid >= 0   /* the system may always idle */\n";
        let picks = self.initial.iter().filter(|_| self.initial.len() > 1).map(|state| {
            let values = state
                .iter()
                .zip(&self.names)
                .map(|(&value, name)| format!("{name} = {}; ", Term::constant(value).text));
            format!("  :: d_step {{ !started -> {}started = 1 }}\n", values.collect::<String>())
        });
        let start = Some(("pick_start".to_owned(), picks.collect::<String>())).filter(|(_, picks)| !picks.is_empty());
        let all = fair.into_iter().chain([("unfair".to_owned(), unfair)]).chain(start);
        Ok(all
            .map(|(name, options)| format!("active proctype {name}() {{\nend:\n  do\n{options}  od\n}}\n\n"))
            .collect())
    }

    fn proctype_of(&self, part: &Part) -> String {
        let actor = &self.instance.actors[part.actor.0];
        let steps = &self.instance.program().processes[actor.process.0].steps;
        let sequential = steps.windows(2).all(|pair| pair[0].at.last() < pair[1].at.first())
            && steps.iter().all(|s| s.at.len() == 1);
        let step = if sequential { String::new() } else { format!("_step{}", part.step.0) };
        format!("p{}_{}{step}", part.actor.0, identifier(&actor.name))
    }

    fn options(&self, id: MoveId) -> String {
        let (program, step) = (self.instance.program(), self.instance.step_of(self.instance.lead(id)));
        let option = |command: &Command| {
            let effect =
                command.writes.as_ref().map_or_else(|| "assert(holds_assertions)".to_owned(), |w| self.assignments(w));
            let source = program.source(step.source);
            let comment = format!("/* line {}: {} */", source.line, commented(&source.text));
            format!("  :: d_step {{ {}{} -> {effect} }}   {comment}\n", self.started(), command.guard.text)
        };
        self.commands[id.0].iter().map(option).collect()
    }

    /// Assigns all at once: what is computed goes first, through `next` if there are several.
    fn assignments(&self, writes: &BTreeMap<CellId, Term>) -> String {
        let (fixed, computed): (Vec<_>, Vec<_>) = writes.iter().partition(|(_, term)| term.value.is_some());
        let direct = |(cell, term): &(&CellId, &Term)| format!("{} = {}", self.names[cell.0], term.text);
        let mut statements: Vec<_> = if computed.len() > 1 {
            let saves = computed.iter().enumerate().map(|(slot, (_, term))| format!("next[{slot}] = {}", term.text));
            saves
                .chain(
                    computed
                        .iter()
                        .enumerate()
                        .map(|(slot, (cell, _))| format!("{} = next[{slot}]", self.names[cell.0])),
                )
                .collect()
        } else {
            computed.iter().map(direct).collect()
        };
        statements.extend(fixed.iter().map(direct));
        if statements.is_empty() { "skip".to_owned() } else { statements.join("; ") }
    }
}

fn initial_states(instance: &Instance) -> Result<Vec<Vec<Value>>, ExportError> {
    let mut states = Vec::new();
    let listed = instance.each_initial(&mut |state| {
        states.push(state);
        if states.len() > MAX_INITIAL_STATES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let refusal = || ExportError::new(format!("Promela cannot hold more than {MAX_INITIAL_STATES} initial states"));
    listed.continue_value().map(|()| states).ok_or_else(refusal)
}

/// The cell's number keeps it apart from other cells, and from the words of Promela and C.
fn cell_name(instance: &Instance, cell: CellId) -> String {
    let suffix = if instance.layout.cells[cell.0].var.is_none() { "_at" } else { "" };
    format!("v{}_{}{suffix}", cell.0, identifier(&instance.cell_name(cell)))
}

/// A name in ASCII: `flag[1]` is `flag_1`, and any other letter is its code.
fn identifier(name: &str) -> String {
    let letters = name.chars().filter(|&letter| letter != ']').map(|letter| match letter {
        _ if letter.is_ascii_alphanumeric() => letter.to_string(),
        _ if letter.is_ascii() => "_".to_owned(),
        _ => format!("u{:x}", letter as u32),
    });
    letters.collect()
}

fn commented(text: &str) -> String {
    text.replace("*/", "* /").replace("/*", "/ *")
}
