//! Zones against whole times, on seeded random systems. One `system!` reads its guards, effects and bounds from a
//! table, which the seed fills.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use fds_core::prelude::*;

use crate::integer_time::{Graph, Rules, Step};

static SEED: AtomicU64 = AtomicU64::new(0);
static SEED_IN_USE: Mutex<()> = Mutex::new(());

/// The rules of each process, in the order of `Random`.
const RULES: usize = 6;
const OPEN: usize = 2;
const FREE: usize = 3;
const SHARED: usize = 4;
const MEET: usize = 5;

/// The rule of the process that makes `ping`.
const PING: usize = 2 * RULES;

fn draw(key: [usize; 5], choices: usize) -> usize {
    let mixed = key
        .iter()
        .fold(SEED.load(Ordering::Relaxed), |seed, &part| fastrand::Rng::with_seed(seed ^ part as u64).u64(..));
    (mixed % choices as u64) as usize
}

/// Whether the system has a feature, which one in `odds` does.
fn has(feature: usize, odds: usize) -> bool {
    draw([0, feature, 0, 0, 0], odds) == 0
}

fn lower(i: usize, rule: usize) -> usize {
    let is_slow = (rule == 1 && i == 0 && has(0, 2)) || (rule == OPEN && has(4, 2));
    draw([1, i, rule, 0, 0], 3) + if is_slow { 8 + draw([2, i, rule, 0, 0], 8) } else { 0 }
}

fn upper(i: usize, rule: usize) -> usize {
    (lower(i, rule) + draw([3, i, rule, 0, 0], 3)).max(usize::from(!has(1, 4)))
}

fn enabled(i: usize, rule: usize, own: usize, x: usize) -> bool {
    let key = [4, i, rule, own, if has(2, 2) { x } else { 0 }];
    if rule < OPEN { draw(key, 5) < 3 } else { has(10 + rule, 3) && draw(key, 2) == 0 }
}

fn next_own(i: usize, rule: usize, own: usize, x: usize) -> usize {
    draw([5, i, rule, own, x], 3)
}

fn next_x(i: usize, rule: usize, own: usize, x: usize) -> usize {
    if draw([6, i, rule, own, 0], 2) == 0 { x } else { draw([7, i, rule, own, x], 3) }
}

fn marked(mark: usize, a: usize, b: usize, x: usize) -> bool {
    draw([8, mark, a, b, x], [12, 4, 2, 1][mark]) == 0
}

fn number(which: usize, choices: usize) -> usize {
    draw([9, which, 0, 0, 0], choices)
}

system! {
    system Random {
        shared x: 0..3 = 0;
        process P[i in 0..2] {
            locations here;
            local own: 0..3 = 0;
            #[within(lower(i, 0)..=upper(i, 0))]
            rule one when enabled(i, 0, own, x) { (own, x) = (next_own(i, 0, own, x), next_x(i, 0, own, x)); }
            #[within(lower(i, 1)..=upper(i, 1))]
            rule two when enabled(i, 1, own, x) { (own, x) = (next_own(i, 1, own, x), next_x(i, 1, own, x)); }
            #[within(lower(i, 2)..)]
            rule open when enabled(i, 2, own, x) { (own, x) = (next_own(i, 2, own, x), next_x(i, 2, own, x)); }
            #[fair(none)]
            rule free when enabled(i, 3, own, x) { (own, x) = (next_own(i, 3, own, x), next_x(i, 3, own, x)); }
            #[within(lower(0, 4)..=upper(0, 4), task = common)]
            rule joint when enabled(i, 4, own, x) { (own, x) = (next_own(i, 4, own, x), next_x(i, 4, own, x)); }
            #[within(lower(i, 5)..=upper(i, 5))]
            sync meet when enabled(i, 5, own, x) { own = next_own(i, 5, own, x); }
        }
        process Q {
            locations here;
            #[within(lower(2, 0)..=upper(2, 0))]
            output ping when has(3, 2) && x != 2 {}
        }
        invariant safe: !marked(0, P[0].own, P[1].own, x);
        invariant ordered: first(P[0].two) <= last(P[1].one) + number(0, 4);
        response answered: marked(1, P[0].own, P[1].own, x) => marked(2, P[0].own, P[1].own, x);
        ltl recurs: always(eventually(marked(2, P[0].own, P[1].own, x)));
        deadline prompt: marked(1, P[0].own, P[1].own, x) => marked(2, P[0].own, P[1].own, x) within 4;
    }

    system Pace {
        process S {
            locations here;
            #[within(number(1, 3)..=number(1, 3) + number(2, 9))]
            output ping {}
        }
    }

    /// Some rules of `Random`, and one that is strongly fair.
    system Patient {
        shared x: 0..3 = 0;
        process P[i in 0..2] {
            locations here;
            local own: 0..3 = 0;
            #[within(lower(i, 0)..=upper(i, 0))]
            rule one when enabled(i, 0, own, x) { (own, x) = (next_own(i, 0, own, x), next_x(i, 0, own, x)); }
            #[fair(none)]
            rule free when enabled(i, 3, own, x) { (own, x) = (next_own(i, 3, own, x), next_x(i, 3, own, x)); }
        }
        process Q {
            locations here;
            #[fair(strong)]
            #[within(1 + number(3, 3)..)]
            rule grab when x == 0 { x = 2; }
        }
        ltl recurs: always(eventually(x == 2 && P[0].own == 0));
    }

    /// Its processes are interchangeable.
    system Alike {
        shared x: 0..3 = 0;
        process P[i in 0..3] {
            locations here;
            local own: 0..3 = 0;
            #[within(lower(0, 0)..=upper(0, 0))]
            rule one when enabled(0, 0, own, x) { (own, x) = (next_own(0, 0, own, x), next_x(0, 0, own, x)); }
            #[within(lower(0, 1)..=upper(0, 1))]
            rule two when enabled(0, 1, own, x) { (own, x) = (next_own(0, 1, own, x), next_x(0, 1, own, x)); }
        }
        invariant safe: count(0..3, |j| P[j].own == 1) != 2 || count(0..3, |j| P[j].own == 2) != 1;
        deadline prompt: x == 0 => count(0..3, |j| P[j].own == 2) > 0 within 9;
    }
}

