//! Patterns, and the names that they bring in.

use super::Checker;
use super::exhaustive::Coverage;
use super::names::{Resolution, looks_constant};
use super::tree::{Constructor, Extern, Kind, LocalId, LocalKind, Pattern, PatternKind};
use super::types::{Relation, Shape, Type};
use crate::errors::suggest_or_list;
use crate::parse::ast::{self, ExprKind, Name, TypeKind};

/// The names of one pattern. The alternatives of `a | b` share their variables.
#[derive(Default)]
struct Bindings<'a> {
    all: Vec<(&'a str, LocalId)>,
    /// The variables bound in the alternative being checked.
    current: Vec<LocalId>,
    /// Whether the pattern is a `let`'s or a parameter's, where a name in capitals is no constant.
    irrefutable: bool,
}

fn has_hole(written: &ast::Type) -> bool {
    match &written.kind {
        TypeKind::Inferred | TypeKind::Array(_, None) => true,
        TypeKind::Range(_) => false,
        TypeKind::Array(inner, _) | TypeKind::Reference(inner) => has_hole(inner),
        TypeKind::Named(_, parts) | TypeKind::Tuple(parts) => parts.iter().any(has_hole),
    }
}

impl<'a> Checker<'a> {
    /// Checks a pattern that may fail, and brings its names into scope.
    pub(super) fn pattern(&mut self, pattern: &'a ast::Pattern, ty: Type) -> Pattern {
        self.whole_pattern(pattern, ty, Bindings::default())
    }

    /// Checks the pattern of a `let` or a parameter, and brings its names into scope.
    pub(super) fn irrefutable(
        &mut self,
        pattern: &'a ast::Pattern,
        ty: Type,
        written: Option<&ast::Type>,
        is_reference: bool,
    ) -> Pattern {
        let first = self.locals.len();
        let checked = self.whole_pattern(pattern, ty, Bindings { irrefutable: true, ..Bindings::default() });
        for local in &mut self.locals[first..] {
            local.annotated = written.is_some_and(|written| !has_hole(written));
            if is_reference && local.kind == LocalKind::Mutable {
                self.errors
                    .add(local.name.at, "a reference cannot be `mut`; keep an index in a `mut` variable instead");
            } else if is_reference {
                local.kind = LocalKind::Reference;
            }
        }
        if self.coverage(&[&checked], ty) != Coverage::Complete {
            self.errors.add(pattern.at, "this pattern may fail; use `if let`, `match`, or `let … else { … }`");
        }
        checked
    }

    fn whole_pattern(&mut self, pattern: &'a ast::Pattern, ty: Type, mut bindings: Bindings<'a>) -> Pattern {
        let checked = self.subpattern(pattern, ty, &mut bindings);
        self.body.scope.extend(bindings.all.into_iter().map(|(name, local)| (name, Resolution::Local(local))));
        checked
    }

    fn subpattern(&mut self, pattern: &'a ast::Pattern, ty: Type, bindings: &mut Bindings<'a>) -> Pattern {
        let kind = match &pattern.kind {
            ast::PatternKind::Wild => PatternKind::Wild,
            ast::PatternKind::Name { name, mutable, inner } => {
                let is_lone = !mutable && inner.is_none();
                let constant = is_lone.then(|| self.named_constant(name, ty, bindings.irrefutable)).flatten();
                let inner = inner.as_ref().map(|inner| Box::new(self.subpattern(inner, ty, bindings)));
                constant.unwrap_or_else(|| PatternKind::Bind(self.binding(name, *mutable, ty, bindings), inner))
            }
            ast::PatternKind::Value(value) => {
                self.under_restriction("a pattern", true, |checker| checker.value_pattern(value, ty))
            }
            ast::PatternKind::Constructor(name, inner) => self.constructor(name, inner, ty, bindings),
            ast::PatternKind::Tuple(parts) => {
                let types: Vec<_> = (0..parts.len()).map(|position| self.part_of(ty, position)).collect();
                let tuple = self.types.add(Shape::Tuple(types.clone()));
                self.expect_type(pattern.at, tuple, ty, Relation::Copy);
                PatternKind::Tuple(
                    parts.iter().zip(types).map(|(part, ty)| self.subpattern(part, ty, bindings)).collect(),
                )
            }
            ast::PatternKind::Or(cases) => PatternKind::Or(self.alternatives(cases, ty, bindings)),
        };
        Pattern { ty, kind }
    }

