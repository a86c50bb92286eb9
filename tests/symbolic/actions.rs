//! Both engines on rules, shared actions, `ltl` and `bounded`.

use fds_core::prelude::*;

use crate::common::agree;

#[path = "../../examples/rendezvous.rs"]
#[allow(dead_code, reason = "the example's `main` is not run here")]
mod rendezvous;
#[path = "../../examples/split_peterson.rs"]
#[allow(dead_code, reason = "the example's `main` is not run here")]
mod split_peterson;
#[path = "../systems/automata.rs"]
mod systems;

use systems::*;

#[test]
fn engines_agree_on_shared_actions() {
    agree(Burns::<3>::checker());
    agree(Exclusion::<3>::checker());
    agree(Fifo::checker());
    agree(rendezvous::Rendezvous::checker());
}

#[test]
fn engines_agree_on_temporal_properties() {
    agree(split_peterson::SplitPeterson::<false>::checker());
    agree(Peterson::checker());
}
