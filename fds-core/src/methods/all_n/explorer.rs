//! Presents an abstraction as a `Space`, so that the ordinary searches run on it.
//!
//! A state is one word, the abstraction's number for it. Each is expanded and tested once, and the result is kept: so
//! an abstraction may learn as it goes, and the searches still see one fixed graph.

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard};

use super::halt::{Halt, Obstacle};
use super::machine::Outcomes;
use super::moves::Move;
use super::obligation::OUT_OF_RANGE;
use super::query::Query;
use super::shape::Shape;
use crate::search::space::{Batch, Ending, Event, Fairness, Label, Path, PredicateId, Space, Truth};
use crate::search::{Budget, Goal, Reached, StopReason, Watch, explore};

/// Numbers the states of an abstraction from 0.
pub(super) type StateId = u32;

/// The most edges of one abstraction, unless it is given another limit.
pub(super) const MAX_EDGES: usize = 100_000;

/// The flag of a state at which the attempt met an obstacle, or had too many edges.
const STUCK: u32 = 0;

/// The edges and events of one state.
#[derive(Clone, Debug, Default)]
pub(super) struct Expansion {
    pub(super) edges: Vec<(Label, StateId)>,
    pub(super) events: Vec<Event>,
}

impl Expansion {
    /// The expansion of a state which was not expanded. It cuts the search short.
    pub(super) fn stuck() -> Self {
        Self { edges: Vec::new(), events: vec![Event::Flag(STUCK)] }
    }
}

/// Justice and compassion over an abstraction's labels. [`super::edge_states`] turns it into the fairness of a `Space`.
#[derive(Clone, Debug, Default)]
pub(super) struct Derived {
    /// For each requirement, whether it is compassion.
    pub(super) strong: Vec<bool>,
    pub(super) labels: Vec<Effect>,
}

/// The requirements that a label bears on.
#[derive(Clone, Debug, Default)]
pub(super) struct Effect {
    /// The requirements that are demanded in a state that has the label as an [`Event::Enabled`].
    pub(super) due: Vec<u32>,
    /// The requirements that are demanded each time an edge with the label is taken. They are all compassion.
    pub(super) raises: Vec<u32>,
    /// The requirements that are served each time an edge with the label is taken.
    pub(super) serves: Vec<u32>,
}

/// A finite system that simulates the concrete one for every N.
pub(super) trait Abstraction: Send {
    fn shape(&self) -> &Shape;

    /// The initial states, or `None` if initialising may violate `assertions`.
    fn initial(&mut self) -> Result<Option<Vec<StateId>>, Obstacle>;

    fn expand(&mut self, state: StateId) -> Result<Expansion, Obstacle>;

    fn test(&mut self, state: StateId, query: &Query) -> Result<Outcomes, Halt>;

    /// Whether its states say too little for [`Abstraction::fairness`], so that [`Abstraction::responds`] stands in.
    fn is_merged(&self) -> bool {
        false
    }

    /// Whether it is shown that no fair run has `waiting` for ever after `from`. Every state must have been explored.
    fn responds(&mut self, _from: &Query, _waiting: &Query) -> Result<bool, Obstacle> {
        Ok(false)
    }

    /// How many paths through steps it has followed, if that may be many more than it has edges.
    fn paths(&self) -> usize {
        0
    }

    /// Requirements that the image of every fair concrete run meets.
    fn fairness(&self) -> Derived {
        Derived::default()
    }

    /// A sentence for each requirement of [`Abstraction::fairness`].
    fn show_fairness(&self) -> Vec<String> {
        Vec::new()
    }

    /// The fairness in one line, for a report.
    fn summarise_fairness(&self) -> String {
        "none".to_owned()
    }

    /// Adds the requirements that rule out a loop in which processes drain away. False if in this one none do.
    fn forbid_draining(&mut self, _cycle: &[Label]) -> bool {
        false
    }

    /// About how many processes it takes to follow a path.
    fn processes_needed(&self, _path: &Path) -> usize {
        0
    }

    /// The kind of abstraction, in words.
    fn method(&self) -> String;

