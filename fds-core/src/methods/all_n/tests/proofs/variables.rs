//! Counts, locals that are cleared, and wide types that are narrowed.

use super::{first_round, proves, refusal};
use crate::decide::Question;
use crate::{System, system};

system! {
    system TwoFamilies<const N: usize> {
        shared inside: 0..=2 * N + 1 = 0;
        process A[i in 0..=N] { local up: bool = true; start: inside += 1; }
        process B[i in 1..N] { start: await A[i].done(); inside += 1; }
        invariant bounded: inside <= 2 * N;
        invariant never_all: inside < 2 * N;
        invariant behind: count(1..N, |j| B[j].done()) < count(0..=N, |j| A[j].done()) || inside == 0;
        invariant same_index[a in 0..=N, b in 1..N]: a != b || A[a].at(start) || B[b].at(start);
        invariant any_order[a in 0..=N, b in 1..N]: a >= b || A[a].done() || B[b].at(start);
    }

    /// A local is read late, by a guard, by another process or by a property.
    system Remembered<const N: usize> {
        shared out: 0..8 = 0;
        process P[i in 0..N] { await Q.shown; }
        process Q {
            local late: bool = true;
            local guard: bool = true;
            local branch: bool = true;
            local arm: bool = true;
            local shown: bool = true;
            local told: bool = true;
            skip;
            atomic { if out == 7 { branch = false; } }
            await guard;
            atomic { choose { arm => { out = 1; } out == 7 => { late = false; } } }
            atomic { if branch { out += 1; } }
            for _ in 0..2 { atomic { for _ in 0..2 { if late { out += 1; } } } }
        }
        invariant counted: out < 6;
        invariant told: !(Q.done() && Q.told);
        invariant shown: !(Q.done() && exists(0..N, |j| P[j].done()));
        response all_see: true => forall(0..N, |j| P[j].done());
    }

    system AfterJumps<const N: usize> {
        process P[i in 0..N] {
            local kept: bool = true;
            skip;
            atomic { loop { goto tested; } }
            tested: atomic { choose { kept => { assert!(kept); } } }
            atomic { choose { true => { assert!(kept); } true => { assert!(kept); } } }
            for _ in 0..2 { skip; }
            await kept;
        }
        invariant never: forall(0..N, |j| !P[j].done());
    }

    system Anywhere<const N: usize> {
        process P[i in 0..N] {
            locations a, b;
            local n: 0..3 = 0;
            rule step at a | b when n < 2 { n += 1; if n == 1 { goto b; } }
        }
        invariant back[i in 0..N]: P[i].at(a) || P[i].n < 2;
    }

    system Neighbours<const N: usize> {
        process P[i in 0..N] { local up: bool = false; up = true; if i > 0 { await P[0].done() && P[0].up; saw: skip; } }
        invariant blind: forall(0..N, |j| !P[j].at(saw));
    }

    /// Small ranges would not start with the same values.
    system Wide<const N: usize> {
        shared x: 0..300 = any;
        process P[i in 0..N] { await false; }
        invariant small: x < 200;
    }

    system FewValues<const N: usize> {
        shared x: i32 = -1;
        process P[i in 0..N] { atomic { if x < 6 { x += 1; } } }
        invariant small: x <= 6;
        invariant smaller: x < 2;
    }

    /// Its values are few, but with its wide type it would be taken for a count of processes, and then for an index.
    system Stock<const N: usize> {
        shared items: u32 = 0;
        shared debt: i32 = -2;
        process P[i in 0..N] { loop { atomic { await items != 3; items += 1; debt += 1; } } }
        process Q { loop { atomic { await items != 0; items -= 1; debt -= 1; } } }
        invariant in_step: debt + 2 == items;
    }

    /// Only a jump out of a loop, or the guards of a choice, lead to a read.
    system Roundabout<const N: usize> {
        shared out: 0..3 = 0;
        shared turns: 0..4 = 0;
        process P[i in 0..N] { await false; }
        process Q {
            local kept: bool = true;
            local once: bool = true;
            local twice: bool = true;
            atomic { loop { turns += 1; if turns == 2 { goto tested; } if turns > 2 { break; } } }
            kept = false;
            tested: await kept;
            atomic { out = 1; choose { once && twice => { if once { out = 2; } } twice && out == 0 => {} } }
        }
        invariant small: out < 2;
    }

    system FillsAndSets<const N: usize> {
        shared one: [bool; N] = [false; N];
        shared all: [bool; N] = [false; N];
        process P[i in 0..N] { await false; }
        process Q { (one[N - 2], all) = (true, [true; N]); }
        invariant missed: !Q.done() || exists(0..N, |j| !all[j]);
    }

    /// The processes are alike to the counters, but get different copies.
    system Copies<const N: usize> {
        shared index: [0..N; N] = [0; N];
        shared copy: [0..4; N] = [0; N];
        process P[i in 0..N] { index[i] = i.min(3); }
        process Q { await forall(0..N, |j| P[j].done()); copy = index; }
        invariant alike: forall(0..N, |j| copy[j] == 0);
    }

    system Scratch<const N: usize> {
        process P[i in 0..N] {
            local a: bool = any;
            local b: 0..3 = any;
            local c: bool = true;
            loop { atomic { b = any(0..3); a = b == 1; if a { c = true; } else { c = b == 0; } assert!(c || !a); } skip; }
        }
    }

    system NoScratch<const N: usize> {
        process P[i in 0..N] { loop { skip; skip; } }
    }
}

#[test]
fn families_of_different_sizes_share_a_count() {
    proves::<TwoFamilies<2>>(&["bounded", "deadlock", "assertions"]);
}

#[test]
fn a_local_is_kept_while_anything_may_read_it() {
    proves::<Remembered<2>>(&["all_see", "deadlock", "assertions"]);
    proves::<AfterJumps<2>>(&["deadlock", "assertions"]);
    proves::<Anywhere<2>>(&["assertions"]);
    proves::<Neighbours<2>>(&["deadlock", "assertions"]);
}

#[test]
fn a_wide_type_keeps_its_initial_values() {
    proves::<Wide<2>>(&["assertions"]);
}

#[test]
fn a_wide_count_stays_within_its_cap() {
    proves::<FewValues<2>>(&["small", "deadlock", "assertions"]);
}

#[test]
fn a_wide_type_that_holds_few_values_is_kept_exactly() {
    proves::<Stock<2>>(&["in_step", "deadlock", "assertions"]);
}

#[test]
fn a_local_is_kept_for_a_read_behind_a_jump_or_in_a_choice() {
    proves::<Roundabout<2>>(&["assertions"]);
}

#[test]
fn counters_fill_an_array_only_with_a_literal_and_on_its_own() {
    assert!(refusal(&FillsAndSets::<2>::__model()).contains("assigns a whole array and something else"));
    assert!(refusal(&Copies::<2>::__model()).contains("with something other than a literal"));
}

#[test]
fn a_local_that_nothing_will_read_adds_no_states() {
    let states = |model| first_round(&model, false).of(Question::Assertions).proof.as_ref().unwrap().states;
    assert_eq!(states(Scratch::<2>::__model()), states(NoScratch::<2>::__model()));
}
