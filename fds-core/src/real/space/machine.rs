//! What one search looks up in `learn` and `atomics`, remembered so that a state has the same steps each time.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::state::{Lane, State};
use crate::real::atomics::{Atomics, Settings, Usage};
use crate::real::fault::Fault;
use crate::real::learn::{Branch, Classes, FaultId, Input, Interrupt, Key, Level, OperationId, Place};
use crate::real::learn::{PlaceId, Site, WorldId, key_for};
use crate::real::process::Span;
use crate::real::process::layout::Area;
use crate::sync::call::{Call, Method, Reply};

/// What is known of an operation without looking it up.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub(super) call: Call,
    pub(super) place: Option<PlaceId>,
    /// The number of its site.
    pub(super) site: usize,
}

/// A call that can be made: its operation, the world in which its place is in use, and a range of outcomes.
type Prepared = (Known, WorldId, Range<u32>);

/// All that one search has worked out. It gives a state the same steps each time.
pub(in crate::real) struct Machine<'c, 'a> {
    pub(in crate::real) classes: &'c mut Classes<'a>,
    pub(in crate::real) atomics: Atomics,
    pub(in crate::real) threads: usize,
    pub(super) rounds: Option<usize>,
    pub(in crate::real) records: bool,
    pub(super) operations: Vec<Option<Known>>,
    sites: IndexSet<Site, FxBuildHasher>,
    /// By set and input: a range of `branches`, or `None` if the step depends on more.
    steps: FxHashMap<Key, Option<Range<u32>>>,
    pub(super) branches: Vec<Result<Branch, FaultId>>,
    /// By world and place: the world in which the place is in use. By world and change: the changed world.
    uses: FxHashMap<u64, Result<WorldId, FaultId>>,
    pub(super) changes: FxHashMap<u64, WorldId>,
}

impl<'c, 'a> Machine<'c, 'a> {
    pub(in crate::real) fn new(classes: &'c mut Classes<'a>, usage: Usage, settings: &Settings) -> Self {
        let (atomics, threads) = (Atomics::new(&classes.sets, usage, settings), classes.sets.steps.threads);
        let (records, operations, sites, steps, branches, uses, changes) = Default::default();
        let rounds = settings.options.rounds;
        Self { classes, atomics, threads, rounds, records, operations, sites, steps, branches, uses, changes }
    }

    pub(in crate::real) fn heap_bytes(&self) -> usize {
        let tables =
            36 * self.steps.capacity() + 16 * self.branches.len() + 20 * (self.uses.len() + self.changes.len());
        self.classes.heap_bytes() + self.atomics.heap_bytes() + tables
    }

    /// Forgets where steps lead, so that they lead to the classes that have been merged since.
    pub(in crate::real) fn forget_steps(&mut self) {
        (self.steps, self.branches) = Default::default();
    }

    /// Whether a thread has done all its rounds.
    pub(in crate::real) fn is_done(&self, lane: Lane) -> bool {
        self.rounds == Some(lane.rounds())
    }

    /// The call that a thread is suspended in.
    #[inline(always)]
    pub(in crate::real) fn operation(&self, lane: Lane) -> OperationId {
        self.classes.sets.heads[lane.set() as usize].operation
    }

    pub(super) fn call_of(&self, lane: Lane) -> &Call {
        &self.classes.sets.steps.operation(self.operation(lane)).call
    }

    /// Finds a call's place, checks that it is alive, and returns the world in which it is in use and the outcomes.
    pub(super) fn prepare(&mut self, state: &State, thread: usize) -> Result<Result<Prepared, FaultId>, Interrupt> {
        let operation = self.operation(state.lane(thread));
        let known = match self.known(operation)? {
            Ok(known) => known,
            Err(fault) => return Ok(Err(self.classes.sets.steps.fault(fault))),
        };
        let mut world = state.world();
        // A wake uses only the address, and a cell of no size has no memory.
        if let (Some(place), 1..) = (known.place, known.call.size)
            && !matches!(known.call.method, Method::WakeOne | Method::WakeAll)
        {
            if self.is_dead(state, known.call.address) {
                return Ok(Err(self.classes.sets.steps.fault(Fault::dangling("the frame that held it has ended"))));
            }
            match self.using(world, place) {
                Ok(using) => world = using,
                Err(fault) => return Ok(Err(fault)),
            }
        }
        let outcomes = self.atomics.access(&self.classes.sets, state.memory(), (thread, operation, known.place))?;
        Ok(outcomes.map(|outcomes| (known, world, outcomes)).map_err(|fault| self.classes.sets.steps.fault(fault)))
    }

