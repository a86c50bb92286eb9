//! What systems add to an incremental debug build of a user's test file.

use std::process::Command;
use std::time::Instant;

use crate::measure::{run, scratch};

pub fn table() {
    crate::heading("Build time", &["Test file", "Rebuild after an edit", "Added by the systems"]);
    let root = scratch().join("user");
    let core = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fds-core");
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n\n[dev-dependencies]\nfds-core = {{ path = {core:?} }}\n\n[workspace]\n"
    );
    std::fs::create_dir_all(root.join("tests")).expect("the scratch directory is writable");
    std::fs::write(root.join("Cargo.toml"), manifest).expect("the scratch directory is writable");

    // Each edit adds a line at the top, which moves every system, and so changes its description.
    let rebuild = |source: &str| {
        let build = |edit: usize| {
            std::fs::write(root.join("tests/user.rs"), "\n".repeat(edit) + source).expect("it was written before");
            let started = Instant::now();
            run(Command::new(env!("CARGO"))
                .args(["test", "--no-run"])
                .current_dir(&root)
                .env_remove("CARGO_TARGET_DIR"));
            started.elapsed().as_secs_f64()
        };
        (0..4).map(build).skip(1).fold(f64::INFINITY, f64::min)
    };
    let bare = rebuild("#[test]\nfn nothing() {}\n");
    println!("| No system | {bare:.2} s | |");
    for (name, source) in [("Ten systems", ten()), ("One of 30 steps", long(10)), ("One of 300 steps", long(100))] {
        let seconds = rebuild(&source);
        println!("| {name} | {seconds:.2} s | {:.2} s |", seconds - bare);
    }
}

/// The four benchmark systems in turn, each with a test.
fn ten() -> String {
    let text = include_str!("../../tests/scale/systems.rs");
    let systems: Vec<_> = text.split("pub system ").skip(1).filter_map(|rest| rest.split_once("\n    }\n")).collect();
    let copy = |number: usize| {
        let (name, rest) = systems[number % systems.len()].0.split_once('<').expect("each has a parameter");
        format!(
            "system! {{ system {name}{number}<{rest} }} }}\n\
             #[test]\nfn test{number}() {{ {name}{number}::<2>::check().assert_ok(); }}\n"
        )
    };
    "use fds_core::prelude::*;\n".to_owned() + &(0..10).map(copy).collect::<String>()
}

/// A lock with this many stages of three steps.
fn long(stages: usize) -> String {
    let stage = |k| format!("level[i] = {k}; victim[{k}] = i; await level[1 - i] < {k} || victim[{k}] != i;\n");
    format!(
        "use fds_core::prelude::*;\nsystem! {{ system Long {{\n\
         shared level: [0..={stages}; 2] = [0; 2];\nshared victim: [0..2; {stages} + 1] = [0; {stages} + 1];\n\
         process P[i in 0..2] {{ loop {{ {} }} }} }} }}\n#[test]\nfn test() {{ let _ = Long::check(); }}\n",
        (1..=stages).map(stage).collect::<String>()
    )
}
