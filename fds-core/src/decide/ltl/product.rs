//! The product of an explored system with a formula's automaton, as one more space.
//!
//! A state is a node of the system's graph, with the automaton's state after reading that node. Label 0 is the system
//! idling, which the automaton must follow like any step; the system's labels are one greater here.

use std::ops::ControlFlow;

use super::automaton::Automaton;
use crate::decide::Formula;
use crate::search::space::{
    Batch, Demand, Duties, Ending, Event, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};
use crate::search::{Budget, FairGraph, Graph, NodeId, StopReason, Watch, explore};
use crate::util::intern::Interner;

const IDLE: Label = Label(0);

/// A fair lasso of the system that does not satisfy the formula, if there is one.
pub(crate) fn counterexample(
    system: &FairGraph<'_>,
    formula: &Formula<PredicateId>,
    budget: &Budget,
) -> Result<Option<Path>, StopReason> {
    let _lease = budget.lease(system.graph.len() * (4 + formula.atoms().len()))?;
    let product = Product::new(system, formula, budget)?;
    let reached = explore(&product, &[Watch::EDGES], budget);
    let lasso = FairGraph::new(&Graph::new(&product, &reached, budget)?).fair_run(budget)?;
    Ok(lasso.map(|lasso| product.project(&lasso)))
}

struct Product<'a> {
    system: &'a FairGraph<'a>,
    automaton: Automaton,
    /// For each node, the number of its valuation of the atoms.
    letters: Vec<u32>,
    /// The low bits of a state, which hold the automaton's.
    shift: u32,
    /// The predicate of the first accepting set. Those of the system's fairness come before it.
    first_set: usize,
}

impl<'a> Product<'a> {
    fn new(system: &'a FairGraph<'a>, formula: &Formula<PredicateId>, budget: &Budget) -> Result<Self, StopReason> {
        let (graph, mut truths) = (system.graph, Interner::default());
        // Atoms that agree everywhere become one.
        let formula = formula.map(&mut |&atom| truths.intern(&graph.truth(atom)) as usize);
        let (mut alphabet, mut letter) = (Interner::default(), Vec::new());
        let mut read = |node: usize| {
            letter.clear();
            letter.extend((0..truths.len() as u32).map(|atom| truths.get(atom)[node]));
            alphabet.intern(&letter)
        };
        let mut letters: Vec<_> = (0..graph.len()).map(&mut read).collect();

        // The letters are sorted, so that the automaton does not depend on how the nodes happen to be numbered.
        let mut sorted: Vec<_> = (0..alphabet.len() as u32).map(|letter| alphabet.get(letter)).collect();
        sorted.sort_unstable();
        let rank = |letter| sorted.partition_point(|other| *other < alphabet.get(letter)) as u32;
        let ranks: Vec<_> = (0..alphabet.len() as u32).map(rank).collect();
        letters.iter_mut().for_each(|letter| *letter = ranks[*letter as usize]);

        let automaton = Automaton::refuting(&formula, &sorted, budget)?;
        let shift = automaton.len().next_power_of_two().ilog2();
        Ok(Self { system, automaton, letters, shift, first_set: first_unused_predicate(&system.fairness) })
    }

    fn split(&self, state: u64) -> (NodeId, u32) {
        ((state >> self.shift) as NodeId, (state & ((1 << self.shift) - 1)) as u32)
    }

    /// The states in which the system has arrived at a node, with the automaton coming from `before`.
    fn arrivals(&self, before: u32, node: NodeId) -> impl Iterator<Item = u64> {
        let afters = self.automaton.successors(before, self.letters[node as usize]);
        afters.iter().map(move |&after| u64::from(node) << self.shift | u64::from(after))
    }

    fn system_state(&self, state: u64) -> &[u64] {
        self.system.graph.reached.state(self.split(state).0 as usize)
    }

    /// The system's part of a lasso. No formula can tell whether a run idles for a while, so that is left out.
    fn project(&self, lasso: &Path) -> Path {
        let Ending::Loop { start, .. } = lasso.ending else { unreachable!("a fair run is a lasso") };
        let mut start = lasso.labels[..start].iter().filter(|&&label| label != IDLE).count();
        let (mut states, mut labels) = (vec![self.system_state(lasso.states[0][0]).to_vec()], Vec::new());
        for (label, state) in lasso.labels.iter().zip(&lasso.states[1..]).filter(|(label, _)| **label != IDLE) {
            labels.push(Label(label.0 - 1));
            states.push(self.system_state(state[0]).to_vec());
        }
        // The system may enter its loop before the automaton does.
        while let Some(last) = labels.len().checked_sub(1).filter(|&last| 0 < start && start <= last)
            && (labels[start - 1], &states[start - 1]) == (labels[last], &states[last])
        {
            labels.pop();
            states.pop();
            start -= 1;
        }
        Path { states, labels, ending: Ending::Loop { start, fair: true } }
    }
}

fn first_unused_predicate(fairness: &Fairness) -> usize {
    let demanded = fairness.requirements.iter().filter_map(|requirement| match requirement.demand {
        Demand::Where(predicate) => Some(predicate),
        Demand::Enabled | Demand::Always => None,
    });
    let served = fairness.requirements.iter().filter_map(|requirement| requirement.served);
    demanded.chain(served).max().map_or(0, |last| last.0 + 1)
}

impl Space for Product<'_> {
    fn bits(&self) -> usize {
        (self.shift + self.letters.len().next_power_of_two().ilog2()) as usize
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let nodes = 0..self.system.graph.reached.initial_len() as NodeId;
        let _ = nodes.flat_map(|node| self.arrivals(Automaton::START, node)).try_for_each(|state| visit(&[state]));
    }

    /// What the system has enabled stays enabled where the automaton cannot follow, or runs would be fair by its doing.
    fn expand(&self, states: &[u64], out: &mut Batch) {
        let graph = self.system.graph;
        for (source, &state) in states.iter().enumerate() {
            let (node, before) = self.split(state);
            if self.system.fairness.idling {
                self.arrivals(before, node).for_each(|target| out.push(source, IDLE, &[target]));
            }
            for (label, target) in graph.enabled(node) {
                let (label, edges) = (Label(label.0 + 1), out.labels.len());
                if let Some(target) = target {
                    self.arrivals(before, target).for_each(|target| out.push(source, label, &[target]));
                }
                if out.labels.len() == edges {
                    out.note(source, Event::Enabled(label));
                }
            }
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let Some(set) = predicate.0.checked_sub(self.first_set) else {
            let states: Vec<_> = states.iter().flat_map(|&state| self.system_state(state)).copied().collect();
            return self.system.graph.space.test(predicate, &states, out);
        };
        let is_in_set = |&state: &u64| self.automaton.is_in_set(self.split(state).1, set);
        out.extend(states.iter().map(|state| if is_in_set(state) { Truth::True } else { Truth::False }));
    }

    fn fairness(&self) -> Fairness {
        let Fairness { mut requirements, mut duties, .. } = self.system.fairness.clone();
        requirements.extend((0..self.automaton.accepting_sets()).map(|set| Requirement {
            strong: false,
            demand: Demand::Always,
            served: Some(PredicateId(self.first_set + set)),
        }));
        duties.insert(IDLE.0 as usize, Duties::default());
        Fairness { requirements, duties, idling: false, known_feasible: false, renamings: None }
    }
}
