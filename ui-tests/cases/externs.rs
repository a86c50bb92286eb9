//! What only rustc can see: the names and types of the enclosing module.

fds_core::system! {
    system Externs {
        shared n: 0..3 = LIMT;
        shared b: bool = false;
        process P {
            b = next(n);
            n = next(b);
            n = nxet(n);
            await LIMIT;
        }
    }
}

const LIMIT: u8 = 1;

fn next(n: u8) -> u8 {
    n + 1
}

fn main() {}
