//! Rewrites each statement that makes several accesses so that it makes one a step.
//!
//! The statement keeps its location and its step, so labels, properties and traces need no change. Each access gets
//! a hidden *memo* that says whether it has been made, and what it read. The step runs the statement from its
//! beginning, taking the accesses already made from their memos, makes one more, and pauses in front of the next. The
//! last access goes with the rest of the statement, which clears the memos. Start at [`split`]; `statements` and
//! `expressions` have a rule for each construct.

mod expressions;
mod statements;

use super::Read;
use crate::program::ir::{
    Access, BinOp, Binder, Expr, Init, LocationId, Node, Place, ProcessId, Program, Range, Role, SlotId, SourceId,
    Step, StepKind, Stmt, Ty, Var, VarId, Write,
};

/// Whether a step can make more than one access, and is not indivisible on purpose.
pub(crate) fn needs_split(program: &Program, step: &Step) -> bool {
    let mut count = 0;
    step.walk(&mut |node| count += accesses(program, node) + repeated_accesses(program, node));
    count > 1 && matches!(step.kind, StepKind::Plain | StepKind::SpuriousFailure) && step.at.len() == 1
}

fn is_shared(program: &Program, place: &Place) -> bool {
    program.vars[place.var.0].owner.is_none()
}

/// The accesses that a node makes itself.
fn accesses(program: &Program, node: Node<'_>) -> usize {
    match node {
        Node::Expr(_) => matches!(Read::of(node), Some(Read::Variable(place)) if is_shared(program, place)).into(),
        Node::Stmt(Stmt::Assign(writes)) => writes.iter().filter(|write| is_shared(program, &write.place)).count(),
        Node::Stmt(Stmt::Update(_) | Stmt::Wake { .. }) => 1,
        Node::Stmt(Stmt::Set(..) | Stmt::Clear(_) | Stmt::Fence(_) | Stmt::Critical | Stmt::Assert(..)) => 0,
        Node::Stmt(Stmt::If(..) | Stmt::Choose(_) | Stmt::Pick(_) | Stmt::Loop(_)) => 0,
        Node::Stmt(Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round | Stmt::Goto(_)) => 0,
    }
}

/// The accesses under a node that may run them more than once.
fn repeated_accesses(program: &Program, node: Node<'_>) -> usize {
    let mut count = 0;
    let mut visit = |node| count += accesses(program, node);
    match node {
        Node::Expr(Expr::Quantified(_, _, body)) => body.walk(&mut visit),
        Node::Expr(Expr::Call(_, arguments)) => {
            arguments.iter().filter(|argument| !argument.each.is_empty()).for_each(|each| each.value.walk(&mut visit));
        }
        Node::Stmt(assign @ Stmt::Assign(writes)) if writes.iter().any(|write| !write.each.is_empty()) => {
            assign.walk(&mut visit);
        }
        Node::Expr(Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_)) => {}
        Node::Expr(Expr::Read(..) | Expr::At { .. } | Expr::Fresh | Expr::Clock(..) | Expr::Wrap(..)) => {}
        Node::Expr(Expr::Not(_) | Expr::Unwrap(..) | Expr::Binary(..) | Expr::If(..)) | Node::Stmt(_) => {}
    }
    count
}

/// The program with the statements that pass the test split. An error says which cannot be.
pub(crate) fn split(program: &Program, wanted: impl Fn(SourceId) -> bool) -> Result<Program, String> {
    let mut result = program.clone();
    for (id, process) in program.processes.iter().enumerate() {
        for (number, step) in process.steps.iter().enumerate() {
            if needs_split(program, step) && wanted(step.source) {
                Splitter::new(&mut result, ProcessId(id), step).rewrite(number, step)?;
            }
        }
    }
    Ok(result)
}

/// Rewrites one step.
struct Splitter<'a> {
    program: &'a mut Program,
    process: ProcessId,
    at: LocationId,
    source: SourceId,
    /// Whether this run of the step has made its access.
    busy: SlotId,
    memos: Vec<VarId>,
    /// The process's variables that the statement may have written so far, which a pause must restore.
    dirty: Vec<VarId>,
    /// The variables that some pause does restore, each with the slot that keeps its value.
    kept: Vec<(VarId, SlotId)>,
    /// The binders of the quantifiers and whole arrays around the access at hand.
    around: Vec<Binder>,
    /// Each of the program's `single_reads` that has been met, with the statement that makes it and its value.
    single_reads: Vec<(Place, Stmt, Expr)>,
    is_too_complex: bool,
}

