//! Writes an explored abstraction out as an ordinary program of one process.
//!
//! The first locations are the abstract states. Declared fairness speaks only of states, so for a liveness property
//! each edge passes through a location of its own, which the process must leave.

use std::collections::BTreeMap;

use crate::decide::Question;
use crate::methods::all_n::attempt::Target;
use crate::methods::all_n::explorer::{Abstraction, Cache, Expansion, StateId};
use crate::methods::all_n::obligation::Temporal;
use crate::program::ir::{
    self, Access, Assumption, BinOp, Claim, Expr, Formula, Init, Location, LocationId, Place, Process, ProcessId,
    Program, Property, Range, Role, SourceId, Step, StepKind, Stmt, Ty, Value, Var, VarId,
};
use crate::program::model::Model;
use crate::search::Goal;
use crate::search::space::{Event, Label, PredicateId, Truth};

pub(super) fn model<A: Abstraction>(
    known: &mut Cache<A>,
    roots: &[StateId],
    expansions: &[Expansion],
    question: Question,
    target: &Target,
) -> Model {
    let is_liveness = matches!(target, Target::Run { .. });
    let (abstraction, original) = (&known.abstraction, known.abstraction.shape().model.clone());
    let (program, home) = (&*original.program, original.program.processes[0].source);
    let mut writer =
        Writer { home, locations: Vec::new(), shown: Vec::new(), steps: Vec::new(), halfway: BTreeMap::new() };
    (0..expansions.len() as StateId).for_each(|id| _ = writer.location(abstraction.show_state(id), id));
    for (from, expansion) in expansions.iter().enumerate() {
        for &(label, to) in &expansion.edges {
            let source = abstraction.move_of(label).map_or(home, |taken| taken.lead(program).get(program).source);
            let to = LocationId(to as usize);
            let to = if is_liveness { writer.halfway(label, to, source) } else { to };
            writer.step(LocationId(from), Stmt::Goto(to), ir::Fairness::None, source);
        }
    }
    let assumptions = if is_liveness { writer.assumptions(abstraction, expansions) } else { Vec::new() };
    let Writer { locations, shown, steps, .. } = writer;
    let (claim, (vars, start)) = (claim(known, expansions, &shown, target), opening(roots, home));
    let source = if let Question::Declared(index) = question { program.properties[index].source } else { home };
    let property = Property { name: question.name(program).to_owned(), binders: Vec::new(), claim, source };
    original.with_params(Vec::new()).with_program(Program {
        name: format!("Abstract{}", program.name),
        file: program.file.clone(),
        listing: program.listing.clone(),
        first_line: program.first_line,
        processes: vec![Process {
            name: "abstraction".to_owned(),
            family: None,
            locations,
            start,
            steps,
            source: home,
        }],
        vars,
        assumptions,
        properties: (question != Question::Assertions).then_some(property).into_iter().collect(),
        allow_deadlock: true,
        allow_hang: true,
        sources: program.sources.clone(),
        ..Program::default()
    })
}

/// What the obligation says of the locations, each of which shows the state at its position in `shown`.
fn claim<A: Abstraction>(
    known: &mut Cache<A>,
    expansions: &[Expansion],
    shown: &[StateId],
    target: &Target,
) -> Claim<Expr, Expr> {
    let ids = 0..shown.len();
    let mut where_it_is =
        |predicate: PredicateId| at(ids.clone().filter(|&id| known.truth(predicate, shown[id]) == Truth::True));
    match target {
        Target::State(predicate) => Claim::Invariant(Expr::Not(where_it_is(*predicate).into())),
        Target::Fault(_) => Claim::Invariant(Expr::TRUE),
        Target::Event(goal, _) => {
            let event = if *goal == Goal::Deadlock { Event::Deadlock } else { Event::Race };
            Claim::Invariant(Expr::Not(
                at(ids.filter(|&id| expansions[shown[id] as usize].events.contains(&event))).into(),
            ))
        }
        Target::Run { claims, .. } => {
            let claims: Vec<_> = claims.iter().map(|claim| claim.map(|&atom| where_it_is(atom))).collect();
            let answered = |waiting: &Expr| Expr::Not(waiting.clone().into());
            let formula = |claim: &Temporal<Expr>| match claim {
                Temporal::Response { from, waiting } => {
                    let eventually = Formula::Eventually(Formula::Atom(answered(waiting)).into());
                    let unasked = Formula::Atom(Expr::Not(from.clone().into()));
                    Formula::Always(Formula::Or(unasked.into(), eventually.into()).into())
                }
                Temporal::Ltl(formula) => formula.clone(),
            };
            match claims.as_slice() {
                [Temporal::Response { from, waiting }] => Claim::Response(from.clone(), answered(waiting)),
                _ => Claim::Ltl(claims.iter().map(formula).fold(Formula::Atom(Expr::TRUE), both)),
            }
        }
    }
}

