//! A system in the languages of other tools: Graphviz and SPIN.
//!
//! Start at `dot`, the shorter of the two. `promela` lets SPIN give a second opinion on a verdict.

pub(crate) mod dot;
pub(crate) mod promela;

use std::fmt;

/// Why a system cannot be exported.
#[derive(Clone, PartialEq, Eq)]
pub struct ExportError {
    pub(crate) reason: String,
}

impl ExportError {
    pub(crate) fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into() }
    }
}

impl fmt::Display for ExportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl fmt::Debug for ExportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ExportError {}
