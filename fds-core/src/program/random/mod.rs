//! Small random programs, for tests that set one engine against another.
//!
//! Each process is a list of statements over a few atomics, with two `local` registers. Every process ends unless it
//! waits, and no step fails.

pub(crate) mod families;

use fastrand::Rng;

use super::ir::*;
use crate::program::model::Model;

/// Every variable holds `0..VALUES`.
const VALUES: Value = 3;

/// What a random program may have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub(crate) processes: usize,
    /// The most statements of one process.
    pub(crate) statements: usize,
    /// Whether orderings may be weaker than `SeqCst`, and fences occur.
    pub(crate) is_weak: bool,
}

/// The program for a seed. Its `listing` shows it.
pub(crate) fn model(seed: u64, recipe: Recipe) -> Model {
    let program = Program { name: format!("Random{seed}"), file: "random".to_owned(), ..Program::default() };
    let mut writer = Writer {
        rng: Rng::with_seed(seed),
        recipe,
        program,
        own: Vec::new(),
        steps: Vec::new(),
        locations: Vec::new(),
    };
    writer.program.slots.push("old".to_owned());
    for name in ["x", "y"] {
        writer.var(name, None, Role::Shared);
    }
    if writer.rng.u8(..8) == 0 {
        writer.program.vars[0].init = Init::Any;
    }
    writer.var("d", None, Role::Data);
    (0..recipe.processes).for_each(|process| writer.process(ProcessId(process)));
    (0..3).for_each(|number| writer.invariant(number));
    Model {
        program: writer.program.into(),
        params: Vec::new(),
        externs: Vec::new(),
        native: None,
        counts_rounds: false,
    }
}

const OLD: SlotId = SlotId(0);
const DATA: VarId = VarId(2);

struct Writer {
    rng: Rng,
    recipe: Recipe,
    program: Program,
    /// The process at hand: its registers and then its sleep variable, its steps, and its locations.
    own: Vec<VarId>,
    steps: Vec<Step>,
    locations: Vec<Location>,
}

fn place(var: VarId) -> Place {
    Place { var, member: None, indices: Vec::new() }
}

fn read(var: VarId) -> Expr {
    Expr::Read(place(var), Access::Bare)
}

fn write(var: VarId, value: Expr, access: Access) -> Write {
    Write { each: Vec::new(), place: place(var), value, access }
}

fn set(var: VarId, value: Expr) -> Stmt {
    Stmt::Assign(vec![write(var, value, Access::Bare)])
}

fn equals(left: Expr, right: Value) -> Expr {
    Expr::binary(BinOp::Eq, left, Expr::Const(right))
}

fn values() -> Range {
    Range { start: Expr::Const(0), end: Expr::Const(VALUES) }
}

fn sum(left: Expr, right: Expr) -> Expr {
    Expr::Wrap(Expr::binary(BinOp::Add, left, right).into(), values().into())
}

impl Writer {
    fn source(&mut self, text: String) -> SourceId {
        self.program.listing.push(text.clone());
        self.program.sources.push(Source { line: self.program.listing.len() as u32, column: 1, text });
        SourceId(self.program.sources.len() - 1)
    }

    fn var(&mut self, name: &str, owner: Option<ProcessId>, role: Role) -> VarId {
        let source = self.source(format!("{role:?} {name}"));
        let (name, ty) = (name.to_owned(), Ty::Int(values()));
        self.program.vars.push(Var { name, owner, role, dims: Vec::new(), ty, init: Init::Least, source });
        VarId(self.program.vars.len() - 1)
    }

    fn order(&mut self, usage: OrderUse) -> OrderId {
        let weak: &[Order] = match usage {
            OrderUse::Load | OrderUse::Failure => &[Order::Relaxed, Order::Acquire],
            OrderUse::Store => &[Order::Relaxed, Order::Release],
            OrderUse::Update => &[Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel],
            OrderUse::Fence => &[Order::Acquire, Order::Release],
        };
        let is_weak = self.recipe.is_weak && self.rng.u8(..4) > 0;
        let order = if is_weak { weak[self.rng.usize(..weak.len())] } else { Order::SeqCst };
        let source = self.source(format!("    // {usage:?}: {order:?}"));
        self.program.orderings.push(OrderingSite { order, choice: None, usage, source });
        OrderId(self.program.orderings.len() - 1)
    }

