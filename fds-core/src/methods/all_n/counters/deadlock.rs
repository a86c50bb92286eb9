//! Whether a counter state may stand for a deadlock.

use super::Counters;
use super::cases::Cases;
use super::expand::{Candidate, Steps};
use super::fairness::Mover;
use super::state::State;
use crate::methods::all_n::branches::Progress;
use crate::methods::all_n::halt::Obstacle;
use crate::methods::all_n::sorts::Axis;

impl Counters<'_> {
    /// Whether no step surely changes a state that is not merged, and not all processes are done.
    pub(super) fn is_stuck(&self, state: &State, steps: &Steps) -> bool {
        self.changers(&steps.candidates).is_empty() && !self.is_finished(state)
    }

    /// Whether some case of a merged state is stuck.
    pub(super) fn can_deadlock(&mut self, state: &State, steps: &Steps) -> Result<bool, Obstacle> {
        let mut cases = Cases::new(state.classes.clone());
        let mut known = Some(self.changers(&steps.candidates));
        while let Some(classes) = cases.pop() {
            let mut case = State { globals: state.globals, classes };
            loop {
                let changers = match known.take() {
                    Some(changers) => changers,
                    None if self.is_spent() => return Ok(true),
                    None => self.steps(&case).map(|steps| self.changers(&steps.candidates))?,
                };
                if changers.iter().any(|mover| mover.is_surely_in(&case.classes)) {
                    break;
                }
                let before = case.classes.len();
                case.classes.retain(|&(class, _)| !changers.contains(&Mover::Class(class)));
                if !self.is_possible(&case.classes) || self.is_finished(&case) {
                    break;
                }
                if case.classes.len() == before {
                    let Some(at) = case.classes.iter().position(|(_, count)| count.least == 0) else { return Ok(true) };
                    if cases.split(case.classes, at).is_err() {
                        return Ok(true);
                    }
                    break;
                }
            }
        }
        Ok(false)
    }

    /// The movers that end a deadlock, if they are there.
    fn changers(&self, candidates: &[Candidate]) -> Vec<Mover> {
        let ends_deadlock = |each: &Candidate| self.shape.moves[each.taken].ends_deadlock(self.shape.program());
        candidates
            .iter()
            .filter(|each| each.must == Progress::Changed && ends_deadlock(each))
            .map(|each| each.mover)
            .collect()
    }

    fn is_finished(&self, state: &State) -> bool {
        self.shape.processes().all(|process| {
            let locations = &self.shape.program().processes[process.0].locations;
            match self.shape.members[process.0] {
                Axis::Fixed { len, .. } => {
                    (0..len).all(|who| locations[self.fixed_location(state, process, who).0].done)
                }
                Axis::Sized(_) => {
                    let mut occupied = state.classes.iter().filter_map(|&(class, _)| self.location(class, process));
                    occupied.all(|at| locations[at.0].done)
                }
            }
        })
    }
}
