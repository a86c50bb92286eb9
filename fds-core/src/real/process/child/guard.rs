//! The guards that keep a step from depending on, or changing, anything but its image.
//!
//! - All memory from before the check is read-only. A page that a step writes is copied first, compared afterwards, and
//!   put back. A change outside the image's segments is hidden state.
//! - The thread pointer leads nowhere, so any use of a thread-local faults.
//! - A seccomp filter traps every system call that is not made through `sys`, and reading the time-stamp counter traps.
//!   Where the kernel offers neither, the parent still notices a child that blocks, and runs each step twice.

use std::arch::asm;

use super::super::protocol::Sections;
use super::super::{Span, Stop};
use super::control::{INBOX, MAPPING, MAX_REQUEST, NO_THREAD_LOCALS, SAVED_PAGES, control};
use super::sys::{self, PAGE, page_of};

const ARCH_SET_FS: u64 = 0x1002;

/// The bytes above the thread pointer in which the C library lets the kernel write, as for restartable sequences.
const THREAD_BLOCK: u64 = PAGE;

/// Raises all the guards.
pub(super) fn raise() -> Result<(), &'static str> {
    let control = control();
    let pointer: u64;
    // SAFETY: The ABI keeps the thread pointer in the first word that it points to.
    unsafe { asm!("mov {}, fs:0", out(reg) pointer, options(nostack, readonly)) };
    control.thread_pointer.set(pointer);

    list_writable_mappings().ok_or("the checker cannot list the process's memory; it needs `/proc/self/maps`")?;
    let exempt = [Span::at(pointer, THREAD_BLOCK), coverage_counters()];
    let exempt = exempt.into_iter().filter(|span| span.start < span.end);
    // What shares a page with an exempt span is compared after every step instead.
    for span in exempt.clone() {
        save(Span { start: page_of(span.start).start, end: span.start });
        if span.start != pointer {
            save(Span { start: span.end, end: span.end.next_multiple_of(PAGE) });
        }
    }
    control.unguarded.set(control.saved.len.get());
    let pages = |span: Span| Span { start: page_of(span.start).start, end: span.end.next_multiple_of(PAGE) };
    for mapping in control.guarded.all() {
        let mut rest = mapping.get();
        while rest.start < rest.end {
            let hole = exempt.clone().map(pages).filter(|hole| hole.overlaps(rest)).min();
            let hole = hole.unwrap_or(Span::at(rest.end, 0));
            if hole.start > rest.start && !sys::protect(Span { start: rest.start, end: hole.start }, libc::PROT_READ) {
                return Err("the checker cannot make the process's memory read-only");
            }
            rest.start = hole.end;
        }
    }
    hide_thread_locals();
    sys::call(libc::SYS_prctl, [libc::PR_SET_TSC as u64, libc::PR_TSC_SIGSEGV as u64]);
    filter_system_calls();
    Ok(())
}

/// The counters of `-C instrument-coverage`, which every function writes and none reads. Without it the span is empty.
fn coverage_counters() -> Span {
    let (start, end);
    // SAFETY: This only takes the addresses of two weak symbols.
    unsafe {
        asm!(
            ".weak __start___llvm_prf_cnts", ".weak __stop___llvm_prf_cnts",
            "mov {}, [rip + __start___llvm_prf_cnts@GOTPCREL]", "mov {}, [rip + __stop___llvm_prf_cnts@GOTPCREL]",
            out(reg) start, out(reg) end, options(nostack, readonly),
        );
    }
    Span { start, end }
}

fn list_writable_mappings() -> Option<()> {
    let file = sys::call(libc::SYS_open, [c"/proc/self/maps".as_ptr() as u64, libc::O_RDONLY as u64]);
    let mut len = 0;
    loop {
        match sys::call(libc::SYS_read, [file as u64, INBOX + len, MAX_REQUEST as u64 - len]) {
            0 if len < MAX_REQUEST as u64 => break,
            ..=0 => return None,
            more => len += more as u64,
        }
    }
    // SAFETY: The inbox is not yet in use.
    let text = unsafe { sys::memory(Span::at(INBOX, len)) };
    for line in text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
        let mut fields = line.split(|&byte| byte == b'-' || byte == b' ');
        let mut address = || u64::from_str_radix(str::from_utf8(fields.next()?).ok()?, 16).ok();
        let span = Span { start: address()?, end: address()? };
        if fields.next()?.starts_with(b"rw") && !MAPPING.covers(span) {
            control().guarded.push(span).then_some(())?;
        }
    }
    Some(())
}

