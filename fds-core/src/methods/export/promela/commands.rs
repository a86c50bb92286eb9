//! Flattens a move into guarded commands: one for each path through its body, with no blocking and no choice inside.

use std::collections::BTreeMap;

use super::term::Term;
use super::translate::{Translator, Unsupported, checked};
use crate::program::instance::{ActorId, CellId, Instance, MoveId};
use crate::program::interp::Choices;
use crate::program::ir::{Stmt, Update, Value, Write};

/// The most paths through one move, and the most turns of a loop within it.
const MAX_PATHS: usize = 4096;

const TOO_MANY_PATHS: Unsupported = "has too many paths within one step";

/// When a path is taken, and what it then does.
pub(super) struct Command {
    pub(super) guard: Term,
    /// The new values, all over the state before the step; `None` if the path fails.
    pub(super) writes: Option<BTreeMap<CellId, Term>>,
}

/// How a path leaves a block.
enum Exit {
    Break(usize),
    Continue(usize),
    Moved,
    Impossible,
    Fault,
    Unsupported(Unsupported),
}

impl From<Unsupported> for Exit {
    fn from(unfit: Unsupported) -> Self {
        Self::Unsupported(unfit)
    }
}

/// The commands of one move.
pub(super) fn commands(instance: &Instance, names: &[String], id: MoveId) -> Result<Vec<Command>, Unsupported> {
    let (mut commands, mut choices) = (Vec::new(), Choices::default());
    for _ in 0..MAX_PATHS {
        let mut path = Walk { terms: Translator::new(instance, names), conditions: Vec::new(), choices: &mut choices };
        let exit = path.take(id);
        let guard = checked(path.conditions.iter().fold(Term::constant(1), |all, condition| all.and(condition)))?;
        match exit {
            Ok(()) => commands.push(Command { guard, writes: Some(path.terms.written) }),
            Err(Exit::Fault) => commands.push(Command { guard, writes: None }),
            Err(Exit::Unsupported(unfit)) => return Err(unfit),
            Err(_) => {}
        }
        if !choices.advance() {
            return Ok(commands);
        }
    }
    Err(TOO_MANY_PATHS)
}

/// One path through a move.
struct Walk<'a> {
    terms: Translator<'a>,
    conditions: Vec<Term>,
    choices: &'a mut Choices,
}

