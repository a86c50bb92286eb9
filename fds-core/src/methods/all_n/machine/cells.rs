//! Names, reads, writes and initialises cells, checking indices and types as the concrete system does.

use smallvec::SmallVec;

use super::Machine;
use super::arithmetic::TOO_LARGE;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::races::DataAccess;
use crate::methods::all_n::shape::Values;
use crate::methods::all_n::sorts::{Axis, FieldId};
use crate::methods::all_n::sum::Sum;
use crate::methods::all_n::world::{Address, World, Writing};
use crate::program::ir::{Init, Place, Role, Value, VarId, nothing};

/// The most values of a type for which a cell that is not kept reads as each in turn.
const FEW_VALUES: Value = 8;

impl<W: World> Machine<'_, W> {
    pub(super) fn locate(&mut self, place: &Place) -> Result<Address, Halt> {
        let mut address = Address { field: place.var.0, position: 0, members: SmallVec::new() };
        let indices = place.member.as_deref().into_iter().chain(&place.indices);
        for (&axis, index) in self.shape.fields[place.var.0].axes.iter().zip(indices) {
            let index = self.eval(index)?;
            self.narrow(&mut address, axis, index)?;
        }
        Ok(address)
    }

    /// The cell with these indices. Any beyond the field's axes are ignored.
    pub(in crate::methods::all_n) fn address(
        &mut self,
        field: FieldId,
        indices: impl IntoIterator<Item = Sum>,
    ) -> Result<Address, Halt> {
        let mut address = Address { field, position: 0, members: SmallVec::new() };
        for (&axis, index) in self.shape.fields[field].axes.iter().zip(indices) {
            self.narrow(&mut address, axis, index)?;
        }
        Ok(address)
    }

    fn narrow(&mut self, address: &mut Address, axis: Axis, index: Sum) -> Result<(), Halt> {
        let (start, end) = match axis {
            Axis::Sized(sort) if self.world.is_member(&index, sort) => {
                address.members.push(index);
                return Ok(());
            }
            Axis::Sized(sort) => (self.shape.sorts[sort].start, self.shape.sorts[sort].end()),
            Axis::Fixed { start, len } => (start, (start + len as Value).into()),
        };
        if !index.is_modest() || !self.world.within(&index, &start.into(), &end)? {
            return Err(Halt::Fault);
        }
        match axis {
            Axis::Sized(_) => address.members.push(index),
            Axis::Fixed { len, .. } => {
                address.position = address.position * len + (self.world.settle(&index)? - start) as usize;
            }
        }
        Ok(())
    }

    pub(super) fn read(&mut self, address: &Address) -> Result<Sum, Halt> {
        self.note_access(address, false);
        self.world.read(address)?.map_or_else(|| self.anything(address.field), Ok)
    }

    /// Writes a cell. It is a fault unless the value fits the cell's type.
    pub(super) fn write(&mut self, address: &Address, value: &Sum, how: Writing) -> Result<(), Halt> {
        self.check_fits(address.field, value)?;
        self.note_access(address, true);
        let old = self.world.write(address, value, how)?;
        // Stamps are renumbered after the step, and a wake may undo a sleep.
        let shows = !self.shape.fields[address.field].is_stamp() && self.shape.role(address.field) != Some(Role::Sleep);
        let mut changed = shows
            && how != Writing::Cleared
            && old.is_some_and(|old| !self.world.bounds(&value.minus(&old)).contains(0));
        for (earlier, differs) in &mut self.written {
            if (earlier.field, earlier.position) == (address.field, address.position) {
                (changed, *differs) = (false, false);
            }
        }
        self.written.push((address.clone(), changed));
        Ok(())
    }

    /// Gives the mover's copy of a variable the least value of its type.
    pub(super) fn clear(&mut self, var: VarId) -> Result<(), Halt> {
        let owner = self.shape.owner(var.0).and_then(|owner| self.shape.program().processes[owner.0].family.as_ref());
        let value = self.least(var.0)?;
        for indices in self.kept_cells(var.0, owner.map(|_| (0, self.index.clone())))? {
            let has_many = self.shape.fields[var.0].sorts().count() > usize::from(owner.is_some());
            let address = self.address(var.0, indices)?;
            self.write(&address, &value, if has_many { Writing::Everywhere } else { Writing::Cleared })?;
        }
        Ok(())
    }

    /// Gives a variable's kept cells their initial values; with `member`, those at this index on its sized axis.
    pub(in crate::methods::all_n) fn initialise(&mut self, id: VarId, member: Option<&Sum>) -> Result<(), Halt> {
        let (var, field) = (&self.shape.program().vars[id.0], &self.shape.fields[id.0]);
        let sized = field.axes.iter().position(|axis| matches!(axis, Axis::Sized(_)));
        for indices in self.kept_cells(id.0, sized.zip(member.cloned()))? {
            let (family, dims) = indices.split_at(indices.len() - var.dims.len());
            self.index = family.first().cloned().unwrap_or_default();
            var.dims.iter().zip(dims).for_each(|(dim, index)| self.slots[dim.slot.0] = index.clone());
            let (value, how) = match &var.init {
                Init::Least => (self.least(id.0)?, Writing::Cleared),
                Init::Any if field.is_stamp() => return Err(Halt::Outside("starts with any stamp")),
                Init::Any => (self.anything(id.0)?, Writing::Static),
                Init::Value(expr) => (self.eval(expr)?, Writing::Static),
            };
            let address = self.address(id.0, indices)?;
            self.write(&address, &value, how)?;
        }
        Ok(())
    }

    /// The indices of a field's kept cells, of which one may be given.
    fn kept_cells(&mut self, field: FieldId, given: Option<(usize, Sum)>) -> Result<Vec<Vec<Sum>>, Halt> {
        let mut cells = vec![Vec::new()];
        for (at, axis) in self.shape.fields[field].axes.iter().enumerate() {
            let indices: Vec<Sum> = match (&given, *axis) {
                (Some((given, index)), _) if *given == at => vec![index.clone()],
                (_, Axis::Fixed { start, len }) => (start..start + len as Value).map(Sum::from).collect(),
                (_, Axis::Sized(sort)) => {
                    let kept = self.world.parts(sort).into_iter().filter(|part| part.is_kept);
                    kept.map(|part| self.world.visit(part)).collect::<Result<_, _>>()?
                }
            };
            let longer = |cell: &Vec<Sum>, index: &Sum| cell.iter().chain([index]).cloned().collect();
            cells = cells.iter().flat_map(|cell| indices.iter().map(move |index| longer(cell, index))).collect();
        }
        Ok(cells)
    }

    /// The ends of a field's range of values; `None` for a stamp.
    fn values(&mut self, field: FieldId) -> Result<Option<(Sum, Sum)>, Halt> {
        Ok(match &self.shape.fields[field].values {
            Values::Fixed(values) => Some((values.start.into(), values.end.into())),
            Values::Sized(range) => Some(self.ends(range)?),
            Values::Stamp => None,
        })
    }

    fn least(&mut self, field: FieldId) -> Result<Sum, Halt> {
        Ok(match self.shape.fields[field].options.checked_sub(1) {
            Some(depth) => nothing(depth).into(),
            None => self.values(field)?.map(|(start, _)| start).unwrap_or_default(),
        })
    }

    /// Any value of a field's type.
    fn anything(&mut self, field: FieldId) -> Result<Sum, Halt> {
        let options = self.shape.fields[field].options;
        let kind = self.world.branches().split(usize::from(options) + 1) as u8;
        if kind < options {
            return Ok(nothing(kind).into());
        }
        let Some((start, end)) = self.values(field)? else {
            return Ok(self.world.unknown(Interval::at_least(0), Interval::ALL));
        };
        match end.minus(&start).known() {
            Some(len @ 1..=FEW_VALUES) => Ok(start.shifted(self.world.branches().split(len as usize) as Value)),
            _ if self.world.less(&start, &end)? => self.world.between(&start, &end),
            _ => Err(Halt::Fault),
        }
    }

    fn check_fits(&mut self, field: FieldId, value: &Sum) -> Result<(), Halt> {
        if !value.is_modest() {
            return Err(TOO_LARGE);
        }
        let fits = match self.values(field)? {
            _ if value.known().is_some_and(|value| self.shape.fields[field].is_none(value)) => true,
            Some((start, end)) => self.world.within(value, &start, &end)?,
            None => true,
        };
        if fits { Ok(()) } else { Err(Halt::Fault) }
    }

    fn note_access(&mut self, address: &Address, writes: bool) {
        if self.shape.role(address.field) == Some(Role::Data) {
            let mut sized = self.shape.fields[address.field].sorts().zip(&address.members);
            let is_own = sized.next().is_some_and(|(sort, at)| *at == self.index && self.world.is_member(at, sort));
            self.note(DataAccess::of(address, is_own, writes));
        }
    }

    pub(super) fn note(&mut self, access: DataAccess) {
        if !self.accesses.contains(&access) {
            self.accesses.push(access);
        }
    }
}
