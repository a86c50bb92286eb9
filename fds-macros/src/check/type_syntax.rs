//! Written types and ranges.

use super::integers::Constraint;
use super::tree::{Expr, Kind, Values};
use super::types::{ConstExprId, IntInfo, Relation, Shape, Type};
use super::{Checker, Restriction};
use crate::errors::suggest;
use crate::integer::Integer;
use crate::ir::BinOp;
use crate::parse::ast::{self, ExprKind, Name, TypeKind};

const NAMED_TYPES: [&str; 14] =
    ["bool", "u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize", "Option", "Stamp", "Ordering"];

/// The length of the longest chain of type aliases.
const MAX_ALIASES: usize = 4;

impl<'a> Checker<'a> {
    pub(super) fn written_type(&mut self, written: &'a ast::Type) -> Type {
        let shape = match &written.kind {
            TypeKind::Named(name, args) => return self.named_type(name, args),
            TypeKind::Reference(inner) => return self.written_type(inner),
            TypeKind::Inferred => Shape::Unknown,
            TypeKind::Range(range) => {
                let range = self.const_range("a type", range);
                Shape::Int(IntInfo { range, declared: true, ..IntInfo::default() })
            }
            TypeKind::Array(element, length) => {
                Shape::Array(self.written_type(element), length.as_ref().map(|length| self.length(length)))
            }
            TypeKind::Tuple(parts) => Shape::Tuple(parts.iter().map(|part| self.written_type(part)).collect()),
        };
        let ty = self.types.add(shape);
        self.obligations.push((written.at, ty, super::expr::Obligation::WellFormed));
        ty
    }

    fn named_type(&mut self, name: &Name, args: &'a [ast::Type]) -> Type {
        let args: Vec<_> = args.iter().map(|arg| self.written_type(arg)).collect();
        if let Some(ty) = self.plain_type(&name.text).filter(|_| args.is_empty()) {
            return ty;
        }
        let shape = match (name.text.as_str(), &args[..]) {
            ("Option", &[inner]) => Shape::Option(inner),
            ("Result", &[ok, err]) => Shape::Result(ok, err),
            ("Atomic" | "UnsafeCell" | "CachePadded", &[inner]) => return inner,
            ("Option", _) => return self.error(name.at, "`Option` takes one type, as in `Option<0..N>`").1,
            ("u128" | "i128", _) => return self.error(name.at, "a variable has at most 64 bits").1,
            (text, _) => {
                let enums = self.source.enums.iter().map(|declared| declared.name.text.as_str());
                let aliases = self.source.aliases.iter().map(|(alias, _)| alias.text.as_str());
                let mut hint = suggest(text, enums.chain(aliases).chain(NAMED_TYPES));
                if hint.is_empty() {
                    hint = "; use `bool`, a range such as `0..N`, an integer type, `Option`, an array, `Stamp`, or an \
                            enum declared inside the system"
                        .to_owned();
                }
                return self.error(name.at, format!("unknown type `{text}`{hint}")).1;
            }
        };
        let ty = self.types.add(shape);
        self.obligations.push((name.at, ty, super::expr::Obligation::WellFormed));
        ty
    }

    /// The type that a name with no arguments stands for.
    pub(super) fn plain_type(&mut self, name: &str) -> Option<Type> {
        if let Some(id) = self.enum_named(name) {
            return Some(self.types.add(Shape::Enum(id)));
        }
        if let Some(id) = self.source.aliases.iter().position(|(alias, _)| alias.text == name) {
            return Some(self.aliased(id));
        }
        match name.strip_prefix("Atomic").map_or_else(|| name.to_owned(), str::to_lowercase).as_str() {
            "bool" => Some(Type::BOOL),
            "Stamp" => Some(Type::STAMP),
            "Ordering" => Some(Type::ORDERING),
            other => Integer::named(other).map(|integer| self.types.rust(integer)),
        }
    }

    fn aliased(&mut self, id: usize) -> Type {
        let (name, written) = &self.source.aliases[id];
        if self.open_aliases.contains(&id) || self.open_aliases.len() == MAX_ALIASES {
            let message = format!("`{}` is defined in terms of itself, or through too many other types", name.text);
            return self.error(name.at, message).1;
        }
        self.open_aliases.push(id);
        let user = std::mem::take(&mut self.body);
        let ty = self.written_type(written);
        self.body = user;
        self.open_aliases.pop();
        ty
    }

