//! Model checking for locks and protocols, from `cargo test`.

mod ir {
    fds_macros::lowered_form!();
}
