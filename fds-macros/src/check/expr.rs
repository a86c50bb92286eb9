//! Expressions: the dispatch over their kinds, operators, and arrays and tuples.

use super::Checker;
use super::integers::Constraint;
use super::tree::{Effects, Expr, Kind, Projection};
use super::types::{IntInfo, Relation, Shape, Type};
use crate::integer::Integer;
use crate::ir::BinOp;
use crate::limits;
use crate::parse::ast::{self, ExprKind, Name};
use crate::tokens::TokenRange;

/// What must be true of a type once inference is over.
#[derive(Clone, Copy)]
pub(super) enum Obligation {
    /// The type is `bool` or an integer. If nothing says which, it is an integer.
    Bits,
    /// The type has an order.
    Ordered,
    /// The type has `==`.
    Comparable,
    /// The type can be cast to an integer.
    Numeric,
    /// The type is small enough, and options and arrays hold only what a cell can.
    WellFormed,
}

impl<'a> Checker<'a> {
    /// Checks an expression whose value is needed as a `expected`.
    pub(super) fn expr(&mut self, expr: &'a ast::Expr, expected: Type) -> Expr {
        self.expr_with(expr, expected, Relation::Copy)
    }

    fn expr_with(&mut self, expr: &'a ast::Expr, expected: Type, relation: Relation) -> Expr {
        let outer = std::mem::take(&mut self.body.effects);
        self.depth += 1;
        let (kind, ty) = if self.depth > 2 * limits::INLINED_NESTING {
            self.error(expr.at, "this is nested too deeply, counting the functions that lead here; split it up")
        } else {
            self.expr_kind(expr, expected)
        };
        self.depth -= 1;
        self.expect_type(expr.at, ty, expected, relation);
        let is_built = matches!(kind, Kind::Construct(..) | Kind::Tuple(_) | Kind::List(_) | Kind::Tabulate(..));
        if is_built || matches!(kind, Kind::Extern(_)) || matches!(expr.kind, ExprKind::Method(..)) {
            self.obligations.push((expr.at, ty, Obligation::WellFormed));
        }
        let checked = self.desugared(expr.at, ty, kind);
        self.body.effects = outer.and(checked.effects).and(Effects { nested: checked.compound, ..Effects::default() });
        checked
    }

    /// Checks an expression whose type nothing around it decides.
    pub(super) fn infer(&mut self, expr: &'a ast::Expr) -> Expr {
        let ty = self.types.unknown();
        self.expr(expr, ty)
    }

    pub(super) fn integer(&mut self, expr: &'a ast::Expr) -> Expr {
        let ty = self.types.int();
        self.expr(expr, ty)
    }

    pub(super) fn condition(&mut self, expr: &'a ast::Expr) -> Box<Expr> {
        if let ExprKind::Assign(_, None, _) = expr.kind {
            let (kind, ty) = self.error(expr.at, "expected a condition, found an assignment; did you mean `==`?");
            return Box::new(self.desugared(expr.at, ty, kind));
        }
        Box::new(self.expr(expr, Type::BOOL))
    }

