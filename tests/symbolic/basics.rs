//! Both engines on safety and fairness.

use fds_core::prelude::*;

use crate::common::agree;

#[path = "../systems/textbook.rs"]
mod systems;

use systems::*;

#[test]
fn engines_agree_on_locks_for_two() {
    agree(Try1::checker());
    agree(Try2::checker());
    agree(Try3::checker());
    agree(Peterson::checker());
}

#[test]
fn engines_agree_on_fairness() {
    agree(MuxSem::<5>::checker());
    agree(WeakSem::<3>::checker());
    agree(DeclaredCompassion::<3>::checker());
    agree(Spinner::checker());
    agree(NoFairRun::checker());
}

#[test]
fn engines_agree_on_faults_and_choices() {
    agree(Overflow::checker());
    agree(LostUpdate::checker());
    agree(Nondeterminism::checker());
}

#[test]
fn engines_agree_under_rounds() {
    agree(Peterson::checker().rounds(2));
    agree(Try3::checker().rounds(1));
    agree(MuxSem::<3>::checker().rounds(0));
}
