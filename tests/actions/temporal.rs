//! `ltl` and `bounded`.

use fds_core::prelude::*;

use crate::common::{expect, steps};
use crate::explanation;

system! {
    /// A semaphore that is strongly fair, or only weakly.
    system Semaphore<const STRONG: bool> {
        shared free: bool = true;
        process P[i in 0..2] {
            locations idle, wait, cs;
            #[fair(none)]
            rule ask at idle { goto wait; }
            #[fair(strong)]
            rule take at wait when free && STRONG { free = false; goto cs; }
            rule grab at wait when free && !STRONG { free = false; goto cs; }
            rule give at cs { free = true; goto idle; }
        }
        response access[i in 0..2]: P[i].at(wait) => P[i].at(cs);
        ltl as_formula[i in 0..2]: always(implies(P[i].at(wait), eventually(P[i].at(cs))));
        ltl stays: until(P[0].at(idle), P[0].at(wait)) || always(P[0].at(idle));
        ltl must_ask: until(P[0].at(idle), P[0].at(wait));
        ltl at_first: free;
    }

    /// A bit that may flip or not, under assumptions.
    system Assuming<const JUST: bool, const POSSIBLE: bool> {
        shared up: bool = false;
        shared seen: bool = false;
        process P {
            #[fair(none)]
            rule flip { up = !up; }
            #[fair(none)]
            rule look { seen = !seen; }
        }
        justice rises: (up || !JUST) && POSSIBLE;
        compassion noticed: (up, seen);
        ltl often: always(eventually(seen));
        ltl noticed_if_often: implies(always(eventually(up)), always(eventually(seen)));
        ltl settles: eventually(always(up)) || eventually(always(!up));
    }

    /// Ends at once.
    system Brief {
        shared x: 0..3 = 0;
        process P { x = 1; x = 2; }
        ltl ends: eventually(always(x == 2));
        ltl returns: always(eventually(x == 1));
    }

    /// The flag of a store buffer is seen in the end, though not at once.
    system Propagating {
        shared flag: bool = false;
        process Writer { flag.store(true, Relaxed); }
        process Reader { while !flag.load(Relaxed) {} }
        ltl arrives: eventually(Reader.done());
        ltl never: always(!Reader.done());
    }

    /// Rings `RINGS` times while the door is open, and once as it opens and as it shuts.
    system Bell<const RINGS: usize, const LIMIT: i32> {
        shared open: bool = false;
        shared ringing: bool = false;
        process P {
            loop {
                (open, ringing) = (true, true);
                ringing = false;
                for _ring in 0..RINGS {
                    ringing = true;
                    ringing = false;
                }
                (open, ringing) = (false, true);
                ringing = false;
            }
        }
        bounded rings: entries(ringing) <= LIMIT while open;
        bounded for_ever: entries(ringing) <= 100 while true;
        bounded by_instance[k in 0..2]: entries(ringing && k == 1) <= LIMIT while open;
    }

    /// A waiter that is served within 5, beside a rival whose visits take at least `GAP` each.
    system Hurried<const GAP: usize> {
        shared inside: bool = false;
        process Waiter {
            #[within(0..=5)]
            wait: skip;
        }
        process Rival {
            loop {
                #[within(GAP..)]
                inside = true;
                inside = false;
            }
        }
        bounded visits: entries(inside) <= 2 while Waiter.at(wait);
        ltl served: eventually(always(Waiter.done()));
        ltl settles: eventually(always(!inside));
    }

    system Failing {
        shared x: 0..2 = 0;
        process P { loop { x += 1; } }
        bounded once: entries(x == 1) <= 1 while true;
        ltl small: always(x < 2);
    }

    /// A graph of six states with an edge for each bit of a table.
    system Maze {
        shared at: 0..6 = 0;
        process P {
            rule go(to in 0..6) when bit(at * 6 + to) { at = to; }
        }
        bounded visits: entries(bit(36 + at)) <= 0 while bit(42 + at) || bit(48 + at);
    }
}

static TABLE: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);

fn bit(position: usize) -> bool {
    TABLE.load(std::sync::atomic::Ordering::SeqCst) >> position & 1 == 1
}

/// The length of a shortest run of `Maze` with each number of entries, up to seven, which only a cycle allows.
fn shortest_by_entries() -> Vec<usize> {
    let (p, q) = (|at| bit(42 + at) || bit(48 + at), |at| bit(36 + at));
    let (mut level, mut lengths) = (std::collections::BTreeSet::from([(0, 0)]), vec![0]);
    for depth in 1..60 {
        let steps = level.iter().flat_map(|&(at, count)| (0..6).map(move |to| (at, count, to)));
        let steps = steps.filter(|&(at, _, to)| bit(at * 6 + to));
        let counted =
            |(at, count, to)| (to, if p(at) && p(to) { 7.min(count + usize::from(!q(at) && q(to))) } else { 0 });
        level = steps.map(counted).collect();
        lengths.extend(level.iter().any(|&(_, count)| count == lengths.len()).then_some(depth));
    }
    lengths
}