/// Whether these bytes were writable before the check.
pub(super) fn is_guarded(span: Span) -> bool {
    let is_guarded = |address| control().guarded.all().iter().any(|mapping| mapping.get().contains(address));
    (page_of(span.start).start..span.end).step_by(PAGE as usize).all(is_guarded)
}

/// The copy of the saved span at this position.
fn copy(position: usize, span: Span) -> &'static mut [u8] {
    // SAFETY: Each position has a page of its own, which only this module uses, and one copy at a time.
    unsafe { sys::memory(Span::at(SAVED_PAGES + position as u64 * PAGE, span.len() as u64)) }
}

fn save(span: Span) -> bool {
    let position = control().saved.len.get();
    // SAFETY: The span is mapped, and the checked code is not running.
    control().saved.push(span) && (copy(position, span).copy_from_slice(unsafe { sys::memory(span) }), true).1
}

/// Makes the guarded page of an address writable until the step ends. Returns false if too many are.
pub(super) fn open(address: u64) -> bool {
    let is_open = control().saved.all().iter().any(|saved| saved.get().contains(address));
    is_open || (save(page_of(address)) && sys::open(page_of(address)))
}

/// Puts back all that a step wrote, and notes the first change that is in none of its segments.
pub(super) fn restore() {
    let control = control();
    for (position, span) in control.saved.all().iter().map(std::cell::Cell::get).enumerate() {
        // SAFETY: A saved span is writable, and the checked code is not running.
        let (now, before) = (unsafe { sys::memory(span) }, copy(position, span));
        let mut segments = Sections(control.segments.get());
        while let Some((start, bytes)) = segments.segment() {
            let (from, to) = (start.max(span.start), span.end.min(start + bytes.len() as u64));
            if from < to {
                let common = (from - span.start) as usize..(to - span.start) as usize;
                now[common.clone()].copy_from_slice(&before[common]);
            }
        }
        if now != before {
            let offset = now.iter().zip(&*before).position(|(now, before)| now != before).unwrap_or(0);
            control.suspect(Stop::HiddenWrite(span.start + offset as u64));
            now.copy_from_slice(before);
        }
        if position >= control.unguarded.get() {
            sys::protect(span, libc::PROT_READ);
        }
    }
    control.saved.len.set(control.unguarded.get());
    if control.has_thread_locals.get() {
        hide_thread_locals();
    }
}

fn hide_thread_locals() {
    sys::call(libc::SYS_arch_prctl, [ARCH_SET_FS, NO_THREAD_LOCALS.start.midpoint(NO_THREAD_LOCALS.end)]);
    control().has_thread_locals.set(false);
}

/// Lets the rest of a step use thread-locals, as a panic must.
pub(super) fn show_thread_locals() {
    sys::call(libc::SYS_arch_prctl, [ARCH_SET_FS, control().thread_pointer.get()]);
    control().has_thread_locals.set(true);
}

fn filter_system_calls() {
    // These are offsets into the kernel's `seccomp_data`.
    let (number, pointer_low, pointer_high) = (0, 8, 12);
    let instruction = |code: u32, k: u32, jt, jf| libc::sock_filter { code: code as u16, jt, jf, k };
    let load = |offset| instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0);
    let skip =
        |value, if_equal, if_not| instruction(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, value, if_equal, if_not);
    let answer = |action| instruction(libc::BPF_RET | libc::BPF_K, action, 0, 0);
    let gate = sys::gate_address();
    let mut filter = [
        load(pointer_low),
        skip(gate as u32, 0, 2),
        load(pointer_high),
        skip((gate >> 32) as u32, 4, 0),
        load(number),
        skip(libc::SYS_rt_sigreturn as u32, 2, 0),
        skip(libc::SYS_sched_yield as u32, 1, 0),
        answer(libc::SECCOMP_RET_TRAP),
        answer(libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    sys::call(libc::SYS_prctl, [libc::PR_SET_NO_NEW_PRIVS as u64, 1]);
    sys::call(
        libc::SYS_prctl,
        [libc::PR_SET_SECCOMP as u64, libc::SECCOMP_MODE_FILTER.into(), &raw const program as u64],
    );
}
