//! Seeded random families, which mix everything that the abstractions and symmetry treat specially.

use fastrand::Rng;

use crate::program::ir::*;

const LOCATIONS: usize = 4;
const HERE: SourceId = SourceId(0);
const PROCESS: ProcessId = ProcessId(0);
const J: SlotId = SlotId(0);
const I: SlotId = SlotId(1);

/// A shared number, an owner, a count of the processes past location 1, flags, a stamp, and the variable of a scan.
const X: VarId = VarId(0);
const OWNER: VarId = VarId(1);
const INSIDE: VarId = VarId(2);
const FLAG: VarId = VarId(3);
const OWN: VarId = VarId(4);

/// The one special feature that a family has, so that its states stay few.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Plain,
    Ordered,
    Owner,
    Tally,
    Stamps,
    Scan,
}

const KINDS: [Kind; 6] = [Kind::Plain, Kind::Ordered, Kind::Owner, Kind::Tally, Kind::Stamps, Kind::Scan];

pub(crate) fn family(seed: u64) -> (Kind, Program) {
    let mut maker = Maker { rng: Rng::with_seed(seed), kind: KINDS[seed as usize % KINDS.len()] };
    (maker.kind, maker.program())
}

fn number(value: usize) -> Expr {
    Expr::Const(value as Value)
}

fn up_to(end: Expr) -> Range {
    Range { start: number(0), end }
}

fn plus(value: Expr, amount: Value) -> Expr {
    Expr::binary(BinOp::Add, value, Expr::Const(amount))
}

fn place(var: VarId, index: Expr) -> Place {
    Place {
        var,
        member: (var == OWN).then(|| index.clone().into()),
        indices: (var == FLAG).then_some(index).into_iter().collect(),
    }
}

fn read(var: VarId, index: Expr) -> Expr {
    Expr::Read(place(var, index), Access::Bare)
}

fn assign(var: VarId, value: Expr) -> Stmt {
    Stmt::Assign(vec![Write { each: Vec::new(), place: place(var, Expr::Index), value, access: Access::Bare }])
}

fn at(member: Expr, locations: impl IntoIterator<Item = usize>) -> Expr {
    let locations = locations.into_iter().map(LocationId).collect();
    Expr::At { process: PROCESS, member: Some(member.into()), locations, done: false }
}

fn over(kind: Quantifier, range: Range, body: Expr) -> Expr {
    Expr::Quantified(kind, Binder { slot: J, range }.into(), body.into())
}

struct Maker {
    rng: Rng,
    kind: Kind,
}

impl Maker {
    fn program(&mut self) -> Program {
        let size = || Expr::Param(0);
        let var = |name: &str, ty| {
            let (name, dims, init) = (name.to_owned(), Vec::new(), Init::Least);
            Var { name, owner: None, role: Role::Shared, dims, ty, init, source: HERE }
        };
        let (role, ty) = match self.kind {
            Kind::Stamps => (Role::Local, Ty::Stamp),
            Kind::Scan => (Role::Counter, Ty::Int(up_to(size()))),
            _ => (Role::Local, Ty::Bool),
        };
        let location = |at| Location { labels: vec![format!("l{at}")], done: false, source: HERE };
        Program {
            name: "Random".to_owned(),
            params: vec!["N".to_owned()],
            slots: vec!["j".to_owned(), "i".to_owned()],
            sources: vec![Source { line: 1, column: 1, text: "random".to_owned() }],
            vars: vec![
                var("x", Ty::Int(up_to(number(3)))),
                var("owner", Ty::Option(Ty::Int(up_to(size())).into())),
                var("inside", Ty::Int(up_to(plus(size(), 1)))),
                Var { dims: vec![Binder { slot: J, range: up_to(size()) }], ..var("flag", Ty::Bool) },
                Var { owner: Some(PROCESS), role, ..var("own", ty) },
            ],
            processes: vec![Process {
                name: "P".to_owned(),
                family: Some(("i".to_owned(), up_to(size()))),
                locations: (0..LOCATIONS).map(location).collect(),
                start: vec![Stmt::Goto(LocationId(0))],
                steps: (0..LOCATIONS).map(|from| self.step(from)).collect(),
                source: HERE,
            }],
            properties: self.properties(),
            ..Program::default()
        }
    }

    fn step(&mut self, from: usize) -> Step {
        let guard = if from > 0 && self.rng.u8(..3) == 0 { self.condition() } else { Expr::TRUE };
        let (next, elsewhere) = ((from + 1) % LOCATIONS, self.rng.usize(..LOCATIONS));
        let (onwards, aside) = (self.going(from, next), self.going(from, elsewhere));
        let body = if self.kind == Kind::Scan && from == 2 {
            let (j, leave) = (read(OWN, Expr::Index), |rest: Vec<Stmt>| [vec![Stmt::Clear(OWN)], rest].concat());
            let end = if self.rng.bool() { Expr::Index } else { Expr::Param(0) };
            let has_more = Expr::binary(BinOp::Lt, plus(j.clone(), 1), end);
            let is_other = Expr::binary(BinOp::Ne, j.clone(), Expr::Index);
            let go_on = Stmt::If(has_more, vec![assign(OWN, plus(j.clone(), 1))], leave(onwards));
            vec![Stmt::If(Expr::binary(BinOp::And, is_other, read(FLAG, j)), leave(aside), vec![go_on])]
        } else if self.rng.u8(..3) == 0 {
            vec![Stmt::If(self.condition(), onwards, aside)]
        } else {
            onwards
        };
        let fairness = [Fairness::None, Fairness::Strong, Fairness::Weak][self.rng.usize(from.min(1)..6).min(2)];
        let (kind, at, binders) = (StepKind::Atomic, vec![LocationId(from)], Vec::new());
        Step { kind, name: None, at, binders, guard, body, fairness, timing: None, action: None, source: HERE }
    }

