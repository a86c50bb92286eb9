//! Broken systems whose reports, in `v1/`, were written by the first release. Neither may be changed.

use fds_core::prelude::*;

system! {
    /// The unlock publishes nothing, so the critical sections race.
    pub system RelaxedUnlock {
        shared locked: bool = false;
        data total: 0..4 = 0;
        process T[i in 0..2] {
            while locked.swap(true, Acquire) {
                while locked.load(Relaxed) {}
            }
            total += 1;
            locked.store(false, Relaxed);
        }
    }

    /// Each thread may read the other's flag from before it went up.
    pub system StalePeterson {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                flag[i].store(true, Release);
                turn.store(1 - i, Release);
                while flag[1 - i].load(Acquire) && turn.load(Acquire) != i {}
                cs: critical;
                flag[i].store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// A thread that was woken forgets that others may still sleep.
    pub system LostWakeUp {
        shared state: 0..3 = 0;
        fn lock() {
            while state.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
                if state.swap(2, Acquire) == 0 {
                    return;
                }
                state.wait(2);
            }
        }
        process T[i in 0..3] {
            lock();
            cs: critical;
            if state.swap(0, Release) == 2 {
                state.wake_one();
            }
        }
    }

    /// One thread may try only while the other holds the lock.
    pub system Starving {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: while locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() {
                    for _ in 0..2 {
                        if !locked.load(Relaxed) {
                            break;
                        }
                    }
                }
                cs: critical;
                locked.store(false, Release);
            }
        }
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }

    /// It hands out one permit too many.
    pub system Permits {
        shared taken: 0..4 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: while taken.fetch_update(Acquire, Relaxed, |n| if n <= 1 { Some(n + 1) } else { None }).is_err() {}
                cs: critical;
                taken.fetch_sub(1, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// One thread may be refused a permit for ever.
    pub system Refused {
        shared taken: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: while taken.fetch_update(SeqCst, SeqCst, |n| if n == 0 { Some(1) } else { None }).is_err() {}
                cs: critical;
                taken.store(0, SeqCst);
            }
        }
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }

    /// A thread whose exchange fails stores its sum all the same.
    pub system LostUpdate {
        shared total: u8 = 0;
        process T[i in 0..3] {
            let seen = total.load(Acquire);
            let sum = seen + 1;
            let result = total.compare_exchange(seen, sum, AcqRel, Acquire);
            match result {
                Ok(old) => assert!(old == seen),
                Err(now) => {
                    let again = now + 1;
                    total.store(again, Release);
                }
            }
        }
        invariant counted: count(0..3, |j| T[j].done()) < 3 || total == 3;
    }

    /// Two threads may draw one ticket, and the second waits for a turn that has passed.
    pub system SharedTicket {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: let ticket = next.load(Relaxed);
                next.store((ticket + 1) % 4, Relaxed);
                while serving.load(Acquire) != ticket {}
                cs: critical;
                serving.fetch_add(1, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }
}
