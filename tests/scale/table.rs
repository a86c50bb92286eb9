//! The checker's own concurrent tables (`fds-core/src/search/visited`), verified with the checker.

use fds_core::prelude::*;

system! {
    /// `inline.rs`: a slot holds the key itself. Every key hashes to slot 0, which is the worst case.
    system Inline<const THREADS: usize, const CAS: bool> {
        shared slots: [0..=2; 2] = [0; 2];
        process T[i in 0..THREADS] {
            local key: 1..=2 = any;
            local is_new: bool = false;
            local probe: 0..2 = 0;
            loop {
                let found = slots[probe].load(Relaxed);
                if found == key { break; }
                if found != 0 { probe += 1; continue; }
                if CAS {
                    if slots[probe].compare_exchange(0, key, Relaxed, Relaxed).is_err() { continue; }
                } else {
                    slots[probe].store(key, Relaxed);
                }
                is_new = true;
                break;
            }
        }
        invariant at_most_once[key in 1..=2]: count(0..THREADS, |j| T[j].key == key && T[j].is_new) <= 1;
        invariant none_lost[i in 0..THREADS]: implies(
            forall(0..THREADS, |j| T[j].done()),
            exists(0..THREADS, |j| T[j].key == T[i].key && T[j].is_new),
        );
        response finishes[i in 0..THREADS]: true => T[i].done();
    }

    /// `indexed.rs`: a slot is claimed, then the state is logged, then its position is published. Two threads add a
    /// batch of two states each; all have the same hash bits, and state `k` has its home at slot `k`.
    ///
    /// `ORDERED` publishes with `Release`. `PUTS_OFF` postpones a state that meets a pending slot, where the obvious
    /// design would wait for it.
    system Indexed<const ORDERED: bool, const PUTS_OFF: bool> {
        const PENDING: usize = 3;
        shared slots: [0..=3; 2] = [0; 2];
        shared len: 0..4 = 0;
        data log: [Option<0..2>; 2] = [None; 2];

        process T[i in 0..2] {
            local waiting: [bool; 2] = [true; 2];
            local claimed: [bool; 2] = [false; 2];

            fn probe(state: 0..2) {
                loop {
                    let found = slots[state].load(Acquire);
                    if found == PENDING {
                        if PUTS_OFF { return; } else { continue; }
                    }
                    if found != 0 {
                        assert!(log[found - 1] == Some(state));
                        break;
                    }
                    if slots[state].compare_exchange(0, PENDING, Relaxed, Relaxed).is_ok() {
                        claimed[state] = true;
                        break;
                    }
                }
                waiting[state] = false;
            }

            fn publish(state: 0..2) {
                let position = len.fetch_add(1, Relaxed);
                log[position] = Some(state);
                if ORDERED { slots[state].store(position + 1, Release); } else { slots[state].store(position + 1, Relaxed); }
                claimed[state] = false;
            }

            while waiting[0] || waiting[1] {
                // The threads meet the states in opposite orders.
                for k in 0..2 { if waiting[k ^ i] { probe(k ^ i); } }
                for state in 0..2 { if claimed[state] { publish(state); } }
            }
        }
        invariant each_once: implies(T[0].done() && T[1].done(), len == 2 && log[0] != log[1]);
        response finishes[i in 0..2]: true => T[i].done();
    }
}

#[test]
fn the_inline_table_adds_each_state_exactly_once() {
    Inline::<3, true>::check().assert_ok();
}

#[test]
fn a_plain_store_would_add_a_state_twice() {
    assert!(Inline::<2, false>::check().violated("at_most_once"));
}

#[test]
fn the_indexed_table_adds_each_state_exactly_once_without_races_or_waiting() {
    Indexed::<true, true>::check().assert_ok();
}

#[test]
fn publishing_without_release_would_race() {
    assert!(Indexed::<false, true>::check().violated("data_race"));
}

#[test]
fn waiting_for_a_pending_slot_would_hang() {
    assert!(Indexed::<true, false>::check().violated("finishes"));
}
