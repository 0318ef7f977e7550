//! The `ELEMENTS` and `GROUPS` parts: what each element type and group type computes.

pub(crate) mod syntax;
