//! A process: its locals and functions, then statements or rules.

use proc_macro2::Delimiter;

use super::ast::*;
use super::attributes::Attributes;
use super::cursor::{Parsed, Parser};
use crate::ir::Direction;

impl Parser<'_> {
    pub(super) fn process(&mut self) -> Parsed<Process> {
        let first = self.position;
        self.position += 1;
        let name = self.name("the process's name")?;
        let mut family = None;
        if self.is_open(0, Delimiter::Bracket) {
            let mut binders = self.group(Delimiter::Bracket, |parser| parser.commas(Self::binder))?.into_iter();
            family = binders.next();
            if let Some(second) = binders.next() {
                self.errors.add(second.name.at, "a family has one index; derive others from it with `/` and `%`");
            }
        }
        let head = self.since(first);
        let body = Expr { at: head, kind: ExprKind::Block(None, Vec::new()) };
        let mut process =
            Process { head, name, family, items: Items::default(), locations: Vec::new(), rules: Vec::new(), body };
        let mut statements = Vec::new();
        self.group(Delimiter::Brace, |parser| {
            while !parser.at_end() {
                parser.recovering(|parser| parser.member(&mut process, &mut statements));
            }
            Ok(())
        })?;
        if let Some(stray) = statements.first().filter(|_| !process.rules.is_empty() || !process.locations.is_empty()) {
            self.errors.add(stray.expr.at, "a process has either statements or `locations` and rules, not both");
        }
        process.body = Expr { at: self.since(head.last + 1), kind: ExprKind::Block(None, statements) };
        Ok(process)
    }

    fn member(&mut self, process: &mut Process, statements: &mut Vec<Statement>) -> Parsed<()> {
        let mut attributes = Attributes::default();
        self.attributes(&mut attributes)?;
        let keyword = self.word(0).filter(|_| self.is_name(1) || self.word(1) == Some("mut"));
        let direction = match keyword {
            Some("rule") => Some(None),
            Some("input") => Some(Some(Direction::Input)),
            Some("output") => Some(Some(Direction::Output)),
            Some("sync") => Some(Some(Direction::Sync)),
            _ => None,
        };
        if let Some(direction) = direction {
            self.reject_unknown(&attributes.others);
            process.rules.push(self.rule(direction, attributes.scheduling)?);
            return Ok(());
        }
        self.visibility();
        match keyword {
            Some("local") => process.items.variables.push((Storage::Local, self.definition()?)),
            Some("locations") => self.locations(&mut process.locations)?,
            _ if self.item(&mut process.items)? => {}
            _ => {
                statements.extend(self.statement(attributes)?);
                return Ok(());
            }
        }
        self.reject_scheduling(&attributes.scheduling);
        self.reject_unknown(&attributes.others);
        Ok(())
    }

    fn locations(&mut self, locations: &mut Vec<Name>) -> Parsed<()> {
        self.position += 1;
        loop {
            self.attributes(&mut Attributes::default())?;
            locations.push(self.name("a location")?);
            if !self.eat(",") || self.sees(";") {
                return self.semicolon();
            }
        }
    }

    fn rule(&mut self, direction: Option<Direction>, scheduling: Scheduling<Expr>) -> Parsed<Rule> {
        let first = self.position;
        self.position += 1;
        let name = self.name("the rule's name")?;
        let mut args = Vec::new();
        if self.is_open(0, Delimiter::Parenthesis) {
            (args, _) = self.parenthesized(|parser| match parser.word(1) {
                Some("in") => parser.binder().map(Argument::Binder),
                _ => parser.expr().map(Argument::Value),
            })?;
        }
        let mut from = Vec::new();
        if self.eat("at") {
            from.push(self.label_range()?);
            while self.eat("|") || self.eat(",") {
                from.push(self.label_range()?);
            }
        }
        let guard = if self.eat("when") { Some(self.condition(Self::expr)?) } else { None };
        if !self.is_open(0, Delimiter::Brace) {
            return self.expected(if guard.is_some() { "`{`" } else { "`at`, `when` or `{`" });
        }
        let body = self.block(None)?;
        Ok(Rule { at: self.since(first), scheduling, direction, name, args, from, guard, body })
    }

    fn label_range(&mut self) -> Parsed<LabelRange> {
        let first = self.name("a location")?;
        let inclusive = !self.eat("..");
        let last = if !inclusive || self.eat("..=") { self.name("a location")? } else { first.clone() };
        Ok(LabelRange { at: first.at.to(last.at), first: Some(first), last: Some(last), inclusive })
    }
}
