//! However much it tracks, the abstraction must have every outcome and every race of the exact model.

use super::super::context::Propagation;
use super::super::reductions::Level;
use super::super::tests::{exact_behaviour, instance, programs};
use super::*;
use crate::check::semantics::Semantics;
use crate::program::ir::VarId;
use crate::search::{Budget, Goal, Watch, explore};

#[test]
fn the_finest_abstraction_misses_nothing() {
    let (options, mut exact) = (Options { threads: Some(1), ..Options::default() }, 0);
    for threads in programs(200) {
        let (instance, budget) = (instance(&threads), Budget::new(&options));
        let job = Job { instance: &instance, options: &options, budget: &budget, questions: vec![Question::DataRace] };
        let setup = Setup::new(&job, Needs { races: true, ..Needs::default() }).unwrap();
        let reductions = Reductions::new(&job, &setup.flows, Level::None, &Default::default());
        let (sites, values) = (0..instance.program().steps().count(), (0..9).map(|n| (VarId(n / 3), n as i128 % 3)));
        let tracked = sites.clone().map(|site| (site, values.clone().collect())).collect();
        let mut precision = Precision { tracked, carrying: sites.collect(), ..Precision::default() };
        let (outcomes, races) = loop {
            let (blank, summaries) = needs::abstraction(&setup, &reductions, &precision).unwrap();
            let (watched, names, propagation) = (Default::default(), Default::default(), Propagation::Ignored);
            let context =
                Context { setup: &setup, reductions: &reductions, blank, summaries, propagation, watched, names };
            let space = Weak::new(&context, None);
            let reached = explore(&space, &[Watch { goal: Goal::Race, stops: false }], &budget);
            if !precision.learn(&setup, &space.findings.all()) {
                let states = (0..reached.len()).map(|position| space.cells(reached.state(position)));
                break (super::super::tests::outcomes(&instance, states), reached.hit(Goal::Race).is_some());
            }
        };
        let (real, _) = exact_behaviour(&instance, None);
        assert!(outcomes.is_superset(&real.outcomes) && races >= real.races, "{threads:?}");
        exact += usize::from(outcomes == real.outcomes && races == real.races);
    }
    assert!(exact >= 40, "the abstraction is exact for only {exact} programs");
}
