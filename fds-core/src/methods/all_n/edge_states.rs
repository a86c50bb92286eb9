//! An abstraction with a state in each edge, so that fairness can tell a step that is taken from one that could be.
//!
//! From/to compassion is owed only where a set of processes *is* left, but the demands of a `Space` are made by states.
//! So each edge gets a state in its middle that makes them: the paper's variables `from` and `to`. That state is
//! otherwise like the edge's target, and to a formula without "next" it is the same.

use std::ops::ControlFlow;

use super::explorer::{Abstraction, Derived, Effect, Explorer, StateId};
use crate::search::space::{
    Batch, Demand, Duties, Ending, Event, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};

/// The low half of a state is the abstraction's. The high half is 0, or in the middle of an edge its label plus 1.
/// Each of the abstraction's labels becomes three: where it is due, and the two halves of its edges.
pub(super) struct EdgeStates<'e, A>(pub(super) &'e Explorer<A>);

const DUE: u32 = 0;
const FIRST: u32 = 1;
const SECOND: u32 = 2;

fn as_part(label: Label, part: u32) -> Label {
    Label(3 * label.0 + part)
}

/// The path of the abstraction that a lasso with edge states follows.
pub(super) fn joined(path: &Path) -> Path {
    let is_first = |label: &&Label| label.0 % 3 == FIRST;
    let whole = |state: &Vec<u64>| vec![u64::from(state[0] as StateId)];
    let steps = || path.labels.iter().zip(&path.states[1..]).filter(|(label, _)| is_first(label));
    let ending = match path.ending {
        Ending::Loop { start, fair } => {
            Ending::Loop { start: path.labels[..start].iter().filter(is_first).count(), fair }
        }
        ending => ending,
    };
    Path {
        states: [&path.states[0]].into_iter().chain(steps().map(|(_, state)| state)).map(whole).collect(),
        labels: steps().map(|(label, _)| Label(label.0 / 3)).collect(),
        ending,
    }
}

impl<A: Abstraction> Space for EdgeStates<'_, A> {
    fn bits(&self) -> usize {
        64
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.0.initial(visit);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let mut known = self.0.cache();
        for (source, &state) in states.iter().enumerate() {
            let (id, passing) = (state as StateId, ((state >> 32) as u32).checked_sub(1));
            let expansion = known.expansion(id);
            if let Some(label) = passing {
                out.push(source, as_part(Label(label), SECOND), &[id.into()]);
            } else {
                for &(label, target) in &expansion.edges {
                    out.push(source, as_part(label, FIRST), &[u64::from(label.0 + 1) << 32 | u64::from(target)]);
                }
            }
            for event in &expansion.events {
                if let Event::Enabled(label) = event {
                    out.note(source, Event::Enabled(as_part(*label, DUE)));
                }
            }
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let mut known = self.0.cache();
        out.extend(states.iter().map(|&state| known.truth(predicate, state as StateId)));
    }

    fn fairness(&self) -> Fairness {
        let Derived { strong, labels } = self.0.cache().abstraction.fairness();
        let parts = labels.into_iter().flat_map(|Effect { due, raises, serves }| {
            let demanding = |enables| Duties { enables, ..Duties::default() };
            [demanding(due), Duties { takes: serves, ..Duties::default() }, demanding(raises)]
        });
        let requirements =
            strong.into_iter().map(|strong| Requirement { strong, demand: Demand::Enabled, served: None });
        Fairness {
            requirements: requirements.collect(),
            duties: parts.collect(),
            idling: true,
            known_feasible: true,
            renamings: None,
        }
    }
}
