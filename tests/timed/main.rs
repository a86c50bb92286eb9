//! Time bounds, deadlines and timed refinement.

mod all_n;
mod common;
mod constants;
mod divergence;
mod errors;
mod fairness;
mod horizons;
mod integer_time;
#[path = "../../examples/fischer.rs"]
#[allow(dead_code, reason = "the example's `main` is not run here")]
mod lock;
mod mappings;
mod paper;
mod random;
mod refinement;
mod tasks;
#[path = "../../examples/timed_counter.rs"]
#[allow(dead_code, reason = "the example's `main` is not run here")]
mod timed_counter;
