//! Draws the statements of a process. A jump only ends a branch, so a step always comes before it.

use super::{Draw, Flavour};
use crate::systems::tree::*;

pub(super) fn unmarked(statement: Stmt) -> (Marks, Stmt) {
    (Marks::default(), statement)
}

impl Draw {
    pub(super) fn program(&mut self, process: usize) {
        if self.chance(35) {
            let function = self.function();
            self.system.processes[process].functions.push(function);
        }
        let loops = self.chance(75);
        self.context.in_loop = loops;
        let mut body = Block::new();
        for (position, label) in self.landmarks[process].clone().into_iter().enumerate() {
            let depth = if self.flavour.scales() { self.pick(&[0, 1, 1]) } else { self.pick(&[0, 1, 1, 2]) };
            let idles = position == 0 && self.flavour != Flavour::Timed && self.chance(35);
            let (marks, statement) = if idles { unmarked(Stmt::Noncritical) } else { self.statement(depth) };
            body.push((Marks { label: Some(label), ..marks }, statement));
        }
        if let Some(count) = self.place(|var| var.ty == Ty::Count) {
            body.insert(1, unmarked(Stmt::Compound(count.clone(), "+", Expr::int(1))));
            body.push(unmarked(Stmt::Compound(count, "-", Expr::int(1))));
        }
        self.system.processes[process].body = if loops { vec![unmarked(Stmt::Loop(body))] } else { body };
    }

    fn function(&mut self) -> Function {
        let (name, ty) = (self.number(), self.ty());
        let returned = self.target().filter(|_| self.chance(50)).map(|(_, ty)| ty).filter(|&ty| ty != Ty::Stamp);
        let body = self.binding(name, ty, |draw| {
            draw.context.function = Some(returned);
            let mut body = draw.block(1, 1);
            body.extend(returned.map(|_| unmarked(draw.exit(returned))));
            body
        });
        Function { param: (name, ty), result: returned.map(|ty| (self.number(), ty)), body }
    }

    /// What is passed or returned: it surely touches shared memory, or surely does not.
    fn passed(&mut self, ty: Ty) -> Expr {
        let shared = self.futex(|other| other == ty).filter(|_| self.chance(40));
        shared.map_or_else(|| self.privately(|draw| draw.value(ty, 1)), Expr::Read)
    }

    fn exit(&mut self, result: Option<Ty>) -> Stmt {
        Stmt::Return(result.map(|ty| self.passed(ty)))
    }

    pub(super) fn block(&mut self, least: usize, depth: u8) -> Block {
        let most = if self.flavour.scales() { 1 } else { 2 };
        self.repeat(least, most, |draw| {
            let (mut marks, statement) = draw.statement(depth);
            if !draw.context.in_atomic && draw.context.function.is_none() && draw.chance(30) {
                let label = draw.number();
                draw.labels[draw.context.process.expect("a process")].push(label);
                marks.label = Some(label);
            }
            (marks, statement)
        })
    }

    fn branch(&mut self, depth: u8) -> Block {
        let mut block = self.block(0, depth);
        if self.chance(30) {
            let function = self.context.function;
            block.push(unmarked(match function {
                _ if self.context.in_loop && self.chance(65) => {
                    if self.chance(50) {
                        Stmt::Break
                    } else {
                        Stmt::Continue
                    }
                }
                Some(result) => self.exit(result),
                None => self.goto(),
            }));
        }
        block
    }

    pub(super) fn goto(&mut self) -> Stmt {
        let landmarks = self.landmarks[self.context.process.expect("a process")].clone();
        Stmt::Goto(self.pick(&landmarks))
    }

