//! What each move may do to memory that other processes see, worked out without running it.
//!
//! A footprint lists every access of every path, in the order of evaluation. An index that depends on the state stands
//! for all the cells of its variable.

use crate::program::instance::{ActorId, CellId, Instance, Move, Part};
use crate::program::ir::{Access, BinOp, Expr, Node, OrderId, Place, ProcessId, Program, Role, StepKind, Stmt, VarId};

/// What a cell is to the memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// A `shared` variable.
    Atomic,
    /// A `data` variable, or the hidden cell of `critical`.
    Data,
    /// A local or a location that another process acts on. It is never stale, and reading it synchronises.
    Signal,
    /// Anything else.
    Private,
}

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

/// One access in the text of a move.
#[derive(Clone, Debug)]
pub(crate) struct Touch {
    pub(crate) kind: Kind,
    /// Never `Private`. A fence is `Atomic`.
    pub(crate) class: Class,
    /// The cells that it may reach.
    pub(crate) cells: Vec<CellId>,
    /// Whether it reaches one cell, and does so on every path that completes the move.
    pub(crate) certain: bool,
    /// Whether it may happen several times in one step.
    pub(crate) repeats: bool,
}

/// The footprints of an instance.
pub(crate) struct Footprints {
    /// By cell, with one more for [`critical_cell`].
    pub(crate) classes: Vec<Class>,
    /// By move.
    pub(crate) touches: Vec<Vec<Touch>>,
}

/// The cell that `critical` writes. It is not part of the state.
pub(crate) fn critical_cell(instance: &Instance) -> CellId {
    CellId(instance.layout.cells.len())
}

/// Whether a move is an `atomic` block or a rule, so that all it does is published together when it ends.
pub(crate) fn is_block(instance: &Instance, taken: &Move) -> bool {
    matches!(instance.step_of(&taken.parts[0]).kind, StepKind::Atomic | StepKind::Rule)
}

impl Footprints {
    pub(crate) fn new(instance: &Instance) -> Self {
        Self::read(instance, false)
    }

    /// Here an index that is out of range stands for all the cells, since other parameters may bring it into range.
    pub(crate) fn for_any_size(instance: &Instance) -> Self {
        Self::read(instance, true)
    }

    fn read(instance: &Instance, any_size: bool) -> Self {
        let classes = classes(instance);
        let touches = instance.moves.iter().map(|each| touches(instance, &classes, each, any_size)).collect();
        Self { classes, touches }
    }
}

fn classes(instance: &Instance) -> Vec<Class> {
    let program = instance.program();
    let (vars, processes) = signals(program);
    let cells = instance.layout.cells.iter().map(|cell| match (cell.var, cell.owner) {
        (Some(var), _) if program.vars[var.0].role == Role::Shared => Class::Atomic,
        (Some(var), _) if program.vars[var.0].role == Role::Data => Class::Data,
        (Some(var), _) if vars.contains(&var) => Class::Signal,
        (None, Some(actor)) if processes.contains(&instance.actors[actor.0].process) => Class::Signal,
        _ => Class::Private,
    });
    cells.chain([Class::Data]).collect()
}

/// The locals, and the processes whose locations, that another process reads other than in an `assert!`.
fn signals(program: &Program) -> (Vec<VarId>, Vec<ProcessId>) {
    let (mut vars, mut processes) = (Vec::new(), Vec::new());
    for (reader, process) in (0..).map(ProcessId).zip(&program.processes) {
        let is_other = |owner, member: Option<&Expr>| owner != reader || member.is_some_and(|m| *m != Expr::Index);
        let mut asserted = 0;
        let mut visit = |node: Node<'_>| match node {
            Node::Stmt(Stmt::Assert(condition, _)) => condition.walk(&mut |_| asserted += 1),
            _ if asserted > 0 => asserted -= 1,
            Node::Expr(Expr::Read(place, _)) => {
                let owner = program.vars[place.var.0].owner;
                vars.extend(owner.filter(|&owner| is_other(owner, place.member.as_deref())).map(|_| place.var));
            }
            Node::Expr(Expr::At { process, member, .. }) if is_other(*process, member.as_deref()) => {
                processes.push(*process);
            }
            _ => {}
        };
        process.steps.iter().for_each(|step| step.walk(&mut visit));
    }
    (vars, processes)
}

fn touches(instance: &Instance, classes: &[Class], taken: &Move, any_size: bool) -> Vec<Touch> {
    let part = &taken.parts[0];
    let mut reader = Reader { instance, classes, any_size, part, touches: Vec::new(), branched: false, repeats: false };
    for part in &taken.parts {
        reader.part = part;
        reader.expr(&instance.step_of(part).guard);
    }
    for part in &taken.parts {
        reader.part = part;
        reader.block(&instance.step_of(part).body);
    }
    reader.touches
}

/// Collects the accesses of one move.
struct Reader<'a> {
    instance: &'a Instance,
    classes: &'a [Class],
    any_size: bool,
    part: &'a Part,
    touches: Vec<Touch>,
    /// Whether some path may have left out what is read next.
    branched: bool,
    repeats: bool,
}

