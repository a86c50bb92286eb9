use fds_core::prelude::*;

use crate::systems::*;

system! {
    system Huge {
        shared n: 0..1000 = any;
        process A { skip; }
    }
}

#[test]
fn a_process_graph_has_an_edge_for_each_step() {
    let dot = WeakSem::checker().process_graph().unwrap();
    assert_eq!(dot.matches(" -> ").count(), 3, "{dot}");
    assert!(dot.contains("label=\"noncritical\", style=dashed") && dot.contains("label=\"want\""), "{dot}");
}

#[test]
fn a_state_graph_has_a_node_for_each_state() {
    let dot = WeakSem::checker().state_graph().unwrap();
    assert_eq!((dot.matches("peripheries").count(), dot.matches("peripheries=2").count()), (8, 1), "{dot}");
}

#[test]
fn users_text_is_escaped() {
    assert!(Message::checker().process_graph().unwrap().contains(r#"onerror=\\\"document"#));
}

#[test]
fn what_cannot_be_drawn_is_refused_with_a_reason() {
    let reason = |checker: fds_core::Checker| checker.state_graph().unwrap_err().to_string();
    assert!(reason(Huge::checker()).contains("more than 500 states"));
    assert!(reason(Message::checker()).contains("Memory::SeqCst"));
    assert!(reason(Late::checker()).contains("within"));
}
