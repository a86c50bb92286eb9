//! The Rust type of a variable, a family or an action's argument.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

use crate::ir::{BinOp, Expr, Range, Ty, Var};
use crate::lower::Lowered;

/// The length of the longest Rust array. A longer array is a `Vec`, so that a state fits on the stack.
const MAX_ARRAY_LENGTH: i128 = 256;

pub(super) fn variable(lowered: &Lowered, var: &Var) -> TokenStream {
    let declared = lowered.integer_types.get(&(var.owner, var.name.clone()));
    let declared = declared.filter(|_| !matches!(var.role, crate::ir::Role::Let | crate::ir::Role::Counter));
    let element = scalar(lowered, &var.ty, declared.map(String::as_str));
    var.dims.iter().rev().fold(element, |element, dim| sequence(lowered, &element, &dim.range.end))
}

/// A collection that the family's own indices index.
pub(super) fn family(lowered: &Lowered, member: &TokenStream, indices: &Range) -> TokenStream {
    if indices.start == Expr::Const(0) {
        return sequence(lowered, member, &indices.end);
    }
    let index = primitive(integer(lowered, indices));
    quote! { ::std::collections::BTreeMap<#index, #member> }
}

/// The Rust type of a scalar. `declared` is the integer type that its variable was written with, if any.
pub(super) fn scalar(lowered: &Lowered, ty: &Ty, declared: Option<&str>) -> TokenStream {
    match ty {
        Ty::Bool => primitive("bool"),
        Ty::Stamp => primitive("usize"),
        Ty::Int(range) => primitive(declared.unwrap_or_else(|| integer(lowered, range))),
        Ty::Enum(id) => {
            let ident = &lowered.enums[id.0].ident;
            quote! { self::#ident }
        }
        Ty::Option(inner) => {
            let inner = scalar(lowered, inner, declared);
            quote! { ::core::option::Option<#inner> }
        }
    }
}

/// The type of a sequence: an array where stable Rust can say its length, and else a `Vec`.
fn sequence(lowered: &Lowered, element: &TokenStream, length: &Expr) -> TokenStream {
    match *length {
        Expr::Const(length @ 0..=MAX_ARRAY_LENGTH) => {
            let length = Literal::usize_unsuffixed(length as usize);
            quote! { [#element; #length] }
        }
        Expr::Param(position) if lowered.header.params[position].ty == "usize" => {
            let length = &lowered.header.params[position].ident;
            quote! { [#element; #length] }
        }
        _ => quote! { ::std::vec::Vec<#element> },
    }
}

fn primitive(name: &str) -> TokenStream {
    let ident = Ident::new(name, Span::call_site());
    quote! { ::core::primitive::#ident }
}

fn integer(lowered: &Lowered, range: &Range) -> &'static str {
    let exceeds = |expr: &Expr, bits: u32| matches!(*expr, Expr::Const(value) if value.unsigned_abs() > 1 << bits);
    match is_natural(lowered, &range.start) {
        true if !exceeds(&range.end, 32) => "usize",
        true if !exceeds(&range.end, 64) => "u64",
        false if !exceeds(&range.start, 63) && !exceeds(&range.end, 63) => "i64",
        _ => "i128",
    }
}

/// Whether a bound is plainly never negative.
fn is_natural(lowered: &Lowered, bound: &Expr) -> bool {
    match bound {
        Expr::Const(value) => *value >= 0,
        Expr::Param(position) => !lowered.header.params[*position].ty.to_string().starts_with('i'),
        Expr::Binary(BinOp::Max, left, right) => is_natural(lowered, left) || is_natural(lowered, right),
        Expr::Binary(
            BinOp::Add | BinOp::Mul | BinOp::Div | BinOp::Rem | BinOp::Min | BinOp::Shl | BinOp::Shr,
            left,
            right,
        ) => is_natural(lowered, left) && is_natural(lowered, right),
        _ => false,
    }
}
