//! Parallel breadth-first search with exact storage.
//!
//! The search begins on the calling thread with a tiny table, and starts more workers only when it meets a large level.
//! A level is complete before the next begins, so what is found does not depend on the number of threads.

use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Mutex, Weak};

use super::expander::Expander;
use super::frontier::{Chunk, Frontier, Level};
use super::goals::GoalMonitor;
use super::order::{LevelOrder, Span, note_spans};
use super::progress::{Progress, ProgressCallback, exploring};
use super::reached::retrace;
use super::recorder::{LocalBuffer, Recorder};
use super::sample::sample;
use super::visited::{Scratch, Visited, front};
use super::workers::Workers;
use super::{Budget, Lease, NodeId, Reached, Result, StopReason, Watch};
use crate::search::space::{BATCH, Batch, Label, Space, Truth};
use crate::util::lock;

/// More workers are started once this many states of one level are waiting.
const MIN_PARALLEL_STATES: usize = 2048;

/// Explores a space, looking for these goals.
pub(crate) fn explore(space: &dyn Space, watches: &[Watch], budget: &Budget) -> Reached {
    explore_with(space, watches, budget, &())
}

/// Explores a space as [`explore`] does. A long search shows what `callback` says of its findings while it goes on.
pub(crate) fn explore_with(
    space: &dyn Space,
    watches: &[Watch],
    budget: &Budget,
    callback: &dyn ProgressCallback,
) -> Reached {
    let keeps_edges = watches.contains(&Watch::EDGES);
    let search = Visited::new(space.bits(), budget).and_then(|visited| {
        visited.keep_positions(keeps_edges);
        Ok(Search {
            space,
            budget,
            callback,
            visited,
            monitor: GoalMonitor::new(watches, budget)?,
            frontier: Frontier::default(),
            books: Mutex::default(),
            levels_lease: Mutex::new(budget.lease(0)?),
            space_lease: Mutex::new(budget.lease(0)?),
            progress: Progress::new(budget),
            recorder: keeps_edges.then(|| Recorder::new(budget).map(Arc::new)).transpose()?,
        })
    });
    search.map_or_else(|cut| Reached::nothing(space.words(), cut), Search::run)
}

struct Search<'a> {
    space: &'a dyn Space,
    budget: &'a Budget,
    callback: &'a dyn ProgressCallback,
    visited: Visited<'a>,
    monitor: GoalMonitor,
    frontier: Frontier,
    books: Mutex<Bookkeeping>,
    levels_lease: Mutex<Lease>,
    /// The lease for [`Space::heap_bytes`].
    space_lease: Mutex<Lease>,
    progress: Progress<'a>,
    recorder: Option<Arc<Recorder>>,
}

/// The part of a search that changes only between levels, or as a worker finishes one.
#[derive(Default)]
struct Bookkeeping {
    /// The position in the log at which each opened level begins.
    levels: Vec<usize>,
    /// The position at which the last opened level ends.
    end: usize,
    /// The number of goals met that have been considered for stopping, and that have been shown.
    met: usize,
    told: usize,
    /// The number of states at which to look for growth next.
    next_sample: usize,
    /// The spans of the next level.
    spans: Vec<Span>,
}

/// One thread's working memory.
struct WorkerBuffers<'a> {
    expander: Expander<'a>,
    scratch: Scratch,
    buffer: Option<LocalBuffer>,
    states: Vec<u64>,
    targets: Vec<NodeId>,
    truths: Vec<Truth>,
    taken: Vec<bool>,
    spans: Vec<Span>,
}

/// Ends the search if its thread panics, so that no other waits for ever.
struct StopOnPanic<'a>(&'a Frontier);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop(StopReason::Violation);
        }
    }
}

