//! Finds out what a step does to the bytes of the atomics in use, by running it more than once.
//!
//! A stand-in has the size of std's atomic and a `const` constructor, so nothing tells the checker when one is made,
//! overwritten or moved. So each step is run twice, with two patterns in those bytes that differ everywhere:
//!
//! - Bytes that still have their pattern after both runs were not written.
//! - If the runs agree in all else, the step did not read them. A read can only copy them, since every stand-in that
//!   interprets them ends the step first, and a copy would differ. The same comparison catches non-determinism.
//! - Otherwise the step is run with the true values, and once more for each atomic with only that one's inverted.

use crate::real::process::layout::{Area, HEAP, stack_top};
use crate::real::process::{Image, Run, Span};

/// The value that every atomic in use has in the first run. In the second it has the inverse.
pub(super) const PATTERN: u64 = 0x6b6b_6b6b_6b6b_6b6b;

/// An image in which some atomics have these values.
pub(super) fn with_values(image: &Image, values: impl Iterator<Item = (Span, u64)>) -> Image {
    let mut image = image.clone();
    for (atomic, value) in values {
        for (address, new) in (atomic.start..atomic.end).zip(value.to_le_bytes()) {
            image.byte(address).into_iter().for_each(|byte| *byte = new);
        }
    }
    image
}

/// Takes two runs that began with a value in an atomic, and with its inverse. It gives each byte that they left alone
/// what `original` has there, and returns whether they wrote any or ended the atomic's memory.
pub(super) fn is_overwritten(runs: [&mut Run; 2], original: &mut Image, atomic: Span, value: u64) -> bool {
    let [first, second] = runs;
    let is_own = match Area::of(atomic.start) {
        Area::Heap => first.image.heap.is_some(),
        area => area == Area::Stack(first.image.thread),
    };
    let mut is_overwritten = false;
    for (address, given) in (atomic.start..atomic.end).zip(value.to_le_bytes()) {
        match (first.image.byte(address), second.image.byte(address), original.byte(address)) {
            (Some(first), Some(second), Some(original)) if (*first, *second) == (given, !given) => {
                (*first, *second) = (*original, *original);
            }
            (Some(_), ..) => is_overwritten = true,
            (None, ..) => is_overwritten |= is_own,
        }
    }
    is_overwritten
}

/// The spans in which two images of one thread differ, among the bytes that both have.
pub(super) fn differences(before: &Image, after: &Image) -> Vec<Span> {
    let mut spans = Vec::new();
    let common = before.stack.len().min(after.stack.len());
    let [old, new] = [before, after].map(|image| &image.stack[image.stack.len() - common..]);
    compare(stack_top(before.thread) - common as u64, old, new, &mut spans);
    if let (Some(old), Some(new)) = (&before.heap, &after.heap) {
        let common = old.bytes.len().min(new.bytes.len());
        compare(HEAP, &old.bytes[..common], &new.bytes[..common], &mut spans);
    }
    for (old, new) in before.segments.iter().zip(&after.segments) {
        compare(old.start, &old.bytes, &new.bytes, &mut spans);
    }
    spans
}

/// It halves the slices, since comparing slices is fast even in an unoptimised build.
fn compare(start: u64, old: &[u8], new: &[u8], spans: &mut Vec<Span>) {
    if old == new {
        return;
    }
    if old.len() > 16 {
        let half = old.len() / 2;
        compare(start, &old[..half], &new[..half], spans);
        return compare(start + half as u64, &old[half..], &new[half..], spans);
    }
    for offset in (0..old.len()).filter(|&offset| old[offset] != new[offset]) {
        let address = start + offset as u64;
        match spans.last_mut() {
            Some(last) if last.end == address => last.end += 1,
            _ => spans.push(Span::at(address, 1)),
        }
    }
}
