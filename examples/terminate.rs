//! TERMINATE: every process takes one step and is done.
//!
//! In the abstraction "one or more" processes can leave `start` for ever. The proof needs the derived compassion: a
//! location that is left again and again must be entered again and again.

use fds_core::prelude::*;

system! {
    pub system Terminate<const N: usize> {
        process P[i in 0..N] { start: skip; }
        response all_finish: true => forall(0..N, |j| P[j].done());
    }
}

fn main() {
    let report = Terminate::for_all_n();
    report.print();
    report.assert_ok();

    let abstraction = Terminate::for_all_n_checker().abstraction("all_finish").expect("counters apply");
    println!("{abstraction}\n{}", abstraction.to_dot().expect("it is small"));
}
