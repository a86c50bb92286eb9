//! The systems whose reports the tests look at.

use fds_core::prelude::*;

system! {
    /// With `FIXED` the flag goes up first, as it should.
    pub system Lock<const FIXED: usize> {
        shared flag: [bool; 2] = [false; 2];
        process P[i in 0..2] {
            loop {
                noncritical;
                flag[i] = FIXED == 1;
                look: await !flag[1 - i];
                flag[i] = true;
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
    }

    pub system WeakSem {
        shared free: bool = true;
        process P[i in 0..2] { loop { noncritical; want: atomic { await free; free = false; } cs: release free; } }
        response access[i in 0..2]: P[i].at(want) => P[i].at(cs);
    }

    pub system Long {
        shared n: 0..=100 = 0;
        process A { loop { n += 1; } }
    }

    pub system Suspicious {
        shared x: bool = false;
        process A { if x { dead: x = false; } }
        response vacuous: A.at(dead) => x;
    }

    pub system Message {
        shared payload: bool = false;
        shared ready: bool = false;
        process Writer {
            payload.store(true, Relaxed);
            ready.store(true, Relaxed);
        }
        process Reader {
            await ready.load(Relaxed);
            assert!(payload.load(Relaxed), "</script><img src=x onerror=\"document.title='run'\"> & <b>bold</b>");
        }
    }

    pub system Late {
        process A { #[within(2..=3)] skip; }
        deadline soon: true => A.done() within 2;
    }
}

system! {
    /// A enters three times while it is not done.
    pub system Thrice<const LIMIT: usize, const LOUD: bool> {
        process A { local n: 0..4 = 0; for j in 0..3 { n += 1; inside: skip; } }
        invariant early: A.n <= LIMIT;
        bounded visits: entries(A.at(inside)) <= LIMIT while !A.done();
    }

    pub system Hurried {
        process A { #[within(1..=2)] #[fair(none)] skip; }
        response ends: true => A.done();
    }

    pub system Unprompted {
        process A { locations idle, rung; input ring at idle | rung { goto rung; } }
        response rings: true => A.at(rung);
    }
}