fn both(left: Formula<Expr>, right: Formula<Expr>) -> Formula<Expr> {
    Formula::And(left.into(), right.into())
}

/// That the process is at one of these locations.
fn at(locations: impl Iterator<Item = usize>) -> Expr {
    let mut locations: Vec<_> = locations.map(LocationId).collect();
    locations.sort_unstable();
    Expr::At { process: ProcessId(0), member: None, locations, done: false }
}

/// The variables and the code that put the process in any initial state.
fn opening(roots: &[StateId], source: SourceId) -> (Vec<Var>, Vec<Stmt>) {
    let goto = |root: StateId| vec![Stmt::Goto(LocationId(root as usize))];
    let (&last, others) = roots.split_last().expect("every system has an initial state");
    if others.is_empty() {
        return (Vec::new(), goto(last));
    }
    let ty = Ty::Int(Range { start: Expr::Const(0), end: Expr::Const(roots.len() as Value) });
    let (name, owner) = ("start".to_owned(), Some(ProcessId(0)));
    let var = Var { name, owner, role: Role::Hidden, dims: Vec::new(), ty, init: Init::Any, source };
    let chosen = Expr::Read(Place { var: VarId(0), member: None, indices: Vec::new() }, Access::Bare);
    let is_chosen = |at| Expr::binary(BinOp::Eq, chosen.clone(), Expr::Const(at));
    let tests = (0..).zip(others).map(|(at, &root)| Stmt::If(is_chosen(at), goto(root), Vec::new()));
    (vec![var], tests.chain(goto(last)).collect())
}

struct Writer {
    /// The source of what stands for no statement.
    home: SourceId,
    locations: Vec<Location>,
    /// For each location, the state that it is, or leads to.
    shown: Vec<StateId>,
    steps: Vec<Step>,
    /// The location in the middle of the edges with this label and target.
    halfway: BTreeMap<(Label, LocationId), LocationId>,
}

impl Writer {
    fn location(&mut self, label: String, state: StateId) -> LocationId {
        self.shown.push(state);
        self.locations.push(Location { labels: vec![label], done: false, source: self.home });
        LocationId(self.locations.len() - 1)
    }

    fn step(&mut self, from: LocationId, body: Stmt, fairness: ir::Fairness, source: SourceId) {
        self.steps.push(Step {
            kind: StepKind::Plain,
            name: None,
            at: vec![from],
            binders: Vec::new(),
            guard: Expr::TRUE,
            body: vec![body],
            fairness,
            timing: None,
            action: None,
            source,
        });
    }

    fn halfway(&mut self, label: Label, to: LocationId, source: SourceId) -> LocationId {
        self.halfway.get(&(label, to)).copied().unwrap_or_else(|| {
            let middle = self.location(format!("on the way to s{}", to.0), to.0 as StateId);
            self.step(middle, Stmt::Goto(to), ir::Fairness::Weak, source);
            *self.halfway.entry((label, to)).or_insert(middle)
        })
    }

    fn assumptions(&self, abstraction: &impl Abstraction, expansions: &[Expansion]) -> Vec<Assumption> {
        let fairness = abstraction.fairness();
        let mut demanded = vec![Vec::new(); fairness.strong.len()];
        let mut served = demanded.clone();
        let note = |locations: &mut [Vec<usize>], requirements: &[u32], location: usize| {
            requirements.iter().for_each(|&requirement| locations[requirement as usize].push(location));
        };
        for (id, expansion) in expansions.iter().enumerate() {
            for event in &expansion.events {
                if let Event::Enabled(label) = event {
                    note(&mut demanded, &fairness.labels[label.0 as usize].due, id);
                }
            }
        }
        for (&(label, _), middle) in &self.halfway {
            note(&mut demanded, &fairness.labels[label.0 as usize].raises, middle.0);
            note(&mut served, &fairness.labels[label.0 as usize].serves, middle.0);
        }
        let parts = fairness.strong.iter().zip(abstraction.show_fairness()).zip(demanded.into_iter().zip(served));
        let assumptions = parts.map(|((&is_strong, name), (demanded, served))| {
            let waived = (0..expansions.len()).filter(|id| !is_strong && demanded.binary_search(id).is_err());
            let goal = at(waived.chain(served));
            let premise = is_strong.then(|| at(demanded.into_iter()));
            Assumption { name, binders: Vec::new(), premise, goal, source: self.home }
        });
        assumptions.collect()
    }
}
