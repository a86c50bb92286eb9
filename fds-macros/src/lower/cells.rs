//! Where values are kept: slots and variables, and the types of their cells.

use super::val::{Array, Val};
use super::{Lowerer, Lvalue, build, simplify};
use crate::check::integers::RustType;
use crate::check::types::{Shape, Type};
use crate::integer::Integer;
use crate::ir::{Access, BinOp, Binder, EnumId, Expr, Init, Place, Range, Role, SlotId, Stmt, Ty, Var, VarId};
use crate::tokens::TokenRange;

#[derive(Clone)]
pub(super) struct CellType {
    pub ty: Ty,
    /// What is known for inferring the range. It is present if the range in `ty` is yet to be inferred.
    pub inference: Option<Inference>,
    pub at: TokenRange,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Inference {
    /// The type that Rust would give the variable.
    pub rust: Option<Integer>,
    /// The type that the user gave the variable.
    pub limit: Option<Integer>,
    /// The type that rustc would infer from all the variable's uses, if those agree.
    pub inferred: Option<RustType>,
}

/// How far a written type binds a cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Typing {
    /// The cell has exactly this type.
    Exact,
    /// A written range is exact, but the cell takes only as much of a written Rust type as it needs.
    Annotated,
    Inferred,
}

/// Sets the range of an integer, or of the integer in an option.
pub(super) fn set_range(ty: &mut Ty, range: Range) {
    match ty {
        Ty::Option(inner) => set_range(inner, range),
        Ty::Int(old) => *old = range,
        _ => {}
    }
}

/// How many options deep a type is.
pub(super) fn depth(ty: &Ty) -> u8 {
    if let Ty::Option(inner) = ty { depth(inner) + 1 } else { 0 }
}

/// Some value of the type, for a part that is never looked at.
pub(super) fn placeholder(ty: &Ty) -> Expr {
    if let Ty::Option(inner) = ty { Expr::Nothing(depth(inner)) } else { Expr::Const(0) }
}

