//! Checked expressions and patterns. A statement is a kind of expression.

use super::{Binder, LocalId, TargetId, Values};
use crate::check::types::Type;
use crate::ir::{BinOp, Horizon, Order, Quantifier};
use crate::parse::ast::{LabelRange, Name, Scheduling};
use crate::tokens::TokenRange;

pub(crate) struct Pattern {
    pub ty: Type,
    pub kind: PatternKind,
}

pub(crate) enum PatternKind {
    Wild,
    Bind(LocalId, Option<Box<Pattern>>),
    Value(Box<Expr>),
    /// A range, with its start and its exclusive end.
    Range(Option<Box<Expr>>, Option<Box<Expr>>),
    Constructed(Constructor, Box<Pattern>),
    Tuple(Vec<Pattern>),
    Or(Vec<Pattern>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Constructor {
    Some,
    Ok,
    Err,
}

/// What evaluating an expression may do, which decides how it is cut into steps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    /// The number of calls of `load`.
    pub loads: u8,
    /// The number of fences and of calls of the other atomic methods.
    pub updates: u8,
    /// Whether the expression reads what another process may write.
    pub shared: bool,
    /// Whether statements with steps of their own run in the middle of the expression.
    pub nested: bool,
}

impl Effects {
    pub fn calls(self) -> u8 {
        self.loads.saturating_add(self.updates)
    }

    /// Whether the expression makes an atomic call, or runs statements.
    pub fn takes_steps(self) -> bool {
        self.calls() > 0 || self.nested
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            loads: self.loads.saturating_add(other.loads),
            updates: self.updates.saturating_add(other.updates),
            shared: self.shared || other.shared,
            nested: self.nested || other.nested,
        }
    }
}

pub(crate) struct Statement {
    pub labels: Vec<Name>,
    pub scheduling: Scheduling<Expr>,
    pub expr: Expr,
}

impl Statement {
    /// A statement without labels or attributes.
    pub fn plain(expr: Expr) -> Self {
        Self { labels: Vec::new(), scheduling: Scheduling::default(), expr }
    }
}

pub(crate) struct Block {
    pub target: Option<TargetId>,
    pub statements: Vec<Statement>,
    /// Whether the last statement gives the block's value.
    pub has_tail: bool,
}

pub(crate) struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub(crate) struct Match {
    pub value: Expr,
    pub arms: Vec<Arm>,
    /// Whether the arms are known to cover every value. For integers, that shows only when the system runs.
    pub exhaustive: bool,
}

pub(crate) struct For {
    pub target: TargetId,
    pub counter: LocalId,
    pub start: Expr,
    pub end: Expr,
    pub reversed: bool,
    pub body: Expr,
}

pub(crate) struct Let {
    pub pattern: Pattern,
    pub value: Option<Expr>,
    pub otherwise: Option<Expr>,
}

/// A process, and which member is meant if it is a family.
pub(crate) struct Member {
    pub process: usize,
    pub index: Option<Box<Expr>>,
}

/// A constant or a call of the enclosing module, and what is then taken from it.
pub(crate) struct Extern {
    pub path: TokenRange,
    pub args: Option<Vec<Expr>>,
    pub projections: Vec<Projection>,
}

pub(crate) enum Projection {
    Index(Expr),
    Field(TokenRange),
    Length,
}

pub(crate) struct Atomic {
    pub op: AtomicOp,
    pub method: String,
    pub place: Expr,
    /// The call's operands, followed by its orderings.
    pub args: Vec<Expr>,
    /// The closure of a `fetch_update`.
    pub closure: Option<(Pattern, Expr)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AtomicOp {
    Load,
    Store,
    Swap,
    Fetch(BinOp),
    Nand,
    Not,
    CompareExchange {
        weak: bool,
    },
    /// `fetch_update` and `try_update`, whose closure may refuse, or `update`, whose closure may not.
    FetchUpdate {
        may_refuse: bool,
    },
    Wait {
        timeout: bool,
    },
    Wake {
        all: bool,
    },
}

/// A method that is computed from its receiver and arguments alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Builtin {
    Wrapping(BinOp),
    Checked(BinOp),
    Saturating(BinOp),
    Abs,
    AbsDiff,
    Clamp,
    Pow,
    RemEuclid,
    IsMultiple,
    CountOnes,
    TrailingZeros,
    LeadingZeros,
    Unwrap(Constructor),
    UnwrapOr(Constructor),
    Length,
}

pub(crate) struct Expr {
    pub at: TokenRange,
    pub ty: Type,
    pub effects: Effects,
    /// Whether the expression is a statement, or has one with a step among its branches.
    pub compound: bool,
    pub kind: Kind,
}

