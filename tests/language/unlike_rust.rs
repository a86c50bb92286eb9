//! Pasted code that a system could silently take for something else.

use fds_core::prelude::*;

use crate::{clean, fault_after, warning};

system! {
    system Eager<const WAY: u8> {
        data d: bool = false;
        shared f: bool = false;
        fn both(a: bool, b: bool) -> bool { a && b }
        fn after_load(b: bool) -> bool { f.load(Acquire) && b }
        process A { d = true; f.store(true, Release); }
        process B {
            match WAY {
                0 => await both(f.load(Acquire), d),
                1 => await after_load(d),
                2 => await f.load(Acquire).then_some(d) == Some(true),
                3 => choose { after_load(d) => { skip; } },
                4 => await (0..1).all(|_| both(f, d)),
                _ => await f.load(Acquire) && d,
            }
        }
    }
}

#[test]
fn an_argument_in_a_guard_is_read_even_if_it_is_not_needed() {
    for report in
        [Eager::<0>::check(), Eager::<1>::check(), Eager::<2>::check(), Eager::<3>::check(), Eager::<4>::check()]
    {
        assert!(report.violated("data_race"), "{report}");
    }
    clean(Eager::<5>::check());
}

#[test]
fn an_argument_in_a_guard_can_fail() {
    let report = check! {
        shared a: [bool; 2] = [false; 2];
        shared j: 0..3 = 2;
        fn either(one: bool, other: bool) -> bool { one || other }
        process P { await either(j == 2, a[j]); }
    };
    assert_eq!(fault_after(report), 1);
}

#[test]
fn two_paths_to_one_variable_are_a_warning() {
    let found = warning(check! {
        shared locked: bool = false;
        fn lock(&self) { while self.locked.swap(true, Acquire) {} }
        fn unlock(&self) { self.locked.store(false, Release); }
        fn enter(&self) { self.accounts.lock(); }
        fn leave(&self) { self.audit.unlock(); }
        process T[i in 0..2] { enter(); leave(); }
    });
    assert!(found.contains("`self.audit.locked`") && found.contains("`self.accounts.locked`"), "{found}");
    warning(check! {
        shared count: 0..2 = 0;
        fn is_full(&self) -> bool { self.count != self.parent.count }
        process P { assert!(!is_full()); }
    });
}

#[test]
fn a_guard_and_its_lock_are_one_path() {
    clean(check! {
        shared locked: bool = false;
        fn lock(&self) { while self.raw.locked.swap(true, Acquire) {} }
        fn drop(&mut self) { self.mutex.raw.locked.store(false, Release); }
        process T[i in 0..2] { lock(); critical; drop(); }
    });
}

#[test]
fn what_a_release_build_leaves_out_is_a_warning() {
    let found = warning(check! { shared ready: bool = true; process P { debug_assert!(ready.load(Acquire)); } });
    assert!(found.contains("debug_assert!") && found.contains("release build"), "{found}");
    warning(check! {
        shared n: u8 = 1;
        fn take() -> u8 { n.swap(0, Relaxed) }
        process P { debug_assert_eq!(take(), 1); }
    });
    clean(
        check! { shared n: u8 = 1; process P { debug_assert!(n.load(Relaxed) == 1); assert!(n.load(Acquire) == 1); } },
    );
}
