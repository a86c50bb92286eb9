//! Stands in for [`std::sync::atomic`]. Each type wraps std's, and has its size and its methods.

use std::sync::atomic as real;
use std::sync::atomic::Ordering::Relaxed;
pub use std::sync::atomic::{Ordering, compiler_fence};
use std::time::Duration;
use std::{fmt, ptr};

use super::access::{self, Word, is_intercepted};
use super::call::{self, Call, Method, Reply};
use super::futex::{self, Futex, sealed::Sealed};
use super::hook;
use crate::util::Value;

/// As [`std::sync::atomic::fence`].
#[track_caller]
pub fn fence(order: Ordering) {
    real::fence(order);
    if call::is_checked() {
        Call { order, ..Call::of(Method::Fence) }.make();
    } else if let Some(hook) = hook::current() {
        hook.run.fence(hook.site, order);
    }
}

/// The read-modify-writes that always write. An operand is multiplied by the scale, if one is given.
macro_rules! updates {
    ($scalar:ty, $($method:ident($operand:ty $(, $scale:expr)?): $kind:ident,)*) => {$(
        #[doc = concat!("As std's `", stringify!($method), "`.")]
        #[track_caller]
        pub fn $method(&self, operand: $operand, order: Ordering) -> $scalar {
            if !is_intercepted() {
                return self.0.$method(operand, order);
            }
            let operand = (operand.widen() as u64)$(.wrapping_mul($scale as u64))?;
            Self::seen(self.ask(Method::$kind, [order, Relaxed], operand, 0))
        }
    )*};
}

