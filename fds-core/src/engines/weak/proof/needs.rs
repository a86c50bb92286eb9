//! Builds the abstraction for an instance: its bits, and which of them each actor may still need at each location.
//!
//! This is a liveness analysis that runs through the newest writes as well, since what a release publishes is needed
//! where somebody acquires it. Leaving out a bit only makes the abstraction coarser, so no verdict rests on it.

use std::collections::BTreeSet;

use super::super::flow::{Edge, Updates};
use super::super::reductions::Reductions;
use super::super::setup::{Setup, Way};
use super::precision::Precision;
use crate::memory::abstraction::{Atomic, Knowledge, Layout, Summary};
use crate::memory::{Abstract, AtomicId, Strength};
use crate::program::analysis::accesses::Kind;
use crate::program::instance::{ActorId, MoveId};
use crate::program::ir::{StepKind, Value, VarId};

/// The most values of one variable that are listed. A stale read may return any of them.
const MAX_VALUES: usize = 64;

/// The most atomics for which it is worked out what a thread will acquire from them again.
const MAX_REGAINING: usize = 4;

/// The abstraction, with the summary of each actor at each location. `None` if the instance does not fit it.
pub(super) fn abstraction(
    setup: &Setup<'_>,
    reductions: &Reductions,
    precision: &Precision,
) -> Option<(Abstract, Vec<Vec<Summary>>)> {
    let layout = layout(setup, reductions, precision)?;
    let mut analysis = Analysis::new(setup, precision, layout);
    let solve_all = |analysis: &mut Analysis<'_>| {
        setup.instance.actor_ids().map(|actor| analysis.solve(actor, None)).collect::<Vec<_>>()
    };
    let mut summaries = loop {
        let before = analysis.shared_needs();
        let summaries = solve_all(&mut analysis);
        if analysis.shared_needs() == before {
            break summaries;
        }
    };
    let regaining = (0..setup.atomics.len()).filter(|&x| !analysis.is_stored[x] && analysis.needed[x] != 0);
    for x in regaining.collect::<Vec<_>>().into_iter().filter(|&x| is_scalar(setup, x)).take(MAX_REGAINING) {
        for (actor, summaries) in setup.instance.actor_ids().zip(&mut summaries) {
            for (summary, until) in summaries.iter_mut().zip(analysis.solve(actor, Some(x))) {
                let later = summary.current & !until.current;
                summary.regained.extend((later != 0).then_some((x, later)));
            }
        }
    }
    summaries.iter_mut().flatten().for_each(|summary| summary.wanted.resize(setup.atomics.len(), 0));
    Some((Abstract::new(analysis.layout), summaries))
}

fn is_scalar(setup: &Setup<'_>, x: AtomicId) -> bool {
    let cell = &setup.instance.layout.cells[setup.atomics[x].0];
    cell.indices.is_empty() && cell.owner.is_none()
}

/// The values that a set has of a variable.
fn values(set: &BTreeSet<(VarId, Value)>, var: Option<VarId>) -> impl Iterator<Item = Value> {
    var.into_iter().flat_map(|var| set.range((var, Value::MIN)..=(var, Value::MAX))).map(|&(_, value)| value)
}

fn layout(setup: &Setup<'_>, reductions: &Reductions, precision: &Precision) -> Option<Layout> {
    let tracked: BTreeSet<_> = precision.tracked.values().flatten().copied().collect();
    let fences = setup.instance.move_ids().any(|id| setup.fences(id).next().is_some());
    let mut layout = Layout {
        threads: setup.instance.actors.len(),
        marks: setup.marks,
        bits: setup.marks,
        fences,
        ..Layout::default()
    };
    for (x, cell) in setup.atomics.iter().enumerate() {
        let mut next_bit = || Knowledge::checked_shl(1, layout.bits as u32).inspect(|_| layout.bits += 1);
        let (var, settled) = (setup.variable(x), next_bit()?);
        let (overwritten, with_room) =
            (values(&precision.overwritten, var).collect(), values(&precision.with_room, var).collect());
        let mut atomic = Atomic { overwritten, with_room, settled, bits: settled, ..Atomic::default() };
        if let Some(counter) = reductions.counter_of[cell.0].map(|counter| &reductions.counters[counter]) {
            counter.long_gap.filter(|_| setup.instance.layout.cells[cell.0].domain.options == 0)?;
            atomic.counter = Some(layout.counters.len());
            layout.counters.push(settled);
            layout.all_counters |= settled;
        } else {
            atomic.tracked = values(&tracked, var).map(|value| Some((value, next_bit()?))).collect::<Option<_>>()?;
            layout.lasting |= settled;
            atomic.bits = atomic.tracked.iter().fold(settled, |bits, (_, bit)| bits | bit);
            let carried = precision.carrying.iter().flat_map(|site| values(&precision.tracked[site], var));
            layout.carrying.extend(carried.map(|value| atomic.bit_of(value)).collect::<BTreeSet<_>>());
        }
        layout.atomics.push(atomic);
    }
    let fits = layout.bits <= Knowledge::BITS as usize
        && layout.atomics.iter().all(|atomic| atomic.overwritten.len() <= MAX_VALUES);
    fits.then(|| Layout { lasting: layout.lasting | layout.all_marks(), ..layout })
}

