//! An instance as a symbolic transition system, with its relation in parts.

use std::cell::{OnceCell, RefCell};

use rustc_hash::FxHashMap;

use super::Result;
use super::bdd::{Bdd, State};
use super::encode::{Denotation, Effect, Vocabulary};
use super::relation::{Relation, clusters};
use crate::program::instance::{Instance, MoveId};
use crate::search::Budget;
use crate::search::space::PredicateId;

/// The most nodes of a relation that unites several moves.
const CLUSTER_NODES: usize = 4000;

/// The initial states and the moves of an instance.
pub(super) struct Encoding<'a> {
    pub(super) instance: &'a Instance,
    pub(super) vocabulary: Vocabulary<'a>,
    pub(super) initial: Bdd,
    /// The effect of each move.
    pub(super) effects: Vec<Effect>,
    /// All the moves, in clusters of one actor's each, from the top of the order down.
    pub(super) by_actor: Vec<Relation>,
    coarse: OnceCell<Vec<Relation>>,
    denotations: RefCell<FxHashMap<PredicateId, Result<Denotation>>>,
}

impl<'a> Encoding<'a> {
    pub(super) fn new(instance: &'a Instance, monitor_bits: usize, budget: &'a Budget) -> Result<Self> {
        let vocabulary = Vocabulary::new(instance, monitor_bits, budget)?;
        let moves = (0..instance.moves.len()).map(MoveId);
        let effects = moves.clone().map(|id| vocabulary.effect(id)).collect::<Result<Vec<_>>>()?;
        let mut own = vec![Vec::new(); instance.actors.len()];
        for (id, effect) in moves.zip(&effects).filter(|(_, effect)| !effect.active.is_false()) {
            own[instance.lead(id).actor.0].push(effect.relation.clone());
        }
        let mut actors: Vec<_> = instance.actors.iter().zip(own).collect();
        actors.sort_by_key(|(actor, _)| vocabulary.bits_of(actor.control).first().copied());
        let mut by_actor = Vec::new();
        for (_, relations) in actors {
            by_actor.extend(clusters(&relations, CLUSTER_NODES, &vocabulary.store)?);
        }
        let initial = vocabulary.initial()?;
        Ok(Self {
            instance,
            vocabulary,
            initial,
            effects,
            by_actor,
            coarse: OnceCell::new(),
            denotations: RefCell::default(),
        })
    }

    /// All the moves in as few clusters as stay small, for taking exactly one step.
    pub(super) fn coarse(&self) -> Result<&[Relation]> {
        cached(&self.coarse, || clusters(&self.by_actor, CLUSTER_NODES, &self.vocabulary.store)).map(Vec::as_slice)
    }

    pub(super) fn denotation(&self, id: PredicateId) -> Result<Denotation> {
        self.denotations.borrow_mut().entry(id).or_insert_with(|| self.vocabulary.denotation(id)).clone()
    }

    pub(super) fn holds(&self, id: PredicateId) -> Result<Bdd> {
        Ok(self.denotation(id)?.holds)
    }

    /// The first move that leads from the cells of one state to those of its successor.
    pub(super) fn move_between(&self, from: &State, to: &State) -> MoveId {
        let changed: Vec<_> = self.vocabulary.cell_bits.clone().filter(|&bit| from[bit] != to[bit]).collect();
        let position = self.effects.iter().position(|effect| effect.relation.relates(from, to, &changed));
        MoveId(position.expect("a cluster is a union of moves"))
    }
}

/// The content of a cell, which is made on first use.
pub(super) fn cached<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
