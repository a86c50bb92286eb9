//! Runs a program, and measures its wall-clock time and peak memory.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// A job is run again, up to this many times in all, while it has used less than [`PATIENCE`] seconds.
const RUNS: usize = 5;
const PATIENCE: f64 = 6.0;

/// The first argument of a process in which the benchmark runs one check of its own.
pub const CHILD: &str = "--check";

/// A program to measure.
#[derive(Debug)]
pub struct Job {
    pub program: PathBuf,
    pub arguments: String,
    /// Its output must have the first, and none of the rest.
    pub success: (&'static str, &'static [&'static str]),
}

/// The fastest run of a job.
#[derive(Clone)]
pub struct Measured {
    pub seconds: f64,
    /// The peak resident set of its largest process.
    pub bytes: u64,
    pub output: String,
}

/// Where programs are built and run.
pub fn scratch() -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
    std::fs::create_dir_all(&directory).expect("the target directory is writable");
    directory
}

/// Runs a command to its end, and returns what it printed.
pub fn run(command: &mut Command) -> String {
    let done = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [output, errors] = [&done.stdout, &done.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
    assert!(done.status.success(), "{command:?} failed:\n{output}{errors}");
    output
}

impl Job {
    pub fn measure(&self) -> Measured {
        let mut runs = vec![self.once()];
        while runs.len() < RUNS && runs.iter().map(|run| run.seconds).sum::<f64>() < PATIENCE {
            runs.push(self.once());
        }
        runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).expect("it ran at least once")
    }

    /// A single run.
    pub fn once(&self) -> Measured {
        let mut command = Command::new("time");
        command.args(["-f", "%M", "-o", "peak"]).arg(&self.program).args(self.arguments.split_whitespace());
        // The peers get huge pages from malloc; fds asks for them itself.
        let is_ours = self.arguments.starts_with(CHILD);
        command.current_dir(scratch()).envs((!is_ours).then_some(("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")));
        let started = Instant::now();
        let output = run(&mut command);
        let seconds = started.elapsed().as_secs_f64();
        let (wanted, unwanted) = self.success;
        assert!(output.contains(wanted) && !unwanted.iter().any(|text| output.contains(text)), "{self:?}:\n{output}");
        let peak = std::fs::read_to_string(scratch().join("peak")).expect("`time` wrote its report");
        Measured { seconds, bytes: peak.trim().parse::<u64>().expect("a number of KiB") << 10, output }
    }
}

impl Measured {
    /// Every tool prints its count just before the word "states". The last such is the total, but for SPIN's count of
    /// states matched.
    pub fn states(&self) -> u64 {
        let words: Vec<_> = self.output.split_whitespace().chain([""]).collect();
        let counts = words.windows(3).filter(|near| matches!(near[1], "states" | "states,") && near[2] != "matched");
        let count = counts.rev().find_map(|near| near[0].parse().ok());
        count.unwrap_or_else(|| panic!("no count of states in:\n{}", self.output))
    }
}

impl fmt::Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.*} s, {} MiB", if self.seconds < 1.0 { 3 } else { 2 }, self.seconds, self.bytes >> 20)
    }
}
