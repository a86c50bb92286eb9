//! Follows visible actions on the specification with the interpreter, to confirm a failure and to say why it is one.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::alphabet::Letter;
use super::specification::Specification;
use crate::check::precondition::Diagnosis;
use crate::check::replay::state_line;
use crate::program::instance::MoveId;
use crate::program::interp::Stepper;
use crate::program::ir::Value;
use crate::report::{Step, Trace};
use crate::search::StopReason;

/// Packed states of the specification.
pub(super) type States = BTreeSet<Vec<u64>>;

/// The most states that an explanation lists.
const MAX_STATES: usize = 3;

/// The most actions that an explanation lists.
const MAX_ACTIONS: usize = 12;

pub(super) struct Follower<'a> {
    spec: &'a Specification<'a>,
}

impl<'a> Follower<'a> {
    pub(super) fn new(spec: &'a Specification<'a>) -> Self {
        Self { spec }
    }

    /// Why the specification, having followed the rest of a trace, cannot take its last step; `None` if that is not so.
    pub(super) fn refusal(&self, trace: &Trace) -> Result<Option<Vec<String>>, StopReason> {
        let (Specification { instance, alphabet, .. }, mut initial) = (self.spec, States::new());
        let Some((last, earlier)) = trace.steps().split_last() else { return Ok(None) };
        let Some(refused) = alphabet.of_system(last.taken()) else { return Ok(None) };
        let _ = instance.each_initial(&mut |cells| {
            initial.insert(instance.layout.pack(&cells));
            ControlFlow::<()>::Continue(())
        });
        let history: Vec<_> = earlier.iter().filter_map(|step| alphabet.of_system(step.taken())).collect();
        let states = history.iter().try_fold(self.closed(initial)?, |states, &letter| self.after(&states, letter))?;
        if states.is_empty() || !self.after(&states, refused)?.is_empty() {
            return Ok(None);
        }
        let when = match history.len().checked_sub(MAX_ACTIONS) {
            _ if history.is_empty() => "At the start".to_owned(),
            None | Some(0) => format!("After {}", self.list(history)),
            Some(first) => format!("After …, {}", self.list(history[first..].iter().copied())),
        };
        let headline = format!("{when}, `{}` cannot take {}.", instance.model.title(), self.action_of(last, refused));
        Ok(Some([vec![headline], self.why_not(&states, refused)].concat()))
    }

    /// The action that a step stands for, and the step's own if that differs.
    pub(super) fn action_of(&self, step: &Step, letter: Letter) -> String {
        match (self.spec.alphabet.name(letter), &step.action) {
            (name, Some(own)) if own != name => format!("`{name}`, which `{own}` stands for"),
            (name, _) => format!("`{name}`"),
        }
    }

    /// What keeps each of these states from an action, and what they could take instead.
    pub(super) fn why_not(&self, states: &States, letter: Letter) -> Vec<String> {
        let Specification { instance, alphabet, .. } = self.spec;
        let moves = (0..instance.moves.len()).map(MoveId).filter(|&id| alphabet.of_spec(id) == Some(letter));
        let moves: Vec<_> = moves.take(MAX_STATES).collect();
        let mut lines = self.listing(states, |cells| {
            let diagnosis = Diagnosis::new(instance, cells);
            moves.iter().map(|&id| format!(". There {}", diagnosis.obstacle(id))).collect()
        });
        lines.insert(0, if states.len() == 1 { "Its state is:" } else { "It can be in these states:" }.to_owned());
        lines.extend(moves.is_empty().then(|| "It has no rule with those arguments.".to_owned()));
        let offered: BTreeSet<_> =
            states.iter().flat_map(|state| self.steps(state)).filter_map(|step| step.0).collect();
        lines.push(match offered.len() {
            0 => "It can take no visible action.".to_owned(),
            1..=MAX_ACTIONS => format!("It can take only {}.", self.list(offered)),
            _ => format!("It can take {}, and more.", self.list(offered.into_iter().take(MAX_ACTIONS))),
        });
        lines
    }

    /// An indented line for each of the first few states, with a remark.
    pub(super) fn listing(&self, states: &States, remark: impl Fn(&[Value]) -> String) -> Vec<String> {
        let instance = self.spec.instance;
        let shown = states.iter().take(MAX_STATES).map(|state| instance.layout.unpack(state));
        let more =
            states.len().checked_sub(MAX_STATES).filter(|&more| more > 0).map(|more| format!("  and {more} more."));
        shown.map(|cells| format!("  {}{}.", state_line(instance, &cells), remark(&cells))).chain(more).collect()
    }

    /// These states, and those that hidden steps lead to.
    pub(super) fn closed(&self, mut states: States) -> Result<States, StopReason> {
        let mut open = Vec::from_iter(states.iter().cloned());
        while let Some(state) = open.pop() {
            self.spec.budget.tick()?;
            let hidden = self.steps(&state).filter(|step| step.0.is_none()).map(|step| step.1);
            open.extend(hidden.filter(|target| states.insert(target.clone())));
        }
        Ok(states)
    }

    /// Where one visible action, and any hidden steps after it, lead.
    pub(super) fn after(&self, states: &States, letter: Letter) -> Result<States, StopReason> {
        let steps = states.iter().flat_map(|state| self.steps(state));
        self.closed(steps.filter(|step| step.0 == Some(letter)).map(|step| step.1).collect())
    }

    fn steps(&self, state: &[u64]) -> impl Iterator<Item = (Option<Letter>, Vec<u64>)> + use<'a> {
        let Specification { instance, alphabet, .. } = *self.spec;
        let results = Stepper::at(instance, &instance.layout.unpack(state)).successors().into_iter();
        results.filter_map(move |(id, result)| Some((alphabet.of_spec(id), instance.layout.pack(&result.ok()?))))
    }

    fn list(&self, letters: impl IntoIterator<Item = Letter>) -> String {
        let names = letters.into_iter().map(|letter| format!("`{}`", self.spec.alphabet.name(letter)));
        names.collect::<Vec<_>>().join(", ")
    }
}
