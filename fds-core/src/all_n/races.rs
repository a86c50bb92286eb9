//! `data_race` on abstract states: two processes must never be about to access one data cell, one of them writing.
//!
//! With every access `SeqCst` that rules out all races, by the argument of [`crate::race`] and with its blind spot.

use super::halt::Obstacle;
use super::shape::{FieldId, places};
use super::world::Address;
use crate::Verdict;
use crate::instance::Instance;
use crate::ir::{Expr, Node, Place, Role, Step, Stmt, Value};
use crate::model::Model;
use crate::race::{self, Races};

/// The N at which the steps are examined for accesses that hide a race.
const SAMPLE_SIZE: Value = 4;

/// Why a system may have a race though no two processes are ever about to make it, if it may.
pub(super) fn blind_spot(model: &Model) -> Option<String> {
    let program = &*model.program;
    let instance = match Instance::new(model.with_params(vec![SAMPLE_SIZE])) {
        Ok(instance) => instance,
        Err(invalid) => return Some(invalid.reason),
    };
    let has_data = |step: &Step, test: &dyn Fn(&Place) -> bool| {
        step.any(|node| places(node).any(|place| program.vars[place.var.0].role == Role::Data && test(place)))
    };
    let uses_data = |step: &&Step| has_data(step, &|_| true) || step.any(|n| matches!(n, Node::Stmt(Stmt::Critical)));
    let parts = || instance.moves.iter().flat_map(|each| &each.parts);
    let is_sampled = |step: &Step| parts().any(|part| std::ptr::eq(instance.step_of(part), step));
    if let Some(step) = program.steps().filter(uses_data).find(|step| !is_sampled(step)) {
        return Some(Obstacle::reason(program, step.source, "accesses data, and exists only for larger N"));
    }
    // Cells such as `slot[i % 4]` and `slot[7]` may be shared only for larger N.
    let is_plain = |index: &Expr| matches!(index, Expr::Index | Expr::Const(0 | 1));
    let is_alike = !program.steps().any(|step| has_data(step, &|place| !place.indices.iter().all(is_plain)));
    let (races, possible) = Races::with_prospect(&instance);
    let step = races.blind_spot().filter(|_| possible || !is_alike)?;
    let Verdict::Unknown(reason) = race::undecided(&instance, step, "a proof for every N").verdict else {
        unreachable!("a race that is undecided is unknown")
    };
    Some(reason)
}

/// An access to a data cell by some path through a step, even one that is then blocked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Touch {
    /// The field and the position in it; `None` for the cell of `critical`.
    cell: Option<(FieldId, usize)>,
    /// Whether the first index on a sized axis is the mover's own.
    is_own: bool,
    writes: bool,
}

impl Touch {
    pub(super) const CRITICAL: Self = Self { cell: None, is_own: false, writes: true };

    pub(super) fn of(address: &Address, is_own: bool, writes: bool) -> Self {
        Self { cell: Some((address.field, address.position)), is_own, writes }
    }
}

/// What the processes of one declaration, with some of the indices, are about to access.
#[derive(Clone, Debug)]
pub(super) struct Accessor {
    pub(super) process: usize,
    /// Tells those indices from all others.
    pub(super) who: usize,
    /// Whether there may be several such processes.
    pub(super) is_many: bool,
    pub(super) touches: Vec<Touch>,
}

/// Whether two different processes among these may race.
pub(super) fn can_race(accessors: &[Accessor]) -> bool {
    let race = |a: &Accessor, b: &Accessor| {
        let (one_family, one_part) = (a.process == b.process, a.who == b.who);
        let conflict = |x: &Touch, y: &Touch| {
            x.cell == y.cell && (x.writes || y.writes) && !(x.is_own && y.is_own && (one_family || !one_part))
        };
        (a.is_many || !one_family || !one_part) && a.touches.iter().any(|x| b.touches.iter().any(|y| conflict(x, y)))
    };
    accessors.iter().enumerate().any(|(at, a)| accessors[at..].iter().any(|b| race(a, b)))
}
