//! Small systems, one for each thing that a step can do, whose every step has an image in each abstraction.

use super::soundness::{follow, follow_counters, follow_pairs};
use crate::program::ir::{Stmt, Value};
use crate::{System, system};

system! {
    system Jumps<const N: usize> {
        shared grid: [[bool; 3]; 2] = [[false; 3]; 2];
        shared x: 0..4 = 0;
        fn flip() {
            'rows: for a in 0..2 {
                for b in 0..3 {
                    if b == x { continue; }
                    if a + b + x == 4 { return; }
                    if a == 0 && b + x == 2 { continue 'rows; }
                    if a + b == 3 { break; }
                    grid[a][b] = !grid[a][b];
                }
            }
        }
        process P[i in 0..N] { atomic { flip(); choose { x == 0 => { x = any(1..3); } x < 3 => { x += 1; } } } }
    }

    system FixedFamily<const N: usize> {
        shared x: 1..4 = any;
        process P[i in 0..N] { await F[2].mine == 3; }
        process F[k in 1..3] { local mine: 0..4 = k; for _ in k..2 { skip; } await x != k; (mine, x) = (mine + 1, mine); }
    }

    /// Its steps write, and yet change nothing.
    system Idle<const N: usize> {
        shared x: bool = false;
        shared last: Option<0..N> = None;
        process P[i in 0..N] {
            locations first, stuck;
            local mine: bool = false;
            rule start at first { last = Some(i); goto stuck; }
            rule same at stuck { x = false; goto stuck; }
            rule undo at stuck { mine = !mine; mine = !mine; }
            rule again at stuck when last == Some(i) { last = Some(i); }
        }
    }

    system Sweeper<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] { flag[i] = true; }
        process Q { loop { flag = [false; N]; } }
    }

    system OneLeft<const N: usize> {
        process P[i in 0..N] { await i != 1; }
    }

    system Faults<const N: usize> {
        shared inside: 0..N = 0;
        shared flag: [bool; N] = [false; N];
        shared last: Option<0..N> = None;
        process P[i in 0..N] { inside += 1; }
        process Q { choose { true => { flag[inside + 1] = true; } true => { last = Some(last.unwrap()); } } }
    }

    system Snapshots<const N: usize> {
        shared inside: 0..=N = 0;
        process P[i in 0..N] { inside += 1; }
        process Watcher {
            local high: 0..=N = 0;
            local low: 0..=N = 0;
            local both: 0..=N = 0;
            local copied: 0..=N = 0;
            (high, low, both, copied) = (inside, inside, inside, inside);
        }
        invariant high: Watcher.high < N;
        invariant low: Watcher.low < 2;
        invariant both: Watcher.both == 1 || Watcher.both == N;
        invariant copied: Watcher.copied != inside;
    }

    system NearTheEnds<const N: usize> {
        shared x: -N - 9..=2 * N + 9 = N - 1;
        shared y: -N - 9..=2 * N + 9 = 3;
        process P[i in 0..N] { await x == y; }
        process Q {
            (x, y) = (y * 2, x);
            x = 2 * N;
            y = x.min(N + 3);
            x = y * -1;
            y = any(1..N + 1);
            atomic { x = y; y = 2 * N + 3; x = y; }
        }
        invariant apart: x != y;
    }

    system Pointers<const N: usize> {
        shared near: 1..=N + 2 = 2;
        process P[i in 2..N + 2] {
            local mine: 1..=N + 2 = i;
            choose { true => { (near, mine) = (i + 1, i - 1); } near < i => { near = mine; } }
        }
        invariant next: near != P[2].mine;
    }

    system OwnArray<const N: usize> {
        process P[i in 0..N] { local bits: [bool; 2] = [false, true]; (bits[0], bits[1]) = (bits[1], P[0].bits[0]); }
    }

    system Ring<const N: usize> {
        shared turn: 0..N = 0;
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] { loop { atomic { await turn == i; turn = (turn + 1) % N; flag[turn] = !flag[i]; } } }
    }

    system Tallies<const N: usize> {
        shared count: [0..=3 * N + 2; 2] = [1; 2];
        process P[i in 0..N] { atomic { count[1] += 2; count[0] += 1; } }
        process Q { count[0] += N; count[1] -= 1; await count[0] >= 2 * N; count[0] -= N - 1; count[1] = N; }
    }

    system Capped<const N: usize> {
        shared inside: 0..=N = 0;
        process P[i in 0..N] { inside.fetch_add(1, SeqCst); }
        process Q { local one: 0..2 = 1; atomic { await inside >= 2; inside = one; } }
    }

    system Rounds<const N: usize> {
        shared arrived: 0..N = 0;
        shared permits: 0..=2 * N = 0;
        process P[i in 0..N] {
            loop { atomic { arrived = (arrived + 1) % N; if arrived == 0 { permits += N; } } request permits; }
        }
    }

    system Picks<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] {
            locations running;
            rule raise(j in 0..i) when !flag[j] { flag[j] = true; }
            rule reset when flag[i] { flag = [false; N]; flag[i] = true; }
        }
    }

    system Scans<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] {
            local seen: [bool; N] = [false; N];
            for j in i + 1..N { seen[j] = !flag[j]; }
            atomic { flag[i] = true; seen = [false; N]; }
        }
    }

    system Sleepers<const N: usize> {
        shared word: [bool; 2] = [false; 2];
        shared woke: bool = false;
        process P[i in 0..N] { word[0].wait(false); }
        process Waker { woke = word[0].wake_one(); atomic { word[1].wake_all(); word[0].wake_all(); } }
    }

    system FixedSleepers<const N: usize> {
        shared word: bool = false;
        process P[i in 0..N] { await word; }
        process F[k in 1..3] { word.wait(false); }
        process Waker { word.wake_one(); word = word.wake_one(); }
    }

    system Greatest<const N: usize> {
        process P[i in 1..N] { loop { idle: skip; await forall(i + 1..N, |j| P[j].at(idle)); } }
        invariant ordered[a in 1..N, b in 1..a]: P[a].at(idle) || P[b].at(idle);
    }

    system Newest<const N: usize> {
        process P[i in 0..N] {
            local y: Stamp = 0;
            loop {
                atomic { y = fresh(); assert!(forall(0..N, |j| j == i || P[j].y < y) && y >= P[0].y); }
                if forall(0..N, |j| P[j].y <= y) { y = 0; }
            }
        }
        invariant by_index[a in 0..N, b in 0..a]: P[a].y >= P[b].y;
        invariant third: N < 3 || P[2].y == 0;
    }

    system AnyStart<const N: usize> {
        shared chosen: Option<0..N> = any;
        process P[i in 0..N] { local up: bool = any; await up && chosen == Some(i); }
    }

    /// Its test puts loops round the assignment, and makes the guard their condition.
    system Restarts<const N: usize> {
        shared x: 0..4 = 0;
        process Q { atomic { await x < 3; x += 1; } }
        process P[i in 0..N] { await x == 3; }
    }

    /// All the others join the one process that is known to have lowered its flag.
    system Joins<const N: usize> {
        shared flag: [bool; N] = [true; N];
        shared once: bool = false;
        process P[i in 0..N] { locations here; rule lower when !once { flag[i] = false; once = true; } }
        process Q { await once; flag = [false; N]; }
    }

    system Nudges<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] {
            locations here, gone;
            rule raise(j in 0..N) at here when j != i { flag[j] = true; goto gone; }
        }
    }
}

