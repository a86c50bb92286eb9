//! The entry points that every declared system has.

use crate::advice::Advice;
use crate::checker::Checker;
use crate::model::Model;
use crate::report::Report;

/// A system declared in `system!`, which implements this trait. Do not implement it by hand.
pub trait System: Sized {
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

    /// Begins a check whose options can be set.
    fn checker() -> Checker {
        Checker::new(Self::__model())
    }
}
