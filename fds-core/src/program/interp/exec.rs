//! Executes statements and moves.

use super::{Cells, Evaluator, NoState};
use crate::program::instance::{ActorId, CellId, Instance, MoveId};
use crate::program::ir::{Access, Expr, LocationId, SlotId, Stmt, Stop, Update, Value, Write};

/// The most turns of one loop within one step.
const MAX_LOOP_TURNS: u32 = 1 << 20;
/// The turns before a loop is watched for a cycle.
const UNWATCHED_TURNS: u32 = 1 << 10;

/// Where control goes after a statement.
enum Flow {
    Next,
    Break(usize),
    Continue(usize),
    Goto(LocationId),
}

/// A fault unless the cell's type has this value. Stamps are renumbered after the step, so any fits.
pub(crate) fn check_fits(instance: &Instance, id: CellId, value: Value) -> Result<(), Stop> {
    let cell = &instance.layout.cells[id.0];
    if cell.domain.contains(value) || instance.layout.stamps.contains(&id) {
        return Ok(());
    }
    let (name, shown) = (instance.cell_name(id), instance.show(id, value));
    Err(Stop::fault(format!(
        "{shown} does not fit `{name}`, whose range is {}..={}",
        cell.domain.start,
        cell.domain.end - 1
    )))
}

