//! The lowered form: guarded steps between locations, over integer cells.
//!
//! The files here are compiled twice: in this crate, and in `fds_core`'s `ir` module through `lowered_form!`, which
//! lists them too. So they name nothing outside each other, `std` and `serde`.
//!
//! Start reading at [`Program`], and go down through [`Step`] and [`Stmt`] to [`Expr`]. `arithmetic` defines the
//! operators and constant folding for both crates.

mod arithmetic;
mod claim;
mod expr;
mod ids;
mod ordering;
mod overflow;
mod process;
mod program;
mod property;
mod statement;
mod walk;

pub use arithmetic::*;
pub use claim::*;
pub use expr::*;
pub use ids::*;
pub use ordering::*;
pub use overflow::*;
pub use process::*;
pub use program::*;
pub use property::*;
pub use statement::*;
pub use walk::*;
