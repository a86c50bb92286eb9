//! Cost does not grow with the constants. Each check would need some 10⁹ zones if it did.

use fds_core::prelude::*;

use crate::common::*;
use crate::lock::Fischer;

system! {
    /// A loop of two steps polls for what a slow task does.
    system Polling<const LEAST: usize, const SLOW: usize> {
        shared ready: bool = false;
        process Poller {
            waiting: loop {
                #[within(LEAST..=3)] if ready { break; }
                #[within(LEAST..=2)] skip;
            }
        }
        process Slow { #[within(SLOW..=SLOW)] ready = true; }
        invariant patient: implies(Poller.done(), ready);
        reachable finishes: Poller.done();
        response answered: Poller.at(waiting) => Poller.done();
        deadline prompt: Poller.at(waiting) => Poller.done() within SLOW + 5;
    }

    /// Two long timeouts with no upper bound.
    #[allow(deadlock)]
    system Timeouts {
        process Poller { loop { #[within(1..=2)] skip; } }
        process Short { #[within(1_000_000_000..)] skip; }
        process Long { skip; #[within(3_000_000_000..)] skip; }
    }

    /// Two rigid periods that take some 10⁹ rounds to come back into step.
    #[allow(deadlock)]
    system Watched {
        shared beat: bool = false;
        process A { loop { #[within(1_000_000_007..=1_000_000_007)] beat = !beat; } }
        process B { loop { #[within(998_244_353..=998_244_353)] skip; } }
        process Alarm { #[within(1_000_000_008..)] await beat; }
        invariant silent: !Alarm.done();
        deadline beats: !beat => beat within 1_000_000_007;
    }
}

const PROMISES: [&str; 3] = ["patient", "answered", "prompt"];

#[test]
fn a_fast_loop_beside_a_slow_task_is_jumped_over() {
    let report = Polling::<1, 1_000_000_000>::checker().reduce(false).only(PROMISES).run();
    report.assert_ok();
    assert_eq!((report.states(), report.bound("prompt")), (5, Some(1_000_000_005)));
}

#[test]
fn a_fast_loop_beside_several_timeouts_is_jumped_over() {
    assert_eq!(Timeouts::checker().reduce(false).run().states(), 6);
}

#[test]
fn a_trace_has_every_round_of_a_loop() {
    let report = Polling::<0, 100>::checker().reduce(false).run();
    report.assert_ok();
    assert_eq!(report.trace("finishes").unwrap().len(), 2 * (100 / 5 - 1) + 2 + 2);
    assert_eq!(times(&report, "prompt").last().unwrap(), "105");
}

#[test]
fn bounds_that_do_not_matter_are_left_out() {
    let report = Watched::check();
    report.assert_ok();
    assert_eq!(report.bound("beats"), Some(1_000_000_007));
}

#[test]
fn scaling_the_constants_changes_no_count() {
    let (small, large) = (Fischer::<3, 1, 2, 3>::check(), Fischer::<3, 1_000_003, 2_000_029, 3_000_017>::check());
    expect(&large, &["mutex"], &[]);
    assert_eq!((large.states(), large.bound("entry")), (small.states(), Some(5 * 1_000_003 + 3_000_017)));
}
