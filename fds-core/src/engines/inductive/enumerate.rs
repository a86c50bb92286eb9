//! Induction by trying every step from every well-typed state.

use std::ops::ControlFlow;

use crate::check::concrete::Concrete;
use crate::check::induction::{Induction, InductionFailure, Reachability};
use crate::check::job::Job;
use crate::check::replay::Run;
use crate::decide::Case;
use crate::program::instance::{CellId, Instance};
use crate::program::interp::{Plain, Stepper, renumber_stamps};
use crate::program::ir::Value;
use crate::search::space::{Ending, PredicateId, Truth};
use crate::search::{Goal, Watch, explore};

pub(super) fn decide(job: &Job<'_>, cases: &[Case]) -> Result<Induction, String> {
    let instance = job.instance;
    let predicates: Vec<_> = cases.iter().map(|case| *case.claim.predicates()[0]).collect();
    let initial = instance.each_initial(&mut |state| match (
        job.budget.tick(),
        truths(instance, &predicates, &state).position(|holds| !holds),
    ) {
        (Ok(()), None) => ControlFlow::Continue(()),
        (Err(cut), None) => ControlFlow::Break(Err(cut)),
        (_, Some(case)) => ControlFlow::Break(Ok((case, state.clone()))),
    });
    if let Some((case, state)) = initial.break_value().transpose().map_err(|cut| cut.to_string())? {
        let run = Run { states: vec![state], moves: Vec::new(), ending: Ending::State };
        return Ok(Induction::Fails(InductionFailure { case, run, reachability: Reachability::Reachable }));
    }

    let cells: Vec<_> = (0..instance.layout.cells.len()).map(CellId).collect();
    let mut state: Vec<_> = instance.layout.cells.iter().map(|cell| cell.domain.least()).collect();
    let (mut failing, mut limit) = (None, None);
    loop {
        job.budget.tick().map_err(|cut| cut.to_string())?;
        let mut stepper = Stepper::at(instance, &state);
        let tests: Vec<_> = predicates.iter().map(|&p| stepper.test(p)).collect();
        limit = limit.or_else(|| tests.iter().filter_map(|test| test.clone().err()).find(|fault| fault.is_limit));
        let before: Vec<_> = tests.iter().map(|test| *test == Ok(true)).collect();
        let matters = (before.is_empty() || before.contains(&true)) && has_dense_stamps(instance, &state);
        for (id, result) in if matters { Stepper::at(instance, &state).successors() } else { Vec::new() } {
            limit = limit.or_else(|| result.as_ref().err().filter(|fault| fault.is_limit).cloned());
            let Ok(next) = result else {
                failing = failing.into_iter().chain((!before.contains(&false)).then_some(id)).min();
                continue;
            };
            let lost = truths(instance, &predicates, &next).zip(&before).position(|(holds, &held)| held && !holds);
            if let Some(case) = lost {
                let run = Run { states: vec![state, next], moves: vec![id], ending: Ending::State };
                return Ok(Induction::Fails(prefer_reachable(job, &predicates, case, run)));
            }
        }
        if !instance.next_filling(&mut state, &cells) {
            return limit
                .map_or(Ok(Induction::Holds { failing }), |limit| Err(format!("in some well-typed state {limit}")));
        }
    }
}

fn truths<'a>(
    instance: &'a Instance,
    predicates: &'a [PredicateId],
    state: &[Value],
) -> impl Iterator<Item = bool> + use<'a> {
    let mut stepper = Stepper::at(instance, state);
    predicates.iter().map(move |&p| stepper.test(p) == Ok(true))
}

/// Whether its stamps are numbered as they are after any step. Other numberings of the same order are no states.
fn has_dense_stamps(instance: &Instance, state: &[Value]) -> bool {
    instance.layout.stamps.is_empty() || {
        let mut memory = Plain::new(state.to_vec());
        renumber_stamps(instance, &mut memory);
        memory.state == state
    }
}

/// The last step to the nearest reachable state that lacks a predicate. If there is no such state, `run` cannot begin
/// in a reachable one.
fn prefer_reachable(job: &Job<'_>, predicates: &[PredicateId], case: usize, run: Run) -> InductionFailure {
    let space = Concrete::new(job.instance);
    let goals = predicates.iter().flat_map(|&p| [Goal::Is(p, Truth::False), Goal::Is(p, Truth::Fault)]);
    let watches: Vec<_> = goals.map(|goal| Watch { goal, stops: true }).collect();
    let reached = explore(&space, &watches, job.budget);
    let hits =
        watches.iter().enumerate().filter_map(|(position, watch)| Some((position / 2, reached.hit(watch.goal)?)));
    let Some((case, hit)) = hits.min_by_key(|(_, hit)| hit.depth) else {
        let reachability = reached.cut.map_or(Reachability::Unreachable, |cut| Reachability::Unknown(cut.to_string()));
        return InductionFailure { case, run, reachability };
    };
    let mut run = Run::along(&space, &reached.path_to(&space, hit));
    run.states.drain(..hit.depth - 1);
    run.moves.drain(..hit.depth - 1);
    InductionFailure { case, run, reachability: Reachability::Reachable }
}
