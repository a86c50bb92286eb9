//! The `system!` macro. Depend on `fds-core`, which re-exports and documents it.
//!
//! The macro is a pipeline, with a folder for each stage: `parse`, `check`, `lower` and `generate`. Lowering produces the
//! form that `ir` defines. Each stage reports all the errors that it finds, and a system that has any goes no further.
//! Start reading at `expand`.

mod check;
mod errors;
mod generate;
mod integer;
#[allow(dead_code, unused_imports, reason = "fds-core reads what the macro only writes")]
mod ir;
mod limits;
mod lower;
mod parse;
#[cfg(test)]
mod tests;
mod tokens;

use proc_macro::TokenStream;

use errors::Errors;
use lower::Lowered;
use tokens::Tokens;

/// Declares one or more systems of processes, to be checked from `cargo test`.
#[proc_macro]
pub fn system(input: TokenStream) -> TokenStream {
    expand(input.into()).into()
}

/// Expands to the types of the lowered form, so that `fds-core` reads exactly what this crate writes.
/// `lowered_form!(claim)` gives the claims, which every front end shares, and `lowered_form!()` gives the rest.
#[doc(hidden)]
#[proc_macro]
pub fn lowered_form(part: TokenStream) -> TokenStream {
    macro_rules! modules {
        ($($name:literal)*) => {
            concat!($("mod ", $name, " {\n", include_str!(concat!("ir/", $name, ".rs")), "} pub use ", $name, "::*;",)*)
        };
    }
    let text = if part.is_empty() {
        modules!("arithmetic" "expr" "ids" "ordering" "overflow" "process" "program" "property" "statement" "walk")
    } else {
        modules!("claim")
    };
    text.parse().expect("these files are compiled as modules of this crate too")
}

fn expand(input: proc_macro2::TokenStream) -> proc_macro2::TokenStream {
    let tokens = Tokens::new(input);
    let generate = |system| match system {
        Ok(lowered) => generate::system(&lowered),
        Err(errors) => Errors::into_compile_errors(errors, &tokens),
    };
    lower_all(&tokens).into_iter().map(generate).collect()
}

fn lower_all(tokens: &Tokens) -> Vec<Result<Lowered, Errors>> {
    let compile = |parsed: Result<parse::ast::System, Errors>| {
        let source = parsed?;
        let checked = check::system(&source, tokens)?;
        lower::system(&source, &checked, tokens)
    };
    parse::systems(tokens).into_iter().map(compile).collect()
}
