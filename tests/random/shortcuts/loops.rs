//! Small random processes that loop. Each has labels in its branches, and properties ask which of those are reached, so
//! that a system has many verdicts and about half of them are `Holds`.

use fastrand::Rng;

/// The text of a system. Its counters have the type `WIDE`.
pub fn draw(rng: &mut Rng) -> String {
    let is_family = rng.u8(..3) == 0;
    let mut kinds = vec![Kind::Flag, Kind::Local];
    let optional = [Kind::Fence, Kind::Futex, Kind::Data, Kind::Counter, Kind::Spin];
    kinds.extend(optional.into_iter().filter(|_| rng.u8(..3) == 0).flat_map(|kind| [kind, kind]));
    kinds.extend(if is_family { &[Kind::Name, Kind::Name][..] } else { &[] });
    let mut writer = Writer { rng, kinds, labels: 0 };
    let mut text = "system Loops {
    shared x: 0..3 = 0; shared y: 0..2 = 0; data d: 0..2 = 0; shared c: WIDE = 0; shared e: WIDE = 0;\n"
        .to_owned();
    let mut places = Vec::new();
    if is_family {
        let size = if writer.rng.u8(..4) == 0 { 3 } else { 2 };
        text += &format!("    shared who: Option<0..{size}> = None; shared flag: [bool; {size}] = [false; {size}];\n");
        text += &format!("    process T[i in 0..{size}] {{ {} }}\n", writer.body());
        for label in 0..writer.labels {
            let other = writer.rng.usize(..writer.labels);
            text += &format!(
                "    invariant alone{label}: count(0..{size}, |j| T[j].at(l{label})) <= 1;
    response each{label}[i in 0..{size}]: T[i].at(l{label}) => T[i].at(l{other});\n"
            );
            places.push(format!("exists(0..{size}, |j| T[j].at(l{label}))"));
        }
    } else {
        for name in ["A", "B"] {
            let first = writer.labels;
            text += &format!("    process {name} {{ {} }}\n", writer.body());
            places.extend((first..writer.labels).map(|label| format!("{name}.at(l{label})")));
        }
    }
    // A property keeps the steps around its labels from being merged, so some labels get none.
    for (number, place) in places.iter().enumerate() {
        let other = &places[rng.usize(..places.len())];
        text += &match rng.u8(..7) {
            0 | 1 => format!("    invariant never{number}: !{place};\n"),
            2 => format!("    invariant apart{number}: !({place} && {other});\n"),
            3 => format!("    response leads{number}: {place} => {other};\n"),
            4 => format!("    response leaves{number}: {place} => !{place};\n"),
            5 => format!("    response sets{number}: {place} => x == {};\n", rng.u8(..2)),
            _ => continue,
        };
    }
    text + "}"
}

/// What a statement exercises. Each system uses a few kinds, so that its statements meet.
#[derive(Clone, Copy)]
enum Kind {
    Flag,
    Local,
    Fence,
    Futex,
    Data,
    Counter,
    Spin,
    Name,
}

