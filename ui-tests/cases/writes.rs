//! Writes to what cannot be written, and reads where nothing may be read.

fds_core::system! {
    system Writes<const N: usize> {
        const LIMIT: usize = 2;
        shared n: 0..3 = 0;
        process P[i in 0..N] {
            local mine: bool = false;
            i = 0;
            for j in 0..N { j += 1; }
            Q.theirs = true;
            P[i].mine = true;
            LIMIT = 3;
            let fixed = 1;
            fixed = 2;
        }
        process Q { local theirs: bool = false; }
    }

    system Reads<const N: usize> {
        shared n: 0..3 = 0;
        shared m: 0..3 = n;
        process P[i in 0..N] {
            local mine: 0..=i = 0;
            for j in 0..n { skip; }
            #[within(0..=n)] skip;
        }
        invariant each[j in 0..n]: true;
    }
}

fn main() {}
