//! The labels of a weak-memory space, and the fairness that they carry.
//!
//! *Memory fairness* says that every write reaches every process in the end. So a run that makes stale accesses to an
//! atomic for ever must write it for ever. In the abstraction, which has no bound on history, the same goes for each
//! value. Steps count as enabled by the newest values alone, so a run owes a process exactly what it does among the
//! `SeqCst` interleavings.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::context::{Context, Propagation};
use crate::memory::{AtomicId, Model};
use crate::program::instance::MoveId;
use crate::program::ir::Value;
use crate::search::space::{Demand, Duties, Fairness, Label, Requirement};
use crate::util::registry::Registry;

/// The writes to an atomic, or those of one value.
pub(super) type Writes = (AtomicId, Option<Value>);

/// What a label stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    /// A move, with whether it ignores some newest write.
    Move {
        id: MoveId,
        lags: bool,
        /// The old writes that it uses, if anybody needs to know.
        uses: SmallVec<[Writes; 1]>,
        /// The writes that it makes old, if anybody needs to know.
        supplies: SmallVec<[Writes; 1]>,
    },
    /// A process catches up, or reads data while it is blocked. The cells stay as they are.
    Silent,
    /// Some step could ignore this atomic's newest write. No edge has this label.
    CanLag(AtomicId),
}

/// Numbers meanings. The first labels are those of the moves alone, twice each.
pub(super) struct Labels {
    plain: u32,
    others: Registry<Meaning>,
}

impl Labels {
    pub(super) fn new(moves: usize) -> Self {
        Self { plain: 2 * moves as u32, others: Registry::default() }
    }

    pub(super) fn label(&self, meaning: Meaning) -> Label {
        Label(match &meaning {
            Meaning::Move { id, lags, uses, supplies } if uses.is_empty() && supplies.is_empty() => {
                2 * id.0 as u32 + u32::from(*lags)
            }
            _ => self.plain + self.others.number(&[meaning]),
        })
    }

    /// The move behind a label, and whether it ignores some newest write.
    pub(super) fn move_of(&self, label: Label) -> Option<(MoveId, bool)> {
        match label.0.checked_sub(self.plain).map(|number| &self.others.get(number)[0]) {
            None => Some((MoveId(label.0 as usize / 2), label.0 % 2 == 1)),
            Some(Meaning::Move { id, lags, .. }) => Some((*id, *lags)),
            Some(Meaning::Silent | Meaning::CanLag(_)) => None,
        }
    }

    pub(super) fn meaning(&self, label: Label) -> Meaning {
        let plain = || {
            let (id, lags) = self.move_of(label).expect("the first labels are moves");
            Meaning::Move { id, lags, uses: SmallVec::new(), supplies: SmallVec::new() }
        };
        label.0.checked_sub(self.plain).map_or_else(plain, |number| self.others.get(number)[0].clone())
    }

    fn all(&self) -> impl Iterator<Item = Meaning> {
        (0..self.plain + self.others.len()).map(|label| self.meaning(Label(label)))
    }

    /// The writes that fairness has a requirement for, in their order. They are the same for all cells of a variable.
    pub(super) fn required<M: Model>(&self, context: &Context<'_, M>) -> Vec<Writes> {
        let setup = context.setup;
        let used = self.all().flat_map(|meaning| match meaning {
            Meaning::Move { uses, .. } => uses,
            Meaning::CanLag(x) => SmallVec::from_elem((x, None), 1),
            Meaning::Silent => SmallVec::new(),
        });
        let kinds: BTreeSet<_> = used.map(|writes| (setup.variable(writes.0), unnamed(context, writes).1)).collect();
        let of = |x| kinds.iter().filter(move |(var, _)| *var == setup.variable(x)).map(move |&(_, value)| (x, value));
        (0..setup.atomics.len()).flat_map(of).collect()
    }

    /// Adds memory fairness to the fairness of the interleavings, whose labels are moves.
    pub(super) fn fairness<M: Model>(&self, context: &Context<'_, M>, mut fairness: Fairness) -> Fairness {
        let (by_move, first) = (std::mem::take(&mut fairness.duties), fairness.requirements.len());
        let required = self.required(context);
        let requirement = |writes| required.binary_search(&writes).ok().map(|position| (first + position) as u32);
        fairness.requirements.extend(required.iter().map(|_| Requirement {
            strong: true,
            demand: Demand::Enabled,
            served: None,
        }));
        fairness.duties.extend(self.all().map(|meaning| match meaning {
            Meaning::Move { id, lags, uses, supplies } => {
                let mut duties = by_move[id.0].clone();
                duties.enables.retain(|_| !lags);
                let supplied = supplies
                    .into_iter()
                    .flat_map(|(x, value)| [(x, None)].into_iter().chain(value.map(|_| (x, value))));
                duties.takes.extend(supplied.filter_map(requirement));
                if context.propagation == Propagation::Incurred {
                    duties.incurs.extend(uses.into_iter().filter_map(|writes| requirement(unnamed(context, writes))));
                }
                duties
            }
            Meaning::Silent => Duties::default(),
            Meaning::CanLag(x) => Duties { enables: Vec::from_iter(requirement((x, None))), ..Duties::default() },
        }));
        fairness
    }
}

/// Leaves out a value that names a process, since symmetry cannot follow a requirement about both a cell and a name.
fn unnamed<M: Model>(context: &Context<'_, M>, (x, value): Writes) -> Writes {
    (x, value.filter(|&value| context.setup.variable(x).is_none_or(|var| !context.names.contains(&(var, value)))))
}
