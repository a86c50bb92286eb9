//! Memory fairness: every write arrives in the end, and nothing more is promised.

use fds_core::prelude::*;

use crate::expect;

system! {
    system Spinner {
        shared go: bool = false;
        shared noise: bool = false;
        process A { go.store(true, Relaxed); }
        process B { start: while !go.load(Relaxed) { noise.swap(true, Relaxed); noise.store(false, Relaxed); } }
        process C { start: await go.load(Relaxed); }
        process D { loop { noncritical; noise.load(Relaxed); } }
        response spinner_ends: B.at(start) => B.done();
        response waiter_ends: C.at(start) => C.done();
    }

    /// The value is there only for a while, so the waiter may miss it, though it could read it stale.
    system Pulse {
        shared x: bool = false;
        process A { x.store(true, Relaxed); x.store(false, Relaxed); }
        process B { start: await x.load(Relaxed); }
        response ends: B.at(start) => B.done();
    }

    system Flicker {
        shared x: bool = false;
        process A { loop { x.store(true, Relaxed); x.store(false, Relaxed); } }
        process B { weakly: await x.load(Relaxed); }
        process C { #[fair(strong)] strongly: await x.load(Relaxed); }
        response weak_ends: B.at(weakly) => B.done();
        response strong_ends: C.at(strongly) => C.done();
    }

    /// In every interleaving the reader sees the count that it was told of. Here it can stay one behind for ever.
    system AlwaysBehind {
        shared count: bool = false;
        shared told: bool = false;
        shared heard: bool = false;
        process A {
            local now: bool = false;
            loop {
                now = !now;
                count.store(now, Relaxed);
                told.store(now, Relaxed);
                await heard.load(Relaxed) == now;
            }
        }
        process B {
            local now: bool = false;
            loop {
                start: now = !now;
                await told.load(Relaxed) == now;
                if count.load(Relaxed) == now { agreed: skip; }
                heard.store(now, Relaxed);
            }
        }
        response agrees: B.at(start) => B.at(agreed);
    }

    /// One swaps for ever without changing anything, which must not keep the other from seeing the write.
    #[allow(deadlock)]
    system BusyNeighbour {
        shared x: bool = false;
        process A { loop { x.swap(true, AcqRel); } }
        process B { start: while !x.load(Relaxed) {} }
        response ends: B.at(start) => B.done();
    }

    /// Its stores could land before the other's for ever, were it not for fairness.
    #[allow(deadlock)]
    system Overwriter {
        shared x: 0..3 = 0;
        process A { x.store(2, Relaxed); }
        process B { loop { x.store(1, Relaxed); } }
        response overwritten: A.done() => x == 1;
    }

    /// A process that has not seen a write may still stay where it is.
    system Idler {
        shared x: bool = false;
        process A { x.store(true, Relaxed); }
        process B { local seen: bool = false; #[fair(none)] start: seen = x.load(Relaxed); }
        response ends: B.at(start) => B.done();
    }

    system Tickets {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                let ticket = next.fetch_add(1, Relaxed);
                wait: await serving.load(Acquire) == ticket;
                cs: critical;
                serving.store((ticket + 1) % 4, Release);
            }
        }
        ltl served: always(implies(T[0].at(wait), eventually(T[0].at(cs))));
        bounded overtaken: entries(T[1].at(cs)) <= 1 while T[0].at(wait);
        bounded never_overtaken: entries(T[1].at(cs)) <= 0 while T[0].at(wait);
    }

    /// Once the flag is up the reader passes at most once more in an interleaving, but any number of times here.
    system LateNews {
        shared stop: bool = false;
        process A { stop.store(true, Relaxed); }
        process B { while !stop.load(Relaxed) { again: skip; } }
        ltl stops: eventually(B.done());
        ltl at_once: always(implies(A.done() && !B.at(again), always(!B.at(again))));
        bounded passes: entries(B.at(again)) <= 1 while A.done();
    }

    system StuckSpinners {
        shared x: 0..3 = 0;
        process A { x.store(1, Relaxed); while x.swap(1, AcqRel) != 2 {} }
        process B { while x.load(Acquire) != 2 {} }
    }
}

