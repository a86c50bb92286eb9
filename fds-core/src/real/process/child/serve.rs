//! The server: loads an image, runs one step, and sends back what the step left.

use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;

use super::super::layout::{Area, FILL, MAX_THREADS, stack_top};
use super::super::protocol::Sections;
use super::super::{Job, Span, Stop};
use super::control::{INBOX, OUTBOX, control};
use super::signals::{close_stacks, stack_of};
use super::switch::{self, Entry, first_frame};
use super::sys::{self, PAGE, page_of};
use super::{guard, heap};

/// The bytes below the stack pointer that are ready at the start of a step. A step that needs more faults for them.
const HEADROOM: u64 = 2 * PAGE;

/// Panic messages are cut to this many bytes.
const MAX_MESSAGE: usize = 2000;

/// The answers that have not been sent yet.
struct Outbox {
    len: usize,
}

impl Outbox {
    fn room(&mut self) -> &mut [u8] {
        // SAFETY: There is one outbox, and only it uses this memory.
        unsafe { &mut sys::memory(OUTBOX)[self.len..] }
    }

    fn number(&mut self, number: u64) {
        self.room()[..8].copy_from_slice(&number.to_ne_bytes());
        self.len += 8;
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.room()[..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// The callers name only memory that is accessible.
    fn span(&mut self, span: Span) {
        // SAFETY: The checked code is not running.
        self.bytes(unsafe { sys::memory(span) });
    }

    /// Makes a section of whatever `fill` adds.
    fn section(&mut self, fill: impl FnOnce(&mut Self)) {
        let start = self.len;
        self.number(0);
        fill(self);
        let end = std::mem::replace(&mut self.len, start);
        self.number((end - start - 8) as u64);
        self.len = end;
    }

    fn flush(&mut self) {
        sys::transfer(libc::SYS_write, control().socket.get(), Span::at(OUTBOX.start, self.len as u64));
        self.len = 0;
    }
}

/// Tells the parent why the child cannot begin, without the child's mapping.
pub(super) fn refuse(socket: c_int, reason: &str) -> ! {
    let stop = postcard::to_allocvec(&Stop::Unable(reason)).unwrap_or_default();
    let lengths = [stop.len() + 40, stop.len()].map(usize::to_ne_bytes).concat();
    let message = [&lengths[..], &stop, &[0; 32]].concat();
    sys::transfer(libc::SYS_write, socket, Span::at(message.as_ptr() as u64, message.len() as u64));
    sys::exit()
}

/// Sends the result of the set-up, and then answers requests for ever.
pub(super) fn serve(set_up: Stop<&str>) -> ! {
    let (control, mut outbox) = (control(), Outbox { len: 0 });
    answer(&mut outbox, set_up, false);
    loop {
        outbox.flush();
        sys::transfer(libc::SYS_read, control.socket.get(), Span::at(INBOX, 8));
        // SAFETY: The parent keeps a request within the inbox, which nothing changes until it has been answered.
        let inbox = |len| Sections(unsafe { sys::memory(Span::at(INBOX, len)) });
        let len = inbox(8).number().unwrap_or(0);
        sys::transfer(libc::SYS_read, control.socket.get(), Span::at(INBOX, len));
        let (mut requests, mut is_endless) = (inbox(len), false);
        while let Some(request) = requests.bytes() {
            let Some((job, stack)) = load(Sections(request)) else { sys::exit() };
            let stop = match job {
                Job::Peek => peek(),
                // The requests of one message are alike, and each endless one would cost seconds.
                Job::Step(_) if is_endless => Stop::Endless,
                Job::Step(reply) if load_segments(Area::Outside) => {
                    control.reply.set(reply);
                    if stack.is_empty() { enter(super::thread) } else { step(stack) }
                }
                Job::Step(_) => Stop::Unable("the atomics and cells in statics are on too many pages"),
            };
            is_endless = stop == Stop::Endless;
            answer(&mut outbox, stop, matches!(stop, Stop::Call(..) | Stop::Done));
            if outbox.len > OUTBOX.len() / 16 {
                outbox.flush();
            }
        }
    }
}

/// Takes in a request, and returns its job and stack.
fn load(mut request: Sections<'static>) -> Option<(Job, &'static [u8])> {
    let (control, job) = (control(), postcard::from_bytes(request.bytes()?).ok()?);
    control.thread.set(request.number()? as usize);
    let (stack, blocks) = (request.bytes()?, request.bytes()?);
    control.blocks.len.set(blocks.len() / size_of::<Span>());
    // SAFETY: The storage is that of the list's items, and any bytes make a span.
    unsafe { sys::memory(control.blocks.storage()) }.copy_from_slice(blocks);
    control.heap_bytes.set(request.bytes()?);
    control.segments.set(request.0);
    Some((job, stack))
}

fn peek() -> Stop<&'static str> {
    let mut segments = Sections(control().segments.get());
    while let Some((start, bytes)) = segments.segment() {
        if !guard::is_guarded(Span::at(start, bytes.len() as u64)) {
            return Stop::WildPointer(start);
        }
    }
    Stop::Done
}

/// Puts the request's segments for one area in place. A stack must be open. Returns false if a page cannot be opened.
pub(super) fn load_segments(area: Area) -> bool {
    let mut segments = Sections(control().segments.get());
    while let Some((start, bytes)) = segments.segment() {
        let span = Span::at(start, bytes.len() as u64);
        if Area::of(start) == area {
            let mut pages = (page_of(start).start..span.end).step_by(PAGE as usize);
            if area == Area::Outside && !pages.all(|page| guard::open(page.max(start))) {
                return false;
            }
            // SAFETY: The memory has been opened, and the checked code is not running.
            unsafe { sys::memory(span) }.copy_from_slice(bytes);
        }
    }
    true
}

/// Runs a function on an empty stack, until it stops.
pub(super) fn enter(entry: Entry) -> Stop<&'static str> {
    step(&first_frame(entry))
}

