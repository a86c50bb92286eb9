//! Remembers what an actor's steps do, since the rules of weak memory are costly and many states ask the same of them.
//!
//! The edges that an actor has in a state depend only on the memory, the cells that its steps may access, and the
//! outlook of each other actor. Those make the key. An edge is kept as the bits that it flips, so it fits every state
//! with that key. The table is a cache: it forgets when it is full. The loops avoid iterators, which are slow in
//! unoptimised builds.

use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxBuildHasher;

use super::plan::Plan;
use crate::program::analysis::footprint::Footprint;
use crate::program::instance::{ActorId, CellId, Instance, MoveId};
use crate::program::ir::Value;
use crate::search::space::{Batch, Event, Label};
use crate::util::intern::Interner;
use crate::util::lock;

const SHARDS: usize = 16;

/// The most bytes that it takes, where no memory limit asks for less.
const MOST_BYTES: usize = 128 << 20;

/// Effects with more edges and events are worked out anew each time.
const MOST_ENTRIES: usize = 256;

/// What an actor's steps say about a state as a whole.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Signs {
    /// One that sees the newest values changes the cells, or fails.
    pub(super) moves: bool,
    pub(super) races: bool,
}

/// What matters of a state to one actor at one location, and of that actor to the others.
struct Site {
    /// The bits of the cells that its steps may access.
    seen: Box<[u64]>,
    /// A state in which it is at the first location that has the same outlook, and all else is 0.
    blurred: Box<[u64]>,
}

/// The edges and events of one actor in one state.
struct Effect {
    signs: Signs,
    /// For each edge: its label, and the bits that it flips in each word.
    edges: Box<[u64]>,
    events: Box<[Event]>,
}

#[derive(Default)]
struct Shard {
    keys: Interner<u64>,
    /// By the key's number.
    effects: Vec<Effect>,
    bytes: usize,
}

/// The cache of one space, which threads share.
pub(super) struct Recall {
    /// By actor and location.
    sites: Vec<Vec<Site>>,
    shards: [Mutex<Shard>; SHARDS],
    most_bytes: usize,
    /// A tally: nothing is published through it.
    bytes: AtomicUsize,
}

/// A state, as each of its actors sees it.
#[derive(Default)]
pub(super) struct Keys {
    /// By actor.
    locations: Vec<usize>,
    /// A state with each actor at the first location that has its outlook, and all else 0.
    blurred: Vec<u64>,
    /// The cells that one actor sees laid over `blurred`, then the memory's number, then the actor's.
    key: Vec<u64>,
}

impl Recall {
    pub(super) fn new(plan: &Plan<'_>, memory_limit: Option<usize>) -> Self {
        let sites = |actor: ActorId| (0..plan.outlooks[actor.0].len()).map(|at| Site::new(plan, actor, at)).collect();
        Self {
            sites: plan.instance.actor_ids().map(sites).collect(),
            shards: Default::default(),
            most_bytes: memory_limit.map_or(MOST_BYTES, |limit| MOST_BYTES.min(limit / 8)),
            bytes: AtomicUsize::new(0),
        }
    }

    /// Points `keys` at a state.
    pub(super) fn survey(&self, instance: &Instance, state: &[u64], keys: &mut Keys) {
        keys.locations.clear();
        keys.blurred.clear();
        keys.blurred.resize(state.len() - 1, 0);
        keys.key.resize(state.len() + 1, 0);
        let blurred = keys.blurred.as_mut_slice();
        for (actor, sites) in instance.actors.iter().zip(&self.sites) {
            let at = instance.layout.get(state, actor.control) as usize;
            keys.locations.push(at);
            let (own, mut word) = (&*sites[at].blurred, 0);
            while word < own.len() {
                blurred[word] |= own[word];
                word += 1;
            }
        }
    }

