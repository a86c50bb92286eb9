//! A search that meets a limit ends cleanly, keeps what it found, and proves nothing.

use std::time::Duration;

use fds_core::prelude::*;

use crate::systems::Filter;

system! {
    /// One state has 2⁴⁸ successors.
    system Prolific {
        shared cells: [u16; 3] = [0; 3];
        process P { atomic { cells[0] = any(0..65536); cells[1] = any(0..65536); cells[2] = any(0..65536); } }
        invariant fine: true;
    }

    /// There are 2⁶⁴ initial states.
    system Crowded {
        shared word: u64 = any;
        process P { skip; }
        invariant fine: true;
    }

    /// Wrong at once, and endless. Its states are wide, so they soon fill any memory.
    system Endless {
        shared counts: [u32; 100] = [0; 100];
        process P[i in 0..100] { loop { counts[i] += 1; } }
        invariant idle: counts[3] == 0;
        invariant fine: true;
    }
}

fn reason(report: &Report, name: &str) -> String {
    let Verdict::Unknown(reason) = report.verdict(name) else { panic!("`{name}` should be unknown:\n{report}") };
    reason.to_string()
}

fn assert_limits_bite<S: System>(name: &str) {
    let checker = || S::checker().reduce(false);
    assert!(reason(&checker().memory_limit(1 << 20).run(), name).contains("memory limit of 1 MiB"));
    assert!(reason(&checker().time_limit(Duration::from_millis(50)).run(), name).contains("time limit of 50ms"));
}

#[test]
fn a_search_cut_short_says_so() {
    assert_limits_bite::<Filter<6>>("mutex");
}

#[test]
fn limits_bite_within_one_step() {
    assert_limits_bite::<Prolific>("fine");
}

#[test]
fn limits_bite_among_the_initial_states() {
    assert_limits_bite::<Crowded>("fine");
}

#[test]
fn violations_found_before_a_limit_are_kept() {
    let report = Endless::checker().reduce(false).memory_limit(8 << 20).run();
    assert_eq!(report.trace("idle").map(Trace::len), Some(1));
    assert!(report.unknown("fine"));
}

#[test]
fn liveness_that_does_not_fit_leaves_safety_decided() {
    let report = Filter::<4>::checker().reduce(false).threads(1).memory_limit(5 << 20).run();
    assert!(report.holds("mutex") && reason(&report, "access").contains("memory limit"));
}

/// Runs itself again in a process with little memory, where fifty checks each want all there is.
#[test]
#[cfg(target_os = "linux")]
fn many_checks_share_a_small_machine() {
    if std::env::var_os("CAPPED").is_none() {
        // Without memory, printing a backtrace can hang.
        let script = r#"ulimit -d 400000 && RUST_BACKTRACE=0 CAPPED=1 exec "$0" many_checks_share_a_small_machine"#;
        let run = std::process::Command::new("sh").args(["-c", script]).arg(std::env::current_exe().unwrap()).output();
        let run = run.unwrap();
        return assert!(run.status.success() && String::from_utf8_lossy(&run.stdout).contains("1 passed"), "{run:?}");
    }
    // The test's own stacks take a quarter of the memory, so they must be there before the checks share out the rest.
    static START: std::sync::Barrier = std::sync::Barrier::new(50);
    let check = || {
        START.wait();
        Endless::checker().reduce(false).run()
    };
    let checks: Vec<_> = (0..50).map(|_| std::thread::spawn(check)).collect();
    for check in checks {
        assert!(reason(&check.join().unwrap(), "fine").contains("memory limit"));
    }
}
