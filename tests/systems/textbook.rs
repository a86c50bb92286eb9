//! Textbook locks, and small cases of fairness and failure.

#[path = "../../examples/mux_sem.rs"]
#[allow(dead_code, reason = "the example's `main` is not run here")]
mod mux_sem;

use fds_core::prelude::*;
pub use mux_sem::{MuxSem, WeakSem};

system! {
    /// Tests first, sets later. `l0` and `m0` are the lecture's `loop forever` steps.
    pub system Try1 {
        shared y1: bool = false;
        shared y2: bool = false;
        process P1 { loop { l0: skip; l1: noncritical; l2: await !y2; l3: y1 = true; l4: critical; l5: y1 = false; } }
        process P2 { loop { m0: skip; m1: noncritical; m2: await !y1; m3: y2 = true; m4: critical; m5: y2 = false; } }
        invariant mutex: !(P1.at(l4) && P2.at(m4));
    }

    /// Sets first, tests later.
    pub system Try2 {
        shared y1: bool = false;
        shared y2: bool = false;
        process P1 { loop { l0: skip; l1: noncritical; l2: y1 = true; l3: await !y2; l4: critical; l5: y1 = false; } }
        process P2 { loop { m0: skip; m1: noncritical; m2: y2 = true; m3: await !y1; m4: critical; m5: y2 = false; } }
        invariant mutex: !(P1.at(l4) && P2.at(m4));
    }

    /// Strict alternation.
    pub system Try3 {
        shared turn: 1..=2 = 1;
        process P1 { loop { l0: skip; l1: noncritical; l2: await turn == 1; l3: critical; l4: turn = 2; } }
        process P2 { loop { m0: skip; m1: noncritical; m2: await turn == 2; m3: critical; m4: turn = 1; } }
        invariant mutex: !(P1.at(l3) && P2.at(m3));
        response access1: P1.at(l2) => P1.at(l3);
        response access2: P2.at(m2) => P2.at(m3);
    }

    pub system Peterson {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                noncritical;
                ask: flag[i] = true;
                turn = i;
                wait: await !flag[1 - i] || turn != i;
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        reachable contention: P[0].at(wait) && P[1].at(wait);
        response access[i in 0..2]: P[i].at(ask) => P[i].at(cs);
    }

    /// Compassion declared by hand gives `WeakSem` back its accessibility.
    pub system DeclaredCompassion<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: atomic { await y; y = false; } cs: release y; } }
        compassion served[i in 0..N]: (P[i].at(want) && y, P[i].at(cs));
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    /// Spinning in place is a fair run: nobody ever clears `busy`.
    pub system Spinner {
        shared busy: bool = true;
        shared tick: bool = false;
        process A { spin: while busy {} out: skip; }
        process B { loop { tick = !tick; } }
        response leaves: A.at(spin) => A.at(out);
    }

    /// No run is fair, so the response would hold for no good reason.
    pub system NoFairRun {
        shared x: bool = false;
        process A { loop { a: skip; b: skip; } }
        justice never: x;
        response vacuous: A.at(a) => x;
    }

    pub system Overflow {
        shared n: 0..=2 = 0;
        process A[i in 0..3] { n += 1; }
        invariant small: n <= 2;
    }

    pub system LostUpdate {
        shared n: 0..=2 = 0;
        process A[i in 0..2] { let seen = n; n = seen + 1; }
        invariant total: implies(forall(0..2, |j| A[j].done()), n == 2);
    }

    pub system Nondeterminism {
        enum Light { Red, Green }
        shared light: Light = any;
        shared owner: Option<0..2> = None;
        shared n: -1..=2 = 0;
        process A[i in 0..2] {
            loop {
                choose {
                    light == Light::Red => { light = Light::Green; }
                    owner.is_none() => { owner = Some(i); n = any(-1..=2); }
                    owner == Some(i) => { (owner, light) = (None, Light::Red); }
                }
            }
        }
        reachable negative: n < 0 && owner == Some(1);
    }
}
