// The lowered form: guarded steps between locations, over integer cells.
//
// This file is compiled twice: here, and as `fds_core`'s `ir` module through `lowered_form!`. So it holds data only,
// has no inner attributes, and names nothing outside `std` and `serde`.

use serde::{Deserialize, Serialize};

/// Every scalar. `false` and `true` are 0 and 1, a variant is its position, `Some(v)` is `v`, and `None` is
/// [`nothing`]. So `==` and `<` on values agree with Rust's.
pub type Value = i128;

/// The `None` of an option whose content is itself `depth` options deep. It lies below every integer of 64 bits.
pub const fn nothing(depth: u8) -> Value {
    -(1 << 100) - depth as Value
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub usize);
    )*};
}

ids! {
    /// Indexes [`Program::vars`].
    VarId,
    /// Indexes [`Program::processes`].
    ProcessId,
    /// Indexes [`Process::locations`].
    LocationId,
    /// Indexes [`Process::steps`].
    StepId,
    /// Indexes [`Program::slots`].
    SlotId,
    /// Indexes [`Program::enums`].
    EnumId,
    /// Indexes [`Program::externs`].
    ExternId,
    /// Indexes [`Program::orderings`].
    OrderId,
    /// Indexes [`Program::actions`].
    ActionId,
    /// Indexes [`Program::tasks`].
    TaskId,
    /// Indexes [`Program::sources`].
    SourceId,
}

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
    /// The `justice` and `compassion` declarations.
    pub assumptions: Vec<Assumption>,
    /// The declared properties, in declaration order.
    pub properties: Vec<Property>,
    /// Whether `#[allow(deadlock)]` was given.
    pub allow_deadlock: bool,
    /// The pieces of source that reports quote.
    pub sources: Vec<Source>,
}

/// A piece of the user's source.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    /// Its first line, from 1.
    pub line: u32,
    /// Its first column, from 1.
    pub column: u32,
    /// Its text on one line, without label or final `;`. Of an `if`, `while` or `match`, only the head.
    pub text: String,
}

/// An enum declared in the system.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Enum {
    /// Its name.
    pub name: String,
    /// Its variants; the value of each is its position.
    pub variants: Vec<String>,
}

/// The type of one cell.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Ty {
    /// 0 or 1.
    Bool,
    /// At most 2⁶⁴ integers. The bounds use parameters and externs only.
    Int(Range),
    /// A variant.
    Enum(EnumId),
    /// [`nothing`], or a value of the inner type.
    Option(Box<Ty>),
    /// 0, or a rank. After each step the nonzero stamps of the state are renumbered 1, 2, … in order.
    Stamp,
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
    /// Where the value goes.
    pub slot: SlotId,
    /// The values.
    pub range: Range,
}

/// A scalar, or an array of scalars. A family has one copy of its variables for each member.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Var {
    /// Its name. Unique among shared variables and among one process's `local`s; other variables may repeat one.
    pub name: String,
    /// The process that it belongs to; `None` for `shared` and `data`.
    pub owner: Option<ProcessId>,
    /// What it is for.
    pub role: Role,
    /// One binder for each array dimension, outermost first, from 0 to a bound of parameters and externs.
    pub dims: Vec<Binder>,
    /// The type of each cell.
    pub ty: Ty,
    /// What each cell starts as.
    pub init: Init,
    /// Its declaration.
    pub source: SourceId,
}

/// What a variable is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// `shared`: an atomic.
    Shared,
    /// `data`: plain memory.
    Data,
    /// `local`. Other processes may read it.
    Local,
    /// A `let` variable or a function's argument. [`Stmt::Clear`] ends its life.
    Let,
    /// The variable of a `for` loop. [`Stmt::Clear`] ends its life.
    Counter,
    /// A value carried between the steps of one statement, or other bookkeeping. Reports do not show it.
    Hidden,
    /// 0 while the process is awake, else the key of the futex that it sleeps on. At most one for each process.
    Sleep,
}

/// The initial value of a variable's cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Init {
    /// The least value of the type, as after [`Stmt::Clear`].
    Least,
    /// Every value of the type, independently for each cell.
    Any,
    /// A static expression, which may read the slots of [`Var::dims`].
    Value(Expr),
}

/// One cell. An index out of range is a fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    /// The variable.
    pub var: VarId,
    /// Whose copy, exactly when the owner is a family. A process's own is [`Expr::Index`].
    pub member: Option<Box<Expr>>,
    /// One index for each dimension.
    pub indices: Vec<Expr>,
}

