//! Turns a path of the zone graph into a trace with times, and replays it.

use super::clocks::{Constraint, some_point};
use super::expand::NodeCopy;
use super::graph::{Purpose, Zones, node_of};
use super::offers::check_fair;
use super::schedule::{ClockPath, Schedule, Suffix};
use super::simulate::Simulator;
use super::symmetry::Symmetry;
use crate::check::replay::{Run, explain};
use crate::check::semantics::Semantics;
use crate::program::instance::MoveId;
use crate::report::Trace;
use crate::search::StopReason;
use crate::search::space::{Batch, Ending, Event, Path, Space};

/// How a path ends.
pub(super) struct PathEnd {
    pub(super) ending: Ending,
    /// What is true of the clocks at the end, before any `last` step.
    pub(super) demands: Vec<Constraint>,
    /// One more step, with the system's state after it.
    pub(super) last: Option<(MoveId, Vec<u64>)>,
}

impl PathEnd {
    pub(super) fn of(ending: Ending) -> Self {
        Self { ending, demands: Vec::new(), last: None }
    }

    /// The move that is taken, or that fails, at the end.
    fn closing_move(&self) -> Option<MoveId> {
        match self.ending {
            Ending::Event(Event::Fault(label)) => Some(MoveId(label.0 as usize)),
            _ => self.last.as_ref().map(|(id, _)| *id),
        }
    }
}

/// A trace that has been replayed.
pub(super) struct Witness<'a> {
    pub(super) trace: Trace,
    /// The system at the end of the trace.
    pub(super) end: Simulator<'a>,
}

/// Discrete states, with the moves between them.
struct DiscretePath {
    states: Vec<Vec<u64>>,
    moves: Vec<MoveId>,
}