/// One access of a move, as the analysis needs it.
enum Event {
    Fence {
        acquires: bool,
        releases: bool,
    },
    /// An access to data, with the marks that it needs.
    Data(Knowledge),
    /// An access to an atomic. Each way has the bits that its site tracks.
    Atomic {
        ways: Vec<(Way, Knowledge)>,
        is_certain: bool,
        is_update: bool,
        carries: bool,
    },
    /// A wake, with the bits of the futexes that it may be on.
    Wake(Knowledge),
    /// The start or the end of a step that several processes take together.
    Meeting,
    /// A `noncritical` statement.
    Rest,
}

struct Analysis<'a> {
    setup: &'a Setup<'a>,
    layout: Layout,
    /// Whether a plain store may write each atomic.
    is_stored: Vec<bool>,
    /// For each atomic, what some reader may need of a write to it.
    needed: Vec<Knowledge>,
    /// For each actor, the knowledge that it keeps for longer than from one acquire to the next.
    kept: Vec<Knowledge>,
    /// The events of each move of each actor, the last first.
    events: rustc_hash::FxHashMap<(ActorId, MoveId), Vec<Event>>,
}

impl<'a> Analysis<'a> {
    fn new(setup: &'a Setup<'a>, precision: &Precision, layout: Layout) -> Self {
        let mut is_stored = vec![false; setup.atomics.len()];
        setup.all_ways().for_each(|(_, way)| is_stored[way.atomic] |= !way.reads);
        let pairs = setup
            .instance
            .move_ids()
            .flat_map(|id| setup.instance.moves[id.0].parts.iter().map(move |part| (part.actor, id)));
        let events = pairs.map(|(actor, id)| ((actor, id), events(setup, precision, &layout, actor, id))).collect();
        let kept = |actor| if precision.is_transitive { Knowledge::MAX } else { first_hand(setup, &layout, actor) };
        let kept = setup.instance.actor_ids().map(kept).collect();
        Self { setup, layout, kept, needed: vec![0; is_stored.len()], is_stored, events }
    }

    /// What is needed of the newest writes and of the callers of wakes.
    fn shared_needs(&self) -> Vec<Knowledge> {
        self.needed.iter().copied().chain([self.layout.needed_by_waits]).collect()
    }

    /// The needs of an actor at each location. With `until`, only those before it next acquires that atomic's newest write.
    fn solve(&mut self, actor: ActorId, until: Option<AtomicId>) -> Vec<Summary> {
        let Self { setup, layout, is_stored, needed, kept, events } = self;
        setup.flow(actor).solve(&setup.moves[actor.0], Summary::default(), |edge, id, after, before| {
            let mut transfer = Transfer { layout, is_stored, needed, kept: kept[actor.0], until, edge };
            let needs = events[&(actor, id)].iter().fold(after.clone(), |needs, event| transfer.before(event, needs));
            add(before, &needs);
        })
    }
}

/// The marks, and the knowledge of the atomics that an actor accesses by name or by a fixed index. Of other threads' nodes
/// a queue lock needs to know only what the latest acquire has told it, and forgetting the rest saves most of its states.
fn first_hand(setup: &Setup<'_>, layout: &Layout, actor: ActorId) -> Knowledge {
    let touches = setup.moves[actor.0].iter().flatten().flat_map(|&id| setup.touches(id));
    let atomics = touches.filter(|touch| touch.cells.len() == 1).filter_map(|touch| setup.atomic(touch.cells[0]));
    atomics.fold(layout.all_marks(), |bits, x| bits | layout.atomics[x].bits)
}

