//! Stamps in old messages.
//!
//! A packed state ranks its cells' stamps only among each other, but an overwritten stamp may lie between two of those.
//! So a memory whose messages hold stamps also keeps the rank of each cell among all of them.

use super::memory::Memory;
use super::plan::Plan;
use crate::program::ir::Value;

/// Renumbers the nonzero stamps of cells and messages 1, 2, …, keeping their order.
pub(super) fn rank(plan: &Plan<'_>, cells: &[Value], memory: &mut Memory) {
    if !plan.locations.iter().any(|location| location.holds_stamp) {
        return;
    }
    let stamped = || plan.all_locations().filter(|&x| plan.locations[x].holds_stamp);
    let in_cells = || plan.instance.layout.stamps.iter().map(|cell| cells[cell.0]);
    let in_messages = stamped().flat_map(|x| memory.log(x)).map(|message| message.value);
    let mut ranks: Vec<_> = in_cells().chain(in_messages).filter(|&stamp| stamp > 0).collect();
    ranks.sort_unstable();
    ranks.dedup();
    let rank_of = |stamp: Value| ranks.binary_search(&stamp).map_or(stamp, |rank| rank as Value + 1);
    memory.stamps = in_cells().map(rank_of).collect();
    stamped().for_each(|x| memory.log_mut(x).iter_mut().for_each(|message| message.value = rank_of(message.value)));
}

/// Gives the cells, and the newest messages, their ranks among all stamps.
pub(super) fn restore(plan: &Plan<'_>, cells: &mut [Value], memory: &mut Memory) {
    plan.instance.layout.stamps.iter().zip(&memory.stamps).for_each(|(cell, &rank)| cells[cell.0] = rank);
    for (x, location) in plan.locations.iter().enumerate().filter(|(_, location)| location.holds_stamp) {
        memory.log_mut(x)[0].value = cells[location.cell.0];
    }
}
