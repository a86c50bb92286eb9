//! Lock code as Rust engineers write it.
//!
//! The examples have some of these locks in other forms. They take a second parameter there, which `for_all_n()` does
//! not allow.

use fds_core::prelude::*;

system! {
    pub system SpinLock<const N: usize> {
        shared locked: bool = false;
        fn lock() {
            while locked.compare_exchange_weak(false, true, Ordering::Acquire, Ordering::Relaxed).is_err() {
                spin_loop();
            }
        }
        fn unlock() { locked.store(false, Ordering::Release); }
        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// Two-bit tickets. They serve four threads only because drawing one is `AcqRel`, which keeps `serving` from being
    /// read a lap late.
    pub system TicketLock<const N: usize> {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: let ticket = next.fetch_add(1, AcqRel);
                await serving.load(Acquire) == ticket;
                cs: critical;
                serving.fetch_add(1, Release);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// 0 is free, 1 is held, 2 is held with waiters.
    pub system FutexMutex<const N: usize> {
        shared state: 0..=2 = 0;
        fn lock() {
            if state.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; }
            while state.swap(2, Acquire) != 0 { state.wait(2); }
        }
        fn unlock() { if state.swap(0, Release) == 2 { state.wake_one(); } }
        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }

    /// A woken thread retakes the lock as uncontended, so a second sleeper is forgotten.
    pub system ForgetfulFutex<const N: usize> {
        shared state: 0..=2 = 0;
        fn lock() {
            while state.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
                if state.swap(2, Acquire) == 0 { return; }
                state.wait(2);
            }
        }
        fn unlock() { if state.swap(0, Release) == 2 { state.wake_one(); } }
        process T[i in 0..N] { loop { noncritical; lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
    }

    /// A waiter does not expect the initialiser to give up.
    pub system FallibleOnce {
        enum Phase { Fresh, Busy, Ready }
        shared phase: Phase = Phase::Fresh;
        process T[i in 0..2] {
            match phase.compare_exchange(Phase::Fresh, Phase::Busy, Acquire, Acquire) {
                Ok(_) => {
                    choose {
                        true => { phase.store(Phase::Ready, Release); }
                        true => { phase.store(Phase::Fresh, Release); }
                    }
                }
                Err(_) => {
                    await phase.load(Acquire) != Phase::Busy;
                    assert!(phase.load(Acquire) == Phase::Ready);
                }
            }
        }
    }

    /// Overlapping readers shut the writer out.
    pub system ReaderBiased {
        const WRITER: usize = 4;
        shared word: 0..8 = 0;
        data value: bool = false;
        process R[i in 0..2] {
            local seen: bool = false;
            loop {
                noncritical;
                while word.fetch_add(1, Acquire) & WRITER != 0 {
                    word.fetch_sub(1, Relaxed);
                    await word.load(Relaxed) & WRITER == 0;
                }
                reading: seen = value;
                word.fetch_sub(1, Release);
            }
        }
        process W {
            loop {
                noncritical;
                want: while word.compare_exchange(0, WRITER, Acquire, Relaxed).is_err() {}
                writing: value = !value;
                word.fetch_sub(WRITER, Release);
            }
        }
        invariant exclusive: !(W.at(writing) && exists(0..2, |j| R[j].at(reading)));
        response writer_served: W.at(want) => W.at(writing);
    }

    /// Right only because every access is SeqCst.
    pub system PetersonSeqCst {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: flag[i].store(true, SeqCst);
                turn.store(i, SeqCst);
                while flag[1 - i].load(SeqCst) && turn.load(SeqCst) == i { spin_loop(); }
                cs: critical;
                flag[i].store(false, SeqCst);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }

    /// Right in every interleaving, yet the critical sections are not ordered.
    pub system RelaxedUnlock {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop { noncritical; while locked.swap(true, Acquire) {} cs: critical; locked.store(false, Relaxed); }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// Release and acquire do not order a store before a later load.
    pub system PetersonAcqRel {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                flag[i].store(true, Release);
                turn.store(i, Release);
                while flag[1 - i].load(Acquire) && turn.load(Acquire) == i { spin_loop(); }
                cs: critical;
                flag[i].store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }
}
