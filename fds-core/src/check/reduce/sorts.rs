//! Finds the values that are nothing but names of processes.
//!
//! Values that meet (by assignment, `==`, or use as a subscript) are put in one class. A class that holds a family's
//! index is a *sort* if none of its values is computed with or ordered: Ip and Dill's scalarsets, inferred. Constants
//! in a sort name particular processes, which then keep their place; the others can be renamed freely.

use std::collections::BTreeSet;
use std::ops::Range;

use super::blank::{Resets, blank_locations};
use super::classes::{Class, ClassId, Classes};
use crate::check::job::Job;
use crate::decide::Question;
use crate::program::analysis::bounds::Bounds;
use crate::program::instance::Instance;
use crate::program::ir::{
    Access, BinOp, Binder, Claim, Expr, Init, LocationId, Place, ProcessId, Quantifier, Role, SlotId, Stmt, Value,
    VarId, nothing,
};

/// Process names that can be permuted, and where they occur.
pub(super) struct Sort {
    /// The interchangeable indices, in ascending order. There are at least two.
    pub(super) names: Vec<Value>,
    pub(super) families: Vec<ProcessId>,
    /// The variables that store them.
    pub(super) values: Vec<VarId>,
    /// The array dimensions that they subscript.
    pub(super) dims: Vec<(VarId, usize)>,
    /// The slots that hold them.
    pub(super) slots: Vec<SlotId>,
    /// The keys of each array of futexes that they subscript.
    pub(super) keys: Vec<Range<Value>>,
    /// Those of `values` that are cleared, each with whether it is blank at each location of its owner.
    pub(super) blanks: Vec<(VarId, Vec<bool>)>,
}

/// The sorts of a system, given the properties that are asked. With `fair_runs`, renaming may permute the cases of a
/// response, and must keep the declared assumptions.
pub(super) fn sorts(job: &Job<'_>, fair_runs: bool, resets: Resets<'_>) -> Vec<Sort> {
    let instance = job.instance;
    let program = instance.program();
    let mut inference = Inference::new(instance, job.questions.contains(&Question::DataRace));
    (0..program.vars.len()).for_each(|var| inference.variable(VarId(var)));
    (0..program.processes.len()).for_each(|process| inference.process(ProcessId(process)));
    inference.enter(None);
    for question in &job.questions {
        let Question::Declared(index) = question else { continue };
        let property = &program.properties[*index];
        for binder in &property.binders {
            inference.binder(binder);
            // Each instance of a `reachable` needs a witness of its own.
            if !matches!((&property.claim, fair_runs), (Claim::Invariant(_), _) | (Claim::Response(..), true)) {
                inference.numeric(inference.slots[binder.slot.0]);
            }
        }
        property.claim.predicates().into_iter().for_each(|predicate| inference.number(predicate));
    }
    for assumption in program.assumptions.iter().filter(|_| fair_runs) {
        assumption.binders.iter().for_each(|binder| inference.binder(binder));
        assumption.premise.iter().chain([&assumption.goal]).for_each(|predicate| inference.number(predicate));
    }
    // The bodies of a shared action run in the order of their processes.
    for pair in instance.moves.iter().flat_map(|each| each.parts.windows(2)) {
        let [first, second] = [0, 1].map(|part| instance.actors[pair[part].actor.0].process);
        if first == second {
            inference.numeric(inference.families[first.0]);
        }
    }
    inference.finish(resets)
}

struct Inference<'a> {
    instance: &'a Instance,
    asks_races: bool,
    bounds: Bounds<'a>,
    process: Option<ProcessId>,
    classes: Classes,
    /// The class of each family's index. The fields below are those of each variable's values, each of its
    /// dimensions, each slot, and each argument of each action.
    families: Vec<ClassId>,
    values: Vec<ClassId>,
    dims: Vec<Vec<ClassId>>,
    slots: Vec<ClassId>,
    arguments: Vec<Vec<ClassId>>,
    /// The variables that the program gives their least value.
    cleared: BTreeSet<VarId>,
    /// The futex whose value was last compared.
    awaited: Option<Place>,
    /// The arrays of futexes, each with its first key.
    futexes: BTreeSet<(VarId, Value)>,
}

