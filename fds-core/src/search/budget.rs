//! The time, memory and threads that one check may use.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::pool::pool;
use crate::options::Options;
use crate::report::StopReason;

/// The bytes that a check may use without asking the machine.
const SMALL: usize = 2 << 20;

/// A limit on states from which a search may well run out of memory before it gets there.
const MANY_STATES: usize = 1 << 22;

/// The least time that [`Budget::with_overtime`] leaves.
const LEAST_OVERTIME: Duration = Duration::from_millis(250);

/// The limits of one check. Clones share its clock and its account of memory.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    /// The most threads that a search may use; 0 is one for each core. [`Budget::workers`] gives the number.
    pub(crate) threads: usize,
    /// Ends each search after about this many states.
    pub(crate) max_states: usize,
    /// Whether the search will be repeated with more and more states, so that `max_states` does not end the check.
    pub(crate) is_repeated: bool,
    has_warned: Arc<AtomicBool>,
    started: Instant,
    time_limit: Option<Duration>,
    memory_limit: Option<usize>,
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
            threads: options.threads.unwrap_or(0),
            max_states: usize::MAX,
            is_repeated: false,
            has_warned: Arc::default(),
            started: Instant::now(),
            time_limit: options.time_limit,
            memory_limit: options.memory_limit,
            used: Arc::default(),
        }
    }

    /// The same budget for a search of at most about this many states.
    pub(crate) fn with_max_states(&self, states: usize) -> Self {
        Self { is_repeated: false, ..self.for_turn(states) }
    }

    /// As [`Budget::with_max_states`], for a search that will be repeated with more states until it ends.
    pub(crate) fn for_turn(&self, states: usize) -> Self {
        Self { max_states: self.max_states.min(states), is_repeated: self.max_states >= MANY_STATES, ..self.clone() }
    }

    /// The same budget for a search that may take only one part in `parts` of the time that is left.
    pub(crate) fn with_share_of_time(&self, parts: u32) -> Self {
        let share = |limit: Duration| limit - limit.saturating_sub(self.elapsed()) / parts * (parts - 1);
        Self { time_limit: self.time_limit.map(share), ..self.clone() }
    }

    /// The same budget with a little time left, so that what a search found before its limit can still be confirmed.
    pub(crate) fn with_overtime(&self) -> Self {
        let extended = |limit: Duration| limit.max(self.elapsed() + (limit / 4).max(LEAST_OVERTIME));
        Self { time_limit: self.time_limit.map(extended), ..self.clone() }
    }

    /// Whether only the machine's memory would end an endless search.
    pub(super) fn is_unlimited(&self) -> bool {
        self.time_limit.is_none() && self.memory_limit.is_none() && (self.is_repeated || self.max_states >= MANY_STATES)
    }

    /// Whether this is the check's first warning that it may never end. Later ones would only repeat it.
    pub(super) fn is_first_warning(&self) -> bool {
        !self.has_warned.swap(true, Ordering::Relaxed)
    }

    /// Fails once the time is up.
    pub(crate) fn tick(&self) -> Result<(), StopReason> {
        self.time_limit
            .filter(|&limit| self.started.elapsed() >= limit)
            .map_or(Ok(()), |limit| Err(StopReason::Time(limit)))
    }

    /// Calls [`Budget::tick`] now and then, for a loop too tight to read the clock on every turn.
    #[inline(always)]
    pub(crate) fn poll(&self, turns: &mut usize) -> Result<(), StopReason> {
        *turns += 1;
        if *turns & 0xfff == 0 { self.tick() } else { Ok(()) }
    }

    /// The time since the check began.
    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Reserves memory. Call this before allocating.
    pub(crate) fn lease(&self, bytes: usize) -> Result<Lease, StopReason> {
        let mut lease = Lease { bytes: 0, budget: self.clone() };
        lease.resize(bytes).map(|()| lease)
    }

    /// Checks the time, and grows a lease in coarse steps to about this many bytes. It suits each turn of an analysis.
    pub(crate) fn charge(&self, lease: &mut Lease, bytes: usize) -> Result<(), StopReason> {
        self.tick().and_then(|()| lease.resize(bytes >> 16 << 16))
    }

    /// The threads that a large search should use.
    pub(crate) fn workers(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        match self.threads {
            0 => *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
            threads => threads.min(1 << 10),
        }
    }

    /// The bytes that this check has leased.
    pub(crate) fn used(&self) -> usize {
        self.used.load(Ordering::Relaxed)
    }

    /// The reason to give when the system refuses an allocation.
    pub(crate) fn exhausted(&self) -> StopReason {
        StopReason::Memory(self.used())
    }

    /// An empty vector with room for `len` items, or a cut in place of an abort. It does not lease them.
    pub(crate) fn vector<T>(&self, len: usize) -> Result<Vec<T>, StopReason> {
        let mut items = Vec::new();
        items.try_reserve_exact(len).map(|()| items).map_err(|_| self.exhausted())
    }

    /// The bytes of the process's pool that this check may fill. A limit that the user chose may take more of it.
    fn share_of(&self, pool: usize) -> usize {
        pool - pool / if self.memory_limit.is_some() { 16 } else { 5 }
    }
}

impl Lease {
    /// Lengthens a vector that this lease alone pays for, with copies of `fill`.
    pub(super) fn grow<T: Clone>(&mut self, items: &mut Vec<T>, len: usize, fill: T) -> Result<(), StopReason> {
        self.resize(len * size_of::<T>())?;
        items
            .try_reserve_exact(len - items.len())
            .map(|()| items.resize(len, fill))
            .map_err(|_| self.budget.exhausted())
    }

    /// Changes the lease's size, or leaves it as it is if a limit would be passed.
    pub(crate) fn resize(&mut self, bytes: usize) -> Result<(), StopReason> {
        if bytes == self.bytes {
            return Ok(());
        }
        // The pool's lock also orders the changes to `used`.
        let (mut pool, budget) = (pool(), &self.budget);
        let used = (budget.used() - self.bytes).saturating_add(bytes);
        if let Some(more) = bytes.checked_sub(self.bytes) {
            if let Some(limit) = budget.memory_limit.filter(|&limit| used > limit) {
                return Err(StopReason::Memory(limit));
            }
            if used > SMALL {
                let spare = budget.share_of(pool.size(more)).saturating_sub(pool.leased);
                if more > spare && !(pool.is_guess && budget.memory_limit.is_some()) {
                    return Err(StopReason::Memory(budget.used() + spare));
                }
            }
        }
        pool.leased = pool.leased - self.bytes + bytes;
        budget.used.store(used, Ordering::Relaxed);
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.resize(0).expect("shrinking passes no limit");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leases_share_the_limit_and_give_it_back() {
        let budget = Budget::new(&Options { memory_limit: Some(100), ..Options::default() });
        let mut first = budget.lease(60).unwrap();
        assert_eq!(budget.clone().lease(41).err(), Some(StopReason::Memory(100)));
        assert_eq!(first.resize(101), Err(StopReason::Memory(100)));
        assert!(budget.lease(40).is_ok());
        drop(first);
        assert!(budget.lease(100).is_ok());
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn no_limit_allows_more_than_the_machine_has() {
        for memory_limit in [None, Some(usize::MAX)] {
            let budget = Budget::new(&Options { memory_limit, ..Options::default() });
            assert!(matches!(budget.lease(usize::MAX / 2), Err(StopReason::Memory(_))));
        }
    }
}