    fn expr_kind(&mut self, expr: &'a ast::Expr, expected: Type) -> (Kind, Type) {
        match &expr.kind {
            ExprKind::Int(0, None) if matches!(self.types.shape(expected), Shape::Stamp) => {
                (Kind::Const(0), Type::STAMP)
            }
            ExprKind::Int(value, None) => (Kind::Const(*value), self.types.int_with(Constraint::Literal(*value))),
            ExprKind::Int(value, Some(integer)) => (Kind::Const(*value), self.types.rust(*integer)),
            ExprKind::Bool(value) => (Kind::Const((*value).into()), Type::BOOL),
            ExprKind::Text(_) => self.error(expr.at, "a system has no strings"),
            ExprKind::Range { .. } => self.error(expr.at, "a range is not a value; to pick from it, write `any(a..b)`"),
            ExprKind::Closure(..) => self.error(expr.at, "a closure cannot stand here; declare a `fn`"),
            ExprKind::Path(path) => self.path(path, expected),
            ExprKind::Not(operand) => self.not(operand),
            ExprKind::Negate(operand) => self.negation(expr.at, operand),
            ExprKind::Borrow(place) => {
                let place = self.expr(place, expected);
                (Kind::Borrow(Box::new(place)), expected)
            }
            ExprKind::Deref(operand) => self.dereference(operand),
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right),
            ExprKind::Cast(operand, to) => {
                let ty = self.written_type(to);
                self.cast(operand, ty, to.at)
            }
            ExprKind::Tuple(parts) => self.tuple(parts, expected),
            ExprKind::List(elements) => self.list(expr.at, elements, expected),
            ExprKind::Repeat(element, length) => {
                let (inner, length) = (self.part_of(expected, 0), self.length(length));
                let element = Box::new(self.expr(element, inner));
                (Kind::Tabulate(None, element), self.types.add(Shape::Array(inner, Some(length))))
            }
            ExprKind::Index(array, index) => self.element(array, index),
            ExprKind::Field(base, name) => self.field(base, name),
            ExprKind::Method(receiver, name, args) => self.method(expr.at, receiver, name, args, expected),
            ExprKind::Call(path, args) => self.call(path, args, expected),
            ExprKind::Assign(target, op, value) => self.assignment(target, *op, value),
            _ => self.control(expr, expected),
        }
    }

    /// The type of one part of `whole`, if that is known already.
    pub(super) fn part_of(&mut self, whole: Type, position: usize) -> Type {
        match self.types.shape(whole) {
            Shape::Ignored if whole != Type::UNUSED => Type::ERROR,
            _ => self.types.parts(whole).get(position).copied().unwrap_or_else(|| self.types.unknown()),
        }
    }

    fn not(&mut self, operand: &'a ast::Expr) -> (Kind, Type) {
        let operand = self.infer(operand);
        let ty = operand.ty;
        self.obligations.push((operand.at, ty, Obligation::Bits));
        (Kind::Not(Box::new(operand)), ty)
    }

    fn negation(&mut self, at: TokenRange, operand: &'a ast::Expr) -> (Kind, Type) {
        let operand = self.integer(operand);
        let signed = self.types.info(operand.ty).rust.filter(|integer| integer.signed);
        let ty = self.types.add(Shape::Int(IntInfo { rust: signed, ..IntInfo::default() }));
        self.types.same_in_rust(ty, operand.ty);
        self.types.note(ty, Constraint::Negated);
        (Kind::Binary(BinOp::Sub, Box::new(self.desugared(at, ty, Kind::Const(0))), Box::new(operand)), ty)
    }

    pub(super) fn binary(&mut self, op: BinOp, left: &'a ast::Expr, right: &'a ast::Expr) -> (Kind, Type) {
        use BinOp::*;
        let (left, right, ty) = match op {
            And => (*self.condition(left), *self.condition(right), Type::BOOL),
            Or => {
                let mut side = |side| *self.scoped(|checker| checker.condition(side));
                (side(left), side(right), Type::BOOL)
            }
            Eq | Ne | Lt | Le | Gt | Ge => {
                let (left, right) = self.alike(left, right);
                let obligation = if matches!(op, Eq | Ne) { Obligation::Comparable } else { Obligation::Ordered };
                self.obligations.push((left.at, left.ty, obligation));
                (left, right, Type::BOOL)
            }
            BitAnd | BitOr | BitXor => {
                let (left, right) = self.alike(left, right);
                self.obligations.push((left.at, left.ty, Obligation::Bits));
                let is_int = matches!(self.types.shape(left.ty), Shape::Int(_));
                let ty = if is_int { self.combined(left.ty, right.ty, true) } else { left.ty };
                (left, right, ty)
            }
            _ => {
                let (left, right) = (self.integer(left), self.integer(right));
                let other = if matches!(op, Shl | Shr) { left.ty } else { right.ty };
                self.types.unify(left.ty, other, Relation::Compare);
                let ty = self.combined(left.ty, other, matches!(op, Shr | Div | Rem));
                (left, right, ty)
            }
        };
        if !matches!(op, And | Or | Eq | Ne | Lt | Le | Gt | Ge) {
            self.types.inherit(ty, left.ty);
            // Where types are mixed `<<` drops no bits, so `!0 << k` is nearest to Rust's value if it stays negative.
            if op != Shl {
                self.types.inherit(left.ty, ty);
            }
        }
        (Kind::Binary(op, Box::new(left), Box::new(right)), ty)
    }

    /// Checks two operands of one type. A literal goes second, since `0` may be a stamp.
    fn alike(&mut self, left: &'a ast::Expr, right: &'a ast::Expr) -> (Expr, Expr) {
        let swapped = matches!(left.kind, ExprKind::Int(..));
        let (first, second) = if swapped { (right, left) } else { (left, right) };
        let first = self.infer(first);
        let second = self.expr_with(second, first.ty, Relation::Compare);
        if swapped { (second, first) } else { (first, second) }
    }

    /// The type of an operator's result. It keeps a declared range only if the operator stays within one.
    pub(super) fn combined(&mut self, left: Type, right: Type, keeps_range: bool) -> Type {
        let mut info = IntInfo::default().filled_from(self.types.info(left), Relation::Copy);
        info = info.filled_from(self.types.info(right), Relation::Copy);
        info.range = info.range.filter(|_| keeps_range);
        self.types.add(Shape::Int(info))
    }

    pub(super) fn cast(&mut self, operand: &'a ast::Expr, to: Type, at: TokenRange) -> (Kind, Type) {
        let operand = self.infer(operand);
        self.obligations.push((operand.at, operand.ty, Obligation::Numeric));
        match *self.types.shape(to) {
            Shape::Int(_) => (Kind::Cast(Box::new(operand)), to),
            Shape::Unknown => (Kind::Cast(Box::new(operand)), self.types.int_with(Constraint::Opaque)),
            Shape::Ignored => (Kind::Error, to),
            _ => self.error(at, "`as` converts to an integer type only; compare the value instead"),
        }
    }

    fn tuple(&mut self, parts: &'a [ast::Expr], expected: Type) -> (Kind, Type) {
        let types: Vec<_> = (0..parts.len()).map(|position| self.part_of(expected, position)).collect();
        let parts = parts.iter().zip(&types).map(|(part, &ty)| self.expr(part, ty)).collect();
        (Kind::Tuple(parts), self.types.add(Shape::Tuple(types)))
    }

    fn list(&mut self, at: TokenRange, elements: &'a [ast::Expr], expected: Type) -> (Kind, Type) {
        let (inner, count) = (self.part_of(expected, 0), self.types.int());
        let length = self.add_const_expr(self.desugared(at, count, Kind::Const(elements.len() as i128)));
        let elements = elements.iter().map(|element| self.expr(element, inner)).collect();
        (Kind::List(elements), self.types.add(Shape::Array(inner, Some(length))))
    }

    fn element(&mut self, array: &'a ast::Expr, index: &'a ast::Expr) -> (Kind, Type) {
        let array = self.infer(array);
        let usize = self.types.rust(Integer::U64);
        let index = self.expr_with(index, usize, Relation::Compare);
        self.element_at(array, index)
    }

    pub(super) fn element_at(&mut self, array: Expr, index: Expr) -> (Kind, Type) {
        if let Kind::Extern(mut external) = array.kind {
            external.projections.push(Projection::Index(index));
            return self.external(*external);
        }
        match *self.types.shape(array.ty) {
            Shape::Array(inner, _) => (Kind::Element(Box::new(array), Box::new(index)), inner),
            Shape::Ignored => (Kind::Error, Type::ERROR),
            Shape::Unknown => self.error(array.at, "the type of this must be known here; give its variable a type"),
            _ => self.error(array.at, format!("only an array can be indexed, and this is {}", self.spell(array.ty))),
        }
    }

    pub(super) fn part(&mut self, base: Expr, name: &Name) -> (Kind, Type) {
        if let Kind::Extern(mut external) = base.kind {
            if self.tokens[name.at.first].spelling().contains('.') {
                return self.error(name.at, "write `(pair.0).1` here");
            }
            external.projections.push(Projection::Field(name.at));
            return self.external(*external);
        }
        match (self.types.shape(base.ty), name.text.parse::<usize>()) {
            (Shape::Tuple(parts), Ok(position)) if position < parts.len() => {
                let ty = parts[position];
                (Kind::Field(Box::new(base), position), ty)
            }
            (Shape::Ignored, _) => (Kind::Error, Type::ERROR),
            _ => self.error(name.at, format!("{} has no field `{}`", self.spell(base.ty), name.text)),
        }
    }

    pub(super) fn check_obligations(&mut self) {
        let obligations = std::mem::take(&mut self.obligations);
        for &(_, ty, obligation) in &obligations {
            if matches!((obligation, self.types.shape(ty)), (Obligation::Bits, Shape::Unknown)) {
                let int = self.types.int();
                self.types.unify(ty, int, Relation::Copy);
            }
        }
        self.types.resolve_integers();
        self.types.spread_rust_types();
        for (at, ty, obligation) in obligations {
            if let Some(complaint) = self.unmet(ty, obligation) {
                self.errors.add(at, complaint.replace("{}", &self.spell(ty)));
            }
        }
    }

    fn unmet(&self, ty: Type, obligation: Obligation) -> Option<&'static str> {
        use Shape::*;
        let is_cell = |ty| !matches!(self.types.shape(ty), Array(..) | Result(..) | Tuple(_) | Ordering);
        match (obligation, self.types.shape(ty)) {
            _ if self.types.contents(ty).is_none() => Some("the type of this is too large"),
            (_, Ignored | Unknown | Bool | Int(_)) | (Obligation::Numeric, Enum(_)) => None,
            (Obligation::Bits | Obligation::Numeric, Stamp) => Some("a `Stamp` can only be copied and compared"),
            (Obligation::Bits, _) => Some("expected `bool` or an integer, found {}"),
            (Obligation::Numeric, _) => Some("{} cannot be cast to an integer"),
            (Obligation::Ordered, _) => (!is_cell(ty)).then_some("{} has no order here; compare its parts"),
            (Obligation::Comparable, _) => {
                self.types.contains(ty, |shape| matches!(shape, Ordering)).then_some("orderings cannot be compared")
            }
            (Obligation::WellFormed, &Option(inner)) if !is_cell(inner) && !self.types.is_unit(inner) => {
                Some("{} is not supported: an `Option` holds a single value")
            }
            (Obligation::WellFormed, &Array(inner, _))
                if !is_cell(inner) && !matches!(self.types.shape(inner), Array(..)) =>
            {
                Some("{} is not supported: an array holds single values or arrays")
            }
            (Obligation::WellFormed, Result(..))
                if self.types.contains(ty, |shape| matches!(shape, Array(..) | Ordering)) =>
            {
                Some("{} is not supported: a `Result` holds single values or tuples")
            }
            (Obligation::WellFormed, _) => None,
        }
    }
}
