//! Prints lowered expressions as the user would write them.

use super::{BinOp, Expr, Horizon, Place, ProcessId, Program, Quantifier, Range, SlotId, Ty, Value, nothing};

/// How tightly a postfix operand must bind.
const TIGHTEST: u8 = 11;

/// Prints the expressions of one process, or of a property.
#[derive(Clone, Copy)]
pub(crate) struct Printer<'a> {
    pub(crate) program: &'a Program,
    /// The process whose own variables need no prefix.
    pub(crate) process: Option<ProcessId>,
    /// Printed in place of the process's index.
    pub(crate) index: Option<Value>,
    /// Printed in place of these slots.
    pub(crate) bindings: &'a [(SlotId, Value)],
}

impl<'a> Printer<'a> {
    /// A printer that substitutes nothing.
    pub(crate) fn new(program: &'a Program, process: Option<ProcessId>) -> Self {
        Self { program, process, index: None, bindings: &[] }
    }

    /// An expression whose value is a truth value.
    pub(crate) fn condition(&self, expr: &Expr) -> String {
        self.typed(expr, Some(&Ty::Bool), 0)
    }

    /// Conditions joined by `&&`; `true` if there is none.
    pub(crate) fn conjunction(&self, conjuncts: &[&Expr]) -> String {
        match conjuncts {
            [] => "true".to_owned(),
            [only] => self.condition(only),
            _ => conjuncts.iter().map(|c| self.typed(c, Some(&Ty::Bool), 2)).collect::<Vec<_>>().join(" && "),
        }
    }

    /// Any expression.
    pub(crate) fn expr(&self, expr: &Expr) -> String {
        self.typed(expr, None, 0)
    }

    /// Shows a range as `start..end`.
    pub(crate) fn range(&self, range: &Range) -> String {
        format!("{}..{}", self.expr(&range.start), self.expr(&range.end))
    }

    /// A cell.
    pub(crate) fn place(&self, place: &Place) -> String {
        let var = &self.program.vars[place.var.0];
        let own = var.owner == self.process && place.member.as_deref().is_none_or(|member| *member == Expr::Index);
        let prefix = var.owner.filter(|_| !own).map(|owner| self.member(owner, place.member.as_deref()) + ".");
        let indices: String = place.indices.iter().map(|index| format!("[{}]", self.expr(index))).collect();
        format!("{}{}{indices}", prefix.unwrap_or_default(), var.name)
    }

    fn member(&self, process: ProcessId, member: Option<&Expr>) -> String {
        let name = &self.program.processes[process.0].name;
        member.map_or_else(|| name.clone(), |member| format!("{name}[{}]", self.expr(member)))
    }

