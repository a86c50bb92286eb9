//! Burns' lock for N processes, verified by abstraction as in Jensen and Lynch's case study.
//!
//! `BurnsMe` is the lock with its users, as I/O automata. `AbstractBurnsMe` stands for any two of its processes, a
//! smaller and a larger, among all the rest. Mutual exclusion is checked on that small automaton alone. A simulation for
//! each pair i < j then carries it over to the lock, which is the paper's Theorem 1.

use fds_core::prelude::*;

system! {
    /// Each process has one flag. It yields to smaller indices, and waits for larger ones.
    pub system BurnsMe<const N: usize> {
        shared flag: [bool; N] = [false; N];

        process User[i in 0..N] {
            locations idle, trying, using, leaving;
            #[fair(none)]
            output ask(i) at idle { goto trying; }
            input crit(i) { goto using; }
            output exit(i) at using { goto leaving; }
            input rem(i) { goto idle; }
        }

        process P[i in 0..N] {
            locations idle, lower, first, raise, second, larger, leave_try, cs, reset, leave_exit;
            // The flags that were found down in the current pass.
            local seen: [bool; N] = [false; N];

            input ask(i) { goto lower; }
            rule set_flg_0 at lower {
                flag[i] = false;
                if i == 0 { goto raise; } else { goto first; }
            }
            rule test_sml_fst(j in 0..i) at first when !seen[j] {
                if flag[j] { seen = [false; N]; goto lower; }
                seen[j] = true;
                if forall(0..i, |k| seen[k]) { seen = [false; N]; goto raise; }
            }
            rule set_flg_1 at raise {
                flag[i] = true;
                if i == 0 { goto larger; } else { goto second; }
            }
            rule test_sml_snd(j in 0..i) at second when !seen[j] {
                if flag[j] { seen = [false; N]; goto lower; }
                seen[j] = true;
                if forall(0..i, |k| seen[k]) {
                    seen = [false; N];
                    if i == N - 1 { goto leave_try; } else { goto larger; }
                }
            }
            rule test_lrg(j in i + 1..N) at larger when !seen[j] {
                if flag[j] { seen = [false; N]; } else { seen[j] = true; }
                if forall(i + 1..N, |k| seen[k]) { goto leave_try; }
            }
            output crit(i) at leave_try { goto cs; }
            input exit(i) { goto reset; }
            rule clear at reset { flag[i] = false; seen = [false; N]; goto leave_exit; }
            output rem(i) at leave_exit { goto idle; }
        }

        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| P[j].at(lower)) => exists(0..N, |j| P[j].at(cs));
    }

    /// Two of the processes. A test of any third one's flag has become a free choice.
    pub system AbstractBurnsMe {
        shared flag: [bool; 2] = [false; 2];

        process User[i in 0..2] {
            locations idle, trying, using, leaving;
            #[fair(none)]
            output ask(i) at idle { goto trying; }
            input crit(i) { goto using; }
            output exit(i) at using { goto leaving; }
            input rem(i) { goto idle; }
        }

        process Smaller {
            locations idle, lower, first, raise, second, larger, leave_try, cs, reset, leave_exit;
            // Whether it found the other's flag down.
            local seen: bool = false;

            input ask(0) { goto lower; }
            rule set_flg_0 at lower { flag[0] = false; goto first; }
            rule set_flg_0_sml at lower { flag[0] = false; goto raise; }
            rule test_sml_fail at first | second { goto lower; }
            rule test_sml_fst_succ at first { goto raise; }
            rule set_flg_1 at raise { flag[0] = true; goto second; }
            rule set_flg_1_sml at raise { flag[0] = true; goto larger; }
            rule test_sml_snd_succ at second { goto larger; }
            rule test_other_flg at larger when !seen { seen = !flag[1]; }
            rule test_lrg_fail at larger { seen = false; }
            rule test_lrg_succ at larger when seen { goto leave_try; }
            output crit(0) at leave_try { goto cs; }
            input exit(0) { goto reset; }
            rule clear at reset { flag[0] = false; seen = false; goto leave_exit; }
            output rem(0) at leave_exit { goto idle; }
        }

        process Larger {
            locations idle, lower, first, raise, second, larger, leave_try, cs, reset, leave_exit;
            local seen: bool = false;

            input ask(1) { goto lower; }
            rule set_flg_0 at lower { flag[1] = false; goto first; }
            rule test_other_flg at first | second when !seen { seen = !flag[0]; }
            rule test_sml_fail at first | second { seen = false; goto lower; }
            rule test_sml_fst_succ at first when seen { seen = false; goto raise; }
            rule set_flg_1 at raise { flag[1] = true; goto second; }
            rule test_sml_snd_succ at second when seen { goto larger; }
            rule test_sml_snd_succ_lrg at second when seen { goto leave_try; }
            rule test_lrg_fail at larger {}
            rule test_lrg_succ at larger { goto leave_try; }
            output crit(1) at leave_try { goto cs; }
            input exit(1) { goto reset; }
            rule clear at reset { flag[1] = false; seen = false; goto leave_exit; }
            output rem(1) at leave_exit { goto idle; }
        }

        invariant mutex: !(Smaller.at(cs) && Larger.at(cs));
    }

    /// Mutual exclusion as a property of traces: between two `crit`s, the first process exits.
    pub system Exclusion<const N: usize> {
        process S[i in 0..N] {
            locations outside, inside;
            output crit(i) at outside when forall(0..N, |j| S[j].at(outside)) { goto inside; }
            output exit(i) at inside { goto outside; }
        }
    }
}

