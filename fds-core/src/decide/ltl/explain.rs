//! Says where and how a lasso breaks a formula.

use super::lasso::Lasso;
use crate::decide::{Formula, Predicates, explain};
use crate::report::Trace;
use crate::search::space::PredicateId;

/// Sentences on why a formula is false of a trace; `None` if the trace is no lasso, or satisfies it.
pub(crate) fn why_false(
    predicates: &dyn Predicates,
    formula: &Formula<PredicateId>,
    trace: &Trace,
) -> Option<Vec<String>> {
    let (states, start) = (trace.cells().collect::<Vec<_>>(), trace.loop_start()?);
    let atom = |&atom: &PredicateId, position: usize| predicates.holds(atom, states[position]);
    let lasso = Lasso { len: trace.len().max(start + 1), start, atom: &atom };
    let mut explainer = Explainer { predicates, lasso, lines: Vec::new() };
    (!lasso.values(formula)[0]).then(|| {
        explainer.account(formula, 0, false);
        explainer.lines
    })
}

struct Explainer<'a> {
    predicates: &'a dyn Predicates,
    lasso: Lasso<'a, PredicateId>,
    lines: Vec<String>,
}

impl Explainer<'_> {
    /// Says why a formula has this value at this position, going down to the parts that decide it.
    fn account(&mut self, formula: &Formula<PredicateId>, position: usize, value: bool) {
        let (lasso, when) = (self.lasso, explain::moment(position));
        let first_with = |f, value| {
            let values = lasso.values(f);
            lasso.onwards(position).find(|&later| values[later] == value)
        };
        match (formula, value) {
            (Formula::Atom(_), _) => self.lines.push(format!("{when} `{}` is {value}.", self.show(formula))),
            (Formula::Not(f), _) => self.account(f, position, !value),
            (Formula::And(f, g), true) | (Formula::Or(f, g), false) => {
                [f, g].into_iter().for_each(|part| self.account(part, position, value));
            }
            (Formula::And(f, g), false) | (Formula::Or(f, g), true) => {
                self.account(if lasso.values(f)[position] == value { f } else { g }, position, value);
            }
            (Formula::Always(f), false) | (Formula::Eventually(f) | Formula::Until(_, f), true) => {
                self.account(f, first_with(f, value).expect("the formula has this value"), value);
            }
            (Formula::Always(f), true) | (Formula::Eventually(f), false) => self.for_ever(f, &when, value),
            (Formula::Until(f, g), false) => match first_with(f, false).filter(|_| first_with(g, true).is_some()) {
                Some(early) => {
                    let (when, f, g) = (explain::moment(early), self.show(f), self.show(g));
                    self.lines.push(format!("{when} `{f}` is false, though `{g}` has not come yet."));
                }
                None => self.for_ever(g, &when, false),
            },
        }
    }

    fn for_ever(&mut self, formula: &Formula<PredicateId>, when: &str, value: bool) {
        self.lines.push(match (formula, value) {
            (Formula::Eventually(f), true) | (Formula::Always(f), false) => {
                format!("In each round of the loop `{}` is {value} at some point.", self.show(f))
            }
            _ => format!("{when}, and for ever after, `{}` is {value}.", self.show(formula)),
        });
    }

    fn show(&self, formula: &Formula<PredicateId>) -> String {
        let operand = |f: &Formula<PredicateId>| match (f, self.show(f)) {
            (Formula::Atom(_) | Formula::And(..) | Formula::Or(..), text) if text.contains(' ') => format!("({text})"),
            (_, text) => text,
        };
        match formula {
            Formula::Atom(atom) => self.predicates.text(*atom),
            Formula::Not(f) => format!("!{}", operand(f)),
            Formula::And(f, g) => format!("{} && {}", operand(f), operand(g)),
            Formula::Or(f, g) => format!("{} || {}", operand(f), operand(g)),
            Formula::Always(f) => format!("always({})", self.show(f)),
            Formula::Eventually(f) => format!("eventually({})", self.show(f)),
            Formula::Until(f, g) => format!("until({}, {})", self.show(f), self.show(g)),
        }
    }
}
