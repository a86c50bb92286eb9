//! Stands in for [`std::sync::atomic`]. Each type wraps std's, and has its size and its methods.

use std::sync::atomic as real;
pub use std::sync::atomic::{Ordering, compiler_fence};
use std::time::Duration;
use std::{fmt, ptr};

use super::futex::{self, Futex, sealed::Sealed};
use super::hook::{self, Hook, Reply, Request};
use crate::util::Value;

/// As [`std::sync::atomic::fence`].
#[track_caller]
pub fn fence(order: Ordering) {
    real::fence(order);
    if let Some(hook) = hook::current() {
        hook.run.fence(hook.site, order);
    }
}

/// The read-modify-writes that always write.
macro_rules! updates {
    ($scalar:ty, $($method:ident: $new:expr,)*) => {$(
        #[doc = concat!("As std's `", stringify!($method), "`.")]
        #[track_caller]
        pub fn $method(&self, operand: $scalar, order: Ordering) -> $scalar {
            let Some(hook) = hook::current() else { return self.0.$method(operand, order) };
            let new: fn($scalar, $scalar) -> $scalar = $new;
            let result = self.modify(&hook, stringify!($method), order, Ordering::Relaxed, |old| Some(new(old, operand)));
            result.unwrap_or_else(|old| old)
        }
    )*};
}

