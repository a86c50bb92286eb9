//! Reads and writes the cells of a packed state.
//!
//! A kernel's fields are constants where the layout is known at compile time, and else come from the instance. Either
//! way they do not change within its loop.

use super::number::{FAILED, NONE, SMALL, greater};
use super::packed::{Packed, Region};
use super::run::Paths;
use crate::program::instance::Cell;
use crate::program::ir::Domain;

/// Consecutive cells of one type. Every `cell` below counts from the first, and must be in range or 0.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Field {
    pub(super) first: u64,
    region: Region,
    pub(super) width: u64,
    pub(super) mask: u64,
    /// What turns an integer's code into its value, modulo 2⁶⁴.
    bias: i64,
    /// The least of the small integers of its type, and their number.
    least: i64,
    count: u64,
    options: u64,
    /// The cells of one member's copy.
    pub len: i64,
}

/// The members of a process.
#[derive(Clone, Copy)]
pub struct Family {
    /// The index of the first.
    pub start: i64,
    /// The number of members.
    pub len: i64,
    /// The field that holds the members' locations.
    pub control: Field,
}

impl Field {
    /// A variable without cells.
    pub(super) const EMPTY: Self = Self::at(0, Domain { options: 0, start: 0, end: 0 }, 0, 0);

    /// The field that begins with this cell.
    pub(super) fn new(cell: &Cell, len: usize, copies: usize) -> Self {
        Self::at(cell.offset as u64, cell.domain, len as i64, copies as i64)
    }

    /// The field that begins at this bit. It is meaningless, but does not panic, for a domain that no cell could have.
    pub(super) const fn at(first: u64, Domain { options, start, end }: Domain, len: i64, copies: i64) -> Self {
        let values = end.saturating_sub(start).saturating_add(options as i128);
        let width = if values <= 1 { 0 } else { (values - 1).ilog2() + 1 };
        Self {
            first,
            region: Region::of(first, (len.saturating_mul(copies) as u64).saturating_mul(width as u64)),
            width: width as u64,
            mask: ((1u128 << width) - 1) as u64,
            bias: start.wrapping_sub(options as i128) as i64,
            least: clamped(start),
            count: (clamped(end) - clamped(start)) as u64,
            options: options as u64,
            len,
        }
    }

    /// Whether each integer of its type is an index into this many items.
    pub const fn indexes(&self, len: i128) -> bool {
        self.least >= 0 && self.least as i128 + self.count as i128 <= len
    }

    /// The field that begins at a later cell.
    #[inline]
    pub(super) fn from(self, cell: i64) -> Self {
        Self { first: self.bit(cell), ..self }
    }

    /// The packed codes from this cell on.
    #[inline(always)]
    pub fn window(&self, state: &impl Packed, cell: i64) -> u64 {
        state.window(self.region, self.bit(cell))
    }

    /// A cell whose values start at 0: a truth value, variant, location or stamp.
    #[inline(always)]
    pub fn code(&self, state: &impl Packed, cell: i64) -> i64 {
        (state.window(self.region, self.bit(cell)) & self.mask) as i64
    }

    /// A cell of small integers.
    #[inline(always)]
    pub fn get(&self, state: &impl Packed, cell: i64) -> i64 {
        (state.window(self.region, self.bit(cell)) & self.mask) as i64 + self.bias
    }

    /// A cell of small integers that may be `None`.
    #[inline(always)]
    pub fn get_option(&self, state: &impl Packed, cell: i64) -> i64 {
        let code = state.window(self.region, self.bit(cell)) & self.mask;
        code as i64 + if code < self.options { NONE + 1 - self.options as i64 } else { self.bias }
    }

    /// Any cell; [`FAILED`] if its value is not small.
    #[inline]
    pub fn get_large(&self, state: &impl Packed, cell: i64) -> i64 {
        let (bit, options) = (self.bit(cell), self.options);
        let code = state.window(self.region, bit) & self.mask;
        let is_high = self.width > 64 && state.window(self.region, bit + 64) & 1 == 1;
        if code < options && !is_high {
            return NONE + 1 - (options - code) as i64;
        }
        // A type has at most 2⁶⁴ integers, so one that is congruent to the value is the value.
        let value = (code as i64).wrapping_add(self.bias);
        if self.has(value) { value } else { FAILED }
    }

    /// Writes a code.
    #[inline(always)]
    pub fn put(&self, state: &mut impl Packed, cell: i64, code: i64) {
        state.put(self.region, self.bit(cell), self.mask, code as u64);
    }

