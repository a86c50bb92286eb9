//! The properties in Promela: a monitor for safety, and a never claim for each instance of a `response`.

use super::term::Term;
use super::{ExportError, Exporter, identifier};
use crate::program::instance::MoveId;
use crate::program::ir::{BinOp, Claim, Value};
use crate::search::space::PredicateId;

/// The conditions that go into one statement, which keeps both statements and `d_step`s within SPIN's limits.
const CONDITIONS_A_STATEMENT: usize = 8;

impl Exporter<'_> {
    /// A predicate's value, and when evaluating it fails.
    fn predicate(&self, id: PredicateId) -> Result<(Term, Term), ExportError> {
        let (predicate, mut terms) = (&self.instance.predicates[id.0], self.terms());
        terms.enter(0, &predicate.bindings);
        let value = terms.term(&predicate.expr).map_err(|unfit| self.refusal(predicate.source, unfit))?;
        Ok((value, terms.fault))
    }

    /// A process that changes nothing, and fails an assertion in each state that settles a safety property.
    pub(super) fn monitor(&self) -> Result<String, ExportError> {
        let (mut flags, mut options) = (String::new(), String::new());
        let mut alarm = |when: Term, flag: &str| {
            if when.value != Some(0) {
                options += &format!("  :: d_step {{ {}{} -> assert({flag}) }}\n", self.started(), when.text);
            }
        };
        for (property, cases) in self.instance.program().properties.iter().zip(&self.instance.cases) {
            let name = identifier(&property.name);
            for (number, case) in cases.iter().enumerate() {
                let (flag, predicate) = match case.claim {
                    Claim::Invariant(p) => (format!("holds_{name}"), p),
                    Claim::Reachable(p) => (format!("never_{name}_{number}"), p),
                    _ => continue,
                };
                let (value, fault) = self.predicate(predicate)?;
                let is_invariant = matches!(case.claim, Claim::Invariant(_));
                alarm(fault.not().and(&if is_invariant { value.not() } else { value }), &flag);
                alarm(fault, "holds_assertions");
                if number == 0 || !is_invariant {
                    flags += &format!("hidden byte {flag};\n");
                }
            }
        }
        Ok(format!(
            "#ifndef LIVE\nhidden byte holds_deadlock, stuck;\n{flags}\
             active proctype monitor() {{\nend:\n  do\n{options}{}  od\n}}\n#endif\n",
            self.deadlock_probe()
        ))
    }

    /// SPIN's own test would take a process that spins in place for one that moves.
    fn deadlock_probe(&self) -> String {
        let (instance, terms) = (self.instance, self.terms());
        if instance.program().allow_deadlock {
            return "  :: false\n".to_owned();
        }
        let all_done = instance.actors.iter().fold(Term::constant(1), |all, actor| {
            let finals = (0..).zip(&instance.program().processes[actor.process.0].locations).filter(|(_, at)| at.done);
            all.and(
                &finals.fold(Term::constant(0), |any, (at, _): (Value, _)| any.or(&terms.old(actor.control).is(at))),
            )
        });
        let moves = (0..instance.moves.len()).filter(|&id| instance.ends_deadlock(MoveId(id)));
        let escapes = moves.flat_map(|id| &self.commands[id]).map(|command| match &command.writes {
            None => command.guard.clone(),
            Some(writes) => {
                let differences = writes.iter().map(|(&cell, new)| new.binary(BinOp::Ne, &terms.old(cell)));
                command.guard.and(&differences.fold(Term::constant(0), |any, differs| any.or(&differs)))
            }
        });
        let escapes: Vec<_> = escapes.map(|escape| escape.text).collect();
        let tests = escapes
            .chunks(CONDITIONS_A_STATEMENT)
            .map(|some| format!("       stuck = stuck && !({});\n", some.join(" || ")));
        format!(
            "  :: d_step {{\n       stuck = {}{};\n{}       if :: stuck -> assert(holds_deadlock) :: else fi; skip\n     }}\n",
            self.started(),
            all_done.not().text,
            tests.collect::<String>()
        )
    }

    /// Instance k of `response name` is the claim `name_k`.
    pub(super) fn claims(&self) -> Result<String, ExportError> {
        let mut text = String::new();
        for (property, cases) in self.instance.program().properties.iter().zip(&self.instance.cases) {
            let name = identifier(&property.name);
            if !matches!(property.claim, Claim::Invariant(_) | Claim::Reachable(_) | Claim::Response(..)) {
                text += &format!("/* The {} property {name} is not exported. */\n", property.claim.keyword());
            }
            for (number, case) in cases.iter().enumerate() {
                let Claim::Response(p, q) = case.claim else { continue };
                let waits = self.predicate(q)?.0.not();
                let begins = self.predicate(p)?.0.and(&waits);
                text += &format!(
                    "never {name}_{number} {{\n  do\n  :: true\n  :: {}{} -> break\n  od;\naccept:\n  do\n  :: {}\n  od\n}}\n",
                    self.started(),
                    begins.text,
                    waits.text
                );
            }
        }
        Ok(format!("#ifdef LIVE\n{text}#endif\n"))
    }
}
