//! The parent's end: starts the child, asks it for steps, and sees to it that it ends.

use std::io::{ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;
use std::{fs, io, mem, ptr, thread};

pub use super::child::Allocator;
pub(in crate::real) use super::child::current_thread;
use super::child::{self, MAX_REQUEST};
use super::protocol::{Sections, parse_answer, put_request};
use super::{Code, Failure, Image, Job, Run, Stop};
use crate::search::Budget;

/// How often a waiting parent looks at the clock and at the child.
const POLL: Duration = Duration::from_millis(20);

/// A child that is asleep this many times in a row is blocked.
const MAX_SLEEPS: usize = 50;

/// How often to fork again because another thread was panicking, and because the child blocked in its set-up.
const MAX_FORKS: (usize, usize) = (500, 3);

const BLOCKED: &str = "the code blocks in a call that the checker does not see, such as std's own `Mutex`, `park` or \
                       `sleep`; use the stand-ins of `fds_core::real`";

/// A child process that runs steps. Dropping it ends the child.
pub(in crate::real) struct Process {
    pid: libc::pid_t,
    socket: UnixStream,
    /// Bytes from the child. Those from `taken` to `filled` are yet to be parsed.
    inbox: Vec<u8>,
    taken: usize,
    filled: usize,
}

impl Process {
    /// Forks a child and has it run the set-up, whose result is returned too.
    pub(in crate::real) fn start(code: &Code<'_>, budget: &Budget) -> Result<(Self, Run), Failure> {
        if let Some(reason) = obstacle() {
            return Err(Failure::Broken(reason.to_owned()));
        }
        let (mut in_panic, mut blocked) = (0, 0);
        loop {
            let mut process = Self::fork(code).map_err(|error| broken("no child process could be started", &error))?;
            match process.receive(0, budget) {
                Ok(Run { stop: Stop::ForkedInPanic, .. }) if in_panic < MAX_FORKS.0 => in_panic += 1,
                Err(Failure::Broken(reason)) if reason == BLOCKED && blocked < MAX_FORKS.1 => blocked += 1,
                set_up => return set_up.map(|run| (process, run)),
            }
            budget.tick().map_err(Failure::Stopped)?;
            thread::sleep(POLL);
        }
    }

    fn fork(code: &Code<'_>) -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_read_timeout(Some(POLL))?;
        let parent = std::process::id();
        // SAFETY: The child never returns to the caller. The module's documentation says what it does about locks.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => child::main(code, theirs.as_raw_fd(), parent),
            pid => Ok(Self { pid, socket, inbox: vec![0; 1 << 16], taken: 0, filled: 0 }),
        }
    }

    /// Does one job on each image.
    pub(in crate::real) fn run(&mut self, job: Job, images: &[Image], budget: &Budget) -> Result<Vec<Run>, Failure> {
        let mut runs = Vec::with_capacity(images.len());
        while runs.len() < images.len() {
            let (mut message, mut sent) = (vec![0; 8], runs.len());
            while sent < images.len() && message.len() < MAX_REQUEST / 2 {
                put_request(&mut message, job, &images[sent]);
                sent += 1;
            }
            if message.len() > MAX_REQUEST {
                return Err(Failure::Broken("the memory that the threads share is too large to copy".to_owned()));
            }
            let len = message.len() as u64 - 8;
            message[..8].copy_from_slice(&len.to_ne_bytes());
            self.send(&message)?;
            while runs.len() < sent {
                runs.push(self.receive(images[runs.len()].thread, budget)?);
            }
        }
        Ok(runs)
    }

    /// Whether an address is in the data of the program or of a library. The child has them where the parent does.
    pub(in crate::real) fn is_static(address: u64) -> bool {
        let mut info = mem::MaybeUninit::uninit();
        // SAFETY: `dladdr` only compares the address, and `info` has room for what it writes.
        unsafe { libc::dladdr(ptr::without_provenance(address as usize), info.as_mut_ptr()) != 0 }
    }

    fn send(&self, mut bytes: &[u8]) -> Result<(), Failure> {
        while !bytes.is_empty() {
            // SAFETY: The pointer and length are a slice's. The flag keeps a dead child from raising `SIGPIPE` here.
            let sent =
                unsafe { libc::send(self.socket.as_raw_fd(), bytes.as_ptr().cast(), bytes.len(), libc::MSG_NOSIGNAL) };
            match usize::try_from(sent).map_err(|_| io::Error::last_os_error()) {
                Ok(sent) => bytes = &bytes[sent..],
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(_) => return Err(ended()),
            }
        }
        Ok(())
    }

    fn receive(&mut self, thread: usize, budget: &Budget) -> Result<Run, Failure> {
        let mut sleeps = 0;
        loop {
            if let Some(answer) = Sections(&self.inbox[self.taken..self.filled]).bytes() {
                self.taken += 8 + answer.len();
                return parse_answer(answer, thread).ok_or_else(ended);
            }
            self.inbox.copy_within(self.taken..self.filled, 0);
            (self.taken, self.filled) = (0, self.filled - self.taken);
            if self.filled == self.inbox.len() {
                self.inbox.resize(2 * self.filled, 0);
            }
            match self.socket.read(&mut self.inbox[self.filled..]) {
                Ok(0) => return Err(ended()),
                Ok(len) => self.filled += len,
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    budget.tick().map_err(Failure::Stopped)?;
                    sleeps = if self.is_asleep() { sleeps + 1 } else { 0 };
                    if sleeps == MAX_SLEEPS {
                        return Err(Failure::Broken(BLOCKED.to_owned()));
                    }
                }
                Err(_) => return Err(ended()),
            }
        }
    }

    fn is_asleep(&self) -> bool {
        let status = fs::read_to_string(format!("/proc/{}/stat", self.pid)).unwrap_or_default();
        status.rsplit_once(") ").is_some_and(|(_, fields)| fields.starts_with('S'))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: The process is this one's own child and has not been reaped, so its number is no other's.
        unsafe {
            libc::kill(self.pid, libc::SIGKILL);
            while libc::waitpid(self.pid, ptr::null_mut(), 0) < 0
                && io::Error::last_os_error().kind() == ErrorKind::Interrupted
            {}
        }
    }
}

/// Why no child can be forked from here.
fn obstacle() -> Option<&'static str> {
    // SAFETY: The name is a C string, and the symbol is only compared with null.
    let has = |name: &std::ffi::CStr| unsafe { !libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()).is_null() };
    if [c"__asan_init", c"__tsan_init", c"__msan_init"].into_iter().any(has) {
        Some("real code cannot be checked under a sanitizer; run this test without it")
    } else if thread::panicking() {
        Some("real code cannot be checked by a thread that is panicking")
    } else {
        None
    }
}

fn broken(what: &str, error: &io::Error) -> Failure {
    Failure::Broken(format!("{what}: {error}"))
}

fn ended() -> Failure {
    let reason = "the process that runs the code ended or was corrupted; the code may have called `exit`, or written \
                  through a wild pointer";
    Failure::Broken(reason.to_owned())
}
