//! The storage format for the edges of [`BATCH`] consecutive nodes.
//!
//! A node has a *row* of *entries*, each a label and a target: its edges, and then the labels that are enabled without
//! one. An entry takes one word if all of its block's fit, and else two. The rows are padded to one length if that
//! costs little, since a row is then found without a cache miss for its offset.

use super::NodeId;
use super::visited::front;
use crate::search::space::BATCH;

/// The target of an entry that only says that its label is enabled.
pub(super) const NOWHERE: NodeId = NodeId::MAX;

/// Rows of more words take several cache misses anyway.
const MAX_STRIDE: usize = 32;

/// A label and a target.
pub(super) type Entry = (u32, NodeId);

/// A block's position among a graph's words, and its format.
#[derive(Clone, Copy, Default)]
pub(super) struct Block {
    pub(super) start: usize,
    /// The words of each row. If it is 0, the block begins with where each row begins and the last ends, counted from
    /// `start`.
    pub(super) stride: u32,
    /// The bits of a one-word entry that hold its target, below its label; or 0 for entries of two words.
    pub(super) target_bits: u32,
}

/// The entries of one node. In a word, all ones stand for no target or, in padding, for no label.
pub(super) struct Row<'a> {
    words: &'a [u32],
    /// The number of its words.
    pub(super) len: usize,
    /// The words of an entry.
    pub(super) step: usize,
    label_shift: u32,
    target_mask: u32,
}

impl Block {
    /// Packs rows into the front of `out`, and returns the format and the words. `offsets` says where each row begins
    /// among `entries` and where the last ends, which must be below 2³⁰.
    pub(super) fn pack<'o>(offsets: &[u32], entries: &[Entry], out: &'o mut Vec<u32>) -> (Self, &'o [u32]) {
        let (nodes, len, (mut labels, mut targets, mut longest)) = (offsets.len() - 1, entries.len(), (0, 1, 0));
        let mut k = 0;
        while k < len {
            // Adding 1 keeps the code of all ones free, and takes nowhere to 0.
            (labels, targets) = (labels | (entries[k].0 + 1), targets | (entries[k].1 as u64 + 1) as u32);
            k += 1;
        }
        k = 0;
        while k < nodes {
            let length = (offsets[k + 1] - offsets[k]) as usize;
            longest = if length > longest { length } else { longest };
            k += 1;
        }
        let target_bits = u32::BITS - u32::leading_zeros(targets);
        let (step, target_bits) = if u32::leading_zeros(labels | 1) >= target_bits { (1, target_bits) } else { (2, 0) };
        let is_padded = (1..=MAX_STRIDE).contains(&(longest * step)) && longest * nodes <= len + len / 4 + nodes / step;
        let block = Self { start: 0, stride: if is_padded { (longest * step) as u32 } else { 0 }, target_bits };
        let out = front(out, Self::max_words(nodes, len));
        if is_padded {
            let (packed, out) = out.split_at_mut(len * step + MAX_STRIDE);
            block.encode(entries, packed);
            return (block, pad(offsets, step, packed, &mut out[..nodes * longest * step]));
        }
        k = 0;
        while k <= nodes {
            out[k] = (nodes + 1 + offsets[k] as usize * step) as u32;
            k += 1;
        }
        block.encode(entries, &mut out[k..]);
        (block, &out[..k + len * step])
    }

    /// The words that [`Block::pack`] works in.
    pub(super) fn max_words(nodes: usize, entries: usize) -> usize {
        2 * entries + (3 * entries).min(MAX_STRIDE * nodes) + nodes + 1 + MAX_STRIDE
    }

    fn encode(self, entries: &[Entry], out: &mut [u32]) {
        let (len, mask, mut k) = (entries.len(), self.target_mask(), 0);
        if self.target_bits == 0 {
            while k < len {
                (out[2 * k], out[2 * k + 1]) = (entries[k].1, entries[k].0);
                k += 1;
            }
            return;
        }
        let out = &mut out[..len];
        while k < len {
            out[k] = entries[k].0 << self.target_bits | entries[k].1 & mask;
            k += 1;
        }
    }

    /// The bits of an entry's first word that hold its target.
    #[inline(always)]
    fn target_mask(self) -> u32 {
        if self.target_bits == 0 { !0 } else { (1 << self.target_bits) - 1 }
    }

    /// The row of one of its nodes.
    #[inline(always)]
    pub(super) fn row(self, words: &[u32], node: NodeId) -> Row<'_> {
        let (row, stride) = (node as usize % BATCH, self.stride as usize);
        let (first, end) = match stride {
            0 => (words[self.start + row] as usize, words[self.start + row + 1] as usize),
            _ => (row * stride, (row + 1) * stride),
        };
        let (step, target_mask) = (if self.target_bits == 0 { 2 } else { 1 }, self.target_mask());
        let words = &words[self.start + first..self.start + end];
        Row { words, len: end - first, step, label_shift: self.target_bits, target_mask }
    }
}

