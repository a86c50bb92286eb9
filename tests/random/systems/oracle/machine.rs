//! States, and the steps that lead from one to another.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use super::code::{Code, Kind};
use super::evaluate::{Halt, Run};
use crate::systems::tree::*;

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State {
    pub cells: Vec<i64>,
    pub actors: Vec<Control>,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Control {
    /// Its next operation.
    pub at: usize,
    pub names: BTreeMap<Name, i64>,
    /// The results of the atomic calls that the operation has made in earlier steps.
    pub results: Vec<i64>,
    /// The cell that it sleeps on.
    pub futex: Option<usize>,
}

/// What fairness is owed to, and what has a clock: an actor, an operation or rule, and which of its steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Task(usize, usize, usize);

pub struct Step {
    pub task: Task,
    pub fair: Fair,
    pub within: Option<(i64, Option<i64>)>,
    pub is_spurious_wake_up: bool,
    /// `None` if it fails.
    pub target: Option<State>,
}

pub struct Machine<'t> {
    pub system: &'t System,
    pub size: i64,
    pub code: Vec<Code<'t>>,
    /// Each one's process and index.
    pub actors: Vec<(usize, i64)>,
    /// Where each variable's cells begin, and then where the last one's end.
    pub offsets: Vec<usize>,
    /// Whether some step had too many ways through its choices to list them all.
    pub is_swamped: Cell<bool>,
}

/// An actor, the position of one of its rules, and that rule's argument.
type Part = (usize, usize, i64);

impl<'t> Machine<'t> {
    pub fn new(system: &'t System, size: i64) -> Self {
        let members = |process: usize| if system.processes[process].is_family { size } else { 1 };
        let actors =
            (0..system.processes.len()).flat_map(|process| (0..members(process)).map(move |index| (process, index)));
        let mut offsets = vec![0];
        for var in &system.vars {
            let copies = if let Home::Local(process) = var.home { members(process) } else { 1 };
            offsets.push(offsets[offsets.len() - 1] + (copies * if var.is_array { size } else { 1 }) as usize);
        }
        let code = system.processes.iter().map(|process| Code::new(system, process)).collect();
        Self { system, size, code, actors: actors.collect(), offsets, is_swamped: Cell::new(false) }
    }

    pub fn values(&self, ty: Ty) -> Vec<i64> {
        match ty {
            Ty::Bool => vec![0, 1],
            Ty::Range(least, greatest) => (least..=greatest).collect(),
            Ty::Enum => vec![0, 1, 2],
            Ty::Option => vec![NONE, -1, 0, 1],
            Ty::Index => (0..self.size).collect(),
            Ty::Owner => (0..self.size).chain([NONE]).collect(),
            Ty::Count => (0..=self.size).collect(),
            Ty::Stamp | Ty::Int => unreachable!("it has no end"),
        }
    }

    pub fn stamps(&self) -> impl Iterator<Item = usize> {
        let vars = self.system.vars.iter().enumerate().filter(|(_, var)| var.ty == Ty::Stamp);
        vars.flat_map(|(id, _)| self.offsets[id]..self.offsets[id + 1])
    }

    pub fn initial(&self) -> Vec<State> {
        let blank = State { cells: Vec::new(), actors: vec![Control::default(); self.actors.len()] };
        let start = |run: &mut Run| {
            for (id, var) in self.system.vars.iter().enumerate() {
                let value = match &var.init {
                    Some(init) => run.value(init)?,
                    None => run.choose(&self.values(var.ty))?,
                };
                run.state.cells.resize(self.offsets[id + 1], value);
            }
            (0..self.actors.len()).try_for_each(|actor| {
                run.actor = actor;
                run.settle(0)
            })
        };
        Run::every_way(self, &blank, 0, start).into_iter().map(|(_, run)| run.state).collect()
    }

    pub fn is_done(&self, state: &State, actor: usize) -> bool {
        let process = self.actors[actor].0;
        match self.code[process].ops[state.actors[actor].at].kind {
            Kind::Location(here) => !self.system.processes[process].rules.iter().any(|rule| applies(rule, here)),
            Kind::End => true,
            _ => false,
        }
    }

    pub fn steps(&self, state: &State) -> Vec<Step> {
        let mut steps: Vec<_> = (0..self.actors.len()).flat_map(|actor| self.statement_steps(state, actor)).collect();
        steps.extend(self.moves(state).iter().flat_map(|parts| self.rule_steps(state, parts)));
        steps
    }

