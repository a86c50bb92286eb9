//! The locks, and the mutants of each that are still right.

use crate::{EXAMPLES, Lock, Survivor, lock};

#[test]
fn no_example_is_left_out() {
    // These have no lock in a `system!`, or only broken ones.
    let others = ["real_mutex", "rendezvous", "terminate", "timed_counter", "try1", "try2", "try3"];
    for entry in std::fs::read_dir(EXAMPLES).unwrap() {
        let path = entry.unwrap().path();
        let file = path.file_stem().unwrap().to_str().unwrap();
        let is_mutated = include_str!("survivors.rs").contains(&format!("lock(\"{file}\""));
        assert!(is_mutated != others.contains(&file), "say here whether examples/{file}.rs has a lock");
    }
}

const UNUSED: &str = "only the broken variant runs it";

#[test]
fn peterson() {
    lock("peterson", "Peterson", &[])
        .assert_survivors(&[("do nothing in `flag[i] = true`", UNUSED), ("do nothing in `turn = i`", UNUSED)]);
}

#[test]
fn peterson_as_rules() {
    lock("split_peterson", "SplitPeterson", &[1])
        .assert_survivors(&[("never wait in `r3`", "the mended guard is always true")]);
}

#[test]
fn semaphores() {
    lock("induction", "Semaphore", &[2]).assert_survivors(&[]);
    lock("mux_sem", "MuxSem", &[2]).assert_survivors(&[]);
}

#[test]
fn spin_lock() {
    lock("spin_lock", "SpinLock", &[2]).assert_survivors(&[(
        "never take `while locked.load(Ordering::Relaxed)`",
        "the inner loop only spares the cache line",
    )]);
}

#[test]
fn ticket_locks() {
    lock("ticket_lock", "TicketLock", &[2]).assert_survivors(&[
        ("do nothing in `let ticket = next.load(Ordering::Relaxed)`", UNUSED),
        ("do nothing in `next.store(ticket.wrapping_add(1), Ordering::Relaxed)`", UNUSED),
        ("do nothing in `next.store(ticket.wrapping_add(1), Ordering::Relaxed)` 2", UNUSED),
    ]);
    lock("ordering_advice", "Ticket", &[]).assert_survivors(&[
        ("SeqCst to AcqRel in `next.fetch_add(1, SeqCst)`", "drawing a ticket needs no ordering"),
        ("SeqCst to AcqRel in `serving.fetch_add(1, SeqCst)`", "unlocking needs only Release"),
    ]);
}

const FUTEX: [Survivor; 3] = [
    ("always take `if state.swap(FREE, Ordering::Release) == CONTENDED`", "a needless wake-up only costs time"),
    ("do nothing in `state.wait(CONTENDED)`", "a waiter that does not sleep spins instead"),
    ("never take `state.wait(CONTENDED)`", "a waiter that does not sleep spins instead"),
];

#[test]
fn futex_mutex() {
    let unused = "Acquire to Relaxed in `state.compare_exchange(FREE, HELD, Ordering::Acquire, Ordering::Relaxed)` 2";
    lock("futex_mutex", "FutexMutex", &[3]).assert_survivors(&[&FUTEX[..], &[(unused, UNUSED)]].concat());
}

#[test]
fn own_mutex() {
    lock("own_mutex", "MutexModel", &[2]).assert_survivors(&FUTEX);
}

#[test]
fn mcs_lock() {
    const LAST_ARM: &str = "it is the test for the arm of the broken variant, whose guard is false";
    lock("mcs_lock", "Mcs", &[2]).assert_survivors(&[
        ("always take `match next[i].load(Ordering::Acquire)` 2", LAST_ARM),
        ("flip `match next[i].load(Ordering::Acquire)` 2", LAST_ARM),
        ("never take `match next[i].load(Ordering::Acquire)` 2", LAST_ARM),
    ]);
}

#[test]
fn rw_lock() {
    let call = "`while state.fetch_update(Ordering::Acquire, Ordering::Relaxed, \
                |s| if s == WRITER { None } else { Some(s + 1) }).is_err()`";
    let within = [
        ("do nothing in", ""),
        ("do nothing in", " 5"),
        ("never take", " 3"),
        ("never wait in", ""),
        ("never wait in", " 2"),
    ];
    let within = within.map(|(verb, number)| {
        (
            &*format!("{verb} {call}{number}").leak(),
            "it is inside std's loop, whose exchange still writes only over what it expected",
        )
    });
    let work = [
        ("do nothing in `seen = value`", "it is the reader's work, not the lock's"),
        ("do nothing in `value = true`", "it is the writer's work, not the lock's"),
    ];
    lock("rw_lock", "RwLock", &[2]).assert_survivors(&[&within[..], &work].concat());
}

#[test]
fn seqlock() {
    Lock { rounds: Some(2), ..lock("seqlock", "Seqlock", &[]) }.assert_survivors(&[
        ("do nothing in `value = (value + 1) % 4`", "the writer then writes what is there already"),
        ("do nothing in `value = (value + 1) % 4` 2", "this passes the argument; without it the writer writes 0"),
    ]);
}

#[test]
fn bakery() {
    lock("bakery", "Bakery", &[3]).assert_survivors(&[]);
}

#[test]
fn szymanski() {
    lock("szymanski", "Szymanski", &[3]).assert_survivors(&[]);
}

#[test]
fn burns() {
    lock("burns_all_n", "Burns", &[3]).assert_survivors(&[]);
}

#[test]
fn burns_as_rules() {
    lock("burns", "BurnsMe", &[3]).assert_survivors(&[
        ("do nothing in `test_sml_fst`", "a retry skips flags that were down, but the second pass reads them all"),
        ("do nothing in `test_sml_snd`", "only the next first pass is shortened, and it clears `seen` itself"),
        (
            "do nothing in `test_sml_snd` 3",
            "the last pass ignores the marks of smaller indices, and `clear` removes them",
        ),
        ("do nothing in `test_lrg`", "a larger process whose flag was down cannot pass this one's raised flag"),
    ]);
}

#[test]
fn fischer() {
    lock("fischer", "Fischer", &[2, 1, 2, 3]).assert_survivors(&[]);
}
