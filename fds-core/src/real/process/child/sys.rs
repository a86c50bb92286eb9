//! System calls that touch no `errno`, and that the filter lets through because of where they are made.

use std::arch::naked_asm;
use std::ffi::{c_int, c_long};

use super::super::Span;

pub(super) const PAGE: u64 = 4096;

/// The bytes of `gate` up to the end of its `syscall` instruction.
const GATE_LEN: u64 = 2;

/// Makes a system call, and returns its result or a negated error number.
///
/// The callers in this folder pass only memory that the call may use. The function is private to a process that has no
/// safe code left to protect.
pub(super) fn call<const N: usize>(number: c_long, arguments: [u64; N]) -> i64 {
    let mut all = [0; 6];
    all[..N].copy_from_slice(&arguments);
    let result;
    // SAFETY: These are the registers that Linux reads and clobbers, and the block may push a return address.
    unsafe {
        std::arch::asm!(
            "call {gate}", gate = sym gate, inlateout("rax") number => result,
            in("rdi") all[0], in("rsi") all[1], in("rdx") all[2], in("r10") all[3], in("r8") all[4], in("r9") all[5],
            out("rcx") _, out("r11") _,
        );
    }
    result
}

#[unsafe(naked)]
unsafe extern "C" fn gate() {
    naked_asm!("syscall", "ret")
}

/// The instruction pointer that the kernel sees for a call made here.
pub(super) fn gate_address() -> u64 {
    gate as *const () as u64 + GATE_LEN
}

/// Lets whole pages be read and written.
pub(super) fn open(span: Span) -> bool {
    protect(span, libc::PROT_READ | libc::PROT_WRITE)
}

pub(super) fn protect(span: Span, protection: c_int) -> bool {
    call(libc::SYS_mprotect, [span.start, span.end - span.start, protection as u64]) == 0
}

/// The page that an address is in.
pub(super) fn page_of(address: u64) -> Span {
    Span::at(address & !(PAGE - 1), PAGE)
}

/// Reads or writes all of a span through a descriptor. The child ends if the parent has gone.
pub(super) fn transfer(number: c_long, descriptor: c_int, mut span: Span) {
    while span.start < span.end {
        match call(number, [descriptor as u64, span.start, span.end - span.start]) {
            error if error == -i64::from(libc::EINTR) => {}
            ..=0 => exit(),
            len => span.start += len as u64,
        }
    }
}

pub(super) fn exit() -> ! {
    loop {
        call(libc::SYS_exit_group, [0]);
    }
}

/// The memory of a span.
///
/// # Safety
///
/// The span must be accessible, and nothing else may use it while the slice is in use.
pub(super) unsafe fn memory<'a>(span: Span) -> &'a mut [u8] {
    // SAFETY: The caller vouches for the span.
    unsafe { std::slice::from_raw_parts_mut(std::ptr::with_exposed_provenance_mut(span.start as usize), span.len()) }
}
