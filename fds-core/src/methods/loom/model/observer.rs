//! Tests `invariant` and `reachable` properties.
//!
//! Other threads may run before every step that changes something which a property reads, even if it makes no access,
//! and the properties are tested after each. So they are tested on every combination of those values that an
//! interleaving can reach.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Findings, Witness};
use crate::decide::{Question, explain};
use crate::methods::loom::program::{Path, Read, ThreadedSystem};
use crate::methods::loom::runtime::Runtime;
use crate::program::interp::Stepper;
use crate::program::ir::{Claim, LocationId, Value};
use crate::search::space::PredicateId;

/// What the properties can tell about one cell.
#[derive(Clone)]
enum Visibility {
    Nothing,
    Value,
    /// Whether the cell holds a location in each of these sets.
    Sets(Vec<Vec<LocationId>>),
}

/// The properties that are asked for, and what they read.
pub(super) struct Observer {
    system: Arc<ThreadedSystem>,
    /// Each predicate, and the value that is looked for: false for an invariant.
    watched: Vec<(PredicateId, bool)>,
    /// The visibility of each cell.
    visibilities: Vec<Visibility>,
}

impl Observer {
    pub(super) fn new(system: &Arc<ThreadedSystem>, questions: &[Question]) -> Self {
        let (instance, mut watched) = (&system.instance, Vec::new());
        let (mut vars, mut sets) = (FxHashSet::default(), FxHashSet::default());
        for question in questions {
            let Question::Declared(index) = *question else { continue };
            let claim = &instance.program().properties[index].claim;
            let (Claim::Invariant(predicate) | Claim::Reachable(predicate)) = claim else { continue };
            let predicates = instance.cases[index].iter().flat_map(|case| case.claim.predicates());
            watched.extend(predicates.map(|&id| (id, matches!(claim, Claim::Reachable(_)))));
            predicate.walk(&mut |node| match Read::of(node) {
                Some(Read::Variable(place)) => _ = vars.insert(place.var),
                Some(Read::Location { process, locations, done, .. }) => {
                    let all = &instance.program().processes[process.0].locations;
                    let finals = (0..all.len()).filter(|&at| all[at].done).map(LocationId);
                    sets.insert((process, if done { finals.collect() } else { locations.to_vec() }));
                }
                None => {}
            });
        }
        let is_read = instance.layout.cells.iter().map(|cell| cell.var.is_some_and(|var| vars.contains(&var)));
        let mut visibilities: Vec<_> =
            is_read.map(|is_read| if is_read { Visibility::Value } else { Visibility::Nothing }).collect();
        for actor in &instance.actors {
            let own = sets.iter().filter(|(process, _)| *process == actor.process);
            visibilities[actor.control.0] = Visibility::Sets(own.map(|(_, set)| set.clone()).collect());
        }
        Self { system: Arc::clone(system), watched, visibilities }
    }

    /// Whether a property could tell that this path has been taken.
    pub(super) fn sees(&self, state: &[Value], path: &Path) -> bool {
        path.writes.iter().any(|&(cell, new)| match &self.visibilities[cell.0] {
            Visibility::Nothing => false,
            Visibility::Value => state[cell.0] != new,
            Visibility::Sets(sets) => {
                let (from, to) = (LocationId(state[cell.0] as usize), LocationId(new as usize));
                sets.iter().any(|set| set.contains(&from) != set.contains(&to))
            }
        })
    }

    /// Tests the properties in the last state of a run.
    pub(super) fn look(&self, runtime: &Runtime, state: &[Value], run: &Witness, findings: &mut Findings) {
        let instance = &self.system.instance;
        let mut stepper = Stepper::at(instance, state);
        for (number, &(predicate, wanted)) in self.watched.iter().enumerate() {
            if number % 256 == 255 {
                runtime.check_time();
                if runtime.is_over() {
                    return;
                }
            }
            match stepper.test(predicate) {
                Ok(value) if value == wanted => {
                    findings.breaks_invariant |= !wanted;
                    if !findings.met.contains_key(&predicate) {
                        findings.heap_bytes += run.heap_bytes();
                        runtime.reserve(run.heap_bytes());
                    }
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
