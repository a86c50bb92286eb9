//! The integer types that rustc would infer.
//!
//! A system may mix integer types freely, so [`super::types`] keeps only what it can learn one assignment at a time.
//! Rust instead gives one type to all integers that meet. This module gathers those into classes. A class that meets
//! a single type, and nothing that Rust would reject, is pasted Rust, and is lowered with exactly Rust's meaning.

use std::collections::BTreeMap;

use super::types::{IntInfo, Shape, Type, Types};
use crate::integer::Integer;
use crate::tokens::TokenRange;

/// What the source says about an integer's type, besides the other integers that it meets.
#[derive(Clone, Copy)]
pub(super) enum Constraint {
    Literal(i128),
    Negated,
    /// The integer is an extern's value.
    Extern(ExternType),
    /// The integer's type is not `i32` by default, though the macro does not know which it is.
    Opaque,
    /// The integer has the unsigned type that is as wide as this one, as the result of `abs_diff` does.
    UnsignedOf(Type),
}

/// The type of a constant or function of the module, which only rustc knows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ExternType {
    pub path: TokenRange,
    /// The type that the system gave the extern, if that is a constant which takes no index.
    pub constant: Option<Type>,
    /// Whether the unsigned type of the same width is meant.
    pub is_unsigned: bool,
}

/// The type that rustc would give an integer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RustType {
    Known(Integer),
    OfExtern(ExternType),
    /// Nothing gives the integer a type, so Rust takes `i32`.
    Default,
    /// The integer meets a declared range or several Rust types.
    Mixed,
    /// The integer has no Rust type, or has a literal or a sign that its type cannot have, and so is meant as
    /// mathematical.
    Unbounded,
}

/// What the checker has noted so far, and what follows from it.
#[derive(Default)]
pub(super) struct Integers {
    links: Vec<(Type, Type)>,
    constraints: Vec<(Type, Constraint)>,
    resolved: BTreeMap<Type, RustType>,
}

/// An equivalence class of integers without a written type, to which Rust would give the same one.
#[derive(Default)]
struct Class {
    members: Vec<Type>,
    /// The written types that the members meet, with `None` for a range.
    written: Vec<Option<Integer>>,
    constraints: Vec<Constraint>,
}

impl Types {
    /// Notes that Rust would give two integers the same type.
    pub(super) fn same_in_rust(&mut self, one: Type, other: Type) {
        self.integers.links.push((one, other));
    }

    /// Notes a clue about an integer, or about those inside an option or array.
    pub(super) fn note(&mut self, ty: Type, constraint: Constraint) {
        self.integers.constraints.push((ty, constraint));
    }

    /// Adds an integer of which only this constraint is known so far.
    pub(super) fn int_with(&mut self, constraint: Constraint) -> Type {
        let ty = self.int();
        self.note(ty, constraint);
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
        let (mut neighbours, mut constraints) =
            (BTreeMap::<Type, Vec<Type>>::new(), BTreeMap::<Type, Vec<Constraint>>::new());
        for &(one, other) in self.integers.links.iter().filter(|(one, other)| is_int(one) && is_int(other)) {
            neighbours.entry(self.root(one)).or_default().push(self.root(other));
            neighbours.entry(self.root(other)).or_default().push(self.root(one));
        }
        for &(ty, constraint) in &self.integers.constraints {
            for part in self.contents(ty).unwrap_or_default().into_iter().filter(is_int) {
                constraints.entry(part).or_default().push(constraint);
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
                    class.constraints.extend(constraints.remove(&ty).unwrap_or_default());
                    pending.extend(next);
                }
            }
            classes.extend((!class.members.is_empty()).then_some(class));
        }
        classes
    }

    fn judge(&self, class: &Class) -> RustType {
        let (mut written, mut externs, mut is_opaque) = (class.written.clone(), Vec::new(), false);
        for constraint in &class.constraints {
            match *constraint {
                Constraint::Extern(external) => externs.push(external),
                Constraint::UnsignedOf(other) => match self.rust_type(other) {
                    RustType::Known(integer) => written.push(Some(integer.unsigned())),
                    RustType::OfExtern(external) => externs.push(ExternType { is_unsigned: true, ..external }),
                    RustType::Mixed => written.push(None),
                    RustType::Default | RustType::Unbounded => is_opaque = true,
                },
                Constraint::Opaque => is_opaque = true,
                Constraint::Literal(_) | Constraint::Negated => {}
            }
        }
        let suits = |integer: Integer| {
            class.constraints.iter().all(|constraint| match *constraint {
                Constraint::Literal(value) => value <= integer.greatest().max(-integer.least()),
                Constraint::Negated => integer.signed,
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
