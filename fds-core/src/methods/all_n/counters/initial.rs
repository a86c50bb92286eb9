//! The initial counter states: every way of placing the marked processes, with every count that some N allows.

use super::Counters;
use super::layout::{Home, Mark};
use super::state::{Class, Count, Local, LocalId, Population, Side, State, Stored};
use super::step_state::StepState;
use crate::methods::all_n::branches::Progress;
use crate::methods::all_n::explorer::StateId;
use crate::methods::all_n::halt::Obstacle;
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::machine::Machine;
use crate::methods::all_n::sorts::{Axis, SortId};
use crate::methods::all_n::sum::{Atom, Sum};
use crate::program::ir::{Expr, Init, Node, Program, SourceId, Value, VarId};

/// The most initial states of an abstraction.
const MAX_INITIAL: usize = 1 << 12;

impl Counters<'_> {
    pub(super) fn initial_states(&mut self) -> Result<Option<Vec<StateId>>, Obstacle> {
        let program = self.shape.program();
        if let Some(source) = opening_quantifier(program) {
            return Err(Obstacle::outside(program, source, "uses a quantifier before the first step"));
        }
        let mut populations = vec![Population::new()];
        for sort in 0..self.shape.sorts.len() {
            let Some(own) = self.populations(sort)? else { return Ok(None) };
            populations = self.product(&populations, &own)?;
        }
        let (shape, blank) = (self.shape, vec![Stored::Known(0); self.layout.globals]);
        let mut machine = Machine::new(shape, StepState::new(shape, &self.layout, self.refinements));
        machine.world.is_merged = false;
        let mut states = Vec::new();
        for population in &populations {
            machine.world.enter(&blank, population);
            if machine.world.size.is_empty() || !machine.world.is_consistent() {
                continue;
            }
            let paths = machine.each_path(program.processes[0].source, |machine| {
                machine.world.enter(&blank, population);
                let is_global = |var: &usize| matches!(self.layout.homes[*var], Home::Global(_));
                (0..program.vars.len()).filter(is_global).try_for_each(|var| machine.initialise(VarId(var), None))?;
                for process in shape.processes() {
                    if let Axis::Fixed { start, len } = shape.members[process.0] {
                        (start..start + len as Value).try_for_each(|index| machine.start(process, index.into()))?;
                    }
                }
                let classes = machine.world.finish()?;
                let globals = self.globals.insert_full(machine.world.globals.clone()).0 as u32;
                states.push(State { globals, classes });
                Ok(Progress::Taken)
            })?;
            if paths.can_fault {
                return Ok(None);
            }
        }
        let states = if self.layout.precision.merged { self.merge(states)? } else { states };
        let mut states: Vec<_> = states.into_iter().map(|state| self.states.insert_full(state).0 as StateId).collect();
        states.sort_unstable();
        states.dedup();
        Ok(Some(states))
    }

    /// The ways in which the processes of one sort can start.
    fn populations(&mut self, sort: SortId) -> Result<Option<Vec<Population>>, Obstacle> {
        let precision = self.layout.precision.clone();
        let is_split = precision.split && precision.tracked[0] == sort;
        let sides = |marks: u32| match (is_split, self.layout.stamps[sort]) {
            (true, _) if marks & 1 != 0 => vec![Side::Pivot],
            (true, None) => vec![Side::Before, Side::After],
            _ => vec![Side::Anywhere],
        };
        let placings: Vec<Vec<_>> = self
            .placings(sort)
            .into_iter()
            .map(|marked| marked.into_iter().chain([0]).map(|marks| (marks, sides(marks))).collect())
            .collect();
        let counts = (1..=precision.cutoff).map(|least| Count { least, or_more: least == precision.cutoff });
        let mut all = Vec::new();
        for placing in placings {
            let mut populations = vec![Population::new()];
            for (marks, sides) in placing {
                let Some(locals) = self.openings(sort, marks)? else { return Ok(None) };
                let classes =
                    locals.iter().flat_map(|&local| sides.iter().map(move |&side| Class { local, marks, side }));
                if marks != 0 {
                    let places: Vec<_> = classes.map(|class| vec![(class, Count::ONE)]).collect();
                    populations = self.product(&populations, &places)?;
                    continue;
                }
                for class in classes {
                    let sizes = counts.clone().map(|count| vec![(class, count)]).chain([Vec::new()]);
                    populations = self.product(&populations, &sizes.collect::<Vec<_>>())?;
                }
            }
            all.extend(populations);
        }
        Ok(Some(all))
    }

    /// The ways of sharing out a sort's permanent marks among processes.
    fn placings(&self, sort: SortId) -> Vec<Vec<u32>> {
        let (front, last) = self.layout.pinned[sort];
        let mut placings = vec![(0..front).map(|below| self.layout.bit(&Mark::Front(sort, below))).collect::<Vec<_>>()];
        let alone = |placing: &Vec<u32>, bit: u32| [placing.as_slice(), &[bit]].concat();
        let shared = |placing: &Vec<u32>, at: usize, bit: u32| {
            let mut placing = placing.clone();
            placing[at] |= bit;
            placing
        };
        if last {
            let bit = self.layout.bit(&Mark::Last(sort));
            let can_be_all = front as Value == self.shape.sorts[sort].least_size();
            let together = can_be_all.then(|| shared(&placings[0], front - 1, bit));
            placings = [alone(&placings[0], bit)].into_iter().chain(together).collect();
        }
        for (at, _) in self.layout.precision.tracked.iter().enumerate().filter(|(_, tracked)| **tracked == sort) {
            let ways = |placing: &Vec<u32>| -> Vec<_> {
                (0..placing.len()).map(|who| shared(placing, who, 1 << at)).chain([alone(placing, 1 << at)]).collect()
            };
            placings = placings.iter().flat_map(ways).collect();
        }
        placings
    }

    /// The local states in which a process with these marks can start, whatever N is. `None` if it may fail.
    fn openings(&mut self, sort: SortId, marks: u32) -> Result<Option<Vec<LocalId>>, Obstacle> {
        let (shape, program) = (self.shape, self.shape.program());
        let blank = Local { sort, cells: vec![Stored::Known(0); self.layout.widths[sort]] };
        let class =
            Class { local: self.refinements.locals.insert_full(blank).0 as LocalId, marks, side: Side::Anywhere };
        let processes: Vec<_> = shape.processes().filter(|id| shape.members[id.0] == Axis::Sized(sort)).collect();
        let source = program.processes[processes.first().map_or(0, |id| id.0)].source;
        let mut machine = Machine::new(shape, StepState::new(shape, &self.layout, self.refinements));
        let (index, mut locals) = (Sum::from(Atom::Member(0)), Vec::new());
        let paths = machine.each_path(source, |machine| {
            machine.world.enter(&[], &[(class, Count::ONE)]);
            machine.world.size = Interval::SIZES;
            let is_own = |var: &usize| matches!(self.layout.homes[*var], Home::Local(own, _) if own == sort);
            (0..program.vars.len()).filter(is_own).try_for_each(|var| machine.initialise(VarId(var), Some(&index)))?;
            processes.iter().try_for_each(|&process| machine.start(process, index.clone()))?;
            locals.push(machine.world.groups[0].class.local);
            Ok(Progress::Taken)
        })?;
        locals.sort_unstable();
        locals.dedup();
        Ok((!paths.can_fault).then_some(locals))
    }

    fn product(&self, firsts: &[Population], seconds: &[Population]) -> Result<Vec<Population>, Obstacle> {
        if firsts.len() * seconds.len() > MAX_INITIAL {
            let program = self.shape.program();
            let open = program.vars.iter().find(|var| matches!(var.init, Init::Any)).map(|var| var.source);
            let source = open.unwrap_or(program.processes[0].source);
            return Err(Obstacle::outside(program, source, "lets the processes start in too many ways"));
        }
        Ok(firsts.iter().flat_map(|a| seconds.iter().map(move |b| [a.as_slice(), b].concat())).collect())
    }
}

/// A quantifier among the initial values, or in the code before a first step. Each process starts as if alone.
fn opening_quantifier(program: &Program) -> Option<SourceId> {
    let is_quantifier = |expr: &Expr| matches!(expr, Expr::Quantified(..));
    let var = program.vars.iter().find(|var| matches!(&var.init, Init::Value(value) if value.any(is_quantifier)));
    var.map(|var| var.source).or_else(|| {
        let mut found = None;
        for process in &program.processes {
            let mut visit = |node: Node<'_>| {
                found = found.or(matches!(node, Node::Expr(expr) if is_quantifier(expr)).then_some(process.source));
            };
            process.start.iter().for_each(|statement| statement.walk(&mut visit));
        }
        found
    })
}
