//! Trace inclusion, action maps and simulations.

use std::time::Duration;

use fds_core::prelude::*;

use crate::burns::{AbstractBurnsMe, BurnsMe, Exclusion, Reading, simulation};
use crate::common::{expect, steps};
use crate::explanation;

system! {
    /// `a`, then a choice of `b` or `c`.
    system Late {
        process P {
            locations start, chosen, end;
            output a at start { goto chosen; }
            output b at chosen { goto end; }
            output c at chosen { goto end; }
        }
    }

    /// The same traces, with the choice made by a hidden step before `a`.
    system Early {
        process P {
            locations start, left, right, then_b, then_c, end;
            rule pick at start { choose { true => { goto left; } true => { goto right; } } }
            output a at left { goto then_b; }
            output a at right { goto then_c; }
            output b at then_b { goto end; }
            output c at then_c { goto end; }
        }
    }

    /// The same traces again, with the choice made by the initial state.
    system Fated {
        shared wants_b: bool = any;
        process P {
            locations start, chosen, end;
            output a at start { goto chosen; }
            output b at chosen when wants_b { goto end; }
            output c at chosen when !wants_b { goto end; }
        }
    }

    system OnlyB {
        process P {
            locations start, chosen, end;
            output a at start { goto chosen; }
            output b at chosen { goto end; }
            output c at start when false {}
        }
    }

    /// Takes `LIMIT` ticks from its environment, and fails on the next.
    system Overflowing<const LIMIT: usize> {
        process P {
            local ticks: 0..=LIMIT = 0;
            input tick { ticks += 1; }
        }
    }

    system Ticks<const LIMIT: usize> {
        process P {
            local ticks: 0..=LIMIT = 0;
            output tick when ticks < LIMIT { ticks += 1; }
        }
    }

    system Tocks {
        process P {
            output tock {}
        }
    }

    /// Needs a `wind` before each `tick`.
    system Wound {
        process P {
            locations slack, taut;
            output wind at slack { goto taut; }
            output tick at taut { goto slack; }
        }
    }

    /// Hidden steps without end.
    system Restless {
        process P {
            local count: u64 = 0;
            rule grow { count += 1; }
            output tick {}
        }
    }

    system Traffic {
        enum Colour { Red, Green }
        process P {
            locations stop, go;
            output show(Colour::Green) at stop { goto go; }
            output show(Colour::Red) at go { goto stop; }
        }
    }

    system Reordered {
        enum Light { Green, Amber, Red }
        process P {
            locations stop, go;
            output show(Light::Green) at stop { goto go; }
            output show(Light::Red) at go { goto stop; }
        }
    }

    /// Reports `b` or `c` by what it reads of a message that is passed without synchronisation.
    system Unordered {
        shared message: bool = false;
        shared sent: bool = false;
        process Writer {
            message.store(true, Relaxed);
            sent.store(true, Relaxed);
        }
        process Reader {
            local missed: bool = false;
            await sent.load(Relaxed);
            missed = !message.load(Relaxed);
        }
        process Reporter {
            locations start, chosen, end;
            output a at start when Reader.done() { goto chosen; }
            output b at chosen when !Reader.missed { goto end; }
            output c at chosen when Reader.missed { goto end; }
        }
    }

    /// A graph of four states over `a`, `b` and hidden steps, with an edge for each bit of `edge`'s table.
    system Random<const WHICH: usize> {
        process P {
            local state: 0..4 = 0;
            rule hidden(to in 0..4) when edge(WHICH, 0, state, to) { state = to; }
            output a {
                choose {
                    edge(WHICH, 1, state, 0) => { state = 0; }
                    edge(WHICH, 1, state, 1) => { state = 1; }
                    edge(WHICH, 1, state, 2) => { state = 2; }
                    edge(WHICH, 1, state, 3) => { state = 3; }
                }
            }
            output b {
                choose {
                    edge(WHICH, 2, state, 0) => { state = 0; }
                    edge(WHICH, 2, state, 1) => { state = 1; }
                    edge(WHICH, 2, state, 2) => { state = 2; }
                    edge(WHICH, 2, state, 3) => { state = 3; }
                }
            }
        }
    }
}

static TABLES: std::sync::Mutex<[u64; 2]> = std::sync::Mutex::new([0; 2]);

fn edge(which: usize, label: usize, from: usize, to: usize) -> bool {
    TABLES.lock().unwrap()[which] >> (label * 16 + from * 4 + to) & 1 == 1
}

