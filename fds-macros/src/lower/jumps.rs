//! Scopes, labels and jumps. Whatever leaves a scope clears its variables.

use super::graph::Exit;
use super::statements::AtomicContext;
use super::val::Val;
use super::{BlockId, Lowerer, Lvalue};
use crate::check::tree::{self, Kind, TargetId};
use crate::ir::{Expr, LocationId, Stmt, VarId};
use crate::parse::ast::Name;
use crate::tokens::TokenRange;

pub(super) const NO_STEP: &str =
    "this loop takes no step, so no other process could run while it goes round; put `skip;` or `await …;` in it";

/// The scopes, labels and jump targets of the process being lowered.
#[derive(Default)]
pub(super) struct Control<'a> {
    pub indivisible: Option<AtomicContext>,
    /// The loop that [`Stmt::Round`] marks.
    pub round: Option<TargetId>,
    /// The declared locations, in a process of rules.
    pub locations: &'a [Name],
    pub labels: Vec<Label>,
    /// The blocks that jumps go back to, each with the place to blame if no step lies on the way round.
    pub cycles: Vec<(BlockId, TokenRange)>,
    scopes: Vec<Scope>,
    /// The positions in `scopes` of those that are open, innermost last.
    open: Vec<usize>,
    targets: Vec<Target>,
    frames: Vec<Frame>,
    /// Empty blocks that will clear the variables of these scopes.
    departures: Vec<(BlockId, Vec<Extent>)>,
}

pub(super) struct Label {
    pub name: String,
    pub block: BlockId,
    /// The first boundary after the label in the source.
    pub next_boundary: usize,
    scopes: Vec<usize>,
    /// How many calls deep the label is.
    frame: usize,
}

#[derive(Default)]
struct Scope {
    vars: Vec<VarId>,
    /// Whether `goto` may not enter the scope.
    sealed: bool,
    /// Whether a `goto` lands in the scope, so that variables declared after a jump may be alive at that jump.
    has_landing: bool,
}

/// A scope, and how many of its variables were declared at some moment.
type Extent = (usize, usize);

/// Where a jump goes, and how many scopes stay open.
#[derive(Clone)]
struct Landing {
    block: BlockId,
    scopes: usize,
    destination: Option<Val>,
}

struct Target {
    id: TargetId,
    exit: Landing,
    again: Option<Landing>,
}

/// The process's body, or one call of a function.
struct Frame {
    exit: Landing,
    first_label: usize,
    gotos: Vec<(Name, BlockId, Vec<Extent>)>,
}

impl Control<'_> {
    fn extents(&self, from: usize) -> Vec<Extent> {
        self.open[from..].iter().map(|&scope| (scope, self.scopes[scope].vars.len())).collect()
    }
}

