//! Generates the typed `State` and `Action` of a system's module.
//!
//! Fields come in the order that `typed/shape.rs` in fds-core describes, and every method is a call into that crate.
//! Types are named by full paths, since a declared enum may be called anything.
//!
//! Start reading at [`Typed::items`].

mod enums;
mod names;
mod types;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::ir::{ProcessId, Var};
use crate::lower::Lowered;
use names::{Names, camel_case, snake_case};

/// The names of a system's types.
pub(super) struct Typed<'a> {
    lowered: &'a Lowered,
    state: Ident,
    action: Ident,
    /// For each process, the names of its state type and of its location type.
    processes: Vec<(Ident, Ident)>,
}

struct Field {
    /// The field's documentation.
    attrs: TokenStream,
    ident: Ident,
    ty: TokenStream,
}

impl<'a> Typed<'a> {
    /// Names the types. The declared enums keep their names, and the generated types give way.
    pub(super) fn new(lowered: &'a Lowered) -> Self {
        let mut names = Names::default();
        lowered.program.enums.iter().for_each(|declared| drop(names.claim(&declared.name)));
        let [state, action] = ["State", "Action"].map(|name| {
            let prefix = if names.is_free(name) { "" } else { "System" };
            names.claim(&format!("{prefix}{name}"))
        });
        let processes = lowered.program.processes.iter().map(|process| {
            let name = camel_case(&process.name);
            (names.claim(&format!("{name}State")), names.claim(&format!("{name}Location")))
        });
        Self { lowered, state, action, processes: processes.collect() }
    }

    /// The type declarations that go in the system's module.
    pub(super) fn items(&self) -> TokenStream {
        let processes = (0..self.processes.len()).map(|id| self.process(ProcessId(id)));
        let (state, action) = (self.whole_state(), enums::actions(self.lowered, &self.action));
        quote! {
            use ::fds_core::__private::typed::Field as __FdsField;

            #state
            #(#processes)*
            #action
        }
    }

    /// The associated types of `System`.
    pub(super) fn associated_types(&self) -> TokenStream {
        let (module, state, action, arguments) = (&self.lowered.module, &self.state, &self.action, self.arguments());
        quote! {
            type State = #module::#state #arguments;
            type Action = #module::#action;
        }
    }

