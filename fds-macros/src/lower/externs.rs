//! The constants and functions that a system borrows from its module.

use proc_macro2::{Ident, Span, TokenStream};

use super::val::{Array, Val};
use super::{Lowerer, build};
use crate::check::tree::{self, Kind};
use crate::check::types::{Shape, Type};
use crate::errors::nearest;
use crate::ir::{self, Argument, Expr, ExternId};
use crate::parse::ast::Items;
use crate::tokens::TokenRange;

/// A Rust expression with holes, which take the arguments in order. An array is its lengths, then its elements.
#[derive(Clone)]
pub(crate) struct Extern {
    pub path: TokenStream,
    /// The arguments of a function; `None` for a constant.
    pub args: Option<Vec<Hole>>,
    pub projections: Vec<Projection>,
    pub result: ValueKind,
    pub span: Span,
    /// A name of the system that `path` may be a misspelling of.
    pub similar: Option<Ident>,
    /// The fact about the expression's type that the extern stands for, if any. Such an extern takes no arguments.
    pub fact: Option<TypeFact>,
}

/// A number that describes an integer type. Each is a variant of the enum of this name in `fds-core`'s glue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TypeFact {
    Least,
    Greatest,
    Bits,
    /// The value of `!0`.
    AllOnes,
    /// The greatest integer of the unsigned type of the same width.
    Span,
}

impl Extern {
    pub(super) fn is_integer(&self) -> bool {
        let mut result = &self.result;
        while let ValueKind::Option(inner) = result {
            result = inner;
        }
        *result == ValueKind::Int && self.fact != Some(TypeFact::Bits)
    }
}

#[derive(Clone)]
pub(crate) struct Hole {
    pub value_kind: ValueKind,
    /// Whether the user wrote `&` before the argument.
    pub borrowed: bool,
    /// The lengths of an array, if each is a number or a `usize` parameter and so can be told to Rust. Otherwise it is
    /// empty.
    pub lengths: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) enum Projection {
    /// A hole of type `usize`.
    Index,
    Field(TokenStream),
    Length,
}

/// What the system takes a Rust value to be.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ValueKind {
    /// A `bool`, an integer or an enum, where nothing says which.
    Scalar,
    Bool,
    Int,
    /// A memory ordering, which occurs only as a result.
    Ordering,
    /// Indexes the system's enums.
    Enum(usize),
    Option(Box<ValueKind>),
    Array(Box<ValueKind>),
}

impl<'a> Lowerer<'a> {
    fn value_kind_of(&mut self, ty: Type, at: TokenRange) -> ValueKind {
        match *self.system.types.shape(ty) {
            Shape::Bool => ValueKind::Bool,
            Shape::Int(_) => ValueKind::Int,
            Shape::Enum(id) => ValueKind::Enum(id),
            Shape::Option(inner) => ValueKind::Option(Box::new(self.value_kind_of(inner, at))),
            Shape::Array(inner, _) => ValueKind::Array(Box::new(self.value_kind_of(inner, at))),
            Shape::Unknown | Shape::Link(_) | Shape::Ignored => ValueKind::Scalar,
            Shape::Stamp | Shape::Ordering | Shape::Result(..) | Shape::Tuple(_) => {
                self.error(
                    at,
                    "only `bool`, integers, the system's enums, options and arrays can pass between a system and Rust",
                );
                ValueKind::Scalar
            }
        }
    }

    pub(super) fn external(&mut self, source: &tree::Extern, mut ty: Type) -> Val {
        let given = source.args.as_deref().unwrap_or_default();
        let indices = source.projections.iter().filter_map(|projection| match projection {
            tree::Projection::Index(index) => Some(index),
            _ => None,
        });
        let mut args = Vec::new();
        self.values_of(given.iter().chain(indices)).into_iter().for_each(|value| self.flatten(value, &mut args));
        let mut projections: Vec<_> = source.projections.iter().map(|projection| self.projection(projection)).collect();
        // A table that is used whole is read element by element.
        let mut dims = Vec::new();
        while let Shape::Array(inner, _) = *self.system.types.shape(ty) {
            dims.push((self.add_slot("k"), self.length(ty)));
            projections.push(Projection::Index);
            ty = inner;
        }
        if !dims.is_empty() && args.iter().any(|arg| super::walk::has_side_effect(&arg.value)) {
            self.reject("this call is made once for each element; bind its arguments with `let` first");
        }
        args.extend(dims.iter().map(|&(slot, _)| Argument { each: Vec::new(), value: Expr::Slot(slot) }));
        let hole = |arg: &tree::Expr| Hole {
            value_kind: self.value_kind_of(arg.ty, arg.at),
            borrowed: self.is_borrowed(arg),
            lengths: self.plain_lengths(arg.ty).unwrap_or_default(),
            span: self.tokens[arg.at.first].span,
        };
        let holes = source.args.as_ref().map(|args| args.iter().map(hole).collect());
        let (path, span) = (self.tokens.stream(source.path), self.tokens[source.path.last].span);
        let is_ordering = matches!(self.system.types.shape(ty), Shape::Ordering);
        let result = if is_ordering { ValueKind::Ordering } else { self.value_kind_of(ty, self.at) };
        let similar = self.similar_name(source);
        let id = self.intern(Extern { path, args: holes, projections, result, span, similar, fact: None }, source.path);
        self.extern_at.insert(source.path, id);
        let call = Expr::Call(id, args);
        let element = if is_ordering { Val::Ordering(call, self.at) } else { Val::Scalar(call) };
        dims.into_iter()
            .rev()
            .fold(element, |element, (index, length)| Val::Array(Box::new(Array { index, length, element })))
    }

