//! A ticket lock, which serves threads in order. The broken one takes its ticket with a load and a store, so two
//! threads can hold the same.
//!
//! Two-bit counters stand for the real ones. Where every access is `SeqCst` they serve up to four threads. With these
//! orderings they serve two only while stale reads do not reach a lap back: with `history(3)`, a thread reads a `serving`
//! that is one lap old and equals its ticket. That is a fault of the narrow model, which real counters are too wide for.

use fds_core::prelude::*;
use fds_core::sync::atomic::{AtomicU32, Ordering};

system! {
    pub system TicketLock<const N: usize, const BROKEN: bool> {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;

        fn lock() {
            let ticket = if BROKEN {
                let ticket = next.load(Ordering::Relaxed);
                next.store(ticket.wrapping_add(1), Ordering::Relaxed);
                ticket
            } else {
                next.fetch_add(1, Ordering::Relaxed)
            };
            while serving.load(Ordering::Acquire) != ticket {
                std::hint::spin_loop();
            }
        }

        fn unlock() {
            serving.fetch_add(1, Ordering::Release);
        }

        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }
}

#[derive(Default)]
struct Tickets {
    next: AtomicU32,
    serving: AtomicU32,
}

impl Tickets {
    fn lock(&self) {
        let ticket = self.next.fetch_add(1, Ordering::Relaxed);
        while self.serving.load(Ordering::Acquire) != ticket {
            fds_core::sync::spin_loop();
        }
    }

    fn unlock(&self) {
        self.serving.fetch_add(1, Ordering::Release);
    }
}

fn main() {
    let right = TicketLock::<2, false>::check();
    right.print();
    right.assert_ok();
    TicketLock::<4, false>::checker().memory(Memory::SeqCst).run().assert_ok();
    assert!(TicketLock::<2, false>::checker().history(3).only(["mutex"]).run().violated("mutex"));

    let real = TicketLock::<2, false>::loom().rounds(1).conforms(Tickets::default, |tickets, thread| {
        tickets.lock();
        thread.critical();
        tickets.unlock();
    });
    real.print();
    real.assert_ok();

    let wrong = TicketLock::<2, true>::loom().rounds(1).only(["mutex"]).run();
    wrong.print();
    assert!(wrong.violated("mutex"));
}