    fn show_state(&self, state: StateId) -> String;

    /// The move that a label stands for, or `None` if it stands for no step.
    fn move_of(&self, label: Label) -> Option<&Move>;

    /// Who takes the step that a label stands for.
    fn show_mover(&self, label: Label) -> String;

    fn heap_bytes(&self) -> usize;
}

/// An abstraction, its queries, and all that has been worked out about them.
pub(super) struct Explorer<A> {
    cache: Mutex<Cache<A>>,
    /// Where searches start.
    pub(super) roots: Vec<StateId>,
}

pub(super) struct Cache<A> {
    pub(super) abstraction: A,
    expansions: Vec<Option<Expansion>>,
    pub(super) edges: usize,
    /// No state is expanded once [`Cache::work`] has come to this.
    pub(super) max_work: usize,
    queries: Vec<Asked>,
    /// The first obstacle that a step met, or the first refinement that a query requested.
    pub(super) obstacle: Option<Obstacle>,
}

struct Asked {
    query: Query,
    /// The query's value in each state.
    truths: Vec<Option<Truth>>,
    /// Why the query could not be evaluated in some state. It is a fault there.
    refusal: Option<String>,
}

impl<A: Abstraction> Explorer<A> {
    pub(super) fn new(mut abstraction: A) -> Result<Self, Obstacle> {
        let reason = "an initial value may not fit its type, or the code before a first step may fail";
        let roots = abstraction.initial()?.ok_or_else(|| Obstacle::Outside(reason.to_owned()))?;
        let cache = Cache {
            abstraction,
            expansions: Vec::new(),
            edges: 0,
            max_work: MAX_EDGES,
            queries: Vec::new(),
            obstacle: None,
        };
        Ok(Self { cache: Mutex::new(cache), roots })
    }

    pub(super) fn cache(&self) -> MutexGuard<'_, Cache<A>> {
        self.cache.lock().expect("a panic ends the check")
    }

    /// The predicate that is true where the query's condition can have the wanted value.
    pub(super) fn ask(&self, query: Query) -> PredicateId {
        let queries = &mut self.cache().queries;
        queries.push(Asked { query, truths: Vec::new(), refusal: None });
        PredicateId(queries.len() - 1)
    }

    /// Why a predicate could not be evaluated, if that has happened.
    pub(super) fn refusal(&self, predicate: PredicateId) -> Option<String> {
        self.cache().queries[predicate.0].refusal.clone()
    }

    /// Returns an error unless a predicate that is true for binders out of range is false in every initial state.
    pub(super) fn covers(&self, out_of_range: PredicateId) -> Result<(), String> {
        let mut cache = self.cache();
        if self.roots.iter().all(|&root| cache.truth(out_of_range, root) == Truth::False) {
            return Ok(());
        }
        Err(Obstacle::reason(
            cache.abstraction.shape().program(),
            cache.queries[out_of_range.0].query.source,
            OUT_OF_RANGE,
        ))
    }

    /// Explores until it is complete, a step may fail, or a watch stops it.
    pub(super) fn explore(&self, watches: &[Watch], budget: &Budget) -> Result<Reached, Obstacle> {
        let stops = [Goal::Flag(STUCK), Goal::Fault].map(|goal| Watch { goal, stops: true });
        let mut reached = explore(self, &[&stops, watches].concat(), budget);
        if reached.hit(Goal::Flag(STUCK)).is_some() {
            reached.cut = Some(StopReason::States(reached.len()));
        }
        self.cache().obstacle.clone().map_or(Ok(reached), Err)
    }

    /// A path as numbered lines: each step, and the state after it.
    pub(super) fn show_path(&self, path: &Path) -> String {
        let abstraction = &self.cache().abstraction;
        let program = abstraction.shape().program();
        let state = |at: usize| abstraction.show_state(path.states[at][0] as StateId);
        let statement = |label| {
            let source = abstraction.move_of(label)?.lead(program).get(program).source;
            Some(format!("{}: {}", abstraction.show_mover(label), program.cite(source)))
        };
        let start = if let Ending::Loop { start, .. } = path.ending { Some(start) } else { None };
        let mut lines = vec![format!("start: {}", state(0))];
        let mut number = 0;
        for (at, &label) in path.labels.iter().enumerate() {
            lines.extend((start == Some(at)).then(|| "the steps below repeat for ever".to_owned()));
            if let Some(statement) = statement(label) {
                number += 1;
                lines.extend([format!("{number}. {statement}"), format!("   {}", state(at + 1))]);
            }
        }
        match path.ending {
            Ending::Event(Event::Fault(label)) => lines.extend(statement(label).map(|step| format!("{step} may fail"))),
            _ if start == Some(path.labels.len()) => lines.push("nothing more happens".to_owned()),
            _ => {}
        }
        lines.join("\n")
    }
}

