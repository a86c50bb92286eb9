//! Replays a saved trace on a model that may have changed since.
//!
//! The trace guides a [`Space`]: a state carries how many of its steps have been taken, and keeps only the edges that
//! look like the next one. Steps are matched by process, text, action and changes, so lines may move.

use std::fmt;
use std::ops::ControlFlow;

use crate::check::decide::decide_watching;
use crate::check::job::Job;
use crate::check::replay;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Outcome};
use crate::program::ir::Value;
use crate::report::Verdict;
use crate::report::json::{SavedReport, SavedStep, SavedTrace};
use crate::search::space::{Batch, Event, Fairness, Label, Space};

/// Where a model cannot follow a saved trace, or why the trace cannot be read.
#[derive(Clone, PartialEq, Eq)]
pub struct Departure {
    step: Option<usize>,
    reason: String,
}

impl Departure {
    pub(crate) fn unusable(reason: impl Into<String>) -> Self {
        Self { step: None, reason: reason.into() }
    }

    /// The first step that the model cannot take, counted from 1; 0 if it cannot begin as the trace does. `None` if the
    /// replay could not be tried.
    pub fn step(&self) -> Option<usize> {
        self.step
    }
}

impl fmt::Display for Departure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.step {
            Some(0) => write!(f, "the model departs from the saved trace at its start: {}", self.reason),
            Some(step) => write!(f, "the model departs from the saved trace at step {step}: {}", self.reason),
            None => write!(f, "the saved trace cannot be replayed: {}", self.reason),
        }
    }
}

impl fmt::Debug for Departure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Departure {}

/// The trace of one property in a saved report.
pub(crate) fn load(json: &str, property: &str) -> Result<SavedTrace, Departure> {
    let findings = SavedReport::parse(json).map_err(Departure::unusable)?.properties;
    let traced: Vec<_> = findings.into_iter().filter_map(|finding| Some((finding.name, finding.trace?))).collect();
    let names = traced.iter().map(|(name, _)| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    let missing = || Departure::unusable(format!("it has no trace for `{property}`; it has: {names}"));
    let (_, trace) = traced.into_iter().find(|(name, _)| name == property).ok_or_else(missing)?;
    if trace.loop_start.is_some_and(|start| start > trace.steps.len()) {
        return Err(Departure::unusable("its loop begins after its last step"));
    }
    Ok(trace)
}

/// Decides the job along the saved run alone.
pub(crate) fn follow(job: &Job<'_>, inner: &dyn Semantics, saved: &SavedTrace) -> Result<Outcome, Departure> {
    let guided = Guided { inner, saved };
    let (mut outcome, reached) = decide_watching(job, &guided, &[]);
    if let Some(cut) = reached.cut {
        return Err(Departure::unusable(cut.to_string()));
    }
    let states: Vec<_> = (0..reached.len()).map(|position| guided.split(reached.state(position))).collect();
    let Some(furthest) = states.iter().map(|(_, taken)| *taken).max() else {
        return Err(Departure { step: Some(0), reason: "no initial state has the saved values".to_owned() });
    };
    if let Some(next) = saved.steps.get(furthest) {
        let last = states.iter().filter(|(_, taken)| *taken == furthest);
        let offers: Vec<_> = last.flat_map(|(state, _)| guided.offers(state)).collect();
        if !offers.iter().any(|offer| is_like(offer, next)) {
            return Err(Departure { step: Some(furthest + 1), reason: mismatch(next, &offers) });
        }
    }
    for (question, answer) in &mut outcome.answers {
        // The worst case of one run is not the system's.
        answer.bound = None;
        if !answer.is_witnessed(job.instance.program(), *question) && !matches!(answer.verdict, Verdict::Unknown(_)) {
            *answer = Answer::unknown("the saved run does not settle it");
        }
    }
    outcome.warnings.clear();
    outcome.scope.push(("method", "replay of one saved run".to_owned()));
    Ok(outcome)
}

fn is_same_statement(step: &SavedStep, saved: &SavedStep) -> bool {
    (&step.process, &step.text, &step.action) == (&saved.process, &saved.text, &saved.action)
}

fn is_like(offer: &Offer, saved: &SavedStep) -> bool {
    is_same_statement(&offer.step, saved)
        && offer.step.failure.is_some() == saved.failure.is_some()
        && (changes(&offer.step) == changes(saved) || offer.cell_changes == changes(saved))
}

fn changes(step: &SavedStep) -> Vec<String> {
    let mut changes: Vec<_> =
        step.changes.iter().map(|change| format!("{} = {}", change.variable, change.new)).collect();
    changes.sort();
    changes
}

fn describe(step: &SavedStep) -> String {
    let effect = match changes(step) {
        _ if step.failure.is_some() => "fails".to_owned(),
        changes if changes.is_empty() => "changes no variable".to_owned(),
        changes => format!("gives {}", changes.join(", ")),
    };
    format!("`{}` (line {}), which {effect}", step.text, step.line)
}

fn mismatch(saved: &SavedStep, offers: &[Offer]) -> String {
    let own = offers.iter().map(|offer| &offer.step).filter(|step| step.process == saved.process);
    let own: std::collections::BTreeSet<_> = own.map(describe).collect();
    let own: Vec<_> = own.into_iter().collect();
    let now = if own.is_empty() { "it can take no step".to_owned() } else { format!("it takes {}", own.join(", or ")) };
    format!("in the trace {} takes {}; in the model {now}", saved.process, describe(saved))
}

/// A move that the model can make.
struct Offer {
    /// The move as a trace would show it.
    step: SavedStep,
    /// What [`changes`] gives for a saved step that lists the variables out of scope too.
    cell_changes: Vec<String>,
    /// Its label and target, unless it fails.
    edge: Option<(Label, Vec<u64>)>,
}

/// States are those of `inner`, followed by a word that counts the saved steps taken.
struct Guided<'a> {
    inner: &'a dyn Semantics,
    saved: &'a SavedTrace,
}

