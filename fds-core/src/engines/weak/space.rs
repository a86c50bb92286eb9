//! An instance under weak memory, as a [`Space`].
//!
//! A state is the packed cells, which hold the newest values, and in a word of its own the number of its memory.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use super::cache::{self, Cache, Masks};
use super::context::{Context, Finding, Findings};
use super::expansion::Expansion;
use super::labels::Labels;
use super::machine::Machine;
use super::reductions::Level;
use super::symmetry::Renamer;
use crate::check::concrete::Concrete;
use crate::check::hang::with_hangs;
use crate::check::job::Job;
use crate::check::replay::Run;
use crate::check::semantics::Semantics;
use crate::decide::Outcome;
use crate::memory::{MemoryId, Model, Observation, Table};
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::report::Trace;
use crate::search::StopReason;
use crate::search::space::{Batch, Event, Fairness, Label, Path, PredicateId, Space, Truth};
use crate::util::lock;

/// The states that are expanded without a cache, which costs a tiny search more than it saves.
const UNCACHED_STATES: usize = 256;

/// The most bytes that the caches take together, where no memory limit asks for less.
const MAX_CACHE_BYTES: usize = 256 << 20;

/// The runs of an instance that one form of the memory model allows.
pub(super) struct Weak<'a, M: Model> {
    pub(super) context: &'a Context<'a, M>,
    /// The interleavings, which evaluate the predicates and say what is owed to steps.
    concrete: Concrete<'a>,
    pub(super) memories: Table,
    pub(super) labels: Labels,
    pub(super) findings: Findings,
    pub(super) renamer: Renamer,
    /// The working memory of the threads that are not expanding states at the moment.
    idle: Mutex<Vec<(Expansion<'a, M>, Cache)>>,
    /// The masks for the caches. They are made once `expanded` shows that the search is not tiny.
    pub(super) masks: OnceLock<Vec<Vec<Masks>>>,
    /// These two only count. Nothing is published through them.
    expanded: AtomicUsize,
    cache_bytes: AtomicUsize,
    max_cache_bytes: usize,
    /// What [`Setup::may_lag`](super::setup::Setup::may_lag) gives. Only the abstraction needs it.
    may_lag: Vec<bool>,
}

impl<'a, M: Model> Weak<'a, M> {
    pub(super) fn new(context: &'a Context<'a, M>, memory_limit: Option<usize>) -> Self {
        let (setup, instance) = (context.setup, context.setup.instance);
        let (memories, findings, renamer, idle, masks, expanded, cache_bytes) = Default::default();
        Self {
            context,
            concrete: Concrete::new(instance),
            labels: Labels::new(instance.moves.len()),
            max_cache_bytes: memory_limit.map_or(MAX_CACHE_BYTES, |limit| MAX_CACHE_BYTES.min(limit / 8)),
            memories,
            findings,
            renamer,
            idle,
            masks,
            expanded,
            cache_bytes,
            may_lag: if M::IS_FAIR_BY_VALUE { setup.may_lag() } else { Vec::new() },
        }
    }

    /// Hands over this space with its hangs marked. A search that a finding has ended says nothing.
    pub(super) fn with_hangs(&self, job: &Job<'_>, work: impl FnOnce(&dyn Semantics) -> Outcome) -> Outcome {
        let outcome = with_hangs(job, self, |label| matches!(self.labels.move_of(label), Some((_, false))), work);
        if self.findings.is_over() {
            Outcome { states: outcome.states, ..job.refuse("the search rested on an assumption that turned out false") }
        } else {
            outcome
        }
    }

    pub(super) fn memory_of(&self, state: &[u64]) -> MemoryId {
        state[self.context.setup.instance.layout.words()] as MemoryId
    }

    /// Takes note of a finding. The old values of an atomic that only read-modify-writes use are of no interest.
    pub(super) fn report(&self, finding: Finding) {
        if !matches!(finding, Finding::Memory(Observation::NewValue { atomic, .. }) if !self.may_lag[atomic]) {
            self.findings.add(finding);
        }
    }

