//! Real threads as a [`Space`].
//!
//! A state has each thread's class of snapshots, the shared bytes, and the memory model's state. The space learns as it
//! is expanded. If it learns something that changes what a state is, or meets a limit, it raises a flag that stops the
//! search, and from then on gives only the edges that it already knows.

mod machine;
mod moves;
mod state;

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard};

use indexmap::IndexSet;
pub(super) use machine::Machine;
pub(super) use moves::{Edge, Move};
use rustc_hash::FxBuildHasher;
use state::{Debt, Meaning};
pub(super) use state::{Lane, MAX_ROUNDS, State, Status, Turn};

use super::fault::Kind;
use super::learn::{FaultId, Interrupt};
use crate::search::space::{Batch, Demand, Duties, Event, Fairness, Label, PredicateId, Requirement, Space, Truth};
use crate::util::lock;

/// The flags of a state with a step that violates `dangling`, that meets a limit, and that is interrupted.
pub(super) const DANGLING: u32 = 0;
pub(super) const LIMIT: u32 = 1;
pub(super) const INTERRUPTED: u32 = 2;

/// Once a limit is known to be reachable, a search looks for violations among only about this many states.
const STATES_BEFORE_LIMIT: usize = 10_000;

/// The predicates: mutual exclusion, and that some thread is inside a round. That of each thread follows.
pub(super) const EXCLUSIVE: PredicateId = PredicateId(0);
pub(super) const BUSY: PredicateId = PredicateId(1);

pub(super) fn is_inside(thread: usize) -> PredicateId {
    PredicateId(2 + thread)
}

/// The value of a predicate, given each thread's lane.
pub(super) fn holds(predicate: PredicateId, threads: usize, lane: &dyn Fn(usize) -> Lane) -> bool {
    if let Some(thread) = predicate.0.checked_sub(is_inside(0).0) {
        return lane(thread).status() != Status::Resting;
    }
    let (mut counts, mut thread) = ([0; 8], 0);
    while thread < threads {
        counts[lane(thread).status() as usize] += 1;
        thread += 1;
    }
    let [critical, shared] = [counts[Status::Critical as usize], counts[Status::Shared as usize]];
    if predicate == BUSY { counts[Status::Resting as usize] < threads } else { critical == 0 || critical + shared == 1 }
}

/// What expanding a state changes.
pub(super) struct Inner<'c, 'a> {
    pub(super) machine: Machine<'c, 'a>,
    pub(super) labels: IndexSet<Meaning, FxBuildHasher>,
    /// The first reason for which some step was left out.
    pub(super) interrupt: Option<Interrupt>,
    /// The first limit that the search has met, and one that a random walk has.
    limit: Option<FaultId>,
    limit_ahead: Option<FaultId>,
    /// Whether the search has ended, so that states are expanded only to find paths.
    pub(super) is_over: bool,
    /// Whether only runs in which finitely many rounds end count as fair.
    pub(super) counts_stalls_only: bool,
    expanded: usize,
    /// The number of expanded states at which classes are next merged.
    pub(super) next_merge: usize,
}

/// The runs of some real threads.
pub(super) struct Threads<'c, 'a> {
    threads: usize,
    inner: Mutex<Inner<'c, 'a>>,
}

impl<'c, 'a> Threads<'c, 'a> {
    pub(super) fn new(machine: Machine<'c, 'a>, next_merge: usize, limit_ahead: Option<FaultId>) -> Self {
        let (threads, (labels, interrupt, limit, is_over, counts_stalls_only, expanded)) =
            (machine.threads, Default::default());
        let inner =
            Inner { machine, labels, interrupt, limit, limit_ahead, is_over, counts_stalls_only, expanded, next_merge };
        Self { threads, inner: Mutex::new(inner) }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Inner<'c, 'a>> {
        lock(&self.inner)
    }
}

impl Inner<'_, '_> {
    fn interrupt(&mut self, interrupt: Interrupt) {
        if !self.machine.atomics.is_frozen {
            (self.interrupt, self.machine.atomics.is_frozen) = (Some(interrupt), true);
        }
    }

    /// Merges classes each time that the search has doubled, and begins again if that saves enough to pay. It also ends a
    /// search that could only come to a limit.
    fn review(&mut self) -> Result<(), Interrupt> {
        if self.is_over || self.machine.atomics.is_frozen {
            return Ok(());
        }
        if self.limit_ahead.is_some() && self.expanded > STATES_BEFORE_LIMIT {
            (self.limit, self.machine.atomics.is_frozen) = (self.limit_ahead, true);
            return Err(Interrupt::Restart);
        }
        if self.expanded < self.next_merge {
            return Ok(());
        }
        self.next_merge *= 2;
        if self.machine.classes.news == 0 {
            return Ok(());
        }
        let [before, after] = self.machine.classes.merge()?;
        if 4 * after < 3 * before { Err(Interrupt::Restart) } else { Ok(()) }
    }