    /// Writes a cell of small integers; false if the value does not fit.
    #[inline(always)]
    pub fn set(&self, state: &mut impl Packed, cell: i64, value: i64) -> bool {
        state.put(self.region, self.bit(cell), self.mask, value.wrapping_sub(self.bias) as u64 & self.mask);
        self.has(value)
    }

    /// Writes a cell of small integers that may be `None`; false if the value does not fit.
    #[inline(always)]
    pub fn set_option(&self, state: &mut impl Packed, cell: i64, value: i64) -> bool {
        let none = value.wrapping_sub(NONE + 1 - self.options as i64) as u64;
        let code = if none < self.options { none } else { value.wrapping_sub(self.bias) as u64 };
        state.put(self.region, self.bit(cell), self.mask, code & self.mask);
        (none < self.options) | self.has(value)
    }

    /// Writes any cell; false if the value does not fit or is not small.
    #[inline]
    pub fn set_large(&self, state: &mut impl Packed, cell: i64, value: i64) -> bool {
        if self.width > 64 {
            let is_high = value > NONE && (value.wrapping_sub(self.bias) as u64) < self.options;
            state.put(self.region, self.bit(cell) + 64, 1, is_high as u64);
        }
        self.set_option(state, cell, value)
    }

    /// Gives every cell of the first member's copy its least value.
    #[inline]
    pub fn clear(&self, state: &mut impl Packed) {
        let (mut bit, end) = (self.first, self.bit(self.len));
        while bit < end {
            state.put(self.region, bit, if end - bit < 64 { (1 << (end - bit)) - 1 } else { !0 }, 0);
            bit += 64;
        }
    }

    #[inline(always)]
    fn bit(&self, cell: i64) -> u64 {
        self.first + cell as u64 * self.width
    }

    #[inline(always)]
    fn has(&self, value: i64) -> bool {
        (value.wrapping_sub(self.least) as u64) < self.count
    }
}

/// The nearest bound of a range of small integers.
const fn clamped(bound: i128) -> i64 {
    const MOST: i128 = 1 << SMALL;
    (match bound {
        MOST.. => MOST,
        _ if bound < -MOST => -MOST,
        _ => bound,
    }) as i64
}

/// A stamp above `drawn` and above all in the state.
pub fn fresh(state: &impl Packed, stamps: &[Field], mut drawn: i64) -> i64 {
    let mut k = 0;
    while k < stamps.len() {
        drawn = greater(drawn, stamps[k].get_option(state, 0));
        k += 1;
    }
    drawn + 1
}

/// Renumbers the nonzero stamps 1, 2, …, keeping their order. `ranks` has an item for each value of a stamp.
pub(super) fn renumber(state: &mut impl Packed, stamps: &[Field], ranks: &mut [i64]) {
    let (len, mut k) = (stamps.len(), 0);
    while k <= len {
        ranks[k] = 0;
        k += 1;
    }
    while k > 1 {
        k -= 1;
        ranks[greater(stamps[k - 1].get_option(state, 0), 0) as usize] = 1;
    }
    ranks[0] = 0;
    while k <= len {
        ranks[k] += ranks[k - 1];
        k += 1;
    }
    while k > 1 {
        k -= 1;
        let stamp = stamps[k - 1].get_option(state, 0);
        if stamp > 0 && ranks[stamp as usize] != stamp {
            stamps[k - 1].set_option(state, 0, ranks[stamp as usize]);
        }
    }
}

/// Wakes everybody who sleeps on this key, and returns whether there was anybody.
pub fn wake_all(state: &mut impl Packed, sleeps: &[Field], key: i64) -> bool {
    let mut woke = false;
    for sleep in sleeps {
        if sleep.get(state, 0) == key {
            woke = sleep.set(state, 0, 0);
        }
    }
    woke
}

/// Wakes any one who sleeps on this key, and returns whether there was one.
pub fn wake_one(state: &mut impl Packed, sleeps: &[Field], key: i64, paths: &mut Paths) -> bool {
    let mut sleepers = sleeps.iter().filter(|sleep| sleep.get(state, 0) == key);
    let count = sleepers.clone().count() as i64;
    count > 0 && sleepers.nth(paths.choose(count) as usize).is_some_and(|sleep| sleep.set(state, 0, 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_type_within_an_array_indexes_it() {
        let indexes = |(start, end)| Field::at(0, Domain { options: 0, start, end }, 1, 1).indexes(3);
        assert_eq!([(0, 3), (1, 3), (1, 4), (-1, 2), (0, 1 << 64)].map(indexes), [true, true, false, false, false]);
    }
}
