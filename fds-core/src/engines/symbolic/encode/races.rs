//! The states with a data race: two steps of different processes, taken one right after the other, access one `data`
//! cell with nothing to order them. The rule is that of [`crate::check::race::Races`], and has the same blind spot.

use super::frame::Frame;
use super::{CellAccess, Executor, Vocabulary};
use crate::engines::symbolic::Result;
use crate::engines::symbolic::bdd::Bdd;
use crate::program::analysis::accesses::{Class, Footprints, is_block};
use crate::program::instance::MoveId;
use crate::program::ir::Access;

impl Vocabulary<'_> {
    /// For each move that touches data, the states in which it is the first step of a race.
    pub(crate) fn races(&self) -> Result<Vec<Bdd>> {
        let (instance, (footprints, _lease)) = (self.instance, Footprints::within(self.instance, self.budget)?);
        let data = |id: MoveId| footprints.touches[id.0].iter().filter(|touch| touch.class == Class::Data);
        let actors = |id: MoveId| instance.moves[id.0].parts.iter().map(|part| part.actor);
        let may_race = |first: MoveId, second: MoveId| {
            let conflict = data(first).any(|a| {
                data(second)
                    .any(|b| (a.kind.writes() || b.kind.writes()) && a.cells.iter().any(|cell| b.cells.contains(cell)))
            });
            conflict && actors(first).all(|actor| actors(second).all(|other| other != actor))
        };
        let moves: Vec<_> = (0..instance.moves.len()).map(MoveId).filter(|&id| data(id).next().is_some()).collect();
        let mut races = Vec::new();
        for &first in &moves {
            let (earlier, between) = self.accesses(first, Frame::new(Bdd::True))?;
            let pair = FirstStep {
                classes: &footprints.classes,
                earlier: &earlier,
                as_one: is_block(instance, &instance.moves[first.0]),
            };
            let mut racy = Bdd::False;
            for &second in moves.iter().filter(|&&second| may_race(first, second)) {
                racy = racy.or(&self.for_some_choice(&pair.unordered(&self.accesses(second, between.clone())?.0)?)?)?;
            }
            races.push(racy);
        }
        Ok(races)
    }

    /// The accesses of a move, and the frame after it. A path that is blocked or faults has read, and changed nothing.
    fn accesses(&self, id: MoveId, before: Frame) -> Result<(Vec<CellAccess>, Frame)> {
        let mut executor = Executor { frame: before.clone(), accesses: Some(Vec::new()), ..Executor::new(self) };
        executor.take(id)?;
        let Executor { mut frame, accesses, choices_used, invalid_choices, .. } = executor;
        let mut accesses = accesses.unwrap_or_default();
        accesses.retain(|visit| visit.access != Access::Futex && !self.is_sleep_key(visit));
        for visit in &mut accesses {
            visit.when =
                if visit.writes { visit.when.and(&frame.when)? } else { visit.when.without(&invalid_choices)? };
        }
        frame.absorb(before.narrowed(&frame.when.not()?)?, self)?;
        frame.choices = choices_used;
        Ok((accesses, frame))
    }

    fn is_sleep_key(&self, visit: &CellAccess) -> bool {
        self.instance.actors.iter().any(|actor| actor.sleep == Some(visit.cell))
    }
}

/// The first of two neighbouring steps.
struct FirstStep<'a> {
    classes: &'a [Class],
    earlier: &'a [CellAccess],
    /// Whether all that it does is published together.
    as_one: bool,
}

impl FirstStep<'_> {
    /// The condition that a data access of the second step conflicts with one of the first, and is not ordered after
    /// it.
    fn unordered(&self, later: &[CellAccess]) -> Result<Bdd> {
        let mut racy = Bdd::False;
        for (i, a) in self.earlier.iter().enumerate().filter(|(_, a)| self.is_data(a)) {
            for (j, b) in later.iter().enumerate().filter(|(_, b)| b.cell == a.cell && (a.writes || b.writes)) {
                racy = racy.or(&a.when.and(&b.when)?.without(&self.published(i, &later[..j])?)?)?;
            }
        }
        Ok(racy)
    }

    /// The condition that one of these accesses reads what the first step wrote at or after its access number `since`.
    fn published(&self, since: usize, later: &[CellAccess]) -> Result<Bdd> {
        let publishes = |(at, write): &(usize, &CellAccess)| {
            write.writes && !self.is_data(write) && (self.as_one || write.access == Access::Bare || *at > since)
        };
        let mut ordered = Bdd::False;
        for (_, write) in self.earlier.iter().enumerate().filter(publishes) {
            for read in later.iter().filter(|read| !read.writes && read.cell == write.cell) {
                ordered = ordered.or(&write.when.and(&read.when)?)?;
            }
        }
        Ok(ordered)
    }

    fn is_data(&self, visit: &CellAccess) -> bool {
        self.classes[visit.cell.0] == Class::Data
    }
}
