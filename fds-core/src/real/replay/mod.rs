//! Turns a path of the space into a trace through the user's source.
//!
//! `confirm` replays the path on plain snapshots, with no sets and no merging. `describe` replays it on the memory model
//! and words each step, with `names` for the atomics and pointers and `source` for the user's files.

mod confirm;
mod describe;
mod names;
mod source;

pub(super) use describe::{failed_set_up, thread_name};
pub(super) use names::Names;
pub(super) use source::listing;

use super::conclude::Subject;
use super::learn::Interrupt;
use super::space::{self, Edge, Inner, Lane, State, Threads};
use crate::decide::{Predicates, Replay};
use crate::report::{Fault, Trace};
use crate::search::space::{Ending, Event, Path, PredicateId};
use crate::util::Value;

/// Replays the paths of one space.
pub(super) struct Replayer<'s, 'c, 'a> {
    pub(super) space: &'s Threads<'c, 'a>,
    pub(super) subject: &'s Subject,
}

impl Replay for Replayer<'_, '_, '_> {
    fn replay(&self, path: &Path) -> Result<Trace, String> {
        let mut inner = self.space.lock();
        if matches!(inner.interrupt, Some(Interrupt::Restart | Interrupt::Mismatch)) {
            return Err("the search was interrupted".to_owned());
        }
        inner.machine.records = true;
        let edges = edges(&mut inner, path);
        inner.machine.records = false;
        let edges = edges.ok_or("one of its steps is not possible")?;
        let loop_start = if let Ending::Loop { start, .. } = path.ending { Some(start) } else { None };
        let repeats = confirm::repeats(&mut inner.machine.classes.sets, &edges, loop_start);
        let repeats = repeats.ok_or("the threads' own stacks cannot follow it")?;
        describe::trace(&mut inner.machine, self.subject, &edges, &repeats, path.ending)
    }
}

/// The edges along a path, and the one that its last event is about.
fn edges(inner: &mut Inner<'_, '_>, path: &Path) -> Option<Vec<Edge>> {
    let states: Vec<_> = path.states.iter().map(|words| State::from_words(words)).collect();
    let steps = |inner: &mut Inner<'_, '_>, state, thread| {
        // A step that was left out is on no path.
        let mut edges = Vec::new();
        let _ = inner.machine.steps(state, thread, &mut edges);
        edges.into_iter()
    };
    let mut edges = Vec::new();
    for (pair, label) in states.windows(2).zip(&path.labels) {
        let meaning = *inner.labels.get_index(label.0 as usize)?;
        let is_taken = |edge: &Edge| edge.fault.is_none() && edge.meaning == meaning && edge.target == pair[1];
        edges.push(steps(inner, &pair[0], meaning.thread).find(is_taken)?);
    }
    if let Ending::Event(event @ (Event::Race | Event::Fault(_) | Event::Flag(_))) = path.ending {
        let last = states.last()?;
        let all: Vec<_> = (0..inner.machine.threads).flat_map(|thread| steps(inner, last, thread)).collect();
        edges.push(
            all.into_iter()
                .find(|edge| if event == Event::Race { edge.races } else { inner.event(edge) == Some(event) })?,
        );
    }
    Some(edges)
}

impl Predicates for Replayer<'_, '_, '_> {
    fn text(&self, _: PredicateId) -> String {
        "mutex".to_owned()
    }

    /// The cells of a trace are the threads' lanes.
    fn value(&self, predicate: PredicateId, cells: &[Value]) -> Result<bool, Fault> {
        Ok(space::holds(predicate, cells.len(), &|thread| Lane(cells[thread] as u32)))
    }
}
