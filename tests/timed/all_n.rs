//! Timed families for every N.

use std::sync::atomic::{AtomicU64, Ordering};

use fds_core::prelude::*;

use crate::common::*;
use crate::lock::AnyFischer;

static SEED: AtomicU64 = AtomicU64::new(0);

fn draw(key: [usize; 4], choices: usize) -> usize {
    let mix = |seed: u64, &part: &usize| fastrand::Rng::with_seed(seed ^ part as u64).u64(..);
    (key.iter().fold(SEED.load(Ordering::Relaxed) << 8, mix) % choices as u64) as usize
}

fn lower(at: usize) -> usize {
    draw([0, at, 0, 0], 4)
}

fn upper(at: usize) -> usize {
    lower(at).max(1) + draw([1, at, 0, 0], 2)
}

/// One of `choices`, by a process's location and by whether the register is free, its own or another's.
fn table(what: usize, at: usize, is_free: bool, is_own: bool, choices: usize) -> usize {
    draw([2 + what, at, usize::from(is_free), usize::from(is_own)], choices)
}

/// The next value of a level, which a step mostly leaves alone or raises by one.
fn next(at: usize, level: usize, flag: bool) -> usize {
    (level + usize::from(draw([9, at, level, usize::from(flag)], 5) < 2)).min(4)
}

/// Declares Fischer's lock with these bounds for the write and for the second look.
macro_rules! fischer {
    ($name:ident, $a:literal, $b:literal, $c:literal) => {
        system! {
            system $name<const N: usize> {
                shared x: Option<0..N> = None;
                process P[i in 0..N] {
                    locations idle, test, set, check, cs;
                    #[fair(none)] output ask(i) at idle { goto test; }
                    #[within(0..=$a)] rule look at test { if x.is_none() { goto set; } }
                    #[within(0..=$a)] rule claim at set { x = Some(i); goto check; }
                    #[within($b..=$c)] rule confirm at check { if x == Some(i) { goto cs; } else { goto test; } }
                    rule leave at cs { x = None; goto idle; }
                }
                invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
                invariant strong[i in 0..N]: implies(P[i].at(cs), x == Some(i) && forall(0..N, |j| !P[j].at(set)));
                invariant rivals_first[i in 0..N, j in 0..N]:
                    implies(x == Some(i) && P[i].at(check) && P[j].at(set), first(P[i].confirm) > last(P[j].claim));
            }
        }
    };
}

fischer!(Apart, 1, 2, 3);
fischer!(FarApart, 700, 701, 9_000_000);
fischer!(Touching, 2, 2, 3);
fischer!(Overlapping, 3, 1, 5);

