//! What the body of a step does.

use serde::{Deserialize, Serialize};

use super::{Access, Binder, Expr, LocationId, OrderId, Place, SlotId, VarId};

/// A part of a step's body. Statements run in order, and each sees the writes of those before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stmt {
    /// Sets a slot. A slot may be set again.
    Set(SlotId, Expr),
    /// Evaluates every value and index, then writes them in order. A value outside its cell's type is a fault.
    Assign(Vec<Write>),
    /// Gives every cell of one of the process's own variables the least value of its type.
    Clear(VarId),
    /// A read-modify-write.
    Update(Box<Update>),
    /// `fence`.
    Fence(OrderId),
    /// Wakes sleepers: sets to 0 the [`Role::Sleep`](super::Role::Sleep) variable of processes in which it equals
    /// `key`.
    Wake {
        /// The futex.
        place: Place,
        /// A number from 1 that tells this cell from every other futex.
        key: Expr,
        /// Whether to wake every sleeper. Otherwise any one is woken, with a successor for each.
        all: bool,
        /// The slot that receives whether there was a sleeper.
        woke: SlotId,
    },
    /// `critical`: writes the hidden `data` cell.
    Critical,
    /// A fault with this message unless the condition holds.
    Assert(Expr, String),
    /// Runs the first block if the condition holds, and else the second.
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// Gives one successor for each arm whose guard holds. With none, this path of the step is blocked and has no
    /// effect.
    Choose(Vec<(Expr, Vec<Stmt>)>),
    /// Gives one successor for each value of the binder. With none, this path of the step is blocked.
    Pick(Binder),
    /// Repeats its body. Going round for ever within one step is a fault.
    Loop(Vec<Stmt>),
    /// Leaves a `Loop`; 0 is the innermost.
    Break(usize),
    /// Restarts a `Loop`; 0 is the innermost.
    Continue(usize),
    /// Marks the head of the process's outermost `loop`, the first arrival too. Only `rounds(k)` gives it an effect.
    Round,
    /// Moves the process and ends the step. A body that ends without one leaves the process where it is.
    Goto(LocationId),
}

/// One target of an assignment: a cell, or with binders many.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Write {
    /// Binders that `place` and `value` may read, for the assignment of a whole array.
    pub each: Vec<Binder>,
    /// The cell.
    pub place: Place,
    /// The cell's new value.
    pub value: Expr,
    /// How the cell is written.
    pub access: Access,
}

/// Reads a `shared` cell into `old` and, if `when` then holds, writes `new`, indivisibly.
///
/// `when` and `new` read no state: the method's operands are constants, or were put into slots beforehand.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Update {
    /// The method's name, such as `fetch_add`.
    pub method: String,
    /// The cell.
    pub place: Place,
    /// The slot that receives the value read.
    pub old: SlotId,
    /// The condition under which the cell is written. It is constant true unless the method can fail.
    pub when: Expr,
    /// The value to write.
    pub new: Expr,
    /// The ordering of an update that writes.
    pub success: OrderId,
    /// The ordering of an update that fails and so only loads, for the methods that can fail.
    pub failure: Option<OrderId>,
}
