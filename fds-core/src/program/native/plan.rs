//! Binds a system's native code to an instance: a kernel and its arguments for each move and predicate.

use super::field::{Family, Field};
use super::number::{FAILED, SMALL, narrow};
use super::packed::BitPosition;
use super::{Code, Lanes, Native};
use crate::program::instance::{Bindings, CellId, Instance, Move, MoveId, Part};
use crate::program::ir::{Expr, Node, Stmt, Value, VarId};
use crate::search::space::PredicateId;
use crate::util::simd::Simd;

/// Native code that is ready to run.
pub(crate) struct Kernels<'a> {
    pub(super) instance: &'a Instance,
    pub(super) native: &'a Native,
    /// The field of each variable.
    pub(super) vars: Vec<Field>,
    /// The members of each process declaration.
    pub(super) families: Vec<Family>,
    pub(super) stamps: Vec<Field>,
    pub(super) sleeps: Vec<Field>,
    /// The kernels of each move, or `None` for a move that only the interpreter can take.
    pub(super) moves: Vec<Option<CompiledMove>>,
    /// The kernel of each predicate that has one.
    pub(super) predicates: Vec<Option<(Code, Context)>>,
    /// For each move, whether a state that it changes is no deadlock.
    pub(super) ends_deadlock: Vec<bool>,
    /// The processor's vector instructions, or `None` if no vector kernel is to run.
    pub(super) simd: Option<Simd>,
}

/// How a move is taken.
pub(super) struct CompiledMove {
    pub(super) stages: Vec<Stage>,
    pub(super) writes_stamps: bool,
    /// Whether the move has one stage, each of whose kernels has a vector kernel.
    pub(super) is_vectorised: bool,
}

/// One part of a move.
pub(super) struct Stage {
    pub(super) guard: Code,
    pub(super) body: Code,
    pub(super) context: Context,
}

/// The arguments of a kernel.
#[derive(Default)]
pub(super) struct Context {
    pub(super) index: i64,
    /// The actor's position in its family.
    pub(super) member: i64,
    /// The actor's location, for reading and for writing.
    pub(super) control: Field,
    pub(super) control_bits: BitPosition,
    pub(super) bindings: Vec<i64>,
}

impl<'a> Kernels<'a> {
    /// Binds the native code. It returns `None` if the model has none, or if the instance is not as that code assumes.
    pub(crate) fn new(instance: &'a Instance) -> Option<Self> {
        let native = instance.model.native.as_ref()?.get::<Native>().filter(|native| agrees(native, instance))?;
        let layout = &instance.layout;
        let row = |id: CellId, copies| Field::new(&layout.cells[id.0], 1, copies);
        let cell = |id| row(id, 1);
        let var = |var: usize| {
            let copies = instance.program().vars[var].owner.map_or(1, |owner| instance.members[owner.0].len());
            let field = |id: CellId| Field::new(&layout.cells[id.0], layout.extents[var].len, copies);
            first_cell(instance, var).map_or(Field::EMPTY, field)
        };
        let families = instance.members.iter().map(|members| Family {
            start: members.indices.start as i64,
            len: members.len() as i64,
            control: members
                .actors()
                .next()
                .map_or(Field::EMPTY, |id| row(instance.actors[id.0].control, members.len())),
        });
        let mut plan = Self {
            instance,
            native,
            vars: (0..layout.extents.len()).map(var).collect(),
            families: families.collect(),
            stamps: layout.stamps.iter().copied().map(cell).collect(),
            sleeps: instance.actors.iter().filter_map(|actor| actor.sleep).map(cell).collect(),
            moves: Vec::new(),
            predicates: instance.predicates.iter().map(|_| None).collect(),
            ends_deadlock: (0..instance.moves.len()).map(|id| instance.ends_deadlock(MoveId(id))).collect(),
            simd: Simd::detect(),
        };
        if !native.fields.iter().zip(&plan.vars).all(|(assumed, actual)| assumed == actual) {
            return None;
        }
        plan.moves = instance.moves.iter().map(|each| plan.compiled(each)).collect();
        plan.bind_predicates();
        Some(plan)
    }

