//! Draws systems. Each is well typed, and has a step in every loop, so the macro must accept it.

mod expressions;
mod properties;
mod rules;
mod statements;

use fastrand::Rng;

use super::tree::*;

/// The part of the language that a system keeps to, so that each engine gets systems that it accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    /// Every statement, on bare variables.
    Textbook,
    /// Atomic methods with any orderings, futexes and `data`. No process looks into another, so loom can run it.
    Threads,
    /// Rules and shared actions.
    Rules,
    /// A family of `N` whose indices are only stored, compared for equality and used as subscripts.
    Symmetric,
    /// A family of `N` with loops over the indices, their order, stamps and counts.
    Ordered,
    /// Statements and rules with time bounds.
    Timed,
}

impl Flavour {
    /// Whether it is meant for any `N`.
    pub fn scales(self) -> bool {
        matches!(self, Self::Symmetric | Self::Ordered)
    }

    /// The greatest `N` for which every check is run.
    pub fn largest_size(self) -> i64 {
        if self.scales() { 3 } else { 2 }
    }
}

struct Draw {
    rng: Rng,
    flavour: Flavour,
    system: System,
    /// Whether steps may fail. Few systems are careless, since a failure leaves most verdicts open.
    is_careless: bool,
    /// Whether atomic methods are called.
    has_atomics: bool,
    /// Whether orderings may be weaker than `SeqCst`.
    is_weak: bool,
    /// For each process, the labels of its outermost statements, in order. They are fixed before anything is drawn.
    landmarks: Vec<Vec<Label>>,
    /// For each process, the labels that were added further in.
    labels: Vec<Vec<Label>>,
    last_number: usize,
    context: Context,
}

/// What is allowed where the next thing is drawn.
#[derive(Clone, Default)]
struct Context {
    /// `None` in a property.
    process: Option<usize>,
    /// With whether each may be assigned.
    names: Vec<(Name, Ty, bool)>,
    in_loop: bool,
    in_atomic: bool,
    /// Inside a function, its result.
    function: Option<Option<Ty>>,
    /// Whether expressions keep to the process's own variables and cannot fail.
    is_private: bool,
    /// Whether expressions may call atomic methods.
    may_call: bool,
}

pub fn system(flavour: Flavour, name: String, mut rng: Rng) -> System {
    let is_generic = flavour.scales() || rng.bool();
    let (vars, processes, assumptions, properties) = Default::default();
    let mut draw = Draw {
        flavour,
        system: System { name, is_generic, vars, processes, assumptions, properties },
        is_careless: rng.u8(..100) < 15,
        has_atomics: flavour == Flavour::Threads || (flavour != Flavour::Timed && rng.u8(..100) < 25),
        is_weak: flavour == Flavour::Threads && rng.u8(..100) < 65,
        rng,
        landmarks: Vec::new(),
        labels: Vec::new(),
        last_number: 0,
        context: Context::default(),
    };
    draw.outline();
    for process in 0..draw.landmarks.len() {
        let has_rules = flavour == Flavour::Rules || (flavour != Flavour::Threads && draw.chance(15));
        draw.context = Context { process: Some(process), ..Context::default() };
        if has_rules { draw.rules(process) } else { draw.program(process) }
    }
    draw.context = Context::default();
    draw.properties();
    draw.system
}

impl Draw {
    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn repeat<T>(&mut self, least: usize, most: usize, mut draw: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.usize(least..=most)).map(|_| draw(self)).collect()
    }

    /// Tries until the draw fits.
    fn until<T>(&mut self, mut draw: impl FnMut(&mut Self) -> Option<T>) -> T {
        std::iter::repeat_with(|| draw(self)).flatten().next().expect("it is endless")
    }

    /// Draws in a changed context.
    fn inside<T>(&mut self, change: impl FnOnce(&mut Context), draw: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.context.clone();
        change(&mut self.context);
        let drawn = draw(self);
        self.context = outer;
        drawn
    }

    fn binding<T>(&mut self, name: Name, ty: Ty, draw: impl FnOnce(&mut Self) -> T) -> T {
        self.inside(|context| context.names.push((name, ty, false)), draw)
    }

    /// A new name or label.
    fn number(&mut self) -> usize {
        self.last_number += 1;
        self.last_number
    }

    fn ty(&mut self) -> Ty {
        let (bit, trit) = (Ty::Range(0, 1), Ty::Range(0, 2));
        let choices: &[Ty] = match self.flavour {
            Flavour::Symmetric => &[Ty::Bool, Ty::Bool, Ty::Bool, bit, trit, Ty::Enum, Ty::Owner, Ty::Owner, Ty::Index],
            Flavour::Ordered => &[Ty::Bool, Ty::Bool, Ty::Bool, bit, trit, Ty::Owner, Ty::Index],
            _ => &[
                Ty::Bool,
                Ty::Bool,
                trit,
                Ty::Range(0, 3),
                Ty::Range(-1, 1),
                Ty::Range(-3, -2),
                Ty::Range(2, 4),
                Ty::Enum,
                Ty::Option,
                Ty::Index,
                Ty::Owner,
            ],
        };
        self.pick(choices)
    }

    fn declare(&mut self, home: Home, ty: Ty, arrays: u8) {
        let is_array = self.chance(arrays);
        let is_any = !is_array && home == Home::Shared && !matches!(ty, Ty::Stamp | Ty::Count) && self.chance(12);
        let init = (!is_any).then(|| self.constant(ty));
        self.system.vars.push(Var { home, ty, is_array, init });
    }

    /// Declares the variables and the processes.
    fn outline(&mut self) {
        let shapes: &[&[bool]] = if self.flavour.scales() {
            &[&[true], &[true], &[true], &[true, false]]
        } else {
            &[&[true], &[false, false], &[false, false], &[false, true]]
        };
        for _ in 0..self.rng.usize(1..=if self.flavour.scales() { 2 } else { 3 }) {
            let ty = self.ty();
            self.declare(Home::Shared, ty, 25);
        }
        if self.chance(if self.flavour == Flavour::Threads { 50 } else { 25 }) {
            self.declare(Home::Data, Ty::Bool, 20);
        }
        if self.flavour == Flavour::Ordered && self.chance(25) {
            self.declare(Home::Shared, Ty::Count, 0);
        }
        let has_stamps = matches!(self.flavour, Flavour::Ordered | Flavour::Textbook) && self.chance(20);
        for (process, &is_family) in self.pick(shapes).iter().enumerate() {
            self.system.processes.push(Process { is_family, ..Process::default() });
            if has_stamps || self.chance(60) {
                let ty = if has_stamps { Ty::Stamp } else { self.ty() };
                self.declare(Home::Local(process), ty, if has_stamps { 0 } else { 8 });
            }
            let landmarks = self.repeat(2, 4, Self::number);
            self.landmarks.push(landmarks);
            self.labels.push(Vec::new());
        }
    }

    /// The attributes of something that takes one step.
    fn marks(&mut self) -> Marks {
        let fair = self.chance(14).then(|| self.pick(&[Fair::None, Fair::Weak, Fair::Strong, Fair::Strong]));
        let within = (self.flavour == Flavour::Timed && self.chance(75)).then(|| {
            let lower = self.rng.i64(0..=3);
            (lower, self.chance(85).then(|| (lower + self.rng.i64(0..=1)).max(1)))
        });
        Marks { label: None, fair: fair.filter(|_| within.is_none()), within }
    }
}
