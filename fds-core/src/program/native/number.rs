//! Values in native code.
//!
//! Whatever a kernel reads is *small*: it is in `-2⁵⁶..2⁵⁶`. The macro tracks how far each result can grow, and checks
//! it before it could pass 2⁶². `None` lies below all that, in the interpreter's order.

use crate::program::ir::{Value, nothing};

/// The bits of a small value, without its sign.
pub(super) const SMALL: u32 = 56;

/// The `None` of depth 0; that of depth `d` is `d` less.
pub const NONE: i64 = i64::MIN + 256;

/// What an operation gives when only the interpreter can say more.
pub const FAILED: i64 = i64::MIN;

/// Whether a value is a small integer.
#[inline(always)]
pub fn is_small(value: i64) -> bool {
    (value.wrapping_add(1 << SMALL) as u64) < 2 << SMALL
}

/// The interpreter's form of a value.
#[inline]
pub fn widen(value: i64) -> Value {
    if value <= NONE { nothing((NONE - value) as u8) } else { value as Value }
}

/// The native form of a `None` or a small integer; else [`FAILED`].
#[inline]
pub fn narrow(value: Value) -> i64 {
    if nothing(u8::MAX) <= value && value <= nothing(0) { NONE + (value - nothing(0)) as i64 } else { small(value) }
}

#[inline]
#[allow(clippy::manual_range_contains, reason = "`contains` is a call in unoptimised builds")]
fn small(value: Value) -> i64 {
    if -(1 << SMALL) <= value && value < 1 << SMALL { value as i64 } else { FAILED }
}

/// The product if it is small; else [`FAILED`].
#[inline]
pub fn product(left: i64, right: i64) -> i64 {
    small((left as Value).wrapping_mul(right as Value))
}

/// Returns `left << right` if that is defined and small, and otherwise [`FAILED`].
#[inline]
pub fn shift_left(left: i64, right: i64) -> i64 {
    if (right as u64) < 63 { product(left, 1 << right) } else { FAILED }
}

/// Returns `left >> right` if that is defined, and otherwise [`FAILED`].
#[inline]
pub fn shift_right(left: i64, right: i64) -> i64 {
    if right >= 0 { left >> lesser(right, 63) } else { FAILED }
}

/// The member of `start..end` that is congruent to `value`; [`FAILED`] if there is none.
#[inline]
pub fn wrap(value: i64, start: i64, end: i64) -> i64 {
    match end.wrapping_sub(start) {
        ..=0 => FAILED,
        _ if start <= value && value < end => value,
        len => start.wrapping_add(value.wrapping_sub(start).rem_euclid(len)),
    }
}

/// Computes `min` without a call in unoptimised code.
#[inline(always)]
pub fn lesser(left: i64, right: i64) -> i64 {
    if left < right { left } else { right }
}

/// Computes `max` without a call in unoptimised code.
#[inline(always)]
pub fn greater(left: i64, right: i64) -> i64 {
    if left > right { left } else { right }
}

/// The low `count * width` bits, or all; `count` is positive.
#[inline(always)]
pub fn first_lanes(count: i64, width: i64) -> u64 {
    if count * width < 64 { (1 << (count * width)) - 1 } else { !0 }
}

/// The low bit of this lane, if a word has it.
#[inline(always)]
pub fn lane(number: i64, width: i64) -> u64 {
    if 0 <= number && number < 64 / width { 1 << (number * width) } else { 0 }
}
