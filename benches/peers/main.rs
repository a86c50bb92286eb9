//! Runs fds beside Rumur, SPIN and stateright, checks that the state counts agree, and prints Markdown tables.
//!
//! `cargo bench --bench peers [-- WORD…]`. Words pick parts (`safety`, `liveness`, `unoptimised`, `build`, `small`,
//! `reductions`, `orderings`, `scale`, `largest`), systems (`filter`, `szymanski`, `mcs`, `philosophers`) and peers
//! (`rumur`, `spin`, `stateright`). Where none of a kind is picked all are, except `largest`, which needs 16 GiB.
//! It needs `gcc`, GNU `time`, and Debian's `rumur` and `spin`.

mod build_time;
#[allow(dead_code)]
#[path = "../../tests/systems/locks.rs"]
mod locks;
mod measure;
mod subject;
#[path = "../../tests/scale/systems.rs"]
mod systems;
mod tools;

use std::collections::HashMap;

use measure::{Job, Measured};
use tools::{Case, Peer};

const PARTS: [&str; 9] =
    ["safety", "liveness", "unoptimised", "build", "small", "reductions", "orderings", "scale", "largest"];

const SAFETY: [Case; 4] = [
    Case { system: "filter", n: 5, states: 7_398_276 },
    Case { system: "szymanski", n: 9, states: 4_016_872 },
    Case { system: "mcs", n: 6, states: 6_381_472 },
    Case { system: "philosophers", n: 11, states: 7_881_195 },
];

const LIVENESS: [Case; 2] = [Case { system: "szymanski", n: 8, states: 807_074 }, SAFETY[0]];

/// The words on the command line.
struct Picks(Vec<String>);

impl Picks {
    fn has(&self, word: &str) -> bool {
        self.0.iter().any(|picked| picked == word)
    }

    /// The items named, or all if none is.
    fn among<T: Copy>(&self, items: &[T], name: impl Fn(T) -> &'static str) -> Vec<T> {
        let picked: Vec<_> = items.iter().copied().filter(|&item| self.has(name(item))).collect();
        if picked.is_empty() { items.to_vec() } else { picked }
    }
}

fn main() {
    let picks = Picks(std::env::args().skip(1).filter(|word| word != "--bench").collect());
    if picks.has(measure::CHILD) {
        return subject::main(&picks.0[1..]);
    }
    let words = [&PARTS[..], &SAFETY.map(|case| case.system), &Peer::ALL.map(Peer::name)].concat();
    if let Some(stranger) = picks.0.iter().find(|word| !words.contains(&word.as_str())) {
        eprintln!("`{stranger}` picks nothing; the words are: {}", words.join(", "));
        std::process::exit(2);
    }
    if !std::env::args().any(|word| word == "--bench") {
        return println!("the benchmark runs only under `cargo bench`");
    }
    let (cases, peers) = (picks.among(&SAFETY, |case| case.system), picks.among(&Peer::ALL, Peer::name));
    let mut known = Known::default();
    for part in picks.among(&PARTS, |part| part) {
        match part {
            "safety" => safety(&cases, &peers, &mut known),
            "liveness" => liveness(&picks.among(&LIVENESS, |case| case.system)),
            "unoptimised" => unoptimised(&cases, &mut known),
            "build" => build_time::table(),
            "small" => small(),
            "reductions" => reductions(&cases),
            "orderings" => orderings(),
            "scale" => scale(&[11, 12, 13], 5),
            _ if picks.has("largest") => scale(&[14], 1),
            _ => {}
        }
    }
}

