//! An instance under weak memory, as a [`Space`].
//!
//! A state is the packed cells, which hold the newest values, and in a word of its own the number of its memory.
//!
//! *Memory fairness* says that every write reaches every process in the end. A location that gets newest messages for
//! ever sees to that by itself, as its history is bounded. For any other, the run must come to stay among the states
//! that offer no access behind the newest message: one strong requirement for each location. A process that is blocked,
//! or need not step, leaves such a state by a silent edge on which it catches up. Steps count as enabled by the newest
//! values alone, so a run owes a process exactly what it does among the `SeqCst` interleavings.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::machine::{Deed, End, Machine};
use super::memory::Loc;
use super::plan::Plan;
use super::store::{NUMBER_BITS, Store};
use crate::concrete::Concrete;
use crate::instance::{ActorId, Instance, MoveId, PredicateId};
use crate::ir::{StepKind, Value};
use crate::options::Options;
use crate::space::{Batch, Demand, Duties, Event, Fairness, Label, Path, Requirement, Semantics, Space, Truth};
use crate::trace::Trace;

/// What a label stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    /// A move. One that gives several locations a newest message has an edge for each.
    Move { id: MoveId, lags: bool, appends: Option<Loc> },
    /// A process catches up, or reads data while it is blocked. The cells stay as they are.
    Silent,
    /// On no edge: some step could ignore this location's newest message.
    CanLag(Loc),
}

/// The runs of an instance that its orderings allow.
pub(crate) struct Weak<'a> {
    pub(super) plan: Plan<'a>,
    /// For the predicates, and for what is owed to steps.
    concrete: Concrete<'a>,
    store: Store,
    /// By location: whether its history has been cut.
    cut: Vec<AtomicBool>,
}

impl<'a> Weak<'a> {
    /// The semantics for these options' `memory` and `history`, with an [`Event::Race`] before each racing access.
    pub(crate) fn new(instance: &'a Instance, options: &Options) -> Self {
        Self::tracking(instance, options, true)
    }

    /// Without `races` it has fewer states, and no [`Event::Race`].
    pub(crate) fn tracking(instance: &'a Instance, options: &Options, races: bool) -> Self {
        let plan = Plan::new(instance, options, races);
        let cut = plan.all_locations().map(|_| AtomicBool::new(false)).collect();
        Self { plan, concrete: Concrete::new(instance), store: Store::new(), cut }
    }

    /// The cells whose history has been cut so far, each with the overwritten values that it keeps.
    pub(crate) fn cut_histories(&self) -> Vec<(String, usize)> {
        let cut = self.plan.locations.iter().zip(&self.cut).filter(|(_, cut)| cut.load(Ordering::Relaxed));
        cut.filter(|_| !self.plan.all_seq_cst)
            .map(|(location, _)| (self.plan.instance.cell_name(location.cell), location.history))
            .collect()
    }

    fn labels_a_move(&self) -> usize {
        2 * (self.plan.locations.len() + 1)
    }

    pub(super) fn label(&self, meaning: Meaning) -> Label {
        let others = self.plan.instance.moves.len() * self.labels_a_move();
        Label(match meaning {
            Meaning::Move { id, lags, appends } => {
                id.0 * self.labels_a_move() + 2 * appends.map_or(0, |x| x + 1) + usize::from(lags)
            }
            Meaning::Silent => others,
            Meaning::CanLag(x) => others + 1 + x,
        } as u32)
    }

    pub(super) fn meaning(&self, label: Label) -> Meaning {
        let (number, each) = (label.0 as usize, self.labels_a_move());
        match number.checked_sub(self.plan.instance.moves.len() * each) {
            None => Meaning::Move {
                id: MoveId(number / each),
                lags: number % 2 == 1,
                appends: (number % each / 2).checked_sub(1),
            },
            Some(0) => Meaning::Silent,
            Some(x) => Meaning::CanLag(x - 1),
        }
    }

    /// Packs the state that a machine has reached.
    pub(super) fn pack(&self, machine: &Machine<'_>) -> Vec<u64> {
        let mut words = self.plan.instance.layout.pack(&machine.running.cells.state);
        words.push(self.number(machine, &mut Vec::new()));
        words
    }

    fn number(&self, machine: &Machine<'_>, bytes: &mut Vec<u8>) -> u64 {
        // The flags are read once the search's threads have been joined.
        for cut in machine.tidier.cut.iter().map(|&x| &self.cut[x]).filter(|cut| !cut.load(Ordering::Relaxed)) {
            cut.store(true, Ordering::Relaxed);
        }
        machine.running.memory.encode(&self.plan, bytes);
        self.store.number(bytes)
    }
}

/// Gathers the edges and events of one state after another.
struct Expansion<'a> {
    space: &'a Weak<'a>,
    out: &'a mut Batch,
    source: usize,
    words: &'a [u64],
    target: Vec<u64>,
    bytes: Vec<u8>,
    /// Whether no move that sees the newest values has changed the cells.
    stuck: bool,
    races: bool,
    /// The locations on which the current actor can lag.
    lagging: Vec<Loc>,
}