impl Walk<'_> {
    fn take(&mut self, id: MoveId) -> Result<(), Exit> {
        let instance = self.terms.instance;
        let parts = &instance.moves[id.0].parts;
        for part in parts {
            let control = self.terms.cell(instance.actors[part.actor.0].control);
            let at =
                instance.step_of(part).at.iter().fold(Term::constant(0), |any, at| any.or(&control.is(at.0 as Value)));
            self.one_of(vec![(at, ())])?;
        }
        for part in parts {
            self.terms.enter(instance.actors[part.actor.0].index, &part.bindings);
            let guard = self.terms.term(&instance.step_of(part).guard)?;
            self.one_of(vec![(guard, ())])?;
        }
        for part in parts {
            self.terms.enter(instance.actors[part.actor.0].index, &part.bindings);
            match self.block(part.actor, &instance.step_of(part).body) {
                Ok(()) | Err(Exit::Moved) => {}
                Err(exit) => return Err(exit),
            }
        }
        Ok(())
    }

    /// Splits off the path on which what was just evaluated fails.
    fn settle_fault(&mut self) -> Result<(), Exit> {
        let fault = std::mem::replace(&mut self.terms.fault, Term::constant(0));
        if fault.value != Some(0) && self.branch(&fault)? { Err(Exit::Fault) } else { Ok(()) }
    }

    /// Follows one of the options that this path allows.
    fn one_of<T>(&mut self, mut options: Vec<(Term, T)>) -> Result<T, Exit> {
        self.settle_fault()?;
        let refuted = |when: &Term| self.conditions.iter().any(|known| known.not() == *when || *known == when.not());
        options.retain(|(when, _)| when.value != Some(0) && !refuted(when));
        if options.is_empty() {
            return Err(Exit::Impossible);
        }
        let (when, option) = options.swap_remove(self.choices.choose(options.len() as u128) as usize);
        if !self.conditions.contains(&when) {
            self.conditions.push(when);
        }
        Ok(option)
    }

    fn branch(&mut self, condition: &Term) -> Result<bool, Exit> {
        self.one_of(vec![(condition.clone(), true), (condition.not(), false)])
    }

    fn block(&mut self, actor: ActorId, block: &[Stmt]) -> Result<(), Exit> {
        block.iter().try_for_each(|statement| self.statement(actor, statement).and_then(|()| self.settle_fault()))
    }

    fn statement(&mut self, actor: ActorId, statement: &Stmt) -> Result<(), Exit> {
        let instance = self.terms.instance;
        match statement {
            Stmt::Set(slot, value) => {
                let value = self.terms.term(value)?;
                self.terms.slots.insert(*slot, value);
            }
            Stmt::Assign(writes) => self.assign(writes)?,
            Stmt::Clear(var) => {
                let least = |cell: CellId| (cell, Term::constant(instance.layout.cells[cell.0].domain.least()));
                self.terms.written.extend(instance.own_cells(actor, *var).map(least));
            }
            Stmt::Update(update) => self.update(update)?,
            Stmt::Wake { place, key, all, woke } => {
                self.terms.locate(place)?;
                let key = self.terms.term(key)?;
                let anybody = self.wake(&key, *all)?;
                self.terms.slots.insert(*woke, anybody);
            }
            Stmt::Assert(condition, _) => {
                let broken = self.terms.term(condition)?.not();
                self.terms.fails_if(&broken);
            }
            Stmt::If(condition, then, otherwise) => {
                let condition = self.terms.term(condition)?;
                let branch = if self.branch(&condition)? { then } else { otherwise };
                self.block(actor, branch)?;
            }
            Stmt::Choose(arms) => {
                let arms = arms.iter().map(|(guard, body)| Ok((self.terms.term(guard)?, body)));
                let arms = arms.collect::<Result<_, Unsupported>>()?;
                let body = self.one_of(arms)?;
                self.block(actor, body)?;
            }
            Stmt::Pick(binder) => {
                let values = self.terms.binder_values(binder)?;
                let value = self.one_of(values)?;
                self.terms.slots.insert(binder.slot, value);
            }
            Stmt::Loop(body) => self.repeat(actor, body)?,
            Stmt::Break(depth) => return Err(Exit::Break(*depth)),
            Stmt::Continue(depth) => return Err(Exit::Continue(*depth)),
            Stmt::Goto(to) => {
                self.terms.written.insert(instance.actors[actor.0].control, Term::constant(to.0 as Value));
                return Err(Exit::Moved);
            }
            Stmt::Fence(_) | Stmt::Critical | Stmt::Round => {}
        }
        Ok(())
    }

    fn repeat(&mut self, actor: ActorId, body: &[Stmt]) -> Result<(), Exit> {
        for _ in 0..MAX_PATHS {
            match self.block(actor, body) {
                Ok(()) | Err(Exit::Continue(0)) => {}
                Err(Exit::Break(0)) => return Ok(()),
                Err(Exit::Break(depth)) => return Err(Exit::Break(depth - 1)),
                Err(Exit::Continue(depth)) => return Err(Exit::Continue(depth - 1)),
                Err(exit) => return Err(exit),
            }
        }
        Err(TOO_MANY_PATHS.into())
    }

    fn assign(&mut self, writes: &[Write]) -> Result<(), Exit> {
        let mut pending = Vec::new();
        for write in writes {
            self.terms.for_each(&write.each, &mut |terms| {
                pending.push((terms.term(&write.value)?, terms.locate(&write.place)?));
                Ok(())
            })?;
        }
        pending.into_iter().try_for_each(|(value, cells)| {
            let cell = self.one_of(cells)?;
            self.store(cell, value)
        })
    }

    fn store(&mut self, cell: CellId, mut value: Term) -> Result<(), Exit> {
        let domain = self.terms.instance.layout.cells[cell.0].domain;
        self.terms.fails_if(&value.outside(domain.start, domain.end));
        self.settle_fault()?;
        (value.least, value.greatest) = (value.least.max(domain.start), value.greatest.min(domain.end - 1));
        if value.least > value.greatest && !value.optional {
            return Err(Exit::Impossible);
        }
        self.terms.written.insert(cell, value);
        Ok(())
    }

    fn update(&mut self, update: &Update) -> Result<(), Exit> {
        let cells = self.terms.locate(&update.place)?;
        let cell = self.one_of(cells)?;
        self.terms.slots.insert(update.old, self.terms.cell(cell));
        let writes = self.terms.term(&update.when)?;
        if self.branch(&writes)? {
            let new = self.terms.term(&update.new)?;
            self.store(cell, new)?;
        }
        Ok(())
    }

    /// Returns whether anybody slept on the key.
    fn wake(&mut self, key: &Term, all: bool) -> Result<Term, Exit> {
        let cells = self.terms.instance.actors.iter().filter_map(|actor| actor.sleep);
        let sleepers: Vec<_> =
            cells.map(|cell| (self.terms.cell(cell).binary(crate::program::ir::BinOp::Eq, key), cell)).collect();
        let anybody = sleepers.iter().fold(Term::constant(0), |any, (sleeps, _)| any.or(sleeps));
        if all {
            for (sleeps, cell) in sleepers {
                self.terms.written.insert(cell, sleeps.select(&Term::constant(0), &self.terms.cell(cell)));
            }
            return Ok(anybody);
        }
        let options = sleepers.into_iter().map(|(sleeps, cell)| (sleeps, Some(cell))).chain([(anybody.not(), None)]);
        let woken = self.one_of(options.collect())?;
        self.terms.written.extend(woken.map(|cell| (cell, Term::constant(0))));
        Ok(Term::constant(woken.is_some().into()))
    }
}
