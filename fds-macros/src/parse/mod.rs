//! The first stage, which turns tokens into the syntax tree of [`ast`].
//!
//! The grammar is Rust's with statements of our own inside its blocks, so `syn` cannot parse it, and this is a recursive
//! descent parser. After an error it skips to the next statement or declaration, so that one run reports them all. No
//! tree that it builds is deeper than a small multiple of [`crate::limits::NESTING`].
//!
//! Start reading at `Parser::system` in [`items`]. [`cursor`] has the primitives that take tokens, and every other file
//! parses the construct that it is named after.

pub(crate) mod ast;
mod attributes;
mod cursor;
mod expr;
mod items;
mod macros;
mod operand;
mod pattern;
mod process;
mod properties;
mod statement;
mod types;

use crate::errors::Errors;
use crate::tokens::Tokens;
use cursor::Parser;

/// Parses each system in the input, or says what is wrong with its syntax.
pub(crate) fn systems(tokens: &Tokens) -> Vec<Result<ast::System, Errors>> {
    let mut parser = Parser::new(tokens);
    let mut systems = Vec::new();
    while !parser.at_end() {
        let system = parser.recovering(Parser::system);
        let errors = std::mem::take(&mut parser.errors);
        systems.push(match system {
            Some(system) => errors.or(system),
            None => Err(errors),
        });
    }
    systems
}
