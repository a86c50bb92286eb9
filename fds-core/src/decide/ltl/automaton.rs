//! Translates a formula into a generalised Büchi automaton, by a tableau.
//!
//! A state is a set of obligations: subformulas that must hold from the next letter on. An `until` is an obligation
//! only while it is being put off, so a run is accepting if no `until` is in all its states from some point on.
//!
//! The alphabet is the valuations of the atoms that occur in the system, usually far fewer than all. On each letter
//! only the minimal sets of obligations are kept: a word that meets a set meets its subsets, and puts off no more in
//! them.

use crate::decide::Formula;
use crate::search::{Budget, Lease, StopReason};
use crate::util::intern::Interner;

/// A position in [`Tableau::nodes`].
type NodeId = u32;

/// Nodes, ascending.
type Obligations = Vec<NodeId>;

/// A subformula in negation normal form.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Node {
    Constant(bool),
    /// This atom has this value.
    Literal(usize, bool),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    Until(NodeId, NodeId),
    /// The second holds up to and including a time at which the first does, or for ever.
    Release(NodeId, NodeId),
}

/// An automaton whose states and letters are numbered from 0.
pub(super) struct Automaton {
    states: Interner<NodeId>,
    letters: usize,
    /// The successors of each state on each letter, in the order of the states.
    successors: Vec<Vec<u32>>,
    untils: Vec<NodeId>,
    _lease: Lease,
}

impl Automaton {
    /// The state before the first letter.
    pub(super) const START: u32 = 0;

    /// The automaton of the words that do not satisfy a formula. Each letter gives a value to each atom.
    pub(super) fn refuting(formula: &Formula<usize>, letters: &[&[bool]], budget: &Budget) -> Result<Self, StopReason> {
        let mut tableau = Tableau { nodes: Vec::new(), budget };
        let (mut states, mut successors, mut lease) = (Interner::default(), Vec::new(), budget.lease(0)?);
        states.intern(&[tableau.normalise(formula, false)]);
        let (mut state, mut edges) = (Self::START, 0);
        while (state as usize) < states.len() {
            for letter in letters {
                let ways = tableau.meet_all(states.get(state), letter)?;
                edges += ways.len();
                successors.push(ways.iter().map(|way| states.intern(way)).collect());
            }
            lease.resize(states.heap_bytes() + successors.capacity() * size_of::<Vec<u32>>() + edges * 4)?;
            state += 1;
        }
        let untils = (0..).zip(&tableau.nodes).filter(|(_, node)| matches!(node, Node::Until(..))).map(|(id, _)| id);
        Ok(Self { states, letters: letters.len(), successors, untils: untils.collect(), _lease: lease })
    }

    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    pub(super) fn successors(&self, state: u32, letter: u32) -> &[u32] {
        &self.successors[state as usize * self.letters + letter as usize]
    }

    /// The number of sets of states that an accepting run visits again and again.
    pub(super) fn accepting_sets(&self) -> usize {
        self.untils.len()
    }

    pub(super) fn is_in_set(&self, state: u32, set: usize) -> bool {
        !self.states.get(state).contains(&self.untils[set])
    }
}

struct Tableau<'a> {
    /// The distinct subformulas.
    nodes: Vec<Node>,
    budget: &'a Budget,
}

impl Tableau<'_> {
    /// The node that says that the formula has this value.
    fn normalise(&mut self, formula: &Formula<usize>, value: bool) -> NodeId {
        let node = match (formula, value) {
            (Formula::Atom(atom), _) => Node::Literal(*atom, value),
            (Formula::Not(f), _) => return self.normalise(f, !value),
            (Formula::And(f, g), true) | (Formula::Or(f, g), false) => {
                Node::And(self.normalise(f, value), self.normalise(g, value))
            }
            (Formula::And(f, g), false) | (Formula::Or(f, g), true) => {
                Node::Or(self.normalise(f, value), self.normalise(g, value))
            }
            (Formula::Eventually(f), true) | (Formula::Always(f), false) => {
                Node::Until(self.number(Node::Constant(true)), self.normalise(f, value))
            }
            (Formula::Eventually(f), false) | (Formula::Always(f), true) => {
                Node::Release(self.number(Node::Constant(false)), self.normalise(f, value))
            }
            (Formula::Until(f, g), true) => Node::Until(self.normalise(f, value), self.normalise(g, value)),
            (Formula::Until(f, g), false) => Node::Release(self.normalise(f, value), self.normalise(g, value)),
        };
        self.number(node)
    }

    fn number(&mut self, node: Node) -> NodeId {
        let position = self.nodes.iter().position(|known| *known == node).unwrap_or_else(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        });
        position as NodeId
    }

    /// The ways to meet all these obligations on a letter, each as what it leaves for the next.
    fn meet_all(&self, obligations: &[NodeId], letter: &[bool]) -> Result<Vec<Obligations>, StopReason> {
        obligations.iter().try_fold(vec![Vec::new()], |ways, &id| self.both(&ways, &self.meet(id, letter)?))
    }

    fn meet(&self, id: NodeId, letter: &[bool]) -> Result<Vec<Obligations>, StopReason> {
        let settled = |holds: bool| Ok(if holds { vec![Vec::new()] } else { Vec::new() });
        let (now, later) = (|operand| self.meet(operand, letter), || vec![vec![id]]);
        match self.nodes[id as usize] {
            Node::Constant(value) => settled(value),
            Node::Literal(atom, value) => settled(letter[atom] == value),
            Node::And(f, g) => self.both(&now(f)?, &now(g)?),
            Node::Or(f, g) => self.either(now(f)?, now(g)?),
            Node::Until(f, g) => self.either(now(g)?, self.both(&now(f)?, &later())?),
            Node::Release(f, g) => self.both(&now(g)?, &self.either(now(f)?, later())?),
        }
    }

    fn both(&self, ones: &[Obligations], others: &[Obligations]) -> Result<Vec<Obligations>, StopReason> {
        let pairs = ones.len().saturating_mul(others.len());
        let _lease = (pairs > 1 << 10).then(|| self.budget.lease(pairs.saturating_mul(64))).transpose()?;
        let union = |one: &Obligations, other: &Obligations| {
            let mut all = [one.as_slice(), other].concat();
            all.sort_unstable();
            all.dedup();
            all
        };
        self.minimal(ones.iter().flat_map(|one| others.iter().map(move |other| union(one, other))).collect())
    }

    fn either(&self, mut ones: Vec<Obligations>, others: Vec<Obligations>) -> Result<Vec<Obligations>, StopReason> {
        ones.extend(others);
        self.minimal(ones)
    }

    /// Drops each way that asks for all that another does.
    fn minimal(&self, mut ways: Vec<Obligations>) -> Result<Vec<Obligations>, StopReason> {
        ways.sort_by_key(Vec::len);
        let mut kept: Vec<Obligations> = Vec::new();
        for way in ways {
            self.budget.tick()?;
            if !kept.iter().any(|less| less.iter().all(|id| way.binary_search(id).is_ok())) {
                kept.push(way);
            }
        }
        Ok(kept)
    }
}
