//! Loops with no step, recursion, and what cannot stand inside one step.

fds_core::system! {
    system Recursion {
        fn ping() { pong(); }
        fn pong() { skip; ping(); }
        fn inside() { inner: skip; }
        process P { ping(); inside(); goto inner; }
    }

    system Stepless {
        const A: u8 = B;
        const B: u8 = A;
        process P { loop {} }
        process Q { loop { spin_loop(); } }
        process R { again: goto again; }
        process S { for _ in 0..3 {} }
        process T { goto inner; for _ in 0..3 { inner: skip; } }
    }

    system OneStep {
        shared x: 0..3 = 0;
        process P {
            atomic { x = 1; await x == 2; }
            atomic { here: x = 1; noncritical; }
            atomic { x.wait(0); }
            atomic { #[fair(none)] skip; }
            choose { x.swap(1, SeqCst) == 0 => {} }
        }
        invariant effect: x == any(0..3);
    }

    system Backwards {
        process P { first: skip; second: skip; }
        invariant stretch: P.at(second..=first);
    }
}

fn main() {}