/// The steps of a shortest run of table 0 that table 1 cannot follow, by a plain search over pairs of bit sets.
fn shortest_breach() -> Option<usize> {
    let post = |set: u8, label| {
        (0..16).filter(|k| set >> (k / 4) & 1 == 1 && edge(1, label, k / 4, k % 4)).fold(0, |all, k| all | 1 << (k % 4))
    };
    let closed = |set: u8| (0..4).fold(set, |set, _| set | post(set, 0));
    let mut level = std::collections::BTreeSet::from([(0, closed(1))]);
    for depth in 0..=64 {
        if level.iter().any(|&(_, set)| set == 0) {
            return Some(depth);
        }
        let steps = level.iter().flat_map(|&(state, set)| (0..12).map(move |k| (state, set, k / 4, k % 4)));
        let steps = steps.filter(|&(state, _, label, to)| edge(0, label, state, to));
        level =
            steps.map(|(_, set, label, to)| (to, if label == 0 { set } else { closed(post(set, label)) })).collect();
    }
    None
}

#[track_caller]
fn reason(report: &Report) -> String {
    let Verdict::Unknown(reason) = report.verdict("refinement") else { panic!("it should be unknown:\n{report}") };
    reason
}

#[test]
fn random_automata_agree_with_a_plain_subset_construction() {
    let (mut rng, mut violated) = (fastrand::Rng::with_seed(6), 0);
    for _ in 0..150 {
        let mut sparse = || rng.u64(..) & rng.u64(..);
        *TABLES.lock().unwrap() = [sparse(), sparse()];
        let report = Random::<0>::refines::<Random<1>>().run();
        assert_eq!(report.trace("refinement").map(Trace::len), shortest_breach(), "{report}");
        assert!(!report.unknown("refinement"), "{report}");
        violated += usize::from(report.violated("refinement"));
    }
    assert!((20..130).contains(&violated), "{violated} of 150");
}

#[test]
fn it_does_not_matter_when_the_specification_chooses() {
    Late::refines::<Early>().run().assert_ok();
    Late::refines::<Fated>().run().assert_ok();
    Early::refines::<Late>().run().assert_ok();
}

#[test]
fn a_breach_says_what_the_specification_could_do() {
    let report = Fated::refines::<OnlyB>().run();
    expect(&report, &["assertions"], &["refinement"]);
    assert_eq!(steps(&report, "refinement"), 2);
    let said = explanation(&report, "refinement");
    assert!(said.contains("After `a`, `OnlyB` cannot take `c`.") && said.contains("It can take only `b`."), "{said}");
    assert_eq!(
        fated::State::actions_along(report.trace("refinement").unwrap()),
        [Some(fated::Action::A), Some(fated::Action::C)]
    );
}

#[test]
fn variants_of_different_enums_match_by_name() {
    Traffic::refines::<Reordered>().run().assert_ok();
}

#[test]
fn an_input_is_part_of_the_trace() {
    let report = Overflowing::<5>::refines::<Ticks<2>>().run();
    expect(&report, &[], &["refinement", "assertions"]);
    assert_eq!(steps(&report, "refinement"), 3);
}

#[test]
fn a_fault_in_either_system_is_never_a_refinement() {
    let report = Overflowing::<2>::refines::<Ticks<5>>().run();
    assert!(report.violated("assertions") && report.unknown("refinement"), "{report}");
    for report in [
        Ticks::<5>::refines::<Overflowing<2>>().run(),
        Ticks::<5>::refines::<Overflowing<2>>().relation(|s, u| s.p.ticks == u.p.ticks).run(),
    ] {
        assert!(reason(&report).contains("violates its own `assertions`"), "{report}");
    }
}

#[test]
fn a_name_that_only_the_specification_has_is_a_warning() {
    let report = Ticks::<2>::refines::<Tocks>().run();
    assert!(report.holds("refinement"));
    assert!(report.warnings().iter().any(|warning| warning.contains("`Tocks` declares `tock`")), "{report}");
    assert!(report.warnings().iter().any(|warning| warning.contains("is hidden")), "{report}");
}

#[test]
fn a_map_renames_and_hides() {
    let twice = Tocks::refines::<Ticks<2>>().map_actions(|_| Some(ticks::Action::Tick)).run();
    assert_eq!(steps(&twice, "refinement"), 3);
    assert!(explanation(&twice, "refinement").contains("`tick`, which `tock` stands for"), "{twice}");
    let only_a = |action| (action == late::Action::A).then_some(ticks::Action::Tick);
    Late::refines::<Ticks<1>>().map_actions(only_a).run().assert_ok();
}

