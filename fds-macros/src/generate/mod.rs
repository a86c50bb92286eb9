//! The last stage, which turns a lowered system into Rust items.
//!
//! Everything that names the user's own items is emitted in the scope of the `system!` call, so that it also finds
//! those declared inside a function.
//!
//! Start reading at [`system`], which lists the items. [`model`] hands the lowered form to `fds-core` as data, [`native`]
//! compiles its steps, and [`typed`] writes the types with which users step through a system.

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
