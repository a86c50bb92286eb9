//! Takes one move in many states: each part's guard narrows the states, then each part's body maps them to others.

use super::Code;
use super::columns::{Columns, EdgeBuffer, HEIGHT};
use super::field::renumber;
use super::packed::Packed;
use super::plan::{CompiledMove, Kernels, Stage};
use super::run::Run;
use crate::program::instance::MoveId;
use crate::program::interp::Interpreter;
use crate::program::ir::LocationId;
use crate::search::front;
use crate::search::space::{Batch, Label};
use crate::util::simd::Simd;

/// Working memory. Only `bailed` means anything between uses: it is empty.
#[derive(Default)]
pub(super) struct Buffers {
    enabled: Vec<u32>,
    results: Results,
    columns: Option<Box<(Columns, EdgeBuffer)>>,
    pub(super) bailed: Vec<u32>,
}

#[derive(Default)]
struct Results {
    kept: Vec<u32>,
    targets: Vec<u64>,
    labels: Vec<Label>,
}

/// Takes moves from the states of one batch.
pub(super) struct MoveRunner<'a> {
    pub(super) plan: &'a Kernels<'a>,
    pub(super) words: usize,
    pub(super) states: &'a [u64],
    pub(super) buffers: &'a mut Buffers,
    pub(super) interpreter: Interpreter<'a>,
    /// Whether some edge so far is not known to show that its source is no deadlock.
    pub(super) may_idle: bool,
}

impl MoveRunner<'_> {
    /// Adds the edges and faults of a move in these states, where its first actor is at a location that it starts from.
    pub(super) fn take<S: Packed>(&mut self, id: MoveId, chosen: &[u32], out: &mut Batch) {
        let first = out.labels.len();
        match &self.plan.moves[id.0] {
            Some(compiled) => self.follow::<S>(id, compiled, chosen, out),
            None => self.buffers.bailed.extend_from_slice(chosen),
        }
        let (bailed, words) = (&mut self.buffers.bailed, self.words);
        if bailed.is_empty() {
            return;
        }
        self.may_idle = true;
        bailed.sort_unstable();
        bailed.dedup();
        withdraw(out, first, words, bailed);
        for source in bailed.drain(..).map(|source| source as usize) {
            self.interpreter.take(id, source, &self.states[source * words..][..words], out);
        }
    }

    fn follow<S: Packed>(&mut self, id: MoveId, compiled: &CompiledMove, chosen: &[u32], out: &mut Batch) {
        let (plan, first) = (self.plan, out.labels.len());
        match plan.simd {
            Some(simd) if compiled.is_vectorised && S::WORDS == 1 => {
                self.by_vectors::<1>(simd, id, &compiled.stages[0], chosen, out)
            }
            Some(simd) if compiled.is_vectorised && S::WORDS == 2 => {
                self.by_vectors::<2>(simd, id, &compiled.stages[0], chosen, out)
            }
            _ => self.by_kernels::<S>(id, compiled, chosen, out),
        }
        if compiled.writes_stamps && first < out.labels.len() {
            self.may_idle = true;
            let (mut state, mut ranks) = (S::blank(self.words), vec![0; plan.stamps.len() + 1]);
            for edge in first..out.labels.len() {
                state.load(&out.targets, edge);
                renumber(&mut state, &plan.stamps, &mut ranks);
                state.store(&mut out.targets, edge);
            }
        }
    }

    fn by_vectors<const WORDS: usize>(
        &mut self,
        simd: Simd,
        id: MoveId,
        stage: &Stage,
        chosen: &[u32],
        out: &mut Batch,
    ) {
        let (plan, states, Buffers { columns, bailed, .. }) = (self.plan, self.states, &mut *self.buffers);
        let (columns, edge_buffer) =
            &mut **columns.get_or_insert_with(|| Box::new((Columns::new(), EdgeBuffer::new())));
        self.may_idle |= !plan.ends_deadlock[id.0];
        simd.run(
            #[inline(always)]
            |simd| {
                edge_buffer.labels = [id.into(); HEIGHT];
                for chosen in chosen.chunks(HEIGHT) {
                    columns.fetch::<WORDS>(simd, states, chosen);
                    let mut call = |code, columns: &mut Columns| match code {
                        Code::Kernel(_, Some(vector)) => {
                            vector(&mut Run { columns: Some(columns), ..plan.run(&stage.context, &[], &[], bailed) });
                        }
                        _ => unreachable!("the move has vector kernels"),
                    };
                    if let Code::Always = stage.guard {
                        columns.select_all();
                    } else {
                        call(stage.guard, columns);
                        if columns.is_blocked(simd) {
                            continue;
                        }
                    }
                    match stage.body {
                        Code::Jump(to) => columns.jump::<WORDS>(stage.context.control_bits, to),
                        body => call(body, columns),
                    }
                    columns.collect::<WORDS>(simd, edge_buffer, bailed);
                    let EdgeBuffer { ref sources, ref labels, ref targets, count, idles } = *edge_buffer;
                    self.may_idle |= idles;
                    out.push_all(&sources[..count], &labels[..count], &targets[..count * WORDS], WORDS);
                }
            },
        );
    }

    fn by_kernels<S: Packed>(&mut self, id: MoveId, compiled: &CompiledMove, chosen: &[u32], out: &mut Batch) {
        let (plan, states, words) = (self.plan, self.states, self.words);
        let Buffers { enabled, results, bailed, .. } = &mut *self.buffers;
        let mut count = (compiled.stages.len() > 1).then(|| meet::<S>(plan, id, compiled, states, chosen, enabled));
        for stage in &compiled.stages {
            if let Code::Kernel(guard, _) = stage.guard {
                let chosen = count.map_or(chosen, |count| &enabled[..count]);
                let kept = front(&mut results.kept, chosen.len());
                let mut run = Run { kept, ..plan.run(&stage.context, states, chosen, bailed) };
                guard(&mut run);
                count = Some(run.count);
                std::mem::swap(enabled, &mut results.kept);
            }
        }
        let chosen = count.map_or(chosen, |count| &enabled[..count]);
        if chosen.is_empty() {
            return;
        }
        self.may_idle = true;
        let mut bodies = Bodies { plan, words, label: id.into(), results, bailed };
        match compiled.stages.as_slice() {
            [stage] => bodies.one::<S>(stage, states, chosen, out),
            stages => bodies.all::<S>(stages, states, chosen, out),
        }
    }
}

