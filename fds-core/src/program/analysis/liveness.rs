//! Clears each private variable as soon as nothing will read its value.
//!
//! Values that no longer matter would otherwise split one class of processes into many. The rewritten program takes
//! the same steps and gives every predicate the same value. A clearing never counts as a change of the state.

use crate::program::ir::{Expr, LocationId, Node, Process, ProcessId, Program, Role, Stmt, VarId};

/// A bit for each of one process's private variables.
type Set = u128;

/// The program with its unused values cleared.
pub(crate) fn forgetting(original: &Program) -> Program {
    let mut program = original.clone();
    for (id, process) in program.processes.iter_mut().enumerate() {
        // Where a step has several locations, which variables it leaves unused depends on where it starts.
        if process.steps.iter().any(|step| step.at.len() != 1) {
            continue;
        }
        let analysis = Analysis::new(process, private(original, ProcessId(id)));
        analysis.clear_in(&mut process.start, Set::MAX);
        for step in &mut process.steps {
            let in_use = analysis.live[step.at[0].0] | analysis.mentioned(&step.body);
            step.body.push(Stmt::Goto(step.at[0]));
            analysis.clear_in(&mut step.body, in_use);
        }
    }
    program
}

/// The scalars of a process that only its own steps read.
fn private(program: &Program, id: ProcessId) -> Vec<VarId> {
    let mut public = Vec::new();
    let mut note = |node: Node<'_>, is_inside: bool| {
        if let Node::Expr(Expr::Read(place, _)) = node {
            let is_own = is_inside && place.member.as_deref().is_none_or(|member| *member == Expr::Index);
            public.extend((!is_own).then_some(place.var));
        }
    };
    for (reader, process) in program.processes.iter().enumerate() {
        process.steps.iter().for_each(|step| step.walk(&mut |node| note(node, reader == id.0)));
    }
    let claims = program.properties.iter().flat_map(|property| property.claim.predicates());
    let assumed = program.assumptions.iter().flat_map(|each| each.premise.iter().chain([&each.goal]));
    claims.chain(assumed).for_each(|predicate| predicate.walk(&mut |node| note(node, false)));
    let is_private = |var: &VarId| {
        let each = &program.vars[var.0];
        each.owner == Some(id) && each.dims.is_empty() && each.role != Role::Sleep && !each.ty.holds_stamp()
    };
    let own = (0..program.vars.len()).map(VarId).filter(is_private);
    own.filter(|var| !public.contains(var)).take(Set::BITS as usize).collect()
}

struct Analysis {
    vars: Vec<VarId>,
    /// By location: the variables whose value may yet be read.
    live: Vec<Set>,
}

impl Analysis {
    fn new(process: &Process, vars: Vec<VarId>) -> Self {
        let mut analysis = Self { vars, live: vec![0; process.locations.len()] };
        loop {
            let before = analysis.live.clone();
            for step in process.steps.iter().rev() {
                let at = step.at[0].0;
                analysis.live[at] |= analysis.read(&step.guard) | analysis.before(&step.body, analysis.live[at]);
            }
            if analysis.live == before {
                return analysis;
            }
        }
    }

    fn bit(&self, var: VarId) -> Set {
        self.vars.iter().position(|&own| own == var).map_or(0, |at| 1 << at)
    }

    /// What a node reads, or leaves to be read at the location that it goes to.
    fn needed(&self, node: Node<'_>) -> Set {
        match node {
            Node::Expr(Expr::Read(place, _)) => self.bit(place.var),
            Node::Stmt(Stmt::Goto(to)) => self.live[to.0],
            _ => 0,
        }
    }

    fn read(&self, expr: &Expr) -> Set {
        let mut set = 0;
        expr.walk(&mut |node| set |= self.needed(node));
        set
    }

    /// The variables that a statement itself assigns.
    fn assigned(&self, statement: &Stmt) -> Set {
        let Stmt::Assign(writes) = statement else { return 0 };
        let own = writes.iter().filter(|write| write.place.member.as_deref().is_none_or(|m| *m == Expr::Index));
        own.fold(0, |set, write| set | self.bit(write.place.var))
    }

    /// The variables that a block may assign.
    fn mentioned(&self, block: &[Stmt]) -> Set {
        let mut set = 0;
        let mut note = |node: Node<'_>| set |= if let Node::Stmt(inner) = node { self.assigned(inner) } else { 0 };
        block.iter().for_each(|statement| statement.walk(&mut note));
        set
    }

    /// The variables that are live before a block, given those live where it runs off its end.
    fn before(&self, block: &[Stmt], after: Set) -> Set {
        block.iter().rev().fold(after, |after, statement| match statement {
            Stmt::Goto(to) => self.live[to.0],
            Stmt::Clear(var) => after & !self.bit(*var),
            Stmt::If(test, then, otherwise) => {
                self.read(test) | self.before(then, after) | self.before(otherwise, after)
            }
            Stmt::Choose(arms) => {
                arms.iter().fold(0, |set, (test, arm)| set | self.read(test) | self.before(arm, after))
            }
            // Nothing inside a loop is taken to overwrite anything.
            _ => {
                let mut set = after & !self.assigned(statement);
                statement.walk(&mut |node| set |= self.needed(node));
                set
            }
        })
    }

    /// Before each `Goto`, clears those of the variables in use that are not live where it goes.
    fn clear_in(&self, block: &mut Vec<Stmt>, in_use: Set) {
        block.iter_mut().flat_map(Stmt::blocks_mut).for_each(|inner| self.clear_in(inner, in_use));
        let goto = |(at, each): (usize, &Stmt)| if let Stmt::Goto(to) = each { Some((at, *to)) } else { None };
        if let Some((at, LocationId(to))) = block.iter().enumerate().find_map(goto) {
            let unused = self.vars.iter().filter(|&&var| self.bit(var) & in_use & !self.live[to] != 0);
            let clears: Vec<_> =
                unused.map(|&var| Stmt::Clear(var)).filter(|clear| block[..at].last() != Some(clear)).collect();
            block.splice(at..at, clears);
        }
    }
}
