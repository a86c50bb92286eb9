//! Decides what becomes of a thread of real code that goes round a loop without changing anything.
//!
//! The code's variables cannot be seen, so a thread has *gone round* when it makes the same call again, and the same
//! reply would leave its process in the same local state of the model. Stateless checkers cut such a loop at once (the spin-assume transformation of
//! GenMC and Nidhugg), which is wrong for code that counts its attempts. Here loom tries each [`Continuation`].
//!
//! This misses code that acts otherwise only after more accesses than a probe makes, after more retries than the
//! allowance, or after a wait of some middle length. The report states the first two bounds.

use std::time::Instant;

use super::event::{Operation, Status};
use super::execution::Execution;
use super::matcher::{Matcher, Observation};
use super::spin::{Attempt, Outcome, Probe, Visit};
use crate::program::instance::ActorId;
use crate::program::ir::{Order, Value};
use crate::sync::hook::{Reply, Site};

/// A probe looks at the clock once in this many accesses.
const CLOCK_INTERVAL: usize = 64;

/// A way for a thread that has gone round to go on. Loom tries them in this order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Continuation {
    /// The thread runs alone and gets the same replies again. If the code leaves its loop, it goes on under loom.
    /// Otherwise the thread ends, and the execution is a deadlock unless another thread changes what it read.
    Probe,
    /// The thread waits until something that it read has changed, and goes round again under loom.
    Retry,
    /// A retry after an endless probe, for code that remembers having waited long. An execution has at most one, and those of
    /// the first search have none.
    LateRetry,
}

impl Execution {
    /// Comes before each call. Returns its reply if a probe answers it, and `None` if loom is to see it.
    pub(super) fn repeat(&self, actor: ActorId, attempt: &Attempt<'_>) -> Option<Reply> {
        if let Some(reply) = self.step_probe(actor, attempt) {
            return Some(reply);
        }
        if (attempt.operation)(0).is_plain() {
            return None;
        }
        let (head, _) = self.find_visit(actor, attempt)?;
        self.go_round(actor, head);
        self.step_probe(actor, attempt)
    }

    /// The last visit that a call repeats, and the matcher after the call if it had the same reply.
    fn find_visit(&self, actor: ActorId, attempt: &Attempt<'_>) -> Option<(usize, Matcher)> {
        let (thread, spec) = (self.threads[actor.0].borrow(), &self.session.spec);
        let mut visits = thread.idle.visits.iter().enumerate().rev().filter(|(_, visit)| visit.matches(attempt));
        visits.find_map(|(number, visit)| {
            let mut matcher = self.matcher.borrow().clone();
            for &event in &visit.events {
                matcher.follow(spec, Observation { actor, round: thread.round, site: Some(visit.site), event }).ok()?;
            }
            (matcher.local_state(spec, actor) == visit.local_state).then_some((number, matcher))
        })
    }

