//! The methods of integers.

use super::overflow::OverflowLimits;
use super::widths::Width;
use super::{Lowerer, build, walk};
use crate::check::tree::Builtin;
use crate::check::types::Type;
use crate::integer::Integer;
use crate::ir::{BinOp, Expr, Quantifier, Range};

impl Lowerer<'_> {
    /// Lowers a method of a receiver of type `ty`, whose result has type `result`.
    pub(super) fn integer_method(
        &mut self,
        builtin: Builtin,
        [ty, result]: [Type; 2],
        receiver: Expr,
        argument: Expr,
    ) -> Expr {
        if let Builtin::Wrapping(op) | Builtin::Checked(op) | Builtin::Saturating(op) = builtin {
            return self.bounded_method(builtin, op, ty, receiver, argument);
        }
        if builtin == Builtin::AbsDiff {
            let difference = self.reusable_scalar(build::binary(BinOp::Sub, receiver, argument), Type::ERROR);
            return magnitude(difference);
        }
        let (receiver, argument) = (self.reusable_scalar(receiver, ty), self.reusable_scalar(argument, ty));
        let types = [result, ty, ty];
        match builtin {
            Builtin::Abs if self.system.types.info(ty).rust.is_some_and(|rust| !rust.signed) => magnitude(receiver),
            Builtin::Abs => {
                let negated = self.operator(BinOp::Sub, Expr::Const(0), receiver.clone(), types);
                build::binary(BinOp::Max, receiver, negated)
            }
            Builtin::Pow => self.power(receiver, argument, types),
            Builtin::IsMultiple => {
                let remainder = build::binary(BinOp::Rem, receiver.clone(), argument.clone());
                build::equal(build::select(build::equal(argument, Expr::Const(0)), receiver, remainder), Expr::Const(0))
            }
            Builtin::RemEuclid => {
                let modulus = magnitude(argument.clone());
                let remainder = self.operator(BinOp::Rem, receiver, argument, types);
                build::binary(BinOp::Rem, build::binary(BinOp::Add, remainder, modulus.clone()), modulus)
            }
            _ => self.count_bits(builtin, ty, receiver),
        }
    }

    /// Lowers a `wrapping_`, `checked_` or `saturating_` method.
    fn bounded_method(&mut self, builtin: Builtin, op: BinOp, ty: Type, receiver: Expr, argument: Expr) -> Expr {
        if let Some(range) = self.declared_range(ty) {
            if self.is_strict && !self.is_known_within(&receiver, &range) {
                return self.method_of_doubtful_range(builtin, op, ty, range, [receiver, argument]);
            }
            return self.confined(builtin, build::binary(op, receiver, argument), range);
        }
        let Some(width) = self.width(ty) else {
            return self.reject("this needs to know the integer's type; give its variable one, or cast it with `as`");
        };
        let exact = match op {
            BinOp::Mul => self.product(builtin, receiver, argument),
            _ => build::binary(op, receiver, argument),
        };
        self.confined(builtin, exact, width.range())
    }

    fn confined(&mut self, builtin: Builtin, mut exact: Expr, range: Range) -> Expr {
        if matches!(builtin, Builtin::Checked(_)) {
            exact = self.reusable_scalar(exact, Type::ERROR);
        }
        confine(builtin, exact, range)
    }

    /// Lowers a method of a receiver that has met a declared range, but may not have come from it. A value outside the
    /// range evidently did not, and is treated as Rust would. One inside may have, so it is a warning if that matters.
    fn method_of_doubtful_range(
        &mut self,
        builtin: Builtin,
        op: BinOp,
        ty: Type,
        range: Range,
        operands: [Expr; 2],
    ) -> Expr {
        let [receiver, argument] = operands.map(|operand| self.reusable_scalar(operand, Type::ERROR));
        let is_unsigned = !matches!(range.start, Expr::Const(..0));
        // Every unsigned type stops at 0, so there the type matters only to what wraps round.
        let stops = |least: &Expr| *least == Expr::Const(0) && !matches!(builtin, Builtin::Wrapping(_));
        let limits = |least: Expr, greatest: Expr, at| OverflowLimits {
            least: Some(least).filter(|least| !stops(least)),
            greatest: Some(greatest),
            bits: None,
            unless_within: Some(range.clone()),
            complaint: "depends on the receiver's type, and the receiver mixes values of several; give it one"
                .to_owned(),
            at,
        };
        let of_range = limits(range.start.clone(), build::offset(range.end.clone(), -1), self.at);
        let inside = self.limited(op, receiver.clone(), argument.clone(), of_range);
        let (outside, width) = match self.system.types.info(ty).rust {
            Some(rust) => (build::binary(op, receiver.clone(), argument), Width::from(rust)),
            None => {
                let (least, most) = if is_unsigned { (Integer::U8, Integer::U64) } else { (Integer::I8, Integer::I64) };
                let of_any_type = limits(Expr::Const(least.least()), Expr::Const(least.greatest()), self.at);
                (self.limited(op, receiver.clone(), argument, of_any_type), Width::from(most))
            }
        };
        let is_inside = build::inside(&receiver, &range);
        build::select(is_inside, confine(builtin, inside, range), confine(builtin, outside, width.range()))
    }

    /// A number that stands for the product in a Rust type. That of two `u64`s may itself need more than 128 bits.
    fn product(&mut self, builtin: Builtin, left: Expr, right: Expr) -> Expr {
        let signed = build::integer_range(Integer::I64);
        if self.is_known_within(&left, &signed) || self.is_known_within(&right, &signed) {
            return build::binary(BinOp::Mul, left, right);
        }
        if matches!(builtin, Builtin::Wrapping(_)) {
            return build::binary(BinOp::Mul, left, build::wrap(right, signed));
        }
        if !self.is_strict {
            return build::binary(BinOp::Mul, left, right);
        }
        let [left, right] = [left, right].map(|operand| self.reusable_scalar(operand, Type::ERROR));
        let is_large = |operand: &Expr| build::less(Expr::Const(1 << 32), operand.clone());
        let overflows = build::and(is_large(&left), is_large(&right));
        build::select(overflows, Expr::Const(1 << 64), build::binary(BinOp::Mul, left, right))
    }

    /// Lowers a method that counts bits. The operand may be evaluated many times, and has 64 bits if it has no Rust
    /// type.
    fn count_bits(&mut self, builtin: Builtin, ty: Type, value: Expr) -> Expr {
        let bits = self.width(ty).map(|width| width.bits);
        if bits.is_none() && builtin == Builtin::LeadingZeros {
            return self.reject("this needs to know the integer's width; cast it with `as`");
        }
        let binder = self.add_binder("bit", build::up_to(bits.unwrap_or(Expr::Const(64))));
        let shift = |op, value| build::binary(op, value, Expr::Slot(binder.slot));
        let upper = shift(BinOp::Shr, value.clone());
        let lowest = build::binary(BinOp::BitAnd, upper.clone(), Expr::Const(1));
        let counts = match builtin {
            Builtin::CountOnes => build::equal(lowest, Expr::Const(1)),
            Builtin::LeadingZeros => build::equal(upper, Expr::Const(0)),
            _ => build::and(build::equal(lowest, Expr::Const(0)), build::equal(shift(BinOp::Shl, upper), value)),
        };
        Expr::Quantified(Quantifier::Count, Box::new(binder), Box::new(counts))
    }

    /// Lowers `pow`. Both operands may be evaluated many times. `types` are as for [`Self::operator`].
    fn power(&mut self, mut base: Expr, mut exponent: Expr, types: [Type; 3]) -> Expr {
        let is_plain = matches!((&base, &exponent), (_, Expr::Const(1..=64)) | (Expr::Const(2), _));
        if !is_plain && self.is_strict {
            // These forms have many copies of each operand, or none.
            for operand in [&mut base, &mut exponent].into_iter().filter(|operand| !walk::operands(operand).is_empty())
            {
                self.spill(operand, Type::ERROR);
            }
        }
        let times = |left, right| build::binary(BinOp::Mul, left, right);
        let (op, left, right) = match (&base, &exponent) {
            (_, Expr::Const(0)) => return Expr::Const(1),
            (_, &Expr::Const(count @ 1..=64)) => {
                (BinOp::Mul, (1..count).fold(Expr::Const(1), |product, _| times(product, base.clone())), base)
            }
            (Expr::Const(2), _) => (BinOp::Shl, Expr::Const(1), exponent),
            // The power is the product, over the bits of the exponent, of repeated squares.
            _ if walk::measure(&base).0 * walk::measure(&exponent).0 < 100 => {
                let factor = |mask, factor| {
                    let bits = build::binary(BinOp::BitAnd, exponent.clone(), Expr::Const(mask));
                    build::select(build::equal(bits, Expr::Const(0)), Expr::Const(1), factor)
                };
                let mut square = base.clone();
                let low = (0..6).fold(Expr::Const(1), |product, bit| {
                    let next = times(square.clone(), square.clone());
                    times(product, factor(1 << bit, std::mem::replace(&mut square, next)))
                });
                // From the 64th on, only the powers of -1, 0 and 1 fit any type.
                let is_tiny = build::inside(&base, &Range { start: Expr::Const(-1), end: Expr::Const(2) });
                let is_defined = build::and(is_tiny, build::less(Expr::Const(0), exponent.clone()));
                let high = build::select(is_defined, times(base.clone(), base), build::fault());
                let is_low = build::inside(&exponent, &build::up_to(Expr::Const(64)));
                (BinOp::Mul, low, build::select(is_low, Expr::Const(1), high))
            }
            _ => return self.reject("this power is too involved; compute it in a function outside the system"),
        };
        match self.overflow_width(types[0], [types[1]; 2]) {
            Some(width) => self.limited(op, left, right, OverflowLimits::of(BinOp::Mul, &width, self.at)),
            None => build::binary(op, left, right),
        }
    }

    fn is_known_within(&self, value: &Expr, range: &Range) -> bool {
        self.analysis_so_far().is_within(value, range)
    }
}

/// What a `wrapping_`, `checked_` or `saturating_` method makes of its exact result, which may be evaluated again.
fn confine(builtin: Builtin, exact: Expr, range: Range) -> Expr {
    match builtin {
        Builtin::Wrapping(_) => build::wrap(exact, range),
        Builtin::Saturating(_) => {
            build::binary(BinOp::Min, build::binary(BinOp::Max, exact, range.start), build::offset(range.end, -1))
        }
        _ => build::select(build::inside(&exact, &range), build::wrap(exact, range), Expr::Nothing(0)),
    }
}

fn magnitude(value: Expr) -> Expr {
    let negated = build::binary(BinOp::Sub, Expr::Const(0), value.clone());
    build::binary(BinOp::Max, value, negated)
}
