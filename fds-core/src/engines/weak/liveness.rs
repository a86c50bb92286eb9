//! Builds the exact model for an instance: its layout, and what each actor may still do from each location.

use std::sync::atomic::Ordering;

use super::history;
use super::setup::{Setup, Way};
use crate::memory::exact::liveness::*;
use crate::memory::exact::{self, Layout, MAX_HISTORY};
use crate::memory::{AtomicId, Strength};
use crate::program::instance::{ActorId, MoveId};

/// Acquiring early takes an analysis for each atomic, so it is left out where there are more than this.
const MAX_ATOMICS_ACQUIRED_EARLY: usize = 32;

/// The layout of the exact model, and the settings of each atomic. `history` replaces the default of every atomic.
pub(super) fn layout(setup: &Setup<'_>, history: Option<usize>) -> (Layout, Vec<exact::Atomic>) {
    let count = setup.atomics.len();
    let (mut seq_cst, mut loaded, mut weakly_written) = (vec![false; count], vec![false; count], vec![false; count]);
    let (mut fences, mut seq_cst_fences, mut futexes) = (false, false, false);
    for (_, way) in setup.all_ways().filter(|_| !setup.all_seq_cst) {
        let is_seq_cst = way.order == Ordering::SeqCst;
        seq_cst[way.atomic] |= is_seq_cst;
        loaded[way.atomic] |= is_seq_cst && !way.writes && !way.is_pinned;
        weakly_written[way.atomic] |= way.writes && !is_seq_cst;
        futexes |= way.is_wait;
    }
    for order in setup.instance.move_ids().flat_map(|id| setup.fences(id)).filter(|_| !setup.all_seq_cst) {
        (fences, seq_cst_fences) = (true, seq_cst_fences || order == Ordering::SeqCst);
    }
    // Coherence alone orders the `SeqCst` accesses of a single atomic.
    let seq_cst = seq_cst_fences || seq_cst.iter().filter(|&&is| is).count() > 1;
    let histories = match history {
        _ if setup.all_seq_cst => vec![0; count],
        Some(history) => vec![history.min(MAX_HISTORY); count],
        None => history::defaults(setup),
    };
    let mut mixed = 0;
    let atomic = |(x, history)| {
        let is_mixed: bool = seq_cst && loaded[x] && weakly_written[x];
        mixed += usize::from(is_mixed);
        exact::Atomic { history, mixed: is_mixed.then(|| mixed - 1) }
    };
    let atomics = (0usize..).zip(histories).map(atomic).collect();
    let (threads, marks, watches) = (setup.instance.actors.len(), setup.marks, setup.watches);
    (Layout { threads, marks, atomics: count, fences, futexes, seq_cst, seq_cst_fences, mixed, watches }, atomics)
}

/// The summary of each actor at each of its locations.
pub(super) fn summaries(setup: &Setup<'_>, layout: &Layout) -> Vec<Vec<Summary>> {
    let mut only_updated = vec![setup.atomics.len() <= MAX_ATOMICS_ACQUIRED_EARLY && !setup.watches; layout.atomics];
    setup.all_ways().for_each(|(_, way)| only_updated[way.atomic] &= way.reads);
    let only_updated: Vec<_> = (0..layout.atomics).filter(|&x| only_updated[x]).collect();
    setup.instance.actor_ids().map(|actor| Analysis { setup, layout, actor }.summaries(&only_updated)).collect()
}

/// The effect of a move on bit sets that flow backwards: before it they are `adds | (after & keeps)`.
struct Transfer {
    adds: Vec<u8>,
    keeps: Vec<u8>,
}

impl Transfer {
    /// The transfer that changes nothing.
    fn new(width: usize) -> Self {
        Self { adds: vec![0; width], keeps: vec![u8::MAX; width] }
    }
}

/// Gives the transfer of each of an actor's moves, for each part of a summary.
struct Analysis<'a> {
    setup: &'a Setup<'a>,
    layout: &'a Layout,
    actor: ActorId,
}

