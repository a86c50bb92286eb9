//! Types, inferred by unification.
//!
//! All integers are one type as far as mistakes go. What else is known of an integer, its Rust type or declared
//! range, spreads along assignments and decides only how it wraps and how wide its variable is.

use crate::integer::Integer;
use crate::limits;

/// Indexes [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Type(usize);

/// Indexes the expressions over parameters alone that types mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FixedId(pub usize);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct IntInfo {
    pub rust: Option<Integer>,
    /// Whether `rust` came with a value, and not merely from a comparison or from use as an index.
    pub certain: bool,
    /// The start and the exclusive end.
    pub range: Option<(FixedId, FixedId)>,
    /// Whether the user wrote this type, so that inference must leave it alone.
    pub declared: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Unknown,
    Link(Type),
    /// Agrees with everything: the type of a mistake, and of a value that nobody uses.
    Ignored,
    Bool,
    Int(IntInfo),
    Enum(usize),
    Stamp,
    Ordering,
    Option(Type),
    Result(Type, Type),
    Tuple(Vec<Type>),
    Array(Type, Option<FixedId>),
}

/// How two types meet.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Flow {
    Copy,
    Compare,
}

pub(crate) struct Types(Vec<Shape>);

impl Type {
    /// What is wanted of a statement.
    pub const UNUSED: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const UNIT: Self = Self(2);
    pub const STAMP: Self = Self(3);
    pub const ORDERING: Self = Self(4);
    pub const MISTAKE: Self = Self(5);
}

impl Types {
    pub fn new() -> Self {
        Self(vec![Shape::Ignored, Shape::Bool, Shape::Tuple(Vec::new()), Shape::Stamp, Shape::Ordering, Shape::Ignored])
    }

    pub fn add(&mut self, shape: Shape) -> Type {
        self.0.push(shape);
        Type(self.0.len() - 1)
    }

    pub fn unknown(&mut self) -> Type {
        self.add(Shape::Unknown)
    }

    /// An integer of which nothing is known yet.
    pub fn int(&mut self) -> Type {
        self.add(Shape::Int(IntInfo::default()))
    }

    pub fn rust(&mut self, integer: Integer) -> Type {
        self.add(Shape::Int(IntInfo { rust: Some(integer), certain: true, range: None, declared: true }))
    }

    fn root(&self, mut ty: Type) -> Type {
        while let Shape::Link(next) = self.0[ty.0] {
            ty = next;
        }
        ty
    }

    /// Never a `Link`.
    pub fn shape(&self, ty: Type) -> &Shape {
        &self.0[self.root(ty).0]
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

    /// The types directly inside.
    pub fn parts(&self, ty: Type) -> Vec<Type> {
        match self.shape(ty) {
            Shape::Option(inner) | Shape::Array(inner, _) => vec![*inner],
            Shape::Result(ok, err) => vec![*ok, *err],
            Shape::Tuple(parts) => parts.clone(),
            _ => Vec::new(),
        }
    }

    /// The type and all inside it; `None` if there are more than [`limits::TYPE_SIZE`].
    pub fn contents(&self, ty: Type) -> Option<Vec<Type>> {
        let mut found = vec![self.root(ty)];
        let mut next = 0;
        while next < found.len() && found.len() <= limits::TYPE_SIZE {
            found.extend(self.parts(found[next]).into_iter().map(|part| self.root(part)));
            next += 1;
        }
        (found.len() <= limits::TYPE_SIZE).then_some(found)
    }

    pub fn contains(&self, ty: Type, wanted: impl Fn(&Shape) -> bool) -> bool {
        self.contents(ty).is_some_and(|parts| parts.into_iter().any(|part| wanted(self.shape(part))))
    }

    /// Makes two types the same, if they can be.
    pub fn unify(&mut self, left: Type, right: Type, flow: Flow) -> bool {
        let (left, right) = (self.root(left), self.root(right));
        match (self.0[left.0].clone(), self.0[right.0].clone()) {
            _ if left == right => true,
            (Shape::Unknown, _) => self.link(left, right),
            (_, Shape::Unknown) => self.link(right, left),
            (Shape::Ignored, _) | (_, Shape::Ignored) => true,
            (Shape::Int(one), Shape::Int(other)) => {
                self.0[left.0] = Shape::Int(one.learn(other, flow));
                self.0[right.0] = Shape::Int(other.learn(one, flow));
                true
            }
            (Shape::Enum(one), Shape::Enum(other)) => one == other,
            (Shape::Array(one, length), Shape::Array(other, other_length)) => {
                self.0[left.0] = Shape::Array(one, length.or(other_length));
                self.0[right.0] = Shape::Array(other, other_length.or(length));
                self.unify(one, other, flow)
            }
            (one, other) => {
                let (ones, others) = (self.parts(left), self.parts(right));
                std::mem::discriminant(&one) == std::mem::discriminant(&other)
                    && ones.len() == others.len()
                    && self.contents(left).is_some()
                    && ones.into_iter().zip(others).all(|(one, other)| self.unify(one, other, flow))
            }
        }
    }

    fn link(&mut self, unknown: Type, to: Type) -> bool {
        let finite = self.contents(to).is_some_and(|parts| !parts.contains(&unknown));
        if finite {
            self.0[unknown.0] = Shape::Link(to);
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
    /// This, with its gaps filled from `other`.
    pub fn learn(mut self, other: Self, flow: Flow) -> Self {
        if self.declared {
            return self;
        }
        if flow == Flow::Copy && !self.certain && self.range.is_none() {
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