    fn compiled(&self, taken: &Move) -> Option<CompiledMove> {
        let program = self.instance.program();
        let parts_with = |test: &dyn Fn(Node<'_>) -> bool| {
            let has = |part: &&Part| !self.stamps.is_empty() && self.instance.step_of(part).any(test);
            taken.parts.iter().filter(has).count()
        };
        // Kernels do not tell each other which stamps they have drawn.
        if parts_with(&|node| matches!(node, Node::Expr(Expr::Fresh))) > 1 {
            return None;
        }
        let is_stamp = |var: VarId| program.vars[var.0].ty.holds_stamp();
        let writers = parts_with(&|node| match node {
            Node::Stmt(Stmt::Assign(writes)) => writes.iter().any(|write| is_stamp(write.place.var)),
            Node::Stmt(Stmt::Update(update)) => is_stamp(update.place.var),
            Node::Stmt(Stmt::Clear(var)) => is_stamp(*var),
            _ => false,
        });
        let stages = taken.parts.iter().map(|part| self.stage(part)).collect::<Option<Vec<_>>>()?;
        let is_single = |code| matches!(code, Code::Kernel(_, None));
        let is_vectorised = matches!(&*stages, [stage] if !is_single(stage.guard) && !is_single(stage.body));
        Some(CompiledMove { stages, writes_stamps: writers > 0, is_vectorised })
    }

    fn stage(&self, part: &Part) -> Option<Stage> {
        let actor = &self.instance.actors[part.actor.0];
        let earlier = self.instance.program().processes[..actor.process.0].iter().map(|process| process.steps.len());
        let at = 2 * (earlier.sum::<usize>() + part.step.0);
        let (guard, body, family) = (self.native.steps[at], self.native.steps[at + 1], self.families[actor.process.0]);
        if matches!(guard, Code::Missing) || matches!(body, Code::Missing) {
            return None;
        }
        let (index, bindings) = (actor.index as i64, values(&part.bindings)?);
        let (member, control) = (index - family.start, Field::new(&self.instance.layout.cells[actor.control.0], 1, 1));
        let control_bits = BitPosition::new(control.first, control.mask);
        Some(Stage { guard, body, context: Context { index, member, control, control_bits, bindings } })
    }

    fn bind_predicates(&mut self) {
        let (instance, native, program) = (self.instance, self.native, self.instance.program());
        let mut bind = |id: &PredicateId, code: Code| {
            let bindings = values(&instance.predicates[id.0].bindings);
            self.predicates[id.0] = bindings.map(|bindings| (code, Context { bindings, ..Context::default() }));
        };
        let mut first = 0;
        for (property, cases) in program.properties.iter().zip(&instance.cases) {
            for case in cases {
                case.claim.predicates().into_iter().zip(&native.predicates[first..]).for_each(|(id, &c)| bind(id, c));
            }
            first += property.claim.predicates().len();
        }
        let mut assumed = instance.assumed.iter();
        for assumption in &program.assumptions {
            let count = instance.bindings(&assumption.binders, 0, assumption.source).map_or(0, |all| all.len());
            for one in assumed.by_ref().take(count) {
                one.premise.iter().chain([&one.goal]).zip(&native.predicates[first..]).for_each(|(id, &c)| bind(id, c));
            }
            first += 1 + usize::from(assumption.premise.is_some());
        }
    }
}

fn values(bindings: &Bindings) -> Option<Vec<i64>> {
    bindings.iter().map(|&(_, value)| Some(narrow(value)).filter(|&value| value != FAILED)).collect()
}

/// The first cell of a variable, if it has any.
fn first_cell(instance: &Instance, var: usize) -> Option<CellId> {
    let first = instance.layout.extents[var].first;
    instance.layout.cells.get(first.0).filter(|cell| cell.var == Some(VarId(var))).map(|_| first)
}

/// Whether the instance has the length, widths and magnitudes that the native code assumes.
fn agrees(native: &Native, instance: &Instance) -> bool {
    let cells = &instance.layout.cells;
    let are_small = |start: Value, end: Value| -(1 << SMALL) <= start && start.max(end) <= 1 << SMALL;
    let has_width = |cell: Option<CellId>, width| cell.is_none_or(|cell| cells[cell.0].width == width);
    let lanes_agree = native.lanes.iter().all(|&lanes| match lanes {
        Lanes::Var(var, width) => has_width(first_cell(instance, var), width),
        Lanes::Locations(process, width) => {
            has_width(instance.members[process].actors().next().map(|id| instance.actors[id.0].control), width)
        }
    });
    let vars_agree = (0..instance.layout.extents.len()).filter(|var| !native.large.contains(var)).all(|var| {
        first_cell(instance, var).is_none_or(|id| are_small(cells[id.0].domain.start, cells[id.0].domain.end))
    });
    let families = instance.members.iter().flat_map(|members| [members.indices.start, members.len() as Value]);
    let dims = instance.layout.extents.iter().flat_map(|extent| &extent.dims).map(|&len| len as Value);
    (native.sizes.is_empty() || families.chain(dims).eq(native.sizes.iter().copied()))
        && (native.words == 0 || native.words == instance.layout.words())
        && lanes_agree
        && vars_agree
        && instance.model.params.iter().all(|&value| are_small(value, value.saturating_add(1)))
        && instance.members.iter().all(|members| are_small(members.indices.start, members.indices.end))
}
