//! The fairness that the image of every fair concrete run has.
//!
//! All of it rests on N being finite. A set of processes that nobody leaves from some point on is soon fixed, and then
//! each member's own fairness applies: that is the paper's G5, which implies G1 to G4. And a set that is left again
//! and again must be entered again and again: the paper's from/to compassion, here for any set of classes.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::Counters;
use super::cover::count_in;
use super::state::{Class, Flow, Population};
use crate::methods::all_n::explorer::{Derived, Effect};
use crate::methods::all_n::moves::StepRef;
use crate::program::ir::{self, Value};
use crate::search::space::Label;

/// Who takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mover {
    /// The member with this index of a family of fixed size.
    Fixed(Value),
    Class(Class),
}

impl Mover {
    /// Whether there is such a process.
    pub(super) fn is_surely_in(self, population: &Population) -> bool {
        !matches!(self, Self::Class(class) if count_in(population, class).least == 0)
    }
}

/// Whom a fairness requirement is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    Fixed(Value),
    /// The process with these permanent marks.
    Marked(u32),
    /// Every member of the class. The requirement lapses when one leaves.
    Class(Class),
    /// Every process at the step's locations, in whatever class. The requirement lapses when one leaves those.
    Locations,
    /// Somebody; or the system as a whole.
    Anyone,
}

/// What a fairness requirement asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Goal {
    Step(StepRef),
    /// Indexes [`Counters::assumed`].
    Assumed(usize),
}

pub(super) type Requirement = (Subject, Goal);

/// What a label stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum LabelKind {
    Step {
        mover: Mover,
        taken: usize,
        flows: Vec<Flow>,
    },
    /// The requirement is due in every concrete state.
    Due(Requirement),
    /// An idle step in a state where the goal of a `compassion` may hold.
    Met(Requirement),
}

impl Counters<'_> {
    /// The subject that a mover is on its own.
    pub(super) fn subject(permanent: u32, mover: Mover) -> Subject {
        match mover {
            Mover::Fixed(index) => Subject::Fixed(index),
            Mover::Class(class) if class.marks & permanent != 0 => Subject::Marked(class.marks & permanent),
            Mover::Class(class) => Subject::Class(class),
        }
    }

    /// The requirements that are ever due. They are numbered first.
    pub(super) fn requirements(&self) -> Vec<Requirement> {
        self.labels
            .iter()
            .filter_map(|label| if let LabelKind::Due(requirement) = label { Some(*requirement) } else { None })
            .collect()
    }

    /// The sets of classes that are entered as often as they are left. Their requirements are numbered last.
    pub(super) fn regions(&self) -> Vec<BTreeSet<Class>> {
        let flows = self.labels.iter().flat_map(LabelKind::flows);
        let classes: BTreeSet<_> = flows.flat_map(|&(from, to)| [from, to]).collect();
        let mut by_location = BTreeMap::<_, BTreeSet<_>>::new();
        classes.iter().for_each(|&class| _ = by_location.entry(self.locations(class)).or_default().insert(class));
        let shared = by_location.into_values().filter(|classes| classes.len() > 1);
        classes.iter().map(|&class| BTreeSet::from([class])).chain(shared).chain(self.drained.iter().cloned()).collect()
    }

    pub(super) fn is_strong(&self, goal: Goal) -> bool {
        match goal {
            Goal::Step(step) => step.get(self.shape.program()).fairness == ir::Fairness::Strong,
            Goal::Assumed(at) => self.assumed[at].premise.is_some(),
        }
    }

    pub(super) fn derive_fairness(&self) -> Derived {
        let (requirements, regions) = (self.requirements(), self.regions());
        let numbers: FxHashMap<Requirement, u32> = requirements.iter().copied().zip(0..).collect();
        let (mut lapses, mut within) = (FxHashMap::<_, Vec<u32>>::default(), FxHashMap::<_, Vec<u32>>::default());
        let mut by_locations = Vec::new();
        for (number, requirement) in (0..).zip(&requirements) {
            match *requirement {
                (Subject::Class(class), _) => lapses.entry(class).or_default().push(number),
                (Subject::Locations, Goal::Step(step)) => by_locations.push((number, step)),
                _ => {}
            }
        }
        for (number, region) in (requirements.len() as u32..).zip(&regions) {
            region.iter().for_each(|&class| within.entry(class).or_default().push(number));
        }
        let of_label = |kind: &LabelKind| {
            let served = self.served(kind).into_iter().filter_map(|requirement| numbers.get(&requirement).copied());
            let mut effect = Effect { serves: served.collect(), ..Effect::default() };
            if let LabelKind::Due(requirement) = kind {
                effect.due.push(numbers[requirement]);
            }
            for &(from, to) in kind.flows() {
                let is_left = |(_, step): &&(u32, StepRef)| self.can_take(from, *step) && !self.can_take(to, *step);
                effect.serves.extend(by_locations.iter().filter(is_left).map(|(number, _)| number));
                effect.serves.extend(lapses.get(&from).into_iter().flatten());
                effect.raises.extend(within[&from].iter().filter(|region| !within[&to].contains(region)));
                effect.serves.extend(within[&to].iter().filter(|region| !within[&from].contains(region)));
            }
            effect
        };
        let strong = requirements.iter().map(|&(_, goal)| self.is_strong(goal)).chain(regions.iter().map(|_| true));
        Derived { strong: strong.collect(), labels: self.labels.iter().map(of_label).collect() }
    }

    /// The requirements that a label fulfils.
    fn served(&self, kind: &LabelKind) -> Vec<Requirement> {
        match *kind {
            LabelKind::Due(_) => Vec::new(),
            LabelKind::Met(requirement) => vec![requirement],
            LabelKind::Step { mover, taken, .. } => {
                let subjects = [Self::subject(self.layout.permanent, mover), Subject::Locations, Subject::Anyone];
                let parts = self.shape.moves[taken].parts.iter();
                parts.flat_map(|&part| subjects.map(|subject| (subject, Goal::Step(part)))).collect()
            }
        }
    }

    /// Adds each set of classes that this loop leaves and never enters. False if there is no new one.
    pub(super) fn add_drained(&mut self, cycle: &[Label]) -> bool {
        let flows: BTreeSet<_> = cycle.iter().flat_map(|label| self.labels[label.0 as usize].flows()).collect();
        let before = self.drained.len();
        for &&(from, to) in &flows {
            let mut upstream = BTreeSet::from([from]);
            while let Some((next, _)) = flows.iter().find(|(a, b)| upstream.contains(b) && !upstream.contains(a)) {
                upstream.insert(*next);
            }
            if !upstream.contains(&to) {
                self.drained.insert(upstream);
            }
        }
        self.drained.len() > before
    }
}

impl LabelKind {
    pub(super) fn flows(&self) -> &[Flow] {
        if let Self::Step { flows, .. } = self { flows } else { &[] }
    }
}
