//! What an abstraction must be free of, for a property to hold for every N.

use super::halt::Obstacle;
use super::query::{Instances, Query, and, evaluating, for_all, implies};
use super::shape::Shape;
use super::sorts::SortId;
use super::sum::Atom;
use crate::decide::Question;
use crate::program::ir::{Binder, Claim, Expr, Formula, Program, Property, SourceId, Value};

/// The most processes that a property may keep exact.
const MAX_TRACKED: usize = 3;

pub(super) const OUT_OF_RANGE: &str = "has a binder that ranges over more than the processes";

/// What an abstraction must not have.
#[derive(Clone, Debug)]
pub(super) enum Obligation {
    /// A state where the query is true.
    State(Query),
    Deadlock,
    Race,
    /// A step that fails, or a state where one of these cannot be evaluated.
    Fault(Vec<Query>),
    /// A fair run that breaks one of the claims.
    Run {
        /// A query that is true in an initial state if a binder has a value that is not a process.
        out_of_range: Query,
        claims: Vec<Temporal<Query>>,
    },
}

/// A claim about every fair run.
#[derive(Clone, Debug)]
pub(super) enum Temporal<P> {
    /// After a state where `from` is true, `waiting` is not true for ever.
    Response {
        from: P,
        waiting: P,
    },
    Ltl(Formula<P>),
}

impl<P> Temporal<P> {
    pub(super) fn map<Q>(&self, mut atom: impl FnMut(&P) -> Q) -> Temporal<Q> {
        match self {
            Self::Response { from, waiting } => Temporal::Response { from: atom(from), waiting: atom(waiting) },
            Self::Ltl(formula) => Temporal::Ltl(formula.map(&mut atom)),
        }
    }

    /// The `from` and `waiting` of a response that implies the claim.
    pub(super) fn as_response(&self) -> Option<(&P, &P)> {
        fn denied<P>(formula: &Formula<P>) -> Option<&P> {
            let Formula::Not(inner) = formula else { return None };
            if let Formula::Atom(atom) = &**inner { Some(atom) } else { None }
        }
        fn awaited<P>(formula: &Formula<P>) -> Option<&P> {
            if let Formula::Eventually(goal) = formula { denied(goal) } else { None }
        }
        let formula = match self {
            Self::Response { from, waiting } => return Some((from, waiting)),
            Self::Ltl(Formula::Always(formula)) => formula,
            Self::Ltl(formula) => formula,
        };
        match formula {
            Formula::Or(premise, goal) => denied(premise).zip(awaited(goal)),
            goal => awaited(goal).map(|waiting| (waiting, waiting)),
        }
    }

    pub(super) fn atoms(&self) -> Vec<&P> {
        match self {
            Self::Response { from, waiting } => vec![from, waiting],
            Self::Ltl(formula) => formula.atoms(),
        }
    }
}

impl Obligation {
    /// The obligation of one of the `selected` questions.
    pub(super) fn new(shape: &Shape, question: Question, selected: &[Question]) -> Result<Self, Obstacle> {
        let program = shape.program();
        let property = match question {
            Question::Declared(index) => &program.properties[index],
            Question::Deadlock => return Ok(Self::Deadlock),
            Question::DataRace => return Ok(Self::Race),
            Question::Assertions => return Ok(Self::Fault(evaluations(program, selected))),
            _ => return Err(Obstacle::Outside(format!("`{}` is outside the method", question.name(program)))),
        };
        let Property { binders, source, .. } = property;
        match &property.claim {
            Claim::Invariant(p) => Ok(Self::State(Query::can_fail(for_all(binders, p.clone()), *source))),
            Claim::Response(p, q) => Self::over_runs(shape, property, |each| Temporal::Response {
                from: each.may_hold(p),
                waiting: each.may_fail(q),
            }),
            Claim::Ltl(formula) => Self::over_runs(shape, property, |each| Temporal::Ltl(each.bound(formula, true))),
            // Some run is fair, so what every fair run reaches is reachable.
            Claim::Reachable(p) => {
                let eventually = Formula::Eventually(Formula::Atom(p.clone()).into());
                Self::over_runs(shape, property, |each| Temporal::Ltl(each.bound(&eventually, true)))
            }
            claim => Err(Obstacle::outside(program, *source, &format!("is a `{}` property", claim.keyword()))),
        }
    }

    fn over_runs(
        shape: &Shape,
        property: &Property,
        claim: impl Fn(&QueryBuilder<'_>) -> Temporal<Query>,
    ) -> Result<Self, Obstacle> {
        let instances = tracked_instances(shape, property)?;
        let builders =
            (0..instances.values.len()).map(|at| QueryBuilder { instances: &instances, at, source: property.source });
        Ok(Self::Run {
            out_of_range: out_of_range(shape, &instances, property),
            claims: builders.map(|builder| claim(&builder)).collect(),
        })
    }
}

/// Makes the queries of one instance of a property.
pub(super) struct QueryBuilder<'a> {
    pub(super) instances: &'a Instances,
    pub(super) at: usize,
    pub(super) source: SourceId,
}

