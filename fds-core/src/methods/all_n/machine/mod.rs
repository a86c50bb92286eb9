//! The abstract interpreter: the semantics of [`crate::program::interp`], over sums in a [`World`].
//!
//! Both abstractions run the program's own steps through it. Every concrete path through a step, from any state that
//! the world stands for, is followed by one of the abstract paths.

mod arithmetic;
mod cells;
mod eval;
mod exec;
mod quantify;
mod wake;
mod witness;

use std::mem;

use super::branches::Progress;
use super::halt::{Halt, Obstacle};
use super::races::DataAccess;
use super::shape::Shape;
use super::sum::Sum;
use super::world::{Address, World};
use crate::program::ir::{Expr, SourceId};

/// The most paths through one step or one predicate.
const MAX_PATHS: usize = 1 << 14;

/// The most values that the quantifiers on one path go through. No limit of the check can interrupt them.
const MAX_NESTED_TURNS: usize = 1 << 16;

pub(super) const TOO_MANY_CASES: &str = "has too many cases to follow";

/// What a condition can come to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Outcomes {
    pub(super) can_hold: bool,
    pub(super) can_fail: bool,
    pub(super) can_fault: bool,
}

/// What the paths through a step come to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Paths {
    /// What the step achieves in every concrete state.
    pub(super) must: Progress,
    pub(super) can_fault: bool,
}

/// Runs expressions and steps in a world.
pub(super) struct Machine<'a, W> {
    pub(super) shape: &'a Shape,
    pub(super) world: W,
    pub(super) slots: Vec<Sum>,
    /// The value of `Expr::Index`.
    pub(super) index: Sum,
    /// The accesses to `data` so far, on any path.
    pub(super) accesses: Vec<DataAccess>,
    /// The cells written on this path, and whether that surely changed each.
    written: Vec<(Address, bool)>,
    moved: bool,
    /// Whether a value has wrapped round to an end of its range.
    has_wrapped: bool,
    paths_left: usize,
    /// The values that nested quantifiers over fixed ranges may still go through on this path.
    turns_left: usize,
}

impl<'a, W: World> Machine<'a, W> {
    pub(super) fn new(shape: &'a Shape, world: W) -> Self {
        Self {
            shape,
            world,
            slots: vec![Sum::default(); shape.program().slots.len()],
            index: Sum::default(),
            accesses: Vec::new(),
            written: Vec::new(),
            moved: false,
            has_wrapped: false,
            paths_left: MAX_PATHS,
            turns_left: MAX_NESTED_TURNS,
        }
    }

    /// Runs `path` once for each way through its forks. It must begin by putting the world back as it was.
    pub(super) fn each_path(
        &mut self,
        source: SourceId,
        mut path: impl FnMut(&mut Self) -> Result<Progress, Halt>,
    ) -> Result<Paths, Obstacle> {
        let mut can_fault = false;
        self.paths_left = MAX_PATHS;
        loop {
            let progress = match self.spend().and_then(|()| path(self)) {
                Ok(progress) => progress,
                Err(Halt::Infeasible) => Progress::Changed,
                Err(halt) => {
                    if let Some(obstacle) = halt.obstacle(self.shape.program(), source) {
                        mem::take(self.world.branches());
                        return Err(obstacle);
                    }
                    can_fault |= halt == Halt::Fault;
                    Progress::Blocked
                }
            };
            if let Some(must) = self.world.branches().advance(progress) {
                return Ok(Paths { must, can_fault });
            }
        }
    }

    /// What a test can come to, without forking the current path. One that is blocked fails. It must not write.
    pub(super) fn outcomes(&mut self, mut test: impl FnMut(&mut Self) -> Result<bool, Halt>) -> Result<Outcomes, Halt> {
        let (outer, saved) = (mem::take(self.world.branches()), self.world.save());
        let mut outcomes = Outcomes::default();
        let result = loop {
            match test(self) {
                Ok(true) => outcomes.can_hold = true,
                Ok(false) | Err(Halt::Blocked) => outcomes.can_fail = true,
                Err(Halt::Fault) => outcomes.can_fault = true,
                Err(Halt::Infeasible) => {}
                Err(halt) => break Err(halt),
            }
            self.world.restore(&saved);
            if self.world.branches().advance(Progress::Taken).is_some() {
                break Ok(outcomes);
            }
            if let Err(halt) = self.spend() {
                break Err(halt);
            }
        };
        *self.world.branches() = outer;
        result
    }

    /// What a predicate can come to.
    pub(super) fn test(&mut self, predicate: &Expr) -> Result<Outcomes, Halt> {
        (self.paths_left, self.turns_left) = (MAX_PATHS, MAX_NESTED_TURNS);
        self.outcomes(|this| this.holds(predicate))
    }

    fn spend(&mut self) -> Result<(), Halt> {
        self.turns_left = MAX_NESTED_TURNS;
        self.paths_left = self.paths_left.checked_sub(1).ok_or(Halt::Outside(TOO_MANY_CASES))?;
        Ok(())
    }
}
