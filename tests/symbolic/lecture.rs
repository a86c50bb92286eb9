//! The lecture's programs, with known answers.

use fds_core::prelude::*;

use crate::common::{expect, steps};

system! {
    system MuxSem<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: request y; cs: release y; } }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access: P[0].at(want) => P[0].at(cs);
    }

    system Peterson {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                idle: noncritical;
                ask: flag[i] = true;
                give: turn = i;
                wait: await !flag[1 - i] || turn != i;
                cs: critical;
                exit: flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        inductive mutex_alone: !(P[0].at(cs) && P[1].at(cs));
        inductive strengthened: forall(0..2, |j| flag[j] == P[j].at(give..=exit)
            && implies(P[j].at(cs, exit), !P[1 - j].at(cs, exit) && implies(P[1 - j].at(wait), turn != j)));
        response access[i in 0..2]: P[i].at(ask) => P[i].at(cs);
    }

    /// Tests first, sets later. `l0` and `m0` are the lecture's `loop forever` steps.
    system Try1 {
        shared y1: bool = false;
        shared y2: bool = false;
        process P1 { loop { l0: skip; l1: noncritical; l2: await !y2; l3: y1 = true; l4: critical; l5: y1 = false; } }
        process P2 { loop { m0: skip; m1: noncritical; m2: await !y1; m3: y2 = true; m4: critical; m5: y2 = false; } }
        invariant mutex: !(P1.at(l4) && P2.at(m4));
    }

    /// Strict alternation.
    system Try3 {
        shared turn: 1..=2 = 1;
        process P1 { loop { l0: skip; l1: noncritical; l2: await turn == 1; l3: critical; l4: turn = 2; } }
        process P2 { loop { m0: skip; m1: noncritical; m2: await turn == 2; m3: critical; m4: turn = 1; } }
        invariant mutex: !(P1.at(l3) && P2.at(m3));
        response access1: P1.at(l2) => P1.at(l3);
        response access2: P2.at(m2) => P2.at(m3);
    }

    /// The same semaphore without compassion: some process gets in, but any one may starve.
    system WeakSem<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: atomic { await y; y = false; } cs: release y; } }
        response progress: exists(0..N, |j| P[j].at(want)) => exists(0..N, |j| P[j].at(cs));
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    /// Spinning in place is a fair run: nobody ever clears `busy`.
    system Spinner {
        shared busy: bool = true;
        shared tick: bool = false;
        process A { spin: while busy {} out: skip; }
        process B { loop { tick = !tick; } }
        response leaves: A.at(spin) => A.at(out);
    }
}

#[test]
fn beyond_any_explicit_search() {
    let report = MuxSem::<64>::checker().engine(Engine::Symbolic).run();
    expect(&report, &["mutex", "access", "deadlock"], &[]);
    assert_eq!(report.states(), 33 << 64);
}

#[test]
fn exclusion_is_invariant_but_not_inductive() {
    let report = Peterson::checker().engine(Engine::Symbolic).run();
    expect(&report, &["mutex", "strengthened", "access"], &["mutex_alone"]);
    assert_eq!(report.states(), 42);
}

#[test]
fn induction_needs_no_engine_named() {
    let report = Peterson::check();
    expect(&report, &["strengthened"], &["mutex_alone"]);
}

#[test]
fn safety_traces_are_shortest() {
    let report = Try1::checker().engine(Engine::Symbolic).run();
    expect(&report, &[], &["mutex"]);
    assert_eq!(report.states(), 36);
    assert_eq!(steps(&report, "mutex"), 8);
}

#[test]
fn fair_cycles_come_with_a_lasso() {
    let report = Try3::checker().engine(Engine::Symbolic).run();
    assert!(report.trace("access1").unwrap().loop_start().is_some());
    expect(&WeakSem::<3>::checker().engine(Engine::Symbolic).run(), &["progress"], &["access"]);
    expect(&Spinner::checker().engine(Engine::Symbolic).run(), &[], &["leaves"]);
}
