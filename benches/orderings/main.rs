//! Checks locks with their orderings as written, beside an earlier commit and GenMC, and prints Markdown tables.
//!
//! `cargo bench --bench orderings [-- WORD…]`. Words pick parts (`baseline`, `genmc`) and systems (`ticket`, `mcs`,
//! `futex`, `ttas`). Where none of a kind is picked all are. The word `smoke` gives every system two threads. It needs
//! GNU `time` and `timeout`. A part whose peer is missing says so, and is left out.

mod baseline;
#[path = "../peers/measure.rs"]
mod measure;
mod subject;

use std::path::{Path, PathBuf};
use std::process::Command;

use measure::{CHILD, Job, Measured, scratch};

const PARTS: [&str; 2] = ["baseline", "genmc"];
const SYSTEMS: [&str; 4] = ["ticket", "mcs", "futex", "ttas"];

/// A run is cut off after this many seconds.
const LIMIT: f64 = 60.0;

/// A system, its threads, and the rounds of each, or 0 if they never end.
type Case = (&'static str, usize, usize);

const ENDLESS: [Case; 3] = [("ticket", 5, 0), ("mcs", 4, 0), ("futex", 5, 0)];
const BOUNDED: [Case; 7] =
    [("ticket", 5, 2), ("ticket", 8, 1), ("mcs", 5, 1), ("mcs", 6, 1), ("mcs", 4, 2), ("ttas", 5, 1), ("ttas", 6, 1)];

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let has = |word: &str| words.iter().any(|picked| picked == word);
    if has(CHILD) {
        return subject::main(&words[1..]);
    }
    let known = [&PARTS[..], &SYSTEMS, &["smoke"]].concat();
    if let Some(stranger) = words.iter().find(|word| !known.contains(&word.as_str())) {
        eprintln!("`{stranger}` picks nothing; the words are: {}", known.join(", "));
        std::process::exit(2);
    }
    if !std::env::args().any(|word| word == "--bench") {
        return println!("the benchmark runs only under `cargo bench`");
    }
    let is_picked = |word: &str, kind: &[&str]| has(word) || !kind.iter().any(|other| has(other));
    let picked = |cases: &[Case]| {
        let cases = cases.iter().copied().filter(|case| is_picked(case.0, &SYSTEMS));
        let mut cases: Vec<_> =
            cases.map(|case| if has("smoke") { (case.0, 2, case.2.min(1)) } else { case }).collect();
        cases.dedup();
        cases
    };
    if is_picked("baseline", &PARTS) {
        against_baseline(&picked(&ENDLESS));
    }
    if is_picked("genmc", &PARTS) {
        against_genmc(&picked(&BOUNDED));
    }
}

fn against_baseline(cases: &[Case]) {
    let commit = baseline::COMMIT;
    println!("\n### Endless locks, with every property, against commit {commit}\n");
    let Some(program) = baseline::build() else {
        return println!("Left out: `git archive` does not find commit {commit} in this repository's history.");
    };
    println!("| System | Search threads | States at {commit} | States now | {commit} | Now | Ratio |");
    println!("|{}", " --- |".repeat(7));
    for &case in cases {
        for threads in [1, 2] {
            let [theirs, ours] =
                [program.clone(), this_program()].map(|each| within_limit(&check(each, case, threads)));
            let [before, now] = [&theirs, &ours].map(|run| run.as_ref().map(|run| run.states().to_string()));
            let (before, now) = (before.unwrap_or_default(), now.unwrap_or_default());
            println!("| {} {} | {threads} | {before} | {now} | {} |", case.0, case.1, columns(theirs, ours));
        }
    }
}

/// Each tool has one thread. GenMC's time includes compiling the twin to LLVM's form, as it cannot be run without that.
fn against_genmc(cases: &[Case]) {
    println!("\n### Bounded rounds, with `mutex` and `data_race`, against GenMC\n");
    let Ok(version) = Command::new("genmc").arg("--version").output() else {
        return println!("Left out: there is no `genmc` on the path.");
    };
    let version = String::from_utf8_lossy(&version.stdout);
    let version = version.lines().map(str::trim).find(|line| line.starts_with("GenMC v")).unwrap_or("GenMC");
    println!("| System | Threads × rounds | {version} | fds | Ratio |\n|{}", " --- |".repeat(5));
    let twins = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/twins/locks.c");
    std::fs::copy(twins, scratch().join("locks.c")).expect("the scratch directory is writable");
    for &case @ (system, n, rounds) in cases {
        // GenMC's reductions refuse the unordered writes of this lock.
        let flags = if system == "ttas" { "-disable-ipr -disable-sr" } else { "" };
        let name = system.to_uppercase();
        let arguments = format!("-rc11 -disable-estimation {flags} -- -D{name} -DN={n} -DR={rounds} locks.c");
        let genmc = Job { program: "genmc".into(), arguments, success: ("No errors were detected", &[]) };
        let [theirs, ours] = [genmc, check(this_program(), case, 1)].map(|job| within_limit(&job));
        println!("| {system} | {n} × {rounds} | {} |", columns(theirs, ours));
    }
}

fn this_program() -> PathBuf {
    std::env::current_exe().expect("the benchmark's own path")
}

fn check(program: PathBuf, (system, n, rounds): Case, threads: usize) -> Job {
    Job { program, arguments: format!("{CHILD} {system} {n} {rounds} {threads}"), success: ("states", &[]) }
}

/// Measures a job, unless a first run, which is not timed, reaches the limit.
fn within_limit(job: &Job) -> Option<Measured> {
    const TIMED_OUT: i32 = 124;
    let mut trial = Command::new("timeout");
    trial.arg(LIMIT.to_string()).arg(&job.program).args(job.arguments.split_whitespace()).current_dir(scratch());
    let done = trial.output().expect("`timeout` is on the path");
    (done.status.code() != Some(TIMED_OUT)).then(|| job.measure())
}

/// The peer's time, ours, and their ratio. Where one was cut off, the ratio is a bound.
fn columns(theirs: Option<Measured>, ours: Option<Measured>) -> String {
    let ratio = match (&theirs, &ours) {
        (Some(theirs), Some(ours)) => format!("{:.1}×", theirs.seconds / ours.seconds),
        (None, Some(ours)) => format!("over {:.1}×", LIMIT / ours.seconds),
        (Some(theirs), None) => format!("under {:.2}×", theirs.seconds / LIMIT),
        (None, None) => String::new(),
    };
    let [theirs, ours] = [theirs, ours].map(|run| run.map_or(format!("cut off at {LIMIT} s"), |run| run.to_string()));
    format!("{theirs} | {ours} | {ratio}")
}
