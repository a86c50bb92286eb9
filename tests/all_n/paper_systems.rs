//! The systems of the two papers, and two broken ones. The benchmark includes this file too.

#[allow(dead_code)]
#[path = "../systems/textbook.rs"]
mod textbook;

use fds_core::prelude::*;
pub use textbook::{MuxSem, WeakSem};

system! {
    pub system Terminate<const N: usize> {
        process P[i in 0..N] { start: skip; }
        response all_finish: true => forall(0..N, |j| P[j].done());
    }

    pub system Szymanski<const N: usize> {
        process P[i in 0..N] {
            loop {
                l0: noncritical;
                l1: await forall(0..N, |j| P[j].at(l0, l1, l2, l4));
                l2: skip;
                l3: if exists(0..N, |j| P[j].at(l1, l2)) {
                    l4: await exists(0..N, |j| P[j].at(l5, l6, l7));
                }
                l5: await forall(0..N, |j| !P[j].at(l3, l4));
                l6: await forall(0..i, |j| P[j].at(l0, l1, l2));
                l7: critical;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(l7)) <= 1;
        response progress: exists(0..N, |j| P[j].at(l1)) => exists(0..N, |j| P[j].at(l7));
        response access[i in 0..N]: P[i].at(l1) => P[i].at(l7);
    }

    pub system Bakery<const N: usize> {
        process P[i in 0..N] {
            local y: Stamp = 0;
            loop {
                noncritical;
                draw: y = fresh();
                await forall(0..N, |j| j == i || P[j].y == 0 || y < P[j].y);
                cs: critical;
                y = 0;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| P[j].at(draw)) => exists(0..N, |j| P[j].at(cs));
        response access[i in 0..N]: P[i].at(draw) => P[i].at(cs);
    }

    /// Burns' lock, one flag read a step.
    pub system Burns<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                retry: flag[i] = false;
                for j in 0..i { if flag[j] { goto retry; } }
                flag[i] = true;
                for j in 0..i { if flag[j] { goto retry; } }
                for j in i + 1..N { await !flag[j]; }
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access[i in 0..N]: P[i].at(retry) => P[i].at(cs);
    }

    /// Safe up to three processes. "Two or more" less one must still allow "two or more".
    pub system BreaksAtFour<const N: usize> {
        shared passed: 0..=4 = 0;
        process P[i in 0..N] { passed = (passed + 1).min(4); }
        invariant few: passed < 4;
    }
}
