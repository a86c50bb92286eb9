//! The symbolic engine: sets of states as binary decision diagrams.
//!
//! `encode` reads the lowered form into an `Encoding`, and `graph` searches it. `safety`, `liveness`, `bounded` and
//! `induction` answer the questions, with the meaning that [`crate::decide`] gives them. Every trace is replayed on the
//! interpreter and on the native code before it is shown. Start reading at `Check::outcome` in `check`.
//!
//! Fair cycles follow the F-set algorithm of Pnueli's lecture on feasibility; `fair` says where it departs from that.

mod bdd;
mod bounded;
mod check;
mod encode;
mod encoding;
mod fair;
mod graph;
mod induction;
mod liveness;
mod order;
mod relation;
mod safety;
mod tableau;

use std::{fmt, panic, thread};

use crate::check::induction::Induction;
use crate::check::job::{Job, weak_ordering_refusal};
use crate::decide::Outcome;
use crate::program::instance::Instance;
use crate::program::ir::SourceId;
use crate::search::StopReason;

/// The most bits of a state. The depth of every recursion grows with them.
const MAX_BITS: usize = 1 << 16;

/// Why the engine gave up on something.
#[derive(Clone, Debug)]
pub(crate) enum Abort {
    Stopped(StopReason),
    /// The engine has no encoding for it, for this reason.
    Refused(String),
}

type Result<T> = std::result::Result<T, Abort>;

impl Abort {
    fn refusal(instance: &Instance, source: SourceId, reason: &str) -> Self {
        Self::Refused(format!("the symbolic engine cannot encode {}: {reason}", instance.program().cite(source)))
    }

    /// Says what was being encoded.
    fn at(self, instance: &Instance, source: SourceId) -> Self {
        match self {
            Self::Refused(reason) => Self::refusal(instance, source, &reason),
            cut => cut,
        }
    }
}

impl From<StopReason> for Abort {
    fn from(cut: StopReason) -> Self {
        Self::Stopped(cut)
    }
}

impl fmt::Display for Abort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped(cut) => cut.fmt(f),
            Self::Refused(reason) => f.write_str(reason),
        }
    }
}

/// Answers every question of the job, none of which is `inductive`.
pub(crate) fn answer(job: &Job<'_>) -> Outcome {
    let program = job.instance.program();
    if let Some(reason) = weak_ordering_refusal(program, job.options, "the symbolic engine") {
        return job.refuse(reason);
    }
    let outcome = match program.first_timing() {
        Some(timing) => Err(Abort::refusal(job.instance, timing.source, "it does not know time")),
        None => attempt(job.instance, || check::decide(job)),
    };
    outcome.unwrap_or_else(|abort| job.refuse(abort.to_string()))
}

/// Decides these `inductive` properties, with every access `SeqCst` and no time bounds.
pub(crate) fn induct(job: &Job<'_>, properties: &[usize]) -> Vec<std::result::Result<Induction, String>> {
    let results = attempt(job.instance, || induction::decide(job, properties));
    let results = results.unwrap_or_else(|abort| vec![Err(abort); properties.len()]);
    results.into_iter().map(|result| result.map_err(|abort| abort.to_string())).collect()
}

/// If the instance's states have an encoding, does the work on a stack that is deep enough for their diagrams.
fn attempt<T: Send>(instance: &Instance, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if let Some(var) = instance.program().vars.iter().find(|var| var.ty.holds_stamp()) {
        return Err(Abort::refusal(instance, var.source, "it does not know `Stamp`"));
    }
    let bits = instance.layout.bits;
    if bits > MAX_BITS {
        return Err(Abort::Refused(format!(
            "a state has {bits} bits, and the symbolic engine takes at most {MAX_BITS}"
        )));
    }
    thread::scope(|scope| {
        let builder = thread::Builder::new().name("fds symbolic".to_owned()).stack_size((32 << 20) + (bits << 12));
        let worker = builder.spawn_scoped(scope, work);
        let worker = worker.map_err(|error| Abort::Refused(format!("the symbolic engine could not start: {error}")))?;
        worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}
