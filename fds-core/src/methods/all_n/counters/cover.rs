//! A set of merged states, to which only a state that none of them covers is added.

use rustc_hash::FxHashMap;

use super::state::{Class, Count, Population, State};
use crate::methods::all_n::explorer::StateId;

/// States in the order of their coming. Those that no later one covers are *widest*.
#[derive(Default)]
pub(super) struct Cover {
    pub(super) states: Vec<State>,
    /// The widest states, by the globals and the marked classes, in which a state agrees with all that cover it.
    listed: FxHashMap<(u32, Vec<Class>), Vec<StateId>>,
    /// For each state, a later one that covers it, or else itself.
    wider: Vec<StateId>,
    /// For each state, its [`sure_bits`].
    bits: Vec<u128>,
}

impl Cover {
    /// A widest state that covers this one.
    pub(super) fn find(&self, state: &State) -> Option<StateId> {
        let listed = self.listed.get(&key(state))?;
        let unsure = !sure_bits(state);
        let mut likely = listed.iter().copied().filter(|&id| self.bits[id as usize] & unsure == 0);
        likely.rfind(|&id| covers(&self.states[id as usize].classes, &state.classes))
    }

    /// A widest state that covers this one, and stands for nothing but what this one and the others do.
    pub(super) fn admit(&mut self, mut new: State) -> StateId {
        if let Some(known) = self.find(&new) {
            return known;
        }
        let listed = self.listed.entry(key(&new)).or_default();
        let classes = |id: &StateId| &self.states[*id as usize].classes;
        while listed.iter().any(|id| widen(&mut new.classes, classes(id))) {}
        let id = self.states.len() as StateId;
        for covered in listed.extract_if(.., |old| covers(&new.classes, classes(old))) {
            self.wider[covered as usize] = id;
        }
        listed.push(id);
        self.wider.push(id);
        self.bits.push(sure_bits(&new));
        self.states.push(new);
        id
    }

    /// The widest state that has taken the place of this one, if it is not widest itself.
    pub(super) fn widest(&self, mut id: StateId) -> StateId {
        while self.wider[id as usize] != id {
            id = self.wider[id as usize];
        }
        id
    }
}

/// A bit for the local state of each occupied class. A state has all the bits of one that covers it.
fn sure_bits(state: &State) -> u128 {
    let occupied = state.classes.iter().filter(|(_, count)| count.least > 0);
    occupied.fold(0, |bits, (class, _)| bits | 1 << (class.local % u128::BITS))
}

fn key(state: &State) -> (u32, Vec<Class>) {
    (state.globals, state.classes.iter().map(|&(class, _)| class).filter(|class| class.marks != 0).collect())
}

pub(super) fn count_in(population: &Population, class: Class) -> Count {
    population.binary_search_by_key(&class, |&(class, _)| class).map_or(Count::NONE, |at| population[at].1)
}

pub(super) fn set_count(population: &mut Population, class: Class, count: Count) {
    match population.binary_search_by_key(&class, |&(class, _)| class) {
        Ok(at) => population[at].1 = count,
        Err(at) => population.insert(at, (class, count)),
    }
}

/// Whether one population stands for all that another does.
pub(super) fn covers(wide: &Population, narrow: &Population) -> bool {
    misfits(wide, narrow, 1).is_empty()
}

/// Widens one count as far as `other` makes up for that. Returns whether it did.
pub(super) fn widen(own: &mut Population, other: &Population) -> bool {
    let [(class, theirs, ours)] = misfits(other, own, 2)[..] else { return false };
    let (low, high) = if theirs.least < ours.least { (theirs, ours) } else { (ours, theirs) };
    let can_join = high.or_more && (low.or_more || low.least + 1 >= high.least);
    let joined = Count { least: low.least, or_more: true };
    let is_wider = can_join && joined != ours;
    if is_wider {
        set_count(own, class, joined);
    }
    is_wider
}

/// Up to `most` classes whose count in `wide` does not include that in `narrow`, with both counts.
fn misfits(wide: &Population, narrow: &Population, most: usize) -> Vec<(Class, Count, Count)> {
    let (mut found, mut i, mut j) = (Vec::new(), 0, 0);
    while (i < wide.len() || j < narrow.len()) && found.len() < most {
        let (in_wide, in_narrow) = match (wide.get(i), narrow.get(j)) {
            (Some(a), Some(b)) if a.0 == b.0 => (true, true),
            (Some(a), Some(b)) => (a.0 < b.0, b.0 < a.0),
            (a, b) => (a.is_some(), b.is_some()),
        };
        let outer = if in_wide { wide[i].1 } else { Count::NONE };
        let inner = if in_narrow { narrow[j].1 } else { Count::NONE };
        if !outer.includes(inner) {
            found.push((if in_wide { wide[i].0 } else { narrow[j].0 }, outer, inner));
        }
        (i, j) = (i + usize::from(in_wide), j + usize::from(in_narrow));
    }
    found
}