    pub(super) fn enum_named(&self, name: &str) -> Option<usize> {
        self.source.enums.iter().position(|declared| declared.name.text == name)
    }

    /// Reports a type that a `shared`, `data` or `local` variable cannot have.
    pub(super) fn storable(&mut self, written: &ast::Type, ty: Type) {
        let unfit = |shape: &Shape| matches!(shape, Shape::Tuple(_) | Shape::Result(..) | Shape::Ordering);
        if self.types.contains(ty, unfit) {
            self.errors.add(written.at, "a variable cannot hold a tuple, `Result` or `Ordering`; declare its parts");
        } else if self.types.contains(ty, |shape| matches!(shape, Shape::Unknown | Shape::Array(_, None))) {
            self.errors.add(written.at, "write this type in full");
        }
    }

    /// Checks an expression that may read no variable.
    pub(super) fn restricted(&mut self, what: &'static str, allows_index: bool, expr: &'a ast::Expr, ty: Type) -> Expr {
        self.under_restriction(what, allows_index, |checker| checker.expr(expr, ty))
    }

    pub(super) fn under_restriction<T>(
        &mut self,
        what: &'static str,
        allows_index: bool,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let restriction = Restriction { what, allows_index, first_local: self.locals.len() };
        let outer = (self.body.restriction.replace(restriction), self.body.effects);
        let result = check(self);
        (self.body.restriction, self.body.effects) = outer;
        result
    }

    pub(super) fn add_const_expr(&mut self, expr: Expr) -> ConstExprId {
        self.const_exprs.push(expr);
        ConstExprId(self.const_exprs.len() - 1)
    }

    pub(super) fn length(&mut self, length: &'a ast::Expr) -> ConstExprId {
        let ty = self.types.int();
        let length = self.restricted("an array's length", false, length, ty);
        self.add_const_expr(length)
    }

    pub(super) fn const_range(
        &mut self,
        what: &'static str,
        range: &'a ast::Expr,
    ) -> Option<(ConstExprId, ConstExprId)> {
        let (start, end, _) = self.under_restriction(what, false, |checker| checker.range(range))?;
        Some((self.add_const_expr(start), self.add_const_expr(end)))
    }

    /// Checks a range, and returns its start, its exclusive end and the type of its members.
    pub(super) fn range(&mut self, range: &'a ast::Expr) -> Option<(Expr, Expr, Type)> {
        let ExprKind::Range { start: Some(start), end: Some(end), inclusive } = &range.kind else {
            self.errors.add(range.at, "expected a range with both ends, such as `0..N` or `1..=3`");
            return None;
        };
        let (start, end) = (self.integer(start), self.integer(end));
        let known = IntInfo::default().filled_from(self.types.info(start.ty), Relation::Compare);
        let ty = self.types.add(Shape::Int(known.filled_from(self.types.info(end.ty), Relation::Compare)));
        [&start, &end].into_iter().for_each(|bound| self.types.same_in_rust(ty, bound.ty));
        Some((start, if *inclusive { self.successor(end) } else { end }, ty))
    }

    /// The exclusive end of a range that ends with `expr`. It has no Rust type, since it may be just outside one.
    pub(super) fn successor(&mut self, expr: Expr) -> Expr {
        let (Expr { at, effects, .. }, ty) = (&expr, self.types.int_with(Constraint::Opaque));
        let (at, effects) = (*at, *effects);
        let one = Box::new(self.desugared(at, ty, Kind::Const(1)));
        Expr { at, ty, effects, compound: false, kind: Kind::Binary(BinOp::Add, Box::new(expr), one) }
    }

    /// Checks a range, or a type that stands for all its values. Also returns the type of each value.
    pub(super) fn values(&mut self, values: &'a ast::Expr) -> (Values, Type) {
        if let Some(ty) = values.bare().and_then(|name| self.plain_type(&name.text)) {
            return (Values::All(ty, values.at), ty);
        }
        match self.range(values) {
            Some((start, end, ty)) => (Values::Range(Box::new(start), Box::new(end)), ty),
            None => (Values::All(Type::ERROR, values.at), Type::ERROR),
        }
    }
}