    fn constructor(
        &mut self,
        name: &Name,
        inner: &'a ast::Pattern,
        ty: Type,
        bindings: &mut Bindings<'a>,
    ) -> PatternKind {
        let constructor = match name.text.as_str() {
            "Some" => Constructor::Some,
            "Ok" => Constructor::Ok,
            "Err" => Constructor::Err,
            other => {
                let hint = suggest_or_list(other, &["Some", "Ok", "Err"]);
                self.errors.add(name.at, format!("unknown pattern `{other}`{hint}"));
                return self.subpattern(inner, Type::ERROR, bindings).kind;
            }
        };
        let (whole, content) = self.constructed_type(constructor, ty);
        self.expect_type(name.at, whole, ty, Relation::Copy);
        PatternKind::Constructed(constructor, Box::new(self.subpattern(inner, content, bindings)))
    }

    fn alternatives(&mut self, cases: &'a [ast::Pattern], ty: Type, bindings: &mut Bindings<'a>) -> Vec<Pattern> {
        let before = bindings.current.len();
        let mut expected: Option<Vec<LocalId>> = None;
        let check = |case: &'a ast::Pattern| {
            bindings.current.truncate(before);
            let checked = self.subpattern(case, ty, bindings);
            let mut bound = bindings.current[before..].to_vec();
            bound.sort_by_key(|local| local.0);
            if *expected.get_or_insert_with(|| bound.clone()) != bound {
                self.errors.add(case.at, "every alternative of a pattern must bind the same names");
            }
            checked
        };
        cases.iter().map(check).collect()
    }

    fn binding(&mut self, name: &'a Name, mutable: bool, ty: Type, bindings: &mut Bindings<'a>) -> LocalId {
        let local = match bindings.all.iter().find(|(known, _)| *known == name.text) {
            Some(&(_, local)) => local,
            None => {
                let local = self.add_local(name, ty, if mutable { LocalKind::Mutable } else { LocalKind::Immutable });
                bindings.all.push((&name.text, local));
                local
            }
        };
        if bindings.current.contains(&local) {
            self.errors.add(name.at, format!("`{}` is bound twice in this pattern; rename one", name.text));
        }
        self.expect_type(name.at, ty, self.locals[local.0].ty, Relation::Copy);
        bindings.current.push(local);
        local
    }

    /// The constant that a lone name in a pattern stands for, unless it is a new variable.
    fn named_constant(&mut self, name: &'a Name, ty: Type, irrefutable: bool) -> Option<PatternKind> {
        let (kind, found) = match self.lookup(&name.text) {
            None if name.text == "None" => (Kind::None, self.constructed_type(Constructor::Some, ty).0),
            _ if irrefutable => return None,
            None if self.imported(&name.text).is_some() => self.variant(self.imported(&name.text)?, name),
            Some(resolution @ (Resolution::Constant(_) | Resolution::Param(..))) => self.resolution(name, resolution),
            None if looks_constant(&name.text) => match self.unknown_name(name) {
                Some(message) => self.error(name.at, message),
                None => self.external(Extern { path: name.at, args: None, projections: Vec::new() }),
            },
            _ => return None,
        };
        self.expect_type(name.at, found, ty, Relation::Compare);
        Some(PatternKind::Value(Box::new(self.desugared(name.at, found, kind))))
    }

    /// Checks a pattern that is a constant or a range.
    pub(super) fn value_pattern(&mut self, value: &'a ast::Expr, ty: Type) -> PatternKind {
        let ExprKind::Range { start, end, inclusive } = &value.kind else {
            return PatternKind::Value(Box::new(self.expr(value, ty)));
        };
        let int = self.types.int();
        self.expect_type(value.at, int, ty, Relation::Compare);
        let (start, end) = (start.as_ref().map(|start| self.integer(start)), end.as_ref().map(|end| self.integer(end)));
        start.iter().chain(&end).for_each(|bound| self.types.same_in_rust(ty, bound.ty));
        let end = end.map(|end| if *inclusive { self.successor(end) } else { end });
        PatternKind::Range(start.map(Box::new), end.map(Box::new))
    }
}
