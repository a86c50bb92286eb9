//! Finds orderings that pass and cannot be lowered, by checking the system with others in their place.
//!
//! It starts from orderings that pass, and gives each site in turn the weakest with which all still do. A weaker
//! ordering only adds runs, so what failed at one site fails again after later ones are lowered: one pass is enough.
//!
//! A pass alone does not justify a weaker ordering, since a check leaves some runs out. The weaker system must also have
//! no new load buffering race, and pass with a deeper history if it hit the bound, and with one thread more if that is
//! affordable.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::time::Instant;

use super::{Advice, OrderingChange, Recommendation};
use crate::options::{Memory, Options};
use crate::report::{Report, Verdict};

/// How much deeper the history is in the second check of a system that hit the bound.
const DEEPER_HISTORY: usize = 2;

/// The states that a check with one thread more may explore.
const MAX_STATES_WITH_MORE_THREADS: usize = 1 << 16;

/// What an ordering is given to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Load,
    Store,
    Update,
    /// A compare-exchange that fails.
    Failure,
    Fence,
}

/// One ordering in the source.
pub(crate) struct Site {
    pub(crate) file: String,
    pub(crate) line: u32,
    pub(crate) column: u32,
    /// The call.
    pub(crate) text: String,
    pub(crate) usage: Usage,
    pub(crate) order: Ordering,
}

/// Which system to check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Size {
    AsGiven,
    OneThreadMore,
}

/// A system whose orderings can be replaced. Each front end has one.
pub(crate) trait Editable {
    /// The threads that it has at this size; `None` if there is no such system.
    fn threads(&self, size: Size) -> Option<usize>;

    /// Checks it with one ordering for each site, within about this many states.
    fn check(&mut self, size: Size, orders: &[Ordering], options: &Options, states: usize) -> Report;
}

/// Advises on the orderings at these sites. The time limit is for all the checks together.
pub(crate) fn advise(system: &mut dyn Editable, sites: &[Site], protects_data: bool, options: &Options) -> Advice {
    let mut search =
        Search { system, sites, options, started: Instant::now(), checks: 0, undecided: 0, covers_larger: false };
    let written: Vec<_> = sites.iter().map(|site| site.order).collect();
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
    let changes = if is_edit { changes(sites, &orders) } else { Vec::new() };
    let Search { system, checks, undecided, covers_larger, .. } = search;
    let threads = [Some(Size::AsGiven), covers_larger.then_some(Size::OneThreadMore)]
        .into_iter()
        .flatten()
        .filter_map(|size| system.threads(size))
        .collect();
    Advice { recommendation, changes, report, checks, undecided, threads, protects_data }
}

/// An ordering for each site, and the check of the system that has them.
struct Checked {
    orders: Vec<Ordering>,
    report: Report,
}

struct Search<'a> {
    system: &'a mut dyn Editable,
    sites: &'a [Site],
    options: &'a Options,
    started: Instant,
    checks: usize,
    undecided: usize,
    /// Whether the advice is known to hold with one thread more too.
    covers_larger: bool,
}

impl Search<'_> {
    fn check(&mut self, orders: &[Ordering]) -> Checked {
        Checked { orders: orders.to_vec(), report: self.run(Size::AsGiven, orders, self.options.history, usize::MAX) }
    }

    /// Checks the system with these orderings and this history, within about this many states.
    fn run(&mut self, size: Size, orders: &[Ordering], history: Option<usize>, states: usize) -> Report {
        let time_limit = self.options.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()));
        let options = Options { fail_fast: true, time_limit, history, ..self.options.clone() };
        self.checks += 1;
        self.system.check(size, orders, &options, states)
    }

    /// Whether the check with one thread more finds nothing wrong with these orderings; `None` if it cannot tell.
    fn passes_if_larger(&mut self, orders: &[Ordering]) -> Option<bool> {
        passes(&self.run(Size::OneThreadMore, orders, self.options.history, MAX_STATES_WITH_MORE_THREADS))
    }

    fn weaken(&mut self, written: Checked) -> (Recommendation, Checked) {
        let (orders, floor) = (written.orders.clone(), vec![Relaxed; written.orders.len()]);
        let mut weakest = self.lower(Checked { orders: orders.clone(), report: written.report.clone() }, &floor);
        if weakest.orders != orders && self.system.threads(Size::OneThreadMore).is_some() {
            match self.passes_if_larger(&weakest.orders) {
                Some(true) => self.covers_larger = true,
                Some(false) if self.passes_if_larger(&orders) != Some(false) => {
                    self.covers_larger = true;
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
        let sites = self.sites;
        for ceiling in [sites.iter().map(synchronising).collect(), vec![SeqCst; sites.len()]] {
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
    fn lower(&mut self, mut best: Checked, floor: &[Ordering]) -> Checked {
        let sites = self.sites;
        for to_the_floor in [true, false] {
            for (position, (site, &floor)) in sites.iter().zip(floor).enumerate() {
                let now = best.orders[position];
                let is_between = |order: &Ordering| *order != now && covers(*order, floor) && covers(now, *order);
                let weaker = accepted(site.usage).iter().copied().filter(is_between);
                let mut weaker = weaker.filter(|&order| (order == floor) == to_the_floor);
                best = weaker.find_map(|order| self.passing(&best, position, order)).unwrap_or(best);
            }
        }
        best
    }

    /// The check with one ordering replaced, if that justifies the change.
    fn passing(&mut self, before: &Checked, position: usize, order: Ordering) -> Option<Checked> {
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
            && !passes(&self.run(Size::AsGiven, orders, Some(bound + DEEPER_HISTORY), usize::MAX))?
        {
            return Some(false);
        }
        if self.covers_larger { self.passes_if_larger(orders) } else { Some(true) }
    }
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
fn accepted(usage: Usage) -> &'static [Ordering] {
    match usage {
        Usage::Load | Usage::Failure => &[Relaxed, Acquire, SeqCst],
        Usage::Store => &[Relaxed, Release, SeqCst],
        Usage::Update | Usage::Fence => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
    }
}

/// The strongest ordering for a site that is not `SeqCst`, unless it is that already.
fn synchronising(site: &Site) -> Ordering {
    let orders = accepted(site.usage);
    if site.order == SeqCst { site.order } else { orders[orders.len() - 2] }
}

/// Whether one ordering is at least as strong as another.
fn covers(order: Ordering, other: Ordering) -> bool {
    order == other || order == SeqCst || other == Relaxed || (order == AcqRel && other != SeqCst)
}

fn changes(sites: &[Site], orders: &[Ordering]) -> Vec<OrderingChange> {
    let change = |(site, &order): (&Site, _)| OrderingChange {
        file: site.file.clone(),
        line: site.line,
        column: site.column,
        text: site.text.clone(),
        on_failure: site.usage == Usage::Failure,
        from: site.order,
        to: ((site.usage, order) != (Usage::Fence, Relaxed)).then_some(order),
    };
    let mut changes: Vec<_> =
        sites.iter().zip(orders).filter(|(site, order)| site.order != **order).map(change).collect();
    changes.sort_by_key(|change| (change.file.clone(), change.line, change.column, change.on_failure));
    changes
}