    fn load(&mut self, var: VarId) -> Expr {
        Expr::Read(place(var), Access::Atomic(self.order(OrderUse::Load)))
    }

    fn process(&mut self, id: ProcessId) {
        let name = format!("P{}", id.0);
        let source = self.source(format!("process {name}"));
        let roles = [("r", Role::Local), ("s", Role::Local), ("sleep", Role::Sleep)];
        self.own = roles.map(|(name, role)| self.var(name, Some(id), role)).into();
        (0..self.rng.usize(self.recipe.statements.div_ceil(2)..=self.recipe.statements)).for_each(|_| self.statement());
        self.locations.push(Location { labels: Vec::new(), done: true, source });
        let (locations, steps) = (std::mem::take(&mut self.locations), std::mem::take(&mut self.steps));
        let start = vec![Stmt::Goto(LocationId(0))];
        self.program.processes.push(Process { name, family: None, locations, start, steps, source });
    }

    /// Adds a location with a step that, unless its body jumps, goes on to the next.
    fn step(&mut self, text: String, kind: StepKind, guard: Expr, body: Vec<Stmt>) {
        let source = self.source(format!("  {text}"));
        self.locations.push(Location { labels: Vec::new(), done: false, source });
        self.sibling(kind, guard, body);
    }

    /// Adds another step to the last location.
    fn sibling(&mut self, kind: StepKind, guard: Expr, mut body: Vec<Stmt>) {
        let here = self.locations.len() - 1;
        body.push(Stmt::Goto(LocationId(here + 1)));
        let is_spurious = matches!(kind, StepKind::SpuriousWake | StepKind::SpuriousFailure);
        self.steps.push(Step {
            kind,
            name: None,
            at: vec![LocationId(here)],
            binders: Vec::new(),
            guard,
            body,
            fairness: if is_spurious { Fairness::None } else { Fairness::Weak },
            timing: None,
            action: None,
            source: self.locations[here].source,
        });
    }

    fn plain(&mut self, text: String, body: Vec<Stmt>) {
        self.step(text, StepKind::Plain, Expr::TRUE, body);
    }

    fn update(&mut self, var: VarId, when: Expr, new: Expr) -> Stmt {
        let failure = (when != Expr::TRUE).then(|| self.order(OrderUse::Failure));
        let (method, success) = ("update".to_owned(), self.order(OrderUse::Update));
        Stmt::Update(Box::new(Update { method, place: place(var), old: OLD, when, new, success, failure }))
    }

