//! Timed systems: the tasks with bounds of Merritt, Modugno and Tuttle, over dense time.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `zone`, `clocks`, `tasks` | Zone arithmetic, and what the bounds of a system mean in it. |
//! | `graph`, `expand`, `memo`, `store`, `fairness`, `offers`, `steered` | The zone graph, as a space for the shared searches. |
//! | `settle`, `precision`, `accelerate`, `symmetry` | What keeps that graph small. |
//! | `witness`, `schedule`, `differences`, `simulate` | Times for a path, and their replay. |
//! | `check`, `safety`, `horizon`, `timelock`, `divergent`, `deadline`, `refine` | The properties. |
//! | `monitor`, `stopwatch`, `specification` | Observers that run beside the system. |

mod accelerate;
mod cache;
mod cegar;
mod check;
mod clocks;
mod deadline;
mod differences;
mod divergent;
mod expand;
mod fairness;
mod graph;
mod horizon;
mod monitor;
mod offers;
mod on_demand;
mod precision;
mod refine;
mod safety;
mod schedule;
mod simulate;
mod specification;
mod stopwatch;
mod store;
mod symmetry;
mod tasks;
mod timelock;
mod witness;
mod zone;

pub(crate) use check::{answer, is_needed};
pub(crate) use on_demand::with_semantics;
pub(crate) use refine::refines;
pub(crate) use specification::{Actions, Occasion, Wanted};
