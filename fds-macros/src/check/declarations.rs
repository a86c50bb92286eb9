//! The order in which a system is checked: names, then the types of all that is declared, then the bodies.

use std::collections::BTreeSet;

use super::names::Resolution;
use super::paths::{AccessPath, AccessPaths};
use super::tree::{self, Block, BodyKind, Expr, Kind, LocalKind};
use super::types::{ConstExprId, IntInfo, Relation, Shape, Type};
use super::{Body, Callee, Checker, Declared};
use crate::errors::suggest_or_list;
use crate::integer::Integer;
use crate::parse::ast::{self, Name, Storage};

impl<'a> Checker<'a> {
    pub(super) fn declarations(&mut self) -> tree::System {
        let source = self.source;
        self.declare_names();
        let (constants, variables) = (self.constants.len(), self.variables.len());
        for id in 0..constants {
            self.declared_type(self.constants[id].source, self.constants[id].owner, self.constants[id].ty);
        }
        for id in 0..variables {
            let Declared { source, owner, ty, .. } = self.variables[id].1;
            self.declared_type(source, owner, ty);
            self.storable(&source.ty, ty);
        }
        let families: Vec<_> = (0..source.processes.len()).map(|id| self.family(id)).collect();
        for id in 0..constants {
            self.body = Body { process: self.constants[id].owner, ..Body::default() };
            self.constant_value(id);
        }
        for id in 0..variables {
            let Declared { source, owner, ty, .. } = self.variables[id].1;
            self.body = Body { process: owner, ..Body::default() };
            self.variables[id].1.value = Some(self.restricted("an initial value", true, &source.value, ty));
        }
        let (processes, labels): (_, Vec<_>) =
            families.into_iter().enumerate().map(|(id, family)| self.process(id, family)).unzip();
        for id in 0..self.functions.len() {
            self.function(id);
        }
        self.compare_all_paths();
        let (assumptions, properties) = self.claims();
        for (process, label) in std::mem::take(&mut self.mentions) {
            self.known_label(process, &label, &labels[process]);
        }
        self.check_obligations();
        self.finish(processes, assumptions, properties)
    }

    fn declare_names(&mut self) {
        let source = self.source;
        for (position, param) in source.params.iter().enumerate() {
            let ty = match Integer::named(&param.ty.text) {
                Some(integer) => self.types.rust(integer),
                None if param.ty.text == "bool" => Type::BOOL,
                None => self.error(param.ty.at, "a parameter is a `bool` or an integer of up to 64 bits").1,
            };
            self.declare(None, &param.name, Resolution::Param(position, ty));
        }
        self.distinct("enum", source.enums.iter().map(|declared| &declared.name));
        for (position, (name, _)) in source.aliases.iter().enumerate() {
            let is_repeated = source.aliases[..position].iter().any(|(earlier, _)| earlier.text == name.text);
            if is_repeated || self.enum_named(&name.text).is_some() {
                self.errors.add(name.at, format!("the type `{}` is declared twice; rename one", name.text));
            }
        }
        for declared in &source.enums {
            self.distinct("variant", declared.variants.iter().map(|(_, name)| name));
            if declared.variants.is_empty() {
                self.errors.add(declared.name.at, "an enum needs at least one variant");
            }
        }
        self.declare_items(None, &source.items);
        for (id, process) in source.processes.iter().enumerate() {
            self.declare(None, &process.name, Resolution::Process(id));
        }
        for (id, process) in source.processes.iter().enumerate() {
            let ty = self.types.unknown();
            self.index_types.push(ty);
            if let Some(family) = &process.family {
                self.declare(Some(id), &family.name, Resolution::Index(ty));
            }
            self.declare_items(Some(id), &process.items);
        }
    }

