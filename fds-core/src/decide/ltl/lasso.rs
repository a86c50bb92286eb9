//! Evaluates a formula on a lasso, straight from the meaning of its operators.

use crate::decide::Formula;

/// Positions `0..len`, of which the last is followed by `start`.
#[derive(Clone, Copy)]
pub(super) struct Lasso<'a, P> {
    pub(super) len: usize,
    pub(super) start: usize,
    /// An atom's value at a position.
    pub(super) atom: &'a dyn Fn(&P, usize) -> bool,
}

impl<P> Lasso<'_, P> {
    /// The positions that the run passes from this one on, each once, in order.
    pub(super) fn onwards(&self, position: usize) -> impl Iterator<Item = usize> + use<P> {
        (position..self.len).chain(self.start..position)
    }

    /// Whether the run from each position satisfies the formula.
    pub(super) fn values(&self, formula: &Formula<P>) -> Vec<bool> {
        let pairwise = |f, g, combine: fn(bool, bool) -> bool| {
            self.values(f).into_iter().zip(self.values(g)).map(|(f, g)| combine(f, g)).collect()
        };
        let not = |values: Vec<bool>| values.into_iter().map(|value| !value).collect::<Vec<_>>();
        match formula {
            Formula::Atom(atom) => (0..self.len).map(|position| (self.atom)(atom, position)).collect(),
            Formula::Not(f) => not(self.values(f)),
            Formula::And(f, g) => pairwise(f, g, |f, g| f && g),
            Formula::Or(f, g) => pairwise(f, g, |f, g| f || g),
            Formula::Always(f) => not(self.until(&vec![true; self.len], not(self.values(f)))),
            Formula::Eventually(f) => self.until(&vec![true; self.len], self.values(f)),
            Formula::Until(f, g) => self.until(&self.values(f), self.values(g)),
        }
    }

    /// Spreads `goal` backwards through `meanwhile`. The first pass settles the head of the loop, the second the rest.
    fn until(&self, meanwhile: &[bool], mut goal: Vec<bool>) -> Vec<bool> {
        for position in (self.start..self.len).rev().chain((0..self.len).rev()) {
            let next = if position + 1 == self.len { self.start } else { position + 1 };
            goal[position] |= meanwhile[position] && goal[next];
        }
        goal
    }
}
