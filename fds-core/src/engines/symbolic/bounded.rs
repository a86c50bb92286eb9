//! `bounded entries(q) <= k while p`. An entry is a step between two `p` states that makes `q` true.

use super::Result;
use super::bdd::{Bdd, Direction};
use super::check::{Check, counter_bits};
use super::encode::Word;
use super::fair::{Lasso, Requirement};
use super::graph::{Graph, Walk};
use super::relation::Relation;
use crate::decide::{Answer, Case, recounted};
use crate::program::ir::{Claim, Value};
use crate::report::{Reason, Verdict};
use crate::search::space::Ending;

/// One instance of the property.
struct BoundedCase<'a> {
    case: &'a Case,
    counted: Bdd,
    most: Value,
    during: Bdd,
}

impl Check<'_> {
    pub(super) fn bounded(&self, cases: &[Case]) -> Result<Answer> {
        if self.has_faulty_predicate()? {
            return Ok(Answer::unknown(Reason::AfterFault));
        }
        let (mut measured, mut breaches) = (Vec::new(), Vec::new());
        for case in cases {
            let Claim::Bounded(q, most, p) = case.claim else { unreachable!("the cases of a `bounded` are bounds") };
            let bounded = BoundedCase { case, counted: self.encoding.holds(q)?, most, during: self.encoding.holds(p)? };
            let worst = self.most_entries(&bounded)?;
            let counterexample = match worst {
                None => Some(self.entering_for_ever(&bounded)?),
                Some(worst) if Value::from(worst) <= most => None,
                Some(_) => self.entering(&bounded, most + 1)?.map(|walk| (walk, Ending::State)),
            };
            breaches.extend(counterexample.map(|(walk, ending)| (case, most, walk, ending)));
            measured.push((bounded, worst));
        }
        let greatest = measured.iter().max_by_key(|(_, worst)| worst.unwrap_or(u64::MAX));
        let (instance, bound) = (self.job.instance, greatest.map_or(Some(0), |(_, worst)| *worst));
        let Some((case, most, walk, ending)) = breaches.into_iter().min_by_key(|(.., walk, _)| walk.moves.len()) else {
            let witness = match greatest {
                Some((bounded, Some(worst @ 1..))) => self.attaining(bounded, *worst)?,
                _ => Answer { bound, ..Answer::holds() },
            };
            return Ok(self.if_exhaustive(witness));
        };
        let answer =
            recounted(instance, self.shown(Verdict::Violated, &walk, ending, |_| {}), case, most.saturating_add(1));
        let remarks = [case.which.clone(), bound.map_or("there is no worst case", |_| "").to_owned()];
        let remarks: Vec<_> = remarks.into_iter().filter(|remark| !remark.is_empty()).collect();
        Ok(Answer { bound: bound.filter(|_| answer.trace.is_some()), ..answer.with_detail(remarks.join("; ")) })
    }

    /// `Holds`, with a run that has the worst case.
    fn attaining(&self, bounded: &BoundedCase<'_>, worst: u64) -> Result<Answer> {
        let walk = self.entering(bounded, worst.into())?.expect("some run has the worst case");
        let answer = Answer { bound: Some(worst), ..self.shown(Verdict::Holds, &walk, Ending::State, |_| {}) };
        Ok(recounted(self.job.instance, answer, bounded.case, worst.into()))
    }

    /// A lasso whose loop keeps `p` true and has an entry, where there is no worst case.
    fn entering_for_ever(&self, bounded: &BoundedCase<'_>) -> Result<(Walk, Ending)> {
        let alternation = [bounded.counted.not()?, bounded.counted.clone()].map(Requirement::justice);
        let core = self.graph.among(self.reached.and(&bounded.during)?).fair_core(&alternation)?;
        let Lasso { walk, start } = core.close_loop(self.stem(&core.states)?, &alternation)?;
        Ok((walk, Ending::Loop { start, fair: false }))
    }

    /// The most entries of any run; `None` if there is no limit.
    fn most_entries(&self, bounded: &BoundedCase<'_>) -> Result<Option<u64>> {
        let inside = self.graph.among(self.reached.and(&bounded.during)?);
        // The states that can follow this many entries. There are fewer each time, unless a cycle has an entry.
        let (mut after, mut entries) = (inside.states.clone(), 0);
        loop {
            let entered =
                inside.neighbours(&after.without(&bounded.counted)?, Direction::Forward)?.and(&bounded.counted)?;
            let later = inside.closure(entered, Direction::Forward)?;
            if later.is_false() || later == after {
                return Ok(later.is_false().then_some(entries));
            }
            (after, entries) = (later, entries + 1);
        }
    }

    /// A shortest walk with this many entries, which is at most one too many.
    fn entering(&self, bounded: &BoundedCase<'_>, entries: Value) -> Result<Option<Walk>> {
        let (vocabulary, store) = (&self.encoding.vocabulary, &self.encoding.vocabulary.store);
        let armed = vocabulary.monitor_bits.start;
        let counter: Vec<_> = (armed + 1..armed + counter_bits(bounded.most)).rev().collect();
        let count = Word::unsigned(counter.iter().map(|&bit| store.now(bit)).collect::<Result<_>>()?);
        let arm =
            Relation::new(store, store.next(armed)?.iff(&bounded.during.without(&bounded.counted)?)?, vec![armed])?;

        let raised = count.plus(&store.now(armed)?.and(&bounded.counted)?.into())?;
        let mut tally = store.next(armed)?.not()?;
        for (significance, &bit) in counter.iter().enumerate() {
            tally = tally.and(&store.next(bit)?.iff(&bounded.during.and(raised.bit(significance))?)?)?;
        }
        let tally = Relation::new(store, tally, [counter.as_slice(), &[armed]].concat())?;

        let start = self.encoding.initial.without(&count.truth()?)?.without(&store.now(armed)?)?;
        let enough = bounded.during.without(&count.less(&entries.into())?)?;
        Graph { monitor: [arm, tally], ..self.graph.clone() }.shortest(start, &enough)
    }
}
