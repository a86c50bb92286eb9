//! Checks that a user's relation is a simulation, parameterized by the map of actions.
//!
//! As in Jensen and Lynch's definition, the step condition is asked of every related pair of reachable states, whether
//! or not the two can be reached by the same trace. So the relation is tested on each such pair.

use std::ops::ControlFlow;

use super::alphabet::{Alphabet, Letter};
use super::follower::{Follower, States};
use super::mismatch::Mismatch;
use super::specification::{self, Specification, StateId};
use super::verdict::{BREACH, GIVEN_UP, search};
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Outcome, Question};
use crate::engines::dispatch;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::report::Trace;
use crate::search::space::{Batch, Ending, Event, Label, Path, Space};
use crate::search::{Goal, Hit, Lease, StopReason, Watch, explore};

/// Whether one state of the system is related to each state of the specification.
pub(crate) type Related<'a> = Box<dyn Fn(StateId) -> bool + 'a>;

/// The relation, from the cells of a state of the system.
pub(crate) type Relation<'a> = dyn Fn(&[Value]) -> Related<'a> + Sync + 'a;

/// A specification whose reachable states are all numbered, nearest first.
pub(crate) struct Simulation<'a> {
    spec: Specification<'a>,
    len: StateId,
    /// Pays for the caller's typed copies of them.
    _lease: Lease,
}

impl<'a> Simulation<'a> {
    /// An error is the reason for `Unknown`.
    pub(crate) fn new(job: &Job<'a>, spec: &'a Instance, alphabet: &'a Alphabet) -> Result<Self, String> {
        let in_words = |cut: StopReason| cut.to_string();
        let spec = Specification::new(spec, alphabet, job.budget).map_err(in_words)?;
        // With one thread the numbering, and so the failure that is reported, is repeatable.
        let mut budget = job.budget.clone();
        budget.threads = 1;
        let reached = explore(&spec.space, &[Watch { goal: Goal::Fault, stops: true }], &budget);
        if let Some(Hit { state, event: Some(Event::Fault(label)), .. }) = reached.hit(Goal::Fault) {
            return Err(specification::fault(spec.instance, state, MoveId(label.0 as usize)));
        }
        reached.cut.map_or(Ok(()), Err).map_err(in_words)?;
        let _lease = budget.lease(reached.len() * spec.instance.layout.cells.len() * 16).map_err(in_words)?;
        (0..reached.len()).try_for_each(|position| spec.number(reached.state(position)).map(drop)).map_err(in_words)?;
        Ok(Self { len: reached.len() as StateId, spec, _lease })
    }

    /// The cells of the specification's reachable states, by number.
    pub(crate) fn states(&self) -> impl Iterator<Item = Vec<Value>> {
        (0..self.len).map(|state| self.spec.instance.layout.unpack(&self.spec.words(state)))
    }

    /// Answers `refinement` and `assertions`.
    pub(crate) fn check(&self, job: &Job<'_>, relation: &Relation<'_>) -> Outcome {
        let (spec, len) = (&self.spec, self.len);
        let decide = |system: &dyn Semantics| Checked { system, spec, len, relation }.decide(job);
        let mut outcome = dispatch::with_semantics(job, decide, |_| unreachable!("`data_race` is not asked"));
        let method = format!("the relation given, as a simulation into the specification's {len} reachable states");
        outcome.scope.push(("method", method));
        outcome
    }
}

/// The system, flagged where one of its steps has no match.
struct Checked<'a, 'r> {
    system: &'a dyn Semantics,
    spec: &'a Specification<'a>,
    len: StateId,
    relation: &'a Relation<'r>,
}

impl Checked<'_, '_> {
    fn decide(&self, job: &Job<'_>) -> Outcome {
        let (mut outcome, reached) = search(job, self, self.spec);
        let answer = self.unrelated_start().and_then(|answer| match (answer, reached.hit(Goal::Flag(BREACH))) {
            (Some(answer), _) => Ok(answer),
            (None, Some(hit)) => self.unmatched_step(reached.path_to(self.system, hit)),
            (None, None) => Ok(outcome.if_exhaustive()),
        });
        outcome.set(Question::Refinement, answer.unwrap_or_else(Answer::unknown));
        outcome
    }

