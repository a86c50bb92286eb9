//! Executes statements and moves.

use super::Machine;
use super::eval::fixed;
use crate::methods::all_n::branches::Progress;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::moves::Move;
use crate::methods::all_n::races::DataAccess;
use crate::methods::all_n::sum::Sum;
use crate::methods::all_n::world::{Address, World, Writing};
use crate::program::ir::{BinOp, Binder, Expr, LocationId, ProcessId, Stmt, Update, Value, Write};

/// The most turns of a loop within one step.
const MAX_TURNS: usize = 64;

/// Where control goes after a statement.
enum Flow {
    Next,
    Break(usize),
    Continue(usize),
    Goto(LocationId),
}

type Pending = Vec<(Address, Sum, Writing)>;

impl<W: World> Machine<'_, W> {
    /// Follows one path through a move of the members with this index. One whose location is not kept may be anywhere.
    pub(in crate::methods::all_n) fn take(&mut self, taken: &Move, index: Sum) -> Result<Progress, Halt> {
        let program = self.shape.program();
        (self.index, self.moved) = (index, false);
        self.written.clear();
        for part in &taken.parts {
            let address = self.location(part.process)?;
            let at = self.world.read(&address)?.map(|at| LocationId(at.constant as usize));
            if at.is_some_and(|at| !part.get(program).at.contains(&at)) {
                return Err(Halt::Blocked);
            }
        }
        for step in taken.parts.iter().map(|part| part.get(program)) {
            step.binders.iter().try_for_each(|binder| self.pick(binder))?;
            if !self.holds(&step.guard)? {
                return Err(Halt::Blocked);
            }
        }
        taken.parts.iter().try_for_each(|part| self.run(part.process, &part.get(program).body))?;
        let changed = self.moved || self.written.iter().any(|(_, changed)| *changed);
        Ok(if changed { Progress::Changed } else { Progress::Taken })
    }

    /// Takes the member with this index to its first location.
    pub(in crate::methods::all_n) fn start(&mut self, process: ProcessId, index: Sum) -> Result<(), Halt> {
        self.index = index;
        self.written.clear();
        self.run(process, &self.shape.program().processes[process.0].start)
    }

    fn location(&mut self, process: ProcessId) -> Result<Address, Halt> {
        self.address(self.shape.location(process), [self.index.clone()])
    }

    fn run(&mut self, process: ProcessId, body: &[Stmt]) -> Result<(), Halt> {
        if let Flow::Goto(to) = self.block(body)? {
            let (address, to) = (self.location(process)?, Sum::from(to.0 as Value));
            self.moved |= self.world.write(&address, &to, Writing::Static)?.is_some_and(|from| from != to);
        }
        Ok(())
    }

    fn block(&mut self, block: &[Stmt]) -> Result<Flow, Halt> {
        for statement in block {
            match self.statement(statement)? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn statement(&mut self, statement: &Stmt) -> Result<Flow, Halt> {
        match statement {
            Stmt::Set(slot, value) => self.slots[slot.0] = self.eval(value)?,
            Stmt::Assign(writes) => self.assign(writes)?,
            Stmt::Clear(var) => self.clear(*var)?,
            Stmt::Update(update) => self.update(update)?,
            Stmt::Fence(_) | Stmt::Round => {}
            Stmt::Wake { place, key, all, woke } => {
                self.locate(place)?;
                let key = self.eval(key)?;
                self.slots[woke.0] = self.wake(&key, *all)?.into();
            }
            Stmt::Critical => self.note(DataAccess::CRITICAL),
            Stmt::Assert(condition, _) => self.holds(condition)?.then_some(()).ok_or(Halt::Fault)?,
            Stmt::If(condition, then, otherwise) => {
                let branch = if self.holds(condition)? { then } else { otherwise };
                return self.block(branch);
            }
            Stmt::Choose(arms) => return self.choose_arm(arms),
            Stmt::Pick(binder) => self.pick(binder)?,
            Stmt::Loop(body) => return self.repeat(body),
            Stmt::Break(depth) => return Ok(Flow::Break(*depth)),
            Stmt::Continue(depth) => return Ok(Flow::Continue(*depth)),
            Stmt::Goto(to) => return Ok(Flow::Goto(*to)),
        }
        Ok(Flow::Next)
    }

    fn assign(&mut self, writes: &[Write]) -> Result<(), Halt> {
        let mut pending = Pending::new();
        for write in writes {
            self.gather(write, &write.each, origin(&write.value), &mut pending)?;
        }
        // Another write could split a part after its members were visited.
        if writes.len() > 1 && pending.iter().any(|(.., how)| *how == Writing::Everywhere) {
            return Err(Halt::Outside("assigns a whole array and something else at once"));
        }
        pending.iter().try_for_each(|(address, value, how)| self.write(address, value, *how))
    }

    /// Works out a write for every value of the binders that are left.
    fn gather(&mut self, write: &Write, each: &[Binder], how: Writing, pending: &mut Pending) -> Result<(), Halt> {
        let Some((first, rest)) = each.split_first() else {
            let (value, how) = self.value(&write.value, how)?;
            pending.push((self.locate(&write.place)?, value, how));
            return Ok(());
        };
        let (start, end) = self.ends(&first.range)?;
        if let Some(values) = fixed(&start, &end)? {
            return values.into_iter().try_for_each(|value| {
                self.slots[first.slot.0] = value.into();
                self.gather(write, rest, how, pending)
            });
        }
        let span = self.span(first, start, end).filter(|span| span.is_whole());
        let is_literal = matches!(write.value, Expr::Const(_) | Expr::Nothing(_));
        for part in self.world.parts(span.ok_or(Halt::Outside("assigns part of an array"))?.sort) {
            if part.is_kept && !part.is_single && !is_literal {
                return Err(Halt::Outside("fills an array that grows with N with something other than a literal"));
            }
            if part.is_kept || !is_literal {
                self.slots[first.slot.0] = match self.world.visit(part) {
                    Err(Halt::Blocked) => continue,
                    member => member?,
                };
                self.gather(write, rest, if part.is_single { how } else { Writing::Everywhere }, pending)?;
            }
        }
        Ok(())
    }

    /// A value to be written. One that has wrapped round is an end of its range, whatever it was computed from.
    fn value(&mut self, expr: &Expr, how: Writing) -> Result<(Sum, Writing), Halt> {
        self.has_wrapped = false;
        let value = self.eval(expr)?;
        let is_an_end = self.has_wrapped && matches!(expr, Expr::Wrap(..) | Expr::Binary(BinOp::Rem, ..));
        let how = if is_an_end && how == Writing::Computed && value.is_static() { Writing::Static } else { how };
        Ok((value, how))
    }

    fn update(&mut self, update: &Update) -> Result<(), Halt> {
        let address = self.locate(&update.place)?;
        self.slots[update.old.0] = self.read(&address)?;
        if self.holds(&update.when)? {
            let (new, how) = self.value(&update.new, origin(&update.new))?;
            self.write(&address, &new, how)?;
        }
        Ok(())
    }

    fn choose_arm(&mut self, arms: &[(Expr, Vec<Stmt>)]) -> Result<Flow, Halt> {
        let mut open = Vec::new();
        for (guard, body) in arms {
            if self.holds(guard)? {
                open.push(body);
            }
        }
        let body = open[self.one_of(open.len())?];
        self.block(body)
    }

    fn repeat(&mut self, body: &[Stmt]) -> Result<Flow, Halt> {
        for _ in 0..MAX_TURNS {
            match self.block(body)? {
                Flow::Next | Flow::Continue(0) => {}
                Flow::Break(0) => return Ok(Flow::Next),
                Flow::Break(depth) => return Ok(Flow::Break(depth - 1)),
                Flow::Continue(depth) => return Ok(Flow::Continue(depth - 1)),
                goto @ Flow::Goto(_) => return Ok(goto),
            }
        }
        Err(Halt::Outside("loops within one step, and no small bound on the turns is known"))
    }
}

fn origin(value: &Expr) -> Writing {
    let varies = value.any(|expr| matches!(expr, Expr::Slot(_) | Expr::Index | Expr::Read(..) | Expr::At { .. }));
    if varies { Writing::Computed } else { Writing::Static }
}
