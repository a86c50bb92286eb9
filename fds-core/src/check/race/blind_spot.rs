//! The steps that could hide a race from the test of neighbouring steps.

use super::Races;
use crate::program::analysis::accesses::{Class, Kind, is_block};
use crate::program::instance::MoveId;
use crate::program::ir::{Expr, Node, SlotId, SourceId, Step, StepKind, Stmt};

impl Races<'_> {
    /// A step that could hide a race from this test. If there is one, finding no race proves nothing.
    pub(crate) fn blind_spot(&self) -> Option<SourceId> {
        let id = (0..self.instance.moves.len()).map(MoveId).find(|&id| self.hides_races(id) || self.tells(id))?;
        Some(self.instance.step_of(self.instance.lead(id)).source)
    }

    /// Whether a move may access data because of what it read, or read more after a write that it has published.
    fn hides_races(&self, id: MoveId) -> bool {
        let (taken, touches) = (&self.instance.moves[id.0], &self.footprints.touches[id.0]);
        let guarded = taken.parts.iter().any(|part| self.instance.step_of(part).guard != Expr::TRUE);
        let writes = touches.iter().any(|touch| touch.class != Class::Data && touch.kind.writes());
        let (mut read, mut published) = (false, false);
        for touch in touches {
            let hangs_on_a_read = touch.class == Class::Data && read && (guarded || writes || !touch.certain);
            if hangs_on_a_read || (published && touch.kind.reads()) {
                return true;
            }
            read |= touch.class != Class::Data && touch.kind.reads();
            published |= matches!(touch.kind, Kind::Update { .. }) && !is_block(self.instance, taken);
        }
        read && touches.iter().any(|touch| touch.class == Class::Data && touch.repeats)
    }

    /// Whether a move goes by the result of a wake or of a timed wait. That depends on the steps of other processes,
    /// though they do not happen before it.
    fn tells(&self, id: MoveId) -> bool {
        self.instance.moves[id.0].parts.iter().any(|part| {
            let step = self.instance.step_of(part);
            let steps = &self.instance.program().processes[self.instance.actors[part.actor.0].process.0].steps;
            let mut woken = steps.iter().filter(|other| other.kind == StepKind::SpuriousWake && other.at == step.at);
            (step.kind == StepKind::Timeout && woken.any(|woken| !effect(woken).eq(effect(step))))
                || step.any(|node| matches!(node, Node::Stmt(Stmt::Wake { woke, .. }) if reads_slot(step, *woke)))
        })
    }
}

fn reads_slot(step: &Step, slot: SlotId) -> bool {
    step.any(|node| matches!(node, Node::Expr(Expr::Slot(read)) if *read == slot))
}

/// A step's body, less the constants that it sets and never reads.
fn effect(step: &Step) -> impl Iterator<Item = &Stmt> {
    let is_idle = |statement: &Stmt| matches!(statement, Stmt::Set(slot, Expr::Const(_)) if !reads_slot(step, *slot));
    step.body.iter().filter(move |statement| !is_idle(statement))
}
