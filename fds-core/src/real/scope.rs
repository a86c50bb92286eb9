//! What the verdicts on real code are relative to.

use std::collections::BTreeSet;

use super::atomics::Settings;
use super::learn::{Operation, OperationId, Steps};
use super::replay::Names;
use super::space::Machine;
use crate::options::Memory;
use crate::report::{Caveats, Report};

/// The lines of a report's scope.
pub(super) fn describe(machine: &Machine<'_, '_>, settings: &Settings) -> Vec<(&'static str, String)> {
    let (atomics, mut names) = (&machine.atomics, Names::new(&machine.classes.sets));
    let mut list = |is_listed: &dyn Fn(usize) -> bool| {
        let places = (0..atomics.usage.places.len()).filter(|&place| is_listed(place));
        places.map(|place| format!("`{}`", names.place(place))).collect::<Vec<_>>().join(", ")
    };
    let rounds = match settings.options.rounds {
        Some(rounds) => format!("each does up to {rounds} round{}", if rounds == 1 { "" } else { "s" }),
        None => "each repeats its round for ever, or rests for ever between two".to_owned(),
    };
    let mut scope = vec![("threads", format!("{}; {rounds}", machine.threads))];
    if settings.options.memory == Memory::SeqCst {
        scope.push(("memory", "every ordering is treated as SeqCst".to_owned()));
    } else {
        scope.push(("memory", "orderings as written, by C++20's rules less load buffering".to_owned()));
        let (cut, kept) = (list(&|place| atomics.is_cut[place]), atomics.plan.history);
        let history = match cut.is_empty() {
            true => "the bound was never hit, so no stale read was left out".to_owned(),
            false => format!(
                "the bound was hit: only the last {kept} overwritten values of {cut} can be read; `.history(k)` keeps more"
            ),
        };
        scope.extend(atomics.usage.features.weak.then_some(("history", history)));
    }
    if let Some(modulus) = settings.wrap {
        let counters = list(&|place| atomics.usage.places[place].is_counter);
        scope.push((
            "counters",
            match counters.is_empty() {
                true => "no atomic kept growing, so none was wrapped".to_owned(),
                false => format!("the verdicts are of a changed program, which stores {counters} modulo {modulus}"),
            },
        ));
    }
    let fairness = "each thread that can go on does; each write is seen in the end; a weak compare-exchange does not fail \
                    spuriously every time; spurious wake-ups may never come";
    scope.push(("fairness", fairness.to_owned()));
    let code = "this build's machine code, with each allocation at the lowest free address. Only stand-ins interleave and \
                are tested for races: std's own atomics and cells, bare fields and `as_ptr` are not";
    scope.push(("code", code.to_owned()));
    let cells = "`UnsafeCell::get` counts as a read, and a change to the cell's bytes as a write. A later read through \
                 its pointer is not seen; `with` and `with_mut` say more";
    scope.extend(atomics.usage.features.cell_pointers.then(|| ("cells", cells.to_owned())));
    scope
}

/// What the search has left out. A load buffering race names the first operation at each of its two sites.
pub(super) fn caveats(machine: &Machine<'_, '_>, settings: &Settings) -> Caveats {
    let (atomics, steps) = (&machine.atomics, &machine.classes.sets.steps);
    let first = |id| 1 + steps.operations().take_while(|other| other.site != steps.operation(id).site).count();
    let races: BTreeSet<_> = atomics.races.iter().map(|&(load, write)| (first(load), first(write))).collect();
    let is_cut = atomics.usage.features.weak && atomics.is_cut.contains(&true);
    Caveats {
        history_bound: is_cut.then_some(atomics.plan.history),
        buffering_races: races.into_iter().collect(),
        is_buffering_unknown: !settings.watches && atomics.usage.allows_buffering(),
    }
}

/// Adds to a report what the search for load buffering races has found.
pub(super) fn add_buffering(report: &mut Report, watched: &Report, steps: &Steps<'_>) {
    let (races, is_complete) = (watched.caveats.buffering_races.clone(), watched.holds("assertions"));
    let cite = |operation: usize| {
        let Operation { call, site } = steps.operation(operation as OperationId);
        format!("`{}` ({}:{})", call.method.name(), site.file, site.line)
    };
    report.warnings.extend(races.iter().map(|&(load, write)| {
        format!(
            "load buffering, which this check leaves out, could let {} read what {} writes later: the load leads to \
             that write through another thread, but nothing orders the two; a `Release` and an `Acquire` on the way would",
            cite(load),
            cite(write)
        )
    }));
    let text = "not ruled out, as the search for it covered only short runs";
    report.scope.extend((!is_complete && races.is_empty()).then(|| ("load buffering", text.to_owned())));
    (report.caveats.buffering_races, report.caveats.is_buffering_unknown) = (races, !is_complete);
}

/// Signs, after a complete search, that the check does not see what its author meant it to.
pub(super) fn warnings(machine: &Machine<'_, '_>) -> Vec<String> {
    let features = machine.atomics.usage.features;
    let warnings = [
        (features.critical == 0, "no thread calls `thread.critical()`, so `mutex` says nothing"),
        (
            !features.atomics,
            "the code uses no atomic of `fds_core::real`; if it uses std's, those are never interleaved",
        ),
    ];
    let sets = &machine.classes.sets;
    let bare = sets.places.bare_write(&sets.steps).map(|address| {
        format!(
            "the threads change `{}` with no stand-in, so those accesses never interleave and are not tested for \
             races; if it is one of std's atomics or cells, import it from `fds_core::real`",
            Names::new(sets).address(address)
        )
    });
    warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).chain(bare).collect()
}
