//! Model checking for locks and protocols, from `cargo test`.
//!
//! Declare a protocol with [`system!`], which gives it the methods of [`System`]. Each check returns a [`Report`].
//!
//! ```
//! use fds_core::prelude::*;
//!
//! system! {
//!     system SpinLock<const N: usize> {
//!         shared locked: bool = false;
//!         process T[i in 0..N] {
//!             loop {
//!                 noncritical;
//!                 while locked.swap(true, Acquire) {}
//!                 cs: critical;
//!                 locked.store(false, Release);
//!             }
//!         }
//!         invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
//!     }
//! }
//!
//! SpinLock::<3>::check().assert_ok();
//! ```
//!
//! The cargo feature `real` checks your real lock with no model, in the module of that name. The feature `loom` runs
//! the same protocol, and your real code, on loom's atomics. The feature `symbolic`
//! adds [`Engine::Symbolic`]. The manual is in the repository's `docs/` folder.

// Lets `system!` be used in this crate's own tests.
#[cfg(test)]
extern crate self as fds_core;

mod advice;
mod api;
mod check;
mod decide;
mod engines;
mod memory;
mod methods;
mod options;
mod program;
#[cfg(feature = "real")]
pub mod real;
mod report;
mod search;
pub mod sync;
mod util;

pub use advice::{Advice, OrderingChange, Recommendation};
pub use api::checker::Checker;
pub use api::feasible::FeasibleStates;
pub use api::mapping::{Horizon, Timed};
pub use api::matching::{Match, Transition};
pub use api::refinement::Refinement;
pub use api::system::System;
pub use api::typed::Successor;
pub use check::precondition::{Precondition, Preconditions};
/// Declares one or more systems: processes, the variables that they share, and what must be true of them.
///
/// ```
/// use fds_core::prelude::*;
///
/// system! {
///     pub system Peterson {
///         shared flag: [bool; 2] = [false; 2];
///         shared turn: 0..2 = 0;
///
///         process P[i in 0..2] {
///             loop {
///                 noncritical;
///                 ask: flag[i] = true;
///                 turn = i;
///                 await !flag[1 - i] || turn != i;
///                 cs: critical;
///                 flag[i] = false;
///             }
///         }
///
///         invariant mutex: !(P[0].at(cs) && P[1].at(cs));
///         response access[i in 0..2]: P[i].at(ask) => P[i].at(cs);
///     }
/// }
///
/// Peterson::check().assert_ok();
/// ```
///
/// Each system becomes a type that implements [`System`], and a module (`peterson`) with its typed `State`, `Action`
/// and locations. Its parameters are const generics. `docs/language.md` in the repository is the full reference.
///
/// # Declarations
///
/// | Form | Meaning |
/// | --- | --- |
/// | `shared x: T = e;` | An atomic. `= any` starts it at every value. |
/// | `data x: T = e;` | Plain memory, checked for races. |
/// | `const`, `enum`, `fn` | As in Rust. Functions are inlined, and cannot recurse. |
/// | `process P { … }`, `process P[i in 0..N] { … }` | A thread or a family: `local` variables, then statements or rules. |
/// | `justice name: p;`, `compassion name: (p, q);` | Fairness assumptions of your own. |
///
/// Types are `bool`, ranges such as `0..N`, Rust's integers, enums, `Option`, arrays and `Stamp`.
///
/// # Statements
///
/// Processes interleave a step at a time. An assignment, a test and a call of an atomic method are one step each.
/// Beside Rust's `let`, `if`, `match`, `while`, `loop`, `for` and `assert!`, there are:
///
/// | Form | Meaning |
/// | --- | --- |
/// | `label: …`, `goto label;` | Names the point before a step; jumps there. |
/// | `await p;` | Blocks until `p` is true. |
/// | `atomic { … }` | One step for the whole block. |
/// | `choose { p => { … } … }`, `x = any(0..3);` | Goes every way that it can. |
/// | `noncritical;`, `critical;` | Work outside the lock, which may never end; a use of the guarded data. |
/// | `request s;`, `release s;` | A strongly fair semaphore. |
/// | `x.wait(v);`, `x.wake_one();`, `x.wake_all();` | A futex. |
///
/// # Properties
///
/// Conditions may use `P[j].at(label)`, `P[j].done()`, `forall`, `exists`, `count` and `implies`. `deadlock`,
/// `assertions` and, where they apply, `hang`, `data_race` and `timelock` are checked without being declared.
///
/// | Form | Holds when |
/// | --- | --- |
/// | `invariant name: p;` | `p` is always true. |
/// | `reachable name: p;` | `p` can be true. |
/// | `response name: p => q;` | In every fair run, `p` is followed by `q`. |
/// | `ltl name: f;` | Every fair run satisfies a formula of `always`, `eventually` and `until`. |
/// | `bounded name: entries(q) <= k while p;` | `q` becomes true at most `k` times while `p` lasts. |
/// | `deadline name: p => q within t;` | `q` follows `p` within `t` units of time. |
/// | `inductive name: p;` | `p` is true at the start, and every step from any `p` state keeps it. |
pub use fds_macros::system;
pub use methods::all_n::{AbstractEdge, AbstractState, AbstractSystem, AllNChecker};
pub use methods::export::ExportError;
#[cfg(feature = "loom")]
pub use methods::loom::{Comparison, Difference, Loom, LoomThread};
pub use methods::saved::Departure;
pub use options::{Engine, Memory};
pub use report::{Change, Finding, Position, Report, Snapshot, StaleRead, Step, Time, Trace, Verdict};

/// Everything that a test needs: `use fds_core::prelude::*;`.
pub mod prelude {
    pub use crate::{Engine, Memory, Recommendation, Report, System, Trace, Verdict};
    pub use fds_macros::system;
}

/// What generated code calls. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::program::model::Model;

    /// The parts and methods of typed states and actions.
    pub mod typed {
        pub use crate::api::typed::{
            Field, Hidden, Numbers, actions_along, failures, initial, states_along, successors,
        };
    }

    /// Conversions for the constants and functions that a system borrows.
    pub mod glue {
        pub use crate::program::glue::*;
    }
    pub use crate::program::native::api as native;
}