    /// Chooses a continuation for a thread whose last iteration began at the visit `head`.
    fn go_round(&self, actor: ActorId, head: usize) {
        let (session, thread) = (&self.session, self.threads[actor.0].borrow());
        let (iteration, repeatable) = (&thread.idle.visits[head..], self.repeatable(&thread.idle.visits, head));
        let may_probe = repeatable[head..].iter().all(|&may| may);
        let is_free = iteration.iter().any(|visit| visit.is_spurious);
        // A retry that read the same stale writes again has shown nothing new, and could be made for ever.
        let is_futile = !is_free && !self.is_waiting(iteration) && thread.idle.writes(head) == thread.idle.retried;
        let is_allowed = is_free || self.retries.get() < session.max_retries.get();
        let may_retry = is_allowed && !is_futile;
        let is_first_search = session.max_retries.get() == 1;
        session.lacked_retry.set(session.lacked_retry.get() || (!is_futile && (is_first_search || !is_allowed)));

        let mut cache = session.spins.borrow_mut();
        let facts = thread.idle.visits.iter().zip(&repeatable).map(|(visit, &repeatable)| {
            Value::from(visit.local_state) << 2 | Value::from(visit.is_spurious) << 1 | Value::from(repeatable)
        });
        let facts = [-1 - head as Value].into_iter().chain(facts);
        let history = facts.fold(thread.history, |history, fact| cache.extended(history, fact));
        let depth = cache.depth(&iteration[0], actor.0, session.max_spins);
        let (site, outcome) = (iteration[0].site, cache.outcomes.get(&history).cloned());
        drop((cache, thread));

        let options = [
            (Continuation::Probe, may_probe),
            (Continuation::Retry, may_retry),
            (Continuation::LateRetry, may_probe && may_retry && !is_first_search && self.may_retry_late.get()),
        ];
        let options: Vec<_> = options.into_iter().filter_map(|(option, is_open)| is_open.then_some(option)).collect();
        let Some(&continuation) = options.get(self.choose(actor, options.len())) else {
            self.stop(actor, Status::Dropped)
        };
        self.runtime.note(-(Value::from(history) << 2 | continuation as Value) - 2);
        self.threads[actor.0].borrow_mut().history = history;
        self.learn(actor, continuation as Value);
        self.retries.set(self.retries.get() + usize::from(continuation != Continuation::Probe && !is_free));
        let max_accesses = match (continuation, outcome) {
            (Continuation::Probe, None) => depth,
            (Continuation::Probe, Some(Outcome::Leaves)) => usize::MAX,
            (Continuation::Probe, Some(Outcome::Endless { repeated, .. })) => self.end_spinning(actor, site, repeated),
            (Continuation::Retry, _) => return self.retry(actor, head, None),
            (Continuation::LateRetry, Some(Outcome::Endless { accesses, .. })) => accesses,
            (Continuation::LateRetry, None | Some(Outcome::Leaves)) => self.stop(actor, Status::Dropped),
        };
        let resumes = continuation == Continuation::LateRetry;
        self.may_retry_late.set(self.may_retry_late.get() && !resumes);
        let (repeated, transitions, started) = (vec![head], Vec::new(), Instant::now());
        let probe = Probe { history, repeatable, repeated, transitions, accesses: 0, max_accesses, resumes, started };
        self.probe.replace(Some(probe));
    }

    /// For each visit, whether it could have the same reply again in a loop whose last iteration began at `head`.
    ///
    /// A call that found the newest write can. So can a loop of weak loads of one stale write, though it can then
    /// repeat nothing else, since an acquire elsewhere might put that write out of its reach.
    fn repeatable(&self, visits: &[Visit], head: usize) -> Vec<bool> {
        let is_newest = |visit: &Visit| {
            visit.write.is_none_or(|(atomic, position)| self.runtime.memory.position(atomic) == position)
                && !self.would_wake(visit)
        };
        let loads_weakly = |visit: &Visit| {
            matches!(visit.operation, Operation::Load(ordering) if self.order(ordering) != Order::SeqCst)
                && visit.write == visits[head].write
        };
        let is_stale = !is_newest(&visits[head]) && visits[head..].iter().all(loads_weakly);
        let may_repeat = |(number, visit): (usize, &Visit)| match (is_stale, number >= head) {
            (true, is_in_loop) => is_in_loop,
            (false, is_in_loop) => is_newest(visit) && (is_in_loop || !visit.is_spurious),
        };
        visits.iter().enumerate().map(may_repeat).collect()
    }

    /// Answers a call within a probe. Ends the probe, and returns `None`, where the call is to be made under loom.
    fn step_probe(&self, actor: ActorId, attempt: &Attempt<'_>) -> Option<Reply> {
        let mut running = self.probe.borrow_mut();
        let probe = running.as_mut()?;
        let Some(number) = self.step_matcher(actor, probe, attempt) else {
            drop(running);
            self.leave_probe(actor);
            return None;
        };
        let thread = self.threads[actor.0].borrow();
        let (visit, head) = (&thread.idle.visits[number], probe.repeated[0]);
        if visit.operation.is_plain() {
            return Some(visit.reply);
        }
        self.unseen.set(0);
        probe.accesses += 1;
        let reads_clock = probe.accesses.is_multiple_of(CLOCK_INTERVAL);
        let is_first = !probe.resumes && probe.max_accesses != usize::MAX;
        if probe.accesses < probe.max_accesses && !(reads_clock && is_first && probe.is_slow()) {
            let reply = visit.reply;
            drop((running, thread));
            if reads_clock {
                self.runtime.check_time();
                self.resume(actor);
            }
            return Some(reply);
        }
        if probe.resumes {
            // The thread has this reply before it waits, so its next call is the first of the retry.
            let (reply, repeated) = (visit.reply, running.take().map(|probe| probe.repeated));
            drop((running, thread));
            self.retry(actor, head, repeated);
            return Some(reply);
        }
        let (site, repeated) = (thread.idle.visits[head].site, probe.repeated.clone());
        self.session.spins.borrow_mut().record_endless(
            &thread.idle.visits[head],
            actor.0,
            probe,
            self.session.max_spins,
        );
        drop((running, thread));
        self.end_spinning(actor, site, repeated)
    }

