//! An edge that comes from the cache must be the one that would be worked out.

use crate::engines::weak::expansion::Expansion;
use crate::engines::weak::reductions::Level;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::model::Model;
use crate::program::random::{Recipe, model};
use crate::search::space::{Batch, Event, Space};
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

system! {
    /// It has local steps, a dead variable and a counter, all of which change more cells than a step names.
    system Tickets {
        shared next: u32 = 0;
        shared serving: u32 = 0;
        data value: bool = false;
        process T[i in 0..3] {
            loop {
                noncritical;
                let ticket = next.fetch_add(1, Relaxed);
                loop { let seen = serving.load(Acquire); if seen == ticket { break; } }
                value = !value;
                serving.store(ticket.wrapping_add(1), Release);
            }
        }
    }
}

fn compare(model: Model, level: Level) {
    let instance = Instance::new(model).expect("the system is valid");
    let budget = Budget::new(&Options { threads: Some(1), ..Options::default() }).with_max_states(2000);
    super::with_weak(&instance, level, Some(1), |space| {
        space.masks.get_or_init(|| crate::engines::weak::cache::masks(space.context));
        let (reached, mut uncached) = (explore(space, &[], &budget), Expansion::new(space));
        for state in (0..reached.len()).map(|position| reached.state(position)).filter(|_| !space.findings.is_over()) {
            let (mut cached, mut worked_out) = (Batch::default(), Batch::default());
            space.expand(state, &mut cached);
            cached.events.retain(|(_, event)| !matches!(event, Event::Deadlock | Event::Race));
            instance.actor_ids().for_each(|actor| _ = uncached.expand(space, (0, state), actor, &mut worked_out));
            let parts = |batch: Batch| (batch.labels, batch.targets, batch.events);
            assert_eq!(parts(cached), parts(worked_out), "{}", instance.program().listing.join("\n"));
        }
    });
}

#[test]
fn cached_edges_are_right() {
    let random = (0..20).map(|seed| model(seed, Recipe { processes: 3, statements: 3, is_weak: true }));
    let levels = [Level::Full { merges_data: true }, Level::None].into_iter().cycle();
    for (model, level) in
        [Tickets::__model(), Nosy::__model(), Meeting::__model()].into_iter().chain(random).zip(levels)
    {
        compare(model, level);
    }
}
