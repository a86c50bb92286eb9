//! Numbers the processes and cells of an instance.

use super::meter::Meter;
use crate::program::instance::{Actor, ActorId, Cell, CellId, Extent, Instance, Invalid, Members};
use crate::program::ir::{Domain, ProcessId, SourceId, Ty, Value, Var, VarId};

impl Instance {
    pub(super) fn lay_out(&mut self, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let program = self.model.program.clone();
        let mut actors = 0;
        for process in &program.processes {
            let indices = match &process.family {
                Some((_, range)) => self.span(range, 0, &[], process.source)?,
                None => 0..1,
            };
            let first = ActorId(actors);
            actors = self.at_most(actors as Value + indices.end - indices.start, "processes", process.source)?;
            let bytes = size_of::<Actor>() + size_of::<Cell>() + process.locations.len() * size_of::<Vec<()>>();
            meter.charge(self, (actors - first.0) * bytes, process.source)?;
            self.members.push(Members { first, indices });
        }

        let (mut cells, mut stamps) = (0, 0);
        for var in &program.vars {
            let extent = self.extent(var, CellId(cells))?;
            let count = self.owners(var).len() * extent.len;
            cells = self.at_most((cells + count) as Value, "cells", var.source)?;
            stamps += if var.ty.holds_stamp() { count } else { 0 };
            self.layout.extents.push(extent);
        }
        for (id, var) in program.vars.iter().enumerate() {
            self.add_cells(VarId(id), var, stamps, meter)?;
        }
        (0..program.processes.len()).try_for_each(|process| self.add_actors(ProcessId(process), meter))
    }

    fn owners(&self, var: &Var) -> Vec<Option<ActorId>> {
        var.owner.map_or_else(|| vec![None], |process| self.members[process.0].actors().map(Some).collect())
    }

    fn extent(&self, var: &Var, first: CellId) -> Result<Extent, Invalid> {
        let mut extent = Extent { first, dims: Vec::new(), len: 1 };
        for dim in &var.dims {
            let len = self.at_most(self.span(&dim.range, 0, &[], var.source)?.end, "cells", var.source)?;
            extent.len = self.at_most(extent.len as Value * len as Value, "cells", var.source)?;
            extent.dims.push(len);
        }
        Ok(extent)
    }

    fn add_cells(&mut self, id: VarId, var: &Var, stamps: usize, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let Extent { dims, len, .. } = self.layout.extents[id.0].clone();
        let owners = self.owners(var);
        if owners.is_empty() || len == 0 {
            return Ok(());
        }
        let domain = self.domain(&var.ty, stamps, var.source)?;
        if domain.len() == 0 {
            return Err(self.invalid(var.source, "has a type with no values"));
        }
        for owner in owners {
            for position in 0..len {
                meter.charge(self, size_of::<Cell>() + size_of::<Value>() + size_of_val(&*dims), var.source)?;
                let cell = self.layout.push(Some(id), owner, indices_at(position, &dims), domain);
                self.layout.stamps.extend(var.ty.holds_stamp().then_some(cell));
            }
        }
        Ok(())
    }

    fn add_actors(&mut self, id: ProcessId, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let program = self.model.program.clone();
        let process = &program.processes[id.0];
        let locations = Domain::integers(0, process.locations.len() as Value);
        for (member, index) in self.members[id.0].indices.clone().enumerate() {
            meter.spend(self, size_of::<Actor>(), process.source)?;
            let control = self.layout.push(None, Some(ActorId(self.actors.len())), Vec::new(), locations);
            self.actors.push(Actor {
                process: id,
                index,
                name: if process.family.is_some() {
                    format!("{}[{index}]", process.name)
                } else {
                    process.name.clone()
                },
                control,
                sleep: program.sleep_var(id).and_then(|var| self.layout.copy(var, member).next()),
                moves_from: vec![Vec::new(); process.locations.len()],
            });
        }
        Ok(())
    }

    /// The values of a type, in a state with this many cells for stamps.
    pub(crate) fn domain(&self, ty: &Ty, stamps: usize, source: SourceId) -> Result<Domain, Invalid> {
        Ok(match ty {
            Ty::Bool => Domain::integers(0, 2),
            Ty::Enum(id) => Domain::integers(0, self.program().enums[id.0].variants.len() as Value),
            Ty::Stamp => Domain::integers(0, stamps as Value + 1),
            Ty::Int(range) => {
                let span = self.span(range, 0, &[], source)?;
                if span.start < -(1 << 80) || span.start > 1 << 80 || span.end > span.start + (1 << 64) {
                    return Err(self.invalid(source, "has a range that does not fit in 64 bits"));
                }
                Domain::integers(span.start, span.end)
            }
            Ty::Option(inner) => {
                let inner = self.domain(inner, stamps, source)?;
                Domain { options: inner.options + 1, ..inner }
            }
        })
    }
}

/// The indices of the cell at this position in row-major order.
fn indices_at(mut position: usize, dims: &[usize]) -> Vec<usize> {
    let mut indices = vec![0; dims.len()];
    for (index, len) in indices.iter_mut().zip(dims).rev() {
        (*index, position) = (position % len, position / len);
    }
    indices
}