    /// An effect, and the move from one location to another.
    fn going(&mut self, from: usize, to: usize) -> Vec<Stmt> {
        let change = Value::from(to >= 2) - Value::from(from >= 2);
        let effect = match (self.kind, self.rng.u8(..4)) {
            (Kind::Tally, _) if change != 0 => assign(INSIDE, plus(read(INSIDE, Expr::Index), change)),
            (Kind::Stamps, _) if to < 2 => assign(OWN, if to == 1 { Expr::Fresh } else { number(0) }),
            (Kind::Scan, _) => assign(FLAG, number(usize::from(to >= 2))),
            (Kind::Owner, 0 | 1) => assign(OWNER, if to >= 2 { Expr::Index } else { Expr::Nothing(0) }),
            (Kind::Plain, 0 | 1) => assign(X, number(self.rng.usize(..3))),
            _ => Stmt::Round,
        };
        vec![effect, Stmt::Goto(LocationId(to))]
    }

    fn condition(&mut self) -> Expr {
        let (j, size) = (Expr::Slot(J), Expr::Param(0));
        let relation = [BinOp::Eq, BinOp::Eq, BinOp::Ne, BinOp::Lt][self.rng.usize(..4)];
        let quantifier = if self.rng.u8(..4) == 0 { Quantifier::Exists } else { Quantifier::Forall };
        let lowest = self.rng.usize(1..LOCATIONS);
        let is_early = at(j.clone(), 0..lowest);
        let either = |first: Expr, second: Expr| Expr::binary(BinOp::Or, first, second);
        match (self.kind, self.rng.u8(..5)) {
            (Kind::Plain, 0..3) => Expr::binary(relation, read(X, Expr::Index), number(self.rng.usize(..3))),
            (Kind::Ordered, 0 | 1) => over(quantifier, up_to(Expr::Index), is_early),
            (Kind::Ordered, 2) => over(quantifier, Range { start: plus(Expr::Index, 1), end: size }, is_early),
            (Kind::Ordered, 3) => {
                Expr::binary(relation, Expr::Index, if self.rng.bool() { number(0) } else { plus(size, -1) })
            }
            (Kind::Owner, 0..4) => {
                let other = if self.rng.bool() { Expr::Index } else { Expr::Nothing(0) };
                Expr::binary(relation, read(OWNER, Expr::Index), other)
            }
            (Kind::Tally, 0..4) => {
                let limit = [number(0), number(2), plus(size.clone(), -1), size][self.rng.usize(..4)].clone();
                Expr::binary(relation, read(INSIDE, Expr::Index), limit)
            }
            (Kind::Stamps, 0..4) => {
                let order = if self.rng.u8(..4) == 0 { BinOp::Ge } else { BinOp::Le };
                let is_later = Expr::binary(order, read(OWN, Expr::Index), read(OWN, j.clone()));
                over(quantifier, up_to(size), either(Expr::binary(BinOp::Eq, read(OWN, j), number(0)), is_later))
            }
            _ => over(quantifier, up_to(size), either(Expr::binary(BinOp::Eq, j, Expr::Index), is_early)),
        }
    }

    fn properties(&mut self) -> Vec<Property> {
        let everyone = || up_to(Expr::Param(0));
        let somebody = |location| over(Quantifier::Exists, everyone(), at(Expr::Slot(J), [location]));
        let count = |location| over(Quantifier::Count, everyone(), at(Expr::Slot(J), [location]));
        let (want, goal, me) = (self.rng.usize(..3), self.rng.usize(2..LOCATIONS), || Expr::Slot(I));
        let often =
            Formula::Always(Formula::Eventually(Formula::Not(Formula::Atom(somebody(goal)).into()).into()).into());
        let claims = [
            (false, Claim::Invariant(Expr::binary(BinOp::Le, count(3), number(1)))),
            (false, Claim::Invariant(Expr::binary(BinOp::Le, count(2), number(2)))),
            (false, Claim::Invariant(Expr::Not(Expr::binary(BinOp::And, somebody(want + 1), somebody(goal)).into()))),
            (false, Claim::Response(somebody(1), somebody(goal))),
            (false, Claim::Ltl(often)),
            (true, Claim::Response(at(me(), [want]), at(me(), [3]))),
            (true, Claim::Reachable(at(me(), [goal]))),
        ];
        let property = |(at, (is_for_each, claim)): (usize, (bool, _))| {
            let binders = is_for_each.then(|| Binder { slot: I, range: everyone() }).into_iter().collect();
            Property { name: format!("p{at}"), binders, claim, source: HERE }
        };
        claims.into_iter().enumerate().map(property).collect()
    }
}
