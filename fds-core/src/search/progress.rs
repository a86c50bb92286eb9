//! Shows how a long search is going. The status line is for terminals only.
//!
//! The display writes to the standard error stream itself, which `cargo test` does not capture. One search at a time
//! owns the status line, and erases it when it ends.

use std::io::{IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, Once, OnceLock};
use std::time::Duration;

use super::space::Path;
use super::{Budget, Goal, Sample};
use crate::util::lock;

/// A search shorter than this shows nothing.
const QUIET: Duration = Duration::from_secs(2);

/// A search that takes this many bytes counts as long, however quick it has been.
const LARGE: usize = 32 << 20;

/// The time between redrawings.
const INTERVAL: Duration = Duration::from_millis(200);

/// An unoptimised search this long earns [`ADVICE`].
const SLOW: Duration = Duration::from_secs(5);

const ADVICE: &str = "fds: this search is running unoptimised. For full speed, add to your Cargo.toml:\n\n\
                      [profile.test]\nopt-level = 3\ndebug-assertions = false\noverflow-checks = false\n";

const ERASE: &str = "\r\x1b[2K";

/// Whether some search owns the status line.
static LINE_IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// Puts what a long search has found into the user's terms. Each method may decline, as those of `()` do.
pub(crate) trait ProgressCallback: Sync {
    /// Describes a goal that has been met. It may ask for a path there.
    fn goal_met(&self, _goal: Goal, _path: &dyn Fn() -> Path) -> Option<String> {
        None
    }

    /// Names what keeps growing in a search that no limit will end.
    fn growth(&self, _sample: &Sample) -> Option<String> {
        None
    }
}

impl ProgressCallback for () {}

/// The display of one phase of a check.
pub(super) struct Progress<'a> {
    budget: &'a Budget,
    /// The time at which the phase began, on the budget's clock.
    started: Duration,
    /// The time of the next redrawing, in milliseconds on that clock.
    due: AtomicU64,
    owns_line: Mutex<bool>,
    /// The calling thread, whose name under `cargo test` is the test's.
    thread: std::thread::Thread,
}

impl<'a> Progress<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        let (started, thread) = (budget.elapsed(), std::thread::current());
        let due = AtomicU64::new(QUIET.max(started + INTERVAL).as_millis() as u64);
        Self { budget, started, due, owns_line: Mutex::new(false), thread }
    }

    /// Redraws the status line if that is due. `status` is given the phase's age, and says how far it has come.
    pub(super) fn update(&self, status: impl FnOnce(Duration) -> String) {
        let now = self.budget.elapsed();
        if (now.as_millis() as u64) < self.due.load(Relaxed) {
            return;
        }
        self.due.store((now + INTERVAL).as_millis() as u64, Relaxed);
        if cfg!(unoptimised) && now >= SLOW && !is_in_ci() {
            static ADVISED: Once = Once::new();
            ADVISED.call_once(|| write(&format!("{}{ADVICE}\n", if is_watched() { ERASE } else { "\n" })));
        }
        let mut owns_line = lock(&self.owns_line);
        *owns_line = *owns_line || (is_watched() && !LINE_IS_TAKEN.swap(true, Relaxed));
        if *owns_line {
            write(&format!(
                "{ERASE}{}",
                status_line(self.name(), &status(now - self.started), self.budget.used(), now)
            ));
        }
    }

    /// Whether anybody would see what [`Progress::tell`] is given.
    pub(super) fn is_shown(&self) -> bool {
        self.budget.elapsed() >= QUIET && is_watched()
    }

    /// Whether the search has taken enough time or memory that the user should hear if it may never end.
    pub(super) fn is_long(&self) -> bool {
        self.budget.elapsed() >= QUIET || self.budget.used() >= LARGE
    }

    /// Prints lines that stay.
    pub(super) fn tell(&self, news: &str) {
        write(&format!("{}{}: {}\n", if is_watched() { ERASE } else { "\n" }, self.name(), news.trim_end()));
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
fn status_line(name: &str, status: &str, bytes: usize, elapsed: Duration) -> String {
    let figures = format!(": {status}, {} MiB, {} s", bytes >> 20, elapsed.as_secs());
    let excess = (name.chars().count() + figures.len()).saturating_sub(79);
    name.chars().skip(excess).chain(figures.chars()).collect()
}

/// Describes how far a breadth-first search has come.
pub(super) fn exploring(states: usize, depth: usize, age: Duration) -> String {
    format!("{} states, {}/s, depth {depth}", brief(states), brief((states as f64 / age.as_secs_f64()) as usize))
}

/// Abbreviates a number, as in `12.3 M`.
pub(super) fn brief(number: usize) -> String {
    match [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|&(unit, _)| number as f64 >= unit) {
        Some((unit, prefix)) => format!("{:.1} {prefix}", number as f64 / unit),
        None => number.to_string(),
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
        let age = Duration::from_secs(20);
        let line = status_line("mutex", &exploring(12_340_000, 57, age), 300 << 20, age);
        assert_eq!(line, "mutex: 12.3 M states, 617.0 k/s, depth 57, 300 MiB, 20 s");
    }

    #[test]
    fn a_long_name_is_shortened_from_the_front() {
        let line = status_line(&format!("{}::last", "é".repeat(90)), "5 states", 0, Duration::from_secs(5));
        assert_eq!(line.chars().count(), 79);
        assert!(line.ends_with("::last: 5 states, 0 MiB, 5 s"));
    }
}
