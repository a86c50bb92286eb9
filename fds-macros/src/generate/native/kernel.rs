//! What the parts of one kernel share while it is being written.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

use crate::ir::{Binder, OverflowCheck, ProcessId, Program, SlotId};

/// What a system's kernels take for granted, and the runtime checks.
#[derive(Default)]
pub(super) struct LayoutAssumptions {
    /// Whether the layout is a constant.
    pub(super) knows_layout: bool,
    /// The widths that lanes rely on, each as whether it is of locations, the process or variable, and the number of
    /// bits.
    pub(super) widths: BTreeSet<(bool, usize, usize)>,
}

/// Writes one guard, body or predicate. In its code, `run` is the runtime's handle and `state` the packed state.
pub(super) struct Kernel<'a> {
    pub(super) program: &'a Program,
    /// The program's overflow checks, by the address of their operations.
    pub(super) checks: &'a [(usize, &'a OverflowCheck)],
    /// The process whose step is being written.
    pub(super) process: Option<ProcessId>,
    pub(super) assumed: &'a mut LayoutAssumptions,
    /// The value that the kernel returns to hand over to the interpreter.
    bail: Ident,
    /// The values that are fetched before the loop over the states, by name.
    fetched: BTreeMap<String, TokenStream>,
    binders: &'a [Binder],
    slots: BTreeSet<SlotId>,
    names: usize,
    /// In speculated code, the flag that says whether the language would have run it.
    pub(super) live: Option<Ident>,
    /// The state that reads go to.
    pub(super) source: Ident,
    /// The labels of the enclosing loops.
    pub(super) loops: Vec<syn::Lifetime>,
    pub(super) has_choices: bool,
    pub(super) draws_stamps: bool,
    /// Whether the kernel has a `loop`, a wake-up or a call of the user's Rust.
    pub(super) is_irregular: bool,
    /// Whether the kernel has met something that only the interpreter can do.
    pub(super) needs_interpreter: bool,
}

impl<'a> Kernel<'a> {
    pub(super) fn new(
        program: &'a Program,
        checks: &'a [(usize, &'a OverflowCheck)],
        process: Option<ProcessId>,
        binders: &'a [Binder],
        bail: &str,
        assumed: &'a mut LayoutAssumptions,
    ) -> Self {
        Self {
            program,
            checks,
            process,
            assumed,
            bail: name(bail),
            fetched: BTreeMap::new(),
            binders,
            slots: BTreeSet::new(),
            names: 0,
            live: None,
            source: name("state"),
            loops: Vec::new(),
            has_choices: false,
            draws_stamps: false,
            is_irregular: false,
            needs_interpreter: false,
        }
    }

    /// Whether the kernel's code is likely to gain from vectors.
    pub(super) fn suits_vectors(&self) -> bool {
        self.assumed.knows_layout && !(self.has_choices || self.draws_stamps || self.is_irregular)
    }

    /// The statements before the loop over the states, and those that open each turn of it.
    pub(super) fn preludes(mut self) -> (TokenStream, TokenStream) {
        let mut opening = TokenStream::new();
        for slot in self.slots.clone() {
            let value = match self.binders.iter().position(|binder| binder.slot == slot) {
                Some(position) => {
                    let bound = self.fetch(format!("bound{position}"), || quote!(run.binding(#position)));
                    quote!(#bound)
                }
                None => quote!(0i64),
            };
            let slot = self.slot(slot);
            opening.extend(quote!(let mut #slot = #value;));
        }
        opening.extend(self.draws_stamps.then(|| quote!(let mut drawn = 0i64;)));
        let (names, values) = (self.fetched.keys().map(|key| name(key)), self.fetched.values());
        (quote!(#(let #names = #values;)*), opening)
    }

    /// Names something that is the same for every state.
    pub(super) fn fetch(&mut self, key: String, value: impl FnOnce() -> TokenStream) -> Ident {
        let ident = name(&key);
        self.fetched.entry(key).or_insert_with(value);
        ident
    }

    pub(super) fn slot(&mut self, slot: SlotId) -> Ident {
        self.slots.insert(slot);
        name(&format!("slot{}", slot.0))
    }

    /// A name that nothing else in the kernel has.
    pub(super) fn temporary(&mut self) -> Ident {
        self.names += 1;
        name(&format!("t{}", self.names))
    }

    /// A statement that hands over to the interpreter where a condition holds and the code is live.
    pub(super) fn bail_if(&self, condition: TokenStream) -> TokenStream {
        let bail = &self.bail;
        match &self.live {
            Some(live) => quote!(if (#condition) & #live { return #bail; }),
            None => quote!(if #condition { return #bail; }),
        }
    }

    /// The code of an integer that bails out unless `test` holds of it as `it`. Code that is not live goes on with
    /// `harmless`.
    pub(super) fn checked(&self, value: TokenStream, test: TokenStream, harmless: i64) -> TokenStream {
        let (bail, harmless) = (&self.bail, integer(harmless));
        match &self.live {
            Some(live) => quote!(({
                let it = #value;
                let ok = #test;
                if !ok & #live { return #bail; }
                if ok { it } else { #harmless }
            })),
            None => quote!(({ let it = #value; if #test { it } else { return #bail } })),
        }
    }

    /// Writes code that runs whether or not `condition` holds, and counts only if it does. That spares the processor a
    /// branch that it could not predict. Returns a statement to put before it.
    pub(super) fn speculate<T>(
        &mut self,
        condition: TokenStream,
        write: impl FnOnce(&mut Self) -> T,
    ) -> (TokenStream, T) {
        let live = self.temporary();
        let outer = self.live.replace(live.clone());
        let code = write(self);
        let also = outer.iter();
        let opening = quote!(let #live = (#condition) #(& #also)*;);
        self.live = outer;
        (opening, code)
    }
}

pub(super) fn name(text: &str) -> Ident {
    Ident::new(text, Span::call_site())
}

pub(super) fn integer(value: i64) -> TokenStream {
    let magnitude = Literal::i64_suffixed(value.abs());
    if value < 0 { quote!((-#magnitude)) } else { quote!(#magnitude) }
}
