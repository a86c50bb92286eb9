//! Visible actions: their argument types, and the mistakes that show only when all their rules are seen together.

use std::collections::BTreeSet;

use super::interval::Interval;
use super::{Lowerer, cells, ranges, walk};
use crate::check::tree::Rule;
use crate::ir::{Action, ActionId, ActionUse, Binder, Direction, Expr, LocationId, ProcessId, Ty};
use crate::parse::ast::Name;

/// One rule's part in an action.
pub(super) struct Participant {
    name: Name,
    direction: Direction,
    process: usize,
    at: Vec<LocationId>,
    args: Vec<Argument>,
}

pub(super) struct Argument {
    pub ty: Ty,
    pub values: Option<Interval>,
    /// Whether the rule, in some member of its family, has every one of `values` as this argument.
    pub takes_all: bool,
}

impl Participant {
    pub fn new(
        rule: &Rule,
        direction: Direction,
        process: Option<ProcessId>,
        at: &[LocationId],
        args: Vec<Argument>,
    ) -> Self {
        Self {
            name: rule.name.clone(),
            direction,
            process: process.map_or(0, |process| process.0),
            at: at.to_vec(),
            args,
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn use_action(&mut self, used: Participant, args: Vec<Expr>, binders: &[Binder]) -> ActionUse {
        let ends = binders.iter().flat_map(|binder| [&binder.range.start, &binder.range.end]);
        let has_index = args.iter().chain(ends).any(|expr| walk::any(expr, &mut |inner| *inner == Expr::Index));
        let family = self.system.processes[used.process]
            .family
            .map(|(start, end)| (self.const_expr(start), self.const_expr(end)));
        let is_crowd =
            family.is_some_and(|range| !matches!(range, (Expr::Const(start), Expr::Const(end)) if end - start < 2));
        if used.direction == Direction::Output && is_crowd && !has_index {
            let index = self.source.processes[used.process].family.as_ref().map_or("i", |family| &family.name.text);
            let message =
                format!("every member of the family would output the same `{0}`; write `{0}({index})`", used.name.text);
            self.error(used.name.at, message);
        }
        let known = self.program.actions.iter().position(|action| action.name == used.name.text);
        let action = ActionId(known.unwrap_or(self.program.actions.len()));
        if known.is_none() {
            self.program.actions.push(Action {
                name: used.name.text.clone(),
                args: used.args.iter().map(|arg| arg.ty.clone()).collect(),
            });
        }
        let direction = used.direction;
        self.action_uses.push(used);
        ActionUse { action, direction, args }
    }

    pub(super) fn actions(&mut self) {
        let all = std::mem::take(&mut self.action_uses);
        for id in 0..self.program.actions.len() {
            let uses: Vec<_> = all.iter().filter(|used| used.name.text == self.program.actions[id].name).collect();
            for position in 0..self.program.actions[id].args.len() {
                let analysis = self.analysis(None);
                let hull = uses.iter().fold(None, |hull, used| analysis.hull(hull, used.args[position].values.clone()));
                let range = ranges::domain(&analysis, hull, Default::default());
                cells::set_range(&mut self.program.actions[id].args[position], range);
            }
            for (position, used) in uses.iter().enumerate() {
                match used.direction {
                    Direction::Output => self.check_sole_output(used, &uses[..position]),
                    Direction::Input => self.check_always_accepted(used, &uses),
                    Direction::Sync => {}
                }
            }
        }
    }

    fn check_sole_output(&mut self, used: &Participant, earlier: &[&Participant]) {
        let analysis = self.analysis(None);
        // Two ranges that begin at the same value overlap in any instance in which both rules exist.
        let overlap = |(one, other): (&Argument, &Argument)| match (&one.values, &other.values) {
            (Some(ones), Some(others)) if one.takes_all && other.takes_all => {
                let reaches = |low: &Interval, high: &Interval| {
                    low.least
                        .as_ref()
                        .zip(high.greatest.as_ref())
                        .is_some_and(|(least, most)| analysis.facts.at_most(least, most))
                };
                (ones.least.is_some() && ones.least == others.least) || (reaches(ones, others) && reaches(others, ones))
            }
            _ => false,
        };
        let depends = |used: &Participant| {
            used.args
                .iter()
                .filter(|arg| arg.values.as_ref().is_none_or(|values| values.least != values.greatest))
                .count()
                > 1
        };
        let clashes = |other: &&&Participant| {
            other.direction == Direction::Output
                && other.process != used.process
                && !depends(used)
                && !depends(other)
                && used.args.iter().zip(&other.args).all(overlap)
        };
        if let Some(other) = earlier.iter().find(clashes) {
            let (name, owner) = (&used.name.text, &self.source.processes[other.process].name.text);
            self.error(
                used.name.at,
                format!("`{name}` is already an `output` of `{owner}`; make one an `input`, or both `sync`"),
            );
        }
    }

    fn check_always_accepted(&mut self, used: &Participant, uses: &[&Participant]) {
        let inputs = uses.iter().filter(|other| other.process == used.process && other.direction == Direction::Input);
        let accepting: BTreeSet<_> = inputs.flat_map(|input| &input.at).collect();
        let locations = &self.source.processes[used.process].locations;
        if let Some(missing) = (0..locations.len()).find(|&location| !accepting.contains(&LocationId(location))) {
            let (name, location) = (&used.name.text, &locations[missing].text);
            let message = format!(
                "an `input` has no guard, but `{name}` is refused at `{location}`; drop the `at`, or use `sync`"
            );
            self.error(used.name.at, message);
        }
    }
}
