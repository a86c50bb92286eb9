//! Both engines on systems whose steps, fairness and properties are drawn at random.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};

use fds_core::prelude::*;

use crate::common::agree;

/// Picks the system. Only one test may use it.
static SEED: AtomicU64 = AtomicU64::new(0);

/// One of `0..count`, fixed by the seed and the other arguments.
fn draw(count: u64, table: u64, row: u64) -> u64 {
    fastrand::Rng::with_seed(SEED.load(Ordering::Relaxed) << 32 | table << 16 | row).u64(0..count)
}

/// True for some share of the rows, which differs from table to table.
fn marked(table: u64, row: u64) -> bool {
    draw(8, table, row) < [1, 2, 4, 7][draw(4, table, 999) as usize]
}

system! {
    system Random {
        shared x: 0..3 = 0;
        process P[i in 0..2] {
            locations here;
            local s: 0..3 = 0;
            rule weak when marked(i, 3 * s + x) { (s, x) = (draw(3, 2 + i, 3 * s + x), draw(3, 4 + i, 3 * s + x)); }
            #[fair(strong)]
            rule strong(k in 0..2) when marked(6 + i, 6 * s + 2 * x + k) { s = draw(3, 8 + i, 6 * s + 2 * x + k); }
            #[fair(none)]
            rule free when marked(10 + i, 3 * s + x) { x = draw(3, 12 + i, 3 * s + x); }
            sync both when marked(14 + i, s) { s = draw(3, 16 + i, x); }
        }
        fn has(table: 0..64) -> bool { marked(table, 9 * P[0].s + 3 * P[1].s + x) }

        justice often: has(20) || draw(3, 21, 0) > 0;
        compassion then: (has(22) && draw(2, 23, 0) > 0, has(24));

        invariant safe[j in 0..2]: has(25 + j) || has(27) || x == 0;
        reachable possible[j in 0..2]: has(28 + j);
        inductive kept: has(30) || x < 2 || P[0].s < 2;
        response answered[j in 0..2]: has(32 + j) => has(34 + j);
        ltl recurs: always(eventually(has(36)));
        ltl settles: implies(eventually(always(has(37))), until(has(38), has(39)));
        ltl nested: !until(always(has(40)), has(41) && eventually(has(42))) || always(until(has(43), has(44)));
        bounded few: entries(has(45)) <= 1 while has(46);
    }
}

#[test]
fn engines_agree_on_random_systems() {
    let seeds = std::env::var("FDS_SEEDS").map_or(30, |seeds| seeds.parse().expect("a number"));
    let mut seen = BTreeSet::new();
    for seed in 0..seeds {
        SEED.store(seed, Ordering::Relaxed);
        println!("seed {seed}");
        let report = agree(Random::checker());
        let feasibility = |engine| Random::checker().engine(engine).feasibility().verdict("feasibility");
        assert_eq!(feasibility(Engine::Symbolic), feasibility(Engine::Explicit));
        seen.extend(report.findings().iter().map(|finding| (finding.name.clone(), finding.verdict.to_string())));
    }
    for name in ["safe", "possible", "kept", "answered", "recurs", "settles", "nested", "few", "deadlock"] {
        for verdict in ["holds", "violated"] {
            assert!(seen.contains(&(name.to_owned(), verdict.to_owned())), "no system in which `{name}` is {verdict}");
        }
    }
}