impl<A: Abstraction> Cache<A> {
    pub(super) fn expansion(&mut self, state: StateId) -> &Expansion {
        let at = state as usize;
        if self.expansions.len() <= at {
            self.expansions.resize(at + 1, None);
        }
        if self.expansions[at].is_none() {
            let can_go_on = self.obstacle.is_none() && self.work() < self.max_work;
            let expansion = can_go_on.then(|| self.abstraction.expand(state).map_err(|met| self.obstacle = Some(met)));
            let mut expansion = expansion.and_then(Result::ok).unwrap_or_else(Expansion::stuck);
            expansion.edges.sort_unstable();
            expansion.edges.dedup();
            self.edges += expansion.edges.len();
            self.expansions[at] = Some(expansion);
        }
        self.expansions[at].as_ref().expect("it was just filled in")
    }

    pub(super) fn work(&self) -> usize {
        self.edges.max(self.abstraction.paths())
    }

    /// See [`Abstraction::responds`].
    pub(super) fn responds(&mut self, from: PredicateId, waiting: PredicateId) -> bool {
        let outcome = self.abstraction.responds(&self.queries[from.0].query, &self.queries[waiting.0].query);
        outcome.map_err(|met| self.obstacle = Some(met)) == Ok(true)
    }

    pub(super) fn truth(&mut self, predicate: PredicateId, state: StateId) -> Truth {
        let (asked, at) = (&mut self.queries[predicate.0], state as usize);
        if asked.truths.len() <= at {
            asked.truths.resize(at + 1, None);
        }
        *asked.truths[at].get_or_insert_with(|| match self.abstraction.test(state, &asked.query) {
            Ok(Outcomes { can_fault: true, .. }) => Truth::Fault,
            Ok(outcomes) if asked.query.wanted => Ok::<_, ()>(outcomes.can_hold).into(),
            Ok(outcomes) => Ok::<_, ()>(outcomes.can_fail).into(),
            Err(halt) => {
                match halt.obstacle(self.abstraction.shape().program(), asked.query.source) {
                    Some(Obstacle::Outside(reason)) => asked.refusal = Some(reason),
                    request => self.obstacle = self.obstacle.take().or(request),
                }
                Truth::Fault
            }
        })
    }
}

impl<A: Abstraction> Space for Explorer<A> {
    fn bits(&self) -> usize {
        StateId::BITS as usize
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = self.roots.iter().try_for_each(|&root| visit(&[root.into()]));
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let mut cache = self.cache();
        for (source, &state) in states.iter().enumerate() {
            if out.is_cut() {
                return;
            }
            let expansion = cache.expansion(state as StateId);
            expansion.edges.iter().for_each(|&(label, target)| out.push(source, label, &[target.into()]));
            expansion.events.iter().for_each(|&event| out.note(source, event));
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let mut cache = self.cache();
        out.extend(states.iter().map(|&state| cache.truth(predicate, state as StateId)));
    }

    /// The explorer has no fairness: searches for fair runs go through [`super::edge_states`].
    fn fairness(&self) -> Fairness {
        Fairness { idling: true, known_feasible: true, ..Fairness::default() }
    }

    fn heap_bytes(&self) -> usize {
        let cache = self.cache();
        cache.abstraction.heap_bytes() + cache.expansions.len() * size_of::<Option<Expansion>>() + cache.edges * 32
    }
}
