//! A ticket lock, which serves threads in order. The broken one takes its ticket with a load and a store, so two
//! threads can hold the same.
//!
//! The counters are `u32`, as in the code. They are only raised, copied and compared, so the checker keeps the distances
//! between them and the search ends. `NarrowTicket` shows why not to narrow them: it has faults that the code has not.

use fds_core::prelude::*;
use fds_core::sync::atomic::{AtomicU32, Ordering};

system! {
    pub system TicketLock<const N: usize, const BROKEN: bool> {
        shared next: u32 = 0;
        shared serving: u32 = 0;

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

    /// The right lock, with two-bit counters.
    pub system NarrowTicket<const N: usize> {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;

        process T[i in 0..N] {
            loop {
                noncritical;
                let ticket = next.fetch_add(1, Ordering::Relaxed);
                while serving.load(Ordering::Acquire) != ticket {}
                cs: critical;
                serving.fetch_add(1, Ordering::Release);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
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
    let right = TicketLock::<3, false>::check();
    right.print();
    right.assert_ok();

    // Five threads run out of tickets, and one of two may read a `serving` that is a lap old and equals its ticket.
    assert!(NarrowTicket::<5>::checker().memory(Memory::SeqCst).only(["mutex"]).run().violated("mutex"));
    let narrow = NarrowTicket::<2>::checker().history(3).only(["mutex"]).run();
    narrow.print();
    assert!(narrow.violated("mutex"));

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
