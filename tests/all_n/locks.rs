//! Lock code, with every access `SeqCst`.

use fds_core::prelude::*;

use crate::common::*;
use crate::shared_locks::{ForgetfulFutex, FutexMutex, SpinLock, TicketLock};

system! {
    system TestAndTestAndSet<const N: usize> {
        shared locked: bool = false;
        data value: bool = false;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: loop {
                    while locked.load(SeqCst) { spin_loop(); }
                    if !locked.swap(true, SeqCst) { break; }
                }
                cs: value = !value;
                locked.store(false, SeqCst);
            }
        }
        invariant mutex[a in 0..N, b in 0..a]: !(T[a].at(cs) && T[b].at(cs));
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
        response my_progress[i in 0..N]: T[i].at(want) => exists(0..N, |j| T[j].at(cs));
    }

    system Once<const N: usize> {
        enum Phase { Fresh, Busy, Ready }
        shared phase: Phase = Phase::Fresh;
        data value: bool = false;
        process T[i in 0..N] {
            if phase.compare_exchange(Phase::Fresh, Phase::Busy, SeqCst, SeqCst).is_ok() {
                value = true;
                phase.store(Phase::Ready, SeqCst);
                phase.wake_all();
            } else {
                while phase.load(SeqCst) == Phase::Busy { phase.wait(Phase::Busy); }
            }
            assert!(value);
        }
        ltl all_return: eventually(forall(0..N, |j| T[j].done()));
    }

    system OwnerLock<const N: usize> {
        shared owner: Option<0..N> = None;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: while owner.compare_exchange(None, Some(i), SeqCst, SeqCst).is_err() {}
                cs: assert!(owner == Some(i));
                owner = None;
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        invariant first_two: !(T[0].at(cs) && T[1].at(cs));
        invariant owned[i in 0..N]: implies(T[i].at(cs), owner == Some(i));
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }

    /// Lamport's splitter: at most one process wins.
    system Splitter<const N: usize> {
        shared last: 0..N = 0;
        shared closed: bool = false;
        process T[i in 0..N] {
            last = i;
            if !closed {
                closed = true;
                if last == i { won: noncritical; }
            }
        }
        invariant one_winner: count(0..N, |j| T[j].at(won)) <= 1;
    }

    system TokenRing<const N: usize> {
        shared turn: 0..N = 0;
        process T[i in 0..N] { loop { want: await turn == i; cs: critical; turn = (turn + 1) % N; } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
    }

    system Semaphore<const N: usize> {
        shared permits: 0..=3 = 3;
        process T[i in 0..N] { loop { noncritical; want: request permits; cs: skip; leave: release permits; } }
        invariant three: count(0..N, |j| T[j].at(cs, leave)) <= 3;
        invariant two: count(0..N, |j| T[j].at(cs)) <= 2;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    system Flags<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process T[i in 0..N] {
            loop {
                noncritical;
                retry: flag[i] = true;
                if exists(0..N, |j| j != i && flag[j]) { flag[i] = false; goto retry; }
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        invariant ends: !(T[0].at(cs) && T[N - 1].at(cs));
        reachable enters[i in 0..N]: T[i].at(cs);
    }

    /// A bakery whose threads read one ticket a step.
    system ScanningBakery<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        process T[i in 0..N] {
            loop {
                noncritical;
                ticket[i] = fresh();
                for j in 0..N { await ticket[j] == 0 || ticket[i] <= ticket[j]; }
                cs: critical;
                ticket[i] = 0;
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
    }
}

#[test]
fn a_spin_lock_excludes_and_makes_progress_but_is_unfair() {
    let report = SpinLock::for_all_n_checker().memory(Memory::SeqCst).run();
    expect(&report, &["mutex", "progress", "deadlock", "assertions", "data_race"], &["access"]);
}

#[test]
fn weak_orderings_are_not_proved_unless_they_are_to_count_as_seq_cst() {
    let report = SpinLock::for_all_n();
    assert!(crate::reason(&report, "mutex").contains("Memory::SeqCst"));
    assert!(report.violated("access"));
}

#[test]
fn a_test_and_test_and_set_lock_guards_its_data() {
    TestAndTestAndSet::for_all_n().assert_ok();
}

#[test]
fn a_futex_mutex_excludes_and_makes_progress() {
    FutexMutex::for_all_n_checker().memory(Memory::SeqCst).run().assert_ok();
}

#[test]
fn a_forgotten_sleeper_needs_three_threads() {
    let report = ForgetfulFutex::for_all_n_checker().memory(Memory::SeqCst).rounds(1).only(["deadlock"]).run();
    assert_eq!(report.finding("deadlock").detail.as_deref(), Some("with N = 3"), "{report}");
}

#[test]
fn waking_all_lets_every_caller_return() {
    Once::for_all_n().assert_ok();
}

#[test]
fn two_bit_tickets_fail_at_five_threads() {
    let report = TicketLock::for_all_n_checker().memory(Memory::SeqCst).only(["mutex"]).run();
    assert_eq!(report.finding("mutex").detail.as_deref(), Some("with N = 5"), "{report}");
}

#[test]
fn a_variable_may_name_a_process() {
    OwnerLock::for_all_n().assert_ok();
    Splitter::for_all_n().assert_ok();
    TokenRing::for_all_n().assert_ok();
}

#[test]
fn a_semaphore_admits_as_many_as_it_has_permits() {
    expect(&Semaphore::for_all_n(), &["three", "access", "deadlock", "assertions"], &["two"]);
}

#[test]
fn properties_may_name_fixed_members_and_ask_for_witnesses() {
    let report = Flags::for_all_n();
    report.assert_ok();
    assert!(report.trace("enters").is_some());
}

#[test]
fn stamps_may_be_read_in_an_index_loop() {
    expect(&ScanningBakery::for_all_n_checker().only(["mutex"]).run(), &["mutex", "assertions"], &[]);
}
