//! The examples, end-to-end tests and benchmarks of `fds-core` belong to this package. Its doctests are the manual's
//! snippets.

/// Makes the Rust blocks of each page doctests.
macro_rules! pages {
    ($($module:ident: $path:literal,)*) => {$(
        #[cfg(all(doctest, feature = "loom", feature = "real", feature = "symbolic"))]
        #[doc = include_str!($path)]
        mod $module {}
    )*};
}

pages! {
    readme: "README.md",
    all_n: "docs/all-n.md",
    architecture: "docs/architecture.md",
    engines: "docs/engines.md",
    fairness: "docs/fairness.md",
    memory_model: "docs/memory-model.md",
    language: "docs/language.md",
    loom: "docs/loom.md",
    own_lock: "docs/own-lock.md",
    real_code: "docs/real-code.md",
    reductions: "docs/reductions.md",
    refinement: "docs/refinement.md",
    reports: "docs/reports.md",
    stepping: "docs/stepping.md",
    temporal: "docs/temporal.md",
    time: "docs/time.md",
    tutorial: "docs/tutorial.md",
    verdicts: "docs/verdicts.md",
}
