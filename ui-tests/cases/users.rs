//! A system with a mistake adds no errors where it is used.

fds_core::system! {
    system Broken<const N: usize> {
        process P { sikp; }
    }
}

fn main() {
    use fds_core::prelude::*;
    Broken::<2>::check().assert_ok();
}
