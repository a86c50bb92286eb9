//! Runs a system's processes as loom threads.
//!
//! Each step is worked out against a plain copy of the state, and then its accesses are made on loom's memory. A
//! thread never spins: where it is blocked, or would come back to a state of its own without having changed anything,
//! it ends. Loom also tries the execution in which that attempt comes later, so nothing is lost. An execution that
//! ends with every thread stuck on the newest values is a deadlock.
//!
//! Start at [`Processes`], the scenario, and go on to `thread`. `observer` tests the properties, `findings` turns the
//! `witness`es into answers, and `execution` and `views` summarise an execution for state matching.

mod execution;
mod findings;
mod observer;
mod thread;
mod views;
mod witness;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use execution::{Execution, ThreadState, WeakLoads};
pub(super) use findings::{Findings, unjudged};
use observer::Observer;
use thread::Thread;
use views::Views;
pub(super) use witness::Witness;

use super::program::{Stuck, ThreadedSystem, outcome};
use super::runtime::{self, Coverage, Dimensions, Limits, Runtime, Scenario};
use crate::decide::Question;
use crate::program::instance::ActorId;
use crate::program::ir::Value;
use crate::search::StopReason;

/// The most memory for final states whose test for a deadlock is remembered.
const MAX_CACHE_BYTES: usize = 1 << 22;

/// Runs every execution, looking for answers to these questions.
pub(super) fn explore(system: &Arc<ThreadedSystem>, questions: &[Question], limits: &Limits) -> (Findings, Coverage) {
    runtime::on_own_thread(|| {
        let scenario = Rc::new(Processes {
            system: Arc::clone(system),
            observer: Observer::new(system, questions),
            weak_loads: WeakLoads::of(system).map(Rc::new),
            asks_deadlock: questions.contains(&Question::Deadlock),
            asks_race: questions.contains(&Question::DataRace),
            keeps_outcomes: limits.is_exhaustive,
            findings: RefCell::default(),
            stuck: RefCell::default(),
        });
        let coverage = runtime::explore(&scenario, limits);
        (scenario.findings.take(), coverage)
    })
}

/// The scenario in which each process of a system is a thread.
struct Processes {
    system: Arc<ThreadedSystem>,
    observer: Observer,
    weak_loads: Option<Rc<WeakLoads>>,
    asks_deadlock: bool,
    asks_race: bool,
    keeps_outcomes: bool,
    findings: RefCell<Findings>,
    stuck: RefCell<FxHashMap<Vec<Value>, Stuck>>,
}

impl Processes {
    fn stuck(&self, state: &[Value]) -> Result<Stuck, StopReason> {
        let mut known = self.stuck.borrow_mut();
        if let Some(&stuck) = known.get(state) {
            return Ok(stuck);
        }
        let stuck = Stuck::of(&self.system.instance, state, &self.system.budget)?;
        if known.len() * self.system.state_bytes() < MAX_CACHE_BYTES {
            known.insert(state.to_vec(), stuck);
        }
        Ok(stuck)
    }

    /// Why an execution in which this actor goes on and on is no answer, and what to do about it.
    fn endless(&self, state: &[Value], actor: ActorId, steps: usize) -> String {
        let (name, at) = (self.system.name(actor), self.system.cite_location(state, actor));
        if self.system.is_unbounded(actor) {
            return format!("{name} does not end: it is still going at {at}; bound its `loop` with `.rounds(2)`");
        }
        format!(
            "{name} is still going after {steps} steps, at {at}; loom needs a bound on any loop that keeps changing a \
             value, so bound it, raise `.max_steps(…)`, or leave this system to `check()`"
        )
    }
}

impl Scenario for Processes {
    type Execution = Rc<Execution>;

    fn dimensions(&self) -> Dimensions {
        let system = &self.system;
        let (atomics, cells) = (system.atomics.len(), system.critical + 1);
        Dimensions { threads: system.threads(), atomics, cells }
    }

    fn begin(&self, runtime: &Rc<Runtime>) -> Option<Rc<Execution>> {
        let instance = &self.system.instance;
        runtime.reserve(4 * self.system.state_bytes());
        let mut state = instance.start.clone();
        for cell in &instance.open {
            let domain = instance.layout.cells[cell.0].domain;
            state[cell.0] = domain.decode(runtime.choose(domain.len())?);
        }
        let state = instance.opened(&state).expect("every opening was tried");
        for (atomic, cell) in self.system.atomics.iter().enumerate() {
            runtime.memory.initialise(atomic, state[cell.0]);
        }
        let run = Witness::new(state.clone());
        self.observer.look(runtime, &state, &run, &mut self.findings.borrow_mut());
        let views = Views::new(self.dimensions(), self.system.atomics.iter().map(|cell| state[cell.0]));
        let threads = instance.actor_ids().map(|_| RefCell::default()).collect();
        let (state, run, views) = (state.into(), run.into(), views.into());
        let execution = Rc::new(Execution { state, run, views, plain: RefCell::default(), threads });
        if let Some(weak_loads) = self.weak_loads.clone() {
            let execution = Rc::clone(&execution);
            runtime.summarise_by(move || execution.summary(&weak_loads));
        }
        Some(execution)
    }

    fn thread(&self, runtime: &Runtime, execution: &Rc<Execution>, thread: usize) {
        Thread::new(self, runtime, execution, ActorId(thread)).run();
        execution.threads[thread].replace(ThreadState { has_ended: true, ..ThreadState::default() });
    }

    fn end(&self, runtime: &Runtime, execution: &Rc<Execution>) {
        let (state, run) = (execution.state.borrow(), execution.run.borrow());
        let mut findings = self.findings.borrow_mut();
        if self.system.instance.all_done(&state) {
            findings.has_ended = true;
            if self.keeps_outcomes {
                findings.add_outcome(outcome(&self.system.instance, &state), &run);
            }
            return;
        }
        match self.stuck(&state) {
            Err(cut) => runtime.give_up(cut.to_string()),
            Ok(Stuck::No) => {}
            Ok(Stuck::Unclear(actor)) => runtime.cut_short(self.endless(&state, actor, runtime.max_steps())),
            Ok(Stuck::Yes) => {
                findings.has_ended = true;
                if self.asks_deadlock {
                    run.offer_to(&mut findings.deadlock, || {
                        Stuck::explain(&self.system.instance, &state, &self.system.budget)
                    });
                }
            }
        }
    }

    fn heap_bytes(&self) -> usize {
        (self.stuck.borrow().len() * self.system.state_bytes()) + self.findings.borrow().heap_bytes
    }

    fn repeats_wakes(&self) -> bool {
        self.weak_loads.is_some() && self.findings.borrow().skipped_wake
    }

    fn has_violation(&self) -> bool {
        self.findings.borrow().has_violation()
    }
}
