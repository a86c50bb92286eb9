//! Writes the random systems that go through rustc, and so get native code, and the random functions that rustc compiles.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "integers/functions.rs"]
mod functions;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
mod systems;

#[path = "conformance/generate.rs"]
mod conformance;
#[path = "real/generate.rs"]
mod real;

use systems::{Flavour, setting};

const FLAVOURS: [Flavour; 6] =
    [Flavour::Textbook, Flavour::Threads, Flavour::Rules, Flavour::Symmetric, Flavour::Ordered, Flavour::Timed];

fn main() {
    println!("cargo::rerun-if-changed=conformance/generate.rs");
    println!("cargo::rerun-if-env-changed=FDS_RANDOM_CONFORMING");
    println!("cargo::rerun-if-changed=real/generate.rs");
    println!("cargo::rerun-if-env-changed=FDS_RANDOM_REAL");
    println!("cargo::rerun-if-changed=systems");
    println!("cargo::rerun-if-env-changed=FDS_RANDOM_SEED");
    println!("cargo::rerun-if-env-changed=FDS_RANDOM_COMPILED");
    println!("cargo::rerun-if-changed=integers/functions.rs");
    println!("cargo::rerun-if-env-changed=FDS_RANDOM_FUNCTIONS");
    // Cargo passes this on to the tests that it runs.
    println!("cargo::rustc-env=FDS_AUDIT=1");

    let (first, count) = (setting("FDS_RANDOM_SEED", 0), setting("FDS_RANDOM_COMPILED", 2));
    let (mut declarations, mut rows) = (String::new(), String::new());
    for (flavour, seed) in
        FLAVOURS.into_iter().flat_map(|flavour| (first..first + count).map(move |seed| (flavour, seed)))
    {
        let system = systems::system(flavour, seed);
        let size = if system.is_generic { format!("::<{}>", flavour.largest_size()) } else { String::new() };
        declarations += &format!("system! {{\n{system}}}\n");
        rows += &format!("    (Flavour::{flavour:?}, {seed}, {}{size}::checker),\n", system.name);
    }
    write("compiled.rs", format!("{declarations}const COMPILED: &[Row] = &[\n{rows}];\n"));

    let seeds = first..first + setting("FDS_RANDOM_CONFORMING", 24);
    let (declarations, rows): (String, String) = seeds.map(conformance::program).unzip();
    write("conformance.rs", format!("{declarations}pub const PROGRAMS: &[Program] = &[\n{rows}];\n"));
    write("real.rs", real::programs(first..first + setting("FDS_RANDOM_REAL", 12)));
    write("integers.rs", integer_functions(first..first + setting("FDS_RANDOM_FUNCTIONS", 300)));
}

fn integer_functions(seeds: std::ops::Range<u64>) -> String {
    let mut text = "use std::sync::atomic::{Ordering::SeqCst, *};\n".to_owned();
    text.extend(functions::constants().iter().map(|(name, ty, value)| format!("const {name}: {ty} = {value};\n")));
    text += "pub const FUNCTIONS: &[super::Compiled] = &[\n";
    for (seed, function) in seeds.map(|seed| (seed, functions::function(seed))) {
        let call = format!("run(&{}::new(x as _), a as _, b as _)", functions::atomic(function.types[0]));
        text += &format!("({seed}, |[x, a, b]| {{\n{}\n{call} as i128\n}}),\n", function.text);
    }
    text + "];\n"
}

fn write(file: &str, text: String) {
    let path = std::path::Path::new(&std::env::var_os("OUT_DIR").expect("cargo sets it")).join(file);
    std::fs::write(path, text).expect("a writable OUT_DIR");
}