/// Copies rows of `step` words an entry to rows of one length. `packed` has [`MAX_STRIDE`] words to spare.
fn pad<'o>(offsets: &[u32], step: usize, packed: &[u32], out: &'o mut [u32]) -> &'o [u32] {
    let (nodes, mut row) = (offsets.len() - 1, 0);
    let stride = out.len() / nodes;
    while row < nodes {
        let (first, end, mut k) = (offsets[row] as usize * step, offsets[row + 1] as usize * step, 0);
        while k < stride {
            out[row * stride + k] = packed[first + k] | ((first + k >= end) as u32 * u32::MAX);
            k += 1;
        }
        row += 1;
    }
    out
}

impl Row<'_> {
    /// The target of the entry that begins at this word, or `none`.
    #[inline(always)]
    pub(super) fn target(&self, at: usize, none: NodeId) -> NodeId {
        let target = self.words[at] & self.target_mask;
        if target == self.target_mask { none } else { target }
    }

    /// The label of the entry that begins at this word, or `none` for padding.
    #[inline(always)]
    pub(super) fn label(&self, at: usize, none: u32) -> u32 {
        let word = self.words[at + self.step - 1];
        if word == u32::MAX { none } else { word >> self.label_shift }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_gives_back_its_entries() {
        let mut formats = std::collections::BTreeSet::new();
        for seed in 0..2000 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            // Numbers next to a power of two are the ones that could be taken for all ones.
            let (label_bits, target_bits, least) = (rng.u32(..31), rng.u32(..31), rng.usize(..4));
            let near = |rng: &mut fastrand::Rng, bits: u32| (1u32 << bits).saturating_sub(rng.u32(1..3));
            let entry = |rng: &mut fastrand::Rng| {
                (near(rng, label_bits), if rng.u8(..4) == 0 { NOWHERE } else { near(rng, target_bits) })
            };
            let most = least + [0, 1, 40][rng.usize(..3)];
            let rows: Vec<Vec<_>> =
                (0..rng.usize(1..5)).map(|_| (0..rng.usize(least..=most)).map(|_| entry(rng)).collect()).collect();
            let offsets: Vec<_> = (0..=rows.len()).map(|row| rows[..row].concat().len() as u32).collect();
            let mut buffer = vec![7; 9];
            let (block, words) = Block::pack(&offsets, &rows.concat(), &mut buffer);
            formats.insert((block.stride == 0, block.target_bits == 0));
            for (node, expected) in (0..).zip(rows) {
                let row = block.row(words, node);
                let entries = (0..row.len).step_by(row.step).map(|at| (row.label(at, !0), row.target(at, NOWHERE)));
                assert_eq!(entries.filter(|&entry| entry != (!0, NOWHERE)).collect::<Vec<_>>(), expected, "{seed}");
            }
        }
        assert_eq!(formats.len(), 4);
    }
}
