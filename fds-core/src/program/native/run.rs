//! One call of a kernel: what it may read, and the loops that it runs its code in.
//!
//! The loops are compiled into the user's crate, often unoptimised, so they are short and use no iterators.

use super::columns::Columns;
use super::field::{Family, Field};
use super::number::{FAILED, narrow};
use super::packed::Packed;
use super::plan::{Context, Kernels};
use crate::program::ir::{ExternId, Value};
use crate::program::model::call_extern;
use crate::search::space::{Batch, Label, Truth};

/// What a body returns to leave its process where it is. A number from 0 is the location to go to.
pub const STAY: i32 = -1;

/// What a body returns where this path has no successor.
pub const BLOCKED: i32 = -2;

/// What a body returns to hand the move to the interpreter.
pub const BAIL: i32 = -3;

/// What a condition returns, in place of 0 or 1, to hand itself to the interpreter.
pub const UNSURE: u8 = 2;

/// The inputs and outputs of a kernel.
pub struct Run<'a> {
    pub(super) plan: &'a Kernels<'a>,
    pub(super) context: &'a Context,
    pub(super) words: usize,
    pub(super) states: &'a [u64],
    /// The positions of the states to run on.
    pub(super) chosen: &'a [u32],
    /// The first `count` are the positions where the guard holds, or the sources of `targets`.
    pub(super) kept: &'a mut [u32],
    pub(super) targets: &'a mut [u64],
    pub(super) count: usize,
    /// The positions of the states in which the kernel bailed.
    pub(super) bailed: &'a mut Vec<u32>,
    /// The value of a predicate in every state, with `Fault` where it bailed.
    pub(super) truths: &'a mut [Truth],
    /// Where a body with choices puts its edges.
    pub(super) edges: Option<(&'a mut Batch, Label)>,
    /// All that the vector kernel of a guard or a body reads and writes.
    pub(super) columns: Option<&'a mut Columns>,
}

impl<'a> Run<'a> {
    /// The index of the family member that takes the step.
    #[inline]
    pub fn index(&self) -> i64 {
        self.context.index
    }

    /// The value of the binder at this position in the rule or property.
    #[inline]
    pub fn binding(&self, position: usize) -> i64 {
        self.context.bindings[position]
    }

    /// All the cells of a variable.
    #[inline]
    pub fn var(&self, var: usize) -> Field {
        self.plan.vars[var]
    }

    /// The stepping member's copy of a variable of its own process.
    #[inline]
    pub fn own(&self, var: Field) -> Field {
        var.from(self.context.member * var.len)
    }

    /// The length of one dimension of a variable.
    #[inline]
    pub fn dim(&self, var: usize, dim: usize) -> i64 {
        self.plan.instance.layout.extents[var].dims[dim] as i64
    }

    /// The members of a process.
    #[inline]
    pub fn family(&self, process: usize) -> Family {
        self.plan.families[process]
    }

    /// The members of a process, whose indices are known.
    #[inline]
    pub fn family_of(&self, process: usize, start: i128, len: i128) -> Family {
        Family { start: start as i64, len: len as i64, control: self.plan.families[process].control }
    }

