//! The steps out of a counter state.

use super::Counters;
use super::cases::Cases;
use super::fairness::{LabelKind, Mover};
use super::state::{Count, Flow, Population, State};
use super::step_state::{Group, StepState};
use crate::methods::all_n::branches::Progress;
use crate::methods::all_n::explorer::{Expansion, StateId};
use crate::methods::all_n::halt::{Halt, Obstacle, Request};
use crate::methods::all_n::machine::{Machine, TOO_MANY_CASES};
use crate::methods::all_n::moves::StepRef;
use crate::methods::all_n::races::{Accessor, can_race};
use crate::methods::all_n::sorts::Axis;
use crate::methods::all_n::sum::{Atom, Sum};
use crate::program::ir::Value;
use crate::search::space::{Event, Label};

/// A move, and somebody who may be at its locations.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) taken: usize,
    pub(super) mover: Mover,
    /// The position of the mover's class in the state, or else its index.
    who: usize,
    /// What the move achieves if the mover is there.
    pub(super) must: Progress,
}

/// Where one path through a move leads.
#[derive(Clone)]
pub(super) struct Successor {
    pub(super) mover: Mover,
    pub(super) taken: usize,
    pub(super) flows: Vec<Flow>,
    /// The flows of optional groups, which perhaps no process follows.
    pub(super) unsure_flows: Vec<Flow>,
    pub(super) target: State,
    /// The case of the state that the path starts from, unless that is all of it.
    pub(super) case: Option<Population>,
    pub(super) has_read_tally: bool,
}

/// All that can happen in a state.
#[derive(Default)]
pub(super) struct Steps {
    pub(super) candidates: Vec<Candidate>,
    pub(super) successors: Vec<Successor>,
    faults: Vec<Candidate>,
    accessors: Vec<Accessor>,
}

impl Counters<'_> {
    pub(super) fn expand_state(&mut self, id: StateId) -> Result<Expansion, Obstacle> {
        let state = self.states[id as usize].clone();
        let steps = self.steps(&state)?;
        if self.layout.precision.certain {
            return Ok(Expansion { events: Vec::new(), ..self.edges(steps) });
        }
        let is_stuck = self.is_stuck(&state, &steps);
        let (mut due, mut met) = (self.steps_due(&state, &steps.candidates), Vec::new());
        let mut expansion = self.edges(steps);
        expansion.events.extend(is_stuck.then_some(Event::Deadlock));
        self.assumptions_due(&state, &mut due, &mut met)?;
        expansion
            .events
            .extend(due.into_iter().map(|requirement| Event::Enabled(self.label(LabelKind::Due(requirement)))));
        expansion.edges.extend(met.into_iter().map(|requirement| (self.label(LabelKind::Met(requirement)), id)));
        Ok(expansion)
    }

    /// The edges of some steps, with their faults and races.
    pub(super) fn edges(&mut self, steps: Steps) -> Expansion {
        let mut out = Expansion::default();
        for Successor { mover, taken, flows, target, .. } in steps.successors {
            let target = self.states.insert_full(target).0 as StateId;
            out.edges.push((self.label(LabelKind::Step { mover, taken, flows }), target));
        }
        for Candidate { mover, taken, .. } in steps.faults {
            out.events.push(Event::Fault(self.label(LabelKind::Step { mover, taken, flows: Vec::new() })));
        }
        out.events.extend(can_race(&steps.accessors).then_some(Event::Race));
        out
    }

    fn label(&mut self, kind: LabelKind) -> Label {
        Label(self.labels.insert_full(kind).0 as u32)
    }

    fn candidates(&self, state: &State) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for (taken, each) in self.shape.moves.iter().enumerate() {
            let mut add =
                |who: usize, mover: Mover| candidates.push(Candidate { taken, mover, who, must: Progress::Changed });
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
        candidates
    }

    pub(super) fn steps(&mut self, state: &State) -> Result<Steps, Obstacle> {
        let (shape, program) = (self.shape, self.shape.program());
        let (candidates, globals) = (self.candidates(state), self.globals[state.globals as usize].clone());
        let mut machine = Machine::new(shape, StepState::new(shape, &self.layout, self.refinements));
        let mut out = Steps::default();
        for mut each in candidates {
            let (Candidate { taken, mover, who, .. }, mut can_fault) = (each, false);
            let lead = shape.moves[taken].lead(program);
            let (source, mut cases) = (lead.get(program).source, Cases::new(state.classes.clone()));
            while let Some(case) = cases.pop() {
                let position = case.iter().position(|&(class, _)| mover == Mover::Class(class));
                let earlier = out.successors.len();
                let paths = machine.each_path(source, |machine| {
                    machine.world.enter(&globals, &case);
                    let index = match (mover, position) {
                        _ if machine.world.size.is_empty() => return Err(Halt::Infeasible),
                        (Mover::Fixed(index), _) => Sum::from(index),
                        (Mover::Class(_), None) => return Err(Halt::Infeasible),
                        (Mover::Class(_), Some(position)) => {
                            let group = machine.world.separate(position)?;
                            machine.world.mover = Some(group);
                            Atom::Member(group as u32).into()
                        }
                    };
                    let progress = machine.take(&shape.moves[taken], index)?;
                    let (classes, step_state) = (machine.world.finish()?, &machine.world);
                    if !self.layout.precision.certain || step_state.branches.is_certain() {
                        let known = self.globals.get_index_of(&step_state.globals);
                        let globals =
                            known.unwrap_or_else(|| self.globals.insert_full(step_state.globals.clone()).0) as u32;
                        let (flows, unsure_flows) =
                            (step_state.flows(Group::is_occupied), step_state.flows(Group::is_optional));
                        let (target, has_read_tally) = (State { globals, classes }, step_state.has_read_tally);
                        let case = (!cases.is_whole()).then(|| case.clone());
                        out.successors.push(Successor {
                            mover,
                            taken,
                            flows,
                            unsure_flows,
                            target,
                            case,
                            has_read_tally,
                        });
                    }
                    Ok(progress)
                });
                if let Err(Obstacle::Request(Request::Cases(at))) = paths {
                    out.successors.truncate(earlier);
                    cases.split(case, at).map_err(|_| Obstacle::outside(program, source, TOO_MANY_CASES))?;
                    continue;
                }
                let paths = paths?;
                (each.must, can_fault) = (each.must.min(paths.must), can_fault || paths.can_fault);
            }
            out.candidates.push(each);
            out.faults.extend(can_fault.then_some(each));
            if machine.world.has_guessed_member {
                self.imprecise_index.get_or_insert(source);
            }
            if !machine.accesses.is_empty() {
                let is_many = matches!(mover, Mover::Class(_)) && state.classes[who].1 != Count::ONE;
                let accesses = std::mem::take(&mut machine.accesses);
                out.accessors.push(Accessor { process: lead.process.0, who, is_many, accesses });
            }
        }
        self.work += if self.layout.precision.merged { out.candidates.len().max(out.successors.len()) } else { 0 };
        Ok(out)
    }
}
