//! The store of a check's nodes.
//!
//! An `oxidd` manager has a fixed capacity and a fixed cache. So a store begins with a small one, and moves its live
//! diagrams to a larger one when that fills. A small check stays cheap, memory is leased as it is needed, and no
//! single operation, which cannot be interrupted, is much larger than all the work before it.

use std::cell::{Ref, RefCell};
use std::panic::catch_unwind;
use std::rc::{Rc, Weak};

use oxidd::bdd::{BDDFunction, BDDManagerRef, new_manager};
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, Function, Manager, ManagerRef};
use oxidd_core::util::{self, EdgeDropGuard};
use rustc_hash::FxHashMap;

use super::Bdd;
use super::nodes::Nodes;
use crate::engines::symbolic::{Abort, Result};
use crate::search::{Budget, Lease};

const FIRST_CAPACITY: usize = 1 << 14;
/// Edges are 32-bit numbers.
const MAX_CAPACITY: usize = 1 << 30;
/// A node, its share of the unique table and the cache, and of the tables that count or move nodes.
const BYTES_PER_NODE: usize = 56;

/// The nodes of one check.
pub(crate) struct Store {
    pub(super) budget: Budget,
    levels: u32,
    arena: RefCell<Arena>,
    /// Every live diagram, and some dead ones.
    roots: RefCell<Vec<Weak<Root>>>,
}

/// A diagram that follows its store from one manager to the next.
pub(crate) struct Root {
    function: RefCell<BDDFunction>,
    pub(super) store: Rc<Store>,
}

impl Root {
    pub(super) fn function(&self) -> Ref<'_, BDDFunction> {
        self.function.borrow()
    }
}

struct Arena {
    manager: BDDManagerRef,
    /// The constant functions, false first.
    constants: [BDDFunction; 2],
    capacity: usize,
    _lease: Lease,
}

impl Arena {
    fn new(capacity: usize, levels: u32, budget: &Budget) -> Result<Self> {
        let lease = budget.lease(capacity * BYTES_PER_NODE)?;
        let manager = catch_unwind(|| new_manager(capacity, capacity / 2, 1));
        let manager = manager.map_err(|_| Abort::Refused("the BDD library could not start its threads".to_owned()))?;
        let constants = manager.with_manager_exclusive(|manager| {
            manager.add_vars(levels);
            [BDDFunction::f(manager), BDDFunction::t(manager)]
        });
        Ok(Self { manager, constants, capacity, _lease: lease })
    }

    /// Frees the dead nodes, and returns the number of live ones.
    fn collect(&self) -> usize {
        // The exclusive lock waits for any collection that oxidd has begun by itself.
        self.manager.with_manager_exclusive(|manager| {
            manager.gc();
            manager.num_inner_nodes()
        })
    }

    fn is_crowded(&self) -> bool {
        self.manager.with_manager_shared(|manager| manager.approx_num_inner_nodes()) > self.capacity / 4 * 3
    }
}

impl Store {
    pub(crate) fn new(bits: usize, budget: &Budget) -> Result<Rc<Self>> {
        let levels = 2 * bits as u32;
        let arena = Arena::new(FIRST_CAPACITY, levels, budget)?;
        Ok(Rc::new(Self { budget: budget.clone(), levels, arena: arena.into(), roots: RefCell::default() }))
    }

    /// A bit's value now.
    pub(crate) fn now(self: &Rc<Self>, bit: usize) -> Result<Bdd> {
        self.variable(2 * bit as u32)
    }

    /// A bit's value after a step.
    pub(crate) fn next(self: &Rc<Self>, bit: usize) -> Result<Bdd> {
        self.variable(2 * bit as u32 + 1)
    }

    /// The states in which these bits, given in ascending order, have these values.
    pub(crate) fn cube(self: &Rc<Self>, bits: impl DoubleEndedIterator<Item = (usize, bool)> + Clone) -> Result<Bdd> {
        self.compute(|| {
            self.arena.borrow().manager.with_manager_shared(|manager| {
                let mut cube = BDDFunction::t_edge(manager);
                for (bit, value) in bits.clone().rev() {
                    let halves =
                        if value { [BDDFunction::f_edge(manager), cube] } else { [cube, BDDFunction::f_edge(manager)] };
                    cube = manager.join(2 * bit as u32, halves.map(|half| EdgeDropGuard::new(manager, half)))?;
                }
                Ok(BDDFunction::from_edge(manager, cube))
            })
        })
    }