pub(crate) enum Kind {
    /// A node that stands for an error. A system that has one is never lowered.
    Error,
    Const(i128),
    Ordering(Order),
    Param(usize),
    Index,
    Constant(usize),
    Local(LocalId),
    /// A `shared` or `data` variable, or the process's own `local`.
    Variable(usize),
    MemberVariable(Member, usize),
    /// A test of a process's location. With no label ranges, it is `done()`.
    At(Member, Vec<LabelRange>),
    Clock(Horizon, Option<Member>, Name),
    None,
    Construct(Constructor, Box<Expr>),
    Tuple(Vec<Expr>),
    Field(Box<Expr>, usize),
    List(Vec<Expr>),
    /// An array of its type's length; the local, if any, is the element's index.
    Tabulate(Option<LocalId>, Box<Expr>),
    Element(Box<Expr>, Box<Expr>),
    Borrow(Box<Expr>),
    Deref(Box<Expr>),
    Not(Box<Expr>),
    Binary(BinOp, Box<Expr>, Box<Expr>),
    /// A cast to the expression's own type.
    Cast(Box<Expr>),
    Builtin(Builtin, Vec<Expr>),
    Quantified(Quantifier, Box<Binder>, Box<Expr>),
    /// The body of a closure that has `let` or `return` in it, and yet is one expression.
    Closure(Box<Expr>),
    /// A pattern, a place and a body, in which the pattern's names stand for the place.
    With(Box<Pattern>, Box<Expr>, Box<Expr>),
    Any(Values),
    Fresh,
    Extern(Box<Extern>),
    Call(usize, Vec<Expr>),
    Atomic(Box<Atomic>),
    Fence(Box<Expr>),
    Is(Box<Expr>, Box<Pattern>),
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    Match(Box<Match>),
    Block(Block),
    Loop(TargetId, Box<Expr>),
    While(TargetId, Box<Expr>, Box<Expr>),
    For(Box<For>),
    Break(TargetId, Option<Box<Expr>>),
    Continue(TargetId),
    Return(Option<Box<Expr>>),
    Goto(Name),
    Panic(String),
    /// A call that does nothing, such as `spin_loop()`.
    Hint,
    Let(Box<Let>),
    Assign(Box<Expr>, Option<BinOp>, Box<Expr>),
    Assert {
        condition: Box<Expr>,
        message: String,
        is_debug: bool,
    },
    Skip,
    Critical,
    Noncritical,
    Await(Box<Expr>),
    Request(Box<Expr>),
    Release(Box<Expr>),
    Choose(Vec<(Expr, Expr)>),
    AtomicBlock(Box<Expr>),
}

impl Expr {
    /// Whether the expression names a variable or a part of one, and not a temporary.
    pub fn is_place(&self) -> bool {
        matches!(crate::check::root(self).kind, Kind::Local(_) | Kind::Variable(_) | Kind::MemberVariable(..))
    }
}

impl Kind {
    /// Whether an expression of this kind is [`Expr::compound`].
    pub fn is_compound(&self) -> bool {
        match self {
            Self::If(_, then, otherwise) => then.compound || otherwise.as_ref().is_some_and(|branch| branch.compound),
            Self::Match(matching) => matching.arms.iter().any(|arm| arm.body.compound),
            Self::Block(block) => block.is_compound(),
            Self::With(_, _, body) => body.compound,
            Self::Loop(..)
            | Self::While(..)
            | Self::For(_)
            | Self::Let(_)
            | Self::Assign(..)
            | Self::Assert { .. }
            | Self::Skip
            | Self::Critical
            | Self::Noncritical
            | Self::Await(_)
            | Self::Request(_)
            | Self::Release(_)
            | Self::Choose(_)
            | Self::AtomicBlock(_) => true,
            _ => false,
        }
    }

    pub fn is_jump(&self) -> bool {
        matches!(self, Self::Break(..) | Self::Continue(_) | Self::Return(_) | Self::Goto(_) | Self::Panic(_))
    }
}

impl Block {
    /// Whether the block is [`Expr::compound`].
    pub fn is_compound(&self) -> bool {
        let has_step = |(position, Statement { labels, scheduling, expr }): (usize, &Statement)| {
            let is_tail = self.has_tail && position + 1 == self.statements.len();
            let marked = !labels.is_empty() || scheduling.fairness.is_some() || scheduling.within.is_some();
            marked || expr.compound || !(is_tail || expr.kind.is_jump() || matches!(expr.kind, Kind::Hint))
        };
        self.target.is_some() || self.statements.iter().enumerate().any(has_step)
    }
}
