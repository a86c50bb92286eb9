//! Turns lowered expressions into terms. Quantifiers are unrolled, and subscripts and externs become tables.

use std::collections::BTreeMap;

use super::term::Term;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{
    Argument, BinOp, Binder, Expr, ExternId, Place, ProcessId, Quantifier, SlotId, Value, nothing,
};
use crate::program::model::call_extern;

/// The most entries in one table or unrolled quantifier.
const MAX_CASES: Value = 1024;

/// The longest expression, in bytes, that is worth handing to SPIN.
const LONGEST_TERM: usize = 1 << 16;

/// What a construct has that Promela cannot hold.
pub(super) type Unsupported = &'static str;

const TOO_LARGE: Unsupported = "unrolls into too large a table";

/// Evaluates expressions to terms, part of the way through a step.
#[derive(Clone)]
pub(super) struct Translator<'a> {
    pub(super) instance: &'a Instance,
    /// The Promela name of each cell.
    pub(super) names: &'a [String],
    /// The cells written so far in this step.
    pub(super) written: BTreeMap<CellId, Term>,
    pub(super) slots: BTreeMap<SlotId, Term>,
    pub(super) index: Value,
    /// When the expression being translated is evaluated at all.
    evaluated: Term,
    /// When something evaluated so far fails.
    pub(super) fault: Term,
}

impl<'a> Translator<'a> {
    pub(super) fn new(instance: &'a Instance, names: &'a [String]) -> Self {
        let (evaluated, fault) = (Term::constant(1), Term::constant(0));
        Self { instance, names, written: BTreeMap::new(), slots: BTreeMap::new(), index: 0, evaluated, fault }
    }

    pub(super) fn enter(&mut self, index: Value, bindings: &[(SlotId, Value)]) {
        self.index = index;
        self.slots.extend(bindings.iter().map(|&(slot, value)| (slot, Term::constant(value))));
    }

    /// A cell's value before the step.
    pub(super) fn old(&self, cell: CellId) -> Term {
        Term::variable(&self.names[cell.0], self.instance.layout.cells[cell.0].domain)
    }

    pub(super) fn cell(&self, cell: CellId) -> Term {
        self.written.get(&cell).cloned().unwrap_or_else(|| self.old(cell))
    }

    pub(super) fn fails_if(&mut self, condition: &Term) {
        self.fault = self.fault.or(&self.evaluated.and(condition));
    }

    /// Translates something that is evaluated only where a condition holds.
    fn only_if(
        &mut self,
        condition: &Term,
        part: impl FnOnce(&mut Self) -> Result<Term, Unsupported>,
    ) -> Result<Term, Unsupported> {
        if condition.value == Some(0) {
            return Ok(Term::constant(0));
        }
        let inner = self.evaluated.and(condition);
        let outer = std::mem::replace(&mut self.evaluated, inner);
        let term = part(self);
        self.evaluated = outer;
        term
    }