impl<'a> Splitter<'a> {
    fn new(program: &'a mut Program, process: ProcessId, step: &Step) -> Self {
        program.slots.push("busy".to_owned());
        Self {
            busy: SlotId(program.slots.len() - 1),
            program,
            process,
            at: step.at[0],
            source: step.source,
            memos: Vec::new(),
            dirty: Vec::new(),
            kept: Vec::new(),
            around: Vec::new(),
            single_reads: Vec::new(),
            is_too_complex: false,
        }
    }

    fn rewrite(mut self, number: usize, step: &Step) -> Result<(), String> {
        let mut body = Vec::new();
        let guard = self.expr(&step.guard, &mut body);
        body.push(Stmt::If(guard, Vec::new(), vec![Stmt::Choose(Vec::new())]));
        body.extend(self.block(&step.body));
        body.push(Stmt::Goto(self.at));
        if self.is_too_complex {
            let statement = self.program.cite(self.source);
            return Err(format!("{statement} cannot be split into single accesses; write it as several statements"));
        }

        let underway = self.memo("underway", Ty::Bool, Vec::new());
        self.finish(&mut body);
        let keep = self.kept.iter().map(|&(var, slot)| Stmt::Set(slot, self.read(var, Vec::new())));
        let opening = [Stmt::Set(self.busy, Expr::Const(0)), self.set(underway, Vec::new(), Expr::TRUE)];
        let body = keep.chain(opening).chain(body).collect();

        let is_idle = Expr::Not(Box::new(self.read(underway, Vec::new())));
        for (other, step) in self.program.processes[self.process.0].steps.iter_mut().enumerate() {
            if other != number && step.at.contains(&self.at) {
                step.guard = Expr::binary(BinOp::And, is_idle.clone(), step.guard.clone());
            }
        }
        let rewritten = &mut self.program.processes[self.process.0].steps[number];
        rewritten.guard = without(&rewritten.guard, &step.guard);
        rewritten.body = body;
        Ok(())
    }

    /// A hidden variable of the process, which is cleared when the statement ends.
    fn memo(&mut self, name: &str, ty: Ty, dims: Vec<Binder>) -> VarId {
        let (name, owner, source) = (name.to_owned(), Some(self.process), self.source);
        self.program.vars.push(Var { name, owner, role: Role::Hidden, dims, ty, init: Init::Least, source });
        self.memos.push(VarId(self.program.vars.len() - 1));
        VarId(self.program.vars.len() - 1)
    }

    fn slot(&mut self) -> SlotId {
        self.program.slots.push("kept".to_owned());
        SlotId(self.program.slots.len() - 1)
    }

    fn own(&self, var: VarId, indices: Vec<Expr>) -> Place {
        let member = self.program.processes[self.process.0].family.as_ref().map(|_| Box::new(Expr::Index));
        Place { var, member, indices }
    }

    fn read(&self, var: VarId, indices: Vec<Expr>) -> Expr {
        Expr::Read(self.own(var, indices), Access::Bare)
    }

    fn set(&self, var: VarId, indices: Vec<Expr>, value: Expr) -> Stmt {
        Stmt::Assign(vec![Write { each: Vec::new(), place: self.own(var, indices), value, access: Access::Bare }])
    }

