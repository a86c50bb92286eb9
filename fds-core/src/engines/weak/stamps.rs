//! Stamps in old writes.
//!
//! A packed state ranks its cells' stamps only among each other, but an overwritten stamp may lie between two of those.
//! So where atomics hold stamps, the rank of each cell among all of them is kept beside the memory.

use super::setup::Setup;
use crate::memory::Model;
use crate::program::instance::Instance;
use crate::program::interp::{Plain, renumber_stamps};
use crate::program::ir::Value;

/// Renumbers the nonzero stamps of the memory and the cells, keeping their order. Returns the rank of each cell's stamp
/// among all, unless no atomic holds one.
pub(super) fn renumber(setup: &Setup<'_>, cells: &mut Plain, memory: &mut impl Model) -> Vec<Value> {
    let stamps = &setup.instance.layout.stamps;
    let atomics = || stamps.iter().filter_map(|&cell| setup.atomic(cell));
    let in_cells: Vec<_> = stamps.iter().map(|cell| cells.state[cell.0]).collect();
    renumber_stamps(setup.instance, cells);
    if atomics().next().is_none() {
        return Vec::new();
    }
    let mut ranks = in_cells.clone();
    atomics().for_each(|x| memory.each_value(x, &mut |stamp| ranks.push(*stamp)));
    ranks.retain(|&stamp| stamp > 0);
    ranks.sort_unstable();
    ranks.dedup();
    let rank_of = |stamp: Value| ranks.binary_search(&stamp).map_or(stamp, |rank| rank as Value + 1);
    atomics().for_each(|x| memory.each_value(x, &mut |stamp| *stamp = rank_of(*stamp)));
    in_cells.into_iter().map(rank_of).collect()
}

/// Whether a state differs from one whose stamps are ranked among the cells alone.
pub(super) fn differ(instance: &Instance, state: &[Value], renumbered: &[Value]) -> bool {
    let mut cells = Plain::new(state.to_vec());
    renumber_stamps(instance, &mut cells);
    cells.state != renumbered
}
