//! Whether any run is fair, and whether every reachable state is on one.
//!
//! Where only steps are owed anything, every state is, and nothing is searched. Declared assumptions can leave states
//! with no fair run. A property of the fair runs then holds without speaking of those, which calls for a warning.

use super::{Answer, Evidence, Outcome, Question};
use crate::report::{Reason, Trace, Verdict};
use crate::search::StopReason;

impl Evidence<'_> {
    pub(super) fn feasibility(&self) -> Answer {
        if self.has_faulty_predicate() {
            return Answer::unknown(Reason::AfterFault);
        }
        match self.fair_graph().and_then(|fair| fair.fair_run(self.query.budget)) {
            Ok(Some(path)) => self.shown(Verdict::Holds, &path, |_| {}),
            Ok(None) => self.if_exhaustive(Answer::new(Verdict::Violated, None).with_detail("no run is fair")),
            Err(cut) => Answer::unknown(cut),
        }
    }

    pub(super) fn is_feasible(&self) -> Result<bool, StopReason> {
        Ok(self.fair_graph()?.fairness.known_feasible || self.recurring()?.contains(&true))
    }

    /// For each node, whether some fair run visits it again and again. This is worked out on first use.
    fn recurring(&self) -> Result<&[bool], StopReason> {
        self.recurring.get_or_init(|| self.fair_graph()?.recurring(self.query.budget)).as_deref().map_err(|cut| *cut)
    }

    /// The warning for reachable states with no fair run, if there are any and some answer passes over them.
    pub(super) fn infeasibility_warning(&self, outcome: &Outcome) -> Option<String> {
        let is_about_fair_runs = |question: Question| match question {
            Question::Declared(index) => self.query.properties[index].kind.is_liveness(),
            _ => question == Question::Feasibility,
        };
        if self.query.assumed.is_empty() || self.replay.has_auxiliary_states() || self.first_fault().is_some() {
            return None;
        }
        outcome.answers.iter().find(|(q, answer)| answer.verdict == Verdict::Holds && is_about_fair_runs(*q))?;
        let fair = self.fair_graph().ok().filter(|fair| !fair.fairness.known_feasible)?;
        let feasible = match self.recurring().and_then(|nodes| fair.leading_to(nodes.to_vec(), self.query.budget)) {
            Ok(feasible) => feasible,
            Err(cut) => return Some(format!("it is not known whether every reachable state has a fair run: {cut}")),
        };
        // The order within a level depends on the threads' timing, so the least state of the nearest level is shown.
        let mut hits = (0..feasible.len()).filter(|&node| !feasible[node]).map(|node| self.reached.hit_at(node));
        let first = hits.next()?;
        let depth = first.depth;
        let nearest = hits.take_while(|hit| hit.depth == depth).chain([first]).min_by(|a, b| a.state.cmp(&b.state))?;
        self.replay.replay(&self.reached.path_to(self.space, &nearest)).ok().as_ref().map(no_fair_run)
    }
}

/// The warning for states with no fair run, given a shortest trace to one.
pub(crate) fn no_fair_run(trace: &Trace) -> String {
    let nearest = trace.steps().last().map_or_else(
        || "one is an initial state".to_owned(),
        |step| {
            let (number, process, text) = (trace.len(), &step.process, &step.text);
            format!(
                "a run can enter one at step {number}, where {process} takes `{text}` ({}:{})",
                step.file, step.line
            )
        },
    );
    format!("some reachable states have no fair run, so `response` and `ltl` say nothing of them; {nearest}")
}