#[test]
fn spinning_and_waiting_end_once_the_write_is_there() {
    Spinner::check().assert_ok();
    BusyNeighbour::check().assert_ok();
    Overwriter::check().assert_ok();
}

#[test]
fn a_stale_value_rescues_nobody() {
    expect(&Pulse::check(), &[], &["ends", "deadlock"]);
    expect(&Flicker::check(), &["strong_ends"], &["weak_ends"]);
    expect(&Idler::check(), &["deadlock"], &["ends"]);
}

#[test]
fn a_reader_may_lag_for_ever_behind_a_writer_that_goes_on() {
    AlwaysBehind::checker().memory(Memory::SeqCst).run().assert_ok();
    let report = AlwaysBehind::check();
    expect(&report, &["deadlock"], &["agrees"]);
    let trace = report.trace("agrees").expect("a lasso");
    let repeated = &trace.steps()[trace.loop_start().expect("a lasso")..];
    assert!(repeated.iter().any(|step| !step.stale.is_empty()), "{report}");
    assert!(trace.explanation().iter().any(|line| line.contains("No write is missed for ever")), "{report}");
}

#[test]
fn rereading_is_no_way_out_of_a_deadlock() {
    expect(&StuckSpinners::check(), &[], &["deadlock"]);
}

#[test]
fn formulas_and_bounds_honour_orderings() {
    let report = Tickets::check();
    expect(&report, &["served", "overtaken", "data_race"], &["never_overtaken"]);
    assert_eq!([report.bound("overtaken"), report.bound("never_overtaken")], [Some(1); 2]);

    LateNews::checker().memory(Memory::SeqCst).run().assert_ok();
    let report = LateNews::check();
    expect(&report, &["stops"], &["at_once", "passes"]);
    assert_eq!(report.bound("passes"), None);
}

system! {
    /// Only a stale read makes B wait, for a pulse that is over but that it could still read.
    system Stranded {
        shared pulse: bool = false;
        shared x: bool = false;
        shared ready: bool = false;
        process A { pulse.store(true, Relaxed); pulse.store(false, Relaxed); x.store(true, Relaxed); ready.store(true, Relaxed); }
        process B { await ready.load(Relaxed); if !x.load(Relaxed) { waits: await pulse.load(Relaxed); } }
        response ends: B.at(waits) => B.done();
    }

    /// Only a stale read makes B write for ever. That changes no value, but always gives C a newer write to see.
    system Churn {
        shared busy: bool = true;
        shared x: bool = false;
        shared ready: bool = false;
        process A { x.store(true, Relaxed); ready.store(true, Relaxed); }
        process B {
            await ready.load(Relaxed);
            if x.load(Relaxed) { busy.store(false, Relaxed); } else { loop { busy.store(true, Relaxed); } }
        }
        process C { while busy.load(Relaxed) {} }
    }

    /// The stale read is the last step before B idles.
    system Misled {
        shared x: bool = false;
        shared ready: bool = false;
        process A { x.store(true, Relaxed); ready.store(true, Relaxed); }
        process B { await ready.load(Relaxed); if !x.load(Relaxed) { idles: noncritical; } }
        response ends: B.at(idles) => B.done();
    }
}

#[test]
fn a_blocked_process_comes_to_see_the_newest_value() {
    expect(&Stranded::check(), &[], &["ends"]);
}

#[test]
fn writes_that_change_no_value_are_no_way_out_of_a_deadlock() {
    expect(&Churn::check(), &[], &["deadlock"]);
}

#[test]
fn a_stale_read_before_the_loop_of_a_lasso_is_fair() {
    expect(&Misled::check(), &[], &["ends"]);
}
