//! The layout of a state, worked out at compile time so that kernels can fold it into their code.
//!
//! Nothing here panics, whatever the parameters. The result is compared with the instance's own layout before use.

use super::field::Field;
use crate::program::ir::{Domain, Value};

/// A variable, or the locations of a process: (first integer, end of the integers, depth of options, cells in a copy,
/// copies).
pub type Row = (Value, Value, u8, Value, Value);

/// The fields of these rows, one after the other, and the bits of all.
pub const fn lay_out<const ROWS: usize>(rows: [Row; ROWS]) -> ([Field; ROWS], Value) {
    let (mut fields, mut bits, mut k) = ([Field::EMPTY; ROWS], 0 as Value, 0);
    while k < ROWS {
        let (start, end, options, len, copies) = rows[k];
        if len > 0 && copies > 0 {
            fields[k] = Field::at(
                bits as u64,
                Domain { options, start, end: estimate(start, '>', end) },
                len as i64,
                copies as i64,
            );
            bits = bits.saturating_add(len.saturating_mul(copies).saturating_mul(fields[k].width as Value));
        }
        k += 1;
    }
    (fields, bits)
}

/// Computes `left op right`, where `op` is one of `+-*/%`, `<` and `>` for `min` and `max`, or `l` and `r` for shifts.
pub const fn estimate(left: Value, op: char, right: Value) -> Value {
    match op {
        '+' => left.saturating_add(right),
        '-' => left.saturating_sub(right),
        '*' => left.saturating_mul(right),
        '/' if right > 0 => left / right,
        '%' if right > 0 => left % right,
        '<' | '>' if (left < right) == (op == '<') => left,
        '<' | '>' => right,
        'l' => left.wrapping_shl(right as u32),
        'r' => left.wrapping_shr(right as u32),
        _ => 0,
    }
}
