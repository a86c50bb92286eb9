//! Evaluates expressions in all states at once.

use super::arithmetic::{self, Checked};
use super::word::Word;
use super::{CellAccess, Executor};
use crate::engines::symbolic::bdd::Bdd;
use crate::engines::symbolic::{Abort, Result};
use crate::program::instance::{ActorId, CellId};
use crate::program::interp::MAX_TURNS;
use crate::program::ir::{
    Access, Argument, BinOp, Binder, Expr, ExternId, LocationId, Place, ProcessId, Quantifier, Range, Value, nothing,
};
use crate::program::model::call_extern;

/// The most values of a quantifier, or lists of arguments of a Rust function, that are gone through one by one.
const MAX_CASES: usize = 1 << 16;

/// Alternatives, each with the condition under which it applies. The conditions are disjoint.
pub(super) type Cases<T> = Vec<(T, Bdd)>;

impl Executor<'_> {
    pub(super) fn holds(&mut self, condition: &Expr) -> Result<Bdd> {
        self.eval(condition)?.truth()
    }

    /// The value, which means something only on the paths that get here and meet no fault.
    pub(super) fn eval(&mut self, expr: &Expr) -> Result<Word> {
        if self.frame.when.is_false() {
            return Ok(0.into());
        }
        Ok(match expr {
            Expr::Const(value) => (*value).into(),
            Expr::Nothing(depth) => nothing(*depth).into(),
            Expr::Param(position) => self.instance.model.params[*position].into(),
            Expr::Index => self.index.into(),
            Expr::Slot(slot) => self.frame.slots.get(slot).cloned().unwrap_or_else(|| 0.into()),
            Expr::Read(place, access) => {
                let cells = self.locate(place)?;
                self.read(&cells, *access)?
            }
            Expr::At { process, member, locations, done } => {
                self.at(*process, member.as_deref(), locations, *done)?.into()
            }
            Expr::Not(operand) => self.holds(operand)?.not()?.into(),
            Expr::Unwrap(operand, depth) => {
                let value = self.eval(operand)?;
                let is_none = value.equals(&nothing(*depth).into())?;
                self.checked((Word::select(&is_none, &0.into(), &value)?, is_none))?
            }
            Expr::Binary(BinOp::And, left, right) => {
                let left = self.holds(left)?;
                left.and(&self.only_where(&left, |this| this.holds(right))?)?.into()
            }
            Expr::Binary(BinOp::Or, left, right) => {
                let left = self.holds(left)?;
                left.or(&self.only_where(&left.not()?, |this| this.holds(right))?)?.into()
            }
            Expr::Binary(op, left, right) => {
                let result = arithmetic::apply(*op, &self.eval(left)?, &self.eval(right)?)?;
                self.checked(result)?
            }
            Expr::If(condition, then, otherwise) => {
                let condition = self.holds(condition)?;
                let then = self.only_where(&condition, |this| this.eval(then))?;
                Word::select(&condition, &then, &self.only_where(&condition.not()?, |this| this.eval(otherwise))?)?
            }
            Expr::Quantified(quantifier, binder, body) => self.quantify(*quantifier, binder, body)?,
            Expr::Wrap(operand, range) => {
                let result =
                    arithmetic::wrap(&self.eval(operand)?, &self.eval(&range.start)?, &self.eval(&range.end)?)?;
                self.checked(result)?
            }
            Expr::Call(id, arguments) => self.tabulate(*id, arguments)?,
            Expr::Fresh => return Err(Abort::Refused("it draws a `Stamp`".to_owned())),
            Expr::Clock(..) => return Err(Abort::Refused("it reads a clock".to_owned())),
        })
    }

    fn checked(&mut self, (value, fault): Checked) -> Result<Word> {
        self.fail_where(&fault).map(|()| value)
    }

    /// Evaluates something on just the paths on which a condition holds.
    fn only_where<T>(&mut self, condition: &Bdd, evaluate: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let narrower = self.frame.when.and(condition)?;
        let wider = std::mem::replace(&mut self.frame.when, narrower);
        let result = evaluate(self);
        self.frame.when = wider;
        result
    }

    fn at(&mut self, process: ProcessId, member: Option<&Expr>, locations: &[LocationId], done: bool) -> Result<Bdd> {
        let actors = self.member(process, member)?;
        let controls: Cases<_> =
            actors.into_iter().map(|(actor, when)| (self.instance.actors[actor.0].control, when)).collect();
        self.note(&controls, false, Access::Bare)?;
        let finals = self.instance.program().processes[process.0].final_locations();
        controls.iter().try_fold(Bdd::False, |earlier, (control, when)| {
            earlier.or(&when.and(&self.is_at(*control, if done { &finals } else { locations })?)?)
        })
    }

    pub(super) fn is_at(&self, control: CellId, locations: &[LocationId]) -> Result<Bdd> {
        let value = self.frame.value(control, self.vocabulary);
        locations.iter().try_fold(Bdd::False, |earlier, at| earlier.or(&value.equals(&(at.0 as Value).into())?))
    }

    fn quantify(&mut self, kind: Quantifier, binder: &Binder, body: &Expr) -> Result<Word> {
        // `open` is where the quantifier has not stopped yet.
        let (mut open, mut count) = (Bdd::True, Word::from(0));
        for (value, included) in self.values(&binder.range)? {
            self.frame.slots.insert(binder.slot, value.into());
            let holds = self.only_where(&open.and(&included)?, |this| this.holds(body))?;
            match kind {
                Quantifier::Forall => open = open.without(&included.without(&holds)?)?,
                Quantifier::Exists => open = open.without(&included.and(&holds)?)?,
                Quantifier::Count => count = count.plus(&included.and(&holds)?.into())?,
            }
        }
        Ok(match kind {
            Quantifier::Forall => open.into(),
            Quantifier::Exists => open.not()?.into(),
            Quantifier::Count => count,
        })
    }

    /// The bounds of a range that a step goes through, and the most values that it has on any path.
    pub(super) fn bounds(&mut self, range: &Range) -> Result<(Word, Word, Value)> {
        let (start, end) = (self.eval(&range.start)?, self.eval(&range.end)?);
        let len = end.minus(&start)?;
        let is_vast = Word::from(MAX_TURNS).less(&len)?;
        if is_vast.and(&self.frame.when)?.meets(&self.vocabulary.typed)? {
            self.vocabulary.has_long_range.set(true);
        }
        self.fail_where(&is_vast)?;
        let len = Word::select(&len.within(&0.into(), &(MAX_TURNS + 1).into())?, &len, &0.into())?;
        let most = if self.frame.when.is_false() { 0 } else { len.extreme(true, &self.frame.when)? };
        Ok((start, end, most))
    }

    /// Each value that a range may have, upwards, with where it has it.
    fn values(&mut self, range: &Range) -> Result<Vec<(Value, Bdd)>> {
        let (start, end, most) = self.bounds(range)?;
        if most == 0 {
            return Ok(Vec::new());
        }
        let among = self.frame.when.and(&start.less(&end)?)?;
        let (least, beyond) = (start.extreme(false, &among)?, end.extreme(true, &among)?);
        if beyond.saturating_sub(least) > MAX_CASES as Value {
            return Err(Abort::Refused(format!("it may go through more than {MAX_CASES} values in one step")));
        }
        (least..beyond).map(|value| Ok((value, Word::from(value).within(&start, &end)?))).collect()
    }

    /// Calls `visit` for every value of the binders of an array, the last varying fastest.
    pub(super) fn for_each(
        &mut self,
        binders: &[Binder],
        visit: &mut impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some((first, rest)) = binders.split_first() else { return visit(self) };
        for (value, included) in self.values(&first.range)? {
            if !included.is_true() {
                return Err(Abort::Refused("the length of an array depends on the state".to_owned()));
            }
            self.frame.slots.insert(first.slot, value.into());
            self.for_each(rest, visit)?;
        }
        Ok(())
    }

    /// Calls a Rust function with every list of arguments that the paths here can give it.
    fn tabulate(&mut self, id: ExternId, arguments: &[Argument]) -> Result<Word> {
        let mut words = Vec::new();
        for argument in arguments {
            self.for_each(&argument.each, &mut |this| this.eval(&argument.value).map(|word| words.push(word)))?;
        }
        let mut rows = vec![(Vec::new(), self.frame.when.without(&self.faults)?)];
        for word in &words {
            for (earlier, when) in std::mem::take(&mut rows) {
                let cases = word.cases(&when, MAX_CASES - rows.len())?.ok_or_else(|| {
                    let name = &self.instance.program().externs[id.0].name;
                    Abort::Refused(format!("`{name}` has more than {MAX_CASES} lists of arguments to tabulate"))
                })?;
                rows.extend(cases.into_iter().map(|(value, when)| ([earlier.as_slice(), &[value]].concat(), when)));
            }
        }
        let mut results = Vec::new();
        for (values, when) in rows.into_iter().filter(|(_, when)| !when.is_false()) {
            match call_extern(&self.instance.model, id, &values) {
                Ok(value) => results.push((value.into(), when)),
                Err(_) => self.fail_where(&when)?,
            }
        }
        merged(results)
    }

    /// Each value in `range` that an index may have. Any other is a fault.
    fn index(&mut self, index: &Expr, range: std::ops::Range<Value>) -> Result<Cases<Value>> {
        let index = self.eval(index)?;
        let inside = index.within(&range.start.into(), &range.end.into())?;
        self.fail_where(&inside.not()?)?;
        let mut cases = Vec::new();
        for (value, when) in index.cases(&inside, usize::MAX)?.into_iter().flatten() {
            if when.is_true() || when.meets(&self.frame.when)? {
                cases.push((value, when));
            }
        }
        Ok(cases)
    }

    fn member(&mut self, process: ProcessId, member: Option<&Expr>) -> Result<Cases<ActorId>> {
        let members = &self.instance.members[process.0];
        let Some(member) = member else { return Ok(vec![(members.first, Bdd::True)]) };
        let actor = |index: Value| ActorId(members.first.0 + (index - members.indices.start) as usize);
        Ok(self.index(member, members.indices.clone())?.into_iter().map(|(index, when)| (actor(index), when)).collect())
    }

    /// The cells that a place may name.
    pub(super) fn locate(&mut self, place: &Place) -> Result<Cases<CellId>> {
        let instance = self.instance;
        let extent = &instance.layout.extents[place.var.0];
        let mut positions = vec![(0, Bdd::True)];
        if let Some(owner) = instance.program().vars[place.var.0].owner {
            let actors = self.member(owner, place.member.as_deref())?.into_iter();
            positions = actors.map(|(actor, when)| (actor.0 - instance.members[owner.0].first.0, when)).collect();
        }
        for (index, &len) in place.indices.iter().zip(&extent.dims) {
            let indices = self.index(index, 0..len as Value)?;
            for (outer, when) in std::mem::take(&mut positions) {
                for (index, also) in &indices {
                    positions.push((outer * len + *index as usize, when.and(also)?));
                }
            }
            positions.retain(|(_, when)| !when.is_false());
        }
        Ok(positions.into_iter().map(|(position, when)| (CellId(extent.first.0 + position), when)).collect())
    }

    pub(super) fn read(&mut self, cells: &[(CellId, Bdd)], access: Access) -> Result<Word> {
        self.note(cells, false, access)?;
        merged(
            cells.iter().map(|(cell, when)| (self.frame.value(*cell, self.vocabulary).clone(), when.clone())).collect(),
        )
    }

    /// Adds an access to the list, if one is kept.
    pub(super) fn note(&mut self, cells: &[(CellId, Bdd)], writes: bool, access: Access) -> Result<()> {
        let Some(accesses) = &mut self.accesses else { return Ok(()) };
        let here = self.frame.when.without(&self.faults)?;
        for (cell, when) in cells {
            accesses.push(CellAccess { cell: *cell, writes, access, when: here.and(when)? });
        }
        Ok(())
    }
}

/// The word that has each value under its condition. Merging neighbours keeps a long table from taking square time.
fn merged(mut cases: Cases<Word>) -> Result<Word> {
    while cases.len() > 1 {
        let merge = |pair: &[(Word, Bdd)]| match pair {
            [(first, when), (second, also)] => Ok((Word::select(when, first, second)?, when.or(also)?)),
            _ => Ok(pair[0].clone()),
        };
        cases = cases.chunks(2).map(merge).collect::<Result<_>>()?;
    }
    Ok(cases.pop().map_or_else(|| 0.into(), |(value, _)| value))
}
