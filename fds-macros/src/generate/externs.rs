//! The closures through which a system reaches its module's constants and functions.
//!
//! The macro cannot see their types. It converts through traits of `fds-core`, with the user's spans, so that rustc
//! infers what it can and reports a mismatch where the user wrote it.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use crate::ir::{Expr, ExternId};
use crate::lower::{Hole, Lowered, Projection, ValueKind};

/// A closure `|&[i128]| -> Option<i128>` that captures nothing. It is valid inside an `impl` for the system.
pub(crate) fn function(lowered: &Lowered, id: ExternId) -> TokenStream {
    let external = &lowered.externs[id.0];
    let values = Ident::new("__fds_values", Span::mixed_site());
    let args = external.args.as_ref().map(|holes| {
        let args = holes.iter().map(|hole| argument(lowered, hole, &values));
        quote_spanned! {external.span=> (#(#args),*) }
    });
    let projections = external.projections.iter().map(|projection| match projection {
        Projection::Index => quote_spanned! {external.span=> [::fds_core::__private::glue::index(&mut #values)?] },
        Projection::Field(field) => quote_spanned! {external.span=> .#field },
        Projection::Length => quote_spanned! {external.span=> .len() },
    });
    let (path, value_kind) = (&external.path, value_kind(lowered, &external.result, external.span));
    let glue = quote_spanned! {external.span=> ::fds_core::__private::glue };
    let result = quote_spanned! {external.span=> &#path #args #(#projections)* };
    let value = match external.fact.map(|fact| Ident::new(&format!("{fact:?}"), external.span)) {
        None => quote_spanned! {external.span=> #glue::outcome::<#value_kind, _>(#result) },
        Some(fact) => quote_spanned! {external.span=>
            #glue::TypeFact::#fact.of(|| ::core::option::Option::Some(#glue::type_of::<#value_kind, _>(#result)))
        },
    };
    // rustc does not know the system's own names. If the path is unknown, this lets it suggest the one that was meant.
    let stub = external.similar.as_ref().map(|name| match external.args {
        Some(_) => quote_spanned! {name.span()=> #[allow(dead_code, nonstandard_style)] fn #name() {} },
        None => quote_spanned! {name.span()=> #[allow(dead_code, nonstandard_style)] const #name: () = (); },
    });
    quote! {
        |#[allow(unused_mut, unused_variables)] mut #values: &[::core::primitive::i128]| {
            #stub
            ::core::option::Option::Some(#value)
        }
    }
}

fn argument(lowered: &Lowered, hole: &Hole, values: &Ident) -> TokenStream {
    let (span, value_kind) = (hole.span, value_kind(lowered, &hole.value_kind, hole.span));
    let glue = quote_spanned! {span=> ::fds_core::__private::glue };
    let ty = hole.lengths.iter().rev().fold(quote_spanned! {span=> _ }, |element, length| {
        let length = match *length {
            Expr::Param(position) => lowered.header.params[position].ident.to_token_stream(),
            Expr::Const(length) => Literal::i128_unsuffixed(length).to_token_stream(),
            _ => unreachable!("a hole's lengths are numbers or parameters"),
        };
        quote_spanned! {span=> [#element; #length] }
    });
    let owned = quote_spanned! {span=> #glue::argument::<#value_kind, #ty>(&mut #values)? };
    match hole.borrowed {
        true if hole.lengths.is_empty() => {
            quote_spanned! {span=> #glue::lend(&#glue::boxed::<#value_kind, _>(&mut #values)?) }
        }
        true => quote_spanned! {span=> &#owned },
        false => owned,
    }
}

fn value_kind(lowered: &Lowered, kind: &ValueKind, span: Span) -> TokenStream {
    let name = match kind {
        ValueKind::Scalar => quote_spanned! {span=> Scalar },
        ValueKind::Bool => quote_spanned! {span=> Bool },
        ValueKind::Int => quote_spanned! {span=> Integer },
        ValueKind::Ordering => quote_spanned! {span=> Ordering },
        ValueKind::Enum(id) => {
            let (module, ident) = (&lowered.module, &lowered.enums[*id].ident);
            quote_spanned! {span=> Enum<#module::#ident> }
        }
        ValueKind::Option(inner) => {
            let inner = value_kind(lowered, inner, span);
            quote_spanned! {span=> Optional<#inner> }
        }
        ValueKind::Array(inner) => {
            let inner = value_kind(lowered, inner, span);
            quote_spanned! {span=> Array<#inner> }
        }
    };
    quote_spanned! {span=> ::fds_core::__private::glue::#name }
}