    fn variable(self: &Rc<Self>, level: u32) -> Result<Bdd> {
        self.compute(|| self.arena.borrow().manager.with_manager_shared(|manager| BDDFunction::var(manager, level)))
    }

    pub(super) fn constant(&self, value: bool) -> BDDFunction {
        self.arena.borrow().constants[usize::from(value)].clone()
    }

    /// Runs an operation, again and again if need be, until it has room or a limit is reached.
    pub(super) fn compute(self: &Rc<Self>, operation: impl Fn() -> AllocResult<BDDFunction>) -> Result<Bdd> {
        self.budget.tick()?;
        let mut collected = self.arena.borrow().is_crowded();
        if collected {
            self.collect_or_grow()?;
        }
        loop {
            if let Ok(function) = operation() {
                return Ok(self.adopt(function));
            }
            self.budget.tick()?;
            // With memory to spare, growing beats a second failure.
            match self.grow() {
                Err(_) if !collected => collected = true,
                grown => {
                    grown?;
                    continue;
                }
            }
            self.arena.borrow().collect();
        }
    }

    fn adopt(self: &Rc<Self>, function: BDDFunction) -> Bdd {
        if let Some(value) = self.arena.borrow().constants.iter().position(|constant| *constant == function) {
            return (value == 1).into();
        }
        let root = Rc::new(Root { function: function.into(), store: Rc::clone(self) });
        let mut roots = self.roots.borrow_mut();
        if roots.len() == roots.capacity() {
            roots.retain(|root| root.strong_count() > 0);
            let live = roots.len();
            roots.reserve(live.max(64));
        }
        roots.push(Rc::downgrade(&root));
        Bdd::Node(root)
    }

    /// Collects garbage, and grows if there would soon be need again.
    fn collect_or_grow(&self) -> Result<()> {
        let (live, capacity) = (self.arena.borrow().collect(), self.arena.borrow().capacity);
        // Each collection empties the cache, so small managers give way early.
        if live < capacity / 8 && capacity >= 16 * FIRST_CAPACITY {
            return Ok(());
        }
        self.grow().or_else(|abort| if live < capacity / 8 * 5 { Ok(()) } else { Err(abort) })
    }

    fn grow(&self) -> Result<()> {
        let capacity = self.arena.borrow().capacity;
        if capacity >= MAX_CAPACITY {
            return Err(self.budget.exhausted().into());
        }
        let larger = |factor: usize| Arena::new((capacity * factor).min(MAX_CAPACITY), self.levels, &self.budget);
        let new = larger(4).or_else(|_| larger(2))?;
        let roots: Vec<_> = self.roots.borrow().iter().filter_map(Weak::upgrade).collect();
        let copies = new.manager.with_manager_shared(|to| {
            let mut copied = FxHashMap::default();
            let mut copy_root =
                |root: &Rc<Root>| root.function().with_manager_shared(|from, edge| copy(from, edge, to, &mut copied));
            roots.iter().map(&mut copy_root).collect::<AllocResult<Vec<_>>>()
        });
        for (root, copy) in roots.iter().zip(copies.map_err(|_| self.budget.exhausted())?) {
            root.function.replace(copy);
        }
        self.arena.replace(new);
        Ok(())
    }
}

fn copy<M: Nodes>(
    from: &M,
    edge: util::Ref<'_, M::Edge>,
    to: &<BDDFunction as Function>::Manager<'_>,
    copied: &mut FxHashMap<usize, BDDFunction>,
) -> AllocResult<BDDFunction> {
    let level = from.top(edge);
    if level == u32::MAX {
        return Ok(if from.is(edge, true) { BDDFunction::t(to) } else { BDDFunction::f(to) });
    }
    if let Some(known) = copied.get(&edge.node_id()) {
        return Ok(known.clone());
    }
    let [low, high] = from.halves(edge, level);
    let halves = [copy(from, low, to, copied)?, copy(from, high, to, copied)?];
    let joined = to.join(level, halves.map(|half| EdgeDropGuard::new(to, half.into_edge(to))))?;
    Ok(copied.entry(edge.node_id()).or_insert(BDDFunction::from_edge(to, joined)).clone())
}
