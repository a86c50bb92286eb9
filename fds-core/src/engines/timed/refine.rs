//! Inclusion of finite timed traces.

use super::cegar::{Relax, solve_by_refinement};
use super::graph::{GraphConfig, VIOLATION, Zones, node_of};
use super::precision::Attempt;
use super::simulate::Simulator;
use super::specification::{Actions, Matching, Specification};
use super::tasks::Tasks;
use crate::check::job::{Job, rejected, weak_ordering_refusal};
use crate::decide::{Answer, Outcome, Question};
use crate::program::instance::Instance;
use crate::report::{Reason, Time, Trace};
use crate::search::Goal;

/// Answers `refinement` and `assertions`, where the system or the specification has time bounds.
pub(crate) fn refines(
    job: &Job<'_>,
    specification: &Instance,
    actions: &Actions,
    matching: Option<&Matching<'_>>,
) -> Outcome {
    let refusal = |instance: &Instance| weak_ordering_refusal(instance.program(), job.options, "timed refinement");
    if let Some(reason) = refusal(job.instance).or_else(|| refusal(specification)) {
        return job.refuse(reason);
    }
    let (tasks, own_tasks) = match (Tasks::new(job.instance), Tasks::new(specification)) {
        (Ok(tasks), Ok(own_tasks)) => (tasks, own_tasks),
        (Err(invalid), _) => return rejected(&job.questions, &invalid),
        (_, Err(invalid)) => return job.refuse(&invalid.reason),
    };
    let monitor = Specification::new((job.instance, &tasks), (specification, &own_tasks), actions, matching);
    let asked = job.retaining(|&question| question == Question::Refinement);
    let mut outcome = solve_by_refinement(&asked, &tasks, Relax::IfManyZones, &|attempt| search(attempt, &monitor));
    outcome.scope.push(("time", "dense, by zones; finite timed traces are compared".to_owned()));
    outcome
}

fn search(attempt: &Attempt<'_>, specification: &Specification<'_>) -> Outcome {
    let zones = Zones::new(attempt, GraphConfig { monitor: Some(specification), ..GraphConfig::default() });
    let (mut outcome, reached) =
        zones.decide(&attempt.job.retaining(|&question| question == Question::Assertions), &[]);
    let Some(hit) = reached.hit(Goal::Flag(VIOLATION)) else {
        outcome.set(Question::Refinement, outcome.if_exhaustive());
        return outcome;
    };
    let node = node_of(&hit.state);
    let witness = zones.witness_to(node, &zones.violation(node).expect("the node was flagged"));
    let answer =
        witness.map_or_else(Answer::not_replayed, |witness| judge(attempt.job.instance, specification, witness.trace));
    outcome.set(Question::Refinement, answer);
    outcome
}

/// Replays a trace on the specification. If that cannot follow, it is a violation, unless there was another way to try.
fn judge(system: &Instance, specification: &Specification<'_>, mut trace: Trace) -> Answer {
    let mut follower = Follower { specification, system, state: 0, choice: None, is_misled: false };
    let Err(problem) = follower.follow(&trace) else {
        return Answer::not_replayed("the specification can follow it");
    };
    if follower.is_misled {
        return Answer::unknown(problem);
    }
    let name = specification.instance.model.title();
    if specification.has_fault(follower.state) {
        return Answer::unknown(format!("the specification `{name}` violates its own `assertions`; check it first"));
    }
    if let Some(choice) = follower.choice {
        return Answer::unknown(Reason::Nondeterministic(format!(
            "the specification `{name}` is not deterministic: {choice}"
        )));
    }
    let given = specification.matching.map_or("", |_| " by the steps given");
    trace.explanation.push(format!("`{name}` cannot follow this run{given}: {problem}."));
    Answer::violated(trace).with_detail(specification.matching.map_or("", |_| "with the matching steps given"))
}

/// The specification, going along a trace of the system.
struct Follower<'a> {
    specification: &'a Specification<'a>,
    system: &'a Instance,
    state: u32,
    /// The first choice that the specification had, with advice.
    choice: Option<String>,
    /// Whether the specification was told to take a step that it does not have.
    is_misled: bool,
}

impl Follower<'_> {
    /// Follows a trace. An error says where the specification stops. A violation asks for at most one strict bound, so
    /// the times are whole.
    fn follow(&mut self, trace: &Trace) -> Result<(), String> {
        let specification = self.specification;
        let ticks = |time: Option<Time>| time.expect("the trace is timed").numerator() as i128;
        let mut simulator = Simulator::new(specification.instance, specification.tasks, &specification.cells(0), 1);
        self.choice = specification.has_other_starts.then(|| "it has several initial states; give it one".to_owned());
        self.look_for_hidden_step();
        for (before, step) in trace.cells().zip(trace.steps()) {
            simulator.wait_until(ticks(step.time))?;
            let (before, after) = (self.system.layout.pack(before), self.system.layout.pack(&step.cells));
            let reply = specification.reply(self.state, &before, step.taken(), &after);
            if reply.is_guess {
                let action = step.action.as_deref().unwrap_or(&step.text);
                let advice =
                    "split it into rules that have one outcome each, and say which to take with `.matching(..)`";
                self.choice.get_or_insert_with(|| format!("it has several ways to match `{action}`; {advice}"));
            }
            for (id, state) in reply.steps {
                simulator.take(id, &specification.cells(state))?;
                self.state = state;
            }
            self.is_misled = reply.is_mistake;
            reply.refusal.map_or(Ok(()), Err)?;
            self.look_for_hidden_step();
        }
        simulator.wait_until(ticks(trace.end_time()))
    }

    fn look_for_hidden_step(&mut self) {
        let instance = self.specification.instance;
        if let Some(id) = self.specification.hidden_step(self.state).filter(|_| self.specification.matching.is_none()) {
            let step = instance.program().cite(instance.step_of(instance.lead(id)).source);
            let advice = "say which of its steps match each step of the system with `.matching(..)`";
            self.choice.get_or_insert_with(|| format!("{step} is a hidden step; {advice}"));
        }
    }
}
