//! Processes: guarded steps between locations.

use serde::{Deserialize, Serialize};

use super::{ActionId, Binder, Expr, LocationId, Range, SourceId, Stmt, TaskId};

/// A process, or a family of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Process {
    /// The process's name.
    pub name: String,
    /// For a family, the name of its index and the index's values, over parameters and externs.
    pub family: Option<(String, Range)>,
    /// The process's locations in source order, with those of a function at each call. A final location exists only if
    /// some step or `start` goes there.
    pub locations: Vec<Location>,
    /// The code that runs once, before the first step. It ends in a `Goto`. It is deterministic and touches only own
    /// variables.
    pub start: Vec<Stmt>,
    /// The process's steps, in source order.
    pub steps: Vec<Step>,
    /// The process's declaration.
    pub source: SourceId,
}

/// A point of control.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Location {
    /// The labels that name the location, outermost first.
    pub labels: Vec<String>,
    /// Whether the process is done here.
    pub done: bool,
    /// The statement that follows the location, or the location's entry in `locations`.
    pub source: SourceId,
}

/// A guarded step. It is enabled where the process is at one of `at`, `guard` holds, and some path through `body` is
/// not blocked. A step that faults is enabled, and has no successor along the faulting path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    /// What the step was written as.
    pub kind: StepKind,
    /// A rule's name.
    pub name: Option<String>,
    /// The locations at which the step starts. A statement's step has one location; a rule without `at` lists them all.
    pub at: Vec<LocationId>,
    /// A rule's binders, over static ranges. All their values share the step's fairness and task.
    pub binders: Vec<Binder>,
    /// The condition of an `await`, `request` or `when`; constant true if there is none.
    pub guard: Expr,
    /// The step's effect, followed by all that takes no step of its own up to the next location.
    pub body: Vec<Stmt>,
    /// The step's fairness.
    pub fairness: Fairness,
    /// The step's time bounds.
    pub timing: Option<Timing>,
    /// The visible action that the step is part of.
    pub action: Option<ActionUse>,
    /// The statement or rule; within an inlined function, the function's own statement.
    pub source: SourceId,
}

/// What a step was written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StepKind {
    /// An assignment, test or other statement, or one of its steps. It makes at most one call of an atomic method.
    Plain,
    /// `noncritical`.
    Noncritical,
    /// `request`, `release` or an `atomic` block: its accesses are indivisible on purpose.
    Atomic,
    /// A rule, hidden or visible.
    Rule,
    /// A sleeper that was woken goes on. Its guard is that its [`Role::Sleep`](super::Role::Sleep) variable is 0.
    Resume,
    /// A sleeper's `wait_timeout` runs out.
    Timeout,
    /// A sleeper goes on though nobody woke it. It has no fairness, and does not end a deadlock.
    SpuriousWake,
    /// A weak compare-exchange fails though the value matched. It has no fairness, and follows the genuine step,
    /// which is strongly fair.
    SpuriousFailure,
}

/// What a run owes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fairness {
    /// A run owes the step nothing.
    None,
    /// If the step stays enabled, it is taken.
    Weak,
    /// If the step is enabled again and again, it is taken.
    Strong,
}

/// The bounds of a step's task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timing {
    /// The task.
    pub task: TaskId,
    /// The static lower bound.
    pub lower: Expr,
    /// The static, inclusive upper bound.
    pub upper: Option<Expr>,
    /// The `#[within]` attribute.
    pub source: SourceId,
}

/// A rule's part in a visible action.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActionUse {
    /// The action.
    pub action: ActionId,
    /// The rule's keyword.
    pub direction: Direction,
    /// The action's arguments, which are static. One that reads the state has become a binder over its possible values,
    /// tied by the guard.
    pub args: Vec<Expr>,
}

/// The keyword of a visible rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    /// `input`.
    Input,
    /// `output`.
    Output,
    /// `sync`.
    Sync,
}
