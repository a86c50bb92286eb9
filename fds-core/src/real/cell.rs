//! Stands in for [`std::cell`]. A check tests each use of a cell for a race, and for whether the cell still exists.

use std::cmp::Ordering;
use std::fmt;

pub use crate::sync::UnsafeCell;
use crate::sync::access;
use crate::sync::hook::Use;

/// As [`std::cell::Cell`].
#[derive(Default)]
#[repr(transparent)]
pub struct Cell<T: ?Sized>(std::cell::Cell<T>);

impl<T> Cell<T> {
    /// A cell that holds this value.
    pub const fn new(value: T) -> Self {
        Self(std::cell::Cell::new(value))
    }

    /// Puts a value in the cell, and drops the old one.
    #[track_caller]
    pub fn set(&self, value: T) {
        drop(self.replace(value));
    }

    /// Puts a value in the cell, and returns the old one.
    #[track_caller]
    pub fn replace(&self, value: T) -> T {
        access::cell(self, Use::Write);
        self.0.replace(value)
    }

    /// Swaps the values of two cells.
    #[track_caller]
    pub fn swap(&self, other: &Self) {
        access::cell(self, Use::Write);
        access::cell(other, Use::Write);
        self.0.swap(&other.0);
    }

    /// Returns the value, and leaves the default in its place.
    #[track_caller]
    pub fn take(&self) -> T
    where
        T: Default,
    {
        self.replace(T::default())
    }

    /// The value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: Copy> Cell<T> {
    /// A copy of the value.
    #[track_caller]
    pub fn get(&self) -> T {
        access::cell(self, Use::Read);
        self.0.get()
    }

    /// Replaces the value by a function of it.
    #[track_caller]
    pub fn update(&self, new: impl FnOnce(T) -> T) {
        self.set(new(self.get()));
    }
}

impl<T: ?Sized> Cell<T> {
    /// A pointer to the value. A check sees only the changes that are made through it.
    pub const fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }

    /// The value, which nothing else can be using.
    pub const fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}

impl<T> From<T> for Cell<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Copy> Clone for Cell<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl<T: Copy + PartialEq> PartialEq for Cell<T> {
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Copy + Eq> Eq for Cell<T> {}

impl<T: Copy + PartialOrd> PartialOrd for Cell<T> {
    #[track_caller]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.get().partial_cmp(&other.get())
    }
}

impl<T: Copy + Ord> Ord for Cell<T> {
    #[track_caller]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl<T: Copy + fmt::Debug> fmt::Debug for Cell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell").field("value", &self.get()).finish()
    }
}
