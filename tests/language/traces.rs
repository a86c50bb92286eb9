//! Traces and warnings speak of the source, and not of how it was lowered.

use fds_core::prelude::*;

use crate::{clean, warning};

system! {
    system Locals {
        shared x: 0..4 = 0;
        shared a: [0..2; 2] = [0; 2];
        fn peek() -> Option<u8> { let seen = x.load(SeqCst); Some(seen)?; Some(seen) }
        process P {
            let seen = x.load(SeqCst) + 2;
            peek();
            { let result = x.compare_exchange(1, 2, SeqCst, SeqCst); x = 3; }
            for cell in a.iter() { cell.store(1, SeqCst); }
            peek();
        }
        reachable end: P.done();
    }

    system Switched<const STRONG: bool, const N: usize> {
        shared x: 0..3 = 0;
        fn publish(strong: bool) { if strong { fence(Release); } else { skip; } }
        process P {
            if STRONG { fence(SeqCst); x = 1; }
            let wanted = STRONG;
            if x == 0 && wanted { x = 2; } else { x = 0; }
            publish(STRONG);
            for _ in 1..N { skip; }
            choose { STRONG => { skip; } true => { x = 0; } }
        }
        process Others[i in 1..N] { skip; }
    }
}

#[test]
fn a_trace_shows_the_variables_of_the_source_while_they_have_a_value() {
    let report = Locals::check();
    let trace = report.trace("end").unwrap();
    let names: Vec<_> = trace.start().variables.iter().map(|(name, _)| name.as_str()).collect();
    assert_eq!(names, ["x", "a[0]", "a[1]"]);
    let changes = trace.steps().iter().flat_map(|step| &step.changes);
    let changes: Vec<_> = changes.map(|change| format!("{}: {}>{}", change.variable, change.old, change.new)).collect();
    assert_eq!(
        changes,
        ["P.seen: >2", "P.seen: >0", "P.result: >Err(0)", "x: 0>3", "a[0]: 0>1", "a[1]: 0>1", "P.seen: >3"]
    );
    assert!(Locals::checker().replay(&report.to_json(), "end").unwrap().holds("end"));
}

#[test]
fn a_saved_trace_that_shows_cleared_variables_replays() {
    system! {
        system Cleared {
            shared x: 0..3 = 2;
            process P { { let zero = x - x; let seen = x; skip; } x = 0; }
            invariant positive: x > 0;
        }
    }
    let mut saved: serde_json::Value = serde_json::from_str(&Cleared::check().to_json()).unwrap();
    let steps = &mut saved["properties"][0]["trace"]["steps"];
    steps[2]["changes"] = serde_json::json!([
        { "variable": "P.seen", "old": "2", "new": "0" },
        { "variable": "P.zero", "old": "0", "new": "-2" },
    ]);
    assert!(Cleared::checker().replay(&saved.to_string(), "positive").unwrap().violated("positive"));
}

#[test]
fn code_that_a_parameter_switches_off_is_no_warning() {
    clean(Switched::<false, 1>::check());
    assert!(warning(Switched::<true, 2>::check()).contains("`x = 2`"));
}

#[test]
fn code_that_no_parameter_switches_on_is_a_warning() {
    warning(check! { process P { if false { skip; } } });
    warning(check! { process P[i in 0..2] { if i == 2 { skip; } } });
}
