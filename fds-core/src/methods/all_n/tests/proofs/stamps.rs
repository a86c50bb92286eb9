//! `Stamp`s, and the order in which they are drawn.

use super::{proved, proves};
use crate::{System, system};

system! {
    system SharedTicket<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        process P[i in 0..N] { atomic { let drawn = fresh(); ticket[0] = drawn; ticket[i] = drawn; } }
        invariant distinct: ticket[0] == 0 || ticket[0] != ticket[1];
    }

    /// Drawing the newest stamp again changes nothing.
    system Redraws<const N: usize> {
        process P[i in 0..N] { local y: Stamp = 0; loop { atomic { await i == 0; y = fresh(); } } }
    }

    system Tickets<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        process P[i in 0..N] { ticket[i] = fresh(); await ticket[0] <= ticket[i]; }
        invariant one: count(0..N, |j| P[j].done()) <= 1;
        invariant rising[a in 0..N, b in 0..a]: ticket[a] == 0 || ticket[b] <= ticket[a];
        invariant falling[a in 0..N, b in 0..a]: ticket[b] == 0 || ticket[a] <= ticket[b];
    }

    system TwoDraws<const N: usize> {
        shared rose: bool = false;
        process P[i in 0..N] { local y: Stamp = 0; atomic { y = fresh(); rose = y < fresh(); } }
        invariant level: !rose;
        invariant rises[i in 0..N]: rose || !P[i].done();
    }
}

#[test]
fn a_fresh_stamp_may_be_shared_and_may_change_nothing() {
    assert!(!proved(&SharedTicket::<2>::__model(), false).contains(&"distinct"));
    proves::<Redraws<2>>(&["assertions"]);
}

#[test]
fn stamps_are_drawn_in_any_order() {
    proves::<Tickets<2>>(&["assertions"]);
}

#[test]
fn a_second_stamp_in_one_step_is_above_the_first() {
    proves::<TwoDraws<2>>(&["rises", "deadlock", "assertions"]);
}
