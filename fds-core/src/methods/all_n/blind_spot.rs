//! Whether some N has a step that could hide a race from the test of [`super::races`].
//!
//! Whether a step can hide one depends on its text, so one instance is enough to tell. Whether two processes share a
//! cell at all may depend on N, and is read off the program.

use super::halt::Obstacle;
use super::shape::places;
use crate::check::race::{self, Races};
use crate::program::instance::Instance;
use crate::program::ir::{Expr, Node, Place, Program, Role, Step, Stmt, Value};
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
    let matters = |node: Node<'_>| !accesses(program, node).is_empty() || matches!(node, Node::Stmt(Stmt::Wake { .. }));
    let parts = || instance.moves.iter().flat_map(|each| &each.parts);
    let is_sampled = |step: &Step| parts().any(|part| std::ptr::eq(instance.step_of(part), step));
    if let Some(step) = program.steps().find(|step| step.any(matters) && !is_sampled(step)) {
        return Some(Obstacle::reason(program, step.source, "may hide a race, and exists only for larger N"));
    }
    let step = Races::for_any_size(&instance).blind_spot()?;
    let Verdict::Unknown(reason) = race::undecided(&instance, step, "a proof for every N").verdict else {
        unreachable!("a race that is undecided is unknown")
    };
    Some(reason)
}

/// An access to `data` in the text of a step.
struct Access<'a> {
    /// `None` for `critical`.
    place: Option<&'a Place>,
    writes: bool,
}

/// Those that a node itself makes.
fn accesses<'a>(program: &Program, node: Node<'a>) -> Vec<Access<'a>> {
    let data = places(node).filter(|place| program.vars[place.var.0].role == Role::Data).map(Some);
    let critical = matches!(node, Node::Stmt(Stmt::Critical)).then_some(None);
    data.chain(critical).map(|place| Access { place, writes: matches!(node, Node::Stmt(_)) }).collect()
}

/// False only if for no N two processes access one cell, one of them writing.
fn can_share_data(program: &Program) -> bool {
    let mut all = Vec::new();
    for (id, process) in program.processes.iter().enumerate() {
        let mut note = |node| all.extend(accesses(program, node).into_iter().map(|access| (id, access)));
        process.steps.iter().for_each(|step| step.walk(&mut note));
    }
    let conflict = |(one, a): &(usize, Access<'_>), (other, b): &(usize, Access<'_>)| {
        let differ = |indices: (&Expr, &Expr)| match indices {
            (Expr::Const(a), Expr::Const(b)) => a != b,
            (Expr::Index, Expr::Index) => one == other,
            _ => false,
        };
        let can_meet = match (a.place, b.place) {
            (Some(a), Some(b)) => a.var == b.var && !a.indices.iter().zip(&b.indices).any(differ),
            (a, b) => a == b,
        };
        can_meet && (a.writes || b.writes) && (one != other || program.processes[*one].family.is_some())
    };
    all.iter().any(|a| all.iter().any(|b| conflict(a, b)))
}
