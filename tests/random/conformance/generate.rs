//! Writes random programs of spin loops, each once as a `system!` and once as Rust over `fds_core::sync`.
//!
//! The two share their text. They differ only in one loop, which counts its failed attempts: at a count of `K` the model
//! fails an assertion, and the code gives up and goes on. With `K = 0` neither counts.

use fastrand::Rng;

/// Stands for the statement that counts, in the text of the loop that does.
const COUNT: &str = "COUNT";

struct Writer {
    rng: Rng,
    is_weak: bool,
}

impl Writer {
    fn order(&mut self, weak: &[&'static str]) -> &'static str {
        if self.is_weak { weak[self.rng.usize(..weak.len())] } else { "SeqCst" }
    }

    fn write(&mut self) -> String {
        let (x, v) = (["x", "x", "y"][self.rng.usize(..3)], self.rng.u8(..3));
        let (store, update) = (self.order(&["Relaxed", "Release"]), self.order(&["Relaxed", "AcqRel"]));
        match self.rng.u8(..6) {
            0..3 => format!("{x}.store({v}, {store});"),
            3 => format!("{x}.swap({v}, {update});"),
            4 => format!("{x}.store({v}, {store}); {x}.wake_all();"),
            _ => format!("critical; {x}.store({v}, {store});"),
        }
    }

    /// A waiting loop that runs `count` after a failed attempt.
    fn wait(&mut self, count: &str) -> String {
        let (x, y) = if self.rng.u8(..3) > 0 { ("x", "y") } else { ("y", "x") };
        let (v, w) = (self.rng.u8(..3), self.rng.u8(..3));
        let (load, update) = (self.order(&["Relaxed", "Acquire"]), self.order(&["Relaxed", "Acquire"]));
        let weak = if self.rng.bool() { "_weak" } else { "" };
        let exchange = format!("{x}.compare_exchange{weak}({v}, {}, {update}, {load}).is_err()", (v + 1) % 3);
        match self.rng.u8(..9) {
            0 => format!("while {x}.load({load}) == {v} {{ {count} }}"),
            1 | 2 => format!(
                "while true {{ let seen = {x}.load({load}); if seen == {v} {{ break; }} if seen == {w} {{ {count} }} }}"
            ),
            3 => format!("while {x}.swap({v}, {update}) == {v} {{ {count} }}"),
            4 => format!("while {exchange} {{ {count} }}"),
            5 => format!("while {exchange} {{ {count} while {x}.load({load}) != {v} {{}} }}"),
            6 => format!("while {x}.load({load}) != {v} && {y}.load({load}) != {w} {{ {count} }}"),
            7 => format!("while {x}.load({load}) == {v} {{ fence({}); {count} }}", self.order(&["Acquire"])),
            _ => format!("while {x}.load({load}) == {v} {{ {count} {x}.wait({v}); }}"),
        }
    }

    fn statements(&mut self, count: std::ops::Range<usize>) -> String {
        let statement = |this: &mut Self| if this.rng.u8(..6) == 0 { this.wait("") } else { this.write() };
        (0..self.rng.usize(count)).map(|_| statement(self) + " ").collect()
    }
}

/// The declarations of the program for a seed, and its row in the table of programs.
pub fn program(seed: u64) -> (String, String) {
    let mut writer = Writer { rng: Rng::with_seed(seed), is_weak: seed % 2 == 1 };
    let (start, limit) = (writer.rng.u8(..3), [2, 3, 5, 20][writer.rng.usize(..4)]);
    let a = writer.statements(2..5);
    // The store to `passed` tells code that has given up from code that is still trying.
    let b = format!(
        "{}{} passed.store(1, SeqCst); {}",
        writer.statements(0..2),
        writer.wait(COUNT),
        writer.statements(0..2)
    );
    let model = format!(
        "system! {{ system Model{seed}<const K: usize> {{
            shared x: 0..3 = {start}; shared y: 0..3 = 0; shared passed: 0..2 = 0;
            process A {{ {a} }}
            process B {{ local tries: 0..=K = 0; {} }}
        }} }}\n",
        b.replace(COUNT, "if K > 0 { tries += 1; assert!(tries < K); }")
    );
    let code = format!(
        "fn code{seed}([x, y, passed]: &[AtomicU8; 3], thread: &LoomThread, limit: usize) {{
            let mut tries = 0;
            if thread.process() == \"A\" {{ {a} }} else {{ {} }}
        }}\n",
        b.replace(COUNT, "tries += 1; if tries == limit { break; }")
    );
    let row = format!(
        "Program {{ text: {model:?}, start: {start}, limit: {limit}, is_weak: {}, model: Model{seed}::<0>::loom, \
         counting: Model{seed}::<{limit}>::checker, code: code{seed} }},\n",
        writer.is_weak
    );
    (model + &code.replace("critical;", "thread.critical();"), row)
}
