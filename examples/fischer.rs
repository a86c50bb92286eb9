//! Fischer's lock, which needs one register and a promise about time, after Luchangco, Söylemez, Garland and Lynch,
//! "Verifying Timing Properties of Concurrent Algorithms".
//!
//! A process writes its index within `a` of seeing the register free, and looks again between `b` and `c` later. If
//! `a < b`, every rival has written by then, so the last to write enters alone. The example checks the paper's three
//! invariants, the failure for `a ≥ b`, the time to enter, and the chain from the lock over two milestones to a timed
//! mutex, by the paper's two simulation mappings. It also proves mutual exclusion for every number of processes.

use fds_core::prelude::*;
use fds_core::{Match, Timed, Transition};

system! {
    /// The paper's automaton F.
    pub system Fischer<const N: usize, const A: usize, const B: usize, const C: usize> {
        shared x: Option<0..N> = None;
        process P[i in 0..N] {
            locations idle, test, set, check, leave_try, cs, reset, leave_exit;
            #[fair(none)]
            output ask(i) at idle { goto test; }
            #[within(0..=A)]
            rule look at test { if x.is_none() { goto set; } }
            #[within(0..=A)]
            rule claim at set { x = Some(i); goto check; }
            #[within(B..=C)]
            rule confirm at check { if x == Some(i) { goto leave_try; } else { goto test; } }
            #[within(0..=A)]
            output crit(i) at leave_try { goto cs; }
            output exit(i) at cs { goto reset; }
            #[within(0..=A)]
            rule clear at reset { x = None; goto leave_exit; }
            #[within(0..=A)]
            output rem(i) at leave_exit { goto idle; }
        }
        invariant owner_is_active[i in 0..N]: implies(x == Some(i), P[i].at(check..=reset));
        invariant rivals_write_first[i in 0..N, j in 0..N]:
            implies(x == Some(i) && P[i].at(check) && P[j].at(set), first(P[i].confirm) > last(P[j].claim));
        invariant strong_mutex[i in 0..N]:
            implies(P[i].at(leave_try..=reset), x == Some(i) && forall(0..N, |j| !P[j].at(set)));
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        deadline entry:
            exists(0..N, |j| P[j].at(test..=leave_try)) => exists(0..N, |j| P[j].at(cs)) within 5 * A + 2 * C;
    }

    /// The lock for `a = 1`, `b = 2` and `c = 3`, since `for_all_n()` needs a system with one parameter.
    pub system AnyFischer<const N: usize> {
        shared x: Option<0..N> = None;
        process P[i in 0..N] {
            loop {
                noncritical;
                loop {
                    await x.is_none();
                    #[within(0..=1)] x = Some(i);
                    #[within(2..=3)] let owner = x;
                    if owner == Some(i) { break; }
                }
                cs: critical;
                x = None;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
    }

    /// The paper's automaton I: the register is seized, then stops changing, and then somebody enters.
    pub system Milestones<const N: usize, const A: usize, const C: usize> {
        enum Status { Start, Seized, Stable }
        shared status: Status = Status::Start;
        process Register {
            locations here;
            #[within(0..=3 * A + C)]
            rule seize when status == Status::Start && exists(0..N, |j| U[j].at(trying)) && forall(0..N, |j| !U[j].at(cs)) {
                status = Status::Seized;
            }
            #[within(0..=A)]
            rule stabilize when status == Status::Seized { status = Status::Stable; }
        }
        process U[i in 0..N] {
            locations idle, trying, cs, leaving;
            #[fair(none)]
            output ask(i) at idle { goto trying; }
            #[within(0..=A + C, task = entry)]
            output crit(i) at trying when status == Status::Stable { status = Status::Start; goto cs; }
            output exit(i) at cs { goto leaving; }
            #[within(0..=2 * A)]
            output rem(i) at leaving { goto idle; }
        }
    }

    /// The paper's automaton M: while the lock is free and wanted, somebody gets it within `ENTER`.
    pub system TimedMutex<const N: usize, const ENTER: usize, const LEAVE: usize> {
        process M[i in 0..N] {
            locations idle, trying, cs, leaving;
            output ask(i) at idle { goto trying; }
            #[within(0..=ENTER, task = entry)]
            output crit(i) at trying when forall(0..N, |j| !M[j].at(cs)) { goto cs; }
            output exit(i) at cs { goto leaving; }
            #[within(0..=LEAVE)]
            output rem(i) at leaving { goto idle; }
        }
    }
}

/// The steps of `Milestones` that match a step of `Fischer`: the first write seizes, and the last one stabilizes.
pub fn milestones_of<const N: usize, const A: usize, const B: usize, const C: usize, Action>(
    step: &Transition<fischer::State<N, A, B, C>, fischer::Action>,
) -> Vec<Match<Action>> {
    if step.rule.as_deref() != Some("claim") {
        return vec![Match::Same];
    }
    let is_first = step.before.x.is_none();
    let is_last = step.after.p.iter().all(|process| process.at != fischer::PLocation::Set);
    [is_first.then(|| Match::rule("seize")), is_last.then(|| Match::rule("stabilize"))].into_iter().flatten().collect()
}

/// The paper's mapping `f`, from the lock to the milestones. A `margin` above 0 tightens its bound on `entry`.
///
/// The `last` of a disabled task is infinite, which gives the paper's `w(i)` its cases.
pub fn to_milestones<const N: usize, const A: usize, const B: usize, const C: usize>(
    s: &Timed<fischer::State<N, A, B, C>>,
    u: &Timed<milestones::State<N, A, C>>,
    margin: usize,
) -> bool {
    use fischer::PLocation::{Check, Cs, Idle, LeaveExit, LeaveTry, Reset, Set, Test};
    use milestones::{Status, ULocation};

    let someone_at = |location| s.p.iter().any(|process| process.at == location);
    let status = match s.x {
        None => Status::Start,
        Some(_) if someone_at(Cs) || someone_at(Reset) => Status::Start,
        Some(_) if someone_at(Set) => Status::Seized,
        Some(_) => Status::Stable,
    };
    let region = |i: usize| match s.p[i].at {
        Idle => ULocation::Idle,
        Test | Set | Check | LeaveTry => ULocation::Trying,
        Cs => ULocation::Cs,
        Reset | LeaveExit => ULocation::Leaving,
    };
    let last = |i: usize, rule: &str| s.last(&format!("P[{i}].{rule}"));
    let last_rem = |i: usize| u.last(&format!("U[{i}].rem"));
    let w = |i: usize| (last(i, "look") + A).min(last(i, "claim")).min(last(i, "confirm") + 2 * A);
    let leaves_time_for = |i: usize| match s.p[i].at {
        Set => u.last("stabilize") >= last(i, "claim"),
        Check if s.x == Some(i) => u.last("entry") >= last(i, "confirm") + A + margin,
        LeaveTry => u.last("entry") >= last(i, "crit"),
        Reset => u.last("seize") >= last(i, "clear") + 2 * A + C && last_rem(i) >= last(i, "clear") + A,
        LeaveExit => last_rem(i) >= last(i, "rem"),
        Idle | Test | Check | Cs => true,
    };
    u.status == status
        && (0..N).all(|i| u.u[i].at == region(i))
        && (s.x.is_some() || (0..N).any(|i| u.last("seize") >= w(i)))
        && (0..N).all(leaves_time_for)
}

/// The paper's mapping `g`, from the milestones to the timed mutex. A `margin` above 0 tightens its bound on `entry`.
pub fn to_mutex<const N: usize, const A: usize, const C: usize, const ENTER: usize, const LEAVE: usize>(
    s: &Timed<milestones::State<N, A, C>>,
    u: &Timed<timed_mutex::State<N, ENTER, LEAVE>>,
    margin: usize,
) -> bool {
    let entry = (s.last("seize") + 2 * A + C).min(s.last("stabilize") + A + C).min(s.last("entry"));
    (0..N).all(|i| u.m[i].at as usize == s.u[i].at as usize)
        && u.last("entry") >= entry + margin
        && (0..N).all(|i| u.last(&format!("M[{i}].rem")) >= s.last(&format!("U[{i}].rem")))
}

/// Checks both mappings, for `a = 1`, `b = 2` and `c = 3`.
pub fn by_mappings<const N: usize>(margin: usize) -> [Report; 2] {
    let lower = Fischer::<N, 1, 2, 3>::refines::<Milestones<N, 1, 3>>();
    let upper = Milestones::<N, 1, 3>::refines::<TimedMutex<N, { 5 + 2 * 3 }, 2>>();
    [
        lower.timed_relation(|s, u| to_milestones(s, u, margin)).run(),
        upper.timed_relation(|s, u| to_mutex(s, u, margin)).run(),
    ]
}

fn compare_bounds<const A: usize, const B: usize, const C: usize>() {
    let found = Fischer::<3, A, B, C>::checker().only(["entry"]).run().bound("entry").expect("entry is bounded");
    let (proved, exact) = (5 * A + 2 * C, (5 * A + C).max(4 * A + 2 * C - B));
    println!("a = {A}, b = {B}, c = {C}: worst case {found}; 5a + 2c = {proved}; max(5a + c, 4a + 2c - b) = {exact}");
    assert_eq!(found, exact as u64);
}

fn main() {
    let right = Fischer::<3, 1, 2, 3>::check();
    right.print();
    right.assert_ok();

    let any = AnyFischer::for_all_n();
    any.print();
    any.assert_ok();

    let wrong = Fischer::<2, 2, 2, 3>::checker().only(["rivals_write_first", "mutex"]).run();
    wrong.print();
    assert!(wrong.violated("rivals_write_first") && wrong.violated("mutex"));

    for (right, tightened) in by_mappings::<3>(0).into_iter().zip(by_mappings::<3>(1)) {
        right.print();
        right.assert_ok();
        tightened.print();
        assert!(tightened.violated("refinement"));
    }

    // The same chain needs no inequalities if the matching steps are given.
    let lower = Fischer::<3, 1, 2, 3>::refines::<Milestones<3, 1, 3>>().matching(|step, _| milestones_of(step)).run();
    let upper = Milestones::<3, 1, 3>::refines::<TimedMutex<3, { 5 + 2 * 3 }, 2>>().run();
    for link in [lower, upper] {
        link.print();
        link.assert_ok();
    }

    compare_bounds::<1, 2, 3>();
    compare_bounds::<1, 2, 5>();
    compare_bounds::<2, 3, 3>();
    compare_bounds::<700, 1_000, 9_000>();
}
