//! Lock code as it stands in real crates.

use fds_core::prelude::*;

system! {
    system ReadersWriter {
        shared state: AtomicU32 = AtomicU32::new(0);
        shared wakes: 0..4 = 0;
        data value: bool = false;

        #[inline]
        pub fn read(&self) {
            let mut s = self.state.load(Ordering::Relaxed);
            loop {
                if s < u32::MAX {
                    assert!(s != u32::MAX - 1, "too many readers");
                    match self.state.compare_exchange_weak(s, s + 1, Ordering::Acquire, Ordering::Relaxed) {
                        Ok(_) => return,
                        Err(e) => s = e,
                    }
                }
                if s == u32::MAX {
                    wait(&self.state, u32::MAX);
                    s = self.state.load(Ordering::Relaxed);
                }
            }
        }

        fn end_read(&self) {
            if self.state.fetch_sub(1, Release) == 1 {
                wake_one(&self.state);
            }
        }

        pub fn write(&self) {
            while let Err(s) = self.state.compare_exchange(0, u32::MAX, Acquire, Relaxed) {
                atomic_wait::wait(&self.state, s);
            }
        }

        fn end_write(&self) {
            self.state.store(0, Release);
            wake_all(&self.state);
        }

        process R[i in 0..2] { self.read(); reading: let _ = value; self.end_read(); }
        process W { self.write(); writing: unsafe { *self.value.get() = true }; self.end_write(); }
        invariant exclusive: !(W.at(writing) && exists(0..2, |j| R[j].at(reading)));
        reachable together: R[0].at(reading) && R[1].at(reading);
    }

    system SpinningMutex<const RELEASE: bool> {
        shared futex: 0..=2 = 0;

        fn spin(&self) -> u32 {
            const SPINS: u32 = 2;
            let mut spin = SPINS;
            loop {
                let state = self.futex.load(Relaxed);
                if state != 1 || spin == 0 {
                    break state;
                }
                for _ in 0..1 << spin { core::hint::spin_loop(); }
                std::thread::yield_now();
                spin -= 1;
            }
        }

        #[cold]
        fn lock_contended(&self) {
            use std::sync::atomic::Ordering::*;
            let mut state = self.spin();
            if state == 0 {
                let Err(seen) = self.futex.compare_exchange(0, 1, Acquire, Relaxed) else { return };
                state = seen;
            }
            'sleeping: loop {
                if state != 2 && self.futex.swap(2, Acquire) == 0 {
                    break 'sleeping;
                }
                self.futex.wait(2);
                state = Self::spin();
            }
        }

        fn try_lock(&self) -> bool {
            self.futex.fetch_update(Acquire, Relaxed, |state| {
                if state != 0 { return None; }
                let locked = state | 1;
                Some(locked)
            }).is_ok()
        }

        fn unlock(&self) {
            if RELEASE { atomic::fence(Release); }
            if self.futex.swap(0, Relaxed) == 2 { _ = self.futex.wake_one(); }
        }

        process T[i in 0..2] {
            if !try_lock() { lock_contended(); }
            cs: critical;
            unlock();
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response ends[i in 0..2]: true => T[i].done();
    }
}

#[test]
fn a_reader_writer_lock_pastes_in() {
    ReadersWriter::check().assert_ok();
}

#[test]
fn a_futex_mutex_pastes_in_with_its_orderings() {
    SpinningMutex::<true>::check().assert_ok();
    assert!(SpinningMutex::<false>::check().violated("data_race"));
}

#[test]
fn a_guard_reaches_the_lock_through_its_fields() {
    let report = check! {
        type Count = 0..=2;
        enum Phase { Live, Freed }
        use Phase::*;
        shared strong: Count = 2;
        data phase: Phase = Live;
        fn free(self: Pin<&mut Self>) {
            match phase { Live => phase = Freed, Freed => std::process::abort() }
        }
        fn drop(&mut self) {
            if self.inner().counts.strong.fetch_sub(1, AcqRel) == 1 {
                std::thread::sleep(Duration::from_millis(1));
                self.owner.free();
            }
        }
        process T[i in 0..2] { drop(); }
        reachable end: phase == Freed;
    };
    assert_eq!(crate::steps(report), 4);
}

#[test]
fn two_processes_cannot_take_one_value() {
    let report = check! {
        shared slot: Option<0..2> = Some(1);
        process T[i in 0..2] { local got: Option<0..2> = None; got = slot.take(); }
        invariant once: T[0].got.is_none() || T[1].got.is_none();
        reachable end: T[0].got == Some(1) && slot.is_none();
    };
    assert_eq!(crate::steps(report), 2);
}

#[test]
fn a_reference_into_a_cell_reaches_the_variable() {
    let report = check! {
        data value: 0..3 = 0;
        fn bump(n: &mut u8) { *n += 1; }
        process P {
            let seen = unsafe { &*self.value.get() };
            bump(unsafe { &mut *self.value.get() });
            assert!(*seen == 1);
        }
        reachable end: P.done();
    };
    assert_eq!(crate::steps(report), 3);
}