impl Search<'_> {
    fn run(self) -> Reached {
        if let Err(cut) = self.seed() {
            self.frontier.stop(cut);
        }
        let help = || self.work(&mut |_| {});
        let taken = std::thread::scope(|scope| {
            let mut workers = None;
            let own = self.work(&mut |chunk| {
                if workers.is_none() && chunk.left >= MIN_PARALLEL_STATES {
                    let threads = self.budget.workers();
                    self.visited.set_threads(threads);
                    workers = Some(Workers::start(scope, threads - 1, &help));
                }
            });
            workers.map_or_else(Vec::new, Workers::join).into_iter().fold(own, union)
        });
        let (cut, hits) = (self.frontier.cut(), self.monitor.hits());
        let Bookkeeping { mut levels, end, .. } = self.books.into_inner().expect("no thread panicked");
        if cut.is_some() {
            levels.push(end);
        }
        let (log, len, log_lease) = self.visited.into_log().freeze();
        let leases = [self.levels_lease, self.space_lease].map(|lease| lease.into_inner().expect("no thread panicked"));
        let recorder = self.recorder.map(|recorder| Arc::into_inner(recorder).expect("batches hold it weakly"));
        Reached {
            words: self.space.words(),
            log: Some(log),
            len,
            edges: recorder.map(|recorder| cut.map_or_else(|| recorder.finish(len), Err)),
            levels,
            hits,
            taken,
            cut,
            _leases: leases.into_iter().chain([log_lease]).collect(),
        }
    }

    /// Adds the initial states.
    fn seed(&self) -> Result<()> {
        let (mut states, mut scratch, mut status) = (Vec::new(), Scratch::default(), Ok(()));
        let mut flush = |states: &mut Vec<u64>| {
            self.visited.insert(states, &mut scratch)?;
            states.clear();
            self.budget.tick().and_then(|()| self.account(0))
        };
        self.space.initial(&mut |state| {
            states.extend_from_slice(state);
            if states.len() >= BATCH && status.is_ok() {
                status = flush(&mut states);
            }
            if status.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        status.and_then(|()| flush(&mut states))
    }

    /// Expands states until the search is over, and returns the labels seen. `start_workers` may start more threads.
    fn work(&self, start_workers: &mut dyn FnMut(&Chunk)) -> Vec<bool> {
        let _guard = StopOnPanic(&self.frontier);
        let recorder = self.recorder.as_ref().map_or_else(Weak::new, Arc::downgrade);
        let expander = Expander::new(self.space, Batch::beside(recorder, self.budget));
        let (states, targets, truths, taken, spans) = Default::default();
        let mut worker = WorkerBuffers {
            expander,
            scratch: Scratch::default(),
            buffer: None,
            states,
            targets,
            truths,
            taken,
            spans,
        };
        let (worker_id, mut had_chunk) = (self.frontier.join(), false);
        while let Some(first) = self.frontier.next(had_chunk, worker_id, || self.before_edges(|_| self.open_level())) {
            had_chunk = true;
            let (depth, breadth, mut next) = (first.depth, first.breadth, Some(first));
            let finish_level = || {
                let mut last = 0;
                while let Some(chunk) = next {
                    last = chunk.ranks.end;
                    start_workers(&chunk);
                    self.expand(chunk, &mut worker)?;
                    next = self.frontier.more(worker_id);
                }
                if !self.frontier.is_stopped() {
                    self.visited.settle(&mut worker.scratch)?;
                }
                note_spans(&mut worker.spans, last, &mut worker.scratch.logged, breadth);
                if !worker.spans.is_empty() {
                    lock(&self.books).spans.append(&mut worker.spans);
                }
                self.before_edges(|_| self.account(depth))
            };
            if let Err(cut) = finish_level() {
                self.frontier.stop(cut);
            }
        }
        self.recorder.iter().for_each(|recorder| recorder.clear(worker.buffer.take()));
        worker.taken
    }

    fn expand(&self, chunk: Chunk, worker: &mut WorkerBuffers<'_>) -> Result<()> {
        let WorkerBuffers { expander, scratch, buffer, states, targets, truths, taken, spans } = worker;
        let Range { mut start, end } = chunk.ranks;
        while start < end && !self.frontier.is_stopped() {
            let most = if self.recorder.is_some() { BATCH - start % BATCH } else { BATCH };
            let ranks = start..end.min(start + expander.batch_size.min(most));
            let states = match &chunk.order {
                Some(order) => self.visited.gather(order.positions(ranks.clone()), ranks.len(), states),
                None => self.visited.read(ranks.clone(), states),
            };
            expander.expand(states)?;
            let batch = &expander.batch;
            self.monitor.look(self.space, states, batch, chunk.depth, truths)?;
            mark(taken, &batch.labels);
            self.before_edges(|recorder| {
                if let Some(recorder) = recorder {
                    let targets = front(targets, batch.labels.len());
                    self.visited.number(&batch.targets, targets, scratch)?;
                    recorder.record(ranks.clone(), batch, targets, self.visited.len(), buffer);
                } else {
                    if buffer.take().is_some() {
                        self.visited.keep_positions(false);
                    }
                    self.visited.offer(&batch.targets, chunk.breadth, scratch)?;
                }
                self.account(chunk.depth)
            })?;
            note_spans(spans, start, &mut scratch.logged, chunk.breadth);
            start = ranks.end;
        }
        Ok(())
    }

    /// Does some work with the recorder, if edges are being kept. If the work then lacks memory, they make way and it
    /// is done again. It must not expand states, since a space may remember an expansion that was cut short.
    fn before_edges<T>(&self, mut work: impl FnMut(Option<&Recorder>) -> Result<T>) -> Result<T> {
        let recorder = self.recorder.as_deref().filter(|recorder| recorder.is_on());
        match (work(recorder), recorder) {
            (Err(cut @ StopReason::Memory(_)), Some(recorder)) => {
                recorder.give_up(cut);
                work(None)
            }
            (outcome, _) => outcome,
        }
    }

    /// Holds the search to its number of states and the space to the memory limit, and shows progress.
    fn account(&self, depth: usize) -> Result<()> {
        if self.budget.max_states != usize::MAX && self.visited.len() > self.budget.max_states {
            return Err(StopReason::States(self.budget.max_states));
        }
        self.progress.update(|age| exploring(self.visited.len(), depth, age));
        match self.space.heap_bytes() {
            0 => Ok(()),
            bytes => lock(&self.space_lease).resize(bytes),
        }
    }

    /// The next level, now that no thread is expanding.
    fn open_level(&self) -> Result<Level> {
        let books = &mut *lock(&self.books);
        let level = books.end..self.visited.len();
        if books.levels.len() + 1 >= books.levels.capacity() {
            let more = books.levels.len() / 2 + 32;
            lock(&self.levels_lease).resize((books.levels.len() + more) * size_of::<usize>())?;
            books.levels.try_reserve_exact(more).map_err(|_| self.budget.exhausted())?;
        }
        let met = self.monitor.met_since(books.met);
        books.met += met.len();
        if !level.is_empty() && met.iter().any(|watch| watch.stops) {
            return Err(StopReason::Violation);
        }
        // While the levels still widen, at least as many states are likely to come as have been found.
        if level.len() >= MIN_PARALLEL_STATES
            && books.levels.last().is_some_and(|&last| level.len() > level.start - last)
        {
            self.visited.anticipate(2 * level.end)?;
        }
        books.levels.push(level.start);
        books.end = level.end;
        if books.told < books.met && !level.is_empty() && self.progress.is_shown() {
            self.tell(books);
        }
        if level.end > books.next_sample && self.budget.is_unlimited() && self.progress.is_long() {
            self.warn_of_growth(books);
        }
        // Edges are kept by position, so their search goes in the order of the log.
        let spans = Some(std::mem::take(&mut books.spans)).filter(|spans| !spans.is_empty() && self.recorder.is_none());
        Ok((level.clone(), spans.and_then(|spans| LevelOrder::new(level, spans))))
    }

    /// Looks for growth each time that the states have doubled, until there is something to say.
    fn warn_of_growth(&self, books: &mut Bookkeeping) {
        let read = |positions| self.visited.read(positions, &mut Vec::new()).to_vec();
        let warning = self.callback.growth(&sample(&books.levels, self.space.words(), &read));
        books.next_sample = if warning.is_some() { usize::MAX } else { 2 * books.end };
        warning.iter().filter(|_| self.budget.is_first_warning()).for_each(|warning| self.progress.tell(warning));
    }

    fn tell(&self, books: &mut Bookkeeping) {
        for Watch { goal, .. } in self.monitor.met_since(std::mem::replace(&mut books.told, books.met)) {
            let hit = self.monitor.hit(goal).expect("the goal was met");
            let read = |positions| self.visited.read(positions, &mut Vec::new()).to_vec();
            if let Some(text) = self.callback.goal_met(goal, &|| retrace(self.space, &hit, &books.levels, &read)) {
                self.progress.tell(&text);
            }
        }
    }
}

/// Notes which labels occur. They mostly come in long runs, which it passes over in blocks.
fn mark(taken: &mut Vec<bool>, labels: &[Label]) {
    let (len, mut k) = (labels.len(), 0);
    while k < len {
        let label = labels[k].0;
        if label as usize >= taken.len() {
            taken.resize(label as usize + 1, false);
        }
        taken[label as usize] = true;
        while let [a, b, c, d, e, f, g, h, ..] = labels[k..]
            && (a.0 | b.0 | c.0 | d.0 | e.0 | f.0 | g.0 | h.0) == label
            && (a.0 & b.0 & c.0 & d.0 & e.0 & f.0 & g.0 & h.0) == label
        {
            k += 8;
        }
        while k < len && labels[k].0 == label {
            k += 1;
        }
    }
}

fn union(mut all: Vec<bool>, more: Vec<bool>) -> Vec<bool> {
    all.resize(all.len().max(more.len()), false);
    all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
    all
}
