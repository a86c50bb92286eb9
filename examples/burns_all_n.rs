//! Burns' lock, proved for any number of processes with no abstraction written by hand.
//!
//! Each process reads the others' flags one step at a time, so the proof keeps two processes and lets the rest do
//! anything. The lock excludes and cannot deadlock, but a process with a high index can starve. Progress is beyond
//! that abstraction, and is checked for three processes.

use fds_core::prelude::*;

system! {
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
        response progress: exists(0..N, |j| P[j].at(retry)) => exists(0..N, |j| P[j].at(cs));
        response access[i in 0..N]: P[i].at(retry) => P[i].at(cs);
    }
}

fn main() {
    let report = Burns::for_all_n_checker().only(["mutex", "deadlock", "access"]).run();
    report.print();
    assert!(report.holds("mutex") && report.holds("deadlock") && report.holds("assertions"));
    assert!(report.violated("access"));
    assert!(Burns::<3>::check().holds("progress"));
}
