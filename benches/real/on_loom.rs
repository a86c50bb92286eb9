//! The locks on loom's types.

#[path = "../../tests/real/locks.rs"]
pub mod locks;

use std::rc::Rc;

mod imports {
    use std::sync::atomic::Ordering::Relaxed;

    pub use loom::cell::{Cell, UnsafeCell};
    pub use loom::hint;
    pub use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicUsize};
    use loom::sync::{Condvar, Mutex};
    pub use loom::thread::{self, Thread};

    /// Loom has no futex, so this is one made of its mutex and condition variable.
    pub struct FutexWord(AtomicU32, Mutex<()>, Condvar);

    impl FutexWord {
        pub fn new(value: u32) -> Self {
            Self(AtomicU32::new(value), Mutex::new(()), Condvar::new())
        }

        pub fn wait(&self, expected: u32) {
            let guard = self.1.lock().unwrap();
            if self.0.load(Relaxed) == expected {
                drop(self.2.wait(guard));
            }
        }

        pub fn wake_one(&self) {
            let _guard = self.1.lock().unwrap();
            self.2.notify_one();
        }
    }

    impl std::ops::Deref for FutexWord {
        type Target = AtomicU32;

        fn deref(&self) -> &AtomicU32 {
            &self.0
        }
    }
}

/// Runs every execution. The main thread is one of the threads, and std's `Rc` adds nothing for loom to explore.
pub fn check<L: locks::Lock>(threads: usize, rounds: usize) {
    loom::model(move || {
        let shared = Rc::new((L::new(), loom::cell::UnsafeCell::new(())));
        let work = move || (0..rounds).for_each(|_| shared.0.with(|| shared.1.with_mut(|_| ())));
        let others: Vec<_> = (1..threads).map(|_| loom::thread::spawn(work.clone())).collect();
        work();
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}
