//! The steps of one thread from one state: the call's results from `atomics`, and what follows each from `learn`.

use std::sync::atomic::Ordering;

use super::machine::Machine;
use super::state::{Debt, Lane, MAX_SETS, Meaning, State, Status, Turn};
use crate::real::fault::Fault;
use crate::real::learn::{Branch, Effect, FaultId, Input, Interrupt, NO_CHANGE, OperationId, PlaceId, REST};
use crate::sync::call::{Call, Method, Reply};

/// The most calls that are run as one step. It ends a loop that spins on a cell.
const MAX_FUSED: usize = 32;

/// One step of one thread.
#[derive(Clone, Debug)]
pub(in crate::real) struct Edge {
    /// The state after it; for a step that fails, the state in which it does.
    pub(in crate::real) target: State,
    pub(in crate::real) meaning: Meaning,
    pub(in crate::real) fault: Option<FaultId>,
    pub(in crate::real) races: bool,
    /// Its calls, if they are being recorded.
    pub(in crate::real) moves: Vec<Move>,
    calls: usize,
    /// Whether it has done anything that another thread can react to.
    is_visible: bool,
}

/// One call within a step, with the plain code after it.
#[derive(Clone, Copy, Debug)]
pub(in crate::real) struct Move {
    pub(in crate::real) thread: usize,
    pub(in crate::real) operation: OperationId,
    pub(in crate::real) place: Option<PlaceId>,
    /// Which of the call's outcomes it takes; `None` if the call leaves memory alone, or fails.
    pub(in crate::real) outcome: Option<usize>,
    /// What the thread is resumed with and where that leads; `None` if it goes to sleep, or the call fails.
    pub(in crate::real) resumed: Option<(Input, Result<Branch, FaultId>)>,
    pub(in crate::real) before: State,
}

impl Machine<'_, '_> {
    /// Appends the steps of one thread.
    pub(in crate::real) fn steps(
        &mut self,
        state: &State,
        thread: usize,
        out: &mut Vec<Edge>,
    ) -> Result<(), Interrupt> {
        let lane = state.lane(thread);
        let edge = |turn| {
            let meaning = Meaning { thread, turn, ..Meaning::default() };
            Edge { target: *state, meaning, fault: None, races: false, moves: Vec::new(), calls: 0, is_visible: false }
        };
        let mut resume = |this: &mut Self, turn, succeeded| {
            let mut edge = edge(turn);
            let known = this.operations.get(this.operation(lane) as usize).copied().flatten();
            this.record(&mut edge, state, known.and_then(|known| known.place), None);
            this.resume(edge, Reply { value: 0, succeeded }, out)
        };
        match lane.status() {
            Status::Resting if self.is_done(lane) => Ok(()),
            Status::Resting => resume(self, Turn::Begins, false),
            Status::Woken => resume(self, Turn::Owed, true),
            Status::Asleep => {
                if self.call_of(lane).method == Method::WaitTimeout {
                    resume(self, Turn::Owed, false)?;
                }
                resume(self, Turn::Spurious, true)
            }
            Status::Running | Status::Critical | Status::Shared => self.call(edge(Turn::Owed), out),
        }
    }

    #[inline(always)]
    fn record(&self, edge: &mut Edge, before: &State, place: Option<PlaceId>, outcome: Option<usize>) {
        if self.records {
            let (thread, before) = (edge.meaning.thread, *before);
            let operation = self.operation(before.lane(thread));
            edge.moves.push(Move { thread, operation, place, outcome, resumed: None, before });
        }
    }

    /// Makes the call that the edge's thread is suspended in.
    fn call(&mut self, mut edge: Edge, out: &mut Vec<Edge>) -> Result<(), Interrupt> {
        let (thread, state) = (edge.meaning.thread, edge.target);
        let (lane, (known, world, outcomes)) = (
            state.lane(thread),
            match self.prepare(&state, thread)? {
                Ok(prepared) => prepared,
                Err(fault) => {
                    let known = self.operations.get(self.operation(state.lane(thread)) as usize).copied().flatten();
                    self.record(&mut edge, &state, known.and_then(|known| known.place), None);
                    out.push(Edge { fault: Some(fault), ..edge });
                    return Ok(());
                }
            },
        );
        for position in outcomes.start..outcomes.end {
            let ((outcome, memory), mut edge) = (self.atomics.outcomes[position as usize], edge.clone());
            self.record(&mut edge, &state, known.place, Some((position - outcomes.start) as usize));
            edge.target.put_shared(world, memory);
            edge.races |= outcome.races;
            edge.is_visible |= !is_private(&known.call);
            if let (Some(place), true) = (known.place, outcome.lags || outcome.appends) {
                let debts = if outcome.lags { &mut edge.meaning.incurs } else { &mut edge.meaning.pays };
                debts[0] = Some(Debt::Propagation(place));
            }
            let exchange = Some(Debt::Exchange(thread, known.site));
            match known.call.method {
                Method::CompareExchangeWeak if outcome.is_spurious => edge.meaning.incurs[1] = exchange,
                Method::CompareExchangeWeak if outcome.reply.succeeded => edge.meaning.pays[1] = exchange,
                Method::Park if outcome.is_spurious => edge.meaning.turn = Turn::Spurious,
                Method::Wait | Method::WaitTimeout if outcome.sleeps => {
                    edge.target.put(thread, lane.with(Status::Asleep));
                    out.push(edge);
                    continue;
                }
                Method::WakeOne | Method::WakeAll => {
                    self.wake(edge, &known.call, out)?;
                    continue;
                }
                _ => {}
            }
            self.resume(edge, outcome.reply, out)?;
        }
        Ok(())
    }

