//! Zone arithmetic: convex sets of clock values, as difference-bound matrices.
//!
//! Index 0 is a clock that is always 0. Entry `(i, j)` bounds `xᵢ − xⱼ`. A [`Zone`] is never empty, and each entry is
//! as tight as the others allow, so equal sets have equal matrices and inclusion is a comparison of entries. This
//! module knows nothing of tasks or systems.

/// `< c` or `≤ c`, or no bound. A tighter bound is a lesser one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Bound(i64);

impl Bound {
    pub(super) const NONE: Self = Self(i64::MAX);
    const ZERO: Self = Self::at_most(0);

    pub(super) const fn at_most(constant: i64) -> Self {
        Self(2 * constant + 1)
    }

    pub(super) const fn below(constant: i64) -> Self {
        Self(2 * constant)
    }

    pub(super) fn constant(self) -> i64 {
        self.0 >> 1
    }

    pub(super) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound on `xⱼ − xᵢ` that holds exactly where this one on `xᵢ − xⱼ` does not.
    pub(super) fn negated(self) -> Self {
        Self(1 - self.0)
    }

    /// Adds two bounds. A sum too large to hold is no bound, which only enlarges a zone.
    fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        self.0.checked_add(other.0).map_or(Self::NONE, |sum| Self(sum - ((self.0 | other.0) & 1)))
    }
}

/// A limit that no clock is expected to reach.
pub(super) const UNLIMITED: i64 = 1 << 60;

/// The greatest constants that a clock is compared with. `None` is below every number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Limits {
    /// The greatest constant in tests that a large value passes, such as `x ≥ c`.
    pub(super) lower: Option<i64>,
    /// The greatest constant in tests that a small value passes, such as `x ≤ c`.
    pub(super) upper: Option<i64>,
}

/// A nonempty set of clock values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Zone {
    size: usize,
    entries: Vec<Bound>,
}

/// Whether one zone includes another, given their [`Zone::entries`].
pub(super) fn includes(outer: &[Bound], inner: &[Bound]) -> bool {
    outer.iter().zip(inner).all(|(outer, inner)| outer >= inner)
}

impl Zone {
    /// The one point at which this many clocks are 0.
    pub(super) fn origin(clocks: usize) -> Self {
        Self { size: clocks + 1, entries: vec![Bound::ZERO; (clocks + 1).pow(2)] }
    }

    /// Every point, even those at which some of this many clocks are negative.
    pub(super) fn unbounded(clocks: usize) -> Self {
        let mut zone = Self { size: clocks + 1, entries: vec![Bound::NONE; (clocks + 1).pow(2)] };
        (0..=clocks).for_each(|i| zone.set(i, i, Bound::ZERO));
        zone
    }

    /// The zone whose [`Zone::entries`] these are.
    pub(super) fn from_entries(entries: &[Bound]) -> Self {
        Self { size: entries.len().isqrt(), entries: entries.to_vec() }
    }

    /// The matrix, row by row.
    pub(super) fn entries(&self) -> &[Bound] {
        &self.entries
    }

    /// The bound on `xᵢ − xⱼ`.
    pub(super) fn get(&self, i: usize, j: usize) -> Bound {
        self.entries[i * self.size + j]
    }

    fn set(&mut self, i: usize, j: usize, bound: Bound) {
        self.entries[i * self.size + j] = bound;
    }

    /// Whether some point has `xᵢ − xⱼ` within the bound.
    pub(super) fn allows(&self, i: usize, j: usize, bound: Bound) -> bool {
        self.get(j, i).plus(bound) >= Bound::ZERO
    }

    /// Keeps the points that have `xᵢ − xⱼ` within the bound; `None` if there is none.
    pub(super) fn constrained(mut self, i: usize, j: usize, bound: Bound) -> Option<Self> {
        if !self.allows(i, j, bound) {
            return None;
        }
        if bound < self.get(i, j) {
            for from in 0..self.size {
                self.tighten_row(from, self.get(from, i).plus(bound), j);
            }
        }
        Some(self)
    }

