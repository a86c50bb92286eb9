//! The mistakes that a stage finds, each tied to the user's own tokens.

use std::collections::BTreeSet;

use proc_macro2::{Punct, Spacing, TokenStream, TokenTree};

use crate::tokens::{TokenRange, Tokens};

/// The errors of one system, in source order. Each is there once, however often its function is inlined.
#[derive(Debug, Default)]
pub(crate) struct Errors(BTreeSet<(TokenRange, String)>);

impl Errors {
    pub fn add(&mut self, at: TokenRange, message: impl Into<String>) {
        self.0.insert((at, message.into()));
    }

    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Ends a stage: its result counts only if nothing was wrong.
    pub fn or<T>(self, result: T) -> Result<T, Self> {
        if self.is_empty() { Ok(result) } else { Err(self) }
    }

    pub fn into_compile_errors(self, tokens: &Tokens) -> TokenStream {
        let marker = |position: usize| {
            let mut punct = Punct::new('.', Spacing::Alone);
            punct.set_span(tokens[position].span);
            TokenTree::Punct(punct)
        };
        let error = |(at, message): (TokenRange, String)| {
            syn::Error::new_spanned(TokenStream::from_iter([marker(at.first), marker(at.last)]), message)
        };
        self.0.into_iter().map(error).map(syn::Error::into_compile_error).collect()
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    let lower = name.to_lowercase();
    let scored = candidates.into_iter().filter(|&candidate| candidate != name);
    let scored = scored.map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate));
    scored.filter(|&(distance, _)| distance <= length.div_ceil(3) && distance < length).min().map(|(_, best)| best)
}

/// The end of a message that suggests the nearest candidate, or nothing.
pub(crate) fn suggest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, candidates).map(|best| format!("; did you mean `{best}`?")).unwrap_or_default()
}

/// Suggests the nearest candidate as [`suggest`] does, or lists the candidates where none is near.
pub(crate) fn suggest_or_list(name: &str, candidates: &[&str]) -> String {
    let suggestion = suggest(name, candidates.iter().copied());
    if !suggestion.is_empty() || candidates.is_empty() || candidates.len() > 16 {
        return suggestion;
    }
    format!("; the choices are `{}`", candidates.join("`, `"))
}
