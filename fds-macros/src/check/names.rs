//! What names and paths mean.

use super::Checker;
use super::integers::{Constraint, ExternType};
use super::paths::AccessPath;
use super::tree::{Extern, Kind, Local, LocalId, LocalKind, Values};
use super::types::{Shape, Type};
use crate::errors::{nearest, suggest, suggest_or_list};
use crate::integer::Integer;
use crate::ir::Order;
use crate::parse::ast::{Name, Path, Storage};
use crate::tokens::TokenRange;

const ORDERINGS: [(&str, Order); 5] = [
    ("Relaxed", Order::Relaxed),
    ("Acquire", Order::Acquire),
    ("Release", Order::Release),
    ("AcqRel", Order::AcqRel),
    ("SeqCst", Order::SeqCst),
];

#[derive(Clone, Copy)]
pub(super) enum Resolution {
    Param(usize, Type),
    Constant(usize),
    Variable(usize),
    Process(usize),
    Index(Type),
    Local(LocalId),
}

/// Whether an unknown name is left for rustc to find among the module's constants.
pub(super) fn looks_constant(name: &str) -> bool {
    name.trim_start_matches('_').starts_with(char::is_uppercase)
}

impl<'a> Checker<'a> {
    pub(super) fn declare(&mut self, owner: Option<usize>, name: &'a Name, resolution: Resolution) {
        let text = name.text.as_str();
        if self.names.contains_key(&(owner, text)) || self.names.contains_key(&(None, text)) {
            self.errors.add(name.at, format!("`{text}` is declared twice; rename one"));
        }
        self.names.entry((owner, text)).or_insert(resolution);
    }

    pub(super) fn add_local(&mut self, name: &Name, ty: Type, kind: LocalKind) -> LocalId {
        self.locals.push(Local { name: name.clone(), ty, kind, annotated: false });
        LocalId(self.locals.len() - 1)
    }

    pub(super) fn bind_name(&mut self, name: &'a Name, ty: Type, kind: LocalKind) -> LocalId {
        let local = self.add_local(name, ty, kind);
        self.body.scope.push((&name.text, Resolution::Local(local)));
        local
    }

