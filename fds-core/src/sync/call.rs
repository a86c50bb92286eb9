//! How a check of real code takes over a call of a stand-in. The call is plain data, since another process answers it.
#![cfg_attr(not(feature = "real"), allow(dead_code, reason = "only a check of real code reads a call"))]

use std::panic::Location;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};

use super::hook::Site;
use crate::util::Value;

/// The function that suspends the calling thread until the checker replies. Only a check's child process sets it.
static CHECKER: OnceLock<fn(&Call, Site) -> Reply> = OnceLock::new();

/// What a stand-in is asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Method {
    Load,
    Store,
    Swap,
    CompareExchange,
    CompareExchangeWeak,
    FetchAdd,
    FetchSub,
    FetchAnd,
    FetchNand,
    FetchOr,
    FetchXor,
    FetchMax,
    FetchMin,
    /// An access to an atomic through `&mut`.
    GetMut,
    Wait,
    WaitTimeout,
    WakeOne,
    WakeAll,
    Fence,
    ReadCell,
    WriteCell,
    /// `UnsafeCell::get`, which does not say whether its pointer is for reading or writing.
    GetCell,
    Park,
    ParkTimeout,
    Unpark,
    Critical,
    Shared,
}

/// How the bits of an atomic are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Scalar {
    Bool,
    Unsigned,
    Signed,
    Pointer,
}

/// One call of a stand-in. Fields that its method does not use are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Call {
    pub(crate) method: Method,
    /// Where the atomic or cell is, and its size in bytes.
    pub(crate) address: u64,
    pub(crate) size: u64,
    pub(crate) scalar: Scalar,
    #[serde(with = "ordering")]
    pub(crate) order: Ordering,
    /// The ordering of a compare-exchange that fails.
    #[serde(with = "ordering")]
    pub(crate) failure: Ordering,
    /// The value to store or to combine with, or the thread to unpark.
    pub(crate) operand: u64,
    /// The value that a compare-exchange or a wait compares with.
    pub(crate) expected: u64,
}

/// The result of a [`Call`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Reply {
    /// The value read, or overwritten.
    pub(crate) value: u64,
    /// Whether a compare-exchange wrote, a wait did not time out, or a wake found a sleeper.
    pub(crate) succeeded: bool,
}

impl Call {
    /// A call that concerns no memory.
    pub(crate) const fn of(method: Method) -> Self {
        let (order, failure) = (Ordering::Relaxed, Ordering::Relaxed);
        Self { method, address: 0, size: 0, scalar: Scalar::Unsigned, order, failure, operand: 0, expected: 0 }
    }

    /// A call on an atomic or a cell. Exposing the pointer makes the compiler keep the object's bytes in memory.
    pub(crate) fn on<T: ?Sized>(object: &T, method: Method) -> Self {
        let address = std::ptr::from_ref(object).expose_provenance() as u64;
        Self { address, size: size_of_val(object) as u64, ..Self::of(method) }
    }

    /// Has the checker make the call. The caller has seen [`is_checked`].
    #[track_caller]
    pub(crate) fn make(&self) -> Reply {
        CHECKER.get().expect("only checked code makes calls")(self, Location::caller())
    }

    /// The bits of a value that fit the atomic.
    pub(crate) fn truncated(&self, bits: u64) -> u64 {
        if self.size < 8 { bits & ((1 << (8 * self.size)) - 1) } else { bits }
    }

    /// The number that these bits stand for in the atomic.
    pub(crate) fn value(&self, bits: u64) -> Value {
        let spare = 64 - 8 * self.size.clamp(1, 8);
        if self.scalar == Scalar::Signed {
            ((bits << spare) as i64 >> spare).into()
        } else {
            self.truncated(bits).into()
        }
    }

    /// What a read-modify-write puts in place of these bits; `None` if it fails, or is no read-modify-write.
    pub(crate) fn update(&self, old: u64) -> Option<u64> {
        let (old, operand) = (self.truncated(old), self.operand);
        Some(self.truncated(match self.method {
            Method::Swap => operand,
            Method::CompareExchange | Method::CompareExchangeWeak if old == self.truncated(self.expected) => operand,
            Method::FetchAdd => old.wrapping_add(operand),
            Method::FetchSub => old.wrapping_sub(operand),
            Method::FetchAnd => old & operand,
            Method::FetchNand if self.scalar == Scalar::Bool => 1 ^ (old & operand),
            Method::FetchNand => !(old & operand),
            Method::FetchOr => old | operand,
            Method::FetchXor => old ^ operand,
            Method::FetchMax => self.value(old).max(self.value(operand)) as u64,
            Method::FetchMin => self.value(old).min(self.value(operand)) as u64,
            _ => return None,
        }))
    }
}

impl Method {
    /// Whether it uses a cell, or the data that `critical` stands for.
    pub(crate) fn uses_data(self) -> bool {
        matches!(self, Self::Critical | Self::Shared | Self::ReadCell | Self::WriteCell | Self::GetCell)
    }

    /// The name that the user calls it by.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Load => "load",
            Self::Store => "store",
            Self::Swap => "swap",
            Self::CompareExchange => "compare_exchange",
            Self::CompareExchangeWeak => "compare_exchange_weak",
            Self::FetchAdd => "fetch_add",
            Self::FetchSub => "fetch_sub",
            Self::FetchAnd => "fetch_and",
            Self::FetchNand => "fetch_nand",
            Self::FetchOr => "fetch_or",
            Self::FetchXor => "fetch_xor",
            Self::FetchMax => "fetch_max",
            Self::FetchMin => "fetch_min",
            Self::GetMut => "get_mut",
            Self::Wait => "wait",
            Self::WaitTimeout => "wait_timeout",
            Self::WakeOne => "wake_one",
            Self::WakeAll => "wake_all",
            Self::Fence => "fence",
            Self::ReadCell => "read",
            Self::WriteCell => "write",
            Self::GetCell => "get",
            Self::Park => "park",
            Self::ParkTimeout => "park_timeout",
            Self::Unpark => "unpark",
            Self::Critical => "critical",
            Self::Shared => "shared",
        }
    }
}

/// Whether the caller is real code under a check.
#[inline]
pub(crate) fn is_checked() -> bool {
    cfg!(feature = "real") && CHECKER.get().is_some()
}

/// Hands every later call in this process to the checker.
pub(crate) fn install(checker: fn(&Call, Site) -> Reply) {
    CHECKER.get_or_init(|| checker);
}

/// Stores std's ordering as a number.
mod ordering {
    use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

    use serde::{Deserialize, Deserializer, Serializer};

    const ALL: [Ordering; 5] = [Relaxed, Acquire, Release, AcqRel, SeqCst];

    pub(super) fn serialize<S: Serializer>(order: &Ordering, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(ALL.iter().position(|other| other == order).unwrap_or(ALL.len()) as u8)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Ordering, D::Error> {
        let number = usize::from(u8::deserialize(deserializer)?);
        ALL.get(number).copied().ok_or_else(|| serde::de::Error::custom("an unknown ordering"))
    }
}
