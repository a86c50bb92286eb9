//! A ticket lock whose orderings are wrong both ways: one is too weak to protect the critical section, and once that
//! is mended others turn out stronger than they need be. `advise_orderings()` finds both.

use std::sync::atomic::Ordering;

use fds_core::prelude::*;

system! {
    pub system Ticket<const BROKEN: bool> {
        shared next: 0..16 = 0;
        shared serving: 0..16 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: let ticket = next.fetch_add(1, SeqCst);
                await serving.load(if BROKEN { Relaxed } else { Acquire }) == ticket;
                cs: critical;
                serving.fetch_add(1, SeqCst);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }
}

fn main() {
    let report = Ticket::<true>::check();
    report.print();
    assert!(report.holds("mutex") && report.violated("data_race"));

    let advice = Ticket::<true>::advise_orderings();
    println!("{advice}");
    assert_eq!(*advice.recommendation(), Recommendation::Strengthen);
    assert_eq!(advice.changes().iter().map(|change| change.to).collect::<Vec<_>>(), [Some(Ordering::Acquire)]);

    let advice = Ticket::<false>::advise_orderings();
    println!("{advice}");
    assert_eq!(*advice.recommendation(), Recommendation::Weaken);
    let weakened: Vec<_> = advice.changes().iter().map(|change| change.to).collect();
    assert_eq!(weakened, [Some(Ordering::Relaxed), Some(Ordering::Release)]);
}