impl<'a> Zones<'a> {
    /// The trace to a node by way of its ancestors.
    pub(super) fn witness_to(&self, node: u32, path_end: &PathEnd) -> Result<Witness<'a>, String> {
        let cache = self.cache();
        let nodes = cache.store.ancestry(node);
        let origins = nodes[1..].iter().map(|&node| cache.store.node(node).origin);
        let mut route = DiscretePath {
            states: nodes.iter().map(|&node| cache.store.state(node).to_vec()).collect(),
            moves: origins.clone().map(|origin| MoveId(origin.taken as usize)).collect(),
        };
        if let Some(symmetry) = self.config.symmetry {
            let renamings: Vec<_> = origins.map(|origin| cache.store.renamings.get(origin.renaming)).collect();
            self.give_real_names(&mut route, symmetry, &renamings)
                .ok_or("its processes cannot be given their real indices")?;
        }
        drop(cache);
        self.witness(&route, path_end)
    }

    pub(super) fn witness_along(&self, path: &Path, path_end: &PathEnd) -> Result<Witness<'a>, String> {
        let states = path.states.iter().map(|state| self.cache().store.state(node_of(state)).to_vec()).collect();
        self.witness(
            &DiscretePath { states, moves: path.labels.iter().map(|label| MoveId(label.0 as usize)).collect() },
            path_end,
        )
    }

    /// The trace to a point of a node that satisfies a target, with the sentences on that point.
    pub(super) fn trace_to_target(&self, node: u32, flag: u32) -> Result<Trace, String> {
        let (source, target) = (NodeCopy::new(&self.cache().store, node), self.config.targets[flag as usize]);
        let system = self.split(&source.state).0;
        let (_, demands) =
            some_point(&source.zone, &source.active, |point| target(system, point)).expect("the node was flagged");
        let Witness { mut trace, mut end } =
            self.witness_to(node, &PathEnd { demands, ..PathEnd::of(Ending::State) })?;
        trace.explanation.extend(target(system, &mut end).ok_or_else(|| {
            self.attempt.record_replay_failure();
            "its clocks do not end as they should"
        })?);
        Ok(trace)
    }

    /// Undoes the renaming after each step, from the end, so that the last state stays as it is.
    fn give_real_names(&self, route: &mut DiscretePath, symmetry: &Symmetry<'_>, renamings: &[&[u32]]) -> Option<()> {
        let (tasks, mut renaming, mut steps) = (self.attempt.tasks, symmetry.group.identity(), Batch::default());
        for (step, within_step) in renamings.iter().enumerate().rev() {
            renaming = within_step.iter().map(|&name| renaming[name as usize]).collect();
            route.states[step] = symmetry.group.renamed(&route.states[step], &renaming);
            let mut fired: Vec<_> =
                tasks.of(route.moves[step]).iter().map(|&clock| symmetry.renamed(clock, &renaming)).collect();
            fired.sort_unstable();
            steps.clear();
            self.system.expand(self.split(&route.states[step]).0, &mut steps);
            let mut edges = steps.edges(self.system.words()).map(|(_, label, after)| (MoveId(label.0 as usize), after));
            let target = self.split(&route.states[step + 1]).0;
            route.moves[step] = edges.find(|&(id, after)| after == target && tasks.of(id) == fired)?.0;
        }
        Some(())
    }

    fn witness(&self, route: &DiscretePath, path_end: &PathEnd) -> Result<Witness<'a>, String> {
        let (clock_path, in_words) = (self.clock_path(route, path_end), |cut: StopReason| cut.to_string());
        let Some(schedule) =
            clock_path.schedule(&self.attempt.tasks.windows, self.attempt.job.budget).map_err(in_words)?
        else {
            self.attempt.record_spurious(&clock_path).map_err(in_words)?;
            return Err("no times were found for its steps".to_owned());
        };
        let replayed =
            self.replay(&self.run(route, path_end, &schedule), &schedule, matches!(clock_path.suffix, Suffix::Zeno(_)));
        if replayed.is_err() {
            self.attempt.record_replay_failure();
        }
        replayed
    }

    fn clock_path(&self, route: &DiscretePath, path_end: &PathEnd) -> ClockPath {
        let (tasks, mut batch) = (self.attempt.tasks, Batch::default());
        let fired = route.moves.iter().zip(route.states.windows(2)).map(|(&id, states)| {
            [tasks.of(id), &self.monitor_step(&states[0], id, self.split(&states[1]).0).restarts].concat()
        });
        let suffix = match path_end.ending {
            // Such a loop shows that a count has no limit, which finite runs do as well.
            Ending::Loop { start, fair: false } if start < route.moves.len() => Suffix::Zeno(start),
            Ending::Loop { start, .. } => Suffix::Loop(start),
            _ => Suffix::Instant {
                demands: path_end.demands.clone(),
                ready: tasks.of_all(path_end.closing_move().into_iter()),
            },
        };
        let running = route.states.iter().map(|state| self.running(state, &mut batch)).collect();
        let mut withheld = vec![Vec::new(); route.moves.len()];
        if let Ending::Loop { start, fair: true } = path_end.ending
            && self.config.purpose == Purpose::FairRuns
            && self.delayed.contains(&true)
        {
            for (constraints, state) in withheld.iter_mut().zip(&route.states).skip(start) {
                *constraints = self.withholding(state, &route.moves[start..]);
            }
        }
        ClockPath { running, fired: fired.collect(), withheld, suffix }
    }

    /// The run with as many rounds of its loop as the schedule has.
    fn run(&self, route: &DiscretePath, path_end: &PathEnd, schedule: &Schedule) -> Run {
        let cells = |state: &[u64]| self.system.cells(self.split(state).0);
        let steps = schedule.steps.iter().map(|&(step, _)| (route.moves[step], cells(&route.states[step + 1])));
        let (moves, mut states): (Vec<_>, Vec<_>) =
            steps.chain(path_end.last.iter().map(|(id, after)| (*id, cells(after)))).unzip();
        states.insert(0, cells(&route.states[0]));
        let fair =
            self.config.purpose == Purpose::FairRuns && matches!(path_end.ending, Ending::Loop { fair: true, .. });
        Run {
            states,
            moves,
            ending: schedule.repeat.map_or(path_end.ending, |(start, _)| Ending::Loop { start, fair }),
        }
    }

    fn replay(&self, run: &Run, schedule: &Schedule, is_zeno: bool) -> Result<Witness<'a>, String> {
        let instance = self.attempt.job.instance;
        let mut trace = run.trace(instance, run.replay(instance)?);
        let mut times: Vec<_> = schedule.steps.iter().map(|&(_, time)| time).collect();
        times.resize(trace.len(), schedule.end);
        let mut end = Simulator::new(instance, self.attempt.tasks, &run.states[0], schedule.ticks_per_unit);
        for (position, (step, &time)) in trace.steps.iter_mut().zip(&times).enumerate() {
            end.wait_until(time)?;
            match run.states.get(position + 1) {
                Some(after) => end.take(step.taken(), after)?,
                None => end.check_ready(step.taken())?,
            }
            step.time = Some(end.time(time));
        }
        if let Some((start, period)) = schedule.repeat {
            if period <= 0 && start < run.moves.len() && !is_zeno {
                return Err("no time passes in its loop".to_owned());
            }
            let offered = end.repeat(run, start, &times, period)?;
            if run.ending == (Ending::Loop { start, fair: true }) {
                let excuses = check_fair(instance, run, start, &offered)?;
                trace.explanation = [explain::fairness(instance, run, start), excuses].concat();
            }
            trace.period = (start < run.moves.len()).then(|| end.time(period));
            trace.explanation.push(match trace.period {
                Some(_) if period == 0 => {
                    "The loop takes no time, so any number of rounds fit into one instant.".to_owned()
                }
                Some(period) => {
                    format!("Each round of the loop comes {period} after the one before, so time diverges.")
                }
                None => "No enabled task has an upper bound, so time can pass for ever.".to_owned(),
            });
            return Ok(Witness { trace, end });
        }
        if schedule.end > end.now() {
            trace.explanation.push(format!("Time then passes until {}.", end.time(schedule.end)));
        }
        end.wait_until(schedule.end)?;
        trace.end_time = Some(end.time(schedule.end));
        if run.ending == Ending::Event(Event::Deadlock) {
            trace.explanation.extend(explain::deadlock(instance, run.last()));
        }
        Ok(Witness { trace, end })
    }
}
