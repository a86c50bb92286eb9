//! Runs one search, and turns what it finds into a report.

use super::atomics::Settings;
use super::fault::{Fault, Kind};
use super::learn::{Interrupt, Site};
use super::replay::{self, Replayer};
use super::scope;
use super::space::{BUSY, DANGLING, EXCLUSIVE, INTERRUPTED, LIMIT, Threads, is_inside};
use crate::decide::{Answer, Case, Claim, Outcome, Property, Query, Question, Replay, decide};
use crate::report::{Reason, Report, StopReason, Trace, Verdict};
use crate::search::space::{Path, PredicateId};
use crate::search::{Budget, FairGraph, Goal, Graph, Reached, Watch};

const DECLARED: [&str; 4] = ["mutex", "dangling", "progress", "access"];
const MUTEX: Question = Question::Declared(0);
const NO_DANGLING: Question = Question::Declared(1);
const PROGRESS: Question = Question::Declared(2);
const ACCESS: Question = Question::Declared(3);

/// The properties, in the order in which a report lists them.
const QUESTIONS: [Question; 7] =
    [MUTEX, Question::DataRace, NO_DANGLING, Question::Assertions, Question::Deadlock, PROGRESS, ACCESS];

/// What is being checked.
#[derive(Clone)]
pub(super) struct Subject {
    /// The name of the shared value's type.
    pub(super) name: String,
    pub(super) threads: usize,
    /// Where the check is called.
    pub(super) site: Site,
}

/// The names of all properties.
pub(super) fn names() -> [&'static str; QUESTIONS.len()] {
    QUESTIONS.map(name)
}

fn name(question: Question) -> &'static str {
    question.name_given(|index| DECLARED[index])
}

/// Why a property is left aside, if it is.
fn left_aside(settings: &Settings, question: Question) -> Option<Reason> {
    match question {
        Question::Assertions | NO_DANGLING => None,
        _ if !settings.selects(name(question)) => Some(Reason::NotSelected),
        ACCESS if !settings.is_starvation_free => Some("`.starvation_free()` asks for it".into()),
        ACCESS if settings.options.rounds.is_some() => Some("under `rounds(k)` every lock looks fair".into()),
        _ => None,
    }
}

/// Searches the space once. An error says why the search must begin again.
pub(super) fn search(space: &Threads<'_, '_>, settings: &Settings, subject: &Subject) -> Result<Report, Interrupt> {
    let is_asked = |question: &Question| left_aside(settings, *question).is_none();
    let (budget, replayer) = (space.lock().machine.classes.sets.steps.budget, Replayer { space, subject });
    let budget = &budget.with_max_states(settings.max_states.unwrap_or(usize::MAX));
    let cases = [Case { which: String::new(), claim: Claim::Invariant(EXCLUSIVE) }];
    let mutex =
        Property { name: "mutex", place: String::new(), text: "mutex", kind: Claim::Invariant(()), cases: &cases };
    let safety: Vec<_> =
        [MUTEX, Question::DataRace, Question::Assertions, Question::Deadlock].into_iter().filter(is_asked).collect();
    let query = Query {
        title: subject.title(),
        properties: vec![mutex],
        assumed: Vec::new(),
        predicates: &replayer,
        questions: &safety,
        options: &settings.options,
        budget,
    };
    let flags = [(DANGLING, settings.options.fail_fast), (LIMIT, true), (INTERRUPTED, true)];
    let mut extra = flags.map(|(flag, stops)| Watch { goal: Goal::Flag(flag), stops }).to_vec();
    extra.extend([PROGRESS, ACCESS].iter().any(is_asked).then_some(Watch::EDGES));
    let (mut outcome, reached) = decide(&query, space, &replayer, &extra);

    space.lock().is_over = true;
    let interrupt = space.lock().interrupt.clone();
    let stopped = match interrupt {
        Some(Interrupt::Stopped(reason)) => Some(reason),
        Some(interrupt) => return Err(interrupt),
        None => reached.cut,
    };
    let shown = |flag| Some(replayer.replay(&reached.path_to(space, reached.hit(Goal::Flag(flag))?)));
    let (dangling, limit) = (shown(DANGLING), shown(LIMIT));
    let known_limit = space.lock().limit_message();
    // This is why the absence of a counterexample proves nothing, if it does not.
    let doubt: Option<Reason> = match (&limit, known_limit, stopped) {
        (Some(Ok(Trace { limit: Some(reason), .. })), ..) => Some(reason.clone().into()),
        (_, Some(reason), _) => Some(reason.into()),
        _ if dangling.is_some() => Some("`dangling` is violated, so some runs end early".into()),
        _ if reached.hit(Goal::Fault).is_some() => Some(Reason::AfterFault),
        (.., stopped) => stopped.map(Reason::from),
    };
    outcome.set(NO_DANGLING, dangling.map_or_else(Answer::holds, counterexample));
    let is_over = stopped.is_some() || limit.is_some() || (settings.options.fail_fast && outcome.any_violated());
    let liveness = Liveness { replayer: &replayer, reached: &reached, budget };
    let graph = if is_over { Err(stopped.unwrap_or(StopReason::Violation)) } else { liveness.graph(&extra) };
    let access = is_asked(&ACCESS).then(|| liveness.access(&graph));
    if is_asked(&PROGRESS) {
        let is_implied = access.as_ref().is_some_and(|access| access.verdict == Verdict::Holds);
        outcome.set(PROGRESS, if is_implied { Answer::holds() } else { liveness.progress(&graph) });
    }
    access.into_iter().for_each(|answer| outcome.set(ACCESS, answer));

    if let Some(doubt) = doubt {
        let is_open = |answer: &Answer| {
            answer.verdict == Verdict::Holds || matches!(answer.reason, Some(Reason::Stopped(_) | Reason::AfterFault))
        };
        let open = outcome.answers.iter_mut().filter(|(_, answer)| is_open(answer));
        open.for_each(|(_, answer)| *answer = Answer::unknown(doubt.clone()));
    }
    let assertions = outcome.answers.iter_mut().find(|(question, _)| *question == Question::Assertions);
    if let (Some((_, Answer { trace: trace @ None, .. })), Some(Ok(limit))) = (assertions, limit) {
        *trace = Some(limit);
    }
    let inner = space.lock();
    outcome.caveats = scope::caveats(&inner.machine, settings);
    outcome.scope = scope::describe(&inner.machine, settings);
    outcome.warnings = if outcome.answer(Question::Assertions).is_some_and(|it| it.verdict == Verdict::Holds) {
        scope::warnings(&inner.machine)
    } else {
        Vec::new()
    };
    Ok(report(outcome, subject, settings))
}

