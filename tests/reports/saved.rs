use fds_core::Checker;
use fds_core::prelude::*;
use serde_json::{Value, json};

use crate::first_release;
use crate::systems::*;

/// Written by the first release. Every later one must read it.
const VERSION_1: &str = include_str!("lock-v1.json");

#[test]
fn json_holds_the_whole_report() {
    let report: Value = serde_json::from_str(&WeakSem::check().to_json()).unwrap();
    assert_eq!(
        [&report["format"], &report["version"], &report["states"]],
        [&json!("fds-report"), &json!(1), &json!("8")]
    );
    let access = &report["properties"][0];
    assert_eq!([&access["name"], &access["verdict"]], ["access", "violated"]);
    assert!(access["trace"]["loop_start"].is_u64());
    assert_eq!(access["trace"]["steps"][0]["text"], "noncritical");
}

#[test]
fn a_stored_trace_still_replays() {
    let report = Lock::<0>::checker().replay(VERSION_1, "mutex").unwrap();
    assert_eq!(report.trace("mutex").unwrap().len(), 8);
    assert!(report.violated("mutex") && report.unknown("assertions"));
}

/// Asserts that a saved report has violations of just these properties, and that each replays.
#[track_caller]
fn assert_still_violated(checker: Checker, saved: &str, names: &[&str]) {
    let report: Value = serde_json::from_str(saved).unwrap();
    let violated = report["properties"].as_array().unwrap().iter().filter(|each| each["verdict"] == "violated");
    assert_eq!(violated.map(|each| each["name"].as_str().unwrap()).collect::<Vec<_>>(), names);
    for name in names {
        let replay = checker.clone().replay(saved, name).unwrap_or_else(|error| panic!("`{name}`: {error}"));
        assert!(replay.violated(name), "`{name}`:\n{replay}");
    }
}

macro_rules! stored {
    ($($test:ident: $system:ident, $file:literal, $names:expr;)*) => {$(
        #[test]
        fn $test() {
            assert_still_violated(first_release::$system::checker(), include_str!($file), &$names);
        }
    )*};
}

stored! {
    a_stored_race_replays: RelaxedUnlock, "v1/relaxed-unlock.json", ["data_race"];
    a_stored_stale_read_replays: StalePeterson, "v1/stale-peterson.json", ["mutex", "data_race"];
    a_stored_futex_deadlock_replays: LostWakeUp, "v1/lost-wake-up.json", ["deadlock"];
    a_stored_lasso_replays: Starving, "v1/starving.json", ["access"];
    a_stored_fetch_update_replays: Permits, "v1/permits.json", ["mutex", "data_race"];
    a_stored_lasso_of_fetch_updates_replays: Refused, "v1/refused.json", ["access"];
    stored_lets_and_results_replay: LostUpdate, "v1/lost-update.json", ["counted"];
    stored_tickets_replay: SharedTicket, "v1/shared-ticket.json", ["mutex", "access", "deadlock", "data_race"];
}

#[test]
fn a_changed_model_says_where_it_departs() {
    let departure = Lock::<1>::checker().replay(VERSION_1, "mutex").unwrap_err();
    let saved: Value = serde_json::from_str(VERSION_1).unwrap();
    let steps = saved["properties"][0]["trace"]["steps"].as_array().unwrap();
    let changed = steps.iter().position(|step| step["text"] == "flag[i] = FIXED == 1").unwrap();
    assert_eq!(departure.step(), Some(changed + 1));
    assert!(departure.to_string().contains("changes no variable") && departure.to_string().contains("] = true"));
}

#[test]
fn lassos_deadlocks_failed_steps_and_stale_reads_replay() {
    for (checker, name) in [
        (WeakSem::checker(), "access"),
        (Lock::<1>::checker(), "deadlock"),
        (Long::checker(), "assertions"),
        (Message::checker(), "assertions"),
    ] {
        let original = checker.clone().run();
        let again = checker.replay(&original.to_json(), name).unwrap();
        assert!(again.violated(name), "{again}");
        assert_eq!(again.trace(name).unwrap().len(), original.trace(name).unwrap().len());
    }
}

#[test]
fn a_stale_read_departs_under_seq_cst() {
    let saved = Message::check().to_json();
    let departure = Message::checker().memory(Memory::SeqCst).replay(&saved, "assertions").unwrap_err();
    assert_eq!(departure.step(), Some(4));
}

#[test]
fn files_saved_on_windows_are_read() {
    let windows = format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n"));
    assert!(Lock::<0>::checker().replay(&windows, "mutex").is_ok());
}

#[test]
fn unreadable_files_are_told_from_departures() {
    let newer = VERSION_1.replace("\"version\": 1", "\"version\": 99");
    for (json, name, words) in
        [("{", "mutex", "not a report"), (&newer, "mutex", "version 99"), (VERSION_1, "x", "`mutex`")]
    {
        let error = Lock::<0>::checker().replay(json, name).unwrap_err();
        assert!(error.step().is_none() && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn one_run_proves_no_bound() {
    let saved = Thrice::<1, true>::check().to_json();
    let again = Thrice::<1, true>::checker().replay(&saved, "visits").unwrap();
    assert!(again.violated("visits") && again.bound("visits").is_none(), "{again}");
    // The saved run has two entries, and the system has runs with three.
    let relaxed = Thrice::<2, true>::checker().replay(&saved, "visits").unwrap();
    assert!(relaxed.unknown("visits"), "{relaxed}");
}

#[test]
fn fail_fast_does_not_spoil_a_replay() {
    let saved = Thrice::<2, true>::check().to_json();
    let sooner = Thrice::<0, true>::checker().fail_fast(true).replay(&saved, "early").unwrap();
    assert_eq!(sooner.trace("early").unwrap().len(), 1, "{sooner}");
}

system! {
    /// Its race shows in an interleaving, though it names a weaker ordering.
    system Unguarded {
        shared ready: bool = false;
        data cell: bool = false;
        process P[i in 0..2] { ready.store(true, Relaxed); cell = true; }
    }

    /// Its race is between steps that cannot be neighbours, so it takes happens-before to find.
    system Apart {
        shared word: 0..2 = 0;
        data cell: bool = false;
        process Waker { cell = true; word.wait(0); }
        process Reader { local seen: bool = false; if word.wake_one() { seen = cell; } }
    }
}

#[test]
fn a_race_replays_whichever_search_found_it() {
    for checker in [Unguarded::checker(), Apart::checker()] {
        let report = checker.clone().run();
        assert!(report.violated("data_race"), "{report}");
        assert!(checker.replay(&report.to_json(), "data_race").unwrap().violated("data_race"), "{report}");
    }
}
