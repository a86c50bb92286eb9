//! Finds, reads and writes cells.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::expr::{Code, SMALL, bits_of};
use super::kernel::{Kernel, integer};
use super::layout::{position_of_dim, position_of_family};
use crate::ir::{Expr, LocationId, Place, ProcessId, Range, Ty, VarId};

/// How a variable's cells are accessed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Representation {
    Bool,
    /// Integers of this many bits, which start at 0.
    Natural(u32),
    Integer(u32),
    Optional(u32),
    /// A variable whose values may not be small.
    Large,
}

impl Representation {
    /// The representation of a type. A range that is not constant is taken to be small, and the runtime checks that it
    /// is.
    pub(super) fn of(ty: &Ty) -> Self {
        let bits = |bound: &Expr, less| if let Expr::Const(value) = bound { bits_of(value - less) } else { SMALL };
        match ty {
            Ty::Bool => Self::Bool,
            Ty::Enum(_) | Ty::Stamp => Self::Natural(32),
            Ty::Int(Range { start, end }) => match bits(start, 0).max(bits(end, 1)) {
                bits if bits > SMALL => Self::Large,
                bits if *start == Expr::Const(0) => Self::Natural(bits),
                bits => Self::Integer(bits),
            },
            Ty::Option(inner) => match Self::of(inner) {
                Self::Bool => Self::Optional(1),
                Self::Natural(bits) | Self::Integer(bits) | Self::Optional(bits) => Self::Optional(bits),
                Self::Large => Self::Large,
            },
        }
    }
}