    /// Packs the reduced state that stands for the real one that a machine has reached.
    pub(super) fn pack_real(&self, machine: &mut Machine<'_, M>) -> Vec<u64> {
        let mut bytes = Vec::new();
        machine.reduce_real_state();
        machine.encode(&mut bytes);
        let mut words = self.context.setup.instance.layout.pack(&machine.path.cells.state);
        words.push(self.memories.number(&bytes).into());
        words
    }

    /// The masks for expanding this many more states with a cache, if that pays by now.
    fn masks(&self, states: usize) -> Option<&[Vec<Masks>]> {
        let pays =
            self.masks.get().is_some() || self.expanded.fetch_add(states, Ordering::Relaxed) + states > UNCACHED_STATES;
        pays.then(|| self.masks.get_or_init(|| cache::masks(self.context)).as_slice())
    }

    /// Counts a cache that has grown from this size, and empties it if the caches are full.
    fn account(&self, cache: &mut Cache, before: usize) {
        let grown = cache.heap_bytes() - before;
        if self.cache_bytes.fetch_add(grown, Ordering::Relaxed) + grown > self.max_cache_bytes {
            let emptied = std::mem::take(cache);
            self.cache_bytes.fetch_sub(emptied.heap_bytes() - cache.heap_bytes(), Ordering::Relaxed);
        }
    }
}

impl<M: Model> Space for Weak<'_, M> {
    fn bits(&self) -> usize {
        self.context.setup.instance.layout.words() * 64 + MemoryId::BITS as usize
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut machine = Machine::new(self.context, true);
        let _ = self.instance().each_initial(&mut |cells| {
            machine.begin(cells);
            visit(&self.pack_real(&mut machine))
        });
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let (instance, masks) = (self.instance(), self.masks(states.len() / self.words()));
        let idle = lock(&self.idle).pop();
        let (mut expansion, mut cache) = idle.unwrap_or_else(|| (Expansion::new(self), Cache::default()));
        let cache_bytes = cache.heap_bytes();
        for (source, state) in states.chunks_exact(self.words()).enumerate() {
            if out.is_cut() || (self.findings.is_over() && out.stop(StopReason::Violation)) {
                break;
            }
            if let Some(masks) = masks {
                cache.survey(instance, masks, state);
            }
            let (mut moves, mut races) = (false, false);
            for actor in instance.actor_ids() {
                let mut work_out = |out: &mut Batch| expansion.expand(self, (source, state), actor, out);
                let flags = match masks {
                    Some(masks) => cache.expand(masks, (source, state), actor, out, work_out),
                    None => work_out(out),
                };
                (moves, races) = (moves | flags.moves, races | flags.races);
            }
            if !moves && !instance.all_done(&self.cells(state)) {
                out.note(source, Event::Deadlock);
            }
            if races {
                out.note(source, Event::Race);
            }
        }
        self.account(&mut cache, cache_bytes);
        lock(&self.idle).push((expansion, cache));
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let mut cells = Vec::with_capacity(states.len());
        for words in states.chunks_exact(self.words()) {
            cells.extend_from_slice(&words[..words.len() - 1]);
        }
        self.concrete.test(predicate, &cells, out);
    }

    fn fairness(&self) -> Fairness {
        self.labels.fairness(self.context, self.concrete.fairness())
    }

    fn heap_bytes(&self) -> usize {
        self.memories.heap_bytes() + self.renamer.heap_bytes() + self.cache_bytes.load(Ordering::Relaxed)
    }
}

impl<M: Model> Semantics for Weak<'_, M> {
    fn move_of(&self, label: Label) -> Option<MoveId> {
        self.labels.move_of(label).map(|(id, _)| id)
    }

    fn cells(&self, state: &[u64]) -> Vec<Value> {
        self.instance().layout.unpack(state)
    }

    /// A fully reduced space leaves steps out, so its trace is only a sketch. `confirm.rs` replaces it by a real one.
    fn trace(&self, path: &Path) -> Result<Trace, String> {
        match self.context.reductions.level {
            _ if self.findings.is_over() => Err("the search has to begin again".to_owned()),
            Level::Full { .. } => Ok(Run::along(self, path).trace(self.instance(), None)),
            Level::None | Level::Stepwise => super::replay::trace(self, path),
        }
    }

    fn instance(&self) -> &Instance {
        self.context.setup.instance
    }
}
