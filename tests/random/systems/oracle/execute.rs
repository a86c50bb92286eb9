//! The effects of operations. Each returns the position of the next.

use super::code::{Code, Kind};
use super::evaluate::{Halt, Run, operate, require};
use crate::systems::tree::*;

/// `await` on one load blocks. On more calls, or on one that writes, it is a loop.
fn spins(condition: &Expr) -> bool {
    let is_call = |expr: &Expr| matches!(expr, Expr::Call(..));
    let mut calls = 0;
    condition.has(&mut |part| match part {
        Expr::Call(_, method, ..) => {
            calls += 1;
            calls > 1 || *method != "load"
        }
        _ => matches!(part, Expr::Quantified(..)) && part.has(&mut |inner| is_call(inner)),
    })
}

impl<'m> Run<'m> {
    fn code(&self) -> &'m Code<'m> {
        &self.machine.code[self.machine.actors[self.actor].0]
    }

    /// Takes the actor's next step.
    pub fn step(&mut self) -> Result<(), Halt> {
        let at = self.state.actors[self.actor].at;
        let (next, results) = match self.execute(at) {
            Err(Halt::Paused) => (at, self.results.clone()),
            next => (next?, Vec::new()),
        };
        self.settle(next)?;
        self.state.actors[self.actor].results = results;
        Ok(())
    }

    /// Goes on up to the next step, and forgets the names whose blocks have ended.
    pub fn settle(&mut self, mut at: usize) -> Result<(), Halt> {
        let ops = &self.code().ops;
        while !ops[at].is_step {
            at = self.execute(at)?;
        }
        let control = &mut self.state.actors[self.actor];
        control.at = at;
        control.names.retain(|name, _| ops[at].scope.contains(name));
        Ok(())
    }

    fn execute(&mut self, at: usize) -> Result<usize, Halt> {
        let targets = &self.code().targets;
        match self.code().ops[at].kind {
            Kind::Simple(statement) => return self.simple(statement, at),
            Kind::Bind(name, value) => self.value(value).map(|value| self.bind(name, value))?,
            Kind::Store(place, name) => {
                self.cell(place).and_then(|cell| self.write(place.var, cell, self.name(name)))?
            }
            Kind::Test(condition, otherwise) if !self.holds(condition)? => return Ok(targets[&otherwise]),
            Kind::Match(subject, ref arms) => {
                let subject = self.value(subject)?;
                for (pattern, guard, target) in arms {
                    if self.fits(pattern, subject) && guard.as_ref().map_or(Ok(true), |guard| self.holds(guard))? {
                        return Ok(targets[target]);
                    }
                }
            }
            Kind::Choose(ref arms) => {
                let open = arms.iter().map(|(guard, target)| Ok(self.holds(guard)?.then_some(targets[target])));
                let open: Vec<_> = open.filter_map(Result::transpose).collect::<Result<_, Halt>>()?;
                return self.choose(&open);
            }
            Kind::Asleep(times_out) => {
                self.is_spurious = self.state.actors[self.actor].futex.take().is_some() && !times_out
            }
            Kind::Jump(target) => return Ok(targets[&target]),
            Kind::First(Stmt::For { name, start, end, is_reversed, .. }, exit) => {
                let (least, greatest) = (self.value(start)?, self.value(end)? - 1);
                if least > greatest {
                    return Ok(targets[&exit]);
                }
                self.bind(*name, if *is_reversed { greatest } else { least });
                self.bind(name + 1, if *is_reversed { least } else { greatest });
            }
            Kind::Next(name, body) if self.name(name) != self.name(name + 1) => {
                self.bind(name, self.name(name) + (self.name(name + 1) - self.name(name)).signum());
                return Ok(targets[&body]);
            }
            Kind::Stay => return Ok(self.state.actors[self.actor].at),
            _ => {}
        }
        Ok(at + 1)
    }

    fn simple(&mut self, statement: &Stmt, at: usize) -> Result<usize, Halt> {
        match statement {
            Stmt::Assign(writes) => {
                let values = writes.iter().map(|(_, value)| self.value(value)).collect::<Result<Vec<_>, _>>()?;
                let cells = writes.iter().map(|(place, _)| self.cell(place)).collect::<Result<Vec<_>, _>>()?;
                (0..writes.len()).try_for_each(|k| self.write(writes[k].0.var, cells[k], values[k]))?;
            }
            Stmt::Compound(place, operator, value) => {
                let (value, cell) = (self.value(value)?, self.cell(place)?);
                self.write(place.var, cell, operate(self.state.cells[cell], operator, value)?)?;
            }
            Stmt::Fill(var, value) => {
                let (value, first) = (self.value(value)?, self.cell(&Place { var: *var, of: None, index: None })?);
                (first..first + self.machine.size as usize).try_for_each(|cell| self.write(*var, cell, value))?;
            }
            Stmt::Set(name, value) => self.value(value).map(|value| self.bind(*name, value))?,
            Stmt::Evaluate(call) => self.value(call).map(drop)?,
            Stmt::Assert(condition) => require(self.holds(condition)?, Halt::Failed)?,
            Stmt::Await(condition) if spins(condition) => return Ok(at + usize::from(self.holds(condition)?)),
            Stmt::Await(condition) => self.wait_for(condition)?,
            Stmt::Request(place) => {
                let cell = self.cell(place)?;
                require(self.state.cells[cell] > 0, Halt::Blocked)?;
                self.state.cells[cell] -= 1;
            }
            Stmt::Release(place) => {
                let (cell, is_flag) = (self.cell(place)?, self.machine.system.vars[place.var].ty == Ty::Bool);
                self.write(place.var, cell, if is_flag { 1 } else { self.state.cells[cell] + 1 })?;
            }
            Stmt::Wait(place, _, value) => {
                let (cell, value) = (self.cell(place)?, self.value(value)?);
                if self.state.cells[cell] != value {
                    return Ok(at + 2);
                }
                self.state.actors[self.actor].futex = Some(cell);
            }
            _ => {}
        }
        Ok(at + 1)
    }
}