    fn type_of(&self, expr: &Expr) -> Option<&'a Ty> {
        match expr {
            Expr::Read(place, _) => Some(&self.program.vars[place.var.0].ty),
            _ => None,
        }
    }

    /// Prints a value of type `ty`, in brackets unless it binds at least as tightly as `context`.
    fn typed(&self, expr: &Expr, ty: Option<&Ty>, context: u8) -> String {
        // The macro makes an expression evaluate an unused argument by a test that is never true.
        if let Expr::If(test, _, value) = expr
            && matches!(&**test, Expr::Binary(BinOp::And, _, never) if **never == Expr::Const(0))
        {
            return self.typed(value, ty, context);
        }
        let is_option = matches!(expr, Expr::Nothing(_)) || matches!(self.type_of(expr), Some(Ty::Option(_)));
        if let Some(Ty::Option(inner)) = ty.filter(|_| !is_option && !matches!(expr, Expr::If(..) | Expr::Call(..))) {
            return format!("Some({})", self.typed(expr, Some(inner), 0));
        }
        let (text, strength) = self.bare(expr, ty);
        if strength < context { format!("({text})") } else { text }
    }

    fn bare(&self, expr: &Expr, ty: Option<&Ty>) -> (String, u8) {
        let text = match expr {
            Expr::Const(value) => ty.map_or_else(|| value.to_string(), |ty| self.program.show_value(ty, *value)),
            Expr::Nothing(_) => "None".to_owned(),
            Expr::Param(position) => self.program.params[*position].clone(),
            Expr::Index => self.index(),
            Expr::Slot(slot) => match self.bindings.iter().find(|(bound, _)| bound == slot) {
                Some((_, value)) => value.to_string(),
                None => self.program.slots[slot.0].clone(),
            },
            Expr::Read(place, _) => self.place(place),
            Expr::At { process, member, done: true, .. } => {
                format!("{}.done()", self.member(*process, member.as_deref()))
            }
            Expr::At { process, member, locations, .. } => {
                let names: Vec<_> = locations.iter().map(|&at| self.program.location_name(*process, at)).collect();
                format!("{}.at({})", self.member(*process, member.as_deref()), names.join(", "))
            }
            Expr::Not(operand) => return (format!("!{}", self.typed(operand, Some(&Ty::Bool), 10)), 10),
            Expr::Unwrap(operand, _) => format!("{}.unwrap()", self.typed(operand, None, TIGHTEST)),
            Expr::Binary(op, left, right) => match self.folded(expr) {
                Some(value) => value.to_string(),
                None => return self.binary(*op, left, right),
            },
            Expr::If(condition, then, otherwise) => {
                let (then, otherwise) = (self.typed(then, ty, 0), self.typed(otherwise, ty, 0));
                return (format!("if {} {{ {then} }} else {{ {otherwise} }}", self.condition(condition)), 0);
            }
            Expr::Quantified(quantifier, binder, body) => {
                let name = match quantifier {
                    Quantifier::Forall => "forall",
                    Quantifier::Exists => "exists",
                    Quantifier::Count => "count",
                };
                let variable = &self.program.slots[binder.slot.0];
                format!("{name}({}, |{variable}| {})", self.range(&binder.range), self.condition(body))
            }
            Expr::Wrap(operand, range) => format!("wrap({}, {})", self.expr(operand), self.range(range)),
            Expr::Call(id, arguments) if arguments.is_empty() => self.program.externs[id.0].name.clone(),
            Expr::Call(id, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|argument| self.expr(&argument.value)).collect();
                format!("{}({})", self.program.externs[id.0].name, arguments.join(", "))
            }
            Expr::Fresh => "fresh()".to_owned(),
            Expr::Clock(horizon, task, member) => {
                let task = &self.program.tasks[task.0];
                let owner = task.owner.map(|owner| self.member(owner, member.as_deref()) + ".");
                let name = if *horizon == Horizon::First { "first" } else { "last" };
                format!("{name}({}{})", owner.unwrap_or_default(), task.name)
            }
        };
        (text, TIGHTEST)
    }

    /// The value of arithmetic on literals and substituted values alone, so that `1 - i` does not print as `1 - 0`.
    fn folded(&self, expr: &Expr) -> Option<Value> {
        let Expr::Binary(BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Rem | BinOp::Min | BinOp::Max, ..) = expr else {
            return None;
        };
        expr.folded(&|leaf, _| match leaf {
            Expr::Index => self.index,
            Expr::Slot(slot) => self.bindings.iter().find(|(bound, _)| bound == slot).map(|(_, value)| *value),
            _ => None,
        })
    }

    fn index(&self) -> String {
        let family = self.process.and_then(|process| self.program.processes[process.0].family.as_ref());
        match (self.index, family) {
            (Some(value), _) => value.to_string(),
            (None, Some((name, _))) => name.clone(),
            (None, None) => "i".to_owned(),
        }
    }

    fn binary(&self, op: BinOp, left: &Expr, right: &Expr) -> (String, u8) {
        let (symbol, strength) = op.notation();
        if strength == TIGHTEST {
            return (format!("{}.{symbol}({})", self.typed(left, None, TIGHTEST), self.expr(right)), TIGHTEST);
        }
        let comparison = strength == 3;
        let ty = match op {
            BinOp::And | BinOp::Or => Some(&Ty::Bool),
            _ if comparison => self.type_of(left).or(self.type_of(right)),
            _ => None,
        };
        let left = self.typed(left, ty, strength + u8::from(comparison));
        (format!("{left} {symbol} {}", self.typed(right, ty, strength + 1)), strength)
    }
}

impl BinOp {
    /// The operator's symbol or method, and how tightly it binds.
    pub(crate) fn notation(self) -> (&'static str, u8) {
        match self {
            Self::Or => ("||", 1),
            Self::And => ("&&", 2),
            Self::Eq => ("==", 3),
            Self::Ne => ("!=", 3),
            Self::Lt => ("<", 3),
            Self::Le => ("<=", 3),
            Self::Gt => (">", 3),
            Self::Ge => (">=", 3),
            Self::BitOr => ("|", 4),
            Self::BitXor => ("^", 5),
            Self::BitAnd => ("&", 6),
            Self::Shl => ("<<", 7),
            Self::Shr => (">>", 7),
            Self::Add => ("+", 8),
            Self::Sub => ("-", 8),
            Self::Mul => ("*", 9),
            Self::Div => ("/", 9),
            Self::Rem => ("%", 9),
            Self::Min => ("min", TIGHTEST),
            Self::Max => ("max", TIGHTEST),
        }
    }
}

impl Program {
    /// A value as Rust's `Debug` would print it.
    pub(crate) fn show_value(&self, ty: &Ty, value: Value) -> String {
        match ty {
            Ty::Bool => (value != 0).to_string(),
            Ty::Int(_) | Ty::Stamp => value.to_string(),
            Ty::Enum(id) => {
                let variant = usize::try_from(value).ok().and_then(|position| self.enums[id.0].variants.get(position));
                variant.cloned().unwrap_or_else(|| value.to_string())
            }
            Ty::Option(inner) if value == nothing(inner.option_depth()) => "None".to_owned(),
            Ty::Option(inner) => format!("Some({})", self.show_value(inner, value)),
        }
    }
}

impl Ty {
    /// How many `Option`s are around the type's scalar.
    pub(crate) fn option_depth(&self) -> u8 {
        match self {
            Self::Option(inner) => 1 + inner.option_depth(),
            _ => 0,
        }
    }
}
