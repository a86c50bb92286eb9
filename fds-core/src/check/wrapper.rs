//! The short way to write a semantics on top of another: say what differs, and the rest is handed on.
//!
//! A wrapper keeps the labels and predicates of its inner semantics. Its states are the inner ones, followed by one
//! word of its own if it asks for that.

use std::borrow::Cow;
use std::ops::ControlFlow;

use crate::check::semantics::Semantics;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::report::Trace;
use crate::search::space::{Batch, Fairness, Label, Path, PredicateId, Space, Truth};

/// Every wrapper is a [`Semantics`].
pub(crate) trait Wrapper: Sync {
    /// The bits that it uses in a word after the inner state, at most 64. With any, it must give its own `starts`.
    const OWN_BITS: usize = 0;

    /// Whether the wrapper adds the events that [`Space::marks_hangs`] promises.
    const MARKS_HANGS: bool = false;

    fn inner(&self) -> &dyn Semantics;

    /// The wrapper's version of [`Space::initial`].
    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.inner().initial(visit);
    }

    /// The wrapper's version of [`Space::expand`].
    fn steps(&self, states: &[u64], out: &mut Batch);

    /// The wrapper's version of [`Space::fairness`].
    fn fair_runs(&self) -> Fairness {
        self.inner().fairness()
    }

    /// The wrapper's version of [`Semantics::trace`]. The path has only the inner words of each state.
    fn replay(&self, path: &Path) -> Result<Trace, String> {
        self.inner().trace(path)
    }

    /// These states without the wrapper's own words.
    fn bare<'s>(&self, states: &'s [u64]) -> Cow<'s, [u64]> {
        if Self::OWN_BITS == 0 {
            return Cow::Borrowed(states);
        }
        let words = self.inner().words();
        states.chunks_exact(words + 1).flat_map(|state| &state[..words]).copied().collect()
    }
}

impl<W: Wrapper> Space for W {
    fn bits(&self) -> usize {
        if W::OWN_BITS == 0 { self.inner().bits() } else { self.inner().words() * 64 + W::OWN_BITS }
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.starts(visit);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        self.steps(states, out);
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        self.inner().test(predicate, &self.bare(states), out);
    }

    fn fairness(&self) -> Fairness {
        self.fair_runs()
    }

    fn marks_hangs(&self) -> bool {
        W::MARKS_HANGS || self.inner().marks_hangs()
    }

    fn heap_bytes(&self) -> usize {
        self.inner().heap_bytes()
    }
}

impl<W: Wrapper> Semantics for W {
    fn move_of(&self, label: Label) -> Option<MoveId> {
        self.inner().move_of(label)
    }

    fn cells(&self, state: &[u64]) -> Vec<Value> {
        self.inner().cells(&self.bare(state))
    }

    fn trace(&self, path: &Path) -> Result<Trace, String> {
        let states = path.states.iter().map(|state| self.bare(state).into_owned()).collect();
        self.replay(&Path { states, labels: path.labels.clone(), ending: path.ending })
    }

    fn instance(&self) -> &Instance {
        self.inner().instance()
    }
}
