//! One random system, lowered at run time.

use fds_core::prelude::*;
use fds_core::{AllNChecker, Checker, Loom};
use fds_random::ir::{Order, OrderUse, OrderingSite, Program, SourceId};

use crate::loaded::{Loaded, load};
use crate::systems::{self, Flavour, tree};

pub struct Subject {
    pub flavour: Flavour,
    pub tree: tree::System,
    program: Program,
    /// For the flavour's largest `N`.
    checker: Checker,
}

fn load_sized(program: &Program, size: i64) {
    load(program, &[size.into()][..program.params.len()]);
}

fn plain(program: &Program, size: i64) -> Checker {
    load_sized(program, size);
    Loaded::checker().memory(Memory::SeqCst).reduce(false).threads(1)
}

impl Subject {
    /// Panics if the macro refuses the system.
    pub fn draw(flavour: Flavour, seed: u64) -> Self {
        let tree = systems::system(flavour, seed);
        let program = fds_random::lowered(&tree.to_string()).unwrap_or_else(|errors| panic!("{errors}"));
        Self { flavour, tree, checker: plain(&program, flavour.largest_size()), program }
    }

    /// Plain interleavings on one thread, for the flavour's largest `N`.
    pub fn checker(&self) -> Checker {
        self.checker.clone()
    }

    /// The same for another `N`.
    pub fn sized(&self, size: i64) -> Checker {
        plain(&self.program, size)
    }

    /// The system with every ordering `SeqCst`, and a Relaxed one that nothing uses. So the weak-memory engine takes it,
    /// and should find just the interleavings.
    pub fn nominally_weak(&self) -> Checker {
        let mut program = self.program.clone();
        program.orderings.iter_mut().for_each(|site| site.order = Order::SeqCst);
        program.orderings.push(OrderingSite {
            order: Order::Relaxed,
            choice: None,
            usage: OrderUse::Load,
            source: SourceId(0),
        });
        plain(&program, 2).memory(Memory::AsWritten)
    }

    pub fn loom(&self) -> Loom {
        load_sized(&self.program, 2);
        Loaded::loom()
    }

    pub fn for_all_n(&self) -> AllNChecker {
        load_sized(&self.program, 2);
        AllNChecker::__new(Loaded::__model())
    }
}
