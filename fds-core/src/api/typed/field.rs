//! Rust values as flat lists of numbers. A scalar is its cell's value, and a collection is its length and its items.

use std::collections::BTreeMap;
use std::fmt;

use crate::program::glue::Variants;
use crate::program::ir::{Value, nothing};

/// The numbers that are still to be read.
pub type Numbers<'a> = &'a [i128];

/// A typed state or action, or a part of one.
pub trait Field: Sized {
    /// How many `Option`s are nested in the type.
    const DEPTH: u8 = 0;

    /// Reads one value from the front of a list of numbers.
    fn take(from: &mut Numbers<'_>) -> Self;

    /// Appends the value's numbers to a list.
    fn put(&self, to: &mut Vec<i128>);

    /// Reads one from the numbers that [`Field::to_numbers`] gives.
    fn from_numbers(mut numbers: Numbers<'_>) -> Self {
        Self::take(&mut numbers)
    }

    /// The numbers that represent the value.
    fn to_numbers(&self) -> Vec<i128> {
        let mut numbers = Vec::new();
        self.put(&mut numbers);
        numbers
    }
}

/// The part of a state that has no name in the source, such as a value between two steps of one statement.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Hidden(Vec<Value>);

impl fmt::Debug for Hidden {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Field for Hidden {
    fn take(from: &mut Numbers<'_>) -> Self {
        Self(Field::take(from))
    }

    fn put(&self, to: &mut Vec<i128>) {
        self.0.put(to);
    }
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl Field for $ty {
            fn take(from: &mut Numbers<'_>) -> Self {
                let number = *from.split_off_first().expect("the macro and fds-core agree on the shape of a state");
                Self::try_from(number).unwrap_or_else(|_| panic!("{number} does not fit `{}`", stringify!($ty)))
            }

            fn put(&self, to: &mut Vec<i128>) {
                to.push(*self as i128);
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 i128 isize);

impl Field for bool {
    fn take(from: &mut Numbers<'_>) -> Self {
        i128::take(from) != 0
    }

    fn put(&self, to: &mut Vec<i128>) {
        to.push((*self).into());
    }
}

impl<E: Variants> Field for E {
    fn take(from: &mut Numbers<'_>) -> Self {
        E::ALL[usize::take(from)]
    }

    fn put(&self, to: &mut Vec<i128>) {
        to.push(self.position());
    }
}

impl<T: Field> Field for Option<T> {
    const DEPTH: u8 = T::DEPTH + 1;

    fn take(from: &mut Numbers<'_>) -> Self {
        if from[0] != nothing(T::DEPTH) {
            return Some(T::take(from));
        }
        i128::take(from);
        None
    }

    fn put(&self, to: &mut Vec<i128>) {
        match self {
            Some(content) => content.put(to),
            None => to.push(nothing(T::DEPTH)),
        }
    }
}

impl<T: Field> Field for Vec<T> {
    fn take(from: &mut Numbers<'_>) -> Self {
        (0..usize::take(from)).map(|_| T::take(from)).collect()
    }

    fn put(&self, to: &mut Vec<i128>) {
        put_all(self, to);
    }
}

impl<T: Field, const LENGTH: usize> Field for [T; LENGTH] {
    fn take(from: &mut Numbers<'_>) -> Self {
        assert_eq!(usize::take(from), LENGTH, "the macro and fds-core agree on the length of an array");
        std::array::from_fn(|_| T::take(from))
    }

    fn put(&self, to: &mut Vec<i128>) {
        put_all(self, to);
    }
}

impl<K: Field + Ord, T: Field> Field for BTreeMap<K, T> {
    fn take(from: &mut Numbers<'_>) -> Self {
        (0..usize::take(from)).map(|_| (K::take(from), T::take(from))).collect()
    }

    fn put(&self, to: &mut Vec<i128>) {
        self.len().put(to);
        for (key, item) in self {
            key.put(to);
            item.put(to);
        }
    }
}

fn put_all<T: Field>(items: &[T], to: &mut Vec<i128>) {
    items.len().put(to);
    items.iter().for_each(|item| item.put(to));
}