    fn statement(&mut self) {
        let (first, register) = (self.rng.usize(..2), self.rng.usize(..2));
        let (x, y, r) = (VarId(first), VarId(1 - first), self.own[register]);
        let (xs, ys, rs) = (["x", "y"][first], ["y", "x"][first], ["r", "s"][register]);
        let (v, w) = (self.rng.i128(0..VALUES), self.rng.i128(1..VALUES));
        let (here, old) = (self.locations.len(), Expr::Slot(OLD));
        let to = |ahead| vec![Stmt::Goto(LocationId(here + ahead))];
        match self.rng.u8(..if self.recipe.is_weak { 32 } else { 29 }) {
            0..4 => {
                let load = self.load(x);
                self.plain(format!("{rs} = {xs}.load()"), vec![set(r, load)]);
            }
            4..10 => {
                let store = write(x, Expr::Const(w), Access::Atomic(self.order(OrderUse::Store)));
                self.plain(format!("{xs}.store({w})"), vec![Stmt::Assign(vec![store])]);
            }
            10 | 11 => {
                let update = self.update(x, Expr::TRUE, sum(old.clone(), Expr::Const(w)));
                self.plain(format!("{rs} = {xs}.fetch_add({w})"), vec![update, set(r, old)]);
            }
            12 | 13 => {
                let (update, is_weak) = (self.update(x, equals(old.clone(), v), Expr::Const(w)), self.rng.bool());
                let text = format!("{rs} = {xs}.compare_exchange({v}, {w}).is_ok() // weak: {is_weak}");
                self.plain(text, vec![update, set(r, equals(old, v))]);
                if is_weak {
                    let guard = equals(self.load(x), v);
                    self.sibling(StepKind::SpuriousFailure, guard, vec![set(r, Expr::Const(0))]);
                }
            }
            14 => {
                let guard = Expr::Not(equals(self.load(x), v).into());
                self.step(format!("await {xs}.load() != {v}"), StepKind::Plain, guard, Vec::new());
            }
            15 => {
                let update = self.update(x, Expr::TRUE, Expr::Const(w));
                let retry = Stmt::If(equals(old, w), to(0), Vec::new());
                self.plain(format!("while {xs}.swap({w}) == {w} {{}}"), vec![update, retry]);
            }
            16 => {
                let test = Stmt::If(equals(self.load(x), 0), Vec::new(), to(2));
                self.plain(format!("while {xs}.load() == 0"), vec![test]);
                let test = Stmt::If(equals(self.load(y), v), to(0), Vec::new());
                self.plain(format!("    && {ys}.load() == {v} {{}}"), vec![test]);
            }
            17 => self.wait(x, xs, v % 2),
            18 => {
                let all = self.rng.bool();
                let wake = Stmt::Wake { place: place(x), key: Expr::Const(x.0 as Value + 1), all, woke: OLD };
                self.plain(format!("{rs} = {xs}.wake() // all: {all}"), vec![wake, set(r, old)]);
            }
            19 => self.plain(format!("{xs} = {xs} + {ys} + 1"), vec![set(x, sum(sum(read(x), read(y)), Expr::TRUE))]),
            20 => {
                let writes = vec![write(x, Expr::Const(w), Access::Bare), write(y, read(r), Access::Bare)];
                self.plain(format!("({xs}, {ys}) = ({w}, {rs})"), vec![Stmt::Assign(writes)]);
            }
            21 => {
                let guard = Expr::binary(BinOp::Or, equals(read(x), w), equals(read(y), v));
                self.step(format!("await {xs} == {w} || {ys} == {v}"), StepKind::Plain, guard, Vec::new());
            }
            22 => {
                let text = format!("atomic {{ await {xs} != {w}; {xs} += 1 }}");
                let guard = Expr::Not(equals(read(x), w).into());
                self.step(text, StepKind::Atomic, guard, vec![set(x, sum(read(x), Expr::TRUE))]);
            }
            23 => {
                let pick = Stmt::Pick(Binder { slot: OLD, range: values() });
                self.plain(format!("{xs} = any"), vec![pick, set(x, old)]);
            }
            24..27 => self.plain(format!("d = {w}"), vec![set(DATA, Expr::Const(w))]),
            27 | 28 => self.plain(
                format!("if {rs} != 0 {{ s = d }}"),
                vec![Stmt::If(read(r), vec![set(self.own[1], read(DATA))], Vec::new())],
            ),
            _ => {
                let fence = Stmt::Fence(self.order(OrderUse::Fence));
                self.plain("fence()".to_owned(), vec![fence]);
            }
        }
    }

    fn wait(&mut self, x: VarId, name: &str, value: Value) {
        let (sleep, after) = (self.own[2], LocationId(self.locations.len() + 2));
        let matches = equals(Expr::Read(place(x), Access::Futex), value);
        let body = vec![Stmt::If(matches, vec![set(sleep, Expr::Const(x.0 as Value + 1))], vec![Stmt::Goto(after)])];
        self.plain(format!("{name}.wait({value})"), body);
        self.step("    (asleep)".to_owned(), StepKind::Resume, equals(read(sleep), 0), Vec::new());
        self.sibling(StepKind::SpuriousWake, read(sleep), vec![Stmt::Clear(sleep)]);
    }

    /// Rules out one combination of two locations, or of a location and a value.
    fn invariant(&mut self, number: usize) {
        let mut at = |process: usize| {
            let location = self.rng.usize(..self.program.processes[process].locations.len());
            Expr::At { process: ProcessId(process), member: None, locations: vec![LocationId(location)], done: false }
        };
        let (first, second) = (at(0), at(1));
        let second =
            if self.rng.bool() { second } else { equals(read(VarId(self.rng.usize(..2))), self.rng.i128(0..VALUES)) };
        let predicate = Expr::Not(Expr::binary(BinOp::And, first, second).into());
        let source =
            self.source(format!("invariant i{number}: {}", Printer::new(&self.program, None).condition(&predicate)));
        let (name, claim) = (format!("i{number}"), Claim::Invariant(predicate));
        self.program.properties.push(Property { name, binders: Vec::new(), claim, source });
    }
}
