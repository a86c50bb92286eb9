//! Runs a search of the exact model, and begins it again where it shows one of its assumptions to be false.

use std::collections::BTreeSet;

use super::context::{Context, Finding, Propagation};
use super::liveness;
use super::reductions::{Exclusions, Level, Reductions};
use super::setup::{Needs, Setup};
use super::space::Weak;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::warnings::steps_never_taken;
use crate::decide::{Outcome, Question};
use crate::memory::{Exact, Model, Observation, exact};
use crate::program::instance::CellId;
use crate::search::StopReason;

/// The copies of a memory that a search needs before it has stored any.
const WORKING_COPIES: usize = 16;

/// What a search may assume, as far as the earlier searches of one check have shown.
#[derive(Clone, Debug, Default)]
pub(super) struct Assumptions {
    /// The cells that some run writes.
    pub(super) written: BTreeSet<CellId>,
    pub(super) exclusions: Exclusions,
}

/// How to search the exact model.
#[derive(Clone)]
pub(super) struct Settings {
    pub(super) level: Level,
    pub(super) propagation: Propagation,
    /// The history of every atomic, in place of its default.
    pub(super) history: Option<usize>,
    /// The sites whose loads are watched for load buffering races.
    pub(super) watched: BTreeSet<usize>,
}

impl Settings {
    pub(super) fn new(job: &Job<'_>, level: Level, propagation: Propagation) -> Self {
        Self { level, propagation, history: job.options.history, watched: BTreeSet::new() }
    }
}

impl Assumptions {
    /// Takes in the findings of a search, and returns whether they make its outcome void.
    pub(super) fn learn(&mut self, findings: &BTreeSet<Finding>) -> bool {
        let mut is_void = false;
        for finding in findings {
            match *finding {
                Finding::Written(cell) => is_void |= self.written.insert(cell),
                Finding::SpinEffect(var) => is_void |= self.exclusions.spins.insert(var),
                Finding::ShortGap => (is_void, self.exclusions.gaps) = (true, self.exclusions.gaps + 1),
                Finding::Memory(_) | Finding::Merged(_) | Finding::Name(..) => {}
            }
        }
        is_void
    }

