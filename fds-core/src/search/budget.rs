//! The time, memory and threads that one check may use.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::options::Options;

/// Why a search ended before it was complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cut {
    Time(Duration),
    Memory(usize),
    /// The search was allowed only this many states.
    States(usize),
    /// `fail_fast`.
    Violation,
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(limit) => write!(f, "the search reached its time limit of {limit:?}"),
            Self::Memory(limit) => write!(f, "the search reached its memory limit of {} MiB", limit >> 20),
            Self::States(limit) => write!(f, "the search reached its limit of {limit} states"),
            Self::Violation => f.write_str("the search stopped at the first violation"),
        }
    }
}

/// The limits of one check. Clones share its clock and its account of memory.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub(crate) threads: usize,
    /// Ends each search after about this many states.
    pub(crate) most_states: usize,
    started: Instant,
    time_limit: Option<Duration>,
    memory_limit: usize,
    used: Arc<AtomicUsize>,
}

/// Memory that counts against a budget until it is dropped.
#[derive(Debug)]
pub(crate) struct Lease {
    bytes: usize,
    budget: Budget,
}

impl Budget {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            threads: options.threads.unwrap_or(1),
            most_states: usize::MAX,
            started: Instant::now(),
            time_limit: options.time_limit,
            memory_limit: options.memory_limit.unwrap_or(2 << 30),
            used: Arc::default(),
        }
    }

    /// An error once the time is up.
    pub(crate) fn tick(&self) -> Result<(), Cut> {
        self.time_limit.filter(|&limit| self.started.elapsed() >= limit).map_or(Ok(()), |limit| Err(Cut::Time(limit)))
    }

    /// Call it before allocating.
    pub(crate) fn lease(&self, bytes: usize) -> Result<Lease, Cut> {
        let mut lease = Lease { bytes: 0, budget: self.clone() };
        lease.resize(bytes).map(|()| lease)
    }

    /// The bytes that could still be leased.
    pub(crate) fn headroom(&self) -> usize {
        self.memory_limit.saturating_sub(self.used.load(Ordering::Relaxed))
    }
}

impl Lease {
    /// Changes its size, or leaves it as it is if the limit would be passed.
    pub(crate) fn resize(&mut self, bytes: usize) -> Result<(), Cut> {
        let Budget { used, memory_limit, .. } = &self.budget;
        let fits = |used: usize| (used - self.bytes).checked_add(bytes).filter(|total| total <= memory_limit);
        used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, fits).map_err(|_| Cut::Memory(*memory_limit))?;
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
