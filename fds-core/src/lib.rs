//! Model checking for locks and protocols, from `cargo test`.
#![allow(dead_code, reason = "engines are still landing")]

// Lets `system!` be used in this crate's own tests.
#[cfg(test)]
extern crate self as fds_core;

mod advice;
mod checker;
mod concrete;
mod decide;
mod engine;
mod export;
mod glue;
mod instance;
mod intern;
mod interp;
mod ir;
mod job;
mod ltl;
mod model;
mod native;
mod options;
mod race;
mod reduce;
mod report;
mod saved;
mod search;
mod simulate;
mod space;
mod system;
mod timed;
mod trace;
mod weak;

pub use advice::{Advice, OrderingChange, Recommendation};
pub use checker::Checker;
pub use export::ExportError;
pub use fds_macros::system;
pub use options::{Engine, Memory};
pub use report::{Finding, Report, Verdict};
pub use saved::Departure;
pub use system::System;
pub use trace::{Change, Position, Snapshot, StaleRead, Step, Time, Trace};

/// Everything that a test needs: `use fds_core::prelude::*;`.
pub mod prelude {
    pub use crate::{Engine, Memory, Recommendation, Report, System, Trace, Verdict};
    pub use fds_macros::system;
}

/// What generated code calls. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::model::Model;

    /// Conversions for the constants and functions that a system borrows.
    pub mod glue {
        pub use crate::glue::*;
    }
    pub use crate::native::api as native;
}
