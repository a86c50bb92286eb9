//! Takes a move in eight states at once, where the processor has [vectors](crate::util::simd).
//!
//! A kernel without choices, open-ended loops or calls has a *vector kernel*: the same code, in a loop that the
//! compiler can vectorise. A vector kernel maps columns of words to columns, and leaves it to this module to fetch the
//! states and to pick out the results. The body runs only where the guard holds. The compiler turns that branch into a
//! mask where it can.
#![allow(clippy::needless_range_loop, reason = "words are numbered alike in several arrays")]

use super::packed::{BitPosition, Packed, Pair};
use super::run::{BAIL, BLOCKED, STAY, UNSURE};
use super::{Code, Kernel};
use crate::search::space::{Label, Truth};
use crate::util::simd::{self, Simd};

const LANES: usize = 8;

/// The states that go through a vector kernel at a time. Their columns stay in the innermost cache.
pub(super) const HEIGHT: usize = 256;

/// A kernel and its vector kernel. Only what the result names is compiled, so it names no vector kernel that could
/// never run.
///
/// Unoptimised, a vector kernel is slower than its kernel. The user's crate may be so even if this one is not, and the
/// only sign of that is whether it `has_debug_assertions`.
pub const fn with_vector_kernel<S: Packed>(has_debug_assertions: bool, kernel: Kernel, vector: Kernel) -> Code {
    let pays = simd::IS_WANTED && (cfg!(test) || !has_debug_assertions);
    Code::Kernel(kernel, if pays && S::WORDS != 0 { Some(vector) } else { None })
}

/// Makes a vector kernel of a kernel for [`Packed::Vector`], which must be inlined into `kernel`.
#[inline(always)]
pub fn vectorised(kernel: impl FnOnce()) {
    Simd::detect().expect("only a processor with vectors is given a vector kernel").run(
        #[inline(always)]
        |_| kernel(),
    );
}

/// Some states, word by word, and what a move makes of them.
#[repr(C, align(64))]
pub(super) struct Columns {
    before: [[u64; HEIGHT]; 2],
    after: [[u64; HEIGHT]; 2],
    /// The states' positions in their batch.
    positions: [u32; HEIGHT + LANES],
    /// The result in each state, in the form that a body returns. After the guard, it is [`STAY`] where the body is to
    /// run.
    ends: [i32; HEIGHT + LANES],
    /// The states. The first is repeated up to a multiple of [`LANES`], and the repeats are blocked.
    len: usize,
}

/// Where the edges of [`Columns::collect`] go.
pub(super) struct EdgeBuffer {
    pub(super) sources: [u32; HEIGHT + LANES],
    pub(super) targets: [u64; 2 * (HEIGHT + LANES)],
    /// Filled by the caller.
    pub(super) labels: [Label; HEIGHT],
    pub(super) count: usize,
    /// Whether one of them changes nothing.
    pub(super) idles: bool,
}

impl EdgeBuffer {
    pub(super) fn new() -> Self {
        Self { sources: [0; _], targets: [0; _], labels: [Label(0); _], count: 0, idles: false }
    }
}

impl Columns {
    pub(super) fn new() -> Self {
        let words = [[0; HEIGHT]; 2];
        Self { before: words, after: words, positions: [0; _], ends: [0; _], len: 0 }
    }

    #[inline(always)]
    fn groups(&self) -> usize {
        self.len.div_ceil(LANES).min(HEIGHT / LANES)
    }

    /// Takes the states at these positions, of which there are from 1 to [`HEIGHT`].
    #[inline(always)]
    pub(super) fn fetch<const WORDS: usize>(&mut self, simd: Simd, states: &[u64], chosen: &[u32]) {
        let (states, len) = (states.as_chunks::<WORDS>().0, chosen.len());
        self.len = len;
        self.positions[..len].copy_from_slice(chosen);
        self.positions[len..][..LANES].fill(chosen[0]);
        for group in 0..self.groups() {
            let mut words = [[0; LANES]; 2];
            for lane in 0..LANES {
                let state = states[self.positions[group * LANES + lane] as usize];
                for word in 0..WORDS {
                    words.as_flattened_mut()[lane * WORDS + word] = state[word];
                }
            }
            if WORDS == 2 {
                words = simd.unzip(words);
            }
            for word in 0..WORDS {
                self.before[word].as_chunks_mut().0[group] = words[word];
            }
        }
    }

