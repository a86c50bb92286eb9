//! Live variables: the locals of a process whose present value may yet be read.
//!
//! A variable that is not live is dead, and its value can be replaced without changing any step or predicate. An array
//! is live or dead as a whole.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeSet;

use super::dataflow::backward;
use super::sites::{self, Site, Target};
use crate::program::ir::{Expr, LocationId, Place, ProcessId, Program, Role, Stmt, VarId};

type Vars = BTreeSet<VarId>;

/// The live variables of one process declaration, which are the same for all members of a family.
pub(crate) struct Liveness {
    /// The variables that only their owner's steps read. All others are live everywhere.
    private: Vars,
    /// The variables that are live at each location, and perhaps some that are not private.
    live: Vec<Vars>,
}

impl Liveness {
    pub(crate) fn new(program: &Program, id: ProcessId) -> Self {
        let process = &program.processes[id.0];
        let live = backward(process, Vars::new(), |step, from, live, before| {
            let step = &process.steps[step.0];
            before.extend(needed(sites::of_expr(&step.guard), live));
            before.extend(live_before(&step.body, live[from.0].clone(), live));
        });
        Self { private: private(program, id), live }
    }

    /// The variables of the process that are dead at a location. `Instance::own_cells` gives an actor's cells of each.
    pub(crate) fn dead_at(&self, location: LocationId) -> impl Iterator<Item = VarId> {
        self.private.difference(&self.live[location.0]).copied()
    }

    /// The variables of the process that only its own steps read.
    pub(crate) fn private(&self) -> impl Iterator<Item = VarId> {
        self.private.iter().copied()
    }

    /// Before each `Goto`, clears the variables that may hold a value and are dead where it goes.
    fn clear_in(&self, block: &mut Vec<Stmt>, may_hold_value: &dyn Fn(VarId) -> bool) {
        block.iter_mut().flat_map(Stmt::blocks_mut).for_each(|inner| self.clear_in(inner, may_hold_value));
        let goto = |(at, each): (usize, &Stmt)| if let Stmt::Goto(to) = each { Some((at, *to)) } else { None };
        if let Some((at, to)) = block.iter().enumerate().find_map(goto) {
            let clears = self.dead_at(to).filter(|&var| may_hold_value(var)).map(Stmt::Clear);
            let clears: Vec<_> = clears.filter(|clear| block[..at].last() != Some(clear)).collect();
            block.splice(at..at, clears);
        }
    }
}

/// The program in which each scalar is cleared as soon as it is dead, so that dead values tell no states apart. It
/// takes the same steps, and gives every predicate the same value.
pub(crate) fn clear_dead_variables(original: &Program) -> Program {
    let mut program = original.clone();
    let is_scalar = |var: VarId| original.vars[var.0].dims.is_empty();
    for (id, process) in program.processes.iter_mut().enumerate() {
        // Where a step has several locations, which variables it leaves dead depends on where it starts.
        if process.steps.iter().any(|step| step.at.len() != 1) {
            continue;
        }
        let liveness = Liveness::new(original, ProcessId(id));
        liveness.clear_in(&mut process.start, &is_scalar);
        for step in &mut process.steps {
            let writes = sites::of_block(&step.body).into_iter().filter(|site| site.kind.writes());
            let mut in_use: Vars = writes.filter_map(|site| Some(site.place()?.var)).collect();
            in_use.extend(&liveness.live[step.at[0].0]);
            step.body.push(Stmt::Goto(step.at[0]));
            liveness.clear_in(&mut step.body, &|var| is_scalar(var) && in_use.contains(&var));
        }
    }
    program
}

/// Whether a place in a process's own code is in that member's own copy of its variable.
fn is_own(place: &Place) -> bool {
    place.member.as_deref().is_none_or(|member| *member == Expr::Index)
}

