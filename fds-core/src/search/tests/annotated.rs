//! The search of graphs whose edges rename or incur, against the plain search of their unfoldings.

use std::ops::ControlFlow;

use super::budget;
use crate::search::renamings::{Renamings, Subject};
use crate::search::space::{
    Batch, Demand, Duties, Ending, Event, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};
use crate::search::{FairGraph, Graph, Watch, explore};

/// The real name of each name of a node.
type Frame = Vec<usize>;

/// An edge, or without a target a label that is only enabled. Its label is its position among the edges.
#[derive(Clone, Debug)]
struct Edge {
    source: usize,
    target: Option<usize>,
    renaming: Vec<usize>,
    duties: Duties,
}

/// A quotient that starts at node 0. Requirements and predicates are numbered by kind and then by name.
#[derive(Clone, Debug)]
struct Quotient {
    /// With one name it has no renamings.
    names: usize,
    edges: Vec<Edge>,
    requirements: Vec<(Subject, Requirement)>,
    /// Each predicate, with a bit for each node in which it holds. The first two kinds are the sides of the response.
    predicates: Vec<(Subject, u8)>,
    idling: bool,
}

fn renamed(subject: Subject, frame: &[usize]) -> Subject {
    Subject { name: subject.name.map(|name| frame[name as usize] as u32), ..subject }
}

fn position<T>(all: &[(Subject, T)], subject: Subject) -> usize {
    all.iter().position(|each| each.0 == subject).unwrap()
}

fn inverse(frame: &[usize]) -> Frame {
    (0..frame.len()).map(|real| frame.iter().position(|&each| each == real).unwrap()).collect()
}

/// The frame of an edge's target.
fn carried(frame: &[usize], renaming: &[usize]) -> Frame {
    inverse(renaming).into_iter().map(|name| frame[name]).collect()
}

impl Quotient {
    fn random(rng: &mut fastrand::Rng) -> Self {
        let (names, nodes) = (rng.usize(1..=3), rng.usize(1..=5));
        let subjects = |kind: u32, is_named: bool| -> Vec<_> {
            (0..if is_named { names } else { 1 })
                .map(|n| Subject { kind, name: is_named.then_some(n as u32) })
                .collect()
        };
        let (mut predicates, mut requirements, is_named) = (Vec::new(), Vec::new(), rng.bool());
        predicates.extend(subjects(0, is_named).into_iter().map(|subject| (subject, rng.u8(..))));
        predicates
            .extend(subjects(1, is_named).into_iter().map(|subject| (subject, rng.u8(..) & rng.u8(..) & rng.u8(..))));
        for kind in 0..rng.u32(1..=3) {
            let (strong, is_named, style) = (rng.bool(), rng.u8(..4) > 0, rng.u8(..10));
            for subject in subjects(kind, is_named) {
                let mut predicate = |side: u32| {
                    predicates.push((Subject { kind: 2 + 2 * kind + side, ..subject }, rng.u8(..)));
                    PredicateId(predicates.len() - 1)
                };
                let demand = [Demand::Always, Demand::Where(predicate(0)), Demand::Enabled][usize::from(style.min(2))];
                requirements.push((subject, Requirement { strong, demand, served: (style < 3).then(|| predicate(1)) }));
            }
        }
        let edge = |rng: &mut fastrand::Rng| {
            let (mut renaming, mut duties) = (Vec::from_iter(0..names), Duties::default());
            if rng.bool() {
                rng.shuffle(&mut renaming);
            }
            let [own, other, incurred] = [(); 3].map(|()| rng.u32(..requirements.len() as u32));
            let is_of_steps = requirements[own as usize].1.demand == Demand::Enabled;
            duties.enables.extend((is_of_steps && rng.u8(..6) > 0).then_some(own));
            duties.takes.extend([own].into_iter().chain((rng.u8(..6) == 0).then_some(other)));
            duties.incurs.extend((rng.u8(..3) == 0).then_some(incurred));
            Edge { source: rng.usize(..nodes), target: (rng.u8(..5) > 0).then(|| rng.usize(..nodes)), renaming, duties }
        };
        let edges = (0..rng.usize(nodes..=4 * nodes)).map(|_| edge(rng)).collect();
        Self { names, edges, requirements, predicates, idling: rng.bool() }
    }

    fn cases(&self) -> Vec<(PredicateId, PredicateId)> {
        let len = self.predicates.iter().filter(|each| each.0.kind == 0).count();
        (0..len).map(|case| (PredicateId(case), PredicateId(len + case))).collect()
    }

    /// Whether a predicate about a real name holds in a node with this frame.
    fn holds(&self, predicate: PredicateId, node: usize, frame: &[usize]) -> bool {
        let local = renamed(self.predicates[predicate.0].0, &inverse(frame));
        self.predicates[position(&self.predicates, local)].1 >> node & 1 == 1
    }

    /// Some requirements of a node with this frame, under their real names.
    fn real(&self, numbers: &[u32], frame: &[usize]) -> Vec<u32> {
        let real = |&number: &u32| position(&self.requirements, renamed(self.requirements[number as usize].0, frame));
        numbers.iter().map(|number| real(number) as u32).collect()
    }

