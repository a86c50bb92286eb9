//! Compares the model with its axioms on seeded random programs. `FDS_LITMUS_PROGRAMS` sets how many.

mod axioms;
mod caching;
mod forgetting;
mod litmus;

use std::collections::BTreeSet;

use super::context::Propagation;
use super::exact::{Settings, with_space};
use super::reductions::Level;
use super::space::Weak;
use crate::check::concrete::Concrete;
use crate::check::job::Job;
use crate::check::race::{Races, Racing};
use crate::check::semantics::Semantics;
use crate::decide::{Outcome, Question};
use crate::memory::Exact;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::{Order, Value};
use crate::program::model::Model;
use crate::search::space::{Ending, Event, Path};
use crate::search::{Budget, Goal, Watch, explore};
use axioms::Behaviour;
use litmus::{Op, Threads, VARIABLES};

pub(super) fn programs(usual: u64) -> impl Iterator<Item = Threads> {
    let count = std::env::var("FDS_LITMUS_PROGRAMS").map_or(usual, |count| count.parse().expect("a number"));
    let draws = [litmus::draw, litmus::draw_cycle, litmus::draw_cycle];
    (0..count).zip(draws.into_iter().cycle()).map(|(seed, draw)| draw(&mut fastrand::Rng::with_seed(seed)))
}

pub(super) fn instance(threads: &Threads) -> Instance {
    let description = postcard::to_allocvec(&litmus::lower(threads)).expect("a program is plain data");
    Instance::new(Model::new(&description, "litmus.rs", &[], &[])).expect("a litmus program is valid")
}

/// Hands over the exact model of an instance, with its races tracked. Returns whether the history bound was hit too.
fn with_weak<T>(
    instance: &Instance,
    level: Level,
    history: Option<usize>,
    work: impl FnOnce(&Weak<'_, Exact>) -> T,
) -> (T, bool) {
    let (options, mut result) = (Options { history, ..Options::default() }, None);
    let job = Job { instance, options: &options, budget: &Budget::new(&options), questions: vec![Question::DataRace] };
    let search = |space: &Weak<'_, Exact>| {
        result = Some(work(space));
        Outcome::default()
    };
    let (outcome, _) = with_space(&job, &Settings::new(&job, level, Propagation::CatchUp), None, search).unwrap();
    (result.unwrap(), outcome.caveats.history_bound.is_some())
}

/// What the exact model lets a program do.
pub(super) fn exact_behaviour(instance: &Instance, history: Option<usize>) -> (Behaviour, bool) {
    with_weak(instance, Level::None, history, |space| behaviour(space))
}

/// Explores a space, and replays its race if it has one.
fn behaviour(space: &dyn Semantics) -> Behaviour {
    let (instance, budget) = (space.instance(), Budget::new(&Options { threads: Some(1), ..Options::default() }));
    let reached = explore(space, &[Watch { goal: Goal::Race, stops: false }], &budget);
    assert_eq!(reached.cut, None);
    let states = (0..reached.len()).map(|position| space.cells(reached.state(position)));
    let race = reached.hit(Goal::Race).map(|hit| space.trace(&reached.path_to(space, hit)).expect("a race replays"));
    Behaviour { outcomes: outcomes(instance, states), races: race.is_some() }
}

/// The last value of each variable and register, in the states where every thread is done.
pub(super) fn outcomes(instance: &Instance, states: impl Iterator<Item = Vec<Value>>) -> BTreeSet<Vec<Value>> {
    let outcome = |cells: Vec<_>| [&cells[..VARIABLES], &cells[VARIABLES + 1..instance.program().vars.len()]].concat();
    states.filter(|cells| instance.all_done(cells)).map(outcome).collect()
}

fn assert_same(threads: &Threads, model: &Behaviour, axioms: &Behaviour) {
    let invented: Vec<_> = model.outcomes.difference(&axioms.outcomes).collect();
    let missed: Vec<_> = axioms.outcomes.difference(&model.outcomes).collect();
    assert!(invented.is_empty() && missed.is_empty(), "{threads:?} invents {invented:?} and misses {missed:?}");
    assert_eq!(model.races, axioms.races, "races of {threads:?}");
}

