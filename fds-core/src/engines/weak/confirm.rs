//! Finds the real run behind a path of a reduced or abstract space.
//!
//! The path guides a search of the exact model in which no step is left out. A state carries how much of the path it has
//! followed, and keeps only the steps that go on with it. The property is then decided over those runs alone, so an answer
//! never rests on the path: the path only says where to look.

use std::ops::ControlFlow;

use super::context::Propagation;
use super::exact::{Assumptions, Settings};
use super::reductions::{Level, Reductions};
use super::space::Weak;
use crate::check::decide::decide;
use crate::check::hang::with_hangs;
use crate::check::job::Job;
use crate::check::replay::Run;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Question};
use crate::memory::Model;
use crate::options::Options;
use crate::program::instance::MoveId;
use crate::program::ir::Value;
use crate::search::space::{Batch, Ending, Event, Fairness, Path, Space};

/// The most states that following one path may take.
const MAX_STATES: usize = 1 << 17;

/// The bit of a state's own word that says that its process is taking steps which the path left out.
const BETWEEN: u64 = 1;

/// A path as its moves and the cells after each.
pub(super) struct ReducedRun {
    start: Vec<Value>,
    steps: Vec<(MoveId, Vec<Value>)>,
    /// The step at which a lasso goes on after its last one.
    loop_start: Option<usize>,
}

impl ReducedRun {
    pub(super) fn of<M: Model>(space: &Weak<'_, M>, path: &Path) -> Self {
        let run = Run::along(space, path);
        let loop_start = if let Ending::Loop { start, .. } = run.ending { Some(start) } else { None };
        let mut states = run.states.into_iter();
        let start = states.next().expect("a run has a state");
        Self { start, steps: run.moves.into_iter().zip(states).collect(), loop_start }
    }

    /// The answer to a question that a real run along this sketch shows, if there is one. `reductions` are those under
    /// which the sketch was found.
    pub(super) fn confirm(
        &self,
        job: &Job<'_>,
        question: Question,
        reductions: &Reductions,
        history: Option<usize>,
        assumptions: &Assumptions,
    ) -> Option<Answer> {
        let (mut budget, options) = (job.budget.with_overtime(), Options { fail_fast: false, ..job.options.clone() });
        (budget.max_states, budget.threads) = (MAX_STATES, 1);
        // A fault in a predicate is a violation of `assertions`, so that needs the other questions too.
        let questions = if question == Question::Assertions { job.questions.clone() } else { vec![question] };
        let job = Job { budget: &budget, options: &options, questions, instance: job.instance };
        let propagation = if self.loop_start.is_some() { Propagation::CatchUp } else { Propagation::Ignored };
        let settings = Settings { history, ..Settings::new(&job, Level::Stepwise, propagation) };
        let outcome = assumptions.clone().search(&job, &settings, |space| {
            let guided = Guided { inner: space, sketch: self, reductions };
            with_hangs(
                &job,
                &guided,
                |label| matches!(space.labels.move_of(label), Some((_, false))),
                |guided| decide(&job, guided),
            )
        });
        outcome.answer(question).filter(|answer| answer.is_witnessed(job.instance.program(), question)).cloned()
    }
}

/// The runs along a sketch. A state's own word is twice the number of steps followed, plus [`BETWEEN`].
struct Guided<'a> {
    inner: &'a dyn Semantics,
    sketch: &'a ReducedRun,
    reductions: &'a Reductions,
}

impl Guided<'_> {
    /// The own word after a move from a state with this one, or `None` if the sketch does not go that way.
    fn after(&self, word: u64, id: MoveId, target: &[u64]) -> Option<u64> {
        let (instance, position) = (self.instance(), word as usize / 2);
        let (expected, goal) = self.sketch.steps.get(position)?;
        let actor = instance.moves[expected.0].parts[0].actor;
        let is_next = if word & BETWEEN == 0 { id == *expected } else { instance.moves[id.0].parts[0].actor == actor };
        let cells = is_next.then(|| self.inner.cells(target))?;
        let may_skip = self.reductions.may_skip(instance, &cells, actor);
        if !self.reductions.stands_for(instance, goal, cells) {
            return may_skip.then_some(word | BETWEEN);
        }
        let is_last = position + 1 == self.sketch.steps.len();
        Some(2 * self.sketch.loop_start.filter(|_| is_last).unwrap_or(position + 1) as u64)
    }
}

impl Wrapper for Guided<'_> {
    const OWN_BITS: usize = 32;

    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.inner.initial(&mut |state| {
            let fits = self.reductions.stands_for(self.instance(), &self.sketch.start, self.inner.cells(state));
            if fits { visit(&[state, &[0]].concat()) } else { ControlFlow::Continue(()) }
        });
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        let (words, mut all) = (self.inner.words(), out.inner());
        self.inner.expand(&self.bare(states), &mut all);
        out.events.extend(&all.events);
        for (source, label, target) in all.edges(words) {
            let word = states[source * self.words() + words];
            out.note(source, Event::Enabled(label));
            if let Some(word) = self.inner.move_of(label).map_or(Some(word), |id| self.after(word, id, target)) {
                out.push(source, label, &[target, &[word]].concat());
            }
        }
    }

    fn fair_runs(&self) -> Fairness {
        Fairness { known_feasible: true, ..self.inner.fairness() }
    }
}
