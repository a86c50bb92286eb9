//! Checks each event of an execution against the model and for races, and words what goes wrong.

use rustc_hash::FxHashMap;

use super::event::Event;
use super::matcher::{Refusal, Turn};
use super::trial::{Status, Trial};
use crate::check::race::Rival;
use crate::decide::Answer;
use crate::program::instance::ActorId;
use crate::report::Verdict;
use crate::sync::hook::Site;

/// A real `UnsafeCell`, or the cell of `critical`.
#[derive(Default)]
pub(super) struct Plain {
    address: usize,
    /// The last write, and each thread's last read.
    written: Option<(ActorId, Site)>,
    read: FxHashMap<ActorId, Site>,
}

impl Trial {
    /// Moves the model past an event, if it allows it.
    pub(super) fn try_follow(&self, actor: ActorId, site: Option<Site>, event: Event) -> Result<(), Refusal> {
        let turn = Turn { actor, round: self.threads[actor.0].borrow().round, site, event };
        self.matcher.borrow_mut().follow(&self.session.rules, turn)
    }

    /// Moves the model past an event, or ends the thread.
    pub(super) fn follow(&self, actor: ActorId, site: Option<Site>, event: Event) {
        if self.session.violations.borrow().mismatch.is_some() {
            self.stop(actor, Status::Dropped);
        }
        let last_site = std::mem::replace(&mut self.threads[actor.0].borrow_mut().last_site, site);
        let (done, expected) = match self.try_follow(actor, site, event) {
            Ok(()) => return,
            Err(Refusal::Unable(reason)) => self.give_up(actor, reason),
            Err(Refusal::Mismatch { done, expected }) => (done, expected),
        };
        let at = match (site, last_site) {
            (Some(site), _) => format!("at {}, ", place(site)),
            (None, Some(site)) => format!("after {}, ", place(site)),
            (None, None) => "before any access, ".to_owned(),
        };
        let expected = if expected.is_empty() { "no further step".to_owned() } else { expected.join(", or ") };
        let lines = vec![format!("{at}{} {done}", self.name(actor)), format!("the model expects {expected}")];
        self.session.violations.borrow_mut().mismatch = Some(self.violation(lines));
        self.stop(actor, Status::Dropped)
    }

    /// Accesses the real cell at this address, or with `None` that of `critical`.
    pub(super) fn access_cell(&self, actor: ActorId, site: Site, address: Option<usize>, is_write: bool) {
        let mut cells = self.cells.borrow_mut();
        let number = address.map_or(0, |address| {
            let known = cells.iter().skip(1).position(|cell| cell.address == address).map(|at| at + 1);
            cells.extend(known.is_none().then(|| Plain { address, ..Plain::default() }));
            known.unwrap_or(cells.len() - 1)
        });
        if number >= self.runtime.memory.cells() {
            self.session.cells.set(2 * number);
            self.runtime.outgrow();
            drop(cells);
            self.stop(actor, Status::Dropped);
        }
        let cell = &mut cells[number];
        let earlier = match self.runtime.memory.access_cell(number, actor.0, is_write) {
            Some(Rival::LastWrite) => cell.written.map(|(other, site)| ("write", other, site)),
            Some(Rival::LastReadBy(other)) => cell.read.get(&other).map(|&site| ("read", other, site)),
            None => None,
        };
        if let Some((deed, other, earlier)) = earlier {
            let (name, other) = (self.name(actor), self.name(other));
            let line = format!("{name}'s access at {} races with {other}'s {deed} at {}", place(site), place(earlier));
            self.session.violations.borrow_mut().race.get_or_insert_with(|| self.violation(vec![line]));
        }
        if is_write {
            cell.written = Some((actor, site));
        } else {
            cell.read.insert(actor, site);
        }
    }

    /// A panic ends a round early, so it is a mismatch too.
    pub(super) fn record_panic(&self, line: String) {
        let mut violations = self.session.violations.borrow_mut();
        if violations.mismatch.is_none() {
            let answer = self.violation(vec![line]);
            (violations.mismatch, violations.panic) = (Some(answer.clone()), Some(answer));
        }
    }

    /// A violation with the run so far, explained by these clauses.
    pub(super) fn violation(&self, clauses: Vec<String>) -> Answer {
        let sentence = |clause: &String| {
            let mut letters = clause.chars();
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
        };
        let trace = self.matcher.borrow().trace(&self.session.rules, clauses.iter().map(sentence).collect());
        Answer::new(Verdict::Violated, trace).with_detail(clauses.join("; "))
    }
}

/// `file:line`.
pub(super) fn place(site: Site) -> String {
    format!("{}:{}", site.file(), site.line())
}
