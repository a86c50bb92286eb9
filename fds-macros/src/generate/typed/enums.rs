//! The enums of a process's locations and of a system's actions.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::names::{Names, camel_case};
use super::{field_impl, types};
use crate::generate::module::variants_impl;
use crate::ir::{Process, Stmt};
use crate::lower::Lowered;

/// The enum of a process's locations, with a variant for each, in order. The further labels of a location are
/// constants.
pub(super) fn locations(lowered: &Lowered, process: &Process, ident: &Ident) -> TokenStream {
    let mut names = Names::default();
    let mut label = |label: &String| names.claim(&camel_case(label));
    let labelled: Vec<_> = process.locations.iter().map(|location| location.labels.first().map(&mut label)).collect();
    let (mut aliases, mut variants, mut docs) = (Vec::new(), Vec::new(), Vec::new());
    for (location, labelled) in process.locations.iter().zip(labelled) {
        let source = &lowered.program.sources[location.source.0];
        let (fallback, doc) = match location.done {
            true => ("Done".to_owned(), "The process is done.".to_owned()),
            false => (format!("Line{}", source.line), format!("At `{}`, in line {}.", source.text, source.line)),
        };
        let variant = labelled.unwrap_or_else(|| names.claim(&fallback));
        for label in location.labels.iter().skip(1) {
            let alias = names.claim(&camel_case(label));
            aliases.push(quote! { #[doc = #doc] pub const #alias: Self = Self::#variant; });
        }
        variants.push(variant);
        docs.push(doc);
    }
    let has_rounds = counts_rounds(&process.start) || process.steps.iter().any(|step| counts_rounds(&step.body));
    if has_rounds && !process.locations.iter().any(|location| location.done) {
        variants.push(names.claim("Done"));
        docs.push("The process is done, which it can be only under `rounds(k)`.".to_owned());
    }
    let doc = format!("Where `{}` is. Locations compare in the order of the source.", process.name);
    let listed = variants_impl(ident, &variants);
    let aliases = (!aliases.is_empty()).then(|| quote! { impl #ident { #(#aliases)* } });
    quote! {
        #[doc = #doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum #ident {
            #(#[doc = #docs] #variants,)*
        }

        #aliases

        #listed
    }
}

fn counts_rounds(block: &[Stmt]) -> bool {
    block.iter().any(|statement| match statement {
        Stmt::Round => true,
        Stmt::If(_, then, otherwise) => counts_rounds(then) || counts_rounds(otherwise),
        Stmt::Choose(arms) => arms.iter().any(|(_, arm)| counts_rounds(arm)),
        Stmt::Loop(body) => counts_rounds(body),
        _ => false,
    })
}

/// The enum of the visible actions. A variant's numbers are its position and its arguments.
pub(super) fn actions(lowered: &Lowered, ident: &Ident) -> TokenStream {
    let (mut names, mut variants, mut takes, mut puts) = (Names::default(), Vec::new(), Vec::new(), Vec::new());
    for (position, action) in lowered.program.actions.iter().enumerate() {
        let (variant, doc) = (names.claim(&camel_case(&action.name)), format!("`{}`.", action.name));
        let tuple = |items: Vec<TokenStream>| (!items.is_empty()).then(|| quote! { (#(#items),*) });
        let args: Vec<_> = (0..action.args.len()).map(|number| format_ident!("__fds_{number}")).collect();
        let declared = tuple(action.args.iter().map(|ty| types::scalar(lowered, ty, None)).collect());
        let taken = tuple(args.iter().map(|_| quote! { __FdsField::take(__fds_from) }).collect());
        let bound = tuple(args.iter().map(|arg| quote! { #arg }).collect());
        variants.push(quote! { #[doc = #doc] #variant #declared });
        takes.push(quote! { #position => Self::#variant #taken, });
        puts.push(quote! {
            Self::#variant #bound => {
                __FdsField::put(&#position, __fds_to);
                #(__FdsField::put(&#args, __fds_to);)*
            }
        });
    }
    let take = quote! {
        match <::core::primitive::usize as __FdsField>::take(__fds_from) {
            #(#takes)*
            _ => ::core::unreachable!(),
        }
    };
    let doc = format!("The visible actions of `{}`.", lowered.program.name);
    let field = field_impl(&TokenStream::new(), &quote! { #ident }, &take, &quote! { match *self { #(#puts)* } });
    quote! {
        #[doc = #doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum #ident {
            #(#variants,)*
        }

        #field
    }
}
