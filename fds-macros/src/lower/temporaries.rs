//! Values that outlive their step.
//!
//! Lowering keeps every intermediate result in a slot. One that is still needed when a step ends is stored in a
//! hidden variable, which is cleared by the step after which it is no longer needed.

use std::collections::BTreeSet;

use super::cells::CellType;
use super::graph::{BlockId, Exit, Graph};
use super::{Lowerer, walk};
use crate::ir::{Access, Expr, Role, SlotId, Stmt, VarId, Write};

/// The temporaries that may yet be read, at each boundary of a graph.
pub(super) struct Liveness(Vec<BTreeSet<SlotId>>);

impl Liveness {
    /// Works out the liveness of a graph's temporaries. A slot with no type in `cells` is a binder, and no temporary.
    pub fn new(graph: &Graph, cells: &[Option<CellType>]) -> Self {
        let note = |expr: &Expr, live: &mut BTreeSet<SlotId>| {
            walk::each(expr, &mut |inner| match inner {
                Expr::Slot(slot) if cells[slot.0].is_some() => live.extend([*slot]),
                _ => {}
            });
        };
        let count = graph.block_count();
        let (mut live, mut predecessors) = (vec![BTreeSet::new(); count], vec![Vec::new(); count]);
        for block in (0..count).map(BlockId) {
            graph.successors(block).into_iter().for_each(|next| predecessors[next.0].push(block));
        }
        let mut at_boundaries = vec![BTreeSet::new(); graph.boundaries.len()];
        let mut pending: Vec<_> = (0..count).map(BlockId).filter(|_| !graph.boundaries.is_empty()).collect();
        while let Some(block) = pending.pop() {
            let mut now: BTreeSet<_> =
                graph.successors(block).into_iter().flat_map(|next| &live[next.0]).copied().collect();
            graph.conditions(block).into_iter().for_each(|condition| note(condition, &mut now));
            if let Exit::Boundary(boundary) = graph[block].exit {
                at_boundaries[boundary].clone_from(&now);
            }
            for stmt in graph[block].stmts.iter().rev() {
                if let Some(slot) = walk::defined(stmt) {
                    now.remove(&slot);
                }
                walk::expressions(stmt).into_iter().for_each(|expr| note(expr, &mut now));
                if let Stmt::Update(update) = stmt {
                    now.remove(&update.old);
                }
            }
            if now != live[block.0] {
                live[block.0] = now;
                pending.extend(&predecessors[block.0]);
            }
        }
        Self(at_boundaries)
    }

    pub fn at_boundary(&self, boundary: usize) -> &BTreeSet<SlotId> {
        &self.0[boundary]
    }
}

impl Lowerer<'_> {
    fn store_of(&mut self, slot: SlotId) -> VarId {
        if let Some(&var) = self.stores.get(&slot) {
            return var;
        }
        let cell = self.slot_cells[slot.0].clone().expect("only temporaries are live");
        let name = self.program.slots[slot.0].clone();
        let var = self.add_variable(&name, Role::Hidden, cell.at, Vec::new(), cell);
        self.stores.insert(slot, var);
        var
    }

    /// Reads a temporary's hidden variable.
    pub(super) fn stored(&mut self, slot: SlotId) -> Expr {
        let var = self.store_of(slot);
        Expr::Read(self.own_place(var), Access::Bare)
    }

    /// Ends a step that found `carried` stored, may have set `changed`, and must leave `needed` stored.
    pub(super) fn store_temporaries(
        &mut self,
        carried: &BTreeSet<SlotId>,
        changed: &BTreeSet<SlotId>,
        needed: &BTreeSet<SlotId>,
    ) -> Vec<Stmt> {
        let write = |&slot: &SlotId| {
            let var = self.store_of(slot);
            Write { each: Vec::new(), place: self.own_place(var), value: Expr::Slot(slot), access: Access::Bare }
        };
        let writes: Vec<_> = needed.intersection(changed).map(write).collect();
        let clears = carried.difference(needed).map(|&slot| Stmt::Clear(self.store_of(slot)));
        (!writes.is_empty()).then_some(Stmt::Assign(writes)).into_iter().chain(clears).collect()
    }

    /// Begins a step by fetching the stored temporaries that it reads.
    pub(super) fn load_temporaries(&mut self, carried: &BTreeSet<SlotId>, body: Vec<Stmt>) -> Vec<Stmt> {
        let reads = |slot: &&SlotId| {
            let mut found = false;
            walk::statements(&body, &mut |stmt| {
                found |= walk::expressions(stmt)
                    .into_iter()
                    .any(|expr| walk::any(expr, &mut |inner| *inner == Expr::Slot(**slot)));
            });
            found
        };
        let fetches: Vec<_> = carried.iter().filter(reads).map(|&slot| Stmt::Set(slot, self.stored(slot))).collect();
        fetches.into_iter().chain(body).collect()
    }
}
