//! Derives the conditions under which a step is enabled, and sorts them into its process's own and the rest.
//!
//! They are the conjuncts of the guard, and whatever keeps the body from blocking. Each arm of a `choose` is a branch
//! of its own, and the step is enabled if any branch is. A conjunct is the process's own if it reads nothing but that
//! process's location and variables.

use crate::program::analysis::fold::{Folder, substitute};
use crate::program::instance::{ActorId, Instance, Part};
use crate::program::ir::{BinOp, Expr, Node, ProcessId, Role, SlotId, Stmt};

/// The forks of one body that are followed.
const MAX_FORKS: usize = 64;

/// One way for a step to be enabled, apart from its location.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Branch {
    /// The self precondition.
    pub(super) own: Vec<Expr>,
    /// The co-operation requirement.
    pub(super) needed: Vec<Expr>,
    /// Whether the body may still block, on something that it has itself written or chosen.
    pub(super) is_partial: bool,
}

/// The branches of a part. Binders that it has no values for stay in the conditions.
pub(super) fn branches(instance: &Instance, part: &Part) -> Vec<Branch> {
    let folder = Folder { instance, index: instance.actors[part.actor.0].index, bindings: part.bindings.clone() };
    let mut splitter = Splitter { folder, actor: part.actor, forks: 0, found: Vec::new() };
    let step = instance.step_of(part);
    let guarded = splitter.assume(Branch::default(), &step.guard);
    splitter.follow(&step.body.iter().collect::<Vec<_>>(), guarded, Vec::new());
    if splitter.found.is_empty() {
        splitter.found.push(Branch { own: vec![Expr::Const(0)], ..Branch::default() });
    }
    splitter.found
}

struct Splitter<'a> {
    folder: Folder<'a>,
    actor: ActorId,
    forks: usize,
    found: Vec<Branch>,
}

impl Splitter<'_> {
    /// Follows what is left of a body, until nothing in it can block.
    fn follow(&mut self, mut rest: &[&Stmt], mut branch: Branch, mut slots: Vec<(SlotId, Expr)>) {
        while let [statement, later @ ..] = rest
            && rest.iter().any(|statement| self.may_block(statement))
        {
            let arms = match statement {
                Stmt::Goto(_) => break,
                Stmt::Set(slot, value) => {
                    slots.push((*slot, substitute(value, &slots)));
                    rest = later;
                    continue;
                }
                Stmt::Assert(..) | Stmt::Fence(_) | Stmt::Critical | Stmt::Round => {
                    rest = later;
                    continue;
                }
                Stmt::Pick(binder) => {
                    let has_values = Expr::binary(BinOp::Lt, binder.range.start.clone(), binder.range.end.clone());
                    branch = self.assume(branch, &substitute(&has_values, &slots));
                    branch.is_partial = later.iter().any(|statement| self.may_block(statement));
                    break;
                }
                Stmt::Choose(arms) if self.forks < MAX_FORKS => arms.iter().map(|(p, arm)| (p.clone(), arm)).collect(),
                Stmt::If(p, then, otherwise) if self.forks < MAX_FORKS => {
                    vec![(p.clone(), then), (negated(p), otherwise)]
                }
                _ => {
                    branch.is_partial = true;
                    break;
                }
            };
            self.forks += 1;
            for (condition, arm) in arms {
                let rest: Vec<_> = arm.iter().chain(later.iter().copied()).collect();
                self.follow(&rest, self.assume(branch.clone(), &substitute(&condition, &slots)), slots.clone());
            }
            return;
        }
        if !self.found.contains(&branch) {
            self.found.push(branch);
        }
    }

    fn may_block(&self, statement: &Stmt) -> bool {
        let mut blocks = false;
        statement.walk(&mut |node| {
            blocks |= match node {
                Node::Stmt(Stmt::Choose(_)) => true,
                Node::Stmt(Stmt::Pick(binder)) => {
                    let ends = self.folder.value(&binder.range.start).zip(self.folder.value(&binder.range.end));
                    ends.is_none_or(|(start, end)| start >= end)
                }
                _ => false,
            }
        });
        blocks
    }

    fn assume(&self, mut branch: Branch, condition: &Expr) -> Branch {
        for conjunct in conjuncts(&self.folder.fold(condition)) {
            let is_foreign = conjunct.any(|inner| self.is_foreign(inner));
            let side = if is_foreign { &mut branch.needed } else { &mut branch.own };
            if !side.contains(&conjunct) {
                side.push(conjunct);
            }
        }
        branch
    }

    /// Whether this node itself reads something that another process may change.
    fn is_foreign(&self, expr: &Expr) -> bool {
        let instance = self.folder.instance;
        let is_own = |process: Option<ProcessId>, member: Option<&Expr>| {
            let index = member.map_or(Some(0), |member| self.folder.value(member));
            process.zip(index).and_then(|(process, index)| instance.actor_of(process, index)) == Some(self.actor)
        };
        match expr {
            Expr::Read(place, _) => {
                let var = &instance.program().vars[place.var.0];
                var.role == Role::Sleep || !is_own(var.owner, place.member.as_deref())
            }
            Expr::At { process, member, .. } => !is_own(Some(*process), member.as_deref()),
            _ => false,
        }
    }
}

/// The conjuncts of a condition, also those of a negated `||`.
fn conjuncts(condition: &Expr) -> Vec<Expr> {
    let split = |conjunct: &Expr| match conjunct {
        Expr::Not(operand) => match &**operand {
            Expr::Binary(BinOp::Or, left, right) => [conjuncts(&negated(left)), conjuncts(&negated(right))].concat(),
            _ => vec![conjunct.clone()],
        },
        _ => vec![conjunct.clone()],
    };
    condition.conjuncts().into_iter().flat_map(split).collect()
}

fn negated(condition: &Expr) -> Expr {
    match condition {
        Expr::Not(operand) => (**operand).clone(),
        Expr::Const(value) => Expr::Const((*value == 0).into()),
        _ => Expr::Not(condition.clone().into()),
    }
}
