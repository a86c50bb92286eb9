//! What is false only for many processes is never proved, and what is outside the method says where. Also `Stamp`.

use fds_core::prelude::*;

use crate::reason;

system! {
    system Crowd<const N: usize> {
        shared inside: u8 = 0;
        process P[i in 0..N] { loop { noncritical; inside += 1; here: inside -= 1; } }
    }

    system LateFaults<const N: usize> {
        process P[i in 0..N] { start: skip; }
        invariant small: N < 100;
        invariant low[i in 0..N]: i != 40;
        invariant few: count(0..N, |j| P[j].done()) <= 50;
        reachable all_but_many: count(0..N, |j| P[j].done()) + 30 >= N && P[0].at(start) && N < 60;
        response beyond[k in 0..N + 1]: true => k < N || N < 20;
        bounded steps: entries(P[0].done()) <= 1 while true;
    }

    /// A waiter starves only if many others keep the room full between them.
    system Overlap<const N: usize> {
        process P[i in 0..N] { loop { idle: skip; want: await count(0..N, |j| P[j].at(inside)) < 20; inside: skip; } }
        response access[i in 0..N]: P[i].at(want) => P[i].at(inside);
    }

    system Timed<const N: usize> {
        process P[i in 0..N] { #[within(0..=i + 1)] skip; }
    }

    system Copied<const N: usize> {
        shared newest: Stamp = 0;
        process P[i in 0..N] {
            local mine: Stamp = 0;
            mine = fresh();
            newest = mine;
        }
        response drawn: true => newest != 0;
    }

    system Buffer<const N: usize> {
        shared items: 0..=N = 0;
        process P { loop { await items < N; items += 1; items -= 1; } }
    }

    system Draws {
        process P[i in 0..3] {
            local mine: Stamp = 0;
            loop { draw: mine = fresh(); held: mine = 0; }
        }
        invariant distinct[a in 0..3, b in 0..a]: P[a].mine == 0 || P[a].mine != P[b].mine;
        reachable reversed: 0 < P[2].mine && P[2].mine < P[1].mine && P[1].mine < P[0].mine;
    }
}

#[test]
fn a_narrow_count_is_not_proved_and_the_abstract_run_is_shown() {
    let reason = reason(&Crowd::for_all_n(), "assertions");
    assert!(
        reason.contains("it holds up to N = ") && reason.contains("`inside += 1`") && reason.contains("may fail"),
        "{reason}"
    );
}

#[test]
fn what_fails_only_for_large_n_is_unknown() {
    let report = LateFaults::for_all_n();
    for name in ["small", "low", "few", "all_but_many", "beyond", "steps"] {
        assert!(reason(&report, name).contains("it holds up to N = "), "{report}");
    }
    assert!(reason(&report, "beyond").contains("ranges over more than the processes"));
    assert!(reason(&report, "steps").contains("is a `bounded` property"));
}

#[test]
fn a_step_that_only_may_be_enabled_is_owed_nothing() {
    assert!(reason(&Overlap::for_all_n(), "access").contains("a fair run that may break it"));
}

#[test]
fn what_is_outside_the_method_is_named_with_its_line() {
    let place = format!("({}:", file!());
    let timed = reason(&Timed::for_all_n_checker().only(["deadlock"]).run(), "deadlock");
    assert!(timed.contains("more than a name") && timed.contains(&place) && timed.contains("up to N = 6"), "{timed}");
    let copied = reason(&Copied::for_all_n_checker().only(["drawn"]).run(), "drawn");
    assert!(copied.contains("stamp") && copied.contains(&place), "{copied}");
    assert!(reason(&Buffer::for_all_n(), "deadlock").contains("`N` is not the size of a family"));
    assert!(Timed::for_all_n_checker().abstraction("deadlock").is_err());
}

#[test]
fn stamps_keep_only_their_order() {
    let report = Draws::checker().reduce(false).run();
    report.assert_ok();
    // Each ordered choice of processes that hold a stamp: 1 + 3 + 6 + 6.
    assert_eq!(report.states(), 16);
}