impl Analysis<'_> {
    fn summaries(&self, only_updated: &[AtomicId]) -> Vec<Summary> {
        let (width, watched) = (self.layout.view().end, if self.layout.watches { exact::WATCH_MARKS } else { 0 });
        let actions = self.solve(1, |id| self.actions(id));
        // An acquire fence makes any read acquire in the end, and every read passes the marks of a watch on.
        let always_acquires = watched > 0 || actions.iter().any(|actions| actions[0] & FENCES != 0);
        let accesses = self.solve(self.layout.atomics, |id| self.accesses(id, always_acquires));
        let mut columns = self.solve(width, |id| self.columns(id));
        columns.iter_mut().for_each(|columns| columns[..watched].fill(USES | EXPOSES));
        let parts = accesses.into_iter().zip(columns).zip(actions);
        let mut summaries: Vec<_> =
            parts.map(|((a, c), actions)| Summary::new(self.layout, a, c, actions[0])).collect();
        for &x in only_updated {
            for (summary, before) in summaries.iter_mut().zip(self.solve(width, |id| self.columns_until(id, x))) {
                let later: Vec<_> = (0..width).filter(|&c| summary.columns[c] & !before[c] & EXPOSES != 0).collect();
                summary.sure_to_acquire.extend((!later.is_empty()).then_some((x, later)));
            }
        }
        summaries
    }

    /// The least sets, by location, that satisfy every move's transfer.
    fn solve(&self, width: usize, transfer: impl Fn(MoveId) -> Transfer) -> Vec<Vec<u8>> {
        let moves = &self.setup.moves[self.actor.0];
        let transfers: rustc_hash::FxHashMap<_, _> = moves.iter().flatten().map(|&id| (id, transfer(id))).collect();
        self.setup.flow(self.actor).solve(moves, vec![0; width], |_, id, after, before| {
            let Transfer { adds, keeps } = &transfers[&id];
            (0..width).for_each(|column| before[column] |= adds[column] | after[column] & keeps[column]);
        })
    }

    fn ways(&self, id: MoveId) -> impl Iterator<Item = Way> {
        self.setup.touches(id).iter().flat_map(move |touch| self.setup.ways(id, touch))
    }

    fn actions(&self, id: MoveId) -> Transfer {
        let of_fences = self.setup.fences(id).map(|order| IS_ACTIVE | when(order.acquires(), FENCES));
        let of_ways = self.ways(id).map(|way| IS_ACTIVE | when(way.writes && !way.order.releases(), WRITES_RELAXED));
        let bits =
            of_fences.chain(of_ways).fold(when(self.setup.is_shared_action(id), IS_ACTIVE), |all, bits| all | bits);
        Transfer { adds: vec![bits], ..Transfer::new(1) }
    }

    fn accesses(&self, id: MoveId, always_acquires: bool) -> Transfer {
        let mut transfer = Transfer::new(self.layout.atomics);
        for touch in self.setup.touches(id) {
            let ways = self.setup.ways(id, touch);
            for way in &ways {
                let free = if way.writes { PLACES } else { LOADS } | when(way.order != Ordering::SeqCst, WEAKLY);
                let acquiring =
                    when(!way.is_wait && (always_acquires || way.order.acquires()), ACQUIRES | ACQUIRES_FIRST);
                transfer.adds[way.atomic] |= when(!way.is_pinned, if way.is_wait { WAITS } else { free })
                    | when(way.reads, READS | READS_FIRST | acquiring);
            }
            if let Some(way) = ways.first().filter(|_| touch.certain) {
                let moves_on =
                    when(ways.iter().all(|way| way.writes || way.is_pinned), LOADS | PLACES | WEAKLY | WAITS);
                transfer.keeps[way.atomic] &= !(moves_on | when(!touch.kind.reads(), READS_FIRST | ACQUIRES_FIRST));
            }
        }
        transfer
    }

    fn columns(&self, id: MoveId) -> Transfer {
        let view = self.layout.view();
        let mut transfer = Transfer::new(view.end);
        let marks = self.setup.touches(id).iter().flat_map(|touch| self.setup.marks_needed(self.actor, touch));
        let atomics = self.ways(id).map(|way| way.atomic).chain(self.setup.wakes(id));
        marks.chain(atomics.map(|x| view.start + x)).for_each(|column| transfer.adds[column] = USES | EXPOSES);
        let publishes = self.setup.is_shared_action(id)
            || self.setup.fences(id).any(Strength::releases)
            || self.ways(id).any(|way| way.writes && way.order.releases());
        transfer.adds.iter_mut().for_each(|bits| *bits |= when(publishes, EXPOSES));
        transfer
    }

    /// As [`Analysis::columns`], up to the next move that is sure to begin by acquiring from `x`.
    fn columns_until(&self, id: MoveId, x: AtomicId) -> Transfer {
        let acquires = self.setup.touches(id).first().is_some_and(|touch| {
            touch.certain
                && touch.cells == [self.setup.atomics[x]]
                && self.setup.ways(id, touch).iter().all(|way| way.reads && way.order.acquires())
        });
        if self.setup.is_shared_action(id) || !acquires {
            return self.columns(id);
        }
        let view = self.layout.view();
        let mut transfer = Transfer { keeps: vec![0; view.end], ..Transfer::new(view.end) };
        transfer.adds[view.start + x] = USES | EXPOSES;
        transfer
    }
}

fn when(condition: bool, bits: u8) -> u8 {
    if condition { bits } else { 0 }
}
