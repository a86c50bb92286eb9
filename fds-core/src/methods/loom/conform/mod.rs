//! Runs real code under loom, and follows it in the model.
//!
//! A `trial` is one execution. It takes over the code's accesses, and makes them on loom's memory.
//! `matcher` keeps the model's states that fit the accesses so far; when none is left, the code does not conform.
//! `spin` tells when a thread is only waiting.

mod access;
mod call;
mod event;
mod matcher;
mod spin;
mod trial;
mod verdicts;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use matcher::Rules;
use spin::Lore;
use trial::Trial;

use super::Loom;
use super::program::Subject;
use super::runtime::{self, Runtime, Scenario, Shape};
use crate::decide::{Answer, Outcome, Question};
use crate::program::instance::{ActorId, Invalid};
use crate::program::ir::Value;
use crate::report::{Report, Verdict};
use crate::sync::hook;

/// The most initial states that real code is matched against.
const MOST_STARTS: usize = 1 << 10;

const QUESTIONS: [Question; 4] = [Question::Conformance, Question::Deadlock, Question::Assertions, Question::DataRace];

/// Which process, and which of its rounds, a call from [`Loom::conforms`] stands for.
#[derive(Debug)]
pub struct LoomThread {
    process: String,
    index: usize,
    round: usize,
}

impl LoomThread {
    /// Stands for the model's `critical`: it must come where that does, and is checked for races.
    #[track_caller]
    pub fn critical(&self) {
        if let Some(hook) = hook::current() {
            hook.run.critical(hook.site);
        }
    }

    /// The name of its process or family, such as `Reader`.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// Its index in its family; 0 for a single process.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The number of this round, from 0.
    pub fn round(&self) -> usize {
        self.round
    }
}

type Round = dyn Fn(&dyn Any, &LoomThread) + Send;

/// The user's closures, without their type.
pub(super) struct Code {
    new: Box<dyn Fn() -> Box<dyn Any> + Send>,
    round: Box<Round>,
}

impl Code {
    pub(super) fn new<T: 'static>(
        new: impl Fn() -> T + Send + 'static,
        round: impl Fn(&T, &LoomThread) + Send + 'static,
    ) -> Self {
        Self {
            new: Box::new(move || Box::new(new())),
            round: Box::new(move |object, thread| round(object.downcast_ref().expect("`new` made it"), thread)),
        }
    }
}

/// The first violation of each kind.
#[derive(Default)]
struct Violations {
    mismatch: Option<Answer>,
    panic: Option<Answer>,
    deadlock: Option<Answer>,
    race: Option<Answer>,
}

/// What all executions share.
struct Session {
    rules: Rules,
    code: Code,
    /// Whether the orderings in the code count, or are all `SeqCst`.
    keeps_orderings: bool,
    /// The plain cells that any execution has needed; the first is that of `critical`.
    cells: Cell<usize>,
    lore: RefCell<Lore>,
    violations: RefCell<Violations>,
    has_ended: Cell<bool>,
}

pub(super) fn conforms(settings: &Loom, code: Code) -> Report {
    let prepared =
        Subject::new(&settings.model, &settings.options).and_then(|subject| Ok((starts(&subject)?, subject)));
    let (starts, subject) = match prepared {
        Ok(prepared) => prepared,
        Err(invalid) => return settings.refusal(&QUESTIONS, &invalid),
    };
    let (rules, limits) = (Rules::new(Arc::clone(&subject), starts), settings.limits(false));
    let keeps_orderings = settings.options.memory != crate::options::Memory::SeqCst;
    let (violations, has_ended, coverage) = runtime::on_own_thread(move || {
        let (lore, violations, has_ended) = Default::default();
        let session =
            Rc::new(Session { rules, code, keeps_orderings, cells: Cell::new(2), lore, violations, has_ended });
        let coverage = runtime::explore(&Rc::new(Rc::clone(&session)), &limits);
        hook::install(None);
        (session.violations.take(), session.has_ended.get(), coverage)
    });

    let cut = settings.shortfall(&coverage, !has_ended);
    let Violations { mismatch, panic, deadlock, race } = violations;
    let otherwise = match (&mismatch, cut) {
        (Some(_), _) => Answer::unknown("the run stopped where the code left its model"),
        (None, Some(reason)) => Answer::unknown(reason),
        (None, None) => Answer::holds(),
    };
    let answers = [mismatch, deadlock, panic, race].map(|found| found.unwrap_or_else(|| otherwise.clone()));
    let mut outcome = Outcome { answers: QUESTIONS.into_iter().zip(answers).collect(), ..Outcome::default() };
    outcome.answers.retain(|(question, _)| *question != Question::Deadlock || !subject.program().allow_deadlock);
    outcome.scope.push(("real code", spin::SCOPE.to_owned()));
    settings.report(&subject, outcome, &coverage)
}

/// The initial states, for a system that real code can be matched against.
fn starts(subject: &Subject) -> Result<Vec<Vec<Value>>, Invalid> {
    let refusal = |reason| Err(Invalid { reason, is_fault: false });
    if let Some(actor) = subject.instance.actor_ids().find(|&actor| subject.is_unbounded(actor)) {
        return refusal(format!("{} loops; say how often with `.rounds(2)`", subject.name(actor)));
    }
    let mut starts = Vec::new();
    let listed = subject.instance.each_initial(&mut |state| {
        starts.push(state);
        if starts.len() > MOST_STARTS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    if listed.is_break() {
        refusal(format!("the system has more than {MOST_STARTS} initial states"))
    } else {
        Ok(starts)
    }
}

impl Scenario for Rc<Session> {
    type Execution = Rc<Trial>;

    fn shape(&self) -> Shape {
        let subject = &self.rules.subject;
        // Each thread can be about to use one atomic more than the model has, which is then a mismatch.
        let atomics = subject.atomics.len() + subject.threads();
        Shape { threads: subject.threads(), atomics, cells: self.cells.get() }
    }

    fn begin(&self, runtime: &Rc<Runtime>) -> Option<Rc<Trial>> {
        match runtime::catch(&self.code.new) {
            Ok(object) => {
                let trial = Rc::new(Trial::new(Rc::clone(self), Rc::clone(runtime), object));
                hook::install(Some(trial.clone()));
                Some(trial)
            }
            Err(panic) => {
                let answer = Answer::new(Verdict::Violated, None).with_detail(format!("`new` panics: {panic}"));
                let mut violations = self.violations.borrow_mut();
                (violations.mismatch, violations.panic) = (Some(answer.clone()), Some(answer));
                None
            }
        }
    }

    fn thread(&self, _: &Runtime, trial: &Rc<Trial>, thread: usize) {
        trial.run(ActorId(thread));
    }

    fn end(&self, _: &Runtime, trial: &Rc<Trial>) {
        trial.end();
        hook::install(None);
    }

    fn has_violation(&self) -> bool {
        let Violations { mismatch, panic, deadlock, race } = &*self.violations.borrow();
        [mismatch, panic, deadlock, race].iter().any(|violation| violation.is_some())
    }

    fn is_settled(&self) -> bool {
        self.violations.borrow().mismatch.is_some()
    }
}
