//! An abstract system as a value, to read, draw or check.

mod program;

use std::fmt;

use super::attempt::{Attempt, Target};
use super::explorer::{Abstraction, StateId};
use crate::decide::Question;
use crate::methods::export::ExportError;
use crate::methods::export::dot::{MAX_NODES, digraph, quoted};
use crate::program::model::Model;

/// The finite system that stands for every N in the proof of one property. `Display` lists it all.
///
/// ```
/// use fds_core::prelude::*;
///
/// system! {
///     system Terminate<const N: usize> {
///         process P[i in 0..N] { start: skip; }
///         response all_finish: true => forall(0..N, |j| P[j].done());
///     }
/// }
///
/// let abstraction = Terminate::for_all_n_checker().abstraction("all_finish").unwrap();
/// assert_eq!(abstraction.states()[0].description, "1+ P at start");
/// assert!(abstraction.to_dot().unwrap().starts_with("digraph"));
/// abstraction.checker().run().assert_ok();
/// ```
#[derive(Clone)]
pub struct AbstractSystem {
    name: String,
    method: String,
    states: Vec<AbstractState>,
    edges: Vec<AbstractEdge>,
    fairness: Vec<String>,
    pub(crate) model: Model,
}

/// A state of an [`AbstractSystem`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AbstractState {
    /// Such as `y = false; 1+ P at want; 1 P at cs`, where `1+` means one or more.
    pub description: String,
    /// Whether the system can start in it.
    pub is_initial: bool,
}

/// A step of an [`AbstractSystem`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct AbstractEdge {
    /// The position of the state that it leaves.
    pub from: usize,
    /// The position of the state that it enters.
    pub to: usize,
    /// Who takes it, such as `P at want (tracked)`.
    pub process: String,
    /// The statement or rule.
    pub text: String,
    /// The line of that statement.
    pub line: u32,
}

impl AbstractSystem {
    /// Copies the abstraction of an attempt, which must have explored every state.
    pub(super) fn new<A: Abstraction>(attempt: &Attempt<'_, A>, question: Question, target: &Target) -> Self {
        let (roots, known) = (&attempt.explorer.roots, &mut *attempt.explorer.cache());
        // A complete search has numbered the states from 0 without gaps.
        let ids = 0..attempt.reached.len() as StateId;
        let expansions: Vec<_> = ids.clone().map(|id| known.expansion(id).clone()).collect();
        let model = program::model(known, roots, &expansions, question, target);
        let (abstraction, program) = (&known.abstraction, known.abstraction.shape().program());
        let state = |id| AbstractState { description: abstraction.show_state(id), is_initial: roots.contains(&id) };
        let mut edges = Vec::new();
        for (from, expansion) in expansions.iter().enumerate() {
            edges.extend(expansion.edges.iter().filter_map(|&(label, to)| {
                let source = program.source(abstraction.move_of(label)?.lead(program).get(program).source);
                let process = abstraction.show_mover(label);
                Some(AbstractEdge { from, to: to as usize, process, text: source.text.clone(), line: source.line })
            }));
        }
        edges.sort();
        edges.dedup();
        Self {
            name: format!("{} for `{}`", program.name, question.name(program)),
            method: abstraction.method(),
            states: ids.map(state).collect(),
            edges,
            fairness: abstraction.show_fairness(),
            model,
        }
    }

    /// The kind of abstraction, in the words of the report.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// Its reachable states, the initial ones first.
    pub fn states(&self) -> &[AbstractState] {
        &self.states
    }

    /// Its steps, by the state that they leave.
    pub fn edges(&self) -> &[AbstractEdge] {
        &self.edges
    }

    /// A sentence for each justice and compassion requirement that was derived.
    pub fn fairness(&self) -> &[String] {
        &self.fairness
    }

    /// Its states and steps in Graphviz's DOT. It refuses a system with more than 500 states.
    pub fn to_dot(&self) -> Result<String, ExportError> {
        let (name, states) = (&self.name, self.states.len());
        if states > MAX_NODES {
            return Err(ExportError::new(format!("{name} has {states} abstract states; a graph may have {MAX_NODES}")));
        }
        let nodes = self.states.iter().enumerate().map(|(at, state)| {
            let (label, rings) = (quoted(&state.description.replace("; ", "\n")), 1 + usize::from(state.is_initial));
            format!("s{at} [label={label}, peripheries={rings}];")
        });
        let edges = self.edges.iter().map(|AbstractEdge { from, to, process, text, .. }| {
            format!("s{from} -> s{to} [label={}];", quoted(&format!("{process}\n{text}")))
        });
        Ok(digraph(name, &nodes.chain(edges).collect::<Vec<_>>()))
    }
}

impl fmt::Display for AbstractSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}; {} states, {} steps", self.name, self.method, self.states.len(), self.edges.len())?;
        let mut edges = self.edges.iter().peekable();
        for (at, state) in self.states.iter().enumerate() {
            writeln!(f, "\ns{at}{}: {}", if state.is_initial { " (initial)" } else { "" }, state.description)?;
            while let Some(edge) = edges.next_if(|edge| edge.from == at) {
                writeln!(f, "  -> s{}  {}: {}", edge.to, edge.process, edge.text)?;
            }
        }
        f.write_str(if self.fairness.is_empty() { "" } else { "\n" })?;
        self.fairness.iter().try_for_each(|requirement| writeln!(f, "{requirement}"))
    }
}

impl fmt::Debug for AbstractSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
