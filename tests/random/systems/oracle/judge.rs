//! The verdicts that a graph gives.

use std::collections::BTreeSet;

use super::evaluate::Run;
use super::graph::{Graph, Node};
use crate::systems::tree::*;

#[derive(Debug)]
pub struct Judgement {
    pub name: String,
    /// `None` if it is unknown.
    pub holds: Option<bool>,
    /// The steps of the shortest counterexample or witness, where that is finite and there is no time.
    pub steps: Option<usize>,
}

type Set = BTreeSet<usize>;

impl Graph<'_> {
    /// The verdicts on `assertions`, `deadlock`, invariants, `reachable`, and where it can tell, `response`.
    pub fn judge(&self) -> Vec<Judgement> {
        let nearest = |test: fn(&Node) -> bool| self.nodes.iter().find(|node| test(node)).map(|node| node.depth);
        let failure = nearest(|node| node.fails);
        let unless_failed = |holds| failure.is_none().then_some(holds);
        let never = |steps: Option<usize>| (if steps.is_some() { Some(false) } else { unless_failed(true) }, steps);
        let mut verdicts = vec![
            ("assertions", never(failure.map(|depth| depth + 1))),
            ("deadlock", never(nearest(|node| node.is_deadlocked))),
        ];
        // The language does not say whose fairness a `sync` has.
        let has_sync =
            self.machine.system.processes.iter().flat_map(|process| &process.rules).any(|rule| rule.keyword == "sync");
        for Property { name, binder, claim } in &self.machine.system.properties {
            let mut instances =
                (0..if binder.is_some() { self.machine.size } else { 1 }).map(|value| binder.map(|name| (name, value)));
            let first = |p, bound, truth| self.states_where(p, bound, truth).first().map(|&id| self.nodes[id].depth);
            let verdict = match claim {
                Claim::Invariant(p) => never(instances.filter_map(|bound| first(p, bound, false)).min()),
                Claim::Reachable(p) => match instances.map(|bound| first(p, bound, true)).collect::<Option<Vec<_>>>() {
                    Some(depths) => (Some(true), depths.into_iter().min()),
                    None => (unless_failed(false), None),
                },
                Claim::Response(p, q) if failure.is_none() && !self.is_timed && !has_sync => {
                    let is_feasible = !self.fair_within((0..self.nodes.len()).collect()).is_empty();
                    (is_feasible.then(|| instances.all(|bound| self.responds(p, q, bound))), None)
                }
                _ => continue,
            };
            verdicts.push((name, verdict));
        }
        let judgement = |(name, (holds, steps)): (&str, (_, Option<usize>))| Judgement {
            name: name.to_owned(),
            holds,
            steps: steps.filter(|_| !self.is_timed),
        };
        verdicts.into_iter().map(judgement).collect()
    }

    fn states_where(&self, condition: &Expr, bound: Option<(Name, i64)>, truth: bool) -> Set {
        let test = |&id: &usize| {
            let mut run = Run::new(&self.machine, self.nodes[id].state.clone(), 0);
            bound.into_iter().for_each(|(name, value)| run.bind(name, value));
            run.holds(condition).expect("a property does not fail") == truth
        };
        (0..self.nodes.len()).filter(test).collect()
    }

    fn responds(&self, p: &Expr, q: &Expr, bound: Option<(Name, i64)>) -> bool {
        let unanswered = self.states_where(q, bound, false);
        let pending = reach(&self.states_where(p, bound, true) & &unanswered, &unanswered, &self.links(false));
        self.fair_within(pending).is_empty()
    }

    fn links(&self, is_reversed: bool) -> Vec<Vec<usize>> {
        let mut links = vec![Vec::new(); self.nodes.len()];
        for (source, node) in self.nodes.iter().enumerate() {
            for &(_, target) in &node.edges {
                if is_reversed { links[target].push(source) } else { links[source].push(target) }
            }
        }
        links
    }

    /// Some of these states among which a fair run can stay for ever; none if there are none. The system may idle, so
    /// a single state will do.
    fn fair_within(&self, states: Set) -> Set {
        let (forward, backward) = (self.links(false), self.links(true));
        let truths = |(premise, goal): &(Option<Expr>, Expr)| {
            (
                premise.as_ref().map(|premise| self.states_where(premise, None, true)),
                self.states_where(goal, None, true),
            )
        };
        let assumptions: Vec<_> = self.machine.system.assumptions.iter().map(truths).collect();
        let mut open = vec![states];
        while let Some(states) = open.pop() {
            let Some(&pivot) = states.iter().nth(states.len() / 2) else { continue };
            let ahead = reach([pivot].into(), &states, &forward);
            let component = reach([pivot].into(), &ahead, &backward);
            let unfair = self.unfair_in(&component, &assumptions);
            if unfair.is_empty() {
                return component;
            }
            open.extend([&states - &ahead, &ahead - &component, &component - &unfair]);
        }
        Set::new()
    }

    /// The states that a run cannot visit for ever while it stays in a strongly connected set.
    fn unfair_in(&self, component: &Set, assumptions: &[(Option<Set>, Set)]) -> Set {
        let mut unfair = Set::new();
        for (task, fair) in &self.fairness {
            let targets =
                |id: usize| self.nodes[id].edges.iter().filter(move |edge| edge.0 == *task).map(|edge| edge.1);
            let enabled: Set = component.iter().copied().filter(|&id| targets(id).next().is_some()).collect();
            let is_owed = *fair == Fair::Strong || (*fair == Fair::Weak && enabled.len() == component.len());
            if is_owed && !enabled.iter().any(|&id| targets(id).any(|target| component.contains(&target))) {
                unfair.extend(enabled);
            }
        }
        for (premise, _) in assumptions.iter().filter(|(_, goal)| goal.is_disjoint(component)) {
            unfair.extend(premise.as_ref().unwrap_or(component) & component);
        }
        unfair
    }
}

fn reach(mut found: Set, within: &Set, links: &[Vec<usize>]) -> Set {
    let mut open: Vec<_> = found.iter().copied().collect();
    while let Some(id) = open.pop() {
        open.extend(links[id].iter().filter(|next| within.contains(next) && found.insert(**next)));
    }
    found
}
