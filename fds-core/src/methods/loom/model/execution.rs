//! One execution so far, and the summary by which a later one is seen to have the same future.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use super::Witness;
use super::views::Views;
use crate::check::race::{Moment, Side};
use crate::methods::loom::program::{Effect, ThreadedSystem};
use crate::methods::loom::runtime::Summary;
use crate::program::instance::{CellId, MoveId};
use crate::program::ir::{Access, Expr, Node, Order, Stmt, Value};

/// What the threads of one execution share.
pub(super) struct Execution {
    /// The state, with the newest value of each shared cell.
    pub(super) state: RefCell<Vec<Value>>,
    pub(super) run: RefCell<Witness>,
    pub(super) views: RefCell<Views>,
    /// The accesses to plain cells so far, for naming the earlier one of a race.
    pub(super) plain: RefCell<Vec<(CellId, Side, Moment)>>,
    /// The state of each thread.
    pub(super) threads: Vec<RefCell<ThreadState>>,
}

/// What decides a thread's next steps, beside the state.
#[derive(Default)]
pub(super) struct ThreadState {
    pub(super) idle: IdleRun,
    /// Whether the thread's last step put it to sleep.
    pub(super) is_waiting: bool,
    /// The values of the thread's own cells in each sleep of this round from which it woke spuriously.
    pub(super) woke_from: BTreeSet<Vec<Value>>,
    /// The path that the thread has chosen and not yet taken.
    pub(super) choice: Option<usize>,
    pub(super) has_ended: bool,
}

/// What a thread has done since it last changed anything that others can see, or was woken.
#[derive(Default, Hash)]
pub(super) struct IdleRun {
    /// The values that the thread's own cells have had.
    pub(super) seen: BTreeSet<Vec<Value>>,
    /// The thread's stores and plain accesses. These change nothing, yet may cause a race, so a loop gets to make each once.
    pub(super) made: Vec<(MoveId, Effect)>,
}

/// For each actor and atomic, whether the actor has a load of it that may be stale.
pub(super) struct WeakLoads(Vec<Vec<bool>>);

impl WeakLoads {
    /// Returns `None` for a system whose executions have no summary.
    pub(super) fn of(system: &ThreadedSystem) -> Option<Self> {
        let (instance, program) = (&system.instance, system.program());
        if program.steps().any(|step| step.any(|node| matches!(node, Node::Stmt(Stmt::Fence(_))))) {
            return None;
        }
        let is_weak_load = |node: Node<'_>, var| {
            matches!(node, Node::Expr(Expr::Read(place, Access::Atomic(order)))
                if Some(place.var) == var && program.orderings[order.0].order != Order::SeqCst)
        };
        let loads = instance.actors.iter().map(|actor| {
            let steps = &program.processes[actor.process.0].steps;
            let vars = system.atomics.iter().map(|cell| instance.layout.cells[cell.0].var);
            vars.map(|var| steps.iter().any(|step| step.any(|node| is_weak_load(node, var)))).collect()
        });
        Some(Self(loads.collect()))
    }
}

impl Execution {
    /// Writes out all that decides the execution's future.
    pub(super) fn summary(&self, weak: &WeakLoads) -> Summary {
        let mut out = Encoder(Vec::new());
        self.state.borrow().iter().for_each(|value| value.hash(&mut out));
        let mut used_wakes = Encoder(Vec::new());
        for (number, thread) in self.threads.iter().enumerate() {
            let ThreadState { idle, is_waiting, woke_from, choice, has_ended } = &*thread.borrow();
            (idle, is_waiting, choice, has_ended).hash(&mut out);
            woke_from.iter().for_each(|sleep| (number, sleep).hash(&mut used_wakes));
        }
        let live: Vec<_> = (0..self.threads.len()).filter(|&thread| !self.threads[thread].borrow().has_ended).collect();
        self.views.borrow().summarise(&live, |thread, atomic| weak.0[thread][atomic], &mut out);
        Summary { state: out.0, used_wakes: used_wakes.0 }
    }
}

/// Keeps all that it is given, without the zeros at the end of each piece. Equal bytes come from equal values.
struct Encoder(Vec<u8>);

impl Hasher for Encoder {
    fn write(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(size_of::<Value>()) {
            let length = piece.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            self.0.push(length as u8);
            self.0.extend_from_slice(&piece[..length]);
        }
    }

    fn write_u8(&mut self, byte: u8) {
        self.0.push(byte);
    }

    fn finish(&self) -> u64 {
        unreachable!("an encoding is compared whole")
    }
}
