//! Minimization of partially separable functions.