/// How to read the last clause of the paper's Definition 5, on what the two processes have seen of each other.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    /// The abstract process has seen the other if the concrete one has.
    If,
    /// It has seen the other exactly if the concrete one has.
    IfAndOnlyIf,
}

/// Checks Definition 5 as a simulation for the processes `i < j`.
pub fn simulation<const N: usize>(i: usize, j: usize, reading: Reading) -> Report {
    use {abstract_burns_me::Action as Abstract, burns_me::Action};

    // The paper's R: i becomes 0, j becomes 1, and everybody else is hidden.
    let renamed = |k| [i, j].iter().position(|&chosen| chosen == k);
    let agrees = |concrete: bool, seen: bool| concrete == seen || (seen && reading == Reading::If);

    BurnsMe::<N>::refines::<AbstractBurnsMe>()
        .map_actions(|action| match action {
            Action::Ask(k) => renamed(k).map(Abstract::Ask),
            Action::Crit(k) => renamed(k).map(Abstract::Crit),
            Action::Exit(k) => renamed(k).map(Abstract::Exit),
            Action::Rem(k) => renamed(k).map(Abstract::Rem),
        })
        // Both systems list their locations in the same order, so their numbers can be compared.
        .relation(|s, u| {
            u.smaller.at as u8 == s.p[i].at as u8
                && u.larger.at as u8 == s.p[j].at as u8
                && u.user[0].at as u8 == s.user[i].at as u8
                && u.user[1].at as u8 == s.user[j].at as u8
                && u.flag == [s.flag[i], s.flag[j]]
                && agrees(s.p[i].seen[j], u.smaller.seen)
                && agrees(s.p[j].seen[i], u.larger.seen)
        })
        .run()
}

fn every_pair<const N: usize>() {
    for (i, j) in (0..N).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let report = simulation::<N>(i, j, Reading::If);
        report.assert_ok();
        println!("N = {N}: Definition 5 is a simulation for {i} < {j} ({} states)", report.states());
    }
}

fn main() {
    // The abstract automaton has mutual exclusion: in its states, and as a property of its traces.
    let report = AbstractBurnsMe::checker().reduce(false).run();
    report.print();
    report.assert_ok();
    assert_eq!(report.states(), 136);
    AbstractBurnsMe::refines::<Exclusion<2>>().run().assert_ok();

    // It simulates every pair, so by Theorem 1 every pair of the lock has mutual exclusion too.
    every_pair::<3>();
    every_pair::<4>();

    // The theorem's conclusion, confirmed without the abstraction, which is too free to say anything of progress.
    BurnsMe::<3>::check().assert_ok();
    let report = BurnsMe::<3>::refines::<Exclusion<3>>().run();
    report.print();
    report.assert_ok();

    // The larger process forgets what it has seen after its second pass, and the abstract one does not.
    let report = simulation::<3>(0, 1, Reading::IfAndOnlyIf);
    report.print();
    assert!(report.violated("refinement"));
    let last = report.trace("refinement").and_then(|trace| trace.steps().last()).expect("a step has no match");
    assert!(last.process == "P[1]" && last.text.contains("test_sml_snd"));
}
