//! Trace inclusion: the system, paired with the set of states that the specification can be in, as one more space.
//!
//! A breadth-first search of the pairs meets the empty set at the end of a shortest run that the specification cannot
//! follow. The search goes on from there, and from a fault of the specification, so that `assertions` is decided too.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::alphabet::{Alphabet, Letter};
use super::follower::Follower;
use super::specification::{EMPTY, SetId, Specification};
use super::verdict::{BREACH, GIVEN_UP, SPEC_FAULT, search};
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Outcome, Question};
use crate::engines::dispatch;
use crate::program::instance::Instance;
use crate::search::space::{Batch, Ending, Event, Label, Path, Space};
use crate::search::{Goal, StopReason};

/// Stands for the sets after a breach or a fault of the specification, of which nothing is known.
const LOST: SetId = SetId::MAX;

/// Answers `refinement` and `assertions`.
pub(crate) fn check(job: &Job<'_>, spec: &Instance, alphabet: &Alphabet) -> Outcome {
    let begun = Specification::new(spec, alphabet, job.budget).and_then(|spec| Ok((spec.start()?, spec)));
    let mut outcome = match &begun {
        Ok((start, spec)) => dispatch::with_runs(job, |system| Pairs { system, spec, start: *start }.decide(job)),
        Err(cut) => job.refuse(*cut),
    };
    outcome.scope.push(("method", "inclusion of finite traces; fairness plays no part".to_owned()));
    outcome
}

/// A state is the system's words, and one more for the set.
struct Pairs<'a> {
    system: &'a dyn Semantics,
    spec: &'a Specification<'a>,
    start: SetId,
}

impl Pairs<'_> {
    fn decide(&self, job: &Job<'_>) -> Outcome {
        let (mut outcome, reached) = search(job, self, self.spec);
        let answer = match (reached.hit(Goal::Flag(BREACH)), reached.hit(Goal::Flag(SPEC_FAULT))) {
            (Some(hit), _) => self.breach(&Path { ending: Ending::State, ..reached.path_to(self, hit) }),
            (None, Some(hit)) => Answer::unknown(self.spec.fault_in(split(&hit.state).1)),
            (None, None) => outcome.if_exhaustive(),
        };
        outcome.set(Question::Refinement, answer);
        outcome
    }

    fn breach(&self, path: &Path) -> Answer {
        let mut trace = match self.trace(path) {
            Ok(trace) => trace,
            Err(reason) => return Answer::not_replayed(reason),
        };
        match Follower::new(self.spec).refusal(&trace) {
            Ok(Some(reasons)) => trace.explanation.extend(reasons),
            Ok(None) => return Answer::not_replayed("the specification can follow it"),
            Err(cut) => return Answer::unknown(cut),
        }
        Answer::violated(trace)
    }

    /// The set that a pair's steps start from. It raises the pair's flag.
    fn standing(&self, set: SetId, source: usize, out: &mut Batch) -> SetId {
        match set {
            EMPTY => out.note(source, Event::Flag(BREACH)),
            LOST => {}
            _ if self.spec.is_faulty(set) => out.note(source, Event::Flag(SPEC_FAULT)),
            _ => return set,
        }
        LOST
    }

    fn after(
        &self,
        set: SetId,
        label: Label,
        memo: &mut FxHashMap<(SetId, Letter), SetId>,
    ) -> Result<SetId, StopReason> {
        let letter = self.system.move_of(label).and_then(|id| self.spec.alphabet.of_system(id));
        let Some(letter) = letter.filter(|_| set != LOST) else { return Ok(set) };
        match memo.get(&(set, letter)) {
            Some(&after) => Ok(after),
            None => self.spec.after(set, letter).inspect(|&after| memo.extend([((set, letter), after)])),
        }
    }
}

fn split(state: &[u64]) -> (&[u64], SetId) {
    let (set, system) = state.split_last().expect("a pair has a set");
    (system, *set as SetId)
}

impl Wrapper for Pairs<'_> {
    const OWN_BITS: usize = SetId::BITS as usize;

    fn inner(&self) -> &dyn Semantics {
        self.system
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.system.initial(&mut |state| visit(&[state, &[self.start.into()]].concat()));
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        let pairs = states.chunks_exact(self.words()).enumerate();
        let sets: Vec<_> = pairs.map(|(source, state)| self.standing(split(state).1, source, out)).collect();
        let (mut steps, mut memo, mut pair) = (out.inner(), FxHashMap::default(), Vec::new());
        self.system.expand(&self.bare(states), &mut steps);
        out.events.extend(steps.events.iter().filter(|(_, event)| matches!(event, Event::Fault(_))));
        for (source, label, target) in steps.edges(self.system.words()) {
            let Ok(after) = self.after(sets[source], label, &mut memo) else {
                out.note(source, Event::Flag(GIVEN_UP));
                continue;
            };
            pair.clear();
            pair.extend_from_slice(target);
            pair.push(after.into());
            out.push(source, label, &pair);
        }
    }
}