fn seq_cst(threads: &Threads) -> Threads {
    let strengthen = |op: &Op| match *op {
        Op::Load(x, _) => Op::Load(x, Order::SeqCst),
        Op::Store(x, value, _) => Op::Store(x, value, Order::SeqCst),
        Op::Swap(x, value, _) => Op::Swap(x, value, Order::SeqCst),
        Op::Exchange(x, expected, new, ..) => Op::Exchange(x, expected, new, Order::SeqCst, Order::SeqCst),
        Op::Fence(_) => Op::Fence(Order::SeqCst),
        Op::Data { .. } => *op,
    };
    threads.iter().map(|thread| thread.iter().map(strengthen).collect()).collect()
}

#[test]
fn outcomes_and_races_are_exactly_those_of_the_axioms() {
    let (mut weak, mut racy) = (0, 0);
    for threads in programs(300) {
        let instance = instance(&threads);
        let (found, is_cut) = exact_behaviour(&instance, None);
        assert_same(&threads, &found, &axioms::behaviour(&threads));
        assert!(!is_cut, "{threads:?}");
        weak += usize::from(found.outcomes != behaviour(&Concrete::new(&instance)).outcomes);
        racy += usize::from(found.races);
    }
    assert!(weak >= 10 && racy >= 10, "only {weak} programs have weak outcomes, and {racy} races");
}

/// Random programs have these shapes too seldom.
#[test]
fn seq_cst_orders_no_more_than_it_must() {
    use Op::{Load, Store, Swap};
    use Order::{Relaxed, SeqCst};
    let two_reads_of_one_write = vec![
        vec![Store(1, 1, SeqCst), Load(0, SeqCst), Store(2, 1, Relaxed)],
        vec![Load(2, Relaxed), Load(0, SeqCst), Load(1, SeqCst)],
        vec![Store(0, 1, SeqCst)],
    ];
    let a_relaxed_load_after_seq_cst = vec![
        vec![Store(0, 2, SeqCst), Load(1, Relaxed)],
        vec![Store(1, 1, SeqCst), Store(0, 1, SeqCst)],
        vec![Swap(0, 2, SeqCst), Load(1, Relaxed)],
    ];
    let store_forwarding = vec![
        vec![Store(0, 1, Relaxed), Load(0, SeqCst), Load(1, SeqCst)],
        vec![Store(1, 1, Relaxed), Load(1, SeqCst), Load(0, SeqCst)],
    ];
    let a_release_after_seq_cst = vec![
        vec![Store(0, 1, SeqCst), Store(0, 2, Order::Release)],
        vec![Load(0, SeqCst), Load(1, SeqCst)],
        vec![Store(1, 1, SeqCst), Load(0, SeqCst)],
    ];
    for threads in [two_reads_of_one_write, a_relaxed_load_after_seq_cst, store_forwarding, a_release_after_seq_cst] {
        let (found, _) = exact_behaviour(&instance(&threads), None);
        assert_same(&threads, &found, &axioms::behaviour(&threads));
    }
}

#[test]
fn a_short_history_invents_nothing() {
    for (threads, history) in programs(60).zip([0, 1].into_iter().cycle()) {
        let instance = instance(&threads);
        let (found, _) = exact_behaviour(&instance, Some(history));
        let allowed = axioms::behaviour(&threads);
        assert!(found.outcomes.is_subset(&allowed.outcomes) && found.races <= allowed.races, "{threads:?}");
        assert!(found.outcomes.is_superset(&behaviour(&Concrete::new(&instance)).outcomes), "{threads:?}");
    }
}

#[test]
fn neighbouring_steps_show_every_seq_cst_race() {
    for threads in programs(300).map(|threads| seq_cst(&threads)) {
        let instance = instance(&threads);
        if let Some(races) = Races::new(&instance) {
            let found = behaviour(&Racing { inner: &Concrete::new(&instance), races: &races });
            assert_same(&threads, &found, &axioms::behaviour(&threads));
        }
    }
}

#[test]
fn a_path_to_a_state_that_can_move_does_not_replay_as_a_deadlock() {
    let instance = instance(&vec![vec![Op::Store(0, 1, Order::Relaxed)], vec![Op::Load(0, Order::Relaxed)]]);
    let (trace, _) = with_weak(&instance, Level::None, None, |space| {
        let reached = explore(space, &[], &Budget::new(&Options::default()));
        let ending = Ending::Event(Event::Deadlock);
        space.trace(&Path { states: vec![reached.state(0).to_vec()], labels: Vec::new(), ending })
    });
    assert_eq!(trace, Err("it does not end in a deadlock".to_owned()));
}
