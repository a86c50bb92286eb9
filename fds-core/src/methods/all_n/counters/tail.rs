//! `response` on merged states: no fair run waits for ever.
//!
//! A merged state does not say which classes are occupied, so it demands little of a run. But from some point on a run
//! stays in one strongly connected component, and of such a *tail* more can be said, since N is finite:
//!
//! - A process that changes class again and again goes round a cycle of classes. Other flows have stopped.
//! - A class that nobody leaves keeps its members. If they are owed a step that is never taken, it is empty.
//!
//! Each conclusion takes states or edges from the component, which then falls apart, until nothing is left.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Counters;
use super::cover::{count_in, set_count};
use super::cycles::components;
use super::expand::Successor;
use super::fairness::Mover;
use super::merge::Closure;
use super::state::{Class, Count, Flow, State};
use crate::methods::all_n::branches::Progress;
use crate::methods::all_n::explorer::StateId;
use crate::methods::all_n::halt::Obstacle;
use crate::methods::all_n::moves::StepRef;
use crate::methods::all_n::query::Query;
use crate::program::ir::Fairness;
use crate::search::{Budget, StopReason};

/// The most states and edges of all the tails that are examined for one claim.
const MAX_EXAMINED: usize = 1 << 20;

/// A step between two states in which the run waits.
#[derive(Clone, Copy)]
struct Edge<'e> {
    from: StateId,
    to: StateId,
    step: &'e Successor,
}

/// Where a run may stay for ever.
#[derive(Clone)]
struct Tail<'e> {
    states: BTreeMap<StateId, State>,
    edges: Vec<Edge<'e>>,
}

/// Who is owed a fair step, if there is such a process.
type Owed = (Mover, StepRef);

impl Counters<'_> {
    /// Whether no fair run has `waiting` for ever from a state with `from`. Every state must have been explored. False
    /// means only that no proof was found.
    pub(super) fn ends_waiting(&mut self, from: &Query, waiting: &Query) -> Result<bool, Obstacle> {
        let mut roots = Vec::new();
        for id in 0..self.states.len() {
            roots.extend(self.cases_where(self.states[id].clone(), Some(from))?);
        }
        let Some(Closure { cover, steps }) = self.close(roots, Some(waiting))? else { return Ok(false) };
        let mut whole = Tail { states: BTreeMap::new(), edges: Vec::new() };
        for (&from, (_, edges)) in &steps {
            whole.states.insert(from, cover.states[from as usize].clone());
            whole.edges.extend(edges.iter().map(|(step, to)| Edge { from, to: cover.widest(*to), step }));
        }
        self.rules_out(whole)
    }

    /// Whether no fair run stays within these states and edges.
    fn rules_out(&mut self, whole: Tail<'_>) -> Result<bool, Obstacle> {
        let (mut open, mut owed, mut work) = (vec![whole], FxHashMap::default(), 0);
        while let Some(tail) = open.pop() {
            let Ok(parts) = tail.components(&self.budget) else { return Ok(false) };
            for mut tail in parts {
                work += tail.edges.len() + tail.states.len();
                if work > MAX_EXAMINED || self.is_spent() {
                    return Ok(false);
                }
                let Ok(has_stopped) = tail.stop_one_way_flows(&self.budget) else { return Ok(false) };
                if has_stopped || self.apply_fairness(&mut tail, &mut owed)? {
                    open.push(tail);
                    continue;
                }
                let Some(class) = tail.undecided_class() else { return Ok(false) };
                let mut occupied = tail.clone();
                occupied.occupy(class);
                self.empty(&mut tail, &BTreeSet::from([class]));
                open.extend([tail, occupied]);
            }
        }
        Ok(true)
    }

    /// Draws the conclusions from the fair steps that a tail never takes. Returns whether there were any.
    fn apply_fairness(
        &mut self,
        tail: &mut Tail<'_>,
        owed: &mut FxHashMap<State, Vec<Owed>>,
    ) -> Result<bool, Obstacle> {
        for state in tail.states.values() {
            if !owed.contains_key(state) {
                let candidates =
                    self.steps(state)?.candidates.into_iter().filter(|each| each.must != Progress::Blocked);
                let steps = candidates
                    .flat_map(|each| self.shape.moves[each.taken].parts.iter().map(move |&p| (each.mover, p)));
                owed.insert(state.clone(), steps.collect());
            }
        }
        let (shape, permanent, left) = (self.shape, self.layout.permanent, tail.left());
        // Movers that one process may be at different times have the same kind.
        let kind = |mover: Mover| match mover {
            Mover::Fixed(index) => (Some(index), 0),
            Mover::Class(class) => (None, class.marks & permanent),
        };
        let parts = |edge: &Edge<'_>| shape.moves[edge.step.taken].parts.iter();
        let taken: FxHashSet<Owed> =
            tail.edges.iter().flat_map(|e| parts(e).map(|&step| (e.step.mover, step))).collect();
        let taken_by_kind: FxHashSet<_> = taken.iter().map(|&(mover, step)| (kind(mover), step)).collect();
        let fairness = |step: StepRef| step.get(shape.program()).fairness;
        let is_withheld = |&(mover, step): &Owed| {
            let stays = !matches!(mover, Mover::Class(class) if left.contains(&class));
            (fairness(step) != Fairness::None && stays && !taken.contains(&(mover, step)))
                || (fairness(step) == Fairness::Strong && !taken_by_kind.contains(&(kind(mover), step)))
        };
        // For each withheld step, the number of states in which it is enabled.
        let (mut enabled, mut unfair) = (FxHashMap::<Owed, usize>::default(), BTreeSet::new());
        for (&id, state) in &tail.states {
            for due in owed[state].iter().copied().filter(is_withheld).collect::<FxHashSet<_>>() {
                *enabled.entry(due).or_default() += 1;
                if fairness(due.1) == Fairness::Strong && due.0.is_surely_in(&state.classes) {
                    unfair.insert(id);
                }
            }
        }
        let mut empty = BTreeSet::new();
        for ((mover, _), count) in enabled {
            match mover {
                Mover::Fixed(_) if count == tail.states.len() => unfair.extend(tail.states.keys()),
                Mover::Class(class) if count == tail.counts(class).filter(|&count| count != Count::NONE).count() => {
                    empty.insert(class);
                }
                _ => {}
            }
        }
        tail.states.retain(|id, _| !unfair.contains(id));
        self.empty(tail, &empty);
        Ok(!unfair.is_empty() || !empty.is_empty())
    }

    /// Keeps what a tail can do while these classes are empty.
    fn empty(&mut self, tail: &mut Tail<'_>, classes: &BTreeSet<Class>) {
        tail.states.retain(|_, state| {
            state.classes.retain(|(class, count)| count.least > 0 || !classes.contains(class));
            !state.classes.iter().any(|(class, _)| classes.contains(class)) && self.is_possible(&state.classes)
        });
        let is_open = |(from, to): &Flow| !classes.contains(from) && !classes.contains(to);
        tail.edges.retain(|Edge { step, .. }| {
            let mut needed = step.case.iter().flatten().filter(|(_, count)| count.least > 0);
            step.flows.iter().all(is_open)
                && !needed.any(|(class, _)| classes.contains(class))
                && !matches!(step.mover, Mover::Class(class) if classes.contains(&class))
        });
    }
}

