//! Cuts a process's graph into steps between locations.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{BlockId, Graph, Head, Phase, Trigger};
use super::region::{Fork, Region};
use super::structure::{self, TooLarge};
use super::temporaries::Liveness;
use super::{Lowerer, walk};
use crate::ir::{Expr, Fairness, Location, LocationId, Process, SlotId, Step, StepKind, Stmt};
use crate::limits;
use crate::tokens::Loc;

struct Cutter<'l, 'a> {
    lowerer: &'l mut Lowerer<'a>,
    graph: &'l Graph,
    liveness: Liveness,
    /// The points at which some step ends.
    reached: BTreeSet<usize>,
    pending: Vec<usize>,
}

impl Lowerer<'_> {
    /// Fills in the locations and steps of a process of statements, which starts at `entry`.
    pub(super) fn cut(&mut self, entry: BlockId, process: &mut Process, at: Loc) {
        let graph = std::mem::take(&mut self.graph);
        let mut steps = Cutter::new(self, &graph).statements(entry, &mut process.start);
        steps.iter_mut().for_each(|steps| self.merge_exchanges(&graph, steps));
        match steps {
            Ok(steps) if steps.len() <= limits::LOCATIONS => self.number_locations(&graph, steps, process),
            Ok(_) => self.give_up(at, format!("this process has more than {} locations", limits::LOCATIONS)),
            Err(TooLarge) => self.step_too_large(at),
        }
    }

    /// The step of a rule.
    pub(super) fn cut_rule(&mut self, head: &Head, at: Loc) -> Vec<Step> {
        let graph = std::mem::take(&mut self.graph);
        let steps = Cutter::new(self, &graph).steps(head, Phase::Open, &BTreeSet::new());
        steps.inspect_err(|_| self.step_too_large(at)).unwrap_or_default()
    }

    fn step_too_large(&mut self, at: Loc) {
        let depth = limits::INLINED_NESTING;
        self.give_up(at, format!("a step here is too large, or makes more than {depth} tests in a row; split it up"));
    }

    /// Until now a `Goto` has named a point of the graph.
    fn number_locations(&mut self, graph: &Graph, steps: BTreeMap<usize, Vec<Step>>, process: &mut Process) {
        let numbers: BTreeMap<_, _> =
            steps.keys().enumerate().map(|(number, &point)| (point, LocationId(number))).collect();
        for (point, steps) in steps {
            let (done, source) = (graph.points[point].trigger == Trigger::End, graph.points[point].source);
            process.locations.push(Location { labels: Vec::new(), done, source });
            process.steps.extend(steps.into_iter().map(|step| Step { at: vec![numbers[&point]], ..step }));
        }
        for body in process.steps.iter_mut().map(|step| &mut step.body).chain([&mut process.start]) {
            walk::statements_mut(body, &mut |stmt| {
                if let Stmt::Goto(target) = stmt {
                    *target = numbers[&target.0];
                }
            });
        }
        for label in std::mem::take(&mut self.control.labels) {
            let point = graph.next_point(label.block).unwrap_or(label.next_point);
            if let Some((_, location)) = numbers.range(point..).next() {
                let labels = &mut process.locations[location.0].labels;
                labels.extend((!labels.contains(&label.name)).then_some(label.name));
            }
        }
    }
}

impl<'l, 'a> Cutter<'l, 'a> {
    fn new(lowerer: &'l mut Lowerer<'a>, graph: &'l Graph) -> Self {
        let liveness = Liveness::new(graph, &lowerer.slot_cells);
        Self { lowerer, graph, liveness, reached: BTreeSet::new(), pending: Vec::new() }
    }

    /// The steps of each point that is a location.
    fn statements(mut self, entry: BlockId, start: &mut Vec<Stmt>) -> Result<BTreeMap<usize, Vec<Step>>, TooLarge> {
        let graph = self.graph;
        for point in (0..graph.points.len()).filter(|&point| graph.points[point].trigger == Trigger::Statement) {
            self.reach(point);
        }
        *start = self.body(Region::new(graph, entry, Phase::Closed, false), &BTreeSet::new())?;
        let mut steps = BTreeMap::new();
        while let Some(number) = self.pending.pop() {
            let (point, carried) = (&graph.points[number], self.liveness.at_point(number).clone());
            let cut: Result<Vec<_>, _> =
                point.heads.iter().map(|head| self.steps(head, point.trigger.begun(), &carried)).collect();
            steps.insert(number, cut?.concat());
        }
        Ok(steps)
    }

    fn reach(&mut self, point: usize) {
        if self.reached.insert(point) {
            self.pending.push(point);
        }
    }

    /// The head's step, and its spurious copy if it has one. `carried` are the temporaries that it finds stored.
    fn steps(&mut self, head: &Head, phase: Phase, carried: &BTreeSet<SlotId>) -> Result<Vec<Step>, TooLarge> {
        let region = Region::new(self.graph, head.entry, phase, false);
        let may_fail = region.has_weak_exchange;
        let mut step = Step { body: self.body(region, carried)?, ..head.step.clone() };
        walk::replace(&mut step.guard, &mut |expr| match expr {
            Expr::Slot(slot) if carried.contains(slot) => Some(self.lowerer.stored(*slot)),
            _ => None,
        });
        if !may_fail {
            return Ok(vec![step]);
        }
        let body = self.body(Region::new(self.graph, head.entry, phase, true), carried)?;
        let failure = Step { kind: StepKind::SpuriousFailure, fairness: Fairness::None, body, ..step.clone() };
        if !head.overridden {
            step.fairness = Fairness::Strong;
        }
        Ok(vec![step, failure])
    }

    fn body(&mut self, mut region: Region, carried: &BTreeSet<SlotId>) -> Result<Vec<Stmt>, TooLarge> {
        let changed: BTreeSet<_> = region.nodes.iter().flat_map(|node| node.stmts).filter_map(walk::defined).collect();
        for node in &mut region.nodes {
            if let Fork::Arrive(point) = node.fork {
                self.reach(point);
                let mut stmts = self.lowerer.hand_over(carried, &changed, self.liveness.at_point(point));
                stmts.push(Stmt::Goto(LocationId(point)));
                node.fork = Fork::End(stmts);
            }
        }
        let body = structure::body(&region, &mut self.lowerer.budget)?;
        Ok(self.lowerer.with_stored(carried, body))
    }
}
