//! The last stage: a lowered system to Rust items.
//!
//! Everything that names the user's own items is emitted in the scope of the `system!` call, so that it also finds
//! those declared inside a function.

mod all_n;
mod declaration;
pub(crate) mod externs;
mod model;
mod module;
mod native;
mod typed;

use proc_macro2::TokenStream;

use crate::lower::Lowered;

pub(crate) fn system(lowered: &Lowered) -> TokenStream {
    let typed = typed::Typed::new(lowered);
    TokenStream::from_iter([
        declaration::system_type(lowered),
        module::system_module(lowered, &typed.items()),
        typed.methods(),
        model::system_impl(lowered, &typed.associated_types()),
        all_n::entry_points(lowered),
    ])
}
