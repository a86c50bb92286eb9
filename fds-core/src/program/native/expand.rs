//! Expands and tests batches of states with native code, move by move.
//!
//! Each state's edges come out in the interpreter's order, whatever else is in the batch.

use std::cell::Cell;

use super::field::Field;
use super::packed::{Packed, Wide};
use super::plan::{Context, Kernels};
use super::run::Run;
use super::sort::Buckets;
use super::take::{Buffers, MoveRunner};
use super::{Code, audit};
use crate::program::instance::Actor;
use crate::program::interp::Interpreter;
use crate::search::front;
use crate::search::space::{Batch, Event, PredicateId, Truth};

/// Working memory, kept between batches.
#[derive(Default)]
struct Scratch {
    buckets: Buckets,
    witnesses: Vec<u32>,
    has_edge: Vec<bool>,
    truths: Vec<Truth>,
    buffers: Buffers,
}

thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });

fn with_scratch(work: impl FnOnce(&mut Scratch)) {
    let mut scratch = SCRATCH.take().unwrap_or_default();
    work(&mut scratch);
    SCRATCH.set(Some(scratch));
}

impl Kernels<'_> {
    /// Adds the edges and events of some states, as [`Space::expand`](crate::search::space::Space::expand) does.
    pub(crate) fn expand(&self, states: &[u64], out: &mut Batch) {
        with_scratch(|scratch| match self.native.words {
            1 => self.expand_as::<u64>(states, scratch, out),
            2 => self.expand_as::<u128>(states, scratch, out),
            _ => self.expand_as::<Wide>(states, scratch, out),
        });
        if audit::is_on() {
            audit::expansion(self.instance, states, out);
        }
    }

    /// Tests a predicate, as [`Space::test`](crate::search::space::Space::test) does. If the predicate has no kernel,
    /// it does nothing and returns false.
    pub(crate) fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) -> bool {
        let Some((Code::Kernel(kernel, vector), context)) = &self.predicates[predicate.0] else { return false };
        let kernel = self.simd.and(*vector).unwrap_or(*kernel);
        let words = self.instance.layout.words();
        with_scratch(|Scratch { truths, buffers: Buffers { bailed, .. }, .. }| {
            let truths = front(truths, states.len() / words);
            kernel(&mut Run { truths, ..self.run(context, states, &[], bailed) });
            let mut interpreter = Interpreter::new(self.instance);
            for position in bailed.drain(..).map(|position| position as usize) {
                truths[position] = interpreter.test(predicate, &states[position * words..][..words]);
            }
            if audit::is_on() {
                audit::truths(self.instance, predicate, states, truths);
            }
            out.extend_from_slice(truths);
        });
        true
    }

    fn expand_as<S: Packed>(&self, states: &[u64], scratch: &mut Scratch, out: &mut Batch) {
        let (instance, words) = (self.instance, self.instance.layout.words());
        let len = states.len() / words;
        let Scratch { buckets, witnesses, has_edge, buffers, .. } = scratch;
        let interpreter = Interpreter::new(instance);
        let mut runner = MoveRunner { plan: self, words, states, buffers, interpreter, may_idle: false };
        for actor in &instance.actors {
            let (control, locations) = (self.control(actor), actor.moves_from.len());
            let step = Buckets::capacity(locations);
            for first in (0..len).step_by(step) {
                let (sorted, spans) = buckets.sort(states, words, first..len.min(first + step), control, locations);
                let mut location = 0;
                while location < locations {
                    let [start, end] = spans[location];
                    if start < end {
                        for &id in &actor.moves_from[location] {
                            runner.take::<S>(id, &sorted[start as usize..end as usize], out);
                        }
                    }
                    location += 1;
                }
            }
        }
        if runner.may_idle || !all_have_edges(front(has_edge, len), &out.sources) {
            self.note_deadlocks::<S>(states, front(witnesses, len), out);
        }
    }

    /// Looks at one edge of each state, which nearly always shows that it is no deadlock; else at all the edges.
    #[inline(never)]
    fn note_deadlocks<S: Packed>(&self, states: &[u64], witnesses: &mut [u32], out: &mut Batch) {
        let words = if S::WORDS == 0 { self.instance.layout.words() } else { S::WORDS };
        let (sources, labels, targets) = (out.sources.as_slice(), out.labels.as_slice(), out.targets.as_slice());
        let (ends_deadlock, edges, len) = (self.ends_deadlock.as_slice(), sources.len(), witnesses.len());
        let moves = |source: usize, edge: usize| {
            let (mut word, mut changes) = (0, 0);
            while word < words {
                changes |= states[source * words + word] ^ targets[edge * words + word];
                word += 1;
            }
            changes != 0 && ends_deadlock[labels[edge].0 as usize]
        };
        let mut edge = 0;
        while edge < edges {
            witnesses[sources[edge] as usize] = edge as u32;
            edge += 1;
        }
        // A state without edges has a stale witness.
        let (mut source, mut doubtful) = (0, 0);
        while source < len {
            let edge = witnesses[source] as usize;
            let is_cleared = edge < edges && sources[edge] as usize == source && moves(source, edge);
            witnesses[source] = !is_cleared as u32;
            doubtful |= witnesses[source];
            source += 1;
        }
        if doubtful == 0 {
            return;
        }
        let (is_stuck, mut edge) = (witnesses, 0);
        while edge < edges {
            let source = sources[edge] as usize;
            if is_stuck[source] == 1 && moves(source, edge) {
                is_stuck[source] = 0;
            }
            edge += 1;
        }
        for &(source, event) in &out.events {
            if matches!(event, Event::Fault(label) if ends_deadlock[label.0 as usize]) {
                is_stuck[source as usize] = 0;
            }
        }
        for source in 0..len {
            if is_stuck[source] == 1 && !self.all_done(&states[source * words..][..words]) {
                out.note(source, Event::Deadlock);
            }
        }
    }

    fn all_done(&self, state: &[u64]) -> bool {
        self.instance.actors.iter().all(|actor| {
            let location = self.instance.layout.get(state, actor.control) as usize;
            self.instance.program().processes[actor.process.0].locations[location].done
        })
    }

    fn control(&self, actor: &Actor) -> Field {
        let family = &self.families[actor.process.0];
        family.control.from(actor.index as i64 - family.start)
    }

    /// The arguments of a kernel, with nowhere for its results yet.
    pub(super) fn run<'r>(
        &'r self,
        context: &'r Context,
        states: &'r [u64],
        chosen: &'r [u32],
        bailed: &'r mut Vec<u32>,
    ) -> Run<'r> {
        let (words, kept, targets, truths) = (self.instance.layout.words(), &mut [], &mut [], &mut []);
        Run {
            plan: self,
            context,
            words,
            states,
            chosen,
            kept,
            targets,
            count: 0,
            bailed,
            truths,
            edges: None,
            columns: None,
        }
    }
}

/// Whether every state is the source of an edge. `has_edge` has an item for each.
#[inline(never)]
fn all_have_edges(has_edge: &mut [bool], sources: &[u32]) -> bool {
    has_edge.fill(false);
    let (groups, rest) = sources.as_chunks::<8>();
    groups.iter().for_each(|group| group.iter().for_each(|&source| has_edge[source as usize] = true));
    rest.iter().for_each(|&source| has_edge[source as usize] = true);
    has_edge.iter().fold(true, |all, &has| all & has)
}