    /// Runs a guard.
    #[inline(always)]
    pub(super) fn select<S: Packed>(&mut self, guard: impl Fn(&S) -> u8) {
        for k in 0..self.groups() * LANES {
            let mut state = S::blank(S::WORDS);
            state.load(&[self.before[0][k], self.before[1][k]], 0);
            let holds = guard(&state);
            self.ends[k] = if holds == UNSURE {
                BAIL
            } else if holds == 0 {
                BLOCKED
            } else {
                STAY
            };
        }
        self.ends[self.len..][..LANES].fill(BLOCKED);
    }

    /// Does the work of [`Columns::select`] for a guard that always holds.
    #[inline(always)]
    pub(super) fn select_all(&mut self) {
        self.select(|_: &Pair<1>| 1);
    }

    /// Whether the guard, which has been run, is false in every state.
    #[inline(always)]
    pub(super) fn is_blocked(&self, simd: Simd) -> bool {
        (0..self.groups()).all(|group| simd.find_i32(lanes(&self.ends, group), BLOCKED) == u8::MAX)
    }

    /// Runs a body, whose actor's location is at `control`.
    #[inline(always)]
    pub(super) fn apply<S: Packed>(&mut self, control: BitPosition, body: impl Fn(&mut S) -> i32) {
        for k in 0..self.groups() * LANES {
            let (mut state, mut words) = (S::blank(S::WORDS), [self.before[0][k], self.before[1][k]]);
            state.load(&words, 0);
            let end = if self.ends[k] == STAY { body(&mut state) } else { self.ends[k] };
            if end >= 0 {
                state.put_at(&control, end as u64);
            }
            state.store(&mut words, 0);
            for word in 0..S::WORDS {
                self.after[word][k] = words[word];
            }
            self.ends[k] = end;
        }
    }

    /// Does the work of [`Columns::apply`] for a body that only goes to this location.
    #[inline(always)]
    pub(super) fn jump<const WORDS: usize>(&mut self, control: BitPosition, to: i32) {
        self.apply(control, |_: &mut Pair<WORDS>| to);
    }

    /// Picks out the edges, and notes the positions where the move bailed.
    #[inline(always)]
    pub(super) fn collect<const WORDS: usize>(
        &mut self,
        simd: Simd,
        edge_buffer: &mut EdgeBuffer,
        bailed: &mut Vec<u32>,
    ) {
        let (mut count, mut idle, mut bails) = (0, 0, 0);
        for group in 0..self.groups() {
            let ends = lanes(&self.ends, group);
            let kept = simd.above(ends, BLOCKED);
            let (mut after, mut same) = ([[0; LANES]; 2], kept);
            for word in 0..WORDS {
                same &= simd.equal(lanes(&self.before[word], group), lanes(&self.after[word], group));
                after[word] = simd.keep_u64(kept, lanes(&self.after[word], group));
            }
            if WORDS == 2 {
                after = simd.zip(after);
            }
            // The count is less than `HEIGHT`, and saying so spares the bounds checks.
            let at = count % HEIGHT;
            for word in 0..WORDS {
                edge_buffer.targets[at * WORDS + word * LANES..][..LANES].copy_from_slice(&after[word]);
            }
            edge_buffer.sources[at..][..LANES].copy_from_slice(&simd.keep_u32(kept, lanes(&self.positions, group)));
            count += kept.count_ones() as usize;
            (idle, bails) = (idle | same, bails | simd.find_i32(ends, BAIL));
        }
        (edge_buffer.count, edge_buffer.idles) = (count, idle != 0);
        if bails != 0 {
            bailed.extend((0..self.len).filter(|&k| self.ends[k] == BAIL).map(|k| self.positions[k]));
        }
    }
}

/// Runs a predicate. It needs no columns, since it goes through all the states.
#[inline(always)]
pub(super) fn test<S: Packed>(
    states: &[u64],
    truths: &mut [Truth],
    bailed: &mut Vec<u32>,
    predicate: impl Fn(&S) -> u8,
) {
    let mut seen = 0;
    for (words, truth) in states.chunks_exact(S::WORDS).zip(&mut *truths) {
        let mut state = S::blank(S::WORDS);
        state.load(words, 0);
        let holds = predicate(&state);
        *truth = match holds {
            0 => Truth::False,
            1 => Truth::True,
            _ => Truth::Fault,
        };
        seen |= holds;
    }
    if seen > 1 {
        bailed.extend((0..).zip(truths).filter(|(_, truth)| **truth == Truth::Fault).map(|(position, _)| position));
    }
}

#[inline(always)]
fn lanes<T: Copy>(column: &[T], group: usize) -> [T; LANES] {
    column.as_chunks().0[group]
}
