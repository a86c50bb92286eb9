//! What the macro hands over: a program, its parameters' values and its compiled parts.

use std::sync::Arc;

use serde::Deserialize;

use crate::ir::{Program, Value};
use crate::native::Native;

/// A compiled extern. `None` means that an argument does not fit its Rust type.
pub type ExternFn = fn(&[Value]) -> Option<Value>;

/// A system with values for its parameters.
#[derive(Clone)]
pub struct Model {
    pub(crate) program: Arc<Program>,
    pub(crate) params: Vec<Value>,
    pub(crate) externs: Vec<ExternFn>,
    /// Compiled for exactly this program and these parameters, apart from `rounds(k)`.
    pub(crate) native: Option<Native>,
}

impl Model {
    /// Reads the description that the macro wrote.
    pub fn new(description: &'static str, file: &'static str, params: &[Value], externs: &[ExternFn]) -> Self {
        let mut reader = serde_json::Deserializer::from_str(description);
        reader.disable_recursion_limit();
        let mut program = Program::deserialize(&mut reader).expect("fds-macros and fds-core share the lowered form");
        file.clone_into(&mut program.file);
        Self { program: Arc::new(program), params: params.to_vec(), externs: externs.to_vec(), native: None }
    }

    /// Adds the native code that the macro wrote.
    pub fn with_native(self, native: Native) -> Self {
        Self { native: Some(native), ..self }
    }

    /// The same system for other parameters. Its `generic` externs are not valid for those.
    pub(crate) fn with_params(&self, params: Vec<Value>) -> Self {
        Self { program: Arc::clone(&self.program), params, externs: self.externs.clone(), native: None }
    }

    /// A rewritten program over the same parameters and externs.
    pub(crate) fn with_program(&self, program: Program) -> Self {
        Self { program: Arc::new(program), params: self.params.clone(), externs: self.externs.clone(), native: None }
    }

    /// The system under `rounds(k)`, if that was asked for.
    pub(crate) fn with_rounds(&self, rounds: Option<usize>) -> Self {
        let Some(rounds) = rounds else { return self.clone() };
        let native = self.native.map(|native| Native { counts_rounds: true, ..native });
        Self { native, ..self.with_program(self.program.with_rounds(rounds)) }
    }

    /// `Filter<N = 4>`.
    pub(crate) fn title(&self) -> String {
        let show = |(position, (name, &value)): (usize, (&String, &Value))| {
            let is_bool = self.program.bool_params.contains(&position);
            if is_bool { format!("{name} = {}", value != 0) } else { format!("{name} = {value}") }
        };
        let params: Vec<_> = self.program.params.iter().zip(&self.params).enumerate().map(show).collect();
        if params.is_empty() {
            self.program.name.clone()
        } else {
            format!("{}<{}>", self.program.name, params.join(", "))
        }
    }
}
