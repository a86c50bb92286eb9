//! What every engine needs in order to check an [`Instance`](crate::program::instance::Instance).
//!
//! | Modules | Purpose |
//! | --- | --- |
//! | `job` | The questions for an engine. Start here, then read `concrete` and `decide`. |
//! | `semantics`, `concrete`, `wrapper` | Spaces whose paths are runs of the instance. |
//! | `race`, `hang`, `reduce` | Wrappers that mark data races and hangs, or leave out states. |
//! | `decide`, `warnings`, `growth`, `conclude` | The way from a semantics to an outcome, and from there to a report. |
//! | `replay`, `precondition` | Counterexamples, confirmed and explained. |
//! | `induction` | The result that the two engines for `inductive` share. |

mod conclude;
pub(crate) mod concrete;
pub(crate) mod decide;
mod growth;
pub(crate) mod hang;
pub(crate) mod induction;
pub(crate) mod job;
pub(crate) mod precondition;
pub(crate) mod race;
pub(crate) mod reduce;
pub(crate) mod replay;
pub(crate) mod semantics;
pub(crate) mod warnings;
pub(crate) mod wrapper;
