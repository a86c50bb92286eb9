//! What the overwritten values hold, and for how long they are kept.

use fds_core::prelude::*;

use crate::expect;

system! {
    system Large {
        shared x: u64 = 0;
        shared ready: bool = false;
        process A {
            x.store(64, Relaxed);
            x.store((1 << 40) + 200, Relaxed);
            x.store(u64::MAX, Relaxed);
            x.store(1, Relaxed);
            ready.store(true, Relaxed);
        }
        process B { local seen: u64 = 0; await ready.load(Relaxed); seen = x.load(Relaxed); }
        invariant written: B.seen <= 1 || B.seen == 64 || B.seen == (1 << 40) + 200 || B.seen == u64::MAX;
        reachable each: B.seen == 64;
        reachable wide: B.seen == (1 << 40) + 200;
        reachable widest: B.seen == u64::MAX;
    }

    /// The stamp that B draws must pass one that only an overwritten value still has.
    system StaleStamp {
        shared ticket: Stamp = 0;
        shared ready: bool = false;
        process A { ticket.store(fresh(), Relaxed); ticket.store(0, Relaxed); ready.store(true, Relaxed); }
        process B { await ready.load(Relaxed); let mine = fresh(); let old = ticket.load(Relaxed); assert!(old < mine); }
    }

    /// More writes in one step than a history can hold.
    system Burst {
        shared x: 0..=300 = 0;
        process A { atomic { for k in 1..=300 { x.store(k, Relaxed); } } }
        process B { local seen: 0..=300 = 0; seen = x.load(Relaxed); assert!(x.load(Relaxed) >= seen); }
        reachable last: B.seen == 300;
    }

    /// B gets to its stale read only by a jump out of a loop within one step.
    #[allow(deadlock)]
    system Leap {
        shared x: bool = false;
        shared ready: [bool; 2] = [false; 2];
        process A { x.store(true, Relaxed); ready[1].store(true, Relaxed); }
        process B {
            atomic { for j in 0..2 { if ready[j].load(Relaxed) { goto found; } } }
            await false;
            found: assert!(x.load(Relaxed));
        }
    }

    /// B's own store would hide the old value from it, but is not made.
    system Unwritten {
        shared x: 0..3 = 2;
        shared ready: bool = false;
        process A { x.store(1, Relaxed); ready.store(true, Relaxed); }
        process B {
            local writes: bool = false;
            await ready.load(Relaxed);
            atomic { if writes { x.store(0, Relaxed); } }
            assert!(x.load(Relaxed) != 2);
        }
    }
}

#[test]
fn stale_values_of_any_size_come_back_as_written() {
    Large::check().assert_ok();
}

#[test]
fn a_fresh_stamp_passes_the_stale_ones() {
    StaleStamp::check().assert_ok();
}

#[test]
fn one_step_may_write_more_than_is_kept() {
    Burst::checker().history(2).run().assert_ok();
}

#[test]
fn a_value_is_kept_for_code_that_only_a_jump_reaches() {
    expect(&Leap::checker().memory(Memory::SeqCst).run(), &["assertions"], &[]);
    expect(&Leap::check(), &[], &["assertions"]);
}

#[test]
fn a_value_is_kept_past_a_store_that_may_not_be_made() {
    expect(&Unwritten::check(), &[], &["assertions"]);
}
