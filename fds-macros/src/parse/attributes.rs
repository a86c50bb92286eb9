//! Attributes: `#[fair]` and `#[within]`, and those of Rust's that may stand in a system.

use proc_macro2::Delimiter;

use super::ast::{Attribute, Expr, ExprKind, Pace, Within};
use super::cursor::{Parsed, Parser};
use crate::errors::{suggest, suggest_or_list};
use crate::ir::Fairness;
use crate::tokens::Loc;

/// These change nothing in a model, so pasted code may keep them.
const HARMLESS: [&str; 10] =
    ["doc", "inline", "cold", "must_use", "track_caller", "allow", "expect", "warn", "deny", "rustfmt"];

#[derive(Default)]
pub(super) struct Attributes {
    pub pace: Pace<Expr>,
    pub others: Vec<Attribute>,
}

impl Parser<'_> {
    /// Adds the attributes that stand here to `found`.
    pub(super) fn attributes(&mut self, found: &mut Attributes) -> Parsed<()> {
        while self.is_char(0, '#') {
            let at = Loc { first: self.position, last: self.tokens.after(self.position + 1) - 1 };
            self.position += 1;
            let inner = self.eat("!");
            self.group(Delimiter::Bracket, |parser| parser.attribute(at, inner, found))?;
        }
        Ok(())
    }

    fn attribute(&mut self, at: Loc, inner: bool, found: &mut Attributes) -> Parsed<()> {
        let name = self.name("an attribute")?;
        let repeated = match name.text.as_str() {
            "fair" => {
                let fairness = self.group(Delimiter::Parenthesis, Self::fairness)?;
                found.pace.fairness.replace((fairness, at)).is_some()
            }
            "within" => {
                let within = self.group(Delimiter::Parenthesis, |parser| parser.within(at))?;
                found.pace.within.replace(Box::new(within)).is_some()
            }
            _ => {
                self.position = self.end;
                if !(inner && name.text == "doc") {
                    found.others.push(Attribute { content: self.since(name.at.first), name: name.text.clone() });
                }
                false
            }
        };
        if repeated {
            self.errors.add(at, format!("`#[{}]` is given twice", name.text));
        }
        Ok(())
    }

    fn fairness(&mut self) -> Parsed<Fairness> {
        let name = self.name("`none`, `weak` or `strong`")?;
        self.eat(",");
        match name.text.as_str() {
            "none" => Ok(Fairness::None),
            "weak" => Ok(Fairness::Weak),
            "strong" => Ok(Fairness::Strong),
            other => {
                let mend = suggest_or_list(other, &["none", "weak", "strong"]);
                self.fail(name.at, format!("unknown fairness `{other}`{mend}"))
            }
        }
    }

    fn within(&mut self, at: Loc) -> Parsed<Within<Expr>> {
        let bounds = self.expr()?;
        let (lower, upper) = match bounds.kind {
            ExprKind::Range { start, end, inclusive } if inclusive || end.is_none() => {
                let zero = Expr { at: bounds.at, kind: ExprKind::Int(0, None) };
                (start.map_or(zero, |start| *start), end.map(|end| *end))
            }
            _ => return self.fail(bounds.at, "time bounds are written `lo..=hi`, or `lo..` for no upper bound"),
        };
        let mut task = None;
        if self.eat(",") && !self.at_end() {
            self.expect("task")?;
            self.expect("=")?;
            task = Some(self.name("the task's name")?);
            self.eat(",");
        }
        Ok(Within { at, lower, upper, task })
    }

    /// Rejects `#[fair]` and `#[within]`, before something that is no statement or rule.
    pub(super) fn reject_pace(&mut self, pace: &Pace<Expr>) {
        let places = [pace.fairness.map(|(_, at)| at), pace.within.as_ref().map(|within| within.at)];
        for at in places.into_iter().flatten() {
            self.errors.add(at, "this attribute belongs before a statement or a rule");
        }
    }

    /// Rejects the attributes that would be silently ignored.
    pub(super) fn reject_unknown(&mut self, attributes: &[Attribute]) {
        for Attribute { name, content } in attributes {
            let says_deadlock = (content.first..content.last).any(|at| self.tokens[at].spelling() == "deadlock");
            if name == "allow" && says_deadlock {
                self.errors.add(*content, "`#[allow(deadlock)]` belongs before `system`");
            } else if name == "cfg" {
                self.errors.add(*content, "`#[cfg]` works on a whole system only; use `if` on a const parameter");
            } else if !HARMLESS.contains(&name.as_str()) {
                let mend = suggest(name, ["fair", "within"]);
                self.errors.add(Loc::token(content.first), format!("unknown attribute `{name}`{mend}"));
            }
        }
    }
}
