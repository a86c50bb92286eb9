//! Systems that between them use every part of the lowered form.

use crate::system;

const SIZE: usize = 3;

fn halve(value: u8) -> Option<u8> {
    assert!(value != 5, "five");
    value.is_multiple_of(2).then_some(value / 2)
}

fn total(values: [u8; SIZE]) -> u64 {
    values.iter().map(|&value| u64::from(value) << 60).sum::<u64>() >> 59
}

fn scramble(value: u64) -> u64 {
    value.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

system! {
    /// `PAD` moves the other cells across the boundaries of words.
    pub system Queue<const N: usize, const PAD: usize> {
        shared pad: [bool; PAD] = [true; PAD];
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared locked: [bool; N] = [false; N];
        process P[i in 0..N] {
            local pred: Option<0..N> = None;
            loop {
                noncritical;
                join: (pred, tail) = (tail, Some(i));
                if pred.is_some() {
                    locked[i] = true;
                    (next[pred.unwrap()], pred) = (Some(i), None);
                    await !locked[i];
                }
                cs: critical;
                atomic { if tail == Some(i) { tail = None; continue; } }
                await next[i].is_some();
                (locked[next[i].unwrap()], next[i]) = (false, None);
            }
        }
        invariant linked[i in 0..N]: P[i].pred.is_none() || P[i].pred.unwrap() + 1 != i + 1 && !P[P[i].pred.unwrap()].done();
        invariant last: tail.is_none_or(|j| next[j].is_none());
        response access[i in 0..N]: P[i].at(join) => P[i].at(cs);
        justice busy[i in 0..N]: locked[i];
        compassion fair[i in 0..N, j in 0..i]: (P[i].at(join), P[j].at(cs));
    }

    pub system Rows<const N: usize> {
        enum Mood { Calm, Keen, Cross }
        shared up: [bool; N] = [false; N];
        shared mood: [Mood; N] = [Mood::Calm; N];
        process P[i in 1..N + 1] {
            local score: -1..=1 = -1;
            loop {
                a: (up[i - 1], score) = (true, 1);
                b: await forall(1..N + 1, |j| j == i || !P[j].at(d, e)) || exists(i..N + 1, |j| P[j].at(a));
                c: mood[i - 1] = if count(0..N, |j| up[j]) % 2 == 0 { Mood::Keen } else { Mood::Cross };
                d: if exists(0..i - 1, |j| mood[j] == Mood::Cross && j != 1) { break; }
                e: (up[i - 1], score) = (false, 0);
            }
        }
        invariant few: count(1..N + 1, |j| P[j].at(b..=d) || P[j].done()) < 3;
        invariant mixed: forall(1..N + 1, |j| P[j].score >= 0 || mood[j - 1] != Mood::Keen);
        invariant scores: exists(2..N + 1, |j| P[j].score < 1);
        invariant beyond: exists(0..N + 1, |j| up[j]);
        ltl settles: always(until(exists(0..N, |j| !up[j]), forall(1..N + 1, |j| P[j].done())));
        bounded turns: entries(exists(0..N, |j| up[j])) <= 2 while N > 1;
    }

    pub system Arithmetic {
        shared a: -4..=4 = any;
        shared b: -3..=3 = any;
        shared out: -20..=20 = 0;
        process P {
            choose {
                true => { out = a / b; }
                true => { out = a % b; }
                true => { out = a * b * b; }
                true => { out = a << b; }
                true => { out = a >> b; }
                true => { out = (a & b) + (a | b) - (a ^ b); }
                true => { out = a.min(b) - a.max(-b); }
                b != 0 && a / b > 0 => { out = (a << 60) * (b << 50) >> 110; }
                b == 0 || a % b == 0 => { out = (a << 54) + (a << 54) + (b << 54) >> 54; }
                true => { a.fetch_add(7, SeqCst); b.fetch_sub(9, SeqCst); }
            }
        }
        invariant ratio: out / a < b;
    }

    pub system Large {
        shared one: 7..8 = 7;
        shared small: 0..3 = 0;
        shared unsigned: u64 = 1;
        shared signed: i64 = -1;
        shared maybe: Option<u64> = None;
        shared offset: Option<i64> = None;
        process P {
            loop {
                choose {
                    true => { unsigned.fetch_sub(1, SeqCst); }
                    true => { signed *= 1 << 21; }
                    true => { (maybe, offset) = (Some(unsigned), Some(signed)); }
                    true => { (maybe, offset) = (None, None); }
                    maybe.is_some() => { unsigned = maybe.unwrap() - one + 6; }
                    true => { let copy = signed; signed = -copy - 1; }
                }
            }
        }
        invariant ordered: maybe < Some(5) || offset > Some(-3) || unsigned == 18446744073709551615;
    }

    pub system Shapes {
        shared grid: [[0..3; 2]; 2] = [[0, 1], [2, 0]];
        shared nested: Option<Option<bool>> = None;
        shared k: 0..3 = 0;
        process P[i in 0..2] {
            local row: [0..3; 2] = [i; 2];
            loop {
                choose {
                    k < 2 && grid[k][i] > 0 => { (row, grid[i]) = (grid[1 - i], row); }
                    nested != Some(None) => { atomic { k = any(i..3); grid[k][1] = any(0..k); } }
                    true => {
                        nested = match nested { None => Some(None), Some(None) => Some(Some(k > 0)), _ => None };
                    }
                    k == 1 => { atomic { for j in 0..2 { while row[j] > 0 { row[j] -= 1; if row[j] == i { break; } } } } }
                }
            }
        }
        invariant same: P[0].row != P[1].row || grid[k][0] == 1;
    }

    pub system Borrowing {
        shared values: [0..8; SIZE] = [0; SIZE];
        shared half: Option<0..4> = None;
        process P[i in 0..SIZE] {
            loop {
                values[i] = (values[i] + SIZE + i) % 8;
                half = halve(values[i]);
                await scramble(values[0]) % 3 != 1 || i == 0;
            }
        }
        invariant light: values[0] + values[1] + values[2] > 15 || total(values) < 9;
    }

    pub system Sleepers {
        shared state: [0..=2; 2] = [0; 2];
        process T[i in 0..3] {
            loop {
                while state[0].compare_exchange_weak(0, 1, SeqCst, SeqCst).is_err() {
                    if i == 0 { state[0].wait_timeout(1); } else { state[0].wait(1); }
                }
                state[1].fetch_max(i, SeqCst);
                fence(SeqCst);
                state[0].swap(0, SeqCst);
                if i == 1 { state[0].wake_all(); } else if !state[0].wake_one() { state[1].wait(2); }
            }
        }
    }

    pub system Tickets<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        shared last: Option<Stamp> = None;
        process P[i in 0..N] {
            loop {
                ticket[i] = fresh();
                choose {
                    forall(0..N, |j| ticket[j] == 0 || ticket[i] <= ticket[j]) => { ticket[i] = 0; }
                    i == 0 => { (last, ticket[i]) = (Some(fresh()), fresh()); }
                }
            }
        }
        invariant newest: last.is_none() || last.unwrap() < ticket[0];
    }

    pub system Relay<const N: usize> {
        shared sum: 0..6 = 0;
        process Source {
            locations ready, spent;
            output send(value in 0..3) at ready when sum != value { sum = any(value..4); goto spent; }
            sync reset at spent { goto ready; }
        }
        process Sink[i in 0..N] {
            locations empty, full;
            local got: 0..3 = 0;
            input send(value in 0..3) { got = value; sum += i; goto full; }
            sync reset at full when got != i { choose { sum > 0 => { sum -= 1; } sum > 2 => { sum = 0; } } goto empty; }
            sync reset when sum < 2 {}
            rule pass(j in 0..i) at full when Sink[j].at(full) { got = j; }
        }
    }
}
