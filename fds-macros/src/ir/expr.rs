//! Values, and the expressions that compute them.

use serde::{Deserialize, Serialize};

use super::{ExternId, LocationId, OrderId, ProcessId, SlotId, TaskId, VarId};

/// The value of any scalar. `false` and `true` are 0 and 1, a variant is its position, `Some(v)` is `v`, and `None` is
/// [`nothing`]. So `==` and `<` on values agree with Rust's.
pub type Value = i128;

/// The `None` of an option whose content is itself `depth` options deep. It lies below every integer of 64 bits.
pub const fn nothing(depth: u8) -> Value {
    -(1 << 100) - depth as Value
}

/// The integers from `start` up to, but not including, `end`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Range {
    /// The least member.
    pub start: Expr,
    /// One more than the greatest member.
    pub end: Expr,
}

/// A slot that takes each value of a range.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Binder {
    /// The slot that receives each value.
    pub slot: SlotId,
    /// The values that the slot takes.
    pub range: Range,
}

/// One cell. An index out of range is a fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    /// The variable that the cell belongs to.
    pub var: VarId,
    /// The member whose copy is meant, present exactly when the owner is a family. A process's own is [`Expr::Index`].
    pub member: Option<Box<Expr>>,
    /// One index for each dimension.
    pub indices: Vec<Expr>,
}

/// How a cell is read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Access {
    /// An access without a method: `SeqCst` on a `shared` variable, plain on any other.
    Bare,
    /// An access by `load` or `store`, with this ordering.
    Atomic(OrderId),
    /// The comparison of a futex wait, which sees the newest value and orders nothing.
    Futex,
}

/// A scalar expression over mathematical integers. Operands are evaluated from left to right.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expr {
    /// A number, truth value or variant.
    Const(Value),
    /// `None`: [`nothing`] of this depth.
    Nothing(u8),
    /// The const parameter at this position.
    Param(usize),
    /// The index of the family member that takes the step.
    Index,
    /// The value of a slot.
    Slot(SlotId),
    /// The value of a cell.
    Read(Place, Access),
    /// Whether a process is at one of these locations. `member` is as in [`Place`].
    At {
        /// The process or family.
        process: ProcessId,
        /// The member, if the process is a family.
        member: Option<Box<Expr>>,
        /// The locations, ascending. `done()` lists those marked [`Location::done`](super::Location::done), so this may
        /// be empty.
        locations: Vec<LocationId>,
        /// Whether the test was written `done()`, so that it covers a final location added later.
        done: bool,
    },
    /// Logical negation.
    Not(Box<Expr>),
    /// The operand's value. It is a fault if that is [`nothing`] of this depth.
    Unwrap(Box<Expr>, u8),
    /// An operator.
    Binary(BinOp, Box<Expr>, Box<Expr>),
    /// A condition and two branches. Only the chosen branch is evaluated.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// A quantifier. `Forall` and `Exists` go upwards and stop at the first value that decides them.
    Quantified(Quantifier, Box<Binder>, Box<Expr>),
    /// The member of the range that is congruent to the operand modulo the range's length.
    Wrap(Box<Expr>, Box<Range>),
    /// An extern, applied to the values of all its arguments in one flat list. A panic in it is a fault.
    Call(ExternId, Vec<Argument>),
    /// A stamp above all in the state, and above all drawn earlier in this step.
    Fresh,
    /// A task's `first(task)` or `last(task)`, measured from now. It occurs only in invariants.
    Clock(Horizon, TaskId, Option<Box<Expr>>),
}

/// One argument of an extern: a scalar, or with binders an array in row-major order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Argument {
    /// One binder for each dimension.
    pub each: Vec<Binder>,
    /// The scalar, or the element.
    pub value: Expr,
}

/// A binary operator, with Rust's meaning on unbounded integers. `And` and `Or` short-circuit. Division by zero, a
/// negative shift and a result beyond 128 bits are faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each is the Rust operator or method of that name")]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Min,
    Max,
    BitAnd,
    BitOr,
    BitXor,
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
}

/// What a quantifier asks of its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Quantifier {
    /// Whether the body is true for every value.
    Forall,
    /// Whether the body is true for some value.
    Exists,
    /// The number of values for which the body is true.
    Count,
}

/// One end of the window in which a task may step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Horizon {
    /// The earliest time.
    First,
    /// The latest time.
    Last,
}
