//! The table of plain steps: what each snapshot does with each input. The child runs each entry once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::trial::{PATTERN, differences, is_overwritten, with_values};
use super::world::{RegionId, WorldId, Worlds, joined};
use super::{FaultId, Input, Interrupt, Key, Level, key_for};
use crate::real::fault::{Fault, Kind};
use crate::real::process::layout::{Area, stack_top};
use crate::real::process::{Failure, Heap, Image, Job, Process, Run, Segment, Span, Stop};
use crate::search::Budget;
use crate::sync::call::Call;
use crate::util::intern::Interner;

/// Numbers the snapshots. The first are those of the threads between rounds, in order.
pub(in crate::real) type SnapshotId = u32;

/// Numbers the operations from 1.
pub(in crate::real) type OperationId = u32;

/// The operation of a thread that is between rounds.
pub(in crate::real) const REST: OperationId = 0;

/// A place in the user's source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::real) struct Site {
    pub(in crate::real) file: String,
    pub(in crate::real) line: u32,
    pub(in crate::real) column: u32,
}

/// A call, and where it is made.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::real) struct Operation {
    pub(in crate::real) call: Call,
    pub(in crate::real) site: Site,
}

/// What is known of a snapshot besides its bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Snapshot {
    pub(super) thread: usize,
    /// The call that it is suspended in.
    pub(super) operation: OperationId,
    pub(super) stack_pointer: u64,
}

/// A step that does not fail.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) target: SnapshotId,
    pub(super) regions: Vec<(usize, RegionId)>,
    /// The bytes that it changed, and the atomics in use that it overwrote or moved.
    pub(super) written: Vec<Span>,
    pub(super) freed: Vec<Span>,
    pub(super) touched: Vec<Span>,
}

/// The position of a step in [`Steps::steps`], or why there is none.
pub(super) type Outcome = Result<usize, FaultId>;

/// The snapshots, their steps, and the child that runs them.
pub(in crate::real) struct Steps<'a> {
    /// The child, or why it is gone.
    process: Result<Process, String>,
    pub(in crate::real) budget: &'a Budget,
    pub(in crate::real) threads: usize,
    /// The heap that the set-up left.
    first_heap: Heap,
    pub(in crate::real) worlds: Worlds,
    /// Each snapshot's stack, less its shared bytes, followed by its thread and operation.
    stacks: Interner<u8>,
    pub(super) snapshots: Vec<Snapshot>,
    operations: IndexSet<Operation, FxBuildHasher>,
    pub(in crate::real) faults: IndexSet<Fault, FxBuildHasher>,
    /// Each list is a world, and the newest value of each atomic that is in use in it.
    pub(in crate::real) values: Interner<u64>,
    /// An entry of `None` says that the step depends on more than the input's level.
    table: FxHashMap<Key, Option<Outcome>>,
    pub(super) steps: Vec<Step>,
    /// Whether the inputs may be ones that no run gives, so that what a step touches must not be learnt from.
    pub(super) is_speculating: bool,
    /// Spans that have turned out to be shared, and are not yet cut out of the snapshots.
    pub(super) newly_shared: Vec<Span>,
}

impl<'a> Steps<'a> {
    pub(in crate::real) fn new(process: Process, first_heap: Heap, threads: usize, budget: &'a Budget) -> Self {
        let worlds = Worlds::new(threads, Vec::new(), first_heap.clone(), Vec::new());
        let (stacks, snapshots, operations, faults, values, table, steps, newly_shared) = Default::default();
        let (process, is_speculating) = (Ok(process), false);
        #[rustfmt::skip]
        let mut this = Self {
            process, budget, threads, first_heap, worlds, stacks, snapshots, operations, faults, values, table, steps,
            is_speculating, newly_shared,
        };
        this.forget();
        this
    }

    fn forget(&mut self) {
        (self.stacks, self.snapshots, self.values, self.table, self.steps) = Default::default();
        for thread in 0..self.threads {
            self.snapshot(thread, Vec::new(), REST);
        }
    }

    /// Cuts the newly shared spans out of all snapshots, which means to forget those. Returns whether there were any.
    pub(super) fn share(&mut self) -> Result<bool, Interrupt> {
        if self.newly_shared.is_empty() {
            return Ok(false);
        }
        let shared = joined([&self.worlds.shared[..], &std::mem::take(&mut self.newly_shared)].concat());
        let outside: Vec<_> = shared.iter().copied().filter(|span| Area::of(span.start) == Area::Outside).collect();
        // If the child is gone, no step will use these bytes.
        let bytes = self.peek(&outside)?.unwrap_or_else(|_| vec![0; outside.iter().map(|span| span.len()).sum()]);
        self.worlds = Worlds::new(self.threads, shared, self.first_heap.clone(), bytes);
        self.forget();
        Ok(true)
    }

