//! Checks that the indices of a family's members are only names: stored, copied and tested for equality.
//!
//! Beyond that, the parameter may appear only as the end of a type of names and of a quantifier in a property. A step
//! may touch no member but its own. So a step does the same in an instance of any size, under any renaming.

use super::family::{Family, constant, sized};
use crate::program::ir::{
    BinOp, Binder, Direction, Expr, Init, Place, ProcessId, Quantifier, Range, SlotId, SourceId, Step, Stmt, Ty, Value,
    Var,
};

/// An integer type that ends here or later has room for the names of any family.
const WIDE: Value = 1 << 63;

const MISUSED: &str = "uses the index of a process as more than a name";

/// What a value may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Constant(Value),
    /// A value that neither renaming nor the parameter changes.
    Plain,
    /// From this value on, the name of a member. Below it, a constant.
    Name(Value),
    /// A number of members, which may only be compared.
    Count,
}

/// A walk over a program, which infers the kinds of slots and of wide integers from what is assigned to them.
pub(super) struct Kinds<'a> {
    family: &'a Family<'a>,
    vars: Vec<Kind>,
    slots: Vec<Kind>,
    /// The process whose code is being walked, or `None` in a property.
    process: Option<ProcessId>,
    /// The slots that range over the members.
    bound: Vec<SlotId>,
    problem: Option<&'static str>,
}

impl<'a> Kinds<'a> {
    fn new(family: &'a Family<'a>, vars: Vec<Kind>) -> Self {
        let slots = vec![Kind::Plain; family.program().slots.len()];
        Self { family, vars, slots, process: None, bound: Vec::new(), problem: None }
    }

    /// Checks the variables and processes, and returns [`Family::first_names`].
    pub(super) fn of_variables(family: &'a Family<'a>) -> Result<Vec<Option<Value>>, String> {
        let declared = |var: &Var| {
            let range = integers(&var.ty).and_then(|range| sized(family.model, range));
            range.map_or(Kind::Plain, |(_, offset)| Kind::Name(family.start + offset - family.offset))
        };
        let mut kinds = Self::new(family, family.program().vars.iter().map(declared).collect());
        loop {
            let before = (kinds.vars.clone(), kinds.slots.clone());
            let problem = kinds.walk_program();
            if before == (kinds.vars.clone(), kinds.slots.clone()) {
                let first_name = |kind| if let Kind::Name(first) = kind { Some(first) } else { None };
                return problem.map_or_else(|| Ok(kinds.vars.into_iter().map(first_name).collect()), Err);
            }
        }
    }

