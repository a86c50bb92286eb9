//! Random looping systems under weak memory, which must get the same verdicts with every shortcut on and off.
//! `docs/testing.md` says how to run more.

mod compare;
#[allow(dead_code, reason = "these systems have no externs")]
#[path = "../checks/loaded.rs"]
mod loaded;
mod locks;
mod loops;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use compare::Tally;
use fastrand::Rng;

/// The number in an environment variable.
fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// Replaces the `GATE` before the block of each process. A check first searches the `SeqCst` interleavings, where it would
/// find most faults with no shortcut. So a gated system runs only after a stale read, and otherwise ends at once.
fn gated(text: &str, is_gated: bool) -> String {
    const GATE: &str = "{
    shared first: bool = false; shared second: bool = false; shared gate: 0..3 = 0;
    process Writer { first.store(true, Relaxed); second.store(true, Relaxed); }
    process Opener {
        await second.load(Relaxed);
        gate.swap(if first.load(Relaxed) { 1 } else { 2 }, Relaxed);
    }";
    match is_gated {
        true => {
            text.replacen('{', GATE, 1).replace("GATE", "await gate.load(Relaxed) != 0; if gate.load(Relaxed) == 2")
        }
        false => text.replace("GATE", ""),
    }
}

/// Compares the systems of a range of seeds. The usual ones must show each of these things, and get longer to do so on a
/// machine that is too busy.
fn campaign(draw: fn(&mut Rng) -> String, usual_count: u64, expected: &[&str]) {
    let first = setting("FDS_RANDOM_SEED", 0);
    let seeds = first..first + setting("FDS_RANDOM_COUNT", usual_count);
    let limit = Duration::from_millis(setting("FDS_RANDOM_MILLISECONDS", 300));
    let mut missing = if seeds == (0..usual_count) { expected.to_vec() } else { Vec::new() };
    for factor in [1, 4, 16] {
        let tally = compare_all(draw, seeds.clone(), limit * factor);
        missing.retain(|&what| !tally.contains_key(what));
        if missing.is_empty() {
            return;
        }
    }
    panic!("no system has {missing:?}");
}

/// Goes on after a failure, and prints the seed and text of each system that had one.
fn compare_all(draw: fn(&mut Rng) -> String, seeds: Range<u64>, limit: Duration) -> Tally {
    let (mut tally, mut failed) = (Tally::new(), Vec::new());
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        // A slip may give an ordering that std refuses.
        let mut texts = std::iter::repeat_with(|| gated(&draw(&mut rng), seed % 4 != 0)).take(20);
        let text = texts.find(|text| fds_random::lowered(&text.replace("WIDE", "u32")).is_ok());
        let text = text.expect("most systems compile");
        if catch_unwind(AssertUnwindSafe(|| compare::examine(&text, limit, &mut rng, &mut tally))).is_err() {
            eprintln!("FDS_RANDOM_SEED={seed} FDS_RANDOM_COUNT=1 fails on\n{text}");
            failed.push(seed);
        }
        if seed % 50 == 49 {
            println!("at seed {seed}: {tally:?}");
        }
    }
    println!("{tally:?}");
    assert!(failed.is_empty(), "the systems of the seeds {failed:?} fail");
    tally
}

#[test]
fn locks_with_slips() {
    let verdicts = ["mutex holds", "data_race holds", "access holds", "access violated"];
    campaign(locks::draw, 24, &[&verdicts[..], &compare::SHORTCUTS].concat());
}

#[test]
fn random_loops() {
    campaign(loops::draw, 32, &["never holds", "never violated", "leads holds", "leads violated", "no bound"]);
}
