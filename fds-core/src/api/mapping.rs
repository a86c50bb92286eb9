//! Simulation mappings between timed systems: relations that compare `first` and `last` of both.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Deref, Sub};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::api::refinement::Refinement;
use crate::api::system::System;
use crate::api::typed::{Field, Shape};
use crate::check::job::Job;
use crate::decide::Outcome;
use crate::engines::timed::{self, Actions, Instant, View};
use crate::program::instance::Instance;
use crate::program::ir;

/// A state with its clocks, as the closure of [`Refinement::timed_relation`] sees it. It dereferences to the `State`.
///
/// A task is named as in an invariant: `"P[1].claim"` for a rule or labelled statement, and `"entry"` for a shared
/// task. The process may be left out where only one has such a task. Any other name makes the check `Unknown`.
pub struct Timed<'a, State> {
    state: &'a State,
    view: View<'a>,
}

impl<State> Timed<'_, State> {
    /// The earliest time at which a task can step: its lower bound less its clock, or 0 if it is disabled.
    pub fn first(&self, task: &str) -> Horizon<'_> {
        Horizon { instant: self.view.horizon(ir::Horizon::First, task), view: self.view }
    }

    /// The latest time at which a task can step: its upper bound less its clock, or infinity if it has none or is
    /// disabled.
    pub fn last(&self, task: &str) -> Horizon<'_> {
        Horizon { instant: self.view.horizon(ir::Horizon::Last, task), view: self.view }
    }
}

impl<State> Deref for Timed<'_, State> {
    type Target = State;

    fn deref(&self) -> &State {
        self.state
    }
}

impl<State: fmt::Debug> fmt::Debug for Timed<'_, State> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Timed").field(self.state).finish()
    }
}

/// A time measured from now, which may be infinite: [`Timed::first`] or [`Timed::last`], plus or minus a `usize`.
///
/// It can be compared with another, of either system, or with a `usize`, and so has `min` and `max`. It has no one
/// value to read, because the relation is run for many values of the clocks at once.
#[derive(Clone, Copy)]
pub struct Horizon<'a> {
    instant: Instant,
    view: View<'a>,
}

impl Horizon<'_> {
    fn order(&self, other: Instant) -> Ordering {
        if !self.view.at_most(self.instant, other) {
            Ordering::Greater
        } else if self.view.at_most(other, self.instant) {
            Ordering::Equal
        } else {
            Ordering::Less
        }
    }
}

impl fmt::Debug for Horizon<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Horizon").finish_non_exhaustive()
    }
}

impl Add<usize> for Horizon<'_> {
    type Output = Self;

    fn add(self, delay: usize) -> Self {
        Self { instant: self.instant.plus(delay as i128), ..self }
    }
}

impl Sub<usize> for Horizon<'_> {
    type Output = Self;

    fn sub(self, delay: usize) -> Self {
        Self { instant: self.instant.plus(-(delay as i128)), ..self }
    }
}

impl PartialEq for Horizon<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.order(other.instant).is_eq()
    }
}

impl Eq for Horizon<'_> {}

impl PartialOrd for Horizon<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    // Each of these asks one question where `cmp` asks two, and so splits a zone less.
    fn le(&self, other: &Self) -> bool {
        self.view.at_most(self.instant, other.instant)
    }

    fn ge(&self, other: &Self) -> bool {
        self.view.at_most(other.instant, self.instant)
    }

    fn lt(&self, other: &Self) -> bool {
        !self.ge(other)
    }

    fn gt(&self, other: &Self) -> bool {
        !self.le(other)
    }
}

impl Ord for Horizon<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.order(other.instant)
    }
}

impl PartialEq<usize> for Horizon<'_> {
    fn eq(&self, delay: &usize) -> bool {
        self.partial_cmp(delay) == Some(Ordering::Equal)
    }
}

impl PartialOrd<usize> for Horizon<'_> {
    fn partial_cmp(&self, delay: &usize) -> Option<Ordering> {
        Some(self.order(self.view.now().plus(*delay as i128)))
    }
}

pub(super) type Mapping<'a, S, Spec> =
    Box<dyn Fn(&Timed<'_, <S as System>::State>, &Timed<'_, <Spec as System>::State>) -> bool + Sync + 'a>;

impl<'a, S: System, Spec: System> Refinement<'a, S, Spec> {
    /// Checks that a relation between two timed systems is a simulation mapping, which implies the refinement. It
    /// takes the place of [`relation`](Self::relation), and may compare `first` and `last` of both systems' tasks.
    ///
    /// Each initial state must be related to an initial state of the specification. Wherever two reachable states are
    /// related, the specification must match each step of the system at the same instant, with any hidden steps, and
    /// must be able to wait as long as the system can. Either way the two must end related again.
    pub fn timed_relation(
        mut self,
        relation: impl Fn(&Timed<'_, S::State>, &Timed<'_, Spec::State>) -> bool + Sync + 'a,
    ) -> Self {
        self.mapping = Some(Box::new(relation));
        self.relation = None;
        self
    }

    /// Checks whichever kind of relation was given as a timed simulation.
    pub(super) fn timed_simulation(&self, job: &Job<'_>, spec: &Instance, actions: &Actions) -> Outcome {
        let concrete = TypedStates::new(Shape::new(job.instance, &S::__model().program));
        let abstracted = TypedStates::new(Shape::new(spec, spec.program()));
        timed::simulates(job, spec, actions, &|s, u| {
            let (state, own) = (concrete.of(s), abstracted.of(u));
            match (&self.relation, &self.mapping) {
                (Some(relation), _) => relation(&state, &own),
                (_, Some(mapping)) => mapping(&Timed { state: &state, view: *s }, &Timed { state: &own, view: *u }),
                (None, None) => unreachable!("a relation was given"),
            }
        })
    }
}

/// The typed states of one system, each made once.
struct TypedStates<State> {
    shape: Shape,
    known: RefCell<FxHashMap<usize, Rc<State>>>,
}

impl<State: Field> TypedStates<State> {
    fn new(shape: Shape) -> Self {
        Self { shape, known: RefCell::default() }
    }

    fn of(&self, view: &View<'_>) -> Rc<State> {
        let make = || Rc::new(self.shape.state(view.cells()));
        Rc::clone(self.known.borrow_mut().entry(view.number()).or_insert_with(make))
    }
}
