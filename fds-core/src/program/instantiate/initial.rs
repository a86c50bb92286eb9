//! The initial states.

use std::ops::ControlFlow;

use super::meter::Meter;
use crate::program::instance::{CellId, Instance, Invalid};
use crate::program::interp::{self, Plain};
use crate::program::ir::{Expr, Init, Node, Stop, Value};

/// The most initial states for which each process's opening code is tried in advance.
const MAX_OPENINGS: usize = 1 << 20;

impl Instance {
    pub(super) fn initialise(&mut self, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let program = self.model.program.clone();
        for (id, cell) in self.layout.cells.iter().enumerate() {
            let var = cell.var.map(|var| &program.vars[var.0]);
            let value = match var.map(|var| (var, &var.init)) {
                Some((var, Init::Value(expr))) => {
                    meter.spend(self, size_of_val(cell), var.source)?;
                    let at = var.dims.iter().zip(&cell.indices).map(|(dim, &index)| (dim.slot, index as Value));
                    let index = cell.owner.map_or(0, |actor| self.actors[actor.0].index);
                    let value = self.constant(expr, index, &at.collect::<Vec<_>>(), var.source)?;
                    interp::check_fits(self, CellId(id), value).map_err(|stop| self.fault(var.source, &stop))?;
                    value
                }
                Some((_, Init::Any)) => {
                    self.open.push(CellId(id));
                    cell.domain.least()
                }
                Some((_, Init::Least)) | None => cell.domain.least(),
            };
            self.start.push(value);
        }
        self.try_openings(meter)
    }

    /// The cells declared `= any` that some process's `start` code reads.
    pub(crate) fn open_and_read(&self) -> Vec<CellId> {
        let mut read = Vec::new();
        for statement in self.program().processes.iter().flat_map(|process| &process.start) {
            statement.walk(&mut |node| {
                if let Node::Expr(Expr::Read(place, _)) = node {
                    read.push(Some(place.var));
                }
            });
        }
        self.open.iter().copied().filter(|cell| read.contains(&self.layout.cells[cell.0].var)).collect()
    }

    /// Finds any fault in the code that runs before the first step, so that listing initial states cannot fail.
    fn try_openings(&self, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let mut tried = 0;
        let outcome = self.each_filling(&self.open_and_read(), &mut |state| {
            tried += 1;
            let source = self.program().processes.first().map(|process| process.source);
            let spent = source.map_or(Ok(()), |source| meter.spend(self, size_of_val(state) + 256, source));
            match spent.and_then(|()| self.opened(state)) {
                Err(invalid) => ControlFlow::Break(invalid),
                Ok(_) if tried > MAX_OPENINGS => {
                    let source = self.program().processes[0].source;
                    ControlFlow::Break(self.invalid(source, "reads too many `any` values before its first step"))
                }
                Ok(_) => ControlFlow::Continue(()),
            }
        });
        outcome.break_value().map_or(Ok(()), Err)
    }

    /// The state after every process has gone to its first location, from one with values in the open cells.
    pub(crate) fn opened(&self, state: &[Value]) -> Result<Vec<Value>, Invalid> {
        let mut memory = Plain::new(state.to_vec());
        let mut evaluator = interp::Evaluator::new(self);
        for actor in self.actor_ids() {
            let process = &self.program().processes[self.actors[actor.0].process.0];
            let fault = |stop: Stop| self.fault(process.source, &stop);
            evaluator.run(actor, &[], &process.start, &mut memory).map_err(fault)?;
        }
        interp::renumber_stamps(self, &mut memory);
        Ok(memory.state)
    }

    /// Visits the initial states, some perhaps twice, until `visit` breaks.
    pub(crate) fn each_initial<B>(&self, visit: &mut impl FnMut(Vec<Value>) -> ControlFlow<B>) -> ControlFlow<B> {
        self.each_filling(&self.open, &mut |state| visit(self.opened(state).expect("every opening was tried")))
    }

    /// Whether a state is initial. Opening code writes no `any` cell other than by renumbering stamps.
    pub(crate) fn is_initial(&self, state: &[Value]) -> bool {
        let mut filled = self.start.clone();
        self.open.iter().for_each(|cell| filled[cell.0] = state[cell.0]);
        self.opened(&filled).is_ok_and(|opened| opened == state)
    }

    /// Visits `start` with every combination of values in these cells.
    fn each_filling<B>(&self, cells: &[CellId], visit: &mut impl FnMut(&[Value]) -> ControlFlow<B>) -> ControlFlow<B> {
        let mut state = self.start.clone();
        loop {
            visit(&state)?;
            if !self.next_filling(&mut state, cells) {
                return ControlFlow::Continue(());
            }
        }
    }

    /// Counts upwards in these cells, as an odometer does; false once they have all wrapped round.
    pub(crate) fn next_filling(&self, state: &mut [Value], cells: &[CellId]) -> bool {
        cells.iter().any(|cell| {
            let domain = self.layout.cells[cell.0].domain;
            let code = (domain.encode(state[cell.0]) + 1) % domain.len();
            state[cell.0] = domain.decode(code);
            code != 0
        })
    }
}
