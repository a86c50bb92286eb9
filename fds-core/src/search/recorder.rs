//! Keeps the edges that a search follows, so that a graph costs no second expansion.
//!
//! Each thread gathers rows in a [`Piece`]. A block is packed once all its pieces are in, by the thread that brings the
//! last. The edges are the first thing to go where memory is short, since only questions about cycles need them.

use std::fmt;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use rustc_hash::FxHashMap;

use super::block::Block;
use super::pages::{Frozen, Pages};
use super::partial_block::Piece;
use super::{Budget, Lease, NodeId, StopReason};
use crate::search::space::{BATCH, Batch};
use crate::util::lock;

/// The most nodes, such that pairs of a node and a flag can be numbered too.
const MOST_NODES: usize = NodeId::MAX as usize / 2 - 1;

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
    /// An error once they have been given up.
    shelf: Mutex<Result<Shelf, StopReason>>,
    /// Whether `shelf` has them. A stale `true` only costs needless work.
    is_on: AtomicBool,
}

struct Shelf {
    blocks: Vec<Block>,
    /// The nodes in those that have been packed.
    nodes: usize,
    words: Pages<AtomicU32>,
    len: usize,
    /// By block: the pieces that wait for others.
    waiting: FxHashMap<usize, Vec<Piece>>,
    lease: Lease,
}

/// One thread's working memory.
pub(super) struct Desk {
    piece: Piece,
    packed: Vec<u32>,
    lease: Lease,
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").field("is_on", &self.is_on).finish_non_exhaustive()
    }
}

impl Recorder {
    pub(super) fn new(budget: &Budget) -> Result<Self, StopReason> {
        let (words, lease) = (Pages::zeroed(1).ok_or_else(|| budget.exhausted())?, budget.lease(0)?);
        let shelf = Shelf { blocks: Vec::new(), nodes: 0, words, len: 0, waiting: FxHashMap::default(), lease };
        Ok(Self { budget: budget.clone(), shelf: Mutex::new(Ok(shelf)), is_on: AtomicBool::new(true) })
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Frees the edges. Questions about cycles get this reason.
    pub(super) fn give_up(&self, cut: StopReason) {
        let mut shelf = lock(&self.shelf);
        if shelf.is_ok() {
            *shelf = Err(cut);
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
        desk: &mut Option<Desk>,
    ) {
        let mut record = || {
            if known > MOST_NODES {
                return Err(StopReason::States(MOST_NODES));
            }
            let desk = if let Some(desk) = desk { desk } else { desk.insert(Desk::new(&self.budget)?) };
            if nodes.start != desk.piece.nodes().end || nodes.start.is_multiple_of(BATCH) {
                self.hand_in(desk)?;
                desk.piece.restart(nodes.start);
            }
            desk.piece.push(nodes.len(), batch, targets, &self.budget)
        };
        record().unwrap_or_else(|cut| self.give_up(cut));
    }

    /// Takes what is left on the desk of a thread that has finished.
    pub(super) fn clear(&self, desk: Option<Desk>) {
        desk.map_or(Ok(()), |mut desk| self.hand_in(&mut desk)).unwrap_or_else(|cut| self.give_up(cut));
    }

    /// The edges, once the `len` nodes have all been recorded and every desk cleared.
    pub(super) fn finish(self, len: usize) -> Result<Edges, StopReason> {
        let last = self.on_shelf(|shelf| Ok(shelf.waiting.remove(&(len / BATCH))))?;
        if let Some(pieces) = last {
            self.pack(&mut Desk { piece: join(pieces, &self.budget)?, ..Desk::new(&self.budget)? })?;
        }
        let Shelf { mut blocks, nodes, words, lease, .. } = self.shelf.into_inner().expect("no thread panicked")?;
        assert_eq!(nodes, len, "every node has a row");
        blocks.resize(len / BATCH + 1, Block::default());
        Ok(Edges { blocks, words: words.freeze(), _lease: lease })
    }

    /// Leaves the desk's piece to be restarted.
    fn hand_in(&self, desk: &mut Desk) -> Result<(), StopReason> {
        let nodes = desk.piece.nodes();
        if nodes.is_empty() {
            return Ok(());
        }
        if nodes.len() < BATCH {
            let piece = std::mem::replace(&mut desk.piece, Piece::new(&self.budget)?);
            let all = self.on_shelf(|shelf| {
                let pieces = shelf.waiting.entry(nodes.start / BATCH).or_default();
                pieces.push(piece);
                let is_whole = pieces.iter().map(|piece| piece.nodes().len()).sum::<usize>() == BATCH;
                Ok(if is_whole { shelf.waiting.remove(&(nodes.start / BATCH)) } else { None })
            })?;
            let Some(pieces) = all else { return Ok(()) };
            desk.piece = join(pieces, &self.budget)?;
        }
        self.pack(desk)
    }

    /// Shelves the block that is the desk's piece.
    fn pack(&self, Desk { piece, packed, lease }: &mut Desk) -> Result<(), StopReason> {
        let (nodes, entries) = (piece.nodes(), piece.entries());
        let len = Block::most_words(nodes.len(), entries.len());
        if len > packed.len() {
            lease.resize(4 * (len + len / 4))?;
            *packed = self.budget.vector(len + len / 4)?;
            packed.resize(len + len / 4, 0);
        }
        let (block, words) = Block::pack(&piece.offsets, entries, packed);
        self.on_shelf(|shelf| shelf.put(nodes, block, words, &self.budget))
    }

    fn on_shelf<T>(&self, work: impl FnOnce(&mut Shelf) -> Result<T, StopReason>) -> Result<T, StopReason> {
        lock(&self.shelf).as_mut().map_err(|cut| *cut).and_then(work)
    }
}

impl Shelf {
    fn put(&mut self, nodes: Range<usize>, block: Block, words: &[u32], budget: &Budget) -> Result<(), StopReason> {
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

impl Desk {
    fn new(budget: &Budget) -> Result<Self, StopReason> {
        Ok(Self { piece: Piece::new(budget)?, packed: Vec::new(), lease: budget.lease(0)? })
    }
}

/// One piece of all those of a block.
fn join(mut pieces: Vec<Piece>, budget: &Budget) -> Result<Piece, StopReason> {
    pieces.sort_unstable_by_key(|piece| piece.nodes().start);
    let mut whole = pieces.remove(0);
    pieces.iter().try_for_each(|piece| whole.append(piece, budget)).map(|()| whole)
}
