//! Which processes have a step that may change something. It goes by the source, so it may name too many.

use std::collections::BTreeSet;

use crate::program::analysis::fold::Folder;
use crate::program::analysis::footprint::cells_given;
use crate::program::analysis::sites::{self, Target};
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::Expr;

/// The processes that may change each cell.
pub(super) struct Suppliers<'a> {
    instance: &'a Instance,
    /// The writers of each cell. A local or a location has its owner, and a sleep key has the processes that wake a
    /// futex.
    writers: Vec<BTreeSet<ActorId>>,
}

impl<'a> Suppliers<'a> {
    pub(super) fn new(instance: &'a Instance) -> Self {
        let mut writers: Vec<_> = instance.layout.cells.iter().map(|cell| BTreeSet::from_iter(cell.owner)).collect();
        let mut wakers = BTreeSet::new();
        for (id, actor) in instance.actor_ids().zip(&instance.actors) {
            let folder = Folder { instance, index: actor.index, bindings: Vec::new() };
            let sites = instance.program().processes[actor.process.0].steps.iter().flat_map(sites::of_step);
            for site in sites.filter(|site| site.kind.writes()) {
                wakers.extend((site.target == Target::Sleepers).then_some(id));
                let cells = site.place().map(|place| cells_given(instance, place, |index| folder.value(index)));
                cells.into_iter().flatten().for_each(|cell| writers[cell.0].extend([id]));
            }
        }
        instance.actors.iter().filter_map(|actor| actor.sleep).for_each(|key| writers[key.0].clone_from(&wakers));
        Self { instance, writers }
    }

    pub(super) fn of_cell(&self, id: CellId) -> Vec<ActorId> {
        self.writers[id.0].iter().copied().collect()
    }

    /// The processes that may change the value of a condition whose family index has been filled in.
    pub(super) fn of_condition(&self, condition: &Expr) -> Vec<ActorId> {
        let (instance, mut actors) = (self.instance, Vec::new());
        let folder = Folder { instance, index: 0, bindings: Vec::new() };
        for site in sites::of_expr(condition) {
            if let Target::Place(place) = site.target {
                let cells = cells_given(instance, place, |index| folder.value(index));
                actors.extend(cells.iter().flat_map(|cell| &self.writers[cell.0]));
            } else if let Target::At { process, member, .. } = site.target {
                match member.and_then(|member| folder.value(member)) {
                    Some(index) => actors.extend(instance.actor_of(process, index)),
                    None => actors.extend(instance.members[process.0].actors()),
                }
            }
        }
        actors
    }
}
