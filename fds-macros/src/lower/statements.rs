//! Where steps begin, and the statements that are one step.

use super::graph::{Boundary, BoundaryKind, Exit, PendingStep};
use super::timing::Scheduling;
use super::val::Val;
use super::{BlockId, Lowerer, Lvalue, build};
use crate::check::tree::{self, Effects, Kind};
use crate::check::types::{Shape, Type};
use crate::ir::{BinOp, Expr, Fairness, Step, StepKind, Stmt};
use crate::tokens::TokenRange;

/// The statement being lowered.
#[derive(Clone)]
pub(super) struct StatementContext {
    pub at: TokenRange,
    pub kind: StepKind,
    pub fairness: Fairness,
    /// The attributes that apply to the statement's own steps.
    pub scheduling: Scheduling,
    /// The attributes that apply to the steps of the statements inside this one.
    pub inherited: Scheduling,
    /// Whether the statement's step has certainly begun, so that an access needs no boundary.
    pub is_open: bool,
    /// Whether the statement may take several steps.
    pub is_split: bool,
}

/// The state inside an `atomic` block or a rule, where nothing takes a step of its own.
pub(super) struct AtomicContext {
    /// The step's first block.
    pub entry: BlockId,
    pub guard: Expr,
    /// Whether it is too late for an `await`.
    pub has_begun: bool,
}

impl StatementContext {
    pub fn new(at: TokenRange) -> Self {
        let (scheduling, inherited) = Default::default();
        Self {
            at,
            kind: StepKind::Plain,
            fairness: Fairness::Weak,
            scheduling,
            inherited,
            is_open: true,
            is_split: false,
        }
    }
}