    fn declare_items(&mut self, owner: Option<usize>, items: &'a ast::Items) {
        for name in &items.imports {
            if self.enum_named(&name.text).is_none() {
                self.errors.add(name.at, "put this `use` outside `system!`; a system sees its module's names");
            }
        }
        for source in &items.constants {
            self.declare(owner, &source.name, Resolution::Constant(self.constants.len()));
            self.constants.push(Declared { source, owner, ty: self.types.unknown(), value: None });
        }
        for (storage, source) in &items.variables {
            self.declare(owner, &source.name, Resolution::Variable(self.variables.len()));
            self.variables.push((*storage, Declared { source, owner, ty: self.types.unknown(), value: None }));
        }
        self.distinct("function", items.functions.iter().map(|function| &function.name));
        self.functions.extend(items.functions.iter().map(|source| Callee {
            source,
            owner,
            in_progress: false,
            checked: None,
            labels: BTreeSet::new(),
            gotos: Vec::new(),
            paths: AccessPaths::default(),
        }));
    }

    pub(super) fn distinct<'n>(&mut self, what: &str, names: impl IntoIterator<Item = &'n Name>) {
        let mut seen = BTreeSet::new();
        for name in names.into_iter().filter(|name| !seen.insert(&name.text)) {
            self.errors.add(name.at, format!("the {what} `{}` is declared twice; rename one", name.text));
        }
    }

    fn declared_type(&mut self, source: &'a ast::Definition, owner: Option<usize>, placeholder: Type) {
        self.body = Body { process: owner, ..Body::default() };
        let ty = self.written_type(&source.ty);
        if !self.types.unify(placeholder, ty, Relation::Copy) {
            self.expect_type(source.name.at, ty, placeholder, Relation::Copy);
        }
    }

    fn family(&mut self, id: usize) -> Option<(ConstExprId, ConstExprId)> {
        let family = self.source.processes[id].family.as_ref()?;
        self.body = Body::default();
        let range = self.const_range("a family's range", &family.values);
        let ty = self.types.add(Shape::Int(IntInfo { range, declared: true, ..IntInfo::default() }));
        self.types.unify(self.index_types[id], ty, Relation::Copy);
        range
    }

    fn constant_value(&mut self, id: usize) {
        let Declared { source, ty, .. } = self.constants[id];
        self.constants[id].value = Some(self.restricted("a constant", false, &source.value, ty));
    }

    /// Checks a `const` inside a block.
    pub(super) fn inner_constant(&mut self, source: &'a ast::Definition) {
        let (id, ty) = (self.constants.len(), self.written_type(&source.ty));
        self.constants.push(Declared { source, owner: self.body.process, ty, value: None });
        self.constant_value(id);
        self.body.scope.push((&source.name.text, Resolution::Constant(id)));
    }

    /// Checks a process, and returns it with all its labels.
    fn process(&mut self, id: usize, family: Option<(ConstExprId, ConstExprId)>) -> (tree::Process, BTreeSet<&'a str>) {
        let source = &self.source.processes[id];
        self.body = Body { process: Some(id), result: Some(Type::UNIT), ..Body::default() };
        self.distinct("location", &source.locations);
        self.body.labels.extend(source.locations.iter().map(|location| location.text.as_str()));
        let rules = self.rules(id);
        let body = self.expr(&source.body, Type::UNUSED);
        let Body { mut labels, called_labels, gotos, paths, .. } = std::mem::take(&mut self.body);
        self.paths.extend(&paths, &AccessPath::direct(source.name.at));
        for label in &gotos {
            if called_labels.contains(label.text.as_str()) && !labels.contains(label.text.as_str()) {
                self.errors
                    .add(label.at, format!("`{}` is inside a function; `goto` cannot jump into one", label.text));
            } else {
                self.known_label(id, label, &labels);
            }
        }
        labels.extend(called_labels);
        (tree::Process { family, rules, body }, labels)
    }

    fn known_label(&mut self, process: usize, label: &Name, labels: &BTreeSet<&str>) {
        if !labels.contains(label.text.as_str()) {
            let process = &self.source.processes[process];
            let what = if process.locations.is_empty() && process.rules.is_empty() { "label" } else { "location" };
            let hint = suggest_or_list(&label.text, &Vec::from_iter(labels.iter().copied()));
            self.errors.add(label.at, format!("`{}` has no {what} `{}`{hint}", process.name.text, label.text));
        }
    }

    /// Checks a function, unless that is done or under way.
    pub(super) fn function(&mut self, id: usize) {
        let Callee { source, owner, in_progress: false, checked: None, .. } = self.functions[id] else { return };
        self.functions[id].in_progress = true;
        let caller = std::mem::replace(&mut self.body, Body { process: owner, ..Body::default() });
        let result = source.result.as_ref().map_or(Type::UNIT, |ty| self.written_type(ty));
        let types: Vec<_> = source.params.iter().map(|(_, ty)| self.written_type(ty)).collect();
        let first_local = self.locals.len();
        let params = source.params.iter().zip(types).map(|((pattern, written), ty)| {
            let is_reference = matches!(written.kind, ast::TypeKind::Reference(_)) && !self.copies(pattern);
            self.irrefutable(pattern, ty, Some(written), is_reference)
        });
        let params = params.collect();
        let names: Vec<_> = self.locals[first_local..].iter().map(|local| local.name.clone()).collect();
        self.distinct("parameter", &names);
        self.body.result = Some(result);
        let has_result = !self.types.is_unit(result);
        let body = self.expr(&source.body, if has_result { result } else { Type::UNUSED });
        let Body { mut labels, called_labels, mut gotos, returns, paths, .. } =
            std::mem::replace(&mut self.body, caller);
        self.compare_own_paths(&paths);
        gotos.retain(|label| !labels.contains(label.text.as_str()));
        gotos.sort_by_key(|label| label.at);
        gotos.dedup_by_key(|label| label.at);
        labels.extend(called_labels);
        let assigns = self.locals[first_local..].iter().any(|local| local.kind == LocalKind::Mutable);
        let form = match &body.kind {
            _ if body.compound || returns || assigns || !gotos.is_empty() => BodyKind::Statements,
            _ if has_result => BodyKind::Expression,
            Kind::Block(Block { statements, has_tail: true, .. }) if statements.len() == 1 => {
                let is_call = matches!(statements[0].expr.kind, Kind::Atomic(_) | Kind::Call(..));
                if is_call { BodyKind::Action } else { BodyKind::Statements }
            }
            _ => BodyKind::Statements,
        };
        let checked = Some(tree::Function { params, result, body, form, returns });
        self.functions[id] = Callee { source, owner, in_progress: false, checked, labels, gotos, paths };
    }

    fn finish(
        &mut self,
        processes: Vec<tree::Process>,
        assumptions: Vec<tree::Assumption>,
        properties: Vec<tree::Property>,
    ) -> tree::System {
        use std::mem::{replace, take};
        let definition = |Declared { source, ty, value, .. }: Declared| {
            let missing =
                || Expr { at: source.at, ty, effects: Default::default(), compound: false, kind: Kind::Error };
            tree::Definition { at: source.at, name: source.name.clone(), ty, value: value.unwrap_or_else(missing) }
        };
        let variable = |(storage, declared): (Storage, Declared)| tree::Variable {
            storage,
            owner: declared.owner,
            definition: definition(declared),
        };
        tree::System {
            wrong_orderings: take(&mut self.wrong_orderings),
            warnings: take(&mut self.warnings).into_values().collect(),
            types: replace(&mut self.types, super::Types::new()),
            const_exprs: take(&mut self.const_exprs),
            constants: take(&mut self.constants).into_iter().map(definition).collect(),
            variables: take(&mut self.variables).into_iter().map(variable).collect(),
            locals: take(&mut self.locals),
            functions: take(&mut self.functions).into_iter().filter_map(|callee| callee.checked).collect(),
            processes,
            assumptions,
            properties,
            broken: take(&mut self.broken),
        }
    }
}
