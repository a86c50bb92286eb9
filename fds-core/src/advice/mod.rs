//! Which orderings a system needs: the result of `advise_orderings()`.

mod search;
mod text;

use std::sync::atomic::Ordering;

pub(crate) use search::{Editable, Site, Size, Usage, advise};

use crate::report::Report;

/// What to do about a system's memory orderings. `Display` and `Debug` both print it for people.
#[derive(Clone)]
pub struct Advice {
    recommendation: Recommendation,
    changes: Vec<OrderingChange>,
    report: Report,
    /// The checks that were run, and those among them that neither passed nor found a violation.
    checks: usize,
    undecided: usize,
    /// The numbers of threads for which the changes were checked.
    threads: Vec<usize>,
    /// Whether the system has `data` or `critical`, without which an ordering has no race to prevent.
    protects_data: bool,
}

/// The gist of some [`Advice`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recommendation {
    /// The system fails as written, and passes with all of the changes.
    Strengthen,
    /// The system passes as written, and still does with all of the changes together.
    Weaken,
    /// The system passes as written, and with no weaker ordering.
    Keep,
    /// The system fails even with every ordering `SeqCst`.
    FixTheLogic,
    /// The checks could not tell, for this reason.
    Unknown(String),
}

/// One ordering in the source, and what to put in its place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OrderingChange {
    /// The file of the call.
    pub file: String,
    /// Its line.
    pub line: u32,
    /// Its column.
    pub column: u32,
    /// The call.
    pub text: String,
    /// Whether this is the ordering for a compare-exchange that fails, and not that for one that succeeds.
    pub on_failure: bool,
    /// The ordering as written.
    pub from: Ordering,
    /// The new one, which std accepts there; `None` for a fence that can go.
    pub to: Option<Ordering>,
}

impl Advice {
    /// What to do.
    pub fn recommendation(&self) -> &Recommendation {
        &self.recommendation
    }

    /// The orderings to change, in source order. They were checked together.
    pub fn changes(&self) -> &[OrderingChange] {
        &self.changes
    }

    /// Whether the advice is known to be minimal: once the changes are made, lowering any one ordering violates a
    /// property. (Advice to strengthen lowers none below what was written.) It is false if some check was `Unknown`.
    pub fn is_minimal(&self) -> bool {
        self.undecided == 0
            && matches!(self.recommendation, Recommendation::Strengthen | Recommendation::Weaken | Recommendation::Keep)
    }

    /// The check that the advice rests on, with its scope: that of the changed system, or for
    /// [`Recommendation::FixTheLogic`] of the system with every ordering `SeqCst`.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
