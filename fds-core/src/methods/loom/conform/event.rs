//! What real code asks for and does, and the words for that and for what a model would do.

use std::sync::atomic::Ordering;

use crate::methods::loom::program::{Effect, Path};
use crate::program::instance::{CellId, Instance};
use crate::program::ir::{Order, StepKind, Value};
use crate::sync::hook::{Request, Site, Use};

/// How far a thread has come.
#[derive(Default)]
pub(super) enum Status {
    #[default]
    Running,
    Done,
    /// The thread was ended in a loop that repeats these visits of its idle run.
    Spinning(Site, Vec<usize>),
    Sleeping(Site),
    /// The thread was ended, and says nothing about a deadlock.
    Dropped,
}

/// What a call asks for, given the value that it finds. Two calls that ask for the same are interchangeable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Load(Ordering),
    Store(Value, Ordering),
    Update { new: Option<Value>, success: Ordering, failure: Ordering, may_fail_spuriously: bool },
    Wait { sleeps: bool, is_timed: bool },
    Wake { all: bool },
    Fence(Ordering),
    Cell(Use),
    Critical,
}

impl Operation {
    pub(super) fn of(request: &Request<'_>, found: Value) -> Self {
        match *request {
            Request::Load(ordering) => Self::Load(ordering),
            Request::Store(new, ordering) => Self::Store(new, ordering),
            Request::Update { new, success, failure, may_fail_spuriously, .. } => {
                Self::Update { new: new(found), success, failure, may_fail_spuriously }
            }
            Request::Wait { expected, is_timed } => Self::Wait { sleeps: found == expected, is_timed },
            Request::Wake { all } => Self::Wake { all },
        }
    }

    /// Whether the operation is on plain memory.
    pub(super) fn is_plain(&self) -> bool {
        matches!(self, Self::Cell(_) | Self::Critical)
    }

    /// Whether the operation writes an atomic, unless it fails spuriously.
    pub(super) fn writes(&self) -> bool {
        matches!(self, Self::Store(..) | Self::Update { new: Some(_), .. })
    }
}

/// One thing that a real thread has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    /// An access to the atomic with this number, in which it found `value`.
    Atomic {
        atomic: usize,
        value: Value,
        method: &'static str,
        access: Access,
    },
    Fence(Order),
    /// A sleeper goes on: `Resume`, `Timeout` or `SpuriousWake`.
    Return(StepKind),
    Critical,
    Cell {
        is_write: bool,
    },
    RoundEnd,
}

/// What an access to an atomic did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    /// A load, or an update that fails.
    Load {
        order: Order,
        is_spurious: bool,
    },
    Store(Value, Order),
    Update(Value, Order),
    Wait {
        sleeps: bool,
    },
    /// A wake, whose `woken` has a bit for each thread.
    Wake {
        all: bool,
        woken: u8,
    },
}

impl Event {
    /// Words the event, as in ``stores false to `locked` (Relaxed)``. `cell` is the variable that its atomic stands for.
    pub(super) fn describe(self, instance: &Instance, cell: Option<CellId>) -> String {
        match self {
            Self::Atomic { value, method, access, .. } => {
                let name = cell.map_or_else(
                    || format!("an atomic not used before (initially {value})"),
                    |cell| format!("`{}`", instance.cell_name(cell)),
                );
                let show = |value| match cell {
                    Some(cell) if instance.layout.cells[cell.0].domain.contains(value) => instance.show(cell, value),
                    _ => value.to_string(),
                };
                format!("calls `{method}`, which {}", access.describe(&name, value, show))
            }
            Self::Fence(order) => format!("makes a fence ({order:?})"),
            Self::Return(kind) => describe_return(kind).unwrap_or_default().to_owned(),
            Self::Critical => "calls `critical`".to_owned(),
            Self::Cell { is_write } => format!("{} an `UnsafeCell`", if is_write { "writes" } else { "uses" }),
            Self::RoundEnd => "ends its round".to_owned(),
        }
    }
}

impl Access {
    fn describe(self, name: &str, found: Value, show: impl Fn(Value) -> String) -> String {
        let found = show(found);
        match self {
            Self::Load { order, is_spurious: false } => format!("reads {found} from {name} ({order:?})"),
            Self::Load { order, .. } => format!("reads {found} from {name} ({order:?}) and fails spuriously"),
            Self::Store(new, order) => format!("stores {} to {name} ({order:?})", show(new)),
            Self::Update(new, order) => format!("updates {name} from {found} to {} ({order:?})", show(new)),
            Self::Wait { sleeps: true } => format!("finds {found} in {name} and sleeps"),
            Self::Wait { sleeps: false } => format!("finds {found} in {name} and does not sleep"),
            Self::Wake { all, .. } => format!("wakes {} on {name}", if all { "all sleepers" } else { "one sleeper" }),
        }
    }
}

pub(super) fn describe_return(kind: StepKind) -> Option<&'static str> {
    match kind {
        StepKind::Resume => Some("returns from a wait, having been woken"),
        StepKind::Timeout => Some("times out"),
        StepKind::SpuriousWake => Some("wakes spuriously"),
        _ => None,
    }
}

/// Words a step of the model, and what it would do.
pub(super) fn describe_step(instance: &Instance, path: &Path, effect: Option<Effect>, sleeps: bool) -> String {
    let atomic = |cell: CellId, found, access: Access| {
        access.describe(&format!("`{}`", instance.cell_name(cell)), found, |value| instance.show(cell, value))
    };
    let is_spurious = path.kind(instance) == StepKind::SpuriousFailure;
    let access = match effect {
        Some(Effect::Load { cell, value, order }) => Some(atomic(cell, value, Access::Load { order, is_spurious })),
        Some(Effect::Store { cell, value, order }) => Some(atomic(cell, value, Access::Store(value, order))),
        Some(Effect::Update { cell, old, new, order }) => Some(atomic(cell, old, Access::Update(new, order))),
        Some(Effect::Wait { cell, value }) => Some(atomic(cell, value, Access::Wait { sleeps })),
        Some(Effect::Fence(_) | Effect::Plain { .. } | Effect::Wake { .. }) => None,
        None => describe_return(path.kind(instance)).map(str::to_owned),
    };
    let access = access.map(|access| format!(", which {access}")).unwrap_or_default();
    let failure = path.end.as_ref().err().map(|stop| format!(", but {stop}")).unwrap_or_default();
    format!("{}{access}{failure}", path.cite(instance))
}
