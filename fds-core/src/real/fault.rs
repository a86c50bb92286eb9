//! Why a step of real code has no successor, in the user's words.

use super::process::layout::{HEAP_SIZE, MAX_BLOCKS, STACK_SIZE};
use super::process::{Process, Stop};

/// What a fault means for the verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// It violates `assertions`.
    Assertion,
    /// It violates `dangling`.
    Dangling,
    /// The checker cannot follow the step, so nothing can be said to hold.
    Limit,
}

/// A step that fails.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Fault {
    pub(super) kind: Kind,
    pub(super) message: String,
}

impl Fault {
    pub(super) fn limit(message: impl Into<String>) -> Self {
        Self { kind: Kind::Limit, message: message.into() }
    }

    pub(super) fn dangling(message: impl Into<String>) -> Self {
        Self { kind: Kind::Dangling, message: message.into() }
    }

    pub(super) fn assertion(message: impl Into<String>) -> Self {
        Self { kind: Kind::Assertion, message: message.into() }
    }

    pub(super) fn wild_pointer(address: u64) -> Self {
        Self::assertion(match address {
            ..4096 => "the code uses a null pointer".to_owned(),
            u64::MAX => "the code uses a wild or misaligned pointer".to_owned(),
            _ => format!("the code uses the wild pointer {address:#x}"),
        })
    }

    pub(super) fn nondeterministic() -> Self {
        Self::limit(
            "the code does different things when it is run twice from the same state; \
             replace its clock or its random numbers by constants",
        )
    }

    /// The fault that ended a step; `None` if the thread made a call or is done.
    pub(super) fn of(stop: &Stop) -> Option<Self> {
        Some(match stop {
            Stop::Call(..) | Stop::Done => return None,
            Stop::Panic(message, file, line) => Self::assertion(format!("the code panics at {file}:{line}: {message}")),
            Stop::Abort => Self::assertion("the code aborts"),
            Stop::WildPointer(address) => Self::wild_pointer(*address),
            Stop::BadFree(_) => Self::dangling("the code frees memory that is not allocated"),
            Stop::StackOverflow => Self::limit(format!(
                "the code overflows its stack of {} KiB; end its recursion, or put large values in a `Box`",
                STACK_SIZE >> 10
            )),
            Stop::HeapFull => Self::limit(format!(
                "the code has more than {MAX_BLOCKS} allocations or {} KiB at once; if it leaks in each round, free \
                 that memory or check it with `rounds(k)`",
                HEAP_SIZE >> 10
            )),
            Stop::HiddenWrite(address) if Process::is_static(*address) => Self::limit(
                "the code changes a static that is no stand-in, which is hidden state; use the atomics and cells of \
                 `fds_core::real` for it, or initialise it in the function that makes the lock",
            ),
            Stop::HiddenWrite(_) => Self::limit(
                "the code changes memory from before the check, which is hidden state; make that memory in the \
                 function that makes the lock",
            ),
            Stop::ThreadLocal => Self::limit(
                "the code uses one of std's thread-locals, which is hidden state that all checked threads would share; \
                 `println!`, `std::thread::current` and `HashMap::new` do so too. Use the stand-ins of \
                 `fds_core::real`, or keep the value in the lock and index it by `thread.index()`",
            ),
            Stop::Clock => Self::limit("the code reads the clock, so its runs cannot be repeated; use a constant"),
            Stop::SystemCall(number) => Self::limit(system_call(*number)),
            Stop::Endless => Self::limit(
                "the code runs for seconds without calling a stand-in; if it spins on one of std's atomics, import \
                 that from `fds_core::real`",
            ),
            Stop::Unable(reason) => Self::limit(reason.clone()),
            Stop::ForkedInPanic => Self::limit("another thread of the test process is panicking, and does not stop"),
        })
    }
}

/// The numbers are those of x86-64 Linux.
fn system_call(number: u32) -> String {
    match number {
        202 => "the code blocks or wakes through the operating system, as std's own `Mutex`, `Condvar` and `park` do; \
                use the stand-ins of `fds_core::real`"
            .to_owned(),
        35 | 230 => "the code sleeps; call `real::thread::yield_now` in its place".to_owned(),
        60 | 231 => "the code ends the process".to_owned(),
        96 | 201 | 228 | 318 => {
            "the code asks for the time or for random numbers, so its runs cannot be repeated; use a constant"
                .to_owned()
        }
        _ => format!(
            "the code makes system call {number}, whose effect is hidden state; leave printing, files and std's \
             threads out of the checked code"
        ),
    }
}
