//! Vector kernels on batches that are chosen for them: of any length, and with a single state that is unlike the rest.

use std::ops::ControlFlow;

use crate::api::system::System;
use crate::program::instance::Instance;
use crate::program::model::Model;
use crate::program::native::Kernels;
use crate::program::native::columns::HEIGHT;
use crate::search::space::{Batch, Event};
use crate::system;
use crate::util::simd::with_each_tier;

system! {
    /// Where `mood` is 0 there is one edge. From 1 on: none, as a guard protects the body from a fault; one that changes
    /// nothing; a fault in a guard; a fault in a body. With a `PAD` of 63, `mood` lies in both words.
    pub system Moods<const PAD: usize> {
        shared pad: [bool; PAD] = [true; PAD];
        shared mood: 0..5 = any;
        shared flip: 0..2 = 0;
        process P {
            locations only;
            rule go at only when mood != 1 && 6 / (3 - mood) != 0 {
                flip = if mood == 2 { flip } else { (1 + mood) / (1 - mood) - flip + mood };
            }
        }
    }

    /// Each body would run for ever, or overflow, in the states in which its guard is false.
    pub system Guarded {
        shared from: Option<0..300> = any;
        shared n: 0..=500000 = 500000;
        shared hit: bool = false;
        process P {
            locations first, last;
            rule scan at first when let Some(j) = from { n = count(j..300, |k| k % 100 == 0); goto last; }
            rule square when n < 2 { hit = exists(0..n, |a| exists(0..n, |b| a * a + b * b == 1000003)); }
        }
    }
}

/// The number of edges and the events of a batch of `len` states, all of mood 0 but the one at `position`.
fn expand(
    plan: &Kernels<'_>,
    moods: &[Vec<u64>],
    len: usize,
    position: usize,
    mood: usize,
) -> (usize, Vec<(u32, Event)>) {
    let states: Vec<_> = (0..len).flat_map(|k| moods[if k == position { mood } else { 0 }].clone()).collect();
    let mut batch = Batch::default();
    plan.expand(&states, &mut batch);
    (batch.labels.len(), batch.events)
}

fn finds_the_odd_state(model: Model, words: usize) {
    let instance = Instance::new(model).ok().unwrap();
    let mut moods = Vec::new();
    let _ = instance.each_initial(&mut |state| {
        moods.push(instance.layout.pack(&state).to_vec());
        ControlFlow::<()>::Continue(())
    });
    with_each_tier(|| {
        let plan = Kernels::new(&instance).unwrap();
        assert!(plan.native.words == words && plan.moves[0].as_ref().unwrap().is_vectorised);
        let fault = Event::Fault(crate::program::instance::MoveId(0).into());
        for (len, position) in [(1, 0), (8, 7), (9, 0), (9, 8), (HEIGHT, HEIGHT - 1), (2 * HEIGHT + 3, HEIGHT)] {
            let only = |event| vec![(position as u32, event)];
            let expected = [
                (len, Vec::new()),
                (len - 1, only(Event::Deadlock)),
                (len, only(Event::Deadlock)),
                (len - 1, only(fault)),
                (len - 1, only(fault)),
            ];
            assert_eq!([0, 1, 2, 3, 4].map(|mood| expand(&plan, &moods, len, position, mood)), expected);
        }
    });
}

#[test]
fn one_deadlock_or_fault_among_many_states_is_found() {
    finds_the_odd_state(Moods::<0>::__model(), 1);
    finds_the_odd_state(Moods::<63>::__model(), 2);
}

#[test]
fn a_body_runs_only_where_its_guard_holds() {
    let instance = Instance::new(Guarded::__model()).ok().unwrap();
    assert!(Kernels::new(&instance).unwrap().moves.iter().flatten().all(|compiled| compiled.is_vectorised));
    assert_eq!(super::compare(Guarded::__model()), (1, false));
}
