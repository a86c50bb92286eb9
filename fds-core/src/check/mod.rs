//! What every engine shares: the questions, and how they are decided over a state space.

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
