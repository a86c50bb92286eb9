//! The fields by which `self` leads to each variable.
//!
//! A system ignores the fields that it does not declare, so `self.accounts.locked` and `self.audit.locked` are one
//! variable where Rust has two. This module finds such pairs, through any calls, for the report to warn of them.
//! A guard's `self.lock.state` may well be the lock's `self.state`, so a route that ends in another is taken for it.

use std::collections::BTreeMap;

use super::Checker;
use super::members::is_self;
use crate::parse::ast::{self, ExprKind};
use crate::tokens::Loc;

/// The most routes to one variable that are kept. Calls can multiply them without end.
const MAX_ROUTES: usize = 16;

/// The undeclared fields between a function's `self` and a variable.
#[derive(Clone)]
pub(super) struct Route {
    fields: Vec<String>,
    /// Whether `self` was written at every call on the way, so that the route certainly starts there.
    is_explicit: bool,
    /// Where its first field is written, if it has one.
    at: Loc,
}

/// The routes of one function or process, by variable.
#[derive(Clone, Default)]
pub(super) struct Routes(BTreeMap<usize, Vec<Route>>);

impl Route {
    /// The route of a bare name.
    pub(super) fn direct(at: Loc) -> Self {
        Self { fields: Vec::new(), is_explicit: false, at }
    }

    /// The route that a receiver such as `self.inner().lock` spells out before the name at `name`.
    pub(super) fn along(receiver: Option<&ast::Expr>, name: Loc) -> Self {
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

impl Routes {
    pub(super) fn reach(&mut self, variable: usize, route: Route) {
        let known = self.0.entry(variable).or_default();
        let is_new = known.iter().all(|other| (&other.fields, other.is_explicit) != (&route.fields, route.is_explicit));
        if is_new && known.len() < MAX_ROUTES {
            known.push(route);
        }
    }

    /// Adds the routes of a function that is called by way of `call`.
    pub(super) fn extend(&mut self, callee: &Self, call: &Route) {
        for (&variable, routes) in &callee.0 {
            for route in routes {
                let at = if call.fields.is_empty() { route.at } else { call.at };
                let fields = [&call.fields[..], &route.fields].concat();
                self.reach(variable, Route { fields, is_explicit: call.is_explicit && route.is_explicit, at });
            }
        }
    }
}

impl Checker<'_> {
    /// Warns of routes that differ within one function, where `self` is one and the same.
    pub(super) fn compare_own_routes(&mut self, routes: &Routes) {
        self.compare_routes(routes, |one, other| one.is_explicit && other.is_explicit && one.fields != other.fields);
    }

    /// Warns of routes from the processes that differ in more than where they start.
    pub(super) fn compare_all_routes(&mut self) {
        let routes = std::mem::take(&mut self.routes);
        self.compare_routes(&routes, |one, other| {
            !one.fields.ends_with(&other.fields) && !other.fields.ends_with(&one.fields)
        });
    }

    /// Gives at most one warning for each variable.
    fn compare_routes(&mut self, routes: &Routes, differ: impl Fn(&Route, &Route) -> bool) {
        for (&variable, routes) in &routes.0 {
            let mut pairs =
                routes.iter().enumerate().flat_map(|(k, later)| routes[..k].iter().map(move |one| (one, later)));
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
