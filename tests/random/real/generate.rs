//! Draws programs whose threads are the same text as a `system!` and as real code.

use std::ops::Range;

use fastrand::Rng;

const LOADS: [&str; 4] = ["Relaxed", "Acquire", "Acquire", "SeqCst"];
const STORES: [&str; 4] = ["Relaxed", "Release", "Release", "SeqCst"];
const UPDATES: [&str; 6] = ["Relaxed", "Acquire", "Release", "AcqRel", "AcqRel", "SeqCst"];

struct Draw(Rng);

impl Draw {
    fn pick(&mut self, items: &[&'static str]) -> &'static str {
        items[self.0.usize(..items.len())]
    }

    /// One access, which may put what it reads in `r`.
    fn access(&mut self, values: u8) -> String {
        let (x, value, other) = (self.pick(&["x", "y"]), self.0.u8(..values), self.0.u8(..values));
        let (load, store, update) = (self.pick(&LOADS), self.pick(&STORES), self.pick(&UPDATES));
        match self.0.u8(..9) {
            0..=2 => format!("r = {x}.load({load});"),
            3..=5 => format!("{x}.store({value}, {store});"),
            6 => format!("r = {x}.{}({value}, {update});", self.pick(&["swap", "fetch_or", "fetch_and", "fetch_max"])),
            7 => format!("if {x}.compare_exchange({other}, {value}, {update}, {load}).is_ok() {{ r = 1; }}"),
            _ => format!("fence({});", self.pick(&UPDATES[1..])),
        }
    }

    /// A statement that may spin, sleep or branch.
    fn statement(&mut self) -> String {
        let (x, value, load) = (self.pick(&["x", "y"]), self.0.u8(..3), self.pick(&LOADS));
        match self.0.u8(..9) {
            0 => format!("while {x}.load({load}) == {} {{}}", 1 + value % 2),
            1 | 2 => format!("for _ in 0..3 {{ r = {x}.load({load}); if r != {value} {{ break; }} }}"),
            3 => format!("if r == {value} {{ {} }}", self.access(3)),
            4 => format!("{x}.wake_one();"),
            5 => format!("r = 0; while r < 2 && {x}.load({load}) == {value} {{ r += 1; }}"),
            _ => self.access(3),
        }
    }

    /// The entry and the exit of a lock on `l`, with orderings that may be too weak.
    fn lock(&mut self, kind: u8, own: u8) -> (String, String) {
        let mut order = |right| if self.0.u8(..8) == 0 { "Relaxed" } else { right };
        let (acquire, release, all) = (order("Acquire"), order("Release"), order("SeqCst"));
        let (mine, theirs) = if own == 0 { ("l", "m") } else { ("m", "l") };
        match kind {
            0 => (format!("while l.swap(1, {acquire}) == 1 {{}}"), format!("l.store(0, {release});")),
            1 => (
                format!(
                    "while l.compare_exchange(0, 1, {acquire}, Relaxed).is_err() {{ while l.load(Relaxed) == 1 {{}} }}"
                ),
                format!("l.store(0, {release});"),
            ),
            2 => (
                format!("if l.swap(1, {acquire}) != 0 {{ while l.swap(2, {acquire}) != 0 {{ l.wait(2); }} }}"),
                format!("if l.swap(0, {release}) == {} {{ l.wake_one(); }}", 1 + self.0.u8(..4).min(1)),
            ),
            3 => (format!("while l.load({acquire}) != {own} {{}}"), format!("l.store({}, {release});", 1 - own)),
            _ => (
                format!(
                    "{mine}.store(1, {all}); t.store({own}, SeqCst); while {theirs}.load(SeqCst) == 1 && t.load(SeqCst) == {own} {{}}"
                ),
                format!("{mine}.store(0, {release});"),
            ),
        }
    }

    fn some(&mut self, counts: Range<u8>, one: impl Fn(&mut Self) -> String) -> String {
        (0..self.0.u8(counts)).map(|_| one(self) + " ").collect()
    }
}

const ATOMICS: [&str; 5] = ["x", "y", "l", "m", "t"];

fn shared() -> String {
    ATOMICS.map(|name| format!("shared {name}: u8 = 0;\n")).concat()
}

/// The round of real code in which each thread runs its own body.
fn round(bodies: &[String]) -> String {
    let arms = bodies.iter().enumerate().map(|(thread, body)| format!("{thread} => {{ {body} }}\n"));
    let arms = arms.collect::<String>().replace("cs: critical;", "thread.critical();");
    format!(
        "|[{}], thread, outcome| {{ let mut r: u8 = 0; match thread.index() {{\n{arms} _ => {{}} }} }}",
        ATOMICS.join(", ")
    )
}

/// Two threads that loop for ever through a lock, with other statements around and inside it.
fn looping(seed: u64) -> (String, String) {
    let mut draw = Draw(Rng::with_seed(seed));
    let kind = draw.0.u8(..5);
    let bodies = [0, 1].map(|own| {
        let (entry, exit) = draw.lock(kind, own);
        let [before, inside, after] = [(); 3].map(|()| draw.some(0..2, Draw::statement));
        format!("{before}{entry} {inside}cs: critical; {exit} {after}")
    });
    let process = |(name, body)| {
        format!("process {name} {{ local r: u8 = 0; loop {{ rest: noncritical; start: r = 0; {body} }} }}\n")
    };
    let processes: String = ["A", "B"].into_iter().zip(&bodies).map(process).collect();
    let system = format!(
        "system! {{ system Looping{seed} {{\n{}{processes}invariant mutex: !(A.at(cs) && B.at(cs));\n\
         response a: A.at(start) => A.at(rest);\nresponse b: B.at(start) => B.at(rest);\n}} }}\n",
        shared()
    );
    (system, format!("({seed}, Looping{seed}::checker, {}),\n", round(&bodies)))
}

/// Three threads that run once, and then record in `t` whether the last value that each read is 1.
fn litmus(seed: u64) -> (String, String) {
    let mut draw = Draw(Rng::with_seed(!seed));
    let bodies = [(); 3].map(|()| draw.some(2..4, |draw| draw.access(2)));
    let code = |thread: usize| format!("(2 + r) << {}", 2 * thread);
    let process = |(thread, body)| {
        format!("process P{thread} {{ local r: u8 = 0; {body} t.fetch_or({}, Relaxed); }}\n", code(thread))
    };
    let processes: String = bodies.iter().enumerate().map(process).collect();
    let outcome = |bits: u8| {
        format!("reachable outcome{bits}: t == {};\n", 0b101010 | bits & 1 | (bits & 2) << 1 | (bits & 4) << 2)
    };
    let system = format!(
        "system! {{ system Litmus{seed} {{\n{}{processes}{}}} }}\n",
        shared(),
        (0..8).map(outcome).collect::<String>()
    );
    let real = |(thread, body)| format!("{body} assert!(t.fetch_or({0}, Relaxed) | {0} != outcome);", code(thread));
    (
        system,
        format!(
            "({seed}, Litmus{seed}::checker, {}),\n",
            round(&bodies.iter().enumerate().map(real).collect::<Vec<_>>())
        ),
    )
}

/// The systems, and the tables `LOOPING` and `LITMUS` of their twins.
pub fn programs(seeds: Range<u64>) -> String {
    let table = |name, program: fn(u64) -> (String, String)| {
        let (systems, rows): (String, String) = seeds.clone().map(program).unzip();
        format!("{systems}pub const {name}: &[Program] = &[\n{rows}];\n")
    };
    table("LOOPING", looping) + &table("LITMUS", litmus)
}
