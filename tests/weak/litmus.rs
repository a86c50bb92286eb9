//! The standard litmus families. `odd` is the outcome that no interleaving has.
//!
//! A parameter chooses what stands between two accesses: nothing, `AcqRel` fences or `SeqCst` ones.

use fds_core::prelude::*;

const NONE: usize = 0;
const LIGHT: usize = 1;
const FULL: usize = 2;

/// Declares a system over `x` and `y`, in which `between()` is the chosen fence.
macro_rules! litmus {
    ($name:ident { $($body:tt)* }) => {
        system! {
            system $name<const FENCE: usize> {
                shared x: 0..=3 = 0;
                shared y: 0..=3 = 0;
                fn between() { if FENCE == LIGHT { fence(AcqRel); } else if FENCE == FULL { fence(SeqCst); } }
                $($body)*
            }
        }
    };
}

/// Whether `odd` is reachable without fences, with light ones and with full ones.
macro_rules! allowed {
    ($name:ident) => {
        [$name::<NONE>::check(), $name::<LIGHT>::check(), $name::<FULL>::check()].map(|report| is_allowed(&report))
    };
}

fn is_allowed(report: &Report) -> bool {
    assert!(!report.unknown("odd") && !crate::scope(report, "history").contains("was hit"), "{report}");
    report.holds("odd")
}

litmus!(StoreBuffering {
    process A { local r: 0..=3 = 3; x.store(1, Relaxed); between(); r = y.load(Relaxed); }
    process B { local r: 0..=3 = 3; y.store(1, Relaxed); between(); r = x.load(Relaxed); }
    reachable odd: A.r == 0 && B.r == 0;
});

litmus!(MessagePassing {
    process A { x.store(1, Relaxed); between(); y.store(1, Relaxed); }
    process B { local r: 0..=3 = 3; await y.load(Relaxed) == 1; between(); r = x.load(Relaxed); }
    reachable odd: B.r == 0;
});

litmus!(LoadBuffering {
    process A { local r: 0..=3 = 3; r = x.load(Relaxed); between(); y.store(1, Relaxed); }
    process B { local r: 0..=3 = 3; r = y.load(Relaxed); between(); x.store(1, Relaxed); }
    reachable odd: A.r == 1 && B.r == 1;
});

litmus!(IndependentReads {
    process A { x.store(1, Relaxed); }
    process B { y.store(1, Relaxed); }
    process C { local r: 0..=3 = 3; await x.load(Relaxed) == 1; between(); r = y.load(Relaxed); }
    process D { local r: 0..=3 = 3; await y.load(Relaxed) == 1; between(); r = x.load(Relaxed); }
    reachable odd: C.r == 0 && D.r == 0;
});

litmus!(WriteToRead {
    process A { x.store(1, Relaxed); }
    process B { await x.load(Relaxed) == 1; between(); y.store(1, Relaxed); }
    process C { local r: 0..=3 = 3; await y.load(Relaxed) == 1; between(); r = x.load(Relaxed); }
    reachable odd: C.r == 0;
});

litmus!(ReadToWrite {
    process A { x.store(1, Relaxed); }
    process B { local r: 0..=3 = 3; await x.load(Relaxed) == 1; between(); r = y.load(Relaxed); }
    process C { local r: 0..=3 = 3; y.store(1, Relaxed); between(); r = x.load(Relaxed); }
    reachable odd: B.r == 0 && C.r == 0;
});

litmus!(TwoPlusTwo {
    process A { x.store(1, Relaxed); between(); y.store(2, Relaxed); }
    process B { y.store(1, Relaxed); between(); x.store(2, Relaxed); }
    reachable odd: A.done() && B.done() && x == 1 && y == 1;
});

litmus!(SequenceThroughUpdate {
    process A { x.store(1, Relaxed); between(); y.store(1, Relaxed); }
    process B { await y.load(Relaxed) == 1; y.fetch_add(1, Relaxed); }
    process C { local r: 0..=3 = 3; await y.load(Relaxed) == 2; between(); r = x.load(Relaxed); }
    reachable odd: C.r == 0;
});

litmus!(SequenceBrokenByStore {
    process A { x.store(1, Relaxed); between(); y.store(1, Relaxed); }
    process B { await y.load(Relaxed) == 1; y.store(2, Relaxed); }
    process C { local r: 0..=3 = 3; await y.load(Relaxed) == 2; between(); r = x.load(Relaxed); }
    reachable odd: C.r == 0;
});

litmus!(SequenceOfOwnStore {
    process A { x.store(1, Relaxed); y.store(1, Release); between(); y.store(2, Relaxed); }
    process B { local r: 0..=3 = 3; await y.load(Acquire) == 2; r = x.load(Relaxed); }
    reachable odd: B.r == 0;
});

