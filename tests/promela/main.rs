//! The Promela export, construct by construct. The tests that need SPIN are ignored unless asked for; CI asks.

#[path = "../common/spin.rs"]
mod spin;

use fds_core::Checker;
use fds_core::prelude::*;

const fn gray(n: u8) -> u8 {
    n ^ (n >> 1)
}

system! {
    system Loops<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                retry: flag[i] = false;
                for j in 0..i { if flag[j] { goto retry; } }
                flag[i] = true;
                for a in 0..N { for b in i + 1..a + 1 { await !flag[b] || b < a; } }
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access[i in 0..N]: P[i].at(retry) => P[i].at(cs);
        response first: P[0].at(cs) => !flag[0];
    }

    system Values {
        enum Light { Red, Green }
        shared light: Light = any;
        shared owner: Option<0..2> = None;
        shared n: -3..=3 = 0;
        shared code: 0..4 = 0;
        shared grid: [[bool; 2]; 2] = [[false; 2]; 2];
        process A[i in 0..2] {
            loop {
                choose {
                    light == Light::Red => { (light, code) = (Light::Green, gray(code)); }
                    owner.is_none() => { atomic { owner = Some(i); n = any(-3..=3); } }
                    owner == Some(i) => { (grid[owner.unwrap()][code & 1], owner, code) = (n / 2 < 0, None, (n % 2 + 2).min(3)); }
                }
            }
        }
        reachable corner[i in 0..2]: grid[i][1];
        reachable nowhere: n == 3 && code == 0 && light == Light::Red && grid[0][0];
    }

    system Faults {
        shared n: 0..3 = 0;
        shared table: [0..3; 2] = [1, 2];
        shared other: Option<bool> = Some(true);
        process A { loop { n = table[n]; } }
        process B { other = None; n = 2 / n; }
        process C { if other.unwrap() { n += 1; } }
        invariant small: n < 2;
    }

    system Spinning {
        shared busy: bool = true;
        process A { while busy {} }
        process B { skip; }
        response ends: true => B.done();
        response leaves: true => A.done();
    }

    system Futex {
        shared state: 0..=2 = 0;
        shared tickets: 0..4 = 0;
        process T[i in 0..3] {
            loop {
                noncritical;
                want: if state.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
                    while state.swap(2, Acquire) != 0 { state.wait(2); }
                }
                cs: tickets.fetch_sub(3, Relaxed);
                if state.swap(0, Release) == 2 { if i == 0 { state.wake_all(); } else { state.wake_one(); } }
            }
        }
        invariant mutex: count(0..3, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..3, |j| T[j].at(want)) => exists(0..3, |j| T[j].at(cs));
    }

    system Channel {
        process Sender {
            locations ready, sent;
            local value: 0..3 = 0;
            rule count at ready when value < 2 { value += 1; }
            output send(value) at ready { goto sent; }
            sync reset at sent { goto ready; }
        }
        process Receiver {
            locations empty, full;
            local got: 0..3 = 0;
            input send(v in 0..3) { got = v; goto full; }
            sync reset at full when got < 2 { goto empty; }
        }
        response delivered: Sender.at(ready) => Receiver.at(full);
        response again: Sender.at(sent) => Sender.at(ready);
    }

    system Ticketed {
        process P { local ticket: Stamp = 0; ticket = fresh(); }
    }

    system Wide {
        shared n: u64 = 0;
        process P { n = 1; }
    }
}

#[track_caller]
fn agrees(name: &str, checker: Checker) {
    checker.clone().memory(Memory::SeqCst).promela().unwrap();
    assert!(spin::assert_spin_agrees(name, checker));
}

#[test]
#[ignore = "needs SPIN"]
fn loops_that_take_no_step() {
    agrees("loops", Loops::<3>::checker());
    agrees("rounds", Loops::<2>::checker().rounds(2));
}

#[test]
#[ignore = "needs SPIN"]
fn options_arrays_choices_and_externs() {
    agrees("values", Values::checker());
}

#[test]
#[ignore = "needs SPIN"]
fn failing_steps() {
    agrees("faults", Faults::checker());
}

#[test]
#[ignore = "needs SPIN"]
fn spinning_in_place_is_a_deadlock() {
    agrees("spinning", Spinning::checker());
}

#[test]
#[ignore = "needs SPIN"]
fn atomics_and_futexes() {
    agrees("futex", Futex::checker());
}

#[test]
#[ignore = "needs SPIN"]
fn shared_actions() {
    agrees("channel", Channel::checker());
}

#[test]
fn what_promela_cannot_hold_is_refused_with_its_line() {
    for (checker, words) in [(Ticketed::checker(), "stamp"), (Wide::checker(), "32 bits"), (Futex::checker(), "SeqCst")]
    {
        let reason = checker.promela().unwrap_err().to_string();
        assert!(reason.contains(words) && reason.contains("tests/promela/main.rs:"), "{reason}");
    }
}
