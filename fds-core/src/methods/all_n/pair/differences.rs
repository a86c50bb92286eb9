//! Bounds on the differences between a few integers: a difference-bound matrix, kept closed.

use crate::methods::all_n::interval::Interval;
use crate::program::ir::Value;

/// The number of the variable that is always 0.
pub(super) const ZERO: usize = 0;

/// `most[x * len + y]` is the greatest that `x - y` can be, or `Value::MAX`.
#[derive(Clone, Debug)]
pub(super) struct Differences {
    len: usize,
    most: Vec<Value>,
}

impl Differences {
    pub(super) fn new() -> Self {
        Self { len: 1, most: vec![0] }
    }

    /// Adds a variable about which nothing is known, and returns its number.
    pub(super) fn add(&mut self) -> usize {
        let len = self.len + 1;
        let mut most = vec![Value::MAX; len * len];
        most.chunks_mut(len)
            .zip(self.most.chunks(self.len))
            .for_each(|(new, old)| new[..old.len()].copy_from_slice(old));
        most[len * len - 1] = 0;
        *self = Self { len, most };
        len - 1
    }

    /// The values of `x - y`.
    pub(super) fn bounds(&self, x: usize, y: usize) -> Interval {
        Interval::at_most(self.most[x * self.len + y]).meet(Interval::at_most(self.most[y * self.len + x]).times(-1))
    }

    /// Requires `x - y <= most`. False, with nothing changed, if that contradicts what is known.
    pub(super) fn require(&mut self, x: usize, y: usize, most: Value) -> bool {
        let (known, len) = (self.bounds(x, y), self.len);
        if known.lo > most || known.hi <= most {
            return known.lo <= most;
        }
        for (from, to) in (0..len).flat_map(|from| (0..len).map(move |to| (from, to))) {
            let (first, last) = (self.most[from * len + x], self.most[y * len + to]);
            if first != Value::MAX && last != Value::MAX {
                let direct = &mut self.most[from * len + to];
                *direct = (*direct).min(first.saturating_add(most).saturating_add(last));
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_follow_chains_and_contradictions_are_refused() {
        let mut known = Differences::new();
        let (x, y) = (known.add(), known.add());
        assert!(known.require(ZERO, x, 0) && known.require(x, y, -1));
        assert_eq!(known.bounds(y, ZERO), Interval::at_least(1));
        assert!(!known.require(y, ZERO, 0));
        assert!(known.require(y, ZERO, 1));
        assert_eq!(known.bounds(x, ZERO), Interval::only(0));
    }
}
