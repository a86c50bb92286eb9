//! `inductive` by weakest preconditions: no well-typed `p` state may have a step out of `p`.

use std::cell::OnceCell;

use super::Result;
use super::bdd::{Bdd, Direction};
use super::encoding::Encoding;
use super::graph::{Graph, Walk};
use crate::check::induction::{Induction, InductionFailure, Reachability};
use crate::check::job::Job;
use crate::decide::Case;
use crate::program::instance::MoveId;
use crate::search::space::Ending;

/// Whether a state is reachable is only a remark on a failure, so its search is limited in sweeps and in nodes.
const MAX_SWEEPS: usize = 1 << 6;
const MAX_NODES: usize = 1 << 18;

pub(super) fn decide(job: &Job<'_>, properties: &[usize]) -> Result<Vec<Result<Induction>>> {
    let encoding = Encoding::new(job.instance, 0, job.budget)?;
    let prover = Prover { encoding: &encoding, graph: Graph::new(&encoding), reached: OnceCell::new() };
    Ok(properties.iter().map(|&index| prover.decide(&job.instance.cases[index])).collect())
}

struct Prover<'a> {
    encoding: &'a Encoding<'a>,
    graph: Graph<'a>,
    /// The states known to be reachable, and what can be said of the others.
    reached: OnceCell<(Bdd, Reachability)>,
}

impl Prover<'_> {
    fn decide(&self, cases: &[Case]) -> Result<Induction> {
        let (vocabulary, mut sets) = (&self.encoding.vocabulary, Vec::new());
        for (position, case) in cases.iter().enumerate() {
            let holds = vocabulary.typed.and(&self.encoding.holds(*case.claim.predicates()[0])?)?;
            if let Some(state) = vocabulary.pick(&self.encoding.initial.without(&holds)?) {
                return Ok(self.failure(
                    position,
                    &Walk { states: vec![state], moves: Vec::new() },
                    Reachability::Reachable,
                ));
            }
            sets.push(holds);
        }
        let mut first = None;
        for (position, holds) in sets.iter().enumerate() {
            let outside = vocabulary.typed.without(holds)?;
            let leaving = self.graph.among(holds.clone()).neighbours(&outside, Direction::Backward)?;
            if leaving.is_false() {
                continue;
            }
            // The step comes first, so that there is one to show if a limit ends the search for reachable states.
            let (case, walk) =
                first.take().map_or_else(|| self.step(&leaving, &outside).map(|walk| (position, walk)), Ok)?;
            let (reached, others) = self.reached.get_or_init(|| self.explore());
            match reached.and(&leaving)? {
                Bdd::False if matches!(others, Reachability::Unreachable) => first = Some((case, walk)),
                Bdd::False => return Ok(self.failure(case, &walk, others.clone())),
                real => {
                    return Ok(self.failure(position, &self.step(&real, &outside)?, Reachability::Reachable));
                }
            }
        }
        Ok(match first {
            Some((case, walk)) => self.failure(case, &walk, Reachability::Unreachable),
            None if vocabulary.has_long_range.get() => {
                let reason = "in some well-typed state a range has too many values to go through in one step, \
                              which is a limit of the checker";
                return Err(super::Abort::Refused(reason.to_owned()));
            }
            None => Induction::Holds { failing: self.failing_move(&sets)? },
        })
    }

    /// A step between two sets. Every state of the first has one.
    fn step(&self, from: &Bdd, to: &Bdd) -> Result<Walk> {
        let vocabulary = &self.encoding.vocabulary;
        let from = vocabulary.pick(from).expect("it is not empty");
        let successors = self.graph.neighbours(&vocabulary.only(&from)?, Direction::Forward)?;
        let to = vocabulary.pick(&successors.and(to)?).expect("it has a step there");
        Ok(Walk { moves: vec![self.encoding.move_between(&from, &to)], states: vec![from, to] })
    }

    fn failure(&self, case: usize, walk: &Walk, reachability: Reachability) -> Induction {
        Induction::Fails(InductionFailure { case, run: walk.run(self.encoding, Ending::State), reachability })
    }

    /// The first move that faults in a state which is in all these sets.
    fn failing_move(&self, sets: &[Bdd]) -> Result<Option<MoveId>> {
        for (id, effect) in (0..).map(MoveId).zip(&self.encoding.effects) {
            let typed = effect.faults.and(&self.encoding.vocabulary.typed)?;
            if !sets.iter().try_fold(typed, |faults, set| faults.and(set))?.is_false() {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    fn explore(&self) -> (Bdd, Reachability) {
        let mut reached = self.encoding.initial.clone();
        for _ in 0..MAX_SWEEPS {
            match self.graph.sweep(&mut reached, Direction::Forward) {
                Ok(false) => return (reached, Reachability::Unreachable),
                Ok(true) if reached.size() > MAX_NODES => break,
                Ok(true) => {}
                Err(abort) => return (Bdd::False, Reachability::Unknown(abort.to_string())),
            }
        }
        (reached, Reachability::Unknown("the search for it would be long; an `invariant` would settle it".to_owned()))
    }
}
