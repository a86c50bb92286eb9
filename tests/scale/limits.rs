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

    system ManyInstances {
        shared up: bool = false;
        process P { loop { up = !up; } }
        invariant fine[i in 0..900, j in 0..900]: up || !up || i == j;
    }

    /// The instance is small, but the cells that its steps may touch number 2 × 10⁷.
    system WideFootprints {
        data slots: [bool; 20000] = [false; 20000];
        shared next: 0..20000 = 0;
        process P[i in 0..2] { rule fill(j in 0..500) when next == j { slots[next] = true; next = j + 1; } }
        invariant fine: true;
    }

    /// Each state has a hundred successors, and each of those a zone over a hundred clocks.
    system ManyClocks {
        shared turns: u32 = 0;
        process P[i in 0..100] { loop { #[within(1..=2)] turns += 1; } }
    }

    /// Only `uses` grows: `word` is as wide, and `seen` only copies it.
    system Counting {
        shared word: u32 = 0;
        shared uses: u32 = 0;
        process P[i in 0..2] { loop { await word == 0; word = 1 << 20; let seen = uses; uses = seen + 1; word = 0; } }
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
fn limits_bite_during_set_up() {
    assert_limits_bite::<ManyInstances>("fine");
    assert!(
        reason(&ManyInstances::checker().memory_limit(1 << 20).run(), "fine").contains("setting up `invariant fine")
    );
    assert!(reason(&WideFootprints::checker().memory_limit(8 << 20).run(), "fine").contains("memory limit"));
}

#[test]
fn the_time_limit_bites_within_one_zone() {
    assert!(
        reason(&ManyClocks::checker().time_limit(Duration::from_millis(50)).run(), "deadlock").contains("time limit")
    );
}

#[test]
fn a_search_cut_short_names_what_grows() {
    let report = Counting::checker().memory_limit(1 << 20).run();
    let [warning, overflow] = report.warnings() else { panic!("there should be two warnings:\n{report}") };
    assert!(overflow.contains("a plain `+` overflows"), "{report}");
    assert!(warning.starts_with("`uses` (") && warning.contains(") keeps taking new values"), "{report}");
    assert!(report.states() > 1000, "{report}");
    assert!(Filter::<6>::checker().memory_limit(1 << 20).run().warnings().is_empty());
}

/// Runs one test again, in a process that has 400 MB of data and the variable `CAPPED`.
#[cfg(target_os = "linux")]
fn capped(test: &str) -> std::process::Command {
    // Without memory, printing a backtrace can hang.
    let script = r#"ulimit -d 400000 && RUST_BACKTRACE=0 CAPPED=1 exec "$0" "$1""#;
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script]).arg(std::env::current_exe().unwrap()).arg(test);
    command
}

#[cfg(target_os = "linux")]
fn assert_passes_capped(test: &str) {
    let run = capped(test).output().unwrap();
    assert!(run.status.success() && String::from_utf8_lossy(&run.stdout).contains("1 passed"), "{run:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_search_without_limits_says_what_grows() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    if std::env::var_os("CAPPED").is_some() {
        return drop(Counting::check());
    }
    let mut command = capped("a_search_without_limits_says_what_grows");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let is_told = BufReader::new(child.stderr.take().unwrap()).lines().any(|line| line.unwrap().contains("`uses`"));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(is_told);
}

#[test]
#[cfg(all(target_os = "linux", feature = "symbolic"))]
fn the_symbolic_engine_runs_on_a_small_machine() {
    match std::env::var_os("CAPPED") {
        None => assert_passes_capped("the_symbolic_engine_runs_on_a_small_machine"),
        Some(_) => Filter::<2>::checker().engine(Engine::Symbolic).run().assert_ok(),
    }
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
        return assert_passes_capped("many_checks_share_a_small_machine");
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
