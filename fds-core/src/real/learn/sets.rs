//! Steps of sets of snapshots, so that a loop that spins a hundred times is one state.
//!
//! A thread that has read a value can at once read it again, which changes nothing that others can see. So after such a
//! read the thread's state is the set of all snapshots that more of the same reads lead to. Each member is really
//! possible with that memory, and each real run stays within some path of sets. A later step splits the set by what its
//! members do.
//!
//! A read may lead back into its own set. If no member leaves, that is a real loop. If every member that stays moves to
//! a snapshot with a higher number, it cannot go on for ever, and the branch is marked so. Otherwise it leads to the
//! smaller set, like any step.

use rustc_hash::{FxHashMap, FxHashSet};

use super::places::{ChangeId, NO_CHANGE, Places};
use super::steps::{OperationId, REST, SnapshotId, Steps};
use super::{FaultId, Input, Interrupt, Key, key_for};
use crate::real::fault::Fault;
use crate::sync::call::{Method, Reply};
use crate::util::intern::Interner;

/// The most snapshots in one set, and in all.
const MAX_MEMBERS: usize = 12_000;
const MAX_SNAPSHOTS: usize = 1 << 20;

/// Numbers the sets. The first are those of the threads between rounds, in order.
pub(in crate::real) type SetId = u32;

/// What all the members of a set have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::real) struct Head {
    pub(in crate::real) thread: usize,
    pub(in crate::real) operation: OperationId,
    /// Places and shared bytes below this address in the thread's stack are dead.
    pub(in crate::real) floor: u64,
}

/// One way in which a set's step can go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::real) struct Branch {
    pub(in crate::real) target: SetId,
    pub(in crate::real) change: ChangeId,
    /// Whether it is a read that stays in its set, and that no member can repeat for ever.
    pub(in crate::real) is_bounded: bool,
}

/// The ways in which a step can go, in a fixed order; `None` if that depends on more than the input's level.
pub(super) type Entry = Option<Box<[Result<Branch, FaultId>]>>;

/// The sets, and their steps.
pub(in crate::real) struct Sets<'a> {
    pub(in crate::real) steps: Steps<'a>,
    pub(in crate::real) places: Places,
    /// Without this, each set has one member.
    pub(in crate::real) reduces: bool,
    members: Interner<SnapshotId>,
    pub(in crate::real) heads: Vec<Head>,
    table: FxHashMap<Key, Entry>,
    /// How many places the table knows of.
    watched: usize,
}

impl<'a> Sets<'a> {
    pub(in crate::real) fn new(steps: Steps<'a>, reduces: bool) -> Self {
        let (places, members, heads, table) = Default::default();
        let mut sets = Self { steps, places, reduces, members, heads, table, watched: 0 };
        sets.forget();
        sets
    }

    /// Takes account of new places and newly shared spans. Returns whether that made it forget all sets.
    pub(super) fn catch_up(&mut self) -> Result<bool, Interrupt> {
        let is_outdated = self.steps.share()? || self.watched < self.places.all.len();
        if is_outdated {
            self.forget();
        }
        Ok(is_outdated)
    }

