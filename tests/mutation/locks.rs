//! Each mutant of each example lock is caught, or is listed with why it is still right.
//!
//! A mutant is caught if it violates a property that the lock has. The locks are read from `examples/` and lowered at
//! run time, so no mutant goes through rustc.

#[path = "../random/checks/loaded.rs"]
mod loaded;
mod mutants;
mod survivors;

use std::collections::BTreeSet;

use fds_core::Checker;
use fds_core::prelude::*;
use fds_random::ir::{Program, Value};
use loaded::{Loaded, load};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");

struct Lock {
    example: &'static str,
    system: &'static str,
    params: &'static [Value],
    rounds: Option<usize>,
}

/// A mutant's name, and why it is still right.
type Survivor = (&'static str, &'static str);

fn lock(example: &'static str, system: &'static str, params: &'static [Value]) -> Lock {
    Lock { example, system, params, rounds: None }
}

impl Lock {
    /// The system with `BROKEN` false, and with the file's constants moved inside it.
    fn program(&self) -> Program {
        let path = format!("{EXAMPLES}/{}.rs", self.example);
        let file = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
        let is_head =
            |line: &&str| line.split([' ', '<']).skip_while(|&word| word != "system").nth(1) == Some(self.system);
        let system = file.lines().skip_while(|line| !is_head(line)).take_while(|&line| line != "    }");
        let constants = file.lines().filter(|line| line.starts_with("const "));
        let text = system.chain(constants).chain(["}"]).collect::<Vec<_>>().join("\n");
        let text =
            text.replace(", const BROKEN: bool", "").replace("<const BROKEN: bool>", "").replace("BROKEN", "false");
        fds_random::lowered(&text).unwrap_or_else(|errors| panic!("{errors}\n{text}"))
    }

    fn checker(&self, program: &Program) -> Checker {
        load(program, self.params);
        self.rounds.into_iter().fold(Loaded::checker().threads(1), Checker::rounds)
    }

    #[track_caller]
    fn assert_survivors(&self, listed: &[Survivor]) {
        let program = self.program();
        let original = self.checker(&program).run();
        // A mutant may no longer count as a lock, and so have no `hang`. A hang also violates progress.
        let names = original.findings().iter().map(|finding| &finding.name);
        let promises: Vec<_> = names.filter(|&name| original.holds(name) && name != "hang").collect();
        assert!(original.holds("assertions") && original.holds("deadlock"), "it is broken already:\n{original}");

        let mutants = mutants::mutants(&program);
        let mut survivors = BTreeSet::new();
        for mutant in &mutants {
            // A violation in some interleaving is one in weak memory too, and is much quicker to find.
            let checker = self.checker(&mutant.program).only(&promises).fail_fast(true);
            let report = checker.clone().memory(Memory::SeqCst).run();
            let report = if report.is_ok() { checker.run() } else { report };
            if report.is_ok() {
                survivors.insert(mutant.name.as_str());
            } else {
                assert!(promises.iter().any(|name| report.violated(name)), "{} is undecided:\n{report}", mutant.name);
            }
        }
        println!("{}: {} mutants, {} survive", self.system, mutants.len(), survivors.len());
        let listed: BTreeSet<_> = listed.iter().map(|(name, _)| *name).collect();
        assert!(survivors.len() < mutants.len(), "no mutant was caught");
        assert!(
            survivors == listed,
            "not caught: {:#?}\nlisted, but caught or gone: {:#?}",
            &survivors - &listed,
            &listed - &survivors
        );
    }
}
