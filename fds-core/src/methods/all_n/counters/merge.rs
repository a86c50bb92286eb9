//! Merged states, in which a class may be *optional*: it has "0 or more" members.
//!
//! The paper's abstraction has a state for each set of occupied classes, which is too many for a lock with twenty local
//! states. Merged states stand for the same sets, but few are needed: most classes matter to no step but their own.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::Counters;
use super::cover::{Cover, count_in, covers, set_count, widen};
use super::expand::{Steps, Successor};
use super::fairness::Mover;
use super::state::{Count, Population, State};
use super::step_state::StepState;
use crate::methods::all_n::explorer::{Expansion, StateId};
use crate::methods::all_n::halt::Obstacle;
use crate::methods::all_n::query::Query;
use crate::program::ir::{Expr, Node, Stmt};
use crate::search::space::Event;

/// The most successors that are worked out for one abstraction.
const MAX_SUCCESSORS: usize = 300_000;

/// Merged states that no step leads out of.
pub(super) struct Closure {
    pub(super) cover: Cover,
    /// The steps of each widest state. Their successors are empty, as they have become edges.
    pub(super) steps: BTreeMap<StateId, (Steps, Vec<Edge>)>,
}

/// A successor, less its classes, and a state of the closure that covers it or one of its cases.
pub(super) type Edge = (Successor, StateId);

impl Counters<'_> {
    /// The merged states that stand for the initial ones, once all that follow from them are known.
    pub(super) fn merge(&mut self, mut initial: Vec<State>) -> Result<Vec<State>, Obstacle> {
        // A class that may start with many members may also start with none.
        let crowds = initial.iter_mut().flat_map(|state| &mut state.classes).filter(|(_, count)| count.or_more);
        crowds.for_each(|(_, count)| count.least = 0);
        self.closure = self.close(initial.clone(), None)?;
        let Some(Closure { cover, .. }) = &mut self.closure else { return Ok(initial) };
        let widest: Vec<_> = initial.into_iter().map(|state| cover.admit(state)).collect();
        Ok(widest.into_iter().map(|id| cover.states[id as usize].clone()).collect())
    }

    pub(super) fn expand_merged(&mut self, id: StateId) -> Result<Expansion, Obstacle> {
        let state = self.states[id as usize].clone();
        let Some(Closure { cover, steps }) = &mut self.closure else { return Ok(Expansion::stuck()) };
        let (mut steps, edges) = steps.remove(&cover.admit(state.clone())).expect("a state is expanded once");
        let target = |id: StateId| cover.states[cover.widest(id) as usize].clone();
        steps.successors = edges.into_iter().map(|(step, to)| Successor { target: target(to), ..step }).collect();
        let can_deadlock = self.can_deadlock(&state, &steps)?;
        let mut expansion = self.edges(steps);
        expansion.events.extend(can_deadlock.then_some(Event::Deadlock));
        Ok(expansion)
    }

    /// All that follows from some states while a query may be true. `None` if that is too much.
    ///
    /// States with more optional classes come first, since their successors will cover those of the others.
    pub(super) fn close(&mut self, roots: Vec<State>, within: Option<&Query>) -> Result<Option<Closure>, Obstacle> {
        let (mut cover, mut all) = (Cover::default(), BTreeMap::new());
        for root in roots {
            self.cases_where(root, within)?.into_iter().for_each(|case| _ = cover.admit(case));
        }
        let (mut open, mut queued) = (BinaryHeap::new(), 0);
        loop {
            let optional = |state: &State| state.classes.iter().filter(|(_, count)| count.least == 0).count();
            open.extend((queued..cover.states.len()).map(|id| (optional(&cover.states[id]), Reverse(id as StateId))));
            queued = cover.states.len();
            let Some((_, Reverse(id))) = open.pop() else { break };
            if self.is_spent() {
                return Ok(None);
            }
            if cover.widest(id) != id || all.contains_key(&id) {
                continue;
            }
            let mut state = cover.states[id as usize].clone();
            let mut steps = self.grow(&mut state, within)?;
            let id = cover.admit(state.clone());
            if cover.states[id as usize] != state {
                continue;
            }
            let mut edges = Vec::new();
            for mut step in std::mem::take(&mut steps.successors) {
                let target = State { globals: step.target.globals, classes: std::mem::take(&mut step.target.classes) };
                if let Some(known) = cover.find(&target) {
                    edges.push((step, known));
                    continue;
                }
                edges.extend(self.cases_where(target, within)?.into_iter().map(|to| (step.clone(), cover.admit(to))));
            }
            all.insert(id, (steps, edges));
        }
        all.retain(|&id, _| cover.widest(id) == id);
        Ok(Some(Closure { cover, steps: all }))
    }

    /// Widens a state by the successors that differ from it in one count, and returns its steps then.
    fn grow(&mut self, state: &mut State, within: Option<&Query>) -> Result<Steps, Obstacle> {
        let allowed = |this: &mut Self, state: &State| {
            this.cases_where(state.clone(), within).map(|cases| cases == std::slice::from_ref(state))
        };
        loop {
            let (steps, mut wider) = (self.steps(state)?, state.classes.clone());
            for each in steps.successors.iter().filter(|each| each.target.globals == state.globals) {
                if let [(from, to)] = each.flows[..]
                    && count_in(&state.classes, from).or_more
                    && !count_in(&wider, to).or_more
                    && self.can_repeat(each)
                    && allowed(self, &each.target)?
                {
                    let least = count_in(&wider, to).least;
                    set_count(&mut wider, to, Count { least, or_more: true });
                    continue;
                }
                let mut joined = each.target.classes.clone();
                widen(&mut joined, &wider);
                if joined != wider && covers(&joined, &wider) && allowed(self, &each.target)? {
                    wider = joined;
                }
            }
            if wider == state.classes {
                return Ok(steps);
            }
            state.classes = wider;
        }
    }

    /// Whether any number of processes can take a step one after the other, as it pays no heed to how many have.
    fn can_repeat(&self, step: &Successor) -> bool {
        let program = self.shape.program();
        let surveys = |node: Node<'_>| matches!(node, Node::Expr(Expr::Quantified(..)) | Node::Stmt(Stmt::Wake { .. }));
        step.case.is_none()
            && !step.has_read_tally
            && step.unsure_flows.is_empty()
            && step.flows.iter().all(|&(from, to)| step.mover == Mover::Class(from) && to.marks == 0)
            && !self.shape.moves[step.taken].parts.iter().any(|part| part.get(program).any(surveys))
    }

    /// Whether to give up.
    pub(super) fn is_spent(&self) -> bool {
        self.work > MAX_SUCCESSORS || self.budget.tick().is_err()
    }

    /// Whether some N has these counts.
    pub(super) fn is_possible(&mut self, classes: &Population) -> bool {
        let mut step_state = StepState::new(self.shape, &self.layout, self.refinements);
        step_state.enter(&[], classes);
        !step_state.size.is_empty()
    }
}
