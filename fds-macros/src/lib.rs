//! The `system!` macro. Depend on `fds-core`, which re-exports and documents it.

#[allow(dead_code, reason = "fds-core reads what the macro only writes")]
mod ir;

use proc_macro::TokenStream;

/// Expands to the types of the lowered form, so that `fds-core` reads exactly what this crate writes.
#[doc(hidden)]
#[proc_macro]
pub fn lowered_form(_: TokenStream) -> TokenStream {
    include_str!("ir.rs").parse().expect("ir.rs is compiled as a module of this crate too")
}