    /// Checks by the definitions that a lasso follows the edges, breaks a case, and is fair in one period.
    fn check(&self, path: &Path, (p, q): (PredicateId, PredicateId)) {
        let Ending::Loop { start, .. } = path.ending else { panic!("it is no lasso") };
        let nodes: Vec<_> = path.states.iter().map(|state| state[0] as usize).collect();
        let edges: Vec<_> = path.labels.iter().map(|label| &self.edges[label.0 as usize]).collect();
        assert!(nodes[0] == 0 && nodes[start] == nodes[edges.len()] && (self.idling || start < edges.len()));
        assert!(edges.iter().zip(nodes.windows(2)).all(|(e, pair)| (e.source, e.target) == (pair[0], Some(pair[1]))));
        let mut frames = vec![Vec::from_iter(0..self.names)];
        edges.iter().for_each(|edge| frames.push(carried(&frames[frames.len() - 1], &edge.renaming)));
        let home = inverse(&frames[start]);
        frames.iter_mut().flatten().for_each(|real| *real = home[*real]);

        let holds = |predicate, at: usize| self.holds(predicate, nodes[at], &frames[at]);
        assert!((0..=start).any(|at| holds(p, at) && (at..nodes.len()).all(|later| !holds(q, later))));
        assert_eq!(renamed(self.predicates[p.0].0, &frames[edges.len()]), self.predicates[p.0].0);
        for (number, (_, requirement)) in (0..).zip(&self.requirements) {
            let lists = |list: &[u32], at: usize| self.real(list, &frames[at]).contains(&number);
            let demands = |at: usize| match requirement.demand {
                Demand::Always => true,
                Demand::Where(predicate) => holds(predicate, at),
                Demand::Enabled => self.edges.iter().any(|e| e.source == nodes[at] && lists(&e.duties.enables, at)),
            };
            let (mut visits, steps) = (start..nodes.len(), start..edges.len());
            let is_served = steps.clone().any(|at| lists(&edges[at].duties.takes, at))
                || requirement.served.is_some_and(|goal| visits.clone().any(|at| holds(goal, at)));
            let is_owed = steps.clone().any(|at| lists(&edges[at].duties.incurs, at))
                || if requirement.strong { visits.any(demands) } else { visits.all(demands) };
            assert!(is_served || !is_owed, "requirement {number}");
        }
    }
}

impl Space for Quotient {
    fn bits(&self) -> usize {
        3
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&[0]);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, &node) in states.iter().enumerate() {
            for (label, edge) in (0..).zip(&self.edges).filter(|(_, edge)| edge.source == node as usize) {
                match edge.target {
                    Some(target) => out.push(source, Label(label), &[target as u64]),
                    None => out.note(source, Event::Enabled(Label(label))),
                }
            }
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        out.extend(
            states.iter().map(|&node| Truth::from(Ok::<_, ()>(self.predicates[predicate.0].1 >> node & 1 == 1))),
        );
    }

    fn fairness(&self) -> Fairness {
        let images = self.edges.iter().flat_map(|edge| edge.renaming.iter().chain([&self.names]));
        let renamings = Renamings {
            names: self.names,
            bare: (0..self.edges.len() as u32).map(Label).collect(),
            images: images.map(|&point| point as u8).collect(),
            requirements: self.requirements.iter().map(|each| each.0).collect(),
            premises: self.cases().into_iter().map(|(p, _)| (p, self.predicates[p.0].0)).collect(),
        };
        Fairness {
            requirements: self.requirements.iter().map(|each| each.1).collect(),
            duties: self.edges.iter().map(|edge| edge.duties.clone()).collect(),
            idling: self.idling,
            known_feasible: false,
            renamings: (self.names > 1).then_some(renamings),
        }
    }
}

/// The real graph. A state is a node, a frame, and 0 or one more than the label by which it was entered.
///
/// An edge incurs by entering a copy of its target, which demands a strong twin of each incurred requirement and leads
/// on to the target silently. Each label has a twin for that demand.
struct Unfolding<'a> {
    quotient: &'a Quotient,
    frames: Vec<Frame>,
}

impl<'a> Unfolding<'a> {
    fn of(quotient: &'a Quotient) -> Self {
        let mut frames = vec![Vec::new()];
        for name in 0..quotient.names {
            let insert = |frame: &Frame, at| [&frame[..at], &[name], &frame[at..]].concat();
            frames = frames.iter().flat_map(|frame| (0..=name).map(move |at| insert(frame, at))).collect();
        }
        Self { quotient, frames }
    }
}

