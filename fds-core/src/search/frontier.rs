//! Hands out the states of the current level to the threads of a search.
//!
//! There is no barrier: whichever thread finishes the last batch of a level opens the next. So a thread that has no
//! batch never delays the others, and a run of small levels wakes nobody. Shares begin long, because neighbouring
//! states have many successors in common, and shrink so that the threads finish together.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::Cut;
use super::crew::lock;
use super::room::BATCH;

/// The fewest states that are worth handing to another thread.
const LEAST_SHARE: usize = 128;

/// How long an idle thread watches for the next level before it sleeps.
const PATIENCE: Duration = Duration::from_micros(150);

/// Some states of one level, by their positions in the log.
pub(super) struct Share {
    pub(super) positions: Range<usize>,
    pub(super) depth: usize,
    /// The states of the whole level.
    pub(super) breadth: usize,
    /// The states of the level that have not been handed out.
    pub(super) left: usize,
}

/// The queue of a breadth-first search.
#[derive(Default)]
pub(super) struct Frontier {
    queue: Mutex<Queue>,
    wakeup: Condvar,
    /// Changes whenever idle threads have reason to look at the queue again. Only a hint.
    news: AtomicUsize,
    /// Lets threads give up their shares early. Only a hint.
    is_stopped: AtomicBool,
}

#[derive(Default)]
struct Queue {
    waiting: Range<usize>,
    breadth: usize,
    /// The levels opened so far.
    levels: usize,
    /// The threads that hold a share.
    busy: usize,
    asleep: usize,
    end: Option<Result<(), Cut>>,
}

impl Queue {
    fn take(&mut self, threads: usize) -> Option<Share> {
        let Range { start, end } = self.waiting;
        let count = if threads == 1 { BATCH } else { (end - start) / (threads + 1) };
        let count = count.max(LEAST_SHARE).min(end - start);
        self.waiting.start += count;
        let (positions, breadth, left) = (start..start + count, self.breadth, self.waiting.len());
        (count > 0).then(|| Share { positions, depth: self.levels - 1, breadth, left })
    }
}

impl Frontier {
    /// More states of the same level for a thread that has a share, if any are waiting.
    pub(super) fn more(&self, threads: usize) -> Option<Share> {
        let mut queue = lock(&self.queue);
        if queue.end.is_none() { queue.take(threads) } else { None }
    }

    /// Waits for states to expand; `None` when the search is over. `had_share` says that the caller has
    /// finished an earlier share. `open` is called once each level is complete, and gives the next.
    pub(super) fn next(
        &self,
        had_share: bool,
        threads: usize,
        open: impl Fn() -> Result<Range<usize>, Cut>,
    ) -> Option<Share> {
        let mut queue = lock(&self.queue);
        queue.busy -= usize::from(had_share);
        while queue.end.is_none() {
            if let Some(share) = queue.take(threads) {
                queue.busy += 1;
                return Some(share);
            }
            if queue.busy > 0 {
                queue = self.wait(queue);
                continue;
            }
            match open() {
                Ok(level) if !level.is_empty() => {
                    (queue.breadth, queue.waiting, queue.levels) = (level.len(), level, queue.levels + 1);
                }
                outcome => queue.end = Some(outcome.map(|_| ())),
            }
            if queue.end.is_some() || queue.waiting.len() >= 2 * LEAST_SHARE {
                self.announce(&queue);
            }
        }
        None
    }

    /// Ends the search, unless it is over already.
    pub(super) fn stop(&self, cut: Cut) {
        let mut queue = lock(&self.queue);
        queue.end.get_or_insert(Err(cut));
        self.is_stopped.store(true, Relaxed);
        self.announce(&queue);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    /// Why the search ended early, if it did.
    pub(super) fn cut(&self) -> Option<Cut> {
        lock(&self.queue).end.expect("the search is over").err()
    }

    fn announce(&self, queue: &Queue) {
        self.news.fetch_add(1, Relaxed);
        if queue.asleep > 0 {
            self.wakeup.notify_all();
        }
    }

    /// `news` changes only under the lock, so none is missed between the last look at it and falling asleep.
    fn wait<'a>(&'a self, queue: MutexGuard<'a, Queue>) -> MutexGuard<'a, Queue> {
        let (seen, since) = (self.news.load(Relaxed), Instant::now());
        drop(queue);
        while self.news.load(Relaxed) == seen && since.elapsed() < PATIENCE {
            std::hint::spin_loop();
        }
        let mut queue = lock(&self.queue);
        if self.news.load(Relaxed) == seen {
            queue.asleep += 1;
            queue = self.wakeup.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.asleep -= 1;
        }
        queue
    }
}