#[test]
fn a_formula_agrees_with_response_under_weak_and_strong_fairness() {
    expect(&Semaphore::<true>::check(), &["access", "as_formula", "stays", "at_first"], &["must_ask"]);
    let report = Semaphore::<false>::check();
    expect(&report, &[], &["access", "as_formula"]);
    let said = explanation(&report, "as_formula");
    assert!(said.contains(".at(wait)` is true") && said.contains("for ever after"), "{said}");
}

#[test]
fn formulas_are_under_justice_and_compassion() {
    expect(&Assuming::<true, true>::check(), &["often", "noticed_if_often"], &["settles"]);
    expect(&Assuming::<false, true>::check(), &["noticed_if_often"], &["often", "settles"]);
    let report = Assuming::<true, false>::check();
    assert!(["often", "settles"].iter().all(|name| report.verdict(name).to_string().contains("no fair run")));
}

#[test]
fn a_run_that_ends_stays_in_its_last_state() {
    let report = Brief::check();
    expect(&report, &["ends"], &["returns"]);
    assert_eq!((steps(&report, "returns"), report.trace("returns").unwrap().loop_start()), (2, Some(2)));
}

#[test]
fn formulas_keep_the_fairness_of_weak_memory() {
    expect(&Propagating::check(), &["arrives"], &["never"]);
}

#[test]
fn the_worst_case_is_exact_whether_the_bound_holds_or_not() {
    let report = Bell::<3, 3>::check();
    expect(&report, &["rings", "by_instance"], &[]);
    assert_eq!((report.bound("rings"), report.bound("by_instance")), (Some(3), Some(3)));

    let report = Bell::<3, 1>::check();
    expect(&report, &[], &["rings", "by_instance"]);
    assert_eq!((report.bound("rings"), steps(&report, "rings")), (Some(3), 5));
    assert!(explanation(&report, "rings").contains("2 times, at steps 3, 5"), "{report}");
    assert_eq!(report.finding("by_instance").detail.as_deref(), Some("for k = 1"));
}

#[test]
fn a_negative_bound_fails_as_soon_as_the_condition_is_true() {
    let report = Bell::<0, -1>::check();
    assert_eq!((report.bound("rings"), steps(&report, "rings")), (Some(0), 1));
}

#[test]
fn entries_without_end_give_a_lasso_and_no_bound() {
    let report = Bell::<1, 1>::check();
    expect(&report, &[], &["for_ever"]);
    assert_eq!((report.bound("for_ever"), report.trace("for_ever").unwrap().loop_start()), (None, Some(0)));
}

#[test]
fn a_fault_leaves_formulas_and_bounds_open() {
    let report = Failing::check();
    assert!(report.violated("assertions") && report.unknown("once") && report.unknown("small"), "{report}");
}

#[test]
fn worst_cases_of_random_graphs_agree_with_plain_counting() {
    let (mut rng, mut kinds) = (fastrand::Rng::with_seed(5), std::collections::BTreeSet::new());
    for _ in 0..300 {
        // Mostly forward edges, so that finite worst cases above one are common.
        let edges =
            (0..36).filter(|k| rng.u8(..20) < if k / 6 < k % 6 { 12 } else { 1 }).fold(0, |all, k| all | 1 << k);
        TABLE.store(edges | rng.u64(..) << 36, std::sync::atomic::Ordering::SeqCst);
        let (report, lengths) = (Maze::checker().only(["visits"]).run(), shortest_by_entries());
        let worst = Some(lengths.len() as u64 - 1).filter(|&worst| worst < 7);
        assert_eq!((report.bound("visits"), report.holds("visits")), (worst, worst == Some(0)), "{report}");
        if worst > Some(0) {
            assert_eq!(steps(&report, "visits"), lengths[1], "{report}");
        }
        kinds.insert(worst);
    }
    assert!(kinds.len() >= 4, "{kinds:?}");
}

#[test]
fn time_bounds_limit_the_worst_case() {
    let (slow, fast) = (Hurried::<2>::check(), Hurried::<1>::check());
    expect(&slow, &["visits", "served"], &["settles"]);
    expect(&fast, &["served"], &["visits", "settles"]);
    assert_eq!((slow.bound("visits"), fast.bound("visits")), (Some(2), Some(5)), "{slow}{fast}");
}

#[test]
fn entries_that_take_no_time_break_any_bound() {
    let report = Hurried::<0>::check();
    expect(&report, &["served"], &["visits"]);
    assert_eq!(report.bound("visits"), None);
}