impl Tail<'_> {
    /// Its strongly connected components, with those of one state, as a run may idle.
    fn components(mut self, budget: &Budget) -> Result<Vec<Self>, StopReason> {
        self.edges.retain(|edge| self.states.contains_key(&edge.from) && self.states.contains_key(&edge.to));
        let numbers =
            components(self.states.keys().copied(), self.edges.iter().map(|edge| (edge.from, edge.to)), budget)?;
        let mut parts = BTreeMap::new();
        for (id, state) in self.states {
            let part = parts.entry(numbers[&id]).or_insert_with(|| Self { states: BTreeMap::new(), edges: Vec::new() });
            part.states.insert(id, state);
        }
        for edge in self.edges.into_iter().filter(|edge| numbers[&edge.from] == numbers[&edge.to]) {
            parts.entry(numbers[&edge.from]).and_modify(|part| part.edges.push(edge));
        }
        Ok(parts.into_values().collect())
    }

    /// Every way in which a process may change class.
    fn flows(&self) -> FxHashSet<Flow> {
        self.edges.iter().flat_map(|edge| edge.step.flows.iter().chain(&edge.step.unsure_flows)).copied().collect()
    }

    fn left(&self) -> FxHashSet<Class> {
        self.flows().into_iter().map(|(from, _)| from).collect()
    }

    fn counts(&self, class: Class) -> impl Iterator<Item = Count> {
        self.states.values().map(move |state| count_in(&state.classes, class))
    }

    /// Removes the edges on which a process goes where it cannot return from. Returns whether there were any.
    fn stop_one_way_flows(&mut self, budget: &Budget) -> Result<bool, StopReason> {
        let (flows, before) = (self.flows(), self.edges.len());
        let numbers = components([], flows, budget)?;
        self.edges.retain(|edge| edge.step.flows.iter().all(|(from, to)| numbers[from] == numbers[to]));
        Ok(self.edges.len() < before)
    }

    /// A class that is empty throughout the tail or occupied throughout, though the states do not say which.
    fn undecided_class(&self) -> Option<Class> {
        let left = self.left();
        let classes: BTreeSet<_> = self.states.values().flat_map(|state| &state.classes).map(|each| each.0).collect();
        classes.into_iter().find(|&class| !left.contains(&class) && self.counts(class).any(|count| count.least == 0))
    }

    /// Keeps what a tail can do while this class is occupied.
    fn occupy(&mut self, class: Class) {
        self.states.retain(|_, state| {
            let count = count_in(&state.classes, class);
            set_count(&mut state.classes, class, Count { least: count.least.max(1), ..count });
            count != Count::NONE
        });
        self.edges.retain(|edge| edge.step.case.as_ref().is_none_or(|case| count_in(case, class) != Count::NONE));
    }
}
