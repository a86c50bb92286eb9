//! An abstract system, checked as an ordinary one, breaks just the properties that it does not prove.

use fds_core::prelude::*;

system! {
    system Starts<const N: usize> {
        shared x: 0..3 = any;
        data value: bool = false;
        process P[i in 0..N] { start: await x != 2; write: value = true; }
        invariant not_zero: x != 0;
        invariant not_one: x != 1;
        invariant not_two: x != 2;
        invariant stays: x != 2 || !value;
        response some_values[k in 0..2]: x == k => value;
        response every_value[k in 0..3]: x == k => value;
        ltl ends: x == 2 || eventually(forall(0..N, |j| P[j].done()));
        ltl always_ends: eventually(value);
    }

    system Flicker<const N: usize> {
        shared open: bool = false;
        data value: bool = false;
        process P[i in 0..N] { strong: #[fair(strong)] await open; weak: await open; value = false; }
        process Keeper { loop { open = !open; value = true; } }
        response strong: true => forall(0..N, |j| !P[j].at(strong));
        response weak: true => forall(0..N, |j| !P[j].at(weak));
    }
}

#[track_caller]
fn expect(checker: fds_core::AllNChecker, holds: &[&str], violated: &[&str]) {
    for name in holds.iter().chain(violated) {
        let report = checker.clone().abstraction(name).unwrap().checker().run();
        assert!(if holds.contains(name) { report.holds(name) } else { report.violated(name) }, "{report}");
    }
}

#[test]
fn it_has_every_initial_state_and_every_instance() {
    let violated = ["not_zero", "not_one", "not_two", "every_value", "always_ends", "deadlock", "data_race"];
    expect(Starts::for_all_n_checker(), &["stays", "some_values", "ends", "assertions"], &violated);
}

#[test]
fn it_tells_justice_from_compassion() {
    expect(Flicker::for_all_n_checker(), &["strong", "deadlock"], &["weak", "data_race"]);
}