/// `Random` once more, for the plain search. A state is each process's `own`, then `x`.
struct Table;

impl Rules for Table {
    type State = [usize; 3];

    fn steps(&self, state: [usize; 3]) -> Vec<Step<[usize; 3]>> {
        let [a, b, x] = state;
        let mut steps = Vec::new();
        for (i, rule) in (0..2).flat_map(|i| (0..MEET).map(move |rule| (i, rule))) {
            let mut after = state;
            (after[i], after[2]) = (next_own(i, rule, state[i], x), next_x(i, rule, state[i], x));
            steps.extend(enabled(i, rule, state[i], x).then(|| Step { rules: vec![i * RULES + rule], after }));
        }
        if enabled(0, MEET, a, x) && enabled(1, MEET, b, x) {
            steps.push(Step {
                rules: vec![MEET, RULES + MEET],
                after: [next_own(0, MEET, a, x), next_own(1, MEET, b, x), x],
            });
        }
        steps.extend((has(3, 2) && x != 2).then(|| Step { rules: vec![PING], after: state }));
        steps
    }

    fn task(&self, rule: usize) -> Option<usize> {
        match rule % RULES {
            FREE => None,
            SHARED => Some(SHARED),
            _ => Some(rule),
        }
    }

    fn bounds(&self) -> Vec<(usize, Option<usize>)> {
        let bounds = |(i, rule)| (lower(i, rule), (rule != OPEN).then(|| upper(i, rule)));
        (0..=PING).map(|rule| (rule / RULES, rule % RULES)).map(bounds).collect()
    }
}

/// `Patient` once more. Its rule `grab` has the number of `ping`.
struct PatientTable;

impl Rules for PatientTable {
    type State = [usize; 3];

    fn steps(&self, state @ [a, b, x]: [usize; 3]) -> Vec<Step<[usize; 3]>> {
        let mut steps = Table.steps(state);
        steps.retain(|step| step.rules[0] != PING && [0, FREE].contains(&(step.rules[0] % RULES)));
        steps.extend((x == 0).then(|| Step { rules: vec![PING], after: [a, b, 2] }));
        steps
    }

    fn task(&self, rule: usize) -> Option<usize> {
        Table.task(rule)
    }

    fn bounds(&self) -> Vec<(usize, Option<usize>)> {
        [&Table.bounds()[..PING], &[(1 + number(3, 3), None)]].concat()
    }
}

/// How many times more seeds to try, and how much larger their systems may be.
fn effort() -> u64 {
    std::env::var("FDS_TIMED_EFFORT").map_or(1, |factor| factor.parse().expect("FDS_TIMED_EFFORT is a number"))
}

/// Runs a comparison for each seed, and returns what each says that it came across.
fn for_seeds<T>(seeds: Range<u64>, compare: impl Fn(u64) -> Option<T>) -> Vec<T> {
    let _guard = SEED_IN_USE.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let run = |seed| {
        SEED.store(fastrand::Rng::with_seed(seed).u64(..), Ordering::Relaxed);
        compare(seed)
    };
    (seeds.start..seeds.end * effort()).filter_map(run).collect()
}

fn verdict(holds: bool) -> Verdict {
    if holds { Verdict::Holds } else { Verdict::Violated }
}