    pub(super) fn term(&mut self, expr: &Expr) -> Result<Term, Unsupported> {
        let term = match expr {
            Expr::Const(value) => Term::constant(*value),
            Expr::Nothing(depth) => Term::constant(nothing(*depth)),
            Expr::Param(position) => Term::constant(self.instance.model.params[*position]),
            Expr::Index => Term::constant(self.index),
            Expr::Slot(slot) => self.slots.get(slot).cloned().unwrap_or_else(|| Term::constant(0)),
            Expr::Read(place, _) => table(self.locate(place)?.into_iter().map(|(when, cell)| (when, self.cell(cell)))),
            Expr::At { process, member, locations, done } => {
                let all = (0..).zip(&self.instance.program().processes[process.0].locations);
                let asked = all
                    .filter(|(at, location)| if *done { location.done } else { locations.iter().any(|l| l.0 == *at) });
                let actors = self.members(*process, member.as_deref())?;
                table(actors.into_iter().map(|(when, actor)| {
                    let control = self.cell(self.instance.actors[actor.0].control);
                    (when, asked.clone().fold(Term::constant(0), |any, (at, _)| any.or(&control.is(at as Value))))
                }))
            }
            Expr::Not(operand) => self.term(operand)?.not(),
            Expr::Unwrap(operand, depth) => {
                let option = self.term(operand)?;
                self.fails_if(&option.is(nothing(*depth)));
                if option.least > option.greatest && *depth == 0 {
                    Term::constant(0)
                } else {
                    Term { optional: *depth > 0, ..option }
                }
            }
            Expr::Binary(op, left, right) => self.binary(*op, left, right)?,
            Expr::If(condition, then, otherwise) => {
                let condition = self.term(condition)?;
                let then = self.only_if(&condition, |this| this.term(then))?;
                condition.select(&then, &self.only_if(&condition.not(), |this| this.term(otherwise))?)
            }
            Expr::Quantified(quantifier, binder, body) => self.quantified(*quantifier, binder, body)?,
            Expr::Wrap(operand, range) => {
                let (operand, start, end) = (self.term(operand)?, self.term(&range.start)?, self.term(&range.end)?);
                let (offset, len) = (operand.binary(BinOp::Sub, &start), end.binary(BinOp::Sub, &start));
                let rest = offset.binary(BinOp::Rem, &len);
                let rest = if offset.least < 0 { rest.binary(BinOp::Add, &len).binary(BinOp::Rem, &len) } else { rest };
                let wrapped = Term { least: rest.least.max(0), ..rest }.binary(BinOp::Add, &start);
                if operand.least >= start.greatest && operand.greatest < end.least {
                    operand
                } else {
                    checked(len).map(|_| wrapped)?
                }
            }
            Expr::Call(id, arguments) => self.call(*id, arguments)?,
            Expr::Fresh | Expr::Clock(..) => return Err("uses stamps or clocks"),
        };
        if term.value.is_some() { Ok(term) } else { checked(term) }
    }

    fn binary(&mut self, op: BinOp, left: &Expr, right: &Expr) -> Result<Term, Unsupported> {
        let left = self.term(left)?;
        let mut right = match op {
            BinOp::And => self.only_if(&left, |this| this.term(right))?,
            BinOp::Or => self.only_if(&left.not(), |this| this.term(right))?,
            _ => self.term(right)?,
        };
        let illegal = match op {
            BinOp::Div | BinOp::Rem => right.is(0),
            BinOp::Shl | BinOp::Shr => right.binary(BinOp::Lt, &Term::constant(0)),
            _ => Term::constant(0),
        };
        self.fails_if(&illegal);
        right = illegal.select(&Term::constant(1), &right);
        if matches!(op, BinOp::Shl | BinOp::Shr) {
            right = Term {
                least: right.least.max(0),
                ..right.binary(
                    BinOp::Min,
                    &Term::constant(if left.value.is_some() && right.value.is_some() { 127 } else { 31 }),
                )
            };
        }
        if let (BinOp::BitAnd, Some(mask), true) = (op, right.value, left.least >= 0 && left.value.is_none()) {
            right = Term::constant(mask & Value::from(i32::MAX));
        }
        let term = left.binary(op, &right);
        if term.value.is_some() { Ok(term) } else { checked(left).and(checked(right)).map(|_| term) }
    }

    /// Each value that a binder may take, with the condition under which it does.
    pub(super) fn binder_values(&mut self, binder: &Binder) -> Result<Vec<(Term, Term)>, Unsupported> {
        let (start, end) = (self.term(&binder.range.start)?, self.term(&binder.range.end)?);
        if end.greatest.saturating_sub(start.least) > MAX_CASES {
            return Err(TOO_LARGE);
        }
        let values = (start.least..end.greatest).map(Term::constant);
        Ok(values.map(|value| (start.binary(BinOp::Le, &value).and(&value.binary(BinOp::Lt, &end)), value)).collect())
    }

    fn quantified(&mut self, quantifier: Quantifier, binder: &Binder, body: &Expr) -> Result<Term, Unsupported> {
        let mut result = Term::constant((quantifier == Quantifier::Forall).into());
        for (included, value) in self.binder_values(binder)? {
            self.slots.insert(binder.slot, value);
            let undecided = match quantifier {
                Quantifier::Forall => result.clone(),
                Quantifier::Exists => result.not(),
                Quantifier::Count => Term::constant(1),
            };
            let holds = self.only_if(&undecided.and(&included), |this| this.term(body))?;
            result = checked(match quantifier {
                Quantifier::Forall => result.and(&included.not().or(&holds)),
                Quantifier::Exists => result.or(&included.and(&holds)),
                Quantifier::Count if result.value == Some(0) => included.and(&holds),
                Quantifier::Count => result.binary(BinOp::Add, &included.and(&holds)),
            })?;
        }
        Ok(result)
    }

