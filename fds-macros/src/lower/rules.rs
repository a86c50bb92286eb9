//! Processes of rules. Each rule is one step, over static binders.

use super::cells::{self, Typing};
use super::interval::IntervalAnalysis;
use super::statements::StatementContext;
use super::val::Val;
use super::{Lowerer, Lvalue, actions, build, patterns, ranges, walk};
use crate::check::tree::{self, Argument, Rule};
use crate::check::types::Type;
use crate::ir::{
    self, BinOp, Binder, Direction, Expr, Fairness, Location, LocationId, ProcessId, Range, StepKind, Stmt,
};
use crate::tokens::TokenRange;

/// A rule's arguments, made static.
#[derive(Default)]
struct Arguments {
    binders: Vec<Binder>,
    values: Vec<Expr>,
    /// The conditions that keep binders within ranges that depend on the state.
    ranges: Vec<Expr>,
    /// The conditions that tie binders to the arguments that they replace.
    ties: Vec<Expr>,
}

impl Lowerer<'_> {
    pub(super) fn rule_process(&mut self, id: ProcessId, process: &mut ir::Process) {
        let names = &self.source.processes[id.0].locations;
        for name in names {
            process.locations.push(Location {
                labels: vec![name.text.clone()],
                done: true,
                source: self.source(name.at),
            });
        }
        if names.is_empty() {
            process.locations.push(Location { labels: Vec::new(), done: true, source: process.source });
        } else if names.len() > crate::limits::LOCATIONS {
            self.exceed_limit(
                names[0].at,
                format!("this process has more than {} locations", crate::limits::LOCATIONS),
            );
        }
        process.start = vec![Stmt::Goto(LocationId(0))];
        for rule in &self.system.processes[id.0].rules {
            let at = match &rule.from[..] {
                [] => (0..process.locations.len()).map(LocationId).collect(),
                label_ranges => self.locations_in(&process.locations, label_ranges),
            };
            at.iter().for_each(|location| process.locations[location.0].done = false);
            self.at = rule.name.at;
            let steps = self.rule(rule, at, process.family.as_ref().map(|(_, range)| range));
            process.steps.extend(steps);
            self.begin_graph();
        }
    }

    fn rule(&mut self, rule: &Rule, at: Vec<LocationId>, family: Option<&Range>) -> Vec<ir::Step> {
        self.begin_graph();
        self.control.locations = self.process.map_or(&[], |process| &self.source.processes[process.0].locations);
        let fairness = if rule.direction == Some(Direction::Input) { Fairness::None } else { Fairness::Weak };
        self.statement = StatementContext {
            fairness,
            scheduling: self.scheduling(&rule.scheduling, Some(&rule.name.text), rule.at),
            ..StatementContext::new(rule.at)
        };
        let mut pending = self.pending_step(StepKind::Rule, build::TRUE);
        self.current = pending.entry;
        let (mut args, mut guard) = (Arguments::default(), build::TRUE);
        let awaited = self.indivisibly(|lowerer| {
            lowerer.as_expression("a rule's arguments or guard", |lowerer| {
                lowerer.statically(|lowerer| {
                    rule.args.iter().for_each(|arg| lowerer.argument(arg, rule, family, &mut args))
                });
                guard = rule.guard.as_ref().map_or(build::TRUE, |guard| lowerer.scalar(guard));
                lowerer.tie_bound_names(rule, family, &mut args);
            });
            lowerer.in_frame(None, |lowerer| lowerer.rule_body(rule));
        });
        self.finish_jumps();
        self.statement = StatementContext::new(rule.at);
        let conditions = [args.ranges, vec![guard, awaited], args.ties].concat();
        let guard = build::join(BinOp::And, conditions);
        if rule.direction == Some(Direction::Input) && guard != build::TRUE {
            self.error(
                rule.name.at,
                "an `input` has no guard, so it cannot `await`, and its arguments cannot read the state",
            );
        }
        let action = rule.direction.map(|direction| {
            let used = actions::Participant::new(
                rule,
                direction,
                self.process,
                &at,
                self.argument_types(rule, family, &args.binders, &args.values),
            );
            self.use_action(used, args.values, &args.binders)
        });
        pending.step =
            ir::Step { name: Some(rule.name.text.clone()), at, binders: args.binders, guard, action, ..pending.step };
        if self.errors.is_empty() { self.build_rule_step(&pending, rule.name.at) } else { Vec::new() }
    }

    /// Ties the names that a visible rule's guard binds to binders. They come from the old state, which an earlier body
    /// may have changed by the time that this one runs.
    fn tie_bound_names(&mut self, rule: &Rule, family: Option<&Range>, args: &mut Arguments) {
        for local in rule.guard.iter().filter(|_| rule.direction.is_some()).flat_map(patterns::bound_by_condition) {
            if let Val::Scalar(value) = self.locals[local.0].clone()
                && self.touches_shared(&value)
            {
                let tree::Local { name, ty, .. } = &self.system.locals[local.0];
                self.locals[local.0] = Val::Scalar(self.tied(value, *ty, name.at, family, args));
            }
        }
    }

    fn rule_body(&mut self, rule: &Rule) {
        self.scoped(false, |lowerer| {
            lowerer.give_storage(&rule.guard.as_ref().map(patterns::bound_by_condition).unwrap_or_default());
            lowerer.run(&rule.body, None);
        });
    }

    /// What is known of a rule's arguments, whatever the state.
    fn binder_analysis(&self, family: Option<&Range>, binders: &[Binder]) -> IntervalAnalysis<'_> {
        let mut analysis = self.analysis(family);
        for binder in binders {
            analysis.known.insert(Lvalue::Slot(binder.slot), analysis.members(&binder.range));
        }
        analysis
    }

    fn argument(&mut self, arg: &Argument, rule: &Rule, family: Option<&Range>, args: &mut Arguments) {
        let value = match arg {
            Argument::Binder(binder) => self.rule_binder(binder, family, args),
            Argument::Value(expr) => match self.scalar(expr) {
                value if rule.direction.is_some() && walk::reads_state(&value) => {
                    self.tied(value, expr.ty, expr.at, family, args)
                }
                value => value,
            },
        };
        args.values.push(value);
    }

    fn rule_binder(&mut self, source: &tree::Binder, family: Option<&Range>, args: &mut Arguments) -> Expr {
        let name = &self.system.locals[source.local.0].name;
        let (mut range, _) = self.values(&source.values);
        let slot = self.add_slot(&name.text);
        let hull = self.binder_analysis(family, &args.binders).members(&range).unwrap_or_default();
        let ends = [
            (&mut range.start, hull.least, BinOp::Ge),
            (&mut range.end, hull.greatest.map(|most| most.offset(1)), BinOp::Lt),
        ];
        for (end, widest, op) in ends.into_iter().filter(|(end, ..)| walk::reads_state(end)) {
            let widest = widest.map_or_else(|| self.unbounded(name.at), |bound| bound.to_expr());
            args.ranges.push(build::binary(op, Expr::Slot(slot), std::mem::replace(end, widest)));
        }
        self.bound(&Expr::Slot(slot), range.clone());
        args.binders.push(Binder { slot, range });
        self.locals[source.local.0] = Val::Scalar(Expr::Slot(slot));
        Expr::Slot(slot)
    }

    /// Adds a binder over all that `value` may be, which the guard ties to it.
    fn tied(&mut self, value: Expr, ty: Type, at: TokenRange, family: Option<&Range>, args: &mut Arguments) -> Expr {
        let (mut cell, analysis) = (self.cell(ty, Typing::Inferred), self.binder_analysis(family, &args.binders));
        let values = analysis.of(&value);
        let bounded = cell.inference.is_none()
            || values.as_ref().is_none_or(|values| values.least.is_some() && values.greatest.is_some());
        cells::set_range(&mut cell.ty, ranges::domain(&analysis, values, Default::default()));
        let Some((range, depth)) = self.all_of(&cell.ty).filter(|_| bounded) else { return self.unbounded(at) };
        let binder = self.add_binder("argument", range);
        let member = super::expr::member(&binder, depth);
        args.ties.push(build::equal(member.clone(), value));
        args.binders.push(binder);
        member
    }

    fn unbounded(&mut self, at: TokenRange) -> Expr {
        self.error(at, "the possible values of this are not known; bound them, as with `.min(…).max(…)`");
        Expr::Const(0)
    }

    fn argument_types(
        &mut self,
        rule: &Rule,
        family: Option<&Range>,
        binders: &[Binder],
        values: &[Expr],
    ) -> Vec<actions::Argument> {
        let typed = |(arg, value): (&Argument, &Expr)| {
            let ty = match arg {
                Argument::Binder(binder) => self.system.locals[binder.local.0].ty,
                Argument::Value(expr) => expr.ty,
            };
            let ty = self.cell(ty, Typing::Inferred).ty;
            // The argument is compared with those of other processes, so only facts about the whole system may be used.
            let mut analysis = self.binder_analysis(None, &[]);
            analysis.index = family.map(|range| analysis.declared(range));
            for binder in binders {
                analysis.known.insert(Lvalue::Slot(binder.slot), analysis.members(&binder.range));
            }
            let takes_all =
                matches!(arg, Argument::Binder(_)) || matches!(value, Expr::Const(_) | Expr::Index | Expr::Param(_));
            actions::Argument { ty, values: analysis.of(value), takes_all }
        };
        rule.args.iter().zip(values).map(typed).collect()
    }
}
