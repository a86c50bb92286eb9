//! Remembers what an actor's steps do, since the rules of weak memory are costly and many states ask the same of them.
//!
//! The edges that an actor has in a state depend only on the memory, the cells that its steps may access, and the
//! liveness summary of each other actor. Those make the key. An edge is kept as the bits that it flips, so it fits every
//! state with that key. Each thread has a cache of its own, which forgets everything when it is full. The loops avoid
//! iterators, which are slow in unoptimised builds.

use super::context::Context;
use crate::memory::Model;
use crate::program::analysis::footprint::Footprint;
use crate::program::instance::{Actor, ActorId, CellId, Instance, MoveId};
use crate::program::ir::{Value, VarId};
use crate::search::space::{Batch, Event, Label};
use crate::util::intern::Interner;

/// Effects with more edges and events than this are worked out anew each time.
const MAX_ENTRIES: usize = 256;

/// What an actor's steps say about a state as a whole.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flags {
    /// Whether a step that sees the newest values changes the cells, or fails.
    pub(super) moves: bool,
    pub(super) races: bool,
}

/// What matters of a state to one actor at one location, and of that actor to the others.
pub(super) struct Masks {
    /// The bits of the cells that its steps may access.
    seen: Box<[u64]>,
    /// A state in which it is at the first location that looks the same to others, and all else is 0.
    blurred: Box<[u64]>,
}

/// The flags of one actor in one state, and where its edges and events end in the cache's lists.
#[derive(Clone, Copy, Default)]
struct Effect {
    flags: Flags,
    edges: u32,
    events: u32,
}

/// The successor cache of one thread.
#[derive(Default)]
pub(super) struct Cache {
    keys: Interner<u64>,
    /// The effect for each key's number.
    effects: Vec<Effect>,
    /// For each edge: its label, and the bits that it flips in each word.
    edges: Vec<u64>,
    events: Vec<Event>,
    /// The location of each actor in the state surveyed.
    locations: Vec<usize>,
    /// That state with each actor blurred.
    blurred: Vec<u64>,
    /// The cells that one actor sees laid over `blurred`, then the numbers of the memory and the actor.
    key: Vec<u64>,
}

impl Cache {
    /// Points the cache at a state. `masks` has those of each actor at each location.
    pub(super) fn survey(&mut self, instance: &Instance, masks: &[Vec<Masks>], state: &[u64]) {
        self.locations.clear();
        self.blurred.clear();
        self.blurred.resize(state.len() - 1, 0);
        self.key.resize(state.len(), 0);
        let blurred = self.blurred.as_mut_slice();
        for (actor, masks) in instance.actors.iter().zip(masks) {
            let at = instance.layout.get(state, actor.control) as usize;
            self.locations.push(at);
            let (own, mut word) = (&*masks[at].blurred, 0);
            while word < own.len() {
                blurred[word] |= own[word];
                word += 1;
            }
        }
    }

    /// Adds an actor's edges and events in the state surveyed. Where they are not known, `work_out` adds them.
    pub(super) fn expand(
        &mut self,
        masks: &[Vec<Masks>],
        (source, state): (usize, &[u64]),
        actor: ActorId,
        out: &mut Batch,
        work_out: impl FnOnce(&mut Batch) -> Flags,
    ) -> Flags {
        let (seen, blurred) = (&*masks[actor.0][self.locations[actor.0]].seen, self.blurred.as_slice());
        let (key, mut word) = (self.key.as_mut_slice(), 0);
        while word < seen.len() {
            key[word] = state[word] & seen[word] | blurred[word] & !seen[word];
            word += 1;
        }
        key[word] = state[word] | (actor.0 as u64) << 32;
        if let Some(number) = self.keys.find(key) {
            return self.apply(number as usize, source, state, out);
        }
        let (edges, events) = (out.labels.len(), out.events.len());
        let flags = work_out(out);
        if (out.labels.len() - edges) + (out.events.len() - events) <= MAX_ENTRIES && out.cut().is_none() {
            self.keys.intern(&self.key);
            for (label, target) in
                out.labels[edges..].iter().zip(out.targets[edges * state.len()..].chunks(state.len()))
            {
                self.edges.push(label.0.into());
                self.edges.extend(state.iter().zip(target).map(|(before, after)| before ^ after));
            }
            self.events.extend(out.events[events..].iter().map(|&(_, event)| event));
            self.effects.push(Effect { flags, edges: self.edges.len() as u32, events: self.events.len() as u32 });
        }
        flags
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let lists = self.effects.capacity() * size_of::<Effect>() + self.events.capacity() * size_of::<Event>();
        self.keys.heap_bytes() + self.edges.capacity() * 8 + lists
    }

