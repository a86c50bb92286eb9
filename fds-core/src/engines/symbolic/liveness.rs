//! The properties that a fair lasso settles. Each asks whether an auxiliary system has a fair run.

use super::Result;
use super::bdd::{Bdd, Direction};
use super::check::Check;
use super::encoding::cached;
use super::fair::{Lasso, Requirement};
use super::graph::Walk;
use super::tableau::Product;
use crate::decide::{Answer, Case, Outcome, Question, explain, no_fair_run, why_false};
use crate::program::ir::{Claim, Formula};
use crate::report::{Reason, Trace, Verdict};
use crate::search::space::{Ending, PredicateId};

impl Check<'_> {
    /// Decides a `response` or an `ltl`.
    pub(super) fn liveness(&self, cases: &[Case]) -> Result<Answer> {
        if self.has_faulty_predicate()? {
            return Ok(Answer::unknown(Reason::AfterFault));
        }
        let (mut lassos, mut abort) = (Vec::new(), None);
        for case in cases {
            match self.refute(case) {
                Ok(lasso) => lassos.extend(lasso.map(|lasso| (case, lasso))),
                Err(reason) => abort = Some(reason),
            }
            if abort.is_some() || (self.job.options.fail_fast && !lassos.is_empty()) {
                break;
            }
        }
        if let Some((case, lasso)) = lassos.into_iter().min_by_key(|(_, lasso)| lasso.walk.moves.len()) {
            return Ok(self.refuted(case, &lasso));
        }
        let feasible = abort.map_or_else(|| self.is_feasible(), Err)?;
        Ok(self.if_exhaustive(if feasible { Answer::holds() } else { Answer::unknown(Reason::NoFairRun) }))
    }

    pub(super) fn feasibility(&self) -> Result<Answer> {
        if self.has_faulty_predicate()? {
            return Ok(Answer::unknown(Reason::AfterFault));
        }
        let core = self.graph.among(self.reached.clone()).fair_core(self.fairness()?)?;
        if core.states.is_false() {
            return Ok(self.if_exhaustive(Answer::new(Verdict::Violated, None).with_detail("no run is fair")));
        }
        let lasso = core.close_loop(self.stem(&core.states)?, self.fairness()?)?;
        Ok(self.looping(Verdict::Holds, &lasso, |_| {}))
    }

    /// Whether a fair run exists. One always does if only steps are owed anything, and none fails.
    fn is_feasible(&self) -> Result<bool> {
        let search = || Ok(!self.graph.among(self.reached.clone()).fair_core(self.fairness()?)?.states.is_false());
        Ok(self.job.instance.assumed.is_empty() || *cached(&self.feasible, search)?)
    }

    /// The warning for reachable states with no fair run, if there are any and some answer passes over them.
    pub(super) fn infeasibility_warning(&self, outcome: &Outcome) -> Result<Option<String>> {
        let program = self.job.instance.program();
        let passes_over = |(question, answer): &(Question, Answer)| {
            answer.verdict == Verdict::Holds
                && (*question == Question::Feasibility || question.claim(program).is_some_and(Claim::is_liveness))
        };
        if self.job.instance.assumed.is_empty() || !outcome.answers.iter().any(passes_over) || self.has_fault()? {
            return Ok(None);
        }
        let reachable = self.graph.among(self.reached.clone());
        let feasible = reachable.closure(reachable.fair_core(self.fairness()?)?.states, Direction::Backward)?;
        let infeasible = self.reached.without(&feasible)?;
        if infeasible.is_false() {
            return Ok(None);
        }
        Ok(self.shown(Verdict::Holds, &self.stem(&infeasible)?, Ending::State, |_| {}).trace.as_ref().map(no_fair_run))
    }

    fn fairness(&self) -> Result<&[Requirement]> {
        cached(&self.fairness, || Requirement::all(self.encoding)).map(Vec::as_slice)
    }

    fn refute(&self, case: &Case) -> Result<Option<Lasso>> {
        match &case.claim {
            Claim::Response(p, q) => self.unanswered(*p, *q),
            Claim::Ltl(formula) => self.falsifying(formula),
            _ => unreachable!("only these speak of fair runs"),
        }
    }

    /// The auxiliary system of `p => q` starts in the reachable `p` states, and never enters a `q` state.
    fn unanswered(&self, p: PredicateId, q: PredicateId) -> Result<Option<Lasso>> {
        let waiting = self.graph.among(self.reached.without(&self.encoding.holds(q)?)?);
        let asking = waiting.states.and(&self.encoding.holds(p)?)?;
        let auxiliary = waiting.among(waiting.closure(asking.clone(), Direction::Forward)?);
        let core = auxiliary.fair_core(self.fairness()?)?;
        if core.states.is_false() {
            return Ok(None);
        }
        let mut walk = self.stem(&asking.and(&auxiliary.closure(core.states.clone(), Direction::Backward)?)?)?;
        assert!(auxiliary.extend(&mut walk, &core.states)?, "the stem ends where there is a way to the core");
        core.close_loop(walk, self.fairness()?).map(Some)
    }

    fn falsifying(&self, formula: &Formula<PredicateId>) -> Result<Option<Lasso>> {
        let Product { graph, refuting, justice } = Product::new(self.encoding, formula)?;
        let requirements = [justice.as_slice(), self.fairness()?].concat();
        let core = graph.among(graph.closure(refuting.clone(), Direction::Forward)?).fair_core(&requirements)?;
        if core.states.is_false() {
            return Ok(None);
        }
        let stem = graph.shortest(refuting, &core.states)?.expect("the core is reachable");
        core.close_loop(stem, &requirements).map(Some)
    }

    /// A shortest walk from an initial state to one of these, which are reachable.
    pub(super) fn stem(&self, to: &Bdd) -> Result<Walk> {
        Ok(self.levels.borrow_mut().find(&self.graph, |level| level.and(to))?.expect("they are reachable"))
    }

    /// `Violated`, if evaluating the property along the lasso confirms it.
    fn refuted(&self, case: &Case, lasso: &Lasso) -> Answer {
        let (instance, mut confirmed) = (self.job.instance, false);
        let answer = self.looping(Verdict::Violated, lasso, |trace| match case.claim {
            Claim::Response(p, q) => {
                let answered = Formula::Or(
                    Formula::Not(Formula::Atom(p).into()).into(),
                    Formula::Eventually(Formula::Atom(q).into()).into(),
                );
                confirmed = why_false(instance, &Formula::Always(answered.into()), trace).is_some();
                explain::unanswered(instance, p, q, trace);
            }
            Claim::Ltl(ref formula) => {
                let reasons = why_false(instance, formula, trace);
                confirmed = reasons.is_some();
                trace.explanation.splice(..0, reasons.into_iter().flatten());
            }
            _ => unreachable!("only these speak of fair runs"),
        });
        if answer.trace.is_some() && !confirmed {
            return Answer::unknown("the search found a run that has the property after all");
        }
        answer.with_detail(&case.which)
    }

    fn looping(&self, verdict: Verdict, lasso: &Lasso, explain: impl FnOnce(&mut Trace)) -> Answer {
        self.shown(verdict, &lasso.walk, Ending::Loop { start: lasso.start, fair: true }, explain)
    }
}
