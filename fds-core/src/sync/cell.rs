//! Plain memory whose accesses a check can see.

use std::fmt;

use super::access;
use super::hook::Use;

/// As [`std::cell::UnsafeCell`]. A conformance run checks its accesses for races, and that each comes where the model
/// has `critical` or an access to `data`.
#[derive(Default)]
#[repr(transparent)]
pub struct UnsafeCell<T: ?Sized>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    /// A cell that holds this value.
    pub const fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    /// The value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// A pointer to the value. A conformance run counts the call as a write where the model may write, and else as a
    /// read. It cannot see what is done with the pointer later. A check of real code counts the call as a read, and each
    /// change to the cell's bytes as a write.
    #[track_caller]
    pub fn get(&self) -> *mut T {
        self.pointer(Use::Either)
    }

    /// Reads the value through a pointer, as with loom's cell.
    #[track_caller]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.pointer(Use::Read))
    }

    /// Writes the value through a pointer, as with loom's cell.
    #[track_caller]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.pointer(Use::Write))
    }

    /// The value, which nothing else can be using.
    pub const fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    #[track_caller]
    fn pointer(&self, usage: Use) -> *mut T {
        access::cell(self, usage);
        self.0.get()
    }
}

impl<T> From<T> for UnsafeCell<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized> fmt::Debug for UnsafeCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
