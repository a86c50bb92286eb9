//! The parallel search against a plain sequential one.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::panic::catch_unwind;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::budget;
use crate::options::Options;
use crate::search::space::{Batch, Event, Fairness, Label, PredicateId, Space, Truth};
use crate::search::visited::{Scratch, Visited};
use crate::search::workers::run_tasks;
use crate::search::{Budget, Goal, Graph, StopReason, Watch, explore};

const RARE: Goal = Goal::Is(PredicateId(0), Truth::True);

/// The numbers below `len`, with their bits spread over a state of any width. Edges are pseudo-random.
#[derive(Clone, Copy)]
struct Numbers {
    len: u64,
    bits: usize,
    fan_out: u64,
    initial: u64,
    /// Expanding this number panics.
    poison: Option<u64>,
}

impl Numbers {
    fn new(len: u64, bits: usize) -> Self {
        Self { len, bits, fan_out: 3, initial: 2, poison: None }
    }

    /// The number's high bits go to the top of the state, so that many states differ only there.
    fn pack(&self, number: u64) -> Vec<u64> {
        let mut state = vec![0; self.words()];
        state[0] = number & 0x7ff;
        for bit in 0..7 {
            let at = self.bits - 7 + bit;
            state[at / 64] |= (number >> (11 + bit) & 1) << (at % 64);
        }
        state
    }

    fn unpack(&self, state: &[u64]) -> u64 {
        let high = (0..7).map(|bit| (state[(self.bits - 7 + bit) / 64] >> ((self.bits - 7 + bit) % 64) & 1) << bit);
        state[0] & 0x7ff | high.sum::<u64>() << 11
    }
}

impl Space for Numbers {
    fn bits(&self) -> usize {
        self.bits
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = (0..self.initial).try_for_each(|number| visit(&self.pack(number % self.len)));
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, number) in states.chunks(self.words()).map(|state| self.unpack(state)).enumerate() {
            assert!(Some(number) != self.poison, "poisoned");
            for way in 0..self.fan_out {
                if out.is_cut() {
                    return;
                }
                let target = (number * (2 * (way % 8) + 1) + way + 1) % self.len;
                out.push(source, Label(way as u32 % 8), &self.pack(target));
            }
            if number % 5000 == 4999 {
                out.note(source, Event::Deadlock);
            }
        }
    }

    fn test(&self, _: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let is_rare = |state| Truth::from(Ok::<_, ()>(self.unpack(state) % 9000 == 8999));
        out.extend(states.chunks(self.words()).map(is_rare));
    }

    fn fairness(&self) -> Fairness {
        Fairness::default()
    }
}

/// The levels of a plain sequential search.
fn levels(space: &dyn Space) -> Vec<BTreeSet<Vec<u64>>> {
    let (mut level, mut seen, mut levels) = (BTreeSet::new(), std::collections::HashSet::new(), Vec::new());
    space.initial(&mut |state| {
        level.insert(state.to_vec());
        ControlFlow::Continue(())
    });
    while !level.is_empty() {
        seen.extend(level.iter().cloned());
        let mut batch = Batch::default();
        space.expand(&level.iter().flatten().copied().collect::<Vec<_>>(), &mut batch);
        let next = batch.targets.chunks(space.words()).filter(|&state| !seen.contains(state)).map(<[u64]>::to_vec);
        levels.push(std::mem::replace(&mut level, next.collect()));
    }
    levels
}

fn watching(stops: bool) -> [Watch; 2] {
    [RARE, Goal::Deadlock].map(|goal| Watch { goal, stops })
}

#[test]
fn every_width_and_number_of_threads_finds_the_same() {
    for bits in [18, 40, 69, 200] {
        let space = Numbers::new(20_000, bits);
        let levels = levels(&space);
        let nearest = levels.iter().enumerate().find_map(|(depth, level)| {
            level.iter().find(|state| space.unpack(state) % 9000 == 8999).map(|state| (depth, state.clone()))
        });
        let paths = [1, 4].map(|threads| {
            let reached = explore(&space, &watching(false), &budget(threads));
            assert_eq!((reached.cut, reached.len(), reached.initial_len()), (None, 20_000, 2));
            let mut found = (0..reached.len()).map(|position| reached.state(position));
            assert!(levels.iter().all(|level| found.by_ref().take(level.len()).all(|state| level.contains(state))));
            assert_eq!(reached.taken, [true; 3]);
            let hit = reached.hit(RARE).unwrap();
            assert_eq!(Some((hit.depth, hit.state.clone())), nearest);
            let path = reached.path_to(&space, reached.hit(Goal::Deadlock).unwrap());
            (path.states, path.labels)
        });
        assert_eq!(paths[0], paths[1], "{bits} bits");
    }
}

