//! Finds orderings that pass and cannot be lowered, by checking edited copies of the program.
//!
//! It starts from orderings that pass, and gives each site in turn the weakest with which all still do. A weaker
//! ordering only adds runs, so what failed at one site fails again after later ones are lowered: one pass is enough.
//!
//! A pass alone does not justify a weaker ordering, since a check leaves some runs out. The weaker system must also have
//! no new load buffering race, and pass with a deeper history if it hit the bound, and with one thread more if that is
//! affordable.

use std::time::Instant;

use super::{Advice, OrderingChange, Recommendation};
use crate::check::job::Job;
use crate::decide::Question;
use crate::engines::dispatch;
use crate::options::{Memory, Options};
use crate::program::instance::Instance;
use crate::program::ir::{Expr, Node, Order, OrderUse, OrderingSite, Program, Role, Stmt};
use crate::program::model::Model;
use crate::report::{Report, Verdict};

/// How much deeper the history is in the second check of a system that hit the bound.
const DEEPER_HISTORY: usize = 2;

/// The states that a check with one thread more may explore.
const MAX_STATES_WITH_MORE_THREADS: usize = 1 << 16;

/// Advises on a model. The time limit is for all the checks together.
#[track_caller]
pub(crate) fn advise(model: &Model, options: &Options) -> Advice {
    let questions = Question::selected(&model.program, options);
    let mut search =
        Search { model, options, questions, started: Instant::now(), checks: 0, undecided: 0, larger: None };
    let written: Vec<_> = model.program.orderings.iter().map(|site| site.order).collect();
    let as_written = search.check(&written);
    let (recommendation, Checked { orders, report }) = if options.memory == Memory::SeqCst {
        let reason = "`.memory(Memory::SeqCst)` ignores the orderings; leave it out to get advice on them";
        (Recommendation::Unknown(reason.to_owned()), as_written)
    } else if as_written.report.is_ok() {
        search.weaken(as_written)
    } else if let Some(reason) = why_undecided(&as_written.report) {
        (Recommendation::Unknown(reason), as_written)
    } else {
        search.strengthen(as_written)
    };
    let is_edit = matches!(recommendation, Recommendation::Strengthen | Recommendation::Weaken);
    let changes = if is_edit { changes(&model.program, &orders) } else { Vec::new() };
    let Search { checks, undecided, larger, .. } = search;
    let threads = [Some(model), larger.as_ref()].into_iter().flatten().filter_map(threads).collect();
    Advice { recommendation, changes, report, checks, undecided, threads, protects_data: protects_data(&model.program) }
}

/// An ordering for each site, and the check of the program that has them.
struct Checked {
    orders: Vec<Order>,
    report: Report,
}

struct Search<'a> {
    model: &'a Model,
    options: &'a Options,
    questions: Vec<Question>,
    started: Instant,
    checks: usize,
    undecided: usize,
    /// The model with one thread more, once the advice is known to hold for that too.
    larger: Option<Model>,
}

impl Search<'_> {
    fn check(&mut self, orders: &[Order]) -> Checked {
        Checked { orders: orders.to_vec(), report: self.run(self.model, orders, self.options.history, usize::MAX) }
    }

    /// Checks a model with these orderings and this history, within about this many states.
    fn run(&mut self, model: &Model, orders: &[Order], history: Option<usize>, states: usize) -> Report {
        let mut program = Program::clone(&model.program);
        program.orderings.iter_mut().zip(orders).for_each(|(site, &order)| site.order = order);
        let time_limit = self.options.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()));
        let options = Options { fail_fast: true, time_limit, history, ..self.options.clone() };
        self.checks += 1;
        dispatch::run(&model.with_program(program), &options, self.questions.clone(), |job| {
            dispatch::answer(&Job { budget: &job.budget.with_max_states(states), ..job.clone() })
        })
    }

    /// Whether the check with one thread more finds nothing wrong with these orderings; `None` if it cannot tell.
    fn passes_with(&mut self, larger: &Model, orders: &[Order]) -> Option<bool> {
        passes(&self.run(larger, orders, self.options.history, MAX_STATES_WITH_MORE_THREADS))
    }

    fn weaken(&mut self, written: Checked) -> (Recommendation, Checked) {
        let (orders, floor) = (written.orders.clone(), vec![Order::Relaxed; written.orders.len()]);
        let mut weakest = self.lower(Checked { orders: orders.clone(), report: written.report.clone() }, &floor);
        if let Some(larger) = with_one_thread_more(self.model).filter(|_| weakest.orders != orders) {
            match self.passes_with(&larger, &weakest.orders) {
                Some(true) => self.larger = Some(larger),
                Some(false) if self.passes_with(&larger, &orders) != Some(false) => {
                    self.larger = Some(larger);
                    weakest = self.lower(written, &floor);
                }
                // A system that fails with one thread more as it is written is not meant for that many.
                Some(false) | None => {}
            }
        }
        let recommendation = match (weakest.orders == orders, self.undecided) {
            (false, _) => Recommendation::Weaken,
            (true, 0) => Recommendation::Keep,
            (true, _) => Recommendation::Unknown("it passes as written, but no weaker ordering could be proved".into()),
        };
        (recommendation, weakest)
    }

    /// Tries release and acquire everywhere before `SeqCst`, so that the advice has `SeqCst` only where some is needed.
    fn strengthen(&mut self, written: Checked) -> (Recommendation, Checked) {
        let (floor, mut last) = (written.orders.clone(), written);
        let sites = &self.model.program.orderings;
        for ceiling in [sites.iter().map(synchronising).collect(), vec![Order::SeqCst; sites.len()]] {
            if ceiling != last.orders {
                last = self.check(&ceiling);
            }
            if last.report.is_ok() {
                return (Recommendation::Strengthen, self.lower(last, &floor));
            }
        }
        (why_undecided(&last.report).map_or(Recommendation::FixTheLogic, Recommendation::Unknown), last)
    }

    /// Lowers orderings that pass, as far as `floor`. Where it can it first puts them all the way down, so that few
    /// are left above it.
    fn lower(&mut self, mut best: Checked, floor: &[Order]) -> Checked {
        let sites = &self.model.program.orderings;
        for to_the_floor in [true, false] {
            for (position, (site, &floor)) in sites.iter().zip(floor).enumerate() {
                let now = best.orders[position];
                let is_between = |order: &Order| *order != now && order.covers(floor) && now.covers(*order);
                let weaker = accepted(site.usage).iter().copied().filter(is_between);
                let mut weaker = weaker.filter(|&order| (order == floor) == to_the_floor);
                best = weaker.find_map(|order| self.passing(&best, position, order)).unwrap_or(best);
            }
        }
        best
    }

    /// The check with one ordering replaced, if that justifies the change.
    fn passing(&mut self, before: &Checked, position: usize, order: Order) -> Option<Checked> {
        let mut orders = before.orders.clone();
        orders[position] = order;
        let checked = self.check(&orders);
        let is_justified = self.justifies(&checked, &before.report);
        self.undecided += usize::from(is_justified.is_none());
        (is_justified == Some(true)).then_some(checked)
    }

    /// Whether a check justifies its orderings in place of stronger ones; `None` if it cannot tell.
    fn justifies(&mut self, Checked { orders, report }: &Checked, before: &Report) -> Option<bool> {
        let is_known = |race| before.caveats.buffering_races.contains(race);
        if !passes(report)? || !report.caveats.buffering_races.iter().all(is_known) {
            return Some(false);
        }
        if report.caveats.is_buffering_unknown {
            return None;
        }
        if let Some(bound) = report.caveats.history_bound
            && !passes(&self.run(self.model, orders, Some(bound + DEEPER_HISTORY), usize::MAX))?
        {
            return Some(false);
        }
        self.larger.clone().map_or(Some(true), |larger| self.passes_with(&larger, orders))
    }
}

