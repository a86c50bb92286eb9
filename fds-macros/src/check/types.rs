//! Types, inferred by unification.
//!
//! All integers are one type as far as mistakes go. What else is known of an integer, its Rust type or declared
//! range, spreads along assignments and decides only how it wraps and how wide its variable is.

use std::collections::BTreeMap;

use super::integers::Integers;
use crate::integer::Integer;
use crate::limits;

/// Indexes [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Type(usize);

/// Indexes the expressions over parameters alone that types mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ConstExprId(pub usize);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct IntInfo {
    pub rust: Option<Integer>,
    /// Whether `rust` came with a value, and not merely from a comparison or from use as an index.
    pub certain: bool,
    /// The start and the exclusive end of the declared range.
    pub range: Option<(ConstExprId, ConstExprId)>,
    /// Whether the user wrote this type, so that inference must leave it alone.
    pub declared: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Unknown,
    Link(Type),
    /// The type of an error, and of a value that nobody uses. It agrees with every type.
    Ignored,
    Bool,
    Int(IntInfo),
    Enum(usize),
    Stamp,
    Ordering,
    Option(Type),
    Result(Type, Type),
    Tuple(Vec<Type>),
    Array(Type, Option<ConstExprId>),
}

/// How two types are related: a value is copied from one to the other, or two values are compared.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    Copy,
    Compare,
}

pub(crate) struct Types {
    shapes: Vec<Shape>,
    /// For each integer, the others to which its Rust type spreads.
    spreads_to: BTreeMap<usize, Vec<Type>>,
    pub(super) integers: Integers,
}

impl Type {
    /// The type that is expected of a statement.
    pub const UNUSED: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const UNIT: Self = Self(2);
    pub const STAMP: Self = Self(3);
    pub const ORDERING: Self = Self(4);
    pub const ERROR: Self = Self(5);
}

impl Types {
    pub fn new() -> Self {
        use Shape::*;
        Self {
            shapes: vec![Ignored, Bool, Tuple(Vec::new()), Stamp, Ordering, Ignored],
            spreads_to: BTreeMap::new(),
            integers: Integers::default(),
        }
    }

    pub fn add(&mut self, shape: Shape) -> Type {
        self.shapes.push(shape);
        Type(self.shapes.len() - 1)
    }

    pub fn unknown(&mut self) -> Type {
        self.add(Shape::Unknown)
    }

    /// Adds an integer of which nothing is known yet.
    pub fn int(&mut self) -> Type {
        self.add(Shape::Int(IntInfo::default()))
    }

    pub fn rust(&mut self, integer: Integer) -> Type {
        self.add(Shape::Int(IntInfo { rust: Some(integer), certain: true, range: None, declared: true }))
    }

    pub(super) fn set_rust(&mut self, ty: Type, integer: Integer) {
        let root = self.root(ty);
        if let Shape::Int(info) = &mut self.shapes[root.0] {
            info.rust = Some(integer);
        }
    }

    pub(super) fn root(&self, mut ty: Type) -> Type {
        while let Shape::Link(next) = self.shapes[ty.0] {
            ty = next;
        }
        ty
    }

    /// The shape of a type, which is never a `Link`.
    pub fn shape(&self, ty: Type) -> &Shape {
        &self.shapes[self.root(ty).0]
    }

    pub fn info(&self, ty: Type) -> IntInfo {
        match self.shape(ty) {
            Shape::Int(info) => *info,
            _ => IntInfo::default(),
        }
    }

    pub fn is_unit(&self, ty: Type) -> bool {
        matches!(self.shape(ty), Shape::Tuple(parts) if parts.is_empty())
    }

    /// The types directly inside this one.
    pub fn parts(&self, ty: Type) -> Vec<Type> {
        match self.shape(ty) {
            Shape::Option(inner) | Shape::Array(inner, _) => vec![*inner],
            Shape::Result(ok, err) => vec![*ok, *err],
            Shape::Tuple(parts) => parts.clone(),
            _ => Vec::new(),
        }
    }

    /// The type and all the types inside it; `None` if there are more than [`limits::TYPE_SIZE`].
    pub fn contents(&self, ty: Type) -> Option<Vec<Type>> {
        let mut found = vec![self.root(ty)];
        let mut next = 0;
        while next < found.len() && found.len() <= limits::TYPE_SIZE {
            found.extend(self.parts(found[next]).into_iter().map(|part| self.root(part)));
            next += 1;
        }
        (found.len() <= limits::TYPE_SIZE).then_some(found)
    }

    pub fn contains(&self, ty: Type, expected: impl Fn(&Shape) -> bool) -> bool {
        self.contents(ty).is_some_and(|parts| parts.into_iter().any(|part| expected(self.shape(part))))
    }