    /// Adds an actor's edges and events in the state surveyed. Where they are not known, `work_out` adds them.
    pub(super) fn expand(
        &self,
        (source, state): (usize, &[u64]),
        keys: &mut Keys,
        actor: ActorId,
        out: &mut Batch,
        work_out: impl FnOnce(&mut Batch) -> Signs,
    ) -> Signs {
        let (seen, blurred) = (&*self.sites[actor.0][keys.locations[actor.0]].seen, keys.blurred.as_slice());
        let (key, mut word) = (keys.key.as_mut_slice(), 0);
        while word < seen.len() {
            key[word] = state[word] & seen[word] | blurred[word] & !seen[word];
            word += 1;
        }
        (key[word], key[word + 1]) = (state[word], actor.0 as u64);
        let shard = (FxBuildHasher.hash_one(&*key) >> 32) as usize % SHARDS;
        if let Some(effect) = lock(&self.shards[shard]).effect(key) {
            return effect.apply(source, state, out);
        }
        let (edges, events) = (out.labels.len(), out.events.len());
        let signs = work_out(out);
        if (out.labels.len() - edges) + (out.events.len() - events) <= MOST_ENTRIES && out.cut().is_none() {
            self.keep(shard, key, Effect::of(state, out, (edges, events), signs));
        }
        signs
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    fn keep(&self, shard: usize, key: &[u64], effect: Effect) {
        let mut shard = lock(&self.shards[shard]);
        // Vectors and tables may be half empty.
        let entry = 2 * (size_of::<Effect>() + size_of_val(key) + 16);
        let bytes = entry + size_of_val(&*effect.edges) + size_of_val(&*effect.events) + 32;
        if shard.bytes + bytes > self.most_bytes / SHARDS {
            self.bytes.fetch_sub(std::mem::take(&mut *shard).bytes, Ordering::Relaxed);
        } else if shard.keys.intern(key) as usize == shard.effects.len() {
            shard.effects.push(effect);
            shard.bytes += bytes;
            self.bytes.fetch_add(bytes, Ordering::Relaxed);
        }
    }
}

impl Shard {
    fn effect(&self, key: &[u64]) -> Option<&Effect> {
        Some(&self.effects[self.keys.find(key)? as usize])
    }
}

impl Site {
    fn new(plan: &Plan<'_>, actor: ActorId, at: usize) -> Self {
        let (instance, outlooks) = (plan.instance, &plan.outlooks[actor.0]);
        let (layout, control) = (&instance.layout, instance.actors[actor.0].control);
        let (mut seen, mut blurred) = (vec![0; layout.words()], vec![0; layout.words()]);
        let accessed = instance.actors[actor.0].moves_from[at].iter().flat_map(|&id| accessed(instance, id));
        for cell in accessed.chain([control]).chain(layout.stamps.iter().copied()) {
            let cell = &layout.cells[cell.0];
            (cell.offset..cell.offset + cell.width).for_each(|bit| seen[bit / 64] |= 1 << (bit % 64));
        }
        let alike = outlooks.iter().position(|outlook| *outlook == outlooks[at]).unwrap_or(at);
        layout.set(&mut blurred, control, alike as Value);
        Self { seen: seen.into(), blurred: blurred.into() }
    }
}

/// The cells that a move may read or write, apart from stamps.
fn accessed(instance: &Instance, id: MoveId) -> impl Iterator<Item = CellId> {
    instance.moves[id.0].parts.iter().flat_map(|part| {
        let Footprint { reads, writes, watches, .. } = Footprint::of_step(instance, part.actor, instance.step_of(part));
        let actors = watches.into_iter().map(|(actor, _)| actor).chain([part.actor]);
        reads.into_iter().chain(writes).chain(actors.map(|actor| instance.actors[actor.0].control))
    })
}

impl Effect {
    /// What a batch has of one state, from these positions on.
    fn of(state: &[u64], out: &Batch, (edges, events): (usize, usize), signs: Signs) -> Self {
        let mut flips = Vec::with_capacity((out.labels.len() - edges) * (1 + state.len()));
        for (label, target) in out.labels[edges..].iter().zip(out.targets[edges * state.len()..].chunks(state.len())) {
            flips.push(label.0.into());
            flips.extend(state.iter().zip(target).map(|(before, after)| before ^ after));
        }
        Self { signs, edges: flips.into(), events: out.events[events..].iter().map(|&(_, event)| event).collect() }
    }

    fn apply(&self, source: usize, state: &[u64], out: &mut Batch) -> Signs {
        let (edges, words, mut at) = (&*self.edges, state.len(), 0);
        while at < edges.len() && out.make_room(1, words) {
            out.labels.push(Label(edges[at] as u32));
            out.sources.push(source as u32);
            let mut word = 0;
            while word < words {
                out.targets.push(state[word] ^ edges[at + 1 + word]);
                word += 1;
            }
            at += 1 + words;
        }
        for &event in &*self.events {
            out.note(source, event);
        }
        self.signs
    }
}
