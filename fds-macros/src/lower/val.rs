//! Values while they are being lowered: tuples, results and arrays of scalar expressions.
//!
//! A value is *lazy*: its expressions are evaluated where they are finally used, unless [`super::spills`] says
//! otherwise.

use super::{Lowerer, Lvalue, build, walk};

use crate::ir::{Access, Binder, Expr, SlotId, Stmt, Write};
use crate::limits;
use crate::tokens::TokenRange;

#[derive(Clone)]
pub(super) enum Val {
    Scalar(Expr),
    /// The parts of a tuple or result, as [`Lowerer::layout`] gives them.
    Parts(Vec<Val>),
    Array(Box<Array>),
    /// A position in [`crate::ir::Order::ALL`], and where it was written.
    Ordering(Expr, TokenRange),
}

/// An array as a function of its index.
#[derive(Clone)]
pub(super) struct Array {
    pub index: SlotId,
    pub length: Expr,
    pub element: Val,
}

impl Val {
    pub fn unit() -> Self {
        Self::Parts(Vec::new())
    }

    /// The value as a scalar. `()` counts as 0, as it does inside an option.
    pub fn scalar(self) -> Expr {
        if let Self::Scalar(expr) = self { expr } else { Expr::Const(0) }
    }

    pub fn part(&self, position: usize) -> Self {
        match self {
            Self::Parts(parts) if !parts.is_empty() => parts[position.min(parts.len() - 1)].clone(),
            _ => Self::unit(),
        }
    }

    pub fn scalars(&self) -> Vec<&Expr> {
        match self {
            Self::Scalar(expr) => vec![expr],
            Self::Parts(parts) => parts.iter().flat_map(Self::scalars).collect(),
            Self::Array(array) => array.element.scalars(),
            Self::Ordering(..) => Vec::new(),
        }
    }

    pub fn scalars_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Scalar(expr) => vec![expr],
            Self::Parts(parts) => parts.iter_mut().flat_map(Self::scalars_mut).collect(),
            Self::Array(array) => array.element.scalars_mut(),
            Self::Ordering(..) => Vec::new(),
        }
    }
}

impl Array {
    /// The element at an index, with no check that the index is in range.
    pub fn at(&self, index: &Expr) -> Val {
        let mut element = self.element.clone();
        for scalar in element.scalars_mut() {
            walk::replace(scalar, &mut |inner| (*inner == Expr::Slot(self.index)).then(|| index.clone()));
        }
        element
    }
}

impl Lowerer<'_> {
    /// Counts a value that is a copy, or was put together from copies, against the limits.
    pub(super) fn charged(&mut self, mut value: Val) -> Val {
        for scalar in value.scalars_mut() {
            let (size, depth) = walk::measure(scalar);
            if size > limits::EXPRESSION_SIZE || depth > limits::INLINED_NESTING {
                self.exceed_limit(
                    self.at,
                    "this expression is too large or too deep once functions and constants are inlined",
                );
            }
            if !self.spend(size) {
                *scalar = Expr::Const(0);
            }
        }
        value
    }

    /// Stores `value` in the variables and slots that `target` reads, all at once.
    pub(super) fn assign(&mut self, target: Val, value: Val) {
        let mut pairs = Vec::new();
        self.pair_up(target, value, &[], &mut pairs);
        let (mut writes, mut sets) = (Vec::new(), Vec::new());
        for (each, target, value) in pairs {
            self.written.extend(Lvalue::of(&target).map(Some));
            match target {
                Expr::Read(place, _) => writes.push(Write { each, place, value, access: Access::Bare }),
                Expr::Slot(slot) => sets.push((slot, value)),
                _ => {}
            }
        }
        // Slots are set last and one by one, so their values must not read what was written before them.
        let alone = writes.is_empty() && sets.len() == 1;
        for (slot, value) in &mut sets {
            if !alone && !self.is_immutable(value) {
                let copy = self.add_slot("value");
                self.slot_cells[copy.0] = self.slot_cells[slot.0].clone();
                self.emit(Stmt::Set(copy, std::mem::replace(value, Expr::Slot(copy))));
            }
        }
        if !writes.is_empty() {
            self.emit(Stmt::Assign(writes));
        }
        sets.into_iter().for_each(|(slot, value)| self.emit(Stmt::Set(slot, value)));
    }

    /// The scalars of two values of one type side by side, each pair with the binders that it ranges over.
    pub(super) fn pair_up(
        &mut self,
        one: Val,
        other: Val,
        each: &[Binder],
        pairs: &mut Vec<(Vec<Binder>, Expr, Expr)>,
    ) {
        match (one, other) {
            (Val::Scalar(one), Val::Scalar(other)) => pairs.push((each.to_vec(), one, other)),
            (Val::Parts(ones), Val::Parts(others)) => {
                ones.into_iter().zip(others).for_each(|(one, other)| self.pair_up(one, other, each, pairs));
            }
            (Val::Array(one), Val::Array(other)) => {
                let binder = self.add_binder("k", build::up_to(one.length.clone()));
                let index = Expr::Slot(binder.slot);
                let element = self.element_of_length(&other, &one.length, &index);
                self.pair_up(one.at(&index), element, &[each, &[binder]].concat(), pairs);
            }
            _ => {}
        }
    }

    /// An element of an array that must have this length.
    pub(super) fn element_of_length(&mut self, array: &Array, length: &Expr, index: &Expr) -> Val {
        let analysis = self.analysis(None);
        let excess =
            analysis.exact(&array.length).plus(-1, &analysis.exact(length)).and_then(|excess| excess.as_constant());
        match excess {
            Some(0) => array.at(index),
            Some(excess) => {
                let relation = if excess > 0 { "too many" } else { "too few" };
                self.reject(format!("this array has {} element(s) {relation}", excess.abs()));
                array.at(index)
            }
            None => guarded(array.at(index), &build::equal(array.length.clone(), length.clone())),
        }
    }
}

/// The value, or a fault unless the condition holds.
pub(super) fn guarded(mut value: Val, condition: &Expr) -> Val {
    for scalar in value.scalars_mut() {
        *scalar = build::select(condition.clone(), std::mem::replace(scalar, Expr::Index), build::fault());
    }
    value
}
