//! Runs a system's processes as loom threads.
//!
//! Each step is worked out against a plain copy of the state, and then its accesses are made on loom's memory. A
//! thread never spins: where it is blocked, or would come back to a state of its own without having changed anything,
//! it ends. Loom also tries the execution in which that attempt comes later, so nothing is lost. An execution that
//! ends with every thread stuck on the newest values is a deadlock.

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

use execution::{Execution, Progress, WeakLoads};
pub(super) use findings::{Findings, unjudged};
use observer::Observer;
use thread::Thread;
use views::Views;
pub(super) use witness::Witness;

use super::program::{Stuck, Subject, outcome};
use super::runtime::{self, Coverage, Limits, Runtime, Scenario, Shape};
use crate::decide::Question;
use crate::program::instance::ActorId;
use crate::program::ir::Value;

/// The most final states whose test for a deadlock is remembered.
const MOST_REMEMBERED: usize = 1 << 14;

/// Runs every execution, looking for answers to these questions.
pub(super) fn explore(subject: &Arc<Subject>, questions: &[Question], limits: &Limits) -> (Findings, Coverage) {
    runtime::on_own_thread(|| {
        let scenario = Rc::new(Processes {
            subject: Arc::clone(subject),
            observer: Observer::new(&subject.instance, questions),
            weak_loads: WeakLoads::of(subject).map(Rc::new),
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

struct Processes {
    subject: Arc<Subject>,
    observer: Observer,
    weak_loads: Option<Rc<WeakLoads>>,
    asks_deadlock: bool,
    asks_race: bool,
    keeps_outcomes: bool,
    findings: RefCell<Findings>,
    stuck: RefCell<FxHashMap<Vec<Value>, Stuck>>,
}

impl Processes {
    fn stuck(&self, state: &[Value]) -> Stuck {
        let mut known = self.stuck.borrow_mut();
        let stuck = known.get(state).copied().unwrap_or_else(|| Stuck::of(&self.subject.instance, state));
        if known.len() < MOST_REMEMBERED {
            known.insert(state.to_vec(), stuck);
        }
        stuck
    }

    /// Why an execution in which this actor goes on and on is no answer, and what to do about it.
    fn endless(&self, state: &[Value], actor: ActorId, steps: usize) -> String {
        let (name, at) = (self.subject.name(actor), self.subject.cite_location(state, actor));
        if self.subject.is_unbounded(actor) {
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

    fn shape(&self) -> Shape {
        let subject = &self.subject;
        let (atomics, cells) = (subject.atomics.len(), subject.critical + 1);
        Shape { threads: subject.threads(), atomics, cells }
    }

    fn begin(&self, runtime: &Rc<Runtime>) -> Option<Rc<Execution>> {
        let instance = &self.subject.instance;
        let mut state = instance.start.clone();
        for cell in &instance.open {
            let domain = instance.layout.cells[cell.0].domain;
            state[cell.0] = domain.decode(runtime.choose(domain.len())?);
        }
        let state = instance.opened(&state).expect("every opening was tried");
        for (atomic, cell) in self.subject.atomics.iter().enumerate() {
            runtime.memory.initialise(atomic, state[cell.0]);
        }
        let run = Witness::new(state.clone());
        self.observer.look(instance, &state, &run, &mut self.findings.borrow_mut());
        let views = Views::new(self.shape(), self.subject.atomics.iter().map(|cell| state[cell.0]));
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
        execution.threads[thread].replace(Progress { has_ended: true, ..Progress::default() });
    }

    fn end(&self, runtime: &Runtime, execution: &Rc<Execution>) {
        let (state, run) = (execution.state.borrow(), execution.run.borrow());
        let mut findings = self.findings.borrow_mut();
        if self.subject.instance.all_done(&state) {
            findings.has_ended = true;
            if self.keeps_outcomes {
                findings.outcomes.entry(outcome(&self.subject.instance, &state)).or_insert_with(|| run.clone());
            }
            return;
        }
        match self.stuck(&state) {
            Stuck::No => {}
            Stuck::Unclear(actor) => runtime.cut_short(self.endless(&state, actor, runtime.most_steps())),
            Stuck::Yes => {
                findings.has_ended = true;
                if self.asks_deadlock {
                    run.offer_to(&mut findings.deadlock, || Stuck::explain(&self.subject.instance, &state));
                }
            }
        }
    }

    fn repeats_wakes(&self) -> bool {
        self.weak_loads.is_some() && self.findings.borrow().skipped_wake
    }

    fn has_violation(&self) -> bool {
        self.findings.borrow().has_violation()
    }
}
