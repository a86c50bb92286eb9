//! Control-flow and state graphs in DOT.

use std::collections::BTreeSet;

use super::ExportError;
use crate::check::concrete::Concrete;
use crate::options::Options;
use crate::program::instance::{CellId, Instance, MoveId};
use crate::program::ir::{Fairness, LocationId, Node, ProcessId, Program, Stmt};
use crate::search::{Budget, Graph, NodeId, Watch, explore};

/// Graphviz draws nothing readable beyond this.
pub(crate) const MAX_NODES: usize = 500;

/// A DOT string.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

pub(crate) fn digraph(name: &str, lines: &[String]) -> String {
    let style = "node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=monospace, fontsize=10];";
    format!("digraph {} {{\n  {style}\n  {}\n}}\n", quoted(name), lines.join("\n  "))
}

/// A cluster for each process. Steps without fairness are dashed, and strongly fair ones bold.
pub(crate) fn processes(program: &Program) -> Result<String, ExportError> {
    let locations: usize = program.processes.iter().map(|process| process.locations.len()).sum();
    if locations > MAX_NODES {
        let reason = format!("`{}` has {locations} locations; a graph may have {MAX_NODES}", program.name);
        return Err(ExportError::new(reason));
    }
    let mut lines = Vec::new();
    for (id, process) in program.processes.iter().enumerate() {
        let index = process.family.as_ref().map(|(index, _)| format!("[{index}]")).unwrap_or_default();
        lines.push(format!("subgraph cluster_{id} {{ label={};", quoted(&format!("{}{index}", process.name))));
        let first = targets(&process.start);
        for at in (0..process.locations.len()).map(LocationId) {
            let (name, rings) = (program.location_name(ProcessId(id), at), 1 + usize::from(first.contains(&at)));
            lines.push(format!("  p{id}_{} [label={}, peripheries={rings}];", at.0, quoted(&name)));
        }
        for (step, from) in process.steps.iter().flat_map(|step| step.at.iter().map(move |at| (step, *at))) {
            let style = match step.fairness {
                Fairness::None => "dashed",
                Fairness::Weak => "solid",
                Fairness::Strong => "bold",
            };
            let label = quoted(&program.source(step.source).text);
            let ends = targets(&step.body).into_iter().chain((!Stmt::always_moves(&step.body)).then_some(from));
            let edge = |to: LocationId| format!("  p{id}_{} -> p{id}_{} [label={label}, style={style}];", from.0, to.0);
            lines.extend(ends.collect::<BTreeSet<_>>().into_iter().map(edge));
        }
        lines.push("}".to_owned());
    }
    Ok(digraph(&program.name, &lines))
}

fn targets(block: &[Stmt]) -> BTreeSet<LocationId> {
    let mut targets = BTreeSet::new();
    for statement in block {
        statement.walk(&mut |node| {
            if let Node::Stmt(Stmt::Goto(to)) = node {
                targets.insert(*to);
            }
        });
    }
    targets
}

/// Initial states have a double border.
pub(crate) fn states(instance: &Instance, options: &Options) -> Result<String, ExportError> {
    let (space, title, mut budget) = (Concrete::new(instance), instance.model.title(), Budget::new(options));
    (budget.max_states, budget.threads) = (MAX_NODES, 1);
    let reached = explore(&space, &[Watch::EDGES], &budget);
    if reached.len() > MAX_NODES {
        return Err(ExportError::new(format!(
            "{title} has more than {MAX_NODES} states, the most that a graph may have"
        )));
    }
    let graph = Graph::new(&space, &reached, &budget).map_err(|cut| ExportError::new(cut.to_string()))?;
    let mut lines = Vec::new();
    for node in 0..reached.len() {
        let rings = 1 + usize::from(node < reached.initial_len());
        lines
            .push(format!("s{node} [label={}, peripheries={rings}];", quoted(&caption(instance, reached.state(node)))));
        for (label, target) in graph.edges(node as NodeId).collect::<BTreeSet<_>>() {
            let lead = instance.lead(MoveId(label.0 as usize));
            let text = &instance.program().source(instance.step_of(lead).source).text;
            let label = quoted(&format!("{}: {text}", instance.actors[lead.actor.0].name));
            lines.push(format!("s{node} -> s{target} [label={label}];"));
        }
    }
    Ok(digraph(&title, &lines))
}

fn caption(instance: &Instance, words: &[u64]) -> String {
    let state = instance.layout.unpack(words);
    let show = |cell: CellId, verb: &str| {
        format!("{} {verb} {}", instance.cell_name(cell), instance.show(cell, state[cell.0]))
    };
    let locations = instance.actors.iter().map(|actor| show(actor.control, "at"));
    locations.chain(instance.visible_cells().map(|cell| show(cell, "="))).collect::<Vec<_>>().join("\n")
}
