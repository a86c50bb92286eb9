//! Misused atomics, and orderings that std rejects.

fds_core::system! {
    system Methods {
        shared flag: [bool; 2] = [false; 2];
        data plain: bool = false;
        process P {
            local own: 0..2 = 0;
            plain.store(true, Release);
            own.fetch_add(1, Relaxed);
            flag.load(Acquire);
            flag[0].fetch_add(true, Relaxed);
            flag[0].store(true);
            flag[0].store(true, Strong);
        }
    }

    system Sized<const N: usize> {
        shared x: bool = false;
        process P[i in 0..N] { x.store(true, if N > 2 { Relaxed } else { SeqCst }); }
    }

    system Picked {
        shared x: bool = false;
        shared flags: [bool; 2] = [false; 2];
        process P {
            x.store(true, pick(&flags));
            x.store(true, pick(&[true, false]));
        }
    }

    system Orderings<const WEAK: bool> {
        shared x: bool = false;
        fn set(order: Ordering) { x.store(true, order); }
        process P {
            x.load(Release);
            x.store(true, Ordering::Acquire);
            x.compare_exchange(false, true, AcqRel, AcqRel);
            fence(Relaxed);
            set(AcqRel);
            x.store(true, if WEAK { Acquire } else { Release });
            x.store(true, if x { Relaxed } else { Release });
        }
    }
}

fn pick(flags: &[bool]) -> std::sync::atomic::Ordering {
    if flags[0] { std::sync::atomic::Ordering::SeqCst } else { std::sync::atomic::Ordering::Relaxed }
}

fn main() {}
