//! What the symbolic engine cannot encode, and how it stops.

use fds_core::prelude::*;

use crate::common::{expect, steps, unknown_because};

fn is_prime(n: u32) -> bool {
    n > 1 && (2..n).take_while(|d| d * d <= n).all(|d| !n.is_multiple_of(d))
}

system! {
    system Timed {
        process P { #[within(1..=2)] skip; }
    }

    system Stamped {
        shared ticket: Stamp = 0;
        process P { ticket = fresh(); }
    }

    system Relaxing {
        shared x: bool = false;
        process P { x.store(true, Relaxed); }
    }

    system WideProduct {
        shared x: u32 = 2;
        process P { x = x * x; }
    }

    system WideArgument {
        shared x: u32 = 2;
        process P { x = 3; }
        invariant prime: is_prime(x);
        invariant small: x < 4;
    }

    system Counter {
        shared n: u64 = 0;
        process P { loop { n.fetch_add(1, SeqCst); } }
        invariant below_forty: n < 40;
        invariant natural: n >= 0;
    }

    /// The diagram of two equal arrays doubles with each element.
    system Mirror {
        shared a: [bool; 24] = [false; 24];
        shared b: [bool; 24] = [false; 24];
        process P { for j in 0..24 { choose { true => { (a[j], b[j]) = (true, true); } true => {} } skip; skip; } }
        invariant blank: !a[0];
        invariant mirrored: a[0] == b[0];
    }

    system Bits<const N: usize> {
        shared bits: [bool; N] = any;
        process P { loop { bits[0] = !bits[0]; } }
    }

    system Countdown {
        shared n: 0..1000 = 999;
        process P { while n > 0 { n -= 1; } }
        invariant typed: n < 1000;
        reachable zero: n == 0;
    }

    /// Its wide variables only ever hold 0, 1 or 2.
    system WideFutex {
        shared state: u32 = 0;
        process T[i in 0..2] {
            local seen: u32 = 0;
            loop {
                noncritical;
                want: seen = match state.compare_exchange(0, 1, SeqCst, SeqCst) { Ok(old) => old, Err(old) => old };
                if seen == 1 { seen = state.swap(2, SeqCst); }
                while seen != 0 { state.wait(2); seen = state.swap(2, SeqCst); }
                cs: let old = state.fetch_sub(1, SeqCst);
                if old != 1 { state.store(0, SeqCst); state.wake_one(); }
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response progress: T[0].at(want) => T[0].at(cs) || T[1].at(cs);
        response access: T[0].at(want) => T[0].at(cs);
    }

    system Parity {
        shared n: u64 = 0;
        process P { loop { n.fetch_add(2, SeqCst); } }
        invariant even: n % 2 == 0;
    }
}

fn symbolic<S: System>() -> fds_core::Checker {
    S::checker().engine(Engine::Symbolic)
}

#[test]
fn what_has_no_encoding_is_unknown_with_its_line() {
    let source: Vec<_> = include_str!("limits.rs").lines().collect();
    let refused = [
        (symbolic::<Timed>(), "within"),
        (symbolic::<Stamped>(), "ticket: Stamp"),
        (symbolic::<Relaxing>(), "Relaxed"),
        (symbolic::<WideProduct>(), "x * x"),
    ];
    for (checker, text) in refused {
        let line = 1 + source.iter().position(|line| line.contains(text)).unwrap();
        let report = checker.run();
        unknown_because(&report, "deadlock", &format!("limits.rs:{line})"));
        unknown_because(&report, "assertions", &format!("limits.rs:{line})"));
    }
}

#[test]
fn a_predicate_without_an_encoding_spares_the_others() {
    let report = symbolic::<WideArgument>().run();
    unknown_because(&report, "prime", "to tabulate");
    unknown_because(&report, "assertions", "to tabulate");
    expect(&report, &["small", "deadlock"], &[]);
}

#[test]
fn fail_fast_ends_an_endless_search_at_the_first_violation() {
    let report = symbolic::<Counter>().fail_fast(true).run();
    assert_eq!(steps(&report, "below_forty"), 40);
    unknown_because(&report, "natural", "first violation");
}

#[test]
fn a_limit_keeps_the_violations_found() {
    let report = symbolic::<Mirror>().memory_limit(1 << 20).run();
    expect(&report, &[], &["blank"]);
    unknown_because(&report, "mirrored", "memory limit");
}

#[test]
fn wide_variables_with_small_values_need_little_memory() {
    let expected = WideFutex::check();
    let settled = [1, 3].map(|mebibytes| {
        let report = symbolic::<WideFutex>().memory_limit(mebibytes << 20).run();
        let (open, settled): (Vec<_>, Vec<_>) = expected.findings().iter().partition(|f| report.unknown(&f.name));
        open.iter().for_each(|finding| unknown_because(&report, &finding.name, "memory limit"));
        settled.iter().for_each(|finding| assert_eq!(report.verdict(&finding.name), finding.verdict, "{report}"));
        settled.len()
    });
    assert!(settled[0] < settled[1] && settled[1] == expected.findings().len(), "{settled:?}");
}

#[test]
fn counts_are_exact_until_they_saturate() {
    assert_eq!(symbolic::<Bits<127>>().run().states(), 1 << 127);
    let report = symbolic::<Bits<128>>().run();
    assert_eq!(report.states(), u128::MAX);
    assert!(report.is_ok() && report.to_string().contains("more than the count can hold"), "{report}");
}

#[test]
fn a_state_of_many_bits_needs_no_large_stack() {
    symbolic::<Bits<6000>>().run().assert_ok();
}

#[test]
fn a_deep_trace_is_a_shortest_one() {
    let report = symbolic::<Countdown>().run();
    report.assert_ok();
    assert_eq!(steps(&report, "zero"), 1998);
}

#[test]
fn reasoning_backwards_needs_no_reachable_states() {
    Parity::checker().backward(true).run().assert_ok();
}

#[test]
fn checks_may_run_side_by_side() {
    let checks: Vec<_> = (0..16).map(|_| std::thread::spawn(|| symbolic::<Bits<40>>().run().states())).collect();
    checks.into_iter().for_each(|check| assert_eq!(check.join().unwrap(), 1 << 40));
}
