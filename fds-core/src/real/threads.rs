//! The check of threads that repeat a round.

use std::cell::{Cell, OnceCell};
use std::panic::Location;

use super::advise::advise;
use super::atomics::Settings;
use super::conclude::{self, Subject};
use super::learn::Site;
use super::process::Code;
use super::process::layout::MAX_THREADS;
use super::search::{Session, Start};
use super::space::MAX_ROUNDS;
use crate::advice::Advice;
use crate::options::{Options, setters};
use crate::report::Report;
use crate::search::Budget;
use crate::sync::call::{Call, Method};

/// Begins a check of this many threads. Each repeats its round for ever, and may rest for ever between two rounds.
///
/// # Panics
///
/// It panics unless there are from 1 to 32 threads.
#[track_caller]
pub fn threads(count: usize) -> Threads {
    assert!((1..=MAX_THREADS).contains(&count), "`real::threads` takes from 1 to {MAX_THREADS} threads, not {count}");
    Threads { count, options: Options::default(), is_starvation_free: false, wrap: None }
}

/// The settings of a check of real code, which [`threads`] begins.
#[derive(Clone, Debug)]
#[must_use = "nothing is checked until `check` is called"]
pub struct Threads {
    count: usize,
    options: Options,
    is_starvation_free: bool,
    wrap: Option<u64>,
}

/// The thread that is running a round.
#[derive(Debug)]
pub struct RoundThread {
    index: usize,
}

impl RoundThread {
    /// The thread's number, from 0. It can pick a role, such as reader or writer.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Marks the critical section. It stands for a write to the data that the lock protects.
    #[track_caller]
    pub fn critical(&self) {
        Call::of(Method::Critical).make();
    }

    /// Marks a reader's section, which may overlap other readers'. It stands for a read of that data.
    #[track_caller]
    pub fn shared(&self) {
        Call::of(Method::Shared).make();
    }
}

impl Threads {
    setters!(only, fail_fast, memory_limit, time_limit, memory);

    /// Also checks `access`: that in every fair run each round ends. Most mutexes do not promise that.
    pub fn starvation_free(mut self) -> Self {
        self.is_starvation_free = true;
        self
    }

    /// Lets each thread do at most this many rounds. That suits code whose states never repeat, and leaves `access`
    /// unchecked.
    ///
    /// # Panics
    ///
    /// It panics unless there are from 1 to 255 rounds.
    #[track_caller]
    pub fn rounds(mut self, rounds: usize) -> Self {
        assert!((1..=MAX_ROUNDS).contains(&rounds), "`rounds` takes from 1 to {MAX_ROUNDS} rounds, not {rounds}");
        self.options.rounds = Some(rounds);
        self
    }

    /// Stores each integer atomic that keeps growing modulo this number, so that the states of a ticket lock repeat.
    /// The verdicts are then of a changed program, and the report's scope names the atomics. It suits counters that are
    /// only tested for equality, and the modulus should exceed the number of threads.
    ///
    /// # Panics
    ///
    /// It panics if the modulus is less than 2.
    #[track_caller]
    pub fn wrap_counters(mut self, modulus: u64) -> Self {
        assert!(modulus >= 2, "`wrap_counters` takes a modulus of at least 2, not {modulus}");
        self.wrap = Some(modulus);
        self
    }

    /// Keeps this many overwritten values of each atomic for stale reads, up to 200. By default that is 2, and 8 under
    /// [`rounds`](Self::rounds).
    pub fn history(mut self, values: usize) -> Self {
        self.options.history = Some(values);
        self
    }

    /// Turns on (the default) or off the merging of a thread's states, such as the turns of a spin loop. Without it a
    /// state has each thread's exact bytes, and the verdicts are the same.
    pub fn reduce(mut self, reduce: bool) -> Self {
        self.options.reduce = reduce;
        self
    }

    /// Checks the threads. `new` makes what they share, and `round` is what each of them repeats.
    ///
    /// Both run in a child process, so nothing that they do shows in the caller's.
    #[track_caller]
    pub fn check<L>(self, new: impl FnOnce() -> L, round: impl Fn(&L, &RoundThread)) -> Report {
        self.with_code(new, round, |start, settings| start(0).check(settings))
    }

    /// Finds which orderings the code needs, by checking it with others in their place. The arguments are those of
    /// [`check`](Self::check), and the time limit is for all the checks together.
    #[track_caller]
    pub fn advise_orderings<L>(self, new: impl FnOnce() -> L, round: impl Fn(&L, &RoundThread)) -> Advice {
        self.with_code(new, round, advise)
    }

    /// Hands over a function that starts the code.
    #[track_caller]
    fn with_code<L, R>(
        self,
        new: impl FnOnce() -> L,
        round: impl Fn(&L, &RoundThread),
        work: impl FnOnce(&Start<'_>, &Settings) -> R,
    ) -> R {
        let (new, shared) = (Cell::new(Some(new)), OnceCell::<Box<L>>::new());
        let set_up = &|| {
            // The box is allocated first, so that a trace can tell it from those that `new` makes.
            let room = Box::new_uninit();
            shared.get_or_init(|| Box::write(room, new.take().expect("a child sets up once")()));
        };
        let thread = &|index| round(shared.get().expect("the set-up comes first"), &RoundThread { index });
        let (subject, settings) = self.prepare(std::any::type_name::<L>());
        let mut budget = Budget::new(&settings.options);
        // The space learns as it is expanded, and numbers what it learns in that order.
        budget.threads = 1;
        let subject = |more| Subject { threads: subject.threads + more, ..subject.clone() };
        work(&|more| Session::start(&Code { set_up, thread }, subject(more), &settings, &budget), &settings)
    }

    #[track_caller]
    fn prepare(self, type_name: &str) -> (Subject, Settings) {
        let (Self { count, options, is_starvation_free, wrap }, caller) = (self, Location::caller());
        let known = conclude::names();
        if let Some(name) = options.only.iter().flatten().find(|name| !known.contains(&name.as_str())) {
            panic!("real code has no property `{name}`; it has: {}", known.join(", "));
        }
        let site = Site { file: caller.file().to_owned(), line: caller.line(), column: caller.column() };
        let subject = Subject { name: without_paths(type_name), threads: count, site };
        (subject, Settings { options, is_starvation_free, wrap, ..Settings::default() })
    }
}

/// A type's name as its user writes it: `Mutex<u8>` for `my::Mutex<u8>`.
fn without_paths(name: &str) -> String {
    let mut parts: Vec<_> = name.split("::").collect();
    let last = parts.pop().unwrap_or_default();
    let is_segment = |c: char| c.is_alphanumeric() || "_{}".contains(c);
    parts.into_iter().map(|part| part.trim_end_matches(is_segment)).chain([last]).collect()
}