litmus!(FenceAgainstSeqCst {
    process A { local r: 0..=3 = 3; x.store(1, SeqCst); r = y.load(SeqCst); }
    process B { local r: 0..=3 = 3; y.store(1, Relaxed); between(); r = x.load(Relaxed); }
    reachable odd: A.r == 0 && B.r == 0;
});

litmus!(SeqCstIsNoFence {
    shared z: 0..=3 = 0;
    process A { local r: 0..=3 = 3; x.store(1, Relaxed); z.swap(1, SeqCst); between(); r = y.load(Relaxed); }
    process B { local r: 0..=3 = 3; y.store(1, Relaxed); fence(SeqCst); r = x.load(Relaxed); }
    reachable odd: A.r == 0 && B.r == 0;
});

litmus!(SeqCstBehindRelaxedFlag {
    process A { x.store(1, SeqCst); between(); y.store(1, Relaxed); }
    process B { local r: 0..=3 = 3; await y.load(Relaxed) == 1; between(); r = x.load(SeqCst); }
    reachable odd: B.r == 0;
});

litmus!(ReleaseInSeqCstChain {
    process A { x.store(1, SeqCst); y.store(1, Release); }
    process B { local r: 0..=3 = 3; r = y.swap(2, SeqCst); between(); await y.load(Relaxed) == 3; }
    process C { local r: 0..=3 = 3; y.store(3, SeqCst); r = x.load(SeqCst); }
    reachable odd: B.done() && B.r == 1 && C.r == 0;
});

litmus!(UpdateBeforeEarlierStore {
    process A { x.store(1, Relaxed); between(); y.store(1, Relaxed); }
    process B { local r: 0..=3 = 3; await y.load(Relaxed) == 1; between(); r = x.swap(2, Relaxed); }
    reachable odd: B.r == 0;
});

litmus!(FailedExchange {
    process A { x.store(1, Relaxed); between(); y.store(1, Relaxed); }
    process B {
        await y.load(Relaxed) == 1;
        between();
        if x.compare_exchange(1, 2, SeqCst, Relaxed).is_err() { failed: skip; }
    }
    reachable odd: B.at(failed);
});

system! {
    system Coherence {
        shared x: 0..=3 = 0;
        process A { x.store(1, Relaxed); x.store(2, Relaxed); }
        process B {
            local r: 0..=3 = 0;
            local s: 0..=3 = 0;
            r = x.load(Relaxed);
            x.store(3, Relaxed);
            s = x.load(Relaxed);
        }
        invariant write_write: implies(A.done(), x != 1);
        invariant read_write: implies(B.done() && B.r == 2, x == 3);
        invariant write_read: implies(B.done(), B.s != 0 && implies(B.s == 2, x == 2));
        invariant read_read: !(B.r == 2 && B.s == 1);
    }

    system NoLostUpdate {
        shared x: 0..8 = 0;
        process A { x.store(4, Relaxed); }
        process B[i in 0..2] { local r: 0..8 = 0; r = x.fetch_add(1, Relaxed); }
        invariant distinct: implies(B[0].done() && B[1].done(), B[0].r != B[1].r);
        invariant adjacent: implies(A.done() && B[0].done() && B[1].done(), x >= 4);
    }
}

#[test]
fn causality_needs_light_fences() {
    assert_eq!(allowed!(MessagePassing), [true, false, false]);
    assert_eq!(allowed!(WriteToRead), [true, false, false]);
}

#[test]
fn one_order_for_all_needs_full_fences() {
    assert_eq!(allowed!(StoreBuffering), [true, true, false]);
    assert_eq!(allowed!(IndependentReads), [true, true, false]);
    assert_eq!(allowed!(ReadToWrite), [true, true, false]);
    assert_eq!(allowed!(TwoPlusTwo), [true, true, false]);
}

#[test]
fn load_buffering_is_left_out() {
    assert_eq!(allowed!(LoadBuffering), [false; 3]);
}

#[test]
fn only_updates_continue_a_release_sequence() {
    assert_eq!(allowed!(SequenceThroughUpdate), [true, false, false]);
    assert_eq!(allowed!(SequenceBrokenByStore), [true, true, false]);
    assert_eq!(allowed!(SequenceOfOwnStore), [true, false, false]);
}

#[test]
fn seq_cst_orders_no_more_than_cpp20_says() {
    assert_eq!(allowed!(FenceAgainstSeqCst), [true, true, false]);
    assert_eq!(allowed!(SeqCstIsNoFence), [true, true, false]);
    assert_eq!(allowed!(SeqCstBehindRelaxedFlag), [true, false, false]);
    assert_eq!(allowed!(ReleaseInSeqCstChain), [true; 3]);
}

#[test]
fn an_update_need_not_follow_a_store_that_it_has_not_seen() {
    assert_eq!(allowed!(UpdateBeforeEarlierStore), [true, false, false]);
    assert_eq!(allowed!(FailedExchange), [true, false, false]);
}

#[test]
fn each_variable_is_coherent() {
    Coherence::check().assert_ok();
    NoLostUpdate::check().assert_ok();
}
