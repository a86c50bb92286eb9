//! What the liveness summaries let the model forget must not change what it can do, in programs that branch and loop too.

use std::collections::BTreeSet;

use crate::check::semantics::Semantics;
use crate::engines::weak::context::Context;
use crate::engines::weak::liveness::layout;
use crate::engines::weak::reductions::Level;
use crate::engines::weak::space::Weak;
use crate::memory::Exact;
use crate::memory::exact::liveness::Summary;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::{LocationId, Stmt, Value};
use crate::program::model::Model;
use crate::search::space::{Batch, Event, Space};
use crate::search::{Budget, explore};
use crate::{System, system};

system! {
    /// A queue lock whose orderings are partly too weak, so that there is something to miss.
    system Queue {
        shared tail: 0..3 = 2;
        shared busy: [bool; 3] = [false; 3];
        process T[i in 0..2] {
            local node: 0..3 = i;
            loop {
                busy[node].store(true, Relaxed);
                let before = if i == 0 { tail.swap(node, AcqRel) } else { tail.swap(node, Acquire) };
                await !busy[before].load(Acquire);
                critical;
                busy[node].store(false, Release);
                node = before;
            }
        }
    }

    system Counted {
        shared count: 0..8 = 0;
        shared last: 0..2 = 0;
        data value: bool = false;
        process T[i in 0..2] {
            local seen: 0..2 = 0;
            loop {
                if count.fetch_add(1, AcqRel) % 2 == 0 {
                    value = !value;
                    last.store(i, Relaxed);
                } else if count.compare_exchange(2, 4, Release, Relaxed).is_err() {
                    fence(Acquire);
                    seen = last.load(Relaxed);
                }
            }
        }
    }
}

/// The cells of each reachable state, and those from which a race is one step away.
fn reachable(space: &Weak<'_, Exact>) -> [BTreeSet<Vec<Value>>; 2] {
    let reached = explore(space, &[], &Budget::new(&Options { threads: Some(1), ..Options::default() }));
    assert!(reached.cut.is_none());
    let cells = |position: usize| space.cells(reached.state(position));
    let races = |position: &usize| {
        let mut batch = Batch::default();
        space.expand(reached.state(*position), &mut batch);
        batch.events.contains(&(0, Event::Race))
    };
    [(0..reached.len()).map(cells).collect(), (0..reached.len()).filter(races).map(cells).collect()]
}

fn assert_nothing_is_lost(model: &Model) {
    let instance = Instance::new(model.with_rounds(Some(2))).expect("the system is valid");
    let (is_same, is_cut) = super::with_weak(&instance, Level::None, Some(usize::MAX), |space| {
        let (context, (layout, _)) = (space.context, layout(space.context.setup, None));
        let everything =
            Summary::new(&layout, vec![u8::MAX; layout.atomics], vec![u8::MAX; layout.view().end], u8::MAX);
        let summaries = context.summaries.iter().map(|all| vec![everything.clone(); all.len()]).collect();
        let (blank, watched, names) = (context.blank.clone(), BTreeSet::new(), BTreeSet::new());
        reachable(space) == reachable(&Weak::new(&Context { summaries, blank, watched, names, ..*context }, None))
    });
    assert!(is_same && !is_cut, "{:?}", model.program.processes);
}

#[test]
fn forgetting_loses_nothing_in_locks() {
    assert_nothing_is_lost(&Queue::__model());
    assert_nothing_is_lost(&Counted::__model());
}

#[test]
fn forgetting_loses_nothing_in_random_loops() {
    let is_small = |threads: &super::Threads| threads.len() == 2 && threads.iter().all(|thread| thread.len() <= 3);
    for threads in super::programs(60).filter(is_small) {
        let mut program = super::litmus::lower(&threads);
        for process in &mut program.processes {
            let again = [Stmt::Round, Stmt::Goto(LocationId(0))];
            let last = &mut process.steps.last_mut().expect("a thread has a step").body;
            last.splice(last.len() - 1.., again.clone());
            process.start = again.to_vec();
        }
        assert_nothing_is_lost(&Queue::__model().with_program(program));
    }
}
