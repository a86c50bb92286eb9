//! Faults that a careless memory model would hide, and that advice must not bring about.

use std::time::Duration;

use fds_core::prelude::*;

use crate::{expect, scope};

system! {
    /// Without SeqCst each thread may read the other's 0, three writes back.
    system Claim<const STRONG: bool> {
        shared held: [0..8; 2] = [0; 2];
        process T[i in 0..2] {
            loop {
                noncritical;
                for k in 0..3 { held[i].fetch_or(1 << k, if STRONG { SeqCst } else { Relaxed }); }
                if held[1 - i].load(if STRONG { SeqCst } else { Acquire }) == 0 { cs: critical; }
                held[i].store(0, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// An idle thread can read a `serving` that is one lap old.
    system TwoBitTickets {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                let ticket = next.fetch_add(1, Relaxed);
                await serving.load(Acquire) == ticket;
                cs: critical;
                serving.fetch_add(1, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// Each reads its own flag, then the other's. With the Relaxed store, both get in on x86-64 in a few runs of a hundred.
    system Scan<const STRONG: bool> {
        shared flag: [bool; 2] = [false; 2];
        process T[i in 0..2] {
            flag[i].store(true, if STRONG { SeqCst } else { Relaxed });
            for j in 0..2 {
                if flag[(i + j) % 2].load(SeqCst) != (j == 0) { goto out; }
            }
            cs: critical;
            out: skip;
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// Unless the swaps synchronise, the wait can still see 0 though no wake will come.
    system Event<const STRONG: bool> {
        shared ready: 0..2 = 0;
        shared waiters: 0..2 = 0;
        process Waker {
            ready.store(1, Relaxed);
            if waiters.swap(0, if STRONG { Release } else { Relaxed }) == 1 { ready.wake_one(); }
        }
        process Waiter {
            waiters.swap(1, if STRONG { Acquire } else { Relaxed });
            ready.wait(0);
        }
    }

    /// Without the Release, the consumer's load may see the producer's later store.
    system Slot<const STRONG: bool> {
        shared item: 0..3 = 1;
        shared full: bool = true;
        process Consumer {
            let seen = item.load(Relaxed);
            full.store(false, if STRONG { Release } else { Relaxed });
            assert_eq!(seen, 1);
        }
        process Producer { await !full.load(Acquire); item.store(2, Relaxed); }
    }

    /// As `Claim`, with the writes in a `while` loop.
    system CountedClaim {
        shared held: [0..8; 2] = [0; 2];
        process T[i in 0..2] {
            loop {
                noncritical;
                let mut k = 0;
                while k < 4 { held[i].fetch_add(1, Relaxed); k += 1; }
                if held[1 - i].load(Acquire) == 0 { cs: critical; }
                held[i].store(0, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// The reader must miss three rounds of the writer, each of which writes once.
    system FarBehind {
        shared x: 0..5 = 0;
        shared go: bool = false;
        process Writer {
            local next: 0..5 = 1;
            loop { if next < 4 { x.store(next, Relaxed); next += 1; } else { go.store(true, Relaxed); } }
        }
        process Reader { await go.load(Relaxed); assert!(x.load(Relaxed) != 0); }
    }

    /// The load leads to the write by way of two other threads. Fences on the way order the two.
    system Relay<const FENCED: bool> {
        shared x: 0..3 = 1;
        shared y: bool = false;
        shared z: bool = false;
        process A { assert_eq!(x.load(Relaxed), 1); if FENCED { fence(Release); } y.store(true, Relaxed); }
        process B { await y.load(Acquire); z.store(true, Release); }
        process C { await z.load(Relaxed); if FENCED { fence(Acquire); } x.store(2, Relaxed); }
    }

    /// With one reader the count needs no ordering. With two, the last one to leave must acquire the other's reads.
    system LastOut<const N: usize> {
        shared readers: 0..=N = N;
        data value: bool = false;
        process T[i in 0..N] { assert!(!value); if readers.fetch_sub(1, AcqRel) == 1 { value = true; } }
    }

    system WideTable {
        shared a: [bool; 20000] = [false; 20000];
        shared k: 0..20000 = 0;
        process T[i in 0..2] { a[k.load(Relaxed)].fetch_or(true, Relaxed); }
    }

    /// The counter never closes, and the race takes a dozen steps.
    system Growing<const RACY: bool> {
        shared locked: bool = false;
        shared uses: AtomicU64 = 1;
        process T[i in 0..2] {
            loop {
                noncritical;
                while locked.swap(true, if RACY { Relaxed } else { Acquire }) {}
                critical;
                let n = uses.fetch_add(1, Relaxed);
                assert!(n * n % 1_000_000_007 != 1_000_000_006);
                locked.store(false, Release);
            }
        }
    }
}

#[test]
fn the_history_covers_a_round() {
    for reduce in [false, true] {
        expect(&Claim::<false>::checker().reduce(reduce).run(), &[], &["mutex"]);
        expect(&CountedClaim::checker().reduce(reduce).fail_fast(true).run(), &[], &["mutex"]);
    }
    Claim::<true>::check().assert_ok();
}

#[test]
fn a_fault_beyond_the_default_history_is_found_by_way_of_the_proof() {
    expect(&FarBehind::check(), &[], &["assertions"]);
    expect(&FarBehind::checker().reduce(false).run(), &["assertions"], &[]);
}

#[test]
fn a_pass_that_hit_the_bound_says_so_first() {
    let report = TwoBitTickets::check();
    assert!(report.is_ok() && report.to_string().lines().next().unwrap().contains("history bound"), "{report}");
}

#[test]
fn a_fault_that_needs_a_wrap_says_so() {
    let report = TwoBitTickets::checker().history(3).run();
    assert!(report.violated("mutex") && report.to_string().contains("needs `next` and `serving` to wrap"), "{report}");
}

#[test]
fn a_store_may_be_forwarded_to_a_seq_cst_load() {
    expect(&Scan::<false>::check(), &[], &["mutex"]);
    Scan::<true>::check().assert_ok();
}

#[test]
fn a_futex_wait_can_be_stale() {
    for reduce in [false, true] {
        expect(&Event::<false>::checker().reduce(reduce).run(), &[], &["deadlock"]);
        Event::<true>::checker().reduce(reduce).run().assert_ok();
    }
}

#[test]
fn load_buffering_is_flagged_with_both_lines() {
    let warns = |report: Report, load: &str, write: &str| {
        assert!(
            matches!(report.warnings(), [warning] if warning.contains(load) && warning.contains(write)),
            "{report}"
        );
    };
    warns(Slot::<false>::check(), "item.load", "item.store");
    warns(Relay::<false>::check(), "x.load", "x.store");
    for right in [Slot::<true>::check(), Relay::<true>::check()] {
        assert!(right.is_ok() && right.warnings().is_empty(), "{right}");
    }
}

#[test]
fn advice_breaks_no_right_code() {
    let all = [
        Claim::<true>::advise_orderings(),
        Scan::<true>::advise_orderings(),
        Event::<true>::advise_orderings(),
        Slot::<true>::advise_orderings(),
        LastOut::<1>::advise_orderings(),
    ];
    for advice in all {
        assert!(advice.changes().is_empty(), "{advice}");
    }
}

#[test]
fn a_wide_array_costs_only_the_cells_that_are_written() {
    WideTable::checker().memory_limit(64 << 20).run().assert_ok();
}

#[test]
fn an_endless_search_finds_a_shallow_race_or_says_what_grows() {
    let limit = Duration::from_secs(3);
    let racy = Growing::<true>::checker().time_limit(limit).fail_fast(true).run();
    expect(&racy, &[], &["data_race"]);
    let report = Growing::<false>::checker().memory_limit(4 << 20).run();
    assert!(report.unknown("assertions") && report.to_string().contains("`uses`") && report.states() > 0, "{report}");
    assert!(report.scope().all(|(topic, _)| topic != "history") && scope(&report, "memory").contains("as written"));
}
