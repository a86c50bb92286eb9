//! Random systems: a syntax tree, a way to draw one, its text, and its meaning.
//!
//! Nothing here uses fds. The build script includes this module too.

mod draw;
pub mod oracle;
mod text;
pub mod tree;

pub use draw::Flavour;
use tree::System;

/// The most states that a system may have, with families of [`Flavour::largest_size`].
const MOST_STATES: usize = 700;
const FEWEST_STATES: usize = 12;

/// The system of this flavour and seed: the first one drawn that is neither trivial nor large.
pub fn system(flavour: Flavour, seed: u64) -> System {
    let mut rng = fastrand::Rng::with_seed(seed << 8 | flavour as u64);
    loop {
        let system = draw::system(flavour, format!("{flavour:?}{seed}"), rng.fork());
        let graph = oracle::Graph::explore(&system, flavour.largest_size(), MOST_STATES);
        if graph.is_some_and(|graph| graph.states() >= FEWEST_STATES) {
            return system;
        }
    }
}

/// The number in an environment variable.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}
