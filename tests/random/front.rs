//! The stages of `system!` before code generation, as a library. A system lowered at run time costs milliseconds, where
//! rustc takes most of a second.
#![allow(dead_code, unused_imports, missing_docs, reason = "the rest is for the generators")]

#[path = "../../fds-macros/src/check/mod.rs"]
mod check;
#[path = "../../fds-macros/src/errors.rs"]
mod errors;
#[path = "../../fds-macros/src/integer.rs"]
mod integer;
#[path = "../../fds-macros/src/ir/mod.rs"]
pub mod ir;
#[path = "../../fds-macros/src/limits.rs"]
mod limits;
#[path = "../../fds-macros/src/lower/mod.rs"]
mod lower;
#[path = "../../fds-macros/src/parse/mod.rs"]
mod parse;
#[path = "../../fds-macros/src/tokens.rs"]
mod tokens;

/// What the macro lowers the text of one system to, or its compile errors.
pub fn lowered(text: &str) -> Result<ir::Program, String> {
    let tokens = tokens::Tokens::new(text.parse().map_err(|error| format!("{error}"))?);
    let lowered = parse::systems(&tokens).remove(0).and_then(|source| {
        let checked = check::system(&source, &tokens)?;
        lower::system(&source, &checked, &tokens)
    });
    lowered.map(|lowered| lowered.program).map_err(|errors| errors.into_compile_errors(&tokens).to_string())
}
