//! Builds the benchmark's checks against an earlier commit, taken from this repository's own history.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{run, scratch};

/// The last commit that searched weak memory without reductions.
pub const COMMIT: &str = "b831047";

/// The program, or `None` if the history lacks the commit. Building is not timed, and is done only once.
pub fn build() -> Option<PathBuf> {
    let (repository, root) = (Path::new(env!("CARGO_MANIFEST_DIR")), scratch().join(COMMIT));
    let (tree, archive, package) = (root.join("tree"), root.join("tree.tar"), root.join("subject"));
    for folder in [&tree, &package.join("src")] {
        std::fs::create_dir_all(folder).expect("the scratch directory is writable");
    }
    let mut git = Command::new("git");
    git.args(["archive", "--output"]).arg(&archive).arg(COMMIT).current_dir(repository);
    git.output().ok().filter(|done| done.status.success())?;
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&tree));

    let manifest = "[package]\nname = \"subject\"\nedition = \"2024\"\n\n[dependencies]\n\
                    fds-core = { path = \"../tree/fds-core\", features = [\"loom\"] }\n\n[workspace]\n";
    let subject = repository.join("benches/orderings/subject.rs");
    let main = format!(
        "#[path = {subject:?}]\nmod subject;\n\n\
         fn main() {{\n    subject::main(&std::env::args().skip(2).collect::<Vec<_>>());\n}}\n"
    );
    let lock = std::fs::read_to_string(tree.join("Cargo.lock")).expect("the commit has a lock file");
    for (file, text) in [("Cargo.toml", manifest), ("src/main.rs", &main), ("Cargo.lock", &lock)] {
        // Writing the same text again would make cargo build again.
        if !std::fs::read_to_string(package.join(file)).is_ok_and(|old| old == text) {
            std::fs::write(package.join(file), text).expect("the scratch directory is writable");
        }
    }
    let target = root.join("target");
    run(Command::new(env!("CARGO")).args(["build", "--release", "--target-dir"]).arg(&target).current_dir(package));
    Some(target.join("release/subject"))
}
