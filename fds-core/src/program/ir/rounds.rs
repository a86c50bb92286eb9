//! `rounds(k)`: a program in which each process goes round its outermost `loop` k times and is then done.

use super::{
    Access, BinOp, Expr, Init, Location, LocationId, Node, Place, ProcessId, Program, Range, Role, Stmt, Ty, Value,
    Var, VarId, Write,
};

/// The name of the variable in which a process counts its rounds.
const COUNTER: &str = "round";

impl Program {
    /// The bounded program. Existing ids keep their meaning: a looping process gains a counter and a final location.
    pub(crate) fn with_rounds(&self, rounds: usize) -> Self {
        let mut program = self.clone();
        for process in (0..self.processes.len()).map(ProcessId) {
            if self.has_rounds(process) {
                program.bound(process, rounds as Value);
            }
        }
        program
    }

    /// Whether a process has an outermost `loop`.
    pub(crate) fn has_rounds(&self, process: ProcessId) -> bool {
        let process = &self.processes[process.0];
        let mut found = false;
        for statement in process.start.iter().chain(process.steps.iter().flat_map(|step| &step.body)) {
            statement.walk(&mut |node| found |= matches!(node, Node::Stmt(Stmt::Round)));
        }
        found
    }

    /// In a bounded program, the variable in which a process counts its rounds.
    pub(crate) fn round_counter(&self, process: ProcessId) -> Option<VarId> {
        let is_counter = |var: &Var| var.owner == Some(process) && var.role == Role::Hidden && var.name == COUNTER;
        self.vars.iter().rposition(is_counter).map(VarId)
    }

    fn bound(&mut self, id: ProcessId, rounds: Value) {
        let process = &mut self.processes[id.0];
        let done = LocationId(process.locations.len());
        process.locations.push(Location { labels: Vec::new(), done: true, source: process.source });

        let is_temporary =
            |var: &Var| var.owner == Some(id) && matches!(var.role, Role::Let | Role::Counter | Role::Hidden);
        let temporaries = (0..self.vars.len()).filter(|&var| is_temporary(&self.vars[var])).map(VarId);
        let finish = temporaries.map(Stmt::Clear).chain([Stmt::Goto(done)]).collect();

        let member = process.family.as_ref().map(|_| Box::new(Expr::Index));
        let place = Place { var: VarId(self.vars.len()), member, indices: Vec::new() };
        self.vars.push(Var {
            name: COUNTER.to_owned(),
            owner: Some(id),
            role: Role::Hidden,
            dims: Vec::new(),
            ty: Ty::Int(Range { start: Expr::Const(0), end: Expr::Const(rounds + 1) }),
            init: Init::Least,
            source: process.source,
        });

        let begun = Expr::Read(place.clone(), Access::Bare);
        let value = Expr::binary(BinOp::Add, begun.clone(), Expr::Const(1));
        let count = Stmt::Assign(vec![Write { each: Vec::new(), place, value, access: Access::Bare }]);
        let head = Stmt::If(Expr::binary(BinOp::Eq, begun, Expr::Const(rounds)), finish, vec![count]);
        replace_markers(&mut process.start, &head);
        process.steps.iter_mut().for_each(|step| replace_markers(&mut step.body, &head));
    }
}

fn replace_markers(block: &mut [Stmt], head: &Stmt) {
    for statement in block {
        if *statement == Stmt::Round {
            *statement = head.clone();
        } else {
            statement.blocks_mut().into_iter().for_each(|inner| replace_markers(inner, head));
        }
    }
}
