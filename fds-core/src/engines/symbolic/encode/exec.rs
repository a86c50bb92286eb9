//! Executes statements in all states at once.
//!
//! The branches of a statement are run apart and merged again. A jump moves the current frame to where it is going,
//! and leaves behind one that nothing gets to.

use super::Executor;
use super::frame::Frame;
use super::vocabulary::CHOICE_BITS;
use super::word::Word;
use crate::engines::symbolic::bdd::Bdd;
use crate::engines::symbolic::{Abort, Result};
use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::{ActorId, CellId, MoveId};
use crate::program::ir::{Access, Binder, Expr, SlotId, Stmt, Update, Value, Write};

/// The most turns of a loop within one step that are unrolled.
const MAX_UNROLLED: usize = 1 << 12;

/// The frames that have jumped, by where to.
pub(super) struct Jumps {
    actor: ActorId,
    /// The paths that have left the body.
    ended: Frame,
    /// The paths that break and that continue each enclosing loop, outermost first.
    loops: Vec<(Frame, Frame)>,
}

impl Executor<'_> {
    /// Takes a move: the locations, then all guards, then each body.
    pub(super) fn take(&mut self, id: MoveId) -> Result<()> {
        let instance = self.instance;
        let parts = &instance.moves[id.0].parts;
        for part in parts {
            self.assume(&self.is_at(instance.actors[part.actor.0].control, &instance.step_of(part).at)?)?;
        }
        for part in parts {
            let step = instance.step_of(part);
            self.enter(instance.actors[part.actor.0].index, &part.bindings);
            let guard = self.holds(&step.guard).map_err(|abort| abort.at(instance, step.source))?;
            self.assume(&guard)?;
        }
        parts.iter().try_for_each(|part| {
            let step = instance.step_of(part);
            self.run(part.actor, &part.bindings, &step.body).map_err(|abort| abort.at(instance, step.source))
        })
    }

    /// Runs a body for an actor. Afterwards the frame has just the paths that completed it.
    pub(super) fn run(&mut self, actor: ActorId, bindings: &[(SlotId, Value)], body: &[Stmt]) -> Result<()> {
        self.enter(self.instance.actors[actor.0].index, bindings);
        let mut jumps = Jumps { actor, ended: Frame::new(Bdd::False), loops: Vec::new() };
        self.block(body, &mut jumps)?;
        self.frame.absorb(jumps.ended, self.vocabulary)?;
        self.drop_faults()
    }

    fn assume(&mut self, condition: &Bdd) -> Result<()> {
        self.frame.when.and(condition).map(|when| self.frame.when = when)
    }

    fn drop_faults(&mut self) -> Result<()> {
        self.frame.when.without(&self.faults).map(|when| self.frame.when = when)
    }

    fn block(&mut self, block: &[Stmt], jumps: &mut Jumps) -> Result<()> {
        block.iter().try_for_each(
            |statement| if self.frame.when.is_false() { Ok(()) } else { self.statement(statement, jumps) },
        )
    }

    fn statement(&mut self, statement: &Stmt, jumps: &mut Jumps) -> Result<()> {
        let (instance, vocabulary) = (self.instance, self.vocabulary);
        let actor = &instance.actors[jumps.actor.0];
        match statement {
            Stmt::Set(slot, value) => self.eval(value).map(|value| self.set(*slot, value)),
            Stmt::Assign(writes) => self.assign(writes),
            Stmt::Clear(var) => instance.own_cells(jumps.actor, *var).try_for_each(|cell| {
                self.write(&[(cell, Bdd::True)], &instance.layout.cells[cell.0].domain.least().into(), Access::Bare)
            }),
            Stmt::Update(update) => self.update(update),
            Stmt::Fence(_) | Stmt::Round => Ok(()),
            Stmt::Wake { place, key, all, woke } => {
                self.locate(place)?;
                let key = self.eval(key)?;
                self.wake(&key, *all).map(|any| self.set(*woke, any.into()))
            }
            Stmt::Critical => self.note(&[(critical_cell(instance), Bdd::True)], true, Access::Bare),
            Stmt::Assert(condition, _) => {
                let holds = self.holds(condition)?;
                self.fail_where(&holds.not()?)
            }
            Stmt::If(condition, then, otherwise) => {
                let condition = self.holds(condition)?;
                self.branch(vec![(condition.not()?, otherwise), (condition, then)], jumps)
            }
            Stmt::Choose(arms) => self.choose_arm(arms, jumps),
            Stmt::Pick(binder) => self.pick(binder),
            Stmt::Loop(body) => self.repeat(body, jumps),
            Stmt::Break(depth) | Stmt::Continue(depth) => {
                let (left, restarted) = jumps.loops.iter_mut().nth_back(*depth).expect("a jump is inside its loop");
                if matches!(statement, Stmt::Break(_)) { left } else { restarted }.absorb(self.frame.take(), vocabulary)
            }
            Stmt::Goto(to) => {
                self.write(&[(actor.control, Bdd::True)], &(to.0 as Value).into(), Access::Bare)?;
                jumps.ended.absorb(self.frame.take(), vocabulary)
            }
        }
    }

    fn set(&mut self, slot: SlotId, value: Word) {
        self.frame.slots.insert(slot, value);
    }

    /// Runs each block where its condition holds. No two conditions meet, and where none holds the path is blocked.
    fn branch(&mut self, branches: Vec<(Bdd, &Vec<Stmt>)>, jumps: &mut Jumps) -> Result<()> {
        let (before, mut after) = (self.frame.take(), Frame::new(Bdd::False));
        for (condition, block) in branches {
            self.frame = before.narrowed(&condition)?;
            self.block(block, jumps)?;
            after.absorb(self.frame.take(), self.vocabulary)?;
        }
        self.frame = after;
        Ok(())
    }

    fn assign(&mut self, writes: &[Write]) -> Result<()> {
        let mut pending = Vec::new();
        for write in writes {
            self.for_each(&write.each, &mut |this| {
                let value = this.eval(&write.value)?;
                this.locate(&write.place).map(|cells| pending.push((cells, value, write.access)))
            })?;
        }
        pending.iter().try_for_each(|(cells, value, access)| self.write(cells, value, *access))
    }

    /// Gives each cell the value under its condition. The cells are of one type, and a value outside it is a fault.
    fn write(&mut self, cells: &[(CellId, Bdd)], value: &Word, access: Access) -> Result<()> {
        let Some((first, _)) = cells.first() else { return Ok(()) };
        self.fail_where(&self.vocabulary.fits(*first, value)?.not()?)?;
        self.note(cells, true, access)?;
        for (cell, when) in cells {
            let new = Word::select(when, value, self.frame.value(*cell, self.vocabulary))?;
            self.frame.cells.insert(*cell, new);
        }
        Ok(())
    }

    fn update(&mut self, update: &Update) -> Result<()> {
        let (cells, access) = (self.locate(&update.place)?, Access::Atomic(update.success));
        let old = self.read(&cells, access)?;
        self.set(update.old, old);
        let writes = self.holds(&update.when)?;
        let failed = self.frame.narrowed(&writes.not()?)?;
        self.assume(&writes)?;
        let new = self.eval(&update.new)?;
        self.write(&cells, &new, access)?;
        self.frame.absorb(failed, self.vocabulary)
    }

    /// Returns where anybody slept on this key.
    fn wake(&mut self, key: &Word, all: bool) -> Result<Bdd> {
        let sleepers: Vec<_> = self.instance.actors.iter().filter_map(|actor| actor.sleep).collect();
        let chosen = self.choice(if all { 0 } else { sleepers.len() as Value })?;
        let (mut any_asleep, mut any_woken) = (Bdd::False, Bdd::False);
        for (position, cell) in (0..).zip(sleepers) {
            let asleep = self.frame.value(cell, self.vocabulary).equals(key)?;
            let woken = if all { asleep.clone() } else { asleep.and(&chosen.equals(&Word::from(position))?)? };
            (any_asleep, any_woken) = (any_asleep.or(&asleep)?, any_woken.or(&woken)?);
            self.write(&[(cell, woken)], &0.into(), Access::Futex)?;
        }
        self.note_choice(&any_asleep, &any_woken)?;
        self.assume(&any_asleep.iff(&any_woken)?)?;
        Ok(any_asleep)
    }

    fn choose_arm(&mut self, arms: &[(Expr, Vec<Stmt>)], jumps: &mut Jumps) -> Result<()> {
        let guards = arms.iter().map(|(guard, _)| self.holds(guard)).collect::<Result<Vec<_>>>()?;
        let chosen = self.choice(arms.len() as Value)?;
        let (mut branches, mut any_open, mut any_taken) = (Vec::new(), Bdd::False, Bdd::False);
        for (position, (guard, (_, body))) in (0..).zip(guards.iter().zip(arms)) {
            let taken = guard.and(&chosen.equals(&Word::from(position))?)?;
            (any_open, any_taken) = (any_open.or(guard)?, any_taken.or(&taken)?);
            branches.push((taken, body));
        }
        self.note_choice(&any_open, &any_taken)?;
        self.branch(branches, jumps)
    }

    fn pick(&mut self, binder: &Binder) -> Result<()> {
        let (start, end, most) = self.bounds(&binder.range)?;
        let value = start.plus(&self.choice(most)?)?;
        let is_member = value.less(&end)?;
        self.note_choice(&start.less(&end)?, &is_member)?;
        self.assume(&is_member)?;
        self.set(binder.slot, Word::signed(value.low(128)));
        Ok(())
    }

    /// Remembers where a choice has an option, but its bits name none.
    fn note_choice(&mut self, has_option: &Bdd, is_named: &Bdd) -> Result<()> {
        if self.accesses.is_some() {
            self.invalid_choices = self.invalid_choices.or(&self
                .frame
                .when
                .and(has_option)?
                .without(is_named)?
                .without(&self.faults)?)?;
        }
        Ok(())
    }

    /// A number that is free to be any of `0..count`, and perhaps a little more.
    fn choice(&mut self, count: Value) -> Result<Word> {
        let first = self.frame.choices;
        self.frame.choices += (count.max(1) as u128).next_power_of_two().ilog2() as usize;
        if self.frame.choices > CHOICE_BITS {
            return Err(Abort::Refused(format!("its choices within one step need more than {CHOICE_BITS} bits")));
        }
        self.choices_used = self.choices_used.max(self.frame.choices);
        let bits = (first..self.frame.choices).rev().map(|bit| self.vocabulary.store.now(bit));
        Ok(Word::unsigned(bits.collect::<Result<_>>()?))
    }

    /// Unrolls a loop until no path goes round. Paths that come back to an earlier frame never end, which is a fault.
    fn repeat(&mut self, body: &[Stmt], jumps: &mut Jumps) -> Result<()> {
        let mut left = Frame::new(Bdd::False);
        let mut earlier = self.frame.clone();
        for turn in 1..=MAX_UNROLLED {
            jumps.loops.push((left, Frame::new(Bdd::False)));
            self.block(body, jumps)?;
            let restarted;
            (left, restarted) = jumps.loops.pop().expect("it was pushed above");
            self.frame.absorb(restarted, self.vocabulary)?;
            self.drop_faults()?;
            let endless = self.unchanged_since(&earlier)?;
            self.fail_where(&endless)?;
            self.drop_faults()?;
            if self.frame.when.is_false() {
                self.frame = left;
                return Ok(());
            }
            if turn.is_power_of_two() {
                earlier = self.frame.clone();
            }
        }
        Err(Abort::Refused(format!("from some state a loop goes round more than {MAX_UNROLLED} times within one step")))
    }

    /// The condition that every cell and slot has the value that it had in an earlier frame of the same paths.
    fn unchanged_since(&self, earlier: &Frame) -> Result<Bdd> {
        let mut same = self.frame.when.clone();
        let slots = self.frame.slots.iter().map(|(slot, value)| (value, earlier.slots.get(slot)));
        let cells = self.frame.cells.iter().map(|(&cell, value)| (value, Some(earlier.value(cell, self.vocabulary))));
        for (value, before) in slots.chain(cells) {
            match before {
                Some(before) if !same.is_false() => same = same.and(&value.equals(before)?)?,
                _ => return Ok(Bdd::False),
            }
        }
        Ok(same)
    }
}
