//! The layout of a state as constants over the parameters, which the compiler folds into the kernels. It also lets
//! them be compiled for just one form of state.

use proc_macro2::TokenStream;
use quote::quote;

use crate::ir::{BinOp, Expr, ProcessId, Program, Range, Ty, Value, Var, VarId};

/// A type `Layout<P>` with the constants `FIELDS`, `SIZES` and `BITS`; `None` if the layout depends on the user's
/// Rust, which may not be constant.
pub(super) fn constants(program: &Program) -> Option<TokenStream> {
    let mut stamps = vec![constant(1)];
    for var in program.vars.iter().filter(|var| innermost(&var.ty).0 == &Ty::Stamp) {
        stamps.push(apply(&cells(var)?, '*', &copies(program, var.owner)?));
    }
    let (mut rows, mut sizes) = (Vec::new(), Vec::new());
    for var in &program.vars {
        let (ty, options) = innermost(&var.ty);
        let (start, end) = match ty {
            Ty::Enum(id) => (constant(0), constant(program.enums[id.0].variants.len())),
            Ty::Int(range) => (value(&range.start)?, value(&range.end)?),
            Ty::Stamp => (constant(0), sum(&stamps)),
            _ => (constant(0), constant(2)),
        };
        let (options, cells, copies) = (options as u8, cells(var)?, copies(program, var.owner)?);
        rows.push(quote!((#start, #end, #options, #cells, #copies)));
    }
    for (id, process) in program.processes.iter().enumerate() {
        let (locations, members) = (constant(process.locations.len()), copies(program, Some(ProcessId(id)))?);
        rows.push(quote!((0, #locations, 0, 1, #members)));
        sizes.push(process.family.as_ref().map_or_else(|| Some(constant(0)), |(_, range)| value(&range.start))?);
        sizes.push(members);
    }
    for dim in program.vars.iter().flat_map(|var| &var.dims) {
        sizes.push(len(&dim.range)?);
    }
    let (count, vars) = (rows.len(), program.vars.len());
    Some(quote! {
        struct Layout<P>(P);

        impl<P: Params> Layout<P> {
            const ALL: &'static ([Field; #count], i128) = &lay_out([#(#rows),*]);
            const FIELDS: &'static [Field] = Self::ALL.0.split_at(#vars).0;
            const BITS: i128 = Self::ALL.1;
            const SIZES: &'static [i128] = &[#(#sizes),*];
        }
    })
}

/// The position in `SIZES` of a process's first index. Its number of members is next.
pub(super) fn position_of_family(process: ProcessId) -> usize {
    2 * process.0
}

/// The position in `SIZES` of one dimension of a variable.
pub(super) fn position_of_dim(program: &Program, var: VarId, dim: usize) -> usize {
    2 * program.processes.len() + program.vars[..var.0].iter().map(|var| var.dims.len()).sum::<usize>() + dim
}

/// The type within all options, and the number of those options.
fn innermost(ty: &Ty) -> (&Ty, usize) {
    let Ty::Option(inner) = ty else { return (ty, 0) };
    let (ty, options) = innermost(inner);
    (ty, options + 1)
}

/// The number of cells in one copy of a variable.
fn cells(var: &Var) -> Option<TokenStream> {
    var.dims.iter().try_fold(constant(1), |cells, dim| Some(apply(&cells, '*', &len(&dim.range)?)))
}

fn copies(program: &Program, owner: Option<ProcessId>) -> Option<TokenStream> {
    let family = owner.and_then(|owner| program.processes[owner.0].family.as_ref());
    family.map_or_else(|| Some(constant(1)), |(_, range)| len(range))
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

/// The sum of the terms as a balanced tree, so that many variables do not nest deeply.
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
