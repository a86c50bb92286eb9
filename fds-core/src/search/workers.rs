//! Scoped threads for the searches. A thread that cannot be started is done without, and a panic is passed on.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::pool::Luxury;

/// A helper's stack, and the buffers that it has no lease for. A thread that starts without memory aborts the process.
const HELPER_BYTES: usize = 4 << 20;

/// Threads that help the calling one.
pub(super) struct Helpers<'scope, T>(Vec<(ScopedJoinHandle<'scope, T>, Luxury)>);

impl<'scope, T: Send + 'scope> Helpers<'scope, T> {
    /// Starts up to `count` threads.
    pub(super) fn start(scope: &'scope Scope<'scope, '_>, count: usize, work: &'scope (impl Fn() -> T + Sync)) -> Self {
        let start = |_| {
            let memory = Luxury::new(HELPER_BYTES)?;
            Some((thread::Builder::new().name("fds".to_owned()).spawn_scoped(scope, work).ok()?, memory))
        };
        Self((0..count).map_while(start).collect())
    }

    pub(super) fn join(self) -> Vec<T> {
        self.0.into_iter().map(|(helper, _memory)| helper.join().unwrap_or_else(|panic| resume_unwind(panic))).collect()
    }
}

/// Runs `task` on each of `0..tasks` until one fails. Each thread first makes its own tools.
pub(super) fn share<Tools, E: Send>(
    threads: usize,
    tasks: usize,
    tools: impl Fn() -> Tools + Sync,
    task: impl Fn(&mut Tools, usize) -> Result<(), E> + Sync,
) -> Result<(), E> {
    // Only a ticket counter: joining the threads publishes their work.
    let next = AtomicUsize::new(0);
    let work = || {
        let mut tools = tools();
        loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            if number >= tasks {
                return Ok(());
            }
            task(&mut tools, number).inspect_err(|_| next.store(tasks, Ordering::Relaxed))?;
        }
    };
    if threads.min(tasks) <= 1 {
        return work();
    }
    thread::scope(|scope| {
        let helpers = Helpers::start(scope, threads.min(tasks) - 1, &work);
        let own = work();
        helpers.join().into_iter().fold(own, Result::and)
    })
}
