//! Picks states from all depths of a search, from which a front end can tell what keeps the search from ending.

use std::ops::Range;

/// The most words in one part of a sample. A part has at least a few states, however wide they are.
const MAX_WORDS: usize = 1 << 9;
const MIN_STATES: usize = 4;

/// Some states from each quarter of a search's levels, the shallowest quarter first.
pub(crate) type Sample = [Vec<u64>; 4];

/// Samples the levels that begin at these positions. The last position is where the last level ends.
pub(super) fn sample(levels: &[usize], words: usize, read: &dyn Fn(Range<usize>) -> Vec<u64>) -> Sample {
    let (depth, count) = (levels.len().saturating_sub(1), (MAX_WORDS / words).max(MIN_STATES));
    let mut rng = fastrand::Rng::with_seed(0);
    std::array::from_fn(|quarter| {
        let depths = quarter * depth / 4..(quarter + 1) * depth / 4;
        let picked = (0..count).filter(|_| !depths.is_empty()).map(|k| depths.start + k * depths.len() / count);
        let positions = picked.filter_map(|depth| rng.choice(levels[depth]..levels[depth + 1]));
        positions.flat_map(|position| read(position..position + 1)).collect()
    })
}
