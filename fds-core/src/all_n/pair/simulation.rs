//! Checks the invariant of the two-process abstraction against a concrete system without stamps.

use std::collections::HashSet;

use super::{Anchor, Kept, Pair};
use crate::all_n::explorer::{Explorer, StateId};
use crate::all_n::shape::Shape;
use crate::all_n::tests::Concrete;
use crate::interp::Stepper;
use crate::ir::Value;
use crate::space::Event;

/// Panics unless, for every pair, each concrete step has an image and each deadlock is flagged. Returns the number of
/// steps.
pub(in crate::all_n) fn follow(shape: &Shape, anchor: Anchor, concrete: &Concrete<'_>) -> usize {
    let explorer = Explorer::new(Pair::new(shape, anchor).unwrap()).unwrap();
    let (known, size, mut steps) = (&mut *explorer.known(), concrete.size, 0);
    let pairs: Vec<_> = (0..size).flat_map(|b| (0..b).map(move |a| [a, b])).collect();
    let pairs: Vec<_> = pairs.into_iter().filter(|pair| anchor != Anchor::Last || pair[1] == size - 1).collect();
    let mut pending = Vec::new();
    for cells in concrete.initial() {
        let image =
            |&pair| explorer.roots.iter().copied().find(|&id| known.abstraction.covers(id, concrete, &cells, pair));
        let images: Vec<_> = pairs.iter().map(|pair| image(pair).expect("an initial image")).collect();
        pending.push((cells, images));
    }
    let mut seen = HashSet::new();
    while let Some((cells, images)) = pending.pop() {
        let expansions: Vec<_> = images.iter().map(|&id| known.expansion(id).clone()).collect();
        assert_eq!(known.obstacle, None);
        let successors = Stepper::at(&concrete.instance, &cells).successors();
        let is_stuck =
            successors.iter().all(|(_, next)| next.as_ref() == Ok(&cells)) && !concrete.instance.all_done(&cells);
        assert!(!is_stuck || expansions.iter().all(|each| each.events.contains(&Event::Deadlock)), "{cells:?}");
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
        let edges = [0, a, a + 1, b, b + 1, concrete.size, concrete.size + 1, Value::MAX];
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
