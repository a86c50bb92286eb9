//! Which variables hold a value at each location: Rust's definite initialisation, over the lowered form.
//!
//! The cells of a `let` or `for` variable exist throughout a run, and hold the least value of their type before it is
//! assigned and after it is cleared. That value was never computed, so a trace must not show it.

use std::collections::BTreeSet;

use super::{LocationId, Process, Stmt, VarId};

/// The variables that have been assigned, and not cleared since, on every way to some point; `None` if there is no way.
type Assigned = Option<BTreeSet<VarId>>;

/// What is assigned at each location of one process.
pub(crate) struct Initialised(Vec<Assigned>);

/// The ways out of a loop's body other than its end.
#[derive(Default)]
struct Jumps {
    breaks: Assigned,
    continues: Assigned,
}

impl Initialised {
    pub(crate) fn new(process: &Process) -> Self {
        let mut initialised = Self(vec![None; process.locations.len()]);
        initialised.block(&process.start, Some(BTreeSet::new()), &mut Vec::new());
        loop {
            let before = initialised.0.clone();
            for (step, at) in process.steps.iter().flat_map(|step| step.at.iter().map(move |at| (step, at.0))) {
                let stays = initialised.block(&step.body, initialised.0[at].clone(), &mut Vec::new());
                meet(&mut initialised.0[at], stays);
            }
            if initialised.0 == before {
                return initialised;
            }
        }
    }

    /// Whether the variable certainly holds a value when its process is at this location.
    pub(crate) fn is_assigned(&self, at: LocationId, var: VarId) -> bool {
        self.0[at.0].as_ref().is_some_and(|assigned| assigned.contains(&var))
    }

    /// Returns what is assigned at the end of the block. `loops` are those around it, innermost last.
    fn block(&mut self, block: &[Stmt], mut now: Assigned, loops: &mut Vec<Jumps>) -> Assigned {
        for statement in block {
            let assigned = now.as_mut()?;
            let outermost = loops.len().saturating_sub(1);
            match statement {
                Stmt::Assign(writes) => assigned.extend(writes.iter().map(|write| write.place.var)),
                Stmt::Clear(var) => _ = assigned.remove(var),
                Stmt::If(_, then, otherwise) => now = self.arms([then, otherwise], &now, loops),
                Stmt::Choose(arms) => now = self.arms(arms.iter().map(|(_, arm)| arm), &now, loops),
                Stmt::Loop(body) => now = self.repeat(body, now, loops),
                Stmt::Break(depth) => meet(&mut loops[outermost - depth].breaks, now.take()),
                Stmt::Continue(depth) => meet(&mut loops[outermost - depth].continues, now.take()),
                Stmt::Goto(to) => meet(&mut self.0[to.0], now.take()),
                Stmt::Assert(super::Expr::Const(0), _) => return None,
                Stmt::Set(..)
                | Stmt::Update(_)
                | Stmt::Fence(_)
                | Stmt::Wake { .. }
                | Stmt::Critical
                | Stmt::Assert(..)
                | Stmt::Pick(_)
                | Stmt::Round => {}
            }
        }
        now
    }

    fn arms<'a>(
        &mut self,
        arms: impl IntoIterator<Item = &'a Vec<Stmt>>,
        before: &Assigned,
        loops: &mut Vec<Jumps>,
    ) -> Assigned {
        let mut after = None;
        arms.into_iter().for_each(|arm| meet(&mut after, self.block(arm, before.clone(), loops)));
        after
    }

    fn repeat(&mut self, body: &[Stmt], mut head: Assigned, loops: &mut Vec<Jumps>) -> Assigned {
        loop {
            loops.push(Jumps::default());
            let mut again = self.block(body, head.clone(), loops);
            let Jumps { breaks, continues } = loops.pop().unwrap_or_default();
            meet(&mut again, continues);
            meet(&mut again, head.clone());
            if std::mem::replace(&mut head, again) == head {
                return breaks;
            }
        }
    }
}

/// Adds another way to the same point.
fn meet(known: &mut Assigned, other: Assigned) {
    match (known.as_mut(), other) {
        (Some(known), Some(other)) => known.retain(|var| other.contains(var)),
        (None, other) => *known = other,
        (Some(_), None) => {}
    }
}
