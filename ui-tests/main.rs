//! Each compile error of `system!`, beside its text. `TRYBUILD=overwrite` renews the `.stderr` files.

#[test]
fn every_slip_is_reported_at_its_token() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
