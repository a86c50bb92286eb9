//! The layers of `fds-core`, as docs/architecture.md draws them, checked against the paths that its source names.

use std::fs;
use std::path::Path;

/// For each folder, its modules from the bottom up. A module may name only those before it.
const ORDERS: [(&str, &str); 5] = [
    ("", "util options report advice search decide memory sync real program check engines methods api"),
    ("program", "ir model random glue instance interp instantiate analysis native"),
    (
        "check",
        "job semantics growth wrapper warnings decide conclude hang precondition replay induction concrete race reduce",
    ),
    ("engines", "weak symbolic timed inductive dispatch"),
    ("methods", "simulate saved export feasible refine advice loom all_n"),
];

/// Each Rust file under a path, with its code. Comments and tests are left out.
fn sources(path: &Path) -> Vec<(String, String)> {
    if path.file_stem().is_some_and(|stem| stem == "tests") {
        return Vec::new();
    }
    if let Ok(entries) = fs::read_dir(path) {
        return entries.flat_map(|entry| sources(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|&line| line != "mod tests {");
    vec![(path.display().to_string(), lines.filter(|line| !line.trim_start().starts_with("//")).collect())]
}

/// The names that come directly after a prefix, alone or in braces.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let name = |text: &'a str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap().split(',').map(name).collect(),
        None => vec![name(rest)],
    };
    code.split(prefix).skip(1).flat_map(names).collect()
}

#[test]
fn every_module_imports_only_those_below_it() {
    let mut wrong = Vec::new();
    for (folder, order) in ORDERS {
        let order: Vec<_> = order.split(' ').collect();
        let rank = |name: &str| order.iter().position(|&module| module == name);
        let prefix = if folder.is_empty() { "crate::".to_owned() } else { format!("crate::{folder}::") };
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("fds-core/src").join(folder)).unwrap() {
            let path = entry.unwrap().path();
            let module = path.file_stem().unwrap().to_str().unwrap();
            if ["lib", "mod", "tests"].contains(&module) {
                continue;
            }
            let own = rank(module).unwrap_or_else(|| panic!("give {} a place in ORDERS", path.display()));
            for (file, code) in sources(&path) {
                let mut names = names_after(&code, &prefix);
                names.extend(path.is_file().then(|| names_after(&code, "super::")).into_iter().flatten());
                // At the top, a name that is no module is one that lib.rs re-exports.
                names.retain(|&name| rank(name).map_or(folder.is_empty(), |other| other > own));
                wrong.extend(names.iter().map(|name| format!("{file} names {prefix}{name}")));
            }
        }
    }
    assert!(wrong.is_empty(), "these imports go upwards:\n{}", wrong.join("\n"));
}