    /// Visits every value of some binders over static ranges.
    pub(super) fn for_each(
        &mut self,
        binders: &[Binder],
        visit: &mut impl FnMut(&mut Self) -> Result<(), Unsupported>,
    ) -> Result<(), Unsupported> {
        let Some((first, rest)) = binders.split_first() else { return visit(self) };
        self.binder_values(first)?.into_iter().try_for_each(|(_, value)| {
            self.slots.insert(first.slot, value);
            self.for_each(rest, visit)
        })
    }

    fn call(&mut self, id: ExternId, arguments: &[Argument]) -> Result<Term, Unsupported> {
        let mut rows = vec![(Term::constant(1), Vec::new())];
        for argument in arguments {
            self.for_each(&argument.each, &mut |this| {
                let term = this.term(&argument.value)?;
                let values = term.values(MAX_CASES / rows.len() as Value).ok_or(TOO_LARGE)?;
                let extend =
                    |(when, row): &(Term, Vec<Value>), value| (when.and(&term.is(value)), [row, &[value][..]].concat());
                rows = rows.iter().flat_map(|row| values.iter().map(|&value| extend(row, value))).collect();
                Ok(())
            })?;
        }
        let mut results = Vec::new();
        for (when, row) in rows {
            match call_extern(&self.instance.model, id, &row) {
                Ok(value) => results.push((when, Term::constant(value))),
                Err(_) => self.fails_if(&when),
            }
        }
        Ok(table(results.into_iter()))
    }

    /// Each position among `start..end` that a subscript may pick, counted from 0, with the condition under which it
    /// does.
    fn subscript(&mut self, index: &Expr, start: Value, end: Value) -> Result<Vec<(Term, usize)>, Unsupported> {
        let index = self.term(index)?;
        self.fails_if(&index.outside(start, end));
        let values = start.max(index.least)..end.min(index.greatest.saturating_add(1));
        Ok(values.map(|value| (index.is(value), (value - start) as usize)).collect())
    }

    fn members(&mut self, process: ProcessId, member: Option<&Expr>) -> Result<Vec<(Term, ActorId)>, Unsupported> {
        let family = &self.instance.members[process.0];
        let positions = self.subscript(member.unwrap_or(&Expr::Const(0)), family.indices.start, family.indices.end)?;
        Ok(positions.into_iter().map(|(when, position)| (when, ActorId(family.first.0 + position))).collect())
    }

    /// Each cell that a place may name, with the condition under which it does.
    pub(super) fn locate(&mut self, place: &Place) -> Result<Vec<(Term, CellId)>, Unsupported> {
        let instance = self.instance;
        let extent = &instance.layout.extents[place.var.0];
        let mut offsets = vec![(Term::constant(1), 0)];
        if let Some(owner) = instance.program().vars[place.var.0].owner {
            let actors = self.members(owner, place.member.as_deref())?.into_iter();
            offsets = actors.map(|(when, actor)| (when, actor.0 - instance.members[owner.0].first.0)).collect();
        }
        for (index, &len) in place.indices.iter().zip(&extent.dims) {
            let inner = self.subscript(index, 0, len as Value)?;
            let nest = |(when, outer): &(Term, usize), (also, at): &(Term, usize)| (when.and(also), outer * len + at);
            offsets = offsets.iter().flat_map(|outer| inner.iter().map(move |inner| nest(outer, inner))).collect();
        }
        Ok(offsets.into_iter().map(|(when, offset)| (when, CellId(extent.first.0 + offset))).collect())
    }
}

/// The value of the row whose condition holds. Where none does, a fault has been recorded and any value will do.
fn table(rows: impl DoubleEndedIterator<Item = (Term, Term)>) -> Term {
    let mut rows = rows.rev();
    let last = rows.next().map_or_else(|| Term::constant(0), |(_, value)| value);
    rows.fold(last, |rest, (when, value)| when.select(&value, &rest))
}

pub(super) fn checked(term: Term) -> Result<Term, Unsupported> {
    match term {
        _ if term.text.len() > LONGEST_TERM => Err(TOO_LARGE),
        _ if !term.fits() => Err("has values beyond Promela's 32 bits"),
        term => Ok(term),
    }
}
