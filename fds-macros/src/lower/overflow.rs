//! Finds the operations whose result may leave their Rust type, for [`OverflowCheck`]s.
//!
//! While a process is being lowered, such an operation is *marked*: it is wrapped in an `If` whose condition is a
//! constant that numbers its limits. A mark has the value of its operation, and keeps folding from merging that with
//! its neighbours. Once the variables have their ranges, the marks that cannot matter are dropped. Last of all, the
//! others become the program's overflow checks, and leave the steps.

use super::interval::{Interval, IntervalAnalysis};
use super::widths::Width;
use super::{Lowerer, build, walk};
use crate::ir::{BinOp, Expr, Node, OverflowCheck, ProcessId, Range, StepId, Value};
use crate::tokens::TokenRange;

/// The number of the first mark. No condition that the user writes has such a value.
const FIRST_MARK: Value = 2;

/// What a marked operation must stay within. The bounds are as in [`OverflowCheck`].
#[derive(Clone)]
pub(super) struct OverflowLimits {
    pub least: Option<Expr>,
    pub greatest: Option<Expr>,
    pub bits: Option<Expr>,
    /// The limits do not apply if the left operand turns out to be always in this range.
    pub unless_within: Option<Range>,
    pub complaint: String,
    pub at: TokenRange,
}

/// The number of the limits, if this is a marked operation.
pub(super) fn mark_of(expr: &Expr) -> Option<usize> {
    let Expr::If(mark, ..) = expr else { return None };
    if let Expr::Const(mark @ FIRST_MARK..) = **mark { Some((mark - FIRST_MARK) as usize) } else { None }
}

/// The operation inside a mark, or else the expression itself.
pub(super) fn operation(expr: &Expr) -> &Expr {
    match expr {
        Expr::If(_, operation, _) if mark_of(expr).is_some() => operation,
        _ => expr,
    }
}

fn unwrap(expr: &mut Expr) {
    if let Expr::If(_, operation, _) = expr {
        *expr = std::mem::replace(operation, Expr::Index);
    }
}

/// The expression as it would have been built without marks.
pub(super) fn unmarked(mut expr: Expr) -> Expr {
    walk::replace(&mut expr, &mut |inner| mark_of(inner).map(|_| build::refold(unmarked(operation(inner).clone()))));
    expr
}

fn marked(operation: Expr, limits: OverflowLimits, all: &mut Vec<OverflowLimits>) -> Expr {
    all.push(limits);
    let mark = Expr::Const(FIRST_MARK + all.len() as Value - 1);
    Expr::If(Box::new(mark), Box::new(operation), Box::new(Expr::Nothing(0)))
}

/// Keeps a mark only for those of its limits that the analysis cannot rule out. Returns whether it is gone.
pub(super) fn review(expr: &mut Expr, analysis: &IntervalAnalysis, all: &mut Vec<OverflowLimits>) -> bool {
    let Some(mark) = mark_of(expr) else { return false };
    unwrap(expr);
    let operation = std::mem::replace(expr, Expr::Index);
    *expr = match all[mark].clone().narrowed(&operation, analysis) {
        Some(limits) => marked(operation, limits, all),
        None => build::refold(operation),
    };
    mark_of(expr).is_none()
}

/// Drops the mark of a value that is stored where every result beyond its limits is a fault, as it is in Rust.
pub(super) fn leave_to_store(value: &mut Expr, cell: &Interval, analysis: &IntervalAnalysis, all: &[OverflowLimits]) {
    if let Some(limits) = mark_of(value).map(|mark| &all[mark])
        && !matches!(operation(value), Expr::Binary(BinOp::Rem, ..))
        && limits.bits.is_none()
        && limits.unless_within.is_none()
        && limits.clone().beyond(cell, analysis).is_none()
    {
        unwrap(value);
        *value = build::refold(std::mem::replace(value, Expr::Index));
    }
}

impl OverflowLimits {
    /// The limits that an operator has in a Rust type.
    pub fn of(op: BinOp, width: &Width, at: TokenRange) -> Self {
        let name = &width.name;
        let complaint = match op {
            BinOp::Shl => format!("can shift bits out of {name}, where Rust drops them or panics"),
            BinOp::Shr => format!("can shift by the whole width of {name} or more, where Rust panics"),
            _ => format!("can overflow or underflow {name}, where Rust panics or wraps round"),
        };
        let bound = |bound: &Expr| (op != BinOp::Shr).then(|| bound.clone());
        let bits = matches!(op, BinOp::Shl | BinOp::Shr).then(|| width.bits.clone());
        Self { least: bound(&width.least), greatest: bound(&width.greatest), bits, unless_within: None, complaint, at }
    }