system! {
    /// The register is an atomic word, in which 0 stands for nobody.
    system Word<const N: usize> {
        shared x: usize = 0;
        process P[i in 0..N] {
            loop {
                await x.load(SeqCst) == 0;
                #[within(0..=1)] x.store(i + 1, SeqCst);
                #[within(2..)] if x.load(SeqCst) == i + 1 { cs: x.store(0, SeqCst); }
            }
        }
        invariant mutex: forall(0..N, |j| forall(0..N, |k| j == k || !(P[j].at(cs) && P[k].at(cs))));
    }

    /// A lock that stops waiting long enough once nine processes have arrived.
    system Crowded<const N: usize> {
        shared x: Option<0..N> = None;
        shared arrived: 0..=9 = 0;
        process P[i in 0..N] {
            locations new, test, set, check, cs;
            rule arrive at new { if arrived < 9 { arrived += 1; } goto test; }
            rule look at test when x.is_none() { goto set; }
            #[within(0..=1)] rule claim at set { x = Some(i); goto check; }
            #[within(2..=3)] rule confirm at check { if x == Some(i) { goto cs; } else { goto test; } }
            rule hurry at check when arrived == 9 && x == Some(i) { goto cs; }
            rule leave at cs { x = None; goto test; }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
    }

    /// Each of these is right for few processes, and wrong for many.
    system Many<const N: usize> {
        process P[i in 0..N] { #[within(1..=2)] skip; }
        invariant few: count(0..N, |j| P[j].done()) <= 8;
        invariant small: N < 9;
    }

    system SlowTail<const N: usize> {
        shared late: bool = false;
        process P[i in 0..N] { #[within(0..=i + 1)] skip; }
        process Alarm { #[within(9..=9)] late = true; }
        invariant in_time: !late || forall(0..N, |j| P[j].done());
    }

    system Ninth<const N: usize> {
        shared x: 0..=N = 0;
        process P[i in 0..N] { #[within(1..=2)] x = i + 1; }
        invariant unnamed: x != 9;
    }

    system Random<const N: usize> {
        shared x: Option<0..N> = None;
        process P[i in 0..N] {
            locations a, b, c, d;
            rule start at a when table(0, 0, x.is_none(), x == Some(i), 3) > 0 { goto b; }
            #[within(lower(1)..=upper(1))]
            rule write at b when table(0, 1, x.is_none(), x == Some(i), 8) > 0 {
                if table(1, 1, x.is_none(), x == Some(i), 6) > 0 { x = Some(i); }
                goto c;
            }
            #[within(lower(2) + 1..=upper(2) + 2)]
            rule read at c {
                if x == Some(i) { goto d; } else { if table(1, 2, x.is_none(), false, 3) == 0 { x = None; } goto a; }
            }
            #[within(lower(3)..=upper(3))]
            rule leave at d { if table(1, 3, x.is_none(), x == Some(i), 4) > 0 { x = None; } goto a; }
        }
        invariant mutex: count(0..N, |j| P[j].at(d)) <= 1;
        invariant owned[i in 0..N]: implies(P[i].at(d), x.is_some());
        invariant quiet: !(exists(0..N, |j| P[j].at(d)) && exists(0..N, |j| P[j].at(b)));
    }

    /// Each process runs once, so the level can depend on how many there are.
    system Once<const N: usize> {
        shared x: Option<0..N> = None;
        shared level: 0..5 = 0;
        process P[i in 0..N] {
            locations a, b, c, d;
            local seen: Option<0..N> = None;
            rule look at a when level < 1 + lower(0) { seen = x; goto b; }
            #[within(lower(1)..=upper(1))]
            rule write at b { level = next(1, level, seen == x); x = Some(i); goto c; }
            #[within(lower(2)..=upper(2))]
            rule read at c { level = next(2, level, x == Some(i)); seen = None; goto d; }
        }
        invariant low: level < 3;
        invariant lower_than_top: level < 4;
        invariant fresh[i in 0..N]: implies(P[i].at(b) && level >= 2, P[i].seen == x || P[i].seen.is_none());
    }
}

#[test]
fn fischer_is_proved_for_every_n() {
    for report in [Apart::for_all_n(), FarApart::for_all_n(), AnyFischer::for_all_n(), Word::for_all_n()] {
        report.assert_ok();
        assert!(report.to_string().contains("by views of"), "{report}");
    }
}

#[test]
fn bounds_that_do_not_separate_are_violated() {
    for report in [Touching::for_all_n(), Overlapping::for_all_n()] {
        expect(&report, &["deadlock", "timelock"], &["mutex", "strong", "rivals_first"]);
    }
}

#[test]
fn a_fault_that_takes_a_crowd_is_not_proved_away() {
    let report = Crowded::for_all_n_checker().only(["mutex"]).run();
    expect_unknown(&report, "mutex", &["do not rule out", "arrived = 9"]);
}

#[test]
fn what_depends_on_n_or_on_an_index_is_unknown_with_its_line() {
    let many = Many::for_all_n();
    expect_unknown(&many, "few", &["all_n.rs:", "more than 3 processes"]);
    expect_unknown(&many, "small", &["depends on the number of processes"]);
    expect_unknown(&SlowTail::for_all_n(), "in_time", &["all_n.rs:", "more than a name"]);
    expect_unknown(&Ninth::for_all_n(), "unnamed", &["more than a name"]);
}

#[test]
fn random_proofs_agree_with_ordinary_checks() {
    let (mut proved, mut needing_three) = (0, 0);
    let effort = std::env::var("FDS_TIMED_EFFORT").map_or(1, |text| text.parse().expect("a number"));
    for seed in 0..4 * effort {
        SEED.store(seed, Ordering::Relaxed);
        let once = ["low", "lower_than_top", "fresh"];
        let locks = [Random::for_all_n(), Random::<2>::check(), Random::<4>::check()];
        let levels =
            [Once::for_all_n_checker().only(once).memory_limit(1 << 20).run(), Once::<2>::check(), Once::<4>::check()];
        for ([all, two, four], names) in [(locks, &["mutex", "owned", "quiet", "deadlock"][..]), (levels, &once)] {
            for &name in names {
                assert!(!all.holds(name) || four.holds(name), "seed {seed}, `{name}`:\n{all}\n{four}");
                proved += usize::from(all.holds(name));
                needing_three += usize::from(two.holds(name) && four.violated(name));
            }
        }
    }
    assert!(proved >= 8 && needing_three >= 2, "{proved} proved, {needing_three} broken only by three or more");
}
