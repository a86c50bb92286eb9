//! Partial-order reduction: where a process is about to do something that nobody else can notice, it goes first.
//!
//! A location is *private* if, for every member of its process, each step from it
//!
//! - writes nothing that another process or a property touches, and reads nothing that another process writes,
//! - changes the answer to no `at` or `done` that another process or a property asks,
//! - is no `noncritical` at which it may rest, if `hang` is asked about, and
//! - leads to no cycle of private locations, so that nobody is put off for ever.
//!
//! Such a step commutes with all others, and keeps every predicate, fault, race, deadlock and hang within reach. These
//! are Peled's ample sets, with the cycle condition met in advance. Where no location is private there is no wrapper.

use crate::check::decide::predicates;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::Question;
use crate::program::analysis::footprint::Footprint;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{LocationId, ProcessId, Role, Step, StepKind, Stmt};
use crate::search::StopReason;
use crate::search::space::{Batch, Event, Fairness, Space};

/// Stands in place of an actor for a move that is not private.
const NOBODY: u32 = u32::MAX;

/// A space less the edges that a private move makes unnecessary. Its labels must be moves.
pub(super) struct Ample<'a> {
    inner: &'a dyn Semantics,
    /// The actor of each move that starts at a private location, and [`NOBODY`] for every other move.
    private: Vec<u32>,
}

impl<'a> Ample<'a> {
    /// Wraps a semantics. It returns `None` if no location is private, or if finding that out would pass a limit.
    pub(super) fn new(job: &Job<'_>, inner: &'a dyn Semantics) -> Option<Self> {
        let instance = job.instance;
        let usage = Usage::of(job).ok()?;
        let locations: Vec<_> = (0..instance.members.len()).map(|id| usage.private_locations(ProcessId(id))).collect();
        let private = instance.moves.iter().map(|each| {
            let (part, step) = (&each.parts[0], instance.step_of(&each.parts[0]));
            let is_private = |at: &LocationId| locations[instance.actors[part.actor.0].process.0][at.0];
            if step.at.iter().any(is_private) { part.actor.0 as u32 } else { NOBODY }
        });
        let private: Vec<_> = private.collect();
        private.iter().any(|&actor| actor != NOBODY).then_some(Self { inner, private })
    }
}

/// Who touches a cell in one way.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Users {
    None,
    Only(ActorId),
    Several,
}

impl Users {
    fn add(&mut self, user: Option<ActorId>) {
        *self = match (*self, user) {
            (Self::None, Some(user)) => Self::Only(user),
            (Self::Only(only), Some(user)) if only == user => Self::Only(only),
            _ => Self::Several,
        };
    }

    fn none_but(self, actor: ActorId) -> bool {
        self == Self::None || self == Self::Only(actor)
    }
}

/// The accesses of a whole system and its properties.
struct Usage<'a> {
    instance: &'a Instance,
    asks_races: bool,
    asks_hangs: bool,
    /// The footprint of each step of each actor.
    footprints: Vec<Vec<Footprint>>,
    readers: Vec<Users>,
    writers: Vec<Users>,
    /// For each actor, the sets of its locations that other actors or properties ask about.
    watched: Vec<Vec<Vec<LocationId>>>,
}

impl<'a> Usage<'a> {
    fn of(job: &Job<'a>) -> Result<Self, StopReason> {
        let instance = job.instance;
        let mut usage = Self {
            instance,
            asks_races: job.questions.contains(&Question::DataRace),
            asks_hangs: job.questions.contains(&Question::Hang),
            footprints: Vec::new(),
            readers: vec![Users::None; instance.layout.cells.len()],
            writers: vec![Users::None; instance.layout.cells.len()],
            watched: vec![Vec::new(); instance.actors.len()],
        };
        let (mut lease, mut cells) = (job.budget.lease(0)?, 0);
        for actor in instance.actor_ids() {
            let steps = &instance.program().processes[instance.actors[actor.0].process.0].steps;
            let footprints: Vec<_> = steps.iter().map(|step| Footprint::of_step(instance, actor, step)).collect();
            footprints.iter().for_each(|footprint| usage.add(footprint, Some(actor)));
            cells += footprints
                .iter()
                .map(|each| each.reads.len() + each.writes.len() + 8 * each.watches.len())
                .sum::<usize>();
            job.budget.charge(&mut lease, cells * size_of::<CellId>())?;
            usage.footprints.push(footprints);
        }
        let mut asked: Vec<_> = predicates(job).into_iter().map(|id| &instance.predicates[id.0]).collect();
        asked.dedup_by_key(|predicate| &predicate.expr);
        asked.into_iter().for_each(|predicate| usage.add(&Footprint::of_predicate(instance, predicate), None));
        Ok(usage)
    }

