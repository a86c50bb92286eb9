//! `#[fair]` and `#[within]`, tasks, and their clocks.

use super::Lowerer;
use crate::check::tree::{self, Member};
use crate::errors::suggest_or_list;
use crate::ir::{Expr, Fairness, Horizon, ProcessId, Task, TaskId, Timing};
use crate::parse::ast::{self, Name, Within};
use crate::tokens::TokenRange;

/// The fairness and time bounds that attributes give to some steps.
#[derive(Clone, Default)]
pub(super) struct Scheduling {
    pub fairness: Option<Fairness>,
    pub timing: Option<Timing>,
}

impl Scheduling {
    pub fn or(self, outer: &Self) -> Self {
        Self { fairness: self.fairness.or(outer.fairness), timing: self.timing.or_else(|| outer.timing.clone()) }
    }
}

impl Lowerer<'_> {
    /// Lowers `#[fair]` and `#[within]`. A task of the statement's own is called `name`, or else after the text at
    /// `at`.
    pub(super) fn scheduling(
        &mut self,
        written: &ast::Scheduling<tree::Expr>,
        name: Option<&str>,
        at: TokenRange,
    ) -> Scheduling {
        let attributes =
            written.fairness.map(|(_, at)| at).into_iter().chain(written.within.iter().map(|within| within.at));
        for at in attributes.filter(|_| self.control.indivisible.is_some()).collect::<Vec<_>>() {
            self.error(at, "an `atomic` block or rule is one step; put this attribute before the whole of it");
        }
        let timing = written.within.as_ref().map(|within| self.timing(within, name, at));
        Scheduling { fairness: written.fairness.map(|(fairness, _)| fairness), timing }
    }

    fn timing(&mut self, within: &Within<tree::Expr>, name: Option<&str>, at: TokenRange) -> Timing {
        let lower = self.static_value("a time bound", &within.lower).scalar();
        let upper = within.upper.as_ref().map(|upper| self.static_value("a time bound", upper).scalar());
        let analysis = self.analysis(None);
        let slack =
            upper.as_ref().and_then(|upper| analysis.exact(upper).plus(-1, &analysis.exact(&lower))?.as_constant());
        if matches!(lower, Expr::Const(..0)) {
            self.error(within.lower.at, "a time bound cannot be negative");
        } else if slack.is_some_and(|slack| slack < 0) {
            self.error(within.at, "the lower time bound is above the upper one, so the step could never be taken");
        }
        let task = match &within.task {
            Some(shared) => {
                self.find_task(None, &shared.text).unwrap_or_else(|| self.add_task(None, shared.text.clone()))
            }
            None => self.own_tasks.get(&(self.process, within.at)).copied().unwrap_or_else(|| {
                let task = self.add_task(self.process, name.map_or_else(|| self.tokens.text(at), str::to_owned));
                self.own_tasks.insert((self.process, within.at), task);
                task
            }),
        };
        Timing { task, lower, upper, source: self.source(within.at) }
    }

    fn add_task(&mut self, owner: Option<ProcessId>, name: String) -> TaskId {
        self.program.tasks.push(Task { name, owner });
        TaskId(self.program.tasks.len() - 1)
    }

    fn find_task(&self, owner: Option<ProcessId>, name: &str) -> Option<TaskId> {
        self.program.tasks.iter().position(|task| task.owner == owner && task.name == name).map(TaskId)
    }

    pub(super) fn clock(&mut self, horizon: Horizon, member: Option<&Member>, name: &Name) -> Expr {
        let owner = member.map(|member| ProcessId(member.process));
        let index = member.and_then(|member| member.index.as_ref()).map(|index| Box::new(self.scalar(index)));
        let named = self.program.tasks.iter().enumerate().filter(|(_, task)| task.name == name.text);
        let (exact, others): (Vec<_>, Vec<_>) = named.partition(|(_, task)| task.owner == owner);
        let is_single = |task: &Task| task.owner.is_some_and(|owner| self.system.processes[owner.0].family.is_none());
        let message = match (&exact[..], &others[..]) {
            ([(task, _)], _) => return Expr::Clock(horizon, TaskId(*task), index),
            ([], [(id, task)]) if owner.is_none() && is_single(task) => return Expr::Clock(horizon, TaskId(*id), None),
            ([], [_, ..]) if owner.is_none() => {
                format!("each process has its own task `{0}`; write `P[i].{0}`", name.text)
            }
            ([], _) => {
                let known = self.program.tasks.iter().filter(|task| task.owner == owner).map(|task| task.name.as_str());
                format!("unknown task `{}`{}", name.text, suggest_or_list(&name.text, &Vec::from_iter(known)))
            }
            _ => format!("several tasks are called `{}`; name the one you mean with `task = …`", name.text),
        };
        self.error(name.at, message);
        Expr::Const(0)
    }
}
