//! The forms in which a kernel holds one state: in registers up to two words, and beyond that in memory.

/// Where some cells lie. Shifting one word costs a third as much as shifting two.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Region {
    /// Within bits 0 to 63.
    FirstWord,
    /// Within bits 64 to 127.
    SecondWord,
    /// Anywhere.
    #[default]
    Anywhere,
}

impl Region {
    /// The region of these bits.
    pub(super) const fn of(first: u64, len: u64) -> Self {
        match (first, first.saturating_add(len)) {
            (_, ..=64) => Self::FirstWord,
            (64.., ..=128) => Self::SecondWord,
            _ => Self::Anywhere,
        }
    }
}

/// A cell of at most 64 bits, prepared for writing it in many states without a branch or a shift.
#[derive(Clone, Copy, Default)]
pub struct BitPosition {
    bit: u64,
    mask: u64,
    /// Within the first two words: the cell's lowest bit, and all bits but its own.
    unit: u128,
    others: u128,
}

impl BitPosition {
    pub(super) fn new(bit: u64, mask: u64) -> Self {
        let unit = if bit < 128 { 1 << bit } else { 0 };
        Self { bit, mask, unit, others: !u128::from(mask).wrapping_mul(unit) }
    }
}

/// A state being read or changed. Positions are in bits, up to and including the state's length.
pub trait Packed: Clone {
    /// The words of a state; 0 for any number.
    const WORDS: usize;

    /// Whether this is the form of a vector kernel.
    const IS_VECTOR: bool = false;

    /// The form in which a vector kernel holds a state of this length.
    type Vector: Packed;

    /// A state of zeros.
    fn blank(words: usize) -> Self;

    /// Becomes the state at this position.
    fn load(&mut self, states: &[u64], position: usize);

    /// Overwrites the state at this position.
    fn store(&self, states: &mut [u64], position: usize);

    /// The 64 bits from this one on. Those beyond `region`, which the bit is in, are arbitrary.
    fn window(&self, region: Region, bit: u64) -> u64;

    /// Replaces the bits of `mask` in that window by `code`, which has no others.
    fn put(&mut self, region: Region, bit: u64, mask: u64, code: u64);

    /// Writes a code that fits the cell.
    fn put_at(&mut self, position: &BitPosition, code: u64);
}

impl Packed for u64 {
    const WORDS: usize = 1;
    type Vector = Pair<1>;

    fn blank(_: usize) -> Self {
        0
    }

    #[inline(always)]
    fn load(&mut self, states: &[u64], position: usize) {
        *self = states[position];
    }

    #[inline(always)]
    fn store(&self, states: &mut [u64], position: usize) {
        states[position] = *self;
    }

    #[inline(always)]
    fn window(&self, _: Region, bit: u64) -> u64 {
        *self >> (bit & 63)
    }

    #[inline(always)]
    fn put(&mut self, _: Region, bit: u64, mask: u64, code: u64) {
        *self = *self & !(mask << (bit & 63)) | code << (bit & 63);
    }

    #[inline(always)]
    fn put_at(&mut self, position: &BitPosition, code: u64) {
        *self = *self & position.others as u64 | (code * position.unit as u64);
    }
}

impl Packed for u128 {
    const WORDS: usize = 2;
    type Vector = Pair<2>;

    fn blank(_: usize) -> Self {
        0
    }

    #[inline(always)]
    fn load(&mut self, states: &[u64], position: usize) {
        *self = (states[position << 1 | 1] as Self) << 64 | states[position << 1] as Self;
    }

    #[inline(always)]
    fn store(&self, states: &mut [u64], position: usize) {
        states[position << 1 | 1] = (*self >> 64) as u64;
        states[position << 1] = *self as u64;
    }

    #[inline(always)]
    fn window(&self, region: Region, bit: u64) -> u64 {
        match region {
            Region::FirstWord => *self as u64 >> (bit & 63),
            Region::SecondWord => (*self >> 64) as u64 >> (bit & 63),
            Region::Anywhere => (*self >> (bit & 127)) as u64,
        }
    }

    #[inline(always)]
    fn put(&mut self, region: Region, bit: u64, mask: u64, code: u64) {
        *self = match region {
            Region::FirstWord => *self & !((mask << (bit & 63)) as Self) | (code << (bit & 63)) as Self,
            Region::SecondWord => {
                *self & !(((mask << (bit & 63)) as Self) << 64) | ((code << (bit & 63)) as Self) << 64
            }
            Region::Anywhere => *self & !((mask as Self) << (bit & 127)) | (code as Self) << (bit & 127),
        };
    }

    #[inline(always)]
    fn put_at(&mut self, position: &BitPosition, code: u64) {
        *self = *self & position.others | position.unit.wrapping_mul(code as Self);
    }
}

/// A state of one or two words, for loops that are to be vectorised. Vectors have no lanes of 128 bits.
#[derive(Clone)]
pub struct Pair<const WORDS: usize>([u64; 2]);

impl<const WORDS: usize> Pair<WORDS> {
    /// A window's bits, each in its own word.
    #[inline(always)]
    fn placed(region: Region, bit: u64, window: u64) -> [u64; 2] {
        let shifted = window << (bit & 63);
        match if WORDS == 1 { Region::FirstWord } else { region } {
            Region::FirstWord => [shifted, 0],
            Region::Anywhere if bit & 64 == 0 => [shifted, window >> 1 >> (!bit & 63)],
            Region::SecondWord | Region::Anywhere => [0, shifted],
        }
    }

