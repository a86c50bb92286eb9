//! The nodes of a diagram, for recursions that `oxidd` does not have.

use oxidd::util::AllocResult;
use oxidd::{HasLevel, InnerNode, LevelNo, Manager, Node};
use oxidd_core::LevelView;
use oxidd_core::util::{EdgeDropGuard, Own, Ref};
use oxidd_rules_bdd::simple::BDDTerminal;

/// A manager of binary decision diagrams without complemented edges.
pub(super) trait Nodes: Manager<Terminal = BDDTerminal, InnerNode: HasLevel> {
    /// The level of an edge's node; `LevelNo::MAX` for a constant.
    fn top(&self, edge: Ref<'_, Self::Edge>) -> LevelNo {
        self.get_node(edge).level()
    }

    fn is(&self, edge: Ref<'_, Self::Edge>, value: bool) -> bool {
        self.get_node(edge).is_terminal(&if value { BDDTerminal::True } else { BDDTerminal::False })
    }

    /// The function where the variable at `level` is false, and where it is true. The edge lies no higher.
    fn halves<'a>(&'a self, edge: Ref<'a, Self::Edge>, level: LevelNo) -> [Ref<'a, Self::Edge>; 2] {
        match self.get_node(edge) {
            Node::Inner(node) if node.level() == level => [node.child(1), node.child(0)],
            _ => [edge, edge],
        }
    }

    /// The inverse of [`Nodes::halves`].
    fn join(&self, level: LevelNo, [low, high]: [EdgeDropGuard<'_, Self>; 2]) -> AllocResult<Own<Self::Edge>> {
        if *low == *high {
            return Ok(low.into_edge());
        }
        self.level(level).get_or_insert(Self::InnerNode::new(level, [high.into_edge(), low.into_edge()]))
    }
}

impl<M: Manager<Terminal = BDDTerminal, InnerNode: HasLevel>> Nodes for M {}
