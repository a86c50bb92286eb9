//! The same tokens, run by rustc and as a system, leave the same values: cut into steps, and as one `atomic` block.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;

/// `run` may use the atomic `self.x`, and `self.note(n)`, which mixes `n` into a log and returns it.
macro_rules! agree {
    (@with $($functions:tt)*) => {
        struct Real {
            x: AtomicI64,
            log: AtomicI64,
        }
        impl Real { $($functions)* }
        fn expected(is_log: bool) -> i64 {
            let real = Real { x: 0.into(), log: 1.into() };
            real.run();
            if is_log { real.log.into_inner() } else { real.x.into_inner() }
        }
        let report = check! {
            shared x: i64 = 0;
            shared log: 0..10007 = 1;
            $($functions)*
            process P { choose { true => run(), true => atomic { run(); } } }
            invariant same: implies(P.done(), x == expected(false) && log == expected(true));
            reachable end: P.done();
        };
        report.assert_ok();
    };
    ($($functions:tt)*) => {
        agree! { @with
            fn note(&self, n: i64) -> i64 {
                self.log.store((self.log.load(SeqCst) * 7 + n).rem_euclid(10007), SeqCst);
                n
            }
            $($functions)*
        }
    };
}

#[test]
fn operands_are_evaluated_in_order() {
    agree! {
        fn run(&self) {
            let mut own = 2;
            let sum = own + self.note(1) * { own += 5; own } - self.x.fetch_add(own, SeqCst) + self.x.load(SeqCst);
            let (a, b) = (self.note(sum), self.x.swap(self.note(own), SeqCst));
            if (self.note(a) < 0 && self.note(3) > 0) || !(self.note(b) == 7 || self.note(4) == 4) || self.note(5) > 0 {
                self.note(a - b);
            }
        }
    }
}

#[test]
#[allow(clippy::mut_range_bound, reason = "both must evaluate the bound once")]
fn jumps_leave_expressions_half_done() {
    agree! {
        fn search(&self, mut limit: i64) -> i64 {
            'rows: for row in 0..limit {
                limit -= 1;
                for column in (row..4).rev() {
                    let cell = self.note(row) + if column == 3 { continue } else { self.note(column) };
                    self.x.fetch_add(match cell { 1 => continue 'rows, 4.. => return limit, n => n }, SeqCst);
                }
            }
            -1
        }
        fn run(&self) {
            self.note(self.search(2) * 10 + self.search(4));
            self.note('early: { if self.x.load(SeqCst) > 1 { break 'early 8; } self.note(9) });
        }
    }
}

#[test]
fn guards_and_chains_see_their_bindings() {
    agree! {
        fn run(&self) {
            for turn in 0..5 {
                match self.x.compare_exchange(turn % 3, turn + 1, SeqCst, SeqCst) {
                    Ok(old) | Err(old) if self.note(old) == 1 => self.note(10),
                    Err(old) if self.x.swap(old - 2, SeqCst) > 2 => self.note(old),
                    _ => self.note(20),
                };
                if let Ok(old) = self.x.fetch_update(SeqCst, SeqCst, |x| (x < turn).then_some(x + 1))
                    && let Some(half) = (self.note(old) % 2 == 0).then_some(old / 2)
                {
                    self.note(half);
                }
            }
        }
    }
}

#[test]
fn bits_are_counted() {
    agree! {
        fn run(&self) {
            for turn in 0..6 {
                let (small, wide, signed) = ((turn * 48) as u8, (turn as u64) << 61, (2 - turn) as i16);
                self.note((small.count_ones() + 9 * small.trailing_zeros() + 81 * small.leading_zeros()) as i64);
                self.note((wide.count_ones() + 65 * wide.trailing_zeros() + 7 * wide.leading_zeros()) as i64);
                self.note((signed.count_ones() + 17 * signed.trailing_zeros() + 5 * signed.leading_zeros()) as i64);
            }
        }
    }
}

