//! Ordering advice for a model: the shared search, over edited copies of its program.

use std::sync::atomic::Ordering;

use crate::advice::{self, Advice, Editable, Site, Size, Usage};
use crate::check::job::Job;
use crate::decide::Question;
use crate::engines::dispatch;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::{Expr, Node, Order, OrderUse, OrderingSite, Program, Role, Stmt};
use crate::program::model::Model;
use crate::report::Report;

/// Advises on a model. The time limit is for all the checks together.
#[track_caller]
pub(crate) fn advise(model: &Model, options: &Options) -> Advice {
    let questions = Question::selected(&model.program, options);
    let sites: Vec<_> = model.program.orderings.iter().map(|ordering| site(&model.program, ordering)).collect();
    let mut models = Models { given: model, larger: with_one_thread_more(model), questions };
    advice::advise(&mut models, &sites, protects_data(&model.program), options)
}

/// A model, and the same with one thread more.
struct Models<'a> {
    given: &'a Model,
    larger: Option<Model>,
    questions: Vec<Question>,
}

impl Models<'_> {
    fn of(&self, size: Size) -> Option<&Model> {
        if size == Size::AsGiven { Some(self.given) } else { self.larger.as_ref() }
    }
}

impl Editable for Models<'_> {
    fn threads(&self, size: Size) -> Option<usize> {
        self.of(size).and_then(threads)
    }

    fn check(&mut self, size: Size, orders: &[Ordering], options: &Options, states: usize) -> Report {
        let model = self.of(size).expect("only a size that has threads is checked");
        let mut program = Program::clone(&model.program);
        program.orderings.iter_mut().zip(orders).for_each(|(site, &order)| site.order = lowered(order));
        dispatch::run(&model.with_program(program), options, self.questions.clone(), |job| {
            dispatch::answer(&Job { budget: &job.budget.with_max_states(states), ..job.clone() })
        })
    }
}

/// The number of threads that a model has.
fn threads(model: &Model) -> Option<usize> {
    Instance::new(model.clone()).ok().map(|instance| instance.actors.len())
}

/// The model with a parameter raised by one so that it has more threads, if it has such a parameter.
fn with_one_thread_more(model: &Model) -> Option<Model> {
    let raised = |position: usize| {
        let mut params = model.params.clone();
        params[position] += 1;
        model.with_params(params)
    };
    let is_fixed = model.program.externs.iter().any(|each| each.generic);
    let numbers = (0..model.params.len()).filter(|position| !is_fixed && !model.program.bool_params.contains(position));
    numbers.map(raised).find(|larger| threads(larger) > threads(model))
}

fn site(program: &Program, ordering: &OrderingSite) -> Site {
    let source = program.source(ordering.source);
    let usage = match ordering.usage {
        OrderUse::Load => Usage::Load,
        OrderUse::Failure => Usage::Failure,
        OrderUse::Store => Usage::Store,
        OrderUse::Update => Usage::Update,
        OrderUse::Fence => Usage::Fence,
    };
    let (file, text) = (program.file.clone(), source.text.clone());
    Site { file, line: source.line, column: source.column, text, usage, order: ordering.order.in_std() }
}

fn lowered(order: Ordering) -> Order {
    let weaker = [Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel];
    weaker.into_iter().find(|weaker| weaker.in_std() == order).unwrap_or(Order::SeqCst)
}

fn protects_data(program: &Program) -> bool {
    let is_data = |node: Node<'_>| match node {
        Node::Expr(Expr::Read(place, _)) => program.vars[place.var.0].role == Role::Data,
        Node::Stmt(Stmt::Assign(writes)) => writes.iter().any(|w| program.vars[w.place.var.0].role == Role::Data),
        node => matches!(node, Node::Stmt(Stmt::Critical)),
    };
    program.steps().any(|step| step.any(is_data))
}
