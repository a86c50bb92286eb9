//! Follows real code in its model, by the subset construction. Start at [`Matcher::follow`]; `search` finds the steps
//! that match one event.
//!
//! A *candidate* is a state of the model that fits all events so far, with the variable that each real atomic stands
//! for. An atomic is mapped to a variable at its first access, if that is the one the model accesses, both hold the same
//! value, and no other atomic has it. That admits the order of creation, and lets `new` be `const`.
//!
//! Steps that access no atomic are hidden: a process takes them just before its next event. Real code may use its
//! `UnsafeCell`s any number of times, but only between two atomic accesses where the model uses `data` or `critical`.

mod search;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use search::Search;

use super::event::Event;
use crate::methods::loom::model::Witness;
use crate::methods::loom::program::{Path, ThreadedSystem};
use crate::program::instance::{ActorId, CellId, Invalid};
use crate::program::ir::{BinOp, Expr, Node, Stmt, Value, VarId};
use crate::report::Trace;
use crate::sync::hook::Site;
use crate::util::intern::Interner;

/// The most initial states that real code is matched against.
const MAX_STARTS: usize = 1 << 10;

/// The model, with what the matchers of all executions share.
pub(super) struct Specification {
    pub(super) system: Arc<ThreadedSystem>,
    starts: Vec<Vec<Value>>,
    /// The variables that count modulo their range.
    counters: Vec<VarId>,
    /// The numbers that [`Matcher::local_state`] has given.
    local_states: RefCell<Interner<Value>>,
}

impl Specification {
    pub(super) fn new(system: Arc<ThreadedSystem>) -> Result<Self, Invalid> {
        let (mut starts, mut problem) = (Vec::new(), None);
        let _ = system.instance.each_initial(&mut |state| {
            starts.push(state);
            problem = match system.budget.lease(starts.len() * system.state_bytes()) {
                Ok(_) => {
                    (starts.len() > MAX_STARTS).then(|| format!("the system has more than {MAX_STARTS} initial states"))
                }
                Err(cut) => Some(cut.to_string()),
            };
            if problem.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if let Some(reason) = problem {
            return Err(Invalid { reason, is_fault: false });
        }
        let wraps = |value: &Expr| value.any(|part| matches!(part, Expr::Wrap(..) | Expr::Binary(BinOp::Rem, ..)));
        let mut counters = Vec::new();
        for step in system.program().steps() {
            step.walk(&mut |node| match node {
                Node::Stmt(Stmt::Update(update)) if wraps(&update.new) => counters.push(update.place.var),
                Node::Stmt(Stmt::Assign(writes)) => {
                    counters.extend(writes.iter().filter(|write| wraps(&write.value)).map(|write| write.place.var));
                }
                _ => {}
            });
        }
        Ok(Self { system, starts, counters, local_states: RefCell::default() })
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.starts.len() * self.system.state_bytes() + self.local_states.borrow().heap_bytes()
    }

    /// The model's value for a real one. One out of range is a negative number of the same bits, or else `None` for an
    /// option, and wraps round for a counter.
    fn abstracted(&self, cell: CellId, real: Value) -> Value {
        let cell = &self.system.instance.layout.cells[cell.0];
        let mut signed = [8, 16, 32, 64].map(|bits| real - (1 << bits)).into_iter();
        if let Some(negative) = signed.find(|&value| value < 0 && -value < real && cell.domain.contains(value))
            && !cell.domain.contains(real)
        {
            return negative;
        }
        match cell.domain {
            domain if domain.contains(real) => real,
            domain if domain.options > 0 => domain.least(),
            domain if cell.var.is_some_and(|var| self.counters.contains(&var)) => {
                domain.start + (real - domain.start).rem_euclid(domain.end - domain.start)
            }
            _ => real,
        }
    }
}

/// What a process may do with plain memory before its next atomic access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Permission {
    #[default]
    Nothing,
    Read,
    Write,
}

/// A state of the model, with how it relates to the real code.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Configuration {
    state: Vec<Value>,
    /// Each real atomic that has been used, and its variable.
    mapping: Vec<(usize, CellId)>,
    /// The permission of each actor.
    permissions: Vec<Permission>,
}