impl<'a> Inference<'a> {
    fn new(instance: &'a Instance, asks_races: bool) -> Self {
        let program = instance.program();
        let mut classes = Classes::default();
        let mut fresh = |len: usize| (0..len).map(|_| classes.add(Class::default())).collect::<Vec<_>>();
        let (families, values, slots) =
            (fresh(program.processes.len()), fresh(program.vars.len()), fresh(program.slots.len()));
        let dims = program.vars.iter().map(|var| fresh(var.dims.len())).collect();
        let arguments = program.actions.iter().map(|action| fresh(action.args.len())).collect();
        let bounds = Bounds::new(instance, 0..=0);
        let (process, cleared, awaited, futexes) = Default::default();
        Self {
            instance,
            asks_races,
            bounds,
            process,
            classes,
            families,
            values,
            dims,
            slots,
            arguments,
            cleared,
            awaited,
            futexes,
        }
    }

    fn numeric(&mut self, class: ClassId) {
        self.classes[class].numeric = true;
    }

    fn enter(&mut self, process: Option<ProcessId>) {
        self.process = process;
        let indices = process.map_or(0..1, |process| self.instance.members[process.0].indices.clone());
        self.bounds.index = indices.start..=(indices.end - 1).max(indices.start);
    }

    fn variable(&mut self, id: VarId) {
        let (var, layout) = (&self.instance.program().vars[id.0], &self.instance.layout);
        self.enter(var.owner);
        for (dim, binder) in var.dims.iter().enumerate() {
            self.binder(binder);
            self.classes.unite(self.dims[id.0][dim], self.slots[binder.slot.0]);
        }
        let Some(cell) = layout.cells.get(layout.extents[id.0].first.0).filter(|cell| cell.var == Some(id)) else {
            return;
        };
        let class = self.values[id.0];
        self.classes[class].ranges.push(cell.domain.start..cell.domain.end);
        self.classes[class].numeric |= var.ty.holds_stamp();
        match &var.init {
            Init::Value(value) => self.flows(value, class),
            Init::Least => self.cleared(id),
            Init::Any => {}
        }
    }

    fn cleared(&mut self, id: VarId) {
        self.cleared.insert(id);
    }

    /// Visits the key of a futex. That of an array's cell is its index plus a constant, which is no use as a number.
    fn key(&mut self, futex: Option<&Place>, key: &Expr) {
        if let (Some(Place { var, member: None, indices }), Expr::Binary(BinOp::Add, index, first)) = (futex, key)
            && matches!(indices.as_slice(), [only] if only == &**index)
            && let Some(first) = self.constant(first)
        {
            self.futexes.insert((*var, first));
        } else {
            self.number(key);
        }
    }

    fn process(&mut self, id: ProcessId) {
        let (process, indices) = (&self.instance.program().processes[id.0], &self.instance.members[id.0].indices);
        self.enter(Some(id));
        self.classes[self.families[id.0]].ranges.push(indices.clone());
        self.block(&process.start);
        for step in &process.steps {
            step.binders.iter().for_each(|binder| self.binder(binder));
            if let Some(usage) = &step.action {
                let classes = self.arguments[usage.action.0].clone();
                usage.args.iter().zip(classes).for_each(|(argument, class)| self.flows(argument, class));
            }
            self.number(&step.guard);
            self.block(&step.body);
        }
    }