/// The variables of a process that only its own steps read. Sleep keys and stamps are read without being named.
fn private(program: &Program, id: ProcessId) -> Vars {
    let owned = (0..).map(VarId).zip(&program.vars).filter(|(_, var)| var.owner == Some(id));
    let mut private: Vars =
        owned.filter(|(_, var)| var.role != Role::Sleep && !var.ty.holds_stamp()).map(|(id, _)| id).collect();
    let mut note = |site: Site<'_>, is_inside: bool| {
        if let Some(place) = site.place().filter(|place| site.kind.reads() && !(is_inside && is_own(place))) {
            private.remove(&place.var);
        }
    };
    for (reader, process) in program.processes.iter().enumerate() {
        let sites = process.steps.iter().flat_map(sites::of_step).chain(sites::of_block(&process.start));
        sites.for_each(|site| note(site, reader == id.0));
    }
    let claims = program.properties.iter().flat_map(|property| property.claim.predicates());
    let assumed = program.assumptions.iter().flat_map(|each| each.premise.iter().chain([&each.goal]));
    claims.chain(assumed).flat_map(sites::of_expr).for_each(|site| note(site, false));
    private
}

/// The variables that these sites read, or that are live at a location to which they jump.
fn needed(sites: Vec<Site<'_>>, live: &[Vars]) -> Vars {
    let mut vars = Vars::new();
    for site in sites {
        match site.target {
            Target::Place(place) => vars.extend(site.kind.reads().then_some(place.var)),
            Target::Goto(to) => vars.extend(&live[to.0]),
            Target::Cleared(_) | Target::At { .. } | Target::Sleepers | Target::Critical => {}
            Target::Stamps | Target::Nothing => {}
        }
    }
    vars
}

/// The variables that are live before a block, given those that are live where it runs off its end.
fn live_before(block: &[Stmt], after: Vars, live: &[Vars]) -> Vars {
    block.iter().rev().fold(after, |mut vars, statement| {
        let arm = |test, body| &needed(sites::of_expr(test), live) | &live_before(body, vars.clone(), live);
        match statement {
            Stmt::Goto(to) => return live[to.0].clone(),
            Stmt::If(test, then, otherwise) => return &arm(test, then) | &arm(test, otherwise),
            Stmt::Choose(arms) => return arms.iter().flat_map(|(test, body)| arm(test, body)).collect(),
            Stmt::Clear(cleared) => vars.retain(|var| var != cleared),
            Stmt::Assign(writes) => {
                let scalars = writes.iter().map(|write| &write.place).filter(|place| place.indices.is_empty());
                scalars.filter(|place| is_own(place)).for_each(|place| _ = vars.remove(&place.var));
            }
            // Nothing inside a loop is taken to overwrite anything.
            Stmt::Loop(_) | Stmt::Break(_) | Stmt::Continue(_) => {}
            Stmt::Set(..) | Stmt::Update(_) | Stmt::Fence(_) | Stmt::Wake { .. } | Stmt::Critical => {}
            Stmt::Assert(..) | Stmt::Pick(_) | Stmt::Round => {}
        }
        vars.extend(needed(sites::of_block(std::slice::from_ref(statement)), live));
        vars
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{System, system};

    system! {
        system Copies {
            shared x: 0..4 = 0;
            process P {
                local seen: 0..4 = 0;
                local watched: 0..4 = 0;
                loop {
                    read: seen = x;
                    write: x = seen;
                    watched = 1;
                }
            }
            invariant small: P.watched < 2;
        }
    }

    #[test]
    fn a_local_is_dead_until_it_is_written_unless_a_property_reads_it() {
        let program = Copies::__model().program;
        let (liveness, locations) = (Liveness::new(&program, ProcessId(0)), &program.processes[0].locations);
        let dead_at = |label: &str| -> Vec<_> {
            let at = locations.iter().position(|location| location.labels == [label]).unwrap();
            liveness.dead_at(LocationId(at)).map(|var| program.vars[var.0].name.as_str()).collect()
        };
        assert_eq!((dead_at("read"), dead_at("write")), (vec!["seen"], vec![]));
    }
}
