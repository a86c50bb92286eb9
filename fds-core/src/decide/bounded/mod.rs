//! `bounded entries(q) <= k while p`, with its exact worst case.

mod entries;

use super::{Answer, Case, Claim, Evidence, Predicates, explain};
use crate::report::{Reason, Trace, Verdict};
use crate::search::StopReason;
use crate::search::space::{Ending, Path, PredicateId};
use crate::util::Value;
use entries::Entries;

/// How many rounds of a lasso that does not replay are tried.
const UNROLLED: std::ops::RangeInclusive<usize> = 32..=1024;

/// What one instance of the property comes to.
struct Measure<'a> {
    case: &'a Case,
    /// The greatest number of entries, or `None` if it is unbounded.
    worst: Option<u64>,
    /// A shortest run with one entry too many, or a lasso if there is no worst case.
    counterexample: Option<Path>,
}

impl Evidence<'_> {
    pub(super) fn bounded(&self, cases: &[Case]) -> Answer {
        if self.has_faulty_predicate() {
            return Answer::unknown(Reason::AfterFault);
        }
        self.judge_bounds(cases).unwrap_or_else(|cut| self.if_exhaustive(Answer::unknown(cut)))
    }

    fn judge_bounds(&self, cases: &[Case]) -> Result<Answer, StopReason> {
        let measures = cases.iter().map(|case| self.measure(case)).collect::<Result<Vec<_>, _>>()?;
        let greatest = measures.iter().max_by_key(|measure| measure.worst.unwrap_or(u64::MAX));
        let bound = greatest.map_or(Some(0), |measure| measure.worst);
        let witness = match greatest {
            Some(measure) if bound != Some(0) => self.attaining(measure)?,
            _ => Answer::holds(),
        };
        if witness.verdict != Verdict::Holds {
            return Ok(greatest.and_then(|measure| self.unrolled_violation(measure)).unwrap_or(witness));
        }
        let counterexamples = measures.iter().filter_map(|measure| Some((measure, measure.counterexample.as_ref()?)));
        let Some((measure, path)) = counterexamples.min_by_key(|(_, path)| path.labels.len()) else {
            return Ok(self.if_exhaustive(Answer { bound, ..witness }));
        };
        let answer = self.counted(Verdict::Violated, measure, path);
        if answer.verdict != Verdict::Violated {
            return Ok(answer);
        }
        let remark = if bound.is_none() { "there is no worst case" } else { "" };
        Ok(Answer { bound, ..answer }.with_detail(self.remarks(measure, remark)))
    }

    /// A violation from a lasso that does not replay, though many rounds of it do. In a timed system, a loop may go
    /// round any number of times before a deadline, and yet not for ever.
    fn unrolled_violation(&self, measure: &Measure<'_>) -> Option<Answer> {
        let (lasso, too_many) = (measure.counterexample.as_ref()?, usize::try_from(parts(measure.case).1 + 1).ok()?);
        let rounds = Some(too_many.max(*UNROLLED.start())).filter(|rounds| UNROLLED.contains(rounds))?;
        self.replay.replay(&unrolled(lasso, rounds)?).ok()?;
        let answer = self.counted(Verdict::Violated, measure, &unrolled(lasso, too_many)?);
        Some(
            answer
                .with_detail(self.remarks(measure, &format!("the worst case, if there is one, is at least {rounds}"))),
        )
    }

    fn remarks(&self, measure: &Measure<'_>, remark: &str) -> String {
        [measure.case.which.as_str(), remark].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
    }

    fn entries(&self, case: &Case) -> Result<Entries<'_>, StopReason> {
        let (q, _, p) = parts(case);
        Entries::new(self.graph()?, q, p, self.query.budget)
    }

    fn measure<'c>(&self, case: &'c Case) -> Result<Measure<'c>, StopReason> {
        let (entries, budget) = (self.entries(case)?, self.query.budget);
        let Some(entries_ahead) = entries.entries_ahead(budget)? else {
            return Ok(Measure { case, worst: None, counterexample: Some(entries.lasso(budget)?) });
        };
        let (worst, limit) = (entries_ahead.iter().copied().max().unwrap_or(0), parts(case).1);
        let is_exceeded = Value::from(worst) > limit && entries.waiting.contains(&true);
        let counterexample = is_exceeded.then(|| entries.shortest((limit + 1).max(0) as u32, &entries_ahead, budget));
        Ok(Measure { case, worst: Some(worst.into()), counterexample: counterexample.transpose()? })
    }

    /// Answers `Holds` with a run that attains the worst case. A semantics that admits too many runs may reject that
    /// run.
    fn attaining(&self, measure: &Measure<'_>) -> Result<Answer, StopReason> {
        let (Some(worst), budget) = (measure.worst, self.query.budget) else {
            return Ok(self.counted(Verdict::Holds, measure, measure.counterexample.as_ref().expect("it has a lasso")));
        };
        let entries = self.entries(measure.case)?;
        let entries_ahead = entries.entries_ahead(budget)?.expect("it has a worst case");
        let answer = self.shown(Verdict::Holds, &entries.shortest(worst as u32, &entries_ahead, budget)?, |_| {});
        Ok(recounted(self.query.predicates, answer, measure.case, worst.into()))
    }

    /// A verdict with the trace of a counterexample.
    fn counted(&self, verdict: Verdict, measure: &Measure<'_>, path: &Path) -> Answer {
        recounted(self.query.predicates, self.shown(verdict, path, |_| {}), measure.case, parts(measure.case).1 + 1)
    }
}

/// The finite run that goes round a lasso's loop this many times; `None` for a path that is no lasso.
fn unrolled(lasso: &Path, rounds: usize) -> Option<Path> {
    let Ending::Loop { start, .. } = lasso.ending else { return None };
    let (states, labels) = (lasso.states[..=start].to_vec(), lasso.labels[..start].to_vec());
    let mut path = Path { states, labels, ending: Ending::State };
    for _ in 0..rounds {
        path.states.extend_from_slice(&lasso.states[start + 1..]);
        path.labels.extend_from_slice(&lasso.labels[start..]);
    }
    Some(path)
}

/// Counts the entries of an answer's trace anew. It must have `wanted` of them, or some in its loop.
pub(crate) fn recounted(predicates: &dyn Predicates, mut answer: Answer, case: &Case, wanted: Value) -> Answer {
    let Some(trace) = &mut answer.trace else { return answer };
    match account(predicates, case, trace, wanted) {
        Some(line) => trace.explanation.insert(0, line),
        None => return Answer::unknown("the search found a run that does not have the entries that it should"),
    }
    answer
}

fn account(predicates: &dyn Predicates, case: &Case, trace: &Trace, wanted: Value) -> Option<String> {
    let (q, _, p) = parts(case);
    let values = |id| trace.cells().map(|state| predicates.holds(id, state)).collect();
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
    let (when, p, q) = (explain::moment(since), predicates.text(p), predicates.text(q));
    Some(format!("{when} `{p}` is true, and while it stays so `{q}` turns true {how_often}{at}."))
}

/// The `q`, `k` and `p` of `bounded entries(q) <= k while p`.
fn parts(case: &Case) -> (PredicateId, Value, PredicateId) {
    let Claim::Bounded(q, k, p) = case.claim else { unreachable!("the cases of a `bounded` are bounds") };
    (q, k, p)
}
