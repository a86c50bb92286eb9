//! Fair cycles in a graph whose edges rename processes, or incur requirements.
//!
//! This follows Emerson and Sistla, *Utilizing Symmetry when Model-Checking under Fairness Assumptions*, and Gyuris and
//! Sistla, *On-the-Fly Model Checking Under Fairness that Exploits Symmetry*. It adds strong and incurred requirements,
//! which refine a component as they do without symmetry.
//!
//! | Module | Job |
//! | --- | --- |
//! | `product` | Pairs each node with the name that a property is about. |
//! | `components` | Splits the pairs into strongly connected components, until each is fair or gone. |
//! | `orbits` | Judges one component. |
//! | `lasso` | Finds a short way into a fair component, and round it. |
//!
//! With renamings, the loop of a lasso is one *period* of a real loop. It comes back to its first node, but perhaps
//! under other names. Each period is fair on its own, so repeating it until the real state recurs gives a fair loop.

mod components;
mod lasso;
mod orbits;
mod product;

use super::space::{Path, PredicateId, Truth};
use super::{Budget, FairGraph, Result};
use product::Product;

/// As [`FairGraph::lasso`], for sets of nodes that renaming keeps.
pub(super) fn lasso(fair: &FairGraph<'_>, from: &[bool], within: &[bool], budget: &Budget) -> Result<Option<Path>> {
    Ok(search(&Product::new(fair, None, budget)?, from, within, budget)?.map(|(_, path)| path))
}

/// For each node, whether it is in a fair component `within` a set that renaming keeps; `None` if no node is.
pub(super) fn recurring(fair: &FairGraph<'_>, within: &[bool], budget: &Budget) -> Result<Option<Vec<bool>>> {
    let product = Product::new(fair, None, budget)?;
    let _marks = budget.lease(product.len() * size_of::<u32>())?;
    let parts = components::fair_parts(&product, within, within, budget)?;
    Ok(parts.map(|parts| (0..product.len() as u32).map(|pair| parts.is_fair(pair)).collect()))
}

/// As [`FairGraph::unanswered`], in a graph with renamings. One search serves all the pairs of one kind, and gives at
/// most one of them a lasso. That pair is named as in the first node of the loop.
pub(super) fn unanswered<'s>(
    fair: &'s FairGraph<'_>,
    pairs: &'s [(PredicateId, PredicateId)],
    budget: &'s Budget,
) -> impl Iterator<Item = Result<Option<Path>>> + 's {
    let premises = &fair.fairness.renamings.as_ref().expect("the graph has renamings").premises;
    let subject = move |case: usize| premises[&pairs[case].0];
    let mut found: Vec<Option<Result<Option<Path>>>> = vec![None; pairs.len()];
    (0..pairs.len()).map(move |case| {
        if found[case].is_none() {
            let mut orbit: Vec<_> =
                (0..pairs.len()).filter(|&other| subject(other).kind == subject(case).kind).collect();
            orbit.sort_by_key(|&other| subject(other).name);
            let names = subject(orbit[0]).name.map(|first| first as usize..first as usize + orbit.len());
            let sides: Vec<_> = orbit.iter().map(|&other| pairs[other]).collect();
            let lasso = Product::new(fair, names, budget).and_then(|product| starved(&product, &sides, budget));
            let elsewhere = lasso.as_ref().map(|_| None).map_err(|cut| *cut);
            orbit.iter().for_each(|&other| found[other] = Some(elsewhere.clone()));
            if let Ok(Some((position, path))) = lasso {
                found[orbit[position]] = Some(Ok(Some(path)));
            }
        }
        found[case].take().expect("its kind has been searched")
    })
}

/// A lasso that breaks one of these responses, which are about the product's names in order.
fn starved(
    product: &Product<'_>,
    sides: &[(PredicateId, PredicateId)],
    budget: &Budget,
) -> Result<Option<(usize, Path)>> {
    let _lease = budget.lease(2 * product.len())?;
    let from = product.having(sides.iter().map(|side| side.0), Truth::True, budget)?;
    let within = product.having(sides.iter().map(|side| side.1), Truth::False, budget)?;
    search(product, &from, &within, budget)
}

/// A fair lasso that passes a `from` pair and then stays `within`, with the position of the name where its loop begins.
fn search(product: &Product<'_>, from: &[bool], within: &[bool], budget: &Budget) -> Result<Option<(usize, Path)>> {
    let _marks = budget.lease(product.len() * size_of::<u32>())?;
    let Some(parts) = components::fair_parts(product, from, within, budget)? else { return Ok(None) };
    lasso::build(product, from, within, &parts, budget).map(Some)
}
