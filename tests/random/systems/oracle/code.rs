//! Lays a process out as a list of operations, with its function inlined.

use std::collections::BTreeMap;

use crate::systems::tree::*;

/// A [`Label`], or a number above all those.
pub type Target = usize;

pub enum Kind<'t> {
    /// A statement without a block.
    Simple(&'t Stmt),
    Bind(Name, &'t Expr),
    Store(&'t Place, Name),
    /// Goes to the target if the condition is false.
    Test(&'t Expr, Target),
    Match(&'t Expr, Vec<(&'t Pattern, &'t Option<Expr>, Target)>),
    Choose(Vec<(&'t Expr, Target)>),
    /// Follows a futex wait; says whether that may time out.
    Asleep(bool),
    /// The step of an `atomic` block, whose operations take none.
    Nothing,
    Jump(Target),
    /// Begins a `for`, or goes to the target if that is empty.
    First(&'t Stmt, Target),
    /// Goes to the target if the `for` has another value.
    Next(Name, Target),
    /// A place where rules start.
    Location(Label),
    /// The end of a rule without a `goto`.
    Stay,
    End,
}

pub struct Op<'t> {
    pub kind: Kind<'t>,
    /// Whether the process stops before it. Any other operation belongs to the step before.
    pub is_step: bool,
    pub marks: Marks,
    /// The names that have a value here.
    pub scope: Vec<Name>,
}

#[derive(Default)]
pub struct Code<'t> {
    pub ops: Vec<Op<'t>>,
    pub targets: BTreeMap<Target, usize>,
    /// Where the body of each rule begins.
    pub rules: Vec<usize>,
}

#[derive(Clone, Default)]
struct Around {
    scope: Vec<Name>,
    in_atomic: bool,
    fair: Option<Fair>,
    /// Where `continue` and `break` go.
    turns: (Target, Target),
    /// Where `return` goes, and leaves its value.
    exit: (Target, Option<Name>),
}

impl Around {
    fn with(&self, names: impl IntoIterator<Item = Name>) -> Self {
        Self { scope: self.scope.iter().copied().chain(names).collect(), ..self.clone() }
    }
}

struct Writer<'t> {
    system: &'t System,
    process: &'t Process,
    code: Code<'t>,
    last_target: Target,
}

impl<'t> Code<'t> {
    pub fn new(system: &'t System, process: &'t Process) -> Self {
        let (mut writer, around) =
            (Writer { system, process, code: Self::default(), last_target: 1 << 20 }, Around::default());
        writer.block(&process.body, &around);
        for &location in &process.locations {
            writer.place(location);
            writer.step(Kind::Location(location), Marks::default(), &around);
        }
        writer.step(Kind::End, Marks::default(), &around);
        for rule in &process.rules {
            writer.code.rules.push(writer.code.ops.len());
            writer.block(&rule.body, &Around { in_atomic: true, ..Around::default() });
            writer.silent(Kind::Stay, &around);
        }
        writer.code
    }

    /// The first step of the labelled statement.
    pub fn location(&self, label: Label) -> usize {
        (self.targets[&label]..).find(|&at| self.ops[at].is_step).expect("the end is a step")
    }
}

impl<'t> Writer<'t> {
    fn target(&mut self) -> Target {
        self.last_target += 1;
        self.last_target
    }

    fn place(&mut self, target: Target) {
        self.code.targets.insert(target, self.code.ops.len());
    }

    fn step(&mut self, kind: Kind<'t>, marks: Marks, around: &Around) {
        let marks = Marks { fair: marks.fair.or(around.fair), ..marks };
        self.code.ops.push(Op { kind, is_step: !around.in_atomic, marks, scope: around.scope.clone() });
    }

    fn silent(&mut self, kind: Kind<'t>, around: &Around) {
        self.step(kind, Marks::default(), &Around { in_atomic: true, ..around.clone() });
    }

    /// An argument or result takes a step only if it touches shared memory.
    fn pass(&mut self, name: Name, value: &'t Expr, around: &Around) {
        if value.has(&mut |part| matches!(part, Expr::Read(place) if self.system.vars[place.var].home == Home::Shared))
        {
            self.step(Kind::Bind(name, value), Marks::default(), around);
        } else {
            self.silent(Kind::Bind(name, value), around);
        }
    }

    fn block(&mut self, block: &'t Block, around: &Around) {
        for (marks, statement) in block {
            marks.label.into_iter().for_each(|label| self.place(label));
            self.statement(statement, *marks, around);
        }
    }

    fn arm(&mut self, start: Target, body: &'t Block, end: Target, around: &Around) {
        self.place(start);
        self.block(body, around);
        self.silent(Kind::Jump(end), around);
    }

    fn statement(&mut self, statement: &'t Stmt, marks: Marks, around: &Around) {
        let (start, middle, end) = (self.target(), self.target(), self.target());
        let throughout = Around { fair: marks.fair.or(around.fair), ..around.clone() };
        match statement {
            Stmt::Let(name, value, rest) => {
                self.step(Kind::Bind(*name, value), marks, around);
                self.block(rest, &around.with([*name]));
            }
            Stmt::If(condition, then, otherwise) => {
                self.step(Kind::Test(condition, middle), marks, around);
                self.arm(start, then, end, around);
                self.arm(middle, otherwise, end, around);
            }
            Stmt::While(condition, body) => {
                self.place(start);
                self.step(Kind::Test(condition, end), marks, around);
                self.arm(middle, body, start, &Around { turns: (start, end), ..around.clone() });
            }
            Stmt::Match(subject, arms) => {
                let heads: Vec<_> = arms.iter().map(|(pattern, guard, _)| (pattern, guard, self.target())).collect();
                self.step(Kind::Match(subject, heads.clone()), marks, around);
                for ((pattern, _, target), (.., body)) in heads.into_iter().zip(arms) {
                    let bound = if let Pattern::Some(name) = pattern { Some(*name) } else { None };
                    self.arm(target, body, end, &around.with(bound));
                }
            }
            Stmt::Choose(arms) => {
                let heads: Vec<_> = arms.iter().map(|(guard, _)| (guard, self.target())).collect();
                self.step(Kind::Choose(heads.clone()), marks, around);
                heads.into_iter().zip(arms).for_each(|((_, target), (_, body))| self.arm(target, body, end, around));
            }
            Stmt::Atomic(body) => {
                self.step(Kind::Nothing, marks, around);
                self.block(body, &Around { in_atomic: true, ..around.clone() });
            }
            Stmt::Loop(body) => self.arm(start, body, start, &Around { turns: (start, end), ..throughout }),
            Stmt::For { name, body, .. } => {
                self.silent(Kind::First(statement, end), around);
                self.arm(start, body, middle, &Around { turns: (middle, end), ..throughout.with([*name, name + 1]) });
                self.place(middle);
                self.silent(Kind::Next(*name, start), around);
            }
            Stmt::Break => self.silent(Kind::Jump(around.turns.1), around),
            Stmt::Continue => self.silent(Kind::Jump(around.turns.0), around),
            Stmt::Goto(label) => self.silent(Kind::Jump(*label), around),
            Stmt::Call { function, argument, target } => {
                let Function { param: (param, _), result, body } = &self.process.functions[*function];
                let result = result.map(|(name, _)| name);
                self.pass(*param, argument, &throughout);
                self.arm(start, body, middle, &Around { exit: (middle, result), ..throughout.with([*param]) });
                self.place(middle);
                if let (Some(target), Some(result)) = (target, result) {
                    self.step(Kind::Store(target, result), marks, &around.with([result]));
                }
            }
            Stmt::Return(value) => {
                value.iter().zip(around.exit.1).for_each(|(value, result)| self.pass(result, value, around));
                self.silent(Kind::Jump(around.exit.0), around);
            }
            Stmt::Wait(_, method, _) => {
                self.step(Kind::Simple(statement), marks, around);
                self.step(Kind::Asleep(*method == "wait_timeout"), marks, around);
            }
            _ => self.step(Kind::Simple(statement), marks, around),
        }
        self.place(end);
    }
}
