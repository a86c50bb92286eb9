//! The least set of views that holds the initial ones and is closed under steps.
//!
//! A step is taken either within a view, or by one more member. That member may be in any state such that the larger
//! state has all its views in the set, and the clocks then lie in all their zones. Each view has one zone, the hull of
//! all that was found for it. The set holds each view under every order of its members.

use std::collections::{BTreeSet, VecDeque};
use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::frame::Frame;
use crate::check::replay::state_line;
use crate::engines::timed::clocks::{Clock, index_of};
use crate::engines::timed::zone::{Bound, Zone, includes};
use crate::program::instance::MoveId;
use crate::program::ir::Value;
use crate::search::space::{Batch, Event};
use crate::search::{Budget, Lease};

/// The most views that may be looked up or added, in all.
const MAX_WORK: usize = 1_000_000;

/// A zone that has grown this often drops each bound that it passes, so that large constants take no more rounds.
const WIDEN_AFTER: u32 = 32;

/// A view, with every value that its clocks can have.
pub(super) struct View {
    pub(super) state: Vec<Value>,
    /// The clocks of the enabled tasks, which the zone is over.
    pub(super) running: Vec<Clock>,
    pub(super) zone: Zone,
    /// Whether it would be a deadlock if there were no other members.
    pub(super) is_stuck: bool,
    growths: u32,
    is_pending: bool,
}

/// A state of a frame, with values for its clocks.
#[derive(Clone, Copy)]
struct Source<'a> {
    frame: &'a Frame<'a>,
    running: &'a [Clock],
    zone: &'a Zone,
}

/// The set as far as it is known.
pub(super) struct Views<'a> {
    narrow: &'a Frame<'a>,
    /// The frame with one member more than a view.
    wide: &'a Frame<'a>,
    budget: &'a Budget,
    all: Vec<View>,
    numbers: FxHashMap<Vec<Value>, usize>,
    /// The cells of each member of each view, with any name replaced by the first.
    locals: BTreeSet<Vec<Value>>,
    pending: VecDeque<usize>,
    work: usize,
    lease: Lease,
}

impl<'a> Views<'a> {
    /// Finds the whole set. It is an error if a step may fail, or a limit is passed.
    pub(super) fn of(narrow: &'a Frame<'a>, wide: &'a Frame<'a>, budget: &'a Budget) -> Result<Vec<View>, String> {
        let (all, numbers, locals, pending, work) = Default::default();
        let lease = budget.lease(0).map_err(|cut| cut.to_string())?;
        let mut views = Self { narrow, wide, budget, all, numbers, locals, pending, work, lease };
        let origin = Source { frame: wide, running: &[], zone: &Zone::origin(0) };
        let initial = wide.instance.each_initial(&mut |cells| {
            let added = (0..wide.members).try_for_each(|left| views.add(origin, &wide.state(&cells), &[], Some(left)));
            added.map_or_else(ControlFlow::Break, ControlFlow::Continue)
        });
        initial.break_value().map_or(Ok(()), Err)?;
        while let Some(number) = views.pending.pop_front() {
            let view = &mut views.all[number];
            view.is_pending = false;
            let (state, running, zone) = (view.state.clone(), view.running.clone(), view.zone.clone());
            views.step_within(&state, Source { frame: narrow, running: &running, zone: &zone })?;
            views.step_beside(&state)?;
        }
        Ok(views.all)
    }

    fn charge(&mut self) -> Result<(), String> {
        self.work += 1;
        if self.work > MAX_WORK {
            return Err(format!("there are too many views of {} processes", self.narrow.members));
        }
        let each = 2 * size_of::<Value>() * self.narrow.first_names.len() + 8 * (self.narrow.tasks.len() + 1).pow(2);
        self.budget.charge(&mut self.lease, self.all.len() * (each + 256)).map_err(|cut| cut.to_string())
    }

    fn step_within(&mut self, state: &[Value], source: Source<'_>) -> Result<(), String> {
        let (frame, steps) = (self.narrow, self.narrow.expand(state));
        for &(_, event) in &steps.events {
            let Event::Fault(label) = event else { continue };
            let (id, instance) = (MoveId(label.0 as usize), frame.instance);
            if frame.bounds.are_ready(source.zone, source.running, frame.tasks.of(id)) {
                return Err(format!(
                    "views of {} processes do not rule out that {} fails in this state, which may not be real: {}",
                    frame.members,
                    instance.program().cite(instance.step_of(instance.lead(id)).source),
                    state_line(instance, &frame.cells(state))
                ));
            }
        }
        successors(frame, &steps).try_for_each(|(id, after)| self.take(source, id, &after, None))
    }

    /// Takes the steps that write outside the family, in each state that has this view and one more member.
    fn step_beside(&mut self, view: &[Value]) -> Result<(), String> {
        let (wide, members) = (self.wide, self.narrow.members);
        let names = view.iter().enumerate().filter_map(|(position, &value)| wide.named(position, value));
        let unused = names.fold(members, |unused, name| unused.max(name + 1));
        for (stranger, local) in
            self.locals.clone().iter().flat_map(|local| (members..=unused).map(move |s| (s, local)))
        {
            // The new member is one of the strangers, or one that nothing names.
            let swapped = |(position, &value): (usize, &Value)| match wide.named(position, value) {
                Some(name) if name == stranger => value - (stranger - members) as Value,
                Some(name) if name == members => value + (stranger - members) as Value,
                _ => value,
            };
            let mut state: Vec<_> = view.iter().enumerate().map(swapped).chain(local.iter().copied()).collect();
            let open: Vec<_> = wide.positions(members).filter(|&at| wide.named(at, state[at]).is_some()).collect();
            let choices = unused + 1 + open.len();
            for mut choice in 0..choices.pow(open.len() as u32) {
                for &position in &open {
                    state[position] = local[position - view.len()] + (choice % choices) as Value;
                    choice /= choices;
                }
                self.charge()?;
                self.interfere(&state)?;
            }
        }
        Ok(())
    }

