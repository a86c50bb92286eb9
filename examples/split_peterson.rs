//! Peterson's lock as Singh and Bandyopadhyay's six rules, as printed and as mended.
//!
//! As printed, `r3` needs the other flag up, so a process that asks alone waits for ever. Without that requirement the
//! lock has all four properties that the paper claims.

use fds_core::prelude::*;

system! {
    pub system SplitPeterson<const MENDED: bool> {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;

        process P[i in 0..2] {
            locations ncs, flagged, turned, waiting, cs, released;
            #[fair(none)]
            rule r1 at ncs { flag[i] = true; goto flagged; }
            rule r2 at flagged { turn = i; goto turned; }
            rule r3 at turned when MENDED || flag[1 - i] { goto waiting; }
            rule r4 at waiting when !flag[1 - i] || turn == 1 - i { goto cs; }
            rule r5 at cs { flag[i] = false; goto released; }
            rule r6 at released { goto ncs; }
        }

        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response liveness[i in 0..2]: P[i].at(flagged) => P[i].at(cs);
        bounded waiting[i in 0..2]: entries(P[1 - i].at(cs)) <= 1 while P[i].at(turned..=waiting);
    }
}

fn main() {
    println!("{}", SplitPeterson::<false>::preconditions());
    let printed = SplitPeterson::<false>::check();
    printed.print();
    assert!(printed.violated("liveness"));
    assert!(["mutex", "deadlock", "waiting"].iter().all(|name| printed.holds(name)));

    println!("{}", SplitPeterson::<true>::preconditions());
    let mended = SplitPeterson::<true>::check();
    mended.print();
    mended.assert_ok();
    assert_eq!(mended.bound("waiting"), Some(1));
}
