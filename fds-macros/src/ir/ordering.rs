//! Memory orderings, and where the source gives them.

use serde::{Deserialize, Serialize};

use super::{Expr, SourceId};

/// A memory ordering.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each is std's ordering of that name")]
pub enum Order {
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

impl Order {
    /// Every ordering. As a [`Value`](super::Value), each is its position here.
    pub const ALL: [Self; 5] = [Self::Relaxed, Self::Acquire, Self::Release, Self::AcqRel, Self::SeqCst];
}

/// What an ordering is given to, which decides the orderings that std accepts there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OrderUse {
    /// A load.
    Load,
    /// A store.
    Store,
    /// A read-modify-write that writes.
    Update,
    /// A compare-exchange or `fetch_update` that fails.
    Failure,
    /// A fence.
    Fence,
}

/// One ordering in the source.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OrderingSite {
    /// The ordering.
    pub order: Order,
    /// An expression over parameters and externs that gives `order`, until the values of those are known.
    pub choice: Option<Expr>,
    /// The kind of access that the ordering is given to.
    pub usage: OrderUse,
    /// The call that the ordering is an argument of.
    pub source: SourceId,
}
