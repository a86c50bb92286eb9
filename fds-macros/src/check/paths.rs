//! The fields by which `self` leads to each variable.
//!
//! A system ignores the fields that it does not declare, so `self.accounts.locked` and `self.audit.locked` are one
//! variable where Rust has two. This module finds such pairs, through any calls, for the report to warn of them.
//! A guard's `self.lock.state` may well be the lock's `self.state`, so a path that ends in another is taken for it.

use std::collections::BTreeMap;

use super::Checker;
use super::members::is_self;
use crate::parse::ast::{self, ExprKind};
use crate::tokens::TokenRange;

/// The most paths to one variable that are kept. Calls can multiply them without end.
const MAX_PATHS: usize = 16;

/// The undeclared fields between a function's `self` and a variable.
#[derive(Clone)]
pub(super) struct AccessPath {
    fields: Vec<String>,
    /// Whether `self` was written at every call on the way, so that the path certainly starts there.
    is_explicit: bool,
    /// Where the path's first field is written, if it has one.
    at: TokenRange,
}

/// The paths of one function or process, by variable.
#[derive(Clone, Default)]
pub(super) struct AccessPaths(BTreeMap<usize, Vec<AccessPath>>);

impl AccessPath {
    /// The path of a bare name.
    pub(super) fn direct(at: TokenRange) -> Self {
        Self { fields: Vec::new(), is_explicit: false, at }
    }

    /// The path that a receiver such as `self.inner().lock` spells out before the name at `name`.
    pub(super) fn along(receiver: Option<&ast::Expr>, name: TokenRange) -> Self {
        let Some(receiver) = receiver else { return Self::direct(name) };
        let (mut fields, mut rest) = (Vec::new(), receiver);
        while let ExprKind::Field(base, field) | ExprKind::Method(base, field, _) = &rest.kind {
            fields.insert(0, field.text.clone());
            rest = base;
        }
        Self { fields, is_explicit: is_self(rest), at: receiver.at.to(name) }
    }

    fn spell(&self, variable: &str) -> String {
        ["self"]
            .into_iter()
            .chain(self.fields.iter().map(String::as_str))
            .chain([variable])
            .collect::<Vec<_>>()
            .join(".")
    }
}

impl AccessPaths {
    pub(super) fn reach(&mut self, variable: usize, path: AccessPath) {
        let known = self.0.entry(variable).or_default();
        let is_new = known.iter().all(|other| (&other.fields, other.is_explicit) != (&path.fields, path.is_explicit));
        if is_new && known.len() < MAX_PATHS {
            known.push(path);
        }
    }

    /// Adds the paths of a function that is called by way of `call`.
    pub(super) fn extend(&mut self, callee: &Self, call: &AccessPath) {
        for (&variable, paths) in &callee.0 {
            for path in paths {
                let at = if call.fields.is_empty() { path.at } else { call.at };
                let fields = [&call.fields[..], &path.fields].concat();
                self.reach(variable, AccessPath { fields, is_explicit: call.is_explicit && path.is_explicit, at });
            }
        }
    }
}

impl Checker<'_> {
    /// Warns of paths that differ within one function, where `self` is one and the same.
    pub(super) fn compare_own_paths(&mut self, paths: &AccessPaths) {
        self.compare_paths(paths, |one, other| one.is_explicit && other.is_explicit && one.fields != other.fields);
    }

    /// Warns of paths from the processes that differ in more than where they start.
    pub(super) fn compare_all_paths(&mut self) {
        let paths = std::mem::take(&mut self.paths);
        self.compare_paths(&paths, |one, other| {
            !one.fields.ends_with(&other.fields) && !other.fields.ends_with(&one.fields)
        });
    }

    /// Warns of the pairs that `differ`, with at most one warning for each variable.
    fn compare_paths(&mut self, paths: &AccessPaths, differ: impl Fn(&AccessPath, &AccessPath) -> bool) {
        for (&variable, paths) in &paths.0 {
            let mut pairs =
                paths.iter().enumerate().flat_map(|(k, later)| paths[..k].iter().map(move |one| (one, later)));
            let Some((earlier, later)) = pairs.find(|(one, other)| differ(one, other)) else { continue };
            let (earlier, later) = if later.fields.is_empty() { (later, earlier) } else { (earlier, later) };
            let (name, line) = (&self.variables[variable].1.source.name.text, self.tokens.start(earlier.at).line);
            let complaint = format!(
                "takes `{}` for the same variable as `{}` on line {line}; if they are two in Rust, declare one for each",
                later.spell(name),
                earlier.spell(name)
            );
            self.warnings.entry(variable).or_insert((later.at, complaint));
        }
    }
}
