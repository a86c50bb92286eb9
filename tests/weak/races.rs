//! `data_race`, with every access `SeqCst` and with the orderings as written.

use fds_core::prelude::*;

use crate::expect;

system! {
    system Unguarded {
        data value: 0..3 = 0;
        process A { skip; value = 1; }
        process B { local r: 0..3 = 0; r = value; }
    }

    system OnlyReaders {
        data value: 0..3 = any;
        process T[i in 0..2] { local r: 0..3 = 0; r = value; }
    }

    system OwnSlots {
        data slots: [bool; 2] = [false; 2];
        shared first: 0..2 = any;
        process T[i in 0..2] { let mine = (first + i) % 2; slots[mine] = true; }
    }

    /// The data is read before the store, and written after the load that sees it.
    system HandOver {
        shared x: bool = false;
        data value: bool = true;
        process A { x.store(value, SeqCst); }
        process B { await x.load(SeqCst); value = x.load(SeqCst); }
    }

    /// The data is written after the swap that publishes.
    system WrittenTooLate {
        shared x: bool = false;
        data old: bool = false;
        process A { old = x.swap(true, SeqCst); }
        process B { await x.load(SeqCst); assert!(!old); }
    }

    /// The reader may have passed its test when the flag goes up.
    system TestedTooEarly {
        shared closed: bool = false;
        data value: bool = false;
        process A { closed = true; value = true; }
        process B { local r: bool = false; r = !closed && value; }
    }

    system WaitsOnData {
        data ready: bool = false;
        process A { ready = true; }
        process B { await ready; }
    }

    #[allow(deadlock)]
    system ReadsWhileBlocked {
        shared closed: bool = false;
        data value: bool = false;
        process A { closed = true; value = true; }
        process B { await !closed && value; }
    }

    system Blocks {
        shared full: bool = false;
        data slot: bool = false;
        process A { loop { atomic { await !full; full = true; slot = !slot; } } }
        process B { local r: bool = false; loop { atomic { await full; full = false; r = slot; } } }
    }

    system BlocksWithoutAtomics {
        data count: 0..3 = 0;
        process T[i in 0..2] { atomic { count += 1; } }
    }

    /// The race needs more writes to the flag than any history keeps.
    system LateRace {
        shared flag: 0..=9 = 0;
        data value: bool = false;
        process A {
            value = true;
            while flag.load(Relaxed) < 9 { flag.fetch_add(1, Relaxed); }
        }
        process B { await flag.load(Acquire) == 9; assert!(value); }
    }

    /// The release sequence is longer than any history.
    system LongSequence {
        shared flag: 0..=9 = 0;
        data value: bool = false;
        process A {
            value = true;
            flag.store(1, Release);
            while flag.load(Relaxed) < 9 { flag.fetch_add(1, Relaxed); }
        }
        process B { await flag.load(Acquire) == 9; assert!(value); }
    }

    system WakeOrdersNothing {
        shared ready: bool = false;
        data value: bool = false;
        process A { value = true; ready.store(true, Release); ready.wake_all(); }
        process B { while !ready.load(Relaxed) { ready.wait(false); } assert!(value); }
    }

    /// Only read-modify-writes write the lock, which is not the first variable that the processes share.
    system SwappedLock {
        shared seen: [bool; 2] = [false; 2];
        shared locked: bool = false;
        data value: bool = false;
        process T[i in 0..2] {
            seen[i].store(true, Relaxed);
            seen[1 - i].load(Relaxed);
            while locked.swap(true, Acquire) {}
            value = !value;
            locked.swap(false, Release);
        }
    }
}

#[test]
fn a_race_names_both_accesses_and_their_lines() {
    let report = Unguarded::check();
    expect(&report, &["deadlock"], &["data_race"]);
    let words = report.trace("data_race").expect("a trace").explanation().join("\n");
    for part in ["`value`", "A is about to write it", "races.rs:10", "B is about to read it", "races.rs:11"] {
        assert!(words.contains(part), "no {part} in:\n{words}");
    }
}

#[test]
fn looking_for_races_adds_no_states() {
    assert_eq!(Unguarded::checker().reduce(false).run().states(), 7);
}

#[test]
fn accesses_that_do_not_conflict_do_not_race() {
    OnlyReaders::check().assert_ok();
    OwnSlots::check().assert_ok();
}

#[test]
fn the_order_within_a_statement_counts() {
    HandOver::check().assert_ok();
    expect(&WrittenTooLate::check(), &[], &["data_race"]);
    expect(&TestedTooEarly::check(), &[], &["data_race"]);
}

#[test]
fn a_blocked_guard_reads() {
    expect(&WaitsOnData::check(), &[], &["data_race"]);
    let report = ReadsWhileBlocked::check();
    expect(&report, &[], &["data_race"]);
    assert!(report.to_string().contains("read it while it waited"), "{report}");
}

#[test]
fn a_block_orders_by_its_atomics_alone() {
    Blocks::check().assert_ok();
    expect(&BlocksWithoutAtomics::check(), &[], &["data_race"]);
}

#[test]
fn cutting_history_neither_hides_a_race_nor_invents_one() {
    for history in 0..3 {
        expect(&LateRace::checker().history(history).run(), &[], &["data_race"]);
        LongSequence::checker().history(history).run().assert_ok();
    }
}

#[test]
fn a_futex_synchronises_nothing() {
    WakeOrdersNothing::checker().memory(Memory::SeqCst).run().assert_ok();
    expect(&WakeOrdersNothing::check(), &["deadlock"], &["data_race"]);
}

#[test]
fn a_lock_that_is_released_by_a_swap_orders_its_data() {
    SwappedLock::check().assert_ok();
}
