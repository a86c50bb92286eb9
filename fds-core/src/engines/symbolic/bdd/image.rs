//! The successors or predecessors of a set, in one pass that conjoins, quantifies and renames.
//!
//! A relation mentions the next value only of the bits that it writes; all others keep their value. So the pass ends
//! below the relation's last bit, and its cost does not depend on the rest of the state.

use std::cell::Cell;

use oxidd::bdd::BDDFunction;
use oxidd::util::{AllocResult, OutOfMemory};
use oxidd::{BooleanFunction, Function};
use oxidd_core::function::EdgeOfFunc;
use oxidd_core::util::{EdgeDropGuard, Own, Ref};
use oxidd_core::{ApplyCache, HasApplyCache};
use oxidd_rules_bdd::simple::BDDOp;

use super::Bdd;
use super::nodes::Nodes;
use crate::engines::symbolic::Result;
use crate::search::Budget;

/// The direction of a search: along the steps, or against them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub(crate) fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

impl Bdd {
    /// The states one step of `relation` away from this set. `written` is the cube of the bits that it writes.
    pub(crate) fn image(&self, relation: &Self, written: &Self, direction: Direction) -> Result<Self> {
        let Self::Node(cube) = written else { return self.and(relation) };
        let store = &cube.store;
        store.compute(|| {
            let (set, relation) = (self.function(store), relation.function(store));
            cube.function().with_manager_shared(|manager, written| {
                let pass = Pass { manager, direction, budget: &store.budget, visits: Cell::new(0) };
                let edge = pass.image(set.as_edge(manager), relation.as_edge(manager), written)?;
                Ok(BDDFunction::from_edge(manager, edge))
            })
        })
    }
}

type Edge<'id> = EdgeOfFunc<'id, BDDFunction>;
type Guard<'a, 'id> = EdgeDropGuard<'a, <BDDFunction as Function>::Manager<'id>>;

struct Pass<'a, 'id: 'a> {
    manager: &'a <BDDFunction as Function>::Manager<'id>,
    direction: Direction,
    budget: &'a Budget,
    visits: Cell<u32>,
}

impl<'a, 'id> Pass<'a, 'id> {
    fn image(
        &self,
        set: Ref<'_, Edge<'id>>,
        relation: Ref<'_, Edge<'id>>,
        written: Ref<'_, Edge<'id>>,
    ) -> AllocResult<Own<Edge<'id>>> {
        let manager = self.manager;
        if manager.is(set, false) || manager.is(relation, false) {
            return Ok(BDDFunction::f_edge(manager));
        }
        let level = manager.top(set).min(manager.top(relation)) & !1;
        let mut written = written;
        while manager.top(written) < level {
            written = manager.halves(written, manager.top(written))[1];
        }
        if manager.is(written, true) {
            return BDDFunction::and_edge(manager, set, relation);
        }
        // The cache takes only oxidd's own operators. These two are used for nothing else.
        let operator = if self.direction == Direction::Forward { BDDOp::UniqueAnd } else { BDDOp::UniqueOr };
        if let Some(known) = manager.apply_cache().get(manager, operator, &[set, relation, written]) {
            return Ok(known);
        }
        self.visit()?;
        let (sets, relations) = (manager.halves(set, level), manager.halves(relation, level));
        let half = |value: usize| {
            if manager.top(written) == level {
                self.written_half(value, sets, relations.map(|each| manager.halves(each, level + 1)), written)
            } else {
                self.guarded(self.image(sets[value], relations[value], written))
            }
        };
        let result = manager.join(level, [half(0)?, half(1)?])?;
        manager.apply_cache().add(manager, operator, &[set, relation, written], result.borrowed());
        Ok(result)
    }

    /// The part of the result in which a written bit has this value. `relations` is by its old, then its new value.
    fn written_half(
        &self,
        value: usize,
        sets: [Ref<'_, Edge<'id>>; 2],
        relations: [[Ref<'_, Edge<'id>>; 2]; 2],
        written: Ref<'_, Edge<'id>>,
    ) -> AllocResult<Guard<'a, 'id>> {
        let rest = self.manager.halves(written, self.manager.top(written))[1];
        let from = |other: usize| {
            let (old, new) = if self.direction == Direction::Forward { (other, value) } else { (value, other) };
            self.guarded(self.image(sets[other], relations[old][new], rest))
        };
        let (first, second) = (from(0)?, from(1)?);
        self.guarded(BDDFunction::or_edge(self.manager, first.borrowed(), second.borrowed()))
    }

    fn guarded(&self, edge: AllocResult<Own<Edge<'id>>>) -> AllocResult<Guard<'a, 'id>> {
        Ok(EdgeDropGuard::new(self.manager, edge?))
    }

    /// Gives up once the time is up. The store looks at the clock before it believes the error.
    fn visit(&self) -> AllocResult<()> {
        self.visits.set(self.visits.get().wrapping_add(1));
        if self.visits.get().is_multiple_of(1 << 12) && self.budget.tick().is_err() { Err(OutOfMemory) } else { Ok(()) }
    }
}
