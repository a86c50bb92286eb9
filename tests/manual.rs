//! What the doctests cannot check about the manual.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The path and text of each file with this extension in a folder.
fn files(folder: &str, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|found| found == extension));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    [files("", "md"), files("docs", "md")].concat()
}

/// Every piece of text between these two marks.
fn between<'a>(text: &'a str, open: &'a str, close: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(open).skip(1).filter_map(move |rest| rest.split(close).next())
}

#[test]
fn every_page_with_rust_in_it_is_a_doctest() {
    let listed = include_str!("../lib.rs");
    for (path, _) in pages().iter().filter(|(_, text)| text.contains("```rust")) {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(listed.contains(&format!("{name}\"")), "add {name} to lib.rs");
    }
}

#[test]
fn a_snippet_that_is_no_doctest_is_an_excerpt_of_an_example() {
    let squeezed = |text: &str| -> String {
        text.lines().filter(|line| !line.trim().starts_with("//")).flat_map(str::split_whitespace).collect()
    };
    let examples: Vec<_> = files("examples", "rs").iter().map(|(_, text)| squeezed(text)).collect();
    for (path, text) in pages() {
        for snippet in between(&text, "```rust,ignore", "```").flat_map(|block| block.split("\n\n")) {
            assert!(examples.iter().any(|example| example.contains(&squeezed(snippet))), "{path:?}: {snippet}");
        }
    }
}

#[test]
fn links_lead_to_files() {
    for (path, text) in pages() {
        let prose: String = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
        for link in between(&prose, "](", ")").filter(|link| !link.starts_with("http")) {
            let file = link.split('#').next().unwrap();
            assert!(path.with_file_name(file).exists(), "{path:?} links to {link}");
        }
    }
}
