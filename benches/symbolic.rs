//! Times the symbolic engine: `cargo bench --bench symbolic`. Words after `--` pick the rows that contain them.

#[path = "../tests/scale/systems.rs"]
mod systems;

use std::time::{Duration, Instant};

use fds_core::Checker;
use fds_core::prelude::*;
use systems::{Filter, Mcs, Philosophers, Szymanski};

system! {
    system MuxSem<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: request y; cs: release y; } }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response access: P[0].at(want) => P[0].at(cs);
        response everyone[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    system WeakSem<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: atomic { await y; y = false; } cs: release y; } }
        response access: P[0].at(want) => P[0].at(cs);
        reachable crowd: forall(0..N, |j| P[j].at(want));
    }
}

fn main() {
    let rows: [(&str, Checker, &[&str]); 13] = [
        ("MuxSem<64>", MuxSem::<64>::checker(), &["mutex", "access", "deadlock"]),
        ("MuxSem<64>", MuxSem::<64>::checker(), &["everyone"]),
        ("WeakSem<64>", WeakSem::<64>::checker(), &["access"]),
        ("WeakSem<64>", WeakSem::<64>::checker(), &["crowd"]),
        ("Philosophers<11>", Philosophers::<11>::checker(), &["mutex"]),
        ("Philosophers<50>", Philosophers::<50>::checker(), &["mutex", "access", "deadlock"]),
        ("Szymanski<9>", Szymanski::<9>::checker(), &["mutex"]),
        ("Szymanski<9>", Szymanski::<9>::checker(), &["access"]),
        ("Szymanski<32>", Szymanski::<32>::checker(), &["mutex"]),
        ("Filter<4>", Filter::<4>::checker(), &["mutex", "access"]),
        ("Filter<5>", Filter::<5>::checker(), &["mutex"]),
        ("Mcs<4>", Mcs::<4>::checker(), &["mutex", "access"]),
        ("Mcs<6>", Mcs::<6>::checker(), &["mutex"]),
    ];
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("| System | Verdicts | States | Seconds |\n| --- | --- | --- | --- |");
    for (name, checker, properties) in rows {
        if words.is_empty() || words.iter().any(|word| name.contains(word)) {
            let started = Instant::now();
            let report = checker.only(properties).engine(Engine::Symbolic).time_limit(Duration::from_secs(60)).run();
            let seconds = started.elapsed().as_secs_f64();
            let verdicts: Vec<_> = properties.iter().map(|name| format!("`{name}` {}", report.verdict(name))).collect();
            println!("| `{name}` | {} | {} | {seconds:.2} |", verdicts.join(", "), report.states());
        }
    }
}
