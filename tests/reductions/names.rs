//! Indices that are kept in a `let`, or that pick a futex.

use fds_core::prelude::*;

use crate::{both, used};

system! {
    /// A queue lock whose waiters sleep. Without `WAKES`, nobody wakes them.
    system Queue<const N: usize, const WAKES: bool> {
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared waiting: [0..2; N] = [0; N];
        process T[i in 0..N] {
            fn lock() {
                if let Some(ahead) = tail.swap(Some(i), SeqCst) {
                    waiting[i].store(1, SeqCst);
                    next[ahead].store(Some(i), SeqCst);
                    while waiting[i].load(SeqCst) == 1 { waiting[i].wait(1); }
                }
            }
            fn unlock() {
                if tail.compare_exchange(Some(i), None, SeqCst, SeqCst).is_ok() { return; }
                let behind = loop { if let Some(behind) = next[i].swap(None, SeqCst) { break behind; } };
                waiting[behind].store(0, SeqCst);
                if WAKES { waiting[behind].wake_one(); }
            }
            loop { noncritical; want: lock(); cs: critical; unlock(); }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// `pick` is 0 where nobody has been picked, and is then used as an index.
    system Defaulting {
        shared hit: [bool; 3] = [false; 3];
        process T[i in 0..3] {
            let mut pick: 0..3 = 0;
            choose { true => { pick = i; } true => { skip; } }
            hit[pick] = true;
        }
        invariant all_hit: exists(0..3, |j| !T[j].done()) || count(0..3, |j| hit[j]) != 1;
    }
}

#[test]
fn a_cleared_let_and_a_futex_pin_nobody() {
    let (reduced, whole) = both(Queue::<3, true>::checker().only(["mutex", "deadlock", "hang"]));
    assert!(used(&reduced, "3 members") && reduced.states() * 5 < whole.states(), "{reduced}");
    let report = Queue::<4, true>::check();
    assert!(used(&report, "4 members") && report.holds("access"), "{report}");
}

#[test]
fn a_sleeper_that_nobody_wakes_is_found_under_its_real_name() {
    let report = Queue::<4, false>::check();
    assert!(used(&report, "4 members") && report.violated("access") && report.violated("hang"), "{report}");
}

#[test]
fn a_zero_that_is_read_names_the_first_process() {
    let (reduced, _) = both(Defaulting::checker());
    assert!(used(&reduced, "2 members") && reduced.violated("all_hit"), "{reduced}");
}
