//! The one trace builder: from a run over an instance's cells to a [`Trace`].

use super::{explain, variables};
use crate::check::hang::is_hang;
use crate::check::semantics::Semantics;
use crate::program::instance::{ActorId, Instance, MoveId, Part};
use crate::program::ir::{StepKind, Value};
use crate::report::{Fault, Position, Snapshot, Step, Trace};
use crate::search::space::{Ending, Event, Path};
use crate::util::Opaque;

/// A run over an instance's cells: one more state than moves.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub(crate) states: Vec<Vec<Value>>,
    pub(crate) moves: Vec<MoveId>,
    /// The label of an `Event::Fault` is the number of a move.
    pub(crate) ending: Ending,
}

impl Run {
    /// The run behind a path. Edges that are no move, and so must leave the cells alone, are left out.
    pub(crate) fn along(space: &dyn Semantics, path: &Path) -> Self {
        let mut run = Self { states: vec![space.cells(&path.states[0])], moves: Vec::new(), ending: path.ending };
        for (&label, state) in path.labels.iter().zip(&path.states[1..]) {
            if let Some(id) = space.move_of(label) {
                run.moves.push(id);
                run.states.push(space.cells(state));
            }
        }
        match &mut run.ending {
            Ending::Loop { start, .. } => {
                *start = path.labels[..*start].iter().filter_map(|&l| space.move_of(l)).count()
            }
            Ending::Event(Event::Fault(label)) => *label = space.move_of(*label).expect("only a move fails").into(),
            _ => {}
        }
        run
    }

    pub(crate) fn last(&self) -> &[Value] {
        self.states.last().expect("a run has a state")
    }

    /// Replays the run with every access `SeqCst`, then describes and explains it.
    pub(crate) fn checked_trace(&self, instance: &Instance) -> Result<Trace, String> {
        let failure = self.replay(instance)?;
        Ok(Trace { explanation: self.explain_ending(instance)?, ..self.trace(instance, failure) })
    }

    /// Checks a deadlock, a hang or a loop that is claimed to be fair, by the newest values, and says why it is one.
    pub(crate) fn explain_ending(&self, instance: &Instance) -> Result<Vec<String>, String> {
        match self.ending {
            Ending::Event(Event::Deadlock) => {
                self.check_deadlock(instance).map(|()| explain::deadlock(instance, self.last()))
            }
            Ending::Event(Event::Hang) if is_hang(instance, self.last()) => Ok(explain::hang(instance, self.last())),
            Ending::Event(Event::Hang) => Err("it does not end in a hang".to_owned()),
            Ending::Loop { start, fair: true } => {
                self.check_fair(instance, start).map(|()| explain::fairness(instance, self, start))
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Describes a run that the caller has replayed. `failure` is the fault of a final `Event::Fault`.
    pub(crate) fn trace(&self, instance: &Instance, failure: Option<Fault>) -> Trace {
        let moves = self.moves.iter().zip(self.states.windows(2));
        let steps = moves.map(|(&id, states)| step(instance, id, &states[0], &states[1])).collect();
        let loop_start = match self.ending {
            Ending::Loop { start, .. } => Some(start),
            _ => None,
        };
        let mut trace = Trace::new(snapshot(instance, &self.states[0]), steps, loop_start);
        if let Ending::Event(Event::Fault(label)) = self.ending {
            let last = step(instance, MoveId(label.0 as usize), self.last(), self.last());
            trace.push_failure(last, failure.unwrap_or_default());
        }
        trace
    }
}

impl Step {
    /// The move that a step of a model's trace takes.
    pub(crate) fn taken(&self) -> MoveId {
        MoveId(self.number)
    }
}

/// Describes one state.
pub(crate) fn snapshot(instance: &Instance, state: &[Value]) -> Snapshot {
    Snapshot {
        positions: instance.actor_ids().map(|actor| position(instance, state, actor)).collect(),
        variables: variables::in_scope(instance, state),
        cells: state.to_vec(),
        origin: Opaque::new(instance.model.clone()),
    }
}

fn position(instance: &Instance, state: &[Value], id: ActorId) -> Position {
    let (program, actor, at) = (instance.program(), &instance.actors[id.0], instance.location(state, id));
    let location = &program.processes[actor.process.0].locations[at.0];
    Position {
        process: actor.name.clone(),
        location: program.location_name(actor.process, at),
        line: (!location.done).then(|| program.source(location.source).line),
    }
}

/// Describes one move.
pub(crate) fn step(instance: &Instance, id: MoveId, before: &[Value], after: &[Value]) -> Step {
    let (program, lead) = (instance.program(), instance.lead(id));
    let (actor, source) = (&instance.actors[lead.actor.0], program.source(instance.step_of(lead).source));
    let from = &program.processes[actor.process.0].locations[instance.location(before, lead.actor).0];
    Step {
        label: from.labels.first().cloned(),
        action: instance.moves[id.0].action.as_ref().map(|action| instance.action_name(action)),
        changes: variables::changes(instance, before, after),
        dropped: variables::dropped(instance, before, after),
        arrivals: instance.moves[id.0].parts.iter().map(|part| position(instance, after, part.actor)).collect(),
        notes: notes(instance, lead, before, after),
        ..Step::new(&actor.name, &source.text, &program.file, source.line, id.0, after.to_vec())
    }
}

fn notes(instance: &Instance, part: &Part, before: &[Value], after: &[Value]) -> Vec<String> {
    let mut notes = Vec::new();
    if !part.bindings.is_empty() && instance.direction(part).is_none() {
        notes.push(format!("with {}", instance.show_bindings(&part.bindings)));
    }
    notes.extend(
        match instance.step_of(part).kind {
            StepKind::Resume => Some("returns, having been woken"),
            StepKind::Timeout => Some("times out"),
            StepKind::SpuriousWake => Some("wakes spuriously"),
            StepKind::SpuriousFailure => Some("fails spuriously"),
            _ if !instance.is_mid_update(after, part.actor) => None,
            _ if instance.is_mid_update(before, part.actor) => Some("finds another value, and tries again"),
            _ => Some("loads the value that it will try to replace"),
        }
        .map(str::to_owned),
    );
    for (id, actor) in instance.actor_ids().zip(&instance.actors) {
        match actor.sleep.map(|cell| (before[cell.0] != 0, after[cell.0] != 0)) {
            Some((false, true)) => notes.push("goes to sleep".to_owned()),
            Some((true, false)) if id != part.actor => notes.push(format!("wakes {}", actor.name)),
            _ => {}
        }
    }
    notes
}

/// A whole state on one line.
pub(crate) fn state_line(instance: &Instance, cells: &[Value]) -> String {
    let state = snapshot(instance, cells);
    let positions = state.positions.iter().map(|position| format!("{} at {}", position.process, position.location));
    let variables = state.variables.iter().map(|(name, value)| format!("{name} = {value}"));
    positions.chain(variables).collect::<Vec<_>>().join(", ")
}
