//! Linear algebra that knows nothing of optimization.

pub(crate) mod lanczos;
mod ldl;
pub(crate) mod vector;

pub(crate) use ldl::{Factorization, Inertia, TooLarge};
