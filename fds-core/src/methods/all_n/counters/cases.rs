//! Runs a step or a test on a merged state, which is split into cases only as far as the answer depends on it.

use super::Counters;
use super::state::{Count, Population, State};
use super::step_state::StepState;
use crate::methods::all_n::halt::{Halt, Obstacle, Request};
use crate::methods::all_n::machine::{Machine, Outcomes, TOO_MANY_CASES};
use crate::methods::all_n::query::Query;
use crate::methods::all_n::sum::Atom;

/// The most cases of one state, for one step or one test.
const MAX_CASES: usize = 1 << 12;

/// The cases still to be tried. With those that were tried to the end, they stand for what the state stands for.
pub(super) struct Cases {
    open: Vec<Population>,
    splits: usize,
}

impl Cases {
    pub(super) fn new(whole: Population) -> Self {
        Self { open: vec![whole], splits: 0 }
    }

    pub(super) fn pop(&mut self) -> Option<Population> {
        self.open.pop()
    }

    pub(super) fn is_whole(&self) -> bool {
        self.splits == 0
    }

    /// Replaces a case by two: the class at this position has the fewest members that it may, or more than that.
    pub(super) fn split(&mut self, mut fewest: Population, at: usize) -> Result<(), Halt> {
        debug_assert!(fewest[at].1.or_more);
        let mut more = fewest.clone();
        more[at].1.least += 1;
        fewest[at].1.or_more = false;
        fewest.retain(|(_, count)| *count != Count::NONE);
        self.open.extend([fewest, more]);
        self.splits += 1;
        if self.splits < MAX_CASES { Ok(()) } else { Err(Halt::Outside(TOO_MANY_CASES)) }
    }
}

impl Counters<'_> {
    /// The cases of a state in which a query, if there is one, may be true.
    pub(super) fn cases_where(&mut self, state: State, query: Option<&Query>) -> Result<Vec<State>, Obstacle> {
        let Some(query) = query else { return Ok(vec![state]) };
        let mut found = Vec::new();
        let tested = self.test_cases(&state, query, |classes, outcomes| {
            let may_be = outcomes.can_fault || if query.wanted { outcomes.can_hold } else { outcomes.can_fail };
            found.extend(may_be.then_some(State { globals: state.globals, classes }));
        });
        let obstacle =
            |halt: Halt| halt.obstacle(self.shape.program(), query.source).expect("nothing else ends a test");
        tested.map(|()| found).map_err(obstacle)
    }

    /// Tells `note` what a query comes to in each case of a state.
    pub(super) fn test_cases(
        &mut self,
        state: &State,
        query: &Query,
        mut note: impl FnMut(Population, Outcomes),
    ) -> Result<(), Halt> {
        let mut machine = Machine::new(self.shape, StepState::new(self.shape, &self.layout, self.refinements));
        let mut cases = Cases::new(state.classes.clone());
        while let Some(case) = cases.pop() {
            machine.world.enter(&self.globals[state.globals as usize], &case);
            if machine.world.size.is_empty() {
                continue;
            }
            query.values.iter().for_each(|&(slot, value)| machine.slots[slot.0] = value.into());
            for (at, slot) in query.tracked.iter().enumerate() {
                let group = machine.world.marked_group(1 << at).expect("a tracked process is always there");
                machine.slots[slot.0] = Atom::Member(group as u32).into();
            }
            match machine.test(&query.expr) {
                Err(Halt::Request(Request::Cases(at))) => cases.split(case, at)?,
                outcomes => note(case, outcomes?),
            }
        }
        Ok(())
    }
}
