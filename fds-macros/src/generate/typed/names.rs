//! Identifiers for generated types, fields and variants.
//!
//! Only ASCII names change case, since in other scripts that can make a name invalid, or confusable with another.

use std::collections::HashSet;

use proc_macro2::{Ident, Span};

/// The names taken in one namespace.
#[derive(Default)]
pub(super) struct Names(HashSet<String>);

impl Names {
    pub(super) fn is_free(&self, name: &str) -> bool {
        !self.0.contains(name)
    }

    /// Takes the name, or else the first of `name_2`, `name_3`, … that is free. A keyword becomes a raw identifier.
    pub(super) fn claim(&mut self, wanted: &str) -> Ident {
        let wanted = match wanted.trim_start_matches("r#") {
            reserved @ ("self" | "Self" | "super" | "crate" | "_") => format!("{reserved}_"),
            name if is_identifier(name) => name.to_owned(),
            _ => "unnamed".to_owned(),
        };
        let mut candidates = [wanted.clone()].into_iter().chain((2..).map(|number| format!("{wanted}_{number}")));
        let name = candidates.find(|name| self.0.insert(name.clone())).expect("there is no end to the candidates");
        let is_keyword = name == "gen" || syn::parse_str::<Ident>(&name).is_err();
        if is_keyword { Ident::new_raw(&name, Span::call_site()) } else { Ident::new(&name, Span::call_site()) }
    }
}

/// Whether a name can be an identifier. The names that lowering makes up are ASCII, but need not be identifiers.
fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| !letter.is_ascii() || letter.is_ascii_alphanumeric() || letter == '_')
}

/// Spells `leave_try` as `LeaveTry`.
pub(super) fn camel_case(name: &str) -> String {
    if !name.is_ascii() || !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        return name.to_owned();
    }
    let words = name.split('_').filter(|word| !word.is_empty());
    words.map(|word| word[..1].to_ascii_uppercase() + &word[1..]).collect()
}

/// Spells `IoThread` and `IOThread` as `io_thread`.
pub(super) fn snake_case(name: &str) -> String {
    if name.is_ascii() { crate::lower::snake_case(name) } else { name.to_owned() }
}