    /// Moves the matcher past a call, if that repeats a visit as the probe allows. Returns the visit's number.
    fn step_matcher(&self, actor: ActorId, probe: &mut Probe, attempt: &Attempt<'_>) -> Option<usize> {
        let (thread, mut matcher) = (self.threads[actor.0].borrow(), self.matcher.borrow_mut());
        for (source, number, target) in &probe.transitions {
            if source.is(&matcher) && thread.idle.visits[*number].matches(attempt) {
                if !target.is(source) {
                    *matcher = target.clone();
                }
                return Some(*number);
            }
        }
        drop(matcher);
        let (number, target) = self.find_visit(actor, attempt).filter(|&(number, _)| probe.repeatable[number])?;
        let mut known = probe.transitions.iter().map(|(.., target)| target);
        let target = known.find(|known| known.is_equivalent(&target)).unwrap_or(&target).clone();
        probe.transitions.push((self.matcher.replace(target.clone()), number, target));
        probe.repeated.extend((!probe.repeated.contains(&number)).then_some(number));
        Some(number)
    }

    /// Ends the running probe, if there is one, because the code has left its loop.
    pub(super) fn leave_probe(&self, actor: ActorId) {
        let Some(probe) = self.probe.take() else { return };
        let mut thread = self.threads[actor.0].borrow_mut();
        thread.repetitions = probe.accesses;
        if !probe.resumes {
            self.session.spins.borrow_mut().record_exit(&thread.idle.visits[probe.repeated[0]], &probe);
        }
        self.repeat_fences(&thread.idle.visits, &probe.repeated);
    }

    /// Makes up for the fences of a probe, which may acquire what loom saw the loop read after them.
    fn repeat_fences(&self, visits: &[Visit], repeated: &[usize]) {
        let acquires = |&number: &usize| matches!(visits[number].operation, Operation::Fence(ordering) if self.order(ordering).acquires());
        if repeated.iter().any(acquires) {
            self.runtime.memory.fence(Order::Acquire);
        }
    }

    /// Lets other threads run, and goes on if the loop would then go differently. The loop is the visits that a probe
    /// has `repeated`, or else those from `head` on.
    fn retry(&self, actor: ActorId, head: usize, repeated: Option<Vec<usize>>) {
        let thread = &self.threads[actor.0];
        repeated.iter().for_each(|repeated| self.repeat_fences(&thread.borrow().idle.visits, repeated));
        self.runtime.take_turn();
        self.resume(actor);
        let mut idle = std::mem::take(&mut thread.borrow_mut().idle);
        let repeated = repeated.unwrap_or_else(|| (head..idle.visits.len()).collect());
        if self.is_waiting(repeated.iter().map(|&number| &idle.visits[number])) {
            self.stop(actor, Status::Dropped);
        }
        idle.retried = idle.writes(head);
        idle.visits.clear();
        thread.borrow_mut().idle = idle;
    }

    /// Ends a thread that repeats these visits for ever. It only counts towards a deadlock if none is stale or spurious.
    fn end_spinning(&self, actor: ActorId, site: Site, repeated: Vec<usize>) -> ! {
        let thread = self.threads[actor.0].borrow();
        let is_waiting = self.is_waiting(repeated.iter().map(|&number| &thread.idle.visits[number]));
        drop(thread);
        self.stop(actor, if is_waiting { Status::Spinning(site, repeated) } else { Status::Dropped })
    }
}
