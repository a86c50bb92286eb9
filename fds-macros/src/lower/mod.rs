//! The third stage, which turns a checked system into guarded steps between locations.
//!
//! Each process becomes a control-flow graph, with functions inlined. The graph has *boundaries* at which a step may
//! begin, and is cut into steps there. Values that outlive a step then get hidden variables, and an interval analysis
//! gives each undeclared variable its range. All work is charged to one budget, so that no input can make it take long.
//!
//! Start reading at `Lowerer::process` in [`declarations`], and then at `Lowerer::run` in [`statements`] and
//! `Lowerer::value` in [`expr`].
//!
//! | Modules | Job |
//! | --- | --- |
//! | `statements`, `control`, `loops`, `jumps`, `calls`, `rules`, `timing` | Statements, into the `blocks` of a `graph` |
//! | `expr`, `branches`, `patterns`, `places`, `externs`, `properties`, `actions` | Expressions and declarations |
//! | `atomics`, `fetch_update`, `futex`, `orderings` | The methods of atomics |
//! | `arithmetic`, `integers`, `widths`, `overflow` | Operators and methods with Rust's meaning, and their overflow checks |
//! | `val`, `cells`, `spills`, `eager` | Lazy values, where they are kept, and when they must be evaluated |
//! | `steps`, `region`, `flow`, `structure`, `temporaries` | Cutting the graph into steps with structured bodies |
//! | `domains`, `interval`, `linear`, `ranges`, `simplify` | Inferring ranges, and dropping what they make needless |
//! | `build`, `walk`, `output` | Constructors and traversals of the lowered form, and the stage's result |

mod actions;
mod arithmetic;
mod atomics;
mod blocks;
mod branches;
mod build;
mod calls;
mod cells;
mod control;
mod declarations;
mod domains;
mod eager;
mod expr;
mod externs;
mod fetch_update;
mod flow;
mod futex;
mod graph;
mod integers;
mod interval;
mod jumps;
mod linear;
mod loops;
mod orderings;
mod output;
mod overflow;
mod patterns;
mod places;
mod properties;
mod ranges;
mod region;
mod rules;
mod simplify;
mod spills;
mod statements;
mod steps;
mod structure;
mod temporaries;
mod timing;
mod val;
mod walk;
mod widths;

use std::collections::{HashMap, HashSet};

pub(crate) use externs::{Extern, Hole, Projection, ValueKind};
pub(crate) use output::{Lowered, snake_case};

use crate::check::tree;
use crate::errors::Errors;
use crate::ir::{self, Expr, ProcessId, Range, SlotId, SourceId, VarId};
use crate::limits;
use crate::parse::ast;
use crate::tokens::{TokenRange, Tokens};
use graph::{BlockId, Graph};
use val::Val;

pub(crate) fn system(source: &ast::System, system: &tree::System, tokens: &Tokens) -> Result<Lowered, Errors> {
    let attempt = |is_strict| {
        let mut lowerer = Lowerer { is_strict, ..Lowerer::new(source, system, tokens) };
        lowerer.declarations();
        system.wrong_orderings.iter().for_each(|(at, ordering_error)| lowerer.error(*at, ordering_error));
        let Lowerer { program, externs, errors, .. } = lowerer;
        errors.or(()).map(|()| Lowered::new(source, tokens, program, externs))
    };
    attempt(true).or_else(|_| attempt(false))
}

/// A variable or slot, which can be assigned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lvalue {
    Var(VarId),
    Slot(SlotId),
}

impl Lvalue {
    fn of(expr: &Expr) -> Option<Self> {
        match expr {
            Expr::Read(place, _) => Some(Self::Var(place.var)),
            Expr::Slot(slot) => Some(Self::Slot(*slot)),
            _ => None,
        }
    }
}

struct Lowerer<'a> {
    source: &'a ast::System,
    system: &'a tree::System,
    tokens: &'a Tokens,
    program: ir::Program,
    errors: Errors,
    /// The operations that may still be made; 0 once a limit was passed.
    budget: usize,
    depth: usize,
    /// The expression being lowered.
    at: TokenRange,

    sources: HashMap<TokenRange, SourceId>,
    statics: declarations::Statics,
    externs: Vec<Extern>,
    extern_ids: HashMap<String, ir::ExternId>,
    /// The extern that each path in the source has been lowered to.
    extern_at: HashMap<TokenRange, ir::ExternId>,
    optional_externs: Vec<bool>,
    /// The limits of each marked operation.
    overflow_limits: Vec<overflow::OverflowLimits>,
    /// How many atomic accesses other than `Relaxed` loads have been lowered.
    ordered_accesses: usize,
    /// The number of each ordering, by its token, its value, its call, and whether it is the call's failure ordering.
    orderings: HashMap<(TokenRange, Expr, TokenRange, bool), ir::OrderId>,
    futexes: futex::Futexes,
    /// The task of each `#[within]` without `task =`.
    own_tasks: HashMap<(Option<ProcessId>, TokenRange), ir::TaskId>,
    action_uses: Vec<actions::Participant>,
    /// The label ranges of each `at`. Until every process has its locations, an `at` holds its position in this list.
    location_tests: Vec<Vec<ast::LabelRange>>,

    /// The type of each slot that is a temporary.
    slot_cells: Vec<Option<cells::CellType>>,
    /// The hidden variable of each temporary that outlives a step.
    stores: HashMap<SlotId, VarId>,
    /// The process's variables whose range is yet to be inferred.
    inferred: Vec<(VarId, cells::Inference)>,
    /// The range of each loop counter and binder, outermost first.
    counters: Vec<(Lvalue, Range)>,
    /// The variables and slots that were declared `let mut`.
    mutable: HashSet<Lvalue>,
    /// The value of each of [`tree::System::locals`] that is in scope.
    locals: Vec<Val>,

    process: Option<ProcessId>,
    /// The indices of the process being lowered, if it is a family.
    family: Option<Range>,
    graph: Graph,
    /// The block being filled.
    current: BlockId,
    /// Every write so far, in order. `None` stands for steps in between, in which other processes may write.
    written: Vec<Option<Lvalue>>,
    control: jumps::Control<'a>,
    statement: statements::StatementContext,
    /// What the expression is part of, such as a guard, if no statement may be emitted there.
    pure: Option<&'static str>,
    /// Whether this is the condition of an `await`, which is best kept as one expression.
    in_guard: bool,
    /// Whether the next expression is the last of a function or closure that is lowered as one expression.
    in_tail: bool,
    /// Whether the expression is part of a declaration, and not of a step.
    is_static: bool,
    /// Whether operands are evaluated just as in Rust, even if that takes a slot or a second copy. There is not always
    /// room for those, so a system that cannot be lowered strictly is lowered without.
    is_strict: bool,
    /// The lazy values that the expression being lowered must evaluate, whether it needs them or not.
    deferred: Vec<Expr>,
}