impl Reader<'_> {
    fn block(&mut self, block: &[Stmt]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Set(_, value) | Stmt::Assert(value, _) => self.expr(value),
            Stmt::Assign(writes) => {
                let mut targets = Vec::new();
                for write in writes {
                    self.repeating(!write.each.is_empty(), |this| {
                        this.expr(&write.value);
                        targets.push(this.locate(&write.place));
                    });
                }
                for (write, cells) in writes.iter().zip(targets) {
                    self.repeating(!write.each.is_empty(), |this| this.touch(Kind::Write(write.access), cells));
                }
            }
            Stmt::Clear(var) => {
                let own = |cell: &CellId| self.instance.layout.cells[cell.0].owner == Some(self.part.actor);
                self.touch(Kind::Write(Access::Bare), self.cells_of(*var).filter(own).collect());
            }
            Stmt::Update(update) => {
                let cells = self.locate(&update.place);
                self.touch(Kind::Update { success: update.success, failure: update.failure }, cells);
            }
            Stmt::Fence(order) => self.push(Kind::Fence(*order), Class::Atomic, Vec::new()),
            Stmt::Wake { place, key, .. } => {
                self.locate(place);
                self.expr(key);
            }
            Stmt::Critical => self.touch(Kind::Write(Access::Bare), vec![critical_cell(self.instance)]),
            Stmt::If(condition, then, otherwise) => {
                self.expr(condition);
                self.branched = true;
                self.block(then);
                self.block(otherwise);
            }
            Stmt::Choose(arms) => {
                arms.iter().for_each(|(guard, _)| self.expr(guard));
                self.branched = true;
                arms.iter().for_each(|(_, body)| self.block(body));
            }
            Stmt::Pick(binder) => [&binder.range.start, &binder.range.end].into_iter().for_each(|e| self.expr(e)),
            Stmt::Loop(body) => self.repeating(true, |this| this.block(body)),
            Stmt::Goto(_) => {
                self.touch(Kind::Write(Access::Bare), vec![self.instance.actors[self.part.actor.0].control]);
                self.branched = true;
            }
            Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round => {}
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_) => {}
            Expr::Fresh | Expr::Clock(..) => {}
            Expr::Read(place, access) => {
                let cells = self.locate(place);
                self.touch(Kind::Read(*access), cells);
            }
            Expr::At { process, member, .. } => {
                member.iter().for_each(|member| self.expr(member));
                let control = |actor: ActorId| self.instance.actors[actor.0].control;
                self.touch(Kind::Read(Access::Bare), self.instance.members[process.0].actors().map(control).collect());
            }
            Expr::Not(operand) | Expr::Unwrap(operand, _) => self.expr(operand),
            Expr::Binary(op, left, right) => {
                self.expr(left);
                self.branched |= matches!(op, BinOp::And | BinOp::Or);
                self.expr(right);
            }
            Expr::If(condition, then, otherwise) => {
                self.expr(condition);
                self.branched = true;
                self.expr(then);
                self.expr(otherwise);
            }
            Expr::Quantified(_, binder, body) => {
                self.expr(&binder.range.start);
                self.expr(&binder.range.end);
                self.repeating(true, |this| this.expr(body));
            }
            Expr::Wrap(operand, range) => [operand, &range.start, &range.end].into_iter().for_each(|e| self.expr(e)),
            Expr::Call(_, arguments) => {
                for argument in arguments {
                    self.repeating(!argument.each.is_empty(), |this| this.expr(&argument.value));
                }
            }
        }
    }

    /// Reads a piece that, if `repeats`, runs any number of times.
    fn repeating(&mut self, repeats: bool, read: impl FnOnce(&mut Self)) {
        let outer = self.repeats;
        self.repeats |= repeats;
        self.branched |= repeats;
        read(self);
        self.repeats = outer;
    }

    /// Reads a place's indices, and returns the cells that it may name.
    fn locate(&mut self, place: &Place) -> Vec<CellId> {
        place.member.as_deref().into_iter().chain(&place.indices).for_each(|index| self.expr(index));
        let instance = self.instance;
        let member = place.member.as_deref().and_then(|member| self.known(member));
        let indices: Vec<_> = place.indices.iter().map(|index| self.known(index)).collect();
        let may_be = |cell: &CellId| {
            let cell = &instance.layout.cells[cell.0];
            member.zip(cell.owner).is_none_or(|(member, owner)| instance.actors[owner.0].index == member)
                && indices.iter().zip(&cell.indices).all(|(known, &at)| known.is_none_or(|known| known == at as i128))
        };
        let cells: Vec<_> = self.cells_of(place.var).filter(may_be).collect();
        if cells.is_empty() && self.any_size { self.cells_of(place.var).collect() } else { cells }
    }

    fn cells_of(&self, var: VarId) -> impl Iterator<Item = CellId> + use<> {
        let layout = &self.instance.layout;
        let end = layout.extents.get(var.0 + 1).map(|next| next.first.0);
        (layout.extents[var.0].first.0..end.unwrap_or(layout.cells.len() - self.instance.actors.len())).map(CellId)
    }

    /// The value of an expression that is the same whenever the move is taken.
    fn known(&self, expr: &Expr) -> Option<i128> {
        let Part { actor, bindings, .. } = self.part;
        let is_free = |e: &Expr| matches!(e, Expr::Slot(slot) if bindings.iter().all(|(bound, _)| bound != slot));
        if expr.reads_state() || expr.any(is_free) {
            return None;
        }
        let source = self.instance.step_of(self.part).source;
        self.instance.constant(expr, self.instance.actors[actor.0].index, bindings, source).ok()
    }

    fn touch(&mut self, kind: Kind, cells: Vec<CellId>) {
        if let Some(class) = cells.first().map(|cell| self.classes[cell.0]).filter(|&class| class != Class::Private) {
            self.push(kind, class, cells);
        }
    }

    fn push(&mut self, kind: Kind, class: Class, cells: Vec<CellId>) {
        let certain = !self.branched && cells.len() == 1;
        self.touches.push(Touch { kind, class, cells, certain, repeats: self.repeats });
    }
}
