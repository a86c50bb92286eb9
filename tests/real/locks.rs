//! Locks as people write them. The module that includes this file says whose atomics, cells and threads they use.

use std::ptr;
use std::sync::atomic::Ordering::*;

use super::imports::*;

pub trait Lock: Sized + 'static {
    fn new() -> Self;

    /// Takes the lock, calls `critical`, and releases it.
    fn with(&self, critical: impl FnOnce());
}

/// Test and test-and-set with exponential backoff. Safe; starves. With `BUG`, two threads get in.
pub struct Ttas<const BUG: bool>(AtomicBool);

impl<const BUG: bool> Lock for Ttas<BUG> {
    fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    fn with(&self, critical: impl FnOnce()) {
        let mut step = 0u32;
        while self.0.swap(true, Acquire) {
            while self.0.load(Relaxed) {
                for _ in 0..1u32 << step {
                    hint::spin_loop();
                }
                if step < 6 {
                    step += 1;
                }
            }
            // Shows only after the longest backoff, so merging turns of the loop by call site would miss it.
            if BUG && step == 6 {
                break;
            }
        }
        critical();
        self.0.store(false, Release);
    }
}

const FREE: u32 = 0;
const HELD: u32 = 1;
const WAITED_FOR: u32 = 2;

/// A three-state futex mutex that spins 100 times first. Safe; starves. With `BUG`, a wake-up is lost.
pub struct Futex<const BUG: bool>(FutexWord);

impl<const BUG: bool> Futex<BUG> {
    fn watch(&self) -> u32 {
        for _ in 0..100 {
            let seen = self.0.load(Relaxed);
            if seen != HELD {
                return seen;
            }
            hint::spin_loop();
        }
        self.0.load(Relaxed)
    }

    fn slow(&self) {
        let mut seen = self.watch();
        if seen == FREE {
            let Err(now) = self.0.compare_exchange(FREE, HELD, Acquire, Relaxed) else { return };
            seen = now;
        }
        while seen == WAITED_FOR || self.0.swap(WAITED_FOR, Acquire) != FREE {
            self.0.wait(WAITED_FOR);
            seen = self.watch();
            if BUG && self.0.compare_exchange(FREE, HELD, Acquire, Relaxed).is_ok() {
                return;
            }
        }
    }
}

impl<const BUG: bool> Lock for Futex<BUG> {
    fn new() -> Self {
        Self(FutexWord::new(FREE))
    }

    fn with(&self, critical: impl FnOnce()) {
        if self.0.compare_exchange(FREE, HELD, Acquire, Relaxed).is_err() {
            self.slow();
        }
        critical();
        if self.0.swap(FREE, Release) == WAITED_FOR {
            self.0.wake_one();
        }
    }
}

macro_rules! ticket {
    ($name:ident, $atomic:ident) => {
        pub struct $name {
            next: $atomic,
            serving: $atomic,
        }

        impl Lock for $name {
            fn new() -> Self {
                Self { next: $atomic::new(0), serving: $atomic::new(0) }
            }

            fn with(&self, critical: impl FnOnce()) {
                let ticket = self.next.fetch_add(1, Relaxed);
                while self.serving.load(Acquire) != ticket {
                    hint::spin_loop();
                }
                critical();
                self.serving.store(ticket.wrapping_add(1), Release);
            }
        }
    };
}
ticket!(Ticket8, AtomicU8);
ticket!(TicketWide, AtomicUsize);

struct Node {
    next: AtomicPtr<Node>,
    waiting: AtomicBool,
}

/// MCS with nodes on the stack. Safe; nobody starves. With `BUG`, it leaves before its successor has linked in.
pub struct Mcs<const BUG: bool>(AtomicPtr<Node>);

impl<const BUG: bool> Lock for Mcs<BUG> {
    fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    fn with(&self, critical: impl FnOnce()) {
        let node = Node { next: AtomicPtr::new(ptr::null_mut()), waiting: AtomicBool::new(true) };
        let me = ptr::from_ref(&node).cast_mut();
        let before = self.0.swap(me, AcqRel);
        if !before.is_null() {
            unsafe { (*before).next.store(me, Release) };
            while node.waiting.load(Acquire) {
                hint::spin_loop();
            }
        }
        critical();
        let mut next = node.next.load(Acquire);
        if next.is_null() {
            if self.0.compare_exchange(me, ptr::null_mut(), Release, Relaxed).is_ok() || BUG {
                return;
            }
            loop {
                next = node.next.load(Acquire);
                if !next.is_null() {
                    break;
                }
                hint::spin_loop();
            }
        }
        unsafe { (*next).waiting.store(false, Release) };
    }
}

/// CLH, with a box for each round that the successor frees. Safe; nobody starves.
pub struct Clh(AtomicPtr<AtomicBool>);

impl Lock for Clh {
    fn new() -> Self {
        Self(AtomicPtr::new(Box::into_raw(Box::new(AtomicBool::new(false)))))
    }

    fn with(&self, critical: impl FnOnce()) {
        let own = Box::into_raw(Box::new(AtomicBool::new(true)));
        let before = self.0.swap(own, AcqRel);
        while unsafe { (*before).load(Acquire) } {
            hint::spin_loop();
        }
        drop(unsafe { Box::from_raw(before) });
        critical();
        unsafe { (*own).store(false, Release) };
    }
}

struct Waiter {
    thread: Cell<Option<Thread>>,
    next: Cell<*const Waiter>,
    granted: AtomicBool,
}

struct Inner {
    held: bool,
    head: *const Waiter,
    tail: *const Waiter,
}

/// An intrusive queue of parked waiters under an inner spin lock, with direct hand-over. Safe. A thread can starve, but
/// only on the inner spin lock.
pub struct Queue {
    busy: AtomicBool,
    inner: UnsafeCell<Inner>,
}

impl Queue {
    fn inner<R>(&self, change: impl FnOnce(&mut Inner) -> R) -> R {
        while self.busy.compare_exchange(false, true, Acquire, Relaxed).is_err() {
            hint::spin_loop();
        }
        let result = self.inner.with_mut(|inner| change(unsafe { &mut *inner }));
        self.busy.store(false, Release);
        result
    }

    fn lock(&self) {
        let me = Waiter {
            thread: Cell::new(Some(thread::current())),
            next: Cell::new(ptr::null()),
            granted: AtomicBool::new(false),
        };
        let must_wait = self.inner(|inner| {
            if !inner.held {
                inner.held = true;
                return false;
            }
            match unsafe { inner.tail.as_ref() } {
                Some(last) => last.next.set(&me),
                None => inner.head = &me,
            }
            inner.tail = &me;
            true
        });
        while must_wait && !me.granted.load(Acquire) {
            thread::park();
        }
    }

    fn unlock(&self) {
        let first = self.inner(|inner| {
            let first = inner.head;
            match unsafe { first.as_ref() } {
                Some(first) => inner.head = first.next.get(),
                None => inner.held = false,
            }
            if inner.head.is_null() {
                inner.tail = ptr::null();
            }
            first
        });
        if !first.is_null() {
            let thread = unsafe { (*first).thread.take() }.unwrap();
            unsafe { (*first).granted.store(true, Release) };
            thread.unpark();
        }
    }
}

impl Lock for Queue {
    fn new() -> Self {
        Self {
            busy: AtomicBool::new(false),
            inner: UnsafeCell::new(Inner { held: false, head: ptr::null(), tail: ptr::null() }),
        }
    }

    fn with(&self, critical: impl FnOnce()) {
        self.lock();
        critical();
        self.unlock();
    }
}
