//! Chooses the order of the bits, on which the size of every diagram depends.
//!
//! From the top: the cells that many processes use; then each process with the cells that it mostly uses, next to the
//! processes that it talks to; then arrays that are only indexed by the state, below what indexes them; then the wide
//! cells. Wide cells that meet in a step or a predicate have their bits interleaved, which keeps sums and comparisons
//! linear. Their lowest bits come first, so that states with small values share one run of zeros at the bottom. The
//! order affects speed alone.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::program::analysis::fold::Folder;
use crate::program::analysis::footprint::cells_given;
use crate::program::analysis::sites::{self, Site};
use crate::program::instance::{ActorId, CellId, Instance};

/// The fewest bits of a wide cell.
const WIDE: usize = 8;

/// More actors than this keep their order, since ranking them takes quadratic time.
const MAX_RANKED: usize = 1 << 10;

/// For each cell, the numbers of its bits, least significant first. The lowest number is `first`.
pub(super) fn bits_of_cells(instance: &Instance, first: usize) -> Vec<Vec<usize>> {
    let usage = Usage::of(instance);
    let cells = &instance.layout.cells;
    let rank = usage.actor_ranks(instance);
    let mut order: Vec<_> = (0..cells.len()).collect();
    order.sort_by_cached_key(|&cell| match usage.home(instance, CellId(cell), &rank) {
        Some(actor) => (1, rank[actor.0], cells[cell].var.is_some(), cells[cell].indices.len()),
        None if usage.users[cell].is_empty() && !cells[cell].indices.is_empty() => (2, 0, false, 0),
        None => (0, 0, false, cells[cell].indices.len()),
    });
    let (wide, narrow): (Vec<_>, Vec<_>) = order.into_iter().partition(|&cell| cells[cell].width >= WIDE);
    let mut blocks = BTreeMap::<_, Vec<_>>::new();
    wide.into_iter().for_each(|cell| blocks.entry(usage.leader(cell)).or_default().push(cell));

    let mut bits: Vec<_> = cells.iter().map(|cell| vec![0; cell.width]).collect();
    let mut numbers = first..;
    for block in narrow.chunks(1).chain(blocks.values().map(Vec::as_slice)) {
        let width = block.iter().map(|&cell| cells[cell].width).max().unwrap_or(0);
        for significance in (0..width).map(|at| if width >= WIDE { at } else { width - 1 - at }) {
            for &cell in block.iter().filter(|&&cell| significance < cells[cell].width) {
                bits[cell][significance] = numbers.next().expect("the range is endless");
            }
        }
    }
    bits
}

/// Who names which cell.
struct Usage {
    /// For each cell, the actors that name it by static indices, each with a weight in which writes count most.
    users: Vec<BTreeMap<ActorId, usize>>,
    /// A union-find over the wide cells that meet: each cell's parent.
    meets: Vec<usize>,
}

impl Usage {
    fn of(instance: &Instance) -> Self {
        let cells = instance.layout.cells.len();
        let mut usage = Self { users: vec![BTreeMap::new(); cells], meets: (0..cells).collect() };
        for part in instance.moves.iter().flat_map(|each| &each.parts) {
            let folder =
                Folder { instance, index: instance.actors[part.actor.0].index, bindings: part.bindings.clone() };
            usage.note(&sites::of_step(instance.step_of(part)), Some(part.actor), &folder);
        }
        for predicate in &instance.predicates {
            let folder = Folder { instance, index: 0, bindings: predicate.bindings.clone() };
            usage.note(&sites::of_expr(&predicate.expr), None, &folder);
        }
        usage
    }

    fn note(&mut self, sites: &[Site<'_>], actor: Option<ActorId>, folder: &Folder<'_>) {
        let (instance, mut wide) = (folder.instance, BTreeSet::new());
        for site in sites {
            let Some(place) = site.place() else { continue };
            let mut indices = place.member.as_deref().into_iter().chain(&place.indices);
            let is_static = indices.all(|index| folder.value(index).is_some());
            let cells = cells_given(instance, place, |index| folder.value(index).filter(|_| is_static));
            if let (true, [cell], Some(actor)) = (is_static, cells.as_slice(), actor) {
                *self.users[cell.0].entry(actor).or_default() += if site.kind.writes() { 8 } else { 1 };
            }
            wide.extend(cells.iter().map(|cell| cell.0).filter(|&cell| instance.layout.cells[cell].width >= WIDE));
        }
        let leaders: BTreeSet<_> = wide.iter().map(|&cell| self.leader(cell)).collect();
        if let Some(&first) = leaders.first() {
            leaders.iter().chain(&wide).for_each(|&cell| self.meets[cell] = first);
        }
    }

    fn leader(&self, mut cell: usize) -> usize {
        while self.meets[cell] != cell {
            cell = self.meets[cell];
        }
        cell
    }

    /// The actor that a cell belongs with: its owner, its chief user, or the first of the few that share it.
    fn home(&self, instance: &Instance, cell: CellId, rank: &[usize]) -> Option<ActorId> {
        let users = &self.users[cell.0];
        if let Some(owner) = instance.layout.cells[cell.0].owner {
            return Some(owner);
        }
        let (&chief, &weight) = users.iter().max_by_key(|(actor, weight)| (**weight, Reverse(rank[actor.0])))?;
        let stands_out = users.values().filter(|&&other| other == weight).count() == 1;
        let is_element = !instance.layout.cells[cell.0].indices.is_empty();
        let is_local = users.len() == 1 || 2 * users.len() <= instance.actors.len();
        (is_local || (stands_out && is_element)).then_some(chief)
    }

    /// Each actor's position. The next is always the one with most ties to those placed lately.
    fn actor_ranks(&self, instance: &Instance) -> Vec<usize> {
        let count = instance.actors.len();
        if count > MAX_RANKED {
            return (0..count).collect();
        }
        let sharing = self
            .users
            .iter()
            .zip(&instance.layout.cells)
            .map(|(users, cell)| users.keys().copied().chain(cell.owner).collect());
        let acting = instance.moves.iter().map(|each| each.parts.iter().map(|part| part.actor).collect());
        let groups: Vec<BTreeSet<_>> =
            sharing.chain(acting).filter(|group: &BTreeSet<_>| (2..count).contains(&group.len())).collect();
        let mut memberships = vec![Vec::new(); count];
        groups.iter().for_each(|group| group.iter().for_each(|actor| memberships[actor.0].push(group)));

        let (mut rank, mut ties) = (vec![usize::MAX; count], vec![0.0_f64; count]);
        for position in 0..count {
            let unplaced = (0..count).rev().filter(|&actor| rank[actor] == usize::MAX);
            let next = unplaced.max_by(|&a, &b| ties[a].total_cmp(&ties[b])).expect("an actor is left");
            rank[next] = position;
            ties.iter_mut().for_each(|tie| *tie /= 2.0);
            for group in &memberships[next] {
                group.iter().for_each(|actor| ties[actor.0] += (group.len() as f64).powi(-2));
            }
        }
        rank
    }
}
