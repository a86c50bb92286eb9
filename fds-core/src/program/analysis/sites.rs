//! The one analysis of reads and writes: every access in the text of a step or an expression.
//!
//! The sites of all paths are listed together, in the order of evaluation. They name places, not cells, so they hold
//! for any parameters. Every match here is exhaustive, so that a new construct does not compile until it has its
//! accesses.

#![deny(clippy::wildcard_enum_match_arm)]

use crate::program::ir::{Access, BinOp, Binder, Expr, LocationId, OrderId, Place, ProcessId, Step, Stmt, VarId};

/// What an access does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Read(Access),
    Write(Access),
    Update { success: OrderId, failure: Option<OrderId> },
    Fence(OrderId),
}

impl Kind {
    pub(crate) fn reads(self) -> bool {
        matches!(self, Self::Read(_) | Self::Update { .. })
    }

    pub(crate) fn writes(self) -> bool {
        matches!(self, Self::Write(_) | Self::Update { .. })
    }
}

/// What an access is made to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target<'a> {
    /// One cell of a variable.
    Place(&'a Place),
    /// Every cell of the process's own copy of a variable, which is cleared.
    Cleared(VarId),
    /// The location of a process, with the fields of the [`Expr::At`] that tests it.
    At { process: ProcessId, member: Option<&'a Expr>, locations: &'a [LocationId], done: bool },
    /// The process's own location, which becomes this one.
    Goto(LocationId),
    /// The sleep keys of all processes, which a wake may reset.
    Sleepers,
    /// The hidden cell of `critical`.
    Critical,
    /// All the stamps, above which a fresh one is drawn.
    Stamps,
    /// No cell: the access is a fence.
    Nothing,
}

/// One access in the text.
#[derive(Clone, Debug)]
pub(crate) struct Site<'a> {
    pub(crate) kind: Kind,
    pub(crate) target: Target<'a>,
    pub(crate) context: Context<'a>,
}

/// What surrounds a site.
#[derive(Clone, Debug, Default)]
pub(crate) struct Context<'a> {
    /// Whether some path may complete without the access.
    pub(crate) is_conditional: bool,
    /// Whether one path may make the access several times.
    pub(crate) repeats: bool,
    /// Whether the access is in the condition of an `assert!`.
    pub(crate) is_asserted: bool,
    /// The binders of the quantifiers around the access, the outermost first.
    pub(crate) binders: Vec<&'a Binder>,
}

impl<'a> Site<'a> {
    /// The place that is accessed, if the target is one.
    pub(crate) fn place(&self) -> Option<&'a Place> {
        if let Target::Place(place) = self.target { Some(place) } else { None }
    }
}

/// The sites of a step's guard and body.
pub(crate) fn of_step(step: &Step) -> Vec<Site<'_>> {
    Collector::default().expr(&step.guard).block(&step.body).take()
}

/// The sites of some statements.
pub(crate) fn of_block(block: &[Stmt]) -> Vec<Site<'_>> {
    Collector::default().block(block).take()
}

/// The sites of an expression.
pub(crate) fn of_expr(expr: &Expr) -> Vec<Site<'_>> {
    Collector::default().expr(expr).take()
}

/// Collects the sites of pieces that run one after the other.
#[derive(Default)]
pub(super) struct Collector<'a> {
    sites: Vec<Site<'a>>,
    context: Context<'a>,
}

