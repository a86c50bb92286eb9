//! The automaton and the product against direct evaluation, on random formulas.

use std::ops::ControlFlow;

use fastrand::Rng;

use super::counterexample;
use super::lasso::Lasso;
use crate::decide::Formula;
use crate::options::Options;
use crate::search::space::{
    Batch, Demand, Duties, Ending, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};
use crate::search::{Budget, FairGraph, Graph, Watch, explore};

const ATOMS: usize = 3;

/// A graph from state 0. Predicate `k` is bit `k` of a state's valuation.
struct Toy {
    valuations: Vec<u8>,
    /// (source, label, target).
    edges: Vec<(u64, u32, u64)>,
    fairness: Fairness,
}

impl Space for Toy {
    fn bits(&self) -> usize {
        8
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&[0]);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, &state) in states.iter().enumerate() {
            self.edges
                .iter()
                .filter(|edge| edge.0 == state)
                .for_each(|edge| out.push(source, Label(edge.1), &[edge.2]));
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        out.extend(states.iter().map(|&state| Truth::from(Ok::<_, ()>(self.holds(predicate, state)))));
    }

    fn fairness(&self) -> Fairness {
        self.fairness.clone()
    }
}

impl Toy {
    fn holds(&self, predicate: PredicateId, state: u64) -> bool {
        self.valuations[state as usize] >> predicate.0 & 1 == 1
    }

    fn satisfies(&self, formula: &Formula<PredicateId>, states: &[u64], start: usize) -> bool {
        let atom = |&atom: &PredicateId, position: usize| self.holds(atom, states[position]);
        Lasso { len: states.len(), start, atom: &atom }.values(formula)[0]
    }

    /// Whether the formula has a counterexample, which must be a real one.
    fn refutes(&self, fair: &FairGraph<'_>, formula: &Formula<PredicateId>, budget: &Budget) -> bool {
        let Some(Path { states, labels, ending }) = counterexample(fair, formula, budget).unwrap() else {
            return false;
        };
        let (states, Ending::Loop { start, .. }) = (states.concat(), ending) else { panic!("no lasso") };
        assert_eq!((states[0], states[start]), (0, states[labels.len()]));
        assert!(labels.iter().zip(states.windows(2)).all(|(label, s)| self.edges.contains(&(s[0], label.0, s[1]))));
        assert!(!self.satisfies(formula, &states[..labels.len().max(start + 1)], start), "{formula:?}");
        true
    }

