//! A specification made deterministic, as far as it is asked about.
//!
//! States and sets of states are numbered as they are met, and every set is closed under hidden steps. Once a limit has
//! been passed, only what is already known is answered: so asking again never gives another answer, only perhaps none.

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard};

use rustc_hash::{FxHashMap, FxHashSet};

use super::alphabet::{Alphabet, Letter};
use crate::check::concrete::Concrete;
use crate::program::instance::{Instance, MoveId};
use crate::program::interp::Stepper;
use crate::search::space::{Batch, Event, Space};
use crate::search::{Budget, Lease, StopReason};
use crate::util::intern::Interner;

/// Numbers a state of the specification.
pub(super) type StateId = u32;

/// The number of a set of the specification's states.
pub(super) type SetId = u32;

/// The set of a specification that could not follow.
pub(super) const EMPTY: SetId = 0;

/// The most states that are expanded together.
const BATCH: usize = 256;

pub(super) struct Specification<'a> {
    pub(super) instance: &'a Instance,
    pub(super) alphabet: &'a Alphabet,
    pub(super) space: Concrete<'a>,
    pub(super) budget: &'a Budget,
    known: Mutex<Known>,
}

/// The steps from one state.
#[derive(Clone, Default)]
struct Row {
    steps: Vec<(Option<Letter>, StateId)>,
    failing: Option<MoveId>,
}

struct Known {
    states: Interner<u64>,
    /// The edges of each state that has been expanded.
    rows: Vec<Option<Row>>,
    steps: usize,
    sets: Interner<StateId>,
    /// For each set, a member with a step that violates `assertions`, if it has one.
    faults: Vec<Option<(StateId, MoveId)>>,
    after: FxHashMap<(SetId, Letter), SetId>,
    closures: FxHashMap<StateId, SetId>,
    cut: Option<StopReason>,
    lease: Lease,
}

impl<'a> Specification<'a> {
    pub(super) fn new(instance: &'a Instance, alphabet: &'a Alphabet, budget: &'a Budget) -> Result<Self, StopReason> {
        let (states, rows, steps, mut sets, after, closures, cut): (_, _, _, Interner<_>, _, _, _) = Default::default();
        sets.intern(&[]);
        let known =
            Known { states, rows, steps, sets, faults: vec![None], after, closures, cut, lease: budget.lease(0)? };
        Ok(Self { instance, alphabet, space: Concrete::new(instance), budget, known: Mutex::new(known) })
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().expect("no thread panicked")
    }

    /// The limit that was passed, if any.
    pub(super) fn cut(&self) -> Option<StopReason> {
        self.known().cut
    }

    /// Numbers a packed state, the next number if it is new.
    pub(super) fn number(&self, words: &[u64]) -> Result<StateId, StopReason> {
        let mut known = self.known();
        let state = known.states.intern(words);
        known.account(self.budget).map(|()| state)
    }

    pub(super) fn words(&self, state: StateId) -> Vec<u64> {
        self.known().states.get(state).to_vec()
    }

    pub(super) fn members(&self, set: SetId) -> Vec<StateId> {
        self.known().sets.get(set).to_vec()
    }

