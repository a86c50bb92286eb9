//! Counterexamples and witnesses, in the terms of the user's source.

use super::{Fault, Time};
use crate::util::{Opaque, Value};

/// A run of a system: a counterexample, or the witness of a `reachable` property.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub(crate) start: Snapshot,
    pub(crate) steps: Vec<Step>,
    pub(crate) loop_start: Option<usize>,
    pub(crate) explanation: Vec<String>,
    pub(crate) end_time: Option<Time>,
    pub(crate) period: Option<Time>,
    /// If the trace ends at a limit of the checker, and so shows no violation, the sentence that says so.
    pub(crate) limit: Option<String>,
}

impl Trace {
    /// An untimed trace that has no explanation yet.
    pub(crate) fn new(start: Snapshot, steps: Vec<Step>, loop_start: Option<usize>) -> Self {
        Self { start, steps, loop_start, explanation: Vec::new(), end_time: None, period: None, limit: None }
    }

    /// The number of steps, those of a loop included.
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// Whether the trace has no step.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// For a lasso, the number of steps before the loop. The steps from there on repeat for ever; if there is none,
    /// the system stays in the last state.
    pub fn loop_start(&self) -> Option<usize> {
        self.loop_start
    }

    /// In a timed trace that is no lasso, the time at which it ends. That is later than its last step if it ends by
    /// waiting.
    pub fn end_time(&self) -> Option<Time> {
        self.end_time
    }

    /// In a timed lasso whose loop has steps, the time from one round of the loop to the next. It is 0 only
    /// for a `bounded` property whose loop can be repeated any number of times at one instant.
    pub fn period(&self) -> Option<Time> {
        self.period
    }

    /// The state in which the trace begins.
    pub fn start(&self) -> &Snapshot {
        &self.start
    }

    /// The steps, in order.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Sentences on what the trace shows: who is starved, why the run is fair, what each process waits for.
    pub fn explanation(&self) -> &[String] {
        &self.explanation
    }

    /// Ends the explanation with a sentence on a predicate that has no value in the last state.
    pub(crate) fn explain_fault(&mut self, fault: Fault) {
        self.limit = fault.is_limit.then(|| fault.message.clone());
        self.explanation.push(fault.message);
    }

    /// Adds a last step that fails.
    pub(crate) fn push_failure(&mut self, step: Step, fault: Fault) {
        let Step { text, file, line, .. } = &step;
        self.limit = fault.is_limit.then(|| format!("`{text}` ({file}:{line}) cannot be followed: {fault}"));
        self.steps.push(Step { failure: Some(fault.message), ..step });
    }

    /// The cells of the first state, and of the state after each step.
    pub(crate) fn cells(&self) -> impl Iterator<Item = &[Value]> {
        [self.start.cells.as_slice()].into_iter().chain(self.steps.iter().map(|step| step.cells.as_slice()))
    }
}

/// A whole state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Where each process is.
    pub positions: Vec<Position>,
    /// The name and value of each variable in scope; of an array, of each element.
    pub variables: Vec<(String, String)>,
    /// The state, in numbers that only the front end that built the trace understands.
    pub(crate) cells: Vec<Value>,
    /// Whatever else that front end needs to read the numbers. For a `system!`, it is the model as it was checked.
    pub(crate) origin: Opaque,
}

/// Where a process is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The name of the process, such as `P[1]`.
    pub process: String,
    /// The location's label; else `done`, or `line 12`.
    pub location: String,
    /// The line of the statement that the process takes next, or `None` once it is done.
    pub line: Option<u32>,
}

/// One step of a trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The process that takes the step, such as `P[1]`. For a shared action it is the first whose rule is no `input`.
    pub process: String,
    /// The label of the location that the step leaves.
    pub label: Option<String>,
    /// The statement or rule.
    pub text: String,
    /// The file of that statement.
    pub file: String,
    /// The line of that statement.
    pub line: u32,
    /// The visible action, such as `crit(1)`.
    pub action: Option<String>,
    /// The time at which the step is taken, in a timed trace. The run begins at 0.
    pub time: Option<Time>,
    /// The variables that the step changes.
    pub changes: Vec<Change>,
    /// Where the step leaves each process that takes part.
    pub arrivals: Vec<Position>,
    /// How the step violates `assertions`. Such a step is the last, and changes nothing.
    pub failure: Option<String>,
    /// What else there is to know, such as that a wake-up was spurious.
    pub notes: Vec<String>,
    /// The step's reads that miss a newer write. Each has a sentence in `notes` too.
    pub stale: Vec<StaleRead>,
    /// The variables that go out of scope with it.
    pub(crate) dropped: Vec<String>,
    /// The front end's number for this step.
    pub(crate) number: usize,
    /// The state after the step, in the form of [`Snapshot::cells`].
    pub(crate) cells: Vec<Value>,
}

impl Step {
    /// A step with nothing to show but its statement.
    pub(crate) fn new(process: &str, text: &str, file: &str, line: u32, number: usize, cells: Vec<Value>) -> Self {
        let (process, text, file) = (process.to_owned(), text.to_owned(), file.to_owned());
        let (label, action, time, failure) = Default::default();
        let (changes, dropped, arrivals, notes, stale) = Default::default();
        Self {
            process,
            label,
            text,
            file,
            line,
            action,
            time,
            changes,
            dropped,
            arrivals,
            failure,
            notes,
            stale,
            number,
            cells,
        }
    }
}

/// A variable that a step changes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The variable's name, such as `flag[1]`, or `P[0].pred` for a local.
    pub variable: String,
    /// The variable's value before the step. It is empty if the step brings the variable into scope.
    pub old: String,
    /// The variable's value after the step.
    pub new: String,
}

/// A read that returns an overwritten value. Steps are numbered from 1, as a printed trace numbers them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StaleRead {
    /// The variable that is read, such as `flag[1]`.
    pub variable: String,
    /// The value that the read returns.
    pub seen: String,
    /// The step that wrote that value; `None` for the initial value.
    pub seen_step: Option<usize>,
    /// The newer value that the read misses.
    pub missed: String,
    /// The step that wrote the newer value.
    pub missed_step: usize,
}

impl StaleRead {
    /// The note that a trace has on it.
    pub(crate) fn sentence(&self) -> String {
        let Self { variable, seen, missed, missed_step, .. } = self;
        let origin =
            self.seen_step.map_or_else(|| "its initial value".to_owned(), |step| format!("written in step {step}"));
        format!("reads a stale {variable} = {seen} ({origin}) and misses {variable} = {missed} (step {missed_step})")
    }
}
