//! What one process may ask of another: `P[j].at(…)`, `P[j].done()` and `P[j].x`; and `self.x`.

use super::Checker;
use super::names::{Resolution, looks_constant};
use super::paths::AccessPath;
use super::tree::{Kind, Member};
use super::types::Type;
use crate::errors::suggest_or_list;
use crate::parse::ast::{self, ExprKind, LabelRange, Name};
use crate::tokens::TokenRange;

pub(super) fn is_self(expr: &ast::Expr) -> bool {
    expr.bare().is_some_and(|name| name.text == "self")
}

/// Splits an expression of the form `name` or `name[index]`.
fn split_index(expr: &ast::Expr) -> Option<(&Name, Option<&ast::Expr>)> {
    match &expr.kind {
        ExprKind::Index(base, index) => Some((base.bare()?, Some(index))),
        _ => Some((expr.bare()?, None)),
    }
}

impl<'a> Checker<'a> {
    /// The process that `expr` names, if it names one.
    pub(super) fn member(&mut self, expr: &'a ast::Expr) -> Option<Member> {
        let (name, index) = split_index(expr)?;
        let Resolution::Process(process) = self.lookup(&name.text)? else { return None };
        let text = &name.text;
        match (&self.source.processes[process].family, index) {
            (Some(_), None) => {
                self.errors.add(name.at, format!("`{text}` is a family; say which member, as in `{text}[j]`"));
            }
            (None, Some(index)) => self.errors.add(index.at, format!("`{text}` is a single process and has no index")),
            _ => {}
        }
        Some(Member { process, index: index.map(|index| Box::new(self.integer(index))) })
    }

    /// Whether the expression leads from one struct of the real code to another, such as a guard's `self.lock` or
    /// `self.inner()`, which the system does not declare.
    pub(super) fn is_undeclared_path(&self, expr: &'a ast::Expr) -> bool {
        let (base, is_declared) = match &expr.kind {
            ExprKind::Field(base, name) => (base, self.declared(&name.text).is_some()),
            ExprKind::Method(base, name, args) => (base, !args.is_empty() || self.function_named(&name.text).is_some()),
            _ => return false,
        };
        !is_declared && (is_self(base) || self.is_undeclared_path(base))
    }

    /// Reports `self.tail.count` beside `self.head.count`. They are two things in Rust, and would be one here.
    pub(super) fn must_use_one_path(&mut self, path: &ast::Expr, name: &'a Name) {
        if is_self(path) {
            return;
        }
        let (text, name) = (self.tokens.text(path.at), name.text.as_str());
        let first = self.body.first_paths.entry(name).or_insert_with(|| text.clone());
        if *first != text {
            let message = format!("this is the same `{name}` as `{first}.{name}`, since the way to it means nothing");
            self.errors.add(path.at, message + "; declare one for each, under two names");
        }
    }

    pub(super) fn field(&mut self, base: &'a ast::Expr, name: &'a Name) -> (Kind, Type) {
        let variables = |checker: &Self, owner: Option<usize>| {
            let owned = checker.variables.iter().filter(|(_, declared)| declared.owner == owner);
            suggest_or_list(&name.text, &Vec::from_iter(owned.map(|(_, declared)| declared.source.name.text.as_str())))
        };
        if is_self(base) || (self.is_undeclared_path(base) && self.declared(&name.text).is_some()) {
            self.must_use_one_path(base, name);
            if let Some(Resolution::Variable(id)) = self.declared(&name.text)
                && self.variables[id].1.owner.is_none()
            {
                self.body.paths.reach(id, AccessPath::along(Some(base), name.at));
            }
            return match self.declared(&name.text) {
                Some(resolution) => self.resolution(name, resolution),
                None => self.error(name.at, format!("unknown variable `{}`{}", name.text, variables(self, None))),
            };
        }
        let Some(member) = self.member(base) else {
            let base = self.infer(base);
            return self.part(base, name);
        };
        self.reads_shared(base.at.to(name.at));
        if let Some(&Resolution::Variable(id)) = self.names.get(&(Some(member.process), name.text.as_str())) {
            return (Kind::MemberVariable(member, id), self.variables[id].1.ty);
        }
        let (process, hint) = (&self.source.processes[member.process].name.text, variables(self, Some(member.process)));
        self.error(name.at, format!("`{process}` has no `local` named `{}`{hint}", name.text))
    }

    /// Checks a call of `at` or `done`, if the receiver is a process or the method is one of those.
    pub(super) fn location_test(
        &mut self,
        at: TokenRange,
        receiver: &'a ast::Expr,
        name: &Name,
        args: &'a [ast::Expr],
    ) -> Option<(Kind, Type)> {
        let Some(member) = self.member(receiver) else {
            let (process, _) = split_index(receiver).filter(|_| matches!(name.text.as_str(), "at" | "done"))?;
            let known: Vec<_> = self.source.processes.iter().map(|process| process.name.text.as_str()).collect();
            let what = if looks_constant(&process.text) { "unknown process" } else { "expected a process, found" };
            let hint = suggest_or_list(&process.text, &known);
            return Some(self.error(process.at, format!("{what} `{}`{hint}", process.text)));
        };
        self.reads_shared(at);
        let label_ranges = match name.text.as_str() {
            "done" => {
                self.arity(name, args, 0);
                Vec::new()
            }
            "at" if args.is_empty() => return Some(self.error(name.at, "`at` needs at least one label")),
            "at" => args.iter().flat_map(|arg| self.label_ranges(member.process, arg)).collect(),
            other => {
                let hint = suggest_or_list(other, &["at", "done"]);
                return Some(self.error(name.at, format!("a process has no method `{other}`{hint}")));
            }
        };
        Some((Kind::At(member, label_ranges), Type::BOOL))
    }

    fn label_ranges(&mut self, process: usize, expr: &ast::Expr) -> Vec<LabelRange> {
        let (first, last, inclusive) = match &expr.kind {
            ExprKind::Binary(crate::ir::BinOp::BitOr, left, right) => {
                return [left, right].into_iter().flat_map(|side| self.label_ranges(process, side)).collect();
            }
            ExprKind::Range { start, end, inclusive } => (start.as_deref(), end.as_deref(), *inclusive),
            _ => (Some(expr), Some(expr), true),
        };
        let mut label = |end: Option<&ast::Expr>| {
            let name = end?.bare().cloned();
            if name.is_none() {
                self.errors.add(end?.at, "expected a label, or a range of them such as `ask..=wait`");
            }
            name
        };
        let label_range = LabelRange { at: expr.at, first: label(first), last: label(last), inclusive };
        self.mention(process, &label_range);
        vec![label_range]
    }

    pub(super) fn mention(&mut self, process: usize, label_range: &LabelRange) {
        self.mentions.extend(label_range.first.iter().chain(&label_range.last).map(|label| (process, label.clone())));
    }
}
