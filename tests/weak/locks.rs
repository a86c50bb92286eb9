//! Real locks that run for ever, and the slips that break them.

use fds_core::prelude::*;

use crate::expect;

system! {
    /// `SLIP` makes the swap of the tail `Acquire`, so the reset of `next` can overwrite the successor's link.
    system Mcs<const N: usize, const SLIP: usize> {
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared waiting: [bool; N] = [false; N];
        process T[i in 0..N] {
            local other: Option<0..N> = None;
            loop {
                noncritical;
                want: next[i].store(None, Relaxed);
                waiting[i].store(true, Relaxed);
                if SLIP == 1 { other = tail.swap(Some(i), Acquire); } else { other = tail.swap(Some(i), AcqRel); }
                if other.is_some() {
                    next[other.unwrap()].store(Some(i), Release);
                    await !waiting[i].load(Acquire);
                }
                cs: critical;
                other = next[i].load(Acquire);
                if other.is_none() {
                    if tail.compare_exchange(Some(i), None, Release, Relaxed).is_ok() { continue; }
                    while other.is_none() { other = next[i].load(Acquire); }
                }
                waiting[other.unwrap()].store(false, Release);
                other = None;
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    system Clh<const N: usize> {
        shared tail: 0..=N = N;
        shared busy: [bool; N + 1] = [false; N + 1];
        process T[i in 0..N] {
            local node: 0..=N = i;
            loop {
                noncritical;
                want: busy[node].store(true, Relaxed);
                let before = tail.swap(node, AcqRel);
                await !busy[before].load(Acquire);
                cs: critical;
                busy[node].store(false, Release);
                node = before;
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// The count does not wrap, so the writer stops. `FENCED` says whether the reader has its fence.
    system SeqLock<const READERS: usize, const FENCED: usize> {
        shared sequence: 0..=4 = 0;
        shared low: 0..=2 = 0;
        shared high: 0..=2 = 0;
        process Writer {
            for round in 1..3 {
                sequence.store(2 * round - 1, Relaxed);
                fence(Release);
                low.store(round, Relaxed);
                high.store(round, Relaxed);
                sequence.store(2 * round, Release);
            }
        }
        process Reader[i in 0..READERS] {
            loop {
                want: let before = sequence.load(Acquire);
                if before % 2 == 1 { continue; }
                let first = low.load(Relaxed);
                let second = high.load(Relaxed);
                if FENCED == 1 { fence(Acquire); }
                if sequence.load(Relaxed) == before { got: assert!(first == second); }
            }
        }
        response reads[i in 0..READERS]: Reader[i].at(want) => Reader[i].at(got);
    }

    system RwLock<const N: usize> {
        const WRITER: usize = 7;
        shared state: 0..8 = 0;
        data value: bool = false;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: choose {
                    true => {
                        loop {
                            let seen = state.load(Relaxed);
                            if seen == WRITER { state.wait(WRITER); continue; }
                            if state.compare_exchange_weak(seen, seen + 1, Acquire, Relaxed).is_ok() { break; }
                        }
                        reading: assert!(value || !value);
                        if state.fetch_sub(1, Release) == 1 { state.wake_one(); }
                    }
                    true => {
                        loop {
                            match state.compare_exchange(0, WRITER, Acquire, Relaxed) {
                                Ok(_) => { break; }
                                Err(seen) => { state.wait(seen); }
                            }
                        }
                        writing: value = !value;
                        state.store(0, Release);
                        state.wake_all();
                    }
                }
            }
        }
        invariant exclusive[i in 0..N]: implies(T[i].at(writing), count(0..N, |j| T[j].at(reading, writing)) == 1);
    }

    system TestAndTestAndSet<const N: usize> {
        shared locked: bool = false;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: while locked.swap(true, Relaxed) { while locked.load(Relaxed) { spin_loop(); } }
                fence(Acquire);
                cs: critical;
                fence(Release);
                locked.store(false, Relaxed);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }

    system PetersonReleaseExit {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: flag[i].store(true, SeqCst);
                turn.store(i, SeqCst);
                while flag[1 - i].load(SeqCst) && turn.load(SeqCst) == i { spin_loop(); }
                cs: critical;
                flag[i].store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }

    system FencedDekker {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: flag[i].store(true, Relaxed);
                fence(SeqCst);
                while flag[1 - i].load(Relaxed) {
                    if turn.load(Relaxed) != i {
                        flag[i].store(false, Relaxed);
                        await turn.load(Relaxed) == i;
                        flag[i].store(true, Relaxed);
                        fence(SeqCst);
                    }
                }
                fence(Acquire);
                cs: critical;
                turn.store(1 - i, Relaxed);
                fence(Release);
                flag[i].store(false, Relaxed);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }
}

#[test]
fn queue_locks_are_right() {
    Mcs::<2, 0>::check().assert_ok();
    Clh::<2>::check().assert_ok();
}

#[test]
fn a_link_can_land_before_the_reset_that_it_should_follow() {
    let report = Mcs::<2, 1>::checker().only(["access"]).run();
    expect(&report, &[], &["access"]);
    assert!(report.to_string().contains("lands before"), "{report}");
}

#[test]
fn a_seqlock_reader_needs_its_fence() {
    SeqLock::<1, 1>::check().assert_ok();
    expect(&SeqLock::<1, 0>::check(), &[], &["assertions"]);
}

#[test]
fn a_futex_read_write_lock_is_right() {
    RwLock::<2>::check().assert_ok();
}

#[test]
fn fences_can_stand_for_orderings() {
    TestAndTestAndSet::<3>::check().assert_ok();
    FencedDekker::check().assert_ok();
}

#[test]
fn peterson_may_leave_with_a_release() {
    PetersonReleaseExit::check().assert_ok();
}

#[test]
#[ignore = "for a release build"]
fn three_threads_finish() {
    let checks = [
        Mcs::<2, 0>::check as fn() -> Report,
        Clh::<2>::check,
        PetersonReleaseExit::check,
        FencedDekker::check,
        TestAndTestAndSet::<3>::check,
        SeqLock::<2, 1>::check,
        RwLock::<3>::check,
        Clh::<3>::check,
        Mcs::<3, 0>::check,
    ];
    for check in checks {
        let (started, report) = (std::time::Instant::now(), check());
        println!("{:.2?}  {report}", started.elapsed());
        report.assert_ok();
    }
}
