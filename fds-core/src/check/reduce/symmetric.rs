//! The quotient of a space by a group of renamings.
//!
//! The initial states, the steps and each property as a whole are invariant under the group, so a state is reachable
//! exactly when its renamings are. A path through canonical states is turned back into a real one from its end.

use std::ops::ControlFlow;

use super::canonical::{Group, Renaming, Scratch};
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::report::Trace;
use crate::search::space::{Batch, Fairness, Label, Path, Space};

/// A space whose states are canonical. Those of `inner` must be packed by the instance's layout.
pub(super) struct Symmetric<'a> {
    inner: &'a dyn Semantics,
    group: &'a Group,
}

impl<'a> Symmetric<'a> {
    pub(super) fn new(inner: &'a dyn Semantics, group: &'a Group) -> Self {
        Self { inner, group }
    }

    /// The renaming that takes some successor of `from` to the canonical state `to`.
    fn renaming_between(&self, from: &[u64], to: &[u64]) -> Option<Renaming> {
        let (mut batch, mut scratch) = (Batch::default(), Scratch::default());
        self.inner.expand(from, &mut batch);
        let found = batch.targets.chunks_exact_mut(self.words()).any(|target| {
            self.group.canonicalise(target, &mut scratch);
            target == to
        });
        found.then_some(scratch.renaming)
    }

    /// The real path that ends in the same state.
    fn real_path(&self, path: &Path) -> Option<Path> {
        let (mut real, mut renaming) = (path.clone(), self.group.identity());
        for step in (0..path.labels.len()).rev() {
            let within_step = self.renaming_between(&path.states[step], &path.states[step + 1])?;
            renaming = within_step.iter().map(|&name| renaming[name as usize]).collect();
            real.states[step] = self.group.renamed(&path.states[step], &renaming);
            real.labels[step] = self.label_between(&real.states[step], &real.states[step + 1])?;
        }
        Some(real)
    }

    /// Asks the interpreter, since a reduced `inner` may have dropped the renamed edge.
    fn label_between(&self, from: &[u64], to: &[u64]) -> Option<Label> {
        let to = Ok(self.cells(to));
        let successors = crate::program::interp::Stepper::at(self.instance(), &self.cells(from)).successors();
        successors.into_iter().find(|(_, result)| *result == to).map(|(id, _)| id.into())
    }
}

impl Wrapper for Symmetric<'_> {
    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut scratch = Scratch::default();
        self.inner.initial(&mut |state| {
            let mut state = state.to_vec();
            self.group.canonicalise(&mut state, &mut scratch);
            visit(&state)
        });
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        self.inner.expand(states, out);
        let (words, mut scratch) = (self.words(), Scratch::default());
        for edge in 0..out.labels.len() {
            if out.is_cut_after(words) {
                return;
            }
            self.group.canonicalise(&mut out.targets[edge * words..][..words], &mut scratch);
        }
    }

    fn fair_runs(&self) -> Fairness {
        unreachable!("a reduced space is never asked about cycles")
    }

    fn replay(&self, path: &Path) -> Result<Trace, String> {
        self.inner.trace(&self.real_path(path).ok_or("its processes cannot be given their real indices")?)
    }
}