impl Space for Unfolding<'_> {
    fn bits(&self) -> usize {
        3 * 64
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = (0..self.frames.len()).try_for_each(|frame| visit(&[0, frame as u64, 0]));
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, state) in states.chunks(3).enumerate() {
            if state[2] > 0 {
                out.note(source, Event::Enabled(Label(state[2] as u32)));
                out.push(source, Label(1 << 16), &[state[0], state[1], 0]);
            }
            for (number, edge) in self.quotient.edges.iter().enumerate().filter(|(_, e)| e.source as u64 == state[0]) {
                let label = 2 * (number * self.frames.len() + state[1] as usize) as u32;
                let frame = carried(&self.frames[state[1] as usize], &edge.renaming);
                let frame = self.frames.iter().position(|each| *each == frame).unwrap() as u64;
                let entered = if edge.duties.incurs.is_empty() { 0 } else { u64::from(label) + 1 };
                match edge.target {
                    Some(target) => out.push(source, Label(label), &[target as u64, frame, entered]),
                    None => out.note(source, Event::Enabled(Label(label))),
                }
            }
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let holds = |state: &[u64]| self.quotient.holds(predicate, state[0] as usize, &self.frames[state[1] as usize]);
        out.extend(states.chunks(3).map(|state| Truth::from(Ok::<_, ()>(holds(state)))));
    }

    fn fairness(&self) -> Fairness {
        let (Quotient { edges, requirements, idling, .. }, mut duties) = (self.quotient, Vec::new());
        let twins = |numbers: &[u32]| Vec::from_iter(numbers.iter().map(|number| number + requirements.len() as u32));
        for (edge, frame) in edges.iter().flat_map(|edge| self.frames.iter().map(move |frame| (edge, frame))) {
            let Duties { enables, takes, incurs } = &edge.duties;
            let [enables, takes, incurs] = [enables, takes, incurs].map(|list| self.quotient.real(list, frame));
            duties.push(Duties { enables, takes: [twins(&takes), takes].concat(), ..Duties::default() });
            duties.push(Duties { enables: twins(&incurs), ..Duties::default() });
        }
        let own = requirements.iter().map(|each| each.1);
        let twins = own.clone().map(|each| Requirement { strong: true, demand: Demand::Enabled, ..each });
        Fairness { requirements: own.chain(twins).collect(), duties, idling: *idling, ..Fairness::default() }
    }
}

/// The lasso, if any, of each case; and whether some run is fair.
fn search(space: &dyn Space, cases: &[(PredicateId, PredicateId)]) -> (Vec<Option<Path>>, bool) {
    let budget = budget(1);
    let reached = explore(space, &[Watch::EDGES], &budget);
    let graph = Graph::new(space, &reached, &budget).unwrap();
    let fair = FairGraph::new(&graph);
    (fair.unanswered(cases, &budget).map(Result::unwrap).collect(), fair.fair_run(&budget).unwrap().is_some())
}

/// Whether the response is broken, which the quotient and its unfolding must agree on.
fn is_broken(quotient: &Quotient) -> bool {
    let cases = quotient.cases();
    let ((lassos, is_feasible), (real, is_really)) =
        (search(quotient, &cases), search(&Unfolding::of(quotient), &cases));
    let is_broken = real.iter().any(Option::is_some);
    assert_eq!((lassos.iter().any(Option::is_some), is_feasible), (is_broken, is_really), "{quotient:#?}");
    lassos.iter().zip(cases).for_each(|(lasso, case)| lasso.iter().for_each(|path| quotient.check(path, case)));
    is_broken
}

/// One node in which two processes could step, and a response that any fair run breaks. Only the first has an edge.
fn two_rivals(renaming: [usize; 2], incurs: &[u32]) -> Quotient {
    let duties = |name: u32| Duties { enables: vec![name], takes: vec![name], incurs: incurs.to_vec() };
    let edge = |name, target| Edge { source: 0, target, renaming: renaming.into(), duties: duties(name) };
    let subjects = [(0, Some(0)), (0, Some(1)), (1, None)].map(|(kind, name)| Subject { kind, name });
    let requirements =
        subjects.map(|each| (each, Requirement { strong: false, demand: Demand::Enabled, served: None }));
    let predicates = vec![(Subject { kind: 0, name: None }, 1), (Subject { kind: 1, name: None }, 0)];
    Quotient {
        names: 2,
        edges: vec![edge(0, Some(0)), edge(1, None)],
        requirements: requirements.into(),
        predicates,
        idling: true,
    }
}

#[test]
fn a_loop_serves_two_processes_only_if_it_exchanges_them() {
    assert!(is_broken(&two_rivals([1, 0], &[])));
    assert!(!is_broken(&two_rivals([0, 1], &[])));
}

#[test]
fn a_loop_must_serve_what_it_incurs() {
    assert!(is_broken(&two_rivals([1, 0], &[1])));
    assert!(!is_broken(&two_rivals([1, 0], &[2])));
}

#[test]
fn random_quotients_agree_with_their_unfoldings() {
    let (mut broken, mut saved_by_incurring) = (0, 0);
    for seed in 0..2000 {
        let mut quotient = Quotient::random(&mut fastrand::Rng::with_seed(seed));
        let is_broken_as_drawn = is_broken(&quotient);
        broken += usize::from(is_broken_as_drawn);
        if !is_broken_as_drawn {
            quotient.edges.iter_mut().for_each(|edge| edge.duties.incurs.clear());
            saved_by_incurring += usize::from(is_broken(&quotient));
        }
    }
    assert!((400..1600).contains(&broken) && saved_by_incurring > 20, "{broken} and {saved_by_incurring}");
}