impl Lowerer<'_> {
    pub(super) fn scoped(&mut self, sealed: bool, lower: impl FnOnce(&mut Self)) {
        let scope = self.control.scopes.len();
        self.control.scopes.push(Scope { sealed, ..Scope::default() });
        self.control.open.push(scope);
        lower(self);
        self.control.open.pop();
        self.clear(&self.control.scopes[scope].vars.clone());
    }

    /// Makes the innermost scope clear the variable that `cell` reads.
    pub(super) fn clear_at_scope_end(&mut self, cell: &Expr) {
        if let (Some(Lvalue::Var(var)), Some(&scope)) = (Lvalue::of(cell), self.control.open.last()) {
            self.control.scopes[scope].vars.push(var);
        }
    }

    fn landing(&self, block: BlockId, destination: Option<&Val>) -> Landing {
        Landing { block, scopes: self.control.open.len(), destination: destination.cloned() }
    }

    /// Lowers what a `break` may leave, and a `continue` send to `again`.
    pub(super) fn breakable(
        &mut self,
        id: TargetId,
        again: Option<BlockId>,
        destination: Option<&Val>,
        lower: impl FnOnce(&mut Self),
    ) {
        let after = self.graph.add();
        let (exit, again) = (self.landing(after, destination), again.map(|block| self.landing(block, None)));
        self.control.targets.push(Target { id, exit, again });
        lower(self);
        self.control.targets.pop();
        self.enter(after);
    }

    /// Sends the innermost loop's `continue` to `block`, with the scopes that are open now.
    pub(super) fn set_continue(&mut self, block: BlockId) {
        let again = self.landing(block, None);
        self.control.targets.last_mut().into_iter().for_each(|target| target.again = Some(again.clone()));
    }

    /// Lowers what a `return` may leave.
    pub(super) fn in_frame(&mut self, destination: Option<&Val>, lower: impl FnOnce(&mut Self)) {
        let after = self.graph.add();
        let exit = self.landing(after, destination);
        self.control.frames.push(Frame { exit, first_label: self.control.labels.len(), gotos: Vec::new() });
        lower(self);
        self.enter(after);
        let Some(Frame { first_label, gotos, .. }) = self.control.frames.pop() else { return };
        for (name, block, extents) in gotos {
            let is_target = |label: &Label| label.frame == self.control.frames.len() + 1 && label.name == name.text;
            let location = self.control.locations.iter().position(|location| location.text == name.text);
            if let Some(found) = self.control.labels[first_label..].iter().position(is_target) {
                self.land(&name, block, extents, first_label + found);
            } else if let Some(caller) = self.control.frames.last_mut() {
                caller.gotos.push((name, block, extents));
            } else if let Some(location) = location {
                self.graph[block].exit = Exit::Goto(LocationId(location));
                self.control.departures.push((block, extents));
            } else {
                self.error(name.at, format!("`goto` cannot reach `{}` from here", name.text));
            }
        }
    }

    fn land(&mut self, name: &Name, block: BlockId, extents: Vec<Extent>, label: usize) {
        let Label { block: target, ref scopes, .. } = self.control.labels[label];
        let kept = extents.iter().zip(scopes).take_while(|((one, _), other)| one == *other).count();
        let enters_sealed = scopes[kept..].iter().any(|&scope| self.control.scopes[scope].sealed);
        scopes.iter().for_each(|&scope| self.control.scopes[scope].has_landing = true);
        if enters_sealed {
            self.error(name.at, "`goto` cannot jump into a `for` loop or into the middle of an expression");
        }
        self.graph[block].exit = Exit::Jump(target);
        self.control.departures.push((block, extents[kept..].to_vec()));
        self.control.cycles.push((block, name.at));
    }

    pub(super) fn label(&mut self, name: &Name) {
        if self.control.indivisible.is_some() {
            self.error(name.at, "a label names a location, and there is none inside an `atomic` block or rule");
        }
        let (block, next_boundary, scopes) =
            (self.begin_block(), self.graph.boundaries.len(), self.control.open.clone());
        self.control.labels.push(Label {
            name: name.text.clone(),
            block,
            next_boundary,
            scopes,
            frame: self.control.frames.len(),
        });
    }

    /// Lowers `break`, `continue`, `return` or `goto`, as a statement or as a part of the current one.
    pub(super) fn jump(&mut self, expr: &tree::Expr, is_statement: bool) {
        if !self.allows_effects() {
            return;
        }
        let target = |id: &TargetId| self.control.targets.iter().rfind(|target| target.id == *id);
        let (landing, value) = match &expr.kind {
            Kind::Break(id, value) => (target(id).map(|target| target.exit.clone()), value.as_deref()),
            Kind::Continue(id) => (target(id).and_then(|target| target.again.clone()), None),
            Kind::Return(value) => (self.control.frames.last().map(|frame| frame.exit.clone()), value.as_deref()),
            Kind::Goto(label) => {
                let goto = (label.clone(), self.begin_block(), self.control.extents(0));
                self.control.frames.last_mut().into_iter().for_each(|frame| frame.gotos.push(goto.clone()));
                return self.leave(Exit::Stay);
            }
            _ => return,
        };
        let Some(Landing { block, scopes, destination }) = landing else {
            return self.error(expr.at, "this jump has nowhere to go from here");
        };
        if let Some(value) = value {
            if is_statement && !value.compound {
                self.begin(expr.at, value.effects, false);
            }
            if is_statement && value.compound {
                self.run(value, destination.as_ref());
            } else {
                let result = self.value(value);
                self.deliver(result, value.ty, destination.as_ref());
            }
        }
        let departure = (self.begin_block(), self.control.extents(scopes));
        self.control.departures.push(departure);
        self.leave(Exit::Jump(block));
    }

    /// Fills in the clears of every jump, and reports the loops that take no step.
    pub(super) fn finish_jumps(&mut self) {
        for (block, extents) in std::mem::take(&mut self.control.departures) {
            for (scope, declared) in extents.into_iter().rev() {
                let Scope { vars, has_landing, .. } = &self.control.scopes[scope];
                let alive = if *has_landing { vars } else { &vars[..declared] };
                self.graph[block].stmts.extend(alive.iter().copied().map(Stmt::Clear));
            }
            self.spend(self.graph[block].stmts.len());
        }
        for (block, at) in std::mem::take(&mut self.control.cycles) {
            if self.budget > 0 && self.graph.is_stepless_cycle(block) {
                self.error(at, NO_STEP);
            }
        }
    }
}