    /// What the first limit that was met says.
    pub(super) fn limit_message(&self) -> Option<String> {
        self.limit.map(|fault| self.machine.classes.sets.steps.faults[fault as usize].message.clone())
    }

    /// The event of a step that fails.
    pub(super) fn event(&mut self, edge: &Edge) -> Option<Event> {
        Some(match self.machine.classes.sets.steps.faults[edge.fault? as usize].kind {
            Kind::Assertion => Event::Fault(Label(self.labels.insert_full(edge.meaning).0 as u32)),
            Kind::Dangling => Event::Flag(DANGLING),
            Kind::Limit => Event::Flag(LIMIT),
        })
    }

    fn expand(&mut self, (source, words): (usize, &[u64]), edges: &mut Vec<Edge>, out: &mut Batch) {
        let (state, mut is_stuck, mut is_over, mut thread) = (State::from_words(words), true, true, 0);
        edges.clear();
        while thread < self.machine.threads {
            is_over &= self.machine.is_done(state.lane(thread));
            if let Err(interrupt) = self.machine.steps(&state, thread, edges) {
                self.interrupt(interrupt);
                out.note(source, Event::Flag(INTERRUPTED));
                is_stuck = false;
            }
            thread += 1;
        }
        for edge in edges.iter() {
            if edge.races {
                out.note(source, Event::Race);
            }
            let (meaning, target) = (&edge.meaning, &edge.target.0[..words.len()]);
            if let Some(event) = self.event(edge) {
                if event == Event::Flag(LIMIT) {
                    (self.limit, self.machine.atomics.is_frozen) = (self.limit.or(edge.fault), true);
                }
                // A thread that is about to fail is not at rest, so no fair run ends here.
                out.note(source, Event::Enabled(Label(self.labels.insert_full(*meaning).0 as u32)));
                out.note(source, event);
                is_stuck &= meaning.turn == Turn::Spurious;
                continue;
            }
            let moves = target != words;
            if is_stuck && (moves || meaning.turn == Turn::Begins) {
                is_stuck = meaning.turn == Turn::Spurious || meaning.incurs != [None; 2];
            }
            if moves || !matches!(meaning.turn, Turn::Bounded | Turn::Spurious) {
                out.push(source, Label(self.labels.insert_full(*meaning).0 as u32), target);
            }
        }
        if is_stuck && !is_over {
            out.note(source, Event::Deadlock);
        }
    }
}

impl Space for Threads<'_, '_> {
    fn bits(&self) -> usize {
        64 + 32 * self.threads
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&State::first(self.threads).0[..self.words()]);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let (mut inner, mut edges) = (self.lock(), Vec::new());
        inner.expanded += states.len() / self.words();
        if let Err(interrupt) = inner.review() {
            inner.interrupt(interrupt);
            out.note(0, Event::Flag(INTERRUPTED));
        }
        states.chunks_exact(self.words()).enumerate().for_each(|state| inner.expand(state, &mut edges, out));
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let holds = |words| holds(predicate, self.threads, &|thread| Lane::of(words, thread));
        out.extend(
            states.chunks_exact(self.words()).map(|words| if holds(words) { Truth::True } else { Truth::False }),
        );
    }

    /// Each thread has a weak requirement, and each debt one that edges incur.
    fn fairness(&self) -> Fairness {
        let (inner, mut debts) = (self.lock(), IndexSet::<Debt, FxBuildHasher>::default());
        let mut duties = |meaning: &Meaning| {
            let mut number = |debt: Debt| (self.threads + debts.insert_full(debt).0) as u32;
            let own = |is_so: bool| Vec::from_iter(is_so.then_some(meaning.thread as u32));
            let (enables, mut takes) =
                (own(matches!(meaning.turn, Turn::Owed | Turn::Bounded)), own(meaning.turn == Turn::Owed));
            takes.extend(meaning.pays.into_iter().flatten().map(&mut number));
            let round_end = (meaning.ends_round && inner.counts_stalls_only).then_some(Debt::RoundEnd);
            Duties {
                enables,
                takes,
                incurs: meaning.incurs.into_iter().chain([round_end]).flatten().map(number).collect(),
            }
        };
        let duties = inner.labels.iter().map(&mut duties).collect();
        let requirement =
            |number| Requirement { strong: number >= self.threads, demand: Demand::Enabled, served: None };
        let requirements = (0..self.threads + debts.len()).map(requirement).collect();
        Fairness { requirements, duties, idling: true, known_feasible: true, ..Fairness::default() }
    }

    fn heap_bytes(&self) -> usize {
        self.lock().machine.heap_bytes()
    }
}
