use fds_core::prelude::*;

use crate::systems::*;

/// The report on one line, whatever its wrapping.
fn unwrapped(report: &Report) -> String {
    report.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn failures_come_first_and_steps_show_only_what_changed() {
    let text = unwrapped(&Lock::<0>::check());
    assert!(text.starts_with("Lock<FIXED = 0>: 1 violated, 3 hold"), "{text}");
    assert!(text.contains("VIOLATED mutex holds deadlock holds hang holds assertions"), "{text}");
    assert!(text.contains("P[0] look: await !flag[1 - i] tests/reports/systems.rs:13 "), "{text}");
    assert!(text.contains("P[0] flag[i] = true tests/reports/systems.rs:14 flag[0] = true "), "{text}");
    assert_eq!(text.matches("flag[0] = ").count(), 2, "{text}");
}

#[test]
fn a_deadlock_says_what_each_process_waits_for() {
    let report = Lock::<1>::check();
    let explanation = report.trace("deadlock").unwrap().explanation().join("\n");
    assert!(["P[0]", "P[1]", "flag["].iter().all(|words| explanation.contains(words)), "{report}");
}

#[test]
fn a_lasso_says_who_starves_and_why_that_is_fair() {
    let text = unwrapped(&WeakSem::check());
    assert!(["repeat for ever", "P[0] is starved", "weak fairness"].iter().all(|words| text.contains(words)), "{text}");
}

#[test]
fn text_is_plain_and_fits_a_hundred_columns() {
    for report in [Lock::<0>::check(), Lock::<1>::check(), WeakSem::check(), Message::check(), Late::check()] {
        let text = report.to_string();
        assert!(!text.contains('\x1b') && text.lines().all(|line| line.chars().count() <= 100), "{text}");
    }
}

#[test]
fn a_long_trace_is_folded_unless_asked_for_whole() {
    let report = Long::check();
    assert!(report.to_string().contains("66 steps folded") && !report.to_string().contains("n = 50"), "{report}");
    assert!(format!("{report:#}").contains("n = 50"));
}

#[test]
fn dead_steps_and_idle_premises_are_warned_of() {
    let report = Suspicious::check();
    report.assert_ok();
    let [step, premise] = report.warnings() else { panic!("{report}") };
    assert!(step.contains("`x = false`") && step.contains("never taken"), "{step}");
    assert!(premise.contains("`vacuous`") && premise.contains("never holds"), "{premise}");
    assert!(WeakSem::check().warnings().is_empty());
}

#[test]
fn a_title_shows_parameters_as_they_are_written() {
    assert!(Thrice::<3, false>::check().to_string().starts_with("Thrice<LIMIT = 3, LOUD = false>"));
}

#[test]
fn the_fairness_line_says_which_runs_were_counted() {
    let line = |report: Report| report.scope().find(|(topic, _)| *topic == "fairness").map(|(_, text)| text.to_owned());
    assert_eq!(line(WeakSem::check()).unwrap(), "weak; none at line 24");
    assert_eq!(line(Hurried::check()).unwrap(), "none at line 67; time diverges");
    assert_eq!(line(Unprompted::check()).unwrap(), "none at line 72");
    assert_eq!(line(WeakSem::checker().simulate(1, 1, 1)), None);
}
