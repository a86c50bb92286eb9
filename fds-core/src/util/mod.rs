//! Small tools that know nothing of model checking: interning, vector instructions, and values of hidden type.

pub(crate) mod intern;
mod opaque;
pub(crate) mod registry;
pub(crate) mod simd;
pub(crate) mod varint;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use opaque::Opaque;

/// A scalar of any type that a system can store. It is the same type as the lowered form's `Value`.
pub(crate) type Value = i128;

/// Locks a mutex even if its holder panicked: that panic is on its way to the caller, and must not be masked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
