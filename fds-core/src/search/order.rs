//! The order in which several threads go through a level.
//!
//! One thread logs successors in the order of their sources, so states that are alike stay together from level to
//! level. Several threads log theirs in turns, which would soon shuffle them. A [`LevelOrder`] undoes that, so that
//! each thread keeps finding the neighbours of its earlier states in its own caches.

use std::ops::Range;

/// A thread may note one span for this many states of the level that it expands, so spans need no lease.
const STATES_PER_SPAN: usize = 64;

/// Consecutive states of the log that one thread added together.
pub(super) struct Span {
    /// The rank of their sources in the level before.
    pub(super) origin: usize,
    pub(super) positions: Range<usize>,
}

/// Makes spans of what a thread has `logged` at a rank in a level of this breadth. If there are too many, the next
/// level gets no order.
pub(super) fn note_spans(spans: &mut Vec<Span>, origin: usize, logged: &mut Vec<Range<usize>>, breadth: usize) {
    let room = (breadth / STATES_PER_SPAN).saturating_sub(spans.len());
    spans.extend(logged.drain(..).take(room).map(|positions| Span { origin, positions }));
}

/// Gives each state of a level a *rank*. The ranks are the same numbers as the level's positions in the log.
pub(super) struct LevelOrder {
    /// The rank of each span's first state, and the span's positions.
    spans: Vec<(usize, Range<usize>)>,
}

impl LevelOrder {
    /// The order of these spans, or `None` unless they hold each state of the level once.
    pub(super) fn new(level: Range<usize>, mut spans: Vec<Span>) -> Option<Self> {
        spans.sort_unstable_by_key(|span| span.positions.start);
        let follow = |end, span: &Span| (span.positions.start == end).then_some(span.positions.end);
        if spans.iter().try_fold(level.start, follow) != Some(level.end) {
            return None;
        }
        spans.sort_by_key(|span| span.origin);
        let mut end = level.start;
        let rank = |Span { positions, .. }| {
            end += positions.len();
            (end - positions.len(), positions)
        };
        Some(Self { spans: spans.into_iter().map(rank).collect() })
    }

    /// The positions of the states at these ranks.
    pub(super) fn positions(&self, Range { start, end }: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first = self.spans.partition_point(|(rank, positions)| rank + positions.len() <= start);
        self.spans[first..].iter().take_while(move |(rank, _)| *rank < end).map(move |(rank, positions)| {
            positions.start + start.saturating_sub(*rank)..positions.end.min(positions.start + (end - rank))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(spans: &[(usize, Range<usize>)]) -> Option<LevelOrder> {
        LevelOrder::new(10..20, spans.iter().cloned().map(|(origin, positions)| Span { origin, positions }).collect())
    }

    #[test]
    fn states_come_in_the_order_of_their_sources() {
        let order = order(&[(7, 17..20), (7, 10..13), (0, 13..14), (2, 14..17)]).unwrap();
        let all = [13, 14, 15, 16, 10, 11, 12, 17, 18, 19];
        for (start, end) in (0..10).flat_map(|start| (start + 1..=10).map(move |end| (start, end))) {
            assert_eq!(Vec::from_iter(order.positions(10 + start..10 + end).flatten()), all[start..end]);
        }
    }

    #[test]
    fn spans_that_miss_or_repeat_a_state_make_no_order() {
        for [first, second] in
            [[11..15, 15..20], [10..14, 15..20], [10..15, 15..19], [10..16, 15..19], [10..15, 15..21]]
        {
            assert!(order(&[(0, first), (1, second)]).is_none());
        }
    }
}
