//! Hands an operation that overflows its Rust type to the interpreter, which notes that for a warning.
//!
//! This costs a comparison for each limit that neither the ranges of the variables nor the size of a native integer
//! rule out, and nothing where a store would refuse the result anyway.

use proc_macro2::TokenStream;
use quote::quote;

use super::expr::{Code, bits_of};
use super::kernel::{Kernel, integer};
use crate::ir::{BinOp, Expr};

impl Kernel<'_> {
    /// The code of `operation`, which is `left op right`.
    pub(super) fn checked_binary(&mut self, operation: &Expr, op: BinOp, left: &Expr, right: &Expr) -> Code {
        let found = self.checks.binary_search_by_key(&operation.address(), |&(address, _)| address);
        // A division overflows only by a negative divisor, which native code hands over in any case.
        let check =
            found.ok().map(|position| self.checks[position].1).filter(|_| !matches!(op, BinOp::Div | BinOp::Rem));
        match (self.binary(op, left, right, check.and_then(|check| check.bits.as_ref())), check) {
            (Code::Int(code, bits), Some(check)) => {
                let sides = [(&check.least, quote!(>=)), (&check.greatest, quote!(<=))];
                let tests: Vec<_> = sides
                    .into_iter()
                    .filter_map(|(bound, relation)| self.comparison(relation, bound.as_ref()?, bits))
                    .collect();
                Code::Int(if tests.is_empty() { code } else { self.checked(code, quote!(#(#tests)&*), 0) }, bits)
            }
            (code, _) => code,
        }
    }

    /// The test of `it` against a bound; `None` if every integer of this many bits passes.
    fn comparison(&mut self, relation: TokenStream, bound: &Expr, bits: u32) -> Option<TokenStream> {
        Some(match bound {
            Expr::Const(bound) if bits_of(*bound) > bits => return None,
            Expr::Const(bound) => {
                let bound = integer(*bound as i64);
                quote!((it #relation #bound))
            }
            // A bound that native code cannot hold is that of a 64-bit type, which no native integer passes.
            Expr::Call(id, arguments) if arguments.is_empty() => {
                let id = id.0;
                let bound = self.fetch(format!("constant{id}"), || quote!(run.external(#id)(&[])));
                quote!(((#bound == FAILED) | (it #relation #bound)))
            }
            other => {
                let (bound, _) = self.number(other);
                quote!((it #relation #bound))
            }
        })
    }
}
