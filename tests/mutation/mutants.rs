//! The mutants of a lowered program: each has one step removed, one condition flipped or one ordering weakened.

use fds_random::ir::*;

pub struct Mutant {
    /// What was changed, such as ``flip `if x` ``. A repeated one ends in a number from 2.
    pub name: String,
    pub program: Program,
}

pub fn mutants(original: &Program) -> Vec<Mutant> {
    let mut mutants = Vec::new();
    for (process, steps) in original.processes.iter().map(|process| &process.steps).enumerate() {
        // The others are ways for a wait or a weak compare-exchange to end, or are not part of the lock.
        let is_written = |step: &Step| matches!(step.kind, StepKind::Plain | StepKind::Atomic | StepKind::Rule);
        for (position, step) in steps.iter().enumerate().filter(|(_, step)| is_written(step)) {
            for (verb, changed) in removals(original, step).into_iter().chain(flips(original, step)) {
                let mut program = original.clone();
                program.processes[process].steps[position] = changed;
                let text = step.name.as_ref().unwrap_or(&original.sources[step.source.0].text);
                mutants.push(Mutant { name: format!("{verb} `{text}`"), program });
            }
        }
    }
    mutants.extend(weakenings(original));
    for position in (0..mutants.len()).rev() {
        let earlier = mutants[..position].iter().filter(|other| other.name == mutants[position].name).count();
        if earlier > 0 {
            mutants[position].name += &format!(" {}", earlier + 1);
        }
    }
    mutants
}

/// The statements of a body, outermost first.
fn each(body: &mut [Stmt], visit: &mut impl FnMut(&mut Stmt)) {
    for statement in body {
        visit(statement);
        match statement {
            Stmt::If(_, then, otherwise) => [then, otherwise].into_iter().for_each(|block| each(block, visit)),
            Stmt::Choose(arms) => arms.iter_mut().for_each(|(_, block)| each(block, visit)),
            Stmt::Loop(block) => each(block, visit),
            _ => {}
        }
    }
}

/// One copy of the step for each statement that `change` has a replacement for.
fn variants(step: &Step, change: impl Fn(&Stmt) -> Option<Stmt>) -> Vec<Step> {
    let variant = |chosen: usize| {
        let (mut variant, mut seen) = (step.clone(), 0);
        each(&mut variant.body, &mut |statement| {
            if let Some(changed) = change(statement) {
                if seen == chosen {
                    *statement = changed;
                }
                seen += 1;
            }
        });
        (seen > chosen).then_some(variant)
    };
    (0..).map_while(variant).collect()
}

const TRUE: Expr = Expr::Const(1);

fn block(statements: Vec<Stmt>) -> Stmt {
    Stmt::If(TRUE, statements, Vec::new())
}

fn not(condition: &Expr) -> Expr {
    Expr::Not(condition.clone().into())
}

fn is_counter(program: &Program, place: &Place) -> bool {
    program.vars[place.var.0].role == Role::Counter
}

/// Whether it is about indices alone, as are the tests that a `for` is lowered to.
fn is_counting(program: &Program, expr: &Expr) -> bool {
    match expr {
        Expr::Const(_) | Expr::Param(_) | Expr::Index => true,
        Expr::Read(place, _) => is_counter(program, place),
        Expr::Binary(_, left, right) => is_counting(program, left) && is_counting(program, right),
        _ => false,
    }
}

/// The step still moves its process on, but does not wait, or loses one effect, or goes one way without one of its tests.
fn removals(program: &Program, step: &Step) -> Vec<(&'static str, Step)> {
    let unguarded = (step.guard != TRUE).then(|| Step { guard: TRUE, ..step.clone() });
    let effects = variants(step, |statement| match statement {
        Stmt::Assign(writes) if is_counter(program, &writes[0].place) => None,
        Stmt::Assign(_) | Stmt::Fence(_) => Some(block(Vec::new())),
        Stmt::Wake { woke, .. } => Some(Stmt::Set(*woke, Expr::Const(0))),
        Stmt::Update(update) if update.when != Expr::Const(0) => {
            Some(Stmt::Update(Update { when: Expr::Const(0), ..*update.clone() }.into()))
        }
        _ => None,
    });
    let branch = |is_taken: bool| {
        variants(step, |statement| match statement {
            Stmt::If(condition, then, otherwise) if !is_counting(program, condition) => {
                Some(block(if is_taken { then } else { otherwise }.clone()))
            }
            _ => None,
        })
    };
    let kinds = [
        ("never wait in", Vec::from_iter(unguarded)),
        ("do nothing in", effects),
        ("always take", branch(true)),
        ("never take", branch(false)),
    ];
    kinds.into_iter().flat_map(|(verb, steps)| steps.into_iter().map(move |step| (verb, step))).collect()
}

fn flips(program: &Program, step: &Step) -> Vec<(&'static str, Step)> {
    let guard = (step.guard != TRUE).then(|| Step { guard: not(&step.guard), ..step.clone() });
    let tests = variants(step, |statement| match statement {
        Stmt::If(condition, then, otherwise) if !is_counting(program, condition) => {
            Some(Stmt::If(not(condition), then.clone(), otherwise.clone()))
        }
        Stmt::Assert(condition, message) => Some(Stmt::Assert(not(condition), message.clone())),
        _ => None,
    });
    guard.into_iter().chain(tests).map(|step| ("flip", step)).collect()
}

/// Each ordering becomes each next weaker one that std accepts in its place.
fn weakenings(original: &Program) -> Vec<Mutant> {
    let mut mutants = Vec::new();
    for (position, site) in original.orderings.iter().enumerate() {
        let weaker: &[Order] = match (site.order, site.usage) {
            (Order::SeqCst, OrderUse::Load | OrderUse::Failure) => &[Order::Acquire],
            (Order::SeqCst, OrderUse::Store) => &[Order::Release],
            (Order::SeqCst, _) => &[Order::AcqRel],
            (Order::AcqRel, _) => &[Order::Acquire, Order::Release],
            // Removing the fence is a mutant already.
            (Order::Relaxed, _) | (_, OrderUse::Fence) => &[],
            _ => &[Order::Relaxed],
        };
        for &order in weaker {
            let mut program = original.clone();
            program.orderings[position].order = order;
            let name = format!("{:?} to {order:?} in `{}`", site.order, original.sources[site.source.0].text);
            mutants.push(Mutant { name, program });
        }
    }
    mutants
}
