//! Builds an [`Instance`] from a model, by evaluating everything that depends only on the parameters.
//!
//! Start at `Instance::build`, which calls the modules in order: `layout`, `moves`, `cases` and `initial`.

use crate::program::instance::{Bindings, Instance, Invalid, Layout, Overflows};
use crate::program::interp::{Evaluator, NoState};
use crate::program::ir::{Binder, Expr, Range, SlotId, SourceId, Stop, Value};
use crate::program::model::Model;
use crate::search::Budget;

mod cases;
mod initial;
mod layout;
mod meter;
mod moves;

use meter::Meter;

/// The most cells, moves or instances of one property that a system may have.
const MAX_ITEMS: usize = 1 << 20;

impl Instance {
    pub(crate) fn new(model: Model) -> Result<Self, Invalid> {
        Self::build(model, Meter::default())
    }

    /// As [`Instance::new`], within the limits of a check. The instance's memory counts against them while it lives.
    pub(crate) fn within(model: Model, budget: &Budget) -> Result<Self, Invalid> {
        Self::build(model, Meter::new(budget))
    }

    fn build(model: Model, mut meter: Meter<'_>) -> Result<Self, Invalid> {
        if let Some(site) = model.program.orderings.iter().find(|site| site.choice.is_some()) {
            let reason = format!("{} is given no ordering that std accepts there", model.program.cite(site.source));
            return Err(Invalid { reason, is_fault: true });
        }
        let mut instance = Self {
            overflows: Overflows::new(&model),
            initialised: Default::default(),
            model,
            layout: Layout::default(),
            members: Vec::new(),
            actors: Vec::new(),
            moves: Vec::new(),
            predicates: Vec::new(),
            cases: Vec::new(),
            assumed: Vec::new(),
            start: Vec::new(),
            open: Vec::new(),
            _lease: None,
        };
        instance.lay_out(&mut meter)?;
        instance.list_moves(&mut meter)?;
        instance.list_cases(&mut meter)?;
        instance.initialise(&mut meter)?;
        Ok(Self { _lease: meter.lease, ..instance })
    }

    /// The value of a static expression, for the family member with this index.
    pub(crate) fn constant(
        &self,
        expr: &Expr,
        index: Value,
        bindings: &[(SlotId, Value)],
        source: SourceId,
    ) -> Result<Value, Invalid> {
        let mut evaluator = Evaluator::new(self);
        evaluator.enter(index, bindings);
        evaluator.eval(expr, &mut NoState).map_err(|stop| self.fault(source, &stop))
    }

    /// The values of a static range.
    pub(crate) fn span(
        &self,
        range: &Range,
        index: Value,
        bindings: &[(SlotId, Value)],
        source: SourceId,
    ) -> Result<std::ops::Range<Value>, Invalid> {
        let start = self.constant(&range.start, index, bindings, source)?;
        Ok(start..self.constant(&range.end, index, bindings, source)?.max(start))
    }

    /// Every choice of values for static binders, the last varying fastest.
    pub(crate) fn bindings(
        &self,
        binders: &[Binder],
        index: Value,
        source: SourceId,
    ) -> Result<Vec<Bindings>, Invalid> {
        self.list_bindings(binders, index, source, &mut Meter::default())
    }

    fn list_bindings(
        &self,
        binders: &[Binder],
        index: Value,
        source: SourceId,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<Bindings>, Invalid> {
        let mut all = vec![Bindings::new()];
        for binder in binders {
            let mut longer = Vec::new();
            for earlier in &all {
                let span = self.span(&binder.range, index, earlier, source)?;
                self.at_most(longer.len() as Value + span.end - span.start, "instances", source)?;
                for value in span {
                    meter.charge(
                        self,
                        size_of::<Bindings>() + (earlier.len() + 1) * size_of::<(SlotId, Value)>(),
                        source,
                    )?;
                    longer.push([earlier.as_slice(), &[(binder.slot, value)]].concat());
                }
            }
            all = longer;
        }
        Ok(all)
    }

    /// A declaration that makes no sense for these parameters.
    pub(crate) fn invalid(&self, source: SourceId, problem: &str) -> Invalid {
        Invalid { reason: format!("{} {problem}", self.program().cite(source)), is_fault: false }
    }

    fn fault(&self, source: SourceId, stop: &Stop) -> Invalid {
        let is_fault = matches!(stop, Stop::Fault(fault) if !fault.is_limit);
        Invalid { is_fault, ..self.invalid(source, &format!("fails before the first step: {stop}")) }
    }

    fn at_most(&self, count: Value, items: &str, source: SourceId) -> Result<usize, Invalid> {
        let count = usize::try_from(count).ok().filter(|&count| count <= MAX_ITEMS);
        count.ok_or_else(|| self.invalid(source, &format!("gives the system more than {MAX_ITEMS} {items}")))
    }
}
