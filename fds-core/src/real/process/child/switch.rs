//! Switches between the server and the thread that it runs.

use std::arch::naked_asm;
use std::mem;

use super::super::Stop;
use super::control::control;
use super::sys;
use crate::sync::call::{Call, Reply};
use crate::sync::hook::Site;

/// A function at which a stack begins.
pub(super) type Entry = extern "C" fn() -> !;

/// Pushes the callee-saved registers, stores the stack pointer, and resumes the stack at `to` likewise. It clears the
/// other registers, since the compiler may spill them, and what they held would then tell equal states apart.
#[unsafe(naked)]
unsafe extern "C" fn switch(save: *mut u64, to: u64) {
    naked_asm!(
        ".irp register, rbp, rbx, r12, r13, r14, r15",
        "push \\register",
        ".endr",
        "mov [rdi], rsp",
        "mov rsp, rsi",
        ".irp register, r15, r14, r13, r12, rbx, rbp",
        "pop \\register",
        ".endr",
        ".irp register, eax, ecx, edx, esi, edi, r8d, r9d, r10d, r11d",
        "xor \\register, \\register",
        ".endr",
        ".irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "pxor xmm\\number, xmm\\number",
        ".endr",
        "ret",
    )
}

/// A stack that `switch` resumes at an entry: six registers, the entry, and a null return address that aligns it.
pub(super) fn first_frame(entry: Entry) -> [u8; 64] {
    let mut frame = [0; 64];
    frame[48..56].copy_from_slice(&(entry as usize).to_ne_bytes());
    frame
}

/// Leaves the present stack for good, for an empty one that ends at `top`.
pub(super) fn begin(top: u64, entry: Entry) -> ! {
    let frame = first_frame(entry);
    let start = top - frame.len() as u64;
    // SAFETY: The caller names an unused stack in the child's mapping, and the frame is what `switch` expects there.
    unsafe {
        sys::memory(super::super::Span { start, end: top }).copy_from_slice(&frame);
        switch(&mut 0, start);
    }
    sys::exit()
}

/// Runs the thread whose stack has been loaded, until it stops.
pub(super) fn resume() {
    let control = control();
    // SAFETY: The stack is a first frame, or has the bytes that `switch` left at these same addresses.
    unsafe { switch(control.server_stack.as_ptr(), control.thread_stack.get()) }
}

/// Hands a call to the server. It returns in any step that is begun from the stack as it is now.
pub(super) fn suspend(call: &Call, site: Site) -> Reply {
    note(call, site);
    // SAFETY: The server is suspended in `resume`.
    unsafe { switch(control().thread_stack.as_ptr(), control().server_stack.get()) };
    control().reply.get()
}

/// This is a function of its own so that its locals are not part of the suspended stack.
#[inline(never)]
fn note(call: &Call, site: Site) {
    control().stop.set(Stop::Call(*call, site.file(), site.line(), site.column()));
}

/// Abandons the running thread, from its own stack or from a signal handler's.
pub(super) fn stop(stop: Stop<&str>) -> ! {
    // SAFETY: The server is suspended in `resume`. It copies the texts before it changes the memory that they are in.
    unsafe {
        control().stop.set(mem::transmute::<Stop<&str>, Stop<&'static str>>(stop));
        switch(&mut 0, control().server_stack.get());
    }
    sys::exit()
}
