//! Several families, single processes beside a family, and variables that count processes.

use fds_core::prelude::*;

use crate::automata::Burns;
use crate::common::*;

system! {
    system ReadersAndWriter<const N: usize> {
        shared readers: 0..=N = 0;
        shared writing: bool = false;
        data value: bool = false;
        process R[i in 0..N] {
            local seen: bool = false;
            loop {
                noncritical;
                ask: atomic { await !writing; readers += 1; }
                read: seen = value;
                readers -= 1;
            }
        }
        process W {
            loop { noncritical; want: writing = true; await readers == 0; write: value = !value; writing = false; }
        }
        invariant exclusive: !(W.at(write) && exists(0..N, |j| R[j].at(read)));
        response writer_served: W.at(want) => W.at(write);
        response reader_served[i in 0..N]: R[i].at(ask) => R[i].at(read);
    }

    /// Readers announce themselves in a machine word, and back off if a writer has done so.
    system BackOff<const N: usize> {
        shared readers: usize = 0;
        shared writer: bool = false;
        process R[i in 0..N] {
            loop {
                noncritical;
                readers.fetch_add(1, SeqCst);
                if !writer.load(SeqCst) { read: skip; }
                readers.fetch_sub(1, SeqCst);
            }
        }
        process W[i in 0..N] {
            loop {
                noncritical;
                while writer.swap(true, SeqCst) {}
                await readers.load(SeqCst) == 0;
                write: critical;
                writer.store(false, SeqCst);
            }
        }
        invariant exclusive: !(exists(0..N, |j| W[j].at(write)) && exists(0..N, |j| R[j].at(read)));
        invariant one_writer: count(0..N, |j| W[j].at(write)) <= 1;
    }

    /// -1 is a writer; otherwise the word counts the readers.
    system OneWord<const N: usize> {
        shared state: -1..=N = 0;
        process R[i in 0..N] {
            loop {
                noncritical;
                loop {
                    let seen = state.load(SeqCst);
                    if seen >= 0 && state.compare_exchange(seen, seen + 1, SeqCst, SeqCst).is_ok() { break; }
                }
                read: skip;
                state.fetch_sub(1, SeqCst);
            }
        }
        process W {
            loop { noncritical; while state.compare_exchange(0, -1, SeqCst, SeqCst).is_err() {} write: state = 0; }
        }
        invariant exclusive: !(W.at(write) && exists(0..N, |j| R[j].at(read)));
    }

    system Barrier<const N: usize> {
        shared arrived: 0..=N = 0;
        process P[i in 0..N] { before: arrived += 1; await arrived == N; after: skip; }
        invariant together: !(exists(0..N, |j| P[j].at(before)) && exists(0..N, |j| P[j].at(after)));
        response all_pass: true => forall(0..N, |j| P[j].done());
        reachable finished: forall(0..N, |j| P[j].done());
    }

    system SenseBarrier<const N: usize> {
        shared waiting: 0..=N = 0;
        shared sense: bool = false;
        process P[i in 0..N] {
            local mine: bool = false;
            loop {
                work: mine = !mine;
                arrive: let before = waiting.fetch_add(1, SeqCst);
                if before == N - 1 { waiting = 0; sense = mine; } else { await sense == mine; }
            }
        }
        invariant in_step[a in 0..N, b in 0..N]: implies(P[a].at(work) && P[b].at(work), P[a].mine == P[b].mine);
        response passes[i in 0..N]: P[i].at(arrive) => P[i].at(work);
    }

    system CountDown<const N: usize> {
        shared left: 0..=N = N;
        process Worker[i in 0..N] { work: skip; if left.fetch_sub(1, SeqCst) == 1 { left.wake_all(); } }
        process Main { await left == 0; assert!(forall(0..N, |j| !Worker[j].at(work))); }
        response joins: true => Main.done();
    }

    system Mailbox<const N: usize> {
        shared full: bool = false;
        shared empty: bool = true;
        process Producer[i in 0..N] { loop { offer: request empty; put: critical; release full; } }
        process Consumer[i in 0..N] { loop { wait: request full; take: critical; release empty; } }
        invariant alone: count(0..N, |j| Producer[j].at(put)) + count(0..N, |j| Consumer[j].at(take)) <= 1;
        response served[i in 0..N]: Consumer[i].at(wait) => Consumer[i].at(take);
    }

    /// A server that picks any client who has asked.
    system Arbiter<const N: usize> {
        shared asks: [bool; N] = [false; N];
        shared granted: Option<0..N> = None;
        process C[i in 0..N] {
            loop { noncritical; ask: asks[i] = true; await granted == Some(i); cs: critical; asks[i] = false; granted = None; }
        }
        process Server {
            locations serving;
            rule grant(j in 0..N) when granted.is_none() && asks[j] { granted = Some(j); }
        }
        invariant mutex: count(0..N, |j| C[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| C[j].at(ask)) => exists(0..N, |j| C[j].at(cs));
    }

    /// Cache coherence: a write invalidates every other copy.
    system Msi<const N: usize> {
        enum Line { Invalid, Shared, Modified }
        shared line: [Line; N] = [Line::Invalid; N];
        process Cache[i in 0..N] {
            locations running;
            rule read when line[i] == Line::Invalid && forall(0..N, |j| line[j] != Line::Modified) { line[i] = Line::Shared; }
            rule write { line = [Line::Invalid; N]; line[i] = Line::Modified; }
            rule evict { line[i] = Line::Invalid; }
        }
        invariant coherent[a in 0..N, b in 0..N]: implies(a != b && line[a] == Line::Modified, line[b] == Line::Invalid);
    }

    system NeedsSix<const N: usize> {
        shared inside: 0..=5 = 0;
        process P[i in 0..N] { loop { noncritical; inside += 1; inside -= 1; } }
    }

    system NeedsNine<const N: usize> {
        shared passed: 0..=9 = 0;
        process P[i in 0..N] { passed = (passed + 1).min(9); }
        invariant few: passed < 9;
    }

    system Lingering<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: request y; cs: noncritical; release y; } }
        justice leaves[i in 0..N]: !P[i].at(cs);
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    system Unfair<const N: usize> {
        process P[i in 0..N] { loop { idle: noncritical; busy: skip; } }
        justice few: N <= 7;
        response never: true => N > 7;
        response returns[i in 0..N]: P[i].at(busy) => P[i].at(idle);
    }

    system MayStay<const N: usize> {
        process P[i in 0..N] { start: noncritical; }
        justice stays[i in 0..N]: P[i].at(start);
        response stays_put[i in 0..N]: true => P[i].at(start);
    }

    system MustGo<const N: usize> {
        process P[i in 0..N] { start: skip; }
        justice stays[i in 0..N]: P[i].at(start);
        response vacuous: true => false;
    }
}