    /// The limits that the operation may pass; `None` if there is none.
    fn narrowed(mut self, operation: &Expr, analysis: &IntervalAnalysis) -> Option<Self> {
        let Expr::Binary(op, left, right) = operation else { return None };
        let (left, right) = (analysis.of(left)?, analysis.of(right)?);
        if self.unless_within.as_ref().is_some_and(|range| analysis.is_subset(&left, &analysis.declared(range))) {
            return None;
        }
        self.bits.take_if(|bits| analysis.is_at_most(&right.greatest, &Some(analysis.exact(bits).offset(-1))));
        let results = match op {
            // Only the least value divided by -1 overflows.
            BinOp::Div | BinOp::Rem if analysis.is_natural(&right) || analysis.is_natural(&left) => Interval::new(0, 0),
            BinOp::Div | BinOp::Rem => Interval { least: Some(0.into()), greatest: left.times(-1).greatest },
            _ => analysis.operator(*op, &left, &right),
        };
        self.beyond(&results, analysis)
    }

    /// The limits that one of these results may pass; `None` if there is none.
    fn beyond(mut self, results: &Interval, analysis: &IntervalAnalysis) -> Option<Self> {
        // Every Rust type has the values from 0 to 127, even if only rustc knows which type it is.
        let sure = |bound: &Expr, otherwise: Value| match bound {
            Expr::Call(..) if self.unless_within.is_none() => Some(otherwise.into()),
            _ => Some(analysis.exact(bound)),
        };
        let least = self.least.clone().filter(|least| !analysis.is_at_most(&sure(least, 0), &results.least));
        let greatest = self.greatest.clone().filter(|most| !analysis.is_at_most(&results.greatest, &sure(most, 127)));
        (self.least, self.greatest) = (least, greatest);
        (self.least.is_some() || self.greatest.is_some() || self.bits.is_some()).then_some(self)
    }
}

impl Lowerer<'_> {
    /// Whether what is being lowered is evaluated by a step, and so has its overflows looked for.
    pub(super) fn checks_overflow(&self) -> bool {
        self.process.is_some() && !self.is_static
    }

    /// Builds `left op right`, marked if it may pass its limits.
    pub(super) fn limited(&mut self, op: BinOp, left: Expr, right: Expr, limits: OverflowLimits) -> Expr {
        let operation = Expr::Binary(op, Box::new(left), Box::new(right));
        match self.checks_overflow().then(|| limits.narrowed(&operation, &self.analysis_so_far())).flatten() {
            Some(limits) => marked(operation, limits, &mut self.overflow_limits),
            None => build::refold(operation),
        }
    }

    /// Takes the marks out of the finished steps, and lists their overflow checks.
    pub(super) fn list_overflow_checks(&mut self) {
        let mut found = Vec::new();
        for (id, process) in self.program.processes.iter().enumerate() {
            for step in (0..process.steps.len()).map(StepId).map(Some).chain([None]) {
                let (mut marks, mut pending) = (Vec::new(), None);
                self.program.walk_step(ProcessId(id), step, &mut |node| match node {
                    Node::Expr(Expr::Binary(..)) => marks.push(pending.take()),
                    Node::Expr(expr) => pending = mark_of(expr).or(pending),
                    Node::Stmt(_) => {}
                });
                found.extend(marks.iter().any(Option::is_some).then_some((ProcessId(id), step, marks)));
            }
        }
        walk::program_mut(&mut self.program, &mut remove_marks);
        for (process, step, marks) in found {
            let sources = Vec::from_iter(
                marks.iter().map(|mark| mark.map(|mark| (mark, self.source(self.overflow_limits[mark].at)))),
            );
            let operations = self.program.operations(process, step);
            let checks = sources.into_iter().enumerate().filter_map(|(position, found)| {
                let ((mark, source), operation) = (found?, operations[position].clone());
                let occurrence = operations[..position].iter().filter(|earlier| ***earlier == operation).count();
                let OverflowLimits { least, greatest, bits, complaint, .. } = self.overflow_limits[mark].clone();
                Some(OverflowCheck { process, step, operation, occurrence, least, greatest, bits, complaint, source })
            });
            let checks: Vec<_> = checks.collect();
            self.program.overflow_checks.extend(checks);
        }
    }
}

/// Leaves each marked operation as it is, with nothing folded.
fn remove_marks(expr: &mut Expr) {
    if mark_of(expr).is_some() {
        unwrap(expr);
    }
    walk::operands_mut(expr).into_iter().for_each(remove_marks);
}
