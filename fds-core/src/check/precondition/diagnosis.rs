//! Evaluates split preconditions in one state: who is ready, and which co-operation from whom is missing.

use std::collections::BTreeSet;

use super::branches::{Branch, branches};
use super::suppliers::Suppliers;
use super::{is_genuine, title};
use crate::program::analysis::fold::Folder;
use crate::program::instance::{ActorId, CellId, Instance, MoveId, Part};
use crate::program::interp::{Cells, Evaluator, Plain};
use crate::program::ir::{Access, BinOp, Direction, Expr, Printer, Quantifier, StepKind, Stop, Value};

/// The most alternatives, values or processes that a sentence lists.
const MAX_LISTED: usize = 4;

/// The most values of a quantifier that are looked at one by one.
const MAX_INSTANCES: Value = 256;

/// Explains why steps are not enabled in one state. Its answers are phrases that follow a process's name.
pub(crate) struct Diagnosis<'a> {
    instance: &'a Instance,
    state: &'a [Value],
    suppliers: Suppliers<'a>,
}

/// Why one actor's share of a move is not enabled, if it is not.
enum Readiness {
    Elsewhere,
    /// These conditions on the actor's own variables are false.
    Unready(String),
    /// The actor lacks this co-operation from other processes.
    Waiting(String),
    Enabled,
}

impl<'a> Diagnosis<'a> {
    pub(crate) fn new(instance: &'a Instance, state: &'a [Value]) -> Self {
        Self { instance, state, suppliers: Suppliers::new(instance) }
    }

    /// What an actor with no enabled step of its own waits for.
    pub(crate) fn waiting(&self, actor: ActorId) -> String {
        let instance = self.instance;
        let (mut ready, mut unready, mut inputs) = (Vec::new(), Vec::new(), Vec::new());
        for parts in instance.moves.iter().map(|each| &each.parts) {
            let own = parts.iter().find(|part| part.actor == actor && is_genuine(instance.step_of(part)));
            let Some(part) = own else { continue };
            let missing = |own: Option<String>| {
                let partners =
                    parts.iter().filter(|other| other.actor != actor).filter_map(|other| self.absence(other));
                Some(own.into_iter().chain(partners).collect::<Vec<_>>().join(", and for "))
                    .filter(|all| !all.is_empty())
            };
            let missing = match self.readiness(part) {
                Readiness::Elsewhere => continue,
                Readiness::Unready(own) => {
                    unready.push(format!("is not ready for {}, which needs {own}", self.cite(part)));
                    continue;
                }
                Readiness::Waiting(needed) => missing(Some(needed)),
                Readiness::Enabled => missing(None),
            };
            let (step, cited) = (instance.step_of(part), self.cite(part));
            match missing {
                Some(missing) if step.kind == StepKind::Resume => {
                    ready.push(format!("sleeps at {cited}, and waits for {missing}"))
                }
                Some(missing) if instance.direction(part) == Some(Direction::Input) => {
                    inputs.push(format!("accepts {cited}, but waits for {missing}"));
                }
                Some(missing) => ready.push(format!("is ready for {cited}, but waits for {missing}")),
                None if instance.direction(part) == Some(Direction::Input) => inputs.push(format!("waits for {cited}")),
                None => ready.push(format!("waits at {cited}")),
            }
        }
        let phrases = [ready, unready, inputs].into_iter().find(|phrases| !phrases.is_empty());
        phrases.map_or_else(|| "has no rule to take".to_owned(), |phrases| listed(phrases, "; it ", "; and so on"))
    }

    /// A clause on why a move is not enabled.
    pub(crate) fn obstacle(&self, id: MoveId) -> String {
        let absences = self.instance.moves[id.0].parts.iter().filter_map(|part| self.absence(part));
        format!("it needs {}", absences.collect::<Vec<_>>().join(", and "))
    }

    /// The cells beyond its own that an actor reads in a move from this state.
    pub(crate) fn foreign_reads(instance: &Instance, state: &[Value], actor: ActorId, id: MoveId) -> BTreeSet<CellId> {
        let mut log = ReadLog::new(state);
        let _ = Evaluator::new(instance).take(id, &mut log);
        log.read.into_iter().filter(|cell| instance.layout.cells[cell.0].owner != Some(actor)).collect()
    }

    /// Says who other than `actor` can change these cells, and what they hold: `from P[1] (now x = 0)`.
    pub(crate) fn supply(&self, actor: ActorId, cells: &BTreeSet<CellId>) -> String {
        let instance = self.instance;
        let suppliers: BTreeSet<_> = cells.iter().flat_map(|&cell| self.suppliers.of_cell(cell)).collect();
        let name = |&other: &ActorId| {
            let done = if instance.is_done(self.state, other) { " (done)" } else { "" };
            format!("{}{done}", instance.actors[other.0].name)
        };
        let suppliers: Vec<_> = suppliers.iter().filter(|&&other| other != actor).map(name).collect();
        let source = match suppliers.is_empty() {
            true => ", which no other process can bring about".to_owned(),
            false => format!(" from {}", listed(suppliers, " or ", " or others")),
        };
        source + &self.values(cells)
    }

    /// Shows the values of some cells: ` (now x = 0)`.
    fn values(&self, cells: &BTreeSet<CellId>) -> String {
        let instance = self.instance;
        let value = |&cell: &CellId| {
            let verb = match instance.layout.cells[cell.0].var.map(|var| instance.program().vars[var.0].role) {
                Some(role) if role.is_hidden() => return None,
                Some(_) => "=",
                None => "is at",
            };
            Some(format!("{} {verb} {}", instance.cell_name(cell), instance.show(cell, self.state[cell.0])))
        };
        let values: Vec<_> = cells.iter().filter_map(value).collect();
        if values.is_empty() { String::new() } else { format!(" (now {})", listed(values, ", ", ", …")) }
    }