/// A configuration that fits the events so far, with a run that leads to it.
#[derive(Clone)]
struct Candidate {
    at: Configuration,
    /// Indexes [`Specification::starts`].
    start: usize,
    history: Option<Rc<Link>>,
}

/// The last step of a run, and where the real code took it.
struct Link {
    path: Arc<Path>,
    site: Option<Site>,
    earlier: Option<Rc<Link>>,
}

impl Drop for Link {
    fn drop(&mut self) {
        while let Some(mut link) = self.earlier.take().and_then(Rc::into_inner) {
            self.earlier = link.earlier.take();
        }
    }
}

/// Why an event cannot be followed.
pub(super) enum MatchError {
    /// What the code did, and each thing that the model could have done.
    Mismatch { done: String, expected: Vec<String> },
    /// The model cannot be searched, for this reason.
    Unable(String),
}

/// The candidates of one execution. There is always at least one.
#[derive(Clone)]
pub(super) struct Matcher(Rc<Vec<Candidate>>);

impl Matcher {
    pub(super) fn new(spec: &Specification) -> Self {
        let permissions = vec![Permission::Nothing; spec.system.threads()];
        let candidate = |(start, state): (usize, &Vec<Value>)| Candidate {
            at: Configuration { state: state.clone(), mapping: Vec::new(), permissions: permissions.clone() },
            start,
            history: None,
        };
        Self(Rc::new(spec.starts.iter().enumerate().map(candidate).collect()))
    }

    /// Whether one matcher is a clone of the other. This takes constant time.
    pub(super) fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Whether two matchers allow the same events from here on.
    pub(super) fn is_equivalent(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.0.iter().all(|own| other.0.iter().any(|other| own.at == other.at))
    }

    /// Keeps the candidates that allow an event, and moves them past it. After an error they are as they were.
    pub(super) fn follow(&mut self, spec: &Specification, observed: Observation) -> Result<(), MatchError> {
        let next = Search::new(spec, observed, false).run(&self.0)?.found;
        if !next.is_empty() {
            self.0 = Rc::new(next);
            return Ok(());
        }
        let done = observed.event.describe(&spec.system.instance, self.0[0].at.variable(observed.event));
        Err(MatchError::Mismatch { done, expected: Search::new(spec, observed, true).run(&self.0)?.expected })
    }

    pub(super) fn is_done(&self, spec: &Specification, actor: ActorId) -> bool {
        self.0.iter().all(|candidate| spec.system.instance.is_done(&candidate.at.state, actor))
    }

    /// Numbers all that the model knows about one process: the values that its own cells have in the candidates.
    pub(super) fn local_state(&self, spec: &Specification, actor: ActorId) -> u32 {
        let own = &spec.system.own[actor.0];
        let values = |candidate: &Candidate| Vec::from_iter(own.iter().map(|cell| candidate.at.state[cell.0]));
        let mut all: Vec<_> = self.0.iter().map(values).collect();
        all.sort_unstable();
        all.dedup();
        spec.local_states.borrow_mut().intern(&all.concat())
    }

    /// The model's run so far, with the place in the real code beside each step.
    pub(super) fn trace(&self, spec: &Specification, explanation: Vec<String>) -> Option<Trace> {
        let candidate = &self.0[0];
        let links = std::iter::successors(candidate.history.as_deref(), |link| link.earlier.as_deref());
        let mut links: Vec<_> = links.collect();
        links.reverse();
        let mut run = Witness::new(spec.starts[candidate.start].clone());
        links.iter().for_each(|link| run.push(Arc::clone(&link.path)));
        let mut trace = run.trace(&spec.system.instance).ok()?;
        for (step, link) in trace.steps.iter_mut().zip(links) {
            step.notes.extend(link.site.map(|site| format!("code: {}:{}", site.file(), site.line())));
        }
        trace.explanation = explanation;
        Some(trace)
    }
}

impl Configuration {
    /// The variable that an event's atomic stands for.
    fn variable(&self, event: Event) -> Option<CellId> {
        let Event::Atomic { atomic, .. } = event else { return None };
        self.mapping.iter().find(|(mapped, _)| *mapped == atomic).map(|&(_, cell)| cell)
    }
}

/// An event, and whose it is.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub(super) actor: ActorId,
    /// The number of the actor's round, from 0.
    pub(super) round: usize,
    pub(super) site: Option<Site>,
    pub(super) event: Event,
}