    fn forget(&mut self) {
        (self.members, self.heads, self.table) = Default::default();
        self.places.forget();
        self.watched = self.places.all.len();
        for thread in 0..self.steps.threads {
            self.set(&[thread as SnapshotId]);
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.steps.heap_bytes()
            + self.members.heap_bytes()
            + 80 * self.table.capacity()
            + 200 * self.places.changes.len()
    }

    /// What a set of only this snapshot would have in common.
    pub(in crate::real) fn head(&self, snapshot: SnapshotId) -> Head {
        let known = self.steps.snapshots[snapshot as usize];
        Head { thread: known.thread, operation: known.operation, floor: self.places.floor(&self.steps, snapshot) }
    }

    fn set(&mut self, members: &[SnapshotId]) -> SetId {
        let set = self.members.intern(members);
        if set as usize == self.heads.len() {
            self.heads.push(self.head(members[0]));
        }
        set
    }

    /// The step of each snapshot, with its change; `None` for one that depends on more than the input's level.
    #[allow(clippy::type_complexity, reason = "each layer of the type is explained above")]
    pub(in crate::real) fn moves(
        &mut self,
        sources: &[SnapshotId],
        input: &Input,
    ) -> Result<Vec<Option<Result<(SnapshotId, ChangeId), FaultId>>>, Interrupt> {
        let outcomes = self.steps.outcomes(sources, input)?;
        let mut with_change = |source, step: usize| {
            let change = self.places.change(&mut self.steps, (source, input.world), step)?;
            Ok((self.steps.steps[step].target, change))
        };
        let pairs = sources.iter().zip(outcomes);
        Ok(pairs.map(|(&source, outcome)| Some(outcome?.and_then(|step| with_change(source, step)))).collect())
    }

    /// Whether an operation that has had this result can at once have it again, and leave memory as it is.
    pub(in crate::real) fn is_repeatable(&self, operation: OperationId, reply: Reply) -> bool {
        operation != REST && {
            let call = &self.steps.operation(operation).call;
            let is_exchange = matches!(call.method, Method::CompareExchange | Method::CompareExchangeWeak);
            call.method == Method::Load
                || (is_exchange && !reply.succeeded)
                || call.update(reply.value) == Some(reply.value)
        }
    }

    /// The step of a set, which is learnt if it is not known.
    pub(super) fn entry(&mut self, set: SetId, input: &Input) -> Result<&Entry, Interrupt> {
        let key = key_for(set, self.steps.key(self.heads[set as usize].thread, input));
        if !self.table.contains_key(&key) {
            let entry = self.learn(set, input)?;
            self.table.insert(key, entry);
        }
        Ok(&self.table[&key])
    }

    fn learn(&mut self, set: SetId, input: &Input) -> Result<Entry, Interrupt> {
        if self.steps.snapshots.len() > MAX_SNAPSHOTS {
            let message = "the threads have over a million local states, so some local value may grow for ever; \
                           bound it, or use `rounds(k)`";
            return Ok(Some([Err(self.steps.fault(Fault::limit(message)))].into()));
        }
        let (head, members) = (self.heads[set as usize], self.members.get(set).to_vec());
        let Some(moves) = self.moves(&members, input)?.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let classify = |(&source, step): (_, Result<_, _>)| match step {
            Ok((target, change)) => (Ok((self.head(target), change)), source, target),
            Err(fault) => (Err(fault), source, source),
        };
        let mut moves: Vec<_> = members.iter().zip(moves).map(classify).collect();
        moves.sort_unstable_by_key(|&(kind, _, target)| (kind, target));

        let repeats = self.reduces && self.is_repeatable(head.operation, input.reply);
        let mut branches = Vec::new();
        for group in moves.chunk_by(|a, b| a.0 == b.0) {
            let mut targets: Vec<_> = group.iter().map(|&(.., target)| target).collect();
            targets.dedup();
            branches.push(match group[0].0 {
                Err(fault) => Err(fault),
                Ok((next, NO_CHANGE)) if repeats && next == head => {
                    let is_inside = targets.iter().all(|target| members.binary_search(target).is_ok());
                    let is_loop = group.len() == members.len();
                    if is_inside && (is_loop || group.iter().all(|&(_, source, target)| target > source)) {
                        Ok(Branch { target: set, change: NO_CHANGE, is_bounded: !is_loop })
                    } else {
                        let closed = self.close(targets, head, input)?;
                        closed.map(|target| Branch { target, change: NO_CHANGE, is_bounded: false })
                    }
                }
                Ok((_, change)) => Ok(Branch { target: self.set(&targets), change, is_bounded: false }),
            });
        }
        Ok(Some(branches.into()))
    }

    /// The set of these snapshots, and of all that they reach by repeating their read.
    fn close(
        &mut self,
        mut new: Vec<SnapshotId>,
        head: Head,
        input: &Input,
    ) -> Result<Result<SetId, FaultId>, Interrupt> {
        let mut all: FxHashSet<_> = new.iter().copied().collect();
        while !new.is_empty() {
            if all.len() > MAX_MEMBERS {
                return Ok(Err(self.steps.fault(Fault::limit(format!(
                    "the loop counts more than {MAX_MEMBERS} turns, so its states may never repeat; let the count stop \
                     at a small number"
                )))));
            }
            let moves = self.moves(&new, input)?.into_iter().flatten().flatten();
            let staying = moves.filter(|&(target, change)| change == NO_CHANGE && self.head(target) == head);
            new = staying.map(|(target, _)| target).filter(|&target| all.insert(target)).collect();
        }
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_unstable();
        Ok(Ok(self.set(&all)))
    }
}
