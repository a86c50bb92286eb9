//! Spends a check's budget on passes.
//!
//! Loom searches depth first, so in a large search a bug near the start of an execution comes up last. Where a short
//! full pass does not finish, passes with few preemptions scout for violations before the long one begins. Where
//! spurious wake-ups send threads round a loop, a *calm* pass without them comes first, so that the long one can end
//! an execution as soon as a wake-up has led to nothing new.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::{Halt, Pass, Scenario, Visited};
use crate::search::{Budget, StopReason};

/// The executions of the first full pass, and of each scouting pass.
const SHORT_PASS: u64 = 1_000;
const SCOUTING_PASS: u64 = 400;

/// The executions that a full pass gets, to settle the other properties, once one is known to be violated.
const AFTER_VIOLATION: u64 = 5_000;

/// The steps of one thread in a scouting pass.
const SCOUTING_STEPS: usize = 40;

/// The most binary choices in one execution.
const MOST_COINS: usize = 1 << 13;

/// How far an exploration may go.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub(crate) preemptions: Option<usize>,
    pub(crate) most_executions: Option<u64>,
    pub(crate) most_steps: usize,
    pub(crate) fail_fast: bool,
    /// Whether a violation is no reason to stop, however many executions are left.
    pub(crate) is_exhaustive: bool,
    pub(crate) budget: Budget,
}

/// How far an exploration went.
#[derive(Clone, Debug)]
pub(crate) struct Coverage {
    /// Those of the pass that was complete; if there was none, those of all passes.
    pub(crate) executions: u64,
    /// Why it is not complete.
    pub(crate) cut: Option<String>,
}

/// Runs a scenario's executions. Call it within [`on_own_thread`](super::on_own_thread).
pub(crate) fn explore<S: Scenario>(scenario: &Rc<S>, limits: &Limits) -> Coverage {
    let mut plan = Plan { scenario, limits, coins: 0, spent: 0, is_calm: false, visited: Visited::default() };
    match plan.search() {
        Ok(executions) => Coverage { executions, cut: None },
        Err(Halt::TooLong(reason) | Halt::Failed(reason)) => Coverage { executions: plan.spent, cut: Some(reason) },
        Err(Halt::Paused | Halt::Outgrown) => unreachable!("the last pass does not pause, and coins are refilled"),
    }
}

struct Plan<'a, S> {
    scenario: &'a Rc<S>,
    limits: &'a Limits,
    /// As many as any execution has needed.
    coins: usize,
    spent: u64,
    /// Whether the pass at hand leaves out spurious wake-ups.
    is_calm: bool,
    /// What the next pass begins with.
    visited: Visited,
}

impl<S: Scenario> Plan<'_, S> {
    fn search(&mut self) -> Result<u64, Halt> {
        let halt = match self.pass(None, SHORT_PASS) {
            Err(halt @ (Halt::Paused | Halt::TooLong(_))) => halt,
            done => return done,
        };
        let most = self.limits.preemptions.unwrap_or(usize::MAX);
        for preemptions in (1..=2).filter(|&bound| bound < most || (bound == most && halt != Halt::Paused)) {
            if self.scenario.has_violation() {
                break;
            }
            if let Err(failed @ Halt::Failed(_)) = self.pass(Some(preemptions), SCOUTING_PASS) {
                return Err(if halt == Halt::Paused { failed } else { halt });
            }
        }
        if halt != Halt::Paused {
            return Err(halt);
        }
        if self.scenario.repeats_wakes() {
            self.is_calm = true;
            self.pass(None, u64::MAX)?;
            self.is_calm = false;
        }
        self.pass(None, u64::MAX)
    }

    /// Makes a pass of at most `share` executions, beginning again whenever it needs more coins.
    fn pass(&mut self, scouting: Option<usize>, share: u64) -> Result<u64, Halt> {
        loop {
            let pass = Rc::new(Pass {
                preemptions: scouting.or(self.limits.preemptions),
                most_steps: scouting.map_or(usize::MAX, |_| SCOUTING_STEPS).min(self.limits.most_steps),
                coins: self.coins,
                is_scouting: scouting.is_some(),
                is_calm: self.is_calm,
                visited: RefCell::new(std::mem::take(&mut self.visited)),
                executions: Cell::new(0),
                halted: RefCell::new(None),
                is_abandoned: Cell::new(false),
            });
            let (scenario, limits, spent) = (Rc::clone(self.scenario), self.limits.clone(), self.spent);
            let lease = RefCell::new(limits.budget.lease(0).map_err(|cut| Halt::Failed(cut.to_string()))?);
            pass.run(self.scenario, move |pass| {
                let (executions, bytes) = (pass.executions.get(), pass.visited.borrow().bytes());
                let is_full = lease.borrow_mut().resize(bytes).err().map(|cut| cut.to_string());
                let failed =
                    is_full.or_else(|| reason_to_stop(&*scenario, &limits, spent + executions)).map(Halt::Failed);
                failed.or((executions >= share).then_some(Halt::Paused))
            });
            self.spent = spent + pass.executions.get();
            let (halted, visited) = (pass.halted.take(), pass.visited.take());
            self.visited =
                if self.is_calm && halted.is_none() { Visited::after_calm(visited) } else { visited.restarted() };
            match halted {
                None => return Ok(pass.executions.get()),
                Some(Halt::Outgrown) if self.coins < MOST_COINS => self.coins = (2 * self.coins).max(2),
                Some(Halt::Outgrown) => {
                    return Err(Halt::Failed(format!("an execution makes more than {MOST_COINS} choices")));
                }
                Some(halt) => return Err(halt),
            }
        }
    }
}

fn reason_to_stop(scenario: &impl Scenario, limits: &Limits, executions: u64) -> Option<String> {
    const ADVICE: &str = "try fewer threads or rounds, or `.preemption_bound(3)`";
    if scenario.is_settled() || (limits.fail_fast && scenario.has_violation()) {
        return Some(StopReason::Violation.to_string());
    }
    if !limits.is_exhaustive && executions >= AFTER_VIOLATION && scenario.has_violation() {
        return Some(
            "loom stopped early, having found a violation; `.only([…])` checks this property alone".to_owned(),
        );
    }
    if let Some(most) = limits.most_executions.filter(|&most| executions >= most) {
        return Some(format!("loom reached its limit of {most} executions; {ADVICE}"));
    }
    limits.budget.tick().err().map(|cut| format!("{cut}; {ADVICE}"))
}
