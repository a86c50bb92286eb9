//! Draws expressions of a given type.

use super::{Draw, Flavour};
use crate::systems::tree::*;

fn literal(value: i64, text: &str) -> Expr {
    Expr::Literal(value, text.to_owned())
}

impl Draw {
    pub(super) fn constant(&mut self, ty: Ty) -> Expr {
        match ty {
            Ty::Bool => self.pick(&[literal(0, "false"), literal(1, "true")]),
            Ty::Range(least, greatest) => Expr::int(self.rng.i64(least..=greatest)),
            Ty::Int => Expr::int(self.rng.i64(-2..=3)),
            Ty::Enum => self.pick(&[literal(0, "E::A"), literal(1, "E::B"), literal(2, "E::C")]),
            Ty::Option if self.chance(60) => Expr::Some(self.constant(Ty::Range(-1, 1)).into()),
            Ty::Option | Ty::Owner => literal(NONE, "None"),
            Ty::Index | Ty::Count | Ty::Stamp => Expr::int(0),
        }
    }

    pub(super) fn in_family(&self) -> bool {
        self.context.process.is_some_and(|process| self.system.processes[process].is_family)
    }

    /// Whether other processes' locations and locals may be read.
    fn may_peek(&self) -> bool {
        self.context.process.is_none() || !(self.context.is_private || self.flavour == Flavour::Threads)
    }

    fn member(&mut self, process: usize) -> Option<Box<Expr>> {
        self.system.processes[process].is_family.then(|| self.index().into())
    }

    /// A cell of a variable that passes the test, if there is such a variable.
    pub(super) fn place(&mut self, fits: impl Fn(&Var) -> bool) -> Option<Place> {
        let is_visible = |var: &Var| !matches!(var.home, Home::Local(owner) if Some(owner) != self.context.process);
        let vars = self.system.vars.iter().enumerate();
        let var = self
            .rng
            .choice(vars.filter(|(_, var)| is_visible(var) && fits(var)).map(|(id, _)| id).collect::<Vec<_>>())?;
        Some(Place { var, of: None, index: self.system.vars[var].is_array.then(|| self.index().into()) })
    }

    /// A name, variable or atomic call whose type passes the test.
    pub(super) fn read(&mut self, fits: impl Fn(Ty) -> bool) -> Option<(Expr, Ty)> {
        let names: Vec<_> = self.context.names.iter().copied().filter(|name| fits(name.1)).collect();
        if !names.is_empty() && self.chance(50) {
            let (name, ty, _) = self.pick(&names);
            return Some((Expr::Name(name), ty));
        }
        if self.context.may_call
            && self.chance(80)
            && let Some(place) = self.futex(&fits)
        {
            let ty = self.system.vars[place.var].ty;
            return Some((self.reading_call(place), ty));
        }
        let var = self.rng.usize(..self.system.vars.len());
        if let Var { home: Home::Local(process), ty, is_array, .. } = self.system.vars[var]
            && fits(ty)
            && self.may_peek()
        {
            let place = Place { var, of: Some(self.member(process)), index: is_array.then(|| self.index().into()) };
            return Some((Expr::Read(place), ty));
        }
        let is_private = self.context.is_private;
        let place = self.place(|var| fits(var.ty) && (!is_private || matches!(var.home, Home::Local(_))))?;
        let ty = self.system.vars[place.var].ty;
        Some((Expr::Read(place), ty))
    }

    /// A `shared` cell that methods may be called on.
    pub(super) fn futex(&mut self, fits: impl Fn(Ty) -> bool) -> Option<Place> {
        self.privately(|draw| draw.place(|var| var.home == Home::Shared && var.ty != Ty::Count && fits(var.ty)))
    }

