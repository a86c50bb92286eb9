//! `fetch_update` and its kin are std's loop.

use fds_core::prelude::*;

system! {
    system Counting<const N: usize, const WAY: u8> {
        shared n: 0..4 = 0;
        process T[i in 0..N] {
            loop {
                want: match WAY {
                    0 => _ = n.fetch_update(SeqCst, SeqCst, |v| Some((v + 1) % 4)),
                    1 => _ = n.try_update(AcqRel, Relaxed, |v| Some((v + 1) % 4)),
                    2 => _ = n.update(SeqCst, SeqCst, |v| (v + 1) % 4),
                    _ => atomic { n.update(SeqCst, SeqCst, |v| (v + 1) % 4); }
                }
                got: skip;
            }
        }
        response access[i in 0..N]: T[i].at(want) => T[i].at(got);
        response progress: true => exists(0..N, |j| T[j].at(got));
    }

    system Permits<const RELAXED: bool> {
        shared left: 0..=2 = 2;
        process T[i in 0..2] {
            take: left.fetch_update(if RELAXED { Relaxed } else { SeqCst }, SeqCst, |n| n.checked_sub(1));
            held: skip;
        }
        invariant counted: left == count(0..2, |j| T[j].at(take));
        invariant some_left: left > 0;
        response never: true => left == 2;
    }
}

#[test]
fn another_process_can_beat_the_loop_for_ever() {
    for report in [Counting::<2, 0>::check(), Counting::<2, 1>::check(), Counting::<2, 2>::check()] {
        assert!(report.violated("access") && report.holds("progress"), "{report}");
        assert!(report.to_string().contains("tries again"), "{report}");
    }
}

#[test]
fn the_loop_ends_if_nothing_interferes() {
    Counting::<1, 0>::check().assert_ok();
    Counting::<1, 1>::check().assert_ok();
    Counting::<2, 3>::check().assert_ok();
}

#[test]
fn the_call_has_one_location() {
    assert!(Permits::<false>::check().holds("counted"));
    match permits::State::<false>::initial()[0].t[0].at {
        permits::TLocation::Take => {}
        permits::TLocation::Held | permits::TLocation::Done => panic!("a process starts at its first statement"),
    }
}

#[test]
fn several_calls_in_one_statement_keep_their_order() {
    let report = check! {
        shared a: [u8; 2] = [1, 5];
        process P {
            let mut j = 0;
            let sum = a[j].update(SeqCst, SeqCst, |v| v + 2 + j) + { j += 1; a[j].update(SeqCst, SeqCst, |v| v + j) };
            let last = if sum == 6 { a[0].update(SeqCst, SeqCst, |v| v * 2) } else { a[1].update(SeqCst, SeqCst, |v| v) };
            assert!(last == 3 && a == [6, 6]);
        }
        reachable end: P.done();
    };
    report.assert_ok();
}

/// Reports of version 1 may show the whole call as one step.
#[test]
fn a_trace_without_the_loads_replays() {
    let mut saved: serde_json::Value = serde_json::from_str(&Permits::<false>::check().to_json()).unwrap();
    for finding in saved["properties"].as_array_mut().unwrap() {
        let trace = &mut finding["trace"];
        let Some(steps) = trace.get_mut("steps").and_then(|steps| steps.as_array_mut()) else { continue };
        let before = steps.len();
        steps.retain(|step| step["notes"].as_array().unwrap().is_empty());
        let left_out = before - steps.len();
        assert_eq!(left_out, 2);
        if let Some(start) = trace["loop_start"].as_u64() {
            trace["loop_start"] = (start - left_out as u64).into();
        }
    }
    for property in ["some_left", "never"] {
        assert!(Permits::<false>::checker().replay(&saved.to_string(), property).unwrap().violated(property));
        assert!(Permits::<true>::checker().replay(&saved.to_string(), property).unwrap().violated(property));
    }
}
