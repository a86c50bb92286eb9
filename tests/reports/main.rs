//! What users read and keep: text, JSON, replay, graphs and the trace page.

mod first_release;
mod graphs;
mod page;
mod saved;
mod systems;
mod text;
