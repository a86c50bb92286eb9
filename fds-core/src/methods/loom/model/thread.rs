//! One process, as a loom thread.

use std::cell::RefCell;
use std::sync::Arc;

use super::Processes;
use super::execution::{Execution, IdleRun, ThreadState};
use crate::check::race::{Moment, Race, Side};
use crate::memory::Rival;
use crate::methods::loom::program::{Effect, MemoryView, Path, Storage, ThreadedSystem, paths};
use crate::methods::loom::runtime::Runtime;
use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::{ActorId, CellId, MoveId};
use crate::program::interp::Evaluator;
use crate::program::ir::{Order, StepKind, Stop, Value};

/// Runs one process's steps in one execution.
pub(super) struct Thread<'a> {
    scenario: &'a Processes,
    system: &'a ThreadedSystem,
    runtime: &'a Runtime,
    execution: &'a Execution,
    actor: ActorId,
    evaluator: Evaluator<'a>,
    own_state: &'a RefCell<ThreadState>,
}

impl<'a> Thread<'a> {
    pub(super) fn new(scenario: &'a Processes, runtime: &'a Runtime, execution: &'a Execution, actor: ActorId) -> Self {
        let (system, own_state) = (&*scenario.system, &execution.threads[actor.0]);
        Self { scenario, system, runtime, execution, actor, evaluator: Evaluator::new(&system.instance), own_state }
    }

    pub(super) fn run(mut self) {
        for _ in 0..self.runtime.max_steps() {
            if self.is_done() {
                return;
            }
            if self.step().is_none() {
                return self.runtime.blocked();
            }
            self.runtime.close();
        }
        if !self.is_done() {
            let state = self.execution.state.borrow();
            self.runtime.cut_short(self.scenario.endless(&state, self.actor, self.runtime.max_steps()));
        }
    }

    fn is_done(&self) -> bool {
        self.system.instance.is_done(&self.execution.state.borrow(), self.actor)
    }

    /// Takes one step, unless the process has none that leads anywhere.
    fn step(&mut self) -> Option<()> {
        if self.own_state.borrow().is_waiting {
            self.runtime.take_turn();
            self.runtime.note(self.is_asleep());
            if !self.is_asleep() {
                self.own_state.borrow_mut().idle = IdleRun::default();
            }
        } else {
            let (own, seen) = (self.own_values(&[]), &mut self.own_state.borrow_mut().idle.seen);
            self.runtime.reserve(2 * size_of_val(&own[..]));
            seen.insert(own);
        }
        let (mut options, has_loaded) = self.options()?;
        options.iter().filter(|path| path.end.is_err()).for_each(|path| self.attempt(path));
        options.retain(|path| path.end.is_ok() && self.leads_somewhere(path));

        // A condition variable's waiter retakes its mutex at each wake-up, so without this it would never end.
        let instance = &self.system.instance;
        let is_spurious = |path: &Path| path.kind(instance) == StepKind::SpuriousWake;
        if options.iter().any(is_spurious) && self.own_state.borrow().woke_from.contains(&self.own_values(&[])) {
            options.retain(|path| !is_spurious(path));
            self.scenario.findings.borrow_mut().skipped_wake = true;
        }

        options.retain(|path| !(self.runtime.omits_spurious_wakes() && is_spurious(path)));

        let may_stay = options.iter().all(is_spurious);
        let choice = self.runtime.choose(options.len() as u128 + u128::from(may_stay))?;
        let path = options.into_iter().nth(choice as usize)?;
        if is_spurious(&path) {
            self.own_state.borrow_mut().woke_from.insert(self.own_values(&[]));
        }
        self.own_state.borrow_mut().choice = Some(choice as usize);
        self.take(Arc::new(path), has_loaded)
    }

    /// The paths from the process's location, and whether the load that they begin with has been made.
    fn options(&mut self) -> Option<(Vec<Path>, bool)> {
        let Self { system, runtime, execution, actor, .. } = *self;
        let at = system.instance.location(&execution.state.borrow(), actor);
        let (moves, mut options) = (&system.instance.actors[actor.0].moves_from[at.0], Vec::new());
        let mut memory = StepMemory { system, runtime, execution, actor, may_be_stale: moves.len() == 1, loaded: None };
        let listed = moves.iter().try_for_each(|&id| paths(system, &mut self.evaluator, &mut memory, id, &mut options));
        if let Some(reason) = listed.err().filter(|_| !runtime.is_over()) {
            runtime.give_up(reason);
        }
        (!runtime.is_over()).then_some((options, memory.loaded.is_some()))
    }