macro_rules! atomic {
    ($name:ident $(<$target:ident>)?, $scalar:ty, $($updates:tt)*) => {
        #[doc = concat!("As [`std::sync::atomic::", stringify!($name), "`], with futex methods.")]
        #[repr(transparent)]
        pub struct $name$(<$target>)?(real::$name$(<$target>)?);

        impl$(<$target>)? $name$(<$target>)? {
            /// An atomic that holds this value.
            pub const fn new(value: $scalar) -> Self {
                Self(real::$name::new(value))
            }

            /// The atomic at a pointer.
            ///
            /// # Safety
            ///
            /// The conditions are those of std's `from_ptr`.
            #[allow(unsafe_code)]
            pub const unsafe fn from_ptr<'a>(pointer: *mut $scalar) -> &'a Self {
                // SAFETY: The type has the layout of std's, and the caller meets std's conditions.
                unsafe { &*pointer.cast() }
            }

            /// The value. What a conformance run stores does not show here.
            #[track_caller]
            pub fn get_mut(&mut self) -> &mut $scalar {
                if call::is_checked() {
                    *self.0.get_mut() = Self::seen(self.ask(Method::GetMut, [Relaxed; 2], 0, 0));
                }
                self.0.get_mut()
            }

            /// The value. What a conformance run stores does not show here.
            #[track_caller]
            pub fn into_inner(mut self) -> $scalar {
                *self.get_mut()
            }

            /// A pointer to the value. A check does not see accesses through it.
            pub const fn as_ptr(&self) -> *mut $scalar {
                self.0.as_ptr()
            }

            /// As std's `load`.
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $scalar {
                if !is_intercepted() {
                    return self.0.load(order);
                }
                Self::seen(self.ask(Method::Load, [order, Relaxed], 0, 0))
            }

            /// As std's `store`.
            #[track_caller]
            pub fn store(&self, value: $scalar, order: Ordering) {
                if !is_intercepted() {
                    return self.0.store(value, order);
                }
                self.ask(Method::Store, [order, Relaxed], value.widen() as u64, 0);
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
                if !is_intercepted() {
                    return self.0.compare_exchange(current, new, success, failure);
                }
                self.exchange(Method::CompareExchange, [success, failure], current, new)
            }

            /// As std's `compare_exchange_weak`. A check also lets it fail spuriously.
            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $scalar,
                new: $scalar,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$scalar, $scalar> {
                if !is_intercepted() {
                    return self.0.compare_exchange_weak(current, new, success, failure);
                }
                self.exchange(Method::CompareExchangeWeak, [success, failure], current, new)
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

            updates!($scalar, swap($scalar): Swap, $($updates)*);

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

            #[track_caller]
            fn ask(&self, method: Method, [order, failure]: [Ordering; 2], operand: u64, expected: u64) -> Reply {
                let call = Call { scalar: <$scalar>::SCALAR, order, failure, operand, expected, ..Call::on(self, method) };
                access::atomic(&call, &|| self.0.load(Relaxed).widen())
            }

            fn seen(reply: Reply) -> $scalar {
                Word::narrow(Value::from(reply.value))
            }

            #[track_caller]
            fn exchange(
                &self,
                method: Method,
                orders: [Ordering; 2],
                current: $scalar,
                new: $scalar,
            ) -> Result<$scalar, $scalar> {
                let reply = self.ask(method, orders, new.widen() as u64, current.widen() as u64);
                if reply.succeeded { Ok(Self::seen(reply)) } else { Err(Self::seen(reply)) }
            }
        }

        /// A conformance run knows an atomic by its address, which another may now get.
        impl$(<$target>)? Drop for $name$(<$target>)? {
            fn drop(&mut self) {
                if let Some(hook) = hook::current() {
                    hook.run.dropped(ptr::from_ref(self).addr());
                }
            }
        }

        impl$(<$target>)? Futex for $name$(<$target>)? {}

        impl$(<$target>)? Sealed for $name$(<$target>)? {
            type Value = $scalar;

            fn sleep(&self, expected: $scalar, timeout: Option<Duration>) -> bool {
                if !is_intercepted() {
                    return futex::sleep(ptr::from_ref(self).addr(), || self.0.load(Relaxed) == expected, timeout);
                }
                let method = if timeout.is_some() { Method::WaitTimeout } else { Method::Wait };
                self.ask(method, [Relaxed; 2], 0, expected.widen() as u64).succeeded
            }

            fn wake(&self, all: bool) -> bool {
                if !is_intercepted() {
                    return futex::wake(ptr::from_ref(self).addr(), all);
                }
                self.ask(if all { Method::WakeAll } else { Method::WakeOne }, [Relaxed; 2], 0, 0).succeeded
            }
        }

        impl$(<$target>)? Default for $name$(<$target>)? {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl$(<$target>)? From<$scalar> for $name$(<$target>)? {
            fn from(value: $scalar) -> Self {
                Self::new(value)
            }
        }

        impl$(<$target>)? fmt::Debug for $name$(<$target>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                if call::is_checked() { fmt::Debug::fmt(&self.load(Relaxed), f) } else { fmt::Debug::fmt(&self.0, f) }
            }
        }
    };
}

macro_rules! integers {
    ($($name:ident: $scalar:ty,)*) => {$(
        atomic! {
            $name, $scalar,
            fetch_add($scalar): FetchAdd,
            fetch_sub($scalar): FetchSub,
            fetch_and($scalar): FetchAnd,
            fetch_nand($scalar): FetchNand,
            fetch_or($scalar): FetchOr,
            fetch_xor($scalar): FetchXor,
            fetch_max($scalar): FetchMax,
            fetch_min($scalar): FetchMin,
        }
    )*};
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

atomic! {
    AtomicBool, bool,
    fetch_and(bool): FetchAnd,
    fetch_nand(bool): FetchNand,
    fetch_or(bool): FetchOr,
    fetch_xor(bool): FetchXor,
}

impl AtomicBool {
    /// As std's `fetch_not`.
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}

atomic! {
    AtomicPtr<T>, *mut T,
    fetch_ptr_add(usize, size_of::<T>()): FetchAdd,
    fetch_ptr_sub(usize, size_of::<T>()): FetchSub,
    fetch_byte_add(usize): FetchAdd,
    fetch_byte_sub(usize): FetchSub,
    fetch_and(usize): FetchAnd,
    fetch_or(usize): FetchOr,
    fetch_xor(usize): FetchXor,
}

impl<T> fmt::Pointer for AtomicPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
