//! The user's code, and what all its executions share.

use std::any::Any;
use std::cell::{Cell, RefCell};

use super::matcher::Specification;
use super::spin::SpinCache;
use crate::decide::Answer;
use crate::sync::hook;

/// Which process, and which of its rounds, a call from [`conforms`](crate::Loom::conforms) stands for.
#[derive(Debug)]
pub struct LoomThread {
    pub(super) process: String,
    pub(super) index: usize,
    pub(super) round: usize,
}

impl LoomThread {
    /// Stands for the model's `critical`: it must come where that does, and is checked for races.
    #[track_caller]
    pub fn critical(&self) {
        if let Some(hook) = hook::current() {
            hook.run.critical(hook.site);
        }
    }

    /// The name of the process or family, such as `Reader`.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// The index of the process in its family; 0 for a single process.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The number of this round, from 0.
    pub fn round(&self) -> usize {
        self.round
    }
}

type Round = dyn Fn(&dyn Any, &LoomThread) + Send;

/// The user's closures, without their type.
pub(crate) struct Code {
    pub(super) new: Box<dyn Fn() -> Box<dyn Any> + Send>,
    pub(super) round: Box<Round>,
}

impl Code {
    pub(crate) fn new<T: 'static>(
        new: impl Fn() -> T + Send + 'static,
        round: impl Fn(&T, &LoomThread) + Send + 'static,
    ) -> Self {
        Self {
            new: Box::new(move || Box::new(new())),
            round: Box::new(move |object, thread| round(object.downcast_ref().expect("`new` made it"), thread)),
        }
    }
}

/// The first violation of each kind.
#[derive(Default)]
pub(super) struct Violations {
    pub(super) mismatch: Option<Answer>,
    pub(super) panic: Option<Answer>,
    pub(super) deadlock: Option<Answer>,
    pub(super) race: Option<Answer>,
}

impl Violations {
    pub(super) fn any(&self) -> bool {
        [&self.mismatch, &self.panic, &self.deadlock, &self.race].iter().any(|violation| violation.is_some())
    }

    /// A panic ends a round early, so it is a mismatch too.
    pub(super) fn record_panic(&mut self, answer: Answer) {
        if self.mismatch.is_none() {
            (self.mismatch, self.panic) = (Some(answer.clone()), Some(answer));
        }
    }
}

/// What all executions share.
pub(super) struct Session {
    pub(super) spec: Specification,
    pub(super) code: Code,
    /// Whether the orderings in the code count, or are all `SeqCst`.
    pub(super) keeps_orderings: bool,
    /// The accesses for which the first probe of a loop follows it.
    pub(super) max_spins: usize,
    /// The retries that an execution may have, and whether one has wanted more.
    pub(super) max_retries: Cell<usize>,
    pub(super) lacked_retry: Cell<bool>,
    /// The number of plain cells that loom makes for an execution. The first is that of `critical`.
    pub(super) cells: Cell<usize>,
    pub(super) spins: RefCell<SpinCache>,
    pub(super) violations: RefCell<Violations>,
    /// Whether any execution has run to its end, or to a deadlock.
    pub(super) has_ended: Cell<bool>,
}
