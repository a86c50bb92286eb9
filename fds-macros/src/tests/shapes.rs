//! What analyses rely on: tight ranges, guards, and no more bookkeeping than is needed.

use super::compile;
use crate::ir::{BinOp, Expr, Fairness, Program, Role, StepKind, Stmt, Ty};

fn lowered(body: &str) -> Program {
    compile(body).expect("a valid system")
}

fn show(expr: &Expr) -> String {
    match expr {
        Expr::Const(value) => value.to_string(),
        Expr::Param(_) => "N".to_owned(),
        Expr::Binary(BinOp::Add, left, right) => format!("{}+{}", show(left), show(right)),
        Expr::Binary(BinOp::Sub, left, right) => format!("{}-{}", show(left), show(right)),
        Expr::Binary(op, left, right) => format!("{op:?}({},{})", show(left), show(right)),
        Expr::Call(..) => "half".to_owned(),
        other => format!("{other:?}"),
    }
}

/// The range inferred for `v` in a member of a family of `N`.
fn range_of_v(statements: &str) -> String {
    let program = lowered(&format!(
        "shared x: 0..4 = 0; shared word: u32 = 0; shared owner: Option<0..N> = None;
         fn f(mut v: usize) {{ skip; }}
         process P[i in 0..N] {{ {statements} }}"
    ));
    let mut ty = &program.vars.iter().find(|var| var.name == "v").expect("a variable `v`").ty;
    while let Ty::Option(inner) = ty {
        ty = inner;
    }
    let Ty::Int(range) = ty else { panic!("`v` is no integer") };
    format!("{}..{}", show(&range.start), show(&range.end))
}

#[test]
fn ranges_are_tight_and_never_empty() {
    for (statements, range) in [
        ("let v = x;", "0..4"),
        ("let v = x.fetch_add(1, SeqCst);", "0..4"),
        ("let v = owner;", "0..N"),
        ("if let Some(v) = owner { skip; }", "0..N"),
        ("let v = (i + 1) % N;", "0..N"),
        ("let v = i as u32;", "0..N"),
        ("let v: u8 = x + 1;", "1..5"),
        ("let v = word & 7;", "0..8"),
        ("let v = word >> 30;", "0..4"),
        ("let mut v = 7; v = x;", "0..8"),
        ("let mut v = i; loop { v = (v + 1) % N; }", "0..N"),
        ("let mut v = 0; loop { v = (v + 1).min(100); }", "0..101"),
        ("let mut v = 0; loop { v += 1; }", "0..2147483648"),
        ("let mut v = 9u8; loop { v -= 1; }", "0..10"),
        ("for v in 0..half(N) + 1 { skip; }", "0..Max(half+1,1)"),
        ("f(i);", "0..N"),
        ("f(x);", "0..4"),
        ("for v in 0..N { skip; }", "0..N"),
        ("for v in 1..N { skip; }", "1..Max(N,2)"),
        ("for v in i + 1..N { skip; }", "1..Max(N,2)"),
        ("for v in 0..=i { skip; }", "0..N"),
        ("let n = x; for v in (0..n).rev() { skip; }", "0..3"),
        ("for v in 0..g() { skip; } fn g() -> u8 { if x == 0 { return 5; } x }", "0..5"),
    ] {
        assert_eq!(range_of_v(statements), range, "{statements}");
    }
}

#[test]
fn only_values_that_outlive_a_step_get_hidden_variables() {
    let hidden = |statement: &str| {
        let program = lowered(&format!("shared x: 0..4 = 0; process P {{ local own: 0..9 = 0; {statement} }}"));
        program.vars.iter().filter(|var| var.role == Role::Hidden).count()
    };
    assert_eq!(hidden("own = own + x.swap(1, SeqCst);"), 0);
    assert_eq!(hidden("while x.load(SeqCst) == 1 && x.load(SeqCst) == own {}"), 0);
    assert_eq!(hidden("own = own + x.load(SeqCst) + x.load(SeqCst);"), 1);
    assert_eq!(hidden("x.store(x.load(SeqCst), SeqCst);"), 1);
}

#[test]
fn waiting_is_a_guard() {
    let program = lowered(
        "shared x: 0..4 = 0; fn ready() -> bool { matches!(x, 1 | 2) }
         process P { await x.load(Acquire) == 1; request x; await ready(); atomic { await x > 0; x = 0; } }",
    );
    for step in &program.processes[0].steps {
        assert_ne!(step.guard, Expr::Const(1));
        assert!(step.body.iter().all(|stmt| matches!(stmt, Stmt::Assign(_) | Stmt::Goto(_))), "{:?}", step.body);
    }
}

#[test]
fn a_loop_statement_appears_only_round_a_stepless_cycle() {
    let has_loop = |statements: &str| {
        let program = lowered(&format!("shared x: 0..4 = 0; process P[i in 0..N] {{ {statements} }}"));
        format!("{:?}", program.processes[0]).contains("Loop(")
    };
    assert!(!has_loop("loop { skip; for a in 1..N { skip; for b in 0..N { if x == b { continue; } skip; } } }"));
    assert!(!has_loop("for a in 0..N { atomic { if x == 0 { if i == 0 { break; } x = 1; } else { x = 2; } x = a; } }"));
    assert!(has_loop("for a in 0..N { for b in 0..a { skip; } }"));
}

#[test]
fn a_weak_exchange_has_a_spurious_twin() {
    let program = lowered(
        "shared x: bool = false;
         process P { while x.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() {} }",
    );
    let [genuine, spurious] = &program.processes[0].steps[..] else { panic!("expected two steps") };
    assert_eq!((genuine.kind, genuine.fairness), (StepKind::Plain, Fairness::Strong));
    assert_eq!((spurious.kind, spurious.fairness), (StepKind::SpuriousFailure, Fairness::None));
    let [Stmt::Update(_), Stmt::Choose(arms)] = &spurious.body[..] else { panic!("{:?}", spurious.body) };
    assert_eq!(arms[0].1, [Stmt::Goto(genuine.at[0])]);
}

#[test]
fn an_ordering_is_listed_once_however_often_it_is_inlined() {
    let program = lowered(
        "shared x: bool = false; fn f() { x.store(true, Release); } process P { f(); f(); } process Q { f(); }",
    );
    assert_eq!(program.orderings.len(), 1);
}

#[test]
fn a_wrong_ordering_is_rejected_where_it_is_never_reached() {
    let calls = [
        "x.load(Release)",
        "x.store(true, Acquire)",
        "x.compare_exchange(false, true, AcqRel, AcqRel)",
        "fence(Relaxed)",
    ];
    let uncalled = calls.map(|call| format!("fn unused() {{ {call}; }}"));
    for item in uncalled.iter().map(String::as_str).chain(["invariant p: x.load(Release);"]) {
        let errors = compile(&format!("shared x: bool = false; {item}")).err().unwrap_or_default();
        assert!(errors.contains("is not allowed here"), "{item}: {errors}");
    }
}