    fn add(&mut self, footprint: &Footprint, user: Option<ActorId>) {
        footprint.reads.iter().for_each(|cell| self.readers[cell.0].add(user));
        footprint.writes.iter().for_each(|cell| self.writers[cell.0].add(user));
        for (actor, locations) in footprint.watches.iter().filter(|(actor, _)| Some(*actor) != user) {
            if !self.watched[actor.0].contains(locations) {
                self.watched[actor.0].push(locations.clone());
            }
        }
    }

    /// Whether each location is private. The answer is the same for all members, which keeps the reduction sound
    /// together with symmetry.
    fn private_locations(&self, id: ProcessId) -> Vec<bool> {
        let (process, members) = (&self.instance.program().processes[id.0], &self.instance.members[id.0]);
        let mut private = vec![members.len() > 0; process.locations.len()];
        for (number, step) in process.steps.iter().enumerate() {
            if !members.actors().all(|actor| self.is_invisible(actor, step, &self.footprints[actor.0][number])) {
                step.at.iter().for_each(|at| private[at.0] = false);
            }
        }
        // Every cycle has a step that goes back to its own location or an earlier one; those are private only if they
        // lead to a location that is not.
        let invisible = private.clone();
        for (step, footprint) in process.steps.iter().zip(members.actors().take(1).flat_map(|a| &self.footprints[a.0]))
        {
            let goes_back = |at: &LocationId| footprint.targets.iter().any(|to| to <= at && invisible[to.0]);
            step.at.iter().filter(|at| goes_back(at)).for_each(|at| private[at.0] = false);
        }
        private
    }

    fn is_invisible(&self, actor: ActorId, step: &Step, footprint: &Footprint) -> bool {
        let instance = self.instance;
        let is_stamp_or_data = |cell: &CellId| {
            let var = instance.layout.cells[cell.0].var.map(|var| &instance.program().vars[var.0]);
            var.is_some_and(|var| var.ty.holds_stamp() || (self.asks_races && var.role == Role::Data))
        };
        let [from] = step.at.as_slice() else { return false };
        let changes =
            |asked: &Vec<LocationId>| footprint.targets.iter().any(|to| asked.contains(to) != asked.contains(from));
        step.action.is_none()
            && step.kind != StepKind::SpuriousWake
            && !(step.may_rest() && self.asks_hangs)
            && Stmt::always_moves(&step.body)
            && !footprint.draws_stamp
            && !(footprint.is_critical && self.asks_races)
            && !footprint.reads.iter().chain(&footprint.writes).any(is_stamp_or_data)
            && footprint.reads.iter().chain(&footprint.writes).all(|cell| self.writers[cell.0].none_but(actor))
            && footprint.writes.iter().all(|cell| self.readers[cell.0].none_but(actor))
            && footprint.watches.iter().all(|(watched, _)| *watched == actor)
            && !self.watched[actor.0].iter().any(changes)
    }
}

impl Wrapper for Ample<'_> {
    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    /// Keeps the edges of the first actor that has a private one. A state with a failing step keeps all, since that
    /// step may be the private one.
    fn steps(&self, states: &[u64], out: &mut Batch) {
        self.inner.expand(states, out);
        let words = self.words();
        let mut first = vec![NOBODY; states.len() / words];
        for (&source, label) in out.sources.iter().zip(&out.labels) {
            first[source as usize] = first[source as usize].min(self.private[label.0 as usize]);
        }
        for (source, _) in out.events.iter().filter(|(_, event)| matches!(event, Event::Fault(_))) {
            first[*source as usize] = NOBODY;
        }
        let mut kept = 0;
        for edge in 0..out.labels.len() {
            let (source, label) = (out.sources[edge], out.labels[edge]);
            let first = first[source as usize];
            (out.sources[kept], out.labels[kept]) = (source, label);
            (0..words).for_each(|word| out.targets[kept * words + word] = out.targets[edge * words + word]);
            kept += usize::from(first == NOBODY || first == self.private[label.0 as usize]);
        }
        out.sources.truncate(kept);
        out.labels.truncate(kept);
        out.targets.truncate(kept * words);
    }

    fn fair_runs(&self) -> Fairness {
        unreachable!("a reduced space is never asked about cycles")
    }
}
