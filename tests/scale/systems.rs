//! The benchmark systems. Their twins for SPIN and Rumur are in benches/twins.

use fds_core::prelude::*;

system! {
    /// Peterson's filter lock, one shared read a step.
    pub system Filter<const N: usize> {
        shared level: [0..N; N] = [0; N];
        shared victim: [0..N; N] = [0; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                for l in 1..N {
                    ask: level[i] = l;
                    victim[l] = i;
                    for k in 0..N {
                        await k == i || level[k] < l || victim[l] != i;
                    }
                }
                cs: critical;
                level[i] = 0;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access: P[0].at(ask) => P[0].at(cs);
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
        response access: P[N - 1].at(l1) => P[N - 1].at(l7);
    }

    /// The MCS queue lock. Its processes are interchangeable.
    pub system Mcs<const N: usize> {
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared locked: [bool; N] = [false; N];
        process P[i in 0..N] {
            local pred: Option<0..N> = None;
            loop {
                noncritical;
                join: (pred, tail) = (tail, Some(i));
                if pred.is_some() {
                    locked[i] = true;
                    (next[pred.unwrap()], pred) = (Some(i), None);
                    await !locked[i];
                }
                cs: critical;
                atomic { if tail == Some(i) { tail = None; continue; } }
                await next[i].is_some();
                (locked[next[i].unwrap()], next[i]) = (false, None);
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access[i in 0..N]: P[i].at(join) => P[i].at(cs);
    }

    /// Dining philosophers; the last one picks up the right fork first.
    pub system Philosophers<const N: usize> {
        shared fork: [bool; N] = [true; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                hungry: request fork[i.min((i + 1) % N)];
                request fork[i.max((i + 1) % N)];
                eat: release fork[i];
                release fork[(i + 1) % N];
            }
        }
        invariant mutex: forall(0..N, |j| !(P[j].at(eat) && P[(j + 1) % N].at(eat)));
        response access: P[0].at(hungry) => P[0].at(eat);
    }
}
