//! Inlined functions.

use crate::{fault_after, path, states, steps};

#[test]
fn a_one_expression_function_is_part_of_its_caller() {
    let report = check! {
        shared x: 0..4 = 1;
        fn twice(n: usize) -> usize { n + n }
        fn busy() -> bool { match x { 0 => false, _ => true } }
        process P { if busy() { x = twice(x); } }
        reachable end: P.done() && busy() && x == twice(1);
    };
    assert_eq!(path(report), ["if busy()", "x = twice(x)"]);
}

#[test]
fn a_function_of_one_store_takes_one_step_whatever_its_argument() {
    let report = check! {
        shared x: 0..4 = 1;
        fn put(n: u8) { x.store(n, SeqCst) }
        process P { put(2); put(x + 1); }
        reachable end: P.done() && x == 3;
    };
    assert_eq!(path(report), ["x.store(n, SeqCst)", "put(x + 1)"]);
}

#[test]
fn private_arguments_and_results_take_no_step() {
    let report = check! {
        shared x: 0..9 = 0;
        fn put(n: u8) -> u8 { x = n; n + 1 }
        process P { local own: 0..9 = 3; own = put(own); put(own); }
        reachable end: P.done() && x == 4;
    };
    assert_eq!(path(report), ["x = n", "own = put(own)", "x = n"]);
}

#[test]
fn shared_arguments_and_results_take_a_step() {
    let report = check! {
        shared x: 0..9 = 1;
        shared y: 0..9 = 2;
        fn add(a: u8, b: u8) -> u8 { y = a + b; return y; }
        process P { x = add(x, y); }
        reachable end: P.done() && x == 3;
    };
    assert_eq!(path(report), ["x = add(x, y)", "y = a + b", "return y", "x = add(x, y)"]);
}

#[test]
fn an_argument_keeps_its_value_when_its_source_changes() {
    let report = check! {
        shared x: 0..9 = 0;
        process P {
            local own: 0..9 = 3;
            fn reset(old: u8) -> u8 { own = 0; old }
            x = own + reset(own);
        }
        reachable end: P.done() && x == 6;
    };
    assert_eq!(steps(report), 2);
}

#[test]
fn arguments_and_results_are_cleared_once_used() {
    let report = check! {
        fn pick() -> 0..3 { let n = any(0..3); n }
        fn hold(n: 0..3) { skip; }
        process P { hold(pick()); skip; if pick() > 0 {} skip; }
    };
    assert_eq!(states(report), 1 + 3 + 1 + 1 + 3 + 1 + 1);
}

#[test]
fn a_label_in_a_function_names_a_location_in_each_call() {
    let report = check! {
        shared n: 0..9 = 0;
        fn count() { again: n += 1; test: if n % 2 == 1 { goto again; } }
        process P { count(); between: skip; count(); }
        invariant inside: P.at(again..=test) == !(P.at(between) || P.done());
        reachable end: P.done() && n == 4;
    };
    assert_eq!(steps(report), 9);
}

#[test]
fn references_name_the_callers_variables() {
    let report = check! {
        shared flag: [bool; 2] = [false; 2];
        shared n: 0..4 = 0;
        fn raise(cell: &AtomicBool, order: Ordering) { cell.store(true, order); }
        fn bump(counter: &mut u8) { *counter += 1; }
        process P {
            local k: 0..2 = 0;
            let cell = &flag[k];
            k = 1;
            raise(cell, Release);
            bump(&mut n);
        }
        reachable end: P.done() && flag == [true, false] && n == 1;
    };
    assert_eq!(steps(report), 4);
}

#[test]
fn written_types_bind_arguments_and_results() {
    assert_eq!(fault_after(check! { fn f(n: 0..2) { skip; } process P { skip; f(2); } }), 1);
    assert_eq!(fault_after(check! { fn f(n: usize) { skip; } process P { let a = 0; f(a - 1); } }), 1);
    assert_eq!(fault_after(check! { fn f() -> 0..2 { let a = 2; a } process P { f(); } }), 1);
    assert_eq!(fault_after(check! { process P { atomic { let a: 0..2 = 2; } } }), 1);
    assert_eq!(fault_after(check! { process P { atomic { let mut a: u8 = 255; a += 1; } } }), 1);
}

#[test]
fn a_function_of_lets_can_stand_in_a_property() {
    let report = check! {
        shared x: 0..6 = any;
        fn class(n: u8) -> u8 { if n == 0 { return 9; } let half = n / 2; half + half }
        process P {}
        invariant same: class(x) == if x == 0 { 9 } else { x - x % 2 };
    };
    assert_eq!(states(report), 6);
}

#[test]
fn tuples_results_and_question_marks_pass_through_calls() {
    let report = check! {
        shared x: 0..9 = 0;
        fn split(n: u8) -> (u8, bool) { skip; (n / 2, n % 2 == 1) }
        fn small(n: u8) -> Result<u8, bool> { if n > 3 { return Err(true); } Ok(n) }
        fn both(a: u8, b: u8) -> Result<u8, bool> { Ok(small(a)? + small(b)?) }
        process P {
            let (half, odd) = split(7);
            assert!(odd && both(half, 4) == Err(true));
            x = both(half, 2).unwrap();
        }
        reachable end: P.done() && x == 5;
    };
    assert_eq!(steps(report), 2 + 3 + 3);
}

#[test]
fn an_argument_faults_though_the_function_does_not_use_it() {
    let of_expression = check! {
        fn pick(wanted: bool, n: u8) -> u8 { if wanted { n } else { 0 } }
        process P { local none: Option<0..2> = None; local n: 0..2 = 0; n = pick(n == 1, none.unwrap()); }
    };
    assert_eq!(fault_after(of_expression), 1);
    let of_statements = check! {
        shared slot: Option<0..2> = None;
        fn put(n: u8) { if slot.is_some() { slot = Some(n); } }
        process P { let seen = slot; put(seen.unwrap()); }
    };
    assert!(of_statements.violated("assertions"), "{of_statements}");
    let eager = check! { process P { local zero: 0..2 = 0; zero = Some(0).unwrap_or(1 / zero); } };
    assert_eq!(fault_after(eager), 1);
}

#[test]
fn an_eager_argument_faults_though_the_method_does_not_use_it() {
    let report = check! {
        shared a: [0..2; 2] = [0; 2];
        process P[i in 0..4] {
            local k: 0..3 = 2;
            cs: let _ = match i {
                0 => (k < 2).then_some(a[k]),
                1 => Some(0).or(Some(a[k])),
                2 => Some(0).map_or(Some(a[k]), |n| Some(n)),
                _ => Some(1.clamp(k, 0)),
            };
        }
        invariant none_passes: forall(0..4, |j| P[j].at(cs));
    };
    assert!(!report.violated("none_passes"), "{report}");
    assert_eq!(fault_after(report), 1);
}

#[test]
fn a_parameter_whose_pattern_begins_with_an_ampersand_is_a_copy() {
    let report = check! {
        data value: 0..2 = 0;
        fn overwrite(&old: &u8) -> u8 { value = 1; old }
        process P { assert!(overwrite(&value) == 0); }
    };
    report.assert_ok();
}
