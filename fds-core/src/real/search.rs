//! Searches again and again, until one search has learnt nothing that changes what a state is.
//!
//! Random walks come first. They find the places and how each is used, which would otherwise interrupt a large search
//! late, and they give the sets enough inputs to be merged by.

use super::atomics::{Settings, Usage};
use super::conclude::{self, Subject};
use super::fault::{Fault, Kind};
use super::learn::{Classes, FaultId, Interrupt, Operation, Sets, Steps};
use super::process::{Code, Failure, Process};
use super::scope;
use super::space::{Machine, State, Threads};
use crate::options::Options;
use crate::report::Report;
use crate::search::Budget;

/// A walk ends after this many steps in a row that teach it nothing, or after the second number of steps.
const WALK: (usize, usize) = (100, 100_000);

/// The number of states at which a search first merges classes.
const FIRST_MERGE: usize = 1000;

/// The search for load buffering races is as large as the check, but has at least and at most this many states.
const BUFFERING_STATES: (usize, usize) = (1 << 13, 1 << 18);

/// Starts the code, with this many threads more than were asked for.
pub(super) type Start<'a> = dyn Fn(usize) -> Session<'a> + 'a;

/// Some code, which can be checked with any settings. What one check learns of its steps serves the next.
pub(super) struct Session<'a> {
    subject: Subject,
    /// What has been learnt; or the report that says why the code cannot be checked.
    classes: Result<Classes<'a>, Report>,
}

impl<'a> Session<'a> {
    /// Starts the child process, and has it run the set-up.
    pub(super) fn start(code: &Code<'_>, subject: Subject, settings: &Settings, budget: &'a Budget) -> Self {
        let classes = match Process::start(code, budget) {
            Err(Failure::Stopped(reason)) => Err(conclude::unknown(&subject, settings, reason)),
            Err(Failure::Broken(reason)) => Err(conclude::unknown(&subject, settings, reason)),
            Ok((process, set_up)) => match Fault::of(&set_up.stop) {
                Some(fault) => Err(conclude::failed_set_up(&subject, settings, &fault)),
                None => {
                    let steps = Steps::new(process, set_up.image.heap.unwrap_or_default(), subject.threads, budget);
                    Ok(Classes::new(Sets::new(steps, settings.options.reduce)))
                }
            },
        };
        Self { subject, classes }
    }

    pub(super) fn check(&mut self, settings: &Settings) -> Report {
        let classes = match &mut self.classes {
            Ok(classes) => classes,
            Err(report) => return report.clone(),
        };
        let mut report = check(classes, settings, &self.subject);
        if report.caveats.is_buffering_unknown && report.is_ok() {
            let options = Options { only: Some(Vec::new()), ..settings.options.clone() };
            let max_states = Some((report.states as usize).clamp(BUFFERING_STATES.0, BUFFERING_STATES.1));
            let watched =
                check(classes, &Settings { options, max_states, watches: true, ..settings.clone() }, &self.subject);
            scope::add_buffering(&mut report, &watched, &classes.sets.steps);
        }
        report
    }

    pub(super) fn threads(&self) -> usize {
        self.subject.threads
    }

    /// The calls that the checks so far have met.
    pub(super) fn operations(&self) -> Vec<Operation> {
        self.classes.iter().flat_map(|classes| classes.sets.steps.operations()).cloned().collect()
    }
}

fn check(classes: &mut Classes<'_>, settings: &Settings, subject: &Subject) -> Report {
    let (mut usage, mut next_merge, mut random) = (Usage::default(), FIRST_MERGE, fastrand::Rng::with_seed(0));
    let (mut wants_walk, mut limit) = (true, None);
    loop {
        match classes.catch_up() {
            Ok(has_forgotten) => wants_walk |= has_forgotten,
            Err(interrupt) => return conclude::interrupted(subject, settings, &interrupt),
        }
        let mut machine = Machine::new(classes, usage, settings);
        let walked = if wants_walk { walk(&mut machine, &mut random) } else { Ok(None) };
        let interrupt = match walked {
            Ok(None) => {
                let space = Threads::new(machine, next_merge, limit);
                let report = conclude::search(&space, settings, subject);
                let mut inner = space.lock();
                (usage, next_merge) = (std::mem::take(&mut inner.machine.atomics.usage), inner.next_merge);
                wants_walk = false;
                match report {
                    Ok(report) => return report,
                    Err(interrupt) => interrupt,
                }
            }
            // Nothing can hold now, but a search may find a violation, or a short way to the limit.
            Ok(met) => {
                (usage, wants_walk, limit) = (machine.atomics.usage, false, met);
                Interrupt::Restart
            }
            Err(interrupt) => {
                usage = machine.atomics.usage;
                interrupt
            }
        };
        let mended = match interrupt {
            Interrupt::Restart => classes.sets.steps.budget.tick().map_err(Interrupt::Stopped),
            Interrupt::Mismatch => {
                classes.part();
                classes.merge().map(drop)
            }
            Interrupt::Stopped(_) => Err(interrupt),
        };
        if let Err(interrupt) = mended {
            return conclude::interrupted(subject, settings, &interrupt);
        }
    }
}

/// Takes random steps for as long as they teach anything, and then merges. Returns the limit that it meets, if any.
fn walk(machine: &mut Machine<'_, '_>, random: &mut fastrand::Rng) -> Result<Option<FaultId>, Interrupt> {
    let first = State::first(machine.threads);
    let (mut state, mut edges, mut quiet) = (first, Vec::new(), 0);
    let budget = machine.classes.sets.steps.budget;
    let mut lease = budget.lease(0).map_err(Interrupt::Stopped)?;
    for _ in 0..WALK.1 {
        budget.charge(&mut lease, machine.heap_bytes()).map_err(Interrupt::Stopped)?;
        let (news, start) = (machine.classes.news, random.usize(..machine.threads));
        edges.clear();
        for thread in (start..machine.threads).chain(0..start) {
            if edges.is_empty() {
                machine.steps(&state, thread, &mut edges)?;
            }
        }
        let faults = &machine.classes.sets.steps.faults;
        let limit =
            edges.iter().filter_map(|edge| edge.fault).find(|&fault| faults[fault as usize].kind == Kind::Limit);
        if limit.is_some() {
            return Ok(limit);
        }
        state = random.choice(&edges).filter(|edge| edge.fault.is_none()).map_or(first, |edge| edge.target);
        quiet = if machine.classes.news == news { quiet + 1 } else { 0 };
        if quiet == WALK.0 {
            break;
        }
    }
    machine.classes.merge()?;
    machine.forget_steps();
    Ok(None)
}
