//! Orderings that parameters and the enclosing module pick.

use std::sync::atomic::Ordering;

use fds_core::prelude::*;

const PUBLISH: Ordering = Ordering::Release;
const BY_LEVEL: [Ordering; 3] = [Ordering::Relaxed, Ordering::Acquire, Ordering::Release];

fn relaxed_unless(is_needed: bool, order: u8) -> Ordering {
    BY_LEVEL[if is_needed { order.into() } else { 0 }]
}

system! {
    system Message<const STRONG: bool, const LEVEL: u8> {
        shared ready: bool = false;
        data payload: bool = false;
        fn pick(strong: bool) -> Ordering { if strong { PUBLISH } else { Relaxed } }
        process Writer { payload = true; ready.store(true, pick(STRONG)); }
        process Reader {
            let order = if LEVEL < 3 { BY_LEVEL[LEVEL] } else { relaxed_unless(LEVEL > 3, 1) };
            if ready.load(order) { assert!(payload); }
        }
    }

    system Switched<const WEAK: bool> {
        shared x: bool = false;
        process P { x.store(true, match WEAK { true => Relaxed, false => SeqCst }); }
    }
}

#[test]
fn a_check_has_the_orderings_that_its_parameters_pick() {
    Message::<true, 1>::check().assert_ok();
    Message::<true, 4>::check().assert_ok();
    for report in [Message::<false, 1>::check(), Message::<true, 0>::check(), Message::<true, 3>::check()] {
        assert!(report.violated("data_race"), "{report}");
    }
}

#[test]
fn the_branch_that_is_not_picked_weakens_nothing() {
    assert!(Switched::<false>::check().to_string().contains("every access is SeqCst"));
    assert!(Switched::<true>::check().to_string().contains("orderings as written"));
}

#[test]
fn advice_names_the_call() {
    let advice = Message::<false, 1>::advise_orderings();
    let changes = Vec::from_iter(advice.changes().iter().map(|change| (change.text.as_str(), change.to)));
    assert_eq!(changes, [("ready.store(true, pick(STRONG))", Some(Ordering::Release))]);
}

#[test]
fn an_ordering_that_std_rejects_fails_the_check() {
    let report = Message::<true, 2>::check();
    assert!(report.violated("assertions") && report.to_string().contains("`ready.load(order)`"), "{report}");
}
