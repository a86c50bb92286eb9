//! Sends an access to whichever check has taken over the calling thread.

use std::sync::atomic::Ordering;

use super::call::{self, Call, Method, Reply, Scalar};
use super::hook::{self, Request, Use};
use crate::util::Value;

/// What an atomic can hold.
pub(super) trait Word: Copy {
    const SCALAR: Scalar;

    fn widen(self) -> Value;

    fn narrow(value: Value) -> Self;
}

macro_rules! integers {
    ($scalar:ident: $($integer:ty),*) => {$(
        impl Word for $integer {
            const SCALAR: Scalar = Scalar::$scalar;

            fn widen(self) -> Value {
                self as Value
            }

            fn narrow(value: Value) -> Self {
                value as Self
            }
        }
    )*};
}

integers!(Unsigned: u8, u16, u32, u64, usize);
integers!(Signed: i8, i16, i32, i64, isize);

impl Word for bool {
    const SCALAR: Scalar = Scalar::Bool;

    fn widen(self) -> Value {
        self.into()
    }

    fn narrow(value: Value) -> Self {
        value != 0
    }
}

impl<T> Word for *mut T {
    const SCALAR: Scalar = Scalar::Pointer;

    fn widen(self) -> Value {
        self.expose_provenance() as Value
    }

    fn narrow(value: Value) -> Self {
        std::ptr::with_exposed_provenance_mut(value as usize)
    }
}

/// Whether a check has taken over the calling thread.
#[inline]
pub(super) fn is_intercepted() -> bool {
    call::is_checked() || hook::current().is_some()
}

/// Makes an access to an atomic under a check. `initial` reads the real atomic, which a check leaves alone.
#[track_caller]
pub(super) fn atomic(call: &Call, initial: &dyn Fn() -> Value) -> Reply {
    use Ordering::{AcqRel, Acquire, Release};
    let Call { method, order, failure, .. } = call;
    assert!(*method != Method::Load || !matches!(order, Release | AcqRel), "a load cannot be {order:?}");
    assert!(*method != Method::Store || !matches!(order, Acquire | AcqRel), "a store cannot be {order:?}");
    assert!(!matches!(failure, Release | AcqRel), "a failure cannot be {failure:?}");
    if call::is_checked() { call.make() } else { conform(call, initial()) }
}

/// Makes an access in a conformance run.
#[track_caller]
#[inline(never)]
fn conform(call: &Call, initial: Value) -> Reply {
    let new = &|old: Value| call.update(old as u64).map(|new| call.value(new));
    let request = match call.method {
        Method::Load => Request::Load(call.order),
        Method::Store => Request::Store(call.value(call.operand), call.order),
        Method::Wait | Method::WaitTimeout => {
            Request::Wait { expected: call.value(call.expected), is_timed: call.method == Method::WaitTimeout }
        }
        Method::WakeOne | Method::WakeAll => Request::Wake { all: call.method == Method::WakeAll },
        method => Request::Update {
            method: method.name(),
            new,
            success: call.order,
            failure: call.failure,
            may_fail_spuriously: method == Method::CompareExchangeWeak,
        },
    };
    let hook = hook::current().expect("the thread is in a conformance run");
    let reply = hook.run.atomic(hook.site, call.address as usize, initial, request);
    Reply { value: reply.value as u64, succeeded: reply.succeeded }
}

/// Tells a check, if there is one, of a use of a cell.
#[track_caller]
#[inline]
pub(crate) fn cell<T: ?Sized>(cell: &T, usage: Use) {
    if call::is_checked() {
        let method = match usage {
            Use::Read => Method::ReadCell,
            Use::Write => Method::WriteCell,
            Use::Either => Method::GetCell,
        };
        Call::on(cell, method).make();
    } else if let Some(hook) = hook::current() {
        hook.run.cell(hook.site, std::ptr::from_ref(cell).addr(), usage);
    }
}
