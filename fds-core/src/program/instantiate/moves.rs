//! Lists the moves of an instance, and composes the steps that share a visible action.

use std::collections::BTreeMap;

use super::meter::Meter;
use crate::program::instance::{Instance, Invalid, Move, MoveId, Part};
use crate::program::ir::{ActionId, Direction, StepId, Value};

/// About what a part of a move takes, here and in the tables that the engines keep for each move.
const BYTES_PER_PART: usize = 512;

impl Instance {
    pub(super) fn list_moves(&mut self, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let program = self.model.program.clone();
        let mut visible = BTreeMap::<_, Vec<Part>>::new();
        let mut count = 0;
        for actor in self.actor_ids() {
            let (process, index) = (self.actors[actor.0].process, self.actors[actor.0].index);
            for (id, step) in program.processes[process.0].steps.iter().enumerate() {
                for bindings in self.list_bindings(&step.binders, index, step.source, meter)? {
                    count = self.at_most(count as Value + 1, "steps", step.source)?;
                    meter.charge(self, BYTES_PER_PART, step.source)?;
                    let part = Part { actor, step: StepId(id), bindings };
                    let Some(usage) = &step.action else {
                        self.add_move(Move { parts: vec![part], action: None });
                        continue;
                    };
                    let args = usage.args.iter().map(|arg| self.constant(arg, index, &part.bindings, step.source));
                    visible.entry((usage.action, args.collect::<Result<Vec<_>, _>>()?)).or_default().push(part);
                }
            }
        }
        visible.into_iter().try_for_each(|(action, parts)| self.compose(action, &parts, meter))
    }

    /// Adds a move for each way in which every actor that declares the action picks one of its rules for it.
    fn compose(
        &mut self,
        action: (ActionId, Vec<Value>),
        parts: &[Part],
        meter: &mut Meter<'_>,
    ) -> Result<(), Invalid> {
        let outputs: Vec<_> = parts.iter().filter(|part| self.direction(part) == Some(Direction::Output)).collect();
        if let Some([first, second]) = outputs.windows(2).find(|pair| pair[0].actor != pair[1].actor) {
            let (first_name, second_name) = (&self.actors[first.actor.0].name, &self.actors[second.actor.0].name);
            let problem =
                format!("makes `{}` an output of both {first_name} and {second_name}", self.action_name(&action));
            return Err(self.invalid(self.step_of(second).source, &problem));
        }
        let mut ways: Vec<Vec<Part>> = vec![Vec::new()];
        for rules in parts.chunk_by(|a, b| a.actor == b.actor) {
            let total = self.moves.len() as Value + ways.len() as Value * rules.len() as Value;
            let source = self.step_of(&rules[0]).source;
            self.at_most(total, "steps", source)?;
            for mut way in std::mem::take(&mut ways) {
                for rule in &rules[..rules.len() - 1] {
                    meter.charge(self, (way.len() + 1) * BYTES_PER_PART, source)?;
                    ways.push(way.iter().chain([rule]).cloned().collect());
                }
                meter.charge(self, BYTES_PER_PART, source)?;
                way.extend(rules.last().cloned());
                ways.push(way);
            }
        }
        ways.into_iter().for_each(|parts| self.add_move(Move { parts, action: Some(action.clone()) }));
        Ok(())
    }

    fn add_move(&mut self, new: Move) {
        let first = &new.parts[0];
        for location in self.step_of(first).at.clone() {
            self.actors[first.actor.0].moves_from[location.0].push(MoveId(self.moves.len()));
        }
        self.moves.push(new);
    }
}
