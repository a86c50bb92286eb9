//! Turns moves and predicates into diagrams, by running the lowered form on all states at once.
//!
//! This is a second reading of the language. It shares with the interpreter only the numbering of cells and moves, and
//! the call into the user's Rust. Where a step may go several ways, free *choice bits* say which. Start reading at
//! `Vocabulary::effect`, which runs a move through `exec` and `eval`.

mod arithmetic;
mod eval;
mod exec;
mod frame;
mod races;
mod vocabulary;
mod word;

pub(super) use vocabulary::Vocabulary;
pub(super) use word::Word;

use super::Result;
use super::bdd::{Bdd, Direction};
use super::relation::Relation;
use crate::program::instance::{CellId, Instance, MoveId};
use crate::program::ir::{Access, LocationId, Process, SlotId, Value};
use crate::search::space::PredicateId;
use frame::Frame;
use vocabulary::conjoin;

/// The effect of a move, as diagrams.
pub(super) struct Effect {
    pub(super) relation: Relation,
    /// The states in which some path through it is a fault.
    pub(super) faults: Bdd,
    /// The states in which some path through it is not blocked.
    pub(super) enabled: Bdd,
    /// The states in which it faults or changes something.
    pub(super) active: Bdd,
}

/// The states in which a predicate holds, and those in which it faults.
#[derive(Clone)]
pub(super) struct Denotation {
    pub(super) holds: Bdd,
    /// The states in which it has no value. It does not hold there.
    pub(super) faults: Bdd,
}

/// One access to a cell.
struct CellAccess {
    cell: CellId,
    writes: bool,
    access: Access,
    /// The states and choices with which it happens.
    when: Bdd,
}

/// Runs expressions and steps.
struct Executor<'a> {
    instance: &'a Instance,
    vocabulary: &'a Vocabulary<'a>,
    /// The value of `Expr::Index`.
    index: Value,
    frame: Frame,
    /// The states and choices that have met a fault.
    faults: Bdd,
    /// The most choice bits that any path has used, blocked ones included.
    choices_used: usize,
    /// The accesses so far, in order, if they are wanted.
    accesses: Option<Vec<CellAccess>>,
    /// The states and choices that name no option where there is one. They are no path, not even a blocked one. Kept
    /// only along with `accesses`.
    invalid_choices: Bdd,
}

impl<'a> Executor<'a> {
    fn new(vocabulary: &'a Vocabulary<'a>) -> Self {
        let frame = Frame::new(Bdd::True);
        Self {
            instance: vocabulary.instance,
            vocabulary,
            index: 0,
            frame,
            faults: Bdd::False,
            choices_used: 0,
            accesses: None,
            invalid_choices: Bdd::False,
        }
    }

    fn enter(&mut self, index: Value, bindings: &[(SlotId, Value)]) {
        self.index = index;
        self.frame.slots.extend(bindings.iter().map(|&(slot, value)| (slot, value.into())));
    }

    fn fail_where(&mut self, condition: &Bdd) -> Result<()> {
        self.faults.or(&self.frame.when.and(condition)?).map(|faults| self.faults = faults)
    }

    /// The step's transition relation, and the states in which it changes something.
    fn relation(&self) -> Result<(Relation, Bdd)> {
        let (vocabulary, store) = (self.vocabulary, &self.vocabulary.store);
        let mut new = Vec::new();
        for (&cell, value) in &self.frame.cells {
            new.extend(vocabulary.encode(cell, value)?);
        }
        new.sort_by_key(|(bit, _)| *bit);
        let (mut pairs, mut changes, mut written) = (self.frame.when.clone(), Bdd::False, Vec::new());
        for (bit, value) in new.into_iter().rev() {
            let flips = self.frame.when.and(&store.now(bit)?.xor(&value)?)?;
            if !flips.is_false() {
                pairs = pairs.and(&store.next(bit)?.iff(&value)?)?;
                changes = changes.or(&flips)?;
                written.push(bit);
            }
        }
        let relation = Relation::new(store, vocabulary.for_some_choice(&pairs)?, written)?;
        Ok((relation, vocabulary.for_some_choice(&changes)?))
    }
}

impl Vocabulary<'_> {
    pub(super) fn effect(&self, id: MoveId) -> Result<Effect> {
        let mut executor = Executor::new(self);
        executor.take(id)?;
        let (relation, changes) = executor.relation()?;
        let faults = self.for_some_choice(&executor.faults)?;
        let enabled = self.for_some_choice(&executor.frame.when)?.or(&faults)?;
        Ok(Effect { relation, enabled, active: changes.or(&faults)?, faults })
    }

    pub(super) fn denotation(&self, id: PredicateId) -> Result<Denotation> {
        let (predicate, mut executor) = (&self.instance.predicates[id.0], Executor::new(self));
        executor.enter(0, &predicate.bindings);
        let holds = executor.holds(&predicate.expr).map_err(|abort| abort.at(self.instance, predicate.source))?;
        Ok(Denotation { holds: holds.without(&executor.faults)?, faults: executor.faults })
    }

    pub(super) fn initial(&self) -> Result<Bdd> {
        let instance = self.instance;
        let fixed = (0..).map(CellId).zip(instance.start.iter().copied());
        let fixed: Vec<_> = fixed.filter(|(cell, _)| instance.open.binary_search(cell).is_err()).collect();
        let mut states = self.having(fixed.iter().copied())?.and(&self.typed)?;
        for actor in instance.actor_ids() {
            let process = &instance.program().processes[instance.actors[actor.0].process.0];
            let mut executor = Executor::new(self);
            let own = fixed.iter().filter(|(cell, _)| instance.layout.cells[cell.0].owner == Some(actor));
            executor.frame.cells.extend(own.map(|&(cell, value)| (cell, value.into())));
            executor.run(actor, &[], &process.start).map_err(|abort| abort.at(instance, process.source))?;
            states = executor.relation()?.0.image(&states, Direction::Forward)?;
        }
        Ok(states)
    }

    /// The states in which every process is at one of the locations that `locations` gives for it.
    pub(super) fn all_at(&self, locations: fn(&Process) -> Vec<LocationId>) -> Result<Bdd> {
        let (executor, mut each) = (Executor::new(self), Vec::new());
        for actor in &self.instance.actors {
            let at = locations(&self.instance.program().processes[actor.process.0]);
            each.push((self.bits_of(actor.control).last().copied(), executor.is_at(actor.control, &at)?));
        }
        conjoin(each)
    }

    fn for_some_choice(&self, function: &Bdd) -> Result<Bdd> {
        function.exists(&self.choices)
    }
}
