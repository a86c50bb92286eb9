//! Begins an execution of real code, runs each thread's rounds, and looks for a deadlock at its end.

use std::rc::Rc;

use super::event::{Event, Status};
use super::execution::{Ended, Execution, place};
use super::session::{LoomThread, Session};
use super::spin::IdleRun;
use crate::decide::Answer;
use crate::methods::loom::runtime::{Dimensions, Runtime, Scenario, catch};
use crate::program::instance::ActorId;
use crate::program::ir::Value;
use crate::report::Verdict;
use crate::sync::hook;

impl Scenario for Rc<Session> {
    type Execution = Rc<Execution>;

    fn dimensions(&self) -> Dimensions {
        let system = &self.spec.system;
        // Each thread can be about to use one atomic more than the model has, which is then a mismatch.
        let atomics = system.atomics.len() + system.threads();
        Dimensions { threads: system.threads(), atomics, cells: self.cells.get() }
    }

    fn begin(&self, runtime: &Rc<Runtime>) -> Option<Rc<Execution>> {
        match catch(&self.code.new) {
            Ok(object) => {
                let execution = Rc::new(Execution::new(Rc::clone(self), Rc::clone(runtime), object));
                hook::install(Some(execution.clone()));
                Some(execution)
            }
            Err(panic) => {
                let answer = Answer::new(Verdict::Violated, None).with_detail(format!("`new` panics: {panic}"));
                self.violations.borrow_mut().record_panic(answer);
                None
            }
        }
    }

    fn thread(&self, runtime: &Runtime, execution: &Rc<Execution>, thread: usize) {
        let actor = ActorId(thread);
        execution.current.set(Some(actor));
        execution.learn(actor, thread as Value);
        let result = catch(|| execution.run_rounds(actor));
        execution.has_unwound.set(false);
        execution.unseen.set(0);
        execution.probe.take();
        execution.scratch.borrow_mut().clear();
        let status = &mut execution.threads[thread].borrow_mut().status;
        match result {
            _ if !matches!(status, Status::Running) => {}
            Ok(()) => *status = Status::Done,
            Err(panic) => {
                *status = Status::Dropped;
                if execution.is_in_fds[thread].get() {
                    runtime.give_up(format!("loom failed: {panic}"));
                } else {
                    execution.record_panic(format!("{} panics: {panic}", execution.name(actor)));
                }
            }
        }
    }

    fn end(&self, _: &Runtime, execution: &Rc<Execution>) {
        let waits = execution.waits();
        self.has_ended.set(self.has_ended.get() || waits.is_some());
        let is_complete = waits.as_ref().is_some_and(Vec::is_empty);
        if let Some(waits) = waits.filter(|_| !is_complete && !self.spec.system.program().allow_deadlock) {
            self.violations.borrow_mut().deadlock.get_or_insert_with(|| execution.violation(waits));
        }
        execution.current.set(None);
        let dropped = catch(|| drop(execution.object.take()));
        if let Some(panic) = dropped.err().filter(|panic| is_complete && !panic.is::<Ended>()) {
            execution.record_panic(format!("dropping the object panics: {panic}"));
        }
        hook::install(None);
    }

    fn has_violation(&self) -> bool {
        self.violations.borrow().any()
    }

    fn heap_bytes(&self) -> usize {
        self.spins.borrow().heap_bytes() + self.spec.heap_bytes()
    }

    fn is_settled(&self) -> bool {
        self.violations.borrow().mismatch.is_some()
    }
}

impl Execution {
    fn run_rounds(&self, actor: ActorId) {
        let (Session { spec, code, .. }, object) = (&*self.session, self.object.borrow());
        let member = &spec.system.instance.actors[actor.0];
        let process = spec.system.program().processes[member.process.0].name.clone();
        let mut handle = LoomThread { process, index: member.index as usize, round: 0 };
        let is_single = spec.system.round[actor.0].is_none();
        while (is_single && handle.round == 0) || !self.matcher.borrow().is_done(spec, actor) {
            (code.round)(object.as_deref().expect("the object lives until the end"), &handle);
            self.live();
            self.leave_probe(actor);
            self.follow(actor, None, Event::RoundEnd);
            handle.round += 1;
            let mut thread = self.threads[actor.0].borrow_mut();
            (thread.round, thread.idle, thread.repetitions) = (handle.round, IdleRun::default(), 0);
        }
    }

    /// What each thread that is not done waits for in vain. `None` if one of them could go on.
    fn waits(&self) -> Option<Vec<String>> {
        let mut waits = Vec::new();
        for (number, thread) in self.threads.iter().enumerate() {
            let (thread, name) = (thread.borrow(), self.name(ActorId(number)));
            match thread.status {
                _ if self.is_released(&thread) => return None,
                Status::Running | Status::Dropped => return None,
                Status::Done => {}
                Status::Spinning(site, _) => waits.push(format!("{name} spins for ever at {}", place(site))),
                Status::Sleeping(site) => waits.push(format!("{name} sleeps at {}, and nobody wakes it", place(site))),
            }
        }
        Some(waits)
    }

    fn record_panic(&self, line: String) {
        self.session.violations.borrow_mut().record_panic(self.violation(vec![line]));
    }
}
