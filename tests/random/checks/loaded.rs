//! Gives a program that was lowered at run time the methods of a declared system.

use std::cell::RefCell;

use fds_core::__private::Model;
use fds_core::prelude::*;
use fds_random::ir::{Program, Value};

system! {
    pub system Blank { process P { skip; } }
}

thread_local! {
    static LOADED: RefCell<Option<Model>> = const { RefCell::new(None) };
}

/// The system that this thread loaded last. Its typed states must not be used.
pub struct Loaded;

impl System for Loaded {
    type State = blank::State;
    type Action = blank::Action;

    fn __model() -> Model {
        LOADED.with_borrow(|model| model.clone().expect("a program was loaded"))
    }
}

/// Makes [`Loaded`] stand for a program without externs.
pub fn load(program: &Program, params: &[Value]) {
    assert!(program.externs.is_empty(), "`{}` needs rustc for `{}`", program.name, program.externs[0].name);
    load_with(program, params, &[]);
}

/// The compiled form of an extern.
pub type Extern = fn(&[Value]) -> Option<Value>;

/// Makes [`Loaded`] stand for a program with these externs.
pub fn load_with(program: &Program, params: &[Value], externs: &[Extern]) {
    let description = postcard::to_allocvec(program).expect("the lowered form is plain data");
    LOADED.set(Some(Model::new(&description, "system", params, externs)));
}
