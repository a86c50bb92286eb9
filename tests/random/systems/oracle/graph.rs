//! The reachable states, breadth first.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::machine::{Machine, State, Step, Task};
use crate::systems::tree::{Fair, System};

/// For each timed task that is enabled, how long it has been.
type Clocks = BTreeMap<Task, i64>;

pub struct Node {
    pub state: State,
    clocks: Clocks,
    /// The steps from the start, where there is no time.
    pub depth: usize,
    pub edges: Vec<(Task, usize)>,
    pub fails: bool,
    pub is_deadlocked: bool,
}

pub struct Graph<'t> {
    pub(super) machine: Machine<'t>,
    pub(super) nodes: Vec<Node>,
    pub(super) fairness: BTreeMap<Task, Fair>,
    pub(super) is_timed: bool,
    known: HashMap<(State, Clocks), usize>,
}

impl<'t> Graph<'t> {
    /// `None` if there are more than `most` states, or a step has too many choices. Time allows four times the states.
    pub fn explore(system: &'t System, size: i64, most: usize) -> Option<Self> {
        let (nodes, fairness, known) = Default::default();
        let mut graph = Self { machine: Machine::new(system, size), nodes, fairness, is_timed: false, known };
        graph.is_timed = system.to_string().contains("#[within");
        for state in graph.machine.initial() {
            graph.add(state, Clocks::new(), 0);
        }
        for id in 0.. {
            if graph.machine.is_swamped.get() {
                return None;
            }
            if id == graph.nodes.len() {
                break;
            }
            if graph.nodes.len() > if graph.is_timed { 4 * most } else { most } {
                return None;
            }
            graph.expand(id);
        }
        Some(graph)
    }

    /// The distinct states, without their clocks.
    pub fn states(&self) -> usize {
        self.nodes.iter().map(|node| &node.state).collect::<BTreeSet<_>>().len()
    }

    /// Whether the language fixes the count. It does not say what is kept between the calls of one statement.
    pub fn has_exact_count(&self) -> bool {
        self.nodes.iter().flat_map(|node| &node.state.actors).all(|control| control.results.is_empty())
    }

    /// A task keeps its clock if it is enabled and has one in `kept`; any other that is enabled starts at 0.
    fn add(&mut self, state: State, kept: Clocks, depth: usize) -> usize {
        let steps = if self.is_timed { self.machine.steps(&state) } else { Vec::new() };
        let timed = steps.iter().filter(|step| step.within.is_some());
        let clocks: Clocks = timed.map(|step| (step.task, kept.get(&step.task).copied().unwrap_or(0))).collect();
        *self.known.entry((state, clocks)).or_insert_with_key(|(state, clocks)| {
            let (state, clocks) = (state.clone(), clocks.clone());
            self.nodes.push(Node { state, clocks, depth, edges: Vec::new(), fails: false, is_deadlocked: false });
            self.nodes.len() - 1
        })
    }

    fn expand(&mut self, id: usize) {
        let (state, clocks, depth) =
            (self.nodes[id].state.clone(), self.nodes[id].clocks.clone(), self.nodes[id].depth);
        let steps = self.machine.steps(&state);
        let is_stuck = steps.iter().all(|step| step.is_spurious_wake_up || step.target.as_ref() == Some(&state));
        self.nodes[id].is_deadlocked =
            is_stuck && !(0..state.actors.len()).all(|actor| self.machine.is_done(&state, actor));
        if let Some(later) = tick(&clocks, &steps).filter(|later| *later != clocks) {
            self.add(state, later, depth);
        }
        for Step { task, fair, within, target, .. } in steps {
            if within.is_some_and(|(lower, _)| clocks[&task] < lower) {
                continue;
            }
            self.fairness.insert(task, fair);
            let Some(target) = target else {
                self.nodes[id].fails = true;
                continue;
            };
            let mut kept = clocks.clone();
            kept.remove(&task);
            let target = self.add(target, kept, depth + 1);
            self.nodes[id].edges.push((task, target));
        }
    }
}

/// The clocks one unit later, unless that passes an upper bound. One without such a bound stops at its lower.
fn tick(clocks: &Clocks, steps: &[Step]) -> Option<Clocks> {
    let timed = steps.iter().filter_map(|step| Some((step.task, step.within?)));
    timed
        .map(|(task, (lower, upper))| match upper {
            Some(upper) => (clocks[&task] < upper).then_some((task, clocks[&task] + 1)),
            None => Some((task, (clocks[&task] + 1).min(lower))),
        })
        .collect()
}
