//! Rules, and the conditions under which processes that share an action fit together.

use std::collections::BTreeSet;

use super::Checker;
use super::tree::{Argument, Binder, LocalKind, Rule};
use super::types::{Relation, Shape, Type};
use crate::ir::Direction;
use crate::parse::ast;

impl<'a> Checker<'a> {
    pub(super) fn rules(&mut self, process: usize) -> Vec<Rule> {
        let rules = &self.source.processes[process].rules;
        self.distinct("rule", rules.iter().filter(|rule| rule.direction.is_none()).map(|rule| &rule.name));
        rules.iter().map(|rule| self.scoped(|checker| checker.rule(process, rule))).collect()
    }

    pub(super) fn binder(&mut self, binder: &'a ast::Binder) -> Binder {
        let (values, ty) = self.values(&binder.values);
        Binder { local: self.bind_name(&binder.name, ty, LocalKind::Binder), values }
    }

    fn rule(&mut self, process: usize, rule: &'a ast::Rule) -> Rule {
        let scheduling = self.scheduling(&rule.scheduling);
        let binders = rule.args.iter().filter_map(|arg| match arg {
            ast::Argument::Binder(binder) => Some(&binder.name),
            ast::Argument::Value(_) => None,
        });
        self.distinct("binder", binders);
        let argument = |arg: &'a ast::Argument| match arg {
            ast::Argument::Binder(binder) => Argument::Binder(self.binder(binder)),
            ast::Argument::Value(value) => Argument::Value(self.infer(value)),
        };
        let args: Vec<_> = rule.args.iter().map(argument).collect();
        for label_range in &rule.from {
            self.mention(process, label_range);
        }
        if let Some(direction) = rule.direction {
            self.action_arguments(rule, &args);
            self.compatible(process, rule, direction);
        }
        let guard = rule.guard.as_ref().map(|guard| *self.condition(guard));
        let body = self.expr(&rule.body, Type::UNUSED);
        let (name, from) = (rule.name.clone(), rule.from.clone());
        Rule { at: rule.at, scheduling, direction: rule.direction, name, args, from, guard, body }
    }

    fn action_arguments(&mut self, rule: &'a ast::Rule, args: &[Argument]) {
        let typed = |arg: &Argument| match arg {
            Argument::Binder(binder) => (self.locals[binder.local.0].name.at, self.locals[binder.local.0].ty),
            Argument::Value(value) => (value.at, value.ty),
        };
        let found: Vec<_> = args.iter().map(typed).collect();
        let name = &rule.name;
        let first = self.actions.entry(&name.text).or_insert_with(|| found.iter().map(|&(_, ty)| ty).collect()).clone();
        if first.len() != found.len() {
            let (here, there) = (found.len(), first.len());
            let message =
                format!("`{}` has {here} argument(s) here, but {there} where it is first declared", name.text);
            return self.errors.add(name.at, message);
        }
        for ((at, ty), expected) in found.into_iter().zip(first) {
            self.expect_type(at, ty, expected, Relation::Compare);
            use Shape::{Array, Ordering, Result, Stamp, Tuple};
            if self.types.contains(ty, |shape| matches!(shape, Array(..) | Tuple(_) | Result(..) | Stamp | Ordering)) {
                self.errors.add(at, "an action's argument is a `bool`, an integer, an enum or an `Option` of one");
            }
        }
    }

    fn compatible(&mut self, process: usize, rule: &ast::Rule, direction: Direction) {
        let (name, processes) = (&rule.name.text, &self.source.processes);
        if direction == Direction::Input {
            let attributes =
                [rule.scheduling.fairness.map(|(_, at)| at), rule.scheduling.within.as_ref().map(|within| within.at)];
            for at in attributes.into_iter().flatten() {
                self.errors.add(at, "an `input` takes its fairness and time bounds from its `output`; put this there");
            }
            if let Some(guard) = &rule.guard {
                self.errors.add(guard.at, "an `input` has no guard; test this with `if` in its body, or use `sync`");
            }
        }
        let mut complaints = BTreeSet::new();
        let all = processes.iter().enumerate().flat_map(|(id, other)| other.rules.iter().map(move |rule| (id, rule)));
        for (id, earlier) in all.filter(|(_, other)| other.at < rule.at && other.name.text == *name) {
            let owner = &processes[id].name.text;
            match earlier.direction {
                Some(other) if (other == Direction::Sync) != (direction == Direction::Sync) => {
                    complaints.insert(format!("`{name}` is both a `sync` and an `input` or `output`; choose one kind"));
                }
                Some(other) if other != direction && id == process && rule.args.is_empty() => {
                    complaints.insert(format!("`{name}` is both an `input` and an `output` of `{owner}`"));
                }
                _ => {}
            }
        }
        for complaint in complaints {
            self.errors.add(rule.name.at, complaint);
        }
    }
}