    /// Each cell that can hold a stamp.
    pub fn stamps(&self) -> &'a [Field] {
        &self.plan.stamps
    }

    /// Each cell that says where an actor sleeps.
    pub fn sleeps(&self) -> &'a [Field] {
        &self.plan.sleeps
    }

    /// Whether `rounds(k)` gives the head of a process's loop an effect.
    #[inline]
    pub fn counts_rounds(&self) -> bool {
        self.plan.instance.model.counts_rounds
    }

    /// Applies an extern; the result is small, a `None`, or [`FAILED`].
    pub fn external(&self, id: usize) -> impl Fn(&[Value]) -> i64 + Copy + use<'a> {
        let model = &self.plan.instance.model;
        move |arguments| call_extern(model, ExternId(id), arguments).map_or(FAILED, narrow)
    }

    /// Runs a guard.
    #[inline(always)]
    pub fn select<S: Packed>(&mut self, guard: impl Fn(&S) -> u8) {
        if const { S::IS_VECTOR } {
            return self.columns().select(guard);
        }
        let (states, chosen, kept) = (self.states, self.chosen, &mut *self.kept);
        let (mut state, len, mut k, mut count) = (S::blank(self.words), chosen.len(), 0, 0);
        while k < len {
            let position = chosen[k];
            state.load(states, position as usize);
            let holds = guard(&state);
            if holds == UNSURE {
                note(self.bailed, position);
            }
            kept[count] = position;
            count += (holds & 1) as usize;
            k += 1;
        }
        self.count = count;
    }

    /// Runs a predicate.
    #[inline(always)]
    pub fn test<S: Packed>(&mut self, predicate: impl Fn(&S) -> u8) {
        let (states, truths) = (self.states, &mut *self.truths);
        if const { S::IS_VECTOR } {
            return super::columns::test(states, truths, self.bailed, predicate);
        }
        let (mut state, len, mut k) = (S::blank(self.words), truths.len(), 0);
        while k < len {
            state.load(states, k);
            truths[k] = match predicate(&state) {
                0 => Truth::False,
                1 => Truth::True,
                _ => {
                    note(self.bailed, k as u32);
                    Truth::Fault
                }
            };
            k += 1;
        }
    }

    /// Runs a body that has one path.
    #[inline(always)]
    pub fn apply<S: Packed>(&mut self, body: impl Fn(&mut S) -> i32) {
        if const { S::IS_VECTOR } {
            let control = self.context.control_bits;
            return self.columns().apply(control, body);
        }
        let (states, chosen, control) = (self.states, self.chosen, &self.context.control_bits);
        let (kept, targets) = (&mut *self.kept, &mut *self.targets);
        let (mut state, len, mut k, mut count) = (S::blank(self.words), chosen.len(), 0, 0);
        while k < len {
            let position = chosen[k];
            state.load(states, position as usize);
            let end = body(&mut state);
            if end >= 0 {
                state.put_at(control, end as u64);
            }
            if end >= STAY {
                state.store(targets, count);
                kept[count] = position;
                count += 1;
            } else if end == BAIL {
                note(self.bailed, position);
            }
            k += 1;
        }
        self.count = count;
    }

    #[inline(always)]
    fn columns(&mut self) -> &mut Columns {
        self.columns.as_mut().expect("a vector kernel is given columns")
    }

    /// Runs a body once for each path through its choices.
    pub fn branch<S: Packed>(&mut self, body: &dyn Fn(&mut S, &mut Paths) -> i32) {
        let (out, label) = self.edges.as_mut().expect("a body is given somewhere to put its edges");
        let (mut state, mut paths, target) = (S::blank(self.words), Paths::default(), &mut self.targets[..self.words]);
        for &position in self.chosen {
            loop {
                state.load(self.states, position as usize);
                let end = body(&mut state, &mut paths);
                if end >= 0 {
                    state.put_at(&self.context.control_bits, end as u64);
                }
                if end >= STAY {
                    state.store(target, 0);
                    out.push(position as usize, *label, target);
                } else if end == BAIL {
                    note(self.bailed, position);
                    paths.made.clear();
                }
                if !paths.advance() {
                    break;
                }
                if out.is_cut() {
                    return;
                }
            }
        }
    }
}

#[cold]
fn note(bailed: &mut Vec<u32>, position: u32) {
    bailed.push(position);
}

/// The choices on the current path through a body, in the order in which the interpreter takes them.
#[derive(Default)]
pub struct Paths {
    /// (choice, number of alternatives).
    made: Vec<(i64, i64)>,
    cursor: usize,
}

impl Paths {
    /// Picks one of `0..count`, where `count` is positive.
    #[inline]
    pub fn choose(&mut self, count: i64) -> i64 {
        if count == 1 {
            return 0;
        }
        if self.cursor == self.made.len() {
            self.made.push((0, count));
        }
        self.cursor += 1;
        self.made[self.cursor - 1].0
    }

    /// The position of one of the true items; their number if none is true.
    #[inline]
    pub fn choose_among(&mut self, open: &[bool]) -> usize {
        let (len, mut k, mut count) = (open.len(), 0, 0);
        while k < len {
            count += open[k] as i64;
            k += 1;
        }
        let (mut k, mut skip) = (0, if count > 0 { self.choose(count) } else { 0 });
        while k < len && (!open[k] || skip > 0) {
            skip -= open[k] as i64;
            k += 1;
        }
        k
    }

    #[inline]
    fn advance(&mut self) -> bool {
        self.cursor = 0;
        while let Some((choice, count)) = self.made.last_mut() {
            *choice += 1;
            if choice < count {
                return true;
            }
            self.made.pop();
        }
        false
    }
}