    /// The methods of `State`, for the scope of the `system!` call: a module cannot name a system inside a function.
    pub(super) fn methods(&self) -> TokenStream {
        let Self { lowered, state, action, .. } = self;
        let (cfgs, module, generics) = (&lowered.header.cfgs, &lowered.module, lowered.impl_generics());
        let (system, arguments, typed) =
            (lowered.self_type(), self.arguments(), quote! { ::fds_core::__private::typed });
        quote! {
            #cfgs
            #[allow(dead_code, unreachable_pub, non_upper_case_globals, unused_braces, unused_qualifications)]
            #[allow(clippy::all, clippy::pedantic, clippy::nursery)]
            impl #generics #module::#state #arguments {
                /// The initial states: one, unless a variable starts as `any`.
                #[track_caller]
                pub fn initial() -> ::std::vec::Vec<Self> {
                    #typed::initial::<#system>()
                }

                /// Every step that can be taken from here, with every access `SeqCst` and no time bounds.
                #[track_caller]
                pub fn successors(&self) -> ::std::vec::Vec<::fds_core::Successor<Self, #module::#action>> {
                    #typed::successors::<#system>(self)
                }

                /// The steps from here that violate `assertions`, and so have no successor.
                #[track_caller]
                pub fn failures(&self) -> ::std::vec::Vec<::fds_core::Step> {
                    #typed::failures::<#system>(self)
                }

                /// The first state of a trace, and the state after each step. Panics on a trace of another system.
                #[track_caller]
                pub fn along(__trace: &::fds_core::Trace) -> ::std::vec::Vec<Self> {
                    #typed::states_along::<#system>(__trace)
                }

                /// The action of each step of a trace; `None` for a hidden step. Panics on a trace of another system.
                #[track_caller]
                pub fn actions_along(__trace: &::fds_core::Trace) -> ::std::vec::Vec<::core::option::Option<#module::#action>> {
                    #typed::actions_along::<#system>(__trace)
                }
            }
        }
    }

    /// The generic arguments, as `<{ N }>`. Without the braces, a type called `N` would be preferred to the parameter.
    fn arguments(&self) -> TokenStream {
        let params = self.lowered.header.params.iter().map(|param| &param.ident);
        quote! { <#({ #params }),*> }
    }

    fn whole_state(&self) -> TokenStream {
        let (program, mut names, arguments) = (&self.lowered.program, Names::default(), self.arguments());
        let mut fields = self.variables(None, &mut names);
        for (process, (ident, _)) in program.processes.iter().zip(&self.processes) {
            let (member, doc) = (quote! { self::#ident #arguments }, format!("The process `{}`.", process.name));
            let ty = process.family.as_ref().map(|(_, indices)| types::family(self.lowered, &member, indices));
            let ident = names.claim(&snake_case(&process.name));
            fields.push(Field { attrs: quote! { #[doc = #doc] }, ident, ty: ty.unwrap_or(member) });
        }
        if program.vars.iter().any(|var| var.role.is_hidden()) {
            let (attrs, ty) = (quote! { #[doc(hidden)] }, quote! { ::fds_core::__private::typed::Hidden });
            fields.push(Field { attrs, ident: names.claim("hidden"), ty });
        }
        self.structure(&self.state, &format!("A state of `{}`.", program.name), &fields)
    }

    fn process(&self, id: ProcessId) -> TokenStream {
        let (process, (state, location)) = (&self.lowered.program.processes[id.0], &self.processes[id.0]);
        let mut names = Names::default();
        let at = Field {
            attrs: quote! { #[doc = "Where it is."] },
            ident: names.claim("at"),
            ty: quote! { self::#location },
        };
        let fields: Vec<_> = [at].into_iter().chain(self.variables(Some(id), &mut names)).collect();
        let structure = self.structure(state, &format!("The state of one `{}`.", process.name), &fields);
        TokenStream::from_iter([structure, enums::locations(self.lowered, process, location)])
    }

    fn variables(&self, owner: Option<ProcessId>, names: &mut Names) -> Vec<Field> {
        let program = &self.lowered.program;
        let field = |var: &Var| {
            let doc = format!("`{}`, of line {}.", var.name, program.sources[var.source.0].line);
            Field {
                attrs: quote! { #[doc = #doc] },
                ident: names.claim(&var.name),
                ty: types::variable(self.lowered, var),
            }
        };
        program.vars.iter().filter(|var| var.owner == owner && !var.role.is_hidden()).map(field).collect()
    }

    fn structure(&self, ident: &Ident, doc: &str, fields: &[Field]) -> TokenStream {
        let params = self.lowered.header.params.iter().map(|param| {
            let (ident, ty) = (&param.ident, &param.ty);
            quote! { const #ident: ::core::primitive::#ty }
        });
        let (generics, arguments) = (quote! { <#(#params),*> }, self.arguments());
        let idents: Vec<_> = fields.iter().map(|field| &field.ident).collect();
        let declarations = fields.iter().map(|Field { attrs, ident, ty }| quote! { #attrs pub #ident: #ty });
        let take = quote! { Self { #(#idents: __FdsField::take(__fds_from),)* } };
        let put = quote! { #(__FdsField::put(&self.#idents, __fds_to);)* };
        let field = field_impl(&generics, &quote! { self::#ident #arguments }, &take, &put);
        quote! {
            #[doc = #doc]
            #[derive(Clone, Debug, PartialEq, Eq, Hash)]
            pub struct #ident #generics {
                #(#declarations,)*
            }

            #field
        }
    }
}

/// The conversion of a type from and to cells. `take` reads from `__fds_from`, and `put` writes to `__fds_to`.
fn field_impl(generics: &TokenStream, ty: &TokenStream, take: &TokenStream, put: &TokenStream) -> TokenStream {
    quote! {
        #[allow(unused_braces, unused_qualifications)]
        impl #generics __FdsField for #ty {
            fn take(__fds_from: &mut ::fds_core::__private::typed::Numbers<'_>) -> Self {
                #take
            }

            fn put(&self, __fds_to: &mut ::std::vec::Vec<::core::primitive::i128>) {
                #put
            }
        }
    }
}
