//! The examples, end-to-end tests and benchmarks of `fds-core` belong to this package.
