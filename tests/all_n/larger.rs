//! Locks with many local states, wide integer types, and words that hold a count above a flag.

use fds_core::prelude::*;

use crate::common::*;
use crate::flat;

const PERMITS: usize = 10;

system! {
    /// It spins a few times before it sleeps.
    system SpinThenSleep<const N: usize> {
        shared state: 0..=2 = 0;
        fn lock() {
            for _ in 0..4 {
                if state.load(SeqCst) == 0 && state.compare_exchange(0, 1, SeqCst, SeqCst).is_ok() { return; }
            }
            while state.swap(2, SeqCst) != 0 { state.wait(2); }
        }
        fn unlock() { if state.swap(0, SeqCst) == 2 { state.wake_one(); } }
        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
        ltl served: always(implies(exists(0..N, |j| T[j].at(want)), eventually(exists(0..N, |j| T[j].at(cs)))));
    }

    /// Drepper's third mutex, as he has it.
    system Drepper<const N: usize> {
        shared state: u32 = 0;
        fn lock() {
            let mut seen = match state.compare_exchange(0, 1, SeqCst, SeqCst) { Ok(old) => old, Err(old) => old };
            if seen == 1 { seen = state.swap(2, SeqCst); }
            while seen != 0 { state.wait(2); seen = state.swap(2, SeqCst); }
        }
        fn unlock() { if state.fetch_sub(1, SeqCst) != 1 { state.store(0, SeqCst); state.wake_one(); } }
        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }

    /// Lamport's fast lock.
    system Fast<const N: usize> {
        shared x: 0..N = 0;
        shared y: Option<0..N> = None;
        shared busy: [bool; N] = [false; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                retry: busy[i] = true;
                x = i;
                if y.is_some() { busy[i] = false; await y.is_none(); goto retry; }
                y = Some(i);
                if x != i {
                    busy[i] = false;
                    await forall(0..N, |j| !busy[j]);
                    if y != Some(i) { await y.is_none(); goto retry; }
                }
                cs: critical;
                y = None;
                busy[i] = false;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
    }

    /// Bit 0 is the writer; the bits above it count the readers.
    system WriterBit<const N: usize> {
        shared word: 0..=2 * N + 1 = 0;
        process R[i in 0..N] {
            loop {
                noncritical;
                while word.fetch_add(2, SeqCst) & 1 != 0 { word.fetch_sub(2, SeqCst); }
                read: word.fetch_sub(2, SeqCst);
            }
        }
        process W {
            loop { noncritical; word.fetch_or(1, SeqCst); await word >> 1 == 0; write: word.fetch_and(!1, SeqCst); }
        }
        invariant exclusive: !(W.at(write) && exists(0..N, |j| R[j].at(read)));
        invariant flagged: implies(W.at(write), word % 2 == 1);
        invariant few: word / 2 < 5;
    }

    /// The last to arrive makes the count wrap round.
    system WrappingBarrier<const N: usize> {
        shared arrived: 0..N = 0;
        shared sense: bool = false;
        process P[i in 0..N] {
            loop {
                work: let old = sense;
                arrive: if arrived.fetch_add(1, SeqCst) == N - 1 { sense = !old; } else { await sense != old; }
            }
        }
        response passes[i in 0..N]: P[i].at(arrive) => P[i].at(work);
    }

    /// The last to arrive hands out a permit for everybody.
    system Turnstiles<const N: usize> {
        shared inside: 0..=N = 0;
        shared entry: 0..=N = 0;
        shared exit: 0..=N = 0;
        process P[i in 0..N] {
            loop {
                before: atomic { inside += 1; if inside == N { entry += N; } }
                request entry;
                between: atomic { inside -= 1; if inside == 0 { exit += N; } }
                request exit;
            }
        }
        invariant apart: !(exists(0..N, |j| P[j].at(before)) && exists(0..N, |j| P[j].at(between)));
    }

    system ManyPermits<const N: usize> {
        shared permits: 0..=PERMITS = PERMITS;
        process T[i in 0..N] { loop { noncritical; want: request permits; cs: release permits; } }
        invariant enough: count(0..N, |j| T[j].at(cs)) <= PERMITS;
    }

    system WideCount<const N: usize> {
        shared passed: u32 = 0;
        process P[i in 0..N] { passed += 1; }
        invariant few: passed < 20;
    }
}

#[test]
fn merged_states_prove_a_lock_with_many_local_states() {
    let report = SpinThenSleep::for_all_n();
    report.assert_ok();
    assert!(flat(&report.to_string()).contains("by counter abstraction (cutoff 1, states merged)"), "{report}");
}

#[test]
fn merged_states_can_be_inspected_for_safety_only() {
    let abstraction = Fast::for_all_n_checker().abstraction("mutex").unwrap();
    assert!(abstraction.to_string().contains("0+ P at retry"));
    abstraction.checker().run().assert_ok();
    let refusal = Drepper::for_all_n_checker().abstraction("progress").err().unwrap().to_string();
    assert!(refusal.contains("states merged), without an abstract system"), "{refusal}");
}

#[test]
fn a_wide_type_that_holds_few_values_is_kept_exactly() {
    Drepper::for_all_n().assert_ok();
    assert!(!WideCount::for_all_n().holds("few"));
}

#[test]
fn a_count_may_share_its_word_with_a_flag() {
    expect(&WriterBit::for_all_n(), &["exclusive", "flagged", "deadlock", "assertions"], &["few"]);
}

#[test]
fn a_count_may_wrap_round_or_grow_by_n() {
    Turnstiles::for_all_n().assert_ok();
    WrappingBarrier::for_all_n().assert_ok();
}

#[test]
fn the_number_of_permits_may_be_a_constant_of_the_module() {
    ManyPermits::for_all_n().assert_ok();
}
