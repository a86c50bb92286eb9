//! Attributes: `#[fair]` and `#[within]`, and those of Rust's that may stand in a system.

use proc_macro2::Delimiter;

use super::ast::{Attribute, Expr, ExprKind, Scheduling, Within};
use super::cursor::{Parsed, Parser};
use crate::errors::{suggest, suggest_or_list};
use crate::ir::Fairness;
use crate::tokens::TokenRange;

/// The attributes that change nothing in a model, so that pasted code may keep them.
const IGNORED_ATTRIBUTES: [&str; 10] =
    ["doc", "inline", "cold", "must_use", "track_caller", "allow", "expect", "warn", "deny", "rustfmt"];

#[derive(Default)]
pub(super) struct Attributes {
    pub scheduling: Scheduling<Expr>,
    pub others: Vec<Attribute>,
}

impl Parser<'_> {
    /// Adds the attributes that stand here to `found`.
    pub(super) fn attributes(&mut self, found: &mut Attributes) -> Parsed<()> {
        while self.is_char(0, '#') {
            let at = TokenRange { first: self.position, last: self.tokens.after(self.position + 1) - 1 };
            self.position += 1;
            let inner = self.eat("!");
            self.group(Delimiter::Bracket, |parser| parser.attribute(at, inner, found))?;
        }
        Ok(())
    }

    fn attribute(&mut self, at: TokenRange, inner: bool, found: &mut Attributes) -> Parsed<()> {
        let name = self.name("an attribute")?;
        let repeated = match name.text.as_str() {
            "fair" => {
                let fairness = self.group(Delimiter::Parenthesis, Self::fairness)?;
                found.scheduling.fairness.replace((fairness, at)).is_some()
            }
            "within" => {
                let within = self.group(Delimiter::Parenthesis, |parser| parser.within(at))?;
                found.scheduling.within.replace(Box::new(within)).is_some()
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
                let hint = suggest_or_list(other, &["none", "weak", "strong"]);
                self.fail(name.at, format!("unknown fairness `{other}`{hint}"))
            }
        }
    }

    fn within(&mut self, at: TokenRange) -> Parsed<Within<Expr>> {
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
    pub(super) fn reject_scheduling(&mut self, scheduling: &Scheduling<Expr>) {
        let places = [scheduling.fairness.map(|(_, at)| at), scheduling.within.as_ref().map(|within| within.at)];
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
            } else if !IGNORED_ATTRIBUTES.contains(&name.as_str()) {
                let hint = suggest(name, ["fair", "within"]);
                self.errors.add(TokenRange::token(content.first), format!("unknown attribute `{name}`{hint}"));
            }
        }
    }
}
