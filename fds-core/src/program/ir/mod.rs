//! The lowered form that the macro writes, and the questions that engines ask of it.
//!
//! The types are defined in `fds-macros/src/ir/`; start reading at `program.rs` there. The modules here add a walker, a
//! printer, the meaning of operators, and the rewriting for `rounds(k)`.

mod domain;
mod initialised;
mod operators;
mod order;
mod rounds;
mod show;
mod stop;

fds_macros::lowered_form!();

pub(crate) use crate::decide::{Claim, Formula};
pub(crate) use domain::Domain;
pub(crate) use initialised::Initialised;
pub(crate) use operators::{apply, wrap};
pub(crate) use show::Printer;
pub(crate) use stop::Stop;

impl Program {
    /// The piece of source with this id.
    pub(crate) fn source(&self, id: SourceId) -> &Source {
        &self.sources[id.0]
    }

    /// The `file:line` of a piece of source.
    pub(crate) fn place_of(&self, id: SourceId) -> String {
        format!("{}:{}", self.file, self.source(id).line)
    }

    /// Quotes a piece of source with its place, for the reason of an `Unknown`: ``` `text` (file:line) ```.
    pub(crate) fn cite(&self, id: SourceId) -> String {
        format!("`{}` ({})", self.source(id).text, self.place_of(id))
    }

    /// Every step of every process.
    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.processes.iter().flat_map(|process| &process.steps)
    }

    /// The first ordering weaker than `SeqCst`.
    pub(crate) fn first_weak_ordering(&self) -> Option<&OrderingSite> {
        self.orderings.iter().find(|site| site.order != Order::SeqCst)
    }

    /// The first time bound.
    pub(crate) fn first_timing(&self) -> Option<&Timing> {
        self.steps().find_map(|step| step.timing.as_ref())
    }

    /// Whether `data_race` is among the system's properties.
    pub(crate) fn checks_races(&self) -> bool {
        !self.orderings.is_empty() || self.vars.iter().any(|var| var.role == Role::Data)
    }

    /// Whether `hang` is among the system's built-in properties: every process has `noncritical`, and uses `critical`
    /// or `data`.
    pub(crate) fn checks_hangs(&self) -> bool {
        let is_data = |place: &Place| self.vars[place.var.0].role == Role::Data;
        let is_guarded = |node: Node<'_>| match node {
            Node::Stmt(Stmt::Critical) => true,
            Node::Stmt(Stmt::Assign(writes)) => writes.iter().any(|write| is_data(&write.place)),
            Node::Expr(Expr::Read(place, _)) => is_data(place),
            _ => false,
        };
        let is_client = |Process { steps, .. }: &Process| {
            steps.iter().any(|step| step.kind == StepKind::Noncritical) && steps.iter().any(|step| step.any(is_guarded))
        };
        !self.allow_hang
            && self.properties.iter().all(|property| property.name != "hang")
            && !self.processes.is_empty()
            && self.processes.iter().all(is_client)
    }

    /// The variable that says on which futex a process sleeps.
    pub(crate) fn sleep_var(&self, process: ProcessId) -> Option<VarId> {
        self.vars.iter().position(|var| var.role == Role::Sleep && var.owner == Some(process)).map(VarId)
    }

    /// A location's first label, or else its line.
    pub(crate) fn location_name(&self, process: ProcessId, location: LocationId) -> String {
        let location = &self.processes[process.0].locations[location.0];
        match location.labels.first() {
            Some(label) => label.clone(),
            None if location.done => "done".to_owned(),
            None => format!("line {}", self.source(location.source).line),
        }
    }
}

impl Process {
    /// The locations at which it is done, one that `rounds(k)` added included.
    pub(crate) fn final_locations(&self) -> Vec<LocationId> {
        (0..self.locations.len()).filter(|&at| self.locations[at].done).map(LocationId).collect()
    }

    /// The locations at which the process is done or may rest.
    pub(crate) fn idle_locations(&self) -> Vec<LocationId> {
        let resting = self.steps.iter().filter(|step| step.may_rest()).flat_map(|step| &step.at);
        resting.copied().chain(self.final_locations()).collect()
    }
}

impl Step {
    /// Whether the step is a `noncritical` that no fairness makes its process take.
    pub(crate) fn may_rest(&self) -> bool {
        self.kind == StepKind::Noncritical && self.fairness == Fairness::None
    }
}

impl Expr {
    /// Constant true.
    pub(crate) const TRUE: Self = Self::Const(1);

    /// The expression `left op right`.
    pub(crate) fn binary(op: BinOp, left: Self, right: Self) -> Self {
        Self::Binary(op, Box::new(left), Box::new(right))
    }

    /// The operands of the outermost `&&`s, from left to right; none for constant true.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::Binary(BinOp::And, left, right) => [left.conjuncts(), right.conjuncts()].concat(),
            Self::Const(1) => Vec::new(),
            other => vec![other],
        }
    }
}

impl Ty {
    /// Whether a cell of this type can hold a stamp.
    pub(crate) fn holds_stamp(&self) -> bool {
        match self {
            Self::Stamp => true,
            Self::Option(inner) => inner.holds_stamp(),
            _ => false,
        }
    }
}
