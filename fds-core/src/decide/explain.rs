//! The sentences that say what a trace shows about a predicate.

use super::Predicates;
use crate::report::{Fault, Trace};
use crate::search::space::PredicateId;

/// Begins the explanation of a lasso with how it breaks `p => q`, and with who is starved.
pub(crate) fn unanswered(predicates: &dyn Predicates, p: PredicateId, q: PredicateId, trace: &mut Trace) {
    let states: Vec<_> = trace.cells().collect();
    let holds = |predicate, position: usize| predicates.holds(predicate, states[position]);
    let unanswered = (0..states.len()).rev().take_while(|&position| !holds(q, position));
    let since = unanswered.filter(|&position| holds(p, position)).last().unwrap_or(0);
    let when = moment(since);
    let (premise, goal) = (predicates.text(p), predicates.text(q));
    let mut line = format!("{when} `{premise}` is true, but from then on `{goal}` never is.");
    if let Some(process) = predicates.subject(q) {
        line = format!("{process} is starved. {line}");
    }
    trace.explanation.insert(0, line);
}

/// Says what a predicate is where a trace ends.
pub(crate) fn last_value(predicates: &dyn Predicates, predicate: PredicateId, value: bool) -> String {
    format!("In the last state `{}` is {value}.", predicates.text(predicate))
}

/// Says why a predicate has no value where a trace ends.
pub(crate) fn last_fault(predicates: &dyn Predicates, predicate: PredicateId, fault: Fault) -> Fault {
    let declaration = predicates.declaration(predicate);
    Fault { message: format!("In the last state {declaration} cannot be evaluated: {fault}."), ..fault }
}

/// Names the state at this position of a trace, to begin a sentence.
pub(crate) fn moment(position: usize) -> String {
    if position == 0 { "At the start".to_owned() } else { format!("After step {position}") }
}
