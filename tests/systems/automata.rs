//! Systems of rules and actions, and Peterson with temporal properties.

use fds_core::prelude::*;

system! {
    /// Burns' lock as the paper's I/O automata: the shared memory composed with its users.
    pub system Burns<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process U[i in 0..N] {
            locations idle, trying, using, leaving;
            #[fair(none)]
            output ask(i) at idle { goto trying; }
            input crit(i) { goto using; }
            output exit(i) at using { goto leaving; }
            input rem(i) { goto idle; }
        }
        process P[i in 0..N] {
            locations idle, set0, first, set1, second, larger, leave_try, cs, reset, leave_exit;
            local seen: [bool; N] = [false; N];
            input ask(i) { goto set0; }
            rule lower at set0 { flag[i] = false; if i == 0 { goto set1; } else { goto first; } }
            rule test_first(j in 0..i) at first when !seen[j] {
                if flag[j] { seen = [false; N]; goto set0; }
                seen[j] = true;
                if forall(0..i, |k| seen[k]) { seen = [false; N]; goto set1; }
            }
            rule raise at set1 { flag[i] = true; if i == 0 { goto larger; } else { goto second; } }
            rule test_second(j in 0..i) at second when !seen[j] {
                if flag[j] { seen = [false; N]; goto set0; }
                seen[j] = true;
                if forall(0..i, |k| seen[k]) {
                    seen = [false; N];
                    if i == N - 1 { goto leave_try; } else { goto larger; }
                }
            }
            rule test_larger(j in i + 1..N) at larger when !seen[j] {
                if flag[j] { seen = [false; N]; } else { seen[j] = true; }
                if forall(i + 1..N, |k| seen[k]) { goto leave_try; }
            }
            output crit(i) at leave_try { goto cs; }
            input exit(i) { goto reset; }
            rule clear at reset { flag[i] = false; seen = [false; N]; goto leave_exit; }
            output rem(i) at leave_exit { goto idle; }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
    }

    /// The trace property: no two `crit` without an `exit` between them.
    pub system Exclusion<const N: usize> {
        process S[i in 0..N] {
            locations outside, inside;
            output crit(i) at outside when forall(0..N, |j| S[j].at(outside)) { goto inside; }
            output exit(i) at inside { goto outside; }
        }
    }

    /// First come, first served, for two: Burns' lock does not promise it.
    pub system Fifo {
        shared head: Option<0..2> = None;
        process S[i in 0..2] {
            locations idle, waiting;
            output ask(i) at idle { if head.is_none() { head = Some(i); } goto waiting; }
            output crit(i) at waiting when head == Some(i) {
                head = if S[1 - i].at(waiting) { Some(1 - i) } else { None };
                goto idle;
            }
        }
    }

    pub system Peterson {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                idle: noncritical;
                ask: flag[i] = true;
                give: turn = i;
                wait: await !flag[1 - i] || turn != i;
                cs: critical;
                exit: flag[i] = false;
            }
        }
        bounded overtaking[i in 0..2]: entries(P[1 - i].at(cs)) <= 1 while P[i].at(wait);
        bounded from_the_door[i in 0..2]: entries(P[1 - i].at(cs)) <= 1 while P[i].at(ask..=wait);
        ltl served[i in 0..2]: implies(always(eventually(P[i].at(ask))), always(eventually(P[i].at(cs))));
        ltl waits_until[i in 0..2]: always(implies(P[i].at(wait), until(P[i].at(wait), P[i].at(cs))));
        ltl always_returns: always(eventually(P[0].at(cs)));
    }
}