#[test]
fn tables_keep_every_state_as_they_grow() {
    for (bits, threads) in [(24, 3), (63, 1), (64, 3), (65, 1), (70, 3), (72, 3), (129, 3)] {
        let (space, budget) = (Numbers::new(200_000, bits), budget(threads));
        let visited = Visited::new(bits, &budget).unwrap();
        visited.set_threads(threads);
        // Each state is offered twice, far apart, so that the second look is into the table after it has grown.
        let states: Vec<_> = (0..space.len).flat_map(|number| space.pack(number)).collect();
        let batches: Vec<_> = states.chunks(1000 * space.words()).collect();
        let insert = |scratch: &mut Scratch, k: usize| visited.insert(batches[k % batches.len()], scratch);
        run_tasks(threads, 2 * batches.len(), Scratch::default, insert).unwrap();
        let mut is_logged = vec![false; 200_000];
        for state in visited.read(0..visited.len(), &mut Vec::new()).chunks(space.words()) {
            assert!(!std::mem::replace(&mut is_logged[space.unpack(state) as usize], true), "{bits} bits");
        }
        assert!(!is_logged.contains(&false), "{bits} bits");
    }
}

#[test]
fn a_table_that_grows_early_keeps_every_state() {
    for bits in [40, 66, 129] {
        let (space, budget) = (Numbers::new(60_000, bits), budget(1));
        let (visited, mut scratch) = (Visited::new(bits, &budget).unwrap(), Scratch::default());
        let states: Vec<_> = (0..space.len).flat_map(|number| space.pack(number)).collect();
        visited.insert(&states, &mut scratch).unwrap();
        // The last sizes also change the size of the thread's cache.
        for _ in 0..if bits == 66 { 6 } else { 1 } {
            let before = budget.used();
            visited.anticipate(usize::MAX).unwrap();
            visited.insert(&states, &mut scratch).unwrap();
            assert!(budget.used() > before && visited.len() == 60_000, "{bits} bits");
        }
        if bits == 66 {
            let table = 1 << budget.used().ilog2();
            assert!(
                budget.used() >= table + (2 << 20) + 16 * 60_000,
                "the cache is leased, as the table and the log are"
            );
        }
    }
}

#[test]
fn a_table_does_not_grow_early_where_memory_is_short() {
    let budget = Budget::new(&Options { memory_limit: Some(6 << 20), ..Options::default() });
    let (space, visited) = (Numbers::new(60_000, 40), Visited::new(40, &budget).unwrap());
    visited
        .insert(&(0..space.len).flat_map(|number| space.pack(number)).collect::<Vec<_>>(), &mut Scratch::default())
        .unwrap();
    let before = budget.used();
    assert_eq!((visited.anticipate(usize::MAX), budget.used()), (Ok(()), before));
}

#[test]
fn the_graph_has_each_states_edges_in_order() {
    // The last has levels of one state, and ends with a whole block.
    let chain = Numbers { fan_out: 1, initial: 1, ..Numbers::new(2048, 18) };
    let bushy = Numbers { fan_out: 40, ..Numbers::new(3000, 129) };
    for (space, threads) in [(Numbers::new(20_000, 70), 3), (Numbers::new(20_000, 18), 1), (bushy, 2), (chain, 2)] {
        let reached = explore(&space, &[Watch::EDGES], &budget(threads));
        let graph = Graph::new(&space, &reached, &budget(threads)).unwrap();
        assert_eq!(graph.len(), space.len as usize);
        for (node, truth) in graph.truth(PredicateId(0)).into_iter().enumerate() {
            let mut batch = Batch::default();
            space.expand(reached.state(node), &mut batch);
            let edges = graph.edges(node as u32).map(|(label, target)| (0, label, reached.state(target as usize)));
            assert!(edges.eq(batch.edges(space.words())));
            assert_eq!(truth, space.unpack(reached.state(node)) % 9000 == 8999);
        }
    }
}

