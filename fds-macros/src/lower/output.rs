//! What lowering hands to the generators.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Extern;
use crate::ir;
use crate::parse::ast::{self, Attribute};
use crate::tokens::Tokens;

/// One system: its lowered form, and the user's tokens that generated code repeats.
pub(crate) struct Lowered {
    pub program: ir::Program,
    pub header: Header,
    /// The name of the system's module.
    pub module: Ident,
    /// The declared enums, indexed by [`ir::EnumId`].
    pub enums: Vec<Enum>,
    /// The externs, indexed by [`ir::ExternId`].
    pub externs: Vec<Extern>,
    /// The Rust integer type that each variable was declared with, by owner and name.
    pub integer_types: HashMap<(Option<ir::ProcessId>, String), String>,
}

pub(crate) struct Header {
    pub ident: Ident,
    pub vis: TokenStream,
    /// The attributes for the struct alone.
    pub attrs: TokenStream,
    /// The `#[cfg]`s, which every generated item needs.
    pub cfgs: TokenStream,
    pub params: Vec<Param>,
}

pub(crate) struct Param {
    pub ident: Ident,
    pub ty: Ident,
    pub default: Option<TokenStream>,
}

pub(crate) struct Enum {
    pub ident: Ident,
    pub attrs: TokenStream,
    pub variants: Vec<Variant>,
}

pub(crate) struct Variant {
    pub ident: Ident,
    pub attrs: TokenStream,
}

impl Lowered {
    pub(super) fn new(source: &ast::System, tokens: &Tokens, program: ir::Program, externs: Vec<Extern>) -> Self {
        let attrs = |attributes: &[Attribute], keep: fn(&str) -> bool| {
            let kept = attributes.iter().filter(|attribute| keep(&attribute.name));
            let contents = kept.map(|attribute| tokens.stream(attribute.content));
            quote! { #(#[#contents])* }
        };
        let param = |param: &ast::Param| Param {
            ident: tokens.ident(param.name.at),
            ty: tokens.ident(param.ty.at),
            default: param.default.map(|default| tokens.stream(default)),
        };
        let header = Header {
            ident: tokens.ident(source.name.at),
            vis: source.visibility.map(|visibility| tokens.stream(visibility)).unwrap_or_default(),
            attrs: attrs(&source.attributes, |name| !matches!(name, "cfg" | "derive")),
            cfgs: attrs(&source.attributes, |name| name == "cfg"),
            params: source.params.iter().map(param).collect(),
        };
        let variant = |(attributes, name): &(Vec<Attribute>, ast::Name)| Variant {
            ident: tokens.ident(name.at),
            attrs: attrs(attributes, |name| name == "doc"),
        };
        let enumeration = |declared: &ast::Enum| Enum {
            ident: tokens.ident(declared.name.at),
            attrs: attrs(&declared.attributes, |name| name == "doc"),
            variants: declared.variants.iter().map(variant).collect(),
        };
        let module = module_name(&source.name.text, &header.ident);
        Self {
            program,
            header,
            module,
            enums: source.enums.iter().map(enumeration).collect(),
            externs,
            integer_types: integer_types(source),
        }
    }

    /// The generics of an `impl`, such as `<const N: usize>`.
    pub fn impl_generics(&self) -> TokenStream {
        let params = self.header.params.iter().map(|Param { ident, ty, .. }| quote! { const #ident: #ty });
        if self.header.params.is_empty() {
            TokenStream::new()
        } else {
            quote! { <#(#params),*> }
        }
    }

    /// The generic arguments of the system's type, such as `<N>`.
    pub fn type_generics(&self) -> TokenStream {
        let params = self.header.params.iter().map(|param| &param.ident);
        if self.header.params.is_empty() {
            TokenStream::new()
        } else {
            quote! { <#(#params),*> }
        }
    }

    /// The system's type, such as `Filter<N>`.
    pub fn self_type(&self) -> TokenStream {
        let (ident, generics) = (&self.header.ident, self.type_generics());
        quote! { #ident #generics }
    }
}

/// The system's name in snake case, with `_system` added to a keyword, a library's name or the system's own.
fn module_name(name: &str, system: &Ident) -> Ident {
    let mut snake = snake_case(name);
    let taken = snake == name || matches!(snake.as_str(), "gen" | "std" | "core" | "fds_core" | "bool" | "usize");
    if taken || syn::parse_str::<Ident>(&snake).is_err() {
        snake.push_str("_system");
    }
    Ident::new(&snake, system.span())
}

pub(crate) fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut snake = String::new();
    for (position, letter) in letters.iter().enumerate() {
        let before = position.checked_sub(1).map(|before| letters[before]).filter(|&before| before != '_');
        let ends_acronym = letters.get(position + 1).is_some_and(|after| after.is_lowercase());
        if letter.is_uppercase() && before.is_some_and(|before| !before.is_uppercase() || ends_acronym) {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}

fn integer_types(source: &ast::System) -> HashMap<(Option<ir::ProcessId>, String), String> {
    let owned = source.processes.iter().enumerate().map(|(id, process)| (Some(ir::ProcessId(id)), &process.items));
    let variables = owned.chain([(None, &source.items)]).flat_map(|(owner, items)| {
        let definitions = items.variables.iter().map(|(_, definition)| definition);
        definitions.filter_map(move |variable| Some(((owner, variable.name.text.clone()), integer_type(&variable.ty)?)))
    });
    variables.collect()
}

/// The Rust integer type within any arrays, options and atomics.
fn integer_type(ty: &ast::Type) -> Option<String> {
    match &ty.kind {
        ast::TypeKind::Array(element, _) => integer_type(element),
        ast::TypeKind::Named(_, args) if !args.is_empty() => integer_type(&args[0]),
        ast::TypeKind::Named(name, _) => {
            let name = name.text.strip_prefix("Atomic").map_or_else(|| name.text.clone(), str::to_lowercase);
            crate::integer::Integer::named(&name).map(|_| name)
        }
        _ => None,
    }
}
