//! Orderings, and atomics and cells that are born, moved and freed.

use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{self, *};

use fds_core::real::sync::atomic::fence;
use fds_core::real::threads;
use fds_core::{Memory, Report};

use super::imports::*;
use super::{SAFE, expect, expect_failure};

pub fn locked(flag: &AtomicBool, [take, give]: [Ordering; 2], inside: impl FnOnce()) {
    while flag.swap(true, take) {}
    inside();
    flag.store(false, give);
}

const RIGHT: [Ordering; 2] = [Acquire, Release];

#[test]
fn orderings_count_unless_they_are_ignored() {
    for orders in [[Relaxed, Release], [Acquire, Relaxed]] {
        let round =
            |flag: &AtomicBool, thread: &fds_core::real::RoundThread| locked(flag, orders, || thread.critical());
        expect(&threads(2).check(AtomicBool::default, round), &["mutex"], &["data_race"]);
        threads(2).memory(Memory::SeqCst).check(AtomicBool::default, round).assert_ok();
    }
}

#[test]
fn store_buffering_needs_a_seq_cst_fence() {
    let dekker = |order| {
        threads(2).check(<[AtomicBool; 2]>::default, |wants, thread| {
            wants[thread.index()].store(true, Release);
            fence(order);
            if !wants[1 - thread.index()].load(Acquire) {
                thread.critical();
            }
            wants[thread.index()].store(false, Release);
        })
    };
    dekker(SeqCst).assert_ok();
    let report = dekker(AcqRel);
    assert!(report.trace("mutex").unwrap().steps().iter().any(|step| !step.stale.is_empty()), "{report}");
}

#[test]
fn a_node_must_be_published_after_it_is_made() {
    let publish = |order| {
        threads(2).rounds(1).check(AtomicPtr::<AtomicU8>::default, |slot, thread| match thread.index() {
            0 => slot.store(Box::into_raw(Box::new(AtomicU8::new(0))), order),
            _ => unsafe { slot.load(Acquire).as_ref() }.into_iter().for_each(|node| node.store(1, Relaxed)),
        })
    };
    publish(Release).assert_ok();
    expect(&publish(Relaxed), &["dangling"], &["data_race"]);
}

#[test]
fn a_box_that_is_freed_too_soon_dangles() {
    let new = || AtomicPtr::new(Box::into_raw(Box::new(AtomicU8::new(0))));
    let report = threads(2).rounds(1).check(new, |slot, thread| match thread.index() {
        0 => drop(unsafe { Box::from_raw(slot.swap(ptr::null_mut(), SeqCst)) }),
        _ => unsafe { slot.load(SeqCst).as_ref() }.into_iter().for_each(|node| node.store(1, SeqCst)),
    });
    expect_failure(&report, "dangling", "freed");
}

/// A thread lends a value on its stack, and waits until it is told that the other is done with it.
fn lend<T>(make: fn() -> T, borrow: fn(&T, &dyn Fn()), after: fn(T)) -> Report {
    threads(2).check(AtomicPtr::<T>::default, |slot, thread| {
        if thread.index() == 0 {
            let value = make();
            slot.store(ptr::from_ref(&value).cast_mut(), Release);
            while !slot.load(Acquire).is_null() {}
            after(value);
        } else if let Some(value) = unsafe { slot.load(Acquire).as_ref() } {
            borrow(value, &|| slot.store(ptr::null_mut(), Release));
        }
    })
}

#[test]
fn another_stack_may_be_used_only_while_its_frame_lasts() {
    let in_time = |cell: &Cell<u8>, done: &dyn Fn()| (cell.set(7), done()).1;
    let expected = ["data_race", "dangling", "assertions"];
    expect(&lend(Cell::default, in_time, |cell| assert_eq!(cell.get(), 7)), &expected, &[]);
    expect_failure(&lend(Cell::default, |cell, done| (done(), cell.set(7)).0, drop), "dangling", "frame");

    type Bare = std::cell::Cell<[u64; 9]>;
    let report = lend(Bare::default, |cell, done| (cell.set([7; 9]), done()).1, |cell| assert_eq!(cell.get(), [7; 9]));
    expect(&report, &expected, &[]);
}

#[test]
fn a_moved_atomic_keeps_its_value() {
    let check = |value: AtomicU8| {
        let mut moved = std::hint::black_box(Box::new(value));
        assert_eq!(moved.fetch_add(1, Relaxed), 7);
        *moved.get_mut() += 1;
        assert_eq!((moved.load(Relaxed), moved.into_inner()), (9, 9));
    };
    let report = lend(AtomicU8::default, |atomic, done| (atomic.store(7, Relaxed), done()).1, check);
    expect(&report, &["data_race", "dangling", "assertions"], &[]);
}

#[test]
fn an_atomic_that_is_made_again_in_place_has_its_new_value() {
    let report = threads(1).check(
        || (),
        |(), _| {
            let mut slot = MaybeUninit::uninit();
            for _ in 0..3 {
                assert!(!slot.write(AtomicBool::new(false)).swap(true, Relaxed));
            }
        },
    );
    report.assert_ok();
}

#[test]
fn a_write_through_the_pointer_of_get_is_seen() {
    let toggle = |is_early: bool| {
        threads(2).check(<(AtomicBool, UnsafeCell<bool>)>::default, |(flag, data), _| {
            let mut pointer = ptr::null_mut();
            locked(flag, RIGHT, || {
                pointer = data.get();
                unsafe { *pointer ^= !is_early };
            });
            unsafe { is_early.then(|| *pointer ^= true) };
        })
    };
    toggle(false).assert_ok();
    expect(&toggle(true), &[], &["data_race"]);
}

#[test]
fn a_static_lock_and_its_data_are_part_of_the_state() {
    struct Counter(AtomicBool, UnsafeCell<u8>);
    unsafe impl Sync for Counter {}
    static COUNTER: Counter = Counter(AtomicBool::new(false), UnsafeCell::new(3));
    let count = |forbidden: u8| {
        threads(2).check(
            || (),
            |(), thread| {
                locked(&COUNTER.0, RIGHT, || {
                    thread.critical();
                    COUNTER.1.with_mut(|count| unsafe {
                        *count = (*count + 1) % 8;
                        assert_ne!(*count, forbidden);
                    });
                });
            },
        )
    };
    expect(&count(8), &SAFE, &[]);
    expect(&count(2), &[], &["assertions"]);
    assert_eq!(unsafe { *COUNTER.1.get() }, 3);
}

#[test]
fn a_lock_from_before_the_check_may_be_borrowed() {
    let flag = AtomicBool::new(false);
    threads(2).check(|| (), |(), thread| locked(&flag, RIGHT, || thread.critical())).assert_ok();
}

#[test]
fn load_buffering_gets_a_warning() {
    let copy = |[load, store]: [Ordering; 2]| {
        threads(2).rounds(1).check(<[AtomicU8; 2]>::default, |values, thread| {
            values[thread.index()].load(load);
            values[1 - thread.index()].store(1, store);
        })
    };
    let warns = |report: Report| report.warnings().iter().any(|warning| warning.starts_with("load buffering"));
    assert!(warns(copy([Relaxed; 2])) && !warns(copy(RIGHT)));
}
