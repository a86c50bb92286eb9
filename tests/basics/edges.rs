//! Sizes, ranges and failures at the limits of the language.

use fds_core::prelude::*;

use crate::common::*;

fn halve(n: u8) -> u8 {
    assert!(n.is_multiple_of(2), "{n} is odd");
    n / 2
}

system! {
    system Lock<const N: usize> {
        shared owner: Option<0..N> = None;
        shared waiting: [bool; N] = [false; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                want: waiting[i] = true;
                #[fair(strong)]
                atomic { await owner.is_none(); (owner, waiting[i]) = (Some(i), false); }
                cs: owner = None;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    system NoValues<const N: usize> {
        shared x: 0..N = any;
        process A { skip; }
    }

    system OneValue {
        shared x: 7..8 = 7;
        process A { x = 7; for j in 3..3 { x = j; } x += 1; }
    }

    system BadStart<const N: usize> {
        shared x: 0..2 = N;
        process A { skip; }
    }

    system Negative {
        shared x: -5..=-2 = -2;
        shared y: Option<-3..0> = None;
        process A { while x > -5 { x -= 1; } y = Some(x / 2); assert!(x % 2 == -1); }
        invariant result: implies(A.done(), y == Some(-2));
    }

    system Wide {
        shared big: u64 = u64::MAX - 1;
        shared small: i64 = i64::MIN + 1;
        shared maybe: Option<u64> = None;
        process A { big += 1; maybe = Some(big); small -= 1; extreme: big += 1; }
        reachable extremes: maybe == Some(u64::MAX) && small == i64::MIN;
    }

    /// Four thousand bits.
    system Vast {
        shared cells: [u8; 500] = [0; 500];
        process A { for j in 0..500 { cells[499 - j] = j % 256; } }
        invariant filled: implies(A.done(), cells[0] == 243 && cells[243] == 0 && cells[244] == 255);
    }

    system Panicking {
        shared n: u8 = 12;
        process A { loop { n = halve(n); } }
        invariant positive: n > 0;
    }

    system BadProperty {
        shared owner: Option<0..2> = Some(0);
        process A { owner = None; }
        invariant first: owner.unwrap() == 0;
    }

    /// One path of a hundred thousand states.
    system Deep {
        shared n: 0..=50_000 = 0;
        process A { while n < 50_000 { n += 1; } }
        response ends: true => A.done();
    }
}

#[test]
fn a_family_may_have_no_member_or_one() {
    for (report, states) in [(Lock::<0>::checker(), 1), (Lock::<1>::checker(), 4)] {
        let report = report.reduce(false).run();
        report.assert_ok();
        assert_eq!(report.states(), states);
    }
}

#[test]
fn a_variable_without_values_is_explained() {
    let report = NoValues::<0>::check();
    assert!(report.unknown("deadlock") && report.to_string().contains("no values"), "{report}");
    assert_eq!(NoValues::<3>::checker().reduce(false).run().states(), 6);
}

#[test]
fn a_range_of_one_value_is_still_checked() {
    assert_eq!(steps(&OneValue::check(), "assertions"), 2);
}

#[test]
fn an_initial_value_outside_its_type_fails() {
    BadStart::<1>::check().assert_ok();
    expect(&BadStart::<2>::check(), &[], &["assertions"]);
}

#[test]
fn negative_numbers_divide_as_in_rust() {
    Negative::check().assert_ok();
}

#[test]
fn sixty_four_bits_neither_wrap_nor_truncate() {
    let report = Wide::check();
    expect(&report, &["extremes"], &["assertions"]);
    assert_eq!(report.trace("assertions").unwrap().steps()[3].label.as_deref(), Some("extreme"));
}

#[test]
fn a_state_may_have_thousands_of_bits() {
    let report = Vast::checker().reduce(false).run();
    report.assert_ok();
    assert_eq!(report.states(), 501);
}

#[test]
fn a_panic_in_a_users_function_is_a_failed_step() {
    let report = Panicking::check();
    let last = report.trace("assertions").unwrap().steps().last().unwrap();
    assert!(last.failure.as_ref().unwrap().contains("3 is odd"), "{report}");
    assert_eq!(steps(&report, "assertions"), 3);
    assert!(report.unknown("positive"));
}

#[test]
fn a_property_that_cannot_be_evaluated_never_holds() {
    let report = BadProperty::check();
    assert!(report.violated("assertions") && report.unknown("first"), "{report}");
}

#[test]
fn a_deep_graph_needs_no_deep_stack() {
    let small_stack = std::thread::Builder::new().stack_size(512 << 10);
    small_stack.spawn(|| Deep::check().assert_ok()).unwrap().join().unwrap();
}

#[test]
fn rounds_bound_the_outer_loop() {
    let states = |rounds| Lock::<1>::checker().rounds(rounds).reduce(false).run().states();
    assert_eq!([0, 1, 2].map(states), [1, 5, 9]);
}

#[test]
fn unselected_properties_are_unknown_and_do_not_fail() {
    let report = Lock::<2>::checker().only(["mutex"]).run();
    report.assert_ok();
    assert!(report.unknown("access") && !report.to_string().contains("not checked"));
}

#[test]
#[should_panic(expected = "no property `mutx`")]
fn a_misspelt_property_panics() {
    let _ = Lock::<2>::checker().only(["mutx"]).run();
}
