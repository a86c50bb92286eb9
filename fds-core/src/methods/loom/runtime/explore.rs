//! Spends a check's budget on passes.
//!
//! Loom searches depth first, so in a large search a bug near the start of an execution comes up last. Where a short
//! full pass does not finish, preliminary passes with one and two preemptions look for violations before the long one
//! begins (iterative context bounding). Where spurious wake-ups send threads round a loop, a pass without them comes
//! first, so that the long one can end an execution as soon as a wake-up has led to nothing new.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::pass::{ADVICE, Capacity, Interruption, Pass};
use super::{Scenario, Visited};
use crate::search::{Budget, StopReason};

/// The executions of the first full pass.
const SHORT_PASS: u64 = 1_000;

/// The executions of each preliminary pass, and the steps of one thread in it.
const PRELIMINARY_PASS: u64 = 400;
const PRELIMINARY_STEPS: usize = 40;

/// The executions that a full pass gets, to settle the other properties, once one is known to be violated.
const AFTER_VIOLATION: u64 = 5_000;

/// How far an exploration may go.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub(crate) preemptions: Option<usize>,
    pub(crate) max_executions: Option<u64>,
    pub(crate) max_steps: usize,
    pub(crate) fail_fast: bool,
    /// Whether a violation is no reason to stop, however many executions are left.
    pub(crate) is_exhaustive: bool,
    pub(crate) budget: Budget,
}

/// How far an exploration went.
#[derive(Clone, Debug)]
pub(crate) struct Coverage {
    /// The executions of the pass that was complete, or of all passes if none was.
    pub(crate) executions: u64,
    /// Why the exploration is not complete.
    pub(crate) cut: Option<String>,
}

/// Runs a scenario's executions. Call it within [`on_own_thread`](super::on_own_thread).
pub(crate) fn explore<S: Scenario>(scenario: &Rc<S>, limits: &Limits) -> Coverage {
    let (capacity, executions, omits_spurious_wakes, visited) = Default::default();
    let mut explorer = Explorer { scenario, limits, capacity, executions, omits_spurious_wakes, visited };
    match explorer.search() {
        Ok(executions) => Coverage { executions, cut: None },
        Err(Interruption::TooLong(reason) | Interruption::Failed(reason)) => {
            Coverage { executions: explorer.executions, cut: Some(reason) }
        }
        Err(Interruption::Paused | Interruption::Restart) => unreachable!("the last pass restarts, and does not pause"),
    }
}

/// What one pass hands to the next.
struct Explorer<'a, S> {
    scenario: &'a Rc<S>,
    limits: &'a Limits,
    capacity: Capacity,
    executions: u64,
    omits_spurious_wakes: bool,
    visited: Visited,
}

impl<S: Scenario> Explorer<'_, S> {
    fn search(&mut self) -> Result<u64, Interruption> {
        let first = match self.pass(None, SHORT_PASS) {
            Err(first @ (Interruption::Paused | Interruption::TooLong(_))) => first,
            done => return done,
        };
        let (most, is_paused) = (self.limits.preemptions.unwrap_or(usize::MAX), first == Interruption::Paused);
        for preemptions in (1..=2).filter(|&bound| bound < most || (bound == most && !is_paused)) {
            if self.scenario.has_violation() {
                break;
            }
            if let Err(failed @ Interruption::Failed(_)) = self.pass(Some(preemptions), PRELIMINARY_PASS) {
                return Err(if is_paused { failed } else { first });
            }
        }
        if !is_paused {
            return Err(first);
        }
        if self.scenario.repeats_wakes() {
            self.omits_spurious_wakes = true;
            self.pass(None, u64::MAX)?;
            self.omits_spurious_wakes = false;
        }
        self.pass(None, u64::MAX)
    }

    /// Makes a pass of at most `share` executions, beginning again whenever it needs more capacity. A preliminary pass
    /// has a preemption bound of its own.
    fn pass(&mut self, preliminary: Option<usize>, share: u64) -> Result<u64, Interruption> {
        loop {
            let pass = Rc::new(Pass {
                preemptions: preliminary.or(self.limits.preemptions),
                max_steps: preliminary.map_or(usize::MAX, |_| PRELIMINARY_STEPS).min(self.limits.max_steps),
                budget: self.limits.budget.clone(),
                capacity: Cell::new(self.capacity),
                is_preliminary: preliminary.is_some(),
                omits_spurious_wakes: self.omits_spurious_wakes,
                visited: RefCell::new(std::mem::take(&mut self.visited)),
                executions: Cell::new(0),
                interruption: RefCell::new(None),
                is_abandoned: Cell::new(false),
            });
            let (scenario, limits, earlier) = (Rc::clone(self.scenario), self.limits.clone(), self.executions);
            let lease = RefCell::new(limits.budget.lease(0).map_err(|cut| Interruption::Failed(cut.to_string()))?);
            pass.run(self.scenario, move |pass| {
                let (executions, bytes) = (pass.executions.get(), pass.visited.borrow().heap_bytes());
                let is_full = lease.borrow_mut().resize(bytes + scenario.heap_bytes()).err().map(|cut| cut.to_string());
                let reason = is_full.or_else(|| reason_to_stop(&*scenario, &limits, earlier + executions));
                reason.map(Interruption::Failed).or((executions >= share).then_some(Interruption::Paused))
            });
            (self.executions, self.capacity) = (earlier + pass.executions.get(), pass.capacity.get());
            let interruption = pass.interruption.take();
            self.visited = pass.visited.take().for_next_pass(self.omits_spurious_wakes && interruption.is_none());
            match interruption {
                None => return Ok(pass.executions.get()),
                Some(Interruption::Restart) => {}
                Some(interruption) => return Err(interruption),
            }
        }
    }
}

fn reason_to_stop(scenario: &impl Scenario, limits: &Limits, executions: u64) -> Option<String> {
    if scenario.is_settled() || (limits.fail_fast && scenario.has_violation()) {
        return Some(StopReason::Violation.to_string());
    }
    if !limits.is_exhaustive && executions >= AFTER_VIOLATION && scenario.has_violation() {
        return Some(
            "loom stopped early, having found a violation; `.only([…])` checks this property alone".to_owned(),
        );
    }
    if let Some(most) = limits.max_executions.filter(|&most| executions >= most) {
        return Some(format!("loom reached its limit of {most} executions; {ADVICE}"));
    }
    limits.budget.tick().err().map(|cut| format!("{cut}; {ADVICE}"))
}