impl Lowerer<'_> {
    /// Begins a statement. Unless it `owns_step`, it takes one only if it touches shared memory.
    pub(super) fn begin(&mut self, at: TokenRange, effects: Effects, owns_step: bool) {
        self.begin_as(at, effects, owns_step, StepKind::Plain, Fairness::Weak);
    }

    fn begin_as(&mut self, at: TokenRange, effects: Effects, owns_step: bool, kind: StepKind, fairness: Fairness) {
        if let Some(indivisible) = &mut self.control.indivisible {
            indivisible.has_begun |= owns_step || effects.calls() > 0;
            return;
        }
        let is_open = !effects.nested && (owns_step || effects.shared);
        let is_split = effects.nested || effects.calls() > 1;
        self.statement = StatementContext { at, kind, fairness, is_open, is_split, ..self.statement.clone() };
        if is_open { self.boundary(BoundaryKind::Statement) } else { self.close() }
    }

    /// A step of the current statement that begins in a new block.
    pub(super) fn pending_step(&mut self, kind: StepKind, guard: Expr) -> PendingStep {
        let StatementContext { at, fairness, ref scheduling, .. } = self.statement;
        let (overridden, fairness, timing) =
            (scheduling.fairness.is_some(), scheduling.fairness.unwrap_or(fairness), scheduling.timing.clone());
        let (source, body) = (self.source(at), Vec::new());
        let step = Step {
            kind,
            name: None,
            at: Vec::new(),
            binders: Vec::new(),
            guard,
            body,
            fairness,
            timing,
            action: None,
            source,
        };
        PendingStep { step, entry: self.graph.add(), overridden }
    }

    pub(super) fn add_boundary(&mut self, kind: BoundaryKind, steps: Vec<PendingStep>) {
        let (entry, source) = (steps[0].entry, steps[0].step.source);
        self.graph.boundaries.push(Boundary { kind, steps, source });
        self.end(Exit::Boundary(self.graph.boundaries.len() - 1), entry);
    }

    pub(super) fn boundary(&mut self, kind: BoundaryKind) {
        let pending = self.pending_step(self.statement.kind, build::TRUE);
        self.add_boundary(kind, vec![pending]);
    }

    fn close(&mut self) {
        let next = self.graph.add();
        self.end(Exit::Close(next), next);
    }

    pub(super) fn takes_steps(&self) -> bool {
        self.pure.is_none() && self.control.indivisible.is_none()
    }

    /// Makes sure that what comes next is in a step of the current statement.
    pub(super) fn need_step(&mut self) {
        if self.takes_steps() && !self.statement.is_open {
            self.boundary(BoundaryKind::Access);
        }
    }

    /// Makes sure that what comes next is in a step that has made no atomic call.
    /// Returns whether that may be a new step.
    pub(super) fn need_call(&mut self) -> bool {
        let is_split = self.takes_steps() && (self.statement.is_split || !self.statement.is_open);
        if is_split {
            self.boundary(BoundaryKind::Call);
        }
        is_split
    }

    /// Runs statements in the middle of the current one.
    pub(super) fn run_nested(&mut self, lower: impl FnOnce(&mut Self)) {
        let outer = self.statement.clone();
        self.statement.scheduling = outer.inherited.clone();
        self.scoped(true, lower);
        self.statement = outer;
        self.written.push(None);
        if self.takes_steps() {
            self.close();
        }
    }

    /// Lowers `expr` as a statement of its own, and leaves its value in `destination`, if there is one.
    pub(super) fn run(&mut self, expr: &tree::Expr, destination: Option<&Val>) {
        self.descend(expr.at, |lowerer| match &expr.kind {
            Kind::Block(block) => lowerer.block(block, destination),
            Kind::With(pattern, place, body) => {
                lowerer.name_place(pattern, place);
                lowerer.run(body, destination);
            }
            _ if !expr.compound && !expr.kind.is_jump() && destination.is_some() => lowerer.evaluate(expr, destination),
            Kind::Hint => {}

            Kind::If(condition, then, otherwise) => {
                lowerer.conditional(expr.at, condition, then, otherwise.as_deref(), destination)
            }
            Kind::Match(matching) => lowerer.matching(expr.at, matching, destination),
            Kind::Choose(arms) => lowerer.choice(expr.at, arms, destination),
            Kind::Loop(target, body) => lowerer.endless_loop(expr.at, *target, body, destination),
            Kind::While(target, condition, body) => lowerer.while_loop(expr.at, *target, condition, body),
            Kind::For(for_loop) => lowerer.for_loop(expr.at, for_loop),
            Kind::AtomicBlock(body) => lowerer.atomic_block(expr.at, body, destination),
            Kind::Await(condition) => lowerer.wait_for(expr.at, condition),
            Kind::Request(place) => lowerer.request(expr.at, place),
            Kind::Let(binding) => lowerer.let_statement(expr.at, binding),
            Kind::Break(..) | Kind::Continue(_) | Kind::Return(_) | Kind::Goto(_) => lowerer.jump(expr, true),
            _ if expr.compound || expr.kind.is_jump() => lowerer.simple(expr),
            _ => lowerer.evaluate(expr, None),
        });
    }

    /// Lowers a call or a result, which takes a step only where it touches shared memory.
    fn evaluate(&mut self, expr: &tree::Expr, destination: Option<&Val>) {
        self.begin(expr.at, expr.effects, false);
        let value = self.value(expr);
        self.deliver(value, expr.ty, destination);
    }

    pub(super) fn deliver(&mut self, value: Val, ty: Type, destination: Option<&Val>) {
        match destination {
            Some(destination) => self.assign(destination.clone(), value),
            None => self.discard(value, ty),
        }
    }

    fn simple(&mut self, expr: &tree::Expr) {
        let (kind, fairness) = match expr.kind {
            Kind::Noncritical => (StepKind::Noncritical, Fairness::None),
            Kind::Release(_) => (StepKind::Atomic, Fairness::Weak),
            _ => (StepKind::Plain, Fairness::Weak),
        };
        self.begin_as(expr.at, expr.effects, true, kind, fairness);
        match &expr.kind {
            Kind::Assign(target, op, value) => self.assignment(target, *op, value),
            Kind::Assert { condition, message, is_debug } => {
                let before = (self.ordered_accesses, self.written.len());
                let condition = self.scalar(condition);
                if *is_debug && self.has_had_effect(before) {
                    self.warn(
                        expr.at,
                        "orders or writes memory, and a release build leaves it out; move that out of it",
                    );
                }
                self.need_step();
                self.emit(Stmt::Assert(condition, message.clone()));
            }
            Kind::Panic(message) => self.fail(message),
            Kind::Critical => self.emit(Stmt::Critical),
            Kind::Release(place) => {
                let cell = self.semaphore(place);
                let released = if self.is_bool(place.ty) { build::TRUE } else { build::offset(cell.clone(), 1) };
                self.assign(Val::Scalar(cell), Val::Scalar(released));
            }
            Kind::Noncritical if self.control.indivisible.is_some() => {
                self.reject(
                    "`noncritical` is a step of its own; in its place, put `#[fair(none)]` before the block or rule",
                );
            }
            _ => {}
        }
    }

    /// Whether anything but plain reads and `Relaxed` loads was lowered since the two logs had these lengths.
    fn has_had_effect(&self, (ordered, written): (usize, usize)) -> bool {
        let is_declared = |lvalue: &Lvalue| matches!(lvalue, Lvalue::Var(var) if var.0 < self.system.variables.len());
        self.ordered_accesses > ordered || self.written[written..].iter().flatten().any(is_declared)
    }

    pub(super) fn fail(&mut self, message: &str) {
        self.emit(Stmt::Assert(build::FALSE, message.to_owned()));
        self.leave(Exit::Fault);
    }

    pub(super) fn is_bool(&self, ty: Type) -> bool {
        matches!(self.system.types.shape(ty), Shape::Bool)
    }

    /// The cell of a `request` or `release`, fit to be used several times.
    fn semaphore(&mut self, place: &tree::Expr) -> Expr {
        if place.effects.takes_steps() {
            self.error(place.at, "this index takes a step; compute it with `let` first");
        }
        let cell = self.place(place);
        self.must_be_writable(&cell, place.at);
        cell.scalar()
    }

    fn request(&mut self, at: TokenRange, place: &tree::Expr) {
        if self.control.indivisible.is_none() {
            self.begin_as(at, place.effects, true, StepKind::Atomic, Fairness::Strong);
        }
        let (entry, cell) = (self.current, self.semaphore(place));
        let (available, taken) = match self.is_bool(place.ty) {
            true => (cell.clone(), build::FALSE),
            false => (build::binary(BinOp::Gt, cell.clone(), Expr::Const(0)), build::offset(cell.clone(), -1)),
        };
        self.block_unless(entry, available);
        self.assign(Val::Scalar(cell), Val::Scalar(taken));
    }

    fn wait_for(&mut self, at: TokenRange, condition: &tree::Expr) {
        let Effects { loads, updates, nested, .. } = condition.effects;
        if self.control.indivisible.is_none() {
            if nested || updates > 0 || loads > 1 {
                let again = self.begin_block();
                self.begin(at, condition.effects, true);
                let unmet = self.test(condition);
                self.graph[unmet].exit = Exit::Jump(again);
                return;
            }
            self.begin(at, condition.effects, true);
        }
        let (entry, outer) = (self.current, std::mem::replace(&mut self.in_guard, updates == 0 && !nested));
        let condition = self.scalar(condition);
        self.in_guard = outer;
        self.block_unless(entry, condition);
    }

    /// Makes the step wait for `condition`: in its guard, if nothing has happened since the step began in `entry`.
    fn block_unless(&mut self, entry: BlockId, condition: Expr) {
        if self.control.indivisible.as_ref().is_some_and(|indivisible| indivisible.has_begun) {
            self.reject("an `atomic` block or rule can wait only at its very beginning; move this there");
        }
        let entry = self.control.indivisible.as_ref().map_or(entry, |indivisible| indivisible.entry);
        if !self.is_still_at(entry) {
            let next = self.graph.add();
            return self.end(Exit::Choose(vec![(condition, next)]), next);
        }
        let guard = match (&mut self.control.indivisible, self.graph.boundaries.last_mut()) {
            (Some(indivisible), _) => &mut indivisible.guard,
            (None, Some(boundary)) => &mut boundary.steps[0].step.guard,
            (None, None) => return,
        };
        *guard = build::and(std::mem::replace(guard, build::TRUE), condition);
    }

    fn atomic_block(&mut self, at: TokenRange, body: &tree::Expr, destination: Option<&Val>) {
        if self.control.indivisible.is_some() {
            return self.run(body, destination);
        }
        self.begin_as(at, Effects::default(), true, StepKind::Atomic, Fairness::Weak);
        let boundary = self.graph.boundaries.len() - 1;
        self.graph.boundaries[boundary].steps[0].step.guard =
            self.indivisibly(|lowerer| lowerer.run(body, destination));
    }

    /// Lowers the body of a step that has just begun, and returns the condition of the `await` that opens it.
    pub(super) fn indivisibly(&mut self, lower: impl FnOnce(&mut Self)) -> Expr {
        self.control.indivisible = Some(AtomicContext { entry: self.current, guard: build::TRUE, has_begun: false });
        lower(self);
        self.control.indivisible.take().map_or(build::TRUE, |indivisible| indivisible.guard)
    }
}
