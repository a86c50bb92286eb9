//! Merges sets that differ only in bytes that do not matter, such as a spin count that is no longer used.
//!
//! The invariant is that the classes are a bisimulation on the inputs that they know: each member of a class has been
//! run on each of its inputs, with equal changes and with targets in equal classes. A search reads steps only through
//! [`Classes::step`], which keeps the invariant or interrupts. So a search that is not interrupted is exact.
//!
//! Two classes are merged as in Hopcroft and Karp, *A Linear Algorithm for Testing Equivalence of Finite Automata*,
//! except that an input which only one of them knows is run on the other.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::sets::{Branch, Entry, SetId, Sets};
use super::{Input, Interrupt, Key};

/// The most pairs of classes that one merge may take with it. A count that grows for ever would have no end of them.
const MAX_UNIONS: usize = 4096;

/// The most classes that a set is compared with.
const MAX_CANDIDATES: usize = 6;

/// What is known of one set.
#[derive(Clone, Default)]
struct Node {
    /// The set that stands for its class.
    class: SetId,
    /// The inputs that a search has given it.
    met: Vec<(Key, Input)>,
    /// If it stands for a class, the members and the inputs that they all know.
    members: Vec<SetId>,
    inputs: Vec<(Key, Input)>,
}

/// The classes of all sets.
pub(in crate::real) struct Classes<'a> {
    pub(in crate::real) sets: Sets<'a>,
    nodes: Vec<Node>,
    /// How many inputs have been met since the last merge.
    pub(in crate::real) news: usize,
}

impl<'a> Classes<'a> {
    pub(in crate::real) fn new(sets: Sets<'a>) -> Self {
        Self { sets, nodes: Vec::new(), news: 0 }
    }

    /// Takes account of what an interrupt was for. Returns whether all sets have been forgotten.
    pub(in crate::real) fn catch_up(&mut self) -> Result<bool, Interrupt> {
        let has_forgotten = self.sets.catch_up()?;
        if has_forgotten {
            (self.nodes, self.news) = (Vec::new(), 0);
        }
        Ok(has_forgotten)
    }

    pub(in crate::real) fn heap_bytes(&self) -> usize {
        self.sets.heap_bytes() + 400 * self.nodes.len()
    }

    fn class(&mut self, set: SetId) -> usize {
        let node = |class| Node { class, members: vec![class], ..Node::default() };
        self.nodes.extend((self.nodes.len() as SetId..=set).map(node));
        self.nodes[set as usize].class as usize
    }

    /// The step of a set and of all that are merged with it. Each target is the set that stands for its class.
    pub(in crate::real) fn step(&mut self, set: SetId, input: &Input) -> Result<Entry, Interrupt> {
        let mut entry = self.sets.entry(set, input)?.clone();
        let (class, key) = (self.class(set), self.sets.steps.key(self.sets.heads[set as usize].thread, input));
        if !knows(&self.nodes[class].inputs, key) {
            self.news += 1;
            self.nodes[set as usize].met.push((key, *input));
            self.nodes[class].inputs.push((key, *input));
            self.speculating(|this| {
                let (mut pairs, members) = (Vec::new(), this.nodes[class].members.clone());
                members.into_iter().try_for_each(|member| this.compare([set, member], input, &mut pairs))?;
                this.unite(pairs)
            })?;
        }
        for branch in entry.iter_mut().flatten().flatten() {
            branch.target = self.class(branch.target) as SetId;
        }
        Ok(entry)
    }

    /// Parts all classes, which mends the invariant after a mismatch.
    pub(in crate::real) fn part(&mut self) {
        for (class, node) in (0..).zip(&mut self.nodes) {
            (node.class, node.members, node.inputs) = (class, vec![class], node.met.clone());
        }
    }

    /// Merges what can be merged. Returns the classes that know an input, before and after.
    pub(in crate::real) fn merge(&mut self) -> Result<[usize; 2], Interrupt> {
        let (before, mut by_signature) = (self.known().count(), FxHashMap::<_, Vec<SetId>>::default());
        self.news = 0;
        for set in self.known().filter(|_| self.sets.reduces).collect::<Vec<_>>() {
            if self.class(set) != set as usize {
                continue;
            }
            let inputs = self.nodes[set as usize].inputs.clone();
            let signatures = inputs.iter().map(|input| self.signature(set, input)).collect::<Result<Vec<_>, _>>()?;
            // The rarest behaviour that it shares with others says most about which of them it may equal.
            let alike =
                signatures.iter().filter_map(|signature| by_signature.get(signature)).min_by_key(|sets| sets.len());
            let mut is_merged = false;
            for other in alike.cloned().unwrap_or_default().into_iter().take(MAX_CANDIDATES) {
                match self.speculating(|this| this.unite(vec![[other, set]])) {
                    Err(Interrupt::Mismatch) => continue,
                    merged => merged?,
                }
                is_merged = true;
                break;
            }
            for signature in signatures.into_iter().filter(|_| !is_merged) {
                by_signature.entry(signature).or_default().push(set);
            }
        }
        Ok([before, self.known().count()])
    }

