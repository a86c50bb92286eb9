//! Numbers encoded memories, so that a state needs only the number. Many states share each memory.

use crate::util::registry::Registry;

/// The number of a memory. Numbers are dense, from 0.
pub(crate) type MemoryId = u32;

/// The memories of one search, which its threads share.
pub(crate) type Table = Registry<u8>;
