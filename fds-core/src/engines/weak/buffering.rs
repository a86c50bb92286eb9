//! Warns where load buffering, which the memory model leaves out, could matter.
//!
//! The text of most locks rules that out. For the rest a search of its own watches each load in turn, by the rules of
//! `memory/exact/buffering.rs`. It is no larger than the check itself, and the scope says if it did not finish.

use std::collections::{BTreeMap, BTreeSet};

use super::context::{Finding, Propagation};
use super::exact::{Assumptions, Settings};
use super::reductions::Level;
use super::setup::{Needs, Setup, Way};
use super::shallow::Shallow;
use crate::check::decide::decide;
use crate::check::job::Job;
use crate::decide::{Outcome, Question};
use crate::memory::{AtomicId, Observation, Strength};
use crate::options::Options;
use crate::program::instance::{ActorId, MoveId};

/// The states that each search may explore, however small the check was.
const LEAST_STATES: usize = 1 << 13;

/// The most states that each search may explore, however large the check was.
const MAX_STATES: usize = 1 << 18;

/// The deviations of the runs that are tried where the whole search is too large.
const DEVIATIONS: u64 = 2;

/// Adds a warning for each load buffering race.
pub(crate) fn warn_of_load_buffering(job: &Job<'_>, outcome: &mut Outcome) {
    let budget = job.budget.with_max_states((outcome.states as usize).clamp(LEAST_STATES, MAX_STATES));
    let options = Options { fail_fast: false, ..job.options.clone() };
    let job = Job { budget: &budget, options: &options, questions: vec![Question::Assertions], ..*job };
    let Ok(setup) = Setup::new(&job, Needs::default()) else { return };
    let suspects = suspects(&setup);
    if suspects.is_empty() {
        return;
    }
    let watched = suspects.iter().map(|&(load, _)| load).collect();
    let settings = Settings { watched, ..Settings::new(&job, Level::Full { merges_data: true }, Propagation::Ignored) };
    let (mut assumptions, mut races) = (Assumptions::default(), BTreeSet::<(usize, usize)>::new());
    let mut is_complete = |bound: Option<u64>| {
        let search = assumptions.search(&job, &settings, |space| {
            let outcome = match bound {
                Some(bound) => decide(&job, &Shallow { inner: space, labels: &space.labels, bound }),
                None => decide(&job, space),
            };
            for finding in space.findings.all() {
                if let Finding::Memory(Observation::BufferingRace { load, write }) = finding {
                    races.extend(suspects.get(&(load, write)));
                }
            }
            outcome
        });
        search.stopped.is_none()
    };
    if !is_complete(None) {
        outcome.caveats.is_buffering_unknown = !is_complete(Some(DEVIATIONS));
        let text = "not ruled out, as the search for it covered only short runs and those with few preemptions";
        outcome.scope.extend(races.is_empty().then(|| ("load buffering", text.to_owned())));
    }
    let cite = |site: usize| job.instance.program().cite(setup.step_at(site).source);
    for &(load, write) in &races {
        let warning = format!(
            "load buffering, which this check leaves out, could let {} read what {} writes later: the load leads to that \
             write through another thread, but nothing orders the two; a `Release` and an `Acquire` on the way would",
            cite(load),
            cite(write)
        );
        outcome.warnings.extend((!outcome.warnings.contains(&warning)).then_some(warning));
    }
    outcome.caveats.buffering_races = races.into_iter().collect();
}

/// The pairs of sites, a load and a write, that the text does not keep from a load buffering race.
///
/// The load has to lead to the write through some other atomic, by a write and a read of it that do not synchronise.
fn suspects(setup: &Setup<'_>) -> BTreeSet<(usize, usize)> {
    let mut by_atomic = BTreeMap::<AtomicId, Vec<(MoveId, Way)>>::new();
    setup
        .all_ways()
        .filter(|(_, way)| !way.is_wait)
        .for_each(|(id, way)| by_atomic.entry(way.atomic).or_default().push((id, way)));
    let actor = |id: MoveId| -> ActorId { setup.instance.moves[id.0].parts[0].actor };
    let commutes = |id: MoveId| setup.modes[id.0].commutes;
    let unordered_pairs = |ways: &[(MoveId, Way)]| {
        let pairs = ways.iter().flat_map(|read| ways.iter().map(move |write| (*read, *write)));
        let is_unordered = |&((r, read), (w, write)): &((MoveId, Way), (MoveId, Way))| {
            read.reads && write.writes && actor(r) != actor(w) && !(read.order.acquires() && write.order.releases())
        };
        pairs.filter(is_unordered).map(|((read, _), (write, _))| (read, write)).collect::<BTreeSet<_>>()
    };
    let pairs: Vec<_> = by_atomic.iter().map(|(&x, ways)| (x, unordered_pairs(ways))).collect();
    let links: Vec<_> =
        pairs.iter().filter(|(_, pairs)| pairs.iter().any(|&(read, _)| !commutes(read))).map(|(x, _)| *x).collect();
    let mut written = vec![BTreeSet::new(); setup.instance.actors.len()];
    by_atomic
        .values()
        .flatten()
        .filter(|(_, way)| way.writes)
        .for_each(|&(id, way)| _ = written[actor(id).0].insert(way.atomic));
    let mut suspects = BTreeSet::new();
    for (x, pairs) in pairs.iter().filter(|(x, _)| links.iter().any(|link| link != x)) {
        let leads_on = |read: MoveId| written[actor(read).0].iter().any(|other| other != x);
        let pairs = pairs.iter().filter(|&&(read, write)| leads_on(read) && !(commutes(read) && commutes(write)));
        suspects.extend(pairs.map(|&(read, write)| (setup.site(read), setup.site(write))));
    }
    suspects
}
