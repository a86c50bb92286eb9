//! Draws random functions over Rust's integer types. Each is valid both as Rust and in a system.
//!
//! Nothing here uses fds. The build script includes this module too.

use fastrand::Rng;

/// The integer types, with the usual ones more than once.
pub const TYPES: [&str; 13] =
    ["u8", "u8", "u16", "u32", "u32", "u64", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];

/// `fn run(x: &Atomic…, a: …, b: …) -> … { … }`
pub struct Function {
    pub text: String,
    /// The types of `x`, `a`, `b` and the result.
    pub types: [&'static str; 4],
    /// Whether its body is one expression without atomic calls.
    pub is_pure: bool,
}

/// The number of bits of a type, and its least and greatest values.
pub fn bounds(ty: &str) -> (u32, i128, i128) {
    let bits = ty[1..].parse().unwrap_or(64);
    let least = if ty.starts_with('i') { -(1 << (bits - 1)) } else { 0 };
    (bits, least, least + (1 << bits) - 1)
}

/// The name, type and value of each constant that the module around a function has.
pub fn constants() -> Vec<(String, &'static str, i128)> {
    let of = |ty: &'static str| {
        [("LOW", 3), ("HIGH", bounds(ty).2 / 2 + 1)]
            .map(|(name, value)| (format!("{name}_{}", ty.to_uppercase()), ty, value))
    };
    let mut all: Vec<_> = TYPES.into_iter().flat_map(of).collect();
    all.sort();
    all.dedup();
    all
}

/// `AtomicU8`, and so on.
pub fn atomic(ty: &str) -> String {
    format!("Atomic{}{}", ty[..1].to_uppercase(), &ty[1..])
}

/// A value of a type, most often a small one or one at an edge.
pub fn value(rng: &mut Rng, ty: &str) -> i128 {
    let (bits, least, greatest) = bounds(ty);
    match rng.u8(..10) {
        0 => greatest - rng.i128(0..2),
        1 => least + rng.i128(0..2),
        2 => 1 << rng.u32(..bits - 1),
        3 | 4 => rng.i128(least..=greatest),
        _ => rng.i128(least.max(-3)..8),
    }
}

pub fn function(seed: u64) -> Function {
    let mut rng = Rng::with_seed(seed);
    let main = TYPES[rng.usize(..TYPES.len())];
    let types = [(); 4].map(|()| if rng.u8(..4) == 0 { TYPES[rng.usize(..TYPES.len())] } else { main });
    let (is_pure, [x, a, b, result]) = (rng.u8(..3) == 0, types);
    let variables = vec![Variable::fixed("a", a), Variable::fixed("b", b)];
    let mut drawer = Drawer { rng, main, atomic: (!is_pure).then_some(x), variables, names: 0 };
    let statements = if is_pure { String::new() } else { drawer.statements(2) };
    let mut tail = drawer.integer(result, if is_pure { 3 } else { 2 }, false);
    for Variable { name, .. } in &drawer.variables[2..] {
        tail = format!("({tail} ^ ({name} as {result}))");
    }
    let text = format!("fn run(x: &{}, a: {a}, b: {b}) -> {result} {{\n{statements}{tail}\n}}", atomic(x));
    Function { text, types, is_pure }
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: &'static str,
    is_mutable: bool,
    /// Whether rustc knows its type yet, as it must before a method is called on it.
    is_typed: bool,
}

impl Variable {
    fn fixed(name: &str, ty: &'static str) -> Self {
        Self { name: name.to_owned(), ty, is_mutable: false, is_typed: true }
    }
}

struct Drawer {
    rng: Rng,
    /// The type that most values have.
    main: &'static str,
    /// The type of `x`, where atomic calls are allowed.
    atomic: Option<&'static str>,
    variables: Vec<Variable>,
    names: usize,
}