/// Lists the chosen states in which the other actors of a move are ready for it, and returns their number.
fn meet<S: Packed>(
    plan: &Kernels<'_>,
    id: MoveId,
    compiled: &CompiledMove,
    states: &[u64],
    chosen: &[u32],
    met: &mut Vec<u32>,
) -> usize {
    let (met, mut count) = (front(met, chosen.len()), chosen.len());
    met.copy_from_slice(chosen);
    let mut state = S::blank(plan.instance.layout.words());
    for (stage, part) in compiled.stages.iter().zip(&plan.instance.moves[id.0].parts).skip(1) {
        let (at, len) = (&plan.instance.step_of(part).at, std::mem::take(&mut count));
        for k in 0..len {
            state.load(states, met[k] as usize);
            met[count] = met[k];
            count += usize::from(at.contains(&LocationId(stage.context.control.code(&state, 0) as usize)));
        }
    }
    count
}

/// Runs the bodies of one move.
struct Bodies<'a> {
    plan: &'a Kernels<'a>,
    words: usize,
    label: Label,
    results: &'a mut Results,
    bailed: &'a mut Vec<u32>,
}

impl Bodies<'_> {
    fn one<S: Packed>(&mut self, stage: &Stage, states: &[u64], chosen: &[u32], out: &mut Batch) {
        let Results { kept, targets, labels } = &mut *self.results;
        let (kept, targets) = (front(kept, chosen.len()), front(targets, chosen.len() * self.words));
        let edges = Some((&mut *out, self.label));
        let mut run = Run { kept, targets, edges, ..self.plan.run(&stage.context, states, chosen, self.bailed) };
        match stage.body {
            Code::Kernel(body, _) => body(&mut run),
            Code::Jump(to) => run.apply(move |_: &mut S| to),
            Code::Always | Code::Missing => unreachable!("a compiled has code for each body"),
        }
        let count = run.count;
        let (labels, mut k) = (front(labels, count), 0);
        while k < count {
            labels[k] = self.label;
            k += 1;
        }
        out.push_all(&kept[..count], labels, &targets[..count * self.words], self.words);
    }

    /// The targets of each body are the states of the next.
    fn all<S: Packed>(&mut self, stages: &[Stage], states: &[u64], chosen: &[u32], out: &mut Batch) {
        let (mut before, mut after) = (out.inner(), out.inner());
        self.one::<S>(&stages[0], states, chosen, &mut before);
        for stage in &stages[1..] {
            let (every, known) = ((0..before.sources.len() as u32).collect::<Vec<_>>(), self.bailed.len());
            if every.is_empty() {
                return;
            }
            after.clear();
            self.one::<S>(stage, &before.targets, &every, &mut after);
            for source in after.sources.iter_mut().chain(&mut self.bailed[known..]) {
                *source = before.sources[*source as usize];
            }
            std::mem::swap(&mut before, &mut after);
        }
        before.edges(self.words).for_each(|(source, label, target)| out.push(source, label, target));
    }
}

/// Removes those edges from position `first` on that leave one of these sorted sources.
fn withdraw(out: &mut Batch, first: usize, words: usize, sources: &[u32]) {
    let mut len = first;
    for edge in first..out.labels.len() {
        if sources.binary_search(&out.sources[edge]).is_err() {
            out.sources[len] = out.sources[edge];
            out.targets.copy_within(edge * words..(edge + 1) * words, len * words);
            len += 1;
        }
    }
    out.labels.truncate(len);
    out.sources.truncate(len);
    out.targets.truncate(len * words);
}
