//! The order in which a system is lowered, and all in it that is known before it runs.

use std::collections::HashMap;

use super::cells::Typing;
use super::graph::{Boundary, BoundaryKind, Exit};
use super::val::Val;
use super::{Lowerer, build, walk};
use crate::check::tree::{self, Kind, Values};
use crate::check::types::{ConstExprId, Shape};
use crate::ir::{self, Expr, Init, ProcessId, Range, Role, Ty, VarId};
use crate::parse::ast::Storage;
use crate::tokens::TokenRange;

/// The values over the parameters alone, each lowered once. An entry is `None` while that is under way.
#[derive(Default)]
pub(super) struct Statics {
    const_expr: HashMap<ConstExprId, Option<Expr>>,
    constants: HashMap<usize, Option<Val>>,
}

impl Lowerer<'_> {
    pub(super) fn declarations(&mut self) {
        let (source, system) = (self.source, self.system);
        let enumeration = |declared: &crate::parse::ast::Enum| ir::Enum {
            name: declared.name.text.clone(),
            variants: declared.variants.iter().map(|(_, name)| name.text.clone()).collect(),
        };
        self.program = ir::Program {
            name: source.name.text.clone(),
            listing: self.tokens.listing(source.at, source.body),
            first_line: self.tokens.start(source.at).line as u32,
            params: source.params.iter().map(|param| param.name.text.clone()).collect(),
            bool_params: (0..source.params.len()).filter(|&at| source.params[at].ty.text == "bool").collect(),
            enums: source.enums.iter().map(enumeration).collect(),
            allow_deadlock: source.allow_deadlock,
            allow_hang: source.allow_hang,
            ..ir::Program::default()
        };
        system.variables.iter().for_each(|variable| self.variable(variable));
        (0..system.variables.len()).for_each(|id| self.initial_value(VarId(id)));
        (0..system.constants.len()).for_each(|id| drop(self.constant(id)));
        for id in 0..system.processes.len() {
            let process = self.process(ProcessId(id));
            self.program.processes.push(process);
        }
        (self.process, self.family) = (None, None);
        self.claims();
        self.size_sleep_variables();
        self.actions();
        self.resolve_location_tests();
        self.list_overflow_checks();
        system.warnings.iter().for_each(|(at, complaint)| self.warn(*at, complaint));
    }

    /// Lowers something that no step evaluates, and whose overflows are therefore not looked for.
    pub(super) fn statically<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.is_static, true);
        let result = lower(self);
        self.is_static = outer;
        result
    }

    /// Lowers an expression that may read no state.
    pub(super) fn static_value(&mut self, what: &'static str, expr: &tree::Expr) -> Val {
        let value = self.statically(|lowerer| lowerer.as_expression(what, |lowerer| lowerer.value(expr)));
        if value.scalars().into_iter().any(walk::reads_state) {
            self.error(expr.at, format!("{what} cannot depend on the state; use constants and parameters"));
            return self.placeholder(expr.ty);
        }
        value
    }

    /// Lowers an expression in a type. A function that it calls may know the process's index, which a type must not.
    pub(super) fn const_expr(&mut self, id: ConstExprId) -> Expr {
        let expr = &self.system.const_exprs[id.0];
        match self.statics.const_expr.get(&id) {
            Some(Some(known)) => return known.clone(),
            Some(None) => return self.reject("this type is defined in terms of itself"),
            None => self.statics.const_expr.insert(id, None),
        };
        let mut value = self.static_value("a type", expr).scalar();
        if walk::any(&value, &mut |inner| *inner == Expr::Index) {
            self.error(expr.at, "a type cannot depend on the process's index");
            value = Expr::Const(0);
        }
        self.statics.const_expr.insert(id, Some(value.clone()));
        value
    }

    pub(super) fn constant(&mut self, id: usize) -> Val {
        let definition = &self.system.constants[id];
        match self.statics.constants.get(&id) {
            Some(Some(known)) => return self.charged(known.clone()),
            Some(None) => {
                self.error(definition.name.at, format!("`{}` is defined in terms of itself", definition.name.text));
                return self.placeholder(definition.ty);
            }
            None => self.statics.constants.insert(id, None),
        };
        let value = self.static_value("a constant", &definition.value);
        self.statics.constants.insert(id, Some(value.clone()));
        if let Val::Scalar(value) = &value {
            let ty = self.cell(definition.ty, Typing::Exact).ty;
            self.check_constant(value, &ty, definition);
        }
        value
    }

    /// Reports a value that is plainly outside its type.
    fn check_constant(&mut self, value: &Expr, ty: &Ty, definition: &tree::Definition) {
        match (value, ty) {
            (_, Ty::Option(inner)) => self.check_constant(value, inner, definition),
            (Expr::Const(number), Ty::Int(range)) if build::inside(value, range) == build::FALSE => {
                self.error(definition.value.at, format!("{number} is outside the type of `{}`", definition.name.text));
            }
            _ => {}
        }
    }

    /// Adds a declared variable. The variables that the user declared come first, so they keep their numbers.
    fn variable(&mut self, variable: &tree::Variable) {
        let tree::Definition { at, name, ty, .. } = &variable.definition;
        let role = match variable.storage {
            Storage::Shared => Role::Shared,
            Storage::Data => Role::Data,
            Storage::Local => Role::Local,
        };
        (self.process, self.at) = (variable.owner.map(ProcessId), name.at);
        let var = self.typed_variable(&name.text, role, *at, *ty, Typing::Exact);
        let mut cell = &self.program.vars[var.0].ty;
        while let Ty::Option(inner) = cell {
            cell = inner;
        }
        if let Ty::Int(Range { start: Expr::Const(start), end: Expr::Const(end) }) = *cell
            && (end - start > 1 << 64 || start < i64::MIN.into() || end > 1 << 64)
        {
            self.error(name.at, format!("the range of `{}` does not fit in 64 bits", name.text));
        }
        if self.program.vars[var.0].dims.iter().any(|dim| matches!(dim.range.end, Expr::Const(..0))) {
            self.error(name.at, format!("the length of `{}` is negative", name.text));
        }
    }

    fn initial_value(&mut self, var: VarId) {
        let definition = &self.system.variables[var.0].definition;
        let ir::Var { owner, dims, ty, .. } = self.program.vars[var.0].clone();
        (self.process, self.at) = (owner, definition.value.at);
        let mut inner = &definition.value;
        while let Kind::Tabulate(None, element) = &inner.kind {
            inner = element;
        }
        if let Kind::Any(values) = &inner.kind {
            if !self.is_whole_type(values, &ty) {
                self.reject(
                    "a variable can start only at every value of its type, written `= any`, and a `Stamp` cannot",
                );
            }
            self.program.vars[var.0].init = Init::Any;
            return;
        }
        let mut value = self.static_value("an initial value", &definition.value);
        for dim in &dims {
            if let Val::Array(array) = value {
                value = self.element_of_length(&array, &dim.range.end, &Expr::Slot(dim.slot));
            }
        }
        let value = value.scalar();
        self.check_constant(&value, &ty, definition);
        self.program.vars[var.0].init = Init::Value(value);
    }

    /// Whether `any` over these values is over all those of a cell.
    fn is_whole_type(&mut self, values: &Values, cell: &Ty) -> bool {
        let mut all = match *values {
            Values::All(all, _) => all,
            Values::Range(..) => {
                return Ty::Int(self.as_expression("an initial value", |lowerer| lowerer.values(values).0)) == *cell;
            }
        };
        while let Shape::Array(inner, _) = *self.system.types.shape(all) {
            all = inner;
        }
        self.cell(all, Typing::Exact).ty == *cell && self.all_of(cell).is_some()
    }

    fn process(&mut self, id: ProcessId) -> ir::Process {
        let (source, checked) = (&self.source.processes[id.0], &self.system.processes[id.0]);
        let range =
            checked.family.map(|(start, end)| Range { start: self.const_expr(start), end: self.const_expr(end) });
        (self.process, self.family, self.at) = (Some(id), range.clone(), source.name.at);
        let mut process = ir::Process {
            name: source.name.text.clone(),
            family: source.family.as_ref().map(|family| family.name.text.clone()).zip(range),
            locations: Vec::new(),
            start: Vec::new(),
            steps: Vec::new(),
            source: self.source(source.head),
        };
        if source.locations.is_empty() && checked.rules.is_empty() {
            self.statement_process(&checked.body, &mut process, source.name.at);
        } else {
            self.rule_process(id, &mut process);
        }
        if self.errors.is_empty() {
            self.infer_domains(&mut process);
        }
        process
    }

    fn statement_process(&mut self, body: &tree::Expr, process: &mut ir::Process, at: TokenRange) {
        let entry = self.begin_graph();
        self.control.round = self.outermost_loop(body);
        self.in_frame(None, |lowerer| lowerer.run(body, None));
        let source = self.source(TokenRange::token(body.at.last));
        self.graph.boundaries.push(Boundary { kind: BoundaryKind::End, steps: Vec::new(), source });
        self.leave(Exit::Boundary(self.graph.boundaries.len() - 1));
        self.finish_jumps();
        if self.errors.is_empty() {
            self.build_steps(entry, process, at);
        }
        self.begin_graph();
    }

    /// Begins a new control-flow graph, and returns its first block.
    pub(super) fn begin_graph(&mut self) -> super::BlockId {
        (self.graph, self.control, self.written) = Default::default();
        self.current = self.graph.add();
        self.current
    }
}
