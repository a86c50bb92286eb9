//! Rules, synchronised actions, refinement, bounded waiting and LTL.

use fds_core::prelude::*;

use crate::common::{expect, steps};
use crate::rendezvous::Rendezvous;
use crate::split_peterson::SplitPeterson;

#[path = "../systems/automata.rs"]
mod systems;

use systems::*;

#[test]
fn burns_as_io_automata() {
    let report = Burns::<3>::checker().reduce(false).run();
    expect(&report, &["mutex", "deadlock"], &[]);
    assert_eq!(report.states(), 1124);
}

#[test]
fn burns_refines_exclusion() {
    Burns::<3>::refines::<Exclusion<3>>().run().assert_ok();
}

#[test]
fn burns_is_not_first_come_first_served() {
    let report = Burns::<2>::refines::<Fifo>().reduce(false).run();
    expect(&report, &[], &["refinement"]);
    assert_eq!(steps(&report, "refinement"), 6);
}

#[test]
fn a_rendezvous_moves_both() {
    let report = Rendezvous::checker().reduce(false).run();
    expect(&report, &["together", "delivered", "deadlock"], &[]);
    assert_eq!(report.states(), 5);
}

#[test]
fn the_papers_peterson_blocks_a_lone_process() {
    let report = SplitPeterson::<false>::checker().reduce(false).run();
    expect(&report, &["mutex", "deadlock"], &["liveness"]);
    assert_eq!(report.states(), 48);
}

#[test]
fn peterson_is_overtaken_once_at_most() {
    let report = Peterson::check();
    expect(&report, &["overtaking"], &["from_the_door"]);
    assert_eq!(report.bound("overtaking"), Some(1));
    assert_eq!(report.bound("from_the_door"), None);
}

#[test]
fn temporal_formulas() {
    let report = Peterson::check();
    expect(&report, &["served", "waits_until"], &["always_returns"]);
}
