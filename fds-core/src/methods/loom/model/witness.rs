//! An execution as a list of steps, and its trace in the model's terms.

use std::sync::Arc;

use crate::check::replay::Run;
use crate::methods::loom::program::{Effect, Path};
use crate::program::instance::{CellId, Instance};
use crate::program::ir::{Role, Value};
use crate::report::{Fault, StaleRead, Trace};
use crate::search::space::{Ending, Event};

/// The steps of an execution, in the order in which loom ran them. Only the last may fail.
#[derive(Clone, Debug)]
pub(crate) struct Witness {
    start: Vec<Value>,
    steps: Vec<Arc<Path>>,
    explanation: Vec<String>,
    /// Why a predicate has no value in the last state.
    fault: Option<Fault>,
}

impl Witness {
    pub(crate) fn new(start: Vec<Value>) -> Self {
        Self { start, steps: Vec::new(), explanation: Vec::new(), fault: None }
    }

    pub(crate) fn len(&self) -> usize {
        self.steps.len()
    }

    /// About the memory that a copy holds, and keeps its steps from giving back.
    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.start[..]) + self.steps.len() * 2 * size_of::<Path>()
    }

    pub(crate) fn push(&mut self, step: Arc<Path>) {
        self.steps.push(step);
    }

    pub(crate) fn followed_by(&self, step: Arc<Path>) -> Self {
        let mut longer = self.clone();
        longer.push(step);
        longer
    }

    /// Puts a copy in `best`, unless the one there is as short.
    pub(crate) fn offer_to(&self, best: &mut Option<Self>, explain: impl FnOnce() -> Vec<String>) {
        if best.as_ref().is_none_or(|best| self.len() < best.len()) {
            *best = Some(Self { explanation: explain(), ..self.clone() });
        }
    }

    /// As [`Self::offer_to`], for a run in whose last state a predicate has no value.
    pub(crate) fn offer_fault_to(&self, best: &mut Option<Self>, fault: Fault) {
        Self { fault: Some(fault), ..self.clone() }.offer_to(best, Vec::new);
    }

    /// The run's trace. One without a stale load is replayed on the interleavings, and an error says why that failed.
    pub(crate) fn trace(&self, instance: &Instance) -> Result<Trace, String> {
        let mut run = Run { states: vec![self.start.clone()], moves: Vec::new(), ending: Ending::State };
        let mut failure = None;
        for path in &self.steps {
            if let Err(stop) = &path.end {
                (run.ending, failure) = (Ending::Event(Event::Fault(path.id.into())), Some(stop.clone().into_fault()));
                continue;
            }
            let mut state = run.last().to_vec();
            path.apply(&mut state);
            run.states.push(state);
            run.moves.push(path.id);
        }
        let mut trace = run.trace(instance, failure);
        for (position, (path, step)) in self.steps.iter().zip(&mut trace.steps).enumerate() {
            step.stale.extend(self.stale_read(instance, &run.states[..=position]));
            step.notes.extend(step.stale.iter().map(StaleRead::sentence));
            step.notes.extend(part_of_statement(instance, path, &run.states[position], &step.cells));
        }
        if trace.steps.iter().all(|step| step.stale.is_empty()) {
            run.replay(instance)?;
        }
        trace.explanation.clone_from(&self.explanation);
        self.fault.iter().for_each(|fault| trace.explain_fault(fault.clone()));
        Ok(trace)
    }

    /// The stale load of the step that leaves the last of these states.
    fn stale_read(&self, instance: &Instance, states: &[Vec<Value>]) -> Option<StaleRead> {
        let position = states.len() - 1;
        let &Effect::Load { cell, value, .. } = self.steps[position].effects.first()? else { return None };
        let newest = Some(states[position][cell.0]).filter(|&newest| newest != value)?;
        let writer = |value| self.steps[..position].iter().rposition(|path| path.writes.contains(&(cell, value)));
        Some(StaleRead {
            variable: instance.cell_name(cell),
            seen: instance.show(cell, value),
            seen_step: writer(value).map(|position| position + 1),
            missed: instance.show(cell, newest),
            missed_step: writer(newest)? + 1,
        })
    }
}

/// What a step reads, where it is one access of a statement that was split.
fn part_of_statement(instance: &Instance, path: &Path, before: &[Value], after: &[Value]) -> Option<String> {
    let step = instance.step_of(instance.lead(path.id));
    let is_memo = |cell: CellId| {
        let var = instance.layout.cells[cell.0].var.map(|var| &instance.program().vars[var.0]);
        var.is_some_and(|var| var.role == Role::Hidden && var.source == step.source)
    };
    let is_split = path.writes.iter().any(|&(cell, _)| is_memo(cell) && before[cell.0] != after[cell.0]);
    let (cell, value) = match *path.effects.first().filter(|_| is_split)? {
        Effect::Load { cell, value, .. } => (cell, value),
        Effect::Plain { cell: Some(cell), is_write: false } => (cell, before[cell.0]),
        _ => return None,
    };
    Some(format!("reads {} = {}", instance.cell_name(cell), instance.show(cell, value)))
}
