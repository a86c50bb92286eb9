//! Tests of the whole pipeline that need no rustc: the shape of what it lowers to, its limits, and fuzzing.
//!
//! Start reading at [`compile`], which also has `validate` check what the lowered form promises to the engines.

mod fuzz;
mod limits;
mod shapes;
mod validate;

use crate::ir::Program;
use crate::tokens::Tokens;

/// The lowered form of a system with one parameter `N` and this body, or the messages that reject it.
fn compile(body: &str) -> Result<Program, String> {
    let tokens = Tokens::new(format!("system S<const N: usize> {{ {body} }}").parse().expect("balanced brackets"));
    match crate::lower_all(&tokens).remove(0) {
        Ok(lowered) => {
            validate::program(&lowered.program);
            Ok(lowered.program)
        }
        Err(errors) => Err(errors.into_compile_errors(&tokens).to_string()),
    }
}

/// Runs a test on a stack half as large as the one that rustc gives a macro.
fn on_half_a_stack(test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(4 << 20).spawn(test).expect("a thread");
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}