    fn apply(&self, number: usize, source: usize, state: &[u64], out: &mut Batch) -> Flags {
        let (before, effect) =
            (if number == 0 { Effect::default() } else { self.effects[number - 1] }, self.effects[number]);
        let (edges, words, mut at) = (&self.edges[..effect.edges as usize], state.len(), before.edges as usize);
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
        for &event in &self.events[before.events as usize..effect.events as usize] {
            out.note(source, event);
        }
        effect.flags
    }
}

/// The masks of each actor at each of its locations.
pub(super) fn masks<M: Model>(context: &Context<'_, M>) -> Vec<Vec<Masks>> {
    let (instance, reductions) = (context.setup.instance, context.reductions);
    let layout = &instance.layout;
    let of_actor = |(id, actor): (ActorId, &Actor)| {
        let (locations, summaries) = (&reductions.locations[actor.process.0], &context.summaries[id.0]);
        let accessed: Vec<Vec<_>> = actor
            .moves_from
            .iter()
            .map(|moves| moves.iter().flat_map(|&id| accessed(instance, id)).collect())
            .collect();
        let counters_dead = |at: usize| {
            locations[at].dead.iter().filter(|var| reductions.counters.iter().any(|counter| counter.vars.contains(var)))
        };
        let at_location = |at: usize| {
            let (mut seen, mut blurred) = (vec![0; layout.words()], vec![0; layout.words()]);
            let merged = context.setup.flow(id).reached(at, |edge| locations[edge.to].is_local);
            let by_steps =
                (0..locations.len()).filter(|&other| merged[other]).flat_map(|other| accessed[other].iter().copied());
            let renumbered =
                layout.stamps.iter().copied().chain(reductions.counters.iter().flat_map(|counter| counter.cells()));
            for cell in by_steps.chain(renumbered).chain([actor.control]) {
                let cell = &layout.cells[cell.0];
                (cell.offset..cell.offset + cell.width).for_each(|bit| seen[bit / 64] |= 1 << (bit % 64));
            }
            let is_alike =
                |&other: &usize| summaries[other] == summaries[at] && counters_dead(other).eq(counters_dead(at));
            layout.set(&mut blurred, actor.control, (0..at).find(is_alike).unwrap_or(at) as Value);
            Masks { seen: seen.into(), blurred: blurred.into() }
        };
        (0..locations.len()).map(at_location).collect()
    };
    instance.actor_ids().zip(&instance.actors).map(of_actor).collect()
}

/// The cells that a move may read or write, apart from those that are renumbered. Any own cell may be cleared.
fn accessed(instance: &Instance, id: MoveId) -> impl Iterator<Item = CellId> {
    instance.moves[id.0].parts.iter().flat_map(|part| {
        let Footprint { reads, writes, watches, .. } = Footprint::of_step(instance, part.actor, instance.step_of(part));
        let owner = Some(instance.actors[part.actor.0].process);
        let vars = (0..).map(VarId).zip(&instance.program().vars).filter(move |(_, var)| var.owner == owner);
        let own = vars.flat_map(|(var, _)| instance.own_cells(part.actor, var));
        let actors = watches.into_iter().map(|(actor, _)| actor).chain([part.actor]);
        reads.into_iter().chain(writes).chain(own).chain(actors.map(|actor| instance.actors[actor.0].control))
    })
}
