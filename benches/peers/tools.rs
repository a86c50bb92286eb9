//! Builds each peer's checker for a system, with the fastest flags known for it. Building is not timed.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{Job, run, scratch};

/// A system at one size.
#[derive(Clone, Copy)]
pub struct Case {
    pub system: &'static str,
    pub n: usize,
    pub states: u64,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{} {}", self.system[..1].to_uppercase(), &self.system[1..], self.n)
    }
}

#[derive(Clone, Copy)]
pub enum Peer {
    Rumur,
    Spin,
    Stateright,
}

impl Peer {
    pub const ALL: [Self; 3] = [Self::Rumur, Self::Spin, Self::Stateright];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rumur => "rumur",
            Self::Spin => "spin",
            Self::Stateright => "stateright",
        }
    }

    pub fn safety(self, case: Case, threads: usize) -> Job {
        match self {
            Self::Rumur => rumur(case, threads),
            Self::Spin => spin_safety(case, threads),
            Self::Stateright => stateright(case, threads),
        }
    }
}

fn benches() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches")
}

fn twin(case: Case, extension: &str) -> String {
    std::fs::read_to_string(benches().join("twins").join(case.system).with_extension(extension)).expect("a twin")
}

/// Runs a line of plain words in the scratch directory.
fn build(line: &str) {
    let mut words = line.split_whitespace();
    run(Command::new(words.next().expect("a program")).args(words).current_dir(scratch()));
}

fn rumur(case: Case, threads: usize) -> Job {
    let model = twin(case, "m").replace("const N: 3;", &format!("const N: {};", case.n));
    std::fs::write(scratch().join("model.m"), model).expect("the scratch directory is writable");
    let capacity: u64 = if case.system == "szymanski" { 1_500_000_000 } else { 4_000_000_000 };
    build(&format!(
        "rumur --threads {threads} --set-capacity {capacity} --counterexample-trace off --scalarset-schedules off \
         -o model.c model.m"
    ));
    build(
        "gcc -std=c11 -O3 -march=native -mcx16 -fwhole-program -finline-limit=10000 --param inline-unit-growth=1000 \
         --param large-function-growth=1000 -o model model.c -lpthread",
    );
    Job { program: scratch().join("model"), arguments: String::new(), success: ("No error found", &[]) }
}

fn spin_safety(case: Case, threads: usize) -> Job {
    let parallel = |size| format!("-DBFS_PAR -DNO_HC -DMEMLIM=6000 -DVECTORSZ={size}");
    let (flags, arguments) = match (case.system, threads) {
        ("szymanski", 1) => (String::new(), "-w24 -m20000"),
        ("philosophers", 1) => ("-DNOCOMP -DBFS".to_owned(), "-w25"),
        (_, 1) => ("-DNOCOMP".to_owned(), "-w25 -m1300000"),
        ("szymanski", _) => (parallel(96), "-u2 -w23"),
        ("philosophers", _) => (parallel(112), "-u2 -w24"),
        _ => (parallel(128), "-u2 -w24"),
    };
    spin(case, "", &format!("-DSAFETY -DNOFAIR {flags}"), arguments)
}

/// The `access` property under weak fairness.
pub fn spin_liveness(case: Case) -> Job {
    spin(
        case,
        "-DLIVE",
        "-DNFAIR=3",
        if case.system == "filter" { "-a -f -w25 -m3000000" } else { "-a -f -w23 -m200000" },
    )
}

fn spin(case: Case, defines: &str, flags: &str, arguments: &str) -> Job {
    std::fs::write(scratch().join("model.pml"), twin(case, "pml")).expect("the scratch directory is writable");
    build(&format!("spin -DN={} {defines} -a model.pml", case.n));
    build(&format!("gcc -O3 -march=native -DNOBOUNDCHECK -DNOREDUCE {flags} -o pan pan.c"));
    let success = ("errors: 0", &["max search depth too small", "Search not completed"][..]);
    Job { program: scratch().join("pan"), arguments: format!("-n {arguments}"), success }
}

fn stateright(case: Case, threads: usize) -> Job {
    let target = scratch().join("stateright");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--target-dir"]).arg(&target).env("RUSTFLAGS", "-Ctarget-cpu=native");
    run(cargo.current_dir(benches().join("stateright")));
    let arguments = format!("{} {threads}", case.system);
    Job { program: target.join("release/stateright-twins"), arguments, success: ("states", &[]) }
}
