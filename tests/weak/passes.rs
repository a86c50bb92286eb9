//! Where the search of the interleavings and the search under weak memory must agree, or be put together.

use fds_core::prelude::*;

use crate::{expect, scope};

system! {
    /// The wake finds a sleeper only after the write, but does not synchronise with it.
    #[allow(deadlock)]
    system ByWake {
        shared futex: bool = false;
        data value: 0..3 = 0;
        process A { value = 1; futex.wait(false); }
        process B { if futex.wake_one() { value = 2; } }
    }

    /// The wait times out only after the store, but does not synchronise with it.
    system ByTimeout {
        shared futex: bool = false;
        data value: 0..3 = 0;
        process A { value = 1; futex = true; }
        process B { if !futex.wait_timeout(true) { value = 2; } }
    }

    /// Its futex calls tell it nothing, so even a timed check can rule out a race.
    system Unheeded {
        shared ready: bool = false;
        data value: 0..3 = 0;
        process A { #[within(0..=1)] value = 1; ready = true; ready.wake_one(); }
        process B { while !ready { ready.wait_timeout(false); } value = 2; }
    }

    /// An interleaving violates the invariant. Only a stale read leaves it without a value.
    system FailsWhenStale {
        shared payload: 0..2 = 0;
        shared ready: bool = false;
        process A { payload.store(1, Relaxed); ready.store(true, Relaxed); }
        process B { local seen: 0..2 = 1; await ready.load(Relaxed); seen = payload.load(Relaxed); }
        invariant never: 1 / B.seen == 0;
    }

    /// The invariant is false at the start, and has no value afterwards.
    system FailsAnyway {
        shared x: 0..2 = 1;
        process A { x.store(0, Relaxed); }
        invariant never: 1 / x == 0;
        invariant small: x < 2;
    }

    /// After a stale read, B waits at a step that is enabled only now and then, and so may wait for ever.
    system Overlooked {
        shared x: 0..3 = 1;
        shared ready: bool = false;
        process A { x.store(2, Relaxed); ready.store(true, Relaxed); }
        process B {
            await ready.load(Relaxed);
            if x.load(Relaxed) == 1 { waits: await Lamp.at(on) && x.load(Relaxed) > 0; }
        }
        process Lamp { loop { on: skip; skip; } }
        response ends: B.at(waits) => B.done();
    }

    system Fanned {
        shared x: u16 = 0;
        shared y: u16 = 0;
        process A { atomic { x = any(0..65536); y = any(0..65536); } x.store(0, Relaxed); }
    }
}

#[test]
fn what_a_futex_call_returns_orders_nothing() {
    expect(&ByWake::check(), &[], &["data_race"]);
    expect(&ByTimeout::check(), &[], &["data_race"]);
    expect(&Unheeded::check(), &["data_race"], &[]);
}

#[test]
fn the_predicate_of_a_violated_property_still_counts_for_assertions() {
    expect(&FailsWhenStale::checker().memory(Memory::SeqCst).run(), &["assertions"], &["never"]);
    expect(&FailsWhenStale::check(), &[], &["never", "assertions"]);
    let report = FailsAnyway::check();
    assert!(report.violated("assertions") && report.unknown("small"), "{report}");
}

#[test]
fn a_process_that_never_steps_still_comes_to_see_every_write() {
    expect(&Overlooked::checker().memory(Memory::SeqCst).run(), &["ends"], &[]);
    let report = Overlooked::check();
    expect(&report, &[], &["ends"]);
    assert_eq!(scope(&report, "fairness"), "weak; every write is seen in the end");
}

#[test]
fn limits_bite_within_one_step() {
    let checker = Fanned::checker().memory_limit(4 << 20);
    let refinement = FailsAnyway::refines::<Fanned>().memory(Memory::SeqCst).memory_limit(4 << 20).run();
    for report in [checker.clone().run(), checker.simulate(1, 1, 1), refinement] {
        assert!(report.verdict("assertions").to_string().contains("memory limit"), "{report}");
    }
}

#[test]
fn fail_fast_stops_at_a_violation_among_the_interleavings() {
    let report = FailsWhenStale::checker().fail_fast(true).run();
    assert!(report.violated("never") && report.unknown("assertions") && report.states() > 0, "{report}");
    assert!(scope(&report, "memory").contains("SeqCst interleavings"));
}