fn events(setup: &Setup<'_>, precision: &Precision, layout: &Layout, actor: ActorId, id: MoveId) -> Vec<Event> {
    let site = setup.site(id);
    let tracked = |way: Way| {
        let atomic = &layout.atomics[way.atomic];
        let values = precision.tracked.get(&site).into_iter().flat_map(|set| values(set, setup.variable(way.atomic)));
        (
            way,
            values.fold(0, |bits, value| {
                bits | if atomic.counter.is_some() { atomic.settled } else { atomic.bit_of(value) }
            }),
        )
    };
    let mut events = Vec::from_iter(setup.is_shared_action(id).then_some(Event::Meeting));
    let is_rest = setup.instance.step_of(&setup.instance.moves[id.0].parts[0]).kind == StepKind::Noncritical;
    events.extend(is_rest.then_some(Event::Rest));
    for touch in setup.touches(id) {
        let (ways, is_update) = (setup.ways(id, touch), matches!(touch.kind, Kind::Update { .. }));
        events.push(match touch.kind {
            Kind::Fence(order) => {
                Event::Fence { acquires: setup.order(order).acquires(), releases: setup.order(order).releases() }
            }
            _ if ways.is_empty() => {
                Event::Data(setup.marks_needed(actor, touch).into_iter().fold(0, |marks, mark| marks | 1 << mark))
            }
            _ => {
                let ways = ways.into_iter().map(tracked).collect();
                Event::Atomic {
                    ways,
                    is_certain: touch.certain,
                    is_update,
                    carries: precision.carrying.contains(&site),
                }
            }
        });
    }
    events.push(Event::Wake(setup.wakes(id).into_iter().fold(0, |bits, x| bits | layout.atomics[x].bits)));
    events.reverse();
    events
}

/// Carries needs backwards over the events on one edge.
struct Transfer<'a> {
    layout: &'a mut Layout,
    is_stored: &'a [bool],
    needed: &'a mut [Knowledge],
    /// The knowledge that the actor keeps past an acquire or a rest, and that it releases.
    kept: Knowledge,
    until: Option<AtomicId>,
    edge: &'a Edge,
}

impl Transfer<'_> {
    fn before(&mut self, event: &Event, mut needs: Summary) -> Summary {
        match *event {
            Event::Fence { acquires, releases } => {
                needs.current |= if releases { std::mem::take(&mut needs.released) } else { 0 };
                needs.acquirable |= if acquires { needs.current } else { 0 };
            }
            Event::Data(marks) => needs.current |= marks,
            Event::Wake(bits) => needs.current |= bits & self.layout.needed_by_waits,
            Event::Rest => needs.current &= self.kept,
            Event::Meeting => needs.current = Knowledge::MAX,
            Event::Atomic { ref ways, is_certain, is_update, carries } => {
                let updates = if is_update { self.edge.updates } else { Updates::Maybe };
                let mut before = if is_certain || updates == Updates::Yes { Summary::default() } else { needs.clone() };
                for &(way, tracked) in ways {
                    if updates != if way.writes { Updates::No } else { Updates::Yes } {
                        add(&mut before, &self.before_way(way, tracked, carries, needs.clone()));
                    }
                }
                return before;
            }
        }
        needs
    }

    fn before_way(&mut self, way: Way, tracked: Knowledge, carries: bool, mut needs: Summary) -> Summary {
        let (atomic, is_target) = (&self.layout.atomics[way.atomic], self.until == Some(way.atomic));
        if !way.reads {
            needs.wanted.iter_mut().skip(way.atomic).take(1).for_each(|wanted| *wanted = 0);
        } else if !way.is_wait && self.until.is_none() {
            let wanted = if way.order.acquires() { needs.current } else { needs.acquirable } & !atomic.bits;
            needs.wanted.resize(needs.wanted.len().max(way.atomic + 1), 0);
            needs.wanted[way.atomic] |= wanted;
            self.needed[way.atomic] |= wanted;
        }
        needs.current &= if way.reads && way.order.acquires() { self.kept } else { Knowledge::MAX };
        if way.writes && !is_target {
            *(if way.order.releases() { &mut needs.current } else { &mut needs.released }) |=
                self.needed[way.atomic] & self.kept;
        }
        if is_target && way.writes && way.order.acquires() {
            needs.current = 0;
        }
        // After a write, or a read that tracks nothing, what the thread knew of the atomic is of no more use.
        if way.writes || way.is_pinned || tracked == 0 {
            let is_kept = !way.writes && !way.is_pinned && atomic.counter.is_none();
            needs.current &= !atomic.bits | if is_kept { atomic.settled } else { 0 };
            needs.carrying &= !atomic.bits;
        }
        if !way.is_pinned && (!way.writes || self.is_stored[way.atomic]) {
            needs.current |= tracked | if way.writes { atomic.settled } else { 0 };
            needs.carrying |= if carries { tracked } else { 0 };
            self.layout.needed_by_waits |= if way.is_wait { tracked } else { 0 };
        }
        needs
    }
}

fn add(needs: &mut Summary, more: &Summary) {
    needs.current |= more.current;
    needs.acquirable |= more.acquirable;
    needs.released |= more.released;
    needs.carrying |= more.carrying;
    needs.wanted.resize(needs.wanted.len().max(more.wanted.len()), 0);
    needs.wanted.iter_mut().zip(&more.wanted).for_each(|(own, more)| *own |= more);
}