    fn block(&mut self, block: &[Stmt]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Set(slot, value) => self.flows(value, self.slots[slot.0]),
            Stmt::Assign(writes) => {
                for write in writes {
                    write.each.iter().for_each(|binder| self.binder(binder));
                    let cell = self.place(&write.place);
                    if self.instance.program().vars[write.place.var.0].role == Role::Sleep {
                        let futex = self.awaited.take();
                        self.key(futex.as_ref(), &write.value);
                    } else {
                        self.flows(&write.value, cell);
                    }
                }
            }
            Stmt::Clear(var) => self.cleared(*var),
            Stmt::Update(update) => {
                let cell = self.place(&update.place);
                self.classes.unite(cell, self.slots[update.old.0]);
                self.number(&update.when);
                self.flows(&update.new, cell);
            }
            Stmt::Wake { place, key, woke, .. } => {
                self.place(place);
                self.key(Some(place), key);
                self.numeric(self.slots[woke.0]);
            }
            Stmt::Assert(condition, _) => self.number(condition),
            Stmt::If(condition, then, otherwise) => {
                self.number(condition);
                self.block(then);
                self.block(otherwise);
            }
            Stmt::Choose(arms) => {
                for (guard, body) in arms {
                    self.number(guard);
                    self.block(body);
                }
            }
            Stmt::Pick(binder) => self.binder(binder),
            Stmt::Loop(body) => self.block(body),
            Stmt::Fence(_) | Stmt::Critical | Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round | Stmt::Goto(_) => {}
        }
    }

    fn binder(&mut self, binder: &Binder) {
        let (class, range) = (self.slots[binder.slot.0], &binder.range);
        self.bounds.bind(binder);
        match self.constant(&range.start).zip(self.constant(&range.end)) {
            Some((start, end)) => self.classes[class].ranges.push(start..end),
            None => {
                self.numeric(class);
                self.number(&range.start);
                self.number(&range.end);
            }
        }
    }

    fn constant(&mut self, expr: &Expr) -> Option<Value> {
        if expr.any(|inner| *inner == Expr::Index) { None } else { self.bounds.constant(expr) }
    }

    /// The class of a cell's value.
    fn place(&mut self, place: &Place) -> ClassId {
        if let Some((member, owner)) = place.member.as_ref().zip(self.instance.program().vars[place.var.0].owner) {
            self.flows(member, self.families[owner.0]);
        }
        (0..).zip(&place.indices).for_each(|(dim, index)| self.flows(index, self.dims[place.var.0][dim]));
        self.values[place.var.0]
    }

    fn flows(&mut self, expr: &Expr, into: ClassId) {
        let class = self.expr(expr);
        self.classes.unite(class, into);
    }

    /// Visits an expression whose value is used as a number or a truth value.
    fn number(&mut self, expr: &Expr) {
        let class = self.expr(expr);
        self.numeric(class);
    }

    fn expr(&mut self, expr: &Expr) -> ClassId {
        if let Some(value) = self.constant(expr) {
            let constants = (value > nothing(0)).then_some(value).into_iter().collect();
            return self.classes.add(Class { constants, ..Class::default() });
        }
        match expr {
            Expr::Index => return self.families[self.process.expect("only a family has an index").0],
            Expr::Slot(slot) => return self.slots[slot.0],
            Expr::Read(place, access) => {
                if *access == Access::Futex {
                    self.awaited = Some(place.clone());
                }
                return self.place(place);
            }
            Expr::Unwrap(operand, _) => return self.expr(operand),
            Expr::If(condition, then, otherwise) => {
                self.number(condition);
                let (then, otherwise) = (self.expr(then), self.expr(otherwise));
                return self.classes.unite(then, otherwise);
            }
            Expr::At { process, member, .. } => member.iter().for_each(|m| self.flows(m, self.families[process.0])),
            Expr::Binary(BinOp::Eq | BinOp::Ne, left, right) => {
                let left = self.expr(left);
                self.flows(right, left);
            }
            Expr::Binary(_, left, right) => [left, right].into_iter().for_each(|operand| self.number(operand)),
            Expr::Not(operand) => self.number(operand),
            Expr::Wrap(operand, range) => [operand, &range.start, &range.end].into_iter().for_each(|e| self.number(e)),
            Expr::Quantified(quantifier, binder, body) => {
                self.binder(binder);
                self.number(body);
                // A quantifier that stops early meets a fault or a race or not, depending on the order of the
                // processes.
                if *quantifier != Quantifier::Count && (self.may_race(body) || !self.bounds.is_total(body, &[])) {
                    self.numeric(self.slots[binder.slot.0]);
                }
            }
            Expr::Call(_, arguments) => {
                for argument in arguments {
                    argument.each.iter().for_each(|binder| self.numeric(self.slots[binder.slot.0]));
                    self.number(&argument.value);
                }
            }
            Expr::Clock(_, task, member) => {
                if let Some((member, owner)) = member.as_ref().zip(self.instance.program().tasks[task.0].owner) {
                    self.flows(member, self.families[owner.0]);
                }
            }
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Fresh => {}
        }
        self.classes.add(Class { numeric: true, ..Class::default() })
    }

    /// Whether evaluating an expression is an access that `data_race` looks at. Those of properties are not.
    fn may_race(&self, expr: &Expr) -> bool {
        let vars = &self.instance.program().vars;
        let is_data = |expr: &Expr| matches!(expr, Expr::Read(place, _) if vars[place.var.0].role == Role::Data);
        self.asks_races && self.process.is_some() && expr.any(is_data)
    }

    fn finish(mut self, resets: Resets<'_>) -> Vec<Sort> {
        let roots: BTreeSet<_> = self.families.iter().map(|&family| self.classes.root(family)).collect();
        roots.into_iter().flat_map(|root| self.sorts_of(root, resets)).collect()
    }

    /// The sorts among the indices of a class's families.
    fn sorts_of(&mut self, root: ClassId, resets: Resets<'_>) -> Vec<Sort> {
        let values: Vec<_> = self.among(&self.values, root).map(VarId).collect();
        let blanks: Vec<_> =
            values.iter().filter_map(|&var| Some((var, self.blank_or_constant(var, resets)?))).collect();
        let families: Vec<_> = self.among(&self.families, root).map(ProcessId).collect();
        let names: BTreeSet<_> = families.iter().flat_map(|id| self.instance.members[id.0].indices.clone()).collect();
        let dims = self.dims.iter().enumerate();
        let dims: Vec<_> =
            dims.flat_map(|(var, dims)| self.among(dims, root).map(move |dim| (VarId(var), dim))).collect();
        let keys = |&(var, first): &(VarId, Value)| first..first + self.instance.layout.extents[var.0].len as Value;
        let sort = |names| Sort {
            names,
            families: families.clone(),
            values: values.clone(),
            dims: dims.clone(),
            slots: self.among(&self.slots, root).map(SlotId).collect(),
            keys: self.futexes.iter().filter(|(var, _)| dims.contains(&(*var, 0))).map(keys).collect(),
            blanks: blanks.clone(),
        };
        self.classes[root].interchangeable(&names).into_iter().map(sort).collect()
    }

    /// The positions of those among some classes that are one with `root`.
    fn among<'s>(&'s self, classes: &'s [ClassId], root: ClassId) -> impl Iterator<Item = usize> + 's {
        (0..classes.len()).filter(move |&at| self.classes.root(classes[at]) == root)
    }

    /// Where a variable is blank, if it is ever given a least value that could be a name. Where that cannot be told, the
    /// value becomes a constant of its class.
    fn blank_or_constant(&mut self, var: VarId, resets: Resets<'_>) -> Option<Vec<bool>> {
        let (program, layout) = (self.instance.program(), &self.instance.layout);
        let cell = layout.cells.get(layout.extents[var.0].first.0).filter(|cell| cell.var == Some(var))?;
        let locations = program.vars[var.0].owner.map_or(0, |owner| program.processes[owner.0].locations.len());
        let is_cleared = self.cleared.contains(&var) || (0..locations).any(|at| resets(var, LocationId(at)));
        if !is_cleared || cell.domain.options > 0 {
            return None;
        }
        let blank = blank_locations(program, var, resets);
        self.classes[self.values[var.0]].constants.extend(blank.is_none().then(|| cell.domain.least()));
        blank
    }
}
