//! Runs one check: it orders the questions, and keeps the results that they share.

use std::cell::{OnceCell, RefCell};

use rustc_hash::FxHashMap;

use super::bdd::{Bdd, Direction};
use super::encode::Word;
use super::encoding::Encoding;
use super::fair::Requirement;
use super::graph::{Graph, Levels, MAX_SWEEPS, Walk, too_deep};
use super::{Abort, Result, tableau};
use crate::check::job::Job;
use crate::check::warnings::{idle_premise, steps_never_taken};
use crate::decide::{Answer, Case, Outcome, Question};
use crate::program::instance::MoveId;
use crate::program::ir::{Claim, Value};
use crate::report::{Reason, Trace, Verdict};
use crate::search::space::Ending;
use crate::search::{Goal, StopReason};

/// One check, with the results that have been worked out so far.
pub(super) struct Check<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) encoding: &'a Encoding<'a>,
    pub(super) graph: Graph<'a>,
    /// The reachable states found so far.
    pub(super) reached: Bdd,
    /// Whether that is all of them.
    pub(super) complete: bool,
    /// The breadth-first levels from the initial states.
    pub(super) levels: RefCell<Levels>,
    /// Why the absence of a counterexample proves nothing.
    pub(super) doubt: Option<Reason>,
    /// Whether these goals are reachable, where that was found backwards.
    pub(super) traced_back: RefCell<FxHashMap<Vec<Goal>, bool>>,
    pub(super) races: OnceCell<Vec<Bdd>>,
    pub(super) fairness: OnceCell<Vec<Requirement>>,
    pub(super) feasible: OnceCell<bool>,
}

pub(super) fn decide(job: &Job<'_>) -> Result<Outcome> {
    let monitor_bits = cases(job).map(|(_, case)| match &case.claim {
        Claim::Ltl(formula) => tableau::bits(formula),
        Claim::Bounded(_, most, _) => counter_bits(*most),
        _ => 0,
    });
    let encoding = Encoding::new(job.instance, monitor_bits.max().unwrap_or(0), job.budget)?;
    let mut check = Check {
        job,
        encoding: &encoding,
        graph: Graph::new(&encoding),
        reached: encoding.initial.clone(),
        complete: false,
        levels: Levels::new(encoding.initial.clone(), Direction::Forward).into(),
        doubt: None,
        traced_back: RefCell::default(),
        races: OnceCell::new(),
        fairness: OnceCell::new(),
        feasible: OnceCell::new(),
    };
    Ok(check.outcome())
}

/// The bits of a monitor that counts up to one more than `most`: one for "`p` held and `q` did not", and the count.
pub(super) fn counter_bits(most: Value) -> usize {
    1 + Word::from(most.saturating_add(1)).width()
}

/// Each instance of each declared property of the job, with the property's number.
fn cases<'a>(job: &'a Job<'_>) -> impl Iterator<Item = (usize, &'a Case)> {
    let declared =
        job.instance.cases.iter().enumerate().filter(|(index, _)| job.questions.contains(&Question::Declared(*index)));
    declared.flat_map(|(index, cases)| cases.iter().map(move |case| (index, case)))
}

