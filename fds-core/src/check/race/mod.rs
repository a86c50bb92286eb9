//! `data_race` where every access is `SeqCst`.
//!
//! [`Races`] tests one state. [`with_races`] puts that test on top of any semantics, and adds nothing to its
//! states. The wording of a [`Race`] also serves the engines that follow happens-before.
//!
//! Start at `adjacent`, which has the argument. A race there is two conflicting accesses that are neighbours in some
//! interleaving, as in Boehm and Adve, *Foundations of the C++ Concurrency Memory Model*.

mod adjacent;
mod blind_spot;
mod explain;
mod paths;
#[cfg(test)]
mod tests;

pub(crate) use adjacent::Races;
pub(crate) use explain::{Moment, Race, Side};

use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Outcome, Question};
use crate::program::instance::Instance;
use crate::program::ir::SourceId;
use crate::report::{Trace, Verdict};
use crate::search::space::{Batch, Ending, Event, Path, Space};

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
    let (races, _lease) = match asked.then(|| Races::within(job.instance, job.budget)) {
        Some(Ok(Some(races))) => races,
        Some(Err(cut)) => return job.refuse(cut),
        Some(Ok(None)) | None => return decide(space),
    };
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
            trace.explanation.extend(race.ok_or("it does not end in a race")?.explain(self.instance(), Moment::Next));
        }
        Ok(trace)
    }
}