    /// A fact about an extern's Rust type, which only rustc knows.
    pub(super) fn type_fact(&mut self, id: ExternId, fact: TypeFact) -> Expr {
        let known = *self.extern_ids.entry(format!("{fact:?} of {}", id.0)).or_insert_with(|| {
            let of = &self.program.externs[id.0];
            let name = match fact {
                TypeFact::Least => "MIN",
                TypeFact::Greatest => "MAX",
                TypeFact::Bits => "BITS",
                TypeFact::AllOnes => "ALL_ONES",
                TypeFact::Span => "UNSIGNED_MAX",
            };
            let name = format!("type_of({})::{name}", of.name);
            self.program.externs.push(ir::Extern { name, generic: false, source: of.source });
            self.optional_externs.push(false);
            self.externs.push(Extern { fact: Some(fact), ..self.externs[id.0].clone() });
            ExternId(self.externs.len() - 1)
        });
        Expr::Call(known, Vec::new())
    }

    fn similar_name(&self, external: &tree::Extern) -> Option<Ident> {
        let own = self.process.map(|process| &self.source.processes[process.0].items);
        let names = |items: &'a Items| match external.args {
            Some(_) => Vec::from_iter(items.functions.iter().map(|function| &function.name)),
            None => items
                .constants
                .iter()
                .chain(items.variables.iter().map(|(_, variable)| variable))
                .map(|item| &item.name)
                .collect(),
        };
        let names: Vec<_> = own.into_iter().chain([&self.source.items]).flat_map(names).collect();
        let written = (external.path.first == external.path.last).then(|| self.tokens.text(external.path))?;
        let best = nearest(&written, names.iter().map(|name| name.text.as_str()))?;
        let at = names.iter().find(|name| name.text == best)?.at;
        syn::parse2(self.tokens.stream(at)).ok()
    }

    fn plain_lengths(&mut self, mut ty: Type) -> Option<Vec<Expr>> {
        let mut lengths = Vec::new();
        while let Shape::Array(inner, length) = *self.system.types.shape(ty) {
            lengths.push(self.const_expr(length?));
            ty = inner;
        }
        let is_plain = |length: &Expr| match *length {
            Expr::Param(position) => self.source.params[position].ty.text == "usize",
            _ => matches!(length, Expr::Const(0..=0xffff)),
        };
        lengths.iter().all(is_plain).then_some(lengths)
    }

    fn is_borrowed(&self, arg: &tree::Expr) -> bool {
        match arg.kind {
            Kind::Local(local) => self.system.locals[local.0].kind == tree::LocalKind::Reference,
            _ => matches!(arg.kind, Kind::Borrow(_)),
        }
    }

    fn projection(&self, projection: &tree::Projection) -> Projection {
        match projection {
            tree::Projection::Index(_) => Projection::Index,
            tree::Projection::Field(at) => Projection::Field(self.tokens.stream(*at)),
            tree::Projection::Length => Projection::Length,
        }
    }

    fn flatten(&mut self, mut value: Val, args: &mut Vec<Argument>) {
        let mut each = Vec::new();
        while let Val::Array(array) = value {
            args.push(Argument { each: Vec::new(), value: array.length.clone() });
            let binder = self.add_binder("k", build::up_to(array.length.clone()));
            value = array.at(&Expr::Slot(binder.slot));
            each.push(binder);
        }
        args.push(Argument { each, value: value.scalar() });
    }

    /// Returns the number of an extern. Uses that are spelt and typed alike are one extern, so that `0..SIZE` is the
    /// same range everywhere.
    fn intern(&mut self, external: Extern, path: TokenRange) -> ExternId {
        let mut name = self.tokens.text(path);
        for projection in &external.projections {
            match projection {
                Projection::Index => {}
                Projection::Field(field) => name += &format!(".{field}"),
                Projection::Length => name += ".len()",
            }
        }
        let holes = external
            .args
            .as_ref()
            .map(|args| Vec::from_iter(args.iter().map(|hole| (&hole.value_kind, hole.borrowed, &hole.lengths))));
        let shape = Vec::from_iter(external.projections.iter().map(std::mem::discriminant));
        let key = format!("{name} {holes:?} {shape:?} {:?}", external.result);
        if let Some(&id) = self.extern_ids.get(&key) {
            return id;
        }
        let is_generic = |word: String| word == "Self" || word == "{" || self.program.params.contains(&word);
        let mut lengths = external.args.iter().flatten().flat_map(|hole| &hole.lengths);
        let generic = (path.first..=path.last).map(|position| self.tokens[position].spelling()).any(is_generic)
            || lengths.any(|length| matches!(length, Expr::Param(_)));
        let (id, source) = (ExternId(self.externs.len()), self.source(self.at));
        self.program.externs.push(ir::Extern { name, generic, source });
        self.optional_externs.push(matches!(external.result, ValueKind::Option(_)));
        self.externs.push(external);
        self.extern_ids.insert(key, id);
        id
    }
}