/// Returns, for each kind of property, whether it holds.
fn compare(seed: u64) -> Option<Vec<bool>> {
    let graph = Graph::new(&Table, 150 * effort().min(8) as usize)?;
    let report = Random::checker().reduce(seed.is_multiple_of(4)).run();
    let agree =
        |name: &str, holds: bool| assert_eq!(report.verdict(name), verdict(holds), "`{name}`, seed {seed}:\n{report}");
    let marks = |mark| graph.having(|[a, b, x]| marked(mark, a, b, x));
    let some = |a: &[bool], b: &[bool]| a.iter().zip(b).any(|(a, b)| *a && *b);
    let (everywhere, is_unsafe, waiting) = (marks(3), marks(0), marks(2).iter().map(|q| !q).collect::<Vec<_>>());
    let fair_to: Vec<_> = (0..=PING).filter(|rule| rule % RULES != FREE).collect();
    let live = graph.lasting(everywhere.clone(), &[]);
    let diverges = !live.contains(&false);
    agree("timelock", diverges);

    let distance = graph.distance(|node| is_unsafe[node] && live[node]);
    agree("safe", distance.is_none());
    agree("deadlock", !some(&live, &graph.having(|state| Table.steps(state).iter().all(|step| step.after == state))));
    if !seed.is_multiple_of(4) {
        assert_eq!(report.states(), graph.states() as u128, "seed {seed}");
        assert_eq!(report.trace("safe").map(Trace::len), distance, "seed {seed}");
    }

    let starving = graph.lasting(waiting.clone(), &fair_to);
    if graph.lasting(everywhere, &fair_to).contains(&true) {
        agree("answered", !some(&marks(1), &starving));
        agree("recurs", !starving.contains(&true));
    } else {
        assert!(report.unknown("answered") && report.unknown("recurs"), "seed {seed}:\n{report}");
    }

    let worst = graph.longest_stay(&marks(1), &waiting);
    let is_ordered = graph.nodes.iter().all(|node| {
        let first = node.clocks[1].map_or(0, |clock| lower(0, 1) as i64 - clock as i64);
        node.clocks[RULES].is_none_or(|clock| first <= (upper(1, 0) - clock + number(0, 4)) as i64)
    });
    if diverges {
        agree("prompt", worst.is_some_and(|worst| worst <= 4));
        assert_eq!(report.bound("prompt"), worst, "seed {seed}:\n{report}");
        agree("ordered", is_ordered);
    }

    let keeps_pace = graph.keeps_pace(PING, number(1, 3), number(1, 3) + number(2, 9));
    let refinement = Random::refines::<Pace>().run();
    assert_eq!(refinement.verdict("refinement"), verdict(keeps_pace), "seed {seed}:\n{refinement}");
    Some(vec![diverges, distance.is_none(), report.holds("answered"), worst.is_some(), is_ordered, keeps_pace])
}

#[test]
fn zones_agree_with_whole_times() {
    let found = for_seeds(0..200, compare);
    for kind in 0..found[0].len() {
        let holding = found.iter().filter(|verdicts| verdicts[kind]).count();
        assert!(holding >= 3 && found.len() - holding >= 3, "the seeds hardly vary verdict {kind}: {holding} hold");
    }
}

/// Dense time has more ways to withhold a step than whole times have, so only `Holds` must agree. A `Violated` has been
/// replayed.
#[test]
fn strong_fairness_hides_no_run_at_whole_times() {
    let verdicts = for_seeds(0..300, |seed| {
        let graph = Graph::new(&PatientTable, 400)?;
        let waiting = graph.having(|[a, _, x]| x != 2 || a != 0);
        let starves = graph.can_last_with_compassion(waiting, &[0, RULES, PING], PING);
        let report = Patient::checker().only(["recurs"]).run();
        assert!(!(starves && report.holds("recurs")), "seed {seed}:\n{report}");
        let is_feasible = graph.can_last_with_compassion(graph.having(|_| true), &[0, RULES, PING], PING);
        is_feasible.then(|| report.verdict("recurs"))
    });
    let count = |verdict: Verdict| verdicts.iter().filter(|&each| *each == verdict).count();
    let (holding, violated) = (count(Verdict::Holds), count(Verdict::Violated));
    assert!(holding >= 10 && violated >= 10 && (holding + violated) * 100 >= verdicts.len() * 98, "{verdicts:?}");
}

#[test]
fn symmetry_changes_no_answer() {
    let savings = for_seeds(0..12, |seed| {
        let plain = Alike::checker().reduce(false).memory_limit((effort() as usize) << 20).run();
        if plain
            .findings()
            .iter()
            .any(|finding| matches!(&finding.verdict, Verdict::Unknown(why) if why.contains("memory")))
        {
            return None;
        }
        let reduced = Alike::check();
        for finding in plain.findings() {
            let answer = (reduced.verdict(&finding.name), reduced.bound(&finding.name));
            assert_eq!(answer, (finding.verdict.clone(), finding.bound), "seed {seed}:\n{reduced}\n{plain}");
        }
        Some(plain.states() - reduced.states())
    });
    assert!(savings.iter().any(|&saved| saved > 0));
}
