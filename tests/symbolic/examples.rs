//! Both engines on the examples that both can run.
#![allow(dead_code, reason = "an example's `main` is not called")]

#[path = "../../examples/burns.rs"]
mod burns;
#[path = "../../examples/futex_mutex.rs"]
mod futex_mutex;
#[path = "../../examples/induction.rs"]
mod induction;
#[path = "../../examples/mcs_lock.rs"]
mod mcs_lock;
#[path = "../../examples/ordering_advice.rs"]
mod ordering_advice;
#[path = "../../examples/peterson.rs"]
mod peterson;
#[path = "../../examples/rendezvous.rs"]
mod rendezvous;
#[path = "../../examples/rw_lock.rs"]
mod rw_lock;
#[path = "../../examples/seqlock.rs"]
mod seqlock;
#[path = "../../examples/spin_lock.rs"]
mod spin_lock;
#[path = "../../examples/split_peterson.rs"]
mod split_peterson;
#[path = "../../examples/ticket_lock.rs"]
mod ticket_lock;
#[path = "../../examples/try1.rs"]
mod try1;
#[path = "../../examples/try2.rs"]
mod try2;
#[path = "../../examples/try3.rs"]
mod try3;

use fds_core::prelude::*;

use crate::common::agree;

#[test]
fn engines_agree_on_the_examples() {
    for checker in [
        burns::BurnsMe::<2>::checker(),
        burns::AbstractBurnsMe::checker(),
        burns::Exclusion::<2>::checker(),
        induction::Semaphore::<2>::checker(),
        ordering_advice::Careless::checker(),
        ordering_advice::Mended::checker(),
        peterson::Peterson::checker(),
        peterson::Swapped::checker(),
        rendezvous::Rendezvous::checker(),
        rendezvous::Selection::<1>::checker(),
        split_peterson::SplitPeterson::<false>::checker(),
        split_peterson::SplitPeterson::<true>::checker(),
        try1::Try1::checker(),
        try2::Try2::checker(),
        try3::Try3::checker(),
        futex_mutex::FutexMutex::<2>::checker(),
        futex_mutex::Forgetful::<2>::checker(),
        mcs_lock::Mcs::<2>::checker(),
        mcs_lock::HastyUnlock::<2>::checker(),
        rw_lock::RwLock::<1>::checker(),
        rw_lock::RelaxedReaders::<1>::checker(),
        seqlock::Seqlock::checker(),
        seqlock::Unfenced::checker(),
        spin_lock::SpinLock::<2>::checker(),
        spin_lock::RelaxedUnlock::<2>::checker(),
        ticket_lock::TicketLock::<2>::checker(),
        ticket_lock::SharedTicket::<2>::checker(),
    ] {
        agree(checker);
    }
}
