//! The steps that are taken together, for every N at once.
//!
//! A visible action is followed where each of its instances involves one index: `crit(i)` joins `P[i]` and `U[i]`.

use super::halt::{Obstacle, Request};
use super::sorts::{Axis, Sort};
use crate::program::ir::{ActionId, Direction, Expr, ProcessId, Program, Step, StepId, StepKind};

/// A step of a process declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct StepRef {
    pub(super) process: ProcessId,
    pub(super) step: StepId,
}

impl StepRef {
    pub(super) fn get(self, program: &Program) -> &Step {
        &program.processes[self.process.0].steps[self.step.0]
    }
}

/// Steps of different process declarations, which the members with one index take together.
#[derive(Clone, Debug)]
pub(super) struct Move {
    pub(super) parts: Vec<StepRef>,
    /// The indices for which the move exists.
    pub(super) axis: Axis,
}

impl Move {
    /// The part that the move is shown under: the first that is no `input`.
    pub(super) fn lead(&self, program: &Program) -> StepRef {
        let leads = |part: &&StepRef| part.get(program).action.as_ref().is_none_or(|a| a.direction != Direction::Input);
        *self.parts.iter().find(leads).unwrap_or(&self.parts[0])
    }

    /// Whether a state is no deadlock if this move changes it.
    pub(super) fn ends_deadlock(&self, program: &Program) -> bool {
        self.parts[0].get(program).kind != StepKind::SpuriousWake
    }
}

/// The moves of a program, given the indices of each process declaration.
pub(super) fn list(program: &Program, members: &[Axis], sorts: &[Sort]) -> Result<Vec<Move>, Obstacle> {
    let steps = |process: ProcessId| {
        (0..program.processes[process.0].steps.len()).map(move |step| StepRef { process, step: StepId(step) })
    };
    let steps: Vec<_> = (0..members.len()).map(ProcessId).flat_map(steps).collect();
    let with_action = |action: Option<ActionId>| -> Vec<StepRef> {
        let has_it = |step: &StepRef| step.get(program).action.as_ref().map(|usage| usage.action) == action;
        steps.iter().copied().filter(has_it).collect()
    };
    let mut moves: Vec<_> = with_action(None).into_iter().map(|step| alone(members, step)).collect();
    for action in (0..program.actions.len()).map(ActionId) {
        moves.extend(compose(program, members, sorts, &with_action(Some(action)))?);
    }
    Ok(moves)
}

fn alone(members: &[Axis], step: StepRef) -> Move {
    Move { parts: vec![step], axis: members[step.process.0] }
}

/// The moves of one action, given the rules that name it.
fn compose(program: &Program, members: &[Axis], sorts: &[Sort], rules: &[StepRef]) -> Result<Vec<Move>, Obstacle> {
    let Some(&first) = rules.first() else { return Ok(Vec::new()) };
    let args = |rule: &StepRef| rule.get(program).action.as_ref().map_or(&[][..], |usage| &usage.args);
    let is_single = |rule: &StepRef| program.processes[rule.process.0].family.is_none();
    let names_index = |at: usize| rules.iter().all(|rule| args(rule).get(at) == Some(&Expr::Index));
    let one_index = rules.iter().all(is_single) || (0..args(&first).len()).any(names_index);
    if one_index && rules.iter().all(|rule| rule.process == first.process) {
        return Ok(rules.iter().map(|&rule| alone(members, rule)).collect());
    }

    let axis = members[first.process.0];
    let same_indices = |rule: &StepRef| match (axis, members[rule.process.0]) {
        (Axis::Sized(a), Axis::Sized(b)) => sorts[a] == sorts[b],
        (a, b) => a == b,
    };
    let is_plain = |rule: &StepRef| rule.get(program).binders.is_empty() && args(rule) == args(&first);
    if let Some(rule) = rules.iter().find(|rule| !(one_index && is_plain(rule) && same_indices(rule))) {
        let problem = "shares an action between processes that have different indices or arguments";
        return Err(Obstacle::outside(program, rule.get(program).source, problem));
    }
    if rules.iter().any(|rule| members[rule.process.0] != axis) {
        return Err(Obstacle::Request(Request::Joint));
    }
    let mut ways = vec![Vec::new()];
    for own in rules.chunk_by(|a, b| a.process == b.process) {
        ways = ways.iter().flat_map(|way| own.iter().map(move |&rule| [way.as_slice(), &[rule]].concat())).collect();
    }
    Ok(ways.into_iter().map(|parts| Move { parts, axis }).collect())
}