    fn looping<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        self.inside(|context| context.in_loop = true, draw)
    }

    fn guard(&mut self) -> Expr {
        self.calling(|draw| draw.condition(1))
    }

    fn statement(&mut self, depth: u8) -> (Marks, Stmt) {
        let statement =
            self.until(|draw| if depth > 0 && draw.chance(75) { draw.compound(depth - 1) } else { draw.simple() });
        let marks = match statement {
            _ if self.context.in_atomic || self.has_atomics => Marks::default(),
            Stmt::Let(..) | Stmt::While(..) | Stmt::Noncritical => Marks::default(),
            Stmt::Loop(_) | Stmt::For { .. } | Stmt::Call { .. } if self.flavour == Flavour::Timed => Marks::default(),
            Stmt::Break | Stmt::Continue | Stmt::Return(_) | Stmt::Goto(_) => Marks { within: None, ..self.marks() },
            _ => self.marks(),
        };
        (marks, statement)
    }

    fn compound(&mut self, depth: u8) -> Option<Stmt> {
        let is_free = !self.context.in_atomic;
        Some(match self.rng.u8(..17) {
            0..4 => Stmt::If(
                self.guard(),
                self.branch(depth),
                if self.chance(50) { self.branch(depth) } else { Vec::new() },
            ),
            4 | 5 if is_free => Stmt::While(self.guard(), self.looping(|draw| draw.block(0, depth))),
            6 | 7 => self.matching(depth)?,
            8 if is_free => Stmt::Choose(self.repeat(1, 3, |draw| (draw.condition(1), draw.branch(depth)))),
            9 | 10 if is_free && self.flavour != Flavour::Threads => {
                let wait = self.chance(50).then(|| unmarked(Stmt::Await(self.condition(1))));
                let body = self.inside(|context| context.in_atomic = true, |draw| draw.block(1, 1));
                Stmt::Atomic(wait.into_iter().chain(body).collect())
            }
            11 if is_free => self.looping(|draw| {
                let mut body = draw.block(0, depth);
                body.push(unmarked(Stmt::If(draw.guard(), vec![unmarked(Stmt::Break)], Vec::new())));
                Stmt::Loop(body)
            }),
            12 | 13 if self.flavour != Flavour::Symmetric => self.counting(depth),
            14.. => {
                let (name, ty) =
                    (self.number(), if self.chance(50) && !self.flavour.scales() { Ty::Int } else { self.ty() });
                let value = self
                    .calling(|draw| draw.read(|other| other == ty).map_or_else(|| draw.value(ty, 2), |read| read.0));
                if matches!(value, Expr::Literal(NONE, _)) {
                    return None;
                }
                Stmt::Let(
                    name,
                    value,
                    self.inside(|context| context.names.push((name, ty, true)), |draw| draw.block(1, depth)),
                )
            }
            _ => return None,
        })
    }

    fn matching(&mut self, depth: u8) -> Option<Stmt> {
        let (subject, patterns) = self.calling(Self::patterns)?;
        let arm = |(pattern, binds): (Pattern, Ty)| {
            let bound = if let Pattern::Some(name) = pattern { Some((name, binds, false)) } else { None };
            let is_guarded = !matches!(pattern, Pattern::Wild) && self.chance(25);
            self.inside(
                |context| context.names.extend(bound),
                |draw| (pattern, is_guarded.then(|| draw.privately(|draw| draw.condition(0))), draw.branch(depth)),
            )
        };
        Some(Stmt::Match(subject, patterns.into_iter().map(arm).collect()))
    }

    fn counting(&mut self, depth: u8) -> Stmt {
        let (name, _last) = (self.number(), self.number());
        let ((start, end), ty) = if self.flavour.scales() || self.chance(40) {
            (self.indices(), Ty::Index)
        } else {
            let start = self.rng.i64(-1..=1);
            let own = self.privately(|draw| draw.read(|ty| matches!(ty, Ty::Range(..)))).filter(|_| self.chance(60));
            ((Expr::int(start), own.map_or(Expr::int(start + 2), |read| read.0)), Ty::Int)
        };
        let body = self.binding(name, ty, |draw| draw.looping(|draw| draw.block(1, depth.max(1))));
        // An empty loop takes no step, so one that may be empty is not left alone in another.
        let counting = Stmt::For { name, start, end, is_reversed: self.chance(25), body };
        if self.chance(50) && !self.context.in_loop && self.context.function.is_none() && !self.context.in_atomic {
            return counting;
        }
        Stmt::If(self.guard(), vec![unmarked(counting)], Vec::new())
    }

    fn target(&mut self) -> Option<(Place, Ty)> {
        let place = self.place(|var| var.ty != Ty::Count)?;
        let ty = self.system.vars[place.var].ty;
        Some((place, ty))
    }

    fn write(&mut self) -> Option<(Place, Expr)> {
        let (place, ty) = self.target()?;
        let value = match ty {
            Ty::Stamp if self.chance(55) => Expr::Fresh,
            Ty::Range(least, greatest) if self.chance(12) => Expr::Any(least, greatest),
            _ => self.value(ty, 1),
        };
        Some((place, value))
    }

    fn simple(&mut self) -> Option<Stmt> {
        let (is_free, process) = (!self.context.in_atomic, self.context.process?);
        if self.has_atomics && is_free && self.chance(if self.flavour == Flavour::Threads { 65 } else { 35 }) {
            return self.access();
        }
        Some(match self.rng.u8(..26) {
            0..10 => Stmt::Assign(vec![self.write()?]),
            10 => Stmt::Assign(vec![self.write()?, self.write()?]),
            11 => match self.target()? {
                (place, Ty::Bool) => Stmt::Compound(place, self.pick(&["^", "|", "&"]), self.condition(0)),
                (place, Ty::Range(..)) if self.may_fail() => {
                    Stmt::Compound(place, self.pick(&["+", "-"]), Expr::int(1))
                }
                _ => return None,
            },
            12 if !self.flavour.scales() => {
                let var = self.place(|var| var.is_array)?.var;
                Stmt::Fill(var, self.value(self.system.vars[var].ty, 0))
            }
            13 | 14 => {
                let &(name, ty, _) = self.context.names.iter().rev().find(|name| name.2)?;
                // Kept within a range, so that it cannot grow without end.
                Stmt::Set(name, self.value(if ty == Ty::Int { Ty::Range(-2, 2) } else { ty }, 1))
            }
            15 if self.may_fail() => Stmt::Assert(self.condition(1).op("||", self.condition(0))),
            16 if is_free => Stmt::Inert(self.pick(&["skip", "critical"]).to_owned()),
            17..20 if is_free => Stmt::Await(self.guard()),
            20 | 21 if is_free => {
                let is_careless = self.may_fail();
                let fits = |ty| ty == Ty::Bool || (is_careless && matches!(ty, Ty::Range(0, _)));
                if self.chance(50) { Stmt::Request(self.futex(fits)?) } else { Stmt::Release(self.futex(fits)?) }
            }
            22.. => {
                let &Function { param: (_, ty), result, .. } = self.system.processes[process].functions.first()?;
                let target = match result {
                    Some((_, ty)) => Some(self.privately(|draw| draw.place(|var| var.ty == ty))?),
                    None => None,
                };
                is_free.then(|| Stmt::Call { function: 0, argument: self.passed(ty), target })?
            }
            _ => return None,
        })
    }

    /// A statement on an atomic or a futex.
    fn access(&mut self) -> Option<Stmt> {
        let place = self.futex(|_| true)?;
        let ty = self.system.vars[place.var].ty;
        let is_word = matches!(ty, Ty::Range(..));
        Some(match self.rng.u8(..17) {
            0..5 => Stmt::Evaluate(Expr::Call(
                place,
                "store",
                vec![self.operand(ty)],
                vec![self.ordering(&["Relaxed", "Release"])],
            )),
            5 | 6 => Stmt::Evaluate(self.update(place)),
            7..11 => {
                let target =
                    self.privately(|draw| draw.place(|var| var.home != Home::Shared && var.ty != Ty::Stamp))?;
                let ty = self.system.vars[target.var].ty;
                Stmt::Assign(vec![(target, self.calling(|draw| draw.value(ty, 1)))])
            }
            16 if self.is_weak => Stmt::Inert("critical".to_owned()),
            11 => Stmt::Inert(format!("fence({})", self.ordering(&["Acquire", "Release", "AcqRel", "SeqCst"]))),
            12 | 13 if is_word => Stmt::Wait(place, self.pick(&["wait", "wait", "wait_timeout"]), self.operand(ty)),
            14.. if is_word => {
                Stmt::Evaluate(Expr::Call(place, self.pick(&["wake_one", "wake_all"]), Vec::new(), Vec::new()))
            }
            _ => return None,
        })
    }
}
