//! Timed systems: the tasks with bounds of Merritt, Modugno and Tuttle, over dense time.
//!
//! The model and its proofs are those of Luchangco, Söylemez, Garland and Lynch, *Verifying Timing Properties of
//! Concurrent Algorithms*. The zones are difference-bound matrices, extrapolated as by Behrmann, Bouyer, Larsen and
//! Pelánek. A task is *ready* once its clock has reached its lower bound. Start reading at `check`, then `graph`.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `zone`, `clocks`, `tasks` | Zone arithmetic, and what the bounds of a system mean in it. |
//! | `graph`, `expand`, `cache`, `store`, `fairness`, `offers`, `on_demand` | The zone graph, as a space for the shared searches. |
//! | `cegar`, `precision`, `accelerate`, `symmetry` | What keeps that graph small. |
//! | `witness`, `schedule`, `differences`, `simulate` | Times for a path, and their replay. |
//! | `check`, `safety`, `horizon`, `timelock`, `divergent`, `deadline`, `refine` | The properties. |
//! | `mapping` | A user's relation, checked as a simulation. |
//! | `views` | Proofs for a family of any size. |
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
mod mapping;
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
mod views;
mod witness;
mod zone;

pub(crate) use check::{answer, is_needed};
pub(crate) use mapping::{Instant, View, simulates};
pub(crate) use on_demand::with_semantics;
pub(crate) use refine::refines;
pub(crate) use specification::{Actions, NamedStep, SystemStep};
pub(crate) use views::prove_by_views;
