//! The test of neighbouring steps on its own, as the symbolic and timed engines use it.

use super::{Races, Racing};
use crate::check::concrete::Concrete;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::search::{Budget, Goal, Watch, explore};
use crate::{System, system};

system! {
    /// `Other` conflicts with whatever the step of this number does to `d`.
    #[allow(deadlock)]
    system Mixed<const STEP: usize> {
        shared x: bool = false;
        shared y: bool = false;
        data d: bool = false;
        data e: [bool; 2] = [false; 2];
        process Other { d = true; }
        process Read[i in 0..(STEP == 0) as usize] { let _ = x.load(SeqCst) == d; }
        process Publish[i in 0..(STEP == 1) as usize] { x.store(d, SeqCst); }
        process Alone[i in 0..(STEP == 2) as usize] { atomic { await d; d = false; } }
        process Unasked[i in 0..(STEP == 3) as usize] { atomic { x.swap(true, SeqCst); let _ = y; } d = false; }
        process Guarded[i in 0..(STEP == 4) as usize] { atomic { await x; d = false; } }
        process Writing[i in 0..(STEP == 5) as usize] { atomic { let _ = x; d = false; y = true; } }
        process Branching[i in 0..(STEP == 6) as usize] { let _ = x && d; }
        process Late[i in 0..(STEP == 7) as usize] { d = x.swap(true, SeqCst); }
        process Indexed[i in 0..(STEP == 8) as usize] { let _ = e[x as usize] == d; }
        process Repeating[i in 0..(STEP == 9) as usize] { let _ = d; let _ = count(0..2, |j| e[j]) == x as usize; }
        process Copying[i in 0..(STEP == 10) as usize] { y = x == d; }
        process Together[i in 0..(STEP == 11) as usize] { (x, d) = (true, false); }
        process Known[i in 0..(STEP == 12) as usize] { let _ = (x == e[0]) == d; }
    }

    /// The writer's step of this number against a reader that looks only once the flag is up.
    system Flagged<const STEP: usize> {
        shared flag: bool = false;
        data d: bool = true;
        process Block[i in 0..(STEP == 0) as usize] { atomic { flag.store(true, SeqCst); d = false; } }
        process Bare[i in 0..(STEP == 1) as usize] { (flag, d) = (true, false); }
        process Before[i in 0..(STEP == 2) as usize] { flag.store(d, SeqCst); }
        process After[i in 0..(STEP == 3) as usize] { d = flag.swap(true, SeqCst); }
        process Reader { atomic { if flag { d = true; } } }
    }

    /// Both only read the flag, which orders nothing.
    system Looking {
        shared flag: bool = false;
        data d: bool = false;
        process T[i in 0..2] { atomic { if !flag { d = true; } } }
    }

    /// Each could write either cell, for all that its text says, and writes only its own.
    system Apart {
        data cells: [bool; 2] = [false; 2];
        process T[i in 0..2] { local own: 0..2 = i; loop { cells[own] = true; } }
    }

    /// Only the last choice races, and only on a cell that shares its bit of the masks with another.
    system Choosy {
        data cells: [bool; 70] = [false; 70];
        process A { cells[any(60..70)] = true; }
        process B { let _ = cells[69]; }
    }
}

fn instance<S: System>() -> Instance {
    Instance::new(S::__model()).expect("the system is valid")
}

fn is_blind<const STEP: usize>() -> bool {
    Races::new(&instance::<Mixed<STEP>>()).expect("it conflicts").blind_spot().is_some()
}

fn finds_race<S: System>() -> bool {
    let instance = instance::<S>();
    let space = Racing { inner: &Concrete::new(&instance), races: &Races::new(&instance).expect("it conflicts") };
    let watch = Watch { goal: Goal::Race, stops: true };
    explore(&space, &[watch], &Budget::new(&Options::default())).hit(Goal::Race).is_some()
}

#[test]
fn a_data_access_that_hangs_on_an_atomic_one_is_a_blind_spot() {
    assert_eq!([is_blind::<0>(), is_blind::<1>(), is_blind::<2>(), is_blind::<3>()], [false; 4]);
    assert_eq!(
        [is_blind::<4>(), is_blind::<5>(), is_blind::<6>(), is_blind::<7>(), is_blind::<8>(), is_blind::<9>()],
        [true; 6]
    );
    assert_eq!([is_blind::<10>(), is_blind::<11>(), is_blind::<12>()], [true, false, false]);
}

#[test]
fn a_step_publishes_what_it_did_before_its_write_or_as_one_with_it() {
    assert_eq!([finds_race::<Flagged<0>>(), finds_race::<Flagged<1>>(), finds_race::<Flagged<2>>()], [false; 3]);
    assert!(finds_race::<Flagged<3>>() && finds_race::<Looking>());
}

#[test]
fn every_choice_of_a_step_is_tried() {
    assert!(finds_race::<Choosy>());
}

#[test]
fn a_process_does_not_race_with_itself() {
    assert!(!finds_race::<Apart>());
}