impl Kernel<'_> {
    /// The field of a place, and the position of its cell there.
    pub(super) fn locate(&mut self, place: &Place) -> (Ident, TokenStream) {
        let owner = self.program.vars[place.var.0].owner;
        let (field, mut cell) = match (owner, place.member.as_deref()) {
            (_, Some(Expr::Index)) if owner == self.process => (self.own(place.var), None),
            (Some(owner), Some(member)) => (self.var(place.var), Some(self.member(owner, member))),
            _ => (self.var(place.var), None),
        };
        for (dim, index) in place.indices.iter().enumerate() {
            let is_safe = self.is_safe_index(index, position_of_dim(self.program, place.var, dim)).into_iter();
            let (len, (index, _)) = (self.dim(place.var, dim), self.number(index));
            let index = self.checked(index, quote!(#(#is_safe ||)* (it as u64) < #len as u64), 0);
            cell = Some(cell.map_or_else(|| index.clone(), |outer| quote!((#outer * #len + #index))));
        }
        (field, cell.unwrap_or_else(|| integer(0)))
    }

    /// A constant that says whether an index needs no check, because it is read from a variable whose type keeps it
    /// below the size at this position of the layout.
    fn is_safe_index(&self, index: &Expr, size: usize) -> Option<TokenStream> {
        let read = if let Expr::Unwrap(option, _) = index { option } else { index };
        let Expr::Read(Place { var: VarId(id), .. }, _) = read else { return None };
        // After a pattern such as `Some(j)` the option itself is the index, and is `None` where the code is not live.
        let is_integer = match &self.program.vars[*id].ty {
            Ty::Option(inner) => matches!((index, &**inner), (Expr::Unwrap(..), Ty::Int(_))),
            ty => matches!(ty, Ty::Int(_)),
        };
        (self.assumed.knows_layout && is_integer)
            .then(|| quote!(const { Layout::<P>::FIELDS[#id].indexes(Layout::<P>::SIZES[#size]) }))
    }

    pub(super) fn read(&self, var: VarId, field: &Ident, cell: &TokenStream) -> Code {
        let state = &self.source;
        match Representation::of(&self.program.vars[var.0].ty) {
            Representation::Bool => Code::Bool(quote!((#field.code(#state, #cell) != 0i64))),
            Representation::Natural(bits) => Code::Int(quote!(#field.code(#state, #cell)), bits),
            Representation::Integer(bits) => Code::Int(quote!(#field.get(#state, #cell)), bits),
            Representation::Optional(bits) => Code::Int(quote!(#field.get_option(#state, #cell)), bits),
            Representation::Large => self.fallible(quote!(#field.get_large(#state, #cell)), SMALL),
        }
    }

    /// A statement that writes a cell, or bails if the value does not fit.
    pub(super) fn write(&self, var: VarId, field: &Ident, cell: &Ident, value: &Ident) -> TokenStream {
        let method = match Representation::of(&self.program.vars[var.0].ty) {
            Representation::Bool | Representation::Natural(_) | Representation::Integer(_) => quote!(set),
            Representation::Optional(_) => quote!(set_option),
            Representation::Large => quote!(set_large),
        };
        self.bail_if(quote!(!#field.#method(state, #cell, #value)))
    }

    pub(super) fn clear(&mut self, var: VarId) -> TokenStream {
        let (field, var) = (self.own(var), &self.program.vars[var.0]);
        if var.dims.is_empty() && Representation::of(&var.ty) != Representation::Large {
            quote!(#field.put(state, 0i64, 0i64);)
        } else {
            quote!(#field.clear(state);)
        }
    }

    pub(super) fn at(
        &mut self,
        process: ProcessId,
        member: Option<&Expr>,
        locations: &[LocationId],
        done: bool,
    ) -> Code {
        let member = member.map_or_else(|| integer(0), |member| self.member(process, member));
        let (family, known) = (self.family(process), self.program.processes[process.0].locations.len());
        // A location that `rounds` adds is a final one.
        let all: Vec<_> = locations.iter().map(|at| at.0 as i64).chain(done.then_some(known as i64)).collect();
        let runs: Vec<_> = all.chunk_by(|a, b| a + 1 == *b).map(|run| (run[0], run[run.len() - 1])).collect();
        let test = if runs.len() > 1 && known < 64 {
            let set = all.iter().fold(0u64, |set, at| set | 1 << at);
            quote!(#set >> at & 1u64 != 0u64)
        } else {
            let tests = runs.iter().map(|&(low, high)| quote!(| (#low <= at) & (at <= #high)));
            quote!(false #(#tests)*)
        };
        let state = &self.source;
        Code::Bool(quote!(({ let at = #family.control.code(#state, #member); #test })))
    }

    /// The position of a member in its family.
    fn member(&mut self, process: ProcessId, index: &Expr) -> TokenStream {
        let (family, (index, _)) = (self.family(process), self.number(index));
        self.checked(quote!(i64::wrapping_sub(#index, #family.start)), quote!((it as u64) < #family.len as u64), 0)
    }

    pub(super) fn family(&mut self, process: ProcessId) -> Ident {
        let (id, at, is_known) = (process.0, position_of_family(process), self.assumed.knows_layout);
        self.fetch(format!("family{id}"), || match is_known {
            true => quote!(run.family_of(#id, Layout::<P>::SIZES[#at], Layout::<P>::SIZES[#at + 1usize])),
            false => quote!(run.family(#id)),
        })
    }

    pub(super) fn var(&mut self, var: VarId) -> Ident {
        let field = self.field(var);
        self.fetch(format!("var{}", var.0), || field)
    }

    fn own(&mut self, var: VarId) -> Ident {
        let field = self.field(var);
        self.fetch(format!("own{}", var.0), || quote!(run.own(#field)))
    }

    fn field(&self, VarId(id): VarId) -> TokenStream {
        if self.assumed.knows_layout { quote!(Layout::<P>::FIELDS[#id]) } else { quote!(run.var(#id)) }
    }

    fn dim(&mut self, var: VarId, dim: usize) -> Ident {
        let (id, at, is_known) = (var.0, position_of_dim(self.program, var, dim), self.assumed.knows_layout);
        self.fetch(format!("len{id}_{dim}"), || match is_known {
            true => quote!(Layout::<P>::SIZES[#at] as i64),
            false => quote!(run.dim(#id, #dim)),
        })
    }
}
