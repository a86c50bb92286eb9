//! Compares all that native code computes with the interpreter's results, and panics on any difference.
//!
//! It is on in this crate's own tests, and wherever the environment variable `FDS_AUDIT` is set.

use std::sync::LazyLock;

use crate::program::instance::Instance;
use crate::program::interp::Interpreter;
use crate::search::space::{Batch, Event, Label, PredicateId, Truth};

pub(super) fn is_on() -> bool {
    static IS_ON: LazyLock<bool> = LazyLock::new(|| cfg!(test) || std::env::var_os("FDS_AUDIT").is_some());
    *IS_ON
}

/// Each state must have the same edges and the same events, in the same order.
pub(super) fn expansion(instance: &Instance, states: &[u64], native: &mut Batch) {
    let (words, mut reference) = (instance.layout.words(), native.inner());
    Interpreter::new(instance).expand(states, &mut reference);
    if native.is_cut() {
        return;
    }
    let [native, reference] = [native, &reference].map(|batch| rows(batch, words, states.len() / words));
    for ((state, native), reference) in states.chunks(words).zip(native).zip(reference) {
        assert!(native == reference, "{}: {native:x?} should be {reference:x?}", accusation(instance, state));
    }
}

pub(super) fn truths(instance: &Instance, predicate: PredicateId, states: &[u64], native: &[Truth]) {
    let mut interpreter = Interpreter::new(instance);
    for (state, &native) in states.chunks(instance.layout.words()).zip(native) {
        let is_right = native == interpreter.test(predicate, state);
        assert!(
            is_right,
            "{}: `{}` is not {native:?}",
            accusation(instance, state),
            instance.show_predicate(predicate)
        );
    }
}

type Row<'a> = (Vec<(Label, &'a [u64])>, Vec<Event>);

fn rows(batch: &Batch, words: usize, len: usize) -> Vec<Row<'_>> {
    let mut rows = vec![Row::default(); len];
    batch.edges(words).for_each(|(source, label, target)| rows[source].0.push((label, target)));
    batch.events.iter().for_each(|&(source, event)| rows[source as usize].1.push(event));
    rows
}

fn accusation(instance: &Instance, state: &[u64]) -> String {
    format!("the native code of {} is wrong in {:?}", instance.model.title(), instance.layout.unpack(state))
}
