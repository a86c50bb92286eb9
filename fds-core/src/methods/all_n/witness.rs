//! `reachable` for every N: a path that every concrete state can follow, from each initial abstract state.
//!
//! The counters here are exact or "at least this many", and never saturate. Processes beyond those that the path
//! needs stay where they started, and the path is taken only if they cannot get in its way.

use super::counters::Precision;
use super::obligation::{QueryBuilder, out_of_range, tracked, tracked_instances};
use super::prover::Prover;
use super::shape::Shape;
use crate::decide::Question;
use crate::program::ir::Claim;
use crate::search::space::Truth;
use crate::search::{Goal, Watch};

impl Prover {
    /// Looks for a witness. It does nothing for a question that is no `reachable`, and notes no failure.
    pub(super) fn try_witness(&mut self, round: u32, question: Question) {
        let Question::Declared(index) = question else { return };
        let program = self.shape.model.program.clone();
        let property = &program.properties[index];
        let Claim::Reachable(predicate) = &property.claim else { return };
        let (cutoff, scarce) = (2 * round + 1, u32::MAX);
        let precision = |shape: &Shape| Precision {
            cutoff,
            scarce,
            tracked: tracked(shape, question),
            split: false,
            certain: true,
            merged: false,
        };
        let _ = self.with_counters(precision, |shape, explorer, proofs, budget| {
            let instances = tracked_instances(shape, property)?;
            if explorer.covers(explorer.ask(out_of_range(shape, &instances, property))).is_err() {
                return Ok(());
            }
            let (roots, mut states) = (explorer.roots.clone(), 0);
            for at in 0..instances.values.len() {
                let may_fail = explorer
                    .ask(QueryBuilder { instances: &instances, at, source: property.source }.may_fail(predicate));
                let goal = Goal::Is(may_fail, Truth::False);
                for &root in &roots {
                    explorer.roots = vec![root];
                    let reached = explorer.explore(&[Watch { goal, stops: true }], budget)?;
                    if reached.hit(goal).is_none() {
                        return Ok(());
                    }
                    states += reached.len();
                }
            }
            proofs.begin_attempt();
            proofs.prove(
                question,
                "a witness that further processes cannot get in the way of".to_owned(),
                states,
                None,
            );
            Ok(())
        });
    }
}
