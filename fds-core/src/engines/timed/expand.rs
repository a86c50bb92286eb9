//! Works out the edges of a node of the zone graph, once.

use super::accelerate::accelerated;
use super::cache::{Entry, Memo};
use super::clocks::{Clock, Constraint, Leap, MANY_CLOCKS, some_point};
use super::graph::{BREACH, Purpose, Zones};
use super::monitor::Reaction;
use super::precision::Inclusion;
use super::store::{NONE, Origin, Replace, Store};
use super::witness::Finale;
use super::zone::Zone;
use crate::check::semantics::Semantics;
use crate::program::instance::MoveId;
use crate::search::space::{Batch, Ending, Event, Space};

/// A copy of a node.
pub(super) struct View {
    node: u32,
    pub(super) state: Vec<u64>,
    pub(super) mode: Vec<Clock>,
    pub(super) zone: Zone,
}

impl View {
    pub(super) fn new(store: &Store, node: u32) -> Self {
        Self {
            node,
            state: store.state(node).to_vec(),
            mode: store.mode(store.node(node).place).to_vec(),
            zone: store.zone(node),
        }
    }
}

impl Zones<'_> {
    /// The node of the system's initial state at this position.
    pub(super) fn initial_node(&self, memo: &mut Memo, position: usize, system: &[u64]) -> u32 {
        if position == memo.initial.len() {
            let mut state: Vec<_> = system.iter().copied().chain(self.plan.monitor.map(|m| m.start(system))).collect();
            let place = self.place(memo, &mut state, &mut Batch::default());
            let mode = memo.store.mode(place);
            let zone =
                self.rules.in_time(Zone::origin(mode.len()).delayed(), mode).expect("no upper bound is negative");
            let zone = self.rules.extrapolated(zone, mode);
            let known = memo.store.covering(place, &zone);
            let node = known.unwrap_or_else(|| self.node_for(memo, place, &zone, Origin::INITIAL));
            memo.initial.push(node);
        }
        memo.initial[position]
    }

    /// Adds the row of a node to the memo, unless it is there. The batches are room to work in.
    pub(super) fn expand_node(&self, memo: &mut Memo, node: u32, [steps, spare]: &mut [Batch; 2]) {
        if memo.store.node(node).row != NONE {
            return;
        }
        memo.store.nodes[node as usize].row = memo.row_ends.len() as u32;
        let view = View::new(&memo.store, node);
        steps.clear();
        self.system.expand(self.split(&view.state).0, steps);
        let mut events = self.sought_flags(memo, &view);
        let mut is_breached = self.overdue(&view).is_some();
        for (_, label, after) in steps.edges(self.system.words()) {
            // The search checks the time too, and then discards this row's batch.
            if view.mode.len() >= MANY_CLOCKS && self.rules.budget.tick().is_err() {
                break;
            }
            let id = MoveId(label.0 as usize);
            if !self.is_ripe(&view, id) {
                self.note_unripe(memo, id);
                continue;
            }
            let reaction = self.reaction(&view.state, id, after);
            is_breached |= self.objection(&view, id, &reaction).is_some();
            if let Some(target) = self.successor(memo, &view, id, after, &reaction, spare) {
                let offer = if self.plan.offers { self.offer(memo, self.offered(&view, steps, id)) } else { 0 };
                memo.entries.push(Entry { label, target, offer });
            }
        }
        for &(_, event) in &steps.events {
            match event {
                Event::Fault(label) if !self.is_ripe(&view, MoveId(label.0 as usize)) => {
                    self.note_unripe(memo, MoveId(label.0 as usize));
                }
                _ => events.push(event),
            }
        }
        events.extend(is_breached.then_some(Event::Flag(BREACH)));
        if !events.is_empty() {
            memo.events.insert(node, events);
        }
        memo.row_ends.push(memo.entries.len());
    }

    fn is_ripe(&self, view: &View, id: MoveId) -> bool {
        self.rules.are_ripe(&view.zone, &view.mode, self.attempt.tasks.of(id))
    }

    fn note_unripe(&self, memo: &mut Memo, id: MoveId) {
        if self.plan.purpose != Purpose::States {
            memo.entries.push(Entry { label: id.into(), target: NONE, offer: 0 });
        }
    }

    /// The [`Entry::offer`] of these moves.
    fn offer(&self, memo: &mut Memo, moves: Vec<MoveId>) -> u32 {
        let labels: Vec<_> = moves.iter().map(|id| (self.instance().moves.len() + id.0) as u32).collect();
        if labels.is_empty() { 0 } else { memo.offers.intern(&labels) + 1 }
    }

    /// The flags of the sought points that this node is the first to have.
    fn sought_flags(&self, memo: &mut Memo, view: &View) -> Vec<Event> {
        let mut flags = Vec::new();
        for (flag, sought) in (0..).zip(&self.plan.sought) {
            let is_here =
                || some_point(&view.zone, &view.mode, |point| sought(self.split(&view.state).0, point)).is_some();
            if !memo.flags_raised.contains(&flag) && is_here() {
                memo.flags_raised.push(flag);
                flags.push(Event::Flag(flag));
            }
        }
        flags
    }

    /// What the monitor does on a step from a discrete state.
    pub(super) fn reaction(&self, state: &[u64], id: MoveId, after: &[u64]) -> Reaction {
        let (before, own) = self.split(state);
        let unobserved = || Reaction { next: Some(0), ..Reaction::default() };
        self.plan.monitor.map_or_else(unobserved, |monitor| monitor.follow(own, before, id, after))
    }

    /// The node that a move leads to, which is made if no known one covers it.
    fn successor(
        &self,
        memo: &mut Memo,
        view: &View,
        id: MoveId,
        after: &[u64],
        reaction: &Reaction,
        spare: &mut Batch,
    ) -> Option<u32> {
        let own = reaction.next?;
        let mut state: Vec<_> = after.iter().copied().chain(self.plan.monitor.map(|_| own)).collect();
        let place = self.place(memo, &mut state, spare);
        let (tasks, mode, renaming) = (self.attempt.tasks.of(id), memo.store.mode(place), &memo.scratch.renaming);
        let mut carried = vec![Clock::ZERO; mode.len()];
        for &clock in view.mode.iter().filter(|clock| !tasks.contains(clock) && !reaction.restarts.contains(clock)) {
            let renamed = self.plan.symmetry.map_or(clock, |symmetry| symmetry.renamed(clock, renaming));
            if let Ok(position) = mode.binary_search(&renamed) {
                carried[position] = clock;
            }
        }
        let zone = self.rules.after(view.zone.clone(), &view.mode, Leap { tasks, mode, carried: &carried })?;
        let zone = self.rules.extrapolated(zone, mode);
        if let Some(node) = memo.store.covering(place, &zone) {
            return Some(node);
        }
        let origin = Origin {
            parent: view.node,
            taken: id.0 as u32,
            carried: memo.store.clock_lists.intern(&carried),
            renaming: memo.store.renamings.intern(renaming),
            depth: memo.store.node(view.node).origin.depth + 1,
        };
        Some(self.node_for(memo, place, &zone, origin))
    }

    /// Renames a discrete state, leaving the renaming in the memo, and numbers it.
    fn place(&self, memo: &mut Memo, state: &mut [u64], spare: &mut Batch) -> u32 {
        if let Some(symmetry) = self.plan.symmetry {
            symmetry.group.canonicalise(state, &mut memo.scratch);
        }
        memo.store
            .place(state, || self.running(state, spare).into_iter().filter(|&clock| self.rules.tracks(clock)).collect())
    }

    /// Stores a zone that no node covers.
    fn node_for(&self, memo: &mut Memo, place: u32, zone: &Zone, origin: Origin) -> u32 {
        let inclusion = self.attempt.precision.inclusion;
        if inclusion == Inclusion::Off && self.plan.purpose != Purpose::States {
            return memo.store.exactly(place, zone, origin);
        }
        let may_jump = inclusion == Inclusion::Accelerated && self.may_accelerate && memo.store.is_visited(place);
        let larger =
            may_jump.then(|| accelerated(&memo.store, &self.rules, self.attempt.tasks, place, zone, origin)).flatten();
        memo.accelerated |= larger.is_some();
        let replace = match self.plan.purpose {
            Purpose::States if self.attempt.job.options.reduce => Replace::Always,
            Purpose::States => Replace::AtSameDepth,
            Purpose::FairRuns | Purpose::DivergentRuns => Replace::Never,
        };
        memo.store.add(place, larger.as_ref().unwrap_or(zone), origin, replace)
    }

    /// A constraint of the monitor that waiting in a node makes true.
    fn overdue(&self, view: &View) -> Option<Constraint> {
        let mut constraints = self.plan.monitor?.overdue(self.split(&view.state).1).into_iter();
        constraints.find(|constraint| {
            let (i, j, bound) = constraint.within(&view.mode);
            view.zone.allows(i, j, bound)
        })
    }

    /// What makes a step that can be taken from a node a breach.
    fn objection(&self, view: &View, id: MoveId, reaction: &Reaction) -> Option<Vec<Constraint>> {
        if reaction.next.is_none() {
            return Some(Vec::new());
        }
        let is_possible = |constraint: &&Constraint| {
            let (i, j, bound) = constraint.within(&view.mode);
            let narrowed = view.zone.clone().constrained(i, j, bound);
            narrowed.is_some_and(|zone| self.rules.are_ripe(&zone, &view.mode, self.attempt.tasks.of(id)))
        };
        reaction.objections.iter().find(is_possible).map(|&constraint| vec![constraint])
    }

    /// How a path to a node ends in a breach, if it can.
    pub(super) fn breach(&self, node: u32) -> Option<Finale> {
        let view = View::new(&self.memo().store, node);
        if let Some(constraint) = self.overdue(&view) {
            return Some(Finale { demands: vec![constraint], ..Finale::of(Ending::State) });
        }
        let mut steps = Batch::default();
        self.system.expand(self.split(&view.state).0, &mut steps);
        let edges = steps.edges(self.system.words()).map(|(_, label, after)| (MoveId(label.0 as usize), after));
        edges.filter(|&(id, _)| self.is_ripe(&view, id)).find_map(|(id, after)| {
            let demands = self.objection(&view, id, &self.reaction(&view.state, id, after))?;
            Some(Finale { ending: Ending::State, demands, last: Some((id, after.to_vec())) })
        })
    }
}