impl Check<'_> {
    fn outcome(&mut self) -> Outcome {
        let (job, mut outcome) = (self.job, Outcome::default());
        let is_safety = |question: &Question| question.is_safety(job.instance.program());
        let (safety, others): (Vec<_>, Vec<_>) = job.questions.iter().copied().partition(is_safety);
        let mut abort = if job.options.backward {
            self.look_for(&safety, &mut outcome).err()
        } else {
            self.explore(&safety, &mut outcome).err()
        };
        self.doubt = match (self.has_fault(), &abort) {
            _ if outcome.answer(Question::Assertions).is_some_and(|found| found.verdict == Verdict::Violated) => {
                Some(Reason::AfterFault)
            }
            (Ok(true), _) => Some(Reason::AfterFault),
            (_, Some(abort)) => Some(abort.to_string().into()),
            (result, None) => result.err().map(|abort| abort.to_string().into()),
        };
        for &question in &safety {
            if outcome.answer(question).is_none() {
                outcome.set(question, or_unknown(self.without_evidence(question)));
            }
        }
        if abort.is_none() && !self.complete && !others.is_empty() {
            abort = self.explore(&[], &mut outcome).err();
        }
        for question in others {
            let stopped = self.go_on(&outcome).err().or(abort.clone());
            outcome.set(question, or_unknown(stopped.map_or_else(|| self.over_runs(question), Err)));
        }
        outcome.warnings = self.warnings().unwrap_or_default();
        outcome.warnings.extend(self.infeasibility_warning(&outcome).unwrap_or_default());
        self.describe(&mut outcome);
        outcome
    }

    /// Finds the reachable states, and on the way the evidence for these questions.
    fn explore(&mut self, questions: &[Question], outcome: &mut Outcome) -> Result<()> {
        let mut due = 0;
        for sweeps in 0..MAX_SWEEPS {
            if sweeps == due || self.complete {
                // Looking after every sweep would be most of the work of a deep search.
                due += 1 + sweeps / 8;
                self.look_for(questions, outcome)?;
            }
            if self.complete {
                return Ok(());
            }
            self.complete = !self.graph.sweep(&mut self.reached, Direction::Forward)?;
        }
        Err(too_deep())
    }

    /// Answers those of these questions for which there now is a counterexample or witness.
    fn look_for(&self, questions: &[Question], outcome: &mut Outcome) -> Result<()> {
        for &question in questions {
            if outcome.answer(question).is_none() {
                self.evidence(question)
                    .transpose()
                    .into_iter()
                    .for_each(|answer| outcome.set(question, or_unknown(answer)));
                self.go_on(outcome)?;
            }
        }
        Ok(())
    }

    fn go_on(&self, outcome: &Outcome) -> Result<()> {
        if self.job.options.fail_fast && outcome.any_violated() { Err(StopReason::Violation.into()) } else { Ok(()) }
    }

    /// Answers a question that is about more than one state.
    fn over_runs(&self, question: Question) -> Result<Answer> {
        let (instance, program) = (self.job.instance, self.job.instance.program());
        match question {
            Question::Feasibility => self.feasibility(),
            Question::Declared(index) => match program.properties[index].claim {
                Claim::Response(..) | Claim::Ltl(_) => self.liveness(&instance.cases[index]),
                Claim::Bounded(..) => self.bounded(&instance.cases[index]),
                _ => Err(Abort::refusal(instance, program.properties[index].source, "it does not know time")),
            },
            _ => Err(Abort::Refused(format!("the symbolic engine cannot decide `{}`", question.name(program)))),
        }
    }

    fn warnings(&self) -> Result<Vec<String>> {
        if !self.complete || self.doubt.is_some() {
            return Ok(Vec::new());
        }
        let (instance, mut taken) = (self.job.instance, Vec::new());
        for (id, effect) in (0..).map(MoveId).zip(&self.encoding.effects) {
            taken.extend(self.reached.meets(&effect.enabled)?.then_some(id));
        }
        let (mut warnings, mut warned) = (steps_never_taken(instance, taken.into_iter()), None);
        for (index, case) in cases(self.job) {
            if let Claim::Response(p, _) | Claim::Bounded(_, _, p) = case.claim
                && warned != Some(index)
                && !self.reached.meets(&self.encoding.holds(p)?)?
            {
                warnings.push(idle_premise(instance, index, &instance.show_predicate(p)));
                warned = Some(index);
            }
        }
        Ok(warnings)
    }

    fn describe(&self, outcome: &mut Outcome) {
        let (count, backward) =
            (self.reached.count(self.encoding.vocabulary.cell_bits.clone()), self.job.options.backward);
        outcome.states = count.unwrap_or(u128::MAX);
        let way = if backward { "backwards from the bad states" } else { "forwards from the initial states" };
        let (nodes, bits) = (self.reached.size(), self.encoding.vocabulary.cell_bits.len());
        outcome.scope.push(("method", format!("symbolic, {way}")));
        let states = match count {
            _ if backward && !self.complete => "not all counted, for reasoning backwards does not need them".to_owned(),
            Some(_) => format!("a diagram of {nodes} nodes over {bits} bits"),
            None => format!("more than the count can hold, in a diagram of {nodes} nodes over {bits} bits"),
        };
        outcome.scope.push(("states", states));
    }

    /// `answer`, if the absence of a state proves anything: the search was complete and no step failed.
    pub(super) fn if_exhaustive(&self, answer: Answer) -> Answer {
        self.doubt.clone().map_or(answer, Answer::unknown)
    }

    /// A verdict with the trace of a walk, which `explain` may add to; `Unknown` if the walk does not replay.
    pub(super) fn shown(
        &self,
        verdict: Verdict,
        walk: &Walk,
        ending: Ending,
        explain: impl FnOnce(&mut Trace),
    ) -> Answer {
        let (instance, run) = (self.job.instance, walk.run(self.encoding, ending));
        match run.check_native(instance).and_then(|()| run.checked_trace(instance)) {
            Ok(mut trace) => {
                explain(&mut trace);
                Answer::new(verdict, Some(trace))
            }
            Err(reason) => Answer::not_replayed(reason),
        }
    }
}

fn or_unknown(answer: Result<Answer>) -> Answer {
    answer.unwrap_or_else(|abort| Answer::unknown(abort.to_string()))
}
