//! Finds where a variable that holds process names is *blank*: it has its least value only because it was cleared.
//!
//! A blank `0..N` holds 0, yet names nobody, so a renaming leaves it as it is. That is exact if the owner's location
//! tells whether the variable is blank, and nothing reads it while it is.

use crate::program::ir::{Expr, Init, LocationId, Node, Place, ProcessId, Program, Stmt, VarId};

/// Whether a space gives a variable its least value whenever its owner arrives at a location.
pub(super) type Resets<'a> = &'a dyn Fn(VarId, LocationId) -> bool;

/// What a variable may hold, as a set of [`BLANK`] and [`ASSIGNED`]. It is empty where control never comes.
type Held = u8;

const BLANK: Held = 1;
const ASSIGNED: Held = 2;

/// For each location of the variable's owner, whether the variable is blank there. `None` if the location does not tell,
/// or a blank may be read.
pub(super) fn blank_locations(program: &Program, var: VarId, resets: Resets<'_>) -> Option<Vec<bool>> {
    let declared = &program.vars[var.0];
    let owner = declared.owner.filter(|&owner| declared.dims.is_empty() && is_private(program, var, owner))?;
    let process = &program.processes[owner.0];
    let mut flow = Flow { var, resets, at: vec![0; process.locations.len()], loops: Vec::new(), reads_blank: false };
    flow.block(&process.start, if matches!(declared.init, Init::Least) { BLANK } else { ASSIGNED });
    loop {
        let before = flow.at.clone();
        for (step, &at) in process.steps.iter().flat_map(|step| step.at.iter().map(move |at| (step, at))) {
            let held = flow.at[at.0];
            let arguments = step.action.iter().flat_map(|usage| &usage.args);
            arguments.chain([&step.guard]).for_each(|expr| flow.read(expr, held));
            let stays = flow.block(&step.body, held);
            flow.arrive(at, stays);
        }
        if flow.at == before {
            let is_exact = !flow.reads_blank && !flow.at.contains(&(BLANK | ASSIGNED));
            return is_exact.then(|| flow.at.iter().map(|&held| held == BLANK).collect());
        }
    }
}

/// Whether each copy of a variable is used by its own process alone.
fn is_private(program: &Program, var: VarId, owner: ProcessId) -> bool {
    let mut is_private = true;
    let mut note = |node: Node<'_>, user: Option<ProcessId>| {
        let is_own = |place: &Place| user == Some(owner) && place.member.as_deref().is_none_or(|m| *m == Expr::Index);
        let is_fine = |place: &Place| place.var != var || is_own(place);
        is_private &= match node {
            Node::Expr(Expr::Read(place, _)) => is_fine(place),
            Node::Stmt(Stmt::Assign(writes)) => writes.iter().all(|write| is_fine(&write.place)),
            Node::Stmt(Stmt::Update(update)) => update.place.var != var,
            _ => true,
        };
    };
    for (user, process) in program.processes.iter().enumerate() {
        process.steps.iter().for_each(|step| step.walk(&mut |node| note(node, Some(ProcessId(user)))));
    }
    let claims = program.properties.iter().flat_map(|property| property.claim.predicates());
    let assumed = program.assumptions.iter().flat_map(|each| each.premise.iter().chain([&each.goal]));
    claims.chain(assumed).for_each(|predicate| predicate.walk(&mut |node| note(node, None)));
    is_private
}

/// A forward analysis of one variable.
struct Flow<'a> {
    var: VarId,
    resets: Resets<'a>,
    /// What it may hold at each location.
    at: Vec<Held>,
    /// For each loop around the present statement, what it may hold at a `Break` and at a `Continue`.
    loops: Vec<[Held; 2]>,
    reads_blank: bool,
}

impl Flow<'_> {
    fn arrive(&mut self, at: LocationId, held: Held) {
        self.at[at.0] |= if held != 0 && (self.resets)(self.var, at) { BLANK } else { held };
    }

    fn note(&mut self, node: Node<'_>, held: Held) {
        self.reads_blank |=
            held & BLANK != 0 && matches!(node, Node::Expr(Expr::Read(place, _)) if place.var == self.var);
    }

    fn read(&mut self, expr: &Expr, held: Held) {
        expr.walk(&mut |node| self.note(node, held));
    }

    /// What the variable may hold where a block runs off its end.
    fn block(&mut self, block: &[Stmt], held: Held) -> Held {
        block.iter().fold(held, |held, statement| if held == 0 { 0 } else { self.statement(statement, held) })
    }

    fn statement(&mut self, statement: &Stmt, held: Held) -> Held {
        match statement {
            Stmt::Clear(var) if *var == self.var => BLANK,
            Stmt::Assign(writes) => {
                statement.walk(&mut |node| self.note(node, held));
                if writes.iter().any(|write| write.place.var == self.var) { ASSIGNED } else { held }
            }
            Stmt::If(condition, then, otherwise) => {
                self.read(condition, held);
                self.block(then, held) | self.block(otherwise, held)
            }
            Stmt::Choose(arms) => arms.iter().fold(0, |after, (guard, body)| {
                self.read(guard, held);
                after | self.block(body, held)
            }),
            Stmt::Loop(body) => {
                self.loops.push([0, 0]);
                let end = self.block(body, held);
                let [breaks, continues] = self.loops.pop().expect("it was pushed");
                let head = held | end | continues;
                if head == held { breaks } else { self.statement(statement, head) }
            }
            Stmt::Break(depth) | Stmt::Continue(depth) => {
                let target = self.loops.len() - 1 - depth;
                self.loops[target][usize::from(matches!(statement, Stmt::Continue(_)))] |= held;
                0
            }
            Stmt::Goto(to) => {
                self.arrive(*to, held);
                0
            }
            Stmt::Set(..)
            | Stmt::Clear(_)
            | Stmt::Update(_)
            | Stmt::Fence(_)
            | Stmt::Wake { .. }
            | Stmt::Critical
            | Stmt::Assert(..)
            | Stmt::Pick(_)
            | Stmt::Round => {
                statement.walk(&mut |node| self.note(node, held));
                held
            }
        }
    }
}
