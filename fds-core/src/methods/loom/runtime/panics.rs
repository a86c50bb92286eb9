//! Turns panics under loom into values, without printing them.
//!
//! Loom runs on a thread of its own. The panic hook that is installed here stays silent on such threads, and hands
//! every other thread's panic to the hook that was there before.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Once, mpsc};
use std::thread;
use std::time::Duration;

use crate::search::{Budget, StopReason};

/// How often a watched thread's time is looked at, and how long after its limit it is left behind.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);
const GRACE: Duration = Duration::from_secs(1);

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
    static LAST_PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// A panic that was caught.
pub(crate) struct Panic {
    payload: Box<dyn Any + Send>,
    /// Where the panic was raised, as `file:line`.
    place: Option<String>,
}

impl Panic {
    /// Whether the panic carries a value of this type.
    pub(crate) fn is<T: Any>(&self) -> bool {
        self.payload.is::<T>()
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.payload.downcast_ref::<String>().map(String::as_str);
        f.write_str(text.or(self.payload.downcast_ref::<&str>().copied()).unwrap_or("(no message)").trim())?;
        self.place.iter().try_for_each(|place| write!(f, " ({place})"))
    }
}

/// Runs something that may panic, and that must not be relied on afterwards if it does.
pub(crate) fn catch<R>(run: impl FnOnce() -> R) -> Result<R, Panic> {
    let was_quiet = IS_QUIET.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(run));
    IS_QUIET.set(was_quiet);
    result.map_err(|payload| Panic { payload, place: LAST_PLACE.take() })
}

/// Runs an exploration where nothing that it leaves behind, such as an unfinished unwinding, can harm the caller.
pub(crate) fn on_own_thread<R: Send>(explore: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| {
        scope.spawn(|| hooked(explore)).join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}

/// As [`on_own_thread`], for user code that may never return. If it outlasts the time limit, its thread is leaked.
pub(crate) fn on_watched_thread<R: Send + 'static>(
    budget: &Budget,
    explore: impl FnOnce() -> R + Send + 'static,
) -> Result<R, StopReason> {
    let (sender, receiver) = mpsc::channel();
    let explorer = thread::spawn(move || drop(sender.send(hooked(explore))));
    loop {
        let time = budget.tick();
        match receiver.recv_timeout(if time.is_ok() { WATCH_INTERVAL } else { GRACE }) {
            Ok(result) => return Ok(result),
            Err(mpsc::RecvTimeoutError::Timeout) => time?,
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                panic::resume_unwind(explorer.join().expect_err("only a panic keeps the thread from answering"))
            }
        }
    }
}

fn hooked<R>(explore: impl FnOnce() -> R) -> R {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);
    explore()
}

fn install_hook() {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if IS_QUIET.get() {
            LAST_PLACE.set(info.location().map(|place| format!("{}:{}", place.file(), place.line())));
        } else {
            earlier(info);
        }
    }));
}
