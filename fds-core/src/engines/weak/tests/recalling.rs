//! An edge that is recalled must be the one that would be worked out.

use crate::engines::weak::Weak;
use crate::engines::weak::recall::Recall;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::model::Model;
use crate::program::random::{Recipe, model};
use crate::search::space::{Batch, Space};
use crate::search::{Budget, explore};
use crate::{System, system};

system! {
    /// Its steps depend on others' locations, locals, sleep and stamps, and on cells that they pick by an index.
    system Nosy {
        shared slots: [bool; 2] = [false; 2];
        shared ticket: Stamp = 0;
        process T[i in 0..2] {
            local turn: 0..2 = i;
            loop {
                if T[1 - i].at(draws) { slots[turn].store(true, Relaxed); } else { slots[0].wake_one(); }
                draws: ticket.store(fresh(), Release);
                if slots[T[1 - i].turn].swap(false, Acquire) { turn = 1 - turn; } else { slots[0].wait(false); }
            }
        }
    }

    system Meeting {
        shared x: 0..3 = 0;
        data sent: bool = false;
        process A { locations a, b; rule put at a { x.store(1, Relaxed); goto b; } sync meet at b { sent = !sent; goto a; } }
        process B {
            local seen: 0..3 = 0;
            locations a, b;
            rule get at a { seen = x.load(Relaxed); goto b; }
            sync meet at b when seen == 1 { x.store(2, Relaxed); goto a; }
            rule retry at b when !sent { goto a; }
        }
    }
}

/// Returns the bytes that were recalled.
fn compare(model: Model) -> usize {
    let instance = Instance::new(model).expect("the system is valid");
    let options = Options { threads: Some(1), history: Some(1), ..Options::default() };
    let (space, forgetful) =
        (Weak::new(&instance, &options), Weak::new(&instance, &Options { memory_limit: Some(0), ..options.clone() }));
    space.recall.get_or_init(|| Recall::new(&space.plan, None));
    let mut budget = Budget::new(&options);
    budget.max_states = 3000;
    let reached = explore(&forgetful, &[], &budget);
    space.initial(&mut |_| std::ops::ControlFlow::Continue(()));
    for position in 0..reached.len() {
        let [recalled, worked_out] = [&space, &forgetful].map(|space| {
            let mut batch = Batch::default();
            space.expand(reached.state(position), &mut batch);
            (batch.labels, batch.targets, batch.events)
        });
        assert_eq!(recalled, worked_out, "{}", instance.program().listing.join("\n"));
    }
    space.heap_bytes() - forgetful.heap_bytes()
}

#[test]
fn recalled_edges_are_right() {
    let random = (0..20).map(|seed| model(seed, Recipe { processes: 3, statements: 3, is_weak: true }));
    for model in random.chain([Nosy::__model(), Meeting::__model()]) {
        assert!(compare(model) > 0);
    }
}