    /// The differences of two clocks that have a bound, as `(i, j, bound)`.
    pub(super) fn bounds(&self) -> impl Iterator<Item = (usize, usize, Bound)> + '_ {
        let all = self.entries.iter().enumerate().map(|(at, &bound)| (at / self.size, at % self.size, bound));
        all.filter(|&(i, j, bound)| i != j && bound != Bound::NONE)
    }

    /// Keeps the points that lie in another zone, whose clocks have these indices here; `None` if there is none.
    pub(super) fn meeting(self, other: &Self, index: impl Fn(usize) -> usize) -> Option<Self> {
        let index = |i| if i == 0 { 0 } else { index(i) };
        other.bounds().try_fold(self, |zone, (i, j, bound)| zone.constrained(index(i), index(j), bound))
    }

    /// Grows to the least zone that includes another over the same clocks.
    pub(super) fn include(&mut self, other: &Self) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(own, &other)| *own = other.max(*own));
    }

    /// Every point of this zone together with every point of another, whose clocks come after these.
    pub(super) fn beside(&self, other: &Self) -> Self {
        let (size, last) = (self.size + other.size - 1, self.size - 1);
        let entry = |i: usize, j: usize| match (i > last, j > last) {
            (false, false) => self.get(i, j),
            (false, true) => self.get(i, 0).plus(other.get(0, j - last)),
            (true, false) => other.get(i - last, 0).plus(self.get(0, j)),
            (true, true) => other.get(i - last, j - last),
        };
        Self { size, entries: (0..size * size).map(|at| entry(at / size, at % size)).collect() }
    }

    /// Tightens a row with the paths that reach `via` within `head`.
    fn tighten_row(&mut self, row: usize, head: Bound, via: usize) {
        if head != Bound::NONE {
            for to in 0..self.size {
                self.set(row, to, self.get(row, to).min(head.plus(self.get(via, to))));
            }
        }
    }

    /// A zone over other clocks: each is a copy of the one at this index, so that 0 stands for a reset.
    pub(super) fn rearranged(&self, sources: impl Iterator<Item = usize>) -> Self {
        let sources: Vec<_> = [0].into_iter().chain(sources).collect();
        let mut entries = Vec::with_capacity(sources.len().pow(2));
        sources.iter().for_each(|&i| entries.extend(sources.iter().map(|&j| self.get(i, j))));
        Self { size: sources.len(), entries }
    }

    /// Adds every point that waiting leads to.
    pub(super) fn delayed(mut self) -> Self {
        (1..self.size).for_each(|i| self.set(i, 0, Bound::NONE));
        self
    }

    /// Adds every point that comes of advancing some clocks together while the others stand still.
    pub(super) fn advanced(mut self, advances: impl Fn(usize) -> bool) -> Self {
        for i in (1..self.size).filter(|&i| advances(i)) {
            (0..self.size).filter(|&j| j == 0 || !advances(j)).for_each(|j| self.set(i, j, Bound::NONE));
        }
        self
    }

    /// Forgets what no test within the limits can tell: Extra⁺ of Behrmann, Bouyer, Larsen and Pelánek, with lower and
    /// upper limits. For each point that this adds, some point of the zone can do all that it can. Finite limits leave
    /// finitely many zones.
    pub(super) fn extrapolated(self, limits: impl Fn(usize) -> Limits) -> Self {
        self.extrapolated_while(limits, || true).expect("nothing interrupts it")
    }

    /// Works as [`Zone::extrapolated`] does, in cubic time. Returns `None` if `goes_on` turns false on the way.
    pub(super) fn extrapolated_while(
        mut self,
        limits: impl Fn(usize) -> Limits,
        goes_on: impl Fn() -> bool,
    ) -> Option<Self> {
        let passes = |least: Bound, limit: Option<i64>| limit.is_none_or(|limit| least < Bound::at_most(-limit));
        let mut changed = false;
        // Row 0 comes last, since the other rows depend on what it was.
        for i in (0..self.size).rev() {
            for j in (0..self.size).filter(|&j| j != i) {
                let (old, beyond_upper) = (self.get(i, j), j != 0 && passes(self.get(0, j), limits(j).upper));
                let new = if i == 0 {
                    if beyond_upper { limits(j).upper.map_or(Bound::ZERO, |limit| Bound::below(-limit)) } else { old }
                } else {
                    let lower = limits(i).lower;
                    let too_large = lower.is_none_or(|limit| old > Bound::at_most(limit));
                    if too_large || beyond_upper || passes(self.get(0, i), lower) { Bound::NONE } else { old }
                };
                changed |= new != old;
                self.set(i, j, new);
            }
        }
        for via in (0..self.size).filter(|_| changed) {
            (0..self.size).for_each(|row| self.tighten_row(row, self.get(row, via), via));
            goes_on().then_some(())?;
        }
        Some(self)
    }

    /// Zones, which may overlap, whose union is the part of this one outside the other.
    pub(super) fn outside<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Self> + 'a {
        let pairs = (0..self.size).flat_map(|i| (0..self.size).map(move |j| (i, j)));
        let tighter = pairs.filter(|&(i, j)| other.get(i, j) < self.get(i, j));
        tighter.filter_map(|(i, j)| self.clone().constrained(j, i, other.get(i, j).negated()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The points with `x ≤ 5` and `x − y = 2`.
    fn staggered() -> Zone {
        let waited = Zone::origin(2).delayed().constrained(0, 1, Bound::at_most(-2)).unwrap();
        let at_two = waited.constrained(1, 0, Bound::at_most(2)).unwrap();
        at_two.rearranged([1, 0].into_iter()).delayed().constrained(1, 0, Bound::at_most(5)).unwrap()
    }

    #[test]
    fn a_constraint_on_one_clock_reaches_the_others() {
        assert_eq!(staggered().get(2, 0), Bound::at_most(3));
        assert_eq!(staggered().constrained(0, 2, Bound::at_most(-3)).unwrap().get(0, 1), Bound::at_most(-5));
        assert_eq!(staggered().constrained(0, 2, Bound::below(-3)), None);
    }

    #[test]
    fn extrapolation_keeps_what_the_limits_can_tell() {
        let both = |limit| move |_| Limits { lower: Some(limit), upper: Some(limit) };
        assert_eq!(staggered().extrapolated(both(5)), staggered());
        let coarse = staggered().extrapolated(both(1));
        assert!(includes(coarse.entries(), staggered().entries()));
        assert_eq!((coarse.get(0, 1), coarse.get(1, 2)), (Bound::below(-1), Bound::NONE));
    }

    #[test]
    fn the_outside_of_a_zone_leaves_out_its_border() {
        let early = staggered().constrained(1, 0, Bound::at_most(4)).unwrap();
        let late = staggered().constrained(0, 1, Bound::below(-4)).unwrap();
        let pieces: Vec<_> = staggered().outside(&early).collect();
        assert!(!pieces.is_empty() && pieces.iter().all(|piece| *piece == late));
        assert_eq!(early.outside(&staggered()).count(), 0);
    }
}
