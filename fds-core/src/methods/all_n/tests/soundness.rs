//! Every concrete step has an abstract image, and no proof is contradicted by a concrete check.

use std::ops::RangeInclusive;

use super::Concrete;
use crate::decide::Question;
use crate::engines::dispatch;
use crate::methods::all_n::counters::{self, Precision};
use crate::methods::all_n::pair::{self, Anchor};
use crate::methods::all_n::prover::Prover;
use crate::methods::all_n::shape::Shape;
use crate::options::Options;
use crate::program::ir::Value;
use crate::program::model::Model;
use crate::program::random::families::{Kind, family};
use crate::search::Budget;
use crate::{System, Verdict, system};

system! {
    system Szymanski<const N: usize> {
        process P[i in 0..N] {
            loop {
                l0: noncritical;
                l1: await forall(0..N, |j| P[j].at(l0, l1, l2, l4));
                l2: skip;
                l3: if exists(0..N, |j| P[j].at(l1, l2)) { l4: await exists(0..N, |j| P[j].at(l5, l6, l7)); }
                l5: await forall(0..N, |j| !P[j].at(l3, l4));
                l6: await forall(0..i, |j| P[j].at(l0, l1, l2));
                l7: critical;
            }
        }
    }

    system Bakery<const N: usize> {
        process P[i in 0..N] {
            local y: Stamp = 0;
            loop { y = fresh(); await forall(0..N, |j| j == i || P[j].y == 0 || y < P[j].y); y = 0; }
        }
    }

    system Futex<const N: usize> {
        shared state: 0..=2 = 0;
        process T[i in 0..N] {
            loop {
                while state.swap(2, SeqCst) != 0 { state.wait(2); }
                atomic { state = 0; state.wake_one(); }
            }
        }
    }

    system Turnstile<const N: usize> {
        shared inside: 0..=N = 0;
        shared last: Option<0..N> = None;
        process P[i in 0..N] { loop { atomic { inside += 1; last = Some(i); } await last != Some(i); inside -= 1; } }
        process Closer { loop { await inside == N; last = None; } }
    }

    system Scan<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] {
            loop {
                retry: flag[i] = true;
                for j in 0..i { if flag[j] { goto retry; } }
                flag[i] = false;
            }
        }
    }
}

/// How many random families are tried. `FDS_SEEDS` asks for more.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("FDS_SEEDS").map_or(usual, |count| count.parse().expect("FDS_SEEDS is a number"))
}

fn random(seed: u64) -> (Kind, Model) {
    let (kind, program) = family(seed);
    (kind, Bakery::<2>::__model().with_program(program))
}

pub(super) fn prover(model: &Model, questions: &[Question]) -> Prover {
    Prover::new(model, questions, &Budget::new(&Options::default())).expect("the system is within the method")
}

/// Follows every concrete step in the abstraction, merged and not. Returns the steps followed in each.
pub(super) fn follow_counters(model: &Model, cutoff: u32, is_split: bool, sizes: RangeInclusive<Value>) -> usize {
    let plain = follow(model, cutoff, is_split, false, sizes.clone());
    // The prover never merges the states of an index loop, which are too many to be worked out in advance.
    if prover(model, &[]).shape.index_loop().is_none() {
        assert_eq!(plain, follow(model, cutoff, is_split, true, sizes));
    }
    plain
}

/// Follows every concrete step in one abstraction, once that has learnt the order.
pub(super) fn follow(model: &Model, cutoff: u32, is_split: bool, merged: bool, sizes: RangeInclusive<Value>) -> usize {
    let (mut prover, mut steps) = (prover(model, &[]), 0);
    let tracked = if is_split { vec![0] } else { Vec::new() };
    let precision = Precision { cutoff, scarce: cutoff, tracked, split: is_split, certain: false, merged };
    let plain = Precision { tracked: Vec::new(), split: false, ..precision.clone() };
    prover.with_counters(|_| plain.clone(), |_, explorer, _, budget| explorer.explore(&[], budget).map(drop)).unwrap();
    prover.refinements.adopt_orders();
    let followed = prover.with_counters(
        |_| precision.clone(),
        |shape, explorer, _, _| {
            let each = sizes.clone().map(|size| counters::simulation::follow(explorer, &Concrete::new(shape, size)));
            each.sum::<Result<_, _>>().map(|sum| steps = sum)
        },
    );
    followed.map(|()| steps).unwrap()
}

pub(super) fn follow_pairs(model: &Model, sizes: RangeInclusive<Value>) -> usize {
    let shape = Shape::new(model, true).unwrap();
    let follow = |anchor, size| pair::simulation::follow(&shape, anchor, &Concrete::new(&shape, size));
    sizes.flat_map(|size| [Anchor::Free, Anchor::First, Anchor::Last].map(|anchor| follow(anchor, size))).sum()
}

#[test]
fn every_step_of_szymanskis_lock_has_an_image() {
    assert!(follow_counters(&Szymanski::<2>::__model(), 1, false, 2..=5) > 1_000);
}

#[test]
fn every_step_has_an_image_when_stamps_split_the_counters() {
    assert!(follow_counters(&Bakery::<2>::__model(), 1, true, 2..=5) > 1_000);
}

#[test]
fn every_sleep_and_wake_has_an_image() {
    assert!(follow_counters(&Futex::<2>::__model(), 1, false, 2..=5) > 1_000);
}

#[test]
fn every_change_of_a_tally_or_an_owner_has_an_image() {
    assert!(follow_counters(&Turnstile::<2>::__model(), 2, false, 2..=5) > 1_000);
}

#[test]
fn every_step_of_an_index_loop_has_an_image_in_each_pair() {
    assert!(follow_pairs(&Scan::<2>::__model(), 2..=5) > 1_000);
}

#[test]
fn every_step_of_a_random_family_has_an_image() {
    for seed in seeds(12) {
        println!("seed {seed}");
        let (kind, model) = random(seed);
        assert!(follow_counters(&model, 1, seed / 6 % 2 == 1, 2..=3) > 0);
        assert!(kind == Kind::Stamps || follow_pairs(&model, 2..=3) > 0);
    }
}

#[test]
fn no_proof_about_a_random_family_is_contradicted() {
    let (mut proofs, mut proofs_of_liveness, mut violations) = (0, 0, 0);
    for seed in seeds(12) {
        let (_, model) = random(seed);
        let questions = Question::all(&model.program);
        let statuses = [false, true].map(|is_large| {
            let mut prover = prover(&model, &questions);
            prover.is_large = is_large;
            prover.round(1, &questions);
            prover.proofs
        });
        let proofs_of = |question| statuses.iter().filter_map(move |proofs| proofs.of(question).proof.as_ref());
        let found = questions.iter().flat_map(|&question| proofs_of(question));
        proofs += found.clone().count();
        proofs_of_liveness += found.filter(|proof| proof.fairness.is_some()).count();
        for size in 2..=4 {
            let report =
                dispatch::run(&model.with_params(vec![size]), &Options::default(), questions.clone(), dispatch::answer);
            for &question in &questions {
                let (name, proof) = (question.name(&model.program), proofs_of(question).next());
                assert!(proof.is_none() || report.holds(name), "seed {seed}: {name} has {proof:?}, but\n{report}");
                violations += usize::from(report.verdict(name) == Verdict::Violated);
            }
        }
    }
    println!("{proofs} proofs, {proofs_of_liveness} of them of liveness; {violations} violations");
    assert!(proofs > 20 && proofs_of_liveness > 3 && violations > 20);
}