    fn is_asleep(&self) -> bool {
        let sleep = self.system.instance.actors[self.actor.0].sleep;
        sleep.is_some_and(|cell| self.execution.state.borrow()[cell.0] != 0)
    }

    /// The values of the process's own cells after these writes.
    fn own_values(&self, writes: &[(CellId, Value)]) -> Vec<Value> {
        let state = self.execution.state.borrow();
        let value = |cell: &CellId| writes.iter().rfind(|(to, _)| to == cell).map_or(state[cell.0], |write| write.1);
        self.system.own[self.actor.0].iter().map(value).collect()
    }

    /// Notes what a path that has no successor shows: its failure, and any race in the `data` that it reads.
    fn attempt(&self, path: &Path) {
        let reads = path.effects.iter().take_while(|effect| matches!(effect, Effect::Plain { is_write: false, .. }));
        reads.for_each(|&effect| self.perform(path, effect));
        if matches!(path.end, Err(Stop::Fault(_))) {
            let run = self.execution.run.borrow().followed_by(Arc::new(path.clone()));
            run.offer_to(&mut self.scenario.findings.borrow_mut().fault, Vec::new);
        }
    }

    /// Whether a path does more than go round a waiting loop once more.
    fn leads_somewhere(&self, path: &Path) -> bool {
        self.changes_something(path)
            || self.first_made(path).next().is_some()
            || !self.own_state.borrow().idle.seen.contains(&self.own_values(&path.writes))
    }

    /// Whether another thread could tell that a path has been taken.
    fn changes_something(&self, path: &Path) -> bool {
        let (state, cells) = (self.execution.state.borrow(), &self.system.instance.layout.cells);
        path.writes.iter().any(|&(cell, value)| state[cell.0] != value && cells[cell.0].owner != Some(self.actor))
            || path.effects.iter().any(|effect| matches!(effect, Effect::Plain { cell: None, .. }))
    }

    /// The path's stores and plain accesses that the idle run does not have yet.
    fn first_made<'p>(&'p self, path: &'p Path) -> impl Iterator<Item = (MoveId, Effect)> + 'p {
        let counted =
            path.effects.iter().filter(|effect| matches!(effect, Effect::Store { .. } | Effect::Plain { .. }));
        counted.map(|&effect| (path.id, effect)).filter(|made| !self.own_state.borrow().idle.made.contains(made))
    }

    /// Makes a path's accesses, less a first load that it `has_loaded` already, and moves to the state after it.
    fn take(&mut self, path: Arc<Path>, has_loaded: bool) -> Option<()> {
        let Processes { observer, findings, .. } = self.scenario;
        let is_visible = observer.sees(&self.execution.state.borrow(), &path);
        if is_visible || path.effects.contains(&Effect::Fence(Order::SeqCst)) {
            self.runtime.take_turn();
        }
        if self.runtime.is_over() {
            return None;
        }
        let first_made: Vec<_> = self.first_made(&path).collect();
        let mut own_state = self.own_state.borrow_mut();
        if self.changes_something(&path) {
            own_state.idle = IdleRun::default();
        } else if !first_made.is_empty() {
            own_state.idle.seen.clear();
            own_state.idle.made.extend(first_made);
        }
        // What the thread did in an earlier round cannot come again.
        if path.writes.iter().any(|&(cell, _)| Some(cell) == self.system.round[self.actor.0]) {
            own_state.woke_from.clear();
        }
        own_state.choice = None;
        drop(own_state);
        path.effects[usize::from(has_loaded)..].iter().for_each(|&effect| self.perform(&path, effect));

        path.apply(&mut self.execution.state.borrow_mut());
        self.own_state.borrow_mut().is_waiting = self.is_asleep();
        let mut run = self.execution.run.borrow_mut();
        run.push(path);
        if is_visible {
            observer.look(self.runtime, &self.execution.state.borrow(), &run, &mut findings.borrow_mut());
        }
        Some(())
    }

