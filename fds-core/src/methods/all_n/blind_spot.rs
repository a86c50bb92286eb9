//! Whether some N has a step that could hide a race from the test of [`super::races`].
//!
//! Whether a step can hide one depends on its text, so one instance is enough to tell. Whether two processes share a
//! cell at all may depend on N, and is read off the program.

use super::halt::Obstacle;
use crate::check::race::{self, Races};
use crate::program::analysis::sites::{self, Site, Target};
use crate::program::instance::Instance;
use crate::program::ir::{Expr, Program, Role, Step, Value};
use crate::program::model::Model;
use crate::report::Verdict;

/// The N at which the steps are examined.
const SAMPLE_SIZE: Value = 4;

/// Why a system may have a race though no two processes are ever about to make it, if it may.
pub(super) fn blind_spot(model: &Model) -> Option<String> {
    let program = &*model.program;
    if !can_share_data(program) {
        return None;
    }
    let instance = match Instance::new(model.with_params(vec![SAMPLE_SIZE])) {
        Ok(instance) => instance,
        Err(invalid) => return Some(invalid.reason),
    };
    let matters = |site: &Site<'_>| is_data(program, site) || site.target == Target::Sleepers;
    let parts = || instance.moves.iter().flat_map(|each| &each.parts);
    let is_sampled = |step: &Step| parts().any(|part| std::ptr::eq(instance.step_of(part), step));
    if let Some(step) = program.steps().find(|step| sites::of_step(step).iter().any(matters) && !is_sampled(step)) {
        return Some(Obstacle::reason(program, step.source, "may hide a race, and exists only for larger N"));
    }
    let step = Races::for_any_size(&instance).blind_spot()?;
    let Verdict::Unknown(reason) = race::undecided(&instance, step, "a proof for every N").verdict else {
        unreachable!("a race that is undecided is unknown")
    };
    Some(reason)
}

/// Whether an access is to `data`, or is that of `critical`.
fn is_data(program: &Program, site: &Site<'_>) -> bool {
    site.target == Target::Critical || site.place().is_some_and(|place| program.vars[place.var.0].role == Role::Data)
}

/// Returns false only if for no N two processes access one cell, one of them writing.
fn can_share_data(program: &Program) -> bool {
    let mut all = Vec::new();
    for (id, process) in program.processes.iter().enumerate() {
        let sites = process.steps.iter().flat_map(sites::of_step);
        all.extend(sites.filter(|site| is_data(program, site)).map(|site| (id, site)));
    }
    let conflict = |(one, a): &(usize, Site<'_>), (other, b): &(usize, Site<'_>)| {
        let differ = |indices: (&Expr, &Expr)| match indices {
            (Expr::Const(a), Expr::Const(b)) => a != b,
            (Expr::Index, Expr::Index) => one == other,
            _ => false,
        };
        let can_meet = match (a.place(), b.place()) {
            (Some(a), Some(b)) => a.var == b.var && !a.indices.iter().zip(&b.indices).any(differ),
            (a, b) => a == b,
        };
        can_meet && (a.kind.writes() || b.kind.writes()) && (one != other || program.processes[*one].family.is_some())
    };
    all.iter().any(|a| all.iter().any(|b| conflict(a, b)))
}
