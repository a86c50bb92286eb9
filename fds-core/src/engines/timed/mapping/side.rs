//! One of the two systems of a simulation: its reachable discrete states, each with the zones that it is reached in.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::decide::Outcome;
use crate::engines::timed::clocks::Clock;
use crate::engines::timed::graph::{GraphConfig, Zones};
use crate::engines::timed::precision::Attempt;
use crate::engines::timed::tasks::Tasks;
use crate::engines::timed::zone::Zone;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::search::space::{Batch, Space};

/// A state without its clocks.
pub(super) struct Discrete {
    /// The state's number among those of its system that have been looked at.
    pub(super) number: usize,
    pub(super) words: Vec<u64>,
    pub(super) cells: Vec<Value>,
    /// The clocks of the enabled tasks, ascending. The state's zones are over these.
    pub(super) running: Vec<Clock>,
    /// The enabled moves, with the states that they lead to.
    pub(super) steps: Vec<(MoveId, Vec<u64>)>,
}

/// A reachable discrete state with its clock values.
pub(super) struct Reachable {
    pub(super) state: Rc<Discrete>,
    /// The state's nodes in the zone graph, with their zones.
    pub(super) nodes: Vec<(u32, Zone)>,
    /// The least zone that includes those.
    pub(super) hull: Zone,
}

/// A system whose zone graph has been explored.
pub(super) struct Side<'a> {
    pub(super) zones: Zones<'a>,
    /// The reachable states, nearest first.
    pub(super) reachable: Vec<Reachable>,
    /// The clocks by the names of their tasks. An ambiguous name has `None`.
    names: FxHashMap<String, Option<Clock>>,
    states: RefCell<FxHashMap<Vec<u64>, Rc<Discrete>>>,
}

impl<'a> Side<'a> {
    /// Explores a system with every clock kept, and answers `assertions`.
    pub(super) fn explore(attempt: &'a Attempt<'a>) -> (Self, Outcome) {
        let compared = attempt.tasks.all.iter().map(|task| task.declared).collect();
        let zones = Zones::new(attempt, GraphConfig { compared, ..GraphConfig::default() });
        let (outcome, reached) = zones.decide(attempt.job, &[]);
        let mut side = Self { zones, reachable: Vec::new(), names: FxHashMap::default(), states: RefCell::default() };
        for clock in attempt.tasks.clocks() {
            let (full, short) = (side.name(clock), side.short_name(clock).to_owned());
            for name in [(full != short).then_some(short), Some(full)].into_iter().flatten() {
                side.names.entry(name).and_modify(|known| *known = None).or_insert(Some(clock));
            }
        }
        if reached.cut.is_none() {
            side.reachable = side.list_reachable();
        }
        (side, outcome)
    }

    fn list_reachable(&self) -> Vec<Reachable> {
        let (store, mut all) = (&self.zones.cache().store, Vec::<Reachable>::new());
        for node in 0..store.nodes.len() as u32 {
            let (state, zone) = (self.state(store.state(node)), store.zone(node));
            match all.get_mut(state.number) {
                Some(known) => {
                    known.hull.include(&zone);
                    known.nodes.push((node, zone));
                }
                None => all.push(Reachable { state, hull: zone.clone(), nodes: vec![(node, zone)] }),
            }
        }
        all
    }

    pub(super) fn instance(&self) -> &'a Instance {
        self.zones.attempt.job.instance
    }

    pub(super) fn tasks(&self) -> &'a Tasks {
        self.zones.attempt.tasks
    }

    /// The discrete state with these words, which need not be reachable.
    pub(super) fn state(&self, words: &[u64]) -> Rc<Discrete> {
        let mut states = self.states.borrow_mut();
        if let Some(known) = states.get(words) {
            return Rc::clone(known);
        }
        let mut batch = Batch::default();
        self.zones.system.expand(words, &mut batch);
        let steps = batch.edges(words.len()).map(|(_, label, after)| (MoveId(label.0 as usize), after.to_vec()));
        let state = Rc::new(Discrete {
            number: states.len(),
            words: words.to_vec(),
            cells: self.instance().layout.unpack(words),
            running: self.tasks().enabled(&batch),
            steps: steps.collect(),
        });
        states.insert(words.to_vec(), Rc::clone(&state));
        state
    }

    pub(super) fn initial(&self) -> Vec<Rc<Discrete>> {
        let mut states = Vec::new();
        self.zones.system.initial(&mut |words| {
            states.push(self.state(words));
            ControlFlow::Continue(())
        });
        states
    }

    fn short_name(&self, clock: Clock) -> &str {
        &self.instance().program().tasks[self.tasks().all[clock.index()].declared.0].name
    }

    /// A task's name as an invariant would write it: `P[1].claim`, or `entry` for a shared task.
    pub(super) fn name(&self, clock: Clock) -> String {
        let (instance, task) = (self.instance(), &self.tasks().all[clock.index()]);
        let owner = instance.program().tasks[task.declared.0].owner;
        match owner.and_then(|owner| instance.actor_of(owner, task.member)) {
            Some(actor) => format!("{}.{}", instance.actors[actor.0].name, self.short_name(clock)),
            None => self.short_name(clock).to_owned(),
        }
    }

    /// The clock of the task with this name. An error lists the names that there are.
    pub(super) fn clock(&self, name: &str) -> Result<Clock, String> {
        let known = self.names.get(name);
        known.copied().flatten().ok_or_else(|| {
            let all: Vec<_> = self.tasks().clocks().map(|clock| format!("`{}`", self.name(clock))).collect();
            let all = if all.is_empty() { "none".to_owned() } else { all.join(", ") };
            let count = if known.is_some() { "more than one" } else { "no" };
            format!("`{}` has {count} timed task `{name}`; it has: {all}", self.instance().program().name)
        })
    }
}
