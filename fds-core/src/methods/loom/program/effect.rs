//! The accesses that a thread can make, and how several to one variable become one.

use crate::program::instance::CellId;
use crate::program::ir::{Order, Value};

/// An access to memory that other threads can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Effect {
    /// A load, or a read-modify-write that fails.
    Load {
        cell: CellId,
        value: Value,
        order: Order,
    },
    Store {
        cell: CellId,
        value: Value,
        order: Order,
    },
    Update {
        cell: CellId,
        old: Value,
        new: Value,
        order: Order,
    },
    Fence(Order),
    /// The comparison of a futex wait.
    Wait {
        cell: CellId,
        value: Value,
    },
    Wake {
        cell: CellId,
        all: bool,
    },
    /// An access to a `data` cell; with `None`, to that of `critical`.
    Plain {
        cell: Option<CellId>,
        is_write: bool,
    },
}

impl Effect {
    /// The `shared` cell that the effect is about.
    pub(crate) fn atomic(&self) -> Option<CellId> {
        match *self {
            Self::Load { cell, .. } | Self::Store { cell, .. } | Self::Update { cell, .. } => Some(cell),
            Self::Wait { cell, .. } | Self::Wake { cell, .. } => Some(cell),
            Self::Fence(_) | Self::Plain { .. } => None,
        }
    }
}

/// Turns the accesses of an indivisible step into the one that a processor would make. Returns false if there is none.
pub(super) fn fuse(effects: &mut Vec<Effect>) -> bool {
    let Some(first) = effects.iter().position(|effect| effect.atomic().is_some()) else {
        let mut cells = effects.iter().filter_map(|effect| match effect {
            Effect::Plain { cell: Some(cell), .. } => Some(cell),
            _ => None,
        });
        return cells.next().is_none_or(|first| cells.all(|cell| cell == first));
    };
    let others = effects[first + 1..].iter().filter(|effect| !matches!(effect, Effect::Fence(_)));
    let fused = others.copied().try_fold(effects[first], fuse_pair);
    let follows_plain = effects[..first].iter().any(|effect| matches!(effect, Effect::Plain { .. }));
    let Some(fused) = fused.filter(|_| !follows_plain) else { return false };
    effects.retain(|effect| effect.atomic().is_none());
    effects.insert(first, fused);
    true
}

fn fuse_pair(first: Effect, second: Effect) -> Option<Effect> {
    use Effect::{Load, Store, Update};
    let cell = first.atomic().filter(|&cell| second.atomic() == Some(cell))?;
    Some(match (first, second) {
        (Load { value, order: a, .. }, Load { order: b, .. }) => Load { cell, value, order: a.joined(b) },
        (
            Load { value: old, order: a, .. } | Update { old, order: a, .. },
            Store { value: new, order: b, .. } | Update { new, order: b, .. },
        )
        | (Update { old, new, order: a, .. }, Load { order: b, .. }) => Update { cell, old, new, order: a.joined(b) },
        (Store { .. }, Load { .. }) => first,
        (Store { order: a, .. }, Store { value, order: b, .. } | Update { new: value, order: b, .. }) => {
            let order = match a.joined(b) {
                Order::Acquire => Order::Relaxed,
                Order::AcqRel => Order::Release,
                order => order,
            };
            Store { cell, value, order }
        }
        _ => return None,
    })
}
