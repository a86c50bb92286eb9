//! The searches against plain references, on spaces whose answers are known.

mod annotated;
mod cycles;
mod graphs;
mod reachability;

use super::Budget;
use crate::options::Options;

fn budget(threads: usize) -> Budget {
    Budget::new(&Options { threads: Some(threads), ..Options::default() })
}
