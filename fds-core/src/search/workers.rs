//! Scoped threads for the searches. A thread that cannot be started is done without, and a panic is passed on.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::pool::OptionalReservation;

/// The bytes of a worker's stack, and of the buffers that it has no lease for. A thread that starts without memory
/// aborts the process.
const WORKER_BYTES: usize = 4 << 20;

/// The threads that work beside the calling one.
pub(super) struct Workers<'scope, T>(Vec<(ScopedJoinHandle<'scope, T>, OptionalReservation)>);

impl<'scope, T: Send + 'scope> Workers<'scope, T> {
    /// Starts up to `count` threads.
    pub(super) fn start(scope: &'scope Scope<'scope, '_>, count: usize, work: &'scope (impl Fn() -> T + Sync)) -> Self {
        let start = |_| {
            let memory = OptionalReservation::new(WORKER_BYTES)?;
            Some((thread::Builder::new().name("fds".to_owned()).spawn_scoped(scope, work).ok()?, memory))
        };
        Self((0..count).map_while(start).collect())
    }

    pub(super) fn join(self) -> Vec<T> {
        self.0.into_iter().map(|(worker, _memory)| worker.join().unwrap_or_else(|panic| resume_unwind(panic))).collect()
    }
}

/// Runs `task` on each of `0..tasks` until one fails. Each thread first makes its own scratch.
pub(super) fn run_tasks<Scratch, E: Send>(
    threads: usize,
    tasks: usize,
    scratch: impl Fn() -> Scratch + Sync,
    task: impl Fn(&mut Scratch, usize) -> Result<(), E> + Sync,
) -> Result<(), E> {
    // Only a ticket counter: joining the threads publishes their work.
    let next = AtomicUsize::new(0);
    let work = || {
        let mut scratch = scratch();
        loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            if number >= tasks {
                return Ok(());
            }
            task(&mut scratch, number).inspect_err(|_| next.store(tasks, Ordering::Relaxed))?;
        }
    };
    if threads.min(tasks) <= 1 {
        return work();
    }
    thread::scope(|scope| {
        let workers = Workers::start(scope, threads.min(tasks) - 1, &work);
        let own = work();
        workers.join().into_iter().fold(own, Result::and)
    })
}
