//! Linear algebra that knows nothing of optimization.

pub(crate) mod conjugate_gradients;
pub(crate) mod lanczos;
mod ldl;
pub(crate) mod shift;
pub(crate) mod sparse;
pub(crate) mod stopwatch;
pub(crate) mod vector;

use std::rc::Rc;

pub(crate) use ldl::{Factorization, Inertia, TooLarge};
use stopwatch::Stopwatches;

/// Whoever asks for linear algebra: it counts the work, and can cut it short.
pub(crate) trait Monitor {
    /// Asked now and then during long work. Once it says `true`, it must go on saying so.
    fn should_stop(&mut self) -> bool;

    /// Told of each factorization, and of the nanoseconds that it typically takes.
    fn count_factorization(&mut self, work: f64);

    /// How many threads the work may use. Results have the same bits at any number.
    fn threads(&self) -> usize {
        1
    }

    /// Where the time is to be recorded.
    fn stopwatches(&self) -> Rc<Stopwatches> {
        Rc::default()
    }
}