    /// Runs `check`, then forgets the names that it brought in.
    pub(super) fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.body.scope.len();
        let result = check(self);
        self.body.scope.truncate(outer);
        result
    }

    pub(super) fn lookup(&self, name: &'a str) -> Option<Resolution> {
        let inner = self.body.scope.iter().rev().find(|(known, _)| *known == name);
        inner.map(|&(_, resolution)| resolution).or_else(|| self.declared(name))
    }

    /// Looks a name up past the `let` variables, as `self.name` does.
    pub(super) fn declared(&self, name: &'a str) -> Option<Resolution> {
        self.names.get(&(self.body.process, name)).or_else(|| self.names.get(&(None, name))).copied()
    }

    fn visible_names(&self) -> impl Iterator<Item = &'a str> {
        let declared = self.names.keys().filter(|(owner, _)| owner.is_none() || *owner == self.body.process);
        self.body.scope.iter().map(|&(name, _)| name).chain(declared.map(|&(_, name)| name))
    }

    /// Notes a read of what other processes may write.
    pub(super) fn reads_shared(&mut self, at: TokenRange) {
        self.body.effects.shared = true;
        self.reads_state(at);
    }

    fn reads_state(&mut self, at: TokenRange) {
        if let Some(restriction) = self.body.restriction {
            let message = format!("{} cannot depend on `{}`", restriction.what, self.tokens.text(at));
            self.errors.add(at, message + "; use constants and parameters");
        }
    }

    pub(super) fn resolution(&mut self, name: &Name, resolution: Resolution) -> (Kind, Type) {
        let restriction = self.body.restriction;
        match resolution {
            Resolution::Param(position, ty) => (Kind::Param(position), ty),
            Resolution::Constant(id) => (Kind::Constant(id), self.constants[id].ty),
            Resolution::Variable(id) => {
                match self.variables[id].0 {
                    Storage::Local => self.reads_state(name.at),
                    Storage::Shared | Storage::Data => {
                        self.reads_shared(name.at);
                        self.body.paths.reach(id, AccessPath::direct(name.at));
                    }
                }
                (Kind::Variable(id), self.variables[id].1.ty)
            }
            Resolution::Index(ty) => {
                if restriction.is_some_and(|restriction| !restriction.allows_index) {
                    self.reads_state(name.at);
                }
                (Kind::Index, ty)
            }
            Resolution::Local(local) => {
                if restriction.is_some_and(|restriction| local.0 < restriction.first_local) {
                    self.reads_state(name.at);
                }
                (Kind::Local(local), self.locals[local.0].ty)
            }
            Resolution::Process(_) => {
                self.error(name.at, format!("`{}` is a process; ask `.at(label)`, `.done()` or a local", name.text))
            }
        }
    }

    pub(super) fn path(&mut self, path: &'a Path, expected: Type) -> (Kind, Type) {
        let name = path.last();
        let text = name.text.as_str();
        let own = match path.parent() {
            None if expected == Type::UNUSED && matches!(text, "skip" | "critical" | "noncritical") => None,
            _ if path.bare().is_some() => self.lookup(text),
            Some("Self") => self.declared(text),
            _ => None,
        };
        if let Some(resolution) = own {
            return self.resolution(name, resolution);
        }
        if let Some(id) = path.parent().map_or_else(|| self.imported(text), |parent| self.enum_named(parent)) {
            return self.variant(id, name);
        }
        if let Some(constant) = self.integer_constant(path) {
            return constant;
        }
        if matches!(path.parent(), None | Some("Ordering"))
            && let Some((_, order)) = ORDERINGS.iter().find(|(known, _)| *known == text)
        {
            return (Kind::Ordering(*order), Type::ORDERING);
        }
        let is_constant = looks_constant(text) && !text.contains(char::is_lowercase);
        if path.parent() == Some("Ordering") || (matches!(self.types.shape(expected), Shape::Ordering) && !is_constant)
        {
            let hint = suggest_or_list(text, &ORDERINGS.map(|(known, _)| known));
            return self.error(path.at, format!("`{text}` is not an ordering that the system knows{hint}"));
        }
        match (path.parent(), text) {
            (None | Some("Option"), "None") => {
                let inner = self.types.unknown();
                (Kind::None, self.types.add(Shape::Option(inner)))
            }
            (None, "skip") => (Kind::Skip, Type::UNIT),
            (None, "critical") => (Kind::Critical, Type::UNIT),
            (None, "noncritical") => (Kind::Noncritical, Type::UNIT),
            (None, "any") => (Kind::Any(Values::All(expected, path.at)), expected),
            _ => match path.bare().and_then(|name| self.unknown_name(name)) {
                Some(message) => self.error(path.at, message),
                None => self.external(Extern { path: path.at, args: None, projections: Vec::new() }),
            },
        }
    }

    pub(super) fn external(&mut self, external: Extern) -> (Kind, Type) {
        let ty = self.types.unknown();
        let constant = (external.args.is_none() && external.projections.is_empty()).then_some(ty);
        self.types.note(ty, Constraint::Extern(ExternType { path: external.path, constant, is_unsigned: false }));
        external.args.iter().flatten().for_each(|arg| self.types.note(arg.ty, Constraint::Opaque));
        (Kind::Extern(Box::new(external)), ty)
    }

    /// The enum whose `use E::*` brings in this variant.
    pub(super) fn imported(&self, variant: &str) -> Option<usize> {
        let own = self.body.process.map(|process| &self.source.processes[process].items);
        let imports = own.into_iter().chain([&self.source.items]).flat_map(|items| &items.imports);
        let mut enums = imports.filter_map(|name| self.enum_named(&name.text));
        enums.find(|&id| self.source.enums[id].variants.iter().any(|(_, name)| name.text == variant))
    }

    pub(super) fn variant(&mut self, id: usize, name: &Name) -> (Kind, Type) {
        let declared = &self.source.enums[id];
        let variants: Vec<_> = declared.variants.iter().map(|(_, variant)| variant.text.as_str()).collect();
        match variants.iter().position(|&variant| variant == name.text) {
            Some(position) => (Kind::Const(position as i128), self.types.add(Shape::Enum(id))),
            None => {
                let hint = suggest_or_list(&name.text, &variants);
                self.error(name.at, format!("`{}` has no variant `{}`{hint}", declared.name.text, name.text))
            }
        }
    }

    /// Resolves `u32::MAX` and the like.
    fn integer_constant(&mut self, path: &Path) -> Option<(Kind, Type)> {
        let integer = Integer::named(path.parent()?)?;
        let (value, ty) = match path.last().text.as_str() {
            "MIN" => (integer.least(), integer),
            "MAX" => (integer.greatest(), integer),
            "BITS" => (integer.bits.into(), Integer::U32),
            _ => return None,
        };
        Some((Kind::Const(value), self.types.rust(ty)))
    }

    /// What is wrong with a name that the system does not declare, unless it may be a constant of the module.
    pub(super) fn unknown_name(&self, name: &Name) -> Option<String> {
        let text = name.text.as_str();
        let has_variant = |declared: &&crate::parse::ast::Enum| declared.variants.iter().any(|(_, v)| v.text == text);
        if let Some(declared) = self.source.enums.iter().find(has_variant) {
            return Some(format!("unknown name `{text}`; did you mean `{}::{text}`?", declared.name.text));
        }
        if looks_constant(text) && !matches!(text, "True" | "False") {
            return None;
        }
        let owner = self.variables.iter().find(|(_, declared)| declared.source.name.text == text);
        if let Some(process) = owner.and_then(|(_, declared)| declared.owner).map(|id| &self.source.processes[id]) {
            let (owner, index) = (&process.name.text, if process.family.is_some() { "[j]" } else { "" });
            return Some(format!("`{text}` is a local of `{owner}`; from outside, write `{owner}{index}.{text}`"));
        }
        if self.function_named(text).is_some() {
            return Some(format!("`{text}` is a function; call it as `{text}(…)`"));
        }
        let keywords = ["skip", "critical", "noncritical", "true", "false", "break", "continue", "return"];
        let hint = match nearest(text, self.visible_names()) {
            Some(best) => suggest(text, [best]),
            None => suggest(text, keywords),
        };
        Some(format!("unknown name `{text}`{hint}"))
    }
}