impl Guided<'_> {
    fn split<'s>(&self, state: &'s [u64]) -> (&'s [u64], usize) {
        (&state[..self.inner.words()], state[self.inner.words()] as usize)
    }

    /// Whether an edge is the load of a `fetch_update`. A trace may leave that out, and show the call as one step.
    fn begins_update(&self, state: &[u64], label: Label, target: &[u64]) -> bool {
        let Some(actor) = self.inner.move_of(label).map(|id| self.instance().lead(id).actor) else { return false };
        let is_mid_update = |state| self.instance().is_mid_update(&self.inner.cells(state), actor);
        !is_mid_update(state) && is_mid_update(target)
    }

    /// The moves out of a state of `inner`.
    fn offers(&self, state: &[u64]) -> Vec<Offer> {
        let (mut batch, before) = (Batch::default(), self.inner.cells(state));
        self.inner.expand(state, &mut batch);
        let offer = |label, after: &[Value], edge| {
            let step = SavedStep::from(&replay::step(self.instance(), self.inner.move_of(label)?, &before, after));
            let changes = replay::cell_changes(self.instance(), &before, after).into_iter();
            let mut cell_changes: Vec<_> =
                changes.map(|change| format!("{} = {}", change.variable, change.new)).collect();
            cell_changes.sort();
            Some(Offer { step, cell_changes, edge })
        };
        let edges = batch
            .edges(self.inner.words())
            .filter_map(|(_, label, target)| offer(label, &self.inner.cells(target), Some((label, target.to_vec()))));
        let faults = batch.events.iter().filter_map(|(_, event)| {
            let Event::Fault(label) = *event else { return None };
            let mut failing = offer(label, &before, None)?;
            failing.step.failure = Some(String::new());
            Some(failing)
        });
        edges.chain(faults).collect()
    }
}

impl Wrapper for Guided<'_> {
    const OWN_BITS: usize = 64;

    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.inner.initial(&mut |state| {
            let now = replay::snapshot(self.instance(), &self.inner.cells(state)).variables;
            let differs = |(name, value): &(String, String)| {
                let mut saved = self.saved.variables.iter().filter(|saved| saved.name == *name).peekable();
                saved.peek().is_some() && saved.all(|saved| saved.value != *value)
            };
            if now.iter().any(differs) { ControlFlow::Continue(()) } else { visit(&[state, &[0]].concat()) }
        });
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        for (source, (state, taken)) in states.chunks_exact(self.words()).map(|state| self.split(state)).enumerate() {
            let mut all = out.inner();
            self.inner.expand(state, &mut all);
            if out.is_cut() {
                return;
            }
            all.events.iter().for_each(|&(_, event)| out.note(source, event));
            for (_, label, target) in all.edges(self.inner.words()) {
                out.note(source, Event::Enabled(label));
                if self.inner.move_of(label).is_none() {
                    out.push(source, label, &[target, &[taken as u64]].concat());
                }
            }
            let next = if taken + 1 == self.saved.steps.len() {
                self.saved.loop_start.unwrap_or(taken + 1)
            } else {
                taken + 1
            };
            let Some(saved) = self.saved.steps.get(taken) else { continue };
            for mut offer in self.offers(state) {
                let Some((label, target)) = offer.edge.take() else { continue };
                if is_like(&offer, saved) {
                    out.push(source, label, &[&target[..], &[next as u64]].concat());
                }
                if is_same_statement(&offer.step, saved) && self.begins_update(state, label, &target) {
                    out.push(source, label, &[&target[..], &[taken as u64]].concat());
                }
            }
        }
    }

    fn fair_runs(&self) -> Fairness {
        Fairness { known_feasible: true, ..self.inner.fairness() }
    }
}
