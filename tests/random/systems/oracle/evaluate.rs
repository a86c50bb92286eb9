//! The values of expressions.
//!
//! A statement with several atomic calls is evaluated afresh in each of its steps: the calls of earlier steps give their
//! recorded results, one more is made, and the one after that ends the step.

use super::machine::{Machine, State};
use crate::systems::tree::*;

/// The most ways through one step. Choices in nested loops can have astronomically many.
const MOST_WAYS: usize = 10_000;

#[derive(Debug, PartialEq)]
pub enum Halt {
    Blocked,
    Failed,
    /// The step has made its call, and the statement has another.
    Paused,
}

/// One way through one step.
pub struct Run<'m> {
    pub machine: &'m Machine<'m>,
    pub state: State,
    pub actor: usize,
    /// For each choice, which option is taken, and out of how many.
    choices: Vec<(usize, usize)>,
    chosen: usize,
    /// The results of the calls that evaluation has passed.
    pub results: Vec<i64>,
    pub is_spurious: bool,
    pub may_fail_spuriously: bool,
    last_stamp: i64,
}

pub fn require(condition: bool, halt: Halt) -> Result<(), Halt> {
    if condition { Ok(()) } else { Err(halt) }
}

pub fn operate(left: i64, operator: &str, right: i64) -> Result<i64, Halt> {
    Ok(match operator {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" => left.checked_div(right).ok_or(Halt::Failed)?,
        "%" => left.checked_rem(right).ok_or(Halt::Failed)?,
        "&" | "fetch_and" => left & right,
        "|" | "fetch_or" => left | right,
        "^" | "fetch_xor" => left ^ right,
        "<<" => left << right,
        ">>" => left >> right,
        "min" | "fetch_min" => left.min(right),
        "max" | "fetch_max" => left.max(right),
        "rem_euclid" => left.rem_euclid(right),
        "unwrap_or" if left != NONE => left,
        "unwrap_or" | "store" | "swap" => right,
        "==" => i64::from(left == right),
        "!=" => i64::from(left != right),
        "<" => i64::from(left < right),
        "<=" => i64::from(left <= right),
        ">" => i64::from(left > right),
        ">=" => i64::from(left >= right),
        _ => unreachable!("`{operator}` is never drawn"),
    })
}

impl<'m> Run<'m> {
    pub fn new(machine: &'m Machine<'m>, state: State, actor: usize) -> Self {
        let (choices, results) = Default::default();
        Self {
            machine,
            state,
            actor,
            choices,
            chosen: 0,
            results,
            is_spurious: false,
            may_fail_spuriously: false,
            last_stamp: 0,
        }
    }

    /// Does the work once for each combination of its choices, and keeps the ways that are not blocked.
    pub fn every_way(
        machine: &'m Machine<'m>,
        state: &State,
        actor: usize,
        work: impl Fn(&mut Self) -> Result<(), Halt>,
    ) -> Vec<(Result<(), Halt>, Self)> {
        let (mut ways, mut choices) = (Vec::new(), Vec::new());
        for _ in 0..MOST_WAYS {
            let mut run = Self { choices, ..Self::new(machine, state.clone(), actor) };
            let result = work(&mut run);
            choices = std::mem::take(&mut run.choices);
            if result != Err(Halt::Blocked) {
                ways.push((result, run));
            }
            while choices.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
            let Some((taken, _)) = choices.last_mut() else { return ways };
            *taken += 1;
        }
        machine.is_swamped.set(true);
        Vec::new()
    }

    pub fn choose<T: Copy>(&mut self, options: &[T]) -> Result<T, Halt> {
        require(!options.is_empty(), Halt::Blocked)?;
        if self.chosen == self.choices.len() {
            self.choices.push((0, options.len()));
        }
        self.chosen += 1;
        Ok(options[self.choices[self.chosen - 1].0])
    }

    pub fn bind(&mut self, name: Name, value: i64) {
        self.state.actors[self.actor].names.insert(name, value);
    }

