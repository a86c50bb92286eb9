//! Shows how a long search is going, on a terminal only.
//!
//! It writes to the standard error stream itself, which `cargo test` does not capture. One search at a time owns the
//! status line, and erases it when it ends.

use std::io::{IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, Once, OnceLock};
use std::time::{Duration, Instant};

use super::Budget;
use super::crew::lock;

/// A search shorter than this shows nothing.
const QUIET: Duration = Duration::from_secs(2);

/// The time between redrawings.
const INTERVAL: Duration = Duration::from_millis(200);

/// An unoptimised search this long earns [`ADVICE`].
const SLOW: Duration = Duration::from_secs(5);

const ADVICE: &str = "fds: this search is running unoptimised. For full speed, add to your Cargo.toml:\n\n\
                      [profile.test]\nopt-level = 3\ndebug-assertions = false\noverflow-checks = false\n";

const ERASE: &str = "\r\x1b[2K";

/// Whether some search owns the status line.
static LINE_IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The display of one search.
pub(super) struct Progress<'a> {
    budget: &'a Budget,
    started: Instant,
    /// The milliseconds after `started` at which to draw next.
    due: AtomicU64,
    owns_line: Mutex<bool>,
    /// The calling thread's name, which under `cargo test` is the test's.
    thread: std::thread::Thread,
}

impl<'a> Progress<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        let (due, thread) = (AtomicU64::new(QUIET.as_millis() as u64), std::thread::current());
        Self { budget, started: Instant::now(), due, owns_line: Mutex::new(false), thread }
    }

    /// Redraws the status line if that is due. `status` gives the states found and the depth.
    pub(super) fn update(&self, status: impl FnOnce() -> (usize, usize)) {
        let elapsed = self.started.elapsed();
        if (elapsed.as_millis() as u64) < self.due.load(Relaxed) {
            return;
        }
        self.due.store((elapsed + INTERVAL).as_millis() as u64, Relaxed);
        if cfg!(unoptimised) && elapsed >= SLOW && !is_in_ci() {
            static ADVISED: Once = Once::new();
            ADVISED.call_once(|| write(&format!("{}{ADVICE}\n", if is_watched() { ERASE } else { "" })));
        }
        let mut owns_line = lock(&self.owns_line);
        *owns_line = *owns_line || (is_watched() && !LINE_IS_TAKEN.swap(true, Relaxed));
        if *owns_line {
            let (states, depth) = status();
            write(&format!("{ERASE}{}", status_line(self.name(), states, depth, self.budget.used(), elapsed)));
        }
    }

    /// Whether anybody would see what [`Progress::tell`] is given.
    pub(super) fn is_shown(&self) -> bool {
        self.started.elapsed() >= QUIET && is_watched()
    }

    /// Prints lines that stay.
    pub(super) fn tell(&self, news: &str) {
        write(&format!("{ERASE}{}: {}\n", self.name(), news.trim_end()));
    }

    fn name(&self) -> &str {
        self.thread.name().filter(|&name| name != "main").unwrap_or("fds")
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if *lock(&self.owns_line) {
            write(ERASE);
            LINE_IS_TAKEN.store(false, Relaxed);
        }
    }
}

/// At most 79 columns, since a line that wraps cannot be erased.
fn status_line(name: &str, states: usize, depth: usize, bytes: usize, elapsed: Duration) -> String {
    let (count, rate) = (brief(states as f64), brief(states as f64 / elapsed.as_secs_f64()));
    let figures = format!(": {count} states, {rate}/s, depth {depth}, {} MiB, {} s", bytes >> 20, elapsed.as_secs());
    let excess = (name.chars().count() + figures.len()).saturating_sub(79);
    name.chars().skip(excess).chain(figures.chars()).collect()
}

fn brief(number: f64) -> String {
    match [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|&(unit, _)| number >= unit) {
        Some((unit, prefix)) => format!("{:.1} {prefix}", number / unit),
        None => format!("{number:.0}"),
    }
}

fn is_watched() -> bool {
    static WATCHED: OnceLock<bool> = OnceLock::new();
    let is_dumb = || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    *WATCHED.get_or_init(|| std::io::stderr().is_terminal() && !is_in_ci() && !is_dumb())
}

fn is_in_ci() -> bool {
    std::env::var_os("CI").is_some_and(|value| !["", "0", "false"].iter().any(|&off| value == off))
}

fn write(text: &str) {
    // A closed terminal is no reason to end a check.
    let _ = std::io::stderr().write_all(text.as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_status_line_has_states_rate_depth_and_memory() {
        let line = status_line("mutex", 12_340_000, 57, 300 << 20, Duration::from_secs(20));
        assert_eq!(line, "mutex: 12.3 M states, 617.0 k/s, depth 57, 300 MiB, 20 s");
    }

    #[test]
    fn a_long_name_is_shortened_from_the_front() {
        let line = status_line(&format!("{}::last", "é".repeat(90)), 5, 1, 0, Duration::from_secs(5));
        assert_eq!(line.chars().count(), 79);
        assert!(line.ends_with("::last: 5 states, 1/s, depth 1, 0 MiB, 5 s"));
    }
}