#[track_caller]
fn follow_both<S: System>(most: Value) {
    assert!(follow_counters(&S::__model(), 1, false, 2..=most) > 0);
    assert!(follow_pairs(&S::__model(), 3..=3) > 0);
}

#[test]
fn loops_and_choices_within_one_step() {
    follow_both::<Jumps<2>>(3);
}

#[test]
fn a_family_of_fixed_size() {
    follow_both::<FixedFamily<2>>(3);
}

#[test]
fn writes_that_leave_a_deadlock() {
    follow_both::<Idle<2>>(3);
    follow_both::<Sweeper<2>>(3);
}

#[test]
fn a_deadlock_of_one_process_between_two_that_are_done() {
    follow_both::<OneLeft<2>>(3);
}

#[test]
fn steps_that_fail() {
    follow_both::<Faults<2>>(3);
}

#[test]
fn copies_of_a_count() {
    assert!(follow(&Snapshots::<2>::__model(), 1, false, false, 2..=4) > 0);
}

#[test]
fn numbers_near_zero_and_near_n() {
    assert!(follow_counters(&NearTheEnds::<2>::__model(), 1, false, 2..=4) > 0);
}

#[test]
fn indices_that_are_one_off() {
    follow_both::<Pointers<2>>(3);
}

#[test]
fn a_fixed_array_for_each_process() {
    follow_both::<OwnArray<2>>(3);
}

#[test]
fn an_index_that_goes_round() {
    follow_both::<Ring<2>>(4);
}

#[test]
fn counts_that_a_single_process_changes() {
    assert!(follow(&Capped::<2>::__model(), 1, false, false, 2..=4) > 0);
    assert!(follow_counters(&Tallies::<2>::__model(), 1, false, 2..=4) > 0);
}

#[test]
fn counts_that_begin_afresh() {
    assert!(follow(&Rounds::<2>::__model(), 1, false, false, 2..=3) > 0);
}

#[test]
fn writes_to_one_element_and_to_all() {
    follow_both::<Picks<2>>(4);
}

#[test]
fn an_array_for_each_process() {
    assert!(follow_pairs(&Scans::<2>::__model(), 2..=3) > 0);
}

#[test]
fn sleepers_on_two_words() {
    follow_both::<Sleepers<2>>(3);
    follow_both::<FixedSleepers<2>>(2);
}

#[test]
fn waiting_for_the_greatest_index() {
    assert!(follow_counters(&Greatest::<2>::__model(), 2, false, 2..=5) > 0);
    assert!(follow_counters(&Greatest::<2>::__model(), 1, true, 2..=5) > 0);
}

#[test]
fn waiting_for_the_newest_stamp() {
    assert!(follow(&Newest::<2>::__model(), 1, true, false, 2..=3) > 0);
}

#[test]
fn open_initial_values() {
    follow_both::<AnyStart<2>>(3);
}

#[test]
fn a_jump_to_the_head_of_an_outer_loop() {
    let model = Restarts::<2>::__model();
    let mut program = (*model.program).clone();
    let step = &mut program.processes[0].steps[0];
    let goto = step.body.pop().unwrap();
    step.body.push(Stmt::Loop(vec![Stmt::If(step.guard.clone(), vec![Stmt::Continue(1)], vec![Stmt::Break(1)])]));
    step.body = vec![Stmt::Loop(step.body.clone()), goto];
    assert!(follow_counters(&model.with_program(program), 1, false, 2..=2) > 0);
}

#[test]
fn a_crowd_that_joins_one_process() {
    follow_both::<Joins<2>>(3);
}

#[test]
fn two_processes_out_of_one_crowd() {
    assert!(follow(&Nudges::<2>::__model(), 3, false, false, 2..=4) > 0);
}
