//! The files of `examples/` as modules, and each of their systems at small parameters.
#![allow(dead_code, reason = "their `main` functions are run as examples")]

use fds_core::Checker;
use fds_core::prelude::*;

#[path = "../../examples/bakery.rs"]
mod bakery;
#[path = "../../examples/burns.rs"]
mod burns;
#[path = "../../examples/burns_all_n.rs"]
mod burns_all_n;
#[path = "../../examples/fischer.rs"]
mod fischer;
#[path = "../../examples/futex_mutex.rs"]
mod futex_mutex;
#[path = "../../examples/induction.rs"]
mod induction;
#[path = "../../examples/mcs_lock.rs"]
mod mcs_lock;
#[path = "../../examples/mux_sem.rs"]
mod mux_sem;
#[path = "../../examples/ordering_advice.rs"]
mod ordering_advice;
#[path = "../../examples/own_mutex.rs"]
mod own_mutex;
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
#[path = "../../examples/szymanski.rs"]
mod szymanski;
#[path = "../../examples/terminate.rs"]
mod terminate;
#[path = "../../examples/ticket_lock.rs"]
mod ticket_lock;
#[path = "../../examples/timed_counter.rs"]
mod timed_counter;
#[path = "../../examples/try1.rs"]
mod try1;
#[path = "../../examples/try2.rs"]
mod try2;
#[path = "../../examples/try3.rs"]
mod try3;

pub struct Example {
    pub file: &'static str,
    pub system: &'static str,
    /// Plain interleavings.
    pub checker: Checker,
}

macro_rules! examples {
    ($($file:ident::$system:ident $(<$($param:literal),+>)? $(for $rounds:literal rounds)?,)*) => {
        vec![$(Example {
            file: stringify!($file),
            system: stringify!($system),
            checker: <$file::$system $(<$($param),+>)?>::checker().memory(Memory::SeqCst).reduce(false)$(.rounds($rounds))?,
        }),*]
    };
}

pub fn all() -> Vec<Example> {
    examples! {
        bakery::Bakery<3>,
        burns::BurnsMe<2>,
        burns::AbstractBurnsMe,
        burns::Exclusion<2>,
        burns_all_n::Burns<3>,
        fischer::Fischer<2, 1, 2, 3>,
        fischer::AnyFischer<2>,
        fischer::Milestones<2, 1, 3>,
        fischer::TimedMutex<2, 11, 2>,
        futex_mutex::FutexMutex<2, false>,
        futex_mutex::FutexMutex<3, true>,
        induction::Semaphore<3>,
        mcs_lock::Mcs<2, false>,
        mcs_lock::Mcs<2, true>,
        mux_sem::MuxSem<3>,
        mux_sem::WeakSem<3>,
        ordering_advice::Ticket<true>,
        ordering_advice::Ticket<false>,
        own_mutex::MutexModel<2>,
        peterson::Peterson<false>,
        peterson::Peterson<true>,
        rendezvous::Rendezvous,
        rendezvous::Selection<1>,
        rw_lock::RwLock<2, false>,
        rw_lock::RwLock<1, true>,
        seqlock::Seqlock<false> for 2 rounds,
        seqlock::Seqlock<true> for 2 rounds,
        spin_lock::SpinLock<3, false>,
        spin_lock::SpinLock<2, true>,
        split_peterson::SplitPeterson<false>,
        szymanski::Szymanski<3>,
        terminate::Terminate<3>,
        ticket_lock::NarrowTicket<2>,
        ticket_lock::TicketLock<2, false> for 2 rounds,
        ticket_lock::TicketLock<2, true> for 2 rounds,
        timed_counter::Counter<3, 2, 5>,
        timed_counter::Reporter<8, 20>,
        try1::Try1,
        try2::Try2,
        try3::Try3,
    }
}
