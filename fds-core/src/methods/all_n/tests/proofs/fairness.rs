//! What a fair run owes the processes, and what it does not.

use super::{first_round, proves};
use crate::{System, system};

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

    /// The step is always enabled for one of the first two processes, but for neither of them for long.
    system Alternating<const N: usize> {
        shared up: bool = false;
        process P[i in 0..N] { await i == 0 && up || i == 1 && !up; }
        process Q { loop { up = !up; } }
        response some: true => exists(0..N, |j| P[j].done());
    }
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
        let proofs = first_round(&model, true);
        let mut proofs = proofs.each.iter().filter_map(|progress| progress.proof.as_ref());
        assert_eq!(proofs.find(|proof| !proof.method.contains("states merged")), None, "{}", model.program.name);
    }
}

#[test]
fn a_step_that_needs_a_class_goes_on_while_that_is_occupied() {
    proves::<Guarded<2>>(&["assertions"]);
}

#[test]
fn declared_fairness_binds_only_its_instances() {
    proves::<Declared<2>>(&["others", "second", "deadlock", "assertions"]);
    proves::<Doubtful<2>>(&["deadlock", "assertions"]);
}

#[test]
fn processes_that_are_kept_exact_share_no_debt() {
    proves::<Alternating<2>>(&["deadlock", "assertions"]);
}
