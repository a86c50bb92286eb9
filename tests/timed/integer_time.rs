//! A plain search over whole times, to compare zones with. Bounds are closed and whole, so whole times reach the same
//! states, have the same worst cases, and diverge along the same paths as dense ones.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;

/// A step: the rules that take part in it, and the state after it.
pub struct Step<S> {
    pub rules: Vec<usize>,
    pub after: S,
}

/// A system whose rules are numbered.
pub trait Rules {
    type State: Copy + Eq + Hash + Default;

    fn steps(&self, state: Self::State) -> Vec<Step<Self::State>>;

    /// The task that a rule belongs to, if any.
    fn task(&self, rule: usize) -> Option<usize>;

    /// By task: its bounds.
    fn bounds(&self) -> Vec<(usize, Option<usize>)>;
}

/// A state with the clock of each enabled task. One without an upper bound stops at its lower bound.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Node<S> {
    pub state: S,
    pub clocks: Vec<Option<usize>>,
}

/// A step, or with no rules one unit of time.
pub struct Edge {
    pub rules: Vec<usize>,
    pub target: usize,
}

pub struct Graph<S> {
    pub nodes: Vec<Node<S>>,
    pub edges: Vec<Vec<Edge>>,
    /// By node: the rules that are enabled, whatever their clocks say.
    enabled: Vec<Vec<usize>>,
    sources: Vec<Vec<usize>>,
}

impl<S: Copy + Eq + Hash + Default> Graph<S> {
    /// `None` if it has more nodes than this.
    pub fn new(system: &impl Rules<State = S>, most_nodes: usize) -> Option<Self> {
        let bounds = system.bounds();
        let enabled = |state| -> Vec<_> { system.steps(state).into_iter().flat_map(|step| step.rules).collect() };
        let enter = |state, mut clocks: Vec<Option<usize>>| {
            let tasks: Vec<_> = enabled(state).into_iter().filter_map(|rule| system.task(rule)).collect();
            (0..clocks.len()).for_each(|task| clocks[task] = tasks.contains(&task).then(|| clocks[task].unwrap_or(0)));
            Node { state, clocks }
        };
        let mut nodes = vec![enter(S::default(), vec![None; bounds.len()])];
        let mut numbers = HashMap::from([(nodes[0].clone(), 0)]);
        let mut edges = Vec::new();
        while let Some(Node { state, clocks }) = nodes.get(edges.len()).cloned() {
            if nodes.len() > most_nodes {
                return None;
            }
            let mut targets = Vec::new();
            for Step { rules, after } in system.steps(state) {
                let tasks: Vec<_> = rules.iter().filter_map(|&rule| system.task(rule)).collect();
                if tasks.iter().all(|&task| clocks[task] >= Some(bounds[task].0)) {
                    let kept = (0..clocks.len()).map(|task| clocks[task].filter(|_| !tasks.contains(&task)));
                    targets.push((rules, enter(after, kept.collect())));
                }
            }
            if clocks.iter().zip(&bounds).all(|(clock, (_, upper))| clock.is_none() || clock != upper) {
                let later =
                    clocks.iter().zip(&bounds).map(|(clock, &(lo, hi))| clock.map(|c| hi.unwrap_or(lo).min(c + 1)));
                targets.push((Vec::new(), Node { state, clocks: later.collect() }));
            }
            let number = |(rules, node): (Vec<usize>, Node<S>)| {
                let target = *numbers.entry(node.clone()).or_insert(nodes.len());
                nodes.extend((target == nodes.len()).then_some(node));
                Edge { rules, target }
            };
            edges.push(targets.into_iter().map(number).collect::<Vec<_>>());
        }
        let mut sources = vec![Vec::new(); nodes.len()];
        (0..).zip(&edges).for_each(|(node, edges)| edges.iter().for_each(|edge| sources[edge.target].push(node)));
        Some(Self { enabled: nodes.iter().map(|node| enabled(node.state)).collect(), nodes, edges, sources })
    }

    pub fn states(&self) -> usize {
        self.nodes.iter().map(|node| node.state).collect::<HashSet<_>>().len()
    }

    pub fn having(&self, test: impl Fn(S) -> bool) -> Vec<bool> {
        self.nodes.iter().map(|node| test(node.state)).collect()
    }

