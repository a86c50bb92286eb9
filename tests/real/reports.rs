//! Traces, and advice.

use std::sync::atomic::Ordering::*;

use fds_core::Recommendation;
use fds_core::real::threads;

use super::check;
use super::imports::*;
use super::locks::{Mcs, Ttas};

#[test]
fn a_trace_has_the_lines_the_calls_and_their_results() {
    let report = check::<Ttas<true>>(threads(2));
    let steps = report.trace("mutex").unwrap().steps();
    let swap = steps.iter().find(|step| step.text == "lock.0.swap(true, Acquire) -> false").expect("a swap");
    assert!(swap.file.ends_with("locks.rs"));
    assert!(include_str!("locks.rs").lines().nth(swap.line as usize - 1).unwrap().contains("self.0.swap"));
    assert!(steps.iter().any(|step| step.notes.iter().any(|note| note.contains("6 times"))), "{report}");
    assert!(report.to_json().contains("while self.0.swap(true, Acquire)"));
}

#[test]
fn pointers_are_named_by_owner_and_are_the_same_each_time() {
    let [first, second] = [(); 2].map(|()| check::<Mcs<true>>(threads(2)).to_string());
    assert!(first.contains(".next.store(&T[") && !first.contains("0x"), "{first}");
    assert_eq!(first, second);
}

#[test]
fn advice_names_the_orderings_to_change() {
    let advise = |take, give| {
        threads(2).advise_orderings(AtomicBool::default, |flag, thread| {
            while flag.compare_exchange_weak(false, true, take, Relaxed).is_err() {}
            thread.critical();
            flag.store(false, give);
        })
    };
    let changes = |advice: &fds_core::Advice| advice.changes().iter().map(|it| it.to.unwrap()).collect::<Vec<_>>();
    let advice = advise(Acquire, Relaxed);
    assert_eq!((advice.recommendation(), changes(&advice)), (&Recommendation::Strengthen, vec![Release]), "{advice}");
    assert_eq!((advice.changes()[0].file.as_str(), advice.changes()[0].text.as_str()), (file!(), "store"));
    let advice = advise(SeqCst, SeqCst);
    assert_eq!(
        (advice.recommendation(), changes(&advice)),
        (&Recommendation::Weaken, vec![Acquire, Release]),
        "{advice}"
    );
    assert_eq!(advise(Acquire, Release).recommendation(), &Recommendation::Keep);
}
