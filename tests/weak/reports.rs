//! What traces and scopes say.

use fds_core::prelude::*;

use crate::{expect, scope};

system! {
    system Message {
        shared x: 0..3 = 0;
        shared y: bool = false;
        process A { x.store(1, Release); x.store(2, Relaxed); y.store(true, Relaxed); }
        process B { await y.load(Acquire); assert!(x.load(Relaxed) != 1); }
    }

    system RelaxedFlag {
        shared ready: bool = false;
        data value: bool = false;
        process A {
            value = true;
            ready.store(true, Relaxed);
        }
        process B {
            await ready.load(Acquire);
            assert!(value);
        }
    }

    /// The reader can miss five writes.
    system FarBehind {
        shared x: 0..=5 = 0;
        shared told: bool = false;
        process A {
            x.store(1, Relaxed);
            x.store(2, Relaxed);
            x.store(3, Relaxed);
            x.store(4, Relaxed);
            x.store(5, Relaxed);
            told.store(true, Relaxed);
        }
        process B { await told.load(Relaxed); assert!(x.load(Relaxed) > 0); }
    }

    system CountsUp {
        shared x: 0..=5 = 0;
        shared y: 0..=5 = 0;
        process A { for value in 1..6 { x.store(value, Relaxed); } }
        process B { loop { y.fetch_add(1, Relaxed); } }
        process C { await x.load(Relaxed) + y.load(Relaxed) >= 0; }
    }

    system TestThenSet {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop {
                await !locked.load(Relaxed);
                locked.store(true, Relaxed);
                cs: critical;
                locked.store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }
}

#[test]
fn a_stale_read_names_the_write_seen_and_the_one_missed() {
    let report = Message::check();
    let last = report.trace("assertions").expect("a trace").steps().last().expect("a step");
    let [read] = &last.stale[..] else { panic!("one stale read:\n{report}") };
    assert_eq!((&*read.variable, &*read.seen, read.seen_step), ("x", "1", Some(1)));
    assert_eq!((&*read.missed, read.missed_step), ("2", 2));
    assert_eq!(last.notes, ["reads a stale x = 1 (written in step 1) and misses x = 2 (step 2)"]);
}

#[test]
fn a_race_names_the_step_of_its_first_access() {
    let report = RelaxedFlag::check();
    let words = report.trace("data_race").expect("a trace").explanation().join("\n");
    for part in ["A wrote it in step 1", "reports.rs:19", "B is about to read it", "reports.rs:24"] {
        assert!(words.contains(part), "no {part} in:\n{words}");
    }
}

#[test]
fn the_scope_says_whether_history_was_cut() {
    let whole = FarBehind::check();
    expect(&whole, &[], &["assertions"]);
    assert!(scope(&whole, "history").contains("never hit"), "{whole}");

    let cut = FarBehind::checker().history(4).run();
    cut.assert_ok();
    assert!(scope(&cut, "history").contains("was hit: only the last 4 overwritten values of `x`"), "{cut}");
    expect(&FarBehind::checker().history(5).run(), &[], &["assertions"]);
    expect(&FarBehind::checker().history(usize::MAX).run(), &[], &["assertions"]);
}

#[test]
fn the_scope_says_when_orderings_are_ignored() {
    let report = RelaxedFlag::checker().memory(Memory::SeqCst).run();
    report.assert_ok();
    assert_eq!(scope(&report, "memory"), "every ordering is treated as SeqCst");
}

#[test]
fn a_logic_fault_gets_a_plain_trace() {
    let report = TestThenSet::check();
    let plain = TestThenSet::checker().memory(Memory::SeqCst).run();
    expect(&report, &[], &["mutex"]);
    assert_eq!(report.trace("mutex"), plain.trace("mutex"));
}

#[test]
fn a_search_that_is_cut_short_proves_nothing() {
    let report = RelaxedFlag::checker().time_limit(std::time::Duration::ZERO).run();
    assert!(report.unknown("assertions") && report.unknown("data_race"), "{report}");
}

#[test]
fn only_a_variable_that_is_written_for_ever_is_cut_by_default() {
    let endless = CountsUp::checker().reduce(false).run();
    assert!(scope(&endless, "history").contains("the last 2 overwritten values of `y` can"), "{endless}");
    let bounded = CountsUp::checker().reduce(false).rounds(4).run();
    assert!(scope(&bounded, "history").contains("never hit"), "{bounded}");
}
