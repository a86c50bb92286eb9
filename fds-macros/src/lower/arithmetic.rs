//! Operators, casts, and the methods that are computed from their operands.

use super::cells::{self, Typing};
use super::val::{self, Val};
use super::{Lowerer, build, patterns, walk};
use crate::check::tree::{self, Builtin, Kind, Wrapper};
use crate::check::types::{IntInfo, Shape, Type};
use crate::integer::Integer;
use crate::ir::{BinOp, Expr, Quantifier, Range};

impl Lowerer<'_> {
    pub(super) fn not(&mut self, operand: &tree::Expr) -> Expr {
        let (value, rust) = (self.scalar(operand), self.system.types.info(operand.ty).rust);
        if self.is_bool(operand.ty) {
            return build::not(value);
        }
        let Some(unsigned) = rust.filter(|rust| !rust.signed) else {
            return build::binary(BinOp::Sub, Expr::Const(-1), value);
        };
        // `<<` may have pushed bits out of the type, which Rust would have dropped.
        let may_exceed = walk::any(&value, &mut |inner| match inner {
            Expr::Const(value) => !(0..=unsigned.greatest()).contains(value),
            other => matches!(other, Expr::Binary(BinOp::Shl, bits, _) if **bits != Expr::Const(1)),
        });
        let flipped = build::binary(BinOp::Sub, Expr::Const(unsigned.greatest()), value);
        if may_exceed { build::wrap(flipped, build::integer_range(unsigned)) } else { flipped }
    }

    /// Reports `!K` where its high bits count, and only rustc knows how many `K` has.
    fn must_know_width(&mut self, operand: &tree::Expr) {
        let is_untyped = matches!(self.system.types.shape(operand.ty), Shape::Int(IntInfo { rust: None, .. }));
        if is_untyped && matches!(&operand.kind, Kind::Not(inner) if matches!(inner.kind, Kind::Extern(_))) {
            self.error(operand.at, "this needs to know the integer's width; cast it first, as in `!(MASK as u32)`");
        }
    }

    pub(super) fn binary(&mut self, op: BinOp, left: &tree::Expr, right: &tree::Expr) -> Expr {
        if !matches!(op, BinOp::BitAnd | BinOp::Shl) {
            [left, right].into_iter().for_each(|operand| self.must_know_width(operand));
        }
        match op {
            BinOp::And => {
                let holds = self.scalar(left);
                self.and_then(holds, &patterns::bound_by_condition(left), right)
            }
            BinOp::Or => {
                let left = self.scalar(left);
                self.either(left, Type::BOOL, |_| Val::Scalar(build::TRUE), |lowerer| lowerer.value(right)).scalar()
            }
            BinOp::Eq | BinOp::Ne => {
                let mut values = self.values_of([left, right]);
                values
                    .iter_mut()
                    .filter(|value| matches!(value, Val::Parts(_)))
                    .for_each(|value| self.share(value, left.ty));
                let (right, left) = (values.remove(1), values.remove(0));
                let same = self.same(left, right);
                if op == BinOp::Eq { same } else { build::not(same) }
            }
            _ => {
                let [left, right] = self.scalars([left, right]);
                build::binary(op, left, right)
            }
        }
    }

    pub(super) fn same(&mut self, one: Val, other: Val) -> Expr {
        let mut pairs = Vec::new();
        self.pair_up(one, other, &[], &mut pairs);
        let for_all = |body, binder| Expr::Quantified(Quantifier::Forall, Box::new(binder), Box::new(body));
        let same =
            pairs.into_iter().map(|(each, one, other)| each.into_iter().rev().fold(build::equal(one, other), for_all));
        build::join(BinOp::And, same.collect())
    }

    pub(super) fn cast(&mut self, operand: &tree::Expr, to: Option<Integer>) -> Expr {
        self.must_know_width(operand);
        let value = self.scalar(operand);
        let is_small = matches!(self.system.types.shape(operand.ty), Shape::Bool | Shape::Enum(_));
        let Some(range) = to.filter(|_| !is_small).map(build::integer_range) else { return value };
        // A cast that changes nothing is left out, so that analyses still see an index for what it is.
        let family = self.process.and_then(|process| self.system.processes[process.0].family);
        let family = family.map(|(start, end)| Range { start: self.fixed(start), end: self.fixed(end) });
        let mut analysis = self.analysis(family.as_ref());
        analysis
            .known
            .extend(self.inferred.iter().map(|&(var, _)| (super::Holder::Var(var), Some(Default::default()))));
        let fits = analysis.of(&value).is_some_and(|values| analysis.fits(&values, &analysis.declared(&range)));
        if fits { value } else { build::wrap(value, range) }
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, operands: &[tree::Expr]) -> Val {
        let ty = operands[0].ty;
        if builtin == Builtin::Length {
            let Val::Array(array) = self.place(&operands[0]) else { return Val::Scalar(Expr::Const(0)) };
            return Val::Scalar(array.length);
        }
        if let (Builtin::Clamp, [value, least, most]) = (builtin, operands) {
            let [value, least, most] =
                self.scalars([value, least, most]).map(|each| self.shared_scalar(each, Type::MISTAKE));
            let is_ordered = build::binary(BinOp::Le, least.clone(), most.clone());
            let clamped = build::binary(BinOp::Min, build::binary(BinOp::Max, value, least), most);
            return val::guarded(Val::Scalar(clamped), &is_ordered);
        }
        let mut values = self.values_of(operands).into_iter();
        let (mut receiver, mut argument) =
            (values.next().unwrap_or_else(Val::unit), values.next().unwrap_or_else(Val::unit));
        match builtin {
            Builtin::Unwrap(Wrapper::Some) => {
                let depth = cells::depth(&self.cell(ty, Typing::Inferred).ty).saturating_sub(1);
                Val::Scalar(Expr::Unwrap(Box::new(receiver.scalar()), depth))
            }
            Builtin::Unwrap(wrapper) => {
                self.share(&mut receiver, ty);
                let (holds, content) = self.open(wrapper, &receiver, ty);
                if self.pure.is_some() {
                    return val::guarded(content, &holds);
                }
                self.emit(crate::ir::Stmt::Assert(holds, "`unwrap` of the wrong kind of `Result`".to_owned()));
                content
            }
            Builtin::UnwrapOr(wrapper) => {
                self.share(&mut receiver, ty);
                self.share(&mut argument, operands[1].ty);
                let (holds, content) = self.open(wrapper, &receiver, ty);
                let merged = self.merge(&holds, content, argument, Type::MISTAKE);
                self.measured(merged)
            }
            _ => {
                let result = self.integer_method(builtin, ty, receiver.scalar(), argument.scalar());
                self.measured(Val::Scalar(result))
            }
        }
    }

    fn integer_method(&mut self, builtin: Builtin, ty: Type, receiver: Expr, argument: Expr) -> Expr {
        let (Builtin::Wrapping(op) | Builtin::Checked(op) | Builtin::Saturating(op)) = builtin else {
            let (receiver, argument) = (self.shared_scalar(receiver, ty), self.shared_scalar(argument, ty));
            return match builtin {
                Builtin::Abs => magnitude(receiver),
                Builtin::CountOnes | Builtin::TrailingZeros | Builtin::LeadingZeros => {
                    self.count_bits(builtin, ty, receiver)
                }
                Builtin::Pow => self.power(receiver, argument),
                Builtin::IsMultiple => {
                    let remainder = build::binary(BinOp::Rem, receiver.clone(), argument.clone());
                    build::equal(
                        build::select(build::equal(argument, Expr::Const(0)), receiver, remainder),
                        Expr::Const(0),
                    )
                }
                _ => {
                    let modulus = magnitude(argument);
                    let shifted = build::binary(
                        BinOp::Add,
                        build::binary(BinOp::Rem, receiver, modulus.clone()),
                        modulus.clone(),
                    );
                    build::binary(BinOp::Rem, shifted, modulus)
                }
            };
        };
        let Some(range) = self.carrier(ty) else {
            return self.reject("this needs to know the integer's type; give its variable one, or cast it with `as`");
        };
        let exact = build::binary(op, receiver, argument);
        match builtin {
            Builtin::Wrapping(_) => build::wrap(exact, range),
            Builtin::Saturating(_) => {
                build::binary(BinOp::Min, build::binary(BinOp::Max, exact, range.start), build::offset(range.end, -1))
            }
            _ => {
                let exact = self.shared_scalar(exact, Type::MISTAKE);
                build::select(build::inside(&exact, &range), build::wrap(exact, range), Expr::Nothing(0))
            }
        }
    }

    /// The operand may be evaluated many times. Without a Rust type it has 64 bits.
    fn count_bits(&mut self, builtin: Builtin, ty: Type, value: Expr) -> Expr {
        let bits = self.system.types.info(ty).rust.map(|rust| rust.bits);
        if bits.is_none() && builtin == Builtin::LeadingZeros {
            return self.reject("this needs to know the integer's width; cast it with `as`");
        }
        let binder = self.add_binder("bit", build::up_to(Expr::Const(bits.map_or(64, Into::into))));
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

    /// Both operands may be evaluated many times.
    fn power(&mut self, base: Expr, exponent: Expr) -> Expr {
        let raised =
            |count| (0..count).fold(Expr::Const(1), |product, _| build::binary(BinOp::Mul, product, base.clone()));
        match (&base, &exponent) {
            (_, &Expr::Const(count @ 0..=64)) => raised(count),
            (Expr::Const(2), _) => build::binary(BinOp::Shl, Expr::Const(1), exponent),
            // The product, over the bits of the exponent, of repeated squares.
            _ if walk::measure(&base).0 * walk::measure(&exponent).0 < 100 => {
                let mut square = base.clone();
                let product = (0..6).fold(Expr::Const(1), |product, bit| {
                    let is_clear = build::equal(
                        build::binary(BinOp::BitAnd, exponent.clone(), Expr::Const(1 << bit)),
                        Expr::Const(0),
                    );
                    let factor = build::select(is_clear, Expr::Const(1), square.clone());
                    square = build::binary(BinOp::Mul, square.clone(), square.clone());
                    build::binary(BinOp::Mul, product, factor)
                });
                build::select(build::inside(&exponent, &build::up_to(Expr::Const(64))), product, build::fault())
            }
            _ => self.reject("this power is too involved; compute it in a function outside the system"),
        }
    }
}

fn magnitude(value: Expr) -> Expr {
    let negated = build::binary(BinOp::Sub, Expr::Const(0), value.clone());
    build::binary(BinOp::Max, value, negated)
}
