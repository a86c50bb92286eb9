//! What bare loom does, for each behaviour that the runtime relies on or works around. If one of these fails after an
//! upgrade, look at the code that its comment names.
#![allow(clippy::unit_arg, reason = "`then` puts a store before a result")]

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use ::loom::cell::UnsafeCell;
use ::loom::model::Builder;
use ::loom::sync::atomic::{AtomicU32, fence};
use ::loom::thread;

use super::{catch, on_own_thread};

struct Shared {
    x: AtomicU32,
    y: AtomicU32,
    cell: UnsafeCell<()>,
}

type Body = fn(&Shared) -> u32;

/// What two threads return in each execution, with the last value of `x`; or loom's panic.
fn run(limit: fn(&mut Builder), first: Body, second: Body) -> Result<BTreeSet<[u32; 3]>, String> {
    let seen = std::sync::Arc::new(Mutex::new(BTreeSet::new()));
    let log = seen.clone();
    let execution = move || {
        let shared = std::rc::Rc::new(Shared { x: AtomicU32::new(0), y: AtomicU32::new(0), cell: UnsafeCell::new(()) });
        let theirs = shared.clone();
        let other = thread::spawn(move || second(&theirs));
        let outcome = [first(&shared), other.join().unwrap(), shared.x.load(Relaxed)];
        log.lock().unwrap().insert(outcome);
    };
    on_own_thread(|| {
        let mut builder = Builder::new();
        limit(&mut builder);
        catch(|| builder.check(execution)).map_err(|panic| panic.to_string())
    })?;
    Ok(seen.lock().unwrap().clone())
}

fn pairs(first: Body, second: Body) -> BTreeSet<(u32, u32)> {
    run(|_| (), first, second).unwrap().into_iter().map(|[a, b, _]| (a, b)).collect()
}

/// Makes an access, and then gives a result.
fn then<T>(_: T, result: u32) -> u32 {
    result
}

fn read_newest(atomic: &AtomicU32) -> u32 {
    atomic.compare_exchange(9, 9, Relaxed, Relaxed).unwrap_err()
}

/// See `MAX_THREADS`.
#[test]
fn there_are_five_threads_with_the_main_one() {
    assert_eq!(::loom::MAX_THREADS, 5);
}

/// See `MAX_ATOMIC_HISTORY`.
#[test]
fn an_atomic_keeps_seven_values() {
    let write: Body = |m| then((1..=9).for_each(|value| m.x.store(value, Relaxed)), then(m.y.store(1, Relaxed), 0));
    let seen = pairs(write, |m| if m.y.load(Relaxed) == 1 { m.x.load(Relaxed) } else { 9 });
    assert_eq!(seen.into_iter().map(|(_, x)| x).collect::<Vec<_>>(), [3, 4, 5, 6, 7, 8, 9]);
}

/// See `Pass::builder`.
#[test]
fn a_cap_ends_a_run_like_a_success() {
    let cap = |builder: &mut Builder| (builder.max_permutations, builder.checkpoint_interval) = (Some(2), 1);
    let add: Body = |m| m.x.fetch_add(1, Relaxed);
    assert_eq!((run(cap, add, add).unwrap().len(), pairs(add, add).len()), (1, 2));
}

/// See `Memory::load_newest`.
#[test]
fn a_seq_cst_load_may_be_stale_and_a_failing_exchange_is_not() {
    let seen =
        pairs(|m| then(m.x.store(1, SeqCst), m.y.load(SeqCst)), |m| then(m.y.store(1, SeqCst), m.x.load(SeqCst)));
    assert!(seen.contains(&(0, 0)));
    let seen =
        pairs(|m| then(m.x.swap(1, SeqCst), read_newest(&m.y)), |m| then(m.y.swap(1, SeqCst), read_newest(&m.x)));
    assert_eq!(seen, BTreeSet::from([(0, 1), (1, 0), (1, 1)]));
}

/// See `Schedule::enter`.
#[test]
fn a_threads_own_load_hides_a_schedule() {
    let seen = pairs(|m| m.x.load(SeqCst), |m| then(m.x.load(SeqCst), then(m.x.store(1, SeqCst), 0)));
    assert_eq!(seen, BTreeSet::from([(0, 0)]));
}

