//! Which moves of a system and of its specification are visible, and which stand for the same action.

use std::collections::{BTreeMap, BTreeSet};

use crate::program::instance::{Instance, MoveId};

/// Numbers an action of the specification, with its arguments.
pub(crate) type Letter = u32;

/// The visible actions. They are told apart by their text, so that variants of two enums match by name.
pub(crate) struct Alphabet {
    /// The name of each letter, such as `crit(2)`.
    names: Vec<String>,
    /// The letter of each visible move of the system.
    of_system: Vec<Option<Letter>>,
    /// The letter of each visible move of the specification.
    of_spec: Vec<Option<Letter>>,
}

impl Alphabet {
    /// Matches up the actions. `map` gives the action that a move of the system stands for, and `hides` says whether a
    /// move of the specification is hidden.
    pub(crate) fn new(
        system: &Instance,
        spec: &Instance,
        map: Option<&dyn Fn(MoveId) -> Option<String>>,
        hides: &dyn Fn(MoveId) -> bool,
    ) -> Self {
        let (hidden, offered): (Vec<_>, Vec<_>) = moves(spec).partition(|&id| hides(id));
        let hidden: BTreeSet<_> = hidden.into_iter().filter_map(|id| action(spec, id)).collect();
        let is_declared = |text: &str| spec.program().actions.iter().any(|action| action.name == stem(text));
        let by_name = |id| action(system, id).filter(|text| is_declared(text) && !hidden.contains(text));

        let (mut letters, mut names) = (BTreeMap::new(), Vec::new());
        let mut letter = |text: String| {
            *letters.entry(text).or_insert_with_key(|text| {
                names.push(text.clone());
                names.len() as Letter - 1
            })
        };
        let mut of_spec = vec![None; spec.moves.len()];
        offered.into_iter().for_each(|id| of_spec[id.0] = action(spec, id).map(&mut letter));
        let of_system = moves(system).map(map.unwrap_or(&by_name)).map(|text| text.map(&mut letter)).collect();
        Self { names, of_system, of_spec }
    }

    pub(crate) fn name(&self, letter: Letter) -> &str {
        &self.names[letter as usize]
    }

    pub(crate) fn of_system(&self, id: MoveId) -> Option<Letter> {
        self.of_system[id.0]
    }

    pub(crate) fn of_spec(&self, id: MoveId) -> Option<Letter> {
        self.of_spec[id.0]
    }

    /// The system's actions that are compared, and those that are hidden.
    pub(crate) fn summary(&self, system: &Instance) -> String {
        let mut ways = vec![(false, false); system.program().actions.len()];
        for (each, letter) in system.moves.iter().zip(&self.of_system) {
            if let Some((action, _)) = each.action {
                *(if letter.is_some() { &mut ways[action.0].0 } else { &mut ways[action.0].1 }) = true;
            }
        }
        let kinds = [((true, false), "compared"), ((true, true), "partly hidden"), ((false, true), "hidden")];
        let groups = kinds.into_iter().filter_map(|(kind, word)| {
            let actions = system.program().actions.iter().zip(&ways).filter(|(_, way)| **way == kind);
            let names: Vec<_> = actions.map(|(action, _)| format!("`{}`", action.name)).collect();
            (!names.is_empty()).then(|| format!("{} {word}", names.join(", ")))
        });
        Some(groups.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty()).unwrap_or_else(|| "none".to_owned())
    }

    /// A warning for each name of the specification that nothing in the system stands for, which may be a misspelling.
    pub(crate) fn warnings(&self, system: &Instance, spec: &Instance) -> Vec<String> {
        let stems = |letters: &[Option<Letter>]| -> BTreeSet<_> {
            letters.iter().flatten().map(|&letter| stem(self.name(letter))).collect()
        };
        let (system, spec) = (&system.program().name, &spec.program().name);
        let (shown, offered) = (stems(&self.of_system), stems(&self.of_spec));
        let unmatched = offered.difference(&shown).map(|name| {
            format!("`{spec}` declares `{name}`, but no action of `{system}` stands for it, so it is never taken")
        });
        let is_silent =
            shown.is_empty().then(|| format!("every step of `{system}` is hidden, so its only trace is empty"));
        unmatched.chain(is_silent).collect()
    }
}

fn moves(instance: &Instance) -> impl Iterator<Item = MoveId> + use<> {
    (0..instance.moves.len()).map(MoveId)
}

fn action(instance: &Instance, id: MoveId) -> Option<String> {
    instance.moves[id.0].action.as_ref().map(|action| instance.action_name(action))
}

/// An action's name, without its arguments.
fn stem(text: &str) -> &str {
    text.split_once('(').map_or(text, |(name, _)| name)
}
