//! The strongly connected components of a small graph that is given by its edges, after Kosaraju.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::state::Table;

/// Gives two nodes the same number if each can be reached from the other. The ends of the edges are nodes too.
pub(super) fn components<T: Copy + Eq + Hash>(
    nodes: impl IntoIterator<Item = T>,
    edges: impl IntoIterator<Item = (T, T)>,
) -> FxHashMap<T, usize> {
    let mut nodes: Table<T> = nodes.into_iter().collect();
    let edges: Vec<_> = edges.into_iter().map(|(a, b)| (nodes.insert_full(a).0, nodes.insert_full(b).0)).collect();
    let (mut ahead, mut behind) = (vec![Vec::new(); nodes.len()], vec![Vec::new(); nodes.len()]);
    for (from, to) in edges {
        ahead[from].push(to);
        behind[to].push(from);
    }
    let (mut seen, mut finished) = (vec![false; nodes.len()], Vec::new());
    for root in 0..nodes.len() {
        let mut path = Vec::from_iter((!std::mem::replace(&mut seen[root], true)).then_some(root));
        while let Some(&node) = path.last() {
            match ahead[node].pop() {
                Some(next) => path.extend((!std::mem::replace(&mut seen[next], true)).then_some(next)),
                None => finished.extend(path.pop()),
            }
        }
    }
    let mut numbers = vec![None; nodes.len()];
    for root in finished.into_iter().rev() {
        let mut open = vec![root];
        while let Some(node) = open.pop() {
            if numbers[node].is_none() {
                numbers[node] = Some(root);
                open.append(&mut behind[node]);
            }
        }
    }
    nodes.into_iter().zip(numbers.into_iter().flatten()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_nodes_on_a_common_cycle_share_a_number() {
        let numbers = components([5], [(3, 4), (0, 1), (1, 2), (2, 0), (2, 3), (4, 3)]);
        let same = |a, b| numbers[&a] == numbers[&b];
        assert!(same(0, 1) && same(1, 2) && same(3, 4) && !same(2, 3) && !same(4, 5) && !same(0, 5));
    }
}
