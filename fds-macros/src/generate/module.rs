//! The system's module, with the enums that it declares and its typed state.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use crate::lower::Lowered;

pub(super) fn system_module(lowered: &Lowered, typed: &TokenStream) -> TokenStream {
    let (cfgs, vis, module) = (&lowered.header.cfgs, &lowered.header.vis, &lowered.module);
    let doc = format!("The types of the system `{}`.", lowered.program.name);
    let enums = (0..lowered.enums.len()).map(|id| enumeration(lowered, id));
    quote! {
        #cfgs
        #[doc = #doc]
        #[allow(dead_code, missing_docs, unreachable_pub, nonstandard_style, clippy::all, clippy::pedantic, clippy::nursery)]
        #vis mod #module {
            #(#enums)*
            #typed
        }
    }
}

fn enumeration(lowered: &Lowered, id: usize) -> TokenStream {
    let declared = &lowered.enums[id];
    let (ident, attrs) = (&declared.ident, &declared.attrs);
    let variants: Vec<_> = declared.variants.iter().map(|variant| &variant.ident).collect();
    let variant_attrs = declared.variants.iter().map(|variant| &variant.attrs);
    let listed = variants_impl(ident, &variants);
    quote! {
        #attrs
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum #ident {
            #(#variant_attrs #variants,)*
        }

        #listed
    }
}

/// Lets `fds-core` convert between an enum and the positions of its variants.
pub(super) fn variants_impl(ident: &Ident, variants: &[impl ToTokens]) -> TokenStream {
    quote! {
        impl ::fds_core::__private::glue::Variants for #ident {
            const ALL: &'static [Self] = &[#(Self::#variants),*];

            fn position(self) -> ::core::primitive::i128 {
                self as ::core::primitive::i128
            }
        }
    }
}