    #[inline(always)]
    pub(super) fn known(&mut self, operation: OperationId) -> Result<Result<Known, Fault>, Interrupt> {
        if let Some(Some(known)) = self.operations.get(operation as usize) {
            return Ok(Ok(*known));
        }
        self.look_up(operation)
    }

    fn look_up(&mut self, operation: OperationId) -> Result<Result<Known, Fault>, Interrupt> {
        let sets = &mut self.classes.sets;
        let (call, site) = (sets.steps.operation(operation).call, sets.steps.operation(operation).site.clone());
        let is_atomic = !matches!(call.method, Method::ReadCell | Method::WriteCell | Method::GetCell);
        let place = Place { span: Span::at(call.address, call.size), is_atomic };
        let place = match call.method {
            Method::Unpark if call.operand >= self.threads as u64 => {
                return Ok(Err(Fault::dangling(
                    "the `Thread` is in memory that has ended, or is from before the check",
                )));
            }
            Method::Fence | Method::Park | Method::ParkTimeout | Method::Unpark | Method::Critical | Method::Shared => {
                None
            }
            Method::WakeOne | Method::WakeAll => {
                sets.places.all.get_index_of(&place).filter(|&place| place < self.atomics.usage.places.len())
            }
            _ if self.atomics.is_frozen && !sets.places.all.contains(&place) => return Err(Interrupt::Restart),
            _ => match sets.places.find(&mut sets.steps, place)? {
                Ok(place) if place < self.atomics.usage.places.len() => Some(place),
                Ok(_) => return Err(Interrupt::Restart),
                Err(fault) => return Ok(Err(fault)),
            },
        };
        let known = Known { call, place, site: self.sites.insert_full(site).0 };
        self.operations.resize(self.operations.len().max(operation as usize + 1), None);
        self.operations[operation as usize] = Some(known);
        Ok(Ok(known))
    }

    /// Whether an address is in a frame that has ended.
    #[inline(always)]
    pub(super) fn is_dead(&self, state: &State, address: u64) -> bool {
        matches!(Area::of(address), Area::Stack(owner) if address < self.classes.sets.heads[state.lane(owner).set() as usize].floor)
    }

    fn using(&mut self, world: WorldId, place: PlaceId) -> Result<WorldId, FaultId> {
        let sets = &mut self.classes.sets;
        *self.uses.entry((world as u64) << 32 | place as u64).or_insert_with(|| {
            let (Place { span, is_atomic }, steps) = (sets.places.all[place], &mut sets.steps);
            if Area::of(span.start) == Area::Heap && !steps.worlds.blocks(world).iter().any(|block| block.covers(span))
            {
                return Err(steps.fault(Fault::dangling("the memory that held it has been freed")));
            }
            let using = if is_atomic { steps.worlds.using(world, span) } else { Some(world) };
            using.ok_or_else(|| steps.fault(Fault::limit("the same bytes are used as atomics of different sizes")))
        })
    }

    pub(super) fn branches(
        &mut self,
        state: &State,
        thread: usize,
        reply: Reply,
    ) -> Result<(Input, Range<u32>), Interrupt> {
        let (set, mut input) =
            (state.lane(thread).set(), Input { reply, world: state.world(), level: Level::Own, values: 0 });
        loop {
            let key = key_for(set, self.classes.sets.steps.key(thread, &input));
            let branches = match self.steps.get(&key) {
                Some(known) => known.clone(),
                None if self.atomics.is_frozen => return Err(Interrupt::Restart),
                None => {
                    let (entry, start) = (self.classes.step(set, &input)?, self.branches.len() as u32);
                    self.branches.extend(entry.iter().flatten());
                    self.steps.entry(key).or_insert(entry.map(|_| start..self.branches.len() as u32)).clone()
                }
            };
            match (branches, input.level) {
                (Some(branches), _) => return Ok((input, branches)),
                (None, Level::Own) => input.level = Level::World,
                (None, _) => (input.level, input.values) = (Level::Values, self.values(state)),
            }
        }
    }

    /// Numbers a state's world together with the newest values of the atomics that are in use there.
    fn values(&mut self, state: &State) -> u32 {
        let (memory, sets) = (self.atomics.unpack(state.memory()).clone(), &mut self.classes.sets);
        let place = |span| sets.places.all.get_index_of(&Place { span, is_atomic: true });
        let newest = |span| place(span).and_then(|place| self.atomics.plan.newest(&memory, place)).unwrap_or(0);
        let values = sets.steps.worlds.in_use(state.world()).map(newest);
        let values: Vec<_> = [u64::from(state.world())].into_iter().chain(values).collect();
        sets.steps.values.intern(&values)
    }
}