    pub(super) fn privately<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        self.inside(|context| (context.is_private, context.may_call) = (true, false), draw)
    }

    /// Draws an expression that may call atomic methods. One that does reads no other shared memory, since the
    /// language does not say in which of its steps it would.
    pub(super) fn calling<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        let share = if self.flavour == Flavour::Threads { 85 } else { 50 };
        if self.has_atomics && !self.context.in_atomic && self.chance(share) {
            self.inside(|context| (context.is_private, context.may_call) = (true, true), draw)
        } else {
            draw(self)
        }
    }

    pub(super) fn ordering(&mut self, weaker: &[&'static str]) -> &'static str {
        if self.is_weak && self.chance(85) { self.pick(weaker) } else { "SeqCst" }
    }

    /// A call that returns the old value.
    fn reading_call(&mut self, place: Place) -> Expr {
        if self.chance(65) {
            return Expr::Call(place, "load", Vec::new(), vec![self.ordering(&["Relaxed", "Acquire"])]);
        }
        self.update(place)
    }

    pub(super) fn update(&mut self, place: Place) -> Expr {
        let ty = self.system.vars[place.var].ty;
        let method = self.pick::<&str>(match ty {
            Ty::Bool => &["swap", "fetch_or", "fetch_and", "fetch_xor"],
            Ty::Range(0, 3) => &["swap", "fetch_add", "fetch_sub", "fetch_or", "fetch_and", "fetch_xor"],
            Ty::Range(..) => &["swap", "fetch_add", "fetch_sub", "fetch_max", "fetch_min"],
            _ => &["swap"],
        });
        let is_step = matches!(method, "fetch_add" | "fetch_sub");
        let operand = if is_step { Expr::int(self.rng.i64(1..=2)) } else { self.operand(ty) };
        Expr::Call(place, method, vec![operand], vec![self.ordering(&["Relaxed", "Acquire", "Release", "AcqRel"])])
    }

    /// An argument of an atomic method.
    pub(super) fn operand(&mut self, ty: Ty) -> Expr {
        self.privately(|draw| draw.value(ty, 0))
    }

    fn exchange(&mut self) -> Option<Expr> {
        let place = self.futex(|_| true)?;
        let ty = self.system.vars[place.var].ty;
        let method = self.pick(&["compare_exchange", "compare_exchange", "compare_exchange_weak"]);
        let orderings =
            vec![self.ordering(&["Relaxed", "Acquire", "Release", "AcqRel"]), self.ordering(&["Relaxed", "Acquire"])];
        Some(Expr::Call(place, method, vec![self.operand(ty), self.operand(ty)], orderings))
    }

    pub(super) fn index(&mut self) -> Expr {
        let bound = self.context.names.iter().rev().find(|name| name.1 == Ty::Index).map(|name| Expr::Name(name.0));
        let is_ordered = self.flavour != Flavour::Symmetric;
        self.until(|draw| match draw.rng.u8(..20) {
            0..8 => bound.clone(),
            8..15 => draw.in_family().then_some(Expr::Index),
            15 | 16 => {
                let is_private = draw.context.is_private;
                let fits =
                    |var: &Var| var.ty == Ty::Index && !var.is_array && !(is_private && var.home == Home::Shared);
                draw.place(fits).map(Expr::Read)
            }
            17 if is_ordered && draw.in_family() => Some(Expr::Index.op("+", Expr::int(1)).op("%", Expr::Size)),
            18 if is_ordered => Some(draw.pick(&[Expr::int(0), Expr::int(1), Expr::Size.op("-", Expr::int(1))])),
            19 if draw.may_fail() && is_ordered && draw.in_family() => Some(Expr::Index.op("+", Expr::int(1))),
            19 if bound.is_none() && !draw.in_family() => Some(Expr::int(0)),
            _ => None,
        })
    }

    pub(super) fn may_fail(&self) -> bool {
        self.is_careless && self.context.process.is_some() && !self.context.is_private
    }

    pub(super) fn value(&mut self, ty: Ty, depth: u8) -> Expr {
        if depth > 0 && ty != Ty::Stamp && self.chance(12) {
            return self.branching(ty, depth - 1);
        }
        match ty {
            Ty::Bool if depth > 0 && self.chance(60) => self.condition(depth - 1),
            Ty::Int => self.integer(depth),
            Ty::Range(least, greatest) if depth > 0 && self.chance(65) => {
                let (value, length) = (self.integer(depth), Expr::int(greatest - least + 1));
                match self.rng.u8(..4) {
                    0 | 1 if self.may_fail() => value,
                    0 => value.method("clamp", [Expr::int(least), Expr::int(greatest)]),
                    1 => value.method("min", [Expr::int(greatest)]).method("max", [Expr::int(least)]),
                    _ => value.method("rem_euclid", [length]).op("+", Expr::int(least)),
                }
            }
            Ty::Option if self.chance(30) => Expr::Some(self.value(Ty::Range(-1, 1), depth).into()),
            Ty::Owner if self.chance(55) => Expr::Some(self.index().into()),
            Ty::Index => self.index(),
            _ if self.chance(40) => self.read(|other| other == ty).map_or_else(|| self.constant(ty), |read| read.0),
            _ => self.constant(ty),
        }
    }

    fn branching(&mut self, ty: Ty, depth: u8) -> Expr {
        if self.chance(50)
            && let Some((subject, patterns)) = self.patterns()
        {
            let arm = |(pattern, binds): (Pattern, Ty)| match pattern {
                Pattern::Some(name) => (pattern, self.binding(name, binds, |draw| draw.value(ty, depth))),
                _ => (pattern, self.value(ty, depth)),
            };
            return Expr::Match(subject.into(), patterns.into_iter().map(arm).collect());
        }
        Expr::If([self.condition(depth), self.value(ty, depth), self.value(ty, depth)].into())
    }

    /// Something to match on, and patterns that cover it, each with the type of what it binds.
    pub(super) fn patterns(&mut self) -> Option<(Expr, Vec<(Pattern, Ty)>)> {
        let (subject, ty) = self.read(|ty| matches!(ty, Ty::Range(..) | Ty::Enum | Ty::Option | Ty::Owner))?;
        let between = |least, greatest, text: &str| Pattern::Between(least, greatest, text.to_owned());
        let mut patterns = match ty {
            Ty::Range(least, _) => {
                let next = least + 1;
                vec![between(next, next, &next.to_string()), between(least, next, &format!("{least}..={next}"))]
            }
            Ty::Enum => vec![between(1, 1, "E::B"), between(0, 1, "E::A | E::B")],
            _ => vec![Pattern::Some(self.number()), between(NONE, NONE, "None")],
        };
        patterns.truncate(self.rng.usize(1..=2));
        patterns.push(Pattern::Wild);
        let binds = if ty == Ty::Owner { Ty::Index } else { Ty::Range(-1, 1) };
        Some((subject, patterns.into_iter().map(|pattern| (pattern, binds)).collect()))
    }

    pub(super) fn integer(&mut self, depth: u8) -> Expr {
        let Some(less) = depth.checked_sub(1) else {
            let read = self.chance(75).then(|| self.read(Ty::is_integer)).flatten();
            return read.map_or_else(|| self.constant(Ty::Int), |read| read.0);
        };
        self.until(|draw| {
            Some(match draw.rng.u8(..14) {
                0..5 => draw.integer(less).op(draw.pick(&["+", "+", "-", "-", "*", "&", "|", "^"]), draw.integer(less)),
                5 if draw.may_fail() => draw.integer(less).op(draw.pick(&["/", "%"]), draw.integer(0)),
                5 | 6 => draw.integer(less).op(draw.pick(&["/", "%"]), Expr::int(draw.pick(&[2, 3, -2]))),
                7 => draw.integer(less).op(draw.pick(&["<<", ">>"]), Expr::int(1)),
                8 => draw.integer(less).method(draw.pick(&["min", "max"]), [draw.integer(less)]),
                9 => draw.integer(less).method("abs", []),
                10 => Expr::Apply("gap", vec![draw.read(|ty| matches!(ty, Ty::Range(..)))?.0, draw.constant(Ty::Int)]),
                11 if draw.may_fail() => draw.read(|ty| ty == Ty::Option)?.0.method("unwrap", []),
                11 => draw.read(|ty| ty == Ty::Option)?.0.method("unwrap_or", [draw.constant(Ty::Int)]),
                12 if !draw.flavour.scales() && draw.in_family() => Expr::Index,
                _ => draw.integer(0),
            })
        })
    }

    fn comparison(&mut self) -> &'static str {
        self.pick(&["==", "==", "!=", "!=", "<", "<=", ">", ">="])
    }

    pub(super) fn condition(&mut self, depth: u8) -> Expr {
        let Some(less) = depth.checked_sub(1) else { return self.until(Self::atom) };
        let quantifiers = if self.flavour.scales() { 14 } else { 10 };
        match self.rng.u8(..quantifiers) {
            0..3 => self.condition(less).op(self.pick(&["&&", "||", "||"]), self.condition(less)),
            3 if self.chance(50) => Expr::Apply("implies", vec![self.condition(less), self.condition(less)]),
            3 => self.condition(less).negated(),
            4 if !self.flavour.scales() => self.integer(1).op(self.comparison(), self.integer(less)),
            4..9 => self.condition(0),
            _ => self.quantified(less),
        }
    }

    /// The start and end of a range of indices.
    pub(super) fn indices(&mut self) -> (Expr, Expr) {
        match self.rng.u8(..4) {
            0 if self.flavour != Flavour::Symmetric && self.in_family() => (Expr::int(0), Expr::Index),
            1 if self.flavour != Flavour::Symmetric && self.in_family() => {
                (Expr::Index.op("+", Expr::int(1)), Expr::Size)
            }
            _ => (Expr::int(0), Expr::Size),
        }
    }

    pub(super) fn quantified(&mut self, depth: u8) -> Expr {
        let (name, (start, end)) = (self.number(), self.indices());
        let keyword = self.pick(&["forall", "exists", "count"]);
        let mut body = self.binding(name, Ty::Index, |draw| draw.condition(depth));
        if self.in_family() && self.chance(40) {
            let (relation, joint) = if keyword == "forall" { ("==", "||") } else { ("!=", "&&") };
            body = Expr::Name(name).op(relation, Expr::Index).op(joint, body);
        }
        let quantified = Expr::Quantified(keyword, name, [start, end, body].into());
        if keyword != "count" {
            return quantified;
        }
        quantified
            .op(self.comparison(), self.pick(&[Expr::int(1), Expr::int(1), Expr::int(2), Expr::int(3), Expr::Size]))
    }

    pub(super) fn whereabouts(&mut self) -> Expr {
        let process = self.rng.usize(..self.landmarks.len());
        let landmarks = self.landmarks[process].clone();
        let all = [&landmarks[..], &self.labels[process]].concat();
        let whereabouts = match self.rng.u8(..10) {
            0 => Whereabouts::Done,
            1 | 2 => {
                let first = self.rng.usize(..landmarks.len() - 1);
                Whereabouts::Stretch(landmarks[first], self.pick(&landmarks[first + 1..]))
            }
            _ => Whereabouts::Among(self.repeat(1, 2, |draw| draw.pick(&all))),
        };
        Expr::At(process, self.member(process), whereabouts)
    }

    fn atom(&mut self) -> Option<Expr> {
        let atom = match self.rng.u8(..20) {
            0..5 if self.may_peek() => self.whereabouts(),
            0..3 if self.context.may_call => self.exchange()?,
            3 if self.context.may_call && self.chance(30) => {
                let place = self.futex(|ty| matches!(ty, Ty::Range(..)))?;
                Expr::Call(place, self.pick(&["wake_one", "wake_all"]), Vec::new(), Vec::new())
            }
            5 if self.chance(10) => self.constant(Ty::Bool),
            0..6 => return None,
            _ => return self.read(|_| true).map(|(value, ty)| self.test(value, ty)),
        };
        Some(if self.chance(35) { atom.negated() } else { atom })
    }

    fn test(&mut self, value: Expr, ty: Ty) -> Expr {
        let equality = self.pick(&["==", "!="]);
        match ty {
            Ty::Bool if self.chance(50) => value,
            Ty::Bool => value.negated(),
            Ty::Option | Ty::Owner if self.chance(50) => value.method(self.pick(&["is_some", "is_none"]), []),
            Ty::Count => {
                value.op(self.comparison(), self.pick(&[Expr::int(0), Expr::int(1), Expr::int(2), Expr::Size]))
            }
            Ty::Stamp => value.op(
                self.comparison(),
                self.read(|ty| ty == Ty::Stamp).filter(|_| self.chance(70)).map_or(Expr::int(0), |read| read.0),
            ),
            Ty::Index if self.flavour == Flavour::Symmetric => value.op(equality, self.index()),
            Ty::Range(..) | Ty::Int | Ty::Index => value.op(self.comparison(), self.value(ty, 0)),
            _ => value.op(equality, self.value(ty, 0)),
        }
    }
}
