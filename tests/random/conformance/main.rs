//! `conforms` against the checker and against loom's run of the model, on random programs that rustc has compiled both
//! as model and as code. `FDS_RANDOM_SEED` and `FDS_RANDOM_CONFORMING` set the first seed and the number, at build time.

use fds_core::prelude::*;
use fds_core::sync::AtomicU8;
use fds_core::{Checker, Loom, LoomThread};

struct Program {
    text: &'static str,
    /// The initial value of `x`.
    start: u8,
    /// The failed attempts after which the faulty code gives up.
    limit: usize,
    is_weak: bool,
    model: fn() -> Loom,
    /// The model that fails an assertion where the faulty code gives up.
    counting: fn() -> Checker,
    code: fn(&[AtomicU8; 3], &LoomThread, usize),
}

#[allow(unused, while_true, clippy::all, reason = "the programs are random")]
mod compiled {
    use fds_core::sync::Ordering::*;
    use fds_core::sync::fence;

    use super::*;

    include!(concat!(env!("OUT_DIR"), "/conformance.rs"));
}

impl Program {
    /// Holds the code to the model. A limit of 0 is never reached.
    fn conforms(&self, limit: usize) -> Report {
        let Self { start, code, .. } = *self;
        let new = move || [start, 0, 0].map(AtomicU8::new);
        (self.model)().max_spins(200).conforms(new, move |atomics, thread| code(atomics, thread, limit))
    }
}

#[test]
fn faithful_code_conforms_and_has_the_models_deadlocks_and_races() {
    let mut deadlocks = 0;
    for program in compiled::PROGRAMS {
        let (report, comparison) = (program.conforms(0), (program.model)().compare());
        let context = format!("{}\n{report}\n{comparison}", program.text);
        assert!(report.holds("conformance") && report.holds("assertions"), "{context}");
        let expected = if program.is_weak { comparison.loom() } else { comparison.checker() };
        assert_eq!(report.verdict("deadlock"), expected.verdict("deadlock"), "{context}");
        assert_eq!(report.verdict("data_race"), expected.verdict("data_race"), "{context}");
        deadlocks += usize::from(report.violated("deadlock"));
    }
    assert!(0 < deadlocks && deadlocks < compiled::PROGRAMS.len());
}

#[test]
fn code_that_can_give_up_does_not_conform() {
    let mut caught = 0;
    for program in compiled::PROGRAMS {
        let gives_up = |memory| (program.counting)().memory(memory).run().violated("assertions");
        let report = program.conforms(program.limit);
        let context = format!("K = {}, {}\n{report}", program.limit, program.text);
        // Loom shows every interleaving, but only some of the weak behaviours.
        assert!(report.violated("conformance") || !gives_up(Memory::SeqCst), "{context}");
        assert!(report.holds("conformance") || gives_up(Memory::AsWritten), "{context}");
        caught += usize::from(report.violated("conformance"));
    }
    assert!(0 < caught && caught < compiled::PROGRAMS.len());
}
