//! Conversions between a system's integer cells and the Rust values of its module's constants and functions.
//!
//! The macro knows only what kind of value the system expects, which it names by one of the marker types here; rustc
//! infers the Rust type and checks that the two agree. Arguments arrive as one flat list, in which an array is its
//! lengths followed by its elements. An argument that does not fit its Rust type gives `None`.

use std::marker::PhantomData;
use std::sync::atomic;

use crate::program::ir::{Order, nothing};

/// An enum declared in a system.
pub trait Variants: Copy + 'static {
    /// Every variant, in order.
    const ALL: &'static [Self];

    /// The variant's position in [`Self::ALL`].
    fn position(self) -> i128;
}

/// A kind of value in a system.
pub trait Kind {
    /// How many `Option`s are nested in such a value.
    const DEPTH: u8 = 0;
    /// How many arrays are nested in such a value.
    const DIMENSIONS: usize = 0;
}

/// The kind of `bool`.
pub struct Bool;
/// Any integer.
pub struct Integer;
/// The kind of a `bool`, an integer or an enum, where nothing in the system says which.
pub struct Scalar;
/// A memory ordering.
pub struct Ordering;
/// The enum `E`.
pub struct Enum<E>(PhantomData<E>);
/// An option of `K`.
pub struct Optional<K>(PhantomData<K>);
/// An array of `K`.
pub struct Array<K>(PhantomData<K>);

impl Kind for Bool {}
impl Kind for Integer {}
impl Kind for Scalar {}
impl Kind for Ordering {}
impl<E> Kind for Enum<E> {}
impl<K: Kind> Kind for Optional<K> {
    const DEPTH: u8 = K::DEPTH + 1;
}
impl<K: Kind> Kind for Array<K> {
    const DIMENSIONS: usize = K::DIMENSIONS + 1;
}

/// A Rust type that can be made from a value of kind `K`.
#[diagnostic::on_unimplemented(
    message = "the function takes `{Self}` here, but the system passes `{K}`",
    label = "this argument",
    note = "a system can pass `bool`, integers, its own enums, options and arrays; \
            write `&` before one that is taken by reference"
)]
pub trait Argument<K>: Sized {
    /// Takes one from the front of `values`. `lengths` are those of an array and the arrays in it.
    fn take(values: &mut &[i128], lengths: &[i128]) -> Option<Self>;
}

/// A Rust type that a reference can point to, and that can be made from a value of kind `K`.
#[diagnostic::on_unimplemented(
    message = "the function takes `&{Self}` here, but the system passes `{K}`",
    label = "this argument"
)]
pub trait Referent<K> {
    /// Takes one value like [`Argument::take`], and boxes it.
    fn take_boxed(values: &mut &[i128], lengths: &[i128]) -> Option<Box<Self>>;
}

/// A Rust type whose values the system can use as values of kind `K`.
#[diagnostic::on_unimplemented(
    message = "the system needs `{K}` here, but this is `{Self}`",
    label = "this value",
    note = "a system can use `bool`, integers of up to 64 bits, enums declared inside it, and options of those"
)]
pub trait Outcome<K> {
    /// The least and the greatest integer that the type can hold.
    const BOUNDS: (i128, i128);

    /// The value as a cell holds it.
    fn value(&self) -> i128;
}

/// The next argument.
pub fn argument<K: Kind, T: Argument<K>>(values: &mut &[i128]) -> Option<T> {
    let lengths = values.split_off(..K::DIMENSIONS)?;
    T::take(values, lengths)
}

/// The next argument, for a function that takes it by reference.
pub fn boxed<K: Kind, T: Referent<K> + ?Sized>(values: &mut &[i128]) -> Option<Box<T>> {
    let lengths = values.split_off(..K::DIMENSIONS)?;
    T::take_boxed(values, lengths)
}

/// Borrows a box's content, in a way that lets rustc infer the content's type from the reference's.
#[allow(clippy::borrowed_box, reason = "a coercion from `&Box<T>` would stop the inference")]
pub fn lend<T: ?Sized>(boxed: &Box<T>) -> &T {
    boxed
}

/// The next argument, as an index into a table.
pub fn index(values: &mut &[i128]) -> Option<usize> {
    argument::<Integer, usize>(values)
}

/// A constant or a function's result, as a cell holds it.
pub fn outcome<K, T: Outcome<K> + ?Sized>(value: &T) -> i128 {
    value.value()
}

/// The type of a constant or of a function's result.
pub fn type_of<K, T: Outcome<K> + ?Sized>(_: &T) -> PhantomData<(K, Box<T>)> {
    PhantomData
}

