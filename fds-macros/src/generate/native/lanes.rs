//! Quantifiers that look at a word of cells at a time.
//!
//! The locations of a family lie side by side in the state, as do the cells of an array. Where the body of a quantifier
//! only asks whether such narrow cells, all of one width, have certain values, it becomes a formula over whole words.
//! The low bit of each cell's lane then says whether the body holds for that cell.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::expr::{Code, MAX_TURNS};
use super::kernel::{Kernel, integer};
use crate::ir::{BinOp, Binder, Expr, Place, ProcessId, Program, Quantifier, SlotId, Ty, Value, VarId};

/// The widest cell for which a formula is shorter than a loop.
const MAX_WIDTH: usize = 6;

/// Cells that a quantifier's variable indexes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CellRow {
    Locations(ProcessId),
    /// An array of one dimension, or a family's scalar.
    Var(VarId),
}

/// The body of a quantifier.
enum LaneFormula<'a> {
    /// A table that says, for each code of a cell, whether the body holds. Its length is a power of two.
    Among(CellRow, Vec<bool>),
    /// The variable has this value, which cannot fault.
    Is(&'a Expr),
    Not(Box<Self>),
    Join(BinOp, Box<Self>, Box<Self>),
}

impl Kernel<'_> {
    /// The code of a quantifier over whole words; `None` if its body is not of the right form.
    pub(super) fn across_lanes(&mut self, quantifier: Quantifier, binder: &Binder, body: &Expr) -> Option<Code> {
        let formula = recognise(self.program, binder.slot, body)?;
        let mut rows = Vec::new();
        formula.rows(&mut rows);
        let width = rows.first()?.1;
        if !(1..=MAX_WIDTH).contains(&width) || rows.iter().any(|row| row.1 != width) {
            return None;
        }
        let (bounds, next, end) = self.bounds(&binder.range);
        let (mut checks, mut windows, mut named) = (TokenStream::new(), TokenStream::new(), Vec::new());
        let mut most = TokenStream::new();
        for (row, _) in rows {
            let ((field, start, len), window) = (self.row(row, width), self.temporary());
            checks.extend(self.bail_if(quote!(#next < #end && (#next < #start || #end > #start + #len))));
            let state = &self.source;
            windows.extend(quote!(let #window = #field.window(#state, #next - #start);));
            named.push((row, window));
            most = len;
        }
        let (holds, lanes) = (self.formula(&formula, &named, &next, width), 64 / width);
        let low_bits = (0..lanes).fold(0u64, |bits, lane| bits | 1 << (lane * width));
        let (width, lanes) = (integer(width as i64), integer(lanes as i64));
        let used = quote!(#low_bits & first_lanes(#end - #next, #width));
        let (gather, result) = match quantifier {
            Quantifier::Forall => (quote!(found |= !#holds & #used), quote!(found == 0u64)),
            Quantifier::Exists => (quote!(found |= #holds & #used), quote!(found != 0u64)),
            Quantifier::Count => (quote!(found += u64::count_ones(#holds & #used) as u64), quote!(found as i64)),
        };
        let code = quote!(({
            #bounds
            #checks
            let mut found = 0u64;
            while #next < #end {
                #windows
                #gather;
                // The checks keep the range within each row. Without a loop here, a vector kernel can be vectorised.
                if #most <= #lanes { break; }
                #next += #lanes;
            }
            #result
        }));
        Some(if quantifier == Quantifier::Count { Code::Int(code, MAX_TURNS.ilog2() + 1) } else { Code::Bool(code) })
    }

    /// The field of a row, the index of its first cell, and its length.
    fn row(&mut self, row: CellRow, width: usize) -> (TokenStream, TokenStream, TokenStream) {
        let (field, owner) = match row {
            CellRow::Locations(process) => {
                self.assumed.widths.insert((true, process.0, width));
                let family = self.family(process);
                (quote!(#family.control), process)
            }
            CellRow::Var(var) => {
                self.assumed.widths.insert((false, var.0, width));
                let (field, declared) = (self.var(var), &self.program.vars[var.0]);
                match declared.owner.filter(|_| declared.dims.is_empty()) {
                    Some(owner) => (quote!(#field), owner),
                    None => return (quote!(#field), integer(0), quote!(#field.len)),
                }
            }
        };
        let family = self.family(owner);
        (field, quote!(#family.start), quote!(#family.len))
    }

    fn formula(
        &mut self,
        formula: &LaneFormula<'_>,
        windows: &[(CellRow, Ident)],
        first: &Ident,
        width: usize,
    ) -> TokenStream {
        match formula {
            LaneFormula::Among(row, table) => {
                decide(table, &windows.iter().find(|(known, _)| known == row).expect("each row has a window").1)
            }
            LaneFormula::Is(value) => {
                let ((value, _), width) = (self.number(value), integer(width as i64));
                quote!(lane(i64::wrapping_sub(#value, #first), #width))
            }
            LaneFormula::Not(operand) => {
                let operand = self.formula(operand, windows, first, width);
                quote!((!#operand))
            }
            LaneFormula::Join(op, left, right) => {
                let [left, right] = [left, right].map(|side| self.formula(side, windows, first, width));
                if *op == BinOp::And { quote!((#left & #right)) } else { quote!((#left | #right)) }
            }
        }
    }
}

impl LaneFormula<'_> {
    /// Lists the formula's rows, each once, with their widths.
    fn rows(&self, rows: &mut Vec<(CellRow, usize)>) {
        match self {
            Self::Among(row, table) if rows.iter().all(|(known, _)| known != row) => {
                rows.push((*row, table.len().ilog2() as usize));
            }
            Self::Among(..) | Self::Is(_) => {}
            Self::Not(operand) => operand.rows(rows),
            Self::Join(_, left, right) => [left, right].into_iter().for_each(|side| side.rows(rows)),
        }
    }
}

fn recognise<'a>(program: &Program, slot: SlotId, body: &'a Expr) -> Option<LaneFormula<'a>> {
    let variable = Expr::Slot(slot);
    let inner = |expr| recognise(program, slot, expr).map(Box::new);
    let among = |place: &Place, test: &dyn Fn(Value) -> bool| {
        let values = values_of(program, &program.vars[place.var.0].ty)?;
        let codes = 0..((values.end - values.start) as usize).next_power_of_two() as Value;
        let is_row = place.member.as_deref().into_iter().chain(&place.indices).eq([&variable]);
        is_row
            .then(|| LaneFormula::Among(CellRow::Var(place.var), codes.map(|code| test(values.start + code)).collect()))
    };
    match body {
        Expr::At { process, member: Some(member), locations, done } if **member == variable => {
            let known = program.processes[process.0].locations.len();
            let holds = |code| locations.iter().any(|at| at.0 == code) || (*done && code >= known);
            Some(LaneFormula::Among(CellRow::Locations(*process), (0..known.next_power_of_two()).map(holds).collect()))
        }
        Expr::Read(place, _) => among(place, &|value| value != 0),
        Expr::Not(operand) => inner(operand).map(LaneFormula::Not),
        Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) => {
            Some(LaneFormula::Join(*op, inner(left)?, inner(right)?))
        }
        Expr::Binary(op, left, right) => match (&**left, &**right) {
            (Expr::Read(place, _), Expr::Const(bound)) => {
                compare(*op, 0, 0).and_then(|_| among(place, &|value| compare(*op, value, *bound) == Some(true)))
            }
            (one, other) | (other, one) if *one == variable && *other != variable && is_plain(other) => match op {
                BinOp::Eq => Some(LaneFormula::Is(other)),
                BinOp::Ne => Some(LaneFormula::Not(LaneFormula::Is(other).into())),
                _ => None,
            },
            _ => None,
        },
        _ => None,
    }
}

fn is_plain(expr: &Expr) -> bool {
    matches!(expr, Expr::Const(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_))
}

/// The values of a type, if they are few and known.
fn values_of(program: &Program, ty: &Ty) -> Option<std::ops::Range<Value>> {
    let values = match ty {
        Ty::Bool => 0..2,
        Ty::Enum(id) => 0..program.enums[id.0].variants.len() as Value,
        Ty::Int(crate::ir::Range { start: Expr::Const(start), end: Expr::Const(end) }) => *start..*end,
        _ => return None,
    };
    (1..=1 << MAX_WIDTH).contains(&values.end.checked_sub(values.start)?).then_some(values)
}

fn compare(op: BinOp, left: Value, right: Value) -> Option<bool> {
    Some(match op {
        BinOp::Eq => left == right,
        BinOp::Ne => left != right,
        BinOp::Lt => left < right,
        BinOp::Le => left <= right,
        BinOp::Gt => left > right,
        BinOp::Ge => left >= right,
        _ => return None,
    })
}

/// A word whose lanes' low bits are the table's entries for the codes in `window`. It splits on the highest bit.
fn decide(table: &[bool], window: &Ident) -> TokenStream {
    let constant = |half: &[bool]| half.iter().all(|&entry| entry == half[0]).then_some(half[0]);
    if let Some(entry) = constant(table) {
        return if entry { quote!((!0u64)) } else { quote!(0u64) };
    }
    let (low, high) = table.split_at(table.len() / 2);
    if low == high {
        return decide(low, window);
    }
    let (shift, clear, set) = (low.len().ilog2(), decide(low, window), decide(high, window));
    let bit = quote!((#window >> #shift));
    match (constant(low), constant(high)) {
        (Some(false), Some(true)) => bit,
        (Some(true), Some(false)) => quote!((!#bit)),
        (Some(false), _) => quote!((#bit & #set)),
        (Some(true), _) => quote!((!#bit | #set)),
        (_, Some(false)) => quote!((!#bit & #clear)),
        (_, Some(true)) => quote!((#bit | #clear)),
        (None, None) => quote!((#bit & #set | !#bit & #clear)),
    }
}