macro_rules! atomic {
    ($name:ident, $scalar:ty, $narrow:expr, $($updates:tt)*) => {
        #[doc = concat!("As [`std::sync::atomic::", stringify!($name), "`], with futex methods.")]
        #[derive(Default)]
        #[repr(transparent)]
        pub struct $name(real::$name);

        impl $name {
            const NARROW: fn(Value) -> $scalar = $narrow;

            /// An atomic that holds this value.
            pub const fn new(value: $scalar) -> Self {
                Self(real::$name::new(value))
            }

            /// The value. What a conformance run stores does not show here.
            pub fn get_mut(&mut self) -> &mut $scalar {
                self.0.get_mut()
            }

            /// The value. What a conformance run stores does not show here.
            pub fn into_inner(mut self) -> $scalar {
                *self.0.get_mut()
            }

            /// A pointer to the value. A conformance run does not see accesses through it.
            pub const fn as_ptr(&self) -> *mut $scalar {
                self.0.as_ptr()
            }

            /// As std's `load`.
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $scalar {
                let value = self.0.load(order);
                hook::current().map_or(value, |hook| Self::NARROW(self.ask(&hook, Request::Load(order)).value))
            }

            /// As std's `store`.
            #[track_caller]
            pub fn store(&self, value: $scalar, order: Ordering) {
                let Some(hook) = hook::current() else { return self.0.store(value, order) };
                assert!(!matches!(order, Ordering::Acquire | Ordering::AcqRel), "a store cannot be {order:?}");
                self.ask(&hook, Request::Store(value as Value, order));
            }

            /// As std's `compare_exchange`.
            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $scalar,
                new: $scalar,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$scalar, $scalar> {
                let Some(hook) = hook::current() else { return self.0.compare_exchange(current, new, success, failure) };
                self.modify(&hook, "compare_exchange", success, failure, |old| (old == current).then_some(new))
            }

            /// As std's `compare_exchange_weak`. A conformance run also lets it fail spuriously.
            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $scalar,
                new: $scalar,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$scalar, $scalar> {
                let Some(hook) = hook::current() else {
                    return self.0.compare_exchange_weak(current, new, success, failure);
                };
                self.modify(&hook, WEAK, success, failure, |old| (old == current).then_some(new))
            }

            /// As std's `fetch_update`. It is a load and a loop of weak compare-exchanges, so it can starve.
            #[track_caller]
            pub fn fetch_update<F: FnMut($scalar) -> Option<$scalar>>(
                &self,
                success: Ordering,
                failure: Ordering,
                mut new: F,
            ) -> Result<$scalar, $scalar> {
                let mut old = self.load(failure);
                while let Some(new) = new(old) {
                    match self.compare_exchange_weak(old, new, success, failure) {
                        Ok(old) => return Ok(old),
                        Err(found) => old = found,
                    }
                }
                Err(old)
            }

            /// Another name for [`fetch_update`](Self::fetch_update).
            #[track_caller]
            pub fn try_update(
                &self,
                success: Ordering,
                failure: Ordering,
                new: impl FnMut($scalar) -> Option<$scalar>,
            ) -> Result<$scalar, $scalar> {
                self.fetch_update(success, failure, new)
            }

            /// A [`fetch_update`](Self::fetch_update) that always writes.
            #[track_caller]
            pub fn update(&self, success: Ordering, failure: Ordering, mut new: impl FnMut($scalar) -> $scalar) -> $scalar {
                self.fetch_update(success, failure, |old| Some(new(old))).unwrap_or_else(|old| old)
            }

            updates! {
                $scalar,
                swap: |_, operand| operand,
                fetch_and: |old, operand| old & operand,
                fetch_nand: |old, operand| !(old & operand),
                fetch_or: |old, operand| old | operand,
                fetch_xor: |old, operand| old ^ operand,
                $($updates)*
            }

            /// As [`futex::wait`].
            #[track_caller]
            pub fn wait(&self, expected: $scalar) {
                futex::wait(self, expected);
            }

            /// As [`futex::wait_timeout`].
            #[track_caller]
            pub fn wait_timeout(&self, expected: $scalar, timeout: Duration) -> bool {
                futex::wait_timeout(self, expected, timeout)
            }

            /// As [`futex::wake_one`].
            #[track_caller]
            pub fn wake_one(&self) -> bool {
                futex::wake_one(self)
            }

            /// As [`futex::wake_all`].
            #[track_caller]
            pub fn wake_all(&self) {
                futex::wake_all(self);
            }

            fn ask(&self, hook: &Hook, request: Request<'_>) -> Reply {
                hook.run.atomic(hook.site, ptr::from_ref(self).addr(), self.0.load(Ordering::Relaxed) as Value, request)
            }

            #[track_caller]
            fn modify(
                &self,
                hook: &Hook,
                method: &'static str,
                success: Ordering,
                failure: Ordering,
                new: impl Fn($scalar) -> Option<$scalar>,
            ) -> Result<$scalar, $scalar> {
                assert!(!matches!(failure, Ordering::Release | Ordering::AcqRel), "a failure cannot be {failure:?}");
                let new = &|old| new(Self::NARROW(old)).map(|new| new as Value);
                let may_fail_spuriously = method == WEAK;
                let reply = self.ask(hook, Request::Update { method, new, success, failure, may_fail_spuriously });
                if reply.succeeded { Ok(Self::NARROW(reply.value)) } else { Err(Self::NARROW(reply.value)) }
            }
        }

        /// A conformance run knows an atomic by its address, which another may now get.
        impl Drop for $name {
            fn drop(&mut self) {
                if let Some(hook) = hook::current() {
                    hook.run.dropped(ptr::from_ref(self).addr());
                }
            }
        }

        impl Futex for $name {}

        impl Sealed for $name {
            type Value = $scalar;

            fn sleep(&self, expected: $scalar, timeout: Option<Duration>) -> bool {
                let request = Request::Wait { expected: expected as Value, is_timed: timeout.is_some() };
                match hook::current() {
                    Some(hook) => self.ask(&hook, request).succeeded,
                    None => futex::sleep(ptr::from_ref(self).addr(), || self.0.load(Ordering::Relaxed) == expected, timeout),
                }
            }

            fn wake(&self, all: bool) -> bool {
                match hook::current() {
                    Some(hook) => self.ask(&hook, Request::Wake { all }).succeeded,
                    None => futex::wake(ptr::from_ref(self).addr(), all),
                }
            }
        }

        impl From<$scalar> for $name {
            fn from(value: $scalar) -> Self {
                Self::new(value)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

const WEAK: &str = "compare_exchange_weak";

macro_rules! integers {
    ($($name:ident: $scalar:ty,)*) => {$(
        atomic! {
            $name, $scalar, |value| value as $scalar,
            fetch_add: <$scalar>::wrapping_add,
            fetch_sub: <$scalar>::wrapping_sub,
            fetch_max: Ord::max,
            fetch_min: Ord::min,
        }
    )*};
}

atomic!(AtomicBool, bool, |value| value != 0,);

impl AtomicBool {
    /// As std's `fetch_not`.
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}

integers! {
    AtomicI8: i8,
    AtomicI16: i16,
    AtomicI32: i32,
    AtomicI64: i64,
    AtomicIsize: isize,
    AtomicU8: u8,
    AtomicU16: u16,
    AtomicU32: u32,
    AtomicU64: u64,
    AtomicUsize: usize,
}
