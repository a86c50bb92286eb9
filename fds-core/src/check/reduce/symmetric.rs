//! The quotient of a space by a group of renamings.
//!
//! The initial states, the steps and each property as a whole are invariant under the group, so a state is reachable
//! exactly when its renamings are. Where fair runs are asked about, each label also says how its edge renamed.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

use super::canonical::Scratch;
use super::extension::Extension;
use super::group::{Group, Name};
use super::labels::Labels;
use super::subjects;
use crate::check::semantics::Semantics;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::report::Trace;
use crate::search::renamings::{Renamings, Subject};
use crate::search::space::{Batch, Event, Fairness, Label, Path, PredicateId, Space, Truth};

/// The targets that are made canonical before the limits are looked at again.
const EDGES_BETWEEN_POLLS: usize = 32;

/// A space whose states are canonical.
pub(super) struct Symmetric<'a> {
    /// The space whose edges are followed. It is `whole`, or that less some edges.
    pub(super) inner: &'a dyn Semantics,
    /// The space in which paths are given their real names.
    pub(super) whole: &'a dyn Semantics,
    pub(super) extension: &'a dyn Extension,
    pub(super) group: &'a Group,
    /// Without these, it has the labels of `inner`, and cannot be asked about fair runs.
    pub(super) annotations: Option<Annotations>,
}

/// What a quotient needs to be asked about fair runs.
pub(super) struct Annotations {
    pub(super) labels: Labels,
    premises: FxHashMap<PredicateId, Subject>,
    /// Whether its fairness has left out a requirement.
    is_lax: AtomicBool,
}

impl Annotations {
    pub(super) fn new(group: &Group, premises: FxHashMap<PredicateId, Subject>) -> Self {
        Self { labels: Labels::new(group.names()), premises, is_lax: AtomicBool::new(false) }
    }
}

impl Symmetric<'_> {
    /// Whether a lasso that was found may be unfair, as some requirement is about several names.
    pub(super) fn is_lax(&self) -> bool {
        // The flag is set by the thread that decides.
        self.annotations.as_ref().is_some_and(|annotations| annotations.is_lax.load(Ordering::Relaxed))
    }

    /// Renames a state in place, and leaves the renaming in `scratch`.
    #[inline]
    pub(super) fn canonicalise(&self, state: &mut [u64], scratch: &mut Scratch) {
        let seed = |state: &[u64], colours: &mut [u64]| self.extension.colour(self.group, state, colours);
        if self.group.canonicaliser().canonicalise(state, scratch, seed) {
            self.extension.rename(self.group, state, &scratch.renaming);
        }
    }

    pub(super) fn renamed(&self, state: &[u64], renaming: &[Name]) -> Vec<u64> {
        let mut state = self.group.renamed(state, renaming);
        if renaming != self.group.identity() {
            self.extension.rename(self.group, &mut state, renaming);
        }
        state
    }

    /// The label that an edge has in `inner`.
    pub(super) fn bare(&self, label: Label) -> Label {
        self.annotations.as_ref().map_or(label, |annotations| annotations.labels.bare(label))
    }

    /// Makes each target canonical, and unless `images` is empty writes its renaming over the identity there.
    fn canonicalise_all(&self, states: &[u64], out: &mut Batch, images: &mut [u8]) {
        let (words, names, mut scratch, mut edge) = (self.words(), self.group.names(), Scratch::default(), 0);
        let (len, is_annotated) = (out.labels.len(), !images.is_empty());
        while edge < len && !out.is_cut_after(words * EDGES_BETWEEN_POLLS) {
            let (sources, mut targets) = (out.sources.as_slice(), &mut out.targets[edge * words..]);
            let end = len.min(edge + EDGES_BETWEEN_POLLS);
            while edge < end {
                let (target, rest) = targets.split_at_mut(words);
                let (source, mut word, mut name) = (sources[edge] as usize * words, 0, 0);
                while word < words && target[word] == states[source + word] {
                    word += 1;
                }
                // An edge that changes nothing leads to a canonical state already.
                if word < words {
                    self.canonicalise(target, &mut scratch);
                    while is_annotated && name < names {
                        images[edge * (names + 1) + name] = scratch.renaming[name] as u8;
                        name += 1;
                    }
                }
                (targets, edge) = (rest, edge + 1);
            }
        }
    }
}

impl Space for Symmetric<'_> {
    fn bits(&self) -> usize {
        self.inner.bits()
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut scratch = Scratch::default();
        self.inner.initial(&mut |state| {
            let mut state = state.to_vec();
            self.canonicalise(&mut state, &mut scratch);
            visit(&state)
        });
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        self.inner.expand(states, out);
        let Some(Annotations { labels, .. }) = &self.annotations else {
            return self.canonicalise_all(states, out, &mut []);
        };
        let identity: Vec<_> = (0..=self.group.names()).map(|point| point as u8).collect();
        let mut images = identity.repeat(out.labels.len());
        self.canonicalise_all(states, out, &mut images);
        labels.annotate(&mut out.labels, &images);

        let mut enabled: Vec<_> = out.events.iter_mut().filter_map(|(_, event)| label_of(event).copied()).collect();
        let images = identity.repeat(enabled.len());
        labels.annotate(&mut enabled, &images);
        out.events.iter_mut().filter_map(|(_, event)| label_of(event)).zip(enabled).for_each(|(old, new)| *old = new);
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        self.inner.test(predicate, states, out);
    }

    fn fairness(&self) -> Fairness {
        let annotations = self.annotations.as_ref().expect("only an annotated quotient is asked about cycles");
        let mut fairness = self.whole.fairness();
        let (requirements, is_lax) = subjects::requirements(self.whole, self.extension, self.group, &mut fairness);
        annotations.is_lax.fetch_or(is_lax, Ordering::Relaxed);
        let ((bare, images), premises) = (annotations.labels.all(), annotations.premises.clone());
        Fairness {
            renamings: Some(Renamings { names: self.group.names(), bare, images, requirements, premises }),
            ..fairness
        }
    }

    fn stands_for(&self, premise: PredicateId, other: PredicateId) -> bool {
        let kind = |id| Some(self.annotations.as_ref()?.premises.get(&id)?.kind);
        premise == other || kind(premise).is_some_and(|own| kind(other) == Some(own))
    }

    fn marks_hangs(&self) -> bool {
        self.inner.marks_hangs()
    }

    fn heap_bytes(&self) -> usize {
        self.inner.heap_bytes() + self.annotations.as_ref().map_or(0, |annotations| annotations.labels.heap_bytes())
    }
}

impl Semantics for Symmetric<'_> {
    fn move_of(&self, label: Label) -> Option<MoveId> {
        self.inner.move_of(self.bare(label))
    }

    fn cells(&self, state: &[u64]) -> Vec<Value> {
        self.inner.cells(state)
    }

    fn trace(&self, path: &Path) -> Result<Trace, String> {
        self.whole.trace(&self.lift(path).ok_or("its processes cannot be given their real indices")?)
    }

    fn instance(&self) -> &Instance {
        self.inner.instance()
    }
}

/// The label that an event names.
pub(super) fn label_of(event: &mut Event) -> Option<&mut Label> {
    match event {
        Event::Fault(label) | Event::Enabled(label) => Some(label),
        Event::Deadlock | Event::Hang | Event::Race | Event::Flag(_) => None,
    }
}
