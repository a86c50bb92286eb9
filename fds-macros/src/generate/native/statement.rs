//! The statements of a body. Each changes `state` in place; a jump or a blocked path returns.

use proc_macro2::{Span, TokenStream};
use quote::quote;

use super::expr::{Code, MAX_TURNS, SMALL};
use super::kernel::{Kernel, integer, name};
use crate::ir::{Expr, Place, SlotId, Stmt, Update, Write};

impl Kernel<'_> {
    pub(super) fn block(&mut self, block: &[Stmt]) -> TokenStream {
        block.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&mut self, statement: &Stmt) -> TokenStream {
        match statement {
            Stmt::Set(slot, value) => {
                let (slot, (value, _)) = (self.slot(*slot), self.within(value, SMALL));
                quote!(#slot = #value;)
            }
            Stmt::Assign(writes) if writes.iter().all(|write| write.each.is_empty()) => {
                let (evaluate, store): (TokenStream, TokenStream) = writes.iter().map(|w| self.assignment(w)).unzip();
                quote!(#evaluate #store)
            }
            Stmt::Assign(writes) => self.assign_arrays(writes),
            Stmt::Clear(var) => self.clear(*var),
            Stmt::Update(update) => self.update(update),
            Stmt::Fence(_) | Stmt::Critical => TokenStream::new(),
            Stmt::Wake { place, key, all, woke } => self.wake(place, key, *all, *woke),
            Stmt::Assert(condition, _) => {
                let condition = self.condition(condition);
                self.bail_if(quote!(!#condition))
            }
            Stmt::If(condition, then, otherwise) => {
                let (condition, then, otherwise) = (self.condition(condition), self.block(then), self.block(otherwise));
                quote!(if #condition { #then } else { #otherwise })
            }
            Stmt::Choose(arms) => self.choose(arms),
            Stmt::Pick(binder) => {
                self.has_choices = true;
                let ((bounds, start, end), slot) = (self.bounds(&binder.range), self.slot(binder.slot));
                quote!(#bounds if #end <= #start { return BLOCKED; } #slot = #start + paths.choose(#end - #start);)
            }
            Stmt::Loop(body) => self.repeat(body),
            Stmt::Break(depth) | Stmt::Continue(depth) => {
                let label = &self.loops[self.loops.len() - 1 - depth];
                if matches!(statement, Stmt::Break(_)) { quote!(break #label;) } else { quote!(continue #label;) }
            }
            Stmt::Round => {
                let counts_rounds = self.fetch("counts_rounds".to_owned(), || quote!(run.counts_rounds()));
                self.bail_if(quote!(#counts_rounds))
            }
            Stmt::Goto(to) => {
                let to = to.0 as i32;
                quote!(return #to;)
            }
        }
    }

    /// The statements that evaluate a write, and those that carry it out.
    fn assignment(&mut self, write: &Write) -> (TokenStream, TokenStream) {
        let ((value_code, _), (field, cell_code)) = (self.number(&write.value), self.locate(&write.place));
        let (value, cell) = (self.temporary(), self.temporary());
        (quote!(let #value = #value_code; let #cell = #cell_code;), self.write(write.place.var, &field, &cell, &value))
    }

    /// Assigns whole arrays. The code writes as it goes, and reads from a copy of the state.
    fn assign_arrays(&mut self, writes: &[Write]) -> TokenStream {
        self.source = name("before");
        let mut loops = TokenStream::new();
        for write in writes {
            loops.extend(
                self.each(&write.each, &mut |this| <[_; 2]>::from(this.assignment(write)).into_iter().collect()),
            );
        }
        self.source = name("state");
        quote!(let before = &S::clone(state); #loops)
    }

    fn update(&mut self, update: &Update) -> TokenStream {
        let (field, cell_code) = self.locate(&update.place);
        let (cell, value, old) = (self.temporary(), self.temporary(), self.slot(update.old));
        let (Code::Bool(read) | Code::Int(read, _)) = self.read(update.place.var, &field, &quote!(#cell));
        let (when, (new, _)) = (self.condition(&update.when), self.number(&update.new));
        let write = self.write(update.place.var, &field, &cell, &value);
        quote!(let #cell = #cell_code; #old = #read as i64; if #when { let #value = #new; #write })
    }

    fn wake(&mut self, place: &Place, key: &Expr, all: bool, woke: SlotId) -> TokenStream {
        let ((_, cell), (key, _), woke) = (self.locate(place), self.number(key), self.slot(woke));
        let sleeps = self.fetch("sleeps".to_owned(), || quote!(run.sleeps()));
        self.has_choices |= !all;
        self.is_irregular = true;
        let wake =
            if all { quote!(wake_all(state, #sleeps, key)) } else { quote!(wake_one(state, #sleeps, key, paths)) };
        quote!(let _ = #cell; let key = #key; #woke = #wake as i64;)
    }

    fn choose(&mut self, arms: &[(Expr, Vec<Stmt>)]) -> TokenStream {
        let guards: Vec<_> = arms.iter().map(|(guard, _)| self.condition(guard)).collect();
        let bodies: Vec<_> = arms.iter().map(|(_, body)| self.block(body)).collect();
        if arms.len() <= 1 {
            return quote!(#(if #guards { #bodies } else)* { return BLOCKED; });
        }
        self.has_choices = true;
        let numbers = 0..arms.len();
        quote!(match paths.choose_among(&[#(#guards),*]) { #(#numbers => { #bodies })* _ => return BLOCKED, })
    }

    fn repeat(&mut self, body: &[Stmt]) -> TokenStream {
        let (turns, most) = (self.temporary(), integer(MAX_TURNS));
        let label = syn::Lifetime::new(&format!("'{turns}"), Span::call_site());
        self.is_irregular = true;
        self.loops.push(label.clone());
        let (check, body) = (self.bail_if(quote!(#turns > #most)), self.block(body));
        self.loops.pop();
        quote!(let mut #turns = 0i64; #label: loop { #turns += 1i64; #check #body })
    }
}
