//! Puts the systems of a range of seeds through some checks, and counts what those came across.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fds_core::prelude::*;

use crate::Subject;
use crate::compare::CHECKS;
use crate::systems::{self, Flavour, setting};

pub struct Campaign {
    flavour: Flavour,
    seeds: std::ops::Range<u64>,
    usual_count: u64,
}

/// How often each thing happened. It shows that the checks were not empty.
#[derive(Default)]
pub struct Tally {
    counts: BTreeMap<String, usize>,
    /// A few other seeds, or other checks, need not show everything.
    is_lenient: bool,
}

impl Campaign {
    pub fn new(flavour: Flavour, usual_count: u64) -> Self {
        let first = setting("FDS_RANDOM_SEED", 0);
        Self { flavour, seeds: first..first + setting("FDS_RANDOM_COUNT", usual_count), usual_count }
    }

    /// Goes on after a failure, and prints the seed and text of each system that had one.
    pub fn run(self, checks: &[&str]) -> Tally {
        let Self { flavour, seeds, usual_count } = self;
        let chosen = std::env::var("FDS_RANDOM_CHECKS").ok();
        let check = |name: &str| {
            CHECKS.iter().find(|check| check.0 == name).unwrap_or_else(|| panic!("there is no check `{name}`")).1
        };
        let is_lenient = chosen.is_some() || (seeds != (0..usual_count) && seeds.end - seeds.start < 100);
        let checks: Vec<_> = match &chosen {
            Some(names) => names.split(',').map(check).collect(),
            None => checks.iter().copied().map(check).collect(),
        };
        let (mut tally, mut failed) = (Tally { is_lenient, ..Tally::default() }, Vec::new());
        for seed in seeds {
            let examine = || {
                let subject = Subject::draw(flavour, seed);
                let plain = subject.checker().run();
                tally.verdicts(&plain);
                checks.iter().for_each(|check| check(&subject, &plain, &mut tally));
            };
            if catch_unwind(AssertUnwindSafe(examine)).is_err() {
                eprintln!("FDS_RANDOM_SEED={seed} FDS_RANDOM_COUNT=1 fails on\n{}", systems::system(flavour, seed));
                failed.push(seed);
            }
            if seed % 50 == 49 {
                println!("{flavour:?} is at seed {seed}");
            }
        }
        println!("{flavour:?}: {:?}", tally.counts);
        assert!(failed.is_empty(), "{flavour:?} systems fail for the seeds {failed:?}");
        tally
    }
}

impl Tally {
    pub fn note(&mut self, what: &str, happened: bool) {
        *self.counts.entry(what.to_owned()).or_default() += usize::from(happened);
    }

    fn verdicts(&mut self, report: &Report) {
        for name in report.findings().iter().map(|finding| &finding.name) {
            let kind = name.trim_end_matches(|last: char| last == '_' || last.is_ascii_digit());
            self.note(&format!("{kind} holds"), report.holds(name));
            self.note(&format!("{kind} violated"), report.violated(name));
        }
    }

    #[track_caller]
    pub fn has(&self, things: &[&str]) -> &Self {
        for &what in things {
            assert!(
                self.is_lenient || self.counts.get(what).is_some_and(|&count| count > 0),
                "no system has \"{what}\""
            );
        }
        self
    }

    #[track_caller]
    pub fn has_both_verdicts(&self, kinds: &[&str]) -> &Self {
        kinds.iter().fold(self, |tally, kind| tally.has(&[&format!("{kind} holds"), &format!("{kind} violated")]))
    }
}
