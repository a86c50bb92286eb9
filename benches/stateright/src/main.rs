//! The benchmark systems for stateright, step for step as in `benches/twins`. Usage: `stateright-twins NAME THREADS`.

use std::fmt::Debug;
use std::hash::Hash;

use stateright::{Checker, Model, Property};

/// A system whose processes each have at most one step in any state.
trait Twin: Copy + Debug + Eq + Hash + Send + Sync + 'static {
    const PROCESSES: usize;
    const START: Self;

    fn step(self, i: usize) -> Option<Self>;

    fn mutex(&self) -> bool;
}

struct Interleavings<T>(std::marker::PhantomData<T>);

impl<T: Twin> Model for Interleavings<T> {
    type State = T;
    type Action = usize;

    fn init_states(&self) -> Vec<T> {
        vec![T::START]
    }

    fn actions(&self, _: &T, actions: &mut Vec<usize>) {
        actions.extend(0..T::PROCESSES);
    }

    fn next_state(&self, state: &T, i: usize) -> Option<T> {
        state.step(i)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always("mutex", |_, state: &T| state.mutex())]
    }
}

fn at_most_one(pcs: &[u8], location: u8) -> bool {
    pcs.iter().filter(|&&pc| pc == location).count() <= 1
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Filter<const N: usize>([[u8; N]; 5]);

impl<const N: usize> Twin for Filter<N> {
    const PROCESSES: usize = N;
    const START: Self = Self([[0; N]; 5]);

    fn step(mut self, i: usize) -> Option<Self> {
        let ([pc, l, k, level, victim], me, last) = (&mut self.0, i as u8, N as u8 - 1);
        match pc[i] {
            0 => (l[i], pc[i]) = (1, 1),
            1 => (level[i], pc[i]) = (l[i], 2),
            2 => (victim[l[i] as usize], pc[i]) = (me, 3),
            3 if k[i] != me && level[k[i] as usize] >= l[i] && victim[l[i] as usize] == me => return None,
            3 if k[i] < last => k[i] += 1,
            3 if l[i] < last => (k[i], l[i], pc[i]) = (0, l[i] + 1, 1),
            3 => (k[i], l[i], pc[i]) = (0, 0, 4),
            4 => pc[i] = 5,
            _ => (level[i], pc[i]) = (0, 0),
        }
        Some(self)
    }

    fn mutex(&self) -> bool {
        at_most_one(&self.0[0], 4)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Szymanski<const N: usize>([u8; N]);

impl<const N: usize> Twin for Szymanski<N> {
    const PROCESSES: usize = N;
    const START: Self = Self([0; N]);

    fn step(mut self, i: usize) -> Option<Self> {
        let pc = &mut self.0;
        pc[i] = match pc[i] {
            1 if pc.iter().any(|&at| at > 2 && at != 4) => return None,
            3 if !pc.iter().any(|&at| at == 1 || at == 2) => 5,
            4 if pc.iter().all(|&at| at < 5) => return None,
            5 if pc.iter().any(|&at| at == 3 || at == 4) => return None,
            6 if pc[..i].iter().any(|&at| at > 2) => return None,
            at => (at + 1) % 8,
        };
        Some(self)
    }

    fn mutex(&self) -> bool {
        at_most_one(&self.0, 7)
    }
}

/// `N` stands for `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Mcs<const N: usize>([[u8; N]; 4], u8);

impl<const N: usize> Twin for Mcs<N> {
    const PROCESSES: usize = N;
    const START: Self = Self([[0; N], [N as u8; N], [N as u8; N], [0; N]], N as u8);

    fn step(mut self, i: usize) -> Option<Self> {
        let (Self([pc, pred, next, locked], tail), me, none) = (&mut self, i as u8, N as u8);
        match pc[i] {
            1 => (pred[i], *tail, pc[i]) = (*tail, me, 2),
            2 if pred[i] == none => pc[i] = 6,
            3 => (locked[i], pc[i]) = (1, 4),
            4 => (next[pred[i] as usize], pred[i], pc[i]) = (me, none, 5),
            5 if locked[i] == 1 => return None,
            7 if *tail == me => (*tail, pc[i]) = (none, 0),
            8 if next[i] == none => return None,
            9 => (locked[next[i] as usize], next[i], pc[i]) = (0, none, 0),
            _ => pc[i] += 1,
        }
        Some(self)
    }

    fn mutex(&self) -> bool {
        at_most_one(&self.0[0], 6)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Philosophers<const N: usize>([[u8; N]; 2]);

impl<const N: usize> Twin for Philosophers<N> {
    const PROCESSES: usize = N;
    const START: Self = Self([[0; N], [1; N]]);

    fn step(mut self, i: usize) -> Option<Self> {
        let ([pc, fork], right) = (&mut self.0, (i + 1) % N);
        match pc[i] {
            1 => fork[i.min(right)] = fork[i.min(right)].checked_sub(1)?,
            2 => fork[i.max(right)] = fork[i.max(right)].checked_sub(1)?,
            3 => fork[i] = 1,
            4 => fork[right] = 1,
            _ => {}
        }
        pc[i] = (pc[i] + 1) % 5;
        Some(self)
    }

    fn mutex(&self) -> bool {
        (0..N).all(|j| self.0[0][j] != 3 || self.0[0][(j + 1) % N] != 3)
    }
}

/// Breadth first: its depth-first search copies the whole path for each state, and these are millions deep.
fn check<T: Twin>(threads: usize) {
    let checker = Interleavings::<T>(std::marker::PhantomData).checker().threads(threads).spawn_bfs().join();
    checker.assert_properties();
    println!("{} states", checker.unique_state_count());
}

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    let [_, name, threads] = arguments.as_slice() else { panic!("usage: stateright-twins NAME THREADS") };
    let threads = threads.parse().expect("a number of threads");
    match name.as_str() {
        "filter" => check::<Filter<5>>(threads),
        "szymanski" => check::<Szymanski<9>>(threads),
        "mcs" => check::<Mcs<6>>(threads),
        "philosophers" => check::<Philosophers<11>>(threads),
        _ => panic!("there is no system `{name}`"),
    }
}
