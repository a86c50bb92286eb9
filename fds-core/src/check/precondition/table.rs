//! The split preconditions of a whole system, as text.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use textwrap::core::display_width;

use super::branches::{Branch, branches};
use super::suppliers::Suppliers;
use super::{is_genuine, names, title};
use crate::program::analysis::fold::Folder;
use crate::program::instance::{ActorId, Bindings, Instance, Part};
use crate::program::ir::{BinOp, Direction, Expr, Printer, StepId, StepKind};

/// What one step of one process needs: it is enabled where both conditions hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Precondition {
    /// The process that takes the step, such as `P[1]`.
    pub process: String,
    /// The action, the rule with its binders, or the statement.
    pub step: String,
    /// The line of that rule or statement.
    pub line: u32,
    /// The condition on the process's own location and variables.
    pub self_precondition: String,
    /// The condition on everything else; `true` if the process needs nobody.
    pub cooperation: String,
    /// The other processes that take part, or that have a step which may change what `cooperation` reads.
    pub partners: Vec<String>,
}

/// The split preconditions of a system, from [`System::preconditions`](crate::System::preconditions). `Display` prints
/// them as a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Preconditions {
    rows: Vec<Precondition>,
}

/// Tells one actor's rule for one action from the others.
type PartKey = (ActorId, StepId, Bindings);

/// The other actors that must be ready for an action, each with its rules for it.
type Partners<'a> = BTreeMap<ActorId, BTreeMap<PartKey, &'a Part>>;

impl Preconditions {
    pub(crate) fn new(instance: &Instance) -> Self {
        let mut parts = BTreeMap::<PartKey, Partners<'_>>::new();
        for all in instance.moves.iter().map(|each| &each.parts) {
            for part in all.iter().filter(|part| is_genuine(instance.step_of(part))) {
                let bindings = if instance.direction(part).is_some() { part.bindings.clone() } else { Vec::new() };
                let partners = parts.entry((part.actor, part.step, bindings)).or_default();
                let is_awaited =
                    |other: &&Part| other.actor != part.actor && instance.direction(other) != Some(Direction::Input);
                for other in all.iter().filter(is_awaited) {
                    partners
                        .entry(other.actor)
                        .or_default()
                        .insert((other.actor, other.step, other.bindings.clone()), other);
                }
            }
        }
        let writer = Writer { instance, suppliers: Suppliers::new(instance) };
        let rows =
            parts.into_iter().map(|((actor, step, bindings), partners)| (Part { actor, step, bindings }, partners));
        Self { rows: rows.flat_map(|(part, partners)| writer.rows(&part, &partners)).collect() }
    }

    /// The rows, by process and then in the order of the source. A step has one for each arm of its `choose`, and is
    /// enabled where any of them is met.
    pub fn rows(&self) -> &[Precondition] {
        &self.rows
    }
}

struct Writer<'a> {
    instance: &'a Instance,
    suppliers: Suppliers<'a>,
}

impl Writer<'_> {
    fn rows(&self, part: &Part, partners: &Partners<'_>) -> Vec<Precondition> {
        let (instance, step) = (self.instance, self.instance.step_of(part));
        let readiness: Vec<_> =
            partners.values().filter_map(|rules| self.any_enabled(rules.values().copied())).collect();
        let row = |Branch { own, needed, is_partial }| {
            let needed: Vec<_> = [needed, readiness.clone()].concat();
            let suppliers = needed.iter().flat_map(|condition| self.suppliers.of_condition(condition));
            let others: BTreeSet<_> = suppliers.chain(partners.keys().copied()).filter(|&a| a != part.actor).collect();
            let cooperation = match step.kind {
                StepKind::Resume => "a wake on the futex".to_owned(),
                _ if partners.is_empty() && instance.direction(part) == Some(Direction::Input) => {
                    "the environment offers it".to_owned()
                }
                _ if is_partial => format!("{}, and the body does not block", self.conjunction(&needed)),
                _ => self.conjunction(&needed),
            };
            Precondition {
                process: instance.actors[part.actor.0].name.clone(),
                step: title(instance, part) + &self.binders(part),
                line: instance.program().source(step.source).line,
                self_precondition: self.conjunction(&self.location(part).into_iter().chain(own).collect::<Vec<_>>()),
                cooperation,
                partners: names(instance, others),
            }
        };
        branches(instance, part).into_iter().map(row).collect()
    }

    /// The condition that one of an actor's rules is enabled, or `None` if one always is.
    fn any_enabled<'p>(&self, rules: impl Iterator<Item = &'p Part>) -> Option<Expr> {
        let join = |op| move |left, right| Expr::binary(op, left, right);
        let ways = rules.flat_map(|part| {
            let conditions = |branch: Branch| self.location(part).into_iter().chain(branch.own).chain(branch.needed);
            branches(self.instance, part).into_iter().map(move |branch| conditions(branch).reduce(join(BinOp::And)))
        });
        ways.collect::<Option<Vec<_>>>()?.into_iter().reduce(join(BinOp::Or))
    }

    /// The condition that the actor is where the step starts, or `None` for a rule without `at`.
    fn location(&self, part: &Part) -> Option<Expr> {
        let (actor, step) = (&self.instance.actors[part.actor.0], self.instance.step_of(part));
        let process = &self.instance.program().processes[actor.process.0];
        let member = process.family.as_ref().map(|_| Box::new(Expr::Const(actor.index)));
        let is_anywhere = step.kind == StepKind::Rule && step.at.len() == process.locations.len();
        (!is_anywhere).then(|| Expr::At { process: actor.process, member, locations: step.at.clone(), done: false })
    }

    /// Shows the binders of a hidden rule: `(j in 0..2)`.
    fn binders(&self, part: &Part) -> String {
        let (instance, step) = (self.instance, self.instance.step_of(part));
        let folder = Folder { instance, index: instance.actors[part.actor.0].index, bindings: Vec::new() };
        let show = |expr| Printer::new(instance.program(), None).expr(&folder.fold(expr));
        let binders = step.binders.iter().filter(|_| step.action.is_none()).map(|binder| {
            let name = &instance.program().slots[binder.slot.0];
            format!("{name} in {}..{}", show(&binder.range.start), show(&binder.range.end))
        });
        let binders: Vec<_> = binders.collect();
        if binders.is_empty() { String::new() } else { format!("({})", binders.join(", ")) }
    }

    fn conjunction(&self, conjuncts: &[Expr]) -> String {
        Printer::new(self.instance.program(), None).conjunction(&conjuncts.iter().collect::<Vec<_>>())
    }
}

impl fmt::Display for Preconditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = ["process", "line", "step", "self precondition", "co-operation", "from"].map(str::to_owned);
        let rows = self.rows.iter().cloned().map(|row| {
            [
                row.process,
                row.line.to_string(),
                row.step,
                row.self_precondition,
                row.cooperation,
                row.partners.join(", "),
            ]
        });
        let table: Vec<_> = [heading].into_iter().chain(rows).collect();
        let widths = [0, 1, 2, 3, 4, 5].map(|k| table.iter().map(|row| display_width(&row[k])).max().unwrap_or(0));
        table.iter().try_for_each(|row| {
            let padded =
                row.iter().zip(widths).map(|(text, width)| text.clone() + &" ".repeat(width + 2 - display_width(text)));
            writeln!(f, "{}", padded.collect::<String>().trim_end())
        })
    }
}
