//! Symmetry over a space that keeps more than the cells, and over random families.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::symmetric::{Annotations, Symmetric};
use super::{CellsOnly, Extension, Group, Name, decide_symmetric, is_response, subjects};
use crate::check::concrete::Concrete;
use crate::check::decide::decide;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Outcome, Question};
use crate::options::Options;
use crate::program::analysis::liveness::Liveness;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{LocationId, VarId};
use crate::program::random::families::family;
use crate::report::Verdict;
use crate::search::space::{Batch, Demand, Fairness, Path, Requirement, Space};
use crate::search::{Budget, explore};
use crate::{System, system};

system! {
    system Spin<const N: usize> {
        shared owner: Option<0..N> = None;
        shared met: [[bool; N]; N] = [[false; N]; N];
        process P[i in 0..N] {
            loop { noncritical; want: atomic { await owner.is_none(); owner = Some(i); } cs: (owner, met[i][i]) = (None, false); }
        }
        invariant lonely: count(0..N, |j| P[j].at(want)) < N - 1 || owner.is_none();
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    /// `chosen` is never cleared, and is dead while its process rests.
    system Pointing {
        shared asleep: [0..2; 3] = [0; 3];
        shared met: [[bool; 3]; 3] = [[false; 3]; 3];
        process P[i in 0..3] {
            local chosen: 0..3 = i;
            noncritical;
            chosen = any(0..3);
            met[i][chosen] = true;
            asleep[chosen].wait(0);
        }
    }
}

/// What an entry into `cs` serves, besides its step. Each of these requirements is strong.
#[derive(Clone, Copy, PartialEq)]
enum Owed {
    Nothing,
    /// A requirement about the actor.
    Actor,
    /// The same, but said to be about a cell with two names.
    Diagonal,
}

/// The interleavings with dead variables reset, and a word with one more than the actor that stepped last.
struct Remembering<'a> {
    inner: Concrete<'a>,
    liveness: Liveness,
    owed: Owed,
}

impl<'a> Remembering<'a> {
    fn new(instance: &'a Instance, owed: Owed) -> Self {
        let liveness = Liveness::new(instance.program(), instance.actors[0].process);
        Self { inner: Concrete::new(instance), liveness, owed }
    }

    fn extended(&self, state: &[u64], word: u64) -> Vec<u64> {
        let (instance, mut cells) = (self.inner.instance(), self.inner.cells(state));
        for actor in instance.actor_ids() {
            let dead = self.liveness.dead_at(instance.location(&cells, actor));
            for cell in dead.flat_map(|var| instance.own_cells(actor, var)) {
                cells[cell.0] = instance.layout.cells[cell.0].domain.least();
            }
        }
        [instance.layout.pack(&cells), vec![word]].concat()
    }

    fn last_actor(&self, state: &[u64]) -> Option<ActorId> {
        state[self.inner.words()].checked_sub(1).map(|actor| ActorId(actor as usize))
    }

    fn has(&self, path: &Path) -> bool {
        let mut is_initial = false;
        self.initial(&mut |state| {
            is_initial |= state == path.states[0];
            ControlFlow::Continue(())
        });
        let is_edge = |(pair, &label): (&[Vec<u64>], _)| {
            let mut batch = Batch::default();
            self.expand(&pair[0], &mut batch);
            batch.edges(self.words()).any(|edge| edge == (0, label, &pair[1]))
        };
        is_initial && path.states.windows(2).zip(&path.labels).all(is_edge)
    }

    fn decide(&self, reduce: bool) -> Outcome {
        let (instance, options) = (self.inner.instance(), Options { reduce, threads: Some(1), ..Options::default() });
        let questions = (0..instance.cases.len()).map(Question::Declared).chain([Question::Assertions]).collect();
        decide_symmetric(&Job { instance, options: &options, budget: &Budget::new(&options), questions }, self, self)
    }

    /// The reduced outcome and the whole one, which must agree.
    fn both(&self) -> (Outcome, Outcome) {
        let (reduced, whole) = (self.decide(true), self.decide(false));
        for (question, answer) in &reduced.answers {
            assert_eq!(answer.verdict, whole.answer(*question).unwrap().verdict);
            assert_eq!(answer.path.as_ref().map(|path| self.has(path)), answer.trace.as_ref().map(|_| true));
        }
        (reduced, whole)
    }
}

impl Wrapper for Remembering<'_> {
    const OWN_BITS: usize = 8;

    fn inner(&self) -> &dyn Semantics {
        &self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.inner.initial(&mut |state| visit(&self.extended(state, 0)));
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        let mut batch = out.inner();
        self.inner.expand(&self.bare(states), &mut batch);
        for (source, label, target) in batch.edges(self.inner.words()) {
            let actor = self.inner.instance().moves[label.0 as usize].parts[0].actor;
            out.push(source, label, &self.extended(target, actor.0 as u64 + 1));
        }
    }

    fn fair_runs(&self) -> Fairness {
        let (instance, mut fairness) = (self.inner.instance(), self.inner.fairness());
        let (first, strong) =
            (fairness.requirements.len(), Requirement { strong: true, demand: Demand::Enabled, served: None });
        fairness.requirements.extend(instance.actor_ids().map(|_| strong).filter(|_| self.owed != Owed::Nothing));
        for (each, duties) in instance.moves.iter().zip(&mut fairness.duties).filter(|_| self.owed != Owed::Nothing) {
            let from = instance.step_of(&each.parts[0]).at[0];
            if instance.program().processes[0].locations[from.0].labels == ["want"] {
                duties.enables.push((first + each.parts[0].actor.0) as u32);
                duties.takes.push((first + each.parts[0].actor.0) as u32);
            }
        }
        fairness
    }
}

