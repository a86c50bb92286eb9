//! Says why a related abstract state cannot match the last step of a trace.

use super::alphabet::Letter;
use super::follower::{Follower, States};
use super::specification::{Specification, StateId};
use crate::check::replay::state_line;
use crate::program::instance::{CellId, Instance};
use crate::program::ir::Value;
use crate::report::Trace;

/// The most outcomes of the specification that are listed.
const MAX_OUTCOMES: usize = 8;

pub(super) struct Mismatch {
    pub(super) state: StateId,
    pub(super) letter: Option<Letter>,
    /// The states to which hidden steps lead from the related state.
    pub(super) closure: States,
    /// The states in which the specification can be after the step's action.
    pub(super) ends: States,
    /// What is related to the state after the step.
    pub(super) wanted: States,
}

impl Mismatch {
    pub(super) fn reasons(&self, spec: &Specification<'_>, trace: &Trace) -> Vec<String> {
        let (follower, instance) = (Follower::new(spec), spec.instance);
        let Some(step) = trace.steps().last() else { return Vec::new() };
        let (before, title) = (instance.layout.unpack(&spec.words(self.state)), instance.model.title());
        let mut lines = vec![
            format!(
                "Step {}, of {} ({}:{}), has no match in `{title}`.",
                trace.len(),
                step.process,
                step.file,
                step.line
            ),
            "The state before it is related to this one:".to_owned(),
            format!("  {}.", state_line(instance, &before)),
        ];
        let action = self.letter.map(|letter| follower.action_of(step, letter));
        if let (Some(letter), Some(action), true) = (self.letter, &action, self.ends.is_empty()) {
            lines.push(format!("From there the specification cannot take {action}, even after hidden steps."));
            lines.extend(follower.why_not(&self.closure, letter));
            return lines;
        }
        let means = action.map_or_else(String::new, |action| format!("{action} and "));
        lines.push(format!("From there, {means}hidden steps can make only these changes:"));
        lines.extend(self.outcomes(instance, &before));
        if self.wanted.is_empty() {
            lines.push("The state after the step is related to none of those, nor to any reachable state.".to_owned());
        } else {
            lines.push("The state after the step is related to none of those, but only to:".to_owned());
            lines.extend(follower.listing(&self.wanted, |_| String::new()));
        }
        lines
    }

    /// A line for each of the ends that differ least from the abstract state.
    fn outcomes(&self, instance: &Instance, before: &[Value]) -> Vec<String> {
        let controls = instance.actors.iter().map(|actor| (actor.control, "at"));
        let shown: Vec<(CellId, _)> = controls.chain(instance.visible_cells().map(|cell| (cell, "="))).collect();
        let changes = |end: &Vec<u64>| {
            let after = instance.layout.unpack(end);
            let changed = shown.iter().filter(|(cell, _)| before[cell.0] != after[cell.0]);
            let texts = changed.map(|&(cell, verb)| {
                format!("{} {verb} {}", instance.cell_name(cell), instance.show(cell, after[cell.0]))
            });
            texts.collect::<Vec<_>>()
        };
        let mut outcomes: Vec<_> = self.ends.iter().map(changes).collect();
        outcomes.sort_by_key(Vec::len);
        let line = |changes: &Vec<String>| {
            format!("  {}", if changes.is_empty() { "none".to_owned() } else { changes.join(", ") })
        };
        let more = (outcomes.len() > MAX_OUTCOMES).then(|| format!("  and {} more.", outcomes.len() - MAX_OUTCOMES));
        outcomes.iter().take(MAX_OUTCOMES).map(line).chain(more).collect()
    }
}
