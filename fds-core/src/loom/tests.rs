//! Loom against the checker, on random programs. `FDS_SEEDS` sets how many of each shape.

use super::{Comparison, Loom};
use crate::ir::random::{Recipe, model};

/// Compares each program that is small enough, and returns the comparisons.
fn comparisons(is_weak: bool, check: impl Fn(&Comparison) -> bool) -> Vec<Comparison> {
    let seeds = std::env::var("FDS_SEEDS").map_or(60, |seeds| seeds.parse().expect("a number"));
    let shapes = [(2, 4, seeds), (3, 2, seeds / 2)];
    let mut all = Vec::new();
    for (processes, statements, seeds) in shapes {
        for seed in 0..seeds {
            let model = model(seed, Recipe { processes, statements, is_weak });
            let loom = Loom::new(model.clone()).max_executions(900);
            // Watching invariants gives loom more points to switch at, which could hide a missed one.
            let comparison = if seed % 2 == 0 {
                loom.compare()
            } else {
                loom.only(["deadlock", "data_race"].into_iter().take(1 + usize::from(model.program.checks_races())))
                    .compare()
            };
            if comparison.loom().executions() < Some(900) {
                assert!(check(&comparison), "{}\n\n{comparison}", model.program.listing.join("\n"));
                all.push(comparison);
            }
        }
    }
    assert!(all.len() as u64 > seeds, "too many programs were too large");
    all
}

#[test]
fn with_seq_cst_loom_has_the_checkers_verdicts_and_outcomes() {
    let all = comparisons(false, |comparison| {
        comparison.agrees() && comparison.loom_outcomes() == comparison.checker_outcomes()
    });
    for name in ["deadlock", "data_race", "i0"] {
        assert!(all.iter().any(|each| each.loom().violated(name)) && all.iter().any(|each| each.loom().holds(name)));
    }
    assert!(all.iter().any(|each| each.loom_outcomes().len() > 5));
}

#[test]
fn with_weak_orderings_loom_finds_only_what_the_checker_does() {
    let all = comparisons(true, |comparison| {
        let mut violated =
            comparison.loom().findings().iter().filter(|finding| comparison.loom().violated(&finding.name));
        violated.all(|finding| comparison.checker().violated(&finding.name))
            && comparison.loom_outcomes().iter().all(|outcome| comparison.checker_outcomes().contains(outcome))
    });
    assert!(all.iter().any(|each| each.loom().violated("data_race")));
    assert!(all.iter().any(|each| each.loom_outcomes().len() > 5));
}