#[test]
fn states_wait_in_a_backlog_and_are_logged_in_the_order_offered() {
    for (bits, threads) in [(23, 1), (40, 1), (64, 2), (66, 1), (129, 2)] {
        let (space, budget) = (Numbers::new(150_000, bits), budget(1));
        let (visited, mut scratch) = (Visited::new(bits, &budget).unwrap(), Scratch::default());
        visited.set_threads(threads);
        // Each number comes at once and again far behind, when the table has grown and perhaps changed its kind.
        let numbers: Vec<_> = (0..space.len).flat_map(|number| [number, number, number / 2]).collect();
        let mut has_waited = false;
        for numbers in numbers.chunks(3000) {
            let states: Vec<_> = numbers.iter().flat_map(|&number| space.pack(number)).collect();
            visited.offer(&states, usize::MAX, &mut scratch).unwrap();
            has_waited |= visited.len() <= numbers[2997] as usize;
        }
        visited.settle(&mut scratch).unwrap();
        let mut buffer = Vec::new();
        let log = visited.read(0..visited.len(), &mut buffer).chunks(space.words());
        let mut logged: Vec<_> = log.map(|state| space.unpack(state)).collect();
        // An indexed table, which the early states of 66 bits have too, logs them bin by bin.
        let in_order = logged.windows(2).filter(|pair| pair[0] < pair[1]).count();
        assert!(has_waited && (bits == 129 || in_order > 120_000), "{bits} bits: {in_order} in order");
        logged.sort_unstable();
        assert!(logged.into_iter().eq(0..space.len), "{bits} bits");
    }
}

/// A binary tree, in which a state that is passed over loses its descendants. It counts the states that it expands.
struct Tree(Numbers, AtomicUsize);

impl Space for Tree {
    fn bits(&self) -> usize {
        self.0.bits
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&self.0.pack(1));
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, number) in states.chunks(self.words()).map(|state| self.0.unpack(state)).enumerate() {
            self.1.fetch_add(1, Relaxed);
            for child in (2 * number..2 * number + 2).filter(|&child| child < self.0.len) {
                out.push(source, Label(0), &self.0.pack(child));
            }
        }
    }

    fn test(&self, _: PredicateId, _: &[u64], _: &mut Vec<Truth>) {
        unreachable!("nothing is watched")
    }

    fn fairness(&self) -> Fairness {
        Fairness::default()
    }
}

#[test]
fn several_threads_expand_each_state_once() {
    for (bits, threads) in [(18, 2), (40, 5), (66, 3)] {
        let tree = Tree(Numbers::new(1 << 17, bits), AtomicUsize::new(0));
        let found = explore(&tree, &[], &budget(threads)).len();
        assert_eq!([found, tree.1.into_inner()], [(1 << 17) - 1; 2], "{bits} bits");
    }
}

#[test]
fn a_goal_that_stops_completes_its_level() {
    let space = Numbers::new(30_000, 40);
    let levels = levels(&space);
    for threads in [1, 4] {
        let reached = explore(&space, &watching(true)[..1], &budget(threads));
        let known = levels[..reached.hit(RARE).unwrap().depth + 2].iter().map(BTreeSet::len).sum();
        assert_eq!((reached.cut, reached.len()), (Some(StopReason::Violation), known));
    }
}

#[test]
fn a_long_chain_is_followed_to_its_end() {
    let space = Numbers { fan_out: 1, initial: 1, ..Numbers::new(10_000, 40) };
    let reached = explore(&space, &watching(false), &budget(2));
    assert_eq!(reached.path_to(&space, reached.hit(RARE).unwrap()).labels.len(), 8999);
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller() {
    let plain = Numbers::new(30_000, 40);
    let widest = levels(&plain).into_iter().max_by_key(BTreeSet::len).unwrap();
    for state in widest.iter().step_by(widest.len() / 4) {
        let space = Numbers { poison: Some(plain.unpack(state)), ..plain };
        let panic = catch_unwind(|| explore(&space, &[], &budget(4)).len()).unwrap_err();
        assert_eq!(panic.downcast_ref::<&str>(), Some(&"poisoned"));
    }
}

#[test]
fn limits_bite_within_one_fan_out_and_among_initial_states() {
    let limited = |memory_limit, time_limit| Budget::new(&Options { memory_limit, time_limit, ..Options::default() });
    let (bytes, time) = (1 << 18, Duration::from_millis(20));
    let prolific = Numbers { fan_out: u64::MAX, ..Numbers::new(60_000, 40) };
    let max_load = Numbers { initial: u64::MAX, ..Numbers::new(60_000, 40) };
    for space in [prolific, max_load, Numbers::new(60_000, 40)] {
        assert_eq!(explore(&space, &[], &limited(Some(bytes), None)).cut, Some(StopReason::Memory(bytes)));
    }
    for space in [prolific, max_load] {
        assert_eq!(explore(&space, &[], &limited(None, Some(time))).cut, Some(StopReason::Time(time)));
    }
    assert_eq!(explore(&max_load, &[], &limited(Some(0), None)).cut, Some(StopReason::Memory(0)));
}

#[test]
fn a_search_gives_back_its_memory() {
    let budget = budget(2);
    let reached = explore(&Numbers::new(30_000, 40), &[], &budget);
    assert!(budget.used() >= 8 * reached.len());
    drop(reached);
    assert_eq!(budget.used(), 0);
}
