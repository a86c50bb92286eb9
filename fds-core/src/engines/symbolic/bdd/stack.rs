//! Keeps `oxidd` from reserving a stack of 1 GiB for each manager.
//!
//! A manager starts a worker thread, which does nothing here, because every operation runs on the calling thread. Only
//! the environment variable `OXIDD_STACK_SIZE` sets the size of its stack, and the environment can be changed safely
//! only while there is one thread. So a constructor gives the variable a default before `main` begins. Other systems
//! than Linux do not count an untouched stack against a limit.
#![allow(unsafe_code)]

#[used]
// SAFETY: the loader calls each entry of this section as a C function, and ignores that it takes no arguments.
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = set_default;

extern "C" fn set_default() {
    // SAFETY: both strings end in a zero byte. No other thread can be reading the environment, since an executable's
    // constructors run before `main`. The last argument keeps a value that the user has set.
    unsafe { libc::setenv(c"OXIDD_STACK_SIZE".as_ptr(), c"8388608".as_ptr(), 0) };
}
