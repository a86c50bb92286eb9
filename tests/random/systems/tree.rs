//! The syntax of the systems that are drawn. Every family has `N` members, and every array `N` cells.

/// The value of `None`.
pub const NONE: i64 = i64::MIN;

/// A `let`, `for`, pattern, parameter or binder variable. No two declarations share one.
pub type Name = usize;
/// A label, or an entry of `locations`. No two processes share one.
pub type Label = usize;

pub struct System {
    pub name: String,
    /// Whether `N` is a parameter, or else the constant 2.
    pub is_generic: bool,
    pub vars: Vec<Var>,
    pub processes: Vec<Process>,
    /// Compassion's two conditions, or justice's one.
    pub assumptions: Vec<(Option<Expr>, Expr)>,
    pub properties: Vec<Property>,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Ty {
    Bool,
    /// Both ends are included.
    Range(i64, i64),
    /// `enum E { A, B, C }`.
    Enum,
    /// `Option<-1..=1>`.
    Option,
    /// `0..N`.
    Index,
    /// `Option<0..N>`.
    Owner,
    /// `0..=N`.
    Count,
    Stamp,
    /// Any integer, for a name whose range the macro infers.
    Int,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    Shared,
    Data,
    Local(usize),
}

#[derive(Clone)]
pub struct Var {
    pub home: Home,
    pub ty: Ty,
    pub is_array: bool,
    /// `None` is `any`.
    pub init: Option<Expr>,
}

#[derive(Default)]
pub struct Process {
    pub is_family: bool,
    pub functions: Vec<Function>,
    pub body: Block,
    pub locations: Vec<Label>,
    pub rules: Vec<Rule>,
}

pub struct Function {
    pub param: (Name, Ty),
    /// Where the result waits for the caller, and its type. If there is one, the body ends in a `return`.
    pub result: Option<(Name, Ty)>,
    pub body: Block,
}

pub struct Rule {
    pub marks: Marks,
    /// `rule`, `sync`, `input` or `output`.
    pub keyword: &'static str,
    pub name: String,
    pub argument: Argument,
    /// Empty for everywhere.
    pub at: Vec<Label>,
    pub when: Option<Expr>,
    pub body: Block,
}

pub enum Argument {
    Binder(Name, Expr, Expr),
    Value(Expr),
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Fair {
    None,
    Weak,
    Strong,
}

/// What may stand before a statement or rule.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    pub label: Option<Label>,
    pub fair: Option<Fair>,
    pub within: Option<(i64, Option<i64>)>,
}

pub type Block = Vec<(Marks, Stmt)>;

pub enum Stmt {
    Assign(Vec<(Place, Expr)>),
    /// `+=` or the like, by its operator.
    Compound(Place, &'static str, Expr),
    /// `x = [e; N]`.
    Fill(usize, Expr),
    /// A block that begins with `let mut`.
    Let(Name, Expr, Block),
    Set(Name, Expr),
    Evaluate(Expr),
    /// A step with no effect on the variables: `skip`, `critical` or a fence.
    Inert(String),
    Noncritical,
    Assert(Expr),
    Await(Expr),
    Request(Place),
    Release(Place),
    /// `wait` or `wait_timeout`.
    Wait(Place, &'static str, Expr),
    If(Expr, Block, Block),
    While(Expr, Block),
    Match(Expr, Vec<(Pattern, Option<Expr>, Block)>),
    Choose(Vec<(Expr, Block)>),
    Atomic(Block),
    Loop(Block),
    /// The name after `name` is reserved for the last value.
    For {
        name: Name,
        start: Expr,
        end: Expr,
        is_reversed: bool,
        body: Block,
    },
    Break,
    Continue,
    Goto(Label),
    Call {
        function: usize,
        argument: Expr,
        target: Option<Place>,
    },
    Return(Option<Expr>),
}

#[derive(Clone)]
pub enum Pattern {
    /// The values from one to the other, and how that is written.
    Between(i64, i64, String),
    Some(Name),
    Wild,
}

#[derive(Clone)]
pub struct Place {
    pub var: usize,
    /// For a local that is named through its process: which member, if that is a family.
    pub of: Option<Option<Box<Expr>>>,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub enum Expr {
    /// A value, and how it is written.
    Literal(i64, String),
    Size,
    Index,
    Name(Name),
    Read(Place),
    Some(Box<Expr>),
    Not(Box<Expr>),
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Method(Box<Expr>, &'static str, Vec<Expr>),
    /// A call of `implies`, or of one of the [`ONE_LINERS`].
    Apply(&'static str, Vec<Expr>),
    If(Box<[Expr; 3]>),
    Match(Box<Expr>, Vec<(Pattern, Expr)>),
    /// The keyword, the binder, and its start, its end and the body.
    Quantified(&'static str, Name, Box<[Expr; 3]>),
    At(usize, Option<Box<Expr>>, Whereabouts),
    Any(i64, i64),
    Fresh,
    /// An atomic or futex method, with its orderings. A compare-exchange stands for whether it succeeded.
    Call(Place, &'static str, Vec<Expr>, Vec<&'static str>),
}

/// One-expression functions that every system declares.
pub const ONE_LINERS: &str = "fn gap(a: i8, b: i8) -> i64 { if a < b { b - a } else { a - b } }";

#[derive(Clone)]
pub enum Whereabouts {
    Among(Vec<Label>),
    Stretch(Label, Label),
    Done,
}

pub struct Property {
    pub name: String,
    /// It ranges over `0..N`.
    pub binder: Option<Name>,
    pub claim: Claim,
}

pub enum Claim {
    Invariant(Expr),
    Reachable(Expr),
    Response(Expr, Expr),
    /// One that the oracle does not judge: its keyword, and its text with a `?` for each condition.
    Other(&'static str, String, Vec<Expr>),
}

impl Ty {
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Range(..) | Self::Int)
    }
}

impl Expr {
    pub fn int(value: i64) -> Self {
        Self::Literal(value, if value < 0 { format!("({value})") } else { value.to_string() })
    }

    pub fn op(self, operator: &'static str, right: Self) -> Self {
        Self::Binary(self.into(), operator, right.into())
    }

    pub fn method(self, name: &'static str, arguments: impl Into<Vec<Self>>) -> Self {
        Self::Method(self.into(), name, arguments.into())
    }

    pub fn negated(self) -> Self {
        Self::Not(self.into())
    }

    /// Whether this expression, or one inside it, passes the test.
    pub fn has(&self, test: &mut dyn FnMut(&Self) -> bool) -> bool {
        fn indices(place: &Place) -> impl Iterator<Item = &Expr> {
            place.of.iter().flatten().chain(&place.index).map(|index| &**index)
        }
        let operands: Vec<&Self> = match self {
            Self::Read(place) => indices(place).collect(),
            Self::Some(operand) | Self::Not(operand) | Self::At(_, Some(operand), _) => vec![operand],
            Self::Binary(left, _, right) => vec![left, right],
            Self::Method(receiver, _, arguments) => arguments.iter().chain([&**receiver]).collect(),
            Self::Apply(_, arguments) => arguments.iter().collect(),
            Self::If(parts) | Self::Quantified(_, _, parts) => parts.iter().collect(),
            Self::Match(subject, arms) => arms.iter().map(|(_, value)| value).chain([&**subject]).collect(),
            Self::Call(place, _, arguments, _) => indices(place).chain(arguments).collect(),
            _ => Vec::new(),
        };
        test(self) || operands.into_iter().any(|operand| operand.has(test))
    }
}
