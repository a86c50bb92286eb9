//! A whole system, and what it declares.

use serde::{Deserialize, Serialize};

use super::{
    Assumption, Binder, EnumId, Expr, OrderingSite, OverflowCheck, Place, Process, ProcessId, Property, Range,
    SourceId, VarId,
};

/// One system, for any values of its parameters.
///
/// An expression is called *static* when it reads no state: it is built from constants, parameters, externs, the
/// process's index and the binders of the rule or property around it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    /// The name after `system`.
    pub name: String,
    /// The file that declares it, as `file!()` gives it.
    pub file: String,
    /// The declaration as written, line for line, for pages that show the source.
    pub listing: Vec<String>,
    /// The line of the file at which `listing` begins.
    pub first_line: u32,
    /// The names of the const parameters.
    pub params: Vec<String>,
    /// The positions of the parameters whose type is `bool`.
    pub bool_params: Vec<usize>,
    /// The declared enums.
    pub enums: Vec<Enum>,
    /// Every variable that is part of the state.
    pub vars: Vec<Var>,
    /// The names of the values that live within one step or one expression: binders and intermediate results.
    pub slots: Vec<String>,
    /// The processes and families, in declaration order.
    pub processes: Vec<Process>,
    /// The visible actions, one for each name.
    pub actions: Vec<Action>,
    /// The timed tasks.
    pub tasks: Vec<Task>,
    /// The Rust expressions that the system borrows from its module.
    pub externs: Vec<Extern>,
    /// Each memory ordering in the source, once, however often its function is inlined.
    pub orderings: Vec<OrderingSite>,
    /// The reads that a statement makes once, though its steps repeat them: a guard or quantifier has no slot to keep
    /// the value that a pattern or function looks at several times.
    pub single_reads: Vec<(SourceId, Place)>,
    /// The operations whose result may leave their Rust type, grouped by step.
    pub overflow_checks: Vec<OverflowCheck>,
    /// The source that would mean something else in Rust, each with what a warning says after quoting it.
    pub warnings: Vec<(SourceId, String)>,
    /// The `let` and `for` variables that the macro made up, which traces do not show.
    pub unnamed: Vec<VarId>,
    /// The `let` variables of type `Result`, which traces show whole.
    pub results: Vec<ResultVar>,
    /// The `justice` and `compassion` declarations.
    pub assumptions: Vec<Assumption>,
    /// The declared properties, in declaration order.
    pub properties: Vec<Property>,
    /// Whether `#[allow(deadlock)]` was given.
    pub allow_deadlock: bool,
    /// Whether `#[allow(hang)]` was given.
    pub allow_hang: bool,
    /// The pieces of source that reports quote.
    pub sources: Vec<Source>,
}

/// A piece of the user's source.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    /// The piece's first line, from 1.
    pub line: u32,
    /// The piece's first column, from 1.
    pub column: u32,
    /// The piece's text on one line, without label or final `;`. For an `if`, `while` or `match`, this is only the
    /// head.
    pub text: String,
}

/// An enum declared in the system.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Enum {
    /// The enum's name.
    pub name: String,
    /// The enum's variants. The value of each is its position.
    pub variants: Vec<String>,
}

/// The type of one cell.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Ty {
    /// A truth value, as 0 or 1.
    Bool,
    /// An integer of a range with at most 2⁶⁴ members. The bounds use parameters and externs only.
    Int(Range),
    /// A variant of this enum.
    Enum(EnumId),
    /// [`nothing`](super::nothing), or a value of the inner type.
    Option(Box<Ty>),
    /// A stamp, which is 0 or a rank. After each step the nonzero stamps of the state are renumbered 1, 2, … in order.
    Stamp,
}

/// A scalar, or an array of scalars. A family has one copy of its variables for each member.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Var {
    /// The variable's name. It is unique among shared variables and among one process's `local`s; other variables may
    /// repeat one.
    pub name: String,
    /// The process that the variable belongs to; `None` for `shared` and `data`.
    pub owner: Option<ProcessId>,
    /// What the variable is for.
    pub role: Role,
    /// One binder for each array dimension, outermost first, from 0 to a bound of parameters and externs.
    pub dims: Vec<Binder>,
    /// The type of each cell.
    pub ty: Ty,
    /// What each cell starts as.
    pub init: Init,
    /// The variable's declaration.
    pub source: SourceId,
}

/// The variables that together hold one `Result`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ResultVar {
    /// The variable's name in the source.
    pub name: String,
    /// The variable that says whether the result is `Ok`.
    pub is_ok: VarId,
    /// The scalars in an `Ok`.
    pub ok: Vec<VarId>,
    /// The scalars in an `Err`. They may be those of `ok`.
    pub err: Vec<VarId>,
}

/// The name of a process's hidden variable that is not 0 from the load of a `fetch_update` until that call returns.
pub const UPDATE_STAGE: &str = "update stage";

/// What a variable is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// `shared`: an atomic.
    Shared,
    /// `data`: plain memory.
    Data,
    /// `local`. Other processes may read it.
    Local,
    /// A `let` variable or a function's argument. [`Stmt::Clear`](super::Stmt::Clear) ends its life.
    Let,
    /// The variable of a `for` loop. [`Stmt::Clear`](super::Stmt::Clear) ends its life.
    Counter,
    /// A value carried between the steps of one statement, or other bookkeeping.
    Hidden,
    /// A variable that is 0 while its process is awake, and else the key of the futex that it sleeps on. A process has
    /// at most one.
    Sleep,
}

impl Role {
    /// Whether such a variable has no name in the source, so that reports and typed states do not show it.
    pub fn is_hidden(self) -> bool {
        matches!(self, Self::Hidden | Self::Sleep)
    }
}

/// The initial value of a variable's cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Init {
    /// The least value of the type, as after [`Stmt::Clear`](super::Stmt::Clear).
    Least,
    /// Every value of the type, independently for each cell.
    Any,
    /// A static expression, which may read the slots of [`Var::dims`].
    Value(Expr),
}

/// Steps that share a clock.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    /// The name after `task =`; else the rule's name, the statement's label or its text.
    pub name: String,
    /// The process of which each member has a clock of its own; `None` for a task named by `task =`.
    pub owner: Option<ProcessId>,
}

/// The name and argument types of a visible action.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Action {
    /// The action's name.
    pub name: String,
    /// The type of each argument. The range of an integer covers every use, and says no more than that.
    pub args: Vec<Ty>,
}

/// A constant, function or other Rust expression of the enclosing module, with holes for arguments.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extern {
    /// The extern's path as written.
    pub name: String,
    /// Whether the extern's compiled form depends on the const parameters, so that it is valid for their values only.
    pub generic: bool,
    /// The extern's first use.
    pub source: SourceId,
}
