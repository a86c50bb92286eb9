//! A sequence lock: a reader takes no lock, and tries again if a write overlapped its reads. The broken reader lacks
//! its acquire fence. That is right in every interleaving, but its last load may be stale, and then it keeps a torn
//! pair. The checks are bounded by `rounds`, as a counter that went all the way round would fool any seqlock.

use fds_core::prelude::*;

system! {
    pub system Seqlock<const BROKEN: bool> {
        shared sequence: 0..8 = 0;
        shared pair: [0..4; 2] = [0; 2];

        fn write(value: 0..4) {
            let before = sequence.fetch_add(1, Ordering::Relaxed);
            fence(Ordering::Release);
            pair[0].store(value, Ordering::Relaxed);
            pair[1].store(value, Ordering::Relaxed);
            sequence.store((before + 2) % 8, Ordering::Release);
        }

        process Writer {
            local value: 0..4 = 0;
            loop { value = (value + 1) % 4; write(value); }
        }

        process Reader {
            fn read() {
                loop {
                    let before = sequence.load(Ordering::Acquire);
                    if before & 1 == 1 {
                        continue;
                    }
                    let first = pair[0].load(Ordering::Relaxed);
                    let second = pair[1].load(Ordering::Relaxed);
                    if !BROKEN {
                        fence(Ordering::Acquire);
                    }
                    if sequence.load(Ordering::Relaxed) == before {
                        assert!(first == second, "the pair is torn");
                        return;
                    }
                }
            }

            loop { noncritical; want: read(); got: skip; }
        }
        response progress: Reader.at(want) => Reader.at(got);
    }
}

fn main() {
    for right in [Seqlock::<false>::checker().rounds(2).run(), Seqlock::<false>::loom().rounds(1).run()] {
        right.print();
        right.assert_ok();
    }

    Seqlock::<true>::checker().rounds(2).memory(Memory::SeqCst).run().assert_ok();
    assert!(Seqlock::<true>::checker().rounds(1).run().violated("assertions"));
    let wrong = Seqlock::<true>::loom().rounds(1).run();
    wrong.print();
    assert!(wrong.violated("assertions"));
}