fn heading(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

/// Measures a job, which must find the states that the case has.
fn counted(job: &Job, case: Case) -> Measured {
    let measured = job.measure();
    assert_eq!(measured.states(), case.states, "{job:?} disagrees on the states of {case}");
    measured
}

/// The peers' results in this run, by peer, system and threads.
#[derive(Default)]
struct Known(HashMap<(&'static str, &'static str, usize), Measured>);

impl Known {
    fn safety(&mut self, peer: Peer, case: Case, threads: usize) -> Measured {
        let measure = || counted(&peer.safety(case, threads), case);
        self.0.entry((peer.name(), case.system, threads)).or_insert_with(measure).clone()
    }
}

fn safety(cases: &[Case], peers: &[Peer], known: &mut Known) {
    let names: Vec<_> = peers.iter().map(|peer| peer.name()).collect();
    heading("Safety", &[&["System", "Threads", "fds"], names.as_slice(), &["Fastest peer / fds"]].concat());
    for &case in cases {
        for threads in [1, 2] {
            let theirs: Vec<_> = peers.iter().map(|&peer| known.safety(peer, case, threads)).collect();
            let ours = counted(&subject::job(true, case, "mutex", threads), case);
            let fastest = theirs.iter().map(|peer| peer.seconds).fold(f64::INFINITY, f64::min);
            let cells: Vec<_> = theirs.iter().map(Measured::to_string).collect();
            println!("| {case} | {threads} | {ours} | {} | {:.1}× |", cells.join(" | "), fastest / ours.seconds);
        }
    }
}

/// SPIN counts the states of its product with the claim and the fairness counter, so only the verdicts are compared.
fn liveness(cases: &[Case]) {
    heading("Liveness", &["System", "spin", "fds, 1 thread", "Ratio", "fds, 2 threads", "Ratio"]);
    for &case in cases {
        let spin = tools::spin_liveness(case).measure();
        let [one, two] = [1, 2].map(|threads| counted(&subject::job(true, case, "access", threads), case));
        let [first, second] = [&one, &two].map(|ours| spin.seconds / ours.seconds);
        println!("| {case} | {spin} | {one} | {first:.0}× | {two} | {second:.0}× |");
    }
}

fn unoptimised(cases: &[Case], known: &mut Known) {
    heading("Unoptimised", &["System", "Threads", "fds, unoptimised", "rumur, optimised", "Ratio"]);
    for &case in cases {
        for threads in [1, 2] {
            let ours = counted(&subject::job(false, case, "mutex", threads), case);
            let rumur = known.safety(Peer::Rumur, case, threads);
            println!("| {case} | {threads} | {ours} | {rumur} | {:.2}× |", rumur.seconds / ours.seconds);
        }
    }
}

fn small() {
    heading("A small check", &["Build", "First in the process", "Median of later ones"]);
    for (name, optimised) in [("optimised", true), ("unoptimised", false)] {
        println!("| {name} | {} |", subject::latency(optimised).measure().output.trim());
    }
}

fn reductions(cases: &[Case]) {
    heading("Reductions", &["System", "States without", "Time without", "States with", "Time with"]);
    let reduced = |case| subject::job(true, case, subject::REDUCED, 2).measure();
    for &case in cases {
        let (without, with) = (counted(&subject::job(true, case, "mutex", 2), case), reduced(case));
        println!("| {case} | {} | {without} | {} | {with} |", case.states, with.states());
    }
    let large = Case { system: "mcs", n: 9, states: 0 };
    let with = reduced(large);
    println!("| {large} | | | {} | {with} |", with.states());
}

fn orderings() {
    heading("Orderings as written", &["System", "States", "Optimised", "Unoptimised"]);
    for (system, n) in [("futex", 3), ("futex", 4), ("futex", 5), ("ticket", 4)] {
        let case = Case { system, n, states: 0 };
        let [fast, slow] = [true, false].map(|optimised| subject::job(optimised, case, subject::ALL, 2).measure());
        println!("| {case} | {} | {fast} | {slow} |", fast.states());
    }
}

/// The best of several short runs would catch a quiet moment, as no long run can. So the sizes take turns, and the
/// median of each counts.
fn scale(sizes: &[usize], rounds: usize) {
    heading("Scale", &["System", "States", "fds, 2 threads", "ns a state", "Bytes a state"]);
    let cases: Vec<_> = sizes.iter().map(|&n| Case { system: "philosophers", n, states: 0 }).collect();
    let mut runs = vec![Vec::new(); cases.len()];
    for _ in 0..rounds {
        cases.iter().zip(&mut runs).for_each(|(&case, runs)| runs.push(subject::job(true, case, "mutex", 2).once()));
    }
    for (case, mut runs) in cases.into_iter().zip(runs) {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let ours = &runs[rounds / 2];
        let (states, cut) = (ours.states(), if ours.output.contains("cut short") { " (cut short)" } else { "" });
        let (time, bytes) = (ours.seconds * 1e9 / states as f64, ours.bytes as f64 / states as f64);
        println!("| {case} | {states}{cut} | {ours} | {time:.0} | {bytes:.1} |");
    }
}
