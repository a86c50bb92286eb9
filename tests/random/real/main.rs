//! Random programs get the same verdicts and outcomes as a `system!`, as real code, and as real code on plain snapshots.
//!
//! `FDS_RANDOM_REAL` sets how many of each kind are compiled, and `FDS_RANDOM_SEED` the first seed.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use fds_core::real::sync::atomic::AtomicU8;
use fds_core::real::{self, RoundThread};
use fds_core::{Checker, Verdict};

real::allocator!();

/// A seed, its model, and its round. The round of a litmus test asserts that it does not have the given outcome.
type Program = (u64, fn() -> Checker, fn(&[AtomicU8; 5], &RoundThread, u8));

#[allow(unused, clippy::all, missing_docs, reason = "the programs are random")]
mod programs {
    use fds_core::prelude::*;
    use fds_core::real::sync::atomic::{Ordering::*, fence};

    use super::Program;

    include!(concat!(env!("OUT_DIR"), "/real.rs"));
}

#[test]
fn looping_programs_get_the_same_verdicts() {
    for (seed, checker, round) in programs::LOOPING {
        let model = checker().run();
        let access = if model.holds("a") { model.verdict("b") } else { model.verdict("a") };
        let [reduced, plain] = [true, false].map(|reduce| {
            real::threads(2)
                .starvation_free()
                .reduce(reduce)
                .check(Default::default, |atomics, thread| round(atomics, thread, 0))
        });
        for report in [&reduced, &plain] {
            for name in ["mutex", "data_race", "assertions", "deadlock"] {
                assert_eq!(report.verdict(name), model.verdict(name), "seed {seed}, `{name}`:\n{model}\n{report}");
            }
            assert_eq!(report.verdict("access"), access, "seed {seed}:\n{model}\n{report}");
        }
        assert_eq!(reduced.verdict("progress"), plain.verdict("progress"), "seed {seed}:\n{reduced}\n{plain}");
        assert!(!matches!(reduced.verdict("progress"), Verdict::Unknown(_)), "seed {seed}:\n{reduced}");
    }
}

#[test]
fn litmus_tests_have_the_same_outcomes() {
    for (seed, checker, round) in programs::LITMUS {
        let model = checker().run();
        for bits in 0..8 {
            let outcome = 0b101010 | bits & 1 | (bits & 2) << 1 | (bits & 4) << 2;
            let report =
                real::threads(3).rounds(1).check(Default::default, |atomics, thread| round(atomics, thread, outcome));
            let expected = if model.holds(&format!("outcome{bits}")) { Verdict::Violated } else { Verdict::Holds };
            assert_eq!(report.verdict("assertions"), expected, "seed {seed}, outcome {bits}:\n{model}\n{report}");
        }
    }
}
