//! The fair-cycle search on tiny graphs, and against brute force on random ones.

use std::ops::ControlFlow;

use super::budget;
use crate::search::masks::RequirementMasks;
use crate::search::space::{
    Batch, Demand, Duties, Ending, Event, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};
use crate::search::trim::Trim;
use crate::search::{FairGraph, Graph, NodeId, Watch, components, explore};

/// A set of nodes, one bit each.
type Nodes = u64;

const ALL: Nodes = !0;

/// A graph that starts at node 0. A predicate's number is the set of nodes where it holds.
#[derive(Clone, Debug, Default)]
struct Tiny {
    /// (source, label, target).
    edges: Vec<(u64, u32, u64)>,
    /// (node, label): enabled without an edge.
    enabled: Vec<(u64, u32)>,
    fairness: Fairness,
}

fn has(nodes: Nodes, node: u64) -> bool {
    nodes >> node & 1 == 1
}

impl Space for Tiny {
    fn bits(&self) -> usize {
        6
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&[0]);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, &node) in states.iter().enumerate() {
            self.edges.iter().filter(|edge| edge.0 == node).for_each(|edge| out.push(source, Label(edge.1), &[edge.2]));
            self.enabled.iter().filter(|at| at.0 == node).for_each(|at| out.note(source, Event::Enabled(Label(at.1))));
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        out.extend(states.iter().map(|&node| Truth::from(Ok::<_, ()>(has(predicate.0 as Nodes, node)))));
    }

    fn fairness(&self) -> Fairness {
        self.fairness.clone()
    }
}

impl Tiny {
    /// Label `k` is owed strong fairness if `strong[k]`, else weak. Later labels are owed nothing.
    fn new(edges: &[(u64, u32, u64)], strong: &[bool]) -> Self {
        let requirements = strong.iter().map(|&strong| Requirement { strong, demand: Demand::Enabled, served: None });
        let duties = (0..strong.len() as u32)
            .map(|k| Duties { enables: vec![k], takes: vec![k], ..Duties::default() })
            .collect();
        let fairness = Fairness {
            requirements: requirements.collect(),
            duties,
            idling: true,
            known_feasible: false,
            renamings: None,
        };
        Self { edges: edges.to_vec(), enabled: Vec::new(), fairness }
    }

    fn random(rng: &mut fastrand::Rng) -> Self {
        let (nodes, labels) = (rng.u64(1..=7), rng.u32(1..=5));
        let edges: Vec<_> =
            (0..rng.u64(..3 * nodes)).map(|_| (rng.u64(..nodes), rng.u32(..=labels), rng.u64(..nodes))).collect();
        let mut tiny = Self::new(&edges, &(0..labels).map(|_| rng.bool()).collect::<Vec<_>>());
        tiny.enabled = (0..rng.u8(..3)).map(|_| (rng.u64(..nodes), rng.u32(..labels))).collect();
        // Such a label makes each entry take two words.
        tiny.enabled.extend((rng.u8(..4) == 0).then_some((0, 1 << 30)));
        tiny.fairness.idling = rng.bool();
        tiny.fairness.duties[0].takes.push(rng.u32(..labels));
        tiny.fairness.requirements[0].served = (rng.u8(..4) == 0).then(|| PredicateId(rng.usize(..128)));
        for _ in 0..rng.u8(..3) {
            let demand = if rng.bool() { Demand::Always } else { Demand::Where(PredicateId(rng.usize(..128))) };
            let served = (rng.u8(..8) > 0).then(|| PredicateId(rng.usize(..128)));
            tiny.fairness.requirements.push(Requirement { strong: rng.bool(), demand, served });
        }
        tiny
    }

    /// Mostly forward edges, as a process that makes progress has.
    fn forward(rng: &mut fastrand::Rng) -> Self {
        let mut tiny = Self { edges: Vec::new(), ..Self::random(rng) };
        for source in (0..40).flat_map(|node| [node; 2]) {
            let target = if rng.u8(..8) == 0 { source - rng.u64(..=source.min(4)) } else { source + rng.u64(1..5) };
            tiny.edges.push((source, rng.u32(..3), target));
        }
        tiny
    }

    fn lasso(&self, from: Nodes, within: Nodes) -> Option<Path> {
        let budget = budget(1);
        let reached = explore(self, &[Watch::EDGES], &budget);
        let graph = Graph::new(self, &reached, &budget).unwrap();
        let [from, within] = [from, within].map(|nodes| graph.truth(PredicateId(nodes as usize)));
        FairGraph::new(&graph).lasso(&from, &within, &budget).unwrap()
    }