    /// The fewest steps to a wanted node.
    pub fn distance(&self, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut queue, mut seen) = (VecDeque::from([(0, 0)]), HashSet::new());
        while let Some((node, steps)) = queue.pop_front() {
            if wanted(node) {
                return Some(steps);
            }
            for edge in self.edges[node].iter().filter(|_| !seen.contains(&node)) {
                if edge.rules.is_empty() {
                    queue.push_front((edge.target, steps))
                } else {
                    queue.push_back((edge.target, steps + 1))
                }
            }
            seen.insert(node);
        }
        None
    }

    /// The nodes from which a run can stay `within` with time diverging, and be weakly fair to these rules.
    pub fn lasting(&self, within: Vec<bool>, fair_to: &[usize]) -> Vec<bool> {
        self.taking(within, fair_to, None)
    }

    /// As [`Graph::lasting`], for runs that take the `favourite` among the rules again and again.
    fn taking(&self, mut within: Vec<bool>, fair_to: &[usize], favourite: Option<usize>) -> Vec<bool> {
        loop {
            let before = within.clone();
            for rule in fair_to.iter().map(Some).chain([None]) {
                let serves = |node: usize, edge: &Edge| match rule {
                    Some(rule) if favourite == Some(*rule) => edge.rules.contains(rule),
                    Some(rule) => edge.rules.contains(rule) || !self.enabled[node].contains(rule),
                    None => edge.rules.is_empty(),
                };
                let is_goal =
                    |&node: &usize| self.edges[node].iter().any(|edge| within[edge.target] && serves(node, edge));
                let mut stack: Vec<_> = (0..within.len()).filter(is_goal).collect();
                let mut reaching = vec![false; within.len()];
                while let Some(node) = stack.pop() {
                    if within[node] && !std::mem::replace(&mut reaching[node], true) {
                        stack.extend(&self.sources[node]);
                    }
                }
                within = reaching;
            }
            if within == before {
                return within;
            }
        }
    }

    /// Whether a run can stay `within` from some time on, be weakly fair to these rules, and be strongly fair to one of
    /// them: take it again and again, or never again be able to.
    pub fn can_last_with_compassion(&self, within: Vec<bool>, fair_to: &[usize], rule: usize) -> bool {
        let is_unripe = |node: usize| self.edges[node].iter().all(|edge| !edge.rules.contains(&rule));
        let withholding = (0..within.len()).map(|node| within[node] && is_unripe(node)).collect();
        self.lasting(withholding, fair_to).contains(&true) || self.taking(within, fair_to, Some(rule)).contains(&true)
    }

    /// The most time that can pass from a `from` node while staying `within`; `None` if there is no limit.
    pub fn longest_stay(&self, from: &[bool], within: &[bool]) -> Option<u64> {
        let lasting = self.lasting(within.to_vec(), &[]);
        if (0..from.len()).any(|node| from[node] && lasting[node]) {
            return None;
        }
        let mut longest = vec![None; from.len()];
        let mut queue: VecDeque<_> = (0..from.len()).filter(|&node| from[node]).map(|node| (node, 0)).collect();
        while let Some((node, time)) = queue.pop_front() {
            if within[node] && longest[node] < Some(time) {
                longest[node] = Some(time);
                queue
                    .extend(self.edges[node].iter().map(|edge| (edge.target, time + u64::from(edge.rules.is_empty()))));
            }
        }
        Some(longest.into_iter().flatten().max().unwrap_or(0))
    }

    /// Whether each step of a rule comes within these bounds of the one before, or of the start.
    pub fn keeps_pace(&self, rule: usize, lower: usize, upper: usize) -> bool {
        let (mut stack, mut seen) = (vec![(0, 0)], HashSet::new());
        while let Some((node, since)) = stack.pop() {
            if since > upper || (since < lower && self.edges[node].iter().any(|edge| edge.rules.contains(&rule))) {
                return false;
            }
            let next =
                |edge: &Edge| if edge.rules.contains(&rule) { 0 } else { since + usize::from(edge.rules.is_empty()) };
            stack.extend(
                self.edges[node].iter().map(|edge| (edge.target, next(edge))).filter(|&pair| seen.insert(pair)),
            );
        }
        true
    }
}
