//! Where things are in the child's address space. The addresses are fixed, so that pointers are the same in every run.

/// The start of the one mapping that the child makes, far from where Linux puts anything.
pub(in crate::real) const BASE: u64 = 0x2000_0000_0000;

/// The heap that the checked code allocates from.
pub(in crate::real) const HEAP: u64 = BASE;
pub(in crate::real) const HEAP_SIZE: u64 = 1 << 20;

/// The most allocations that may be live at once.
pub(in crate::real) const MAX_BLOCKS: usize = 512;

/// Each thread has a slot. Its stack is the upper half, and the lower half is never accessible.
const STACKS: u64 = BASE + (16 << 20);
pub(in crate::real) const STACK_SIZE: u64 = 1 << 20;
pub(in crate::real) const MAX_THREADS: usize = 32;

/// What memory holds until it is written. It is not zero, so that writing zeros to it is a change.
pub(in crate::real) const FILL: u8 = 0xa5;

/// The part of memory that an address is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::real) enum Area {
    Heap,
    Stack(usize),
    /// A static, memory from before the check, or no memory at all.
    Outside,
}

impl Area {
    pub(in crate::real) fn of(address: u64) -> Self {
        if address.wrapping_sub(HEAP) < HEAP_SIZE {
            Self::Heap
        } else if address >= STACKS && address < stack_top(MAX_THREADS - 1) {
            Self::Stack(((address - STACKS) / (2 * STACK_SIZE)) as usize)
        } else {
            Self::Outside
        }
    }
}

/// The address just above a thread's stack.
pub(in crate::real) const fn stack_top(thread: usize) -> u64 {
    STACKS + (thread as u64 + 1) * 2 * STACK_SIZE
}
