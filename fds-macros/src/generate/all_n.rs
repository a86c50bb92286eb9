//! `for_all_n()` and its builder, for a system whose one parameter is a `usize`.
//!
//! They sit in an inherent impl for N = 2 alone, so that rustc infers the parameter and a call needs no turbofish.

use proc_macro2::TokenStream;
use quote::quote;

use crate::lower::Lowered;

pub(super) fn entry_points(lowered: &Lowered) -> TokenStream {
    let (cfgs, vis, ident) = (&lowered.header.cfgs, &lowered.header.vis, &lowered.header.ident);
    if !matches!(lowered.header.params.as_slice(), [size] if size.ty == "usize") {
        return TokenStream::new();
    }
    // `inline` keeps the instance for N = 2 from being compiled unless it is used.
    quote! {
        #cfgs
        #[allow(dead_code, unreachable_pub, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery)]
        impl #ident<2> {
            /// Checks every property for every number of processes from 2, with the default options.
            #[inline]
            #[must_use = "a report does not fail a test until `assert_ok` is called"]
            #vis fn for_all_n() -> ::fds_core::Report {
                Self::for_all_n_checker().run()
            }

            /// Begins a check for every number of processes from 2, whose options can be set.
            #[inline]
            #vis fn for_all_n_checker() -> ::fds_core::AllNChecker {
                ::fds_core::AllNChecker::__new(<Self as ::fds_core::System>::__model())
            }
        }
    }
}