impl Expansion<'_> {
    fn expand(&mut self, machine: &mut Machine<'_>) {
        let instance = self.space.plan.instance;
        self.space.store.read(self.words[self.words.len() - 1], &mut self.bytes);
        machine.load(self.words, &self.bytes);
        (self.stuck, self.races) = (!instance.all_done(&machine.running.cells.state), false);
        instance.actor_ids().for_each(|actor| self.expand_actor(machine, actor));
        let events = [(self.stuck, Event::Deadlock), (self.races, Event::Race)];
        events.into_iter().filter(|(met, _)| *met).for_each(|(_, event)| self.out.note(self.source, event));
    }

    fn expand_actor(&mut self, machine: &mut Machine<'_>, actor: ActorId) {
        let plan = &self.space.plan;
        let at = plan.instance.location(&machine.running.cells.state, actor);
        // Whether fairness makes the actor access whatever it lags on, so that it catches up by itself.
        let (mut must_step, mut genuine) = (false, 0);
        for &id in &plan.instance.actors[actor.0].moves_from[at.0] {
            machine.each_end(id, |machine, end| {
                must_step |= self.record(machine, id, &end) && plan.modes[id.0].is_prompt;
                !self.out.is_cut()
            });
            genuine += usize::from(plan.instance.step_of(plan.instance.lead(id)).kind != StepKind::SpuriousFailure);
        }
        while let Some(x) = self.lagging.pop() {
            self.out.note(self.source, Event::Enabled(self.space.label(Meaning::CanLag(x))));
            if !must_step || genuine > 1 {
                machine.catch_up(actor, x, |machine| self.add_silent(machine));
            }
        }
    }

    /// Returns whether the path is a step that sees the newest values.
    fn record(&mut self, machine: &Machine<'_>, id: MoveId, end: &End) -> bool {
        let (space, running) = (self.space, &machine.running);
        self.races |= running.deeds.iter().any(|deed| matches!(deed, Deed::Data { rival: Some(_), .. }));
        let lags = running.deeds.iter().any(|deed| deed.lags_on().is_some());
        let label = |appends| space.label(Meaning::Move { id, lags, appends });
        let ends_deadlock = !lags && space.plan.instance.ends_deadlock(id);
        match end {
            End::Blocked => {}
            End::Looked => self.add_silent(machine),
            End::Fault(_) => {
                self.stuck &= !ends_deadlock;
                self.out.note(self.source, Event::Fault(label(None)));
            }
            End::Taken => {
                self.aim(machine);
                let cells = self.words.len() - 1;
                self.stuck &= !ends_deadlock || self.target[..cells] == self.words[..cells];
                let appends =
                    running.appended.iter().copied().map(Some).chain(running.appended.is_empty().then_some(None));
                appends.for_each(|appends| self.out.push(self.source, label(appends), &self.target));
                for x in running.deeds.iter().filter_map(Deed::lags_on) {
                    if !self.lagging.contains(&x) {
                        self.lagging.push(x);
                    }
                }
            }
        }
        *end == End::Taken && !lags
    }

    fn add_silent(&mut self, machine: &Machine<'_>) {
        self.aim(machine);
        if self.target != self.words {
            self.out.push(self.source, self.space.label(Meaning::Silent), &self.target);
        }
    }

    /// Packs the state that the machine has reached into `target`.
    fn aim(&mut self, machine: &Machine<'_>) {
        let (layout, cells) = (&self.space.plan.instance.layout, &machine.running.cells);
        self.target.clear();
        self.target.extend_from_slice(&self.words[..self.words.len() - 1]);
        cells.written.iter().for_each(|&(cell, _)| layout.set(&mut self.target, cell, cells.state[cell.0]));
        self.target.push(self.space.number(machine, &mut self.bytes));
    }
}

impl Space for Weak<'_> {
    fn bits(&self) -> usize {
        self.plan.instance.layout.words() * 64 + NUMBER_BITS
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut machine = Machine::new(&self.plan);
        let _ = self.plan.instance.each_initial(&mut |cells| {
            machine.begin(cells);
            visit(&self.pack(&machine))
        });
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let mut machine = Machine::new(&self.plan);
        let (target, bytes, lagging) = Default::default();
        let mut expansion =
            Expansion { space: self, out, source: 0, words: &[], target, bytes, stuck: false, races: false, lagging };
        for (source, words) in states.chunks_exact(self.words()).enumerate() {
            if expansion.out.is_cut() {
                return;
            }
            (expansion.source, expansion.words) = (source, words);
            expansion.expand(&mut machine);
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let cells = states.chunks_exact(self.words()).flat_map(|words| &words[..words.len() - 1]);
        self.concrete.test(predicate, &cells.copied().collect::<Vec<_>>(), out);
    }

    fn fairness(&self) -> Fairness {
        let mut fairness = self.concrete.fairness();
        let (by_move, first) = (std::mem::take(&mut fairness.duties), fairness.requirements.len());
        let requirement = |x: Loc| (first + x) as u32;
        let propagation = Requirement { strong: true, demand: Demand::Enabled, served: None };
        fairness.requirements.extend(self.plan.all_locations().map(|_| propagation));
        let labels = self.label(Meaning::CanLag(self.plan.locations.len())).0;
        fairness.duties.extend((0..labels).map(|label| match self.meaning(Label(label)) {
            Meaning::Move { id, lags, appends } => {
                let mut duties = by_move[id.0].clone();
                duties.enables.retain(|_| !lags);
                duties.takes.extend(appends.map(requirement));
                duties
            }
            Meaning::Silent => Duties::default(),
            Meaning::CanLag(x) => Duties { enables: vec![requirement(x)], takes: Vec::new() },
        }));
        fairness
    }

    fn heap_bytes(&self) -> usize {
        self.store.heap_bytes()
    }
}

impl Semantics for Weak<'_> {
    fn move_of(&self, label: Label) -> Option<MoveId> {
        match self.meaning(label) {
            Meaning::Move { id, .. } => Some(id),
            _ => None,
        }
    }

    fn cells(&self, state: &[u64]) -> Vec<Value> {
        self.plan.instance.layout.unpack(state)
    }

    fn trace(&self, path: &Path) -> Result<Trace, String> {
        super::replay::trace(self, path)
    }

    fn instance(&self) -> &Instance {
        self.plan.instance
    }
}
