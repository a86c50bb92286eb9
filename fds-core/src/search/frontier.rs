//! Hands out the states of the current level to the threads of a search.
//!
//! There is no barrier: whichever thread finishes the last batch of a level opens the next. So a thread that has no
//! batch never delays the others, and a run of small levels wakes nobody.
//!
//! Neighbouring states have many successors in common. So each worker goes through the same part of each level's
//! [order](super::order). When it has finished, it steals half of the largest part that is left.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::order::LevelOrder;
use super::{Result, StopReason};
use crate::search::space::BATCH;
use crate::util::lock;

/// The fewest states that are worth handing to another thread.
const MIN_CHUNK: usize = 128;

/// The time for which an idle worker spins before it sleeps.
const SPIN_TIME: Duration = Duration::from_micros(150);

/// The positions of a level in the log, and the order of its states if that is not the order of the log.
pub(super) type Level = (Range<usize>, Option<LevelOrder>);

/// The states of one level that are handed to a worker together.
pub(super) struct Chunk {
    pub(super) ranks: Range<usize>,
    /// The level's order. Without one, the ranks are positions in the log.
    pub(super) order: Option<Arc<LevelOrder>>,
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
    /// A hint that changes whenever idle workers have reason to look at the queue again.
    epoch: AtomicUsize,
    /// A hint that lets workers give up their chunks early.
    is_stopped: AtomicBool,
}

#[derive(Default)]
struct Queue {
    /// For each worker, the ranks that have not been handed out.
    parts: Vec<Range<usize>>,
    /// The number of states in all the parts.
    waiting: usize,
    order: Option<Arc<LevelOrder>>,
    breadth: usize,
    /// The levels opened so far.
    levels: usize,
    /// The number of workers that hold a chunk.
    busy: usize,
    asleep: usize,
    end: Option<Result<()>>,
}

impl Queue {
    fn open(&mut self, (level, order): Level) {
        let (threads, mut start) = (self.parts.len(), level.start);
        let size = level.len().div_ceil(threads).max(MIN_CHUNK);
        for part in &mut self.parts {
            *part = start..level.end.min(start + size);
            start = part.end;
        }
        (self.breadth, self.waiting, self.order) = (level.len(), level.len(), order.map(Arc::new));
        self.levels += 1;
    }

    fn take(&mut self, worker_id: usize) -> Option<Chunk> {
        if self.waiting == 0 {
            return None;
        }
        if self.parts[worker_id].is_empty() {
            let largest = self.parts.iter_mut().max_by_key(|part| part.len()).expect("there is a worker");
            let taken = largest.end - chunk_len(largest, largest.len() / 2)..largest.end;
            largest.end = taken.start;
            self.parts[worker_id] = taken;
        }
        let (is_alone, own) = (self.parts.len() == 1, &mut self.parts[worker_id]);
        let ranks = own.start..own.start + chunk_len(own, if is_alone { BATCH } else { own.len() / 3 });
        own.start = ranks.end;
        self.waiting -= ranks.len();
        let (order, depth) = (self.order.clone(), self.levels - 1);
        Some(Chunk { ranks, order, depth, breadth: self.breadth, left: self.waiting })
    }
}

/// The length of a chunk from this part, where this many states are wanted.
fn chunk_len(part: &Range<usize>, wanted: usize) -> usize {
    wanted.max(MIN_CHUNK).min(part.len())
}

impl Frontier {
    /// Adds a worker, and returns its id.
    pub(super) fn join(&self) -> usize {
        let parts = &mut lock(&self.queue).parts;
        parts.push(0..0);
        parts.len() - 1
    }

    /// Another chunk of the same level for a worker that has one, if any states are waiting.
    pub(super) fn more(&self, worker_id: usize) -> Option<Chunk> {
        let mut queue = lock(&self.queue);
        if queue.end.is_none() { queue.take(worker_id) } else { None }
    }

    /// Waits for states to expand, and returns `None` when the search is over. `had_chunk` says that the caller has
    /// finished an earlier chunk. `open` is called once each level is complete, and gives the next.
    pub(super) fn next(&self, had_chunk: bool, worker_id: usize, open: impl Fn() -> Result<Level>) -> Option<Chunk> {
        let mut queue = lock(&self.queue);
        queue.busy -= usize::from(had_chunk);
        while queue.end.is_none() {
            if let Some(chunk) = queue.take(worker_id) {
                queue.busy += 1;
                return Some(chunk);
            }
            if queue.busy > 0 {
                queue = self.wait(queue);
                continue;
            }
            match open() {
                Ok(level) if !level.0.is_empty() => queue.open(level),
                outcome => queue.end = Some(outcome.map(|_| ())),
            }
            if queue.end.is_some() || queue.waiting >= 2 * MIN_CHUNK {
                self.announce(&queue);
            }
        }
        None
    }

    /// Ends the search, unless it is over already.
    pub(super) fn stop(&self, cut: StopReason) {
        let mut queue = lock(&self.queue);
        queue.end.get_or_insert(Err(cut));
        self.is_stopped.store(true, Relaxed);
        self.announce(&queue);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    /// Why the search ended early, if it did.
    pub(super) fn cut(&self) -> Option<StopReason> {
        lock(&self.queue).end.expect("the search is over").err()
    }

    fn announce(&self, queue: &Queue) {
        self.epoch.fetch_add(1, Relaxed);
        if queue.asleep > 0 {
            self.wakeup.notify_all();
        }
    }

    /// `epoch` changes only under the lock, so none is missed between the last look at it and falling asleep.
    fn wait<'a>(&'a self, queue: MutexGuard<'a, Queue>) -> MutexGuard<'a, Queue> {
        let (seen, since) = (self.epoch.load(Relaxed), Instant::now());
        drop(queue);
        while self.epoch.load(Relaxed) == seen && since.elapsed() < SPIN_TIME {
            std::hint::spin_loop();
        }
        let mut queue = lock(&self.queue);
        if self.epoch.load(Relaxed) == seen {
            queue.asleep += 1;
            queue = self.wakeup.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.asleep -= 1;
        }
        queue
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Workers that never ask stand for threads that are slow to start.
    #[test]
    fn each_rank_is_handed_out_once_whoever_asks() {
        let mut rng = fastrand::Rng::with_seed(0);
        for (threads, asking) in [(1, 1), (2, 2), (5, 5), (5, 1), (64, 3)] {
            let mut queue = Queue { parts: vec![0..0; threads], ..Queue::default() };
            for level in [0..1, 1..130, 130..1000, 1000..50_001] {
                queue.open((level.clone(), None));
                let chunks = std::iter::from_fn(|| queue.take(threads - 1 - rng.usize(..asking)));
                let mut ranks: Vec<_> = chunks.flat_map(|chunk| chunk.ranks).collect();
                ranks.sort_unstable();
                assert!(ranks.into_iter().eq(level));
            }
        }
    }
}
