//! The data by which a spin loop in real code is recognised and followed. `wait` has the rules that use it.

use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::event::{Event, Operation};
use super::matcher::Matcher;
use crate::program::ir::Value;
use crate::sync::hook::{Reply, Site};

/// The accesses for which a loop is followed where its line has been seen to spin on the same value before.
const SHALLOW_PROBE: usize = 1 << 11;

/// Takes the place of [`SHALLOW_PROBE`] in a loop that sleeps or computes between its accesses.
const SLOW_PROBE: usize = 1 << 6;

/// A call that real code is making.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub(super) site: Site,
    /// The address of the atomic or cell; 0 for a fence or `critical`.
    pub(super) address: usize,
    /// What the call would do if it found this value.
    pub(super) operation: &'a dyn Fn(Value) -> Operation,
}

/// A call that was made under loom and changed no atomic.
pub(super) struct Visit {
    pub(super) site: Site,
    pub(super) address: usize,
    pub(super) operation: Operation,
    /// The number of the process's local state in the model after the call.
    pub(super) local_state: u32,
    /// The atomic, and the position in its history of the write that the call read or made.
    pub(super) write: Option<(usize, usize)>,
    pub(super) reply: Reply,
    pub(super) is_spurious: bool,
    /// What the model was told of the call.
    pub(super) events: Vec<Event>,
}

impl Visit {
    /// Whether an attempt is this call again.
    pub(super) fn matches(&self, attempt: &Attempt<'_>) -> bool {
        self.address == attempt.address
            && (std::ptr::eq(self.site, attempt.site) || self.site == attempt.site)
            && self.operation == (attempt.operation)(self.reply.value)
    }
}

/// A thread's calls since it last changed a value, was woken or retried.
#[derive(Default)]
pub(super) struct IdleRun {
    pub(super) visits: Vec<Visit>,
    /// The writes that were read in the iteration before the last retry.
    pub(super) retried: Vec<(usize, usize)>,
}

impl IdleRun {
    /// Adds a visit. One that wrote back the value it found does not make the thread's earlier reads out of date.
    pub(super) fn push(&mut self, visit: Visit) {
        if let Some((atomic, position)) = visit.write.filter(|_| visit.operation.writes() && !visit.is_spurious) {
            let overwritten = self.visits.iter_mut().filter(|earlier| earlier.write == Some((atomic, position - 1)));
            overwritten.for_each(|earlier| earlier.write = visit.write);
        }
        self.visits.push(visit);
    }

    /// The writes that the visits from `start` on have read.
    pub(super) fn writes(&self, start: usize) -> Vec<(usize, usize)> {
        self.visits[start..].iter().filter_map(|visit| visit.write).collect()
    }
}

/// A run of one thread alone, unseen by loom, in which each call gets the reply of the visit that it repeats.
pub(super) struct Probe {
    /// The number of the thread's history, which decides how the probe ends.
    pub(super) history: u32,
    /// Whether the memory model lets each visit's reply come again.
    pub(super) repeatable: Vec<bool>,
    /// The visits that have been repeated, beginning with the head of the loop.
    pub(super) repeated: Vec<usize>,
    /// The steps of the matcher so far, each as its source, its visit and its target. They spare it nearly all work.
    pub(super) transitions: Vec<(Matcher, usize, Matcher)>,
    pub(super) accesses: usize,
    pub(super) max_accesses: usize,
    /// Whether the thread then waits for a change and goes on, in place of ending.
    pub(super) resumes: bool,
    pub(super) started: Instant,
}

impl Probe {
    /// Whether the code is too slow to be followed further. Every probe gets its first accesses however slow it is.
    pub(super) fn is_slow(&self) -> bool {
        let allowed = Duration::from_millis(500) + Duration::from_micros(5 * self.accesses as u64);
        self.accesses >= SHALLOW_PROBE && self.started.elapsed() > allowed
    }
}