impl Kind {
    /// The statements of this kind. [`Writer::expand`] replaces each word that follows a `$`.
    fn statements(self) -> &'static [&'static str] {
        match self {
            Self::Flag => &[
                "x.store($value, $store);",
                "y.store($bit, $store);",
                "x.swap($value, $update);",
                "y.fetch_xor(1, $update);",
                "if $test { $label $inner }",
                "if $test { $inner } else { $label }",
                "while $test { $label }",
                "while $test {}",
                "await $load_test;",
                "#[fair(strong)] await $load_test;",
                "x.store(1, $store); y.store(1, $store);",
                "if y.load($load) == 1 && x.load($load) == 0 { $label }",
            ],
            Self::Local => &[
                "r = x.load($load);",
                "if r == $value { $label $inner }",
                "r = (r + 1) % 3;",
                "x.store(r, $store);",
                "skip;",
                "noncritical;",
                "choose { true => { $inner } r == 0 => { $label } }",
                "{ let v = x.load($load); skip; if v != x.load($load) { $label } }",
            ],
            Self::Fence => &["fence(Acquire);", "fence(Release);", "fence(AcqRel);", "fence(SeqCst);"],
            Self::Futex => &[
                "x.wait($value);",
                "while x.load($load) == 0 { x.wait(0); }",
                "if x.wait_timeout($value) { $label }",
                "x.store($value, $store); x.wake_all();",
                "if x.wake_one() { $label $inner }",
            ],
            Self::Data => &[
                "await y.load(Acquire) == 0; d = $bit; y.store(1, $store);",
                "await y.load($load) == 1; if d == 1 { $label } y.store(0, Release);",
                "if y.swap(1, Acquire) == 0 { critical; y.store(0, $store); }",
                "if x.compare_exchange(0, 1, $update, Relaxed).is_ok() { d = 1; d = 0; x.swap(0, Release); }",
                "if $test { if d == 1 { $label } }",
            ],
            Self::Counter => &[
                "c.fetch_add(1, $update);",
                "c.fetch_add(1, $update); e.fetch_add(1, $update);",
                "{ let t = c.fetch_add(1, $update); await e.load($load) == t; $label e.fetch_add(1, $update); }",
                "{ let t = c.load($load); $inner if c.load($load) $compare t { $label } }",
                "{ let t = e.load($load); if c.load($load) $compare t { $label } }",
                "{ let t = c.load($load); e.store(t, $store); }",
                "{ let t = c.load($load); c.store(t.wrapping_add(1), $store); }",
                "{ let t = c.load($load); if c.compare_exchange(t, t.wrapping_add(1), $update, Relaxed).is_err() { $label } }",
                "{ let t = c.load($load); if c.load($load).wrapping_sub(t) == 2 { $label } }",
                "{ let t = c.load($load); if $test { c.wait(t); } }",
                "c.fetch_add(1, $update); c.wake_all();",
            ],
            Self::Spin => &[
                "for _ in 0..$spins { if $test { break; } }",
                "for _ in 0..$spins { if $test { $label break; } $inner }",
                "for _ in 0..$spins { $inner }",
                "{ let mut n = $spins; while $test { if n == 0 { $label break; } n -= 1; } }",
                "{ let mut n = 0; while $test { if n < $spins { n += 1; } else { $inner } } }",
            ],
            Self::Name => &[
                "who.store(Some(i), $store);",
                "who.store(None, $store);",
                "flag[i].store(true, $store);",
                "flag[i].store(false, $store);",
                "await flag[i].load($load);",
                "if who.load($load) == Some(i) { $label }",
                "if let Some(j) = who.swap(Some(i), $update) { flag[j].store(true, $store); }",
                "if let Some(j) = who.load($load) { if !flag[j].load($load) { $label } }",
                "if who.compare_exchange(None, Some(i), $update, Relaxed).is_ok() { $label who.store(None, $store); }",
            ],
        }
    }
}

struct Writer<'a> {
    rng: &'a mut Rng,
    kinds: Vec<Kind>,
    /// The number of labels so far.
    labels: usize,
}

impl Writer<'_> {
    fn body(&mut self) -> String {
        let statements: Vec<_> = (0..self.rng.usize(1..4)).map(|_| self.statement(0)).collect();
        let (statements, label) = (statements.join("\n        "), self.expand("$label", 0));
        let repeat = if self.rng.u8(..5) == 0 { "" } else { "loop" };
        format!("local r: 0..3 = 0; GATE {{ {repeat} {{\n        {statements}\n        {label}\n    }} }}")
    }

    fn statement(&mut self, depth: usize) -> String {
        let kind = self.kinds[self.rng.usize(..self.kinds.len())];
        let pattern = self.pick(kind.statements());
        self.expand(pattern, depth)
    }

    fn pick(&mut self, texts: &[&'static str]) -> &'static str {
        texts[self.rng.usize(..texts.len())]
    }

    fn expand(&mut self, pattern: &str, depth: usize) -> String {
        let Some((before, rest)) = pattern.split_once('$') else { return pattern.to_owned() };
        let end = rest.find(|letter: char| !letter.is_ascii_lowercase() && letter != '_').unwrap_or(rest.len());
        let (word, after) = rest.split_at(end);
        let text = match word {
            "inner" if depth == 0 => self.statement(1),
            "label" => {
                self.labels += 1;
                format!("l{}: skip;", self.labels - 1)
            }
            _ => {
                let pattern = self.pick(alternatives(word));
                self.expand(pattern, depth)
            }
        };
        format!("{before}{text}{}", self.expand(after, depth))
    }
}

fn alternatives(word: &str) -> &'static [&'static str] {
    match word {
        "inner" => &["skip;"],
        "bit" => &["0", "1"],
        "value" => &["0", "0", "1", "1", "2"],
        "spins" => &["4", "5", "6"],
        "compare" => &["==", "!=", "<", ">"],
        "load" => &["Relaxed", "Relaxed", "Acquire", "Acquire", "SeqCst"],
        "store" => &["Relaxed", "Relaxed", "Release", "Release", "SeqCst"],
        "update" => &["Relaxed", "Acquire", "Release", "AcqRel", "SeqCst"],
        "load_test" => &["x.load($load) == $value", "x.load($load) != $value", "y.load($load) == $bit"],
        "test" => &[
            "$load_test",
            "$load_test",
            "$load_test",
            "y.swap($bit, $update) == 1",
            "x.compare_exchange($value, $value, $update, $load).is_err()",
            "x.compare_exchange_weak($value, $value, $update, Relaxed).is_err()",
        ],
        _ => panic!("no pattern may use `${word}`"),
    }
}
