//! How a conformance run takes over the accesses that its thread makes. Atomics and cells are known by address.
#![cfg_attr(not(feature = "loom"), allow(dead_code, reason = "only a conformance run reads a request"))]

use std::cell::RefCell;
use std::panic::Location;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use crate::util::Value;

thread_local! {
    static CURRENT: RefCell<Option<Rc<dyn Interceptor>>> = const { RefCell::new(None) };
}

/// Where in the user's code a call is.
pub(crate) type Site = &'static Location<'static>;

/// An access to an atomic.
#[derive(Clone, Copy)]
pub(crate) enum Request<'a> {
    Load(Ordering),
    Store(Value, Ordering),
    Update {
        method: &'static str,
        /// The value to write over this one, if any.
        new: &'a dyn Fn(Value) -> Option<Value>,
        success: Ordering,
        failure: Ordering,
        may_fail_spuriously: bool,
    },
    Wait {
        expected: Value,
        is_timed: bool,
    },
    Wake {
        all: bool,
    },
}

/// The result of a [`Request`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reply {
    /// The value read, or overwritten.
    pub(crate) value: Value,
    /// Whether an update wrote, a wait did not time out, or a wake found a sleeper.
    pub(crate) succeeded: bool,
}

/// What is known of an access to a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Use {
    Read,
    Write,
    Either,
}

/// A conformance run. Any of its methods may unwind, to end the thread.
pub(crate) trait Interceptor {
    /// Makes an access. `initial` is what the real atomic holds, which the run leaves alone.
    fn atomic(&self, site: Site, address: usize, initial: Value, request: Request<'_>) -> Reply;

    /// The atomic at this address is gone. This method does not unwind.
    fn dropped(&self, address: usize);

    fn fence(&self, site: Site, order: Ordering);

    fn cell(&self, site: Site, address: usize, usage: Use);

    /// The thread calls `thread.critical()`.
    fn critical(&self, site: Site);

    /// The thread calls `spin_loop` or `yield_now`.
    fn spin(&self);
}

/// The run that the calling thread is in, and the place of the call.
pub(crate) struct Hook {
    pub(crate) run: Rc<dyn Interceptor>,
    pub(crate) site: Site,
}

impl Hook {
    pub(super) fn spin(self) {
        self.run.spin();
    }
}

#[inline]
#[track_caller]
pub(crate) fn current() -> Option<Hook> {
    // Real code under a check may not touch a thread-local.
    if !cfg!(feature = "loom") || super::call::is_checked() {
        return None;
    }
    let run = CURRENT.try_with(|current| current.borrow().clone()).ok()??;
    Some(Hook { run, site: Location::caller() })
}

/// Hands the calling thread's accesses to a run, or back to the processor.
pub(crate) fn install(run: Option<Rc<dyn Interceptor>>) {
    CURRENT.set(run);
}
