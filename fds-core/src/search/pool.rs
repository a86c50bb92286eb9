//! The memory that all the checks of one process share.
//!
//! The pool is what the machine has free plus what the checks already hold. It is measured when a check first needs
//! more than a little, and again as the checks grow, so that other processes' needs are noticed.

use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::machine::{Gauge, gauges};
use crate::util::lock;

/// A measurement is trusted for this long, and for this many bytes of growth.
const TRUSTED: (Duration, usize) = (Duration::from_millis(250), 32 << 20);

static POOL: Mutex<Pool> = Mutex::new(Pool { leased: 0, size: 0, measured: None, unleased: [0; 3], is_guess: false });

/// The process's account of its leases.
pub(super) struct Pool {
    pub(super) leased: usize,
    size: usize,
    /// The time at which `size` was measured, and the bytes that were leased then.
    measured: Option<(Instant, usize)>,
    /// For each gauge, the bytes that the process held apart from leases, when these were last few.
    unleased: [usize; 3],
    /// Whether `size` is only a guess, which a user's own limit overrides.
    pub(super) is_guess: bool,
}

/// Locks the process's pool.
pub(super) fn pool() -> MutexGuard<'static, Pool> {
    lock(&POOL)
}

/// Memory of the pool for something that a check can do without. It counts against no check's own limit.
pub(super) struct OptionalReservation(usize);

impl OptionalReservation {
    /// Reserves the bytes, or returns `None` unless a quarter of the pool would still be free.
    pub(super) fn new(bytes: usize) -> Option<Self> {
        let mut pool = pool();
        (pool.leased.saturating_add(bytes) <= pool.size(bytes) / 4 * 3).then(|| {
            pool.leased += bytes;
            Self(bytes)
        })
    }
}

impl Drop for OptionalReservation {
    fn drop(&mut self) {
        pool().leased -= self.0;
    }
}

impl Pool {
    /// The bytes that all leases together could have, as judged before `more` are added.
    pub(super) fn size(&mut self, more: usize) -> usize {
        let is_fresh = |(when, leased): (Instant, usize)| {
            when.elapsed() < TRUSTED.0 && self.leased.saturating_add(more) < leased + TRUSTED.1
        };
        if !self.measured.is_some_and(is_fresh) {
            self.measure(gauges());
        }
        self.size
    }

    /// A lease that has not been touched yet is still among the free memory, so it must not be added to it.
    fn measure(&mut self, gauges: [Option<Gauge>; 3]) {
        let is_idle = self.measured.is_none() || self.leased < TRUSTED.1;
        (self.size, self.is_guess) = (usize::MAX, gauges.iter().flatten().all(|gauge| gauge.held.is_none()));
        for (gauge, unleased) in gauges.into_iter().zip(&mut self.unleased) {
            let Some(Gauge { free, held }) = gauge else { continue };
            let held = held.unwrap_or(0);
            *unleased = if is_idle { held.saturating_sub(self.leased) } else { held.min(*unleased) };
            self.size = self.size.min(free.saturating_add((held - *unleased).min(self.leased)));
        }
        self.measured = Some((Instant::now(), self.leased));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pool_shrinks_only_when_others_take_memory() {
        let mut pool = Pool { leased: 0, size: 0, measured: None, unleased: [0; 3], is_guess: false };
        let mut size = |leased: usize, free: usize, held: usize| {
            pool.leased = leased << 20;
            pool.measure([Some(Gauge { free: free << 20, held: Some(held << 20) }), None, None]);
            pool.size >> 20
        };
        assert_eq!(size(0, 1000, 300), 1000);
        assert_eq!(size(400, 1000, 300), 1000, "leased and not yet touched");
        assert_eq!(size(400, 600, 700), 1000, "touched");
        assert_eq!(size(400, 500, 800), 900, "the process took more outside any lease");
        assert_eq!(size(400, 100, 800), 500, "another process took some");
    }
}
