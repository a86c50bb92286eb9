//! Both engines on atomics, futexes and data races.

use fds_core::prelude::*;

use crate::common::agree;

#[path = "../systems/locks.rs"]
mod systems;

use systems::*;

#[test]
fn engines_agree_on_spinning_locks() {
    agree(SpinLock::<3>::checker());
    agree(TicketLock::<3>::checker());
    agree(PetersonSeqCst::checker());
    agree(PetersonAcqRel::checker());
    agree(RelaxedUnlock::checker());
}

#[test]
fn engines_agree_on_futexes() {
    agree(FutexMutex::<3>::checker());
    agree(ForgetfulFutex::<2>::checker());
    agree(ForgetfulFutex::<3>::checker().rounds(1));
}

#[test]
fn engines_agree_on_flawed_locks() {
    agree(FallibleOnce::checker());
    agree(ReaderBiased::checker());
}
