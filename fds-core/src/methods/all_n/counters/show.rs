//! Counter states and their fairness, in words.

use std::collections::BTreeSet;

use super::Counters;
use super::fairness::{Goal, Mover, Requirement, Subject};
use super::layout::{Home, Mark};
use super::refinements::Extreme;
use super::state::{Class, Count, Side, State, Stored};
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::show::{cell_name, is_shown, show_known, show_size};
use crate::methods::all_n::sorts::FieldId;
use crate::program::ir::{Fairness, ProcessId};

impl Counters<'_> {
    /// `y = false; 1+ P at want; 1 P at cs`.
    pub(super) fn describe(&self, state: &State) -> String {
        let mut classes = state.classes.clone();
        classes.sort_by_key(|&(class, _)| (self.local(class).sort, self.locations(class), class));
        let counted = classes.into_iter().map(|(class, Count { least, or_more })| {
            format!("{least}{} {}", if or_more { "+" } else { "" }, self.show_class(class))
        });
        let globals = self.show_cells(&self.globals[state.globals as usize], None, true);
        globals.into_iter().chain(counted).collect::<Vec<_>>().join("; ")
    }

    pub(super) fn name_mover(&self, mover: Mover, process: ProcessId) -> String {
        let process = &self.shape.program().processes[process.0];
        match mover {
            Mover::Fixed(_) if process.family.is_none() => process.name.clone(),
            Mover::Fixed(index) => format!("{}[{index}]", process.name),
            Mover::Class(class) => self.show_class(class),
        }
    }

    pub(super) fn show_requirement(&self, (subject, goal): Requirement) -> String {
        let program = self.shape.program();
        let (kind, often) =
            if self.is_strong(goal) { ("compassion", "again and again") } else { ("justice", "for ever") };
        let (process, what) = match goal {
            Goal::Step(step) => (Some(step.process), program.cite(step.get(program).source)),
            Goal::Assumed(at) => (None, format!("`{}`", self.assumed[at].name)),
        };
        let (who, lapse) = match (subject, process) {
            (Subject::Fixed(index), Some(process)) => (self.name_mover(Mover::Fixed(index), process), ""),
            (Subject::Marked(marks), _) => {
                let class = Class { local: 0, marks, side: Side::Anywhere };
                (format!("the process that is {}", self.show_marks(class).join(", ")), "")
            }
            (Subject::Class(class), _) => (format!("each {}", self.show_class(class)), ", or one of them leaves"),
            (Subject::Locations, _) => ("every process there".to_owned(), ", or one of them leaves"),
            (_, Some(_)) => ("some process".to_owned(), ""),
            (_, None) => ("the system".to_owned(), ""),
        };
        match goal {
            Goal::Step(_) => format!("{kind}: if {what} is enabled {often} for {who}, it is taken{lapse}"),
            Goal::Assumed(_) => format!("{kind}: {what} is met for {who}{lapse}"),
        }
    }

    pub(super) fn show_region(&self, region: &BTreeSet<Class>) -> String {
        let classes: Vec<_> = region.iter().map(|&class| self.show_class(class)).collect();
        format!("compassion: if {{{}}} is left again and again, it is entered again and again", classes.join("; "))
    }

    /// `counter abstraction (cutoff 1, one process tracked, the least by index)`.
    pub(super) fn show_method(&self) -> String {
        let precision = &self.layout.precision;
        let mut notes = vec![format!("cutoff {}", precision.cutoff)];
        match precision.tracked.len() {
            0 => {}
            1 => notes.push("one process tracked".to_owned()),
            count => notes.push(format!("{count} processes tracked")),
        }
        notes.extend(precision.merged.then(|| "states merged".to_owned()));
        notes.extend(precision.split.then(|| "split by order".to_owned()));
        for mark in &self.layout.marks {
            let Mark::Extreme(Extreme { is_least, locals }) = mark else { continue };
            let by_stamp = locals
                .first()
                .is_some_and(|&id| self.layout.stamps[self.refinements.locals[id as usize].sort].is_some());
            let note = format!(
                "{} by {}",
                if *is_least { "least" } else { "greatest" },
                if by_stamp { "stamp" } else { "index" }
            );
            notes.extend((!notes.contains(&note)).then_some(note));
        }
        format!("counter abstraction ({})", notes.join(", "))
    }

    pub(super) fn fairness_in_brief(&self) -> String {
        let (program, requirements) = (self.shape.program(), self.requirements());
        if self.layout.precision.merged {
            return "that of each step; from/to compassion for every set of processes".to_owned();
        }
        let steps = |fairness: Fairness| {
            let steps = requirements
                .iter()
                .filter_map(|(_, goal)| if let Goal::Step(step) = goal { Some(*step) } else { None });
            let steps = steps.filter(|step| step.get(program).fairness == fairness).collect::<BTreeSet<_>>();
            let mut names = Vec::new();
            for step in steps {
                let at = || program.location_name(step.process, step.get(program).at[0]);
                let name = step.get(program).name.clone().unwrap_or_else(at);
                names.extend((!names.contains(&name)).then_some(name));
            }
            names.join(", ")
        };
        let declared =
            requirements.iter().filter_map(|(_, goal)| if let Goal::Assumed(at) = goal { Some(*at) } else { None });
        let declared: Vec<_> =
            declared.map(|at| self.assumed[at].name.as_str()).collect::<BTreeSet<_>>().into_iter().collect();
        let regions = self.regions().len();
        let kinds = [
            ("justice at", steps(Fairness::Weak)),
            ("compassion at", steps(Fairness::Strong)),
            ("the declared", declared.join(", ")),
            (
                "from/to compassion for",
                if regions == 0 { String::new() } else { format!("{regions} sets of processes") },
            ),
        ];
        let kinds = kinds.into_iter().filter(|(_, list)| !list.is_empty()).map(|(kind, list)| format!("{kind} {list}"));
        let text = kinds.collect::<Vec<_>>().join("; ");
        if text.is_empty() { "none".to_owned() } else { text }
    }

    /// `P at want (y = a stamp, tracked)`.
    fn show_class(&self, class: Class) -> String {
        let (program, local) = (self.shape.program(), self.local(class));
        let at = |process: ProcessId| {
            let location = program.location_name(process, self.location(class, process)?);
            Some(format!("{} at {location}", program.processes[process.0].name))
        };
        let places: Vec<_> = self.shape.processes().filter_map(at).collect();
        let mut notes = self.show_cells(&local.cells, Some(local.sort), false);
        for (share, &offset) in local.cells.iter().zip(&self.layout.tallies) {
            if let Stored::Known(share) = *share
                && share != 0
            {
                notes.push(format!("has added {share} to {}", self.global_name(offset)));
            }
        }
        notes.extend(self.show_marks(class));
        let places = if places.is_empty() { "index".to_owned() } else { places.join(" with ") };
        if notes.is_empty() { places } else { format!("{places} ({})", notes.join(", ")) }
    }

    fn show_marks(&self, class: Class) -> Vec<String> {
        let has_several = self.layout.precision.tracked.len() > 1;
        let marks = self.layout.marks.iter().enumerate().filter(|(at, _)| class.marks >> at & 1 != 0);
        let marks = marks.map(|(at, mark)| match mark {
            Mark::Tracked(_) if has_several => format!("tracked {}", at + 1),
            Mark::Tracked(_) => "tracked".to_owned(),
            Mark::Front(sort, below) => format!("index {}", self.shape.sorts[*sort].start + *below as i128),
            Mark::Last(sort) => format!("index {}", show_size(self.shape, self.shape.sorts[*sort].offset - 1)),
            Mark::Pointer(offset) => format!("named by {}", self.global_name(*offset)),
            Mark::Extreme(extreme) => (if extreme.is_least { "least" } else { "greatest" }).to_owned(),
        });
        let side = match class.side {
            Side::Before => Some("before the tracked".to_owned()),
            Side::After => Some("after the tracked".to_owned()),
            Side::Anywhere | Side::Pivot => None,
        };
        marks.chain(side).collect()
    }

    /// The global cells, or those of a local state of this sort.
    fn show_cells(&self, cells: &[Stored], sort: Option<usize>, with_locations: bool) -> Vec<String> {
        let mut shown = Vec::new();
        for (field, home) in self.layout.homes.iter().enumerate() {
            let first = match (*home, sort) {
                (Home::Global(first), None) => first,
                (Home::Local(own, first), Some(sort)) if own == sort => first,
                _ => continue,
            };
            let is_location = self.shape.fields[field].var.is_none();
            for position in (0..self.shape.fields[field].len).filter(|_| with_locations || !is_location) {
                let cell = cells[first + position];
                if !matches!(cell, Stored::Known(value) if !is_shown(self.shape, field, value)) {
                    let name = cell_name(self.shape, field, position, &[]);
                    shown.push(format!(
                        "{name} {} {}",
                        if is_location { "at" } else { "=" },
                        self.show_cell(field, cell)
                    ));
                }
            }
        }
        shown
    }

    fn show_cell(&self, field: FieldId, cell: Stored) -> String {
        let plus = |shift: i128| if shift == 0 { String::new() } else { format!(" {shift:+}") };
        match cell {
            Stored::Known(value) => show_known(self.shape, field, value),
            Stored::Bounded { alone, less_size } => self.show_vague(alone, less_size),
            Stored::Own(shift) => format!("its own index{}", plus(shift)),
            Stored::Pointer(shift) => format!("an index{}", plus(shift)),
            Stored::Stamp => "a stamp".to_owned(),
            Stored::Tally { constant: 0, per_size: 0 } => "what was added".to_owned(),
            Stored::Tally { constant, per_size: 0 } => format!("{constant} + what was added"),
            Stored::Tally { constant, per_size: 1 } => format!("{} + what was added", show_size(self.shape, constant)),
            Stored::Tally { constant, per_size } => {
                format!("{per_size} * {} + what was added", show_size(self.shape, constant))
            }
        }
    }

    fn show_vague(&self, alone: Interval, less_size: Interval) -> String {
        if let Some(exact) =
            alone.exact().map(|v| v.to_string()).or(less_size.exact().map(|v| show_size(self.shape, v)))
        {
            return exact;
        }
        let from = if alone.lo == Interval::ALL.lo { String::new() } else { alone.lo.to_string() };
        match (alone.hi, less_size.hi) {
            (i128::MAX, i128::MAX) => format!("any of {from}.."),
            (i128::MAX, hi) => format!("any of {from}..={}", show_size(self.shape, hi)),
            (hi, _) => format!("any of {from}..={hi}"),
        }
    }

    fn global_name(&self, offset: usize) -> String {
        let holds = |(field, home): (FieldId, &Home)| match *home {
            Home::Global(first) if (first..first + self.shape.fields[field].len).contains(&offset) => {
                Some(cell_name(self.shape, field, offset - first, &[]))
            }
            _ => None,
        };
        self.layout.homes.iter().enumerate().find_map(holds).expect("every global cell belongs to a field")
    }
}
