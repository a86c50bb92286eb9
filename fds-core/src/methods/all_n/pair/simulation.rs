//! Checks the invariant of the two-process abstraction against a concrete system without stamps.

use std::collections::HashSet;
use std::ops::Range;

use super::{Anchor, Kept, Pair};
use crate::methods::all_n::explorer::{Explorer, StateId};
use crate::methods::all_n::shape::Shape;
use crate::methods::all_n::tests::{Concrete, Expressions};
use crate::program::interp::Stepper;
use crate::program::ir::Value;
use crate::search::space::Event;

/// Panics unless, for every pair, each concrete step has an image, each fault and deadlock is flagged, and the
/// invariants can have their concrete values. Returns the number of steps.
pub(in crate::methods::all_n) fn follow(shape: &Shape, anchor: Anchor, concrete: &Concrete<'_>) -> usize {
    let explorer = Explorer::new(Pair::new(shape, anchor).unwrap()).unwrap();
    let (known, size, mut steps) = (&mut *explorer.cache(), concrete.size, 0);
    let Range { start, end } = concrete.indices();
    let pairs = (start..end).flat_map(|b| (start..b).map(move |a| [a, b]));
    let pairs: Vec<_> = pairs
        .filter(|&[a, b]| (anchor != Anchor::First || a == start) && (anchor != Anchor::Last || b == end - 1))
        .collect();
    let mut pending = Vec::new();
    for cells in concrete.initial() {
        let image =
            |&pair| explorer.roots.iter().copied().find(|&id| known.abstraction.covers(id, concrete, &cells, pair));
        let images: Vec<_> = pairs.iter().map(|pair| image(pair).expect("an initial image")).collect();
        pending.push((cells, images));
    }
    let (mut seen, mut expressions) = (HashSet::new(), Expressions::new(concrete));
    while let Some((cells, images)) = pending.pop() {
        let expansions: Vec<_> = images.iter().map(|&id| known.expansion(id).clone()).collect();
        assert_eq!(known.obstacle, None);
        let successors = Stepper::at(&concrete.instance, &cells).successors();
        let is_stuck =
            successors.iter().all(|(_, next)| next.as_ref() == Ok(&cells)) && !concrete.instance.all_done(&cells);
        let events = || expansions.iter().flat_map(|each| &each.events);
        assert!(!is_stuck || events().any(|event| *event == Event::Deadlock), "{cells:?}");
        for (&id, expansion) in images.iter().zip(&expansions).filter(|_| is_stuck) {
            let is_finished = known.abstraction.is_finished(&known.abstraction.states[id as usize]);
            assert!(
                (anchor == Anchor::Free && is_finished) || expansion.events.contains(&Event::Deadlock),
                "{cells:?}"
            );
        }
        if anchor == Anchor::Free {
            let can_fail = successors.iter().any(|(_, next)| next.is_err());
            assert!(!can_fail || events().any(|event| matches!(event, Event::Fault(_))), "{cells:?}");
            expressions.check(&mut known.abstraction, &cells, &images).expect("pairs have no wishes");
        }
        for next in successors.into_iter().filter_map(|(_, next)| next.ok()) {
            let images = pairs.iter().zip(&images).zip(&expansions).map(|((&pair, &id), expansion)| {
                let mut targets = [id].into_iter().chain(expansion.edges.iter().map(|&(_, target)| target));
                let image = targets.find(|&target| known.abstraction.covers(target, concrete, &next, pair));
                image.unwrap_or_else(|| panic!("N = {size}: {cells:?} to {next:?} has no image for {pair:?}"))
            });
            let images: Vec<_> = images.collect();
            steps += 1;
            pending.extend(seen.insert(next.clone()).then_some((next, images)));
        }
    }
    steps
}

impl Pair<'_> {
    /// Whether a state stands for these cells, as the pair sees them.
    fn covers(&self, id: StateId, concrete: &Concrete<'_>, cells: &[Value], pair: [Value; 2]) -> bool {
        let ([a, b], state) = (pair, &self.states[id as usize]);
        let Range { start, end } = concrete.indices();
        let edges = [start, a, a + 1, b, b + 1, end, end + 1, Value::MAX];
        self.shape.fields.iter().enumerate().rev().all(|(id, field)| {
            let sized = field.sorts().count();
            state[self.layout.firsts[id]..self.layout.firsts[id + 1]].iter().enumerate().all(|(at, kept)| {
                let members: Vec<_> = (0..sized).rev().map(|axis| pair[at >> axis & 1]).collect();
                let value = concrete.value(cells, id, at >> sized, &members);
                match *kept {
                    Kept::Known(known) => known == value,
                    Kept::Place(place) => (edges[usize::from(place)]..edges[usize::from(place) + 1]).contains(&value),
                }
            })
        })
    }
}
