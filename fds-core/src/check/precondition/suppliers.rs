//! Which processes have a step that may change something. It goes by the source, so it may name too many.

use std::collections::BTreeSet;

use crate::program::analysis::fold::Folder;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{Expr, Node, Place, ProcessId, Role, Stmt, Value, VarId};

/// Some cells of a shared variable. An index is `None` where it is not known in advance.
type Cells = (VarId, Vec<Option<Value>>);

pub(super) struct Suppliers<'a> {
    instance: &'a Instance,
    writes: BTreeSet<(ActorId, Cells)>,
    /// Those that wake a futex.
    wakers: BTreeSet<ActorId>,
}

impl<'a> Suppliers<'a> {
    pub(super) fn new(instance: &'a Instance) -> Self {
        let (mut writes, mut wakers) = (BTreeSet::new(), BTreeSet::new());
        for (id, actor) in instance.actor_ids().zip(&instance.actors) {
            let folder = Folder { instance, index: actor.index, bindings: Vec::new() };
            let written = |place: &Place| (id, cells_of(&folder, place));
            for step in &instance.program().processes[actor.process.0].steps {
                step.walk(&mut |node| match node {
                    Node::Stmt(Stmt::Assign(all)) => writes.extend(all.iter().map(|write| written(&write.place))),
                    Node::Stmt(Stmt::Update(update)) => writes.extend([written(&update.place)]),
                    Node::Stmt(Stmt::Wake { .. }) => wakers.extend([id]),
                    _ => {}
                });
            }
        }
        Self { instance, writes, wakers }
    }

    pub(super) fn of_cell(&self, id: CellId) -> Vec<ActorId> {
        let cell = &self.instance.layout.cells[id.0];
        match (cell.var, cell.owner) {
            (Some(var), _) if self.instance.program().vars[var.0].role == Role::Sleep => self.wakers(),
            (Some(var), None) => self.writers(&(var, cell.indices.iter().map(|&index| Some(index as Value)).collect())),
            (_, owner) => Vec::from_iter(owner),
        }
    }

    /// Those that may change the value of a condition whose family index has been filled in.
    pub(super) fn of_condition(&self, condition: &Expr) -> Vec<ActorId> {
        let (instance, mut actors) = (self.instance, Vec::new());
        let folder = Folder { instance, index: 0, bindings: Vec::new() };
        let members = |process: ProcessId, member: Option<&Expr>| match member.and_then(|member| folder.value(member)) {
            Some(index) => Vec::from_iter(instance.actor_of(process, index)),
            None => instance.members[process.0].actors().collect(),
        };
        condition.walk(&mut |node| match node {
            Node::Expr(Expr::At { process, member, .. }) => actors.extend(members(*process, member.as_deref())),
            Node::Expr(Expr::Read(place, _)) => {
                let var = &instance.program().vars[place.var.0];
                actors.extend(match var.owner {
                    _ if var.role == Role::Sleep => self.wakers(),
                    Some(owner) => members(owner, place.member.as_deref()),
                    None => self.writers(&cells_of(&folder, place)),
                });
            }
            _ => {}
        });
        actors
    }

    fn wakers(&self) -> Vec<ActorId> {
        self.wakers.iter().copied().collect()
    }

    fn writers(&self, (var, indices): &Cells) -> Vec<ActorId> {
        let may_agree = |(one, other): (&Option<Value>, &Option<Value>)| one.zip(*other).is_none_or(|(a, b)| a == b);
        let overlaps = |(written, at): &Cells| written == var && indices.iter().zip(at).all(may_agree);
        self.writes.iter().filter(|(_, cells)| overlaps(cells)).map(|(actor, _)| *actor).collect()
    }
}

fn cells_of(folder: &Folder<'_>, place: &Place) -> Cells {
    (place.var, place.indices.iter().map(|index| folder.value(index)).collect())
}