    pub fn name(&self, name: Name) -> i64 {
        self.state.actors[self.actor].names[&name]
    }

    pub fn holds(&mut self, condition: &Expr) -> Result<bool, Halt> {
        Ok(self.value(condition)? != 0)
    }

    pub fn wait_for(&mut self, condition: &Expr) -> Result<(), Halt> {
        require(self.holds(condition)?, Halt::Blocked)
    }

    fn subscript(&mut self, index: &Option<Box<Expr>>) -> Result<usize, Halt> {
        let index = index.as_ref().map_or(Ok(0), |index| self.value(index))?;
        require((0..self.machine.size).contains(&index), Halt::Failed).map(|()| index as usize)
    }

    pub fn cell(&mut self, place: &Place) -> Result<usize, Halt> {
        let var = &self.machine.system.vars[place.var];
        let copy = match (&place.of, var.home) {
            (Some(member), _) => self.subscript(member)?,
            (None, Home::Local(_)) => self.machine.actors[self.actor].1 as usize,
            (None, _) => 0,
        };
        let length = if var.is_array { self.machine.size as usize } else { 1 };
        Ok(self.machine.offsets[place.var] + copy * length + self.subscript(&place.index)?)
    }

    pub fn write(&mut self, var: usize, cell: usize, value: i64) -> Result<(), Halt> {
        let ty = self.machine.system.vars[var].ty;
        self.state.cells[cell] = value;
        require(ty == Ty::Stamp || self.machine.values(ty).contains(&value), Halt::Failed)
    }

    pub fn fits(&mut self, pattern: &Pattern, value: i64) -> bool {
        match *pattern {
            Pattern::Between(least, greatest, _) => (least..=greatest).contains(&value),
            Pattern::Some(name) => {
                self.bind(name, value);
                value != NONE
            }
            Pattern::Wild => true,
        }
    }

    fn values(&mut self, exprs: &[Expr]) -> Result<Vec<i64>, Halt> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub fn value(&mut self, expr: &Expr) -> Result<i64, Halt> {
        Ok(match expr {
            Expr::Literal(value, _) => *value,
            Expr::Size => self.machine.size,
            Expr::Index => self.machine.actors[self.actor].1,
            Expr::Name(name) => self.name(*name),
            Expr::Read(place) => self.cell(place).map(|cell| self.state.cells[cell])?,
            Expr::Some(content) => self.value(content)?,
            Expr::Not(operand) => i64::from(!self.holds(operand)?),
            Expr::Binary(left, "&&", right) => i64::from(self.holds(left)? && self.holds(right)?),
            Expr::Binary(left, "||", right) => i64::from(self.holds(left)? || self.holds(right)?),
            Expr::Binary(left, operator, right) => operate(self.value(left)?, operator, self.value(right)?)?,
            Expr::Method(receiver, method, arguments) => {
                match (self.value(receiver)?, *method, &self.values(arguments)?[..]) {
                    (value, "abs", _) => value.abs(),
                    (value, "is_some", _) => i64::from(value != NONE),
                    (value, "is_none", _) => i64::from(value == NONE),
                    (value, "unwrap", _) => require(value != NONE, Halt::Failed).map(|()| value)?,
                    (value, "clamp", bounds) => value.clamp(bounds[0], bounds[1]),
                    (value, _, arguments) => operate(value, method, arguments[0])?,
                }
            }
            Expr::Apply("implies", parts) => i64::from(!self.holds(&parts[0])? || self.holds(&parts[1])?),
            Expr::Apply(_, parts) => (self.value(&parts[0])? - self.value(&parts[1])?).abs(),
            Expr::If(parts) => {
                let branch = if self.holds(&parts[0])? { 1 } else { 2 };
                self.value(&parts[branch])?
            }
            Expr::Match(subject, arms) => {
                let subject = self.value(subject)?;
                let (_, value) = arms.iter().find(|(pattern, _)| self.fits(pattern, subject)).expect("a last arm");
                self.value(value)?
            }
            Expr::Quantified(keyword, name, parts) => self.quantified(keyword, *name, parts)?,
            Expr::At(process, member, whereabouts) => i64::from(self.is_at(*process, member, whereabouts)?),
            Expr::Any(least, greatest) => self.choose(&self.machine.values(Ty::Range(*least, *greatest)))?,
            Expr::Fresh => {
                self.last_stamp =
                    1 + self.machine.stamps().map(|cell| self.state.cells[cell]).fold(self.last_stamp, i64::max);
                self.last_stamp
            }
            Expr::Call(place, method, arguments, _) => {
                let (cell, arguments) = (self.cell(place)?, self.values(arguments)?);
                let earlier = &self.state.actors[self.actor].results;
                require(self.results.len() <= earlier.len(), Halt::Paused)?;
                let result = match earlier.get(self.results.len()) {
                    Some(&result) => result,
                    None => self.call(place.var, cell, method, &arguments)?,
                };
                self.results.push(result);
                result
            }
        })
    }

