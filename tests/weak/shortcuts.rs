//! Systems on which a shortcut once changed a verdict. `tests/random/shortcuts` looks for more.
//!
//! A check searches the `SeqCst` interleavings first, with none of these shortcuts. So each fault here comes after a
//! stale read of `first`.

use super::*;

system! {
    system LongStrides<const START: u32, const STRIDE: u32> {
        shared first: bool = false;
        shared second: bool = false;
        shared counter: u32 = START;
        process Writer { first.store(true, Relaxed); second.store(true, Relaxed); }
        process Counter {
            await second.load(Relaxed);
            if !first.load(Relaxed) {
                loop {
                    let old = counter.fetch_add(STRIDE, Relaxed);
                    if counter.load(Relaxed) < old { fell: skip; } else { rose: skip; }
                }
            }
        }
        invariant only_rises: !Counter.at(fell);
        invariant only_falls: !Counter.at(rose);
    }

    system BlocksAfterCounting {
        shared first: bool = false;
        shared second: bool = false;
        shared behind: u32 = 0;
        shared ahead: u32 = 0;
        process Writer { first.store(true, Relaxed); second.store(true, Relaxed); }
        process Counter {
            local sum: u32 = 0;
            await second.load(Relaxed);
            if !first.load(Relaxed) {
                ahead.fetch_add(1, Relaxed);
                ahead.fetch_add(1, Relaxed);
                atomic { sum = behind + 1; sum = sum + 1; choose { sum == ahead => {} } }
                level: skip;
            }
        }
        invariant never_level: !Counter.at(level);
    }

    /// The search meets the violation, and only later the store that makes it begin again.
    system FaultBeforeRestart {
        shared first: bool = false;
        shared second: bool = false;
        shared x: bool = false;
        process Writer { first.store(true, Relaxed); second.store(true, Relaxed); }
        process Spinner {
            await second.load(Relaxed);
            if !first.load(Relaxed) {
                stale: x.load(Relaxed);
                for _ in 0..10 { x.store(true, Relaxed); }
            }
        }
        invariant never_stale: !Spinner.at(stale);
    }
}

#[test]
fn a_counter_with_long_strides_wraps() {
    expect(&LongStrides::<0, { 1 << 28 }>::check(), &[], &["only_rises"]);
    expect(&LongStrides::<5, { u32::MAX }>::checker().only(["only_falls"]).fail_fast(true).run(), &[], &["only_falls"]);
    expect(&LongStrides::<0, 2>::check(), &["only_rises"], &["only_falls"]);
}

#[test]
fn a_step_that_blocks_on_a_shortened_gap_is_noticed() {
    expect(&BlocksAfterCounting::check(), &["deadlock"], &["never_level"]);
}

#[test]
fn a_search_can_begin_again_after_it_has_met_a_violation() {
    expect(&FaultBeforeRestart::checker().history(2).run(), &["deadlock"], &["never_stale"]);
}
