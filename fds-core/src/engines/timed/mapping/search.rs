//! Looks for reachable clock values at which a condition of the simulation fails.
//!
//! For each pair of discrete states, the relation is run over the hulls of their zones. Only a part in which some
//! condition fails is compared with the zones themselves, so the cost hardly depends on their number.

use super::conditions::{Challenge, Conditions, Pair};
use super::failure::{Failure, unrelated_start};
use super::side::Reachable;
use super::view::{Oracle, TimedState, Values};
use crate::decide::Answer;
use crate::engines::timed::zone::Zone;
use crate::report::Verdict;

/// The answer if the relation is not shown to be a simulation.
pub(super) fn find_failure(conditions: &Conditions<'_>) -> Option<Answer> {
    let mut search = Search { conditions, doubt: None };
    search.run().unwrap_or_else(|reason| Some(Answer::unknown(reason))).or(search.doubt)
}

struct Search<'a> {
    conditions: &'a Conditions<'a>,
    /// The first failure that could not be confirmed.
    doubt: Option<Answer>,
}

impl Search<'_> {
    /// Finds a violation. An error is the reason for which the search cannot go on.
    fn run(&mut self) -> Result<Option<Answer>, String> {
        let Conditions { system, specification, .. } = self.conditions;
        if system.reachable.is_empty() {
            return Ok(None);
        }
        let starts: Vec<_> = specification.initial().iter().map(TimedState::initial).collect();
        for start in system.initial().iter().map(TimedState::initial) {
            let is_related = |oracle: &Oracle| starts.iter().any(|own| self.conditions.relates(&start, own, oracle));
            if self.parts(Zone::origin(0), is_related)?.is_empty() {
                return Ok(Some(unrelated_start(self.conditions, &start, &starts)));
            }
        }
        for concrete in &system.reachable {
            for abstracted in &specification.reachable {
                if let Some(violation) = self.check_pair(concrete, abstracted)? {
                    return Ok(Some(violation));
                }
            }
        }
        Ok(None)
    }

    fn check_pair(&mut self, concrete: &Reachable, abstracted: &Reachable) -> Result<Option<Answer>, String> {
        let (conditions, offset) = (self.conditions, concrete.state.running.len());
        let pair = Pair {
            system: TimedState::new(&concrete.state, 1),
            specification: TimedState::new(&abstracted.state, offset + 1),
        };
        let hulls = concrete.hull.beside(&abstracted.hull).beside(&Zone::unbounded(1));
        for related in self.parts(hulls, |oracle| conditions.relates(&pair.system, &pair.specification, oracle))? {
            for challenge in (0..concrete.state.steps.len()).map(Challenge::Step).chain([Challenge::Wait]) {
                for failing in self.parts(related.clone(), |oracle| conditions.fails(&pair, challenge, oracle))? {
                    let reached = concrete.nodes.iter().find_map(|(node, zone)| {
                        let failing = failing.clone().meeting(zone, |i| i)?;
                        abstracted.nodes.iter().find_map(|(own, zone)| {
                            Some(([*node, *own], failing.clone().meeting(zone, |i| offset + i)?))
                        })
                    });
                    let Some((nodes, zone)) = reached else { continue };
                    let answer = Failure { conditions, pair: &pair, challenge, nodes, zone }.answer();
                    if answer.verdict == Verdict::Violated {
                        return Ok(Some(answer));
                    }
                    self.doubt.get_or_insert(answer);
                }
            }
        }
        Ok(None)
    }

    /// Disjoint zones whose union is the part of this one that passes a test.
    fn parts(&self, zone: Zone, test: impl Fn(&Oracle) -> bool) -> Result<Vec<Zone>, String> {
        let (mut pending, mut passing) = (vec![zone], Vec::new());
        while let Some(zone) = pending.pop() {
            self.conditions.budget().tick().map_err(|cut| cut.to_string())?;
            let oracle = Oracle::new(Values::Within(zone, pending));
            let passes = test(&oracle);
            oracle.mistake.into_inner().map_or(Ok(()), Err)?;
            let Values::Within(narrowed, rest) = oracle.values.into_inner() else {
                unreachable!("it was given a zone")
            };
            passing.extend(passes.then_some(narrowed));
            pending = rest;
        }
        Ok(passing)
    }
}
