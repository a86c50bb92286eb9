//! Draws the rules of a process.

use super::statements::unmarked;
use super::{Draw, Flavour};
use crate::systems::tree::*;

impl Draw {
    pub(super) fn rules(&mut self, process: usize) {
        self.context.in_atomic = true;
        let locations = self.landmarks[process].clone();
        let mut rules = Vec::new();
        for (position, &location) in locations.iter().enumerate() {
            let least = usize::from(position + 1 < locations.len() || self.chance(70));
            let next = locations[(position + 1) % locations.len()];
            for _ in 0..self.rng.usize(least..=2) {
                let at = if self.chance(20) { vec![location, next] } else { vec![location] };
                let (name, argument) = (format!("r{}", self.number()), self.binder());
                rules.push(self.rule("rule", name, argument, at, next));
            }
        }
        if self.flavour == Flavour::Rules {
            rules.extend(self.actions(process, &locations));
        }
        (self.system.processes[process].locations, self.system.processes[process].rules) = (locations, rules);
    }

    fn binder(&mut self) -> (Argument, Ty) {
        let name = self.number();
        if self.chance(35) {
            let (start, end) = self.indices();
            return (Argument::Binder(name, start, end), Ty::Index);
        }
        let start = self.rng.i64(-1..=0);
        (Argument::Binder(name, Expr::int(start), Expr::int(start + self.rng.i64(1..=2))), Ty::Int)
    }

    /// Any process may take part in `meet`. The first alone may put out `tell`, and the others may listen.
    fn actions(&mut self, process: usize, locations: &[Label]) -> Vec<Rule> {
        let own = Argument::Value(if self.in_family() { Expr::Index } else { Expr::int(1) });
        let (at, next) = (vec![self.pick(locations)], self.pick(locations));
        let mut rules = Vec::new();
        if self.chance(70) {
            let every = Argument::Binder(self.number(), Expr::int(0), Expr::Size);
            let (keyword, argument, at) = if process == 0 { ("output", own, at) } else { ("input", every, Vec::new()) };
            rules.push(self.rule(keyword, "tell".to_owned(), (argument, Ty::Index), at, next));
        }
        if self.chance(45) {
            let (argument, at) = (self.binder(), self.repeat(1, 2, |draw| draw.pick(locations)));
            rules.push(self.rule("sync", "meet".to_owned(), argument, at, next));
        }
        rules
    }

    fn rule(
        &mut self,
        keyword: &'static str,
        name: String,
        (argument, ty): (Argument, Ty),
        mut at: Vec<Label>,
        next: Label,
    ) -> Rule {
        at.dedup();
        let bound = if let Argument::Binder(name, ..) = argument { Some((name, ty, false)) } else { None };
        let marks = if keyword == "input" { Marks::default() } else { self.marks() };
        self.inside(
            |context| context.names.extend(bound),
            |draw| {
                let when = (keyword != "input" && draw.chance(50)).then(|| draw.condition(1));
                let mut body = draw.block(0, 1);
                match draw.rng.u8(..10) {
                    0 => {}
                    1 | 2 => body.push(unmarked(draw.goto())),
                    _ => body.push(unmarked(Stmt::Goto(next))),
                }
                Rule { marks, keyword, name, argument, at, when, body }
            },
        )
    }
}
