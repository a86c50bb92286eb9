//! Binary decision diagrams that keep to a check's limits. Only this module names `oxidd`.
//!
//! Diagrams are over numbered *bits*. Bit `b` has two neighbouring variables: level `2b` for its value now, and level
//! `2b + 1` for its value after a step. The constants belong to no store, so constant folding costs nothing.
//! Start reading at [`Bdd`]; `store` has the limits, and `image` the one operation that `oxidd` lacks.

mod image;
mod inspect;
mod nodes;
#[cfg(target_os = "linux")]
mod stack;
mod store;

use std::rc::Rc;

use oxidd::bdd::BDDFunction;
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, BooleanFunctionQuant};

pub(super) use image::Direction;
pub(super) use store::Store;

use super::Result;
use store::Root;

/// One state of the system and the monitor: the value of every bit.
pub(super) type State = Vec<bool>;

/// A Boolean function: a set of states, a relation, or one bit of a value. Equal functions compare equal.
#[derive(Clone)]
pub(super) enum Bdd {
    False,
    True,
    /// A function that is not constant.
    Node(Rc<Root>),
}

impl From<bool> for Bdd {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl PartialEq for Bdd {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::False, Self::False) | (Self::True, Self::True) => true,
            (Self::Node(left), Self::Node(right)) => *left.function() == *right.function(),
            _ => false,
        }
    }
}

impl Bdd {
    pub(super) fn is_false(&self) -> bool {
        matches!(self, Self::False)
    }

    pub(super) fn is_true(&self) -> bool {
        matches!(self, Self::True)
    }

    pub(super) fn is_constant(&self) -> bool {
        !matches!(self, Self::Node(_))
    }

    pub(super) fn not(&self) -> Result<Self> {
        match self {
            Self::Node(root) => root.store.compute(|| root.function().not()),
            constant => Ok(constant.is_false().into()),
        }
    }

    pub(super) fn and(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Node(left), Self::Node(right)) => apply(left, right, BDDFunction::and),
            (Self::True, rest) | (rest, Self::True) => Ok(rest.clone()),
            _ => Ok(Self::False),
        }
    }

    pub(super) fn or(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Node(left), Self::Node(right)) => apply(left, right, BDDFunction::or),
            (Self::False, rest) | (rest, Self::False) => Ok(rest.clone()),
            _ => Ok(Self::True),
        }
    }

    pub(super) fn xor(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Node(left), Self::Node(right)) => apply(left, right, BDDFunction::xor),
            (Self::False, rest) | (rest, Self::False) => Ok(rest.clone()),
            (Self::True, rest) | (rest, Self::True) => rest.not(),
        }
    }

    /// The function that is true where the two agree.
    pub(super) fn iff(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Node(left), Self::Node(right)) => apply(left, right, BDDFunction::equiv),
            (Self::True, rest) | (rest, Self::True) => Ok(rest.clone()),
            (Self::False, rest) | (rest, Self::False) => rest.not(),
        }
    }

    /// `self && !other`.
    pub(super) fn without(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Node(left), Self::Node(right)) => apply(right, left, BDDFunction::imp_strict),
            (_, Self::False) => Ok(self.clone()),
            (Self::True, _) => other.not(),
            _ => Ok(Self::False),
        }
    }

    /// `self && other == value`.
    pub(super) fn and_is(&self, other: &Self, value: bool) -> Result<Self> {
        if value { self.and(other) } else { self.without(other) }
    }

    /// `if self { then } else { otherwise }`.
    pub(super) fn select(&self, then: &Self, otherwise: &Self) -> Result<Self> {
        match self {
            Self::Node(_) if then == otherwise => Ok(then.clone()),
            Self::Node(root) => root
                .store
                .compute(|| root.function().ite(&then.function(&root.store), &otherwise.function(&root.store))),
            Self::True => Ok(then.clone()),
            Self::False => Ok(otherwise.clone()),
        }
    }

    /// Existential quantification over the variables of `cube`, which is a conjunction of variables.
    pub(super) fn exists(&self, cube: &Self) -> Result<Self> {
        match (self, cube) {
            (Self::Node(left), Self::Node(right)) => apply(left, right, BDDFunction::exists),
            _ => Ok(self.clone()),
        }
    }

    pub(super) fn meets(&self, other: &Self) -> Result<bool> {
        Ok(!self.and(other)?.is_false())
    }

    /// The disjunction of all.
    pub(super) fn any<'a>(all: impl IntoIterator<Item = &'a Self>) -> Result<Self> {
        all.into_iter().try_fold(Self::False, |union, each| union.or(each))
    }

    /// The function in `oxidd`'s terms. It is valid only until the store next grows.
    fn function(&self, store: &Store) -> BDDFunction {
        match self {
            Self::Node(root) => root.function().clone(),
            constant => store.constant(constant.is_true()),
        }
    }
}

fn apply(left: &Root, right: &Root, op: fn(&BDDFunction, &BDDFunction) -> AllocResult<BDDFunction>) -> Result<Bdd> {
    left.store.compute(|| op(&left.function(), &right.function()))
}
