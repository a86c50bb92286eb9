//! The prover on its own, on systems with both true and false properties.
//!
//! `for_all_n()` looks for a violation at small N first, which would hide a wrong proof of any of these.

mod actions;
mod claims;
mod fairness;
mod faults;
mod numbers;
mod pairs;
mod races;
mod stamps;
mod variables;

use super::soundness::prover;
use crate::System;
use crate::decide::Question;
use crate::engines::dispatch;
use crate::methods::all_n::attempt::Failure;
use crate::methods::all_n::status::{ProofStatus, Status};
use crate::options::Options;
use crate::program::model::Model;

/// The results of the attempts at cutoff 1. With `is_large`, they begin with merged states.
fn first_round(model: &Model, is_large: bool) -> ProofStatus {
    let questions = Question::all(&model.program);
    let mut prover = prover(model, &questions);
    prover.is_large = is_large;
    prover.round(1, &questions);
    prover.proofs
}

fn proved(model: &Model, is_large: bool) -> Vec<&str> {
    let proofs = first_round(model, is_large);
    let proved = proofs.selected.iter().filter(|&&question| proofs.of(question).proof.is_some());
    proved.map(|question| question.name(&model.program)).collect()
}

/// Why the first property is outside the method.
#[track_caller]
fn refusal(model: &Model) -> String {
    match first_round(model, false).each.swap_remove(0) {
        Status { proof: None, failure: Some((Failure::Outside(reason), _)), .. } => reason,
        status => panic!("{status:?} is no refusal"),
    }
}

/// Asserts that just these properties are proved, with states merged or not, and that each other fails for some N.
#[track_caller]
fn proves<S: System>(expected: &[&str]) {
    let (model, options) = (S::__model(), Options::default());
    assert_eq!(proved(&model, false), expected);
    assert_eq!(proved(&model, true), expected, "with states merged");
    let questions = Question::all(&model.program);
    let name = |question: &Question| question.name(&model.program);
    let mut holding = questions.clone();
    for size in 2..=4 {
        let report = dispatch::run(&model.with_params(vec![size]), &options, questions.clone(), dispatch::answer);
        holding.retain(|question| report.holds(name(question)));
        if holding.len() <= expected.len() {
            break;
        }
    }
    assert_eq!(holding.iter().map(name).collect::<Vec<_>>(), expected, "in ordinary checks");
}