    /// Whether a run that visits just these nodes and labels for ever is fair, by the definition.
    fn is_fair(&self, nodes: &[u64], labels: &[u32]) -> bool {
        let duties = |label: u32| self.fairness.duties.get(label as usize).cloned().unwrap_or_default();
        let offers = self.edges.iter().map(|edge| (edge.0, edge.1)).chain(self.enabled.iter().copied());
        let is_met = |(number, requirement): (u32, &Requirement)| {
            let demands = |&node: &u64| match requirement.demand {
                Demand::Enabled => offers.clone().any(|at| at.0 == node && duties(at.1).enables.contains(&number)),
                Demand::Where(predicate) => has(predicate.0 as Nodes, node),
                Demand::Always => true,
            };
            let is_owed = if requirement.strong { nodes.iter().any(demands) } else { nodes.iter().all(demands) };
            !is_owed
                || labels.iter().any(|&label| duties(label).takes.contains(&number))
                || requirement.served.is_some_and(|goal| nodes.iter().any(|&node| has(goal.0 as Nodes, node)))
        };
        (self.fairness.idling || !labels.is_empty()) && (0..).zip(&self.fairness.requirements).all(is_met)
    }

    fn closure(&self, start: Nodes, within: Nodes) -> Nodes {
        let step = |nodes| self.edges.iter().filter(|e| has(nodes, e.0)).fold(nodes, |all, e| all | 1 << e.2) & within;
        (0..7).fold(start & within, |nodes, _| step(nodes))
    }

    /// Tries every set of nodes as the one that a run visits for ever.
    fn has_fair_run(&self, from: Nodes, within: Nodes) -> bool {
        let allowed = self.closure(self.closure(1, ALL) & from, within);
        (1..128).filter(|set| set & !allowed == 0).any(|set| {
            let nodes: Vec<_> = (0..7).filter(|&node| has(set, node)).collect();
            let labels: Vec<_> = self.edges.iter().filter(|e| has(set, e.0) && has(set, e.2)).map(|e| e.1).collect();
            nodes.iter().all(|node| self.closure(1 << node, set) == set) && self.is_fair(&nodes, &labels)
        })
    }

    fn assert_is_witness(&self, path: &Path, from: Nodes, within: Nodes) {
        let Ending::Loop { start, fair: true } = path.ending else { panic!("not a fair lasso: {path:?}") };
        let nodes: Vec<_> = path.states.iter().map(|state| state[0]).collect();
        let labels: Vec<_> = path.labels.iter().map(|label| label.0).collect();
        assert!(nodes[0] == 0 && nodes[start] == nodes[labels.len()], "{self:?} {path:?}");
        assert!((0..labels.len()).all(|k| self.edges.contains(&(nodes[k], labels[k], nodes[k + 1]))));
        assert!((0..=start).any(|k| has(from, nodes[k]) && nodes[k..].iter().all(|&node| has(within, node))));
        assert!(self.is_fair(&nodes[start..], &labels[start..]), "{self:?} {path:?}");
    }
}

#[test]
fn weak_fairness_allows_dodging_a_step_that_strong_fairness_forces() {
    let edges = [(0, 0, 1), (1, 0, 0), (1, 1, 2)];
    let lasso = Tiny::new(&edges, &[false, false]).lasso(ALL, 0b011).unwrap();
    assert_eq!((lasso.states, lasso.ending), (vec![vec![0], vec![1], vec![0]], Ending::Loop { start: 0, fair: true }));
    assert!(Tiny::new(&edges, &[false, true]).lasso(ALL, 0b011).is_none());
}

#[test]
fn a_step_that_changes_nothing_counts_as_taken() {
    let lasso = Tiny::new(&[(0, 0, 0), (0, 0, 1)], &[false]).lasso(ALL, 0b01).unwrap();
    assert_eq!(lasso.labels, [Label(0)]);
}

#[test]
fn idling_is_fair_only_where_nothing_is_owed() {
    let lasso = Tiny::new(&[(0, 0, 1), (1, 1, 2)], &[false]).lasso(ALL, 0b011).unwrap();
    assert_eq!((lasso.labels.len(), lasso.ending), (1, Ending::Loop { start: 1, fair: true }));
}

#[test]
fn a_fair_cycle_is_found_inside_an_unfair_component() {
    let tiny = Tiny::new(&[(0, 0, 1), (1, 0, 2), (2, 0, 1), (2, 0, 0), (0, 1, 3)], &[false, true]);
    let lasso = tiny.lasso(ALL, 0b111).unwrap();
    assert_eq!(lasso.states, [[0], [1], [2], [1]]);
}