fn counterexample(trace: Result<Trace, String>) -> Answer {
    trace.map_or_else(Answer::not_replayed, Answer::violated)
}

/// The searches for fair cycles.
struct Liveness<'s, 'c, 'a> {
    replayer: &'s Replayer<'s, 'c, 'a>,
    reached: &'s Reached,
    budget: &'s Budget,
}

impl<'s> Liveness<'s, '_, '_> {
    fn graph(&self, watches: &[Watch]) -> Result<Graph<'s>, StopReason> {
        if watches.contains(&Watch::EDGES) {
            Graph::new(self.replayer.space, self.reached, self.budget)
        } else {
            Err(StopReason::Violation)
        }
    }

    /// The first fair run that is found in which one of the predicates is true for ever, with that one's position.
    fn staying(
        &self,
        graph: &Result<Graph<'_>, StopReason>,
        predicates: &[PredicateId],
    ) -> Result<Option<(usize, Path)>, StopReason> {
        let graph = graph.as_ref().map_err(|reason| *reason)?;
        let fair = FairGraph::new(graph);
        for (position, &predicate) in predicates.iter().enumerate() {
            let within = graph.truth(predicate);
            if let Some(path) = fair.lasso(&within, &within, self.budget)? {
                return Ok(Some((position, path)));
            }
        }
        Ok(None)
    }

    fn answer(
        &self,
        found: Result<Option<(usize, Path)>, StopReason>,
        sentence: impl FnOnce(usize) -> String,
    ) -> Answer {
        found.map_or_else(Answer::unknown, |found| {
            found.map_or_else(Answer::holds, |(position, path)| {
                counterexample(self.replayer.replay(&path).map(|mut trace| {
                    trace.explanation.insert(0, sentence(position));
                    trace
                }))
            })
        })
    }

    fn access(&self, graph: &Result<Graph<'_>, StopReason>) -> Answer {
        let inside: Vec<_> = (0..self.replayer.subject.threads).map(is_inside).collect();
        let sentence =
            |thread| format!("{} is starved: the run is fair, but its round never ends.", replay::thread_name(thread));
        self.answer(self.staying(graph, &inside), sentence)
    }

    fn progress(&self, graph: &Result<Graph<'_>, StopReason>) -> Answer {
        self.replayer.space.lock().counts_stalls_only = true;
        let found = self.staying(graph, &[BUSY]);
        self.replayer.space.lock().counts_stalls_only = false;
        self.answer(found, |_| "The run is fair and a thread is inside a round, but no round ends any more.".to_owned())
    }
}

/// The report of a check that was interrupted for good before any search could end.
pub(super) fn interrupted(subject: &Subject, settings: &Settings, interrupt: &Interrupt) -> Report {
    match interrupt {
        Interrupt::Stopped(reason) => unknown(subject, settings, *reason),
        Interrupt::Restart | Interrupt::Mismatch => {
            unknown(subject, settings, "the checker could not settle on what a state is")
        }
    }
}

/// The report that knows nothing, for this reason.
pub(super) fn unknown(subject: &Subject, settings: &Settings, reason: impl Into<Reason>) -> Report {
    report(Outcome::unknown(&QUESTIONS, reason), subject, settings)
}

/// The report of code that fails before any thread begins.
pub(super) fn failed_set_up(subject: &Subject, settings: &Settings, fault: &Fault) -> Report {
    if fault.kind == Kind::Limit {
        return unknown(subject, settings, fault.message.clone());
    }
    let mut outcome = Outcome::unknown(&QUESTIONS, Reason::AfterFault);
    outcome.set(Question::Assertions, Answer::violated(replay::failed_set_up(subject, fault)));
    report(outcome, subject, settings)
}

fn report(mut outcome: Outcome, subject: &Subject, settings: &Settings) -> Report {
    let answer = |question| match left_aside(settings, question) {
        Some(reason) => (question, Answer::not_checked(reason)),
        None => (question, outcome.answer(question).expect("each question that is asked is answered").clone()),
    };
    outcome.answers = QUESTIONS.map(answer).into();
    let listing = replay::listing(subject, outcome.answers.iter().filter_map(|(_, answer)| answer.trace.as_ref()));
    outcome.into_report(&subject.name, subject.title(), listing, &DECLARED)
}

impl Subject {
    fn title(&self) -> String {
        format!("{} with {} thread{}", self.name, self.threads, if self.threads == 1 { "" } else { "s" })
    }
}