    /// Makes two types the same, if they can be.
    pub fn unify(&mut self, left: Type, right: Type, relation: Relation) -> bool {
        let (left, right) = (self.root(left), self.root(right));
        match (self.shapes[left.0].clone(), self.shapes[right.0].clone()) {
            _ if left == right => true,
            (Shape::Unknown, _) => self.link(left, right),
            (_, Shape::Unknown) => self.link(right, left),
            (Shape::Ignored, _) | (_, Shape::Ignored) => true,
            (Shape::Int(one), Shape::Int(other)) => {
                self.shapes[left.0] = Shape::Int(one.filled_from(other, relation));
                self.shapes[right.0] = Shape::Int(other.filled_from(one, relation));
                self.inherit(left, right);
                self.inherit(right, left);
                true
            }
            (Shape::Enum(one), Shape::Enum(other)) => one == other,
            (Shape::Array(one, length), Shape::Array(other, other_length)) => {
                self.shapes[left.0] = Shape::Array(one, length.or(other_length));
                self.shapes[right.0] = Shape::Array(other, other_length.or(length));
                self.unify(one, other, relation)
            }
            (one, other) => {
                let (ones, others) = (self.parts(left), self.parts(right));
                std::mem::discriminant(&one) == std::mem::discriminant(&other)
                    && ones.len() == others.len()
                    && self.contents(left).is_some()
                    && ones.into_iter().zip(others).all(|(one, other)| self.unify(one, other, relation))
            }
        }
    }

    /// Notes that the integer `to` has the Rust type of `from`, which may become known only later.
    pub fn inherit(&mut self, to: Type, from: Type) {
        let (to, from) = (self.root(to), self.root(from));
        self.spreads_to.entry(from.0).or_default().push(to);
        self.same_in_rust(to, from);
    }

    /// Hands Rust types on to the integers that still have none, as `x == !0 >> 1` needs. Those that meet a
    /// declared range are left as they are, since the range may be wider.
    pub fn spread_rust_types(&mut self) {
        let mut is_settled = vec![false; self.shapes.len()];
        let sources = [|info: IntInfo| info.range.is_some(), |info: IntInfo| info.rust.is_some()];
        for is_source in sources {
            let mut known: Vec<_> =
                self.spreads_to.keys().copied().filter(|&from| is_source(self.info(Type(from)))).collect();
            while let Some(from) = known.pop() {
                let IntInfo { rust, range, .. } = self.info(Type(from));
                for Type(to) in self.spreads_to.remove(&from).unwrap_or_default() {
                    if let Shape::Int(info @ IntInfo { rust: None, range: None, declared: false, .. }) =
                        &mut self.shapes[to]
                        && !std::mem::replace(&mut is_settled[to], true)
                    {
                        info.rust = rust.filter(|_| range.is_none());
                        known.push(to);
                    }
                }
            }
        }
    }

    fn link(&mut self, unknown: Type, to: Type) -> bool {
        let finite = self.contents(to).is_some_and(|parts| !parts.contains(&unknown));
        if finite {
            self.shapes[unknown.0] = Shape::Link(to);
        }
        finite
    }

    /// The type as a message spells it.
    pub fn spell(&self, ty: Type, enums: &[&str]) -> String {
        if self.contents(ty).is_none() {
            return "…".to_owned();
        }
        let parts: Vec<_> = self.parts(ty).into_iter().map(|part| self.spell(part, enums)).collect();
        let parts = parts.join(", ");
        match self.shape(ty) {
            Shape::Unknown | Shape::Link(_) | Shape::Ignored => "_".to_owned(),
            Shape::Bool => "bool".to_owned(),
            Shape::Int(_) => "integer".to_owned(),
            Shape::Enum(id) => enums[*id].to_owned(),
            Shape::Stamp => "Stamp".to_owned(),
            Shape::Ordering => "Ordering".to_owned(),
            Shape::Option(_) => format!("Option<{parts}>"),
            Shape::Result(..) => format!("Result<{parts}>"),
            Shape::Tuple(_) => format!("({parts})"),
            Shape::Array(..) => format!("[{parts}; _]"),
        }
    }
}

impl IntInfo {
    /// Returns this information with its gaps filled from `other`.
    pub fn filled_from(mut self, other: Self, relation: Relation) -> Self {
        if self.declared {
            return self;
        }
        if relation == Relation::Copy && !self.certain && self.range.is_none() {
            self.range = other.range;
            if other.certain {
                (self.rust, self.certain) = (other.rust, true);
            }
        }
        if self.range.is_none() {
            self.rust = self.rust.or(other.rust);
        }
        self
    }
}
