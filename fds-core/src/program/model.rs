//! What the macro hands over: a program, its parameters' values and its compiled parts.

use std::panic::catch_unwind;
use std::sync::Arc;

use crate::program::ir::{Expr, ExternId, Order, OrderUse, Program, Stop, Value};
use crate::util::Opaque;

/// A compiled extern. `None` means that an argument does not fit its Rust type.
pub type ExternFn = fn(&[Value]) -> Option<Value>;

/// A system with values for its parameters.
#[derive(Clone)]
pub struct Model {
    pub(crate) program: Arc<Program>,
    pub(crate) params: Vec<Value>,
    pub(crate) externs: Vec<ExternFn>,
    /// The table of native code, which only `native` opens. It was compiled for exactly this program and these
    /// parameters, apart from `rounds(k)`.
    pub(crate) native: Option<Opaque>,
    /// Whether `rounds(k)` is in force.
    pub(crate) counts_rounds: bool,
}

impl Model {
    /// Reads the description that the macro wrote.
    pub fn new(description: &[u8], file: &'static str, params: &[Value], externs: &[ExternFn]) -> Self {
        let mut program: Program =
            postcard::from_bytes(description).expect("fds-macros and fds-core share the lowered form");
        file.clone_into(&mut program.file);
        let mut model = Self {
            program: Arc::new(program),
            params: params.to_vec(),
            externs: externs.to_vec(),
            native: None,
            counts_rounds: false,
        };
        model.choose_orderings();
        model
    }

    /// Settles the orderings that parameters and externs pick. One that std would reject keeps its `choice`, and no
    /// instance is made of such a program.
    fn choose_orderings(&mut self) {
        for number in 0..self.program.orderings.len() {
            let site = &self.program.orderings[number];
            let leaves = |leaf: &Expr, arguments: &[Value]| self.leaf(leaf, arguments);
            let Some(position) = site.choice.as_ref().and_then(|choice| choice.folded(&leaves)) else { continue };
            let order = Order::ALL[position as usize];
            let is_rejected = match site.usage {
                OrderUse::Load | OrderUse::Failure => matches!(order, Order::Release | Order::AcqRel),
                OrderUse::Store => matches!(order, Order::Acquire | Order::AcqRel),
                OrderUse::Fence => order == Order::Relaxed,
                OrderUse::Update => false,
            };
            if !is_rejected {
                let site = &mut Arc::make_mut(&mut self.program).orderings[number];
                (site.order, site.choice) = (order, None);
            }
        }
    }

    /// The value of a parameter, or of an extern for these arguments, as [`Expr::folded`] asks for it.
    pub(crate) fn leaf(&self, leaf: &Expr, arguments: &[Value]) -> Option<Value> {
        match leaf {
            Expr::Param(position) => Some(self.params[*position]),
            Expr::Call(id, _) => call_extern(self, *id, arguments).ok(),
            _ => None,
        }
    }

    /// The same system for other parameters. Its `generic` externs are not valid for those.
    pub(crate) fn with_params(&self, params: Vec<Value>) -> Self {
        Self { params, native: None, ..self.clone() }
    }

    /// A rewritten program over the same parameters and externs.
    pub(crate) fn with_program(&self, program: Program) -> Self {
        Self { program: Arc::new(program), native: None, ..self.clone() }
    }

    /// The system under `rounds(k)`, if that was asked for.
    pub(crate) fn with_rounds(&self, rounds: Option<usize>) -> Self {
        let Some(rounds) = rounds else { return self.clone() };
        Self { program: Arc::new(self.program.with_rounds(rounds)), counts_rounds: true, ..self.clone() }
    }

    /// The system's name with its parameters, such as `Filter<N = 4>`.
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

/// Calls the user's Rust, turning a panic into a fault.
pub(crate) fn call_extern(model: &Model, id: ExternId, arguments: &[Value]) -> Result<Value, Stop> {
    let (function, name) = (model.externs[id.0], &model.program.externs[id.0].name);
    match catch_unwind(|| function(arguments)) {
        Ok(Some(value)) => Ok(value),
        Ok(None) => Err(Stop::fault(format!("the arguments {arguments:?} do not fit the types of `{name}`"))),
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("(no message)");
            Err(Stop::fault(format!("`{name}` panicked: {text}")))
        }
    }
}