impl<'a> Lowerer<'a> {
    fn new(source: &'a ast::System, system: &'a tree::System, tokens: &'a Tokens) -> Self {
        let mut graph = Graph::default();
        Self {
            source,
            system,
            tokens,
            program: ir::Program::default(),
            errors: Errors::default(),
            budget: limits::INLINED_SIZE,
            depth: 0,
            at: source.name.at,

            sources: HashMap::new(),
            statics: declarations::Statics::default(),
            externs: Vec::new(),
            extern_ids: HashMap::new(),
            extern_at: HashMap::new(),
            optional_externs: Vec::new(),
            overflow_limits: Vec::new(),
            ordered_accesses: 0,
            orderings: HashMap::new(),
            futexes: futex::Futexes::default(),
            own_tasks: HashMap::new(),
            action_uses: Vec::new(),
            location_tests: Vec::new(),
            slot_cells: Vec::new(),
            stores: HashMap::new(),
            inferred: Vec::new(),
            counters: Vec::new(),
            mutable: HashSet::new(),
            locals: vec![Val::unit(); system.locals.len()],
            process: None,
            family: None,
            current: graph.add(),
            graph,
            written: Vec::new(),
            control: jumps::Control::default(),
            statement: statements::StatementContext::new(source.name.at),
            pure: None,
            in_guard: false,
            in_tail: false,
            is_static: false,
            is_strict: true,
            deferred: Vec::new(),
        }
    }

    /// Reports a mistake, unless a limit was passed, after which nothing is reliable.
    fn error(&mut self, at: TokenRange, message: impl Into<String>) {
        if self.budget > 0 {
            self.errors.add(at, message);
        }
    }

    /// Has every report warn that the source at `at` would mean something else in Rust.
    fn warn(&mut self, at: TokenRange, complaint: &str) {
        let warning = (self.source(at), complaint.to_owned());
        if !self.program.warnings.contains(&warning) {
            self.program.warnings.push(warning);
        }
    }

    /// Reports a mistake in the expression being lowered, and gives a value to go on with.
    fn reject(&mut self, message: impl Into<String>) -> Expr {
        self.error(self.at, message);
        Expr::Const(0)
    }

    /// Reports that a limit was passed. From then on all work is skipped.
    fn exceed_limit(&mut self, at: TokenRange, message: impl Into<String>) {
        self.error(at, message);
        self.budget = 0;
    }

    /// Whether there is budget left for this much.
    fn spend(&mut self, cost: usize) -> bool {
        if self.budget <= cost {
            let size = limits::INLINED_SIZE;
            self.exceed_limit(
                self.source.name.at,
                format!("this system has more than {size} operations once functions are inlined"),
            );
        }
        self.budget = self.budget.saturating_sub(cost);
        self.budget > 0
    }

    /// Lowers the expression or statement at `at`, one level deeper; `None` past a limit.
    fn descend<T>(&mut self, at: TokenRange, lower: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth >= 2 * limits::INLINED_NESTING {
            self.exceed_limit(at, "this is nested too deeply once functions and constants are inlined; split it up");
        }
        if !self.spend(1) {
            return None;
        }
        let outer = std::mem::replace(&mut self.at, at);
        self.depth += 1;
        let result = lower(self);
        (self.at, self.depth) = (outer, self.depth - 1);
        Some(result)
    }

    fn source(&mut self, at: TokenRange) -> SourceId {
        *self.sources.entry(at).or_insert_with(|| {
            let start = self.tokens.start(at);
            let text = self.tokens.text(at);
            self.program.sources.push(ir::Source { line: start.line as u32, column: start.column as u32 + 1, text });
            SourceId(self.program.sources.len() - 1)
        })
    }

    /// Lowers something that must be a single expression.
    fn as_expression<T>(&mut self, what: &'static str, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.pure;
        self.pure = outer.or(Some(what));
        let result = lower(self);
        self.pure = outer;
        result
    }

    /// Whether effects are allowed here. If they are not, that is reported.
    fn allows_effects(&mut self) -> bool {
        if let Some(what) = self.pure {
            self.reject(format!("this has an effect or takes a step, so it cannot be part of {what}"));
        }
        self.pure.is_none()
    }
}
