//! Whether the declared `justice` and `compassion` leave a fair run, for every N.
//!
//! For each N there is a run that is strongly fair to every step; and one that is so among the steps that have some
//! fairness, and takes no other. If all runs of either kind meet the declarations, the system has a fair run.

use super::prover::Prover;
use crate::decide::Question;
use crate::program::ir::{Claim, Expr, Fairness, Program, Property};
use crate::program::model::Model;
use crate::search::Budget;

/// The highest cutoff that is tried.
const MAX_CUTOFF: u32 = 2;

/// Whether a fair run is shown to exist for every N. False means only that no proof was found.
pub(super) fn is_feasible(model: &Model, budget: &Budget) -> bool {
    let is_met = |program: Program| {
        let declared: Vec<_> = (0..program.properties.len()).map(Question::Declared).collect();
        let selected = [declared.as_slice(), &[Question::Assertions]].concat();
        Prover::new(&model.with_program(program), &selected, budget).is_ok_and(|mut prover| {
            (1..=MAX_CUTOFF).any(|cutoff| {
                prover.round(cutoff, &declared);
                prover.proofs.unproved(&declared).is_empty()
            })
        })
    };
    model.program.assumptions.is_empty()
        || [true, false].into_iter().any(|lazy| is_met(scheduled(&model.program, lazy)))
}

/// The program under such a scheduler, with its declarations as the properties to prove.
fn scheduled(original: &Program, is_lazy: bool) -> Program {
    let mut program = original.clone();
    for process in &mut program.processes {
        process.steps.retain(|step| !is_lazy || step.fairness != Fairness::None || step.action.is_some());
        process.steps.iter_mut().for_each(|step| step.fairness = Fairness::Strong);
    }
    let properties = program.assumptions.drain(..).map(|each| {
        let claim = Claim::Response(each.premise.unwrap_or(Expr::TRUE), each.goal);
        Property { name: each.name, binders: each.binders, claim, source: each.source }
    });
    program.properties = properties.collect();
    program
}