#[test]
fn random_graphs_agree_with_brute_force() {
    let mut with_lasso = 0;
    for seed in 0..4000 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (tiny, from, within) = (Tiny::random(rng), rng.u64(..128), rng.u64(..128) | rng.u64(..128));
        let lasso = tiny.lasso(from, within);
        assert_eq!(lasso.is_some(), tiny.has_fair_run(from, within), "seed {seed}: {tiny:?}");
        lasso.inspect(|path| tiny.assert_is_witness(path, from, within)).inspect(|_| with_lasso += 1);
    }
    assert!((500..3500).contains(&with_lasso), "{with_lasso} graphs had a lasso, so one answer is hardly tested");
}

#[test]
fn trimming_changes_no_component() {
    let mut with_parts = 0;
    for seed in 0..1500 {
        let (rng, budget) = (&mut fastrand::Rng::with_seed(seed), budget(1));
        let tiny = Tiny::forward(rng);
        let reached = explore(&tiny, &[Watch::EDGES], &budget);
        let graph = Graph::new(&tiny, &reached, &budget).unwrap();
        let sets = [rng.usize(..), rng.usize(..) | rng.usize(..) | rng.usize(..)];
        let ([from, within], fair) = (sets.map(|nodes| graph.truth(PredicateId(nodes))), FairGraph::new(&graph));
        let parts = |trim_threshold| components::fair_parts(&fair, &from, &within, trim_threshold, &budget).unwrap();
        let plain = parts(usize::MAX);
        assert!([0, 2].map(parts).iter().all(|trimmed| *trimmed == plain), "seed {seed}: {tiny:?}");
        with_parts += usize::from(plain.is_some());
    }
    assert!(with_parts > 300, "only {with_parts} graphs had a fair component");
}

/// A node that stays open changes no verdict, and would show only as a slower search.
#[test]
fn trimming_closes_just_the_nodes_without_an_open_target() {
    let mut closed = 0;
    for seed in 0..400 {
        let (rng, budget) = (&mut fastrand::Rng::with_seed(seed), budget(1));
        let tiny = Tiny::forward(rng);
        let reached = explore(&tiny, &[Watch::EDGES], &budget);
        let graph = Graph::new(&tiny, &reached, &budget).unwrap();
        let masks = RequirementMasks::new(&FairGraph::new(&graph));
        let (mut trim, mut is_open) = (Trim::new(&graph, &masks, |_| true, &budget).unwrap(), vec![true; graph.len()]);
        for _ in 0..4 {
            for node in [(); 5].map(|()| rng.usize(..graph.len())) {
                is_open[node] = false;
                trim.close(node as NodeId);
            }
            let mut expected = is_open.clone();
            for node in (0..graph.len()).flat_map(|_| 0..graph.len() as NodeId) {
                let leads_on = graph.edges(node).any(|(_, target)| expected[target as usize]);
                expected[node as usize] &= leads_on || !masks.forbids_idling(&graph.row(node));
            }
            for _ in 0..graph.len() {
                trim.run(&budget, |node| (is_open[node as usize], closed) = (false, closed + 1)).unwrap();
            }
            assert_eq!(is_open, expected, "seed {seed}");
        }
    }
    assert!(closed > 1000, "only {closed} nodes were closed");
}

/// Only the first requirements have a bit, so the same graph with its requirements further on is judged by counting.
#[test]
fn the_bits_of_starved_requirements_change_no_component() {
    for seed in 0..1500 {
        let (rng, budget) = (&mut fastrand::Rng::with_seed(seed), budget(1));
        let mut tiny = if rng.bool() { Tiny::forward(rng) } else { Tiny::random(rng) };
        let reached = explore(&tiny, &[Watch::EDGES], &budget);
        let parts = [0, 61, 3].map(|more| {
            let unused = Requirement { strong: false, demand: Demand::Enabled, served: None };
            tiny.fairness.requirements.splice(..0, vec![unused; more]);
            for Duties { enables, takes, .. } in &mut tiny.fairness.duties {
                enables.iter_mut().chain(takes).for_each(|requirement| *requirement += more as u32);
            }
            let (graph, all) = (Graph::new(&tiny, &reached, &budget).unwrap(), vec![true; reached.len()]);
            FairGraph::new(&graph).fair_parts(&all, &all, &budget).unwrap()
        });
        assert!(parts[0] == parts[1] && parts[1] == parts[2], "seed {seed}: {tiny:?}");
    }
}
