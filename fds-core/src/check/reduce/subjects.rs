//! Says what each requirement and each case of a response is about, so that renaming can permute them.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::extension::Extension;
use super::group::{Group, Name};
use crate::check::concrete::Concrete;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::{Claim, Question};
use crate::program::instance::{CellId, Instance, Part};
use crate::program::ir::{self, SourceId, StepId, Value};
use crate::search::renamings::{MAX_NAMES, Subject};
use crate::search::space::{Demand, Fairness, Label, PredicateId, Space};

/// What the requirements or predicates that renaming exchanges have in common.
#[derive(PartialEq, Eq, Hash)]
enum Kind {
    /// The role of an actor's location, and one of its steps.
    Step(usize, StepId),
    /// A declaration, and the value of each binder. For a name, that is the first name of its sort.
    Declared(SourceId, Vec<Result<Name, Value>>),
    /// The role of a cell, and a tag.
    Cell(usize, u64),
    /// The position of a requirement that is exchanged with no other.
    Alone(usize),
}

/// Numbers kinds as they come.
#[derive(Default)]
struct Kinds(FxHashMap<Kind, u32>);

impl Kinds {
    /// `None` if there are several names.
    fn subject(&mut self, kind: Kind, mut names: impl Iterator<Item = Name>) -> Option<Subject> {
        let (name, next) = (names.next(), self.0.len() as u32);
        names.next().is_none().then(|| Subject { kind: *self.0.entry(kind).or_insert(next), name })
    }

    fn of_predicate(&mut self, instance: &Instance, group: &Group, id: PredicateId) -> Option<Subject> {
        let predicate = &instance.predicates[id.0];
        let bound = || predicate.bindings.iter().map(|&(slot, value)| group.name_bound(slot, value).ok_or(value));
        let pattern = bound().map(|value| value.map(|name| group.first_of_sort(name))).collect();
        self.subject(Kind::Declared(predicate.source, pattern), bound().flatten())
    }
}

/// The subject of the premise of each response that is asked. `None` if one of those, or a declared assumption, is about
/// several names, or the names are too many.
pub(super) fn premises(job: &Job<'_>, group: &Group) -> Option<FxHashMap<PredicateId, Subject>> {
    let (instance, mut kinds) = (job.instance, Kinds::default());
    let mut subject = |id| kinds.of_predicate(instance, group, id);
    if group.names() > MAX_NAMES || instance.assumed.iter().any(|assumed| subject(assumed.goal).is_none()) {
        return None;
    }
    let cases = job.questions.iter().flat_map(|question| match *question {
        Question::Declared(index) => instance.cases[index].as_slice(),
        _ => &[],
    });
    let premises = cases.filter_map(|case| if let Claim::Response(p, _) = case.claim { Some(p) } else { None });
    premises.map(|p| Some((p, subject(p)?))).collect()
}

/// The subject of each of a space's requirements, and whether some are about several names. Those are taken out of the
/// duties, so that more runs count as fair.
pub(super) fn requirements(
    space: &dyn Semantics,
    extension: &dyn Extension,
    group: &Group,
    fairness: &mut Fairness,
) -> (Vec<Subject>, bool) {
    let (instance, mut kinds) = (space.instance(), Kinds::default());
    let steps = owed_steps(instance);
    debug_assert!(keeps_order(space, fairness, &steps), "a space's requirements begin with those of the steps");
    let mut dropped = FxHashSet::default();
    let subjects: Vec<_> = (0..fairness.requirements.len())
        .map(|number| {
            let mut of_cell = |kind, cell: CellId| kinds.subject(kind, group.subscripts(cell));
            let subject = if let Some(part) = steps.get(number) {
                let control = instance.actors[part.actor.0].control;
                of_cell(Kind::Step(group.role(control), part.step), control)
            } else if let Some(assumed) = instance.assumed.get(number - steps.len()) {
                kinds.of_predicate(instance, group, assumed.goal)
            } else if let Some((cell, tag)) = extension.subject(group, number) {
                of_cell(Kind::Cell(group.role(cell), tag), cell)
            } else {
                kinds.subject(Kind::Alone(number), None.into_iter())
            };
            subject.unwrap_or_else(|| {
                dropped.insert(number as u32);
                kinds.subject(Kind::Alone(number), None.into_iter()).expect("it has no name")
            })
        })
        .collect();
    assert!(are_distinct(&subjects), "no two requirements have the same subject");
    for duties in fairness.duties.iter_mut().filter(|_| !dropped.is_empty()) {
        for list in [&mut duties.enables, &mut duties.takes, &mut duties.incurs] {
            list.retain(|number| !dropped.contains(number));
        }
    }
    for &number in &dropped {
        fairness.requirements[number as usize].demand = Demand::Enabled;
    }
    (subjects, !dropped.is_empty())
}

/// The step that each requirement of the interleavings is owed to, up to those that are declared.
fn owed_steps(instance: &Instance) -> Vec<&Part> {
    let mut steps = BTreeMap::new();
    for (each, duties) in instance.moves.iter().zip(Concrete::new(instance).fairness().duties) {
        let fair = each.parts.iter().filter(|part| instance.step_of(part).fairness != ir::Fairness::None);
        steps.extend(duties.takes.into_iter().zip(fair));
    }
    steps.into_values().collect()
}

/// Whether each label with a move takes, among these steps, only those of the move's actors.
fn keeps_order(space: &dyn Semantics, fairness: &Fairness, steps: &[&Part]) -> bool {
    (0..).zip(&fairness.duties).all(|(label, duties)| {
        let mut taken = duties.takes.iter().filter_map(|&number| steps.get(number as usize));
        space.move_of(Label(label)).is_none_or(|id| {
            taken.all(|step| space.instance().moves[id.0].parts.iter().any(|part| part.actor == step.actor))
        })
    })
}

fn are_distinct<T: Eq + Hash>(items: &[T]) -> bool {
    items.iter().collect::<FxHashSet<_>>().len() == items.len()
}
