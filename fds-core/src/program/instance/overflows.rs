//! Notes the operations that overflow their Rust type as the interpreter evaluates them.
//!
//! Native kernels hand such a step to the interpreter, so this sees every overflow that an explicit search reaches,
//! under any memory model. An operation is known by its address, so evaluating a copy of it notes nothing.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::program::ir::{BinOp, Expr, Program, SourceId, Value};
use crate::program::model::Model;
use crate::util::lock;

/// The overflow checks of one instance, and what they have found.
#[derive(Default)]
pub(crate) struct Overflows {
    /// The checks, in the order of their addresses.
    checks: Vec<Check>,
    is_paused: AtomicBool,
}

/// An [`OverflowCheck`](crate::program::ir::OverflowCheck) with its limits worked out.
struct Check {
    address: usize,
    results: std::ops::RangeInclusive<Value>,
    bits: Value,
    source: SourceId,
    complaint: String,
    /// The least operands that have passed a limit, with their operator.
    example: Mutex<Option<(Value, Value, &'static str)>>,
}

impl Overflows {
    /// The checks of this model's own copy of the program.
    pub(crate) fn new(model: &Model) -> Self {
        let value = |limit: &Option<Expr>| limit.as_ref()?.folded(&|leaf, arguments| model.leaf(leaf, arguments));
        let checks = model.program.checked_operations().into_iter().map(|(address, check)| Check {
            address,
            results: value(&check.least).unwrap_or(Value::MIN)..=value(&check.greatest).unwrap_or(Value::MAX),
            bits: value(&check.bits).unwrap_or(Value::MAX),
            source: check.source,
            complaint: check.complaint.clone(),
            example: Mutex::new(None),
        });
        Self { checks: checks.collect(), is_paused: AtomicBool::new(false) }
    }

    /// Takes note of `operation`, which is `op` and has just given `result` for these operands.
    #[inline]
    pub(crate) fn note(&self, operation: &Expr, op: BinOp, [left, right]: [Value; 2], result: Value) {
        if self.checks.is_empty() {
            return;
        }
        let Ok(position) = self.checks.binary_search_by_key(&operation.address(), |check| check.address) else {
            return;
        };
        let (check, result) = (&self.checks[position], if op == BinOp::Rem { left / right } else { result });
        if (!check.results.contains(&result) || right >= check.bits) && !self.is_paused.load(Relaxed) {
            let (mut example, new) = (lock(&check.example), (left, right, op.notation().0));
            *example = Some(example.map_or(new, |old| old.min(new)));
        }
    }

    /// Does work that takes steps from states which may be unreachable, and notes nothing meanwhile.
    pub(crate) fn ignoring<T>(&self, work: impl FnOnce() -> T) -> T {
        let was_paused = self.is_paused.swap(true, Relaxed);
        let result = work();
        self.is_paused.store(was_paused, Relaxed);
        result
    }

    /// As [`Overflows::ignoring`], and also says whether the work met an overflow that has not been noted before.
    pub(crate) fn probing<T>(&self, work: impl FnOnce() -> T) -> (T, bool) {
        let before: Vec<_> = self.checks.iter().map(|check| *lock(&check.example)).collect();
        let result = work();
        let restore = |(check, old): (&Check, Option<_>)| {
            std::mem::replace(&mut *lock(&check.example), old).is_some() && old.is_none()
        };
        (result, self.checks.iter().zip(before).map(restore).fold(false, |any, is_new| any | is_new))
    }

    /// A warning for each operation in the source that has overflowed.
    pub(crate) fn warnings(&self, program: &Program) -> Vec<String> {
        let mut found = BTreeMap::new();
        for check in &self.checks {
            let (Some(example), source) = (*lock(&check.example), program.source(check.source)) else { continue };
            let finding = (example, check.source, &check.complaint);
            let known = found.entry((source.line, source.column, &source.text)).or_insert(finding);
            *known = finding.min(*known);
        }
        let warning = |((left, right, symbol), source, complaint)| {
            format!("{} {complaint}; one run computes `{left} {symbol} {right}`", program.cite(source))
        };
        found.into_values().map(warning).collect()
    }
}
