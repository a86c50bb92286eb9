//! What each memory ordering gives, and its counterpart in std.

use std::sync::atomic::Ordering;

use super::Order;

impl Order {
    #[cfg(feature = "loom")]
    pub(crate) fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::AcqRel | Self::SeqCst)
    }

    #[cfg(feature = "loom")]
    pub(crate) fn releases(self) -> bool {
        matches!(self, Self::Release | Self::AcqRel | Self::SeqCst)
    }

    /// The weakest ordering that gives all that both give.
    #[cfg(feature = "loom")]
    pub(crate) fn joined(self, other: Self) -> Self {
        match (self, other) {
            (Self::SeqCst, _) | (_, Self::SeqCst) => Self::SeqCst,
            (Self::Relaxed, order) | (order, Self::Relaxed) => order,
            _ if self == other => self,
            _ => Self::AcqRel,
        }
    }

    /// Whether this ordering is at least as strong as another.
    #[cfg(feature = "loom")]
    pub(crate) fn covers(self, other: Self) -> bool {
        self.joined(other) == self
    }

    pub(crate) fn in_std(self) -> Ordering {
        match self {
            Self::Relaxed => Ordering::Relaxed,
            Self::Acquire => Ordering::Acquire,
            Self::Release => Ordering::Release,
            Self::AcqRel => Ordering::AcqRel,
            Self::SeqCst => Ordering::SeqCst,
        }
    }
}