    fn known(&self) -> impl Iterator<Item = SetId> {
        (0..).zip(&self.nodes).filter(|(set, node)| node.class == *set && !node.inputs.is_empty()).map(|(set, _)| set)
    }

    /// A hash of what a set does with an input. It only chooses what to compare.
    fn signature(&mut self, set: SetId, (key, input): &(Key, Input)) -> Result<u64, Interrupt> {
        let (entry, heads) = (self.sets.entry(set, input)?.clone(), &self.sets.heads);
        let branches = entry.iter().flatten().map(|branch| branch.map(|it| (heads[it.target as usize], it.change)));
        Ok(FxBuildHasher.hash_one((heads[set as usize], key, branches.collect::<Vec<_>>())))
    }

    fn speculating(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Interrupt>) -> Result<(), Interrupt> {
        self.sets.steps.is_speculating = true;
        let result = work(self);
        self.sets.steps.is_speculating = false;
        result
    }

    /// Checks that two sets do the same with an input, and adds the pairs of their targets.
    fn compare(&mut self, sets: [SetId; 2], input: &Input, pairs: &mut Vec<[SetId; 2]>) -> Result<(), Interrupt> {
        if sets[0] == sets[1] {
            return Ok(());
        }
        let first = self.sets.entry(sets[0], input)?.clone();
        let second = self.sets.entry(sets[1], input)?;
        if first.as_ref().map(|it| it.len()) != second.as_ref().map(|it| it.len()) {
            return Err(Interrupt::Mismatch);
        }
        for branches in first.iter().flatten().zip(second.iter().flatten()) {
            match branches {
                (Ok(a), Ok(b)) if *a == (Branch { target: a.target, ..*b }) => pairs.push([a.target, b.target]),
                (Err(a), Err(b)) if a == b => {}
                _ => return Err(Interrupt::Mismatch),
            }
        }
        Ok(())
    }

    /// Merges the classes of each pair, and all that this entails; or, on an interrupt, none.
    fn unite(&mut self, pairs: Vec<[SetId; 2]>) -> Result<(), Interrupt> {
        let mut unions = Vec::new();
        let result = self.unite_logging(pairs, &mut unions);
        for (kept, absorbed, members, inputs) in unions.into_iter().rev().filter(|_| result.is_err()) {
            self.nodes[kept].inputs.truncate(inputs);
            for member in self.nodes[kept].members.split_off(members) {
                self.nodes[member as usize].class = absorbed as SetId;
            }
        }
        result
    }

    /// Each entry of `unions` has two classes, and how many members and inputs the first had.
    fn unite_logging(
        &mut self,
        mut pairs: Vec<[SetId; 2]>,
        unions: &mut Vec<(usize, usize, usize, usize)>,
    ) -> Result<(), Interrupt> {
        let mut next = 0;
        while let Some(&[a, b]) = pairs.get(next) {
            next += 1;
            let (a, b) = (self.class(a), self.class(b));
            let (kept, absorbed) = (a.min(b), a.max(b));
            if kept == absorbed {
                continue;
            } else if self.sets.heads[a] != self.sets.heads[b] || unions.len() == MAX_UNIONS {
                return Err(Interrupt::Mismatch);
            }
            for (from, to) in [(kept, absorbed), (absorbed, kept)] {
                for position in 0..self.nodes[from].inputs.len() {
                    let (key, input) = self.nodes[from].inputs[position];
                    // One member speaks for a class that knows the input.
                    let count = if knows(&self.nodes[to].inputs, key) { usize::from(from == kept) } else { usize::MAX };
                    for member in 0..self.nodes[to].members.len().min(count) {
                        self.compare([from as SetId, self.nodes[to].members[member]], &input, &mut pairs)?;
                    }
                }
            }
            unions.push((kept, absorbed, self.nodes[kept].members.len(), self.nodes[kept].inputs.len()));
            let Node { members, mut inputs, .. } = self.nodes[absorbed].clone();
            members.iter().for_each(|&member| self.nodes[member as usize].class = kept as SetId);
            inputs.retain(|&(key, _)| !knows(&self.nodes[kept].inputs, key));
            self.nodes[kept].members.extend(members);
            self.nodes[kept].inputs.extend(inputs);
        }
        Ok(())
    }
}

fn knows(inputs: &[(Key, Input)], key: Key) -> bool {
    inputs.iter().any(|known| known.0 == key)
}