    /// Lets `search` explore the exact model until its outcome stands, and adds what that was relative to.
    pub(super) fn search(
        &mut self,
        job: &Job<'_>,
        settings: &Settings,
        mut search: impl FnMut(&Weak<'_, Exact>) -> Outcome,
    ) -> Outcome {
        loop {
            let (outcome, findings) = match with_space(job, settings, Some(self), &mut search) {
                Ok(found) => found,
                Err(reason) => return job.refuse(reason),
            };
            if !self.learn(&findings) {
                return outcome;
            }
            if let Err(reason) = job.budget.tick() {
                return Outcome { states: outcome.states, ..job.refuse(reason) };
            }
        }
    }
}

/// Hands over the unreduced weak semantics of the job's instance, and adds to the scope what it was relative to.
pub(crate) fn with_semantics(job: &Job<'_>, work: impl FnOnce(&dyn Semantics) -> Outcome) -> Outcome {
    let settings = Settings::new(job, Level::None, Propagation::CatchUp);
    let found = with_space(job, &settings, None, |space| space.with_hangs(job, work));
    found.map_or_else(|reason| job.refuse(reason), |(outcome, _)| outcome)
}

/// Builds the space for one search. Without assumptions, nothing can make that search void.
pub(super) fn with_space(
    job: &Job<'_>,
    settings: &Settings,
    assumptions: Option<&Assumptions>,
    search: impl FnOnce(&Weak<'_, Exact>) -> Outcome,
) -> Result<(Outcome, BTreeSet<Finding>), StopReason> {
    let (races, watches) = (job.questions.contains(&Question::DataRace), !settings.watched.is_empty());
    let setup =
        Setup::new(job, Needs { races, watches, written: assumptions.map(|assumptions| &assumptions.written) })?;
    let exclusions = assumptions.map(|assumptions| assumptions.exclusions.clone()).unwrap_or_default();
    let reductions = Reductions::new(job, &setup.flows, settings.level, &exclusions);
    let (layout, atomics) = liveness::layout(&setup, settings.history);
    let locations: usize = job.instance.actors.iter().map(|actor| actor.moves_from.len()).sum();
    let summary_bytes = (locations + job.instance.moves.len()).saturating_mul(3 * layout.clock_width());
    let _lease = job.budget.lease(layout.least_bytes().saturating_mul(WORKING_COPIES).saturating_add(summary_bytes))?;
    let context = Context {
        setup: &setup,
        reductions: &reductions,
        blank: Exact::new(layout, atomics.clone()),
        summaries: liveness::summaries(&setup, &layout),
        propagation: settings.propagation,
        watched: settings.watched.clone(),
        names: BTreeSet::new(),
    };
    let space = Weak::new(&context, job.options.memory_limit);
    let mut outcome = search(&space);
    let findings = space.findings.all();
    describe_reductions(job, &space, &mut outcome);
    if !setup.all_seq_cst {
        outcome.scope.push(memory_scope());
        describe_history(&setup, &atomics, &findings, &mut outcome);
    }
    Ok((outcome, findings))
}

/// The line of a report that names the memory model.
pub(super) fn memory_scope() -> (&'static str, String) {
    ("memory", "orderings as written, by C++20's rules less load buffering".to_owned())
}

/// Says whether the history bound left out any run. A search that was cut short cannot say that it did not.
fn describe_history(setup: &Setup<'_>, atomics: &[exact::Atomic], findings: &BTreeSet<Finding>, outcome: &mut Outcome) {
    let was_cut = |x: &usize| findings.contains(&Finding::Memory(Observation::HistoryCut(*x)));
    let mut cut: Vec<_> = (0..atomics.len()).filter(was_cut).collect();
    cut.sort_by_key(|&x| atomics[x].history);
    let groups = cut.chunk_by(|&a, &b| atomics[a].history == atomics[b].history).map(|group| {
        let names: Vec<_> =
            group.iter().map(|&x| format!("`{}`", setup.instance.cell_name(setup.atomics[x]))).collect();
        format!("the last {} overwritten values of {}", atomics[group[0]].history, names.join(", "))
    });
    let text = if cut.is_empty() {
        "the bound was never hit, so no stale read was left out".to_owned()
    } else {
        format!(
            "the bound was hit: only {} can be read; `.history(k)` keeps more",
            groups.collect::<Vec<_>>().join(" and ")
        )
    };
    if outcome.stopped.is_none() {
        outcome.caveats.history_bound = cut.last().map(|&x| atomics[x].history);
        outcome.scope.push(("history", text));
    }
}

/// Names the reductions and what they assume, and takes back the warnings of steps that were taken with others.
pub(super) fn describe_reductions<M: Model>(job: &Job<'_>, space: &Weak<'_, M>, outcome: &mut Outcome) {
    let (instance, reductions) = (space.instance(), space.context.reductions);
    let symmetry = outcome.scope.extract_if(.., |(topic, _)| *topic == "reductions").map(|(_, text)| text);
    let names: Vec<_> = reductions.names().map(str::to_owned).chain(symmetry).collect();
    outcome.scope.extend((!names.is_empty()).then(|| ("reductions", names.join(", "))));

    let mut wide = Vec::new();
    for counter in reductions
        .counters
        .iter()
        .filter(|counter| counter.is_wide() && (counter.is_compared || counter.minds_wrapping))
    {
        let vars = counter.vars.iter().map(|var| &instance.program().vars[var.0]).filter(|var| var.owner.is_none());
        let names = vars.map(|var| format!("`{}`", var.name)).collect::<Vec<_>>().join(" and ");
        if counter.minds_wrapping && counter.range.len() < 1 << 48 && job.options.rounds.is_none() {
            outcome.warnings.push(format!(
                "the check takes {names} never to wrap, but at the end of its 32 bits a plain `+` overflows and `<` gives \
                 the wrong answer; use `wrapping_add` and `==`, or 64 bits"
            ));
        }
        wide.push(names);
    }
    outcome.scope.extend(
        (!wide.is_empty()).then(|| {
            ("counters", format!("no thread is taken to fall a whole lap behind on {}", wide.join(", or on ")))
        }),
    );

    let merged =
        space.findings.all().into_iter().filter_map(|f| if let Finding::Merged(id) = f { Some(id) } else { None });
    let (all, unmerged) = (steps_never_taken(instance, [].into_iter()), steps_never_taken(instance, merged));
    outcome.warnings.retain(|warning| !all.contains(warning) || unmerged.contains(warning));
}
