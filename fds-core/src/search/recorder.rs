//! Keeps the edges that a search follows, so that a graph costs no second expansion.
//!
//! Each thread gathers rows in a [`PartialBlock`]. A block is packed once all its parts are in, by the thread that
//! brings the last. The edges are the first thing to go where memory is short, since only questions about cycles need
//! them.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use rustc_hash::FxHashMap;

use super::block::Block;
use super::pages::{Frozen, Pages};
use super::partial_block::PartialBlock;
use super::{Budget, Lease, NodeId, Result, StopReason};
use crate::search::space::{BATCH, Batch};
use crate::util::lock;

/// The most nodes, such that pairs of a node and a flag can be numbered too.
const MAX_NODES: usize = NodeId::MAX as usize / 2 - 1;

/// The edges of a complete search.
pub(super) struct Edges {
    /// The node after the last is in a block too, so that it may be prefetched.
    pub(super) blocks: Vec<Block>,
    pub(super) words: Frozen<AtomicU32>,
    _lease: Lease,
}

/// The edges of a search that is under way.
pub(super) struct Recorder {
    budget: Budget,
    /// The edges, or an error once they have been given up.
    store: Mutex<Result<EdgeStore>>,
    /// Whether `store` has the edges. A stale `true` only costs needless work.
    is_on: AtomicBool,
}

struct EdgeStore {
    blocks: Vec<Block>,
    /// The number of nodes in the blocks that have been packed.
    nodes: usize,
    words: Pages<AtomicU32>,
    len: usize,
    /// For each block, the partial blocks that wait for the rest of it.
    waiting: FxHashMap<usize, Vec<PartialBlock>>,
    lease: Lease,
}

/// The rows that one thread has yet to store.
pub(super) struct LocalBuffer {
    partial: PartialBlock,
    packed: Vec<u32>,
    lease: Lease,
}

impl Recorder {
    pub(super) fn new(budget: &Budget) -> Result<Self> {
        let (words, lease) = (Pages::zeroed(1).ok_or_else(|| budget.exhausted())?, budget.lease(0)?);
        let store = EdgeStore { blocks: Vec::new(), nodes: 0, words, len: 0, waiting: FxHashMap::default(), lease };
        Ok(Self { budget: budget.clone(), store: Mutex::new(Ok(store)), is_on: AtomicBool::new(true) })
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Frees the edges. Questions about cycles get this reason.
    pub(super) fn give_up(&self, cut: StopReason) {
        let mut store = lock(&self.store);
        if store.is_ok() {
            *store = Err(cut);
        }
        self.is_on.store(false, Relaxed);
    }

    /// Keeps the edges of some nodes of one block. `targets` are positions among the `known` states.
    pub(super) fn record(
        &self,
        nodes: Range<usize>,
        batch: &Batch,
        targets: &[NodeId],
        known: usize,
        buffer: &mut Option<LocalBuffer>,
    ) {
        let mut record = || {
            if known > MAX_NODES {
                return Err(StopReason::States(MAX_NODES));
            }
            let buffer =
                if let Some(buffer) = buffer { buffer } else { buffer.insert(LocalBuffer::new(&self.budget)?) };
            if nodes.start != buffer.partial.nodes().end || nodes.start.is_multiple_of(BATCH) {
                self.flush(buffer)?;
                buffer.partial.restart(nodes.start);
            }
            buffer.partial.push(nodes.len(), batch, targets, &self.budget)
        };
        record().unwrap_or_else(|cut| self.give_up(cut));
    }

    /// Stores what is left in the buffer of a thread that has finished.
    pub(super) fn clear(&self, buffer: Option<LocalBuffer>) {
        buffer.map_or(Ok(()), |mut buffer| self.flush(&mut buffer)).unwrap_or_else(|cut| self.give_up(cut));
    }

    /// Returns the edges, once the `len` nodes have all been recorded and every buffer cleared.
    pub(super) fn finish(self, len: usize) -> Result<Edges> {
        let last = self.with_store(|store| Ok(store.waiting.remove(&(len / BATCH))))?;
        if let Some(partials) = last {
            self.pack(&mut LocalBuffer { partial: join(partials, &self.budget)?, ..LocalBuffer::new(&self.budget)? })?;
        }
        let EdgeStore { mut blocks, nodes, words, lease, .. } = self.store.into_inner().expect("no thread panicked")?;
        assert_eq!(nodes, len, "every node has a row");
        blocks.resize(len / BATCH + 1, Block::default());
        Ok(Edges { blocks, words: words.freeze(), _lease: lease })
    }

    /// Stores the buffer's rows. The caller must then restart its partial block.
    fn flush(&self, buffer: &mut LocalBuffer) -> Result<()> {
        let nodes = buffer.partial.nodes();
        if nodes.is_empty() {
            return Ok(());
        }
        if nodes.len() < BATCH {
            let partial = std::mem::replace(&mut buffer.partial, PartialBlock::new(&self.budget)?);
            let all = self.with_store(|store| {
                let partials = store.waiting.entry(nodes.start / BATCH).or_default();
                partials.push(partial);
                let is_whole = partials.iter().map(|partial| partial.nodes().len()).sum::<usize>() == BATCH;
                Ok(if is_whole { store.waiting.remove(&(nodes.start / BATCH)) } else { None })
            })?;
            let Some(partials) = all else { return Ok(()) };
            buffer.partial = join(partials, &self.budget)?;
        }
        self.pack(buffer)
    }

    /// Packs and stores the block in the buffer, which has all its rows.
    fn pack(&self, LocalBuffer { partial, packed, lease }: &mut LocalBuffer) -> Result<()> {
        let (nodes, entries) = (partial.nodes(), partial.entries());
        let len = Block::max_words(nodes.len(), entries.len());
        if len > packed.len() {
            lease.grow(packed, len + len / 4, 0)?;
        }
        let (block, words) = Block::pack(&partial.offsets, entries, packed);
        self.with_store(|store| store.put(nodes, block, words, &self.budget))
    }

    fn with_store<T>(&self, work: impl FnOnce(&mut EdgeStore) -> Result<T>) -> Result<T> {
        lock(&self.store).as_mut().map_err(|cut| *cut).and_then(work)
    }
}

impl EdgeStore {
    fn put(&mut self, nodes: Range<usize>, block: Block, words: &[u32], budget: &Budget) -> Result<()> {
        let (number, end) = (nodes.start / BATCH, self.len + words.len());
        if end > self.words.words().len() {
            let len = Pages::<AtomicU32>::rounded(end + end / 8);
            self.lease.resize(4 * len + size_of_val(self.blocks.as_slice()))?;
            self.words.grow(len).ok_or_else(|| budget.exhausted())?;
        }
        self.words.words_mut()[self.len..end].copy_from_slice(words);
        self.blocks.resize(self.blocks.len().max(number + 1), Block::default());
        self.blocks[number] = Block { start: self.len, ..block };
        (self.len, self.nodes) = (end, self.nodes + nodes.len());
        Ok(())
    }
}

impl LocalBuffer {
    fn new(budget: &Budget) -> Result<Self> {
        Ok(Self { partial: PartialBlock::new(budget)?, packed: Vec::new(), lease: budget.lease(0)? })
    }
}

/// Joins all the parts of one block.
fn join(mut partials: Vec<PartialBlock>, budget: &Budget) -> Result<PartialBlock> {
    partials.sort_unstable_by_key(|partial| partial.nodes().start);
    let mut whole = partials.remove(0);
    partials.iter().try_for_each(|partial| whole.append(partial, budget)).map(|()| whole)
}
