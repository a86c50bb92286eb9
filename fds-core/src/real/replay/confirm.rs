//! Confirms that plain snapshots can follow a path of classes, and finds how often each read is repeated for that.
//!
//! Threads affect each other only through their calls and changes, which the path fixes, so each is followed on its own.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::real::learn::{NO_CHANGE, Sets, SnapshotId};
use crate::real::space::{Edge, Move};

/// The most turns of a lasso's loop after which a thread's snapshots must have come round.
const MAX_TURNS: usize = 20_000;

/// The snapshots that a thread can have, each with the position of one before it and the calls made in between.
type Frontier = IndexMap<SnapshotId, (usize, usize), FxBuildHasher>;

/// For each call of the edges, how often it is made; `None` if the path is not real. A read may be made 0 times.
pub(super) fn repeats(sets: &mut Sets<'_>, edges: &[Edge], loop_start: Option<usize>) -> Option<Vec<usize>> {
    let moves: Vec<_> = edges.iter().flat_map(|edge| &edge.moves).collect();
    let first_in_loop = edges[..loop_start.unwrap_or(edges.len())].iter().map(|edge| edge.moves.len()).sum::<usize>();
    let mut repeats = vec![1; moves.len()];
    for thread in 0..sets.steps.threads {
        let own: Vec<_> =
            (0..moves.len()).filter(|&at| moves[at].thread == thread && moves[at].resumed.is_some()).collect();
        let in_loop = &own[own.partition_point(|&at| at < first_in_loop)..];
        // A thread that only spins in the loop has to take its turns there.
        let spins: Vec<_> = moves.iter().map(|step| spins(sets, step)).collect();
        let only_spins = in_loop.iter().all(|&at| spins[at]);
        let may_skip = |at: usize| spins[at] && !(only_spins && at >= first_in_loop && !is_bounded(moves[at]));

        let mut frontiers = vec![Frontier::from_iter([(thread as SnapshotId, (0, 0))])];
        for &at in &own {
            frontiers.push(advance(sets, frontiers.last()?, moves[at], may_skip(at))?);
        }
        let mut position = 0;
        for (&at, frontier) in own.iter().zip(&frontiers[1..]).rev() {
            (position, repeats[at]) = frontier[position];
        }

        // If some snapshot is left after any number of turns, then some run goes round for ever.
        let (mut frontier, mut seen) = (frontiers.pop()?, FxHashSet::default());
        frontier.sort_keys();
        while seen.insert(Vec::from_iter(frontier.keys().copied())) {
            (seen.len() < MAX_TURNS).then_some(())?;
            frontier =
                in_loop.iter().try_fold(frontier, |frontier, &at| advance(sets, &frontier, moves[at], may_skip(at)))?;
            frontier.sort_keys();
        }
    }
    Some(repeats)
}

/// Whether the move is a read that leads to the same read again. A run may make it any number of times.
fn spins(sets: &Sets<'_>, step: &Move) -> bool {
    let Some((input, Ok(branch))) = step.resumed else { return false };
    let is_same = sets.heads[branch.target as usize].operation == step.operation && branch.change == NO_CHANGE;
    sets.reduces && is_same && sets.is_repeatable(step.operation, input.reply)
}

fn is_bounded(step: &Move) -> bool {
    matches!(step.resumed, Some((_, Ok(branch))) if branch.is_bounded)
}

/// The snapshots after a move, those with fewer repeats first; `None` if there is none.
fn advance(sets: &mut Sets<'_>, frontier: &Frontier, step: &Move, may_skip: bool) -> Option<Frontier> {
    let (input, expected) = step.resumed?;
    let expected = expected.map(|branch| (sets.heads[branch.target as usize], branch.change));
    let (mut next, mut count, can_repeat) = (Frontier::default(), 0, spins(sets, step));
    let mut sources: Vec<_> = frontier.keys().copied().zip(0..).collect();
    while !sources.is_empty() && (count == 0 || can_repeat) {
        count += 1;
        let snapshots: Vec<_> = sources.iter().map(|&(snapshot, _)| snapshot).collect();
        let (moves, known) = (sets.moves(&snapshots, &input).ok()?, next.len());
        for (&(source, origin), found) in sources.iter().zip(moves) {
            if let Some(found) =
                found.filter(|found| found.map(|(target, change)| (sets.head(target), change)) == expected)
            {
                next.entry(found.map_or(source, |(target, _)| target)).or_insert((origin, count));
            }
        }
        sources = next[known..].iter().map(|(&snapshot, &(origin, _))| (snapshot, origin)).collect();
    }
    for (origin, &snapshot) in frontier.keys().enumerate().filter(|_| may_skip) {
        next.entry(snapshot).or_insert((origin, 0));
    }
    (!next.is_empty()).then_some(next)
}
