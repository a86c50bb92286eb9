//! C++20's rules, with RC11's for a `SeqCst` load, as conditions on whole executions. Every execution is tried, and
//! nothing is shared with the model.

use std::collections::BTreeSet;

use super::litmus::{Op, Threads, VARIABLES};
use crate::program::ir::{Order, Value};

/// What a program can do.
#[derive(Debug, Default, PartialEq, Eq)]
pub(in super::super) struct Behaviour {
    /// The last value of each variable, then each register.
    pub(in super::super) outcomes: BTreeSet<Vec<Value>>,
    pub(in super::super) races: bool,
}

/// For each event, the set of those that it is related to.
#[derive(Clone, Copy, Default, PartialEq)]
struct Relation([u32; 32]);

impl Relation {
    fn of(count: usize, related: impl Fn(usize, usize) -> bool) -> Self {
        let mut rows = [0; 32];
        (0..count).for_each(|a| (0..count).for_each(|b| rows[a] |= u32::from(related(a, b)) << b));
        Self(rows)
    }

    fn has(&self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 == 1
    }

    fn or(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(row, other)| *row |= other);
        self
    }

    fn then(mut self, other: Self) -> Self {
        for row in &mut self.0 {
            let mut middles = std::mem::take(row);
            while middles != 0 {
                *row |= other.0[middles.trailing_zeros() as usize];
                middles &= middles - 1;
            }
        }
        self
    }

    fn closure(self) -> Self {
        let longer = self.or(self.then(self));
        if longer == self { self } else { longer.closure() }
    }

    fn is_irreflexive(&self) -> bool {
        (0..32).all(|a| !self.has(a, a))
    }
}

/// One candidate execution, with an event for each statement.
struct Execution {
    events: Vec<(usize, Op)>,
    /// By variable: the events that write it, in modification order.
    writes: Vec<Vec<usize>>,
    /// By event: how many writes to its variable come before the value that it reads.
    sources: Vec<usize>,
}

pub(super) fn behaviour(threads: &Threads) -> Behaviour {
    let events: Vec<_> = threads.iter().enumerate().flat_map(|(t, ops)| ops.iter().map(move |&op| (t, op))).collect();
    let mut execution = Execution { sources: vec![0; events.len()], events, writes: vec![Vec::new(); VARIABLES] };
    let mut behaviour = Behaviour::default();
    execution.order_writes(0, &mut behaviour);
    behaviour
}

fn variable(op: Op) -> Option<usize> {
    match op {
        Op::Load(x, ..) | Op::Store(x, ..) | Op::Swap(x, ..) | Op::Exchange(x, ..) => Some(x),
        Op::Fence(_) | Op::Data { .. } => None,
    }
}

impl Execution {
    /// Tries each place in the modification order for the writes from this event on.
    fn order_writes(&mut self, event: usize, found: &mut Behaviour) {
        let Some(&(thread, op)) = self.events.get(event) else { return self.choose_sources(0, found) };
        if let Op::Store(x, ..) | Op::Swap(x, ..) | Op::Exchange(x, ..) = op {
            let own = self.writes[x].iter().rposition(|&write| self.events[write].0 == thread);
            for place in own.map_or(0, |own| own + 1)..=self.writes[x].len() {
                self.writes[x].insert(place, event);
                self.order_writes(event + 1, found);
                self.writes[x].remove(place);
            }
        }
        if !matches!(op, Op::Store(..) | Op::Swap(..)) {
            self.order_writes(event + 1, found);
        }
    }

    /// Tries each write for the reads from this event on. A read-modify-write reads the one right before its own.
    fn choose_sources(&mut self, event: usize, found: &mut Behaviour) {
        let Some(&(_, op)) = self.events.get(event) else { return self.judge(found) };
        let Some(x) = variable(op) else { return self.choose_sources(event + 1, found) };
        for source in self.place(event).map_or(0..=self.writes[x].len(), |place| place..=place) {
            self.sources[event] = source;
            let fits = |expected| (self.value(x, source) == expected) == self.place(event).is_some();
            if !matches!(op, Op::Exchange(_, expected, ..) if !fits(expected)) {
                self.choose_sources(event + 1, found);
            }
        }
    }

    /// An event's position among the writes to its variable, if it writes.
    fn place(&self, event: usize) -> Option<usize> {
        self.writes[variable(self.events[event].1)?].iter().position(|&write| write == event)
    }