    /// What some memory from before the check holds.
    pub(super) fn peek(&mut self, spans: &[Span]) -> Result<Result<Vec<u8>, Fault>, Interrupt> {
        let segments = spans.iter().map(|span| Segment { start: span.start, bytes: vec![0; span.len()] }).collect();
        let run = self.run(Job::Peek, &[Image { segments, ..Image::default() }])?.remove(0);
        let bytes = run.image.segments.into_iter().flat_map(|segment| segment.bytes);
        Ok(Fault::of(&run.stop).map_or_else(|| Ok(bytes.collect()), Err))
    }

    pub(in crate::real) fn operation(&self, operation: OperationId) -> &Operation {
        &self.operations[operation as usize - 1]
    }

    pub(in crate::real) fn operations(&self) -> impl Iterator<Item = &Operation> {
        self.operations.iter()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let tables = 64 * self.table.capacity() + 400 * self.steps.len() + 200 * self.operations.len();
        self.stacks.heap_bytes() + self.values.heap_bytes() + self.worlds.bytes + tables
    }

    fn snapshot(&mut self, thread: usize, mut stack: Vec<u8>, operation: OperationId) -> SnapshotId {
        let stack_pointer = stack_top(thread) - stack.len() as u64;
        stack.extend_from_slice(&((thread as u64) << 32 | u64::from(operation)).to_ne_bytes());
        let number = self.stacks.intern(&stack);
        if number as usize == self.snapshots.len() {
            self.snapshots.push(Snapshot { thread, operation, stack_pointer });
        }
        number
    }

    /// The memory of a snapshot in a world.
    pub(super) fn image(&self, snapshot: SnapshotId, world: WorldId) -> Image {
        let stack = self.stacks.get(snapshot);
        self.worlds.image(world, self.snapshots[snapshot as usize].thread, &stack[..stack.len() - 8])
    }

    /// The part of a key that stands for one thread's input.
    #[inline]
    pub(in crate::real) fn key(&self, thread: usize, input: &Input) -> Key {
        let scope = match input.level {
            Level::Own => self.worlds.own(input.world, thread),
            Level::World => input.world,
            Level::Values => input.values,
        };
        let high = (input.level as u64) << 32 | (scope as u64) << 1 | input.reply.succeeded as u64;
        (high as Key) << 64 | input.reply.value as Key
    }

    /// The step of each of some snapshots of one thread; `None` for one that depends on more than the input's level.
    pub(super) fn outcomes(
        &mut self,
        sources: &[SnapshotId],
        input: &Input,
    ) -> Result<Vec<Option<Outcome>>, Interrupt> {
        let (thread, mut outcomes) = (self.snapshots[sources[0] as usize].thread, vec![None; sources.len()]);
        for level in Level::ALL.into_iter().filter(|&level| level <= input.level) {
            let input = Input { level, ..*input };
            let key = self.key(thread, &input);
            let open: Vec<_> = (0..sources.len()).filter(|&position| outcomes[position].is_none()).collect();
            let unknown = open.iter().map(|&position| sources[position]);
            let unknown: Vec<_> = unknown.filter(|&source| !self.table.contains_key(&key_for(source, key))).collect();
            match level {
                Level::Values => unknown.iter().try_for_each(|&source| self.try_with_values(source, &input))?,
                _ => unknown.chunks(64).try_for_each(|sources| self.try_with_patterns(sources, &input))?,
            }
            open.into_iter().for_each(|position| outcomes[position] = self.table[&key_for(sources[position], key)]);
        }
        Ok(outcomes)
    }

    fn try_with_patterns(&mut self, sources: &[SnapshotId], input: &Input) -> Result<(), Interrupt> {
        let atomics: Vec<_> = self.worlds.in_use(input.world).collect();
        let images: Vec<_> = sources.iter().map(|&source| self.image(source, input.world)).collect();
        let patterned = |image, pattern| with_values(image, atomics.iter().map(|&atomic| (atomic, pattern)));
        let pairs: Vec<_> =
            images.iter().flat_map(|image| [PATTERN, !PATTERN].map(|value| patterned(image, value))).collect();
        let mut runs = self.run(Job::Step(input.reply), &pairs)?.into_iter();
        for (&source, mut image) in sources.iter().zip(images) {
            let [mut first, mut second] = [(); 2].map(|()| runs.next().expect("each image has a run"));
            let is_own = [&first, &second].iter().all(|run| run.image.heap.is_none() && run.touched.is_empty());
            let outcome = match Fault::of(&first.stop).or_else(|| Fault::of(&second.stop)) {
                Some(fault) if fault.kind == Kind::Limit => Some(Err(self.fault(fault))),
                // The patterns may be to blame.
                Some(_) if !atomics.is_empty() => None,
                Some(fault) if first.stop == second.stop => Some(Err(self.fault(fault))),
                _ => {
                    let is_released =
                        |atomic: &Span| is_overwritten([&mut first, &mut second], &mut image, *atomic, PATTERN);
                    let released: Vec<_> = atomics.iter().copied().filter(is_released).collect();
                    match first == second {
                        true => Some(Ok(self.record(input.world, &image, first, released))),
                        false => atomics.is_empty().then(|| Err(self.fault(Fault::nondeterministic()))),
                    }
                }
            };
            let key = |level| key_for(source, self.key(image.thread, &Input { level, ..*input }));
            let (own, whole) = (key(Level::Own), key(Level::World));
            self.table.entry(own).or_insert(outcome.filter(|_| is_own));
            if !is_own || outcome.is_none() || input.level == Level::World {
                self.table.entry(whole).or_insert(outcome);
            }
        }
        Ok(())
    }