#[test]
fn options_are_taken_replaced_and_chained() {
    agree! {
        fn run(&self) {
            let (mut slot, mut plain) = (Some(3), 4);
            for turn in 0..3 {
                self.note(slot.unwrap_or(9) + 10 * slot.take().unwrap_or(8) + slot.is_none() as i64);
                if slot.replace(turn).is_none_or(|old| old > 0) && turn == 1 {
                    self.note(slot.replace(7).and_then(|old| (old > 1).then_some(old)).or(slot).unwrap());
                }
                self.note(plain + std::mem::replace(&mut plain, turn) * plain);
            }
        }
    }
}

#[test]
#[allow(clippy::or_then_unwrap, reason = "`or` is under test")]
fn arguments_of_option_methods_are_evaluated_before_the_method() {
    agree! {
        fn run(&self) {
            for turn in 0..2 {
                let some = (self.note(turn) > 0).then_some(self.x.fetch_add(3, SeqCst));
                self.note(some.map_or(self.x.fetch_add(1, SeqCst), |n| n + 2 * self.x.load(SeqCst)));
                self.note(some.or(Some(self.note(5))).unwrap().clamp(self.note(1), self.note(4)));
            }
        }
    }
}

#[test]
#[allow(clippy::clone_on_copy, unused_parens, unused_braces, reason = "these are the spellings under test")]
fn a_copy_keeps_its_value_and_a_reference_follows_its_place() {
    agree! {
        fn bump(&self, n: &mut i64) -> i64 {
            *n += 1;
            *n
        }
        fn run(&self) {
            let (mut own, mut slot) = (1, Some(2));
            let place = { &mut own };
            let cloned = place.clone();
            let starred = (*place);
            self.bump({ &mut *place });
            self.note(cloned + 3 * starred + 9 * *place);
            if let Some(held) = slot && slot.replace(7).is_some() {
                self.note(held);
            }
        }
    }
}

#[test]
fn a_name_from_a_pattern_is_a_copy_within_one_expression() {
    agree! {
        fn empty(&self, slot: &mut Option<i64>) -> i64 {
            *slot = None;
            1
        }
        fn bump(&self, n: &mut i64) -> i64 {
            *n += 1;
            *n
        }
        fn run(&self) {
            let mut slot = Some(2);
            self.note(if let Some(mut held) = slot { self.bump(&mut held) + held } else { 0 });
            self.note(slot.map_or(0, |mut held| self.bump(&mut held) + held));
            self.note(if let Some(held) = slot { self.empty(&mut slot) + held } else { 0 });
        }
    }
}

#[test]
fn a_temporary_keeps_its_value_while_later_operands_run() {
    agree! {
        fn sum(&self, one: &i64, other: i64) -> i64 {
            *one + other
        }
        fn twice(&self, n: &i64) -> i64 {
            self.x.fetch_add(1, SeqCst) + *n + *n
        }
        fn run(&self) {
            let mut own = 1;
            self.note(self.sum(&(own + 1), { own += 1; 0 }));
            self.note(self.twice(&self.x.load(SeqCst)));
            self.note((own..9).contains(&{ own += 1; 2 }) as i64);
            for _ in 0..2 {
                for _ in 0..self.note(own) { std::hint::spin_loop(); }
            }
        }
    }
}

#[test]
fn an_integer_has_the_type_that_rust_infers() {
    agree! {
        fn run(&self) {
            let (small, wide, by): (u8, u64, u8) = (127, 0x301, 1);
            let mut bit = 1;
            bit <<= by;
            self.note((wide & !bit) as i64);
            self.note((small == !0 >> 1) as i64 + 2 * (small == !(!0 << 7)) as i64 + 4 * (small < !0 / 2 + 1) as i64);
            let low: u8 = wide as _;
            self.note(low as i64);
            let mut seen = 0;
            for _ in 0..2 {
                self.note(!(seen | 1) as i64);
                seen = small;
            }
        }
    }
}
