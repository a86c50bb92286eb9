//! Signs that a model is not what its author meant. What the abstraction cannot do, no N can.

use std::collections::BTreeSet;

use super::attempt::{Attempt, Target};
use super::explorer::{Abstraction, StateId};
use crate::check::warnings::{idle_premise, steps_never_taken};
use crate::decide::Question;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::{Claim, Printer};
use crate::search::space::{Label, Truth};

impl<A: Abstraction> Attempt<'_, A> {
    /// The warnings that go with the proof of one question.
    pub(super) fn warnings(&self, question: Question, target: &Target) -> Vec<String> {
        let model = self.explorer.cache().abstraction.shape().model.clone();
        let instance = || Instance::new(model.clone()).ok();
        match (question, question.claim(&model.program), target) {
            (Question::Assertions, ..) => self.idle_steps(instance),
            (Question::Declared(index), Some(Claim::Response(premise, _)), Target::Run { claims, .. }) => {
                let mut known = self.explorer.cache();
                let mut states = self.reached.chunks().flatten().map(|&state| state as StateId);
                let premises: Vec<_> = claims.iter().map(|claim| *claim.atoms()[0]).collect();
                if states.any(|state| premises.iter().any(|&from| known.truth(from, state) == Truth::True)) {
                    return Vec::new();
                }
                let premise = Printer::new(&model.program, None).condition(premise);
                instance().map(|instance| idle_premise(&instance, index, &premise)).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    fn idle_steps(&self, instance: impl Fn() -> Option<Instance>) -> Vec<String> {
        let abstraction = &self.explorer.cache().abstraction;
        let labels = (0..).zip(&self.reached.taken).filter_map(|(label, taken)| taken.then_some(Label(label)));
        let moves = labels.filter_map(|label| abstraction.move_of(label));
        let taken: BTreeSet<_> = moves.flat_map(|each| &each.parts).map(|part| (part.process, part.step)).collect();
        let is_all = taken.len() == abstraction.shape().program().steps().count();
        let Some(instance) = (!is_all).then(instance).flatten() else { return Vec::new() };
        let step =
            |id: &MoveId| instance.moves[id.0].parts.iter().map(|p| (instance.actors[p.actor.0].process, p.step));
        let moves = || (0..instance.moves.len()).map(MoveId);
        // A rule may have no instance for this N, and would then seem to be idle.
        let known: BTreeSet<_> = moves().flat_map(|id| step(&id)).collect();
        if !taken.is_subset(&known) {
            return Vec::new();
        }
        steps_never_taken(&instance, moves().filter(|id| step(id).all(|step| taken.contains(&step))))
    }
}