impl QueryBuilder<'_> {
    /// A query that is true where the tracked processes may be an instance and have the predicate true.
    fn may_hold(&self, predicate: &Expr) -> Query {
        self.query(and(self.instances.applies(), predicate.clone()), true)
    }

    /// A query that is true where the tracked processes may be an instance and have the predicate false.
    pub(super) fn may_fail(&self, predicate: &Expr) -> Query {
        self.query(implies(self.instances.applies(), predicate.clone()), false)
    }

    /// With `must`, a formula that a path satisfies only if all its concrete runs satisfy this one. Without, one that
    /// it satisfies if any of them does.
    fn bound(&self, formula: &Formula<Expr>, must: bool) -> Formula<Query> {
        let inner = |formula| Box::new(self.bound(formula, must));
        match formula {
            Formula::Atom(p) if must => Formula::Not(Formula::Atom(self.may_fail(p)).into()),
            Formula::Atom(p) => Formula::Atom(self.may_hold(p)),
            Formula::Not(f) => Formula::Not(self.bound(f, !must).into()),
            Formula::And(f, g) => Formula::And(inner(f), inner(g)),
            Formula::Or(f, g) => Formula::Or(inner(f), inner(g)),
            Formula::Always(f) => Formula::Always(inner(f)),
            Formula::Eventually(f) => Formula::Eventually(inner(f)),
            Formula::Until(f, g) => Formula::Until(inner(f), inner(g)),
        }
    }

    fn query(&self, expr: Expr, wanted: bool) -> Query {
        let tracked = self.instances.sized.iter().map(|binder| binder.slot).collect();
        Query { expr, wanted, values: self.instances.values[self.at].clone(), tracked, source: self.source }
    }
}

/// The instances of a property, of which the sized binders are to be tracked.
pub(super) fn tracked_instances(shape: &Shape, property: &Property) -> Result<Instances, Obstacle> {
    let instances = Instances::new(shape, &property.binders, property.source)?;
    if instances.sized.len() > MAX_TRACKED {
        return Err(Obstacle::outside(shape.program(), property.source, "has too many binders over processes"));
    }
    // An abstraction that tracks a process does not stand for an N that has none.
    let is_lacking = |binder: &Binder| shape.sorts[shape.sort_of(binder.slot)].least_size() == 0;
    let at_two = |end: &Expr| shape.affine(end).map(|end| end.constant + 2 * Value::from(end.factor(Atom::Size)));
    let is_empty = |Binder { range, .. }: &Binder| {
        at_two(&range.start).zip(at_two(&range.end)).is_some_and(|(start, end)| end <= start)
    };
    if instances.sized.iter().any(is_lacking) && !instances.sized.iter().any(is_empty) {
        return Err(Obstacle::outside(shape.program(), property.source, OUT_OF_RANGE));
    }
    Ok(instances)
}

/// A query that is true where a sized binder may have a value that is not the index of a process.
pub(super) fn out_of_range(shape: &Shape, instances: &Instances, property: &Property) -> Query {
    let fixed: Vec<_> = property.binders.iter().filter(|binder| !instances.sized.contains(binder)).cloned().collect();
    Query::can_fail(for_all(&fixed, instances.are_processes(shape)), property.source)
}

/// The sort of each process that a question needs kept exact.
pub(super) fn tracked(shape: &Shape, question: Question) -> Vec<SortId> {
    let Question::Declared(index) = question else { return Vec::new() };
    let property = &shape.program().properties[index];
    let is_tracked = |binder: &&Binder| shape.fixed(&binder.range).is_none() && is_about_runs(&property.claim);
    property.binders.iter().filter(is_tracked).take(MAX_TRACKED).map(|binder| shape.sort_of(binder.slot)).collect()
}

pub(super) fn is_about_runs(claim: &Claim<Expr, Expr>) -> bool {
    matches!(claim, Claim::Response(..) | Claim::Ltl(_) | Claim::Reachable(_))
}

/// A query for each declaration that a check of these questions evaluates.
fn evaluations(program: &Program, selected: &[Question]) -> Vec<Query> {
    let is_selected = |(index, _): &(usize, &Property)| selected.contains(&Question::Declared(*index));
    let properties: Vec<_> = program.properties.iter().enumerate().filter(is_selected).map(|(_, p)| p).collect();
    let assumed = program.assumptions.iter().filter(|_| properties.iter().any(|each| each.claim.is_liveness()));
    let assumed = assumed.map(|each| (evaluating(&each.binders, each.premise.iter().chain([&each.goal])), each.source));
    let claimed = properties.iter().map(|each| (evaluating(&each.binders, each.claim.predicates()), each.source));
    claimed.chain(assumed).map(|(expr, source)| Query::can_fail(expr, source)).collect()
}