impl Extension for Remembering<'_> {
    fn resets(&self, var: VarId, at: LocationId) -> bool {
        self.liveness.dead_at(at).any(|dead| dead == var)
    }

    fn colour(&self, group: &Group, state: &[u64], colours: &mut [u64]) {
        self.last_actor(state).and_then(|actor| group.name_of(actor)).into_iter().for_each(|n| colours[n as usize] = 1);
    }

    fn rename(&self, group: &Group, state: &mut [u64], renaming: &[Name]) {
        let actor = self.last_actor(state).map(|actor| group.renamed_actor(actor, renaming));
        state[self.inner.words()] = actor.map_or(0, |actor| actor.0 as u64 + 1);
    }

    fn subject(&self, _: &Group, requirement: usize) -> Option<(CellId, u64)> {
        let (instance, actor) = (self.inner.instance(), requirement - self.inner.fairness().requirements.len());
        let diagonal = CellId(instance.layout.extents[1].first.0 + actor * (instance.actors.len() + 1));
        Some((if self.owed == Owed::Actor { instance.actors[actor].control } else { diagonal }, 0))
    }
}

fn instance<S: System>() -> Instance {
    Instance::new(S::__model()).expect("the system is valid")
}

#[test]
fn a_word_of_the_space_is_renamed_along_real_paths() {
    let (reduced, whole) = Remembering::new(&instance::<Spin<4>>(), Owed::Nothing).both();
    assert!(reduced.answers.iter().filter(|(_, answer)| answer.verdict == Verdict::Violated).count() == 2);
    assert!(reduced.states * 5 < whole.states, "{} of {}", reduced.states, whole.states);
}

#[test]
fn requirements_of_the_space_are_owed_to_each_name() {
    for (owed, is_reduced) in [(Owed::Actor, true), (Owed::Diagonal, false)] {
        let (reduced, whole) = Remembering::new(&instance::<Spin<3>>(), owed).both();
        assert_eq!(reduced.answer(Question::Declared(1)).unwrap().verdict, Verdict::Holds);
        assert_eq!(reduced.states < whole.states, is_reduced);
    }
}

#[test]
fn a_variable_that_the_space_resets_pins_nobody() {
    let (reduced, whole) = Remembering::new(&instance::<Pointing>(), Owed::Nothing).both();
    assert!(reduced.states * 5 < whole.states, "{} of {}", reduced.states, whole.states);
}

#[test]
fn a_state_is_renamed_as_its_cells_and_values_are() {
    let (instance, options) = (instance::<Pointing>(), Options::default());
    let (space, budget) = (Concrete::new(&instance), Budget::new(&options));
    let group =
        Group::of(&Job { instance: &instance, options: &options, budget: &budget, questions: Vec::new() }).unwrap();
    let (reached, renaming) = (explore(&space, &[], &budget), [1, 2, 0]);
    let all: BTreeSet<_> = (0..reached.len()).map(|position| reached.state(position)).collect();
    for state in &all {
        let renamed = group.renamed(state, &renaming);
        assert!(all.contains(renamed.as_slice()));
        let after = space.cells(&renamed);
        for (cell, value) in (0..).map(CellId).zip(space.cells(state)) {
            let image = group.renamed_cell(cell, &renaming);
            assert_eq!(
                (after[image.0], group.role(image)),
                (group.renamed_value(cell, value, &renaming), group.role(cell))
            );
        }
    }
}

/// The verdicts on a job's responses in the quotient, which must be those of the whole graph. Each lasso comes from the
/// quotient, and gives `Violated` only if the interpreter finds it real and fair.
fn responses_up_to_symmetry(job: &Job<'_>) -> Vec<Verdict> {
    let Some(group) = Group::new(job, true, &|_, _| false) else { return Vec::new() };
    let (space, annotations) =
        (Concrete::new(job.instance), Annotations::new(&group, subjects::premises(job, &group).unwrap()));
    let quotient = Symmetric {
        inner: &space,
        whole: &space,
        extension: &CellsOnly,
        group: &group,
        annotations: Some(annotations),
    };
    let [reduced, whole] = [decide(job, &quotient), decide(job, &space)].map(|outcome| {
        let verdicts = outcome.answers.into_iter().map(|(question, answer)| (question, answer.verdict));
        (verdicts.collect::<Vec<_>>(), outcome.warnings)
    });
    assert_eq!(reduced, whole);
    reduced.0.into_iter().filter(|&(question, _)| is_response(job, question)).map(|(_, verdict)| verdict).collect()
}

#[test]
fn random_families_keep_their_verdicts() {
    let (options, mut verdicts) = (Options { threads: Some(1), ..Options::default() }, Vec::new());
    for seed in 0..300 {
        let model = [Spin::<2>::__model, Spin::<3>::__model, Spin::<4>::__model][[0, 1, 1, 1, 2][seed as usize % 5]]();
        let instance = Instance::new(model.with_program(family(seed).1)).expect("the system is valid");
        let job = Job {
            instance: &instance,
            options: &options,
            budget: &Budget::new(&options),
            questions: Question::all(instance.program()),
        };
        let is_reduced = |&question: &Question| {
            matches!(question, Question::Declared(0..=2) | Question::Deadlock | Question::Assertions)
                || is_response(&job, question)
        };
        verdicts.extend(responses_up_to_symmetry(&job.retaining(is_reduced)));
    }
    let count = |verdict| verdicts.iter().filter(|&each| *each == verdict).count();
    assert!(count(Verdict::Holds) > 40 && count(Verdict::Violated) > 40, "{verdicts:?}");
}