#[test]
fn the_specification_takes_its_own_actions_only_where_they_are_hidden() {
    assert!(Ticks::<3>::refines::<Wound>().run().violated("refinement"));
    Ticks::<3>::refines::<Wound>().hiding(|action| action == wound::Action::Wind).run().assert_ok();
}

#[test]
fn the_systems_orderings_are_honoured_and_the_specifications_refused() {
    assert!(Unordered::refines::<OnlyB>().run().violated("refinement"));
    Unordered::refines::<OnlyB>().memory(Memory::SeqCst).run().assert_ok();
    assert!(reason(&OnlyB::refines::<Unordered>().run()).contains("Memory::SeqCst"));
}

#[test]
fn limits_end_an_endless_specification() {
    let check = Ticks::<1>::refines::<Restless>;
    assert!(reason(&check().memory_limit(1 << 20).run()).contains("memory limit"));
    assert!(reason(&check().time_limit(Duration::ZERO).run()).contains("time limit"));
    assert!(reason(&check().relation(|_, _| true).memory_limit(1 << 20).run()).contains("memory limit"));
}

#[test]
fn a_relation_must_relate_the_initial_states() {
    let report = Ticks::<2>::refines::<Ticks<3>>().relation(|s, u| s.p.ticks + 1 == u.p.ticks).run();
    assert_eq!(steps(&report, "refinement"), 0);
    assert!(explanation(&report, "refinement").contains("related to no initial state"), "{report}");
}

#[test]
fn a_relation_is_checked_on_all_related_pairs_of_reachable_states() {
    Ticks::<2>::refines::<Ticks<3>>().relation(|s, u| s.p.ticks == u.p.ticks).run().assert_ok();
    let report = Ticks::<2>::refines::<Ticks<3>>().relation(|_, _| true).run();
    let said = explanation(&report, "refinement");
    assert!(said.contains("P.ticks = 3") && said.contains("cannot take `tick`"), "{report}");
}

#[test]
fn trace_inclusion_can_hold_where_a_simulation_fails() {
    use {early::PLocation as Early_, late::PLocation as Late_};
    let report = Late::refines::<Early>()
        .relation(|s, u| {
            matches!(
                (s.p.at, u.p.at),
                (Late_::Start, Early_::Start) | (Late_::Chosen, Early_::ThenB) | (Late_::End, Early_::End)
            )
        })
        .run();
    assert_eq!(report.trace("refinement").unwrap().steps()[1].action.as_deref(), Some("c"));
}

#[test]
fn the_abstract_burns_automaton_has_136_states_and_mutual_exclusion() {
    let report = AbstractBurnsMe::checker().reduce(false).run();
    report.assert_ok();
    assert_eq!(report.states(), 136);
    AbstractBurnsMe::refines::<Exclusion<2>>().run().assert_ok();
    BurnsMe::<2>::refines::<AbstractBurnsMe>().run().assert_ok();
}

#[test]
fn definition_5_is_a_simulation_with_if_and_not_with_if_and_only_if() {
    for (i, j) in [(0, 1), (0, 2), (1, 2)] {
        simulation::<3>(i, j, Reading::If).assert_ok();
        let report = simulation::<3>(i, j, Reading::IfAndOnlyIf);
        let last = report.trace("refinement").and_then(|trace| trace.steps().last()).expect("a step has no match");
        assert!(last.process == format!("P[{j}]") && last.text.contains("test_sml_snd"), "{report}");
        assert_ne!(last.arrivals[0].location, "second", "{report}");
    }
}

#[test]
fn a_failed_simulation_shows_what_the_specification_can_do_and_what_is_related() {
    let report = Ticks::<2>::refines::<Ticks<3>>().relation(|s, u| 2 * s.p.ticks == u.p.ticks).run();
    let said = explanation(&report, "refinement");
    let positions =
        ["P.ticks = 0", "`tick` and hidden steps", "P.ticks = 1", "P.ticks = 2"].map(|part| said.find(part));
    assert!(positions[0].is_some() && positions.is_sorted(), "{said}");
}

#[test]
fn threads_change_neither_verdict_nor_count() {
    let run = |threads| BurnsMe::<4>::refines::<Exclusion<3>>().threads(threads).run();
    let (one, four) = (run(1), run(4));
    assert!(explanation(&one, "refinement").contains("no rule with those arguments"), "{one}");
    assert_eq!((one.states(), steps(&one, "refinement")), (four.states(), steps(&four, "refinement")));
}
