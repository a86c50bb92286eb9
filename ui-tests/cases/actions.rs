//! Actions that do not fit together, and impossible time bounds.

fds_core::system! {
    system Declarations {
        process A {
            locations idle, busy;
            output send(1) at idle { goto bussy; }
            output go { }
            output pair(1, 2) { }
            sync meet at idel { }
        }
        process B {
            input send(true) { }
            #[fair(weak)]
            input go when true { }
            input pair(1) { }
            input meet { }
        }
    }

    system Composition<const N: usize> {
        process A { output go { } output send(0) { } }
        process B { output go { } output send(1) { } }
        process C[i in 0..N] { output ask { } }
        process D { locations idle, busy; input go at idle { goto busy; } }
    }

    system Time {
        process P[i in 0..2] {
            #[within(3..=2)]
            rule late { }
            #[within(0..=2, task = entry)]
            rule enter { }
        }
        invariant misspelt: last(entyr) <= 2;
        invariant whose: first(late) <= 3;
    }

    system Delay {
        process P { for _k in 0..3 { #[within(1..=2)] spin_loop(); } }
    }
}

fn main() {}