    fn statement_steps(&self, state: &State, actor: usize) -> Vec<Step> {
        let control = &state.actors[actor];
        let op = &self.code[self.actors[actor].0].ops[control.at];
        if matches!(op.kind, Kind::Location(_) | Kind::End) {
            return Vec::new();
        }
        let describe = |(result, run): (Result<(), Halt>, Run)| {
            let fair = match op.kind {
                _ if run.is_spurious => Fair::None,
                Kind::Simple(Stmt::Noncritical) => Fair::None,
                Kind::Simple(Stmt::Request(_)) => Fair::Strong,
                _ if run.may_fail_spuriously => Fair::Strong,
                _ => Fair::Weak,
            };
            let which = if run.is_spurious { usize::MAX } else { control.results.len() };
            let (task, within) = (Task(actor, control.at, which), op.marks.within);
            let is_spurious_wake_up = run.is_spurious && !run.may_fail_spuriously;
            Step {
                task,
                fair: op.marks.fair.unwrap_or(fair),
                within,
                is_spurious_wake_up,
                target: result.ok().map(|()| run.finish()),
            }
        };
        Run::every_way(self, state, actor, Run::step).into_iter().map(describe).collect()
    }

    fn rule(&self, (actor, rule, _): Part) -> &'t Rule {
        &self.system.processes[self.actors[actor].0].rules[rule]
    }

    /// Each hidden rule with each argument, and each visible action with all who declare it.
    fn moves(&self, state: &State) -> Vec<Vec<Part>> {
        let mut moves = BTreeMap::<_, Vec<Part>>::new();
        for (actor, &(process, _)) in self.actors.iter().enumerate() {
            for (position, rule) in self.system.processes[process].rules.iter().enumerate() {
                let number = |expr| Run::new(self, state.clone(), actor).value(expr).expect("it is static");
                let arguments = match &rule.argument {
                    Argument::Binder(_, start, end) => number(start)..number(end),
                    Argument::Value(value) => number(value)..number(value) + 1,
                };
                for argument in arguments {
                    let key = (&rule.name, argument, (rule.keyword == "rule").then_some(actor));
                    moves.entry(key).or_default().push((actor, position, argument));
                }
            }
        }
        moves.into_values().collect()
    }

    fn rule_steps(&self, state: &State, parts: &[Part]) -> Vec<Step> {
        let is_ready = |&part: &Part| match self.code[self.actors[part.0].0].ops[state.actors[part.0].at].kind {
            Kind::Location(here) => applies(self.rule(part), here),
            _ => false,
        };
        if !parts.iter().all(is_ready) {
            return Vec::new();
        }
        let take = |run: &mut Run| {
            for &part in parts {
                run.actor = part.0;
                if let Argument::Binder(name, ..) = self.rule(part).argument {
                    run.bind(name, part.2);
                }
                self.rule(part).when.iter().try_for_each(|guard| run.wait_for(guard))?;
            }
            parts.iter().try_for_each(|&(actor, rule, _)| {
                run.actor = actor;
                run.settle(self.code[self.actors[actor].0].rules[rule])
            })
        };
        let leader = parts.iter().copied().find(|&part| self.rule(part).keyword != "input");
        let marks = leader.map_or(Marks { fair: Some(Fair::None), ..Marks::default() }, |part| self.rule(part).marks);
        let (actor, rule, _) = leader.unwrap_or(parts[0]);
        let describe = |(result, run): (Result<(), Halt>, Run)| Step {
            task: Task(actor, rule, 0),
            fair: marks.fair.unwrap_or(Fair::Weak),
            within: marks.within,
            is_spurious_wake_up: false,
            target: result.ok().map(|()| run.finish()),
        };
        Run::every_way(self, state, actor, take).into_iter().map(describe).collect()
    }
}

fn applies(rule: &Rule, location: Label) -> bool {
    rule.at.is_empty() || rule.at.contains(&location)
}

impl Run<'_> {
    /// The state, with its stamps renumbered in order.
    fn finish(mut self) -> State {
        let ranks: BTreeSet<i64> = self.machine.stamps().map(|cell| self.state.cells[cell]).chain([0]).collect();
        for cell in self.machine.stamps() {
            self.state.cells[cell] = ranks.range(..self.state.cells[cell]).count() as i64;
        }
        self.state
    }
}
