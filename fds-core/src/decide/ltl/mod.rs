//! Linear temporal logic without "next".
//!
//! A formula fails if the product of a system with the automaton of its negation has a fair cycle. `lasso` evaluates
//! formulas directly and shares no code with `automaton`, so it checks each counterexample.

mod automaton;
mod explain;
mod lasso;
mod product;
#[cfg(test)]
mod tests;

pub(crate) use explain::why_false;
pub(crate) use product::counterexample;
