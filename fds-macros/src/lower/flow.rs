//! Finds the cycles and joins of a step's region, and decides after which node each join is written.

use super::region::Region;

/// Code up to this weight has no test in it, and is always copied rather than joined.
pub(super) const ALWAYS_COPIED: usize = 3;

/// The loops and joins of a region. Each list is in reverse postorder.
pub(super) struct FlowAnalysis {
    pub is_loop_head: Vec<bool>,
    /// For each node, the joins that it dominates directly.
    pub joins: Vec<Vec<usize>>,
    /// For each loop's head, the nodes outside the loop that only the loop leads to.
    pub exits: Vec<Vec<usize>>,
}

impl FlowAnalysis {
    /// Analyses a region. Code whose weight is at most `copied` is in no list.
    pub fn new(region: &Region, copied: usize) -> Self {
        let (order, count) = (flow_order(region), region.nodes.len());
        let (mut rank, mut predecessors) = (vec![0; count], vec![Vec::new(); count]);
        for (position, &node) in order.iter().enumerate() {
            rank[node] = position;
            region.nodes[node].next.iter().for_each(|&next| predecessors[next].push(node));
        }
        let forward =
            |node: usize| predecessors[node].iter().copied().filter(|&from| rank[from] < rank[node]).collect();
        let entries: Vec<Vec<usize>> = (0..count).map(forward).collect();
        let is_loop_head: Vec<_> = (0..count).map(|node| entries[node].len() < predecessors[node].len()).collect();

        let weight = weights(region, &order);
        let mut dominated = dominator_tree(&order, &rank, &entries);
        dominated.iter_mut().for_each(|nodes| nodes.retain(|&node| weight[node] > copied));
        let (mut exits, mut in_loop) = (vec![Vec::new(); count], vec![usize::MAX; count]);
        for &head in order.iter().filter(|&&node| is_loop_head[node]) {
            let (mut members, mut pending) = (vec![head], predecessors[head].clone());
            in_loop[head] = head;
            while let Some(node) = pending.pop() {
                if rank[node] > rank[head] && std::mem::replace(&mut in_loop[node], head) != head {
                    members.push(node);
                    pending.extend(&predecessors[node]);
                }
            }
            for member in members {
                exits[head].extend(dominated[member].extract_if(.., |node| in_loop[*node] != head));
            }
            exits[head].sort_by_key(|&node| rank[node]);
        }
        dominated.iter_mut().for_each(|nodes| nodes.retain(|&node| entries[node].len() > 1));
        Self { is_loop_head, joins: dominated, exits }
    }
}

/// The nodes in reverse postorder.
fn flow_order(region: &Region) -> Vec<usize> {
    let (mut order, mut seen, mut path) = (Vec::new(), vec![false; region.nodes.len()], vec![(0, 0)]);
    seen[0] = true;
    while let Some((node, taken)) = path.pop() {
        match region.nodes[node].next.get(taken) {
            Some(&next) => {
                path.push((node, taken + 1));
                path.extend((!std::mem::replace(&mut seen[next], true)).then_some((next, 0)));
            }
            None => order.push(node),
        }
    }
    order.reverse();
    order
}

/// For each node, the nodes that it immediately dominates once the back edges are left out.
fn dominator_tree(order: &[usize], rank: &[usize], entries: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let (mut dominator, mut dominated) = (vec![0; order.len()], vec![Vec::new(); order.len()]);
    for &node in &order[1..] {
        let common = |mut one: usize, mut other: usize| {
            while one != other {
                if rank[one] > rank[other] { one = dominator[one] } else { other = dominator[other] }
            }
            one
        };
        dominator[node] = entries[node].iter().copied().reduce(common).unwrap_or(0);
        dominated[dominator[node]].push(node);
    }
    dominated
}

/// The size of the code from each node on, were nothing joined; endless where it reaches a cycle.
fn weights(region: &Region, order: &[usize]) -> Vec<usize> {
    let mut weight = vec![usize::MAX; order.len()];
    for &number in order.iter().rev() {
        let node = &region.nodes[number];
        let own = node.stmts.len() + if node.next.len() > 1 { ALWAYS_COPIED + 1 } else { 0 };
        weight[number] = node.next.iter().fold(own, |total, &next| total.saturating_add(weight[next]));
    }
    weight
}
