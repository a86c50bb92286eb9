//! The smallest front end: a space written by hand, with no program behind it.

use std::ops::ControlFlow;

use super::{Case, Claim, Predicates, Property, Query, Question, Replay, decide};
use crate::options::Options;
use crate::report::{Fault, Listing, Snapshot, Step, Trace};
use crate::search::Budget;
use crate::search::space::{Batch, Ending, Fairness, Label, Path, PredicateId, Space, Truth};
use crate::util::{Opaque, Value};

/// A counter that goes 0, 1, 2, 1, 2, and so on. Predicate `k` says that it is `k`.
struct Counter;

impl Space for Counter {
    fn bits(&self) -> usize {
        2
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = visit(&[0]);
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        states.iter().enumerate().for_each(|(source, n)| out.push(source, Label(0), &[n % 2 + 1]));
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        out.extend(states.iter().map(|&n| Truth::from(self.value(predicate, &[n.into()]))));
    }

    fn fairness(&self) -> Fairness {
        Fairness::default()
    }
}

impl Predicates for Counter {
    fn text(&self, predicate: PredicateId) -> String {
        format!("n == {}", predicate.0)
    }

    fn value(&self, predicate: PredicateId, cells: &[Value]) -> Result<bool, Fault> {
        Ok(cells[0] == predicate.0 as Value)
    }
}

impl Replay for Counter {
    fn replay(&self, path: &Path) -> Result<Trace, String> {
        let start = Snapshot { positions: Vec::new(), variables: Vec::new(), cells: vec![0], origin: Opaque::new(()) };
        let step = |after: &Vec<u64>| Step::new("T", "n = n % 2 + 1", "counter.rs", 1, 0, vec![after[0].into()]);
        let loop_start = if let Ending::Loop { start, .. } = path.ending { Some(start) } else { None };
        Ok(Trace::new(start, path.states[1..].iter().map(step).collect(), loop_start))
    }
}

#[test]
fn a_bare_space_gets_a_whole_report() {
    let [zero, one, two] = [0, 1, 2].map(PredicateId);
    let cases =
        [Claim::Response(one, two), Claim::Response(one, zero)].map(|claim| [Case { which: String::new(), claim }]);
    let names = ["rises", "resets"];
    let property = |(name, cases): (_, _)| Property {
        name,
        place: String::new(),
        text: name,
        kind: Claim::Response((), ()),
        cases,
    };
    let options = Options::default();
    let query = Query {
        title: "Counter".to_owned(),
        properties: names.into_iter().zip(cases.iter().map(|cases| cases.as_slice())).map(property).collect(),
        assumed: Vec::new(),
        predicates: &Counter,
        questions: &[Question::Declared(0), Question::Declared(1), Question::Deadlock],
        options: &options,
        budget: &Budget::new(&options),
    };
    let listing = Listing { file: "counter.rs".to_owned(), first_line: 1, lines: vec!["n = n % 2 + 1".to_owned()] };
    let report = decide(&query, &Counter, &Counter, &[]).0.into_report("Counter", query.title, listing, &names);
    assert!(report.holds("rises") && report.holds("deadlock") && report.violated("resets"), "{report}");
    assert_eq!(report.states(), 3);
    let explanation = report.trace("resets").unwrap().explanation();
    assert_eq!(explanation, ["After step 1 `n == 1` is true, but from then on `n == 0` never is."]);
    assert!(report.to_json().contains("n = n % 2 + 1"));
}
