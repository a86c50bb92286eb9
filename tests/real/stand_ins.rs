//! The stand-ins compute what std's types do, under a check and outside one.

use std::sync::atomic::Ordering::*;

use fds_core::real::sync::atomic::AtomicI8;
use fds_core::real::threads;

use super::imports::*;
use super::locks::{Lock, Queue};

fn use_every_method() {
    let number = AtomicI8::new(-2);
    let results = [
        number.fetch_max(-5, Relaxed),
        number.fetch_min(-128, Relaxed),
        number.fetch_sub(1, Relaxed),
        number.fetch_add(2, Relaxed),
        number.fetch_nand(-1, Relaxed),
        number.fetch_xor(3, Relaxed),
        number.update(Relaxed, Relaxed, |old| -old),
        number.compare_exchange(-125, 1, Relaxed, Relaxed).unwrap(),
    ];
    assert_eq!((results, format!("{number:?}")), ([-2, -2, -128, 127, -127, 126, 125, -125], "1".to_owned()));

    let flag = AtomicBool::new(true);
    assert_eq!([flag.fetch_nand(true, SeqCst), flag.fetch_not(SeqCst), flag.into_inner()], [true, false, true]);

    let mut numbers = [1u32, 2, 3];
    let pointer = AtomicPtr::new(numbers.as_mut_ptr());
    pointer.fetch_ptr_add(2, Relaxed);
    pointer.fetch_byte_sub(4, Relaxed);
    pointer.fetch_or(1, Relaxed);
    assert_eq!(pointer.fetch_and(!1, Relaxed).addr() & 1, 1);
    assert_eq!(unsafe { *pointer.load(Relaxed) }, 2);

    let (one, other) = (Cell::new(1), Cell::new(2));
    one.swap(&other);
    other.update(|old| old + 4);
    assert_eq!((one.take(), one.get(), other.into_inner()), (2, 0, 5));
    assert_eq!(thread::current().id(), thread::current().id());
}

#[test]
fn every_method_gives_stds_result() {
    use_every_method();
    threads(1).check(|| (), |(), _| use_every_method()).assert_ok();
    assert_eq!((size_of::<AtomicBool>(), size_of::<AtomicPtr<u8>>(), size_of::<Cell<u16>>()), (1, 8, 2));
}

#[test]
fn outside_a_check_a_lock_really_locks() {
    struct Counter(Queue, Cell<u32>);
    unsafe impl Sync for Counter {}
    let counter = &Counter(Queue::new(), Cell::new(0));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(move || (0..100).for_each(|_| counter.0.with(|| counter.1.update(|count| count + 1))));
        }
    });
    assert_eq!(counter.1.get(), 300);
}
