//! The requirements that are due in a counter state: those of fair steps, and those that the program declares.

use super::Counters;
use super::expand::Candidate;
use super::fairness::{Goal, Mover, Requirement, Subject};
use super::state::{Side, State};
use super::step_state::StepState;
use crate::methods::all_n::branches::Progress;
use crate::methods::all_n::halt::{Halt, Obstacle};
use crate::methods::all_n::machine::{Machine, Outcomes};
use crate::methods::all_n::query::{Instances, and, implies};
use crate::methods::all_n::shape::Shape;
use crate::methods::all_n::sum::Atom;
use crate::program::ir::{Expr, Fairness, SlotId, Value};

/// One instance of a `justice` or `compassion`, or one for each process.
pub(super) struct Assumed {
    pub(super) name: String,
    values: Vec<(SlotId, Value)>,
    /// The binder that ranges over processes.
    member: Option<SlotId>,
    pub(super) premise: Option<Expr>,
    goal: Expr,
}

impl Assumed {
    pub(super) fn all(shape: &Shape) -> Vec<Self> {
        let mut assumed = Vec::new();
        for each in &shape.program().assumptions {
            // Leaving an assumption out only adds runs.
            let instances = Instances::new(shape, &each.binders, each.source).ok();
            let Some(instances) = instances.filter(|instances| instances.sized.len() <= 1) else { continue };
            assumed.extend(instances.values.iter().map(|values| Self {
                name: each.name.clone(),
                values: values.clone(),
                member: instances.sized.first().map(|binder| binder.slot),
                premise: each.premise.clone().map(|premise| and(instances.applies(), premise)),
                goal: implies(instances.applies(), each.goal.clone()),
            }));
        }
        assumed
    }
}

impl Counters<'_> {
    /// The requirements of the fair steps that must be enabled.
    pub(super) fn steps_due(&self, state: &State, candidates: &[Candidate]) -> Vec<Requirement> {
        let program = self.shape.program();
        let enabled = candidates.iter().filter(|each| each.must != Progress::Blocked);
        let enabled = enabled.flat_map(|each| self.shape.moves[each.taken].parts.iter().map(|&p| (each.mover, p)));
        let enabled: Vec<_> = enabled.filter(|(_, step)| step.get(program).fairness != Fairness::None).collect();
        let mut due = Vec::new();
        for &(mover, step) in &enabled {
            due.push((Self::subject(self.layout.permanent, mover), Goal::Step(step)));
            let Mover::Class(class) = mover else { continue };
            let is_plain = class.marks == 0 && class.side == Side::Anywhere && self.layout.marks.is_empty();
            let mut there = state.classes.iter().filter(|(class, _)| self.can_take(*class, step));
            let subject = match step.get(program).fairness {
                Fairness::Strong => Some(Subject::Anyone),
                _ if is_plain && self.local(class).cells.len() == 1 && step.get(program).at.len() == 1 => None,
                _ => there
                    .all(|&(class, _)| enabled.contains(&(Mover::Class(class), step)))
                    .then_some(Subject::Locations),
            };
            due.extend(
                subject.map(|subject| (subject, Goal::Step(step))).filter(|requirement| !due.contains(requirement)),
            );
        }
        due
    }

    /// Adds the requirements of the declared `justice` and `compassion`. What cannot be evaluated is not owed.
    pub(super) fn assumptions_due(
        &mut self,
        state: &State,
        due: &mut Vec<Requirement>,
        met: &mut Vec<Requirement>,
    ) -> Result<(), Obstacle> {
        if self.assumed.is_empty() {
            return Ok(());
        }
        let mut machine = Machine::new(self.shape, StepState::new(self.shape, &self.layout, self.refinements));
        machine.world.enter(&self.globals[state.globals as usize], &state.classes);
        for (at, assumed) in self.assumed.iter().enumerate() {
            assumed.values.iter().for_each(|&(slot, value)| machine.slots[slot.0] = value.into());
            let groups: Vec<_> = match assumed.member {
                Some(slot) => machine.world.occupied(self.shape.sort_of(slot)).map(Some).collect(),
                None => vec![None],
            };
            for group in groups {
                if let Some((slot, group)) = assumed.member.zip(group) {
                    machine.slots[slot.0] = Atom::Member(machine.world.name(group)).into();
                }
                let mut must_be = |predicate: &Expr, value: bool| match machine.test(predicate) {
                    Ok(outcomes) => Ok(outcomes == Outcomes { can_hold: value, can_fail: !value, can_fault: false }),
                    Err(Halt::Request(request)) => Err(Obstacle::Request(request)),
                    Err(_) => Ok(false),
                };
                let mover = group.map(|group| Mover::Class(state.classes[group].0));
                let requirement =
                    (mover.map_or(Subject::Anyone, |m| Self::subject(self.layout.permanent, m)), Goal::Assumed(at));
                let is_unmet = must_be(&assumed.goal, false)?;
                let is_due = assumed.premise.as_ref().map_or(Ok(is_unmet), |premise| must_be(premise, true))?;
                due.extend(is_due.then_some(requirement));
                met.extend((assumed.premise.is_some() && !is_unmet).then_some(requirement));
            }
        }
        Ok(())
    }
}
