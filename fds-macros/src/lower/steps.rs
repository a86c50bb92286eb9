//! Cuts a process's graph into steps between locations.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{BlockId, BoundaryKind, Graph, PendingStep, Phase};
use super::region::{Fork, Region};
use super::structure::{self, TooLarge};
use super::temporaries::Liveness;
use super::{Lowerer, walk};
use crate::ir::{Expr, Fairness, Location, LocationId, Process, SlotId, Step, StepKind, Stmt};
use crate::limits;
use crate::tokens::TokenRange;

struct StepBuilder<'l, 'a> {
    lowerer: &'l mut Lowerer<'a>,
    graph: &'l Graph,
    liveness: Liveness,
    /// The boundaries at which some step ends.
    reached: BTreeSet<usize>,
    pending: Vec<usize>,
}

impl Lowerer<'_> {
    /// Fills in the locations and steps of a process of statements, which starts at `entry`.
    pub(super) fn build_steps(&mut self, entry: BlockId, process: &mut Process, at: TokenRange) {
        let graph = std::mem::take(&mut self.graph);
        let mut steps = StepBuilder::new(self, &graph).statements(entry, &mut process.start);
        steps.iter_mut().for_each(|steps| self.merge_exchanges(&graph, steps));
        match steps {
            Ok(steps) if steps.len() <= limits::LOCATIONS => self.number_locations(&graph, steps, process),
            Ok(_) => self.exceed_limit(at, format!("this process has more than {} locations", limits::LOCATIONS)),
            Err(TooLarge) => self.step_too_large(at),
        }
    }

    /// Builds the step of a rule.
    pub(super) fn build_rule_step(&mut self, pending: &PendingStep, at: TokenRange) -> Vec<Step> {
        let graph = std::mem::take(&mut self.graph);
        let steps = StepBuilder::new(self, &graph).steps(pending, Phase::Open, &BTreeSet::new());
        steps.inspect_err(|_| self.step_too_large(at)).unwrap_or_default()
    }

    fn step_too_large(&mut self, at: TokenRange) {
        let depth = limits::INLINED_NESTING;
        self.exceed_limit(
            at,
            format!("a step here is too large, or makes more than {depth} tests in a row; split it up"),
        );
    }

    /// Numbers the locations. Until now each `Goto` has named a boundary of the graph.
    fn number_locations(&mut self, graph: &Graph, steps: BTreeMap<usize, Vec<Step>>, process: &mut Process) {
        let numbers: BTreeMap<_, _> =
            steps.keys().enumerate().map(|(number, &boundary)| (boundary, LocationId(number))).collect();
        for (boundary, steps) in steps {
            let (done, source) =
                (graph.boundaries[boundary].kind == BoundaryKind::End, graph.boundaries[boundary].source);
            process.locations.push(Location { labels: Vec::new(), done, source });
            process.steps.extend(steps.into_iter().map(|step| Step { at: vec![numbers[&boundary]], ..step }));
        }
        for body in process.steps.iter_mut().map(|step| &mut step.body).chain([&mut process.start]) {
            walk::statements_mut(body, &mut |stmt| {
                if let Stmt::Goto(target) = stmt {
                    *target = numbers[&target.0];
                }
            });
        }
        for label in std::mem::take(&mut self.control.labels) {
            let boundary = graph.next_boundary(label.block).unwrap_or(label.next_boundary);
            if let Some((_, location)) = numbers.range(boundary..).next() {
                let labels = &mut process.locations[location.0].labels;
                labels.extend((!labels.contains(&label.name)).then_some(label.name));
            }
        }
    }
}

impl<'l, 'a> StepBuilder<'l, 'a> {
    fn new(lowerer: &'l mut Lowerer<'a>, graph: &'l Graph) -> Self {
        let liveness = Liveness::new(graph, &lowerer.slot_cells);
        Self { lowerer, graph, liveness, reached: BTreeSet::new(), pending: Vec::new() }
    }

    /// Builds the steps of each boundary that is a location.
    fn statements(mut self, entry: BlockId, start: &mut Vec<Stmt>) -> Result<BTreeMap<usize, Vec<Step>>, TooLarge> {
        let graph = self.graph;
        for boundary in
            (0..graph.boundaries.len()).filter(|&boundary| graph.boundaries[boundary].kind == BoundaryKind::Statement)
        {
            self.reach(boundary);
        }
        *start = self.body(Region::new(graph, entry, Phase::Closed, false), &BTreeSet::new())?;
        let mut steps = BTreeMap::new();
        while let Some(number) = self.pending.pop() {
            let (boundary, carried) = (&graph.boundaries[number], self.liveness.at_boundary(number).clone());
            let build_steps: Result<Vec<_>, _> =
                boundary.steps.iter().map(|pending| self.steps(pending, boundary.kind.begun(), &carried)).collect();
            steps.insert(number, build_steps?.concat());
        }
        Ok(steps)
    }

    fn reach(&mut self, boundary: usize) {
        if self.reached.insert(boundary) {
            self.pending.push(boundary);
        }
    }

    /// Builds a pending step, and its spurious copy if it has one. `carried` are the temporaries that the step finds
    /// stored.
    fn steps(
        &mut self,
        pending: &PendingStep,
        phase: Phase,
        carried: &BTreeSet<SlotId>,
    ) -> Result<Vec<Step>, TooLarge> {
        let region = Region::new(self.graph, pending.entry, phase, false);
        let may_fail = region.has_weak_exchange;
        let mut step = Step { body: self.body(region, carried)?, ..pending.step.clone() };
        walk::replace(&mut step.guard, &mut |expr| match expr {
            Expr::Slot(slot) if carried.contains(slot) => Some(self.lowerer.stored(*slot)),
            _ => None,
        });
        if !may_fail {
            return Ok(vec![step]);
        }
        let body = self.body(Region::new(self.graph, pending.entry, phase, true), carried)?;
        let failure = Step { kind: StepKind::SpuriousFailure, fairness: Fairness::None, body, ..step.clone() };
        if !pending.overridden {
            step.fairness = Fairness::Strong;
        }
        Ok(vec![step, failure])
    }

    fn body(&mut self, mut region: Region, carried: &BTreeSet<SlotId>) -> Result<Vec<Stmt>, TooLarge> {
        let changed: BTreeSet<_> = region.nodes.iter().flat_map(|node| node.stmts).filter_map(walk::defined).collect();
        for node in &mut region.nodes {
            if let Fork::Arrive(boundary) = node.fork {
                self.reach(boundary);
                let mut stmts = self.lowerer.store_temporaries(carried, &changed, self.liveness.at_boundary(boundary));
                stmts.push(Stmt::Goto(LocationId(boundary)));
                node.fork = Fork::End(stmts);
            }
        }
        let body = structure::body(&region, &mut self.lowerer.budget)?;
        Ok(self.lowerer.load_temporaries(carried, body))
    }
}
