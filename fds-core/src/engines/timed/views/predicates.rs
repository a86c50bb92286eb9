//! What views can tell of a property: whether it always has a value, and how many members it takes to break it.

use super::family::{Family, constant};
use super::kinds::Kinds;
use crate::decide::Question;
use crate::program::analysis::bounds::is_total;
use crate::program::instance::Instance;
use crate::program::ir::{BinOp, Binder, Expr, ProcessId, Property, Quantifier, SourceId, Value};

/// Checks that no predicate on which a question depends can violate `assertions`, however large the family is.
pub(super) fn check_total(family: &Family<'_>, instance: &Instance, question: Question) -> Result<(), String> {
    let (program, Question::Declared(index)) = (family.program(), question) else { return Ok(()) };
    let check = |binders: &[Binder], predicate: &Expr, source: SourceId| {
        let mut cases = instance.predicates.iter().filter(|case| case.source == source);
        let is_total = !predicate.any(|expr| may_fail(family, expr)) || cases.all(|case| is_total(instance, case));
        let problem = Kinds::of_predicate(family, binders, predicate).or((!is_total).then_some("may fail"));
        problem.map_or(Ok(()), |problem| Err(family.outside(source, problem)))
    };
    let Property { binders, claim, source, .. } = &program.properties[index];
    claim.predicates().into_iter().try_for_each(|predicate| check(binders, predicate, *source))?;
    program.assumptions.iter().filter(|_| claim.is_liveness()).try_for_each(|each| {
        each.premise.iter().chain([&each.goal]).try_for_each(|predicate| check(&each.binders, predicate, each.source))
    })
}

/// Whether an operation itself may fail, given that the members of the family are named only by binders.
fn may_fail(family: &Family<'_>, expr: &Expr) -> bool {
    let may_be_absent =
        |owner: Option<ProcessId>, member: &Option<_>| member.is_some() && owner != Some(family.process);
    match expr {
        Expr::Read(place, _) => {
            !place.indices.is_empty() || may_be_absent(family.program().vars[place.var.0].owner, &place.member)
        }
        Expr::At { process, member, .. } => may_be_absent(Some(*process), member),
        Expr::Clock(_, task, member) => may_be_absent(family.program().tasks[task.0].owner, member),
        Expr::Binary(BinOp::Mul | BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr, ..)
        | Expr::Unwrap(..)
        | Expr::Wrap(..)
        | Expr::Call(..) => constant(family.model, expr).is_none(),
        _ => false,
    }
}

/// Checks that wherever an invariant is false, it is false in some view of this many members.
pub(super) fn check_witnesses(family: &Family<'_>, invariant: &Property, members: usize) -> Result<(), String> {
    let bound = invariant.binders.iter().filter(|binder| family.has_indices(&binder.range)).count();
    match witnesses(family, invariant.claim.predicates()[0], false) {
        Some(count) if count.saturating_add(bound as Value) <= members as Value => Ok(()),
        _ => Err(family.outside(invariant.source, &format!("may take more than {members} processes to break"))),
    }
}

/// A number such that, wherever a condition has this value, it keeps it in every view with some so many members.
/// Returns `None` where the value may rest on all the members, as the truth of a `forall` over an `exists` does.
fn witnesses(family: &Family<'_>, condition: &Expr, value: bool) -> Option<Value> {
    let ranges_over_members = |expr: &Expr| matches!(expr, Expr::Quantified(_, b, _) if family.has_indices(&b.range));
    if !condition.any(ranges_over_members) {
        return Some(0);
    }
    // At least so many members give the body this value; or, with no number, none is needed to keep it.
    let members = |body, value, least: Option<Value>| match (witnesses(family, body, value)?, least) {
        (each, Some(least)) => Some(each.saturating_add(1).saturating_mul(least.max(0))),
        (each, None) => (each == 0).then_some(0),
    };
    match condition {
        Expr::Not(operand) => witnesses(family, operand, !value),
        Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) => {
            let (left, right) = (witnesses(family, left, value)?, witnesses(family, right, value)?);
            Some(if (*op == BinOp::And) == value { left.saturating_add(right) } else { left.max(right) })
        }
        Expr::Quantified(quantifier @ (Quantifier::Forall | Quantifier::Exists), _, body)
            if ranges_over_members(condition) =>
        {
            members(body, value, ((*quantifier == Quantifier::Exists) == value).then_some(1))
        }
        Expr::Binary(op, left, right) => {
            let is_mirrored = !ranges_over_members(left);
            let (count, limit) = if is_mirrored { (right, left) } else { (left, right) };
            let Expr::Quantified(Quantifier::Count, _, body) = &**count else { return None };
            let limit = constant(family.model, limit).filter(|_| ranges_over_members(count))?;
            // The comparison has the value `is_large` exactly if the count is at least `least`.
            let (is_large, least) = match (op, is_mirrored) {
                (BinOp::Ge, false) | (BinOp::Le, true) => (true, limit),
                (BinOp::Gt, false) | (BinOp::Lt, true) => (true, limit.saturating_add(1)),
                (BinOp::Lt, false) | (BinOp::Gt, true) => (false, limit),
                (BinOp::Le, false) | (BinOp::Ge, true) => (false, limit.saturating_add(1)),
                (BinOp::Eq | BinOp::Ne, _) if limit == 0 => (*op == BinOp::Ne, 1),
                _ => return None,
            };
            members(body, is_large == value, (is_large == value).then_some(least))
        }
        _ => None,
    }
}
