//! The type that stands for a system.

use proc_macro2::TokenStream;
use quote::quote;

use crate::lower::Lowered;

pub(super) fn system_type(lowered: &Lowered) -> TokenStream {
    let header = &lowered.header;
    let (cfgs, attrs, vis, ident) = (&header.cfgs, &header.attrs, &header.vis, &header.ident);
    let params = header.params.iter().map(|param| {
        let (ident, ty, default) = (&param.ident, &param.ty, param.default.iter());
        quote! { const #ident: #ty #(= #default)* }
    });
    quote! {
        #cfgs
        #attrs
        #[allow(dead_code, missing_docs, unreachable_pub, clippy::upper_case_acronyms)]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::default::Default)]
        #vis struct #ident<#(#params),*>;
    }
}
