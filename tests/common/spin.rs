//! Compares the checker with SPIN on a system's Promela export. It needs `spin` and `cc` on `PATH`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use fds_core::Checker;
use fds_core::prelude::*;

/// Asserts that SPIN gives the checker's state count and safety verdicts, and its `response` verdicts where only weak
/// fairness is involved. Returns false if the system does not export. `name` tells this call from all others.
#[track_caller]
pub fn assert_spin_agrees(name: &str, checker: Checker) -> bool {
    let checker = checker.memory(Memory::SeqCst).reduce(false);
    let Ok(model) = checker.promela() else { return false };
    let report = checker.run();
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("spin").join(name);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("model.pml"), &model).unwrap();

    compare_safety(&folder, &model, &report);
    let only_weak = report.scope().any(|(topic, text)| {
        topic == "fairness" && !["strong", "justice", "compassion"].iter().any(|word| text.contains(word))
    });
    if only_weak && report.holds("assertions") && model.contains("\nnever ") {
        compare_responses(&folder, &model, &report);
    }
    true
}

fn run(folder: &Path, command: &str) -> String {
    let output = Command::new("sh").args(["-c", command]).current_dir(folder).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && !text.contains("too small"), "`{command}` in {}:\n{text}", folder.display());
    text
}

/// The numbered instances of a property that follow this prefix in the model.
fn instances(model: &str, prefix: &str) -> Vec<String> {
    (0..).map(|number| format!("{prefix}_{number}")).take_while(|name| model.contains(&format!(" {name}"))).collect()
}

#[track_caller]
fn compare_safety(folder: &Path, model: &str, report: &Report) {
    let output =
        run(folder, "spin -o2 -a model.pml && cc -w -DSAFETY -DNOREDUCE -o pan pan.c && ./pan -n -c0 -w20 -m500000");
    let context = format!("in {}\n{report}", folder.display());
    let stored = output.lines().find_map(|line| line.trim().strip_suffix(" states, stored")).expect("a count");
    assert_eq!(stored.parse(), Ok(report.states() + u128::from(model.contains("bit started"))), "{context}");

    let fails = |flag: &str| output.contains(&format!("assertion violated {flag} "));
    for finding in report.findings() {
        let (flag, witnesses) =
            (format!("holds_{}", finding.name), instances(model, &format!("never_{}", finding.name)));
        if model.contains(&format!("byte {flag};")) || finding.name == "deadlock" {
            assert_eq!(fails(&flag), finding.verdict == Verdict::Violated, "`{}` {context}", finding.name);
        } else if !witnesses.is_empty() {
            assert_eq!(
                witnesses.iter().all(|flag| fails(flag)),
                report.holds(&finding.name),
                "`{}` {context}",
                finding.name
            );
        }
    }
}

#[track_caller]
fn compare_responses(folder: &Path, model: &str, report: &Report) {
    let counters = model.matches("active proctype").count() / 4 + 3;
    run(folder, &format!("spin -o2 -DLIVE -a model.pml && cc -w -DNOREDUCE -DNFAIR={counters} -o pan pan.c"));
    for finding in report.findings().iter().filter(|finding| model.contains(&format!("\nnever {}_0 ", finding.name))) {
        let refutes =
            |claim: &String| !run(folder, &format!("./pan -n -a -f -w20 -m200000 -N {claim}")).contains("errors: 0");
        let refuted = instances(model, &finding.name).iter().any(refutes);
        assert_eq!(refuted, !report.holds(&finding.name), "`{}` in {}\n{report}", finding.name, folder.display());
    }
}
