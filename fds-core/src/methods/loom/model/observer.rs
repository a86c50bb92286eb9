//! Tests `invariant` and `reachable` properties.
//!
//! Other threads may run before every step that changes something which a property reads, even if it makes no access,
//! and the properties are tested after each. So they are tested on every combination of those values that an
//! interleaving can reach.

use super::{Findings, Witness};
use crate::decide::{Question, explain};
use crate::methods::loom::program::Path;
use crate::program::instance::Instance;
use crate::program::interp::Stepper;
use crate::program::ir::{Claim, Expr, LocationId, Node, Value};
use crate::search::space::PredicateId;

/// What the properties can tell about one cell.
#[derive(Clone)]
enum Sight {
    Nothing,
    Value,
    /// Whether it is a location in each of these sets.
    Sets(Vec<Vec<LocationId>>),
}

pub(super) struct Observer {
    /// Each predicate, and the value that is looked for: false for an invariant.
    watched: Vec<(PredicateId, bool)>,
    /// By cell.
    sights: Vec<Sight>,
}

impl Observer {
    pub(super) fn new(instance: &Instance, questions: &[Question]) -> Self {
        let mut observer = Self { watched: Vec::new(), sights: vec![Sight::Nothing; instance.layout.cells.len()] };
        for question in questions {
            let Question::Declared(index) = *question else { continue };
            for case in &instance.cases[index] {
                let (Claim::Invariant(p) | Claim::Reachable(p)) = case.claim else { continue };
                observer.watched.push((p, matches!(case.claim, Claim::Reachable(_))));
                instance.predicates[p.0].expr.walk(&mut |node| observer.watch(instance, node));
            }
        }
        observer
    }

    fn watch(&mut self, instance: &Instance, node: Node<'_>) {
        match node {
            Node::Expr(Expr::Read(place, _)) => {
                let cells = instance.layout.cells.iter().zip(&mut self.sights);
                cells.filter(|(cell, _)| cell.var == Some(place.var)).for_each(|(_, sight)| *sight = Sight::Value);
            }
            Node::Expr(Expr::At { process, locations, done, .. }) => {
                let all = &instance.program().processes[process.0].locations;
                let finals = (0..all.len()).filter(|&at| all[at].done).map(LocationId);
                let set = if *done { finals.collect() } else { locations.clone() };
                for actor in instance.members[process.0].actors() {
                    match &mut self.sights[instance.actors[actor.0].control.0] {
                        Sight::Sets(sets) => sets.push(set.clone()),
                        sight => *sight = Sight::Sets(vec![set.clone()]),
                    }
                }
            }
            _ => {}
        }
    }

    /// Whether a property could tell that this path has been taken.
    pub(super) fn sees(&self, state: &[Value], path: &Path) -> bool {
        path.writes.iter().any(|&(cell, new)| match &self.sights[cell.0] {
            Sight::Nothing => false,
            Sight::Value => state[cell.0] != new,
            Sight::Sets(sets) => {
                let (from, to) = (LocationId(state[cell.0] as usize), LocationId(new as usize));
                sets.iter().any(|set| set.contains(&from) != set.contains(&to))
            }
        })
    }

    /// Tests the properties in the last state of a run.
    pub(super) fn look(&self, instance: &Instance, state: &[Value], run: &Witness, findings: &mut Findings) {
        let mut stepper = Stepper::at(instance, state);
        for &(predicate, wanted) in &self.watched {
            match stepper.test(predicate) {
                Ok(value) if value == wanted => {
                    findings.breaks_invariant |= !wanted;
                    run.offer_to(findings.met.entry(predicate).or_default(), || {
                        vec![explain::last_value(instance, predicate, wanted)]
                    });
                }
                Ok(_) => {}
                Err(fault) => run.offer_fault_to(&mut findings.fault, explain::last_fault(instance, predicate, fault)),
            }
        }
    }
}