impl Evaluator<'_> {
    /// Follows one path through a move: the locations, then all guards, then each body. After a `Stop`, the cells may
    /// hold a part of its effect. The caller renumbers stamps.
    pub(crate) fn take(&mut self, id: MoveId, cells: &mut impl Cells) -> Result<(), Stop> {
        let instance = self.instance;
        let parts = &instance.moves[id.0].parts;
        self.drawn = 0;
        for part in parts {
            let at = cells.peek(instance.actors[part.actor.0].control) as usize;
            if !instance.step_of(part).at.contains(&LocationId(at)) {
                return Err(Stop::Blocked);
            }
        }
        for part in parts {
            self.enter(instance.actors[part.actor.0].index, &part.bindings);
            if !self.holds(&instance.step_of(part).guard, cells)? {
                return Err(Stop::Blocked);
            }
        }
        parts.iter().try_for_each(|part| self.run(part.actor, &part.bindings, &instance.step_of(part).body, cells))
    }

    /// Runs a body for an actor, and moves the actor where the body says.
    pub(crate) fn run(
        &mut self,
        actor: ActorId,
        bindings: &[(SlotId, Value)],
        body: &[Stmt],
        cells: &mut impl Cells,
    ) -> Result<(), Stop> {
        self.enter(self.instance.actors[actor.0].index, bindings);
        match self.block(actor, body, cells)? {
            Flow::Goto(to) => cells.write(self.instance.actors[actor.0].control, to.0 as Value, Access::Bare),
            _ => Ok(()),
        }
    }

    fn block(&mut self, actor: ActorId, block: &[Stmt], cells: &mut impl Cells) -> Result<Flow, Stop> {
        for statement in block {
            match self.statement(actor, statement, cells)? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn statement(&mut self, actor: ActorId, statement: &Stmt, cells: &mut impl Cells) -> Result<Flow, Stop> {
        let instance = self.instance;
        match statement {
            Stmt::Set(slot, value) => self.slots[slot.0] = self.eval(value, cells)?,
            Stmt::Assign(writes) => self.assign(writes, cells)?,
            Stmt::Clear(var) => {
                for cell in instance.own_cells(actor, *var) {
                    cells.write(cell, instance.layout.cells[cell.0].domain.least(), Access::Bare)?;
                }
            }
            Stmt::Update(update) => self.update(update, cells)?,
            Stmt::Fence(order) => cells.fence(*order)?,
            Stmt::Wake { place, key, all, woke } => {
                let futex = self.locate(place, cells)?;
                let key = self.eval(key, cells)?;
                cells.wake(futex, *all)?;
                self.slots[woke.0] = self.wake(key, *all, cells)?.into();
            }
            Stmt::Critical => cells.critical()?,
            Stmt::Assert(condition, message) => {
                if !self.holds(condition, cells)? {
                    return Err(Stop::fault(message.clone()));
                }
            }
            Stmt::If(condition, then, otherwise) => {
                let branch = if self.holds(condition, cells)? { then } else { otherwise };
                return self.block(actor, branch, cells);
            }
            Stmt::Choose(arms) => return self.choose_arm(actor, arms, cells),
            Stmt::Pick(binder) => {
                let values = self.values(&binder.range, cells)?;
                self.slots[binder.slot.0] =
                    values.start + one_of((values.end - values.start).max(0) as usize, cells)? as Value;
            }
            Stmt::Loop(body) => return self.repeat(actor, body, cells),
            Stmt::Break(depth) => return Ok(Flow::Break(*depth)),
            Stmt::Continue(depth) => return Ok(Flow::Continue(*depth)),
            Stmt::Round => {}
            Stmt::Goto(to) => return Ok(Flow::Goto(*to)),
        }
        Ok(Flow::Next)
    }

    fn assign(&mut self, writes: &[Write], cells: &mut impl Cells) -> Result<(), Stop> {
        let mut pending = Vec::new();
        for write in writes {
            self.for_each(&write.each, cells, &mut |this, cells| {
                let value = this.eval(&write.value, cells)?;
                pending.push((this.locate(&write.place, cells)?, value, write.access));
                Ok(())
            })?;
        }
        pending.iter().try_for_each(|&(cell, value, _)| check_fits(self.instance, cell, value))?;
        pending.into_iter().try_for_each(|(cell, value, access)| cells.write(cell, value, access))
    }

    fn update(&mut self, update: &Update, cells: &mut impl Cells) -> Result<(), Stop> {
        let cell = self.locate(&update.place, cells)?;
        let old = cells.update(cell, update, &mut |old| {
            self.slots[update.old.0] = old;
            if !self.holds(&update.when, &mut NoState)? {
                return Ok(None);
            }
            let new = self.eval(&update.new, &mut NoState)?;
            check_fits(self.instance, cell, new).map(|()| Some(new))
        })?;
        self.slots[update.old.0] = old;
        Ok(())
    }

    /// Returns whether anybody slept on this key.
    fn wake(&mut self, key: Value, all: bool, cells: &mut impl Cells) -> Result<bool, Stop> {
        let keys = self.instance.actors.iter().filter_map(|actor| actor.sleep);
        let mut sleepers: Vec<_> = keys.filter(|&cell| cells.peek(cell) == key).collect();
        if !all && !sleepers.is_empty() {
            sleepers = vec![sleepers[one_of(sleepers.len(), cells)?]];
        }
        sleepers.iter().try_for_each(|&cell| cells.write(cell, 0, Access::Bare))?;
        Ok(!sleepers.is_empty())
    }

    fn choose_arm(&mut self, actor: ActorId, arms: &[(Expr, Vec<Stmt>)], cells: &mut impl Cells) -> Result<Flow, Stop> {
        let mut open = Vec::new();
        for (guard, body) in arms {
            if self.holds(guard, cells)? {
                open.push(body);
            }
        }
        let body = open[one_of(open.len(), cells)?];
        self.block(actor, body, cells)
    }

    /// A loop that comes back to where it was is a fault. One that is merely long meets a limit.
    fn repeat(&mut self, actor: ActorId, body: &[Stmt], cells: &mut impl Cells) -> Result<Flow, Stop> {
        let mut earlier: Option<(Vec<Value>, Vec<Value>)> = None;
        let count = self.instance.layout.cells.len();
        let all = || (0..count).map(CellId);
        for turn in 0..MAX_LOOP_TURNS {
            if let Some((slots, values)) = &earlier
                && *slots == self.slots
                && all().all(|cell| cells.peek(cell) == values[cell.0])
            {
                return Err(Stop::fault("a loop goes round for ever within one step"));
            }
            if turn >= UNWATCHED_TURNS && turn.is_power_of_two() {
                earlier = Some((self.slots.clone(), all().map(|cell| cells.peek(cell)).collect()));
            }
            match self.block(actor, body, cells)? {
                Flow::Next | Flow::Continue(0) => {}
                Flow::Break(0) => return Ok(Flow::Next),
                Flow::Break(depth) => return Ok(Flow::Break(depth - 1)),
                Flow::Continue(depth) => return Ok(Flow::Continue(depth - 1)),
                goto @ Flow::Goto(_) => return Ok(goto),
            }
        }
        Err(Stop::limit(&format!("a loop goes round more than {MAX_LOOP_TURNS} times within one step")))
    }
}

fn one_of(count: usize, cells: &mut impl Cells) -> Result<usize, Stop> {
    match count {
        0 => Err(Stop::Blocked),
        1 => Ok(0),
        _ => Ok(cells.choose(count as u128) as usize),
    }
}
