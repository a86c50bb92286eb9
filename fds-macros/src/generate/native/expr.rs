//! Expressions, in `i64` and `bool`.
//!
//! Every integer's magnitude is tracked. What is read from anywhere is small; a result is checked before it could
//! overflow. Code that is not live may see any value, so no operation here panics.

use proc_macro2::TokenStream;
use quote::quote;

use super::kernel::{Kernel, integer};
use crate::ir::{Argument, BinOp, Binder, Expr, ExternId, Quantifier, Range, Value};

/// The bits of a small integer, without its sign. The runtime has the same figure.
pub(super) const SMALL: u32 = 56;

/// The most bits that any integer may have.
const MAX_BITS: u32 = 62;

/// The most values of a range that native code goes through. Longer ranges are left to the interpreter.
pub(super) const MAX_TURNS: i64 = 1 << 19;

/// The most operations that are worth doing needlessly to save a branch.
const MAX_SPECULATED_COST: usize = 40;

/// Code for a value, which can stand as an operand.
pub(super) enum Code {
    Bool(TokenStream),
    /// A `None`, or an integer in `-2ⁿ..2ⁿ`.
    Int(TokenStream, u32),
}

impl Kernel<'_> {
    pub(super) fn condition(&mut self, expr: &Expr) -> TokenStream {
        match self.expr(expr) {
            Code::Bool(code) => code,
            Code::Int(code, _) => quote!((#code != 0i64)),
        }
    }

    /// The code of an expression as an `i64`, and the number of its bits.
    pub(super) fn number(&mut self, expr: &Expr) -> (TokenStream, u32) {
        match self.expr(expr) {
            Code::Bool(code) => (quote!((#code as i64)), 1),
            Code::Int(code, bits) => (code, bits),
        }
    }

    /// The code of an expression as an `i64` of at most `most` bits, where `most` is at least [`SMALL`].
    pub(super) fn within(&mut self, expr: &Expr, most: u32) -> (TokenStream, u32) {
        match self.number(expr) {
            (code, bits) if bits <= most => (code, bits),
            (code, _) => (self.checked(code, quote!(is_small(it)), 0), SMALL),
        }
    }

    /// The result of a runtime function that may fail.
    pub(super) fn fallible(&self, call: TokenStream, bits: u32) -> Code {
        Code::Int(self.checked(call, quote!(it != FAILED), 0), bits)
    }

    fn expr(&mut self, expr: &Expr) -> Code {
        match expr {
            Expr::Const(value) => match bits_of(*value) {
                bits @ ..=MAX_BITS => Code::Int(integer(*value as i64), bits),
                _ => self.fallible(quote!(narrow(#value)), SMALL),
            },
            Expr::Nothing(depth) => Code::Int(none(*depth), 0),
            Expr::Param(position) => Code::Int(quote!(P::__VALUES[#position]), SMALL),
            Expr::Index => {
                let index = self.fetch("index".to_owned(), || quote!(run.index()));
                Code::Int(quote!(#index), SMALL)
            }
            Expr::Slot(slot) => {
                let slot = self.slot(*slot);
                Code::Int(quote!(#slot), SMALL)
            }
            Expr::Read(place, _) => {
                let (field, cell) = self.locate(place);
                self.read(place.var, &field, &cell)
            }
            Expr::At { process, member, locations, done } => self.at(*process, member.as_deref(), locations, *done),
            Expr::Not(operand) => {
                let operand = self.condition(operand);
                Code::Bool(quote!((!#operand)))
            }
            Expr::Unwrap(operand, depth) => {
                let ((operand, bits), none) = (self.number(operand), none(*depth));
                Code::Int(self.checked(operand, quote!(it != #none), 0), bits)
            }
            Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) => self.connective(*op == BinOp::And, left, right),
            Expr::Binary(op, left, right) => self.checked_binary(expr, *op, left, right),
            Expr::If(condition, then, otherwise) => {
                let condition = self.condition(condition);
                let ((then, a), (otherwise, b)) = (self.number(then), self.number(otherwise));
                Code::Int(quote!((if #condition { #then } else { #otherwise })), a.max(b))
            }
            Expr::Quantified(quantifier, binder, body) => {
                self.across_lanes(*quantifier, binder, body).unwrap_or_else(|| self.quantify(*quantifier, binder, body))
            }
            Expr::Wrap(operand, range) => self.wrap(operand, range),
            Expr::Call(id, arguments) => self.call(*id, arguments),
            Expr::Fresh => {
                self.draws_stamps = true;
                let (stamps, state) = (self.fetch("stamps".to_owned(), || quote!(run.stamps())), &self.source);
                Code::Int(quote!(({ drawn = fresh(#state, #stamps, drawn); drawn })), SMALL)
            }
            Expr::Clock(..) => {
                self.needs_interpreter = true;
                Code::Int(integer(0), 0)
            }
        }
    }

    fn connective(&mut self, is_and: bool, left: &Expr, right: &Expr) -> Code {
        let left = self.condition(left);
        if cost(right) > MAX_SPECULATED_COST {
            let right = self.condition(right);
            return Code::Bool(if is_and { quote!((#left && #right)) } else { quote!((#left || #right)) });
        }
        let first = self.temporary();
        let (needed, op) = if is_and { (quote!(#first), quote!(&)) } else { (quote!(!#first), quote!(|)) };
        let (opening, right) = self.speculate(needed, |this| this.condition(right));
        Code::Bool(quote!(({ let #first = #left; #opening #first #op #right })))
    }

    /// The code of `left op right`. `shift_limit` is a number that the right operand must be below.
    pub(super) fn binary(&mut self, op: BinOp, left: &Expr, right: &Expr, shift_limit: Option<&Expr>) -> Code {
        let most = if matches!(op, BinOp::Add | BinOp::Sub) { MAX_BITS - 1 } else { MAX_BITS };
        let ((left, a), (mut right, b)) = (self.within(left, most), self.within(right, most));
        if let Some((limit, _)) = shift_limit.map(|limit| self.number(limit)) {
            right = self.checked(right, quote!(it < #limit), 0);
        }
        let divisor = || self.checked(right.clone(), quote!(it > 0i64), 1);
        let (code, bits) = match op {
            BinOp::Add => (quote!(i64::wrapping_add(#left, #right)), a.max(b) + 1),
            BinOp::Sub => (quote!(i64::wrapping_sub(#left, #right)), a.max(b) + 1),
            BinOp::Mul if a + b < MAX_BITS => (quote!(i64::wrapping_mul(#left, #right)), a + b + 1),
            BinOp::Mul => return self.fallible(quote!(product(#left, #right)), SMALL),
            BinOp::Shl => return self.fallible(quote!(shift_left(#left, #right)), SMALL),
            BinOp::Shr => return self.fallible(quote!(shift_right(#left, #right)), a),
            BinOp::Div => (infix(&left, quote!(/), &divisor()), a),
            BinOp::Rem => (infix(&left, quote!(%), &divisor()), a.min(b)),
            BinOp::Min => (quote!(lesser(#left, #right)), a.max(b)),
            BinOp::Max => (quote!(greater(#left, #right)), a.max(b)),
            BinOp::BitAnd | BinOp::And => (infix(&left, quote!(&), &right), a.max(b)),
            BinOp::BitOr | BinOp::Or => (infix(&left, quote!(|), &right), a.max(b)),
            BinOp::BitXor => (infix(&left, quote!(^), &right), a.max(b)),
            BinOp::Eq => return Code::Bool(infix(&left, quote!(==), &right)),
            BinOp::Ne => return Code::Bool(infix(&left, quote!(!=), &right)),
            BinOp::Lt => return Code::Bool(infix(&left, quote!(<), &right)),
            BinOp::Le => return Code::Bool(infix(&left, quote!(<=), &right)),
            BinOp::Gt => return Code::Bool(infix(&left, quote!(>), &right)),
            BinOp::Ge => return Code::Bool(infix(&left, quote!(>=), &right)),
        };
        Code::Int(code, bits)
    }

    fn wrap(&mut self, operand: &Expr, range: &Range) -> Code {
        let (operand, bits) = self.within(operand, MAX_BITS - 1);
        // The range of a 64-bit type is too long for `i64`. Only a value that does not wrap is kept.
        if let (Expr::Const(start), Expr::Const(end)) = (&range.start, &range.end)
            && bits_of(*start).max(bits_of(*end)) > SMALL
        {
            let [start, end] = [start, end].map(|&bound| integer(bound.clamp(-(1 << SMALL), 1 << SMALL) as i64));
            return Code::Int(self.checked(operand, quote!(#start <= it && it < #end), 0), bits.min(SMALL));
        }
        let ((start, a), (end, b)) = (self.within(&range.start, SMALL), self.within(&range.end, SMALL));
        self.fallible(quote!(wrap(#operand, #start, #end)), a.max(b))
    }

    fn quantify(&mut self, quantifier: Quantifier, binder: &Binder, body: &Expr) -> Code {
        let result = self.temporary();
        let (start, is_open, op) = match quantifier {
            Quantifier::Forall => (quote!(true), quote!(#result), quote!(&=)),
            Quantifier::Exists => (quote!(false), quote!(!#result), quote!(|=)),
            Quantifier::Count => {
                let turns = self.each(std::slice::from_ref(binder), &mut |this| {
                    let body = this.condition(body);
                    quote!(#result += #body as i64;)
                });
                return Code::Int(quote!(({ let mut #result = 0i64; #turns #result })), MAX_TURNS.ilog2() + 1);
            }
        };
        let is_long = matches!(binder.range.end, Expr::Const(17..));
        let turns = self.each(std::slice::from_ref(binder), &mut |this| {
            if is_long || cost(body) > MAX_SPECULATED_COST {
                let body = this.condition(body);
                return quote!(#result = #body; if !(#is_open) { break; });
            }
            let (opening, body) = this.speculate(is_open.clone(), |this| this.condition(body));
            quote!(#opening #result #op #body;)
        });
        Code::Bool(quote!(({ let mut #result = #start; #turns #result })))
    }

    /// Statements that run `body` for every value of the binders, the last varying fastest.
    pub(super) fn each(&mut self, binders: &[Binder], body: &mut dyn FnMut(&mut Self) -> TokenStream) -> TokenStream {
        let Some((binder, rest)) = binders.split_first() else { return body(self) };
        let (bounds, next, end) = self.bounds(&binder.range);
        let (slot, body) = (self.slot(binder.slot), self.each(rest, body));
        quote!(#bounds while #next < #end { #slot = #next; #next += 1i64; #body })
    }

    /// Statements that name the ends of a range that is short enough to go through. The start is mutable.
    pub(super) fn bounds(&mut self, range: &Range) -> (TokenStream, proc_macro2::Ident, proc_macro2::Ident) {
        let ((low, _), (high, _)) = (self.within(&range.start, SMALL), self.within(&range.end, SMALL));
        let (start, end, most) = (self.temporary(), self.temporary(), integer(MAX_TURNS));
        let check = self.bail_if(quote!(#end - #start > #most));
        (quote!(let mut #start = #low; let #end = #high; #check), start, end)
    }

    fn call(&mut self, id: ExternId, arguments: &[Argument]) -> Code {
        let id = id.0;
        if arguments.is_empty() {
            let constant = self.fetch(format!("constant{id}"), || quote!(run.external(#id)(&[])));
            return self.fallible(quote!(#constant), SMALL);
        }
        self.is_irregular = true;
        let function = self.fetch(format!("external{id}"), || quote!(run.external(#id)));
        if arguments.iter().all(|argument| argument.each.is_empty()) {
            let values: Vec<_> = arguments.iter().map(|argument| self.number(&argument.value).0).collect();
            return self.fallible(quote!(#function(&[#(widen(#values)),*])), SMALL);
        }
        let (list, mut filling) = (self.temporary(), TokenStream::new());
        for argument in arguments {
            filling.extend(self.each(&argument.each, &mut |this| {
                let (value, _) = this.number(&argument.value);
                quote!(#list.push(widen(#value));)
            }));
        }
        self.fallible(quote!({ let mut #list = ::std::vec::Vec::new(); #filling #function(&#list) }), SMALL)
    }
}

fn infix(left: &TokenStream, op: TokenStream, right: &TokenStream) -> TokenStream {
    quote!((#left #op #right))
}

fn none(depth: u8) -> TokenStream {
    let depth = integer(depth.into());
    quote!((NONE - #depth))
}

/// The least `n` such that the value is in `-2ⁿ..2ⁿ`.
pub(super) fn bits_of(value: Value) -> u32 {
    Value::BITS - (if value < 0 { !value } else { value }).leading_zeros()
}

/// A rough count of an expression's operations. It is above [`MAX_SPECULATED_COST`] if the expression must not be
/// speculated.
fn cost(expr: &Expr) -> usize {
    let all = |parts: &mut dyn Iterator<Item = &Expr>| parts.map(cost).sum::<usize>();
    match expr {
        Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_) => 0,
        Expr::Call(_, arguments) if arguments.is_empty() => 1,
        Expr::Read(place, _) => 3 + all(&mut place.member.as_deref().into_iter().chain(&place.indices)),
        Expr::At { member, .. } => 4 + member.as_deref().map_or(0, cost),
        Expr::Not(operand) | Expr::Unwrap(operand, _) => 1 + cost(operand),
        Expr::Binary(_, left, right) => 1 + cost(left) + cost(right),
        Expr::If(condition, then, otherwise) => 1 + cost(condition) + cost(then) + cost(otherwise),
        Expr::Quantified(..) | Expr::Wrap(..) | Expr::Call(..) | Expr::Fresh | Expr::Clock(..) => {
            MAX_SPECULATED_COST + 1
        }
    }
}
