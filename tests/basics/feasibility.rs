//! Which reachable states have a fair run, and the warning for those that have none.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};

use fds_core::prelude::*;

const STATES: usize = 6;

static SEED: AtomicU64 = AtomicU64::new(0);

/// A seeded fact about two numbers, which is true once in `odds`.
fn fact(kind: u64, a: usize, b: usize, odds: u64) -> bool {
    let key = SEED.load(Ordering::Relaxed) << 16 | kind << 8 | (a * STATES + b) as u64;
    fastrand::Rng::with_seed(key.wrapping_mul(0x9e37_79b9_7f4a_7c15)).u64(..odds) == 0
}

fn edge(from: usize, to: usize) -> bool {
    fact(0, from, to, 3)
}

fn mark(which: usize, x: usize) -> bool {
    fact(1, which, x, [2, 2, 4][which])
}

system! {
    system Graph {
        shared x: 0..STATES = 0;
        process P { locations here; #[fair(none)] rule go(to in 0..STATES) when edge(x, to) { x = to; } }
        justice often: mark(0, x);
        compassion answered: (mark(1, x), mark(2, x));
        response trivial: x == 0 => x == 0;
    }

    /// With `TRAP`, a process that gives up never comes to `cs` again.
    system Quitters<const N: usize, const TRAP: bool> {
        shared free: bool = true;
        process P[i in 0..N] {
            locations idle, want, cs, gone;
            rule ask at idle { goto want; }
            #[fair(none)] rule quit at want { goto gone; }
            rule back at gone when !TRAP { goto idle; }
            rule enter at want when free { free = false; goto cs; }
            rule leave at cs { free = true; goto idle; }
        }
        justice served[i in 0..N]: P[i].at(cs);
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    system Fuse {
        shared blown: bool = false;
        process Lamp { locations here; #[within(1..=2)] rule shine {} #[fair(none)] rule blow { blown = true; } }
        justice lit: !blown;
        response mended: blown => !blown;
    }

    system WeakFuse {
        shared blown: bool = false;
        process Surge { noncritical; blown.store(true, Release); }
        process Lamp { while !blown.load(Acquire) {} }
        justice lit: !blown;
        response mended: blown => !blown;
    }

    system Overflowing {
        shared x: 0..2 = 0;
        process P { loop { x += 1; } }
    }
}

fn warns(report: &Report) -> bool {
    report.warnings().iter().any(|warning| warning.contains("no fair run"))
}

/// The states that paths from some states reach within a set.
fn closure(from: impl IntoIterator<Item = usize>, within: &BTreeSet<usize>) -> BTreeSet<usize> {
    let mut reached = BTreeSet::from_iter(from);
    for _ in 0..STATES {
        reached.extend(within.iter().filter(|&&to| reached.iter().any(|&x| edge(x, to))).copied().collect::<Vec<_>>());
    }
    reached
}

/// The lecture's fixpoint, for a system that may idle.
fn maximal_f_set(mut set: BTreeSet<usize>) -> BTreeSet<usize> {
    for _ in 0..STATES {
        let leads_to = |x: usize, which| closure([x], &set).into_iter().any(|x| mark(which, x));
        set = set.iter().copied().filter(|&x| leads_to(x, 0) && (!mark(1, x) || leads_to(x, 2))).collect();
    }
    set
}

#[test]
fn random_graphs_have_the_feasible_states_of_the_lecture() {
    let mut mixed = 0;
    for seed in 0..200 {
        SEED.store(seed, Ordering::Relaxed);
        let reachable = closure([0], &(0..STATES).collect());
        let f_set = maximal_f_set(reachable.clone());
        let (feasible, infeasible): (BTreeSet<_>, _) =
            reachable.iter().partition(|&&x| !closure([x], &reachable).is_disjoint(&f_set));

        let found = Graph::feasible_states().unwrap();
        let [yes, no, recurring] = [found.feasible, found.infeasible, found.recurring]
            .map(|states| states.iter().map(|state| state.x).collect::<BTreeSet<_>>());
        assert_eq!((&yes, &no), (&feasible, &infeasible), "seed {seed}");
        assert_eq!(maximal_f_set(recurring.clone()), recurring, "seed {seed}");

        let is_mixed = !feasible.is_empty() && !infeasible.is_empty();
        assert_eq!(warns(&Graph::check()), is_mixed, "seed {seed}");
        #[cfg(feature = "symbolic")]
        if seed < 30 {
            assert_eq!(warns(&Graph::checker().engine(Engine::Symbolic).run()), is_mixed, "seed {seed}");
        }
        mixed += usize::from(is_mixed);
    }
    assert!(mixed > 10);
}

#[test]
fn the_warning_names_a_nearest_step_with_symmetry_or_without() {
    let [reduced, whole] = [true, false].map(|reduce| Quitters::<4, true>::checker().reduce(reduce).run());
    assert!(reduced.states() < whole.states(), "{reduced}");
    for report in [reduced, whole] {
        assert!(report.holds("access"), "{report}");
        let names_it = |warning: &String| warning.contains("at step 2") && warning.contains("quit");
        assert!(report.warnings().iter().any(names_it), "{report}");
    }
    for reduce in [true, false] {
        assert!(!warns(&Quitters::<4, false>::checker().reduce(reduce).run()));
    }
}

#[test]
fn only_a_verdict_on_fair_runs_is_warned_of() {
    assert!(!warns(&Quitters::<2, true>::checker().only(["deadlock"]).run()));
    assert!(warns(&Quitters::<2, true>::checker().feasibility()));
}

#[test]
fn time_and_weak_memory_have_infeasible_states_too() {
    assert!(warns(&Fuse::check()) && warns(&WeakFuse::check()));
    let timed = Fuse::feasible_states().unwrap();
    assert_eq!([timed.feasible[0].blown, timed.infeasible[0].blown], [false, true]);
    let weak = WeakFuse::feasible_states().unwrap();
    assert!(weak.infeasible.iter().any(|state| state.blown));
    assert!(!weak.feasible.is_empty() && weak.feasible.iter().all(|state| !state.blown));
}

#[test]
fn a_failing_system_has_no_list() {
    assert!(Overflowing::feasible_states().unwrap_err().to_string().contains("`assertions`"));
}
