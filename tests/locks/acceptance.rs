//! Lock code as Rust engineers write it, in the checker (every access SeqCst) and under loom.

use fds_core::prelude::*;
use fds_core::sync::atomic::{AtomicBool, Ordering};

use crate::expect;

#[path = "../systems/locks.rs"]
mod systems;

pub use systems::*;

#[test]
fn a_spin_lock_is_safe_but_unfair() {
    let report = SpinLock::<3>::checker().memory(Memory::SeqCst).run();
    expect(&report, &["mutex", "progress", "deadlock", "data_race"], &["access"]);
}

#[test]
fn a_ticket_lock_is_fair() {
    TicketLock::<4>::checker().memory(Memory::SeqCst).run().assert_ok();
}

#[test]
fn a_futex_mutex_loses_no_wake_up() {
    FutexMutex::<3>::checker().memory(Memory::SeqCst).run().assert_ok();
}

#[test]
fn a_forgotten_sleeper_needs_three_threads() {
    ForgetfulFutex::<2>::checker().memory(Memory::SeqCst).rounds(1).run().assert_ok();
    expect(&ForgetfulFutex::<3>::checker().memory(Memory::SeqCst).rounds(1).run(), &["mutex"], &["deadlock"]);
}

#[test]
fn a_failed_initialiser_surprises_the_waiter() {
    let report = FallibleOnce::checker().memory(Memory::SeqCst).run();
    expect(&report, &[], &["assertions"]);
}

#[test]
fn readers_starve_the_writer() {
    let report = ReaderBiased::checker().memory(Memory::SeqCst).run();
    expect(&report, &["exclusive", "data_race"], &["writer_served"]);
}

#[test]
fn loom_passes_right_locks() {
    SpinLock::<3>::loom().rounds(1).run().assert_ok();
    TicketLock::<2>::loom().rounds(2).run().assert_ok();
    FutexMutex::<2>::loom().rounds(2).run().assert_ok();
    PetersonSeqCst::loom().rounds(1).run().assert_ok();
}

#[test]
fn loom_catches_wrong_locks() {
    expect(&RelaxedUnlock::loom().rounds(1).run(), &[], &["data_race"]);
    expect(&PetersonAcqRel::loom().rounds(1).run(), &[], &["data_race"]);
    expect(&ForgetfulFutex::<3>::loom().rounds(1).run(), &[], &["deadlock"]);
    expect(&FallibleOnce::loom().run(), &[], &["assertions"]);
}

#[test]
fn loom_and_the_model_agree() {
    PetersonSeqCst::loom().rounds(1).compare().assert_agree();
    SpinLock::<2>::loom().rounds(2).compare().assert_agree();
    FallibleOnce::loom().compare().assert_agree();
}

struct MyLock {
    locked: AtomicBool,
}

impl MyLock {
    fn new() -> Self {
        Self { locked: AtomicBool::new(false) }
    }

    fn lock(&self) {
        while self.locked.compare_exchange_weak(false, true, Ordering::Acquire, Ordering::Relaxed).is_err() {
            fds_core::sync::spin_loop();
        }
    }

    fn unlock(&self, order: Ordering) {
        self.locked.store(false, order);
    }
}

fn conformance(unlock: Ordering) -> Report {
    SpinLock::<2>::loom().rounds(2).max_spins(100).conforms(MyLock::new, move |lock, thread| {
        lock.lock();
        thread.critical();
        lock.unlock(unlock);
    })
}

#[test]
fn real_code_is_held_to_its_model() {
    expect(&conformance(Ordering::Release), &["conformance"], &[]);
    expect(&conformance(Ordering::Relaxed), &[], &["conformance"]);
}
