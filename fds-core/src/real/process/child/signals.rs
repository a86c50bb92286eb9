//! Turns each fault of the checked code into a note on its step, or into the step's end.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use libc::{REG_EFL, REG_ERR, REG_RAX, REG_RDI, REG_RIP, REG_RSI, SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS};
use libc::{SIGTRAP, SIGVTALRM};

use super::super::layout::{Area, MAX_THREADS, STACK_SIZE, stack_top};
use super::super::{Span, Stop};
use super::control::{NO_THREAD_LOCALS, SIGNAL_STACK, control};
use super::instruction::{Instruction, decode};
use super::{guard, heap, serve, switch, sys};

/// The seconds of processor time after which a step is taken to be endless.
const MAX_TICKS: u32 = 2;

/// The flag that makes the processor trap after one instruction.
const TRAP_FLAG: i64 = 1 << 8;

/// The bits of a page fault's error code that say that it was a write, and a fetch of an instruction.
const WRITE: i64 = 1 << 1;
const FETCH: i64 = 1 << 4;

type Registers = [i64; 23];

/// Installs the handlers, and starts the timer.
pub(super) fn install() {
    // SAFETY: The structures are valid when zeroed, and the signal stack is used for nothing else.
    unsafe {
        let ss_sp = ptr::with_exposed_provenance_mut(SIGNAL_STACK.start as usize);
        libc::sigaltstack(&libc::stack_t { ss_sp, ss_flags: 0, ss_size: SIGNAL_STACK.len() }, ptr::null_mut());
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigprocmask(libc::SIG_SETMASK, &action.sa_mask, ptr::null_mut());
        action.sa_sigaction = handle as *const () as usize;
        // A handler that ends the step never returns, so it must not leave its signal blocked.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER | libc::SA_RESTART;
        for signal in [SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS, SIGVTALRM] {
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
    let every_second = [1u64, 0, 1, 0];
    sys::call(libc::SYS_setitimer, [libc::ITIMER_VIRTUAL as u64, every_second.as_ptr() as u64]);
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let control = control();
    // SAFETY: The kernel passes valid pointers, which nothing else uses while the handler runs.
    let (info, registers) = unsafe { (&*info, &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs) };
    match signal {
        SIGVTALRM if control.ticks.load(Relaxed) == 0 => {}
        SIGVTALRM if control.ticks.fetch_add(1, Relaxed) > MAX_TICKS => switch::stop(Stop::Endless),
        SIGVTALRM => {}
        // The server itself has faulted, so the checked code has corrupted it.
        _ if control.ticks.load(Relaxed) == 0 => sys::exit(),
        SIGSEGV | SIGBUS if info.si_code == libc::SI_KERNEL => match instruction(registers) {
            Instruction::Clock => switch::stop(Stop::Clock),
            _ => switch::stop(Stop::WildPointer(u64::MAX)),
        },
        // SAFETY: These signals come with an address.
        SIGSEGV | SIGBUS => fault(unsafe { info.si_addr() }.addr() as u64, registers),
        SIGTRAP if control.open_stacks.get() != 0 => {
            close_stacks();
            registers[REG_EFL as usize] &= !TRAP_FLAG;
        }
        SIGSYS => system_call(registers),
        _ => switch::stop(Stop::Abort),
    }
}

fn instruction(registers: &Registers) -> Instruction {
    let mut address = registers[REG_RIP as usize] as usize;
    decode(|| {
        address += 1;
        // SAFETY: The processor has just fetched the instruction. If it is wild, the read faults and ends the step.
        unsafe { ptr::with_exposed_provenance::<u8>(address - 1).read_volatile() }
    })
}

fn fault(address: u64, registers: &mut Registers) {
    let (control, error) = (control(), registers[REG_ERR as usize]);
    match Area::of(address) {
        _ if error & FETCH != 0 => switch::stop(Stop::WildPointer(address)),
        Area::Heap if !control.is_heap_open.get() => heap::open(),
        Area::Stack(thread) if thread == control.thread.get() => serve::grow_stack(address),
        Area::Stack(thread) if stack_of(thread).contains(address) => touch(thread, address, registers),
        _ if NO_THREAD_LOCALS.contains(address) && !control.has_thread_locals.get() => {
            control.suspect(Stop::ThreadLocal);
            guard::show_thread_locals();
        }
        _ if error & WRITE != 0 && guard::is_guarded(Span::at(address, 1)) => {
            if !guard::open(address) {
                switch::stop(Stop::HiddenWrite(address));
            }
        }
        _ => switch::stop(Stop::WildPointer(address)),
    }
}

pub(super) fn stack_of(thread: usize) -> Span {
    Span { start: stack_top(thread) - STACK_SIZE, end: stack_top(thread) }
}

/// Notes an access to another thread's stack, and opens that stack for this one instruction.
fn touch(thread: usize, address: u64, registers: &mut Registers) {
    let control = control();
    let (starts, size) = match instruction(registers) {
        Instruction::Pair(size) => ([REG_RSI, REG_RDI].map(|register| registers[register as usize] as u64), size),
        Instruction::Access(size) => ([address; 2], size),
        Instruction::Clock => switch::stop(Stop::Clock),
    };
    for start in starts.into_iter().filter(|&start| stack_of(thread).contains(start)) {
        if !control.touched.include(Span { start, end: (start + size).min(stack_top(thread)) }) {
            switch::stop(Stop::Unable("one step uses too much of another thread's stack; put that data in a `Box`"));
        }
    }
    sys::open(stack_of(thread));
    control.open_stacks.set(control.open_stacks.get() | 1 << thread);
    if control.loaded_stacks.replace(control.loaded_stacks.get() | 1 << thread) >> thread & 1 == 0 {
        serve::load_segments(Area::Stack(thread));
    }
    registers[REG_EFL as usize] |= TRAP_FLAG;
}

pub(super) fn close_stacks() {
    let open = control().open_stacks.replace(0);
    for thread in (0..MAX_THREADS).take_while(|thread| open >> thread != 0).filter(|thread| open >> thread & 1 == 1) {
        sys::protect(stack_of(thread), libc::PROT_NONE);
    }
}

fn system_call(registers: &mut Registers) {
    match registers[REG_RAX as usize] {
        libc::SYS_tgkill | libc::SYS_tkill => switch::stop(Stop::Abort),
        // `abort` makes these calls first.
        number @ (libc::SYS_rt_sigprocmask | libc::SYS_gettid | libc::SYS_getpid) => {
            control().suspect(Stop::SystemCall(number as u32));
            registers[REG_RAX as usize] = 0;
        }
        // The unwinder makes this one. A wake cannot block, and finds nobody.
        libc::SYS_futex if registers[REG_RSI as usize] as c_int & libc::FUTEX_CMD_MASK == libc::FUTEX_WAKE => {
            control().suspect(Stop::SystemCall(libc::SYS_futex as u32));
            registers[REG_RAX as usize] = 0;
        }
        number => switch::stop(Stop::SystemCall(number as u32)),
    }
}
