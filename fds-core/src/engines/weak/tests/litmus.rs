//! Small straight-line programs: drawn at random, and lowered for the checker.

use crate::program::ir::{
    Access, BinOp, Expr, Fairness, Init, Location, LocationId, Order, OrderId, OrderUse, OrderingSite, Place, Process,
    ProcessId, Program, Range, Role, SlotId, Source, SourceId, Step, StepKind, Stmt, Ty, Update, Value, Var, VarId,
    Write,
};

/// The atomic variables, each of which starts as 0.
pub(super) const VARIABLES: usize = 3;

/// One statement. Each that reads a variable has a register of its own.
#[derive(Clone, Copy, Debug)]
pub(in super::super) enum Op {
    Load(usize, Order),
    Store(usize, Value, Order),
    Swap(usize, Value, Order),
    /// Variable, expected, new, success, failure.
    Exchange(usize, Value, Value, Order, Order),
    Fence(Order),
    /// Accesses the one data cell, unless the thread's last read returned 0.
    Data {
        writes: bool,
    },
}

pub(super) type Threads = Vec<Vec<Op>>;

/// A program in which each thread starts on the variable where the one before it ends, as in most litmus tests.
pub(super) fn draw(random: &mut fastrand::Rng) -> Threads {
    use Order::{AcqRel, Acquire, Relaxed, Release, SeqCst};
    let (seq_cst, fences, updates) = (random.f32() * 1.2, random.f32() * 1.2 - 0.3, random.f32() * 0.8 - 0.2);
    let (count, variables, with_data) = (random.usize(2..=4), random.usize(2..=VARIABLES), random.u8(..3) == 0);
    let order = |random: &mut fastrand::Rng, weak: &[Order]| {
        if random.f32() < seq_cst - 0.2 { SeqCst } else { weak[random.usize(..weak.len())] }
    };
    let (mut threads, mut x) = (vec![Vec::new(); count], 0);
    for thread in &mut threads {
        thread.extend((with_data && random.u8(..3) == 0).then(|| Op::Data { writes: random.bool() }));
        for position in 0..random.usize(if count == 4 { 1..=2 } else { 2..=5 - count / 3 * 2 }).min(4) {
            if position > 0 {
                x = if random.u8(..5) == 0 { random.usize(..variables) } else { (x + 1) % variables };
                let fence = order(random, &[Acquire, Release, AcqRel, SeqCst]);
                thread.extend((random.f32() < fences).then_some(Op::Fence(fence)));
            }
            let (value, update) = (random.i128(1..=2), order(random, &[Relaxed, Acquire, Release, AcqRel]));
            let load = order(random, &[Relaxed, Acquire]);
            thread.push(match (random.f32() < updates, random.bool()) {
                (true, true) => Op::Swap(x, value, update),
                (true, false) => Op::Exchange(x, random.i128(0..=1), value, update, load),
                (false, true) => Op::Load(x, load),
                (false, false) => Op::Store(x, value, order(random, &[Relaxed, Release])),
            });
        }
        if with_data && random.bool() {
            thread.extend((random.f32() < fences).then_some(Op::Fence(Acquire)));
            thread.push(Op::Data { writes: random.bool() });
        }
    }
    threads
}

/// A program whose accesses form one cycle, with nearly enough `SeqCst` to forbid it.
pub(super) fn draw_cycle(random: &mut fastrand::Rng) -> Threads {
    use Order::{AcqRel, Acquire, Relaxed, Release, SeqCst};
    let (variables, fences) = (random.usize(2..=VARIABLES), random.u8(..3));
    let order = |random: &mut fastrand::Rng, weak: &[Order], odds: u8| {
        if random.u8(..4) < odds { SeqCst } else { weak[random.usize(..weak.len())] }
    };
    let access = |random: &mut fastrand::Rng, x, value, writes| match random.u8(..8) {
        0 => Op::Swap(x, value, order(random, &[Relaxed, Acquire, Release, AcqRel], 2)),
        _ if writes => Op::Store(x, value, order(random, &[Relaxed, Release], 3 - fences)),
        _ => Op::Load(x, order(random, &[Relaxed, Acquire], 3 - fences)),
    };
    let mut threads = Threads::new();
    // For each variable: whether the thread that ends on it writes, and whether the one that starts on it does.
    let roles: Vec<_> = (0..variables).map(|_| (random.bool(), random.bool())).collect();
    for (x, &(ends, starts)) in roles.iter().enumerate() {
        let next = (x + 1) % variables;
        if !(ends || starts) || random.u8(..6) == 0 {
            threads.push(vec![access(random, x, 2, true)]);
        }
        let mut thread = vec![access(random, x, 2, starts)];
        thread.extend((random.u8(..3) < fences).then(|| Op::Fence(order(random, &[AcqRel], 3))));
        thread.push(access(random, next, 1, roles[next].0));
        threads.push(thread);
    }
    threads
}

