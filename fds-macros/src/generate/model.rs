//! The implementation of `System`, which hands the lowered form to `fds-core` as data.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::{externs, native};
use crate::ir::ExternId;
use crate::lower::Lowered;

pub(super) fn system_impl(lowered: &Lowered, associated_types: &TokenStream) -> TokenStream {
    let (cfgs, generics, self_type) = (&lowered.header.cfgs, lowered.impl_generics(), lowered.self_type());
    let description =
        Literal::byte_string(&postcard::to_allocvec(&lowered.program).expect("the lowered form is plain data"));
    let params: Vec<_> = lowered.header.params.iter().map(|param| &param.ident).collect();
    let native = native::items(&lowered.program);
    let externs = (0..lowered.externs.len()).map(|id| externs::function(lowered, ExternId(id)));
    quote! {
        #cfgs
        #[automatically_derived]
        #[allow(non_upper_case_globals, unused_braces, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery)]
        impl #generics ::fds_core::__private::native::Params for #self_type {
            const __VALUES: &'static [::core::primitive::i64] = &[#(#params as ::core::primitive::i64),*];
        }

        #cfgs
        #[automatically_derived]
        #[allow(non_upper_case_globals, unused_braces, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery)]
        impl #generics ::fds_core::System for #self_type {
            #associated_types

            fn __model() -> ::fds_core::__private::Model {
                #[allow(unreachable_code, unused_variables, unused_mut, unused_assignments, unused_labels, unused_parens)]
                mod __fds_native {
                    #native
                }
                ::fds_core::__private::Model::new(
                    #description,
                    ::core::file!(),
                    &[#(#params as ::core::primitive::i128),*],
                    &[#(#externs),*],
                )
                .with_native(__fds_native::native::<Self>())
            }
        }
    }
}
