//! Mutates the tokens of the repository's own systems. Whatever comes of it, the macro must not panic, and what it
//! accepts must lower to a valid program.
//!
//! `FDS_FUZZ_RUNS` makes the run longer, and `FDS_FUZZ_SEED` starts it elsewhere.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fastrand::Rng;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;

use super::{on_half_a_stack, validate};
use crate::tokens::Tokens;

type Trees = Vec<TokenTree>;

/// Adds each `system!` of the stream, and each `check!`, which tests use for a system's body.
fn harvest(stream: TokenStream, systems: &mut Vec<Trees>) {
    let trees: Trees = stream.into_iter().collect();
    for (position, tree) in trees.iter().enumerate() {
        let TokenTree::Group(group) = tree else { continue };
        match position.checked_sub(2).map(|name| format!("{}{}", trees[name], trees[name + 1])).as_deref() {
            Some("check!") => systems.push(quote! { system Sample #group }.into_iter().collect()),
            Some("system!") => {
                let all: Trees = group.stream().into_iter().collect();
                systems.extend(all.split_inclusive(is_block).map(<[_]>::to_vec));
            }
            _ => harvest(group.stream(), systems),
        }
    }
}

fn is_block(tree: &TokenTree) -> bool {
    matches!(tree, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn corpus() -> Vec<Trees> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let entries = ["tests/language", "examples", "ui-tests/cases"].map(|folder| root.join(folder).read_dir());
    let mut files: Vec<_> = entries.into_iter().flatten().flatten().flatten().map(|entry| entry.path()).collect();
    files.sort();
    let mut systems = Vec::new();
    for file in files.into_iter().filter(|file| file.extension().is_some_and(|extension| extension == "rs")) {
        harvest(std::fs::read_to_string(file).expect("a readable file").parse().expect("Rust tokens"), &mut systems);
    }
    systems
}

/// Every list of tokens in the system, at any depth.
fn lists(trees: &[TokenTree], found: &mut Vec<Trees>) {
    found.extend((!trees.is_empty()).then(|| trees.to_vec()));
    for tree in trees {
        if let TokenTree::Group(group) = tree {
            lists(&Vec::from_iter(group.stream()), found);
        }
    }
}

/// A run of tokens: a whole statement, or a few.
fn token_run(trees: &[TokenTree], whole: bool, rng: &mut Rng) -> std::ops::Range<usize> {
    let (mut start, count) = (rng.usize(..=trees.len()), [0, 1, 1, 1, 2, 3][rng.usize(..6)]);
    if !whole {
        return start..trees.len().min(start + count);
    }
    let ends = |tree: &TokenTree| is_block(tree) || matches!(tree, TokenTree::Punct(punct) if punct.as_char() == ';');
    start = trees[..start].iter().rposition(ends).map_or(0, |end| end + 1);
    start..trees[start..].iter().position(ends).map_or(trees.len(), |end| start + end + 1)
}

/// Replaces a run of tokens, somewhere inside, by one from a donor.
fn mutate(trees: &mut Trees, donors: &[Trees], rng: &mut Rng, depth: usize) {
    let groups =
        trees.iter_mut().filter_map(|tree| if let TokenTree::Group(group) = tree { Some(group) } else { None });
    let mut groups: Vec<_> = groups.collect();
    if !groups.is_empty() && rng.usize(..20) > 2 * depth {
        let group = groups.swap_remove(rng.usize(..groups.len()));
        let mut inner = group.stream().into_iter().collect();
        mutate(&mut inner, donors, rng, depth + 1);
        *group = Group::new(group.delimiter(), inner.into_iter().collect());
        return;
    }
    let (whole, donor) = (rng.bool(), &donors[rng.usize(..donors.len())]);
    let (mut old, mut new) = (token_run(trees, whole, rng), donor[token_run(donor, whole, rng)].to_vec());
    match rng.usize(..12) {
        0 => new.clear(),
        1 => new = vec![Group::new(Delimiter::None, trees[old.clone()].iter().cloned().collect()).into()],
        2 | 3 => {
            let inner = &trees[old.clone()];
            let wrappers = [quote! { atomic }, quote! { loop }, quote! { for _ in 0..2 }, quote! { if any(bool) }];
            let wrapper = &wrappers[rng.usize(..wrappers.len())];
            new = quote! { #wrapper { #(#inner)* } }.into_iter().collect();
        }
        4..=6 => old.end = old.start,
        _ => {}
    }
    trees.splice(old, new);
}

/// Returns whether the macro accepted the input.
fn survives(input: TokenStream) -> bool {
    let tokens = Tokens::new(input);
    crate::lower_all(&tokens).into_iter().fold(true, |accepted, system| match system {
        Ok(lowered) => {
            validate::program(&lowered.program);
            crate::generate::system(&lowered);
            accepted
        }
        Err(errors) => {
            assert!(!errors.into_compile_errors(&tokens).is_empty(), "a rejected system has an error");
            false
        }
    })
}

#[test]
fn mutated_systems_never_panic() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().expect("a number"));
    let (first, runs) = (setting("FDS_FUZZ_SEED", 0), setting("FDS_FUZZ_RUNS", 2000));
    on_half_a_stack(move || {
        let (systems, mut accepted) = (corpus(), 0);
        for seed in first..first + runs {
            let mut rng = Rng::with_seed(seed);
            let (mut system, mut donors) = (systems[rng.usize(..systems.len())].clone(), Vec::new());
            lists(if rng.usize(..4) == 0 { &systems[rng.usize(..systems.len())] } else { &system }, &mut donors);
            (0..rng.usize(..3)).chain([0]).for_each(|_| mutate(&mut system, &donors, &mut rng, 0));
            let input: TokenStream = system.into_iter().collect();
            let outcome = catch_unwind(AssertUnwindSafe(|| survives(input.clone())));
            accepted += u64::from(outcome.unwrap_or_else(|_| panic!("FDS_FUZZ_SEED={seed} fails on:\n{input}")));
        }
        assert!(runs < 1000 || accepted * 25 > runs, "only {accepted} of {runs} mutants reached the later stages");
    });
}
