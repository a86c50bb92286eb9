//! `data_race`.

use super::proves;
use crate::system;

system! {
    system OwnCells<const N: usize> {
        data cell: [bool; N] = [false; N];
        data fixed: [bool; 2] = [false; 2];
        data table: bool = false;
        process P[i in 0..N] { cell[i] = !table; }
        process F[k in 0..2] { fixed[k] = table; }
    }

    system OneCell<const N: usize> {
        data cell: bool = false;
        process P[i in 0..N] { cell = true; }
    }

    system FirstCell<const N: usize> {
        data cell: [bool; N] = [false; N];
        process P[i in 0..N] { cell[i] = !cell[0]; }
    }

    system AnyCell<const N: usize> {
        data cell: [bool; N] = [false; N];
        process P[i in 0..N] { locations idle, gone; rule write(j in 0..N) at idle { cell[j] = true; goto gone; } }
    }

    system SharedIndex<const N: usize> {
        data cell: [bool; N] = [false; N];
        shared owner: Option<0..N> = None;
        process A[i in 0..N] { atomic { await owner.is_none(); owner = Some(i); } cell[i] = true; }
        process B[i in 0..N] { await owner == Some(i); cell[i] = true; }
    }

    system FixedCritical<const N: usize> {
        data unused: bool = false;
        process P[i in 0..N] { skip; }
        process F[k in 0..2] { critical; }
    }

    system TwoSingles<const N: usize> {
        data cell: bool = false;
        process P[i in 0..N] { skip; }
        process A { cell = true; }
        process B { if cell { skip; } }
    }
}

#[test]
fn only_accesses_to_different_cells_and_reads_are_free_of_races() {
    proves::<OwnCells<2>>(&["deadlock", "assertions", "data_race"]);
    proves::<OneCell<2>>(&["deadlock", "assertions"]);
    proves::<FirstCell<2>>(&["deadlock", "assertions"]);
    proves::<AnyCell<2>>(&["deadlock", "assertions"]);
    proves::<SharedIndex<2>>(&["assertions"]);
    proves::<FixedCritical<2>>(&["deadlock", "assertions"]);
    proves::<TwoSingles<2>>(&["deadlock", "assertions"]);
}
