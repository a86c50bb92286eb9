//! The bits of a check, and how they stand for cells.
//!
//! From the top there are the bits of a step's choices, those of a property's monitor, and those of the cells. A cell
//! holds the code of its value. Codes that stand for no value read as the least one, and no set of states has them.

use std::ops::Range;
use std::rc::Rc;

use super::word::Word;
use crate::engines::symbolic::bdd::{Bdd, State, Store};
use crate::engines::symbolic::{Result, order};
use crate::program::instance::{CellId, Instance};
use crate::program::ir::{Domain, Value, nothing};
use crate::search::Budget;

/// The bits that record which way one step, or a pair of steps, goes.
pub(super) const CHOICE_BITS: usize = 128;

/// The bits of one check.
pub(crate) struct Vocabulary<'a> {
    pub(crate) instance: &'a Instance,
    pub(crate) budget: &'a Budget,
    pub(crate) store: Rc<Store>,
    pub(crate) monitor_bits: Range<usize>,
    pub(crate) cell_bits: Range<usize>,
    /// The bits of each cell, least significant first.
    bits: Vec<Vec<usize>>,
    /// The value of each cell.
    values: Vec<Word>,
    /// The states in which every cell has a value of its type.
    pub(crate) typed: Bdd,
    /// The cube of the choice bits.
    pub(super) choices: Bdd,
    /// Whether some range that was encoded is, in some well-typed state, too long for the interpreter to go through.
    pub(crate) has_long_range: std::cell::Cell<bool>,
}

impl<'a> Vocabulary<'a> {
    pub(crate) fn new(instance: &'a Instance, monitor_bits: usize, budget: &'a Budget) -> Result<Self> {
        let first = CHOICE_BITS + monitor_bits;
        let cell_bits = first..first + instance.layout.bits;
        let store = Store::new(cell_bits.end, budget)?;
        let bits = order::bits_of_cells(instance, first);
        let (mut values, mut valid) = (Vec::new(), Vec::new());
        for (cell, bits) in instance.layout.cells.iter().zip(&bits) {
            let code = Word::unsigned(bits.iter().map(|&bit| store.now(bit)).collect::<Result<_>>()?);
            let is_valid = code.less(&(cell.domain.len() as Value).into())?;
            values.push(decode(&Word::select(&is_valid, &code, &0.into())?, cell.domain)?);
            valid.push((bits.last().copied(), is_valid));
        }
        let typed = conjoin(valid)?;
        let choices = store.cube((0..CHOICE_BITS).map(|bit| (bit, true)))?;
        Ok(Self {
            instance,
            budget,
            store,
            monitor_bits: CHOICE_BITS..first,
            cell_bits,
            bits,
            values,
            typed,
            choices,
            has_long_range: false.into(),
        })
    }

    pub(crate) fn bits_of(&self, cell: CellId) -> &[usize] {
        &self.bits[cell.0]
    }

    /// A cell's value before the step.
    pub(super) fn value(&self, cell: CellId) -> &Word {
        &self.values[cell.0]
    }

    /// The condition that a value is of a cell's type.
    pub(super) fn fits(&self, cell: CellId, value: &Word) -> Result<Bdd> {
        let Domain { options, start, end } = self.instance.layout.cells[cell.0].domain;
        let is_integer = value.within(&start.into(), &end.into())?;
        (0..options).try_fold(is_integer, |fits, depth| fits.or(&value.equals(&nothing(depth).into())?))
    }

    /// Each bit of a cell, with what it is when the cell has a value that fits.
    pub(super) fn encode(&self, cell: CellId, value: &Word) -> Result<Vec<(usize, Bdd)>> {
        let (domain, bits) = (self.instance.layout.cells[cell.0].domain, self.bits_of(cell));
        let mut code =
            Word::unsigned(value.low(bits.len())).plus(&(Value::from(domain.options) - domain.start).into())?;
        for none in (0..domain.options).map(nothing) {
            code = Word::select(&value.equals(&none.into())?, &(domain.encode(none) as Value).into(), &code)?;
        }
        Ok(bits.iter().copied().zip(code.low(bits.len())).collect())
    }

    /// The least state of a set.
    pub(crate) fn pick(&self, set: &Bdd) -> Option<State> {
        set.least(self.cell_bits.end)
    }

    /// The set with just this state.
    pub(crate) fn only(&self, state: &State) -> Result<Bdd> {
        self.store.cube((CHOICE_BITS..self.cell_bits.end).map(|bit| (bit, state[bit])))
    }

    /// The states in which these cells have these values.
    pub(crate) fn having(&self, values: impl Iterator<Item = (CellId, Value)>) -> Result<Bdd> {
        let mut literals = Vec::new();
        for (cell, value) in values {
            let code = self.instance.layout.cells[cell.0].domain.encode(value);
            literals.extend(self.bits_of(cell).iter().enumerate().map(|(at, &bit)| (bit, code >> at & 1 == 1)));
        }
        literals.sort_unstable();
        self.store.cube(literals.iter().copied())
    }

    /// The values of the cells in a state.
    pub(crate) fn cells(&self, state: &State) -> Vec<Value> {
        let code = |bits: &[usize]| bits.iter().rev().fold(0, |high, &bit| high << 1 | u128::from(state[bit]));
        self.instance.layout.cells.iter().zip(&self.bits).map(|(cell, bits)| cell.domain.decode(code(bits))).collect()
    }
}

fn decode(code: &Word, domain: Domain) -> Result<Word> {
    let integer = code.plus(&(domain.start - Value::from(domain.options)).into())?;
    (0..domain.options).try_fold(integer, |value, none| {
        Word::select(&code.equals(&Value::from(none).into())?, &domain.decode(none.into()).into(), &value)
    })
}

/// The conjunction of functions, each given with its position in the order. Going upwards keeps each step small.
pub(super) fn conjoin<K: Ord + Copy>(mut all: Vec<(K, Bdd)>) -> Result<Bdd> {
    all.sort_by_key(|(position, _)| *position);
    all.iter().rev().try_fold(Bdd::True, |below, (_, each)| each.and(&below))
}