    /// The problem with a predicate under these binders, if it has one.
    pub(super) fn of_predicate(family: &'a Family<'a>, binders: &[Binder], predicate: &Expr) -> Option<&'static str> {
        let mut kinds =
            Self::new(family, family.first_names.iter().map(|f| f.map_or(Kind::Plain, Kind::Name)).collect());
        binders.iter().for_each(|binder| kinds.bind(binder));
        kinds.plain(predicate);
        kinds.problem
    }

    /// Walks everything once, and returns the first problem.
    fn walk_program(&mut self) -> Option<String> {
        let (family, mut first) = (self.family, None);
        let mut note = |kinds: &mut Self, source: SourceId| {
            let problem = kinds.problem.take();
            first = first.take().or_else(|| Some(family.outside(source, problem?)));
        };
        for (id, process) in family.program().processes.iter().enumerate() {
            self.process = Some(ProcessId(id));
            process.family.iter().filter(|_| id != family.process.0).for_each(|(_, range)| self.range(range));
            self.block(&process.start);
            note(self, process.source);
            for step in &process.steps {
                self.step(step);
                note(self, step.source);
            }
        }
        for (id, var) in family.program().vars.iter().enumerate() {
            self.process = Some(var.owner.unwrap_or(family.process));
            self.variable(id, var);
            note(self, var.source);
        }
        first
    }

    fn require(&mut self, condition: bool, problem: &'static str) {
        self.problem = self.problem.or((!condition).then_some(problem));
    }

    fn least(&self, var: &Var) -> Option<Value> {
        constant(self.family.model, &integers(&var.ty)?.start)
    }

    fn variable(&mut self, id: usize, var: &Var) {
        var.dims.iter().for_each(|dim| self.bind(dim));
        self.require(var.ty != Ty::Stamp, "is a stamp");
        let kind = self.vars[id];
        match kind {
            Kind::Name(first) => self.require(self.least(var).is_some_and(|least| least <= first), MISUSED),
            _ => integers(&var.ty).into_iter().for_each(|range| self.range(range)),
        }
        if let Init::Value(value) = &var.init {
            // The initial views are taken with and without the first member, so its name is allowed here.
            let value = self.kind(value);
            if !matches!((kind, value), (Kind::Name(first), Kind::Constant(name)) if name == first) {
                self.store(id, value);
            }
        }
    }

    fn step(&mut self, step: &Step) {
        let (program, is_member) = (self.family.program(), self.process == Some(self.family.process));
        step.binders.iter().for_each(|binder| self.bind(binder));
        self.plain(&step.guard);
        self.block(&step.body);
        if let Some(timing) = &step.timing {
            timing.upper.iter().chain([&timing.lower]).for_each(|bound| self.plain(bound));
            self.require(!is_member || program.tasks[timing.task.0].owner.is_some(), "shares a task between members");
        }
        if let Some(own) = &step.action {
            let mut uses = program.steps().filter_map(|other| other.action.as_ref());
            let is_alone = uses.all(|other| other.action != own.action || other.direction == Direction::Output);
            self.require(!is_member || is_alone, "may be taken together with another process");
            own.args.iter().filter(|&argument| *argument != Expr::Index).for_each(|argument| self.plain(argument));
        }
    }

    fn block(&mut self, block: &[Stmt]) {
        for statement in block {
            match statement {
                Stmt::Set(slot, value) => {
                    let value = self.kind(value);
                    self.set(*slot, value);
                }
                Stmt::Assign(writes) => writes.iter().for_each(|write| {
                    write.each.iter().for_each(|binder| self.bind(binder));
                    self.place(&write.place);
                    let value = self.kind(&write.value);
                    self.store(write.place.var.0, value);
                }),
                Stmt::Clear(id) => {
                    let var = &self.family.program().vars[id.0];
                    let least = self.least(var).filter(|_| var.ty.option_depth() == 0);
                    least.into_iter().for_each(|least| self.store(id.0, Kind::Constant(least)));
                }
                Stmt::Update(update) => {
                    let old = self.place(&update.place);
                    self.set(update.old, old);
                    self.plain(&update.when);
                    let new = self.kind(&update.new);
                    self.store(update.place.var.0, new);
                }
                Stmt::Assert(condition, _) => self.plain(condition),
                Stmt::If(condition, then, otherwise) => {
                    self.plain(condition);
                    [then, otherwise].into_iter().for_each(|block| self.block(block));
                }
                Stmt::Choose(arms) => arms.iter().for_each(|(guard, body)| {
                    self.plain(guard);
                    self.block(body);
                }),
                Stmt::Pick(binder) => self.bind(binder),
                Stmt::Loop(body) => self.block(body),
                Stmt::Wake { .. } => self.require(false, "wakes other processes"),
                Stmt::Fence(_) | Stmt::Critical | Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round | Stmt::Goto(_) => {}
            }
        }
    }

    fn set(&mut self, slot: SlotId, value: Kind) {
        if let (Kind::Plain, Kind::Name(_)) = (self.slots[slot.0], value) {
            self.slots[slot.0] = value;
        }
        self.join(self.slots[slot.0], value);
    }

    fn store(&mut self, var: usize, value: Kind) {
        let end =
            integers(&self.family.program().vars[var].ty).and_then(|range| constant(self.family.model, &range.end));
        if let (Kind::Plain, Kind::Name(_), Some(WIDE..)) = (self.vars[var], value, end) {
            self.vars[var] = value;
        }
        self.join(self.vars[var], value);
    }

    /// The kind that has the values of both.
    fn join(&mut self, left: Kind, right: Kind) -> Kind {
        match (left, right) {
            (Kind::Constant(a), Kind::Constant(b)) => return Kind::Constant(a.max(b)),
            (Kind::Name(a), Kind::Name(b)) if a == b => return left,
            (Kind::Name(first), Kind::Constant(c)) | (Kind::Constant(c), Kind::Name(first)) if c < first => {
                return Kind::Name(first);
            }
            _ => [left, right].into_iter().for_each(|kind| self.require_plain(kind)),
        }
        Kind::Plain
    }

    fn require_plain(&mut self, kind: Kind) {
        self.require(kind != Kind::Count, "computes with a number of processes");
        self.require(!matches!(kind, Kind::Name(_)), MISUSED);
    }

    fn plain(&mut self, expr: &Expr) {
        let kind = self.kind(expr);
        self.require_plain(kind);
    }

    fn range(&mut self, range: &Range) {
        [&range.start, &range.end].into_iter().for_each(|end| self.plain(end));
    }

    fn bind(&mut self, binder: &Binder) {
        self.bound.retain(|&slot| slot != binder.slot);
        if self.process.is_none() && self.family.has_indices(&binder.range) {
            return self.bound.push(binder.slot);
        }
        self.range(&binder.range);
        self.require_plain(self.slots[binder.slot.0]);
    }

    /// Whether an expression is the index of the member that steps, or of one that a property ranges over.
    fn is_member(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Index => self.process == Some(self.family.process),
            Expr::Slot(slot) => self.bound.contains(slot),
            _ => false,
        }
    }

    fn member(&mut self, owner: Option<ProcessId>, member: Option<&Expr>) {
        if owner == Some(self.family.process) {
            self.require(member.is_some_and(|member| self.is_member(member)), "looks at a particular process");
        } else {
            member.into_iter().for_each(|member| self.plain(member));
        }
    }

    fn place(&mut self, place: &Place) -> Kind {
        self.member(self.family.program().vars[place.var.0].owner, place.member.as_deref());
        place.indices.iter().for_each(|index| self.plain(index));
        self.vars[place.var.0]
    }

    /// An expression's kind. A [`Kind::Constant`] is an upper bound on its value.
    fn kind(&mut self, expr: &Expr) -> Kind {
        if let Some(value) = constant(self.family.model, expr) {
            return Kind::Constant(value);
        }
        match expr {
            _ if self.is_member(expr) => return Kind::Name(self.family.start),
            Expr::Slot(slot) => return self.slots[slot.0],
            Expr::Read(place, _) => return self.place(place),
            Expr::Unwrap(operand, _) => return self.kind(operand),
            Expr::Binary(op, left, right) => return self.binary(*op, left, right),
            Expr::If(condition, then, otherwise) => {
                self.plain(condition);
                let (then, otherwise) = (self.kind(then), self.kind(otherwise));
                return self.join(then, otherwise);
            }
            Expr::Quantified(quantifier, binder, body) => {
                self.bind(binder);
                self.plain(body);
                if *quantifier == Quantifier::Count && self.family.has_indices(&binder.range) {
                    return Kind::Count;
                }
            }
            Expr::At { process, member, .. } => self.member(Some(*process), member.as_deref()),
            Expr::Clock(_, task, member) => self.member(self.family.program().tasks[task.0].owner, member.as_deref()),
            Expr::Not(operand) => self.plain(operand),
            Expr::Wrap(operand, range) => {
                self.plain(operand);
                self.range(range);
            }
            Expr::Call(_, arguments) => arguments.iter().for_each(|argument| {
                argument.each.iter().for_each(|binder| self.bind(binder));
                self.plain(&argument.value);
            }),
            Expr::Param(_) => self.require(false, "depends on the number of processes"),
            Expr::Fresh => self.require(false, "draws a stamp"),
            Expr::Const(_) | Expr::Nothing(_) | Expr::Index => {}
        }
        Kind::Plain
    }

    fn binary(&mut self, op: BinOp, left: &Expr, right: &Expr) -> Kind {
        if let (BinOp::Add, true, Some(shift)) = (op, self.is_member(left), constant(self.family.model, right)) {
            return Kind::Name(self.family.start.saturating_add(shift));
        }
        let is_equality = matches!(op, BinOp::Eq | BinOp::Ne);
        let is_comparison = is_equality || matches!(op, BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge);
        match (self.kind(left), self.kind(right)) {
            (Kind::Count, Kind::Constant(_)) | (Kind::Constant(_), Kind::Count) if is_comparison => {}
            (a @ Kind::Constant(_), b) | (a, b @ Kind::Constant(_)) if is_comparison => _ = self.join(a, b),
            (a, b) if is_equality => _ = self.join(a, b),
            (a, b) => [a, b].into_iter().for_each(|kind| self.require_plain(kind)),
        }
        Kind::Plain
    }
}

/// The range of an integer type, or of the integer inside options.
fn integers(ty: &Ty) -> Option<&Range> {
    match ty {
        Ty::Int(range) => Some(range),
        Ty::Option(inner) => integers(inner),
        Ty::Bool | Ty::Enum(_) | Ty::Stamp => None,
    }
}
