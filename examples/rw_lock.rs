//! A reader-writer spin lock in one word. It is safe, though readers can starve the writer. The broken one assumes
//! that a reader, having written nothing, has nothing to release: its read then races with the next write.

use fds_core::prelude::*;

/// The state while the writer holds the lock. Any other is the number of readers.
const WRITER: usize = 7;

system! {
    pub system RwLock<const READERS: usize, const BROKEN: bool> {
        shared state: 0..=WRITER = 0;
        data value: bool = false;

        fn read_lock() {
            while state
                .fetch_update(Ordering::Acquire, Ordering::Relaxed, |s| if s == WRITER { None } else { Some(s + 1) })
                .is_err()
            {
                std::hint::spin_loop();
            }
        }

        fn read_unlock() {
            state.fetch_sub(1, if BROKEN { Ordering::Relaxed } else { Ordering::Release });
        }

        fn write_lock() {
            while state.compare_exchange(0, WRITER, Ordering::Acquire, Ordering::Relaxed).is_err() {
                std::hint::spin_loop();
            }
        }

        fn write_unlock() {
            state.store(0, Ordering::Release);
        }

        process R[i in 0..READERS] {
            local seen: bool = false;
            loop { noncritical; want: read_lock(); reading: seen = value; read_unlock(); }
        }
        process W { loop { noncritical; want: write_lock(); writing: value = true; write_unlock(); } }

        invariant exclusive: !(W.at(writing) && exists(0..READERS, |j| R[j].at(reading)));
        reachable together: forall(0..READERS, |j| R[j].at(reading));
        response progress:
            W.at(want) || exists(0..READERS, |j| R[j].at(want))
                => W.at(writing) || exists(0..READERS, |j| R[j].at(reading));
        response writer_served: W.at(want) => W.at(writing);
    }
}

fn main() {
    let right = RwLock::<2, false>::check();
    right.print();
    assert!(right.holds("exclusive") && right.holds("data_race") && right.holds("together"));
    assert!(right.holds("progress") && right.violated("writer_served"));
    RwLock::<2, false>::loom().rounds(1).run().assert_ok();

    let wrong = RwLock::<1, true>::loom().rounds(1).run();
    wrong.print();
    assert!(wrong.holds("exclusive") && wrong.violated("data_race"));
}
