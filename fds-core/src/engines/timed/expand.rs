//! Works out the edges of a node of the zone graph, once.

use super::accelerate::accelerated;
use super::cache::{Entry, SuccessorCache};
use super::clocks::{Clock, ClockUpdate, Constraint, MANY_CLOCKS, some_point};
use super::graph::{Purpose, VIOLATION, Zones};
use super::monitor::MonitorStep;
use super::precision::Inclusion;
use super::store::{NONE, Origin, Replace, Store};
use super::witness::PathEnd;
use super::zone::Zone;
use crate::check::semantics::Semantics;
use crate::program::instance::MoveId;
use crate::search::space::{Batch, Ending, Event, Space};

/// A copy of a node.
pub(super) struct NodeCopy {
    node: u32,
    pub(super) state: Vec<u64>,
    pub(super) active: Vec<Clock>,
    pub(super) zone: Zone,
}

impl NodeCopy {
    pub(super) fn new(store: &Store, node: u32) -> Self {
        Self {
            node,
            state: store.state(node).to_vec(),
            active: store.active(store.node(node).discrete).to_vec(),
            zone: store.zone(node),
        }
    }
}

impl Zones<'_> {
    /// The node of the system's initial state at this position.
    pub(super) fn initial_node(&self, cache: &mut SuccessorCache, position: usize, system: &[u64]) -> u32 {
        if position == cache.initial.len() {
            let mut state: Vec<_> =
                system.iter().copied().chain(self.config.monitor.map(|m| m.start(system))).collect();
            let discrete = self.discrete(cache, &mut state, &mut Batch::default());
            let active = cache.store.active(discrete);
            let zone =
                self.bounds.in_time(Zone::origin(active.len()).delayed(), active).expect("no upper bound is negative");
            let zone = self.bounds.extrapolated(zone, active);
            let known = cache.store.covering(discrete, &zone);
            let node = known.unwrap_or_else(|| self.node_for(cache, discrete, &zone, Origin::INITIAL));
            cache.initial.push(node);
        }
        cache.initial[position]
    }

    /// Adds the edges of a node to the cache, unless they are there. The batches are scratch space.
    pub(super) fn expand_node(&self, cache: &mut SuccessorCache, node: u32, [steps, spare]: &mut [Batch; 2]) {
        if cache.store.node(node).row != NONE {
            return;
        }
        cache.store.nodes[node as usize].row = cache.row_ends.len() as u32;
        let source = NodeCopy::new(&cache.store, node);
        steps.clear();
        self.system.expand(self.split(&source.state).0, steps);
        let mut events = self.target_flags(cache, &source);
        let mut is_violated = self.overdue(&source).is_some();
        for (_, label, after) in steps.edges(self.system.words()) {
            // The search checks the time too, and then discards this row's batch.
            if source.active.len() >= MANY_CLOCKS && self.bounds.budget.tick().is_err() {
                break;
            }
            let id = MoveId(label.0 as usize);
            if !self.is_ready(&source, id) {
                self.note_too_early(cache, id);
                continue;
            }
            let monitor_step = self.monitor_step(&source.state, id, after);
            is_violated |= self.violating_constraints(&source, id, &monitor_step).is_some();
            if let Some(target) = self.successor(cache, &source, id, after, &monitor_step, spare) {
                let offer = if self.config.offers { self.offer(cache, self.offered(&source, steps, id)) } else { 0 };
                cache.entries.push(Entry { label, target, offer });
            }
        }
        for &(_, event) in &steps.events {
            match event {
                Event::Fault(label) if !self.is_ready(&source, MoveId(label.0 as usize)) => {
                    self.note_too_early(cache, MoveId(label.0 as usize));
                }
                _ => events.push(event),
            }
        }
        events.extend(is_violated.then_some(Event::Flag(VIOLATION)));
        if !events.is_empty() {
            cache.events.insert(node, events);
        }
        cache.row_ends.push(cache.entries.len());
    }

    fn is_ready(&self, source: &NodeCopy, id: MoveId) -> bool {
        self.bounds.are_ready(&source.zone, &source.active, self.attempt.tasks.of(id))
    }

    fn note_too_early(&self, cache: &mut SuccessorCache, id: MoveId) {
        if self.config.purpose != Purpose::States {
            cache.entries.push(Entry { label: id.into(), target: NONE, offer: 0 });
        }
    }

    /// The [`Entry::offer`] of these moves.
    fn offer(&self, cache: &mut SuccessorCache, moves: Vec<MoveId>) -> u32 {
        let labels: Vec<_> = moves.iter().map(|id| (self.instance().moves.len() + id.0) as u32).collect();
        if labels.is_empty() { 0 } else { cache.offers.intern(&labels) + 1 }
    }

    /// The flags of the target predicates that this node is the first to satisfy.
    fn target_flags(&self, cache: &mut SuccessorCache, source: &NodeCopy) -> Vec<Event> {
        let mut flags = Vec::new();
        for (flag, target) in (0..).zip(&self.config.targets) {
            let is_here = || {
                some_point(&source.zone, &source.active, |point| target(self.split(&source.state).0, point)).is_some()
            };
            if !cache.flags_raised.contains(&flag) && is_here() {
                cache.flags_raised.push(flag);
                flags.push(Event::Flag(flag));
            }
        }
        flags
    }

    /// What the monitor does on a step from a discrete state.
    pub(super) fn monitor_step(&self, state: &[u64], id: MoveId, after: &[u64]) -> MonitorStep {
        let (before, own) = self.split(state);
        let unobserved = || MonitorStep { next: Some(0), ..MonitorStep::default() };
        self.config.monitor.map_or_else(unobserved, |monitor| monitor.follow(own, before, id, after))
    }

    /// The node that a move leads to, which is made if no known one covers it.
    fn successor(
        &self,
        cache: &mut SuccessorCache,
        source: &NodeCopy,
        id: MoveId,
        after: &[u64],
        monitor_step: &MonitorStep,
        spare: &mut Batch,
    ) -> Option<u32> {
        let own = monitor_step.next?;
        let mut state: Vec<_> = after.iter().copied().chain(self.config.monitor.map(|_| own)).collect();
        let discrete = self.discrete(cache, &mut state, spare);
        let (tasks, active, renaming) =
            (self.attempt.tasks.of(id), cache.store.active(discrete), &cache.scratch.renaming);
        let mut carried = vec![Clock::ZERO; active.len()];
        for &clock in
            source.active.iter().filter(|clock| !tasks.contains(clock) && !monitor_step.restarts.contains(clock))
        {
            let renamed = self.config.symmetry.map_or(clock, |symmetry| symmetry.renamed(clock, renaming));
            if let Ok(position) = active.binary_search(&renamed) {
                carried[position] = clock;
            }
        }
        let zone =
            self.bounds.after(source.zone.clone(), &source.active, ClockUpdate { tasks, active, carried: &carried })?;
        let zone = self.bounds.extrapolated(zone, active);
        if let Some(node) = cache.store.covering(discrete, &zone) {
            return Some(node);
        }
        let origin = Origin {
            parent: source.node,
            taken: id.0 as u32,
            carried: cache.store.clock_lists.intern(&carried),
            renaming: cache.store.renamings.intern(renaming),
            depth: cache.store.node(source.node).origin.depth + 1,
        };
        Some(self.node_for(cache, discrete, &zone, origin))
    }

    /// Canonicalises a discrete state and returns its number. The renaming is left in the cache.
    fn discrete(&self, cache: &mut SuccessorCache, state: &mut [u64], spare: &mut Batch) -> u32 {
        if let Some(symmetry) = self.config.symmetry {
            symmetry.group.canonicalise(state, &mut cache.scratch);
        }
        cache.store.discrete(state, || {
            self.running(state, spare).into_iter().filter(|&clock| self.bounds.tracks(clock)).collect()
        })
    }

    /// Stores a zone that no node covers.
    fn node_for(&self, cache: &mut SuccessorCache, discrete: u32, zone: &Zone, origin: Origin) -> u32 {
        let inclusion = self.attempt.precision.inclusion;
        if inclusion == Inclusion::Off && self.config.purpose != Purpose::States {
            return cache.store.exactly(discrete, zone, origin);
        }
        let may_jump = inclusion == Inclusion::Accelerated && self.may_accelerate && cache.store.is_visited(discrete);
        let larger = may_jump
            .then(|| accelerated(&cache.store, &self.bounds, self.attempt.tasks, discrete, zone, origin))
            .flatten();
        cache.accelerated |= larger.is_some();
        let replace = match self.config.purpose {
            Purpose::States if self.attempt.job.options.reduce => Replace::Always,
            Purpose::States => Replace::AtSameDepth,
            Purpose::FairRuns | Purpose::DivergentRuns => Replace::Never,
        };
        cache.store.add(discrete, larger.as_ref().unwrap_or(zone), origin, replace)
    }

    /// A constraint of the monitor that waiting in a node makes true.
    fn overdue(&self, source: &NodeCopy) -> Option<Constraint> {
        let mut constraints = self.config.monitor?.overdue(self.split(&source.state).1).into_iter();
        constraints.find(|constraint| {
            let (i, j, bound) = constraint.within(&source.active);
            source.zone.allows(i, j, bound)
        })
    }

    /// The constraints under which a step from a node violates the monitor, if it can.
    fn violating_constraints(
        &self,
        source: &NodeCopy,
        id: MoveId,
        monitor_step: &MonitorStep,
    ) -> Option<Vec<Constraint>> {
        if monitor_step.next.is_none() {
            return Some(Vec::new());
        }
        let is_possible = |constraint: &&Constraint| {
            let (i, j, bound) = constraint.within(&source.active);
            let narrowed = source.zone.clone().constrained(i, j, bound);
            narrowed.is_some_and(|zone| self.bounds.are_ready(&zone, &source.active, self.attempt.tasks.of(id)))
        };
        monitor_step.forbidden.iter().find(is_possible).map(|&constraint| vec![constraint])
    }

    /// How a path to a node can end in a violation of the monitor, if it can.
    pub(super) fn violation(&self, node: u32) -> Option<PathEnd> {
        let source = NodeCopy::new(&self.cache().store, node);
        if let Some(constraint) = self.overdue(&source) {
            return Some(PathEnd { demands: vec![constraint], ..PathEnd::of(Ending::State) });
        }
        let mut steps = Batch::default();
        self.system.expand(self.split(&source.state).0, &mut steps);
        let edges = steps.edges(self.system.words()).map(|(_, label, after)| (MoveId(label.0 as usize), after));
        edges.filter(|&(id, _)| self.is_ready(&source, id)).find_map(|(id, after)| {
            let demands = self.violating_constraints(&source, id, &self.monitor_step(&source.state, id, after))?;
            Some(PathEnd { ending: Ending::State, demands, last: Some((id, after.to_vec())) })
        })
    }
}