    /// If all views of a wide state are in the set, lets each member change what the others see.
    fn interfere(&mut self, state: &[Value]) -> Result<(), String> {
        let wide = self.wide;
        let known = (0..wide.members).map(|left| {
            let kept: Vec<_> = (0..wide.members).filter(|&member| member != left).collect();
            Some((*self.numbers.get(&wide.view(state, &kept))?, kept))
        });
        let Some(known) = known.collect::<Option<Vec<_>>>() else { return Ok(()) };
        let steps = wide.expand(state);
        let running = wide.tasks.enabled(&steps);
        let zone = known.iter().try_fold(Zone::unbounded(running.len()), |zone, (number, kept)| {
            let view = &self.all[*number];
            let index = |i: usize| index_of(&running, wide.clock(self.narrow, view.running[i - 1], kept));
            zone.meeting(&view.zone, |i| index(i).expect("a task is enabled whoever else there is"))
        });
        let Some(zone) = zone else { return Ok(()) };
        for (id, after) in successors(wide, &steps).filter(|(_, after)| after[..wide.shared] != state[..wide.shared]) {
            if let Some(member) = wide.member_taking(id) {
                self.take(Source { frame: wide, running: &running, zone: &zone }, id, &after, Some(member))?;
            }
        }
        Ok(())
    }

    fn take(&mut self, source: Source<'_>, id: MoveId, after: &[Value], left: Option<usize>) -> Result<(), String> {
        let fired = source.frame.tasks.of(id);
        let Some(zone) = source.frame.bounds.ready(source.zone.clone(), source.running, fired) else { return Ok(()) };
        self.add(Source { zone: &zone, ..source }, after, fired, left)
    }

    /// Adds the view of the state after a step of these tasks, without the member that is `left` out, in every order.
    fn add(&mut self, source: Source<'_>, after: &[Value], fired: &[Clock], left: Option<usize>) -> Result<(), String> {
        let (narrow, frame) = (self.narrow, source.frame);
        let (mut numbers, mut has_grown) = (Vec::new(), false);
        for kept in permutations(&(0..frame.members).filter(|&member| Some(member) != left).collect::<Vec<_>>()) {
            self.charge()?;
            let zone_over = |running: &[Clock]| {
                let clocks = running.iter().map(|&clock| frame.clock(narrow, clock, &kept));
                let index = |clock| index_of(source.running, clock).filter(|_| !fired.contains(&clock)).unwrap_or(0);
                let zone = narrow.bounds.in_time(source.zone.rearranged(clocks.map(index)).delayed(), running);
                narrow.bounds.extrapolated(zone.expect("no clock was past its upper bound"), running)
            };
            let state = frame.view(after, &kept);
            let number = *self.numbers.entry(state.clone()).or_insert(self.all.len());
            if let Some(view) = self.all.get_mut(number) {
                has_grown |= view.grow(narrow, zone_over(&view.running));
            } else {
                let steps = narrow.expand(&state);
                let (running, is_stuck) = (narrow.tasks.enabled(&steps), steps.events.contains(&(0, Event::Deadlock)));
                let blank = |at: usize| state[at] - narrow.named(at, state[at]).unwrap_or(0) as Value;
                self.locals.insert(narrow.positions(0).map(blank).collect());
                let zone = zone_over(&running);
                self.all.push(View { state, running, zone, is_stuck, growths: 0, is_pending: false });
                has_grown = true;
            }
            numbers.push(number);
        }
        // One order stands for all, since whatever follows from it is added in every order.
        let first = numbers.into_iter().min().expect("there is an order");
        if has_grown && !std::mem::replace(&mut self.all[first].is_pending, true) {
            self.pending.push_back(first);
        }
        Ok(())
    }
}

impl View {
    /// Makes the zone include another, and returns whether that changed it.
    fn grow(&mut self, frame: &Frame<'_>, other: Zone) -> bool {
        if includes(self.zone.entries(), other.entries()) {
            return false;
        }
        self.growths += 1;
        if self.growths <= WIDEN_AFTER {
            self.zone.include(&other);
            return true;
        }
        let stable = self.zone.bounds().filter(|&(i, j, bound)| other.get(i, j) <= bound);
        let widened = stable
            .chain((1..=self.running.len()).map(|j| (0, j, Bound::at_most(0))))
            .try_fold(Zone::unbounded(self.running.len()), |zone, (i, j, to)| zone.constrained(i, j, to));
        self.zone = widened.and_then(|zone| frame.bounds.in_time(zone, &self.running)).expect("it includes both");
        true
    }
}

fn successors<'a>(frame: &'a Frame<'_>, steps: &'a Batch) -> impl Iterator<Item = (MoveId, Vec<Value>)> + 'a {
    let layout = &frame.instance.layout;
    steps.edges(layout.words()).map(|(_, label, after)| (MoveId(label.0 as usize), frame.state(&layout.unpack(after))))
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    items.iter().fold(vec![Vec::new()], |orders, &item| {
        let inserted = |order: &Vec<usize>, at: usize| [&order[..at], &[item], &order[at..]].concat();
        orders.iter().flat_map(|order| (0..=order.len()).rev().map(move |at| inserted(order, at))).collect()
    })
}