/// How a cell is read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Access {
    /// Without a method: `SeqCst` on a `shared` variable, plain on any other.
    Bare,
    /// By `load` or `store`.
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
        /// Which member.
        member: Option<Box<Expr>>,
        /// The locations, ascending. `done()` lists those marked [`Location::done`], so this may be empty.
        locations: Vec<LocationId>,
        /// Whether it was written `done()`, so that it covers a final location added later.
        done: bool,
    },
    /// Logical negation.
    Not(Box<Expr>),
    /// The operand; a fault where that is [`nothing`] of this depth.
    Unwrap(Box<Expr>, u8),
    /// An operator.
    Binary(BinOp, Box<Expr>, Box<Expr>),
    /// Condition, then, else. Only the chosen branch is evaluated.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// A quantifier. `Forall` and `Exists` go upwards and stop at the first value that decides them.
    Quantified(Quantifier, Box<Binder>, Box<Expr>),
    /// The member of the range that is congruent to the operand modulo the range's length.
    Wrap(Box<Expr>, Box<Range>),
    /// An extern, applied to the values of all its arguments in one flat list. A panic in it is a fault.
    Call(ExternId, Vec<Argument>),
    /// A stamp above all in the state, and above all drawn earlier in this step.
    Fresh,
    /// The paper's `first(task)` or `last(task)`, measured from now. Only in invariants.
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
    /// Is it true for every value?
    Forall,
    /// Is it true for some value?
    Exists,
    /// For how many values is it true?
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
    /// Wakes sleepers: sets to 0 the [`Role::Sleep`] variable of processes in which it equals `key`.
    Wake {
        /// The futex.
        place: Place,
        /// A number from 1 that tells this cell from every other futex.
        key: Expr,
        /// Every sleeper, or else any one, with a successor for each.
        all: bool,
        /// Receives whether there was a sleeper.
        woke: SlotId,
    },
    /// `critical`: writes the hidden `data` cell.
    Critical,
    /// A fault with this message unless the condition holds.
    Assert(Expr, String),
    /// Condition, then, else.
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// One successor for each arm whose guard holds. With none, this path of the step is blocked and has no effect.
    Choose(Vec<(Expr, Vec<Stmt>)>),
    /// One successor for each value of the binder; blocked if there is none.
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
    /// Its new value.
    pub value: Expr,
    /// How it is written.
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
    /// Receives the value read.
    pub old: SlotId,
    /// Whether to write. Constant true unless the method can fail.
    pub when: Expr,
    /// The value to write.
    pub new: Expr,
    /// The ordering when it writes.
    pub success: OrderId,
    /// The ordering of the plain load that it is when it fails, for methods that can.
    pub failure: Option<OrderId>,
}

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
    /// Every ordering. As a [`Value`], each is its position here.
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub choice: Option<Expr>,
    /// What it is given to.
    pub usage: OrderUse,
    /// The call that it is an argument of.
    pub source: SourceId,
}

/// A process, or a family of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Process {
    /// Its name.
    pub name: String,
    /// For a family, the name of its index and the index's values, over parameters and externs.
    pub family: Option<(String, Range)>,
    /// Its locations in source order, those of a function at each call. A final one exists only if some step or
    /// `start` goes there.
    pub locations: Vec<Location>,
    /// Runs once, before the first step, and ends in a `Goto`. It is deterministic and touches only own variables.
    pub start: Vec<Stmt>,
    /// Its steps, in source order.
    pub steps: Vec<Step>,
    /// Its declaration.
    pub source: SourceId,
}

/// A point of control.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Location {
    /// The labels that name it, outermost first.
    pub labels: Vec<String>,
    /// Whether the process is done here.
    pub done: bool,
    /// The statement that follows it, or its entry in `locations`.
    pub source: SourceId,
}

/// A guarded step. It is enabled where the process is at one of `at`, `guard` holds, and some path through `body` is
/// not blocked. A step that faults is enabled, and has no successor along the faulting path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    /// What it was written as.
    pub kind: StepKind,
    /// A rule's name.
    pub name: Option<String>,
    /// Where it starts. A statement's step has one location; a rule without `at` lists them all.
    pub at: Vec<LocationId>,
    /// A rule's binders, over static ranges. All their values share the step's fairness and task.
    pub binders: Vec<Binder>,
    /// The condition of an `await`, `request` or `when`; constant true if there is none.
    pub guard: Expr,
    /// Its effect, followed by all that takes no step of its own up to the next location.
    pub body: Vec<Stmt>,
    /// Its fairness.
    pub fairness: Fairness,
    /// Its time bounds.
    pub timing: Option<Timing>,
    /// The visible action that it is part of.
    pub action: Option<ActionUse>,
    /// The statement or rule; within an inlined function, the function's own statement.
    pub source: SourceId,
}

