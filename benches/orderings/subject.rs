//! One check, as a program to measure. The baseline is built from this file too, so it keeps to that commit's API.

use fds_core::prelude::*;

#[allow(dead_code, reason = "only the system is used")]
#[path = "../../examples/futex_mutex.rs"]
mod futex_mutex;
#[allow(dead_code, reason = "only the system is used")]
#[path = "../../examples/mcs_lock.rs"]
mod mcs_lock;

use futex_mutex::FutexMutex;
use mcs_lock::Mcs;

system! {
    /// The counters are narrow, since the baseline cannot finish with wide ones.
    system NarrowTicket<const N: usize> {
        shared next: 0..16 = 0;
        shared serving: 0..16 = 0;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: let ticket = next.fetch_add(1, Relaxed);
                while serving.load(Acquire) != ticket { spin_loop(); }
                cs: critical;
                serving.fetch_add(1, Release);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    system Ticket<const N: usize> {
        shared next: u32 = 0;
        shared serving: u32 = 0;
        process T[i in 0..N] {
            loop {
                noncritical;
                let ticket = next.fetch_add(1, Relaxed);
                while serving.load(Acquire) != ticket { spin_loop(); }
                cs: critical;
                serving.store(ticket.wrapping_add(1), Release);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
    }

    /// Unlike the spin lock of the examples, it tests before its first swap too.
    system Ttas<const N: usize> {
        shared locked: bool = false;
        process T[i in 0..N] {
            loop {
                noncritical;
                loop {
                    while locked.load(Relaxed) { spin_loop(); }
                    if !locked.swap(true, Acquire) { break; }
                }
                cs: critical;
                locked.store(false, Release);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
    }
}

/// Takes a system, its size, its rounds and the threads of the search. With 0 rounds the system runs for ever and every
/// property is checked. Otherwise only those are that GenMC checks.
pub fn main(arguments: &[String]) {
    let [system, n, rounds, threads] = arguments else { panic!("expected four arguments, not {arguments:?}") };
    let [n, rounds, threads] = [n, rounds, threads].map(|word| word.parse::<usize>().expect("a number"));
    let checker = match (system.as_str(), n, rounds) {
        ("ticket", 2, 0) => NarrowTicket::<2>::checker(),
        ("ticket", 5, 0) => NarrowTicket::<5>::checker(),
        ("ticket", 2, _) => Ticket::<2>::checker(),
        ("ticket", 5, _) => Ticket::<5>::checker(),
        ("ticket", 8, _) => Ticket::<8>::checker(),
        ("mcs", 2, _) => Mcs::<2, false>::checker(),
        ("mcs", 4, _) => Mcs::<4, false>::checker(),
        ("mcs", 5, _) => Mcs::<5, false>::checker(),
        ("mcs", 6, _) => Mcs::<6, false>::checker(),
        ("futex", 2, _) => FutexMutex::<2, false>::checker(),
        ("futex", 5, _) => FutexMutex::<5, false>::checker(),
        ("ttas", 2, _) => Ttas::<2>::checker(),
        ("ttas", 5, _) => Ttas::<5>::checker(),
        ("ttas", 6, _) => Ttas::<6>::checker(),
        _ => panic!("{system} {n} is not compiled in"),
    };
    let checker = if rounds == 0 { checker } else { checker.rounds(rounds).only(["mutex", "data_race"]) };
    let report = checker.threads(threads).run();
    report.assert_ok();
    println!("{} states", report.states());
}