    /// A partner that is not ready for an action, with the reason.
    fn absence(&self, part: &Part) -> Option<String> {
        let (instance, actor) = (self.instance, &self.instance.actors[part.actor.0]);
        let place = |&location| instance.program().location_name(actor.process, location);
        let reason = match self.readiness(part) {
            Readiness::Enabled => return None,
            Readiness::Elsewhere => {
                let wanted = listed(instance.step_of(part).at.iter().map(place).collect(), " or ", " or elsewhere");
                let done = if instance.is_done(self.state, part.actor) { "done, " } else { "" };
                format!("to be at {wanted} (it is {done}at {})", place(&instance.location(self.state, part.actor)))
            }
            Readiness::Unready(own) => format!("to have {own}"),
            Readiness::Waiting(needed) => format!("to get {needed}"),
        };
        Some(format!("{} {reason}", actor.name))
    }

    fn readiness(&self, part: &Part) -> Readiness {
        let step = self.instance.step_of(part);
        if !step.at.contains(&self.instance.location(self.state, part.actor)) {
            return Readiness::Elsewhere;
        }
        let (mut unready, mut waiting) = (Vec::new(), Vec::new());
        for Branch { own, needed, .. } in branches(self.instance, part) {
            match (self.unmet(&own), self.unmet(&needed)) {
                (Some((text, cells)), _) => unready.push(format!("`{text}`{}", self.values(&cells))),
                (None, Some((_, cells))) if step.kind == StepKind::Resume => {
                    waiting.push(format!("a wake{}", self.supply(part.actor, &cells)));
                }
                (None, Some((text, cells))) => waiting.push(format!("`{text}`{}", self.supply(part.actor, &cells))),
                (None, None) => return Readiness::Enabled,
            }
        }
        match waiting.is_empty() {
            true => Readiness::Unready(listed(unready, ", or ", ", or more")),
            false => Readiness::Waiting(listed(waiting, ", or ", ", or more")),
        }
    }

    /// The text of those conditions that are false, and the cells that make them so.
    fn unmet(&self, conditions: &[Expr]) -> Option<(String, BTreeSet<CellId>)> {
        let unmet: Vec<_> = conditions.iter().filter(|condition| self.evaluate(condition).0 == Some(0)).collect();
        let mut cells = BTreeSet::new();
        unmet.iter().for_each(|condition| self.blame(condition, true, &mut cells));
        (!unmet.is_empty()).then(|| (Printer::new(self.instance.program(), None).conjunction(&unmet), cells))
    }

    /// Gathers the cells behind those parts of a condition that lack the value wanted of them.
    fn blame(&self, condition: &Expr, wanted: bool, cells: &mut BTreeSet<CellId>) {
        let (value, read) = self.evaluate(condition);
        match condition {
            _ if value.is_none_or(|value| (value != 0) == wanted) => {}
            Expr::Not(operand) => self.blame(operand, !wanted, cells),
            Expr::Binary(BinOp::And | BinOp::Or, left, right) => {
                [left, right].into_iter().for_each(|operand| self.blame(operand, wanted, cells));
            }
            Expr::Quantified(Quantifier::Forall | Quantifier::Exists, binder, body) => {
                match (self.evaluate(&binder.range.start).0, self.evaluate(&binder.range.end).0) {
                    (Some(start), Some(end)) if start < end && end - start <= MAX_INSTANCES => {
                        for value in start..end {
                            let folder =
                                Folder { instance: self.instance, index: 0, bindings: vec![(binder.slot, value)] };
                            self.blame(&folder.fold(body), wanted, cells);
                        }
                    }
                    _ => cells.extend(read),
                }
            }
            _ => cells.extend(read),
        }
    }

    /// The value of an expression unless it faults, and the cells that it reads.
    fn evaluate(&self, expr: &Expr) -> (Option<Value>, Vec<CellId>) {
        let mut log = ReadLog::new(self.state);
        (Evaluator::new(self.instance).eval(expr, &mut log).ok(), log.read)
    }

    fn cite(&self, part: &Part) -> String {
        let (instance, step) = (self.instance, self.instance.step_of(part));
        let has_binders = step.action.is_none() && !part.bindings.is_empty();
        let binders =
            if has_binders { format!(" with {}", instance.show_bindings(&part.bindings)) } else { String::new() };
        format!("`{}`{binders} ({})", title(instance, part), instance.program().place_of(step.source))
    }
}

/// Joins the first few distinct items.
fn listed(mut items: Vec<String>, separator: &str, and_more: &str) -> String {
    let mut seen = BTreeSet::new();
    items.retain(|item| seen.insert(item.clone()));
    let and_more = if items.len() > MAX_LISTED { and_more } else { "" };
    items.truncate(MAX_LISTED);
    items.join(separator) + and_more
}

/// A state that notes which of its cells are read.
struct ReadLog {
    memory: Plain,
    read: Vec<CellId>,
}

impl ReadLog {
    fn new(state: &[Value]) -> Self {
        Self { memory: Plain::new(state.to_vec()), read: Vec::new() }
    }
}

impl Cells for ReadLog {
    fn read(&mut self, cell: CellId, access: Access) -> Result<Value, Stop> {
        self.read.push(cell);
        self.memory.read(cell, access)
    }

    fn write(&mut self, cell: CellId, value: Value, access: Access) -> Result<(), Stop> {
        self.memory.write(cell, value, access)
    }

    fn peek(&mut self, cell: CellId) -> Value {
        self.memory.peek(cell)
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.memory.choose(count)
    }
}
