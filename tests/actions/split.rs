//! Split preconditions: the table, and what reports say with it.

use fds_core::prelude::*;

use crate::explanation;
use crate::rendezvous::{Rendezvous, Selection};
use crate::split_peterson::SplitPeterson;

system! {
    system Mixed {
        shared door: bool = false;
        shared bell: bool = false;
        shared unused: bool = false;
        process Guest {
            local keen: bool = true;
            enter: await keen && door && !(unused || !keen);
            pick: choose { !keen => { skip; } keen && bell => { skip; } }
        }
        process Host {
            local awake: bool = false;
            wake: await awake;
            door = true;
        }
    }

    system Crowd {
        shared busy: [bool; 3] = [false, false, true];
        process P[i in 0..3] {
            await i == 0;
            await forall(0..3, |j| !busy[j]);
            busy[i] = false;
        }
    }

    system Spinning {
        shared go: bool = false;
        shared word: 0..2 = 0;
        process Spinner { while !go {} }
        process Sleeper { word.wait(0); }
        process Lazy {
            if word == 1 { go = true; word.wake_all(); }
        }
        response goes: true => Spinner.done();
    }
}

/// The self precondition, co-operation and partners of each row for a step.
fn rows<S: System>(process: &str, step: &str) -> Vec<[String; 3]> {
    let table = S::preconditions();
    let rows = table.rows().iter().filter(|row| row.process == process && row.step.starts_with(step));
    rows.map(|row| [row.self_precondition.clone(), row.cooperation.clone(), row.partners.join(", ")]).collect()
}

#[track_caller]
fn says(report: &Report, property: &str, phrases: &[&str]) {
    let said = explanation(report, property);
    phrases.iter().for_each(|phrase| assert!(said.contains(phrase), "no \"{phrase}\" in:\n{said}"));
}

#[test]
fn a_rendezvous_needs_its_partner_to_be_ready() {
    assert_eq!(rows::<Rendezvous>("Sender", "offer"), [["Sender.at(before)", "true", ""]]);
    assert_eq!(rows::<Rendezvous>("Sender", "transfer"), [["Sender.at(ready)", "Receiver.at(ready)", "Receiver"]]);
    assert_eq!(
        rows::<Selection<2>>("Receiver", "transfer(1)"),
        [["Receiver.at(listening)", "Sender[1].at(ready)", "Sender[1]"]]
    );
}

#[test]
fn petersons_rules_split_as_in_the_paper() {
    assert_eq!(rows::<SplitPeterson<false>>("P[0]", "r3"), [["P[0].at(turned)", "flag[1]", "P[1]"]]);
    assert_eq!(rows::<SplitPeterson<true>>("P[0]", "r3"), [["P[0].at(turned)", "true", ""]]);
    assert_eq!(rows::<SplitPeterson<false>>("P[1]", "r4"), [["P[1].at(waiting)", "!flag[0] || turn == 0", "P[0]"]]);
}

#[test]
fn a_guard_is_split_by_what_each_conjunct_reads() {
    assert_eq!(rows::<Mixed>("Guest", "await"), [["Guest.at(enter) && Guest.keen", "door && !unused", "Host"]]);
    assert_eq!(
        rows::<Mixed>("Guest", "choose"),
        [["Guest.at(pick) && !Guest.keen", "true", ""], ["Guest.at(pick) && Guest.keen", "bell", ""]]
    );
}

#[test]
fn a_deadlock_says_who_is_ready_and_who_is_not() {
    let phrases = ["Guest is ready for", "waits for `door` from Host (now door = false)", "Host is not ready for"];
    says(&Mixed::check(), "deadlock", &phrases);
}

#[test]
fn a_deadlock_names_only_the_process_that_is_in_the_way() {
    says(&Crowd::check(), "deadlock", &["from P[2] (now busy[2] = true)"]);
}

#[test]
fn a_deadlock_names_the_missing_partner() {
    says(
        &Selection::<1>::check(),
        "deadlock",
        &["is ready for `transfer(", "Receiver to be at listening (it is done, at full)"],
    );
}

#[test]
fn starvation_says_which_cooperation_is_missing() {
    let phrases = ["P[0] is starved", "P[0] is ready for `r3`", "`flag[1]` from P[1] (now flag[1] = false)"];
    says(&SplitPeterson::<false>::check(), "liveness", &phrases);
}

#[test]
fn spinners_and_sleepers_say_who_could_free_them() {
    let report = Spinning::check();
    says(&report, "deadlock", &["Spinner spins at", "from Lazy (done) (now go = false)", "waits for a wake from Lazy"]);
    says(&report, "goes", &["Spinner keeps taking steps, and waits for a change"]);
}
