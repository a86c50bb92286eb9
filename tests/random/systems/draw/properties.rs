//! Draws properties and assumptions. Each property is named after its keyword. None can fail to evaluate.

use super::{Draw, Flavour};
use crate::systems::tree::*;

const FORMULAS: [&str; 5] = [
    "always(eventually(?))",
    "eventually(always(?))",
    "implies(always(eventually(?)), always(eventually(?)))",
    "always(implies(?, until(?, ?)))",
    "!until(?, ?) || eventually(?)",
];

impl Draw {
    pub(super) fn properties(&mut self) {
        for _ in 0..2 {
            if self.chance(15) {
                let assumption = (self.chance(50).then(|| self.predicate()), self.predicate());
                self.system.assumptions.push(assumption);
            }
        }
        let last = match self.flavour {
            Flavour::Timed => "deadline",
            // Induction over stamps tries every well-typed state, one by one.
            _ if self.system.vars.iter().any(|var| var.ty == Ty::Stamp) => "bounded",
            _ => self.pick(&["bounded", "inductive"]),
        };
        for keyword in ["invariant", "invariant", "reachable", "reachable", "response", "response", "ltl", last] {
            let share = if self.flavour == Flavour::Symmetric && keyword != "reachable" { 75 } else { 30 };
            let binder = self.chance(share).then(|| self.number());
            let bound = binder.map(|name| (name, Ty::Index, false));
            let claim = self.inside(|context| context.names.extend(bound), |draw| draw.claim(keyword));
            let name = format!("{keyword}_{}", self.system.properties.len());
            self.system.properties.push(Property { name, binder, claim });
        }
    }

    fn predicate(&mut self) -> Expr {
        let is_symmetric = self.flavour == Flavour::Symmetric && self.context.names.is_empty();
        match self.rng.u8(..10) {
            _ if is_symmetric => self.quantified(0),
            0..5 => self.whereabouts(),
            _ => self.condition(1),
        }
    }

    fn situation(&mut self) -> Expr {
        let parts = self.repeat(2, 3, Self::predicate);
        parts.into_iter().reduce(|all, part| all.op("&&", part)).expect("two parts")
    }

    fn claim(&mut self, keyword: &'static str) -> Claim {
        let form = match keyword {
            "invariant" => return Claim::Invariant(self.situation().negated()),
            "reachable" => return Claim::Reachable(self.situation()),
            "response" => return Claim::Response(self.predicate(), self.predicate()),
            "ltl" => self.pick(&FORMULAS).to_owned(),
            "bounded" => format!("entries(?) <= {} while ?", self.rng.u8(..3)),
            "deadline" => format!("? => ? within {}", self.rng.u8(1..8)),
            _ => "? || ?".to_owned(),
        };
        let conditions = form.matches('?').map(|_| self.predicate()).collect();
        Claim::Other(keyword, form, conditions)
    }
}
