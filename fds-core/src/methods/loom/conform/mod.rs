//! Runs real code under loom, and checks that each of its executions is one of the model's (trace inclusion).
//!
//! Start at [`conforms`], which explores a `session` through `scenario`. Within one `execution`, `intercept` receives
//! the code's calls to `sync`, `call` makes an access on loom's memory, and `matcher` keeps the model's states that fit
//! the events so far; when none is left, the code does not conform. `wait` and `spin` make waiting loops finite.

mod call;
mod event;
mod execution;
mod intercept;
mod matcher;
mod scenario;
mod session;
mod spin;
mod wait;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use matcher::Specification;
pub(super) use session::Code;
pub use session::LoomThread;
use session::{Session, Violations};

use super::Loom;
use super::program::ThreadedSystem;
use super::runtime::{self, Coverage, Limits};
use crate::decide::{Answer, Outcome, Question};
use crate::options::Memory;
use crate::program::instance::Invalid;
use crate::report::Report;
use crate::search::Budget;
use crate::sync::hook;

/// The executions of each search after the first.
const DEEPER_SEARCH: u64 = 2_000;

const QUESTIONS: [Question; 4] = [Question::Conformance, Question::Deadlock, Question::Assertions, Question::DataRace];

pub(super) fn conforms(settings: &Loom, code: Code) -> Report {
    let budget = Budget::new(&settings.options);
    let prepared = ThreadedSystem::new(&settings.model, &settings.options, &budget).and_then(|system| {
        check_rounds(&system, settings.options.rounds).map_err(|reason| Invalid { reason, is_fault: false })?;
        Specification::new(system)
    });
    let spec = match prepared {
        Ok(spec) => spec,
        Err(invalid) => return settings.refusal(&QUESTIONS, &invalid),
    };
    let (system, limits) = (Arc::clone(&spec.system), settings.limits(&budget, false));
    let (keeps_orderings, max_spins) = (settings.options.memory != Memory::SeqCst, settings.max_spins);
    let explored = runtime::on_watched_thread(&budget, move || {
        let (lacked_retry, spins, violations, has_ended) = Default::default();
        let (max_retries, cells) = (Cell::new(1), Cell::new(2));
        let session = Rc::new(Session {
            spec,
            code,
            keeps_orderings,
            max_spins,
            max_retries,
            lacked_retry,
            cells,
            spins,
            violations,
            has_ended,
        });
        let (coverage, scope) = deepen(&session, &limits);
        hook::install(None);
        (session.violations.take(), session.has_ended.get(), coverage, scope)
    });
    let (violations, has_ended, coverage, scope) = match explored {
        Ok(explored) => explored,
        Err(limit) => {
            let reason = format!("{limit} while the code was blocked or looping outside `fds_core::sync`");
            return settings.refusal(&QUESTIONS, &Invalid { reason, is_fault: false });
        }
    };

    let Violations { mismatch, panic, deadlock, race } = violations;
    let otherwise = match (&mismatch, settings.shortfall(&coverage, !has_ended)) {
        (Some(_), _) => Answer::unknown("the run stopped where the code left its model"),
        (None, Some(reason)) => Answer::unknown(reason),
        (None, None) => Answer::holds(),
    };
    let answers = [mismatch, deadlock, panic, race].map(|found| found.unwrap_or_else(|| otherwise.clone()));
    let mut outcome = Outcome { answers: QUESTIONS.into_iter().zip(answers).collect(), ..Outcome::default() };
    outcome.answers.retain(|(question, _)| *question != Question::Deadlock || !system.program().allow_deadlock);
    outcome.scope.push(("real code", scope));
    settings.report(&system, outcome, &coverage)
}

/// Refuses bounds under which the code would never end, or never run.
fn check_rounds(system: &ThreadedSystem, rounds: Option<usize>) -> Result<(), String> {
    let mut actors = system.instance.actor_ids();
    match actors.find(|&actor| system.is_unbounded(actor) || (rounds == Some(0) && system.round[actor.0].is_some())) {
        Some(actor) if rounds.is_some() => Err(format!("`rounds(0)` never runs the code of {}", system.name(actor))),
        Some(actor) => Err(format!("{} loops; say how often with `.rounds(2)`", system.name(actor))),
        None => Ok(()),
    }
}

/// Explores with one retry an execution, and then with twice as many each time and with late retries, until no execution
/// wants more or a search is too large. Returns the coverage of the last search that was complete or found a violation,
/// and what the report says of its bounds.
fn deepen(session: &Rc<Session>, limits: &Limits) -> (Coverage, String) {
    let explore = |limits: &Limits| runtime::explore(&Rc::new(Rc::clone(session)), limits);
    let is_violated = || session.violations.borrow().any();
    let max_executions = Some(limits.max_executions.unwrap_or(u64::MAX).min(DEEPER_SEARCH));
    let mut coverage = explore(limits);
    while coverage.cut.is_none() && !is_violated() && session.lacked_retry.take() {
        let retries = session.max_retries.replace(2 * session.max_retries.get());
        let deeper = explore(&Limits { max_executions, ..limits.clone() });
        if deeper.cut.is_some() && !is_violated() {
            session.max_retries.set(retries);
            session.lacked_retry.set(true);
            break;
        }
        coverage = deeper;
    }
    let mut scope = "an execution has at most one spurious failure or wake-up, which a loop may repeat".to_owned();
    match session.lacked_retry.get().then(|| session.max_retries.get()) {
        Some(1) => scope += "; not all executions were tried in which a long wait ends, or more than one wait does",
        Some(retries) => scope += &format!("; not all executions were tried in which more than {retries} waits end"),
        None => {}
    }
    scope.extend(session.spins.borrow().scope(session.max_spins).map(|spins| format!("; {spins}")));
    (coverage, scope)
}