    fn with_graph(&self, work: impl FnOnce(&FairGraph<'_>, &Budget)) {
        let budget = Budget::new(&Options::default());
        let reached = explore(self, &[Watch::EDGES], &budget);
        work(&FairGraph::new(&Graph::new(self, &reached, &budget).unwrap()), &budget);
    }
}

fn atom(number: usize) -> Box<Formula<PredicateId>> {
    Formula::Atom(PredicateId(number)).into()
}

fn random_formula(rng: &mut Rng, depth: usize) -> Box<Formula<PredicateId>> {
    if depth == 0 || rng.u8(..8) == 0 {
        return atom(rng.usize(..ATOMS));
    }
    let (f, g) = (random_formula(rng, depth - 1), random_formula(rng, depth - 1));
    Box::new(match rng.u8(..7) {
        0 => Formula::Not(f),
        1 => Formula::And(f, g),
        2 => Formula::Or(f, g),
        3 => Formula::Always(f),
        4 => Formula::Eventually(f),
        _ => Formula::Until(f, g),
    })
}

/// Three labels, each weakly or strongly fair, and perhaps a justice or compassion requirement over states.
fn random_system(rng: &mut Rng) -> Toy {
    let len = rng.u64(2..7);
    let edges = (0..rng.u64(len..3 * len)).map(|edge| (edge % len, rng.u32(..3), rng.u64(..len))).collect();
    let owed = |_| Requirement { strong: rng.bool(), demand: Demand::Enabled, served: None };
    let mut requirements: Vec<_> = (0..3).map(owed).collect();
    let demand = if rng.bool() { Demand::Always } else { Demand::Where(PredicateId(3)) };
    requirements.extend(rng.bool().then_some(Requirement { strong: true, demand, served: Some(PredicateId(4)) }));
    let duties = (0..rng.u32(2..=3))
        .map(|label| Duties { enables: vec![label], takes: vec![label], ..Duties::default() })
        .collect();
    let fairness = Fairness { requirements, duties, idling: rng.bool(), known_feasible: false, renamings: None };
    Toy { valuations: (0..len).map(|_| rng.u8(..)).collect(), edges, fairness }
}

#[test]
fn direct_evaluation_goes_round_the_loop() {
    // Positions 0, then 1 2 3 for ever. Atom 0 holds at 2 and 3, and atom 1 at 1.
    let value = |atom: &PredicateId, position: usize| [[2, 3].as_slice(), &[1]][atom.0].contains(&position);
    let lasso = Lasso { len: 4, start: 1, atom: &value };
    assert_eq!(lasso.values(&Formula::Until(atom(0), atom(1))), [false, true, true, true]);
    assert_eq!(lasso.values(&Formula::Always(Formula::Or(atom(0), atom(1)).into())), [false, true, true, true]);
    assert_eq!(lasso.values(&Formula::Eventually(Formula::Always(atom(0)).into())), [false; 4]);
}

#[test]
fn random_formulas_on_random_lassos_agree_with_direct_evaluation() {
    let (mut rng, mut refuted) = (Rng::with_seed(1), 0);
    for _ in 0..300 {
        let len = rng.u64(1..8);
        let start = rng.u64(..len);
        let edges = (0..len).map(|state| (state, 0, if state + 1 == len { start } else { state + 1 })).collect();
        let toy = Toy { valuations: (0..len).map(|_| rng.u8(..)).collect(), edges, fairness: Fairness::default() };
        toy.with_graph(|fair, budget| {
            for _ in 0..10 {
                let formula = random_formula(&mut rng, 4);
                let holds = toy.satisfies(&formula, &Vec::from_iter(0..len), start as usize);
                assert_eq!(toy.refutes(fair, &formula, budget), !holds, "{formula:?} on {:?}", toy.valuations);
                refuted += usize::from(!holds);
            }
        });
    }
    assert!((1000..2000).contains(&refuted), "{refuted} of 3000");
}

#[test]
fn response_as_a_formula_agrees_with_the_search_for_response() {
    let formula =
        Formula::Always(Formula::Or(Formula::Not(atom(0)).into(), Formula::Eventually(atom(1)).into()).into());
    let (mut rng, mut refuted) = (Rng::with_seed(2), 0);
    for _ in 0..1500 {
        let toy = random_system(&mut rng);
        toy.with_graph(|fair, budget| {
            let waiting: Vec<_> = fair.graph.truth(PredicateId(1)).into_iter().map(|q| !q).collect();
            let starves = fair.lasso(&fair.graph.truth(PredicateId(0)), &waiting, budget).unwrap().is_some();
            assert_eq!(toy.refutes(fair, &formula, budget), starves, "{:?} {:?}", toy.edges, toy.fairness);
            refuted += usize::from(starves);
        });
    }
    assert!((100..1400).contains(&refuted), "{refuted} of 1500");
}

#[test]
fn a_formula_or_its_negation_fails_exactly_where_some_run_is_fair() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..500 {
        let (toy, formula) = (random_system(&mut rng), random_formula(&mut rng, 3));
        toy.with_graph(|fair, budget| {
            let fails = toy.refutes(fair, &formula, budget) | toy.refutes(fair, &Formula::Not(formula.clone()), budget);
            assert_eq!(fails, fair.fair_run(budget).unwrap().is_some(), "{formula:?}");
        });
    }
}
