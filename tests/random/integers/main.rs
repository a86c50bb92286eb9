//! Random functions over Rust's integer types mean in a system what rustc makes of them.
//!
//! The build script hands each function to rustc, and this test hands the same text to the macro's stages. Where Rust
//! returns a value, the system must compute it. Where Rust panics, the system must fail `assertions` or warn.

mod functions;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../checks/loaded.rs"]
mod loaded;

use std::panic;
use std::sync::RwLock;

use fds_core::prelude::*;
use fds_random::ir::{Program, Value};
use functions::{Function, bounds};

/// A function as rustc compiled it, with its seed. It takes the initial `x`, then `a` and `b`.
type Compiled = (u64, fn([Value; 3]) -> Value);

#[allow(
    warnings,
    arithmetic_overflow,
    overflowing_literals,
    unconditional_panic,
    clippy::all,
    reason = "the code is random"
)]
mod compiled {
    include!(concat!(env!("OUT_DIR"), "/integers.rs"));
}

/// The number of arguments that each function is tried with.
const TRIES: usize = 6;

/// The value of each extern of the program being checked.
static EXTERNS: RwLock<Vec<Value>> = RwLock::new(Vec::new());

/// A system that calls the function: step by step, within one step, or within a guard.
fn system(function: &Function, seed: u64) -> String {
    let ([x, a, b, result], call) = (function.types, "run(&x, a, b) == WANT");
    let body = match (seed % 3, function.is_pure) {
        (0, _) => format!("atomic {{ same = {call}; }}"),
        (1, true) => format!("choose {{ {call} => {{ same = true; }} true => {{ skip; }} }}"),
        _ => format!("same = {call};"),
    };
    format!(
        "system Integers<const X: {x}, const A: {a}, const B: {b}, const WANT: {result}> {{
shared x: {x} = X; shared a: {a} = A; shared b: {b} = B; shared same: bool = false;
{}
process P {{ {body} }}
reachable agrees: same;
}}",
        function.text
    )
}

/// What rustc would make of an extern: a constant of the module, or a fact about its type.
fn external(name: &str) -> Value {
    let (constant, fact) = name.trim_start_matches("type_of(").split_once(")::").unwrap_or((name, ""));
    let (_, ty, value) = functions::constants().into_iter().find(|known| known.0 == constant).expect("a constant");
    let (bits, least, greatest) = bounds(ty);
    match fact {
        "" => value,
        "MIN" => least,
        "MAX" => greatest,
        "BITS" => bits.into(),
        "ALL_ONES" => least + greatest,
        "UNSIGNED_MAX" => greatest - least,
        other => panic!("unknown fact `{other}`"),
    }
}

fn check(program: &Program, params: &[Value]) -> Report {
    macro_rules! externs {
        ($($id:literal)*) => { [$(|_| Some(EXTERNS.read().unwrap()[$id])),*] };
    }
    let externs: [loaded::Extern; 32] =
        externs!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    loaded::load_with(program, params, &externs[..program.externs.len()]);
    loaded::Loaded::checker().threads(1).reduce(false).run()
}

/// What the compiled function returns; `None` if it panics.
fn quietly(run: fn([Value; 3]) -> Value, arguments: [Value; 3]) -> Option<Value> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = panic::catch_unwind(|| run(arguments));
    panic::set_hook(hook);
    result.ok()
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "it needs rustc's overflow checks")]
fn integers_are_as_in_rust() {
    let (mut values, mut panics, mut mistakes) = (0, 0, Vec::new());
    for &(seed, run) in compiled::FUNCTIONS {
        let (function, mut rng) = (functions::function(seed), fastrand::Rng::with_seed(seed));
        let text = system(&function, seed);
        let program = fds_random::lowered(&text).unwrap_or_else(|errors| panic!("seed {seed}: {errors}\n{text}"));
        *EXTERNS.write().unwrap() = program.externs.iter().map(|each| external(&each.name)).collect();
        for _ in 0..TRIES {
            let [x, a, b] = [0, 1, 2].map(|position| functions::value(&mut rng, function.types[position]));
            let expected = quietly(run, [x, a, b]);
            let report = check(&program, &[x, a, b, expected.unwrap_or(0)]);
            let overflows: Vec<_> = report.warnings().iter().filter(|warning| warning.contains("computes")).collect();
            // Where only rustc knows the type, a shift keeps its bits and warns.
            let keeps_bits = overflows.iter().any(|warning| warning.contains("bits out of the type of"));
            let agrees = match expected {
                Some(_) => keeps_bits || (report.is_ok() && overflows.is_empty()),
                None => report.violated("assertions") || !overflows.is_empty(),
            };
            *(if expected.is_some() { &mut values } else { &mut panics }) += 1;
            if !agrees {
                mistakes.push(format!("FDS_RANDOM_SEED={seed}: Rust gives {expected:?}\n{text}\n{report}"));
                break;
            }
        }
    }
    mistakes.sort_by_key(String::len);
    assert!(
        mistakes.is_empty(),
        "{} differ, such as:\n{}",
        mistakes.len(),
        mistakes[..mistakes.len().min(5)].join("\n")
    );
    assert!(values > panics && panics > values / 20, "{values} calls returned and {panics} panicked");
}