/// How a probe ended.
#[derive(Clone)]
pub(super) enum Outcome {
    /// The code did something else in the end.
    Leaves,
    /// The code kept repeating these visits. A wait that resumes is followed for `accesses`.
    Endless { repeated: Vec<usize>, accesses: usize },
}

/// What the probes of all executions have shown.
///
/// An outcome is kept for the thread's whole history: every reply that it has had. Deterministic code is in the same
/// state after the same history, so no outcome is ever applied to a state other than the one that was probed.
#[derive(Default)]
pub(super) struct SpinCache {
    /// The number of each history, by that of its prefix and its last fact. The empty history is 0.
    histories: FxHashMap<(u32, Value), u32>,
    pub(super) outcomes: FxHashMap<u32, Outcome>,
    /// The lines, and the lines with a thread and a value, at which a probe has been endless. They only set depths.
    endless_sites: FxHashSet<Site>,
    endless_reads: FxHashSet<(Site, usize, Value)>,
    /// The depth that takes the place of [`SHALLOW_PROBE`] at each line whose loop was slow or was left late.
    depths: FxHashMap<Site, usize>,
}

impl SpinCache {
    /// The number of a history with one more fact.
    pub(super) fn extended(&mut self, history: u32, fact: Value) -> u32 {
        let next = self.histories.len() as u32 + 1;
        *self.histories.entry((history, fact)).or_insert(next)
    }

    /// The accesses for which to follow a thread's loop from this head. The first probe of a line goes the deepest.
    pub(super) fn depth(&self, head: &Visit, thread: usize, max_spins: usize) -> usize {
        let shallow = self.shallow_depth(head.site, max_spins);
        if shallow == SLOW_PROBE || self.endless_reads.contains(&(head.site, thread, head.reply.value)) {
            shallow
        } else if head.is_spurious || self.endless_sites.contains(head.site) {
            shallow.max(max_spins / 8)
        } else {
            shallow.max(max_spins)
        }
    }

    fn shallow_depth(&self, site: Site, max_spins: usize) -> usize {
        self.depths.get(site).copied().unwrap_or(SHALLOW_PROBE.min(max_spins))
    }

    /// Records that the code left its loop.
    pub(super) fn record_exit(&mut self, head: &Visit, probe: &Probe) {
        if probe.accesses > SHALLOW_PROBE {
            let depth = self.depths.entry(head.site).or_default();
            *depth = (2 * probe.accesses).max(*depth);
        }
        self.outcomes.insert(probe.history, Outcome::Leaves);
    }

    /// Records that the code was still in its loop when the probe ended.
    pub(super) fn record_endless(&mut self, head: &Visit, thread: usize, probe: &Probe, max_spins: usize) {
        if probe.accesses < probe.max_accesses {
            self.depths.entry(head.site).or_insert(SLOW_PROBE);
        }
        self.endless_sites.extend((!head.is_spurious).then_some(head.site));
        self.endless_reads.insert((head.site, thread, head.reply.value));
        let accesses = self.shallow_depth(head.site, max_spins);
        self.outcomes.insert(probe.history, Outcome::Endless { repeated: probe.repeated.clone(), accesses });
    }

    /// What a report says of the probes.
    pub(super) fn scope(&self, max_spins: usize) -> Option<String> {
        let least = self.endless_reads.iter().map(|&(site, ..)| self.shallow_depth(site, max_spins)).min()?;
        Some(match least {
            SLOW_PROBE => {
                format!("a loop counts as endless after {least} or more accesses that change nothing, as one is slow")
            }
            _ if least >= max_spins => format!("a loop counts as endless after {least} accesses that change nothing"),
            _ => format!(
                "a loop counts as endless after {max_spins} accesses that change nothing, or after {least} where its \
                 line has spun before"
            ),
        })
    }

    pub(super) fn heap_bytes(&self) -> usize {
        2 * (self.histories.capacity() * size_of::<((u32, Value), u32)>()
            + self.outcomes.capacity() * size_of::<(u32, Outcome)>())
    }
}
