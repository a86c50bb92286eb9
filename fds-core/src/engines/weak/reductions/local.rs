//! Finds the *local* steps: those that no other process and no property can notice.
//!
//! Such a step is the only one at its location, makes no choice, and uses only its process's private variables. It
//! commutes with every other step, so it may as well run at once (Lipton, *Reduction*). That keeps fair runs too, as a
//! fair run takes it in the end. An access to `data` is as good where no race is reachable: the first race of a run is
//! still found, since a step that races is never merged.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeSet;

use super::super::flow::Flow;
use super::Location;
use crate::check::decide::predicates;
use crate::check::job::Job;
use crate::program::analysis::sites::{self, Kind, Site, Target};
use crate::program::instance::Instance;
use crate::program::ir::{
    Claim, Expr, Fairness, LocationId, Node, Order, ProcessId, Role, Step, StepKind, Stmt, VarId,
};

/// Who asks about a process's location.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Observer {
    /// An invariant or a `reachable`.
    Safety,
    /// The premise of a response.
    Premise,
    /// Any other predicate.
    Liveness,
    /// A step.
    Step,
}

/// What the properties that are asked, and the steps of the system, look at.
pub(super) struct Observers {
    /// Each set of a process's locations that somebody asks about.
    locations: Vec<(ProcessId, Vec<LocationId>, Observer)>,
    /// The variables that properties read.
    vars: BTreeSet<VarId>,
}

impl Observers {
    pub(super) fn new(job: &Job<'_>) -> Self {
        let (instance, program) = (job.instance, job.instance.program());
        let mut observers = Self { locations: Vec::new(), vars: BTreeSet::new() };
        let mut note = |sites: Vec<Site<'_>>, observer: Observer| {
            for site in sites {
                observers.vars.extend(site.place().filter(|_| observer != Observer::Step).map(|place| place.var));
                if let Target::At { process, locations, done, .. } = site.target {
                    let asked = if done { program.processes[process.0].final_locations() } else { locations.to_vec() };
                    observers.locations.push((process, asked, observer));
                }
            }
        };
        program.steps().for_each(|step| note(sites::of_step(step), Observer::Step));
        for claim in job.questions.iter().filter_map(|question| question.claim(program)) {
            for (position, predicate) in claim.predicates().into_iter().enumerate() {
                let observer = match claim {
                    Claim::Invariant(_) | Claim::Reachable(_) => Observer::Safety,
                    Claim::Response(..) if position == 0 => Observer::Premise,
                    Claim::Response(..) | Claim::Ltl(_) | Claim::Bounded(..) => Observer::Liveness,
                    Claim::Deadline(..) | Claim::Inductive(_) => Observer::Liveness,
                };
                note(sites::of_expr(predicate), observer);
            }
        }
        let used = predicates(job);
        let assumed = instance.assumed.iter().flat_map(|each| each.premise.into_iter().chain([each.goal]));
        for id in assumed.filter(|id| used.contains(id)) {
            note(sites::of_expr(&instance.predicates[id.0].expr), Observer::Liveness);
        }
        observers
    }

    /// Those who can tell some of these locations of a process from others of them.
    pub(super) fn telling_apart(&self, process: ProcessId, locations: &[usize]) -> impl Iterator<Item = Observer> {
        self.locations.iter().filter_map(move |(of, asked, observer)| {
            let inside = locations.iter().filter(|&&at| asked.contains(&LocationId(at))).count();
            (*of == process && inside != 0 && inside != locations.len()).then_some(*observer)
        })
    }
}

/// Fills in which locations of a process are local, and after which steps local ones may be merged.
pub(super) fn mark(
    instance: &Instance,
    (id, flow): (ProcessId, &Flow<'_>),
    observers: &Observers,
    private: &BTreeSet<VarId>,
    merges_data: bool,
    locations: &mut [Location],
) {
    // Reading a location in a step synchronises with the step that wrote it.
    if observers.locations.iter().any(|(of, _, observer)| *of == id && *observer == Observer::Step) {
        return;
    }
    let program = instance.program();
    let is_unnoticed = |site: &Site<'_>| match site.target {
        Target::Place(place) if program.vars[place.var.0].role == Role::Data => {
            merges_data && !observers.vars.contains(&place.var)
        }
        Target::Place(place) => {
            private.contains(&place.var) && place.member.as_deref().is_none_or(|m| *m == Expr::Index)
        }
        Target::Cleared(var) => private.contains(&var),
        Target::Nothing => matches!(site.kind, Kind::Fence(order) if program.orderings[order.0].order != Order::SeqCst),
        Target::Goto(_) | Target::Critical => true,
        Target::At { .. } | Target::Sleepers | Target::Stamps => false,
    };
    let steps_at = |at: usize| flow.process.steps.iter().filter(move |step| step.at.contains(&LocationId(at)));
    // Arriving early could enable such a step at a time when the process would have taken another.
    let is_sensitive = |at: usize| steps_at(at).count() > 1 && steps_at(at).any(is_owed_now_and_then);
    for (at, location) in locations.iter_mut().enumerate() {
        let steps: Vec<_> = steps_at(at).collect();
        // A merged step may come back to this location unseen, and a weakly fair step here would then seem neglected.
        location.may_merge = steps.len() == 1
            || steps.iter().all(|step| step.fairness != Fairness::Weak)
            || steps.iter().any(|step| step.kind == StepKind::Resume);
        let [step] = steps[..] else { continue };
        let mut targets = flow.edges.iter().filter(|edge| edge.from == at).map(|edge| edge.to);
        location.is_local = is_plain(step)
            && sites::of_step(step).iter().all(is_unnoticed)
            && targets.all(|to| !is_sensitive(to) && observers.telling_apart(id, &[at, to]).next().is_none());
    }
}

/// Whether a step is fair, always enabled, and goes only one way.
fn is_plain(step: &Step) -> bool {
    step.fairness != Fairness::None
        && step.kind != StepKind::Noncritical
        && step.action.is_none()
        && step.binders.is_empty()
        && !may_block(step)
}

fn may_block(step: &Step) -> bool {
    step.guard != Expr::TRUE || step.any(|node| matches!(node, Node::Stmt(Stmt::Choose(_) | Stmt::Pick(_))))
}

/// Whether a step is strongly fair, and enabled in some states but not in others.
pub(super) fn is_owed_now_and_then(step: &Step) -> bool {
    step.fairness == Fairness::Strong && (may_block(step) || step.action.is_some())
}
