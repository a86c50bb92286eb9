//! `data_race` where every access is `SeqCst`.
//!
//! [`Races`] tests one state. [`with_races`] puts that test on top of any semantics, and adds nothing to its
//! states.

mod adjacent;
mod blind_spot;
pub(crate) mod footprint;
mod paths;
#[cfg(test)]
mod tests;

pub(crate) use adjacent::Races;

use crate::instance::{CellId, Instance, MoveId};
use crate::ir::SourceId;
use crate::job::{Answer, Job, Outcome, Question};
use crate::report::Verdict;
use crate::space::{Batch, Ending, Event, Path, Semantics, Space};
use crate::trace::Trace;
use crate::wrapper::Wrapper;

/// Two accesses to one data cell that nothing orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Race {
    pub(crate) cell: CellId,
    pub(crate) first: Side,
    pub(crate) second: Side,
}

/// One access of a race.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Side {
    pub(crate) by: MoveId,
    pub(crate) writes: bool,
}

/// When an access of a race is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// In the step of the trace with this number.
    Step(usize),
    /// In a guard that was false, and so in no step.
    Waiting,
    /// Right after the trace.
    Next,
}

impl Race {
    /// Sentences that name both accesses and their lines. The second access comes right after the trace; the first is
    /// the step with this number, or else also comes after the trace.
    pub(crate) fn explain(&self, instance: &Instance, first_step: Option<usize>) -> Vec<String> {
        self.explain_at(instance, first_step.map_or(Moment::Next, Moment::Step))
    }

    /// As [`Race::explain`], for a first access made at this moment.
    pub(crate) fn explain_at(&self, instance: &Instance, first: Moment) -> Vec<String> {
        let subject = if self.cell == footprint::critical_cell(instance) {
            "the data that `critical` stands for".to_owned()
        } else {
            format!("`{}`", instance.cell_name(self.cell))
        };
        let line = |side: Side, moment: Moment| {
            let part = instance.lead(side.by);
            let (will, did) = if side.writes { ("write", "wrote") } else { ("read", "read") };
            let verb = match moment {
                Moment::Step(step) => format!("{did} it in step {step}"),
                Moment::Waiting => format!("{did} it while it waited"),
                Moment::Next => format!("is about to {will} it"),
            };
            let statement = instance.program().cite(instance.step_of(part).source);
            format!("  {} {verb}, at {statement}.", instance.actors[part.actor.0].name)
        };
        let head = format!("Neither of these accesses to {subject} happens before the other:");
        vec![head, line(self.first, first), line(self.second, Moment::Next)]
    }
}

/// Hands `decide` a semantics with its races marked. Every access of `space` must be `SeqCst`, and each of
/// its states must begin with the cells, packed by the instance's layout.
///
/// Where [`Races::blind_spot`] leaves `data_race` open, `otherwise` answers it, given the step that is in the way.
pub(crate) fn with_races(
    job: &Job<'_>,
    space: &dyn Semantics,
    decide: impl FnOnce(&dyn Semantics) -> Outcome,
    otherwise: impl FnOnce(SourceId) -> Answer,
) -> Outcome {
    let asked = job.questions.contains(&Question::DataRace);
    let Some(races) = asked.then(|| Races::new(job.instance)).flatten() else { return decide(space) };
    let mut outcome = decide(&Racing { inner: space, races: &races });
    let none_found = outcome.answer(Question::DataRace).is_some_and(|answer| answer.verdict == Verdict::Holds);
    if let Some(step) = races.blind_spot().filter(|_| none_found) {
        outcome.set(Question::DataRace, otherwise(step));
    }
    outcome
}

/// The answer to `data_race` from an engine that has only the test of neighbouring steps, at its blind spot.
pub(crate) fn undecided(instance: &Instance, step: SourceId, engine: &str) -> Answer {
    let step = instance.program().cite(step);
    let why = "mixes `data` with an atomic access, or uses the result of a futex call";
    Answer::unknown(format!("{engine} cannot rule out a race in {step}, which {why}"))
}

/// A semantics, with an [`Event::Race`] in each state that has a race.
pub(crate) struct Racing<'a> {
    pub(crate) inner: &'a dyn Semantics,
    pub(crate) races: &'a Races<'a>,
}

impl Wrapper for Racing<'_> {
    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        self.inner.expand(states, out);
        for (source, words) in states.chunks_exact(self.words()).enumerate() {
            if self.races.is_possible(words) && !out.is_cut() && self.races.find(&self.inner.cells(words)).is_some() {
                out.note(source, Event::Race);
            }
        }
    }

    fn replay(&self, path: &Path) -> Result<Trace, String> {
        let mut trace = self.inner.trace(path)?;
        if path.ending == Ending::Event(Event::Race) {
            let race = trace.cells().last().and_then(|last| self.races.find(last));
            trace.explanation.extend(race.ok_or("it does not end in a race")?.explain(self.instance(), None));
        }
        Ok(trace)
    }
}