fn step(stack: &[u8]) -> Stop<&'static str> {
    let control = control();
    let whole = stack_of(control.thread.get());
    let pointer = whole.end - stack.len() as u64;
    let (needed, open) = (page_of(pointer - HEADROOM).start.max(whole.start), control.stack.get());
    if open.end != whole.end || !(needed - 4 * HEADROOM..=needed).contains(&open.start) {
        sys::protect(open, libc::PROT_NONE);
        control.stack.set(Span { start: needed, end: whole.end });
        sys::open(control.stack.get());
    }
    // SAFETY: This part of the stack is open, and no thread is on it.
    let memory = unsafe { sys::memory(control.stack.get()) };
    let (below, live) = memory.split_at_mut(memory.len() - stack.len());
    // What earlier steps left below the pointer would show in the unused slots of new frames, and split states.
    below.fill(FILL);
    live.copy_from_slice(stack);
    control.thread_stack.set(pointer);
    control.ticks.store(1, Relaxed);
    switch::resume();
    control.ticks.store(0, Relaxed);
    control.stop.get()
}

/// Opens the running thread's stack down to an address at which it has faulted.
pub(super) fn grow_stack(address: u64) {
    let (control, open) = (control(), control().stack.get());
    if !stack_of(control.thread.get()).contains(address) || address >= open.start {
        switch::stop(Stop::StackOverflow);
    }
    let more = Span { start: page_of(address).start, end: open.start };
    sys::open(more);
    // SAFETY: The memory has just been opened, so nothing has used it in this step.
    unsafe { sys::memory(more) }.fill(FILL);
    control.stack.set(Span { start: more.start, end: open.end });
}

/// Adds the answer for a step, and takes back all that the step did. Without `has_image` the memory is not sent.
fn answer(outbox: &mut Outbox, stop: Stop<&str>, has_image: bool) {
    let (control, start) = (control(), outbox.len);
    let stop = match stop {
        Stop::Panic(text, file, line) => Stop::Panic(&text[..text.floor_char_boundary(MAX_MESSAGE)], file, line),
        _ => stop,
    };
    put_answer(outbox, stop, has_image);
    guard::restore();
    // A panic and an abort write statics and use thread-locals on their way.
    if let Some(suspicion) = control.suspicion.take()
        && !matches!(stop, Stop::Panic(..) | Stop::Abort | Stop::SystemCall(_) | Stop::Clock)
    {
        outbox.len = start;
        put_answer(outbox, suspicion, false);
    }
    heap::close();
    control.open_stacks.set(control.open_stacks.get() | control.loaded_stacks.replace(0));
    close_stacks();
    control.freed.len.set(0);
    control.touched.len.set(0);
}

fn put_answer(outbox: &mut Outbox, stop: Stop<&str>, has_image: bool) {
    let (control, loaded) = (control(), control().loaded_stacks.get());
    let top = stack_top(control.thread.get());
    outbox.section(|outbox| {
        outbox.section(|outbox| outbox.len += postcard::to_slice(&stop, outbox.room()).map_or(0, |bytes| bytes.len()));
        let is_suspended = matches!(stop, Stop::Call(..));
        outbox.span(Span { start: if is_suspended { control.thread_stack.get() } else { top }, end: top });
        outbox.span(control.freed.storage());
        outbox.span(control.touched.storage());
        outbox.number(control.is_heap_open.get().into());
        if control.is_heap_open.get() {
            outbox.span(control.blocks.storage());
            outbox.span(heap::live());
        }
        for thread in (0..MAX_THREADS).take_while(|thread| loaded >> thread != 0) {
            if loaded >> thread & 1 == 1 {
                sys::open(stack_of(thread));
            }
        }
        let mut segments = Sections(if has_image { control.segments.get() } else { &[] });
        while let Some((start, bytes)) = segments.segment() {
            outbox.number(start);
            match Area::of(start) {
                Area::Stack(thread) if loaded >> thread & 1 == 0 => outbox.bytes(bytes),
                _ => outbox.span(Span::at(start, bytes.len() as u64)),
            }
        }
    });
}