impl Lowerer<'_> {
    /// The declared range, or else the Rust type, that an integer wraps round.
    pub(super) fn type_range(&mut self, ty: Type) -> Option<Range> {
        self.declared_range(ty).or(self.system.types.info(ty).rust.map(build::integer_range))
    }

    pub(super) fn declared_range(&mut self, ty: Type) -> Option<Range> {
        let range = self.system.types.info(ty).range;
        range.map(|(start, end)| Range { start: self.const_expr(start), end: self.const_expr(end) })
    }

    /// The type of the cell that holds a scalar.
    pub(super) fn cell(&mut self, ty: Type, typing: Typing) -> CellType {
        let info = self.system.types.info(ty);
        let (ty, inference) = match *self.system.types.shape(ty) {
            Shape::Bool | Shape::Tuple(_) => (Ty::Bool, None),
            Shape::Enum(id) => (Ty::Enum(EnumId(id)), None),
            Shape::Stamp => (Ty::Stamp, None),
            Shape::Option(inner) => {
                let inner = self.cell(inner, typing);
                (Ty::Option(Box::new(inner.ty)), inner.inference)
            }
            _ => {
                let is_exact = typing == Typing::Exact || (typing == Typing::Annotated && info.range.is_some());
                let rust = info.rust.filter(|_| info.certain);
                let inferred = Some(self.system.types.rust_type(ty));
                let inference = Inference { rust, limit: rust.filter(|_| typing == Typing::Annotated), inferred };
                match is_exact.then(|| self.type_range(ty)).flatten() {
                    Some(range) => (Ty::Int(range), None),
                    None => (Ty::Int(build::up_to(Expr::Const(1))), Some(inference)),
                }
            }
        };
        CellType { ty, inference, at: self.at }
    }

    /// Adds a slot for a binder.
    pub(super) fn add_slot(&mut self, name: &str) -> SlotId {
        self.program.slots.push(name.to_owned());
        self.slot_cells.push(None);
        SlotId(self.slot_cells.len() - 1)
    }

    pub(super) fn add_binder(&mut self, name: &str, range: Range) -> Binder {
        Binder { slot: self.add_slot(name), range }
    }

    /// Adds a slot for an intermediate result, which may have to outlive its step.
    pub(super) fn add_temporary(&mut self, name: &str, ty: Type) -> SlotId {
        let slot = self.add_slot(name);
        self.slot_cells[slot.0] = Some(self.cell(ty, Typing::Inferred));
        slot
    }

    /// Adds a variable of the process being lowered, or else of the system.
    pub(super) fn add_variable(
        &mut self,
        name: &str,
        role: Role,
        at: TokenRange,
        lengths: Vec<Expr>,
        cell: CellType,
    ) -> VarId {
        let dims = lengths.into_iter().map(|length| self.add_binder("k", build::up_to(length))).collect();
        let (var, source) = (VarId(self.program.vars.len()), self.source(at));
        self.program.vars.push(Var {
            name: name.to_owned(),
            owner: self.process,
            role,
            dims,
            ty: cell.ty,
            init: Init::Least,
            source,
        });
        self.inferred.extend(cell.inference.map(|inference| (var, inference)));
        var
    }

    /// Adds a variable for a scalar or an array.
    pub(super) fn typed_variable(
        &mut self,
        name: &str,
        role: Role,
        at: TokenRange,
        mut ty: Type,
        typing: Typing,
    ) -> VarId {
        let mut lengths = Vec::new();
        while let Shape::Array(inner, _) = *self.system.types.shape(ty) {
            lengths.push(self.length(ty));
            ty = inner;
        }
        let cell = self.cell(ty, typing);
        self.add_variable(name, role, at, lengths, cell)
    }

    pub(super) fn length(&mut self, array: Type) -> Expr {
        match *self.system.types.shape(array) {
            Shape::Array(_, Some(length)) => self.const_expr(length),
            _ => self.reject("the length of this array is not known; give its variable a type"),
        }
    }

    /// A variable of the system, or the process's own copy of one, with no indices yet.
    pub(super) fn own_place(&self, var: VarId) -> Place {
        let in_family =
            self.program.vars[var.0].owner.is_some_and(|owner| self.system.processes[owner.0].family.is_some());
        Place { var, member: in_family.then(|| Box::new(Expr::Index)), indices: Vec::new() }
    }

    /// The whole of a variable.
    pub(super) fn whole(&self, mut place: Place) -> Val {
        let dims = &self.program.vars[place.var.0].dims;
        place.indices = dims.iter().map(|dim| Expr::Slot(dim.slot)).collect();
        dims.iter().rev().fold(Val::Scalar(Expr::Read(place, Access::Bare)), |element, dim| {
            Val::Array(Box::new(Array { index: dim.slot, length: dim.range.end.clone(), element }))
        })
    }

    /// The types of the parts of a tuple or result; `None` for any other type.
    ///
    /// A result is whether it is `Ok`, then its content. Contents of two kinds take a part each.
    pub(super) fn layout(&mut self, ty: Type) -> Option<Vec<Type>> {
        let is_scalar = |ty| !matches!(self.system.types.shape(ty), Shape::Tuple(_) | Shape::Result(..));
        match *self.system.types.shape(ty) {
            Shape::Tuple(ref parts) => Some(parts.clone()),
            Shape::Result(ok, err) => {
                let alike = is_scalar(ok)
                    && is_scalar(err)
                    && self.cell(ok, Typing::Inferred).ty == self.cell(err, Typing::Inferred).ty;
                Some(if alike { vec![Type::BOOL, ok] } else { vec![Type::BOOL, ok, err] })
            }
            _ => None,
        }
    }

    /// Builds a value of the type, whose scalars and arrays `leaf` makes.
    pub(super) fn assemble(
        &mut self,
        ty: Type,
        typing: Typing,
        leaf: &mut impl FnMut(&mut Self, Type, Typing) -> Val,
    ) -> Val {
        let typing = if matches!(self.system.types.shape(ty), Shape::Result(..)) { Typing::Inferred } else { typing };
        match self.layout(ty).filter(|_| self.spend(1)) {
            Some(parts) => Val::Parts(parts.into_iter().map(|part| self.assemble(part, typing, leaf)).collect()),
            None => leaf(self, ty, typing),
        }
    }

    /// Some value of the type, for where none is ever looked at.
    pub(super) fn placeholder(&mut self, ty: Type) -> Val {
        self.assemble(ty, Typing::Inferred, &mut |lowerer, ty, typing| match *lowerer.system.types.shape(ty) {
            Shape::Array(inner, length) if lowerer.spend(1) => {
                let length = length.map_or(Expr::Const(0), |length| lowerer.const_expr(length));
                Val::Array(Box::new(Array {
                    index: lowerer.add_slot("k"),
                    length,
                    element: lowerer.placeholder(inner),
                }))
            }
            _ => Val::Scalar(placeholder(&lowerer.cell(ty, typing).ty)),
        })
    }

    /// Adds the slots that several ways of computing one value can each fill.
    pub(super) fn destination(&mut self, ty: Type) -> Val {
        self.assemble(ty, Typing::Inferred, &mut |lowerer, ty, _| match lowerer.system.types.shape(ty) {
            Shape::Ignored => Val::unit(),
            Shape::Array(..) => {
                Val::Scalar(lowerer.reject("an array cannot be the value of this; assign it to a variable"))
            }
            Shape::Ordering => Val::Scalar(lowerer.reject(super::orderings::NOT_FIXED)),
            _ => Val::Scalar(Expr::Slot(lowerer.add_temporary("result", ty))),
        })
    }

    /// Asserts that a value which no variable will hold is within its written type.
    pub(super) fn check_type(&mut self, value: &Val, ty: Type, name: &str) {
        match (value, self.system.types.shape(ty)) {
            (Val::Parts(parts), Shape::Tuple(types)) => {
                parts.iter().zip(types).for_each(|(part, &ty)| self.check_type(part, ty, name));
            }
            (Val::Scalar(value), Shape::Int(_) | Shape::Option(_)) => {
                let mut content = ty;
                while let Shape::Option(inner) = *self.system.types.shape(content) {
                    content = inner;
                }
                if !self.system.types.info(content).declared {
                    return;
                }
                let Some(range) = self.type_range(content) else { return };
                let value = match content == ty {
                    true => value.clone(),
                    false => build::select(
                        build::binary(BinOp::Gt, value.clone(), Expr::Nothing(0)),
                        value.clone(),
                        range.start.clone(),
                    ),
                };
                self.emit(simplify::type_check(&value, &range, name));
            }
            _ => {}
        }
    }

    /// Ends the life of a variable. A slot needs nothing.
    pub(super) fn clear(&mut self, vars: &[VarId]) {
        vars.iter().for_each(|&var| self.emit(Stmt::Clear(var)));
    }

    /// Tells domain inference that `counter` stays within `range`.
    pub(super) fn bound(&mut self, counter: &Expr, range: Range) {
        self.counters.extend(Lvalue::of(counter).map(|lvalue| (lvalue, range)));
    }
}
