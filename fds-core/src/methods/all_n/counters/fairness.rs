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

/// Who owes something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Debtor {
    Fixed(Value),
    /// The process with these permanent marks.
    Marked(u32),
    /// Every member of the class. The debt lapses when one leaves.
    Class(Class),
    /// Every process at the step's locations, in whatever class. The debt lapses when one leaves those.
    Locations,
    /// Somebody; or the system as a whole.
    Anyone,
}

/// What is owed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Task {
    Step(StepRef),
    /// Indexes [`Counters::assumed`].
    Assumed(usize),
}

pub(super) type Duty = (Debtor, Task);

/// What a label stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    Step {
        mover: Mover,
        taken: usize,
        flows: Vec<Flow>,
    },
    /// The duty is due in every concrete state.
    Due(Duty),
    /// An idle step in a state where the goal of a `compassion` may hold.
    Met(Duty),
}

impl Counters<'_> {
    /// The debtor that a mover is on its own.
    pub(super) fn debtor(permanent: u32, mover: Mover) -> Debtor {
        match mover {
            Mover::Fixed(index) => Debtor::Fixed(index),
            Mover::Class(class) if class.marks & permanent != 0 => Debtor::Marked(class.marks & permanent),
            Mover::Class(class) => Debtor::Class(class),
        }
    }

    /// The duties that are ever due. They are the first requirements.
    pub(super) fn duties(&self) -> Vec<Duty> {
        self.labels.iter().filter_map(|label| if let Meaning::Due(duty) = label { Some(*duty) } else { None }).collect()
    }

    /// The sets of classes that are entered as often as they are left. They are the remaining requirements.
    pub(super) fn regions(&self) -> Vec<BTreeSet<Class>> {
        let flows = self.labels.iter().flat_map(Meaning::flows);
        let classes: BTreeSet<_> = flows.flat_map(|&(from, to)| [from, to]).collect();
        let mut by_location = BTreeMap::<_, BTreeSet<_>>::new();
        classes.iter().for_each(|&class| _ = by_location.entry(self.locations(class)).or_default().insert(class));
        let shared = by_location.into_values().filter(|classes| classes.len() > 1);
        classes.iter().map(|&class| BTreeSet::from([class])).chain(shared).chain(self.cuts.iter().cloned()).collect()
    }

    pub(super) fn is_strong(&self, task: Task) -> bool {
        match task {
            Task::Step(step) => step.get(self.shape.program()).fairness == ir::Fairness::Strong,
            Task::Assumed(at) => self.assumed[at].premise.is_some(),
        }
    }

    pub(super) fn derive_fairness(&self) -> Derived {
        let (duties, regions) = (self.duties(), self.regions());
        let numbers: FxHashMap<Duty, u32> = duties.iter().copied().zip(0..).collect();
        let (mut lapses, mut within) = (FxHashMap::<_, Vec<u32>>::default(), FxHashMap::<_, Vec<u32>>::default());
        let mut by_locations = Vec::new();
        for (number, duty) in (0..).zip(&duties) {
            match *duty {
                (Debtor::Class(class), _) => lapses.entry(class).or_default().push(number),
                (Debtor::Locations, Task::Step(step)) => by_locations.push((number, step)),
                _ => {}
            }
        }
        for (number, region) in (duties.len() as u32..).zip(&regions) {
            region.iter().for_each(|&class| within.entry(class).or_default().push(number));
        }
        let of_label = |meaning: &Meaning| {
            let served = self.served(meaning).into_iter().filter_map(|duty| numbers.get(&duty).copied());
            let mut effect = Effect { serves: served.collect(), ..Effect::default() };
            if let Meaning::Due(duty) = meaning {
                effect.due.push(numbers[duty]);
            }
            for &(from, to) in meaning.flows() {
                let is_left = |(_, step): &&(u32, StepRef)| self.can_take(from, *step) && !self.can_take(to, *step);
                effect.serves.extend(by_locations.iter().filter(is_left).map(|(number, _)| number));
                effect.serves.extend(lapses.get(&from).into_iter().flatten());
                effect.raises.extend(within[&from].iter().filter(|region| !within[&to].contains(region)));
                effect.serves.extend(within[&to].iter().filter(|region| !within[&from].contains(region)));
            }
            effect
        };
        let strong = duties.iter().map(|&(_, task)| self.is_strong(task)).chain(regions.iter().map(|_| true));
        Derived { strong: strong.collect(), labels: self.labels.iter().map(of_label).collect() }
    }

    /// The duties that a label fulfils.
    fn served(&self, meaning: &Meaning) -> Vec<Duty> {
        match *meaning {
            Meaning::Due(_) => Vec::new(),
            Meaning::Met(duty) => vec![duty],
            Meaning::Step { mover, taken, .. } => {
                let debtors = [Self::debtor(self.plan.permanent, mover), Debtor::Locations, Debtor::Anyone];
                let parts = self.shape.moves[taken].parts.iter();
                parts.flat_map(|&part| debtors.map(|debtor| (debtor, Task::Step(part)))).collect()
            }
        }
    }

    /// Adds each set of classes that this loop leaves and never enters. False if there is no new one.
    pub(super) fn add_cuts(&mut self, cycle: &[Label]) -> bool {
        let flows: BTreeSet<_> = cycle.iter().flat_map(|label| self.labels[label.0 as usize].flows()).collect();
        let before = self.cuts.len();
        for &&(from, to) in &flows {
            let mut upstream = BTreeSet::from([from]);
            while let Some((next, _)) = flows.iter().find(|(a, b)| upstream.contains(b) && !upstream.contains(a)) {
                upstream.insert(*next);
            }
            if !upstream.contains(&to) {
                self.cuts.insert(upstream);
            }
        }
        self.cuts.len() > before
    }
}

impl Meaning {
    pub(super) fn flows(&self) -> &[Flow] {
        if let Self::Step { flows, .. } = self { flows } else { &[] }
    }
}