    /// Wakes all sleepers on the call's atomic, or each one in an edge of its own.
    fn wake(&mut self, edge: Edge, call: &Call, out: &mut Vec<Edge>) -> Result<(), Interrupt> {
        let is_sleeper = |lane: Lane| lane.status() == Status::Asleep && self.call_of(lane).address == call.address;
        let sleepers: Vec<_> = (0..self.threads).filter(|&thread| is_sleeper(edge.target.lane(thread))).collect();
        if sleepers.is_empty() {
            return self.resume(edge, Reply::default(), out);
        }
        for woken in sleepers.chunks(if call.method == Method::WakeOne { 1 } else { sleepers.len() }) {
            let mut edge = edge.clone();
            woken.iter().for_each(|&thread| edge.target.put(thread, edge.target.lane(thread).with(Status::Woken)));
            self.resume(edge, Reply { value: 0, succeeded: true }, out)?;
        }
        Ok(())
    }

    /// Runs the plain code after a call, and any calls that nobody could tell from it.
    fn resume(&mut self, edge: Edge, reply: Reply, out: &mut Vec<Edge>) -> Result<(), Interrupt> {
        let (input, branches) = self.branches(&edge.target, edge.meaning.thread, reply)?;
        for position in branches {
            let (branch, mut edge) = (self.branches[position as usize], edge.clone());
            if let Some(last) = edge.moves.last_mut() {
                last.resumed = Some((input, branch));
            }
            match branch {
                Ok(branch) => self.follow(&mut edge, branch)?,
                Err(fault) => edge.fault = Some(fault),
            }
            edge.calls += 1;
            if edge.fault.is_none() && edge.calls < MAX_FUSED && self.can_fuse(&edge)? {
                self.call(edge, out)?;
            } else {
                out.push(edge);
            }
        }
        Ok(())
    }

    fn follow(&mut self, edge: &mut Edge, branch: Branch) -> Result<(), Interrupt> {
        let (thread, state) = (edge.meaning.thread, &mut edge.target);
        if branch.target as usize >= MAX_SETS {
            edge.fault = Some(self.classes.sets.steps.fault(Fault::limit("the threads have too many local states")));
            return Ok(());
        }
        if branch.change != NO_CHANGE {
            let change = &self.classes.sets.places.changes[branch.change as usize];
            if change.touched.iter().any(|&address| self.is_dead(state, address)) {
                let fault = Fault::dangling("the code after it uses a frame of another thread that has ended");
                edge.fault = Some(self.classes.sets.steps.fault(fault));
                return Ok(());
            }
            let ends = |effect: &Effect| matches!(effect, Effect::End(_));
            edge.is_visible = edge.is_visible || !change.touched.is_empty() || change.effects.iter().any(ends);
            let (mut world, mut memory) = (state.world(), state.memory());
            if !change.effects.is_empty() {
                let races;
                (memory, races) = self.atomics.change(&self.classes.sets, memory, (thread, branch.change))?;
                edge.races |= races;
            }
            if !change.regions.is_empty() {
                let (key, worlds) = ((world as u64) << 32 | branch.change as u64, &mut self.classes.sets.steps.worlds);
                world = *self.changes.entry(key).or_insert_with(|| worlds.changed(world, &change.regions));
            }
            state.put_shared(world, memory);
        }
        let (operation, mut rounds) =
            (self.classes.sets.heads[branch.target as usize].operation, state.lane(thread).rounds());
        let status = match (operation != REST).then(|| self.classes.sets.steps.operation(operation).call.method) {
            Some(Method::Critical) => Status::Critical,
            Some(Method::Shared) => Status::Shared,
            Some(_) => Status::Running,
            None => {
                (edge.meaning.ends_round, rounds) = (true, rounds + usize::from(self.rounds.is_some()));
                Status::Resting
            }
        };
        if branch.is_bounded && edge.calls == 0 {
            edge.meaning.turn = Turn::Bounded;
        }
        state.put(thread, Lane::new(branch.target, status, rounds));
        Ok(())
    }

    /// Whether the thread's next call may as well be part of the same step.
    ///
    /// A fence that is not `SeqCst` may be made early, and so may a use of a cell that no other thread ends: if its order
    /// among other threads' steps mattered, it would race. A step that nobody can react to may be put off until the next
    /// call, unless that call can block or is one that `mutex` looks at.
    fn can_fuse(&mut self, edge: &Edge) -> Result<bool, Interrupt> {
        let (thread, lane) = (edge.meaning.thread, edge.target.lane(edge.meaning.thread));
        if !self.classes.sets.reduces || lane.status() != Status::Running {
            return Ok(false);
        }
        let call = self.call_of(lane);
        Ok(match call.method {
            Method::Park => false,
            _ if !edge.is_visible => true,
            Method::Fence => is_private(call),
            Method::ReadCell | Method::WriteCell | Method::GetCell => {
                let place = self.known(self.operation(lane))?.ok().and_then(|known| known.place);
                place.is_some_and(|place| self.atomics.plan.enders(place) & !(1 << thread) == 0)
            }
            _ => false,
        })
    }
}

/// Whether no other thread can react to a call, unless it races with it.
fn is_private(call: &Call) -> bool {
    call.method.uses_data() || (call.method == Method::Fence && call.order != Ordering::SeqCst)
}
