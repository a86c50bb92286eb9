//! Graphs of several blocks: their rows against the space, and their components with and without trimming.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::budget;
use crate::options::Options;
use crate::search::space::{Batch, Demand, Duties, Event, Fairness, Label, PredicateId, Requirement, Space, Truth};
use crate::search::{Budget, FairGraph, Graph, NodeId, StopReason, Watch, components, explore};

/// Too large to share a word with a target.
const WIDE: u32 = 1 << 30;

/// By node: labels with their targets, and after them those that are enabled without one. Node 0 is initial.
struct Listed(Vec<Vec<(u32, Option<u64>)>>);

impl Listed {
    /// A tree with more edges forwards, and a few back.
    fn random(len: u64, is_even: bool, is_wide: bool, rng: &mut fastrand::Rng) -> Self {
        let row = |node: u64| {
            let back = (rng.u8(..40) == 0).then(|| node >> rng.u8(..4));
            let more = (0..if is_even { 1 } else { rng.u64(..8) }).map(|_| node + rng.u64(1..300));
            let targets: Vec<_> = more.chain([2 * node + 1, 2 * node + 2]).filter(|&target| target < len).collect();
            let mut row: Vec<_> = targets.into_iter().chain(back).map(|target| (rng.u32(..3), Some(target))).collect();
            row.extend((rng.u8(..200) > 0).then(|| (rng.u32(..2), None)));
            let least = if is_even { 4 } else { 0 }.max(row.len());
            row.resize(least, (if is_wide { WIDE } else { 2 }, None));
            row.extend((is_wide && !is_even && rng.u8(..50) == 0).then_some((WIDE, None)));
            row
        };
        Self((0..len).map(row).collect())
    }

    fn assert_is(&self, graph: &Graph<'_>) {
        assert_eq!(graph.len(), self.0.len());
        let number = |node: NodeId| graph.reached.state(node as usize)[0];
        for node in 0..graph.len() as NodeId {
            let row: Vec<_> = graph.enabled(node).map(|(label, target)| (label.0, target.map(number))).collect();
            assert_eq!(row, self.0[number(node) as usize]);
        }
    }
}

impl Space for Listed {
    fn bits(&self) -> usize {
        40
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&[0]);
    }

    /// The first entry of each state, then the second, and so on.
    fn expand(&self, states: &[u64], out: &mut Batch) {
        let rows: Vec<_> = states.iter().map(|&node| &self.0[node as usize]).collect();
        for column in 0..rows.iter().map(|row| row.len()).max().unwrap_or(0) {
            for (source, row) in rows.iter().enumerate().rev() {
                match row.get(column) {
                    Some(&(label, Some(target))) => out.push(source, Label(label), &[target]),
                    Some(&(label @ 0, None)) => out.note(source, Event::Fault(Label(label))),
                    Some(&(label, None)) => out.note(source, Event::Enabled(Label(label))),
                    None => {}
                }
            }
        }
    }

    fn test(&self, _: PredicateId, _: &[u64], _: &mut Vec<Truth>) {
        unreachable!("it has no predicates");
    }

    fn fairness(&self) -> Fairness {
        let requirements = [false, true].map(|strong| Requirement { strong, demand: Demand::Enabled, served: None });
        let duties = (0..2).map(|k| Duties { enables: vec![k], takes: vec![k], ..Duties::default() }).collect();
        Fairness { requirements: requirements.into(), duties, idling: true, known_feasible: false, renamings: None }
    }
}

#[test]
fn rows_of_every_format_are_kept_and_trimmed_alike() {
    let (mut formats, mut fair_nodes) = (BTreeSet::new(), 0);
    for (seed, len) in (0..).zip([2048, 3008, 3333, 4096, 5000, 6000, 7000, 9000]) {
        let (rng, budget) = (&mut fastrand::Rng::with_seed(seed), budget(1 + seed as usize % 3));
        let space = Listed::random(len, seed % 2 == 0, seed % 4 >= 2, rng);
        let reached = explore(&space, &[Watch::EDGES], &budget);
        let graph = Graph::new(&space, &reached, &budget).unwrap();
        space.assert_is(&graph);
        let blocks = graph.blocks[..graph.len() / 1024].iter();
        formats.extend(blocks.map(|block| (block.stride == 0, block.target_bits == 0)));
        let (from, within): (Vec<_>, Vec<_>) = (0..len).map(|_| (rng.bool(), rng.u8(..4) > 0)).unzip();
        let fair = FairGraph::new(&graph);
        let parts = |trim_threshold| components::fair_parts(&fair, &from, &within, trim_threshold, &budget).unwrap();
        let plain = parts(usize::MAX);
        assert!([0, 100].map(parts).iter().all(|trimmed| *trimmed == plain), "seed {seed}");
        fair_nodes += plain.iter().flatten().filter(|&&part| part != u32::MAX).count();
    }
    assert!(formats.len() == 4 && fair_nodes > 20, "{fair_nodes} fair nodes, in the formats {formats:?}");
}

#[test]
fn edges_make_way_for_states_and_for_a_late_fan_out() {
    let tree = |node: u64| [1, 2, 1, 2, 1, 2].map(|child| (0, Some((2 * node + child) % 30_000))).to_vec();
    for fan_out in [0, 50_000] {
        let mut space = Listed((0..30_000).map(tree).collect());
        space.0[29_999].resize(6 + fan_out, (0, Some(7)));
        let outcomes = (1..12).map(|step| {
            let options =
                Options { memory_limit: Some(step * step * step * 6000), threads: Some(1), ..Options::default() };
            let budget = Budget::new(&options);
            let is_enough_alone = explore(&space, &[], &budget).cut.is_none();
            let reached = explore(&space, &[Watch::EDGES], &budget);
            assert!(if reached.cut.is_none() { reached.len() == 30_000 } else { !is_enough_alone }, "step {step}");
            let graph = Graph::new(&space, &reached, &budget).map(|graph| space.assert_is(&graph));
            assert!(matches!(graph, Ok(()) | Err(StopReason::Memory(_))));
            (reached.cut.is_none(), graph.is_ok())
        });
        assert_eq!(outcomes.collect::<BTreeSet<_>>(), [(false, false), (true, false), (true, true)].into());
    }
}