/// The program. Its variables are the atomic ones, the data cell, and the registers in the order of the text.
pub(super) fn lower(threads: &Threads) -> Program {
    let mut program = Program {
        slots: vec!["old".to_owned()],
        sources: vec![Source { line: 1, column: 1, text: String::new() }],
        ..Program::default()
    };
    for _ in 0..VARIABLES {
        declare(&mut program, None, Role::Shared);
    }
    let data = declare(&mut program, None, Role::Data);
    for (id, thread) in (0..).map(ProcessId).zip(threads) {
        let mut last_read = Expr::TRUE;
        let steps = thread.iter().enumerate().map(|(at, &op)| {
            let mut body = statements(&mut program, id, op, &data, &mut last_read);
            body.push(Stmt::Goto(LocationId(at + 1)));
            step(at, body)
        });
        let steps = steps.collect();
        let location = |at| Location { labels: Vec::new(), done: at == thread.len(), source: SourceId(0) };
        program.processes.push(Process {
            name: format!("T{}", id.0),
            family: None,
            locations: (0..=thread.len()).map(location).collect(),
            start: vec![Stmt::Goto(LocationId(0))],
            steps,
            source: SourceId(0),
        });
    }
    program
}

fn statements(program: &mut Program, owner: ProcessId, op: Op, data: &Place, last_read: &mut Expr) -> Vec<Stmt> {
    let old = Expr::Slot(SlotId(0));
    let mut site = |order, usage| {
        program.orderings.push(OrderingSite { order, choice: None, usage, source: SourceId(0) });
        OrderId(program.orderings.len() - 1)
    };
    let update = |x, when, new, success, failure| {
        let (method, new) = (String::new(), Expr::Const(new));
        Stmt::Update(Box::new(Update { method, place: place(x), old: SlotId(0), when, new, success, failure }))
    };
    let read = match op {
        Op::Load(x, order) => Stmt::Set(SlotId(0), Expr::Read(place(x), Access::Atomic(site(order, OrderUse::Load)))),
        Op::Swap(x, new, order) => update(x, Expr::TRUE, new, site(order, OrderUse::Update), None),
        Op::Exchange(x, expected, new, success, failure) => {
            let when = Expr::binary(BinOp::Eq, old.clone(), Expr::Const(expected));
            update(x, when, new, site(success, OrderUse::Update), Some(site(failure, OrderUse::Failure)))
        }
        Op::Store(x, value, order) => {
            return vec![assign(place(x), Expr::Const(value), Access::Atomic(site(order, OrderUse::Store)))];
        }
        Op::Fence(order) => return vec![Stmt::Fence(site(order, OrderUse::Fence))],
        Op::Data { writes } => {
            let write = assign(data.clone(), Expr::Const(0), Access::Bare);
            let access = if writes { write } else { Stmt::Set(SlotId(0), Expr::Read(data.clone(), Access::Bare)) };
            return vec![Stmt::If(last_read.clone(), vec![access], Vec::new())];
        }
    };
    let register = declare(program, Some(owner), Role::Local);
    *last_read = Expr::Read(register.clone(), Access::Bare);
    vec![read, assign(register, old, Access::Bare)]
}

fn declare(program: &mut Program, owner: Option<ProcessId>, role: Role) -> Place {
    let (name, ty) =
        (format!("v{}", program.vars.len()), Ty::Int(Range { start: Expr::Const(0), end: Expr::Const(3) }));
    program.vars.push(Var { name, owner, role, dims: Vec::new(), ty, init: Init::Least, source: SourceId(0) });
    place(program.vars.len() - 1)
}

fn place(var: usize) -> Place {
    Place { var: VarId(var), member: None, indices: Vec::new() }
}

fn assign(place: Place, value: Expr, access: Access) -> Stmt {
    Stmt::Assign(vec![Write { each: Vec::new(), place, value, access }])
}

fn step(at: usize, body: Vec<Stmt>) -> Step {
    Step {
        kind: StepKind::Plain,
        name: None,
        at: vec![LocationId(at)],
        binders: Vec::new(),
        guard: Expr::TRUE,
        body,
        fairness: Fairness::Weak,
        timing: None,
        action: None,
        source: SourceId(0),
    }
}
