//! The steps out of a counter state, and the duties that are due in it.

use super::Counters;
use super::fairness::{Debtor, Duty, Meaning, Mover, Task};
use super::scene::Scene;
use super::state::{Count, State, Zone};
use crate::all_n::branches::Progress;
use crate::all_n::explorer::{Expansion, StateId};
use crate::all_n::halt::{Halt, Obstacle};
use crate::all_n::machine::{Machine, Outcomes};
use crate::all_n::moves::StepRef;
use crate::all_n::races::{Accessor, can_race};
use crate::all_n::shape::Axis;
use crate::all_n::sum::{Atom, Sum};
use crate::ir::{Expr, Fairness, Value};
use crate::space::{Event, Label};

/// A move, and somebody who is at its locations.
#[derive(Clone, Copy)]
struct Try {
    taken: usize,
    mover: Mover,
    /// The position of the mover's class in the state, or else its index.
    who: usize,
    must: Progress,
}

impl Counters<'_> {
    pub(super) fn expand_state(&mut self, id: StateId) -> Result<Expansion, Obstacle> {
        let (state, program) = (self.states[id as usize].clone(), self.shape.program());
        let mut tries = self.tries(&state);
        let mut expansion = Expansion::default();
        let accessors = self.take_all(&state, &mut tries, &mut expansion)?;
        if self.plan.precision.certain {
            return Ok(Expansion { events: Vec::new(), ..expansion });
        }
        let moves = |each: &Try| each.must == Progress::Changed && self.shape.moves[each.taken].ends_deadlock(program);
        expansion.events.extend((!tries.iter().any(moves) && !self.is_finished(&state)).then_some(Event::Deadlock));
        expansion.events.extend(can_race(&accessors).then_some(Event::Race));
        let (mut due, mut met) = (self.steps_due(&state, &tries), Vec::new());
        self.assumptions_due(&state, &mut due, &mut met)?;
        expansion.events.extend(due.into_iter().map(|duty| Event::Enabled(self.label(Meaning::Due(duty)))));
        expansion.edges.extend(met.into_iter().map(|duty| (self.label(Meaning::Met(duty)), id)));
        Ok(expansion)
    }

    fn label(&mut self, meaning: Meaning) -> Label {
        Label(self.labels.insert_full(meaning).0 as u32)
    }

    fn tries(&self, state: &State) -> Vec<Try> {
        let mut tries = Vec::new();
        for (taken, each) in self.shape.moves.iter().enumerate() {
            let mut add = |who: usize, mover: Mover| tries.push(Try { taken, mover, who, must: Progress::Blocked });
            match each.axis {
                Axis::Sized(_) => {
                    let classes = state.classes.iter().map(|&(class, _)| class).enumerate();
                    let ready = classes.filter(|&(_, class)| each.parts.iter().all(|&part| self.can_take(class, part)));
                    ready.for_each(|(who, class)| add(who, Mover::Class(class)));
                }
                Axis::Fixed { start, len } => {
                    let is_at = |who, part: &StepRef| {
                        part.get(self.shape.program()).at.contains(&self.fixed_location(state, part.process, who))
                    };
                    let ready = (0..len).filter(|&who| each.parts.iter().all(|part| is_at(who, part)));
                    ready.for_each(|who| add(who, Mover::Fixed(start + who as Value)));
                }
            }
        }
        tries
    }

    /// Adds the edges and faults of each try, and notes what it must achieve. Returns the accesses to data.
    fn take_all(&mut self, state: &State, tries: &mut [Try], out: &mut Expansion) -> Result<Vec<Accessor>, Obstacle> {
        let (shape, program) = (self.shape, self.shape.program());
        let globals = self.globals[state.globals as usize].clone();
        let mut machine = Machine::new(shape, Scene::new(shape, &self.plan, self.lessons));
        let mut accessors = Vec::new();
        for each in tries {
            let Try { taken, mover, who, .. } = *each;
            let lead = shape.moves[taken].lead(program);
            let paths = machine.each_path(lead.get(program).source, |machine| {
                machine.world.enter(&globals, &state.classes);
                let index = match mover {
                    Mover::Fixed(index) => Sum::from(index),
                    Mover::Class(_) => {
                        let group = machine.world.separate(who)?;
                        machine.world.mover = Some(group);
                        Atom::Member(group as u32).into()
                    }
                };
                let progress = machine.take(&shape.moves[taken], index)?;
                let (classes, flows) = machine.world.finish()?;
                if !self.plan.precision.certain || machine.world.branches.is_certain() {
                    let known = self.globals.get_index_of(&machine.world.globals);
                    let globals = known.unwrap_or_else(|| self.globals.insert_full(machine.world.globals.clone()).0);
                    let target = self.states.insert_full(State { globals: globals as u32, classes }).0;
                    let label = self.labels.insert_full(Meaning::Step { mover, taken, flows }).0;
                    out.edges.push((Label(label as u32), target as StateId));
                }
                Ok(progress)
            })?;
            each.must = paths.must;
            if paths.can_fault {
                let label = self.labels.insert_full(Meaning::Step { mover, taken, flows: Vec::new() }).0;
                out.events.push(Event::Fault(Label(label as u32)));
            }
            if machine.world.has_guessed_member {
                self.guesswork.get_or_insert(lead.get(program).source);
            }
            if !machine.touches.is_empty() {
                let is_many = matches!(mover, Mover::Class(_)) && state.classes[who].1 != Count::ONE;
                let touches = std::mem::take(&mut machine.touches);
                accessors.push(Accessor { process: lead.process.0, who, is_many, touches });
            }
        }
        Ok(accessors)
    }

    /// The duties of the fair steps that must be enabled.
    fn steps_due(&self, state: &State, tries: &[Try]) -> Vec<Duty> {
        let program = self.shape.program();
        let enabled = tries.iter().filter(|each| each.must != Progress::Blocked);
        let enabled = enabled.flat_map(|each| self.shape.moves[each.taken].parts.iter().map(|&p| (each.mover, p)));
        let enabled: Vec<_> = enabled.filter(|(_, step)| step.get(program).fairness != Fairness::None).collect();
        let mut due = Vec::new();
        for &(mover, step) in &enabled {
            due.push((Self::debtor(self.plan.permanent, mover), Task::Step(step)));
            let Mover::Class(class) = mover else { continue };
            let is_plain = class.marks == 0 && class.zone == Zone::Anywhere && self.plan.marks.is_empty();
            let mut there = state.classes.iter().filter(|(class, _)| self.can_take(*class, step));
            let debtor = match step.get(program).fairness {
                Fairness::Strong => Some(Debtor::Anyone),
                _ if is_plain && self.local(class).cells.len() == 1 && step.get(program).at.len() == 1 => None,
                _ => {
                    there.all(|&(class, _)| enabled.contains(&(Mover::Class(class), step))).then_some(Debtor::Locations)
                }
            };
            due.extend(debtor.map(|debtor| (debtor, Task::Step(step))).filter(|duty| !due.contains(duty)));
        }
        due
    }

    /// Adds the duties of the declared `justice` and `compassion`. What cannot be evaluated is not owed.
    fn assumptions_due(&mut self, state: &State, due: &mut Vec<Duty>, met: &mut Vec<Duty>) -> Result<(), Obstacle> {
        if self.assumed.is_empty() {
            return Ok(());
        }
        let mut machine = Machine::new(self.shape, Scene::new(self.shape, &self.plan, self.lessons));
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
                    Err(Halt::Wish(wish)) => Err(Obstacle::Wish(wish)),
                    Err(_) => Ok(false),
                };
                let mover = group.map(|group| Mover::Class(state.classes[group].0));
                let duty = (mover.map_or(Debtor::Anyone, |m| Self::debtor(self.plan.permanent, m)), Task::Assumed(at));
                let is_unmet = must_be(&assumed.goal, false)?;
                let is_due = assumed.premise.as_ref().map_or(Ok(is_unmet), |premise| must_be(premise, true))?;
                due.extend(is_due.then_some(duty));
                met.extend((assumed.premise.is_some() && !is_unmet).then_some(duty));
            }
        }
        Ok(())
    }

    fn is_finished(&self, state: &State) -> bool {
        self.shape.processes().all(|process| {
            let locations = &self.shape.program().processes[process.0].locations;
            match self.shape.members[process.0] {
                Axis::Fixed { len, .. } => {
                    (0..len).all(|who| locations[self.fixed_location(state, process, who).0].done)
                }
                Axis::Sized(_) => {
                    let mut occupied = state.classes.iter().filter_map(|&(class, _)| self.location(class, process));
                    occupied.all(|at| locations[at.0].done)
                }
            }
        })
    }
}
