//! Follows real code in its model.
//!
//! A *candidate* is a state of the model that fits all events so far, with the variable that each real atomic stands
//! for. An atomic is tied to a variable at its first access, if that is the one the model accesses, both hold the same
//! value, and no other atomic has it. That admits the order of creation, and lets `new` be `const`.
//!
//! Steps that access no atomic are hidden: a process takes them just before its next event. Real code may use its
//! `UnsafeCell`s any number of times, but only between two atomic accesses where the model uses `data` or `critical`.

mod search;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use search::Search;

use super::event::Event;
use crate::methods::loom::model::Witness;
use crate::methods::loom::program::{Path, Subject};
use crate::program::instance::{ActorId, CellId};
use crate::program::ir::{BinOp, Expr, Node, Stmt, Value, VarId};
use crate::report::Trace;
use crate::sync::hook::Site;
use crate::util::intern::Interner;

/// What does not change from one execution to the next.
pub(super) struct Rules {
    pub(super) subject: Arc<Subject>,
    starts: Vec<Vec<Value>>,
    /// The variables that count modulo their range.
    counters: Vec<VarId>,
    /// For [`Matcher::standing`].
    standings: RefCell<Interner<Value>>,
}

impl Rules {
    pub(super) fn new(subject: Arc<Subject>, starts: Vec<Vec<Value>>) -> Self {
        let wraps = |value: &Expr| value.any(|part| matches!(part, Expr::Wrap(..) | Expr::Binary(BinOp::Rem, ..)));
        let mut counters = Vec::new();
        for step in subject.program().steps() {
            step.walk(&mut |node| match node {
                Node::Stmt(Stmt::Update(update)) if wraps(&update.new) => counters.push(update.place.var),
                Node::Stmt(Stmt::Assign(writes)) => {
                    counters.extend(writes.iter().filter(|write| wraps(&write.value)).map(|write| write.place.var));
                }
                _ => {}
            });
        }
        Self { subject, starts, counters, standings: RefCell::default() }
    }

    /// The model's value for a real one. One out of range is a negative number of the same bits, or else `None` for an
    /// option, and wraps round for a counter.
    fn abstracted(&self, cell: CellId, real: Value) -> Value {
        let cell = &self.subject.instance.layout.cells[cell.0];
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
enum Permit {
    #[default]
    Nothing,
    Read,
    Write,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Position {
    state: Vec<Value>,
    /// Each real atomic that has been used, and its variable.
    ties: Vec<(usize, CellId)>,
    /// By actor.
    permits: Vec<Permit>,
}

#[derive(Clone)]
struct Candidate {
    at: Position,
    /// Indexes [`Rules::starts`].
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
pub(super) enum Refusal {
    /// What the code did, and each thing that the model could have done.
    Mismatch { done: String, expected: Vec<String> },
    /// The model is at fault.
    Unable(String),
}

/// The candidates of one execution. There is always at least one.
pub(super) struct Matcher(Vec<Candidate>);

impl Matcher {
    pub(super) fn new(rules: &Rules) -> Self {
        let permits = vec![Permit::Nothing; rules.subject.threads()];
        let candidate = |(start, state): (usize, &Vec<Value>)| Candidate {
            at: Position { state: state.clone(), ties: Vec::new(), permits: permits.clone() },
            start,
            history: None,
        };
        Self(rules.starts.iter().enumerate().map(candidate).collect())
    }

    /// Keeps the candidates that allow an event, and moves them past it. After a refusal they are as they were.
    pub(super) fn follow(&mut self, rules: &Rules, turn: Turn) -> Result<(), Refusal> {
        let next = Search::new(rules, turn, false).run(&self.0)?.found;
        if !next.is_empty() {
            self.0 = next;
            return Ok(());
        }
        let done = turn.event.describe(&rules.subject.instance, self.0[0].at.tie(turn.event));
        Err(Refusal::Mismatch { done, expected: Search::new(rules, turn, true).run(&self.0)?.expected })
    }

    pub(super) fn is_done(&self, rules: &Rules, actor: ActorId) -> bool {
        self.0.iter().all(|candidate| rules.subject.instance.is_done(&candidate.at.state, actor))
    }

    /// Numbers all that the model knows about one process: the values that its own cells have in the candidates.
    pub(super) fn standing(&self, rules: &Rules, actor: ActorId) -> u32 {
        let own = &rules.subject.own[actor.0];
        let values = |candidate: &Candidate| Vec::from_iter(own.iter().map(|cell| candidate.at.state[cell.0]));
        let mut all: Vec<_> = self.0.iter().map(values).collect();
        all.sort_unstable();
        all.dedup();
        rules.standings.borrow_mut().intern(&all.concat())
    }

    /// The model's run so far, with the place in the real code beside each step.
    pub(super) fn trace(&self, rules: &Rules, explanation: Vec<String>) -> Option<Trace> {
        let candidate = &self.0[0];
        let links = std::iter::successors(candidate.history.as_deref(), |link| link.earlier.as_deref());
        let mut links: Vec<_> = links.collect();
        links.reverse();
        let mut run = Witness::new(rules.starts[candidate.start].clone());
        links.iter().for_each(|link| run.push(Arc::clone(&link.path)));
        let mut trace = run.trace(&rules.subject.instance).ok()?;
        for (step, link) in trace.steps.iter_mut().zip(links) {
            step.notes.extend(link.site.map(|site| format!("code: {}:{}", site.file(), site.line())));
        }
        trace.explanation = explanation;
        Some(trace)
    }
}

impl Position {
    /// The variable that an event's atomic stands for.
    fn tie(&self, event: Event) -> Option<CellId> {
        let Event::Atomic { atomic, .. } = event else { return None };
        self.ties.iter().find(|(tied, _)| *tied == atomic).map(|&(_, cell)| cell)
    }
}

/// An event, and whose it is.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub(super) actor: ActorId,
    /// From 0.
    pub(super) round: usize,
    pub(super) site: Option<Site>,
    pub(super) event: Event,
}
