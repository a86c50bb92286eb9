//! Split preconditions on two small systems: a rendezvous, and a rule that chooses among its partners.
//!
//! Each table says what a step needs of its own process, and what of the others. A deadlock report uses the same split.

use fds_core::prelude::*;

system! {
    /// One message, which passes only when both ends are ready.
    pub system Rendezvous {
        process Sender {
            locations before, ready, sent;
            rule offer at before { goto ready; }
            sync transfer at ready { goto sent; }
        }
        process Receiver {
            locations before, ready, received;
            rule accept at before { goto ready; }
            sync transfer at ready { goto received; }
        }
        invariant together: Sender.at(sent) == Receiver.at(received);
        response delivered: true => Receiver.at(received);
    }

    /// A nondeterministic rule: the receiver takes a message from any sender that is ready, and has room for `ROOM`.
    pub system Selection<const ROOM: usize> {
        process Sender[i in 0..2] {
            locations before, ready, sent;
            rule offer at before { goto ready; }
            sync transfer(i) at ready { goto sent; }
        }
        process Receiver {
            locations listening, full;
            local taken: 0..=ROOM = 0;
            local first: Option<0..2> = None;
            sync transfer(from in 0..2) at listening {
                if taken == 0 { first = Some(from); }
                taken += 1;
                if taken == ROOM { goto full; }
            }
        }
        reachable either_first[i in 0..2]: Receiver.first == Some(i);
        response delivered[i in 0..2]: Sender[i].at(ready) => Sender[i].at(sent);
    }
}

fn main() {
    println!("{}", Rendezvous::preconditions());
    let report = Rendezvous::check();
    report.print();
    report.assert_ok();

    println!("{}", Selection::<2>::preconditions());
    Selection::<2>::check().assert_ok();

    // With room for one message, the sender that is not chosen stays ready and lacks its partner.
    let report = Selection::<1>::check();
    report.print();
    assert!(report.holds("either_first") && report.violated("delivered") && report.violated("deadlock"));
}
