//! The integer types that rustc would infer.
//!
//! A system may mix integer types freely, so [`super::types`] keeps only what it can learn one assignment at a time.
//! Rust instead gives one type to all integers that meet. This module gathers those into classes. A class that meets
//! a single type, and nothing that Rust would reject, is pasted Rust, and is lowered with exactly Rust's meaning.

use std::collections::BTreeMap;

use super::types::{IntInfo, Shape, Type, Types};
use crate::integer::Integer;
use crate::tokens::Loc;

/// What the source says about an integer's type, besides the other integers that it meets.
#[derive(Clone, Copy)]
pub(super) enum Clue {
    Literal(i128),
    Negated,
    /// It is an extern's value.
    Extern(ExternType),
    /// Its type is not `i32` by default, though the macro does not know which it is.
    Opaque,
    /// It has the unsigned type that is as wide as this one, as the result of `abs_diff` does.
    UnsignedOf(Type),
}

/// The type of a constant or function of the module, which only rustc knows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ExternType {
    pub path: Loc,
    /// The type that the system gave it, if it is a constant that takes no index.
    pub constant: Option<Type>,
    /// Whether the unsigned type of the same width is meant.
    pub is_unsigned: bool,
}

/// The type that rustc would give an integer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RustType {
    Known(Integer),
    OfExtern(ExternType),
    /// Nothing gives it one, so Rust takes `i32`.
    Default,
    /// It meets a declared range or several Rust types.
    Mixed,
    /// It has none, or the source counts on mathematical integers: it has a literal or a sign that its type cannot.
    Unbounded,
}

/// What the checker has noted so far, and what follows from it.
#[derive(Default)]
pub(super) struct Integers {
    links: Vec<(Type, Type)>,
    clues: Vec<(Type, Clue)>,
    resolved: BTreeMap<Type, RustType>,
}

/// Integers without a written type that Rust would give the same one.
#[derive(Default)]
struct Class {
    members: Vec<Type>,
    /// The written types that they meet; `None` for a range.
    written: Vec<Option<Integer>>,
    clues: Vec<Clue>,
}

impl Types {
    /// Notes that Rust would give two integers the same type.
    pub(super) fn same_in_rust(&mut self, one: Type, other: Type) {
        self.integers.links.push((one, other));
    }

    /// Notes a clue about an integer, or about those inside an option or array.
    pub(super) fn note(&mut self, ty: Type, clue: Clue) {
        self.integers.clues.push((ty, clue));
    }

    /// An integer of which only this is known so far.
    pub(super) fn int_with(&mut self, clue: Clue) -> Type {
        let ty = self.int();
        self.note(ty, clue);
        ty
    }

    /// The type that rustc would give an integer. It is known once checking is over.
    pub fn rust_type(&self, ty: Type) -> RustType {
        match self.info(ty) {
            IntInfo { declared: true, rust, .. } => rust.map_or(RustType::Mixed, RustType::Known),
            _ => self.integers.resolved.get(&self.root(ty)).copied().unwrap_or(RustType::Unbounded),
        }
    }

    /// Works out [`Self::rust_type`], and gives each integer whose type is plain that type.
    pub(super) fn resolve_integers(&mut self) {
        let classes = self.classes();
        // A round settles each `abs_diff` whose receiver the round before has settled.
        let mut has_news = true;
        for _ in 0..crate::limits::NESTING {
            if !std::mem::take(&mut has_news) {
                break;
            }
            for class in &classes {
                let found = self.judge(class);
                for &member in &class.members {
                    has_news |= self.integers.resolved.insert(member, found) != Some(found);
                }
            }
        }
        for (ty, found) in self.integers.resolved.clone() {
            if let RustType::Known(integer) = found {
                self.set_rust(ty, integer);
            }
        }
    }

    fn classes(&self) -> Vec<Class> {
        let is_int = |ty: &Type| matches!(self.shape(*ty), Shape::Int(_));
        let (mut neighbours, mut clues) = (BTreeMap::<Type, Vec<Type>>::new(), BTreeMap::<Type, Vec<Clue>>::new());
        for &(one, other) in self.integers.links.iter().filter(|(one, other)| is_int(one) && is_int(other)) {
            neighbours.entry(self.root(one)).or_default().push(self.root(other));
            neighbours.entry(self.root(other)).or_default().push(self.root(one));
        }
        for &(ty, clue) in &self.integers.clues {
            for part in self.contents(ty).unwrap_or_default().into_iter().filter(is_int) {
                clues.entry(part).or_default().push(clue);
                neighbours.entry(part).or_default();
            }
        }
        let mut classes = Vec::new();
        for first in Vec::from_iter(neighbours.keys().copied().filter(|&ty| !self.info(ty).declared)) {
            let (mut class, mut pending) = (Class::default(), vec![first]);
            while let Some(ty) = pending.pop() {
                if self.info(ty).declared {
                    class.written.push(self.info(ty).rust);
                } else if let Some(next) = neighbours.remove(&ty) {
                    class.members.push(ty);
                    class.clues.extend(clues.remove(&ty).unwrap_or_default());
                    pending.extend(next);
                }
            }
            classes.extend((!class.members.is_empty()).then_some(class));
        }
        classes
    }

    fn judge(&self, class: &Class) -> RustType {
        let (mut written, mut externs, mut is_opaque) = (class.written.clone(), Vec::new(), false);
        for clue in &class.clues {
            match *clue {
                Clue::Extern(external) => externs.push(external),
                Clue::UnsignedOf(other) => match self.rust_type(other) {
                    RustType::Known(integer) => written.push(Some(integer.unsigned())),
                    RustType::OfExtern(external) => externs.push(ExternType { is_unsigned: true, ..external }),
                    RustType::Mixed => written.push(None),
                    RustType::Default | RustType::Unbounded => is_opaque = true,
                },
                Clue::Opaque => is_opaque = true,
                Clue::Literal(_) | Clue::Negated => {}
            }
        }
        let suits = |integer: Integer| {
            class.clues.iter().all(|clue| match *clue {
                Clue::Literal(value) => value <= integer.greatest().max(-integer.least()),
                Clue::Negated => integer.signed,
                _ => true,
            })
        };
        written.dedup();
        externs.sort_by_key(|external| (external.constant.is_none(), external.path));
        match (&written[..], externs.first()) {
            (&[Some(integer)], _) if suits(integer) => RustType::Known(integer),
            ([], Some(&external)) => RustType::OfExtern(external),
            ([], None) if !is_opaque && suits(Integer::I32) => RustType::Default,
            ([Some(_)] | [], _) => RustType::Unbounded,
            _ => RustType::Mixed,
        }
    }
}