    fn try_with_values(&mut self, source: SnapshotId, input: &Input) -> Result<(), Interrupt> {
        let values: Vec<_> = self.worlds.in_use(input.world).zip(self.values.get(input.values)[1..].to_vec()).collect();
        let mut image = self.image(source, input.world);
        let exact = with_values(&image, values.iter().copied());
        let mut images = vec![exact.clone(), exact.clone()];
        images.extend(values.iter().map(|&(atomic, value)| with_values(&exact, [(atomic, !value)].into_iter())));
        let mut runs = self.run(Job::Step(input.reply), &images)?.into_iter();
        let [exact, again] = [(); 2].map(|()| runs.next().expect("each image has a run"));
        let outcome = match Fault::of(&exact.stop) {
            Some(fault) if exact.stop == again.stop => Err(fault),
            None if exact == again => {
                let (mut run, mut released, mut is_any_read) = (exact.clone(), Vec::new(), false);
                for (&(atomic, value), inverted) in values.iter().zip(runs) {
                    let [mut first, mut second] = [exact.clone(), inverted.clone()];
                    let is_written = is_overwritten([&mut first, &mut second], &mut image, atomic, value);
                    is_any_read |= first != second;
                    if is_written || first != second {
                        released.push(atomic);
                    } else {
                        is_overwritten([&mut run, &mut { inverted }], &mut image, atomic, value);
                    }
                }
                // Unless the step reads an atomic, nothing explains why its runs with the patterns differed.
                if is_any_read {
                    Ok(self.record(input.world, &image, run, released))
                } else {
                    Err(Fault::nondeterministic())
                }
            }
            _ => Err(Fault::nondeterministic()),
        };
        let outcome = outcome.map_err(|fault| self.fault(fault));
        self.table.insert(key_for(source, self.key(image.thread, input)), Some(outcome));
        Ok(())
    }

    fn record(&mut self, world: WorldId, before: &Image, run: Run, released: Vec<Span>) -> usize {
        let Run { stop, mut image, freed, touched } = run;
        let written = [differences(before, &image), released.clone()].concat();
        let regions = self.worlds.split(world, &mut image, &released);
        let operation = match stop {
            Stop::Call(call, file, line, column) => {
                self.operations.insert_full(Operation { call, site: Site { file, line, column } }).0 as OperationId + 1
            }
            _ => REST,
        };
        let target = self.snapshot(image.thread, image.stack, operation);
        self.steps.push(Step { target, regions, written, freed, touched });
        self.steps.len() - 1
    }

    /// Has the child do a job on each image. If the child is gone, each run says why.
    fn run(&mut self, job: Job, images: &[Image]) -> Result<Vec<Run>, Interrupt> {
        self.budget.tick().map_err(Interrupt::Stopped)?;
        let answer = match &mut self.process {
            Ok(process) => process.run(job, images, self.budget),
            Err(reason) => Err(Failure::Broken(reason.clone())),
        };
        let mut runs = match answer {
            Ok(runs) => runs,
            Err(Failure::Stopped(reason)) => {
                self.process = Err(reason.to_string());
                return Err(Interrupt::Stopped(reason));
            }
            Err(Failure::Broken(reason)) => {
                self.process = Err(reason.clone());
                let (stop, image) = (Stop::Unable(reason), Image::default());
                vec![Run { stop, image, freed: Vec::new(), touched: Vec::new() }; images.len()]
            }
        };
        let mut unshared = Vec::new();
        for run in &mut runs {
            for &span in &run.touched {
                if !matches!(Area::of(span.start), Area::Stack(thread) if thread < self.threads) {
                    run.stop = Stop::WildPointer(span.start);
                } else if !self.worlds.shared.iter().any(|shared| shared.covers(span)) {
                    unshared.push(span);
                }
            }
        }
        if unshared.is_empty() {
            return Ok(runs);
        } else if self.is_speculating {
            return Err(Interrupt::Mismatch);
        }
        self.newly_shared.append(&mut unshared);
        Err(Interrupt::Restart)
    }
}
