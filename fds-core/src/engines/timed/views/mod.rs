//! Proofs of safety for a timed family of any size, by view abstraction.
//!
//! A *view* is what is left of a state when all but `k` members of the family are forgotten: the shared variables, the
//! other processes, those members, and a zone over their clocks. The method finds a set of views that holds every view
//! of every reachable state, for every family of `k` members or more. It follows Abdulla, Haziza and Holík, *All for the
//! Price of Few*, and adds clocks, and variables that hold the index of a member.
//!
//! It is sound for a family whose members are interchangeable and never look at each other. Whether a task is enabled
//! then shows in every view that has it, so its bounds apply there exactly as in the whole system. Forgotten members can
//! only keep time from passing, or write shared variables. Start reading at [`prove_by_views`].
//!
//! | Module | Job |
//! | --- | --- |
//! | `family`, `kinds` | Find the family, and check that the system is of that form. |
//! | `predicates` | How many members it takes to break an invariant. |
//! | `frame` | An instance with a few members, and the views of its states. |
//! | `fixpoint` | The set of views. |

mod family;
mod fixpoint;
mod frame;
mod kinds;
mod predicates;

use super::clocks::some_point;
use super::horizon::evaluate;
use crate::check::race::Races;
use crate::check::replay::state_line;
use crate::decide::Question;
use crate::program::ir::{Claim, Value};
use crate::program::model::Model;
use crate::search::Budget;
use family::Family;
use fixpoint::{View, Views};
use frame::Frame;

/// What views of one size show.
pub(crate) struct ViewProof {
    /// The least value of the parameter for which the family has as many members as a view.
    pub(crate) least_size: Value,
    pub(crate) views: usize,
    /// For each question, the reason if it is not proved.
    pub(crate) results: Vec<Result<(), String>>,
}

/// Tries to prove the questions by views of this many members, at least 2. An error is the reason why none is proved.
/// The model must have one parameter and no generic extern, and its accesses count as `SeqCst`.
pub(crate) fn prove_by_views(
    model: &Model,
    questions: &[Question],
    members: usize,
    budget: &Budget,
) -> Result<ViewProof, String> {
    let family = Family::of(model)?;
    let instances = [family.instance(members, budget)?, family.instance(members + 1, budget)?];
    let (narrow, wide) = (Frame::new(&family, &instances[0], budget)?, Frame::new(&family, &instances[1], budget)?);
    let views = Views::of(&narrow, &wide, budget)?;
    let judge = Judge { family: &family, frame: &narrow, views: &views, questions, budget };
    let results = questions.iter().map(|&question| judge.prove(question)).collect();
    Ok(ViewProof { least_size: family.size_for(members), views: views.len(), results })
}

/// Reads answers off a complete set of views, in which no step fails.
struct Judge<'a> {
    family: &'a Family<'a>,
    frame: &'a Frame<'a>,
    views: &'a [View],
    questions: &'a [Question],
    budget: &'a Budget,
}

impl Judge<'_> {
    fn prove(&self, question: Question) -> Result<(), String> {
        let (instance, program) = (self.frame.instance, self.frame.instance.program());
        match (question, question.claim(program)) {
            (Question::Assertions, _) => {
                self.questions.iter().try_for_each(|&asked| predicates::check_total(self.family, instance, asked))
            }
            (Question::Timelock, _) => self.frame.tasks.time_blocking().first().map_or(Ok(()), |clock| {
                Err(self.family.outside(self.frame.tasks.all[clock.index()].source, "may keep time from passing"))
            }),
            // A deadlock shows in the view of a member that is not done, and of those that shared variables name.
            (Question::Deadlock, _) => self.never(|view| view.is_stuck && self.frame.prefers_named(&view.state)),
            (Question::DataRace, _) => {
                if let Some(step) = Races::for_any_size(instance).blind_spot() {
                    return Err(self.family.outside(step, "could hide a race"));
                }
                let races = Races::within(instance, self.budget).map_err(|cut| cut.to_string())?;
                races.map_or(Ok(()), |(races, _)| {
                    self.never(|view| races.find(&self.frame.cells(&view.state)).is_some())
                })
            }
            (Question::Declared(index), Some(Claim::Invariant(_))) => {
                predicates::check_total(self.family, instance, question)?;
                predicates::check_witnesses(self.family, &program.properties[index], self.frame.members)?;
                self.never(|view| {
                    let cells = self.frame.cells(&view.state);
                    instance.cases[index].iter().flat_map(|case| case.claim.predicates()).any(|&p| {
                        let found = some_point(&view.zone, &view.running, |point| {
                            (evaluate(instance, &self.frame.tasks, p, &cells, point) != Ok(true)).then_some(())
                        });
                        found.is_some()
                    })
                })
            }
            _ => {
                Err("with time bounds, only invariants and the built-in properties can be proved for every N"
                    .to_owned())
            }
        }
    }

    fn never(&self, is_bad: impl Fn(&View) -> bool) -> Result<(), String> {
        self.views.iter().try_for_each(|view| {
            self.budget.tick().map_err(|cut| cut.to_string())?;
            if !is_bad(view) {
                return Ok(());
            }
            let (members, state) =
                (self.frame.members, state_line(self.frame.instance, &self.frame.cells(&view.state)));
            Err(format!("views of {members} processes do not rule out this state, which may not be real: {state}"))
        })
    }
}