/// The number of threads that a model has.
fn threads(model: &Model) -> Option<usize> {
    Instance::new(model.clone()).ok().map(|instance| instance.actors.len())
}

/// The model with a parameter raised by one so that it has more threads, if it has such a parameter.
fn with_one_thread_more(model: &Model) -> Option<Model> {
    let raised = |position: usize| {
        let mut params = model.params.clone();
        params[position] += 1;
        model.with_params(params)
    };
    let is_fixed = model.program.externs.iter().any(|each| each.generic);
    let numbers = (0..model.params.len()).filter(|position| !is_fixed && !model.program.bool_params.contains(position));
    numbers.map(raised).find(|larger| threads(larger) > threads(model))
}

/// Whether a report passes; `None` if it cannot tell.
fn passes(report: &Report) -> Option<bool> {
    why_undecided(report).is_none().then(|| report.is_ok())
}

/// Why a report neither passes nor has a violation; `None` if it does either.
fn why_undecided(report: &Report) -> Option<String> {
    let mut checked = report.findings().iter().filter(|finding| finding.checked);
    if checked.clone().any(|finding| finding.verdict == Verdict::Violated) {
        return None;
    }
    checked.find_map(|finding| match &finding.verdict {
        Verdict::Unknown(reason) => Some(format!("`{}` is unknown: {reason}", finding.name)),
        _ => None,
    })
}

/// The orderings that std accepts, each before those that are stronger. A `Relaxed` fence stands for no fence.
fn accepted(usage: OrderUse) -> &'static [Order] {
    use Order::{AcqRel, Acquire, Relaxed, Release, SeqCst};
    match usage {
        OrderUse::Load | OrderUse::Failure => &[Relaxed, Acquire, SeqCst],
        OrderUse::Store => &[Relaxed, Release, SeqCst],
        OrderUse::Update | OrderUse::Fence => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
    }
}

/// The strongest ordering for a site that is not `SeqCst`, unless it is that already.
fn synchronising(site: &OrderingSite) -> Order {
    let orders = accepted(site.usage);
    if site.order == Order::SeqCst { site.order } else { orders[orders.len() - 2] }
}

fn changes(program: &Program, orders: &[Order]) -> Vec<OrderingChange> {
    let changed = program.orderings.iter().zip(orders).filter(|(site, order)| site.order != **order);
    let mut changes: Vec<_> = changed.map(|(site, &order)| change(program, site, order)).collect();
    changes.sort_by_key(|change| (change.line, change.column, change.on_failure));
    changes
}

fn change(program: &Program, site: &OrderingSite, order: Order) -> OrderingChange {
    let source = program.source(site.source);
    OrderingChange {
        file: program.file.clone(),
        line: source.line,
        column: source.column,
        text: source.text.clone(),
        on_failure: site.usage == OrderUse::Failure,
        from: site.order.in_std(),
        to: ((site.usage, order) != (OrderUse::Fence, Order::Relaxed)).then(|| order.in_std()),
    }
}

fn protects_data(program: &Program) -> bool {
    let is_data = |node: Node<'_>| match node {
        Node::Expr(Expr::Read(place, _)) => program.vars[place.var.0].role == Role::Data,
        Node::Stmt(Stmt::Assign(writes)) => writes.iter().any(|w| program.vars[w.place.var.0].role == Role::Data),
        node => matches!(node, Node::Stmt(Stmt::Critical)),
    };
    program.steps().any(|step| step.any(is_data))
}