/// What a step was written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StepKind {
    /// An assignment, test or other statement, or one of its steps. It makes at most one call of an atomic method.
    Plain,
    /// `noncritical`.
    Noncritical,
    /// `request`, `release` or an `atomic` block: its accesses are indivisible on purpose.
    Atomic,
    /// A rule, hidden or visible.
    Rule,
    /// A sleeper that was woken goes on. Its guard is that its [`Role::Sleep`] variable is 0.
    Resume,
    /// A sleeper's `wait_timeout` runs out.
    Timeout,
    /// A sleeper goes on though nobody woke it. It has no fairness, and does not end a deadlock.
    SpuriousWake,
    /// A weak compare-exchange fails though the value matched. It has no fairness, and follows the genuine step,
    /// which is strongly fair.
    SpuriousFailure,
}

/// What a run owes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fairness {
    /// Nothing.
    None,
    /// If it stays enabled it is taken.
    Weak,
    /// If it is enabled again and again it is taken.
    Strong,
}

/// The bounds of a step's task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timing {
    /// The task.
    pub task: TaskId,
    /// The static lower bound.
    pub lower: Expr,
    /// The static, inclusive upper bound.
    pub upper: Option<Expr>,
    /// The `#[within]` attribute.
    pub source: SourceId,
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
    /// Its name.
    pub name: String,
    /// The type of each argument. The range of an integer covers every use, and says no more than that.
    pub args: Vec<Ty>,
}

/// A rule's part in a visible action.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActionUse {
    /// The action.
    pub action: ActionId,
    /// The rule's keyword.
    pub direction: Direction,
    /// Static arguments. One that reads the state has become a binder over its possible values, tied by the guard.
    pub args: Vec<Expr>,
}

/// The keyword of a visible rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// `input`.
    Input,
    /// `output`.
    Output,
    /// `sync`.
    Sync,
}

/// A constant, function or other Rust expression of the enclosing module, with holes for arguments.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extern {
    /// Its path as written.
    pub name: String,
    /// Whether its compiled form depends on the const parameters, so that it is valid for their values only.
    pub generic: bool,
    /// Its first use.
    pub source: SourceId,
}

/// A `justice` or `compassion` declaration.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assumption {
    /// Its name.
    pub name: String,
    /// One instance for each value.
    pub binders: Vec<Binder>,
    /// Compassion's `p`; `None` for justice.
    pub premise: Option<Expr>,
    /// What must be true infinitely often.
    pub goal: Expr,
    /// The declaration.
    pub source: SourceId,
}

/// A declared property.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    /// Its name.
    pub name: String,
    /// One instance for each value.
    pub binders: Vec<Binder>,
    /// What it says.
    pub claim: Claim<Expr, Expr>,
    /// The declaration.
    pub source: SourceId,
}

/// What a property says, over state predicates `P` and static numbers `N`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Claim<P, N> {
    /// `invariant p`.
    Invariant(P),
    /// `reachable p`.
    Reachable(P),
    /// `response p => q`.
    Response(P, P),
    /// `ltl f`.
    Ltl(Formula<P>),
    /// `bounded entries(q) <= k while p`, as `(q, k, p)`.
    Bounded(P, N, P),
    /// `deadline p => q within t`.
    Deadline(P, P, N),
    /// `inductive p`.
    Inductive(P),
}

/// A formula of linear temporal logic without "next".
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Formula<P> {
    /// A state predicate, as large as it can be.
    Atom(P),
    /// `!f`.
    Not(Box<Formula<P>>),
    /// `f && g`.
    And(Box<Formula<P>>, Box<Formula<P>>),
    /// `f || g`.
    Or(Box<Formula<P>>, Box<Formula<P>>),
    /// `always(f)`.
    Always(Box<Formula<P>>),
    /// `eventually(f)`.
    Eventually(Box<Formula<P>>),
    /// `until(f, g)`: `g` comes, and `f` holds up to then.
    Until(Box<Formula<P>>, Box<Formula<P>>),
}
