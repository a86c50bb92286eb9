//! A step that can hide a race from the abstractions leaves `data_race` open, even if it can only for large N.

use fds_core::prelude::*;
use fds_core::{AllNChecker, Checker};

use crate::reason;

system! {
    /// The reader's rule has no instance up to N = 4. Its access depends on a guard, so it may hide a race.
    system LateReader<const N: usize> {
        shared ready: bool = false;
        data value: bool = false;
        process W { value = true; ready = true; }
        process R[i in 0..N] {
            locations waiting, gone;
            local seen: bool = false;
            rule read(j in 4..N) at waiting when ready { seen = value; goto gone; }
        }
    }

    /// The cell does not exist up to N = 7.
    system LateCell<const N: usize> {
        shared closed: bool = false;
        data cell: [bool; N] = [false; N];
        process W { closed = true; atomic { if N > 7 { cell[7] = true; } } }
        process R[i in 0..N] { await N > 7 && !closed && cell[7]; }
    }

    /// Up to N = 7 no reader has the writer's index.
    system LateOverlap<const N: usize> {
        shared closed: bool = false;
        data cell: [bool; N + 6] = [false; N + 6];
        process W[k in 7..8] { closed = true; cell[k] = true; }
        process R[i in 0..N] { await !closed && cell[i]; }
    }

    /// From N = 8 on, the reader learns from a wake that the writer is past, which orders nothing.
    system LateWake<const N: usize> {
        shared word: bool = false;
        data value: bool = false;
        process P[i in 0..N] { await false; }
        process W { value = true; word.wait(false); }
        process R {
            locations waking, told, gone;
            local seen: bool = false;
            rule wake(j in 7..N) at waking { if word.wake_one() { goto told; } }
            rule read at told { seen = value; goto gone; }
        }
    }

    /// Each guard is like those above, but no cell that is written is shared.
    system Apart<const N: usize> {
        shared closed: bool = false;
        data own: [bool; N] = [false; N];
        data fixed: [bool; 2] = [false; 2];
        data table: bool = false;
        process P[i in 0..N] { await !closed && !own[i] && !table; own[i] = true; }
        process A { await !closed && !fixed[0]; fixed[0] = true; critical; }
        process B { closed = true; fixed[1] = true; }
    }
}

#[track_caller]
fn why_open(checker: AllNChecker) -> String {
    reason(&checker.only(["data_race"]).run(), "data_race")
}

#[track_caller]
fn assert_race(checker: Checker) {
    let report = checker.only(["data_race"]).run();
    assert!(report.violated("data_race"), "{report}");
}

#[test]
fn a_step_that_small_systems_lack_may_hide_a_race() {
    assert_race(LateWake::<8>::checker());
    assert!(why_open(LateWake::for_all_n_checker()).contains("exists only for larger N"));
    assert!(why_open(LateReader::for_all_n_checker()).contains("exists only for larger N"));
}

#[test]
fn a_cell_that_small_systems_lack_may_hide_a_race() {
    assert_race(LateCell::<8>::checker());
    assert!(why_open(LateCell::for_all_n_checker()).contains("cannot rule out a race"));
}

#[test]
fn a_cell_that_small_systems_do_not_share_may_hide_a_race() {
    assert_race(LateOverlap::<8>::checker());
    assert!(why_open(LateOverlap::for_all_n_checker()).contains("cannot rule out a race"));
}

#[test]
fn no_race_can_hide_where_no_data_is_shared() {
    Apart::for_all_n_checker().only(["data_race"]).run().assert_ok();
}
