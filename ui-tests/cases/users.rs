//! A system with a mistake adds no errors where it is used.

fds_core::system! {
    system Broken<const N: usize> {
        process P { sikp; }
    }
}

fn main() {
    <Broken<2> as fds_core::System>::check().assert_ok();
}
