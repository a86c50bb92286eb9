//! The entry points that every declared system has.

use std::fmt::Debug;
use std::hash::Hash;

use crate::advice::Advice;
use crate::api::checker::Checker;
use crate::api::feasible::{self, FeasibleStates};
use crate::api::refinement::Refinement;
use crate::api::typed::{self, Field};
use crate::check::precondition::Preconditions;
use crate::methods::export::ExportError;
use crate::program::model::Model;
use crate::report::Report;

/// A system declared in `system!`, which implements this trait. Do not implement it by hand.
pub trait System: Sized {
    /// The `State` of the system's module: a struct with a public field for each variable and process.
    type State: Field + Clone + Debug + Eq + Hash + Send + Sync + 'static;

    /// The `Action` of the system's module: an enum with a variant for each `input`, `output` and `sync`.
    type Action: Field + Copy + Debug + Eq + Hash + Send + Sync + 'static;

    #[doc(hidden)]
    fn __model() -> Model;

    /// Checks every property, with the default options.
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    fn check() -> Report {
        Self::checker().run()
    }

    /// Says which memory orderings to strengthen so that every property holds, or else which can be weakened.
    #[must_use = "advice changes nothing by itself"]
    fn advise_orderings() -> Advice {
        Self::checker().advise_orderings()
    }

    /// Begins a check that every finite sequence of this system's visible actions is one that `Spec` allows.
    fn refines<'a, Spec: System>() -> Refinement<'a, Self, Spec> {
        Refinement::new()
    }

    /// What each step needs of its own process, and what co-operation it needs from the others. Panics if the
    /// declarations make no sense for the parameters.
    #[track_caller]
    fn preconditions() -> Preconditions {
        Preconditions::new(&typed::instantiate(Self::__model()))
    }

    /// Lists the reachable states by whether some fair run passes through them, with the default options.
    ///
    /// It is an error if the system violates `assertions`, or its states do not fit into memory.
    fn feasible_states() -> Result<FeasibleStates<Self::State>, ExportError> {
        feasible::feasible_states::<Self>()
    }

    /// Begins a check whose options can be set.
    fn checker() -> Checker {
        Checker::new(Self::__model())
    }

    /// Begins a run of the processes as threads under loom. It needs the cargo feature `loom`.
    #[cfg(feature = "loom")]
    fn loom() -> crate::methods::loom::Loom {
        crate::methods::loom::Loom::new(Self::__model())
    }
}
