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
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::expansion::Expansion;
use super::machine::Machine;
use super::memory::Loc;
use super::plan::Plan;
use super::recall::{Keys, Recall};
use super::store::{NUMBER_BITS, Store};
use crate::check::concrete::Concrete;
use crate::check::semantics::Semantics;
use crate::options::Options;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::report::Trace;
use crate::search::space::{
    Batch, Demand, Duties, Event, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};

/// The states that are expanded without the cache, which costs a tiny search more than it saves.
const UNRECALLED_STATES: usize = 64;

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
pub(super) struct Weak<'a> {
    pub(super) plan: Plan<'a>,
    /// For the predicates, and for what is owed to steps.
    concrete: Concrete<'a>,
    pub(super) store: Store,
    /// Made once `expanded` states show that the search is not tiny.
    pub(super) recall: OnceLock<Recall>,
    expanded: AtomicUsize,
    memory_limit: Option<usize>,
    /// By location: whether its history has been cut.
    cut: Vec<AtomicBool>,
}

impl<'a> Weak<'a> {
    /// The semantics for these options' `memory` and `history`, with an [`Event::Race`] before each racing access.
    pub(super) fn new(instance: &'a Instance, options: &Options) -> Self {
        Self::tracking(instance, options, true)
    }

    /// Without `races` it has fewer states, and no [`Event::Race`].
    pub(super) fn tracking(instance: &'a Instance, options: &Options, races: bool) -> Self {
        let plan = Plan::new(instance, options, races);
        let cut = plan.all_locations().map(|_| AtomicBool::new(false)).collect();
        let (recall, expanded, memory_limit) = (OnceLock::new(), AtomicUsize::new(0), options.memory_limit);
        Self { plan, concrete: Concrete::new(instance), store: Store::new(), recall, expanded, memory_limit, cut }
    }

    /// The cache for expanding this many more states, if it pays by now.
    fn recall(&self, states: usize) -> Option<&Recall> {
        self.recall.get().or_else(|| {
            // A tally: nothing is published through it.
            let pays = self.expanded.fetch_add(states, Ordering::Relaxed) + states > UNRECALLED_STATES;
            pays.then(|| self.recall.get_or_init(|| Recall::new(&self.plan, self.memory_limit)))
        })
    }

    /// The cells whose history has been cut so far, each with the overwritten values that it keeps.
    pub(super) fn cut_histories(&self) -> Vec<(String, usize)> {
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

    /// The number of the memory that a machine has reached. `bytes` is a buffer.
    pub(super) fn number(&self, machine: &Machine<'_>, bytes: &mut Vec<u8>) -> u64 {
        // The flags are read once the search's threads have been joined.
        for cut in machine.tidier.cut.iter().map(|&x| &self.cut[x]).filter(|cut| !cut.load(Ordering::Relaxed)) {
            cut.store(true, Ordering::Relaxed);
        }
        machine.running.memory.encode(&self.plan, bytes);
        self.store.number(bytes)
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
        let (instance, mut expansion, mut keys) = (self.plan.instance, Expansion::new(self), Keys::default());
        let recall = self.recall(states.len() / self.words());
        for (source, state) in states.chunks_exact(self.words()).enumerate() {
            if out.is_cut() {
                return;
            }
            if let Some(recall) = recall {
                recall.survey(instance, state, &mut keys);
            }
            let (mut moves, mut races) = (false, false);
            for actor in instance.actor_ids() {
                let mut work_out = |out: &mut Batch| expansion.expand((source, state), actor, out);
                let signs = match recall {
                    Some(recall) => recall.expand((source, state), &mut keys, actor, out, work_out),
                    None => work_out(out),
                };
                (moves, races) = (moves | signs.moves, races | signs.races);
            }
            if !moves && !instance.all_done(&self.cells(state)) {
                out.note(source, Event::Deadlock);
            }
            if races {
                out.note(source, Event::Race);
            }
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let mut cells = Vec::with_capacity(states.len());
        for words in states.chunks_exact(self.words()) {
            cells.extend_from_slice(&words[..words.len() - 1]);
        }
        self.concrete.test(predicate, &cells, out);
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
            Meaning::CanLag(x) => Duties { enables: vec![requirement(x)], ..Duties::default() },
        }));
        fairness
    }

    fn heap_bytes(&self) -> usize {
        self.store.heap_bytes() + self.recall.get().map_or(0, Recall::heap_bytes)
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