#[test]
fn a_count_of_readers_keeps_the_writer_out() {
    let proved = ["exclusive", "writer_served", "deadlock", "assertions", "data_race"];
    expect(&ReadersAndWriter::for_all_n(), &proved, &["reader_served"]);
}

#[test]
fn a_machine_word_can_count_every_process() {
    BackOff::for_all_n().assert_ok();
}

#[test]
fn a_count_may_be_raised_by_compare_and_exchange() {
    OneWord::for_all_n().assert_ok();
}

#[test]
fn a_barrier_waits_for_all() {
    Barrier::for_all_n().assert_ok();
    CountDown::for_all_n().assert_ok();
}

#[test]
fn a_barrier_can_be_used_again() {
    SenseBarrier::for_all_n().assert_ok();
}

#[test]
fn two_families_are_counted_apart() {
    Mailbox::for_all_n().assert_ok();
}

#[test]
fn rules_may_pick_a_process_or_write_to_all() {
    Arbiter::for_all_n().assert_ok();
    Msi::for_all_n().assert_ok();
}

#[test]
fn burns_automata_have_the_abstraction_that_their_paper_writes_by_hand() {
    let report = Burns::for_all_n_checker().only(["mutex"]).run();
    report.assert_ok();
    assert_eq!(report.states(), 136);
}

#[test]
fn the_abstract_run_says_how_many_processes_to_try() {
    assert_eq!(NeedsSix::for_all_n().finding("assertions").detail.as_deref(), Some("with N = 6"));
    assert_eq!(NeedsNine::for_all_n().finding("few").detail.as_deref(), Some("with N = 9"));
}

#[test]
fn declared_justice_may_forbid_only_a_step_without_fairness() {
    MayStay::for_all_n().assert_ok();
    assert!(crate::reason(&MustGo::for_all_n(), "vacuous").contains("leaves a fair run for every N"));
}

#[test]
fn declared_justice_counts_if_it_leaves_a_fair_run() {
    Lingering::for_all_n().assert_ok();
    assert!(crate::reason(&Unfair::for_all_n(), "returns").contains("leaves a fair run for every N"));
}