    #[inline(always)]
    fn replace(&mut self, mask: [u64; 2], code: [u64; 2]) {
        self.0 = [self.0[0] & !mask[0] | code[0], self.0[1] & !mask[1] | code[1]];
    }
}

impl<const WORDS: usize> Packed for Pair<WORDS> {
    const WORDS: usize = WORDS;
    const IS_VECTOR: bool = true;
    type Vector = Self;

    #[inline(always)]
    fn blank(_: usize) -> Self {
        Self([0; 2])
    }

    #[inline(always)]
    fn load(&mut self, states: &[u64], position: usize) {
        self.0 = [states[position * WORDS], if WORDS == 2 { states[position * 2 + 1] } else { 0 }];
    }

    #[inline(always)]
    fn store(&self, states: &mut [u64], position: usize) {
        states[position * WORDS] = self.0[0];
        if WORDS == 2 {
            states[position * 2 + 1] = self.0[1];
        }
    }

    #[inline(always)]
    fn window(&self, region: Region, bit: u64) -> u64 {
        let [low, high] = self.0;
        match if WORDS == 1 { Region::FirstWord } else { region } {
            Region::FirstWord => low >> (bit & 63),
            Region::Anywhere if bit & 64 == 0 => low >> (bit & 63) | high << 1 << (!bit & 63),
            Region::SecondWord | Region::Anywhere => high >> (bit & 63),
        }
    }

    #[inline(always)]
    fn put(&mut self, region: Region, bit: u64, mask: u64, code: u64) {
        self.replace(Self::placed(region, bit, mask), Self::placed(region, bit, code));
    }

    #[inline(always)]
    fn put_at(&mut self, position: &BitPosition, code: u64) {
        self.put(Region::Anywhere, position.bit, position.mask, code);
    }
}

/// A state of any length, followed by two words so that every window lies within it.
#[derive(Clone)]
pub struct Wide(Box<[u64]>);

impl Packed for Wide {
    const WORDS: usize = 0;
    type Vector = Self;

    fn blank(words: usize) -> Self {
        Self(vec![0; words + 2].into())
    }

    #[inline(always)]
    fn load(&mut self, states: &[u64], position: usize) {
        let words = self.0.len() - 2;
        copy(&mut self.0, 0, states, position * words, words);
    }

    #[inline(always)]
    fn store(&self, states: &mut [u64], position: usize) {
        let words = self.0.len() - 2;
        copy(states, position * words, &self.0, 0, words);
    }

    #[inline(always)]
    fn window(&self, _: Region, bit: u64) -> u64 {
        let word = (bit >> 6) as usize;
        self.0[word] >> (bit & 63) | self.0[word + 1] << 1 << (!bit & 63)
    }

    #[inline(always)]
    fn put(&mut self, _: Region, bit: u64, mask: u64, code: u64) {
        let word = (bit >> 6) as usize;
        self.0[word] = self.0[word] & !(mask << (bit & 63)) | code << (bit & 63);
        let spill = mask >> 1 >> (!bit & 63);
        if spill != 0 {
            self.0[word + 1] = self.0[word + 1] & !spill | code >> 1 >> (!bit & 63);
        }
    }

    #[inline(always)]
    fn put_at(&mut self, position: &BitPosition, code: u64) {
        self.put(Region::Anywhere, position.bit, position.mask, code);
    }
}

/// For one or two words, a call of `memcpy` would cost more than the rest of the step.
#[inline]
fn copy(to: &mut [u64], at: usize, from: &[u64], start: usize, words: usize) {
    if words <= 2 {
        to[at] = from[start];
        to[at + words - 1] = from[start + words - 1];
    } else {
        to[at..at + words].copy_from_slice(&from[start..start + words]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tries a cell of 0, 1 and 12 bits at each position in this many words.
    fn writes_only_its_cell<S: Packed>(words: usize) {
        let bits = 64 * words as u64;
        for (bit, width) in (0..=bits).flat_map(|bit| [0, 1, 12].map(|width| (bit, width))) {
            for (old, code) in [(0, !0), (!0, 0xa5a)].into_iter().filter(|_| bit + width <= bits) {
                let (mask, mut state, mut found) = ((1 << width) - 1, S::blank(words), vec![old; words]);
                state.load(&found, 0);
                state.put_at(&BitPosition::new(bit, mask), code & mask);
                state.store(&mut found, 0);
                let expected = |at: u64| 1 & if (bit..bit + width).contains(&at) { code >> (at - bit) } else { old };
                assert!((0..bits).all(|at| found[at as usize / 64] >> (at % 64) & 1 == expected(at)), "{bit} {width}");
            }
        }
    }

    #[test]
    fn a_spot_is_written_within_and_across_words() {
        writes_only_its_cell::<u64>(1);
        writes_only_its_cell::<u128>(2);
        writes_only_its_cell::<Pair<1>>(1);
        writes_only_its_cell::<Pair<2>>(2);
        writes_only_its_cell::<Wide>(3);
    }
}
