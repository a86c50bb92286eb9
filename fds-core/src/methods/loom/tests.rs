//! Loom against the checker, on random programs. `FDS_SEEDS` sets how many of each shape.

use super::{Comparison, Loom};
use crate::program::ir::{Node, OrderId, Program, Step, Stmt};
use crate::program::random::{Recipe, model};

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

/// A fence that is never reached turns the summaries off, and leaves the executions as they are.
#[test]
fn ending_executions_by_their_summaries_loses_nothing() {
    let seeds = std::env::var("FDS_SEEDS").map_or(60, |seeds| seeds.parse().expect("a number"));
    let mut saved = 0;
    for (seed, (processes, statements)) in (0..seeds).zip([(2, 4), (3, 2)].into_iter().cycle()) {
        let model = model(seed, Recipe { processes, statements, is_weak: true });
        let mut program = Program::clone(&model.program);
        let has_fence = program.steps().any(|step| step.any(|node| matches!(node, Node::Stmt(Stmt::Fence(_)))));
        if has_fence || program.orderings.is_empty() {
            continue;
        }
        let steps = &mut program.processes[0].steps;
        steps.push(Step { at: Vec::new(), body: vec![Stmt::Fence(OrderId(0))], ..steps[0].clone() });
        let [plain, summarised] =
            [model.with_program(program), model].map(|model| Loom::new(model).max_executions(900).compare());
        if plain.loom().executions() < Some(900) {
            let verdicts = |each: &Comparison| Vec::from_iter(each.loom().findings().iter().map(|f| f.verdict.clone()));
            assert_eq!(verdicts(&plain), verdicts(&summarised), "seed {seed}");
            assert_eq!(plain.loom_outcomes(), summarised.loom_outcomes(), "seed {seed}");
            saved += usize::from(summarised.loom().executions() < plain.loom().executions());
        }
    }
    assert!(saved > 0);
}
