//! Properties and fairness requirements, and the tests of location that they are mostly made of.

use std::collections::BTreeSet;

use super::val::Val;
use super::{Lowerer, walk};
use crate::check::tree::{self, Member};
use crate::ir::{self, Binder, Claim, Expr, Formula, Location, LocationId, ProcessId};
use crate::parse::ast::{LabelRange, Name};

impl Lowerer<'_> {
    pub(super) fn claims(&mut self) {
        for tree::Assumption { at, name, binders, premise, goal } in &self.system.assumptions {
            let binders = self.instances(binders);
            let (premise, goal) = (premise.as_ref().map(|premise| self.predicate(premise)), self.predicate(goal));
            let source = self.source(*at);
            self.program.assumptions.push(ir::Assumption { name: name.text.clone(), binders, premise, goal, source });
        }
        for tree::Property { at, name, binders, claim } in &self.system.properties {
            let (binders, claim, source) = (self.instances(binders), self.claim(claim), self.source(*at));
            self.program.properties.push(ir::Property { name: name.text.clone(), binders, claim, source });
        }
    }

    fn instances(&mut self, binders: &[tree::Binder]) -> Vec<Binder> {
        let instance = |source: &tree::Binder| {
            let (range, _) = self.as_expression("a binder's range", |lowerer| lowerer.values(&source.values));
            let name = &self.system.locals[source.local.0].name;
            if walk::reads_state(&range.start) || walk::reads_state(&range.end) {
                self.error(name.at, "a binder's range cannot depend on the state; use `forall` inside the property");
            }
            let binder = self.add_binder(&name.text, range);
            self.locals[source.local.0] = Val::Scalar(Expr::Slot(binder.slot));
            binder
        };
        binders.iter().map(instance).collect()
    }

    fn predicate(&mut self, expr: &tree::Expr) -> Expr {
        self.as_expression("a property", |lowerer| lowerer.scalar(expr))
    }

    fn claim(&mut self, claim: &Claim<tree::Expr, tree::Expr>) -> Claim<Expr, Expr> {
        match claim {
            Claim::Invariant(p) => Claim::Invariant(self.predicate(p)),
            Claim::Reachable(p) => Claim::Reachable(self.predicate(p)),
            Claim::Inductive(p) => Claim::Inductive(self.predicate(p)),
            Claim::Response(p, q) => Claim::Response(self.predicate(p), self.predicate(q)),
            Claim::Ltl(formula) => Claim::Ltl(self.formula(formula)),
            Claim::Bounded(q, k, p) => {
                Claim::Bounded(self.predicate(q), self.static_value("a bound", k).scalar(), self.predicate(p))
            }
            Claim::Deadline(p, q, t) => {
                Claim::Deadline(self.predicate(p), self.predicate(q), self.static_value("a deadline", t).scalar())
            }
        }
    }

    fn formula(&mut self, formula: &Formula<tree::Expr>) -> Formula<Expr> {
        let mut part = |part| Box::new(self.formula(part));
        match formula {
            Formula::Atom(p) => Formula::Atom(self.predicate(p)),
            Formula::Not(f) => Formula::Not(part(f)),
            Formula::Always(f) => Formula::Always(part(f)),
            Formula::Eventually(f) => Formula::Eventually(part(f)),
            Formula::And(f, g) => Formula::And(part(f), part(g)),
            Formula::Or(f, g) => Formula::Or(part(f), part(g)),
            Formula::Until(f, g) => Formula::Until(part(f), part(g)),
        }
    }

    pub(super) fn location_test(&mut self, member: &Member, label_ranges: &[LabelRange]) -> Expr {
        let index = member.index.as_ref().map(|index| Box::new(self.scalar(index)));
        self.need_step();
        self.location_tests.push(label_ranges.to_vec());
        let locations = vec![LocationId(self.location_tests.len() - 1)];
        Expr::At { process: ProcessId(member.process), member: index, locations, done: label_ranges.is_empty() }
    }

    pub(super) fn resolve_location_tests(&mut self) {
        if !self.errors.is_empty() {
            return;
        }
        let mut program = std::mem::take(&mut self.program);
        let all: Vec<_> = program.processes.iter().map(|process| process.locations.clone()).collect();
        let tests = std::mem::take(&mut self.location_tests);
        walk::program_mut(&mut program, &mut |expr| self.resolve_in(expr, &all, &tests));
        self.program = program;
    }

    fn resolve_in(&mut self, expr: &mut Expr, all: &[Vec<Location>], tests: &[Vec<LabelRange>]) {
        if let Expr::At { process, locations, done, .. } = expr {
            let own = &all[process.0];
            *locations = match done {
                true => (0..own.len()).filter(|&location| own[location].done).map(LocationId).collect(),
                false => self.locations_in(own, &tests[locations[0].0]),
            };
        }
        walk::operands_mut(expr).into_iter().for_each(|operand| self.resolve_in(operand, all, tests));
    }

    /// The locations in these label ranges. A label in a function names one location for each call, and a range runs
    /// from each to the next end.
    pub(super) fn locations_in(&mut self, locations: &[Location], label_ranges: &[LabelRange]) -> Vec<LocationId> {
        let named = |label: &Name| {
            Vec::from_iter((0..locations.len()).filter(|&at| locations[at].labels.contains(&label.text)))
        };
        let mut found = BTreeSet::new();
        for LabelRange { at, first, last, inclusive } in label_ranges {
            let starts = first.as_ref().map_or(vec![0], named);
            let ends = last.as_ref().map_or(vec![locations.len()], named);
            let spans = starts
                .iter()
                .filter_map(|&start| Some(start..ends.iter().find(|&&end| end >= start)? + usize::from(*inclusive)));
            let spans: Vec<_> = spans.collect();
            if spans.is_empty() && !starts.is_empty() && !ends.is_empty() {
                self.error(*at, "this stretch ends before it begins; its labels must be in the order of the source");
            }
            found.extend(spans.into_iter().flatten().filter(|&location| location < locations.len()));
        }
        found.into_iter().map(LocationId).collect()
    }
}