    pub(super) fn initial_states(&self) -> Result<Vec<StateId>, StopReason> {
        let (mut states, mut status) = (Vec::new(), Ok(()));
        self.space.initial(&mut |words| {
            status = self.number(words).map(|state| states.push(state));
            if status.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        status.map(|()| states)
    }

    /// The states in which the specification can be before its first visible action.
    pub(super) fn start(&self) -> Result<SetId, StopReason> {
        let states = self.initial_states()?;
        self.close(&mut self.known(), states)
    }

    /// The states that the specification can reach from one state by hidden steps.
    pub(super) fn closure(&self, state: StateId) -> Result<SetId, StopReason> {
        let known = &mut *self.known();
        if let Some(&set) = known.closures.get(&state) {
            return Ok(set);
        }
        self.close(known, vec![state]).inspect(|&set| known.closures.extend([(state, set)]))
    }

    /// The states in which the specification can be after one more visible action.
    pub(super) fn after(&self, set: SetId, letter: Letter) -> Result<SetId, StopReason> {
        let known = &mut *self.known();
        if let Some(&after) = known.after.get(&(set, letter)) {
            return Ok(after);
        }
        known.cut.map_or(Ok(()), Err)?;
        let targets = known.targets(known.sets.get(set), Some(letter)).collect();
        self.close(known, targets).inspect(|&after| known.after.extend([((set, letter), after)]))
    }

    pub(super) fn is_faulty(&self, set: SetId) -> bool {
        self.known().faults[set as usize].is_some()
    }

    /// Why nothing can be concluded from a faulty set.
    pub(super) fn fault_in(&self, set: SetId) -> String {
        let (state, id) = self.known().faults[set as usize].expect("the set is faulty");
        fault(self.instance, &self.words(state), id)
    }

    fn close(&self, known: &mut Known, mut fresh: Vec<StateId>) -> Result<SetId, StopReason> {
        let mut members = FxHashSet::default();
        loop {
            known.account(self.budget)?;
            fresh.retain(|&state| members.insert(state));
            if fresh.is_empty() {
                break;
            }
            fresh.chunks(BATCH).try_for_each(|states| self.expand(known, states))?;
            fresh = known.targets(&fresh, None).collect();
        }
        let mut members = Vec::from_iter(members);
        members.sort_unstable();
        let set = known.sets.intern(&members);
        if set as usize == known.faults.len() {
            known.faults.push(members.iter().find_map(|&state| Some((state, known.row(state).failing?))));
        }
        Ok(set)
    }

    /// Fills in the rows of these states.
    fn expand(&self, known: &mut Known, states: &[StateId]) -> Result<(), StopReason> {
        known.rows.resize(known.states.len(), None);
        let states: Vec<_> = states.iter().copied().filter(|&state| known.rows[state as usize].is_none()).collect();
        if states.is_empty() {
            return Ok(());
        }
        let words: Vec<_> = states.iter().flat_map(|&state| known.states.get(state)).copied().collect();
        let (mut batch, mut rows) = (Batch::within(self.budget), vec![Row::default(); states.len()]);
        self.space.expand(&words, &mut batch);
        known.cut = known.cut.or(batch.cut());
        known.account(self.budget)?;
        for (source, label, target) in batch.edges(self.space.words()) {
            rows[source].steps.push((self.alphabet.of_spec(MoveId(label.0 as usize)), known.states.intern(target)));
        }
        for &(source, event) in &batch.events {
            if let Event::Fault(label) = event {
                rows[source as usize].failing = Some(MoveId(label.0 as usize));
            }
        }
        known.steps += batch.labels.len();
        states.into_iter().zip(rows).for_each(|(state, row)| known.rows[state as usize] = Some(row));
        known.account(self.budget)
    }
}

impl Known {
    fn row(&self, state: StateId) -> &Row {
        self.rows[state as usize].as_ref().expect("the members of a set have been expanded")
    }

    /// Where the steps with this letter, or else the hidden ones, lead from these states.
    fn targets(&self, states: &[StateId], letter: Option<Letter>) -> impl Iterator<Item = StateId> {
        let steps = states.iter().flat_map(|&state| &self.row(state).steps);
        steps.filter(move |step| step.0 == letter).map(|step| step.1)
    }

    fn account(&mut self, budget: &Budget) -> Result<(), StopReason> {
        let tables = self.after.capacity() + self.closures.capacity() + self.faults.capacity();
        let bytes = self.states.heap_bytes() + self.sets.heap_bytes() + self.rows.capacity() * size_of::<Row>();
        // The tables grow by doubling, so pay for that in advance.
        let bytes = 2 * (bytes + 24 * tables) + 16 * self.steps;
        self.cut = self.cut.or_else(|| budget.tick().and_then(|()| self.lease.resize(bytes)).err());
        self.cut.map_or(Ok(()), Err)
    }
}

/// The reason for `Unknown` where a move of the specification fails in this state.
pub(super) fn fault(spec: &Instance, words: &[u64], id: MoveId) -> String {
    let message = Stepper::at(spec, &spec.layout.unpack(words)).results(id).into_iter().find_map(Result::err);
    let (title, step) = (spec.model.title(), spec.program().cite(spec.step_of(spec.lead(id)).source));
    format!("the specification `{title}` violates its own `assertions` at {step}: {}", message.unwrap_or_default())
}