    /// A memo for an access to a place. Within a repetition it has a cell for each turn: for each cell of the variable,
    /// and each value of the binders that are not themselves an index of the place.
    fn memo_for(&mut self, place: &Place, ty: Ty) -> (VarId, Vec<Expr>) {
        let Var { name, dims, .. } = self.program.vars[place.var.0].clone();
        let (mut dims, mut indices) =
            if self.around.is_empty() { Default::default() } else { (dims, place.indices.clone()) };
        for Binder { slot, range } in self.around.clone() {
            if place.indices.contains(&Expr::Slot(slot)) {
                continue;
            }
            let turns = Expr::binary(BinOp::Sub, range.end, range.start.clone());
            let varies =
                turns.any(|inner| matches!(inner, Expr::Index | Expr::Slot(_) | Expr::Read(..) | Expr::At { .. }));
            let end = if varies { Expr::Const(MAX_TURNS) } else { Expr::binary(BinOp::Max, turns, Expr::Const(1)) };
            let turn = Expr::binary(BinOp::Sub, Expr::Slot(slot), range.start);
            indices.push(Expr::binary(BinOp::Rem, turn, end.clone()));
            dims.push(Binder { slot: self.slot(), range: Range { start: Expr::Const(0), end } });
        }
        (self.memo(&name, ty, dims), indices)
    }

    /// Runs `access` unless it has been made; or pauses, if this run has made another.
    fn once(&mut self, place: &Place, access: Vec<Stmt>) -> Stmt {
        let (made, indices) = self.memo_for(place, Ty::Bool);
        let first_time = [Stmt::If(Expr::Slot(self.busy), self.pause(), Vec::new())].into_iter().chain(access);
        let mark = [self.set(made, indices.clone(), Expr::TRUE), Stmt::Set(self.busy, Expr::TRUE)];
        Stmt::If(self.read(made, indices), Vec::new(), first_time.chain(mark).collect())
    }

    /// Undoes this run's writes to the process's variables, and ends it with the memos kept.
    fn pause(&mut self) -> Vec<Stmt> {
        let mut pause = self.restore();
        pause.push(Stmt::Goto(PAUSE));
        pause
    }

    fn restore(&mut self) -> Vec<Stmt> {
        let mut restore = Vec::new();
        for var in self.dirty.clone() {
            self.is_too_complex |= !self.program.vars[var.0].dims.is_empty();
            let known = self.kept.iter().find(|(kept, _)| *kept == var).map(|&(_, slot)| slot);
            let slot = known.unwrap_or_else(|| self.slot());
            self.kept.extend(known.is_none().then_some((var, slot)));
            restore.push(self.set(var, Vec::new(), Expr::Slot(slot)));
        }
        restore
    }

    /// Clears the memos wherever the statement ends, and makes it begin again where it would have been blocked.
    fn finish(&self, block: &mut Vec<Stmt>) {
        let leave = |to| self.memos.iter().map(|&memo| Stmt::Clear(memo)).chain([Stmt::Goto(to)]).collect();
        for statement in block {
            match statement {
                Stmt::Goto(PAUSE) => *statement = Stmt::Goto(self.at),
                Stmt::Goto(to) => *statement = Stmt::If(Expr::TRUE, leave(*to), Vec::new()),
                Stmt::Choose(arms) if arms.is_empty() => *statement = Stmt::If(Expr::TRUE, leave(self.at), Vec::new()),
                _ => statement.blocks_mut().into_iter().for_each(|inner| self.finish(inner)),
            }
        }
    }

    /// Runs `body` for each value of a binder, until it breaks.
    fn each(&mut self, slot: SlotId, range: &Range, mut body: Vec<Stmt>) -> [Stmt; 2] {
        let is_past = Expr::binary(BinOp::Ge, Expr::Slot(slot), range.end.clone());
        body.insert(0, Stmt::If(is_past, vec![Stmt::Break(0)], Vec::new()));
        body.push(Stmt::Set(slot, Expr::binary(BinOp::Add, Expr::Slot(slot), Expr::Const(1))));
        [Stmt::Set(slot, range.start.clone()), Stmt::Loop(body)]
    }
}

/// The turns of a quantifier with bounds that vary, after which it takes a variable's values from its earlier reads.
const MAX_TURNS: crate::program::ir::Value = 16;

/// Stands for the step's own location in a pause, until [`Splitter::finish`] has seen it.
const PAUSE: LocationId = LocationId(usize::MAX);

/// What the splitting of other steps has put in front of a step's own guard.
fn without(guard: &Expr, own: &Expr) -> Expr {
    match guard {
        Expr::Binary(BinOp::And, added, rest) if guard != own => {
            Expr::binary(BinOp::And, (**added).clone(), without(rest, own))
        }
        _ => Expr::TRUE,
    }
}
