//! A temporal formula as a monitor, with one bit for each `until`, `eventually` and `always`.
//!
//! The bit of `until(f, g)` claims that it holds from the present state on. Where `g` holds, or `f` does not, the state
//! settles that. Elsewhere the claim passes unchanged to the next state, and justice keeps a true one from being put
//! off for ever. So on fair runs every bit is right. Idling never changes a bit, so it needs no edge.

use std::ops::Range;

use super::Result;
use super::bdd::Bdd;
use super::encoding::Encoding;
use super::fair::Requirement;
use super::graph::Graph;
use super::relation::Relation;
use crate::program::ir::Formula;
use crate::search::space::PredicateId;

/// A system in step with the monitor of a formula.
pub(super) struct Product<'a> {
    pub(super) graph: Graph<'a>,
    /// The initial states that claim the formula to be false.
    pub(super) refuting: Bdd,
    pub(super) justice: Vec<Requirement>,
}

/// The bits that a formula's monitor needs.
pub(super) fn bits<P>(formula: &Formula<P>) -> usize {
    match formula {
        Formula::Atom(_) => 0,
        Formula::Not(f) => bits(f),
        Formula::And(f, g) | Formula::Or(f, g) => bits(f) + bits(g),
        Formula::Always(f) | Formula::Eventually(f) => 1 + bits(f),
        Formula::Until(f, g) => 1 + bits(f) + bits(g),
    }
}

impl<'a> Product<'a> {
    pub(super) fn new(encoding: &'a Encoding<'a>, formula: &Formula<PredicateId>) -> Result<Self> {
        let all = encoding.vocabulary.monitor_bits.clone();
        let mut tableau =
            Tableau { encoding, unused: all.clone(), consistent: Bdd::True, passed_on: Bdd::True, justice: Vec::new() };
        let claimed = tableau.claim(formula)?;
        let step =
            Relation::new(&encoding.vocabulary.store, tableau.passed_on, (all.start..tableau.unused.start).collect())?;
        Ok(Self {
            refuting: encoding.initial.and(&tableau.consistent)?.without(&claimed)?,
            graph: Graph { encoding, monitor: [step, Relation::identity()], states: tableau.consistent },
            justice: tableau.justice,
        })
    }
}

struct Tableau<'a> {
    encoding: &'a Encoding<'a>,
    unused: Range<usize>,
    /// The states whose bits agree with all that the state settles.
    consistent: Bdd,
    /// Relates a state to the bits of its successor.
    passed_on: Bdd,
    justice: Vec<Requirement>,
}

impl Tableau<'_> {
    /// The states that claim a formula.
    fn claim(&mut self, formula: &Formula<PredicateId>) -> Result<Bdd> {
        match formula {
            Formula::Atom(p) => self.encoding.holds(*p),
            Formula::Not(f) => self.claim(f)?.not(),
            Formula::And(f, g) => self.claim(f)?.and(&self.claim(g)?),
            Formula::Or(f, g) => self.claim(f)?.or(&self.claim(g)?),
            Formula::Always(f) => {
                let broken = self.claim(f)?.not()?;
                self.until(&Bdd::True, &broken)?.not()
            }
            Formula::Eventually(f) => self.claim(f).and_then(|goal| self.until(&Bdd::True, &goal)),
            Formula::Until(f, g) => {
                let (meanwhile, goal) = (self.claim(f)?, self.claim(g)?);
                self.until(&meanwhile, &goal)
            }
        }
    }

    fn until(&mut self, meanwhile: &Bdd, goal: &Bdd) -> Result<Bdd> {
        let (store, bit) = (&self.encoding.vocabulary.store, self.unused.next().expect("the bits were counted"));
        let (claimed, open) = (store.now(bit)?, meanwhile.without(goal)?);
        self.consistent = self.consistent.and(&open.or(&claimed.iff(goal)?)?)?;
        self.passed_on = self.passed_on.without(&open.and(&claimed.xor(&store.next(bit)?)?)?)?;
        self.justice.push(Requirement::justice(claimed.not()?.or(goal)?));
        Ok(claimed)
    }
}
