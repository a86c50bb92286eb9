//! Checks the same locks with `fds_core::real` and with loom, and prints Markdown tables.
//!
//! `cargo bench --bench real [-- WORD…]`. Words pick locks (`backoff`, `ticket`, `futex`, `mcs`, `clh`, `queue`) and
//! sizes (`2x2`, `3x1`, `3x2`, as threads by rounds). Loom is cut off after a minute, or after `FDS_LOOM_SECONDS`.

#[allow(dead_code, clippy::duplicate_mod, reason = "the same source is compiled against both")]
mod on_fds;
#[allow(dead_code, clippy::duplicate_mod, reason = "the same source is compiled against both")]
mod on_loom;

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

fds_core::real::allocator!();

const LOCKS: [&str; 6] = ["backoff", "ticket", "futex", "mcs", "clh", "queue"];
const SIZES: [&str; 3] = ["2x2", "3x1", "3x2"];

/// The first argument of a process in which the benchmark runs loom.
const CHILD: &str = "--loom";

/// Calls a module's `check` for the lock with this name.
macro_rules! check {
    ($module:ident, $lock:expr, $($argument:expr),*) => {{
        use $module::locks::*;
        match $lock {
            "backoff" => $module::check::<Ttas<false>>($($argument),*),
            "ticket" => $module::check::<Ticket8>($($argument),*),
            "futex" => $module::check::<Futex<false>>($($argument),*),
            "mcs" => $module::check::<Mcs<false>>($($argument),*),
            "clh" => $module::check::<Clh>($($argument),*),
            _ => $module::check::<Queue>($($argument),*),
        }
    }};
}

/// How long loom takes.
#[derive(Clone, Copy)]
enum Loom {
    Seconds(f64),
    CutOff(f64),
    /// It panics, as it does when a spin loop has too many branches.
    GivesUp,
}

fn main() {
    let words: Vec<_> = env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [child, lock, size] = &words[..]
        && child == CHILD
    {
        let ((threads, rounds), started) = (parse(size), Instant::now());
        check!(on_loom, lock.as_str(), threads, rounds);
        return print!("{}", started.elapsed().as_secs_f64());
    }
    if let Some(stranger) = words.iter().find(|word| !LOCKS.contains(&word.as_str()) && !SIZES.contains(&word.as_str()))
    {
        eprintln!("`{stranger}` picks nothing; the words are: {}, {}", LOCKS.join(", "), SIZES.join(", "));
        std::process::exit(2);
    }
    if !env::args().any(|word| word == "--bench") {
        return println!("the benchmark runs only under `cargo bench`");
    }
    let among = |all: &[&'static str]| {
        let picked: Vec<_> = all.iter().copied().filter(|item| words.iter().any(|word| word == item)).collect();
        if picked.is_empty() { all.to_vec() } else { picked }
    };

    println!("| Lock | Threads × rounds | States | fds | loom | loom / fds |\n|{}", " --- |".repeat(6));
    for lock in among(&LOCKS) {
        let mut smallest = None;
        for size in among(&SIZES) {
            let ((threads, rounds), theirs) = (parse(size), loom(lock, size));
            row(lock, &format!("{threads} × {rounds}"), fds(lock, threads, Some(rounds)), theirs, "");
            smallest = smallest.or((size == SIZES[0]).then_some(theirs));
        }
        row(lock, "3 × endless", fds(lock, 3, None), smallest.unwrap_or_else(|| loom(lock, SIZES[0])), " for 2 × 2");
    }
}

fn parse(size: &str) -> (usize, usize) {
    let (threads, rounds) = size.split_once('x').expect("a size has an x");
    (threads.parse().expect("a number"), rounds.parse().expect("a number"))
}

fn row(lock: &str, size: &str, (states, ours): (u128, f64), theirs: Loom, remark: &str) {
    let (time, ratio) = match theirs {
        Loom::Seconds(seconds) => (format!("{seconds:.3} s"), format!("{:.1}×", seconds / ours)),
        Loom::CutOff(seconds) => (format!("over {seconds} s"), format!("over {:.0}×", seconds / ours)),
        Loom::GivesUp => ("gives up".to_owned(), String::new()),
    };
    println!("| {lock} | {size} | {states} | {ours:.3} s | {time}{remark} | {ratio} |");
}

/// The states, and the seconds of the fastest of three checks.
fn fds(lock: &str, threads: usize, rounds: Option<usize>) -> (u128, f64) {
    let once = |_| {
        let started = Instant::now();
        (check!(on_fds, lock, threads, rounds), started.elapsed().as_secs_f64())
    };
    (0..3).map(once).min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are three")
}

fn loom(lock: &str, size: &str) -> Loom {
    let limit = env::var("FDS_LOOM_SECONDS").map_or(60.0, |seconds| seconds.parse().expect("a number of seconds"));
    let mut command = Command::new(env::current_exe().expect("the benchmark has a path"));
    let mut child =
        command.args([CHILD, lock, size]).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("it runs");
    let started = Instant::now();
    while child.try_wait().expect("the child can be waited for").is_none() {
        if started.elapsed().as_secs_f64() > limit {
            child.kill().and_then(|()| child.wait()).expect("the child can be ended");
            return Loom::CutOff(limit);
        }
        thread::sleep(Duration::from_millis(20));
    }
    let output = child.wait_with_output().expect("the child has ended");
    String::from_utf8_lossy(&output.stdout).parse().map_or(Loom::GivesUp, Loom::Seconds)
}