    fn quantified(&mut self, keyword: &str, name: Name, [start, end, body]: &[Expr; 3]) -> Result<i64, Halt> {
        let mut count = 0;
        for value in self.value(start)?..self.value(end)? {
            self.bind(name, value);
            match (keyword, self.holds(body)?) {
                ("forall", false) => return Ok(0),
                ("exists", true) => return Ok(1),
                (_, holds) => count += i64::from(holds),
            }
        }
        Ok(if keyword == "count" { count } else { i64::from(keyword == "forall") })
    }

    fn is_at(&mut self, process: usize, member: &Option<Box<Expr>>, whereabouts: &Whereabouts) -> Result<bool, Halt> {
        let key = (process, self.subscript(member)? as i64);
        let actor = self.machine.actors.iter().position(|&actor| actor == key).expect("a member");
        let (code, control) = (&self.machine.code[process], &self.state.actors[actor]);
        let (here, named) = ((control.at, control.results.len()), |label| (code.location(label), 0));
        Ok(match whereabouts {
            Whereabouts::Among(labels) => labels.iter().any(|&label| here == named(label)),
            Whereabouts::Stretch(first, last) => (named(*first)..=named(*last)).contains(&here),
            Whereabouts::Done => self.machine.is_done(&self.state, actor),
        })
    }

    fn call(&mut self, var: usize, cell: usize, method: &str, arguments: &[i64]) -> Result<i64, Halt> {
        let old = self.state.cells[cell];
        let new = match (method, self.machine.system.vars[var].ty) {
            ("load", _) => old,
            ("wake_one" | "wake_all", _) => return self.wake(cell, method == "wake_all"),
            ("compare_exchange" | "compare_exchange_weak", _) => {
                self.may_fail_spuriously = method == "compare_exchange_weak";
                self.is_spurious = self.may_fail_spuriously && old == arguments[0] && self.choose(&[false, true])?;
                let succeeds = old == arguments[0] && !self.is_spurious;
                self.write(var, cell, if succeeds { arguments[1] } else { old })?;
                return Ok(i64::from(succeeds));
            }
            ("fetch_add" | "fetch_sub", Ty::Range(least, greatest)) => {
                let change = if method == "fetch_add" { arguments[0] } else { -arguments[0] };
                least + (old + change - least).rem_euclid(greatest - least + 1)
            }
            _ => operate(old, method, arguments[0])?,
        };
        self.write(var, cell, new).map(|()| old)
    }

    fn wake(&mut self, cell: usize, all: bool) -> Result<i64, Halt> {
        let mut sleepers: Vec<_> =
            (0..self.state.actors.len()).filter(|&actor| self.state.actors[actor].futex == Some(cell)).collect();
        if !all && !sleepers.is_empty() {
            sleepers = vec![self.choose(&sleepers)?];
        }
        sleepers.iter().for_each(|&sleeper| self.state.actors[sleeper].futex = None);
        Ok(i64::from(!sleepers.is_empty()))
    }
}
