//! The prover on its own, on systems with both true and false properties.
//!
//! `for_all_n()` looks for a violation at small N first, which would hide a wrong proof of any of these.

use super::soundness::prover;
use crate::all_n::ledger::Ledger;
use crate::all_n::prover::Prover;
use crate::job::Question;
use crate::model::Model;
use crate::options::Options;
use crate::search::Budget;
use crate::{System, engine, system};

system! {
    system Gate<const N: usize> {
        shared open: bool = false;
        process P[i in 0..N] { strong: #[fair(strong)] await open; weak: await open; sure: skip; lazy: noncritical; }
        process Keeper { loop { open = !open; } }
        response strong: true => forall(0..N, |j| !P[j].at(strong));
        response weak: true => forall(0..N, |j| !P[j].at(weak));
        response sure: true => forall(0..N, |j| !P[j].at(sure));
        response lazy: true => forall(0..N, |j| !P[j].at(lazy));
        response own_strong[i in 0..N]: P[i].at(strong) => P[i].at(weak);
        response own_weak[i in 0..N]: P[i].at(weak) => P[i].at(sure);
    }

    system FixedGate<const N: usize> {
        shared open: bool = false;
        process P[i in 0..N] { loop { open = !open; } }
        process F[k in 1..3] { loop { strong: #[fair(strong)] await open; weak: await open || k == 1; lazy: noncritical; } }
        response strong[k in 1..3]: F[k].at(strong) => F[k].at(weak);
        response first: F[1].at(weak) => F[1].at(lazy);
        response weak[k in 1..3]: F[k].at(weak) => F[k].at(lazy);
        response second: F[2].at(weak) => F[2].at(lazy);
        response lazy: F[1].at(lazy) => F[1].at(strong);
    }

    /// Processes may go round for ever, and so keep each location occupied.
    system Carousel<const N: usize> {
        process P[i in 0..N] { start: skip; loop { a: skip; b: #[fair(strong)] skip; c: skip; } }
        response all_start: true => forall(0..N, |j| !P[j].at(start));
        response somebody: true => exists(0..N, |j| P[j].at(c));
        response weak_empties: true => forall(0..N, |j| !P[j].at(a));
        response strong_empties: true => forall(0..N, |j| !P[j].at(b));
        response meet: true => count(0..N, |j| P[j].at(b)) >= 2;
        response together[i in 0..N, k in 0..i]: P[i].at(a) => P[k].at(a) && P[i].at(a);
    }

    /// Whether anybody sits decides who can go on.
    system Sitters<const N: usize> {
        process P[i in 0..N] { start: choose { true => { sit: await false; } true => {} } }
        process Alone { await forall(0..N, |j| !P[j].at(sit, start)); }
        process Joined { await exists(0..N, |j| P[j].at(sit)); }
        response alone: true => Alone.done();
        response joined: true => Joined.done();
        response one: true => Alone.done() || Joined.done();
        response nobody: true => forall(0..N, |j| P[j].done());
    }

    /// Each sleeper is moved by another's step, and may miss its chance every time.
    system Restless<const N: usize> {
        shared ready: bool = false;
        process P[i in 0..N] { while !ready { ready.wait(false); } }
        process Waker { loop { ready = !ready; ready.wake_all(); } }
        response some: true => exists(0..N, |j| P[j].done());
        response again: ready => !ready;
    }

    /// A rule stays enabled for a process that keeps changing its class, or its location.
    system Fidgets<const N: usize> {
        process P[i in 0..N] {
            locations here, there, gone;
            local up: bool = false;
            rule flip at here { up = !up; }
            rule leave at here { goto there; }
            rule back at there when up { goto here; }
            rule quit at there { goto gone; }
        }
        response leaves: true => exists(0..N, |j| !P[j].at(here));
        response quits: true => exists(0..N, |j| P[j].at(gone));
    }

    /// Only finitely many can leave the loop, though each of its locations is entered again and again.
    system Draining<const N: usize> {
        shared on: bool = false;
        process P[i in 0..N] { loop { skip; choose { true => {} true => { break; } } } on = true; }
        process Q { loop { on = false; } }
        ltl settles: eventually(always(!on));
        ltl all_leave: eventually(forall(0..N, |j| P[j].done()));
    }

    /// Somebody can always win, but each dodges in turn.
    system Dodgers<const N: usize> {
        process P[i in 0..N] {
            locations near, away, won, out;
            local has_won: bool = false;
            rule win at near { has_won = true; goto won; }
            rule dodge at near when count(0..N, |j| P[j].at(near)) >= 2 { goto away; }
            rule back at away { goto near; }
            rule quit at near when count(0..N, |j| P[j].at(near)) >= 2 { goto out; }
        }
        response wins: true => exists(0..N, |j| P[j].has_won);
        response seen_to_win[i in 0..N]: P[i].at(out) => exists(0..N, |j| P[j].has_won);
    }

    /// A process may take its strong step only while it is the owner.
    system Owners<const N: usize> {
        shared owner: Option<0..N> = None;
        shared clashed: bool = false;
        process P[i in 0..N] {
            locations running;
            rule claim when owner.is_none() { owner = Some(i); }
            #[fair(strong)]
            rule enter { if owner == Some(i) { owner = None; } else { clashed = true; } }
        }
        response clashes: true => clashed;
    }

    /// The watcher goes on for ever, in either case of a class that may be empty.
    system Watched<const N: usize> {
        shared on: bool = false;
        process P[i in 0..N] { choose { true => { sit: noncritical; } true => {} } }
        process Watcher { loop { on = on != (exists(0..N, |j| P[j].at(sit)) || N > 0); } }
        response ends: true => Watcher.done();
    }

    /// The guard stays for ever only in the case that the class is occupied.
    system Guarded<const N: usize> {
        process P[i in 0..N] { choose { true => { sit: await false; } true => {} } }
        process Guard { while exists(0..N, |j| P[j].at(sit)) {} }
        response ends: true => Guard.done();
    }

    system Formulas<const N: usize> {
        shared on: bool = false;
        process P[i in 0..N] { start: skip; }
        process Q { loop { on = !on; } }
        ltl often: always(eventually(on));
        ltl settles: eventually(always(on));
        ltl never: !eventually(on);
        ltl waits: until(!on, on);
        ltl waits_for_all: until(!on, forall(0..N, |j| P[j].done()));
        ltl returns: always(implies(on, eventually(P[0].at(start))));
        ltl both: eventually(on) && always(P[0].at(start));
        ltl few: !eventually(count(0..N, |j| P[j].done()) == 3);
        ltl many: eventually(count(0..N, |j| P[j].done()) == 3);
    }

    system Declared<const N: usize> {
        process P[i in 0..N] { loop { a: noncritical; b: noncritical; c: noncritical; } }
        justice leaves[i in 1..N]: !P[i].at(a);
        compassion moves_on[i in 0..N]: (P[i].at(b), P[i].at(c));
        response first: P[0].at(a) => P[0].at(b);
        response others[i in 1..N]: P[i].at(a) => P[i].at(b);
        response second[i in 0..N]: P[i].at(b) => P[i].at(c);
        response third[i in 0..N]: P[i].at(c) => P[i].at(a);
        response empties: true => forall(0..N, |j| !P[j].at(b));
    }

    /// What is assumed of large or small N says nothing of the others.
    system Doubtful<const N: usize> {
        shared on: bool = false;
        process P[i in 0..N] { await false; }
        process Q { loop { noncritical; on = !on; } }
        justice small: on || N > 3;
        compassion large: (N < 4, !on);
        response rises: true => on;
        response falls: true => !on;
    }

    system Obstructed<const N: usize> {
        process P[i in 0..N] { start: noncritical; }
        process Few { noncritical; await N < 4; }
        process Even { noncritical; await N % 2 == 0; }
        reachable two: count(0..N, |j| P[j].done()) >= 2;
        reachable three: count(0..N, |j| P[j].done()) >= 3;
        reachable few: Few.done();
        reachable even: Even.done();
        reachable sizes[k in 2..4]: N >= k;
        reachable each[i in 0..N]: P[i].done() && i < 3;
    }

    system Picker<const N: usize> {
        shared x: 0..5 = 0;
        process P[i in 0..N] { x = any(1..3); }
        reachable two: x == 2;
        reachable three: x == 3;
    }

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

    system Actions<const N: usize> {
        process A[i in 0..N] {
            locations idle, left, right;
            output go(i) at idle { goto left; }
            sync turn(i) at left { goto right; }
        }
        process B[i in 0..N] {
            locations idle, told, one, other;
            input go(i) { goto told; }
            sync turn(i) at told { goto one; }
            sync turn(i) at told { goto other; }
        }
        invariant in_step[i in 0..N]: A[i].at(idle) == B[i].at(idle);
        invariant apart[i in 0..N]: !(A[i].at(right) && B[i].at(other));
        invariant first[i in 0..N]: !B[i].at(one);
    }

    system Broadcast<const N: usize> {
        process P[i in 0..N] { locations idle, gone; sync go at idle { goto gone; } }
        invariant never_all: exists(0..N, |j| P[j].at(idle));
        reachable some: exists(0..N, |j| P[j].at(idle)) && exists(0..N, |j| P[j].at(gone));
    }

    system Crossed<const N: usize> {
        process A[i in 0..N] { locations idle, gone; sync go(i, 0) at idle { goto gone; } }
        process B[i in 0..N] { locations idle, gone; sync go(i, 1) at idle { goto gone; } }
        invariant in_step[i in 0..N]: A[i].at(idle) == B[i].at(idle);
    }

    system Solo<const N: usize> {
        process P[i in 0..N] { locations idle, left, right; sync go(i) at idle { goto left; } sync go(i) at idle { goto right; } }
        invariant never_left[i in 0..N]: !P[i].at(left);
        invariant never_right[i in 0..N]: !P[i].at(right);
    }

    system Uneven<const N: usize> {
        process A[i in 0..2] { locations idle, gone; sync go(i) at idle { goto gone; } }
        process B[i in 0..N] { locations idle, gone; sync go(i) at idle { goto gone; } }
    }

    system OwnCells<const N: usize> {
        data cell: [bool; N] = [false; N];
        data fixed: [bool; 2] = [false; 2];
        data table: bool = false;
        process P[i in 0..N] { cell[i] = !table; }
        process F[k in 0..2] { fixed[k] = table; }
    }

    system OneCell<const N: usize> {
        data cell: bool = false;
        process P[i in 0..N] { cell = true; }
    }

    system FirstCell<const N: usize> {
        data cell: [bool; N] = [false; N];
        process P[i in 0..N] { cell[i] = !cell[0]; }
    }

    system AnyCell<const N: usize> {
        data cell: [bool; N] = [false; N];
        process P[i in 0..N] { locations idle, gone; rule write(j in 0..N) at idle { cell[j] = true; goto gone; } }
    }

    system SharedIndex<const N: usize> {
        data cell: [bool; N] = [false; N];
        shared owner: Option<0..N> = None;
        process A[i in 0..N] { atomic { await owner.is_none(); owner = Some(i); } cell[i] = true; }
        process B[i in 0..N] { await owner == Some(i); cell[i] = true; }
    }

    system FixedCritical<const N: usize> {
        data unused: bool = false;
        process P[i in 0..N] { skip; }
        process F[k in 0..2] { critical; }
    }

    system TwoSingles<const N: usize> {
        data cell: bool = false;
        process P[i in 0..N] { skip; }
        process A { cell = true; }
        process B { if cell { skip; } }
    }

    system Valueless<const N: usize> {
        process P[i in 0..N] { start: skip; }
        invariant divides: 6 / (3 - count(0..N, |j| P[j].done())) != 7;
    }

    system ValuelessLater<const N: usize> {
        process P[i in 0..N] { start: skip; }
        response divides: true => 6 / (3 - count(0..N, |j| P[j].done())) != 7;
    }

    system ValuelessJustice<const N: usize> {
        process P[i in 0..N] { start: skip; }
        justice divides: 6 / (3 - count(0..N, |j| P[j].done())) != 7;
        response trivial: true => true;
    }

    system FourBinders<const N: usize> {
        process P[i in 0..N] { start: skip; }
        response four[a in 0..N, b in 0..a, c in 0..b, d in 0..c]: true => P[d].at(start);
        response five[a in 0..N, b in 0..a, c in 0..b, d in 0..c, e in 0..d]: true => P[e].at(start);
    }

    system FailsFirst<const N: usize> {
        process P[i in 0..N] { local mine: 0..3 = i; await mine < 3; }
    }

    /// Each process starts as if alone, which these are not.
    system CountsFirst<const N: usize> {
        process P[i in 0..N] { local all: 0..=N = count(0..N, |j| j >= 0); skip; }
        invariant few[i in 0..N]: P[i].all < 3;
    }

    system SharedTicket<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        process P[i in 0..N] { atomic { let drawn = fresh(); ticket[0] = drawn; ticket[i] = drawn; } }
        invariant distinct: ticket[0] == 0 || ticket[0] != ticket[1];
    }

    /// Drawing the newest stamp again changes nothing.
    system Redraws<const N: usize> {
        process P[i in 0..N] { local y: Stamp = 0; loop { atomic { await i == 0; y = fresh(); } } }
    }

    system Tickets<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        process P[i in 0..N] { ticket[i] = fresh(); await ticket[0] <= ticket[i]; }
        invariant one: count(0..N, |j| P[j].done()) <= 1;
        invariant rising[a in 0..N, b in 0..a]: ticket[a] == 0 || ticket[b] <= ticket[a];
        invariant falling[a in 0..N, b in 0..a]: ticket[b] == 0 || ticket[a] <= ticket[b];
    }
}

/// The results of the attempts at cutoff 1. With `is_large`, they begin with merged states.
fn first_round(model: &Model, is_large: bool) -> Ledger {
    let questions = Question::all(&model.program);
    let mut prover = prover(model, &questions);
    prover.is_large = is_large;
    prover.round(1, &questions);
    prover.ledger
}

fn proved(model: &Model, is_large: bool) -> Vec<&str> {
    let ledger = first_round(model, is_large);
    let proved = ledger.selected.iter().filter(|&&question| ledger.of(question).proof.is_some());
    proved.map(|question| question.name(&model.program)).collect()
}

/// Asserts that just these properties are proved, with states merged or not, and that each other fails for some N.
#[track_caller]
fn proves<S: System>(expected: &[&str]) {
    let (model, options) = (S::__model(), Options::default());
    assert_eq!(proved(&model, false), expected);
    assert_eq!(proved(&model, true), expected, "with states merged");
    let questions = Question::all(&model.program);
    let name = |question: &Question| question.name(&model.program);
    let mut holding = questions.clone();
    for size in 2..=4 {
        let report = engine::run(&model.with_params(vec![size]), &options, questions.clone(), engine::answer);
        holding.retain(|question| report.holds(name(question)));
        if holding.len() <= expected.len() {
            break;
        }
    }
    assert_eq!(holding.iter().map(name).collect::<Vec<_>>(), expected, "in ordinary checks");
}

#[test]
fn a_step_is_owed_only_what_its_fairness_says() {
    proves::<Gate<2>>(&["strong", "sure", "own_strong", "deadlock", "assertions"]);
}

#[test]
fn each_member_of_a_fixed_family_has_its_own_fairness() {
    proves::<FixedGate<2>>(&["strong", "first", "deadlock", "assertions"]);
}

#[test]
fn a_location_on_a_cycle_need_never_empty() {
    proves::<Carousel<2>>(&["all_start", "somebody", "deadlock", "assertions"]);
}

#[test]
fn a_class_that_nobody_leaves_may_be_empty_or_not() {
    proves::<Sitters<2>>(&["one", "assertions"]);
}

#[test]
fn a_woken_process_may_sleep_again_for_ever() {
    proves::<Restless<2>>(&["again", "deadlock", "assertions"]);
}

#[test]
fn a_debt_lapses_only_where_a_process_leaves_the_location() {
    proves::<Fidgets<2>>(&["leaves", "deadlock", "assertions"]);
}

#[test]
fn a_set_of_locations_cannot_drain_for_ever() {
    proves::<Draining<2>>(&["settles", "assertions"]);
}

#[test]
fn a_step_that_is_always_enabled_for_somebody_may_be_owed_to_nobody() {
    proves::<Dodgers<2>>(&["deadlock", "assertions"]);
}

#[test]
fn a_process_keeps_its_strong_fairness_when_a_variable_names_it() {
    proves::<Owners<2>>(&["deadlock", "assertions"]);
}

#[test]
fn a_step_outlasts_an_empty_class_that_it_did_not_need() {
    proves::<Watched<2>>(&["deadlock", "assertions"]);
}

#[test]
fn merged_states_prove_responses_on_their_own() {
    let models = [Gate::<2>::__model(), FixedGate::<2>::__model(), Carousel::<2>::__model(), Sitters::<2>::__model()];
    for model in models {
        let ledger = first_round(&model, true);
        let mut proofs = ledger.progress.iter().filter_map(|progress| progress.proof.as_ref());
        assert_eq!(proofs.find(|proof| !proof.method.contains("states merged")), None, "{}", model.program.name);
    }
}

#[test]
fn a_step_that_needs_a_class_goes_on_while_that_is_occupied() {
    proves::<Guarded<2>>(&["assertions"]);
}

#[test]
fn a_formula_must_hold_whatever_an_abstract_state_stands_for() {
    proves::<Formulas<2>>(&["often", "waits", "deadlock", "assertions"]);
}

#[test]
fn declared_fairness_binds_only_its_instances() {
    proves::<Declared<2>>(&["others", "second", "deadlock", "assertions"]);
    proves::<Doubtful<2>>(&["deadlock", "assertions"]);
}

#[test]
fn a_witness_must_exist_for_every_n() {
    proves::<Picker<2>>(&["two", "deadlock", "assertions"]);
    proves::<Obstructed<2>>(&["two", "assertions"]);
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
fn an_action_joins_every_choice_of_rules_with_one_index() {
    proves::<Solo<2>>(&["deadlock", "assertions"]);
    proves::<Actions<2>>(&["in_step", "assertions"]);
}

#[test]
fn an_action_between_different_indices_or_arguments_is_refused() {
    for model in [Broadcast::<2>::__model(), Crossed::<2>::__model(), Uneven::<2>::__model()] {
        let refusal = Prover::new(&model, &[], &Budget::new(&Options::default())).err();
        assert!(refusal.is_some_and(|reason| reason.contains("shares an action")));
    }
}

#[test]
fn only_accesses_to_different_cells_and_reads_are_free_of_races() {
    proves::<OwnCells<2>>(&["deadlock", "assertions", "data_race"]);
    proves::<OneCell<2>>(&["deadlock", "assertions"]);
    proves::<FirstCell<2>>(&["deadlock", "assertions"]);
    proves::<AnyCell<2>>(&["deadlock", "assertions"]);
    proves::<SharedIndex<2>>(&["assertions"]);
    proves::<FixedCritical<2>>(&["deadlock", "assertions"]);
    proves::<TwoSingles<2>>(&["deadlock", "assertions"]);
}

#[test]
fn too_many_binders_prove_nothing() {
    assert_eq!(proved(&FourBinders::<2>::__model(), false), ["deadlock", "assertions"]);
}

#[test]
fn a_condition_without_a_value_is_a_fault() {
    for model in [Valueless::<2>::__model(), ValuelessLater::<2>::__model(), ValuelessJustice::<2>::__model()] {
        assert!(!proved(&model, false).contains(&"assertions") && !proved(&model, true).contains(&"divides"));
    }
}

#[test]
fn a_start_that_may_fail_or_that_counts_the_processes_is_not_taken_for_granted() {
    assert!(proved(&FailsFirst::<2>::__model(), false).is_empty());
    assert!(!proved(&CountsFirst::<2>::__model(), false).contains(&"few"));
}

#[test]
fn a_fresh_stamp_may_be_shared_and_may_change_nothing() {
    assert!(!proved(&SharedTicket::<2>::__model(), false).contains(&"distinct"));
    proves::<Redraws<2>>(&["assertions"]);
}

#[test]
fn stamps_are_drawn_in_any_order() {
    proves::<Tickets<2>>(&["assertions"]);
}