impl Drawer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn ty(&mut self) -> &'static str {
        if self.rng.bool() { self.main } else { self.pick(&TYPES) }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn variable(&mut self, suits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let suitable: Vec<_> = self.variables.iter().filter(|variable| suits(variable)).cloned().collect();
        self.rng.choice(suitable)
    }

    fn literal(&mut self, ty: &str, typed: bool) -> String {
        let suffix = if typed || self.rng.u8(..8) == 0 { ty } else { "" };
        format!("({}{suffix})", value(&mut self.rng, ty))
    }

    fn leaf(&mut self, ty: &'static str, typed: bool) -> String {
        let variable = self.variable(|variable| variable.ty == ty && (variable.is_typed || !typed));
        match (self.rng.u8(..12), variable) {
            (0 | 1, _) => format!("{}_{}", self.pick(&["LOW", "HIGH"]), ty.to_uppercase()),
            (2, _) => format!("{ty}::{}", self.pick(&["MIN", "MAX"])),
            (3 | 4, _) => self.literal(ty, typed),
            (5, _) if self.atomic == Some(ty) => "x.load(SeqCst)".to_owned(),
            (_, Some(variable)) => variable.name,
            (_, None) => format!("({} as {ty})", self.pick(&["a", "b"])),
        }
    }

    /// An expression of type `ty`. If `typed`, rustc can tell that from the expression alone.
    fn integer(&mut self, ty: &'static str, depth: u32, typed: bool) -> String {
        if depth == 0 || self.rng.u8(..8) == 0 {
            return self.leaf(ty, typed);
        }
        let next = depth - 1;
        match self.rng.u8(..20) {
            0..5 => {
                let op = self.pick(&["+", "-", "-", "*", "/", "%", "&", "|", "^"]);
                let is_left = self.rng.bool();
                let (left, right) = (self.integer(ty, next, typed), self.integer(ty, next, !is_left && typed));
                format!("({left} {op} {right})")
            }
            5 | 6 => {
                format!("({} {} {})", self.integer(ty, next, typed), self.pick(&["<<", "<<", ">>"]), self.amount(ty))
            }
            7 | 8 => format!("(!{})", self.integer(ty, next, typed)),
            9 if ty.starts_with('i') => format!("(-{})", self.integer(ty, next, typed)),
            9 | 10 => {
                let from = self.ty();
                format!("({} as {ty})", self.integer(from, next, true))
            }
            11 => {
                let (test, then) = (self.condition(next), self.integer(ty, next, typed));
                format!("(if {test} {{ {then} }} else {{ {} }})", self.integer(ty, next, false))
            }
            12 => {
                let (name, option, other) = (self.name(), self.option(ty, next), self.integer(ty, next, false));
                format!("(match {option} {{ Some({name}) => {name} ^ {}, None => {other} }})", self.leaf(ty, false))
            }
            13 => format!("{}.unwrap_or({})", self.option(ty, next), self.integer(ty, next, false)),
            _ => self.method(ty, next),
        }
    }

    fn amount(&mut self, ty: &str) -> String {
        let (bits, of) = (bounds(ty).0, self.ty());
        match self.rng.u8(..6) {
            0 => self.leaf(of, true),
            1 => format!("({} & 7)", self.leaf(of, true)),
            2 => self.rng.u32(bits - 2..=bits).to_string(),
            _ => self.rng.u32(..bits).to_string(),
        }
    }

    fn method(&mut self, ty: &'static str, depth: u32) -> String {
        let (receiver, argument) = (self.integer(ty, depth, true), self.integer(ty, depth, false));
        match self.rng.u8(..14) {
            0 => format!("{receiver}.{}({argument})", self.pick(&["min", "max", "rem_euclid"])),
            1 => format!("{receiver}.clamp({}, {argument})", self.leaf(ty, false)),
            2 if ty.starts_with('i') => format!("{receiver}.abs()"),
            2 | 3 => {
                let exponent =
                    if self.rng.bool() { self.pick(&[0, 1, 2, 3, 9, 65]).to_string() } else { self.leaf("u32", false) };
                format!("{}.pow({exponent})", self.leaf(ty, true))
            }
            4 | 5 if ty.starts_with('u') => {
                let signed = TYPES.into_iter().find(|signed| signed.starts_with('i') && signed[1..] == ty[1..]);
                let of = signed.filter(|_| self.rng.bool()).unwrap_or(ty);
                format!("{}.abs_diff({})", self.integer(of, depth, true), self.integer(of, depth, false))
            }
            6 => {
                let (of, method) = (self.ty(), self.pick(&["count_ones", "leading_zeros", "trailing_zeros"]));
                format!("({}.{method}() as {ty})", self.integer(of, depth, true))
            }
            7 if self.atomic == Some(ty) => {
                let method = self.pick(&["add", "sub", "and", "or", "xor", "nand", "min", "max"]);
                format!("x.fetch_{method}({argument}, SeqCst)")
            }
            _ => format!(
                "{receiver}.{}_{}({argument})",
                self.pick(&["wrapping", "saturating"]),
                self.pick(&["add", "sub", "mul"])
            ),
        }
    }

    fn option(&mut self, ty: &'static str, depth: u32) -> String {
        let (value, method) = (self.integer(ty, depth, true), self.pick(&["add", "sub", "mul"]));
        match self.rng.u8(..4) {
            0 => format!("{}.then_some({value})", self.condition(depth)),
            _ => format!("{value}.checked_{method}({})", self.integer(ty, depth, false)),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        let ty = self.ty();
        let (typed, other) = (self.integer(ty, depth, true), self.integer(ty, depth, false));
        let relation = self.pick(&["==", "!=", "<", "<=", ">", ">="]);
        match self.rng.u8(..8) {
            0 if depth > 0 => {
                format!("({} {} {})", self.condition(depth - 1), self.pick(&["&&", "||"]), self.condition(depth - 1))
            }
            1 => format!(
                "({}..={}).contains(&{typed})",
                self.literal(ty, false),
                self.leaf(ty, true).replace("x.load(SeqCst)", "1")
            ),
            2 if ty.starts_with('u') => format!("{typed}.is_multiple_of({other})"),
            3 | 4 => format!("({other} {relation} {typed})"),
            _ => format!("({typed} {relation} {other})"),
        }
    }

    fn statements(&mut self, depth: u32) -> String {
        (0..self.rng.usize(1..=3)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn block(&mut self, depth: u32) -> String {
        let outer = self.variables.len();
        let statements = self.statements(depth);
        self.variables.truncate(outer);
        format!("{{\n{statements}}}")
    }

    fn statement(&mut self, depth: u32) -> String {
        let (ty, name) = (self.ty(), self.name());
        match (self.rng.u8(..10), self.variable(|variable| variable.is_mutable)) {
            (0 | 1, Some(Variable { name, ty, .. })) if self.rng.u8(..4) == 0 => {
                format!("{name} {} {};", self.pick(&["<<=", ">>="]), self.amount(ty))
            }
            (0..4, Some(Variable { name, ty, .. })) => {
                let op = self.pick(&["", "", "+", "-", "*", "/", "%", "&", "|", "^"]);
                format!("{name} {op}= {};", self.integer(ty, 2, false))
            }
            (4, Some(_)) if depth > 0 => {
                format!("if {} {} else {}", self.condition(1), self.block(depth - 1), self.block(depth - 1))
            }
            (5 | 6, Some(_)) if depth > 0 => {
                let bound = format!("for {name} in 0..{}{ty}", self.rng.u8(2..6));
                self.variables.push(Variable::fixed(&name, ty));
                let body = self.block(depth - 1);
                self.variables.pop();
                format!("{bound} {body}")
            }
            (kind, _) => {
                // In the first form, only a later use gives the variable its type.
                let text = match kind {
                    7 => format!(
                        "let mut {name} = {}; let _ = {name} == {};",
                        self.integer(ty, 1, false),
                        self.leaf(ty, true)
                    ),
                    8 => format!("let mut {name}: {ty} = {};", self.integer(ty, 2, false)),
                    _ => format!("let mut {name} = {};", self.integer(ty, 2, true)),
                };
                self.variables.push(Variable { name, ty, is_mutable: true, is_typed: kind != 7 });
                text
            }
        }
    }
}
