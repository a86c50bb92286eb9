//! The child process: it prepares itself, runs the set-up, and then serves steps until it is killed.
//!
//! Once the guards are up, the code here may not write a static, use a thread-local, allocate, or make a system call
//! except through `sys`. All that it changes is in its own mapping.

mod control;
mod guard;
mod heap;
mod instruction;
mod serve;
mod signals;
mod switch;
mod sys;

use std::ffi::c_int;
use std::{panic, ptr};

pub(super) use control::MAX_REQUEST;
use control::{Phase, SERVER_STACK_TOP, control};
pub use heap::Allocator;

use super::layout::Area;
use super::{Code, Stop};
use crate::sync::call;

/// The index of the checked thread that is running, if any is.
pub(in crate::real) fn current_thread() -> Option<usize> {
    call::is_checked().then(|| control().thread.get())
}

/// Takes over a process that has just been forked.
pub(super) fn main(code: &Code<'_>, socket: c_int, parent: u32) -> ! {
    detach(socket, parent);
    if !control::map() {
        serve::refuse(socket, "the addresses that the checker needs are taken, or there is no memory for them");
    }
    control().socket.set(socket);
    control().code.set(ptr::from_ref(code).cast());
    // The caller's stack is about to become read-only, like all else that the checked code may have borrowed.
    switch::begin(SERVER_STACK_TOP, run)
}

/// Ties the child's life to the forking thread's, and closes the descriptors that it has no business holding open.
fn detach(socket: c_int, parent: u32) {
    sys::call(libc::SYS_prctl, [libc::PR_SET_PDEATHSIG as u64, libc::SIGKILL as u64]);
    if sys::call(libc::SYS_getppid, []) != i64::from(parent) {
        sys::exit();
    }
    sys::call(libc::SYS_close_range, [3, socket as u64 - 1]);
    sys::call(libc::SYS_close_range, [socket as u64 + 1, u32::MAX.into()]);
}

extern "C" fn run() -> ! {
    let control = control();
    signals::install();
    // The hook never returns, so nothing unwinds, and no `Drop` makes a call half-way through a panic.
    panic::set_hook(Box::new(|info| {
        let (file, line) = info.location().map_or(("", 0), |place| (place.file(), place.line()));
        let message = info.payload_as_str().unwrap_or("a panic whose payload is no text");
        switch::stop(Stop::Panic(message, file, line))
    }));

    heap::take_over();
    let mut stop = serve::enter(set_up);
    if stop == Stop::Done {
        control.phase.set(Phase::Checking);
        call::install(switch::suspend);
        stop = match guard::raise() {
            Ok(()) if serve::enter(probe) == Stop::Done && control.suspicion.take().is_none() => Stop::Done,
            Ok(()) => Stop::ForkedInPanic,
            Err(reason) => Stop::Unable(reason),
        };
    }
    serve::serve(stop)
}

fn code() -> &'static Code<'static> {
    // SAFETY: `main` stored a reference to a frame that never ends, since `main` never returns.
    unsafe { &*control().code.get().cast() }
}

extern "C" fn set_up() -> ! {
    let probe = std::hint::black_box(Box::new(0u8));
    if Area::of(ptr::from_ref(&*probe).addr() as u64) != Area::Heap {
        switch::stop(Stop::Unable(
            "the checker cannot see what the code allocates; add `fds_core::real::allocator!();` once to the test crate",
        ));
    }
    drop(probe);
    (code().set_up)();
    switch::stop(Stop::Done)
}

/// `panicking` reads a thread-local exactly if some thread of the parent was panicking at the fork.
extern "C" fn probe() -> ! {
    std::hint::black_box(std::thread::panicking());
    switch::stop(Stop::Done)
}

extern "C" fn thread() -> ! {
    (code().thread)(control().thread.get());
    switch::stop(Stop::Done)
}
