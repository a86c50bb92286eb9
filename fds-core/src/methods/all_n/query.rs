//! Conditions on abstract states, and the instances of a declaration's binders.

use super::halt::Obstacle;
use super::shape::Shape;
use crate::program::ir::{BinOp, Binder, Expr, Quantifier, SlotId, SourceId, Value};

/// The most instances of one declaration over binders of fixed range.
const MAX_INSTANCES: usize = 256;

/// Whether a condition can have the wanted value in some concrete state that an abstract one stands for.
#[derive(Clone, Debug)]
pub(super) struct Query {
    pub(super) expr: Expr,
    pub(super) wanted: bool,
    pub(super) values: Vec<(SlotId, Value)>,
    /// The slots that hold the indices of the tracked processes, in their order.
    pub(super) tracked: Vec<SlotId>,
    pub(super) source: SourceId,
}

impl Query {
    /// Whether a condition without free binders can be false.
    pub(super) fn can_fail(expr: Expr, source: SourceId) -> Self {
        Self { expr, wanted: false, values: Vec::new(), tracked: Vec::new(), source }
    }
}

/// A declaration's binders: the values of those with a fixed range, and those that range over processes.
#[derive(Clone, Debug)]
pub(super) struct Instances {
    pub(super) values: Vec<Vec<(SlotId, Value)>>,
    pub(super) sized: Vec<Binder>,
}

impl Instances {
    pub(super) fn new(shape: &Shape, binders: &[Binder], source: SourceId) -> Result<Self, Obstacle> {
        let (mut values, mut sized) = (vec![Vec::new()], Vec::new());
        for binder in binders {
            let Some(range) = shape.fixed(&binder.range) else {
                sized.push(binder.clone());
                continue;
            };
            if (range.end - range.start) * values.len() as Value > MAX_INSTANCES as Value {
                return Err(Obstacle::outside(shape.program(), source, "has too many instances"));
            }
            let longer = |earlier: &Vec<_>, value| [earlier.as_slice(), &[(binder.slot, value)]].concat();
            values = values.iter().flat_map(|each| range.clone().map(move |value| longer(each, value))).collect();
        }
        Ok(Self { values, sized })
    }

    /// Whether the processes in the sized binders' slots are within those binders' ranges.
    pub(super) fn applies(&self) -> Expr {
        let inside = |Binder { slot, range }: &Binder| {
            let above = Expr::binary(BinOp::Le, range.start.clone(), Expr::Slot(*slot));
            and(above, Expr::binary(BinOp::Lt, Expr::Slot(*slot), range.end.clone()))
        };
        self.sized.iter().map(inside).fold(Expr::TRUE, and)
    }

    /// Whether every value of the sized binders is the index of a process.
    pub(super) fn are_processes(&self, shape: &Shape) -> Expr {
        self.sized.iter().rev().fold(Expr::TRUE, |inner, binder| {
            let sort = shape.sorts[shape.sort_of(binder.slot)];
            let end = Expr::binary(BinOp::Add, Expr::Param(0), Expr::Const(sort.offset));
            let above = Expr::binary(BinOp::Le, Expr::Const(sort.start), binder.range.start.clone());
            let below = Expr::binary(BinOp::Le, binder.range.end.clone(), end);
            and(and(above, below), for_all(std::slice::from_ref(binder), inner))
        })
    }
}

pub(super) fn and(left: Expr, right: Expr) -> Expr {
    if left == Expr::TRUE { right } else { Expr::binary(BinOp::And, left, right) }
}

pub(super) fn implies(premise: Expr, conclusion: Expr) -> Expr {
    if premise == Expr::TRUE { conclusion } else { Expr::binary(BinOp::Or, Expr::Not(premise.into()), conclusion) }
}

/// That the body holds for every value of the binders.
pub(super) fn for_all(binders: &[Binder], body: Expr) -> Expr {
    binders.iter().rev().fold(body, |body, each| Expr::Quantified(Quantifier::Forall, each.clone().into(), body.into()))
}

/// A condition that is always true, and faults where one of these does for some value of the binders.
pub(super) fn evaluating<'a>(binders: &[Binder], predicates: impl IntoIterator<Item = &'a Expr>) -> Expr {
    let evaluated = |predicate: &Expr| Expr::binary(BinOp::Or, predicate.clone(), Expr::TRUE);
    for_all(binders, predicates.into_iter().map(evaluated).fold(Expr::TRUE, and))
}