impl<'a> Collector<'a> {
    /// The sites found since the last call.
    pub(super) fn take(&mut self) -> Vec<Site<'a>> {
        std::mem::take(&mut self.sites)
    }

    pub(super) fn block(&mut self, block: &'a [Stmt]) -> &mut Self {
        block.iter().fold(self, Self::statement)
    }

    fn statement(&mut self, statement: &'a Stmt) -> &mut Self {
        const WRITE: Kind = Kind::Write(Access::Bare);
        match statement {
            Stmt::Set(_, value) => self.expr(value),
            Stmt::Assert(condition, _) => {
                self.context.is_asserted = true;
                self.expr(condition).context.is_asserted = false;
                self
            }
            Stmt::Assign(writes) => {
                for write in writes {
                    self.for_each(&write.each, |this| this.expr(&write.value).indices(&write.place));
                }
                for write in writes {
                    self.for_each(&write.each, |this| this.add(Kind::Write(write.access), Target::Place(&write.place)));
                }
                self
            }
            Stmt::Clear(var) => self.add(WRITE, Target::Cleared(*var)),
            // The condition and the new value of an update read no state.
            Stmt::Update(update) => {
                let kind = Kind::Update { success: update.success, failure: update.failure };
                self.indices(&update.place).add(kind, Target::Place(&update.place))
            }
            Stmt::Fence(order) => self.add(Kind::Fence(*order), Target::Nothing),
            Stmt::Wake { place, key, .. } => self.indices(place).expr(key).add(WRITE, Target::Sleepers),
            Stmt::Critical => self.add(WRITE, Target::Critical),
            Stmt::If(condition, then, otherwise) => self.expr(condition).branch().block(then).block(otherwise),
            Stmt::Choose(arms) => {
                arms.iter().fold(&mut *self, |this, (guard, _)| this.expr(guard)).branch();
                arms.iter().fold(self, |this, (_, body)| this.block(body))
            }
            Stmt::Pick(binder) => self.range(binder),
            Stmt::Loop(body) => self.repeating(|this| this.block(body)),
            Stmt::Goto(to) => self.add(WRITE, Target::Goto(*to)).branch(),
            Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round => self,
        }
    }

    pub(super) fn expr(&mut self, expr: &'a Expr) -> &mut Self {
        const READ: Kind = Kind::Read(Access::Bare);
        match expr {
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_) => self,
            Expr::Fresh => self.add(READ, Target::Stamps),
            Expr::Clock(_, _, member) => self.exprs(member.as_deref()),
            Expr::Read(place, access) => self.indices(place).add(Kind::Read(*access), Target::Place(place)),
            Expr::At { process, member, locations, done } => {
                let member = member.as_deref();
                self.exprs(member).add(READ, Target::At { process: *process, member, locations, done: *done })
            }
            Expr::Not(operand) | Expr::Unwrap(operand, _) => self.expr(operand),
            Expr::Binary(BinOp::And | BinOp::Or, left, right) => self.expr(left).branch().expr(right),
            Expr::Binary(_, left, right) => self.expr(left).expr(right),
            Expr::If(condition, then, otherwise) => self.expr(condition).branch().expr(then).expr(otherwise),
            Expr::Quantified(_, binder, body) => {
                self.range(binder).context.binders.push(binder);
                self.repeating(|this| this.expr(body)).context.binders.pop();
                self
            }
            Expr::Wrap(operand, range) => self.exprs([operand, &range.start, &range.end]),
            Expr::Call(_, arguments) => arguments
                .iter()
                .fold(self, |this, argument| this.for_each(&argument.each, |this| this.expr(&argument.value))),
        }
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> &mut Self {
        exprs.into_iter().fold(self, Self::expr)
    }

    fn indices(&mut self, place: &'a Place) -> &mut Self {
        self.exprs(place.member.as_deref()).exprs(&place.indices)
    }

    fn range(&mut self, binder: &'a Binder) -> &mut Self {
        self.exprs([&binder.range.start, &binder.range.end])
    }

    /// Collects a piece that runs once for each element of an array, or just once if there are no binders.
    fn for_each(&mut self, binders: &'a [Binder], piece: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        if binders.is_empty() { piece(self) } else { binders.iter().fold(self, Self::range).repeating(piece) }
    }

    /// Collects a piece that runs any number of times.
    fn repeating(&mut self, piece: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let outer = std::mem::replace(&mut self.context.repeats, true);
        piece(self.branch()).context.repeats = outer;
        self
    }

    /// Notes that some path may leave out whatever is collected from here on.
    fn branch(&mut self) -> &mut Self {
        self.context.is_conditional = true;
        self
    }

    fn add(&mut self, kind: Kind, target: Target<'a>) -> &mut Self {
        self.sites.push(Site { kind, target, context: self.context.clone() });
        self
    }
}
