//! What only rustc can see: the names and types of the enclosing module.

fds_core::system! {
    system Externs {
        shared n: 0..3 = LIMT;
        shared b: bool = false;
        const WRITER: u8 = 2;
        fn is_free() -> bool { n == 0 }
        process P {
            await is_fre() || n == WRITR;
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
