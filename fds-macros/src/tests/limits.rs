//! Past a limit there is a clear error, and short of it the stack suffices.

use super::{compile, on_half_a_stack};

/// `count` copies of `text`, with `#` replaced by 0, 1, … and `@` by the next number.
fn numbered(count: usize, text: &str) -> String {
    (0..count).map(|n| text.replace('#', &n.to_string()).replace('@', &(n + 1).to_string())).collect()
}

fn nested(count: usize, open: &str, core: &str, close: &str) -> String {
    format!("{}{core}{}", open.repeat(count), close.repeat(count))
}

/// Asserts that the system of size `fine` compiles, and that the one of size `excessive` gets this message.
fn limited(fine: usize, excessive: usize, message: &'static str, system: fn(usize) -> String) {
    on_half_a_stack(move || {
        let with_variable = |size| compile(&format!("shared x: 0..9 = 0; {}", system(size)));
        assert_eq!(with_variable(fine).err(), None);
        let errors = with_variable(excessive).expect_err("an error");
        assert!(errors.contains(message), "{errors}");
    });
}

#[test]
fn nesting_is_limited() {
    let deep = "nested more than";
    limited(120, 500, deep, |n| format!("process P {{ x = {}; }}", nested(n, "(", "x", ")")));
    limited(120, 5000, deep, |n| format!("process P {{ x = {}x; }}", "-".repeat(n)));
    limited(120, 5000, deep, |n| format!("process P {{ x = x{}; }}", " + x".repeat(n)));
    limited(120, 5000, deep, |n| format!("process P {{ x = x{}; }}", ".min(x)".repeat(n)));
    limited(120, 500, deep, |n| format!("process P {{ {} }}", nested(n, "if x == 0 {", "skip;", "}")));
    limited(120, 500, deep, |n| format!("process P {{ {} }}", nested(n, "for _ in 0..2 {", "skip;", "}")));
    limited(120, 5000, deep, |n| format!("process P {{ {} {{}} }}", "if x == 0 {} else ".repeat(n)));
    limited(50, 500, deep, |n| format!("shared y: {} = None;", nested(n, "Option<", "bool", ">")));
}

#[test]
fn chains_of_functions_and_constants_are_limited() {
    let deep = "nested too deeply";
    limited(80, 2000, deep, |n| {
        numbered(n, "fn f#() { f@(); }") + &format!("fn f{n}() {{ skip; }} process P {{ f0(); }}")
    });
    limited(80, 2000, deep, |n| {
        numbered(n, "fn f@() { f#(); }") + &format!("fn f0() {{ skip; }} process P {{ f{n}(); }}")
    });
    limited(150, 2000, deep, |n| numbered(n, "const C#: u8 = C@;") + &format!("const C{n}: u8 = 0;"));
}

#[test]
fn exponential_inlining_is_cut_short() {
    limited(8, 60, "operations once", |n| {
        numbered(n, "fn f@() { f#(); f#(); }") + &format!("fn f0() {{ skip; }} process P {{ f{n}(); }}")
    });
    limited(8, 60, "too large", |n| {
        numbered(n, "fn f@(a: u8) -> u8 { f#(a + a) }")
            + &format!("fn f0(a: u8) -> u8 {{ a }} invariant p: f{n}(x) > 0;")
    });
    limited(8, 60, "too large", |n| numbered(n, "const C@: usize = C# * C#;") + "const C0: usize = N;");
    limited(4, 60, "too large", |n| format!("process P {{ let a0 = x; {} }}", numbered(n, "let a@ = (a#, a#);")));
}

#[test]
fn locations_and_tests_in_a_row_are_limited() {
    limited(4000, 4100, "locations", |n| format!("process P {{ {} }}", "skip;".repeat(n)));
    limited(180, 2000, "in a row", |n| {
        format!("process P {{ match x {{ {} _ => {{}} }} }}", numbered(n, "# => skip,"))
    });
    limited(180, 2000, "arms", |n| format!("process P {{ x = match x {{ {} _ => 0 }}; }}", numbered(n, "# => 1,")));
}

#[test]
fn long_flat_code_has_no_limit_of_depth() {
    on_half_a_stack(|| {
        let tests = "if x == 1 { x = 2; x = 3; x = 4; x = 5; }".repeat(1000);
        assert_eq!(compile(&format!("shared x: 0..9 = 0; process P {{ atomic {{ {tests} }} }}")).err(), None);
        let loops = "for j in 0..2 { x = j; }".repeat(500);
        assert_eq!(compile(&format!("shared x: 0..9 = 0; process P {{ atomic {{ {loops} }} }}")).err(), None);
        assert_eq!(compile(&format!("shared a: [u16; 2000] = [{}];", numbered(2000, "#,"))).err(), None);
        assert_eq!(
            compile(&format!("shared x: u16 = 0; invariant p: matches!(x, {} 0);", numbered(2000, "# |"))).err(),
            None
        );
    });
}
