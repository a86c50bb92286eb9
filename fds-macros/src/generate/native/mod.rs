//! Generates native code: a kernel for each guard, body and predicate, generic over the const parameters.
//!
//! `fds_core`'s `native` module describes how kernels are run. They live in a module of their own and name nothing of
//! the user's, so no name can clash: parameters come as `P::__VALUES`, and externs through the runtime. A kernel that
//! meets a fault, an overflow or too large a number *bails out*, and the interpreter takes that step instead.
//!
//! Start reading at [`items`], and then at [`statement`] and [`expr`], which write the code of one [`Kernel`].

mod expr;
mod kernel;
mod lanes;
mod layout;
mod overflow;
mod place;
mod statement;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use self::kernel::{Kernel, LayoutAssumptions, name};
use self::place::Representation;
use crate::ir::{Binder, Claim, Expr, Formula, OverflowCheck, ProcessId, Program, Step, Stmt};

/// The items of a module whose `native::<P>()` gives the system's native code, where `P` implements `Params`.
pub(crate) fn items(program: &Program) -> TokenStream {
    let layout = layout::constants(program);
    let mut writer = KernelWriter {
        program,
        assumed: LayoutAssumptions { knows_layout: layout.is_some(), ..LayoutAssumptions::default() },
        checks: &program.checked_operations(),
        functions: Vec::new(),
    };
    let mut steps = Vec::new();
    for (id, process) in program.processes.iter().enumerate() {
        for step in &process.steps {
            let both = [writer.guard(ProcessId(id), step), writer.body(ProcessId(id), step)];
            let is_vectorised = both.iter().all(Implementation::suits_vectors);
            steps.extend(both.map(|implementation| implementation.code(is_vectorised)));
        }
    }
    let mut predicates = Vec::new();
    for property in &program.properties {
        predicates.extend(predicates_of(&property.claim).into_iter().map(|p| writer.predicate(&property.binders, p)));
    }
    for assumption in &program.assumptions {
        let both = assumption.premise.iter().chain([&assumption.goal]);
        predicates.extend(both.map(|predicate| writer.predicate(&assumption.binders, predicate)));
    }

    let large =
        (0..program.vars.len()).filter(|&var| Representation::of(&program.vars[var].ty) == Representation::Large);
    let lanes = writer.assumed.widths.iter().map(|&(is_locations, id, width)| match is_locations {
        true => quote!(Lanes::Locations(#id, #width)),
        false => quote!(Lanes::Var(#id, #width)),
    });
    let (choice, assumptions) = match layout {
        // Only the branch taken is compiled.
        Some(_) => (
            quote! {
                if const { Layout::<P>::BITS <= 64 } {
                    compiled::<P, u64>()
                } else if const { Layout::<P>::BITS <= 128 } {
                    compiled::<P, u128>()
                } else {
                    compiled::<P, Wide>()
                }
            },
            quote!(fields: Layout::<P>::FIELDS, sizes: Layout::<P>::SIZES),
        ),
        None => (quote!(compiled::<P, Wide>()), quote!(fields: &[], sizes: &[])),
    };
    let functions = writer.functions;
    quote! {
        use ::fds_core::__private::native::*;

        pub(super) fn native<P: Params>() -> Native {
            #choice
        }

        fn compiled<P: Params, S: Packed>() -> Native {
            Native {
                words: S::WORDS,
                steps: const { &[#(#steps),*] },
                predicates: const { &[#(#predicates),*] },
                large: &[#(#large),*],
                lanes: &[#(#lanes),*],
                #assumptions,
            }
        }

        #layout

        #(#functions)*
    }
}

/// How a guard, body or predicate is carried out.
enum Implementation {
    Always,
    Jump(i32),
    /// A function, and whether it deserves a vector kernel.
    Kernel(Ident, bool),
    Missing,
}

impl Implementation {
    fn suits_vectors(&self) -> bool {
        !matches!(self, Self::Kernel(_, false) | Self::Missing)
    }

    /// The runtime's `Code`.
    fn code(self, is_vectorised: bool) -> TokenStream {
        match self {
            Self::Always => quote!(Code::Always),
            Self::Jump(to) => quote!(Code::Jump(#to)),
            Self::Kernel(function, _) if is_vectorised => {
                let vector = quote!(|run| vectorised(#[inline(always)] || #function::<P, S::Vector>(run)));
                quote!(with_vector_kernel::<S>(::core::cfg!(debug_assertions), #function::<P, S>, #vector))
            }
            Self::Kernel(function, _) => quote!(Code::Kernel(#function::<P, S>, ::core::option::Option::None)),
            Self::Missing => quote!(Code::Missing),
        }
    }
}

/// Gathers the kernels.
struct KernelWriter<'a> {
    program: &'a Program,
    checks: &'a [(usize, &'a OverflowCheck)],
    assumed: LayoutAssumptions,
    functions: Vec<TokenStream>,
}

impl KernelWriter<'_> {
    fn guard(&mut self, process: ProcessId, step: &Step) -> Implementation {
        if step.guard == Expr::Const(1) {
            return Implementation::Always;
        }
        self.condition(Some(process), &step.binders, &step.guard, quote!(select))
    }

    fn predicate(&mut self, binders: &[Binder], predicate: &Expr) -> TokenStream {
        let implementation = self.condition(None, binders, predicate, quote!(test));
        let is_vectorised = implementation.suits_vectors();
        implementation.code(is_vectorised)
    }

    fn condition(
        &mut self,
        process: Option<ProcessId>,
        binders: &[Binder],
        expr: &Expr,
        method: TokenStream,
    ) -> Implementation {
        let mut kernel = Kernel::new(self.program, self.checks, process, binders, "UNSURE", &mut self.assumed);
        let code = kernel.condition(expr);
        if kernel.needs_interpreter || kernel.draws_stamps {
            return Implementation::Missing;
        }
        let (is_vectorised, (fetching, opening)) = (kernel.suits_vectors(), kernel.preludes());
        self.function(
            quote!(#fetching run.#method(#[inline(always)] move |state: &S| -> u8 { #opening #code as u8 });),
            is_vectorised,
        )
    }

    fn body(&mut self, process: ProcessId, step: &Step) -> Implementation {
        let mut effects = step.body.iter().filter(|statement| !matches!(statement, Stmt::Critical | Stmt::Fence(_)));
        if let Some(Stmt::Goto(to)) = effects.next() {
            return Implementation::Jump(to.0 as i32);
        }
        let mut kernel =
            Kernel::new(self.program, self.checks, Some(process), &step.binders, "BAIL", &mut self.assumed);
        let code = kernel.block(&step.body);
        if kernel.needs_interpreter {
            return Implementation::Missing;
        }
        let (has_choices, is_vectorised, (fetching, opening)) =
            (kernel.has_choices, kernel.suits_vectors(), kernel.preludes());
        let code = quote!(-> i32 { #opening #code STAY });
        let body = if has_choices {
            quote!(#fetching run.branch(&move |state: &mut S, paths: &mut Paths| #code);)
        } else {
            quote!(#fetching run.apply(#[inline(always)] move |state: &mut S| #code);)
        };
        self.function(body, is_vectorised)
    }

    fn function(&mut self, body: TokenStream, is_vectorised: bool) -> Implementation {
        let function = name(&format!("kernel{}", self.functions.len()));
        self.functions.push(quote!(#[inline(always)] fn #function<P: Params, S: Packed>(run: &mut Run<'_>) { #body }));
        Implementation::Kernel(function, is_vectorised)
    }
}

/// The predicates of a claim, in the order in which the runtime numbers them.
fn predicates_of(claim: &Claim<Expr, Expr>) -> Vec<&Expr> {
    match claim {
        Claim::Invariant(p) | Claim::Reachable(p) | Claim::Inductive(p) => vec![p],
        Claim::Response(p, q) | Claim::Bounded(p, _, q) | Claim::Deadline(p, q, _) => vec![p, q],
        Claim::Ltl(formula) => atoms(formula),
    }
}

fn atoms(formula: &Formula<Expr>) -> Vec<&Expr> {
    match formula {
        Formula::Atom(p) => vec![p],
        Formula::Not(f) | Formula::Always(f) | Formula::Eventually(f) => atoms(f),
        Formula::And(f, g) | Formula::Or(f, g) | Formula::Until(f, g) => [atoms(f), atoms(g)].concat(),
    }
}
