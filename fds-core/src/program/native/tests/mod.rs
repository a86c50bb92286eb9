//! Native code against the interpreter. In these tests [`audit`](super::audit) compares every batch, so they need only
//! show that native code was there to be compared, and take it through every reachable state.

mod systems;
mod vector_kernels;

use systems::*;

use super::{Code, Kernels, Native};
use crate::api::system::System;
use crate::check::concrete::Concrete;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::model::Model;
use crate::search::space::{PredicateId, Truth};
use crate::search::{Budget, Goal, Watch, explore};
use crate::util::simd::with_each_tier;

/// Returns the form of state that the kernels have, and whether some step faults.
#[track_caller]
fn compare(model: Model) -> (usize, bool) {
    let instance = Instance::new(model).unwrap_or_else(|invalid| panic!("{}", invalid.reason));
    let plan = Kernels::new(&instance).expect("the native code agrees with the layout");
    assert!(plan.moves.iter().all(Option::is_some));
    assert!(plan.predicates.iter().all(|bound| matches!(bound, Some((Code::Kernel(..), _)))));
    let goals = (0..instance.predicates.len()).map(|id| Goal::Is(PredicateId(id), Truth::Fault)).chain([Goal::Fault]);
    let watches: Vec<_> = goals.map(|goal| Watch { goal, stops: false }).collect();
    let mut budget = Budget::new(&Options::default());
    budget.max_states = 3000;
    let mut faults = false;
    with_each_tier(|| faults = explore(&Concrete::new(&instance), &watches, &budget).hit(Goal::Fault).is_some());
    (plan.native.words, faults)
}

#[test]
fn statements_agree_in_every_form_of_state() {
    assert_eq!(compare(Queue::<3, 0>::__model()), (1, false));
    assert_eq!(compare(Queue::<3, 55>::__model()), (2, false));
    assert_eq!(compare(Queue::<3, 183>::__model()), (0, false));
}

#[test]
fn empty_and_single_families_agree() {
    for model in [Rows::<0>::__model(), Rows::<1>::__model(), Queue::<1, 0>::__model(), Relay::<1>::__model()] {
        compare(model);
    }
}

#[test]
fn quantifiers_over_rows_agree_within_and_across_words() {
    assert_eq!([Rows::<3>::__model(), Rows::<12>::__model(), Rows::<70>::__model()].map(|m| compare(m).0), [1, 2, 0]);
}

#[test]
fn arithmetic_and_its_faults_agree() {
    assert!(compare(Arithmetic::__model()).1);
}

#[test]
fn large_values_agree() {
    assert_eq!(compare(Large::__model()), (0, true));
}

#[test]
fn arrays_options_and_choices_agree() {
    assert!(compare(Shapes::__model()).1);
}

#[test]
fn externs_and_their_panics_agree() {
    assert!(compare(Borrowing::__model()).1);
}

#[test]
fn futexes_and_atomics_agree() {
    assert!(!compare(Sleepers::__model()).1);
}

#[test]
fn stamps_agree() {
    assert!(!compare(Tickets::<3>::__model()).1);
}

#[test]
fn composed_actions_agree() {
    assert!(compare(Relay::<3>::__model()).1);
}

#[test]
fn rounds_stay_native() {
    compare(Queue::<3, 0>::__model().with_rounds(Some(2)));
    compare(Rows::<2>::__model().with_rounds(Some(1)));
}

#[test]
fn native_code_is_dropped_where_its_assumptions_fail() {
    let model = Rows::<3>::__model();
    assert!(model.with_params(vec![4]).native.is_none());
    assert!(model.with_program((*model.program).clone()).native.is_none());
    let longer = Instance::new(model.with_rounds(Some(1 << 40))).ok().unwrap();
    assert!(Kernels::new(&longer).is_none());
}

#[test]
#[should_panic(expected = "the native code of Queue<N = 3, PAD = 0> is wrong")]
fn a_wrong_kernel_is_noticed() {
    let model = Queue::<3, 0>::__model();
    let native = *model.native.as_ref().unwrap().get::<Native>().unwrap();
    let astray = native.steps.iter().map(|&code| if let Code::Jump(_) = code { Code::Jump(0) } else { code });
    compare(model.with_native(Native { steps: astray.collect::<Vec<_>>().leak(), ..native }));
}