/// See `Memory::store`.
#[test]
fn an_update_is_indivisible_only_against_a_store_that_reads_first() {
    let swap: Body = |m| m.x.swap(2, SeqCst);
    assert!(run(|_| (), |m| then(m.x.store(1, SeqCst), 0), swap).unwrap().contains(&[0, 0, 2]));
    let block: Body = |m| {
        read_newest(&m.x);
        ::loom::stop_exploring();
        m.x.store(1, SeqCst);
        ::loom::explore();
        0
    };
    assert_eq!(run(|_| (), block, swap).unwrap(), BTreeSet::from([[0, 0, 1], [0, 1, 2]]));
}

/// See `Runtime::choose`, which spurious failures are built on.
#[test]
fn a_weak_exchange_never_fails_spuriously_and_an_unordered_store_is_a_choice() {
    assert_eq!(pairs(|m| m.x.compare_exchange_weak(0, 1, SeqCst, SeqCst).is_ok().into(), |_| 0).len(), 1);
    let unexplored: Body = |m| {
        ::loom::stop_exploring();
        m.x.store(1, Relaxed);
        ::loom::explore();
        0
    };
    assert_eq!(pairs(unexplored, |m| m.x.load(Relaxed)), BTreeSet::from([(0, 0), (0, 1)]));
}

/// This is why threads end in place of spinning.
#[test]
fn a_spin_lock_runs_out_of_branches() {
    let lock: Body = |m| {
        while m.x.swap(1, Acquire) == 1 {
            thread::yield_now();
        }
        then(m.x.store(0, Release), 0)
    };
    assert!(run(|_| (), lock, lock).unwrap_err().contains("exceeded maximum number of branches"));
}

/// See `Memory::access_cell`, and `Schedule::enter`.
#[test]
fn a_race_is_a_panic_that_can_be_caught_and_a_relaxed_read_does_not_hide_it() {
    let write: Body = |m| {
        read_newest(&m.x);
        then((), catch(|| m.cell.with_mut(|_| ())).is_err().into()) + read_newest(&m.x)
    };
    assert!(pairs(write, write).iter().all(|(first, second)| first + second == 1));
}

/// See `Memory::fence`.
#[test]
fn a_seq_cst_fence_ignores_seq_cst_accesses() {
    let fenced: Body = |m| then(m.y.swap(1, Relaxed), then(fence(SeqCst), m.x.load(Relaxed)));
    let seq_cst: Body = |m| then(m.x.swap(1, SeqCst), m.y.compare_exchange(9, 9, SeqCst, SeqCst).unwrap_err());
    assert!(pairs(seq_cst, fenced).contains(&(0, 0)));
}

/// See `Memory::acquire_forgotten`.
#[test]
fn an_acquire_fence_misses_a_write_that_is_no_longer_kept() {
    fn races<const STORES: u32>(m: &Shared) -> u32 {
        if read_newest(&m.x) == 0 {
            return 0;
        }
        (0..STORES).for_each(|_| m.x.store(2, Relaxed));
        fence(Acquire);
        catch(|| m.cell.with_mut(|_| ())).is_err().into()
    }
    let publish: Body = |m| then(m.cell.with_mut(|_| ()), then(m.x.store(1, Release), 0));
    assert!(!pairs(publish, races::<6>).contains(&(0, 1)) && pairs(publish, races::<7>).contains(&(0, 1)));
}

/// See `Schedule::end`.
#[test]
fn nothing_is_explored_after_skip_branch() {
    let skipping: Body = |m| then(::loom::skip_branch(), m.x.fetch_add(1, Relaxed));
    assert_eq!(pairs(skipping, |m| m.x.fetch_add(1, Relaxed)).len(), 1);
}

/// This is why sleepers do not park.
#[test]
fn unpark_orders_memory() {
    on_own_thread(|| {
        Builder::new().check(|| {
            let cell = std::rc::Rc::new(UnsafeCell::new(()));
            let theirs = cell.clone();
            let sleeper = thread::spawn(move || {
                thread::park();
                theirs.with_mut(|_| ());
            });
            cell.with_mut(|_| ());
            sleeper.thread().unpark();
        });
    });
}