    /// Makes one access on loom's memory, and keeps the views in step.
    fn perform(&self, path: &Path, effect: Effect) {
        let memory = &self.runtime.memory;
        let number = |cell: CellId| match self.system.storage[cell.0] {
            Storage::Atomic(number) | Storage::Plain(number) => number,
            Storage::Own => unreachable!("an effect is on a shared cell"),
        };
        let (views, thread) = (&self.execution.views, self.actor.0);
        match effect {
            Effect::Load { cell, order, .. } => {
                memory.load_newest(number(cell), order);
                views.borrow_mut().load(thread, number(cell), None, order);
            }
            Effect::Store { cell, value, order } => {
                memory.store(number(cell), value, order);
                views.borrow_mut().write(thread, number(cell), value, order, false);
            }
            Effect::Update { cell, new, order, .. } => {
                memory.update(number(cell), new, order);
                views.borrow_mut().load(thread, number(cell), None, order);
                views.borrow_mut().write(thread, number(cell), new, order, true);
            }
            Effect::Fence(order) => memory.fence(order),
            Effect::Plain { cell, is_write } if self.scenario.asks_race => {
                let number = cell.map_or(self.system.critical, number);
                views.borrow_mut().access_cell(thread, number, is_write);
                let cell = cell.unwrap_or_else(|| critical_cell(&self.system.instance));
                self.note_plain(path, cell, is_write, memory.access_cell(number, thread, is_write));
            }
            Effect::Wake { .. } => path.writes.iter().for_each(|(cell, _)| self.runtime.note(cell.0 as Value)),
            Effect::Plain { .. } | Effect::Wait { .. } => {}
        }
    }

    /// Records a path's access to a plain cell, and its race if loom has found a rival.
    fn note_plain(&self, path: &Path, cell: CellId, writes: bool, rival: Option<Rival>) {
        let (instance, run, mut plain) =
            (&self.system.instance, self.execution.run.borrow(), self.execution.plain.borrow_mut());
        let second = Side { by: path.id, writes };
        if let Some(rival) = rival {
            let earlier = plain.iter().rfind(|&&(other, side, _)| other == cell && rival.fits(instance, side));
            let explain = || {
                earlier
                    .map_or_else(Vec::new, |&(_, first, moment)| Race { cell, first, second }.explain(instance, moment))
            };
            run.offer_to(&mut self.scenario.findings.borrow_mut().race, explain);
        }
        plain.push((cell, second, if path.end.is_ok() { Moment::Step(run.len() + 1) } else { Moment::Waiting }));
    }
}

/// Memory as one step sees it. Other threads may run when it first reaches a shared cell, and not after.
struct StepMemory<'a> {
    system: &'a ThreadedSystem,
    runtime: &'a Runtime,
    execution: &'a Execution,
    actor: ActorId,
    /// Whether every path of the thread makes a first load, so that it can be made before one is chosen.
    may_be_stale: bool,
    /// What that load returned.
    loaded: Option<Value>,
}

impl MemoryView for StepMemory<'_> {
    fn value(&self, cell: CellId) -> Value {
        self.execution.state.borrow()[cell.0]
    }

    fn reach(&mut self, cell: CellId, load: Option<Order>) -> Value {
        let memory = &self.runtime.memory;
        match (self.system.storage[cell.0], load, self.loaded) {
            (Storage::Atomic(_), Some(_), Some(loaded)) => return loaded,
            (Storage::Atomic(atomic), Some(order), None) if self.may_be_stale && order != Order::SeqCst => {
                let (position, value) = memory.load_weakly(atomic, order);
                self.execution.views.borrow_mut().load(self.actor.0, atomic, Some(position), order);
                return *self.loaded.insert(value);
            }
            (Storage::Atomic(atomic), ..) => memory.reach(atomic),
            (Storage::Plain(_), ..) => {
                self.runtime.take_turn();
                self.runtime.note(self.value(cell));
            }
            (Storage::Own, ..) => {}
        }
        self.value(cell)
    }
}
