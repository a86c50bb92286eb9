//! What the `State` and `Action` types of a system's module are made of. Their methods are the functions here.
//!
//! A typed value is read from, and written to, a flat list of numbers: `shape` says which cell each number is, and
//! `field` turns the numbers into Rust values.

mod field;
mod shape;

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

pub use field::{Field, Hidden, Numbers};
pub(crate) use shape::Shape;

use crate::api::system::System;
use crate::check::replay;
use crate::program::instance::{Instance, MoveId};
use crate::program::interp::Stepper;
use crate::program::ir::{ActionId, Value};
use crate::program::model::Model;
use crate::report::{Fault, Step, Trace};

/// One step that a state can take, and where it leads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Successor<State, Action> {
    /// Who takes which statement or rule, and what that changes.
    pub step: Step,
    /// The visible action, unless the step is hidden.
    pub action: Option<Action>,
    /// The state after the step.
    pub state: State,
}

/// A system that is stepped by hand.
struct Stepped {
    instance: Instance,
    shape: Shape,
}

impl Stepped {
    /// The cached instance of a system, which is built on first use.
    #[track_caller]
    fn of<S: System>() -> Arc<Self> {
        Self::cached(TypeId::of::<S::State>(), S::__model)
    }

    #[track_caller]
    fn cached(key: TypeId, model: fn() -> Model) -> Arc<Self> {
        static KNOWN: Mutex<BTreeMap<TypeId, Arc<Stepped>>> = Mutex::new(BTreeMap::new());
        let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(stepped) = known().get(&key) {
            return Arc::clone(stepped);
        }
        let instance = instantiate(model());
        let shape = Shape::new(&instance, instance.program());
        Arc::clone(known().entry(key).or_insert(Arc::new(Self { instance, shape })))
    }

    /// The distinct results of each enabled move.
    #[track_caller]
    fn steps_from(&self, numbers: &[Value]) -> Vec<Step> {
        let before = self.shape.cells(&self.instance, numbers);
        let mut seen = BTreeSet::new();
        let results = Stepper::at(&self.instance, &before).successors().into_iter();
        let describe = |(id, result): (MoveId, Result<Vec<Value>, Fault>)| match result {
            Ok(after) => replay::step(&self.instance, id, &before, &after),
            Err(fault) => Step { failure: Some(fault.message), ..replay::step(&self.instance, id, &before, &before) },
        };
        results.filter(|result| seen.insert(result.clone())).map(describe).collect()
    }

    /// The instance of which a trace is a run. Under `rounds(k)` it has more cells than this one.
    #[track_caller]
    fn origin(&self, trace: &Trace) -> Instance {
        let (own, origin) =
            (&self.instance.model, trace.start.origin.get::<Model>().expect("this is no trace of a `system!`"));
        let identity = |model: &Model| (model.title(), model.program.file.clone(), model.program.listing.clone());
        assert!(identity(own) == identity(origin), "this is a trace of `{}`, not of `{}`", origin.title(), own.title());
        instantiate(origin.clone())
    }
}

/// Panics if the declarations make no sense for the parameters.
#[track_caller]
pub(crate) fn instantiate(model: Model) -> Instance {
    let title = model.title();
    match Instance::new(model) {
        Ok(instance) => instance,
        Err(invalid) => panic!("`{title}` is not a valid system: {}", invalid.reason),
    }
}

/// The typed action of a move.
pub(crate) fn action<A: Field>(instance: &Instance, id: MoveId) -> Option<A> {
    let (action, args) = instance.moves[id.0].action.as_ref()?;
    Some(A::from_numbers(&[&[action.0 as Value], args.as_slice()].concat()))
}

/// A typed action as reports show it, such as `crit(2)`.
pub(crate) fn action_name(instance: &Instance, action: &impl Field) -> String {
    let numbers = action.to_numbers();
    instance.action_name(&(ActionId(numbers[0] as usize), numbers[1..].to_vec()))
}

/// Implements the generated `State::initial`.
#[track_caller]
pub fn initial<S: System>() -> Vec<S::State> {
    let (stepped, mut seen, mut states) = (Stepped::of::<S>(), BTreeSet::new(), Vec::new());
    let _ = stepped.instance.each_initial(&mut |cells| {
        states.extend(seen.insert(stepped.instance.layout.pack(&cells)).then(|| stepped.shape.state(&cells)));
        ControlFlow::<()>::Continue(())
    });
    states
}

/// Implements the generated `State::successors`.
#[track_caller]
pub fn successors<S: System>(state: &S::State) -> Vec<Successor<S::State, S::Action>> {
    let stepped = Stepped::of::<S>();
    let steps = stepped.steps_from(&state.to_numbers()).into_iter().filter(|step| step.failure.is_none());
    let typed = |step: Step| Successor {
        action: action(&stepped.instance, step.taken()),
        state: stepped.shape.state(&step.cells),
        step,
    };
    steps.map(typed).collect()
}

/// Implements the generated `State::failures`.
#[track_caller]
pub fn failures<S: System>(state: &S::State) -> Vec<Step> {
    let mut steps = Stepped::of::<S>().steps_from(&state.to_numbers());
    steps.retain(|step| step.failure.is_some());
    steps
}

/// Implements the generated `State::along`.
#[track_caller]
pub fn states_along<S: System>(trace: &Trace) -> Vec<S::State> {
    let stepped = Stepped::of::<S>();
    let shape = Shape::new(&stepped.origin(trace), stepped.instance.program());
    trace.cells().map(|cells| shape.state(cells)).collect()
}

/// Implements the generated `State::actions_along`.
#[track_caller]
pub fn actions_along<S: System>(trace: &Trace) -> Vec<Option<S::Action>> {
    let origin = Stepped::of::<S>().origin(trace);
    trace.steps.iter().map(|step| action(&origin, step.taken())).collect()
}
