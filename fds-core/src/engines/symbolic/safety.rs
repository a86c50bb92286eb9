//! The properties that one reachable state settles, found forwards or backwards.

use super::bdd::{Bdd, Direction};
use super::check::Check;
use super::encoding::cached;
use super::graph::{Levels, Walk};
use super::{Abort, Result};
use crate::check::decide::predicates;
use crate::check::hang::why_no_lock;
use crate::check::race::{self, Races};
use crate::decide::explain::{last_fault, last_value};
use crate::decide::{Answer, Case, Question};
use crate::engines::weak;
use crate::program::instance::{Instance, MoveId};
use crate::program::interp::Stepper;
use crate::program::ir::{Claim, Process};
use crate::report::{Fault, Trace, Verdict};
use crate::search::Goal;
use crate::search::space::{Ending, Event, PredicateId, Truth};

/// The most states for which the explicit engine is asked about a race that neighbouring steps cannot show.
const FEW_STATES: u128 = 1 << 18;

impl Check<'_> {
    /// The answer, if a state that is known to be reachable gives it.
    pub(super) fn evidence(&self, question: Question) -> Result<Option<Answer>> {
        match question {
            Question::Assertions => self.fault(),
            Question::Deadlock => Ok(self
                .nearest(&[Goal::Deadlock])?
                .map(|(_, walk)| self.shown(Verdict::Violated, &walk, Ending::Event(Event::Deadlock), |_| {}))),
            Question::Hang => Ok(self.nearest(&[Goal::Hang])?.map(|(_, walk)| {
                why_no_lock(self.job)
                    .unwrap_or_else(|| self.shown(Verdict::Violated, &walk, Ending::Event(Event::Hang), |_| {}))
            })),
            Question::DataRace => Ok(self.nearest(&[Goal::Race])?.map(|(_, walk)| self.race(&walk))),
            Question::Declared(index) => match question.claim(self.job.instance.program()) {
                Some(Claim::Invariant(_)) => self.reaching(&self.job.instance.cases[index], Truth::False),
                _ if self.unreached(index)?.is_some() => Ok(None),
                _ => Ok(self.reaching(&self.job.instance.cases[index], Truth::True)?.or(Some(Answer::holds()))),
            },
            _ => unreachable!("no one state settles it"),
        }
    }

    /// The answer once the search has ended with no [`Check::evidence`].
    pub(super) fn without_evidence(&self, question: Question) -> Result<Answer> {
        let instance = self.job.instance;
        if let Some(doubt) = &self.doubt {
            return Ok(Answer::unknown(doubt.clone()));
        }
        Ok(match (question, question.claim(instance.program())) {
            (Question::Declared(index), Some(Claim::Reachable(_))) => {
                let missing = self.unreached(index)?.map(|p| instance.show_predicate(p)).unwrap_or_default();
                Answer::new(Verdict::Violated, None).with_detail(format!("no reachable state has `{missing}`"))
            }
            (Question::Assertions, _) => {
                predicates(self.job).into_iter().try_for_each(|p| self.encoding.denotation(p).map(drop))?;
                Answer::holds()
            }
            (Question::DataRace, _) => match Races::new(instance).and_then(|races| races.blind_spot()) {
                None => Answer::holds(),
                Some(_) if self.has_few_states()? => weak::seq_cst_race(self.job).with_detail("by the explicit engine"),
                Some(step) => race::undecided(instance, step, "the symbolic engine"),
            },
            _ => Answer::holds(),
        })
    }

    fn has_few_states(&self) -> Result<bool> {
        let is_few =
            |set: &Bdd| set.count(self.encoding.vocabulary.cell_bits.clone()).is_some_and(|count| count <= FEW_STATES);
        Ok(is_few(&self.graph.closure_until(self.reached.clone(), Direction::Forward, |set| Ok(!is_few(set)))?))
    }

    /// Whether a step or a predicate is known to fail in a reachable state.
    pub(super) fn has_fault(&self) -> Result<bool> {
        self.reaches(&self.faults()?)
    }

    pub(super) fn has_faulty_predicate(&self) -> Result<bool> {
        self.reaches(&self.predicate_faults()?)
    }

    /// A predicate with no encoding is left out: it ends no run, and `assertions` is not said to hold.
    fn predicate_faults(&self) -> Result<Vec<Goal>> {
        let fallible = |p| match self.encoding.denotation(p) {
            Ok(denotation) => (!denotation.faults.is_false()).then_some(Ok(Goal::Is(p, Truth::Fault))),
            Err(Abort::Refused(_)) => None,
            Err(cut) => Some(Err(cut)),
        };
        predicates(self.job).into_iter().filter_map(fallible).collect()
    }

    /// A predicate's fault comes first, for its trace is one step shorter.
    fn faults(&self) -> Result<Vec<Goal>> {
        Ok([self.predicate_faults()?, vec![Goal::Fault]].concat())
    }

    fn fault(&self) -> Result<Option<Answer>> {
        let goals = self.faults()?;
        let Some((mut position, mut walk)) = self.nearest(&goals)? else { return Ok(None) };
        if self.job.options.backward && goals[position] == Goal::Fault {
            let shorter =
                self.nearest(&goals[..position])?.filter(|(_, shorter)| shorter.moves.len() <= walk.moves.len());
            (position, walk) = shorter.unwrap_or((position, walk));
        }
        let instance = self.job.instance;
        let Goal::Is(p, _) = goals[position] else {
            let failing = self.encoding.effects.iter().position(|effect| effect.faults.contains(walk.last()));
            let ending = Ending::Event(Event::Fault(MoveId(failing.expect("the state is a goal")).into()));
            return Ok(Some(self.shown(Verdict::Violated, &walk, ending, |_| {})));
        };
        Ok(Some(
            self.ending_in(&walk, p, Truth::Fault, |trace, fault| trace.explain_fault(last_fault(instance, p, fault))),
        ))
    }

    fn race(&self, walk: &Walk) -> Answer {
        let (instance, last) = (self.job.instance, self.encoding.vocabulary.cells(walk.last()));
        let Some(race) = Races::new(instance).and_then(|races| races.find(&last)) else {
            return Answer::not_replayed("it does not end in a race");
        };
        let explain = |trace: &mut Trace| trace.explanation.extend(race.explain(instance, race::Moment::Next));
        self.shown(Verdict::Violated, walk, Ending::Event(Event::Race), explain)
    }

    /// The trace to the nearest state in which the predicate of some instance has this value.
    fn reaching(&self, cases: &[Case], truth: Truth) -> Result<Option<Answer>> {
        let predicate = |case: &Case| *case.claim.predicates()[0];
        let goals: Vec<_> = cases.iter().map(|case| Goal::Is(predicate(case), truth)).collect();
        Ok(self.nearest(&goals)?.map(|(position, walk)| {
            let (instance, case) = (self.job.instance, &cases[position]);
            let note = |trace: &mut Trace, _| {
                trace.explanation.push(last_value(instance, predicate(case), truth == Truth::True))
            };
            let answer = self.ending_in(&walk, predicate(case), truth, note);
            if truth == Truth::False { answer.with_detail(&case.which) } else { answer }
        }))
    }

    /// Shows a walk, if the interpreter agrees on a predicate's value at its end. `note` is given any fault.
    fn ending_in(&self, walk: &Walk, p: PredicateId, truth: Truth, note: impl FnOnce(&mut Trace, Fault)) -> Answer {
        let value = Stepper::at(self.job.instance, &self.encoding.vocabulary.cells(walk.last())).test(p);
        if Truth::from(value.clone()) != truth {
            return Answer::not_replayed("it does not end as it should");
        }
        let verdict = if truth == Truth::True { Verdict::Holds } else { Verdict::Violated };
        self.shown(verdict, walk, Ending::State, |trace| note(trace, value.err().unwrap_or_default()))
    }

    /// The predicate of the first instance of a `reachable` that has no known witness.
    fn unreached(&self, property: usize) -> Result<Option<PredicateId>> {
        for &p in self.job.instance.cases[property].iter().flat_map(|case| case.claim.predicates()) {
            if !self.reaches(&[Goal::Is(p, Truth::True)])? {
                return Ok(Some(p));
            }
        }
        Ok(None)
    }

    /// Whether a state that meets one of the goals is known to be reachable.
    fn reaches(&self, goals: &[Goal]) -> Result<bool> {
        if self.complete || !self.job.options.backward {
            return Ok(!self.meeting(goals, &self.reached)?.is_false());
        }
        if let Some(&known) = self.traced_back.borrow().get(goals) {
            return Ok(known);
        }
        let (graph, initial) = (self.graph.among(self.encoding.vocabulary.typed.clone()), &self.encoding.initial);
        let predecessors =
            graph.closure_until(self.meeting(goals, &graph.states)?, Direction::Backward, |set| set.meets(initial))?;
        let reachable = predecessors.meets(initial)?;
        self.traced_back.borrow_mut().insert(goals.to_vec(), reachable);
        Ok(reachable)
    }

    /// A shortest walk to any of the goals, if one is known to be reachable, and the first goal that its end meets.
    fn nearest(&self, goals: &[Goal]) -> Result<Option<(usize, Walk)>> {
        if !self.reaches(goals)? {
            return Ok(None);
        }
        let vocabulary = &self.encoding.vocabulary;
        let walk = if self.job.options.backward {
            let (graph, initial) = (self.graph.among(vocabulary.typed.clone()), &self.encoding.initial);
            Levels::new(self.meeting(goals, &vocabulary.typed)?, Direction::Backward)
                .find(&graph, |level| level.and(initial))?
        } else {
            self.levels.borrow_mut().find(&self.graph, |level| self.first_meeting(goals, level))?
        };
        let walk = walk.expect("a goal is reachable");
        let end = vocabulary.only(walk.last())?;
        for (position, goal) in goals.iter().enumerate() {
            if !self.meeting(&[*goal], &end)?.is_false() {
                return Ok(Some((position, walk)));
            }
        }
        unreachable!("the walk ends in a goal")
    }

    /// The states of a set that meet the first goal which any of them meets.
    fn first_meeting(&self, goals: &[Goal], set: &Bdd) -> Result<Bdd> {
        let mut parts = goals.iter().map(|goal| self.meeting(&[*goal], set));
        parts.find(|part| !matches!(part, Ok(Bdd::False))).unwrap_or(Ok(Bdd::False))
    }

    /// The states of a set that meet any of the goals. On their own, goals can have far larger diagrams.
    fn meeting(&self, goals: &[Goal], set: &Bdd) -> Result<Bdd> {
        let (encoding, instance) = (self.encoding, self.job.instance);
        let add = |union: Bdd, part: &Bdd| union.or(&set.and(part)?);
        let stuck = |set: &Bdd, frees: fn(&Instance, MoveId) -> bool, idle| {
            let mut moves = instance.move_ids().zip(&encoding.effects).filter(|(id, _)| frees(instance, *id));
            let stuck = moves.try_fold(set.clone(), |stuck, (_, effect)| stuck.without(&effect.active))?;
            stuck.without(&encoding.vocabulary.all_at(idle)?)
        };
        let deadlocks = |set: &Bdd| stuck(set, Instance::ends_deadlock, Process::final_locations);
        goals.iter().try_fold(Bdd::False, |union, goal| match *goal {
            Goal::Is(p, Truth::True) => add(union, &encoding.holds(p)?),
            Goal::Is(p, Truth::Fault) => add(union, &encoding.denotation(p)?.faults),
            Goal::Is(p, Truth::False) => {
                let denotation = encoding.denotation(p)?;
                union.or(&set.without(&denotation.holds)?.without(&denotation.faults)?)
            }
            Goal::Fault => encoding.effects.iter().map(|effect| &effect.faults).try_fold(union, add),
            Goal::Race => cached(&self.races, || encoding.vocabulary.races())?.iter().try_fold(union, add),
            Goal::Deadlock => union.or(&deadlocks(set)?),
            Goal::Hang => {
                let hangs = stuck(set, Instance::ends_hang, Process::idle_locations)?;
                union.or(&if instance.program().allow_deadlock { hangs.without(&deadlocks(&hangs)?)? } else { hangs })
            }
            Goal::Flag(_) | Goal::Cycle => unreachable!("only the search of a space has these"),
        })
    }
}
