//! Both engines on rules, shared actions, `ltl` and `bounded`.

use fds_core::prelude::*;

use crate::common::agree;

#[path = "../systems/automata.rs"]
mod systems;

use systems::*;

#[test]
fn engines_agree_on_shared_actions() {
    agree(Burns::<3>::checker());
    agree(Exclusion::<3>::checker());
    agree(Fifo::checker());
    agree(Rendezvous::checker());
}

#[test]
fn engines_agree_on_temporal_properties() {
    agree(SplitPeterson::checker());
    agree(Peterson::checker());
}