    /// The value of a variable after this many writes.
    fn value(&self, x: usize, writes: usize) -> Value {
        match writes.checked_sub(1).map(|last| self.events[self.writes[x][last]].1) {
            Some(Op::Store(_, value, _) | Op::Swap(_, value, _) | Op::Exchange(_, _, value, ..)) => value,
            _ => 0,
        }
    }

    fn value_read(&self, event: usize) -> Option<Value> {
        let op = self.events[event].1;
        variable(op).filter(|_| !matches!(op, Op::Store(..))).map(|x| self.value(x, self.sources[event]))
    }

    fn order(&self, event: usize) -> Order {
        match self.events[event].1 {
            Op::Exchange(.., failure) if self.place(event).is_none() => failure,
            Op::Load(_, order) | Op::Store(.., order) | Op::Swap(.., order) | Op::Exchange(.., order, _) => order,
            Op::Fence(order) => order,
            Op::Data { .. } => Order::Relaxed,
        }
    }

    fn judge(&self, found: &mut Behaviour) {
        let Some(happens_before) = self.happens_before_if_consistent() else { return };
        let count = self.events.len();
        let last = (0..VARIABLES).map(|x| self.value(x, self.writes[x].len()));
        found.outcomes.insert(last.chain((0..count).filter_map(|event| self.value_read(event))).collect());
        let data = |event: usize| {
            let (thread, Op::Data { writes }) = self.events[event] else { return None };
            let last_read = (0..event).rev().filter(|&e| self.events[e].0 == thread).find_map(|e| self.value_read(e));
            (last_read != Some(0)).then_some(writes)
        };
        let conflict = |a, b| data(a).zip(data(b)).is_some_and(|(a, b)| a || b);
        let is_ordered = |a, b| happens_before.has(a, b) || happens_before.has(b, a);
        found.races |= (0..count).any(|a| (0..a).any(|b| conflict(a, b) && !is_ordered(a, b)));
    }

    fn happens_before_if_consistent(&self) -> Option<Relation> {
        let (count, op) = (self.events.len(), |event: usize| self.events[event].1);
        let only = |test: &dyn Fn(usize) -> bool| Relation::of(count, |a, b| a == b && test(a));
        let places: Vec<_> = (0..count).map(|event| self.place(event)).collect();
        let same = |a, b| variable(op(a)).is_some() && variable(op(a)) == variable(op(b));
        let rank = |event: usize| places[event].map_or(2 * self.sources[event] + 1, |place| 2 * place + 2);

        let sequenced = Relation::of(count, |a, b| a < b && self.events[a].0 == self.events[b].0);
        let coherence = Relation::of(count, |a, b| same(a, b) && rank(a) < rank(b));
        if !sequenced.then(coherence).is_irreflexive() {
            return None;
        }
        let is_source = |a: usize, b: usize| same(a, b) && places[a].is_some_and(|place| place + 1 == self.sources[b]);
        let reads_from = Relation::of(count, |a, b| is_source(a, b) && self.value_read(b).is_some());
        let (every, fences) = (only(&|_| true), only(&|event| matches!(op(event), Op::Fence(_))));
        let releases = only(&|e| matches!(self.order(e), Order::Release | Order::AcqRel | Order::SeqCst));
        let acquires = only(&|e| matches!(self.order(e), Order::Acquire | Order::AcqRel | Order::SeqCst));
        // A chain of reads-from passes only through read-modify-writes, so it is a release sequence and a read of it.
        let synchronises = (releases.then(every.or(fences.then(sequenced))))
            .then(reads_from.closure())
            .then(every.or(sequenced.then(fences)).then(acquires));
        let happens = sequenced.or(synchronises).closure();

        let seq_cst = only(&|event| self.order(event) == Order::SeqCst);
        let strongly =
            sequenced.or(seq_cst.then(synchronises).then(seq_cst)).or(sequenced.then(happens).then(sequenced));
        let is_load = |event: usize| variable(op(event)).is_some() && places[event].is_none();
        let to_load = Relation::of(count, |a, b| is_load(b) && same(a, b) && happens.has(a, b));
        let to_others = coherence.then(only(&|event| !is_load(event)).or(happens.then(fences)));
        let by_coherence = every.or(fences.then(happens)).then(to_load.or(to_others));
        let total = seq_cst.then(strongly.closure().or(by_coherence)).then(seq_cst);
        let acyclic = [sequenced.or(reads_from).closure(), happens.then(coherence), total.closure()];
        acyclic.iter().all(Relation::is_irreflexive).then_some(happens)
    }
}
