//! The length of a state as a constant expression, so that kernels are compiled for just one form of state.

use proc_macro2::TokenStream;
use quote::quote;

use crate::ir::{BinOp, Expr, ProcessId, Program, Range, Ty, Value, Var};

/// An `i128` over `P::__VALUES`; `None` if the length depends on the user's Rust, which may not be constant.
pub(super) fn bits(program: &Program) -> Option<TokenStream> {
    let mut stamps = Vec::new();
    for var in program.vars.iter().filter(|var| innermost(&var.ty).0 == &Ty::Stamp) {
        stamps.push(cells(program, var)?);
    }
    let mut terms = Vec::new();
    for var in &program.vars {
        let (ty, options) = innermost(&var.ty);
        let values = match ty {
            Ty::Enum(id) => constant(program.enums[id.0].variants.len()),
            Ty::Int(range) => len(range)?,
            Ty::Stamp => sum(&[stamps.as_slice(), &[constant(1)]].concat()),
            _ => constant(2),
        };
        let values = if options == 0 { values } else { apply(&values, '+', &constant(options)) };
        terms.push(apply(&cells(program, var)?, '*', &quote!(bits_for(#values))));
    }
    for (id, process) in program.processes.iter().enumerate() {
        let locations = constant(process.locations.len());
        terms.push(apply(&members(program, ProcessId(id))?, '*', &quote!(bits_for(#locations))));
    }
    Some(sum(&terms))
}

/// The type within all options, and their number.
fn innermost(ty: &Ty) -> (&Ty, usize) {
    let Ty::Option(inner) = ty else { return (ty, 0) };
    let (ty, options) = innermost(inner);
    (ty, options + 1)
}

fn cells(program: &Program, var: &Var) -> Option<TokenStream> {
    let copies = var.owner.map_or_else(|| Some(constant(1)), |owner| members(program, owner))?;
    var.dims.iter().try_fold(copies, |cells, dim| Some(apply(&cells, '*', &len(&dim.range)?)))
}

fn members(program: &Program, process: ProcessId) -> Option<TokenStream> {
    program.processes[process.0].family.as_ref().map_or_else(|| Some(constant(1)), |(_, range)| len(range))
}

fn len(range: &Range) -> Option<TokenStream> {
    Some(apply(&apply(&value(&range.end)?, '-', &value(&range.start)?), '>', &constant(0)))
}

fn value(expr: &Expr) -> Option<TokenStream> {
    let (op, left, right) = match expr {
        Expr::Const(value) => return Some(quote!(#value)),
        Expr::Param(position) => return Some(quote!(P::__VALUES[#position] as i128)),
        Expr::Binary(op, left, right) => (op, left, right),
        _ => return None,
    };
    let op = match op {
        BinOp::Add => '+',
        BinOp::Sub => '-',
        BinOp::Mul => '*',
        BinOp::Div => '/',
        BinOp::Rem => '%',
        BinOp::Min => '<',
        BinOp::Max => '>',
        BinOp::Shl => 'l',
        BinOp::Shr => 'r',
        _ => return None,
    };
    Some(apply(&value(left)?, op, &value(right)?))
}

/// A balanced tree, so that many variables do not nest deeply.
fn sum(terms: &[TokenStream]) -> TokenStream {
    match terms {
        [] => constant(0),
        [term] => term.clone(),
        _ => apply(&sum(&terms[..terms.len() / 2]), '+', &sum(&terms[terms.len() / 2..])),
    }
}

fn apply(left: &TokenStream, op: char, right: &TokenStream) -> TokenStream {
    quote!(estimate(#left, #op, #right))
}

fn constant(value: usize) -> TokenStream {
    let value = value as Value;
    quote!(#value)
}
