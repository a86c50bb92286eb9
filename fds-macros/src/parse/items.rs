//! A system and its declarations.

use proc_macro2::Delimiter;

use super::ast::*;
use super::attributes::Attributes;
use super::cursor::{Parsed, Parser};
use crate::errors::{nearest, suggest};
use crate::tokens::TokenRange;

const DECLARATIONS: [&str; 16] = [
    "shared",
    "data",
    "const",
    "enum",
    "type",
    "process",
    "fn",
    "justice",
    "compassion",
    "invariant",
    "reachable",
    "response",
    "ltl",
    "bounded",
    "deadline",
    "inductive",
];

impl Parser<'_> {
    pub(super) fn system(&mut self) -> Parsed<System> {
        let mut attributes = Attributes::default();
        self.attributes(&mut attributes)?;
        self.reject_scheduling(&attributes.scheduling);
        let mut allowed = Vec::new();
        attributes.others.retain(|attribute| {
            let checks = self.allowed_checks(attribute);
            allowed.extend_from_slice(&checks);
            checks.is_empty()
        });
        let first = self.position;
        let visibility = self.visibility().then(|| self.since(first));
        if !self.eat("system") {
            return match self.word(0).filter(|word| nearest(word, ["system"]).is_some()) {
                Some(word) => self.fail(self.here(), format!("unknown keyword `{word}`; did you mean `system`?")),
                None => self.expected("`system Name { … }`"),
            };
        }
        let name = self.name("the system's name")?;
        let params = self.params()?;
        let mut system = System {
            at: name.at,
            body: self.position,
            allow_deadlock: allowed.contains(&"deadlock"),
            allow_hang: allowed.contains(&"hang"),
            attributes: attributes.others,
            visibility,
            name,
            params,
            enums: Vec::new(),
            aliases: Vec::new(),
            items: Items::default(),
            processes: Vec::new(),
            assumptions: Vec::new(),
            properties: Vec::new(),
        };
        self.group(Delimiter::Brace, |parser| {
            while !parser.at_end() {
                parser.recovering(|parser| parser.declaration(&mut system));
            }
            Ok(())
        })?;
        system.at = self.since(first);
        Ok(system)
    }

    /// The built-in properties that an `#[allow(…)]` turns off.
    fn allowed_checks(&mut self, attribute: &Attribute) -> Vec<&'static str> {
        let mut allowed = Vec::new();
        for position in (attribute.content.first..attribute.content.last).filter(|_| attribute.name == "allow") {
            let word = self.tokens[position].spelling();
            allowed.extend(["deadlock", "hang"].into_iter().filter(|&check| word == check));
            if nearest(&word, ["deadlock"]).is_some() {
                self.errors
                    .add(TokenRange::token(position), format!("unknown check `{word}`; did you mean `deadlock`?"));
            }
        }
        allowed
    }

    pub(super) fn visibility(&mut self) -> bool {
        let public = self.eat("pub");
        if public && self.is_open(0, Delimiter::Parenthesis) {
            self.position = self.tokens.after(self.position);
        }
        public
    }

    fn params(&mut self) -> Parsed<Vec<Param>> {
        let mut params = Vec::new();
        if !self.eat_char('<') {
            return Ok(params);
        }
        while !self.eat_char('>') {
            self.attributes(&mut Attributes::default())?;
            if !self.eat("const") {
                return self.expected("a const parameter, such as `const N: usize`");
            }
            let name = self.name("the parameter's name")?;
            self.expect(":")?;
            let ty = self.name("an integer type or `bool`")?;
            let default = self.eat("=").then(|| {
                let first = self.position;
                self.eat("-");
                self.position = self.tokens.after(self.position).min(self.end);
                self.since(first)
            });
            params.push(Param { name, ty, default });
            if !self.is_char(0, '>') {
                self.expect(",")?;
            }
        }
        Ok(params)
    }

    fn declaration(&mut self, system: &mut System) -> Parsed<()> {
        let mut attributes = Attributes::default();
        self.attributes(&mut attributes)?;
        self.reject_scheduling(&attributes.scheduling);
        self.visibility();
        if self.at_end() || self.eat(";") {
            return Ok(());
        }
        if self.eat("enum") {
            system.enums.push(self.enumeration(attributes.others)?);
            return Ok(());
        }
        self.reject_unknown(&attributes.others);
        if self.item(&mut system.items)? {
            return Ok(());
        }
        match self.word(0) {
            Some("shared") => system.items.variables.push((Storage::Shared, self.definition()?)),
            Some("data") => system.items.variables.push((Storage::Data, self.definition()?)),
            Some("type") => system.aliases.push(self.alias()?),
            Some("process") => system.processes.push(self.process()?),
            Some("justice" | "compassion") => system.assumptions.push(self.assumption()?),
            Some(word) if DECLARATIONS.contains(&word) => system.properties.push(self.property(word)?),
            Some(word @ ("local" | "let" | "static")) => {
                let message = format!("`{word}` cannot stand here; a variable outside a process is `shared` or `data`");
                return self.fail(self.here(), message);
            }
            Some(word) => {
                let mut hint = suggest(word, DECLARATIONS);
                if hint.is_empty() {
                    hint = "; a system holds declarations such as `shared`, `process` and `invariant`".to_owned();
                }
                return self.fail(self.here(), format!("unknown keyword `{word}`{hint}"));
            }
            None => return self.expected("a declaration such as `shared`, `process` or `invariant`"),
        }
        Ok(())
    }

    /// Takes a `const`, `fn` or `use`, if one stands here.
    pub(super) fn item(&mut self, items: &mut Items) -> Parsed<bool> {
        if matches!(self.word(0), Some("const" | "unsafe")) && self.word(1) == Some("fn") {
            self.position += 1;
        }
        match self.word(0) {
            Some("const") => items.constants.push(self.definition()?),
            Some("fn") => items.functions.push(self.function()?),
            Some("use") if self.operator_at(2) == "::" && self.is_char(4, '*') && self.word(1) != Some("Ordering") => {
                self.position += 1;
                items.imports.push(self.name("an enum")?);
                self.position += 3;
                self.semicolon()?;
            }
            Some("use") => self.import()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Skips a `use` of the orderings or hints, which are always in scope.
    pub(super) fn import(&mut self) -> Parsed<()> {
        let first = self.position;
        let mut known = false;
        while !self.at_end() && !self.sees(";") {
            known |= matches!(self.word(0), Some("Ordering" | "atomic" | "hint" | "thread"));
            self.position = self.tokens.after(self.position);
        }
        if !known {
            self.errors.add(self.since(first), "put this `use` outside `system!`; a system sees its module's names");
        }
        self.semicolon()
    }

    fn alias(&mut self) -> Parsed<(Name, Type)> {
        self.position += 1;
        let name = self.name("the type's name")?;
        self.expect("=")?;
        let ty = self.ty()?;
        self.semicolon()?;
        Ok((name, ty))
    }

    /// Parses a definition, from its keyword to its `;`.
    pub(super) fn definition(&mut self) -> Parsed<Definition> {
        let first = self.position;
        self.position += 1;
        self.eat("mut");
        let name = self.name("a name")?;
        if !self.eat(":") {
            return self.fail(name.at, format!("`{0}` needs a type, as in `{0}: 0..3 = 0`", name.text));
        }
        let ty = self.ty()?;
        if self.sees(";") {
            return self.fail(name.at, format!("`{}` needs an initial value, such as `= 0` or `= any`", name.text));
        }
        self.expect("=")?;
        let value = self.expr()?;
        let at = self.since(first);
        self.semicolon()?;
        Ok(Definition { at, name, ty, value })
    }

    fn enumeration(&mut self, attributes: Vec<Attribute>) -> Parsed<Enum> {
        let name = self.name("the enum's name")?;
        let mut positions = 0..;
        let variant = |parser: &mut Self| {
            let mut attributes = Attributes::default();
            parser.attributes(&mut attributes)?;
            parser.reject_scheduling(&attributes.scheduling);
            attributes.others.retain(|attribute| attribute.name != "default");
            parser.reject_unknown(&attributes.others);
            let name = parser.name("a variant")?;
            let position = positions.next();
            if parser.eat("=") && !matches!(parser.literal()?, ExprKind::Int(value, _) if Some(value) == position) {
                return parser
                    .fail(parser.since(name.at.first), "the value of a variant is its position, counting from 0");
            }
            if !parser.at_end() && !parser.sees(",") {
                return parser.fail(parser.here(), "a variant in a system is only a name, with no fields");
            }
            Ok((attributes.others, name))
        };
        let variants = self.group(Delimiter::Brace, |parser| parser.commas(variant))?;
        Ok(Enum { attributes, name, variants })
    }

    fn function(&mut self) -> Parsed<Function> {
        self.position += 1;
        let name = self.name("the function's name")?;
        let (params, _) = self.parenthesized(|parser| {
            parser.attributes(&mut Attributes::default())?;
            let receiver = (0..3).find(|&ahead| parser.word(ahead) == Some("self"));
            if let Some(ahead) = receiver.filter(|_| ["&", "mut", "self"].iter().any(|first| parser.sees(first))) {
                parser.position += ahead + 1;
                if parser.eat(":") {
                    parser.ty()?;
                }
                return Ok(None);
            }
            let pattern = parser.simple_pattern()?;
            parser.expect(":")?;
            Ok(Some((pattern, parser.ty()?)))
        })?;
        let result = if self.eat("->") { Some(self.condition(Self::ty)?) } else { None };
        Ok(Function { name, params: params.into_iter().flatten().collect(), result, body: self.block(None)? })
    }

    pub(super) fn binder(&mut self) -> Parsed<Binder> {
        let name = self.name("a binder, such as `i in 0..N`")?;
        self.expect("in")?;
        Ok(Binder { name, values: self.expr()? })
    }
}
