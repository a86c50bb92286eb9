//! The settings that every kind of check shares.

use std::time::Duration;

/// How states are explored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Explores one state at a time. This engine handles the whole language.
    #[default]
    Explicit,
    /// Sets of states at a time, as binary decision diagrams. It needs the cargo feature `symbolic`.
    Symbolic,
}

/// What memory orderings mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Memory {
    /// Each ordering counts as written, by the rules of C++20 less load buffering.
    #[default]
    AsWritten,
    /// Every ordering is treated as `SeqCst`.
    SeqCst,
}

/// The settings of one check.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub(crate) only: Option<Vec<String>>,
    pub(crate) reduce: bool,
    pub(crate) threads: Option<usize>,
    pub(crate) rounds: Option<usize>,
    pub(crate) fail_fast: bool,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) engine: Engine,
    pub(crate) backward: bool,
    pub(crate) memory: Memory,
    /// The overwritten values to keep for stale reads. `None` lets the weak-memory model choose for each variable.
    pub(crate) history: Option<usize>,
}

impl Options {
    /// Whether the symbolic engine is asked for, by name or by reasoning backwards.
    pub(crate) fn is_symbolic(&self) -> bool {
        self.engine == Engine::Symbolic || self.backward
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            only: None,
            reduce: true,
            threads: None,
            rounds: None,
            fail_fast: false,
            memory_limit: None,
            time_limit: None,
            engine: Engine::default(),
            backward: false,
            memory: Memory::default(),
            history: None,
        }
    }
}

/// Expands, inside the `impl` of a builder with a field `options: Options`, to the setters named; or to all of them.
macro_rules! setters {
    () => {
        $crate::options::setters!(
            only, reduce, threads, rounds, fail_fast, memory_limit, time_limit, engine, memory, history
        );
    };
    (only) => {
        /// Checks only the properties with these names, and `assertions`. A name that the system does not have makes
        /// the check panic.
        pub fn only(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
            self.options.only = Some(names.into_iter().map(|name| name.as_ref().to_owned()).collect());
            self
        }
    };
    (reduce) => {
        /// Turns all reductions and shortcuts on (the default) or off. Without them, `states()` is the number
        /// of reachable states and a safety counterexample is a shortest one.
        pub fn reduce(mut self, reduce: bool) -> Self {
            self.options.reduce = reduce;
            self
        }
    };
    (threads) => {
        /// Searches with at most this many threads. The default, and 0, mean one for each core.
        pub fn threads(mut self, threads: usize) -> Self {
            self.options.threads = (threads > 0).then_some(threads);
            self
        }
    };
    (rounds) => {
        /// Lets each process run its outermost `loop` this many times, after which it is done.
        pub fn rounds(mut self, rounds: usize) -> Self {
            self.options.rounds = Some(rounds);
            self
        }
    };
    (fail_fast) => {
        /// Stops at the first violation. Properties still open are then `Unknown`.
        pub fn fail_fast(mut self, fail_fast: bool) -> Self {
            self.options.fail_fast = fail_fast;
            self
        }
    };
    (memory_limit) => {
        /// Ends the search before it needs more than this many bytes. By default the checks of one process share
        /// most of the free memory.
        pub fn memory_limit(mut self, bytes: usize) -> Self {
            self.options.memory_limit = Some(bytes);
            self
        }
    };
    (time_limit) => {
        /// Ends the search after this long. Violations found by then are kept; the rest is `Unknown`.
        pub fn time_limit(mut self, limit: ::std::time::Duration) -> Self {
            self.options.time_limit = Some(limit);
            self
        }
    };
    (engine) => {
        /// Chooses how states are explored.
        pub fn engine(mut self, engine: $crate::options::Engine) -> Self {
            self.options.engine = engine;
            self
        }
    };
    (memory) => {
        /// Chooses what memory orderings mean. By default they count as written.
        pub fn memory(mut self, memory: $crate::options::Memory) -> Self {
            self.options.memory = memory;
            self
        }
    };
    (history) => {
        /// Keeps this many overwritten values of each variable for stale reads, up to 200, and tries no proof without
        /// a bound. By default a variable that is written for ever keeps as many as one round writes, and at least 2.
        pub fn history(mut self, values: usize) -> Self {
            self.options.history = Some(values);
            self
        }
    };
    ($first:ident, $($rest:ident),+) => {
        $crate::options::setters!($first);
        $($crate::options::setters!($rest);)+
    };
}

pub(crate) use setters;
