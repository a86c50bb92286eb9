//! `bounded entries(q) <= k while p`, with its exact worst case.

mod entries;

use super::{AFTER_FAULT, Evidence};
use crate::instance::{Case, Instance, PredicateId};
use crate::interp::Stepper;
use crate::ir::{Claim, Value};
use crate::job::Answer;
use crate::report::Verdict;
use crate::search::Cut;
use crate::space::Path;
use crate::trace::{Trace, explain};
use entries::Entries;

/// What one instance of the property comes to.
struct Finding<'a> {
    case: &'a Case,
    /// `None` if there is none.
    worst: Option<u64>,
    /// A shortest run with one entry too many, or a lasso if there is no worst case.
    breach: Option<Path>,
}

impl Evidence<'_> {
    pub(super) fn bounded(&self, cases: &[Case]) -> Answer {
        if self.has_faulty_predicate() {
            return Answer::unknown(AFTER_FAULT);
        }
        self.judge_bounds(cases).unwrap_or_else(|cut| self.if_exhaustive(Answer::unknown(cut.to_string())))
    }

    fn judge_bounds(&self, cases: &[Case]) -> Result<Answer, Cut> {
        let findings = cases.iter().map(|case| self.measure(case)).collect::<Result<Vec<_>, _>>()?;
        let greatest = findings.iter().max_by_key(|finding| finding.worst.unwrap_or(u64::MAX));
        let bound = greatest.map_or(Some(0), |finding| finding.worst);
        let witness = match greatest {
            Some(finding) if bound != Some(0) => self.attaining(finding)?,
            _ => Answer::holds(),
        };
        let breaches = findings.iter().filter_map(|finding| Some((finding, finding.breach.as_ref()?)));
        let Some((finding, path)) = breaches.min_by_key(|(_, path)| path.labels.len()) else {
            return Ok(self.if_exhaustive(if witness.verdict == Verdict::Holds {
                Answer { bound, ..witness }
            } else {
                witness
            }));
        };
        let answer = self.counted(Verdict::Violated, finding, path);
        Ok(match (&answer.verdict, &witness.verdict) {
            (Verdict::Violated, Verdict::Holds) => {
                let remarks = [self.which(finding.case), bound.map_or("there is no worst case", |_| "").to_owned()];
                let remarks: Vec<_> = remarks.into_iter().filter(|remark| !remark.is_empty()).collect();
                Answer { bound, ..answer }.with_detail(remarks.join("; "))
            }
            (Verdict::Violated, _) => witness,
            _ => answer,
        })
    }

    fn entries(&self, case: &Case) -> Result<Entries<'_>, Cut> {
        let (q, _, p) = parts(case);
        Entries::new(self.graph()?, q, p, self.job.budget)
    }

    fn measure<'c>(&self, case: &'c Case) -> Result<Finding<'c>, Cut> {
        let (entries, budget) = (self.entries(case)?, self.job.budget);
        let Some(prospects) = entries.prospects(budget)? else {
            return Ok(Finding { case, worst: None, breach: Some(entries.lasso(budget)?) });
        };
        let (worst, limit) = (prospects.iter().copied().max().unwrap_or(0), parts(case).1);
        let is_breached = Value::from(worst) > limit && entries.waiting.contains(&true);
        let breach = is_breached.then(|| entries.shortest((limit + 1).max(0) as u32, &prospects, budget));
        Ok(Finding { case, worst: Some(worst.into()), breach: breach.transpose()? })
    }

    /// `Holds` with a run that attains the worst case. A semantics that admits too many runs may reject it.
    fn attaining(&self, finding: &Finding<'_>) -> Result<Answer, Cut> {
        let (Some(worst), budget) = (finding.worst, self.job.budget) else {
            return Ok(self.counted(Verdict::Holds, finding, finding.breach.as_ref().expect("it has a lasso")));
        };
        let entries = self.entries(finding.case)?;
        let prospects = entries.prospects(budget)?.expect("it has a worst case");
        let answer = self.shown(Verdict::Holds, &entries.shortest(worst as u32, &prospects, budget)?, |_| {});
        Ok(recounted(self.instance(), answer, finding.case, worst.into()))
    }

    /// A verdict with the trace of a breach.
    fn counted(&self, verdict: Verdict, finding: &Finding<'_>, path: &Path) -> Answer {
        recounted(self.instance(), self.shown(verdict, path, |_| {}), finding.case, parts(finding.case).1 + 1)
    }
}

/// Counts the entries of an answer's trace with the interpreter. It must have `wanted` of them, or some in its loop.
pub(crate) fn recounted(instance: &Instance, mut answer: Answer, case: &Case, wanted: Value) -> Answer {
    let Some(trace) = &mut answer.trace else { return answer };
    match account(instance, case, trace, wanted) {
        Some(line) => trace.explanation.insert(0, line),
        None => return Answer::unknown("the search found a run that does not have the entries that it should"),
    }
    answer
}

fn account(instance: &Instance, case: &Case, trace: &Trace, wanted: Value) -> Option<String> {
    let (q, _, p) = parts(case);
    let values = |id| trace.cells().map(|state| Stepper::at(instance, state).test(id) == Ok(true)).collect();
    let (waiting, inside): (Vec<_>, Vec<_>) = (values(p), values(q));
    let since = (0..waiting.len()).rev().take_while(|&position| waiting[position]).last()?;
    let first = trace.loop_start().unwrap_or(since);
    let steps = (first + 1..inside.len()).filter(|&step| !inside[step - 1] && inside[step]);
    let steps: Vec<_> = steps.map(|step| step.to_string()).collect();
    let how_often = match (trace.loop_start(), steps.len()) {
        (Some(start), count) if start < since || count == 0 => return None,
        (Some(_), _) => "in every round of the loop".to_owned(),
        (None, count) if (count as Value) < wanted => return None,
        (None, 1) => "once".to_owned(),
        (None, count) => format!("{count} times"),
    };
    let at = match steps.len() {
        0 | 13.. => String::new(),
        1 => format!(", at step {}", steps[0]),
        _ => format!(", at steps {}", steps.join(", ")),
    };
    let (when, p, q) = (explain::moment(since), instance.show_predicate(p), instance.show_predicate(q));
    Some(format!("{when} `{p}` is true, and while it stays so `{q}` turns true {how_often}{at}."))
}

/// `(q, k, p)`.
fn parts(case: &Case) -> (PredicateId, Value, PredicateId) {
    let Claim::Bounded(q, k, p) = case.claim else { unreachable!("the cases of a `bounded` are bounds") };
    (q, k, p)
}
