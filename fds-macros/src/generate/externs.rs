//! The closures through which a system reaches its module's constants and functions.
//!
//! The macro cannot see their types. It converts through traits of `fds-core`, with the user's spans, so that rustc
//! infers what it can and reports a mismatch where the user wrote it.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use crate::ir::ExternId;
use crate::lower::{Carrier, Lowered, Projection};

/// A closure `|&[i128]| -> Option<i128>` that captures nothing. It is valid inside an `impl` for the system.
pub(crate) fn function(lowered: &Lowered, id: ExternId) -> TokenStream {
    let external = &lowered.externs[id.0];
    let values = Ident::new("__fds_values", Span::mixed_site());
    let args = external.args.as_ref().map(|holes| {
        let args = holes.iter().map(|hole| {
            let carrier = carrier(lowered, &hole.carrier, hole.span);
            match hole.borrowed {
                true => quote_spanned! {hole.span=>
                    ::fds_core::__private::glue::lend(&::fds_core::__private::glue::boxed::<#carrier, _>(&mut #values)?)
                },
                false => {
                    quote_spanned! {hole.span=> ::fds_core::__private::glue::argument::<#carrier, _>(&mut #values)? }
                }
            }
        });
        quote_spanned! {external.span=> (#(#args),*) }
    });
    let projections = external.projections.iter().map(|projection| match projection {
        Projection::Index => quote_spanned! {external.span=> [::fds_core::__private::glue::index(&mut #values)?] },
        Projection::Field(field) => quote_spanned! {external.span=> .#field },
        Projection::Length => quote_spanned! {external.span=> .len() },
    });
    let (path, carrier) = (&external.path, carrier(lowered, &external.result, external.span));
    let value = quote_spanned! {external.span=>
        ::fds_core::__private::glue::outcome::<#carrier, _>(&#path #args #(#projections)*)
    };
    quote! {
        |#[allow(unused_mut, unused_variables)] mut #values: &[::core::primitive::i128]| ::core::option::Option::Some(#value)
    }
}

fn carrier(lowered: &Lowered, kind: &Carrier, span: Span) -> TokenStream {
    let name = match kind {
        Carrier::Scalar => quote_spanned! {span=> Scalar },
        Carrier::Bool => quote_spanned! {span=> Bool },
        Carrier::Int => quote_spanned! {span=> Integer },
        Carrier::Enum(id) => {
            let (module, ident) = (&lowered.module, &lowered.enums[*id].ident);
            quote_spanned! {span=> Enum<#module::#ident> }
        }
        Carrier::Option(inner) => {
            let inner = carrier(lowered, inner, span);
            quote_spanned! {span=> Optional<#inner> }
        }
        Carrier::Array(inner) => {
            let inner = carrier(lowered, inner, span);
            quote_spanned! {span=> Array<#inner> }
        }
    };
    quote_spanned! {span=> ::fds_core::__private::glue::#name }
}
