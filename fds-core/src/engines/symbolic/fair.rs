//! Fair runs, by the maximal F-set.
//!
//! In an F-set, every state that demands a requirement has a path, within the set, to where that requirement is served.
//! Its terminal components are then fair cycles, and every fair cycle lies in the maximal one. This is Pnueli's
//! algorithm with two changes: taking a step can serve a requirement, and since the system may idle, a state needs no
//! successor.

use std::collections::BTreeMap;

use super::Result;
use super::bdd::{Bdd, Direction};
use super::encoding::Encoding;
use super::graph::{Graph, Walk};
use crate::program::instance::{ActorId, MoveId};
use crate::program::ir::Fairness;

/// A justice or compassion requirement.
#[derive(Clone)]
pub(super) struct Requirement {
    /// Compassion is served only by `served` and `moves`. Justice is also served by any state that does not demand it.
    strong: bool,
    demand: Bdd,
    served: Bdd,
    moves: Vec<MoveId>,
    /// The actor whose step must be taken, if the requirement is about a step.
    owed_to: Option<ActorId>,
}

/// A walk whose last state is also the one at `start`.
pub(super) struct Lasso {
    pub(super) walk: Walk,
    pub(super) start: usize,
}

impl Requirement {
    /// The requirement to visit this set infinitely often.
    pub(super) fn justice(served: Bdd) -> Self {
        Self { strong: false, demand: Bdd::True, served, moves: Vec::new(), owed_to: None }
    }

    /// A requirement for each fair step of each actor, then one for each declared assumption.
    pub(super) fn all(encoding: &Encoding<'_>) -> Result<Vec<Self>> {
        let (instance, mut steps) = (encoding.instance, BTreeMap::new());
        for (id, each) in (0..).map(MoveId).zip(&instance.moves) {
            for part in each.parts.iter().filter(|part| instance.step_of(part).fairness != Fairness::None) {
                let strong = instance.step_of(part).fairness == Fairness::Strong;
                let unowed =
                    Self { strong, demand: Bdd::False, owed_to: Some(part.actor), ..Self::justice(Bdd::False) };
                let owed = steps.entry((part.actor, part.step)).or_insert(unowed);
                owed.demand = owed.demand.or(&encoding.effects[id.0].enabled)?;
                owed.moves.push(id);
            }
        }
        let mut all: Vec<_> = steps.into_values().collect();
        for assumed in &instance.assumed {
            let justice = Self::justice(encoding.holds(assumed.goal)?);
            all.push(match assumed.premise {
                Some(premise) => Self { strong: true, demand: encoding.holds(premise)?, ..justice },
                None => justice,
            });
        }
        Ok(all)
    }

    /// The states of a graph that serve it, or that can take a step within the graph which does.
    fn goal(&self, graph: &Graph<'_>) -> Result<Bdd> {
        let mut goal = graph.states.and(&self.served)?;
        if !self.strong {
            goal = goal.or(&graph.states.without(&self.demand)?)?;
        }
        self.moves.iter().try_fold(goal, |goal, id| {
            goal.or(&graph.step(&graph.encoding.effects[id.0].relation, &graph.states, Direction::Backward)?)
        })
    }

    /// Whether repeating a walk from `start` would break it.
    fn is_owed(&self, walk: &Walk, start: usize) -> bool {
        let mut demanded = walk.states[start..].iter().map(|state| self.demand.contains(state));
        (if self.strong { demanded.any(|here| here) } else { demanded.all(|here| here) })
            && !walk.states[start..].iter().any(|state| self.served.contains(state))
            && !walk.moves[start..].iter().any(|id| self.moves.contains(id))
    }
}

impl Graph<'_> {
    /// The same graph, cut down to its maximal F-set. That is empty exactly if no run within it is fair.
    pub(super) fn fair_core(&self, requirements: &[Requirement]) -> Result<Self> {
        let mut core = self.clone();
        let mut groups: Vec<_> = requirements.chunk_by(|a, b| a.owed_to == b.owed_to).collect();
        let mut search = false;
        loop {
            let before = core.states.clone();
            groups.iter().try_for_each(|group| core.prune_all(group, search))?;
            if search && core.states == before {
                return Ok(core);
            }
            // Searching is dear, so it waits until nothing else helps. What one process cannot do holds up its
            // neighbour on either side, so the rounds go both ways.
            search = core.states == before;
            groups.reverse();
        }
    }

    /// Prunes by the requirements of one process until they remove no more.
    fn prune_all(&mut self, requirements: &[Requirement], search: bool) -> Result<()> {
        let mut in_vain = 0;
        for requirement in requirements.iter().rev().cycle() {
            let unserved = self.unserved(requirement, search)?;
            self.states = self.states.without(&unserved)?;
            in_vain = if unserved.is_false() { in_vain + 1 } else { 0 };
            if in_vain == requirements.len() {
                break;
            }
        }
        Ok(())
    }

    /// States that demand a requirement and have no path to where it is served: all of them if `search`, and else
    /// those that one step shows.
    fn unserved(&self, requirement: &Requirement, search: bool) -> Result<Bdd> {
        let demanding = self.states.and(&requirement.demand)?;
        if demanding.is_false() {
            return Ok(demanding);
        }
        let goal = requirement.goal(self)?;
        let waiting = demanding.without(&goal)?;
        if waiting.is_false() || self.neighbours(&goal, Direction::Backward)?.without(&goal)?.is_false() {
            return Ok(waiting);
        }
        if !search {
            return Ok(Bdd::False);
        }
        waiting.without(&self.closure_until(goal, Direction::Backward, |set| Ok(waiting.without(set)?.is_false()))?)
    }

    /// Lengthens a walk that ends in this F-set to a fair lasso.
    ///
    /// It serves what is owed and goes back to the loop's start, until nothing is owed. Where there is no way, the walk
    /// has come down to a lower component, and the loop starts afresh; in a terminal one there always is.
    pub(super) fn close_loop(&self, mut walk: Walk, requirements: &[Requirement]) -> Result<Lasso> {
        let mut start = walk.moves.len();
        loop {
            let went_on = match requirements.iter().find(|requirement| requirement.is_owed(&walk, start)) {
                Some(owed) => self.serve(owed, &mut walk)?,
                None if walk.states[start] == *walk.last() => return Ok(Lasso { walk, start }),
                None => {
                    let head = self.encoding.vocabulary.only(&walk.states[start])?;
                    self.extend(&mut walk, &head)?
                }
            };
            if !went_on {
                start = walk.moves.len();
            }
        }
    }

    /// Goes to where a requirement is served, if there is a way, and takes its step there if it can.
    fn serve(&self, requirement: &Requirement, walk: &mut Walk) -> Result<bool> {
        if !self.extend(walk, &requirement.goal(self)?)? {
            return Ok(false);
        }
        let vocabulary = &self.encoding.vocabulary;
        let here = vocabulary.only(walk.last())?;
        for &id in &requirement.moves {
            let successors = self.step(&self.encoding.effects[id.0].relation, &here, Direction::Forward)?;
            if let Some(next) = vocabulary.pick(&successors) {
                walk.states.push(next);
                walk.moves.push(id);
                break;
            }
        }
        Ok(true)
    }
}
