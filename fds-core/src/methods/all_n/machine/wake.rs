//! Futex wakes, among sleepers that are counted, exact or forgotten.

use super::Machine;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::sorts::{Axis, FieldId};
use crate::methods::all_n::sum::Sum;
use crate::methods::all_n::world::{Part, World, Writing};
use crate::program::ir::Value;

/// Processes that all sleep on the key.
enum Sleepers {
    One(Sum),
    All(Part),
}

impl<W: World> Machine<'_, W> {
    /// Returns whether anybody slept on this key.
    pub(super) fn wake(&mut self, key: &Sum, all: bool) -> Result<bool, Halt> {
        let (mut sleepers, mut forgotten) = (Vec::new(), false);
        for process in self.shape.processes() {
            if let Some(var) = self.shape.program().sleep_var(process) {
                forgotten |= self.find_sleepers(var.0, self.shape.members[process.0], key, &mut sleepers)?;
            }
        }
        if forgotten && (!all || sleepers.is_empty()) && self.world.branches().maybe() {
            return Ok(true);
        }
        let crowd = |(_, who): &(FieldId, Sleepers)| if let Sleepers::All(part) = who { Some(*part) } else { None };
        if let Some(crowds) = sleepers.iter().map(crowd).collect::<Option<Vec<_>>>() {
            self.world.is_any_occupied(&crowds)?;
        }
        if !all && !sleepers.is_empty() {
            sleepers = vec![sleepers.swap_remove(self.one_of(sleepers.len())?)];
        }
        let woke = !sleepers.is_empty();
        for (field, who) in sleepers {
            let (index, how) = match who {
                Sleepers::One(index) => (index, Writing::Static),
                Sleepers::All(part) if all => (self.world.visit(part)?, Writing::Everywhere),
                Sleepers::All(part) => (self.world.single_out(part)?, Writing::Static),
            };
            let address = self.address(field, [index])?;
            self.write(&address, &Sum::default(), how)?;
        }
        Ok(woke)
    }

    /// Adds the sleepers of one family. Returns whether it has members whose state is not kept.
    fn find_sleepers(
        &mut self,
        field: FieldId,
        axis: Axis,
        key: &Sum,
        sleepers: &mut Vec<(FieldId, Sleepers)>,
    ) -> Result<bool, Halt> {
        let sort = match axis {
            Axis::Sized(sort) => sort,
            Axis::Fixed { start, len } => {
                for index in (start..start + len as Value).map(Sum::from) {
                    sleepers.extend(self.sleeps(field, index.clone(), key)?.then_some((field, Sleepers::One(index))));
                }
                return Ok(false);
            }
        };
        let parts = self.world.parts(sort);
        for &part in parts.iter().filter(|part| part.is_kept) {
            if part.is_single {
                let index = self.world.visit(part)?;
                sleepers.extend(self.sleeps(field, index.clone(), key)?.then_some((field, Sleepers::One(index))));
                continue;
            }
            let asleep =
                self.outcomes(|this| this.world.visit(part).and_then(|index| this.sleeps(field, index, key)))?;
            if asleep.can_hold && asleep.can_fail {
                return Err(Halt::Outside("wakes one futex of an array that grows with N"));
            }
            sleepers.extend(asleep.can_hold.then_some((field, Sleepers::All(part))));
        }
        Ok(parts.iter().any(|part| !part.is_kept))
    }

    fn sleeps(&mut self, field: FieldId, index: Sum, key: &Sum) -> Result<bool, Halt> {
        let address = self.address(field, [index])?;
        let own = self.read(&address)?;
        self.world.equal(&own, key)
    }
}