    fn related(&self, state: &[u64]) -> Related<'_> {
        (self.relation)(&self.system.cells(state))
    }

    fn all_related(&self, state: &[u64]) -> Vec<StateId> {
        let is_related = self.related(state);
        (0..self.len).filter(|&candidate| is_related(candidate)).collect()
    }

    fn letter(&self, label: Label) -> Option<Letter> {
        self.spec.alphabet.of_system(self.system.move_of(label)?)
    }

    /// The first of some abstract states that cannot match a step of the system.
    fn stuck_among(&self, states: &[StateId], label: Label, target: &[u64]) -> Result<Option<StateId>, StopReason> {
        if states.is_empty() {
            return Ok(None);
        }
        let (letter, is_related) = (self.letter(label), self.related(target));
        for &state in states.iter().filter(|&&state| letter.is_some() || !is_related(state)) {
            let closure = self.spec.closure(state)?;
            let ends = letter.map_or(Ok(closure), |letter| self.spec.after(closure, letter))?;
            if !self.spec.members(ends).into_iter().any(&is_related) {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }

    /// The failure of the start condition, if it fails.
    fn unrelated_start(&self) -> Result<Option<Answer>, StopReason> {
        let (starts, mut found) = (self.spec.initial_states()?, Ok(None));
        self.system.initial(&mut |state| {
            let is_related = starts.iter().copied().any(self.related(state));
            found = self.spec.budget.tick().map(|()| (!is_related).then(|| state.to_vec()));
            if found == Ok(None) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        Ok(found?.map(|state| {
            let title = self.spec.instance.model.title();
            let mut reasons =
                vec![format!("This initial state is related to no initial state of `{title}`, which has:")];
            reasons.extend(Follower::new(self.spec).listing(&self.packed(starts), |_| String::new()));
            self.violation(&Path { states: vec![state], labels: Vec::new(), ending: Ending::State }, |_| reasons)
        }))
    }

    /// Extends a path to a flagged state by the step that has no match.
    fn unmatched_step(&self, mut path: Path) -> Result<Answer, StopReason> {
        let (source, mut steps) = (path.states.last().expect("a path has a state"), Batch::default());
        self.system.expand(source, &mut steps);
        let related = self.all_related(source);
        for (_, label, target) in steps.edges(self.system.words()) {
            let Some(state) = self.stuck_among(&related, label, target)? else { continue };
            let (follower, letter) = (Follower::new(self.spec), self.letter(label));
            let closure = follower.closed(self.packed([state]))?;
            let ends = letter.map_or_else(|| Ok(closure.clone()), |letter| follower.after(&closure, letter))?;
            let wanted = self.packed(self.all_related(target));
            if !ends.is_disjoint(&wanted) {
                break;
            }
            path.labels.push(label);
            path.states.push(target.to_vec());
            let mismatch = Mismatch { state, letter, closure, ends, wanted };
            return Ok(
                self.violation(&Path { ending: Ending::State, ..path }, |trace| mismatch.reasons(self.spec, trace))
            );
        }
        Ok(Answer::not_replayed("its last step has a match after all; is the relation a pure function?"))
    }

    fn violation(&self, path: &Path, reasons: impl FnOnce(&Trace) -> Vec<String>) -> Answer {
        self.system.trace(path).map_or_else(Answer::not_replayed, |mut trace| {
            let reasons = reasons(&trace);
            trace.explanation.extend(reasons);
            Answer::violated(trace).with_detail("the relation is not a simulation")
        })
    }

    fn packed(&self, states: impl IntoIterator<Item = StateId>) -> States {
        states.into_iter().map(|state| self.spec.words(state)).collect()
    }
}

impl Wrapper for Checked<'_, '_> {
    fn inner(&self) -> &dyn Semantics {
        self.system
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        self.system.expand(states, out);
        let (words, mut limits) = (self.words(), out.inner());
        let mut by_source = vec![Vec::new(); states.len() / words];
        out.edges(words).for_each(|(source, label, target)| by_source[source].push((label, target)));
        let mut flags = Vec::new();
        for (source, (state, steps)) in states.chunks_exact(words).zip(by_source).enumerate() {
            if limits.is_cut() {
                return;
            }
            let related = self.all_related(state);
            let stuck = steps.into_iter().find_map(|(label, to)| self.stuck_among(&related, label, to).transpose());
            flags
                .extend(stuck.map(|stuck| (source as u32, Event::Flag(if stuck.is_ok() { BREACH } else { GIVEN_UP }))));
        }
        out.events.extend(flags);
    }
}