/// A number that describes an integer type.
#[derive(Clone, Copy)]
pub enum TypeFact {
    /// `MIN`.
    Least,
    /// `MAX`.
    Greatest,
    /// `BITS`.
    Bits,
    /// `!0`.
    AllOnes,
    /// `MAX` of the unsigned type of the same width.
    Span,
}

impl TypeFact {
    /// This fact about the type that `result` would give. That closure is not called.
    pub fn of<K, T: Outcome<K> + ?Sized>(self, _result: impl FnOnce() -> Option<PhantomData<(K, Box<T>)>>) -> i128 {
        let (least, greatest) = T::BOUNDS;
        match self {
            Self::Least => least,
            Self::Greatest => greatest,
            Self::Bits => (greatest - least).count_ones().into(),
            Self::AllOnes => least + greatest,
            Self::Span => greatest - least,
        }
    }
}

/// Implements the traits for a scalar type, as its own kind and as [`Scalar`].
macro_rules! scalar {
    ($kind:ty, $ty:ty, $bounds:expr, $from:expr, $to:expr $(, $generic:ident)?) => {
        scalar!(@one $kind, $ty, $bounds, $from, $to $(, $generic)?);
        scalar!(@one Scalar, $ty, $bounds, $from, $to $(, $generic)?);
    };
    (@one $kind:ty, $ty:ty, $bounds:expr, $from:expr, $to:expr $(, $generic:ident)?) => {
        #[diagnostic::do_not_recommend]
        impl$(<$generic: Variants>)? Argument<$kind> for $ty {
            fn take(values: &mut &[i128], _: &[i128]) -> Option<Self> {
                $from(*values.split_off_first()?)
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$generic: Variants>)? Outcome<$kind> for $ty {
            const BOUNDS: (i128, i128) = $bounds;

            fn value(&self) -> i128 {
                $to(*self)
            }
        }
    };
}

macro_rules! integers {
    ($($ty:ty)*) => {$(scalar!(Integer, $ty, (<$ty>::MIN as i128, <$ty>::MAX as i128), |value| <$ty>::try_from(value).ok(), |value| value as i128);)*};
}

integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);
scalar!(Bool, bool, (0, 1), |value| Some(value != 0), i128::from);
scalar!(Enum<E>, E, (0, 0), |value| E::ALL.get(usize::try_from(value).ok()?).copied(), E::position, E);

#[diagnostic::do_not_recommend]
impl Outcome<Ordering> for atomic::Ordering {
    const BOUNDS: (i128, i128) = (0, 0);

    fn value(&self) -> i128 {
        let order = match self {
            Self::Relaxed => Order::Relaxed,
            Self::Acquire => Order::Acquire,
            Self::Release => Order::Release,
            Self::AcqRel => Order::AcqRel,
            _ => Order::SeqCst,
        };
        order as i128
    }
}

#[diagnostic::do_not_recommend]
impl<K: Kind, T: Argument<K>> Argument<Optional<K>> for Option<T> {
    fn take(values: &mut &[i128], lengths: &[i128]) -> Option<Self> {
        if *values.first()? == nothing(K::DEPTH) {
            return values.split_off_first().map(|_| None);
        }
        T::take(values, lengths).map(Some)
    }
}

#[diagnostic::do_not_recommend]
impl<K: Kind, T: Outcome<K>> Outcome<Optional<K>> for Option<T> {
    const BOUNDS: (i128, i128) = T::BOUNDS;

    fn value(&self) -> i128 {
        self.as_ref().map_or(nothing(K::DEPTH), T::value)
    }
}

#[diagnostic::do_not_recommend]
impl<K, T: Argument<K>> Argument<Array<K>> for Vec<T> {
    fn take(values: &mut &[i128], lengths: &[i128]) -> Option<Self> {
        let (&length, inner) = lengths.split_first()?;
        (0..length).map(|_| T::take(values, inner)).collect()
    }
}

#[diagnostic::do_not_recommend]
impl<K, T: Argument<K>, const LENGTH: usize> Argument<Array<K>> for [T; LENGTH] {
    fn take(values: &mut &[i128], lengths: &[i128]) -> Option<Self> {
        <Vec<T> as Argument<Array<K>>>::take(values, lengths)?.try_into().ok()
    }
}

#[diagnostic::do_not_recommend]
impl<K, T: Argument<K>> Referent<K> for T {
    fn take_boxed(values: &mut &[i128], lengths: &[i128]) -> Option<Box<Self>> {
        T::take(values, lengths).map(Box::new)
    }
}

#[diagnostic::do_not_recommend]
impl<K, T: Argument<K>> Referent<Array<K>> for [T] {
    fn take_boxed(values: &mut &[i128], lengths: &[i128]) -> Option<Box<Self>> {
        <Vec<T> as Argument<Array<K>>>::take(values, lengths).map(Vec::into_boxed_slice)
    }
}
