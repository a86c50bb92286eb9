//! The counter of Luchangco, Söylemez, Garland and Lynch, "Verifying Timing Properties of Concurrent Algorithms".
//!
//! It counts down from `k` and then reports, and each step takes between `c₁` and `c₂`. So it implements a reporter
//! with the bounds `(k + 1)c₁` and `(k + 1)c₂`, and with no tighter ones. The example checks that twice: automatically,
//! and by the paper's simulation mapping.

use fds_core::Timed;
use fds_core::prelude::*;

system! {
    /// Reports after `K` hidden steps.
    pub system Counter<const K: usize, const C1: usize, const C2: usize> {
        process C {
            locations counting, reported;
            local left: 0..=K = K;
            #[within(C1..=C2)]
            rule decrement at counting when left > 0 { left -= 1; }
            #[within(C1..=C2)]
            output report at counting when left == 0 { goto reported; }
        }
        deadline reports: C.at(counting) => C.at(reported) within (K + 1) * C2;
    }

    /// Reports once, between `A1` and `A2`.
    pub system Reporter<const A1: usize, const A2: usize> {
        process R {
            locations silent, reported;
            #[within(A1..=A2)]
            output report at silent { goto reported; }
        }
    }
}

/// The paper's mapping: the reporter's window includes every time at which the counter may yet report. It allows each
/// step that is still to come from `least` to `most`, for which the paper has `c₁` and `c₂`.
pub fn mapping<const K: usize, const C1: usize, const C2: usize, const A1: usize, const A2: usize>(
    s: &Timed<counter::State<K, C1, C2>>,
    u: &Timed<reporter::State<A1, A2>>,
    (least, most): (usize, usize),
) -> bool {
    let next = if s.c.left > 0 { "decrement" } else { "report" };
    (u.r.at == reporter::RLocation::Reported) == (s.c.at == counter::CLocation::Reported)
        && u.first("report") <= s.first(next) + s.c.left * least
        && u.last("report") >= s.last(next) + s.c.left * most
}

const K: usize = 3;
const C1: usize = 2;
const C2: usize = 5;
const EARLIEST: usize = (K + 1) * C1;
const LATEST: usize = (K + 1) * C2;

fn against<const A1: usize, const A2: usize>() -> Report {
    let report = Counter::<K, C1, C2>::refines::<Reporter<A1, A2>>().run();
    report.print();
    report
}

fn by_mapping(per_step: (usize, usize)) -> Report {
    let check = Counter::<K, C1, C2>::refines::<Reporter<EARLIEST, LATEST>>();
    let report = check.timed_relation(|s, u| mapping(s, u, per_step)).run();
    report.print();
    report
}

fn main() {
    let report = Counter::<K, C1, C2>::check();
    report.print();
    report.assert_ok();
    assert_eq!(report.bound("reports"), Some(LATEST as u64));

    against::<EARLIEST, LATEST>().assert_ok();
    assert!(against::<{ EARLIEST + 1 }, LATEST>().violated("refinement"));
    assert!(against::<EARLIEST, { LATEST - 1 }>().violated("refinement"));

    by_mapping((C1, C2)).assert_ok();
    // The tighter mapping does not hold at the start, and the looser one is not kept by a step.
    assert!(by_mapping((C1, C2 + 1)).violated("refinement"));
    assert!(by_mapping((C1, C2 - 1)).violated("refinement"));
}
