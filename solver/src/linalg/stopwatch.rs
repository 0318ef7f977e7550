//! The time that a run spends on each kind of work. It is reported, and never decides anything.

use std::cell::Cell;
use std::time::Instant;

/// Reading the clock twice takes about 50 ns. So if this many calls in a row have averaged under
/// `BRIEF` seconds, the next `SKIPPED` are charged that average without being timed.
const WINDOW: u32 = 16;
const BRIEF: f64 = 1e-6;
const SKIPPED: u32 = 128;

/// A stopwatch for each kind of work.
#[derive(Default)]
pub(crate) struct Stopwatches {
    pub(crate) evaluation: Stopwatch,
    pub(crate) ordering: Stopwatch,
    pub(crate) factorization: Stopwatch,
    pub(crate) substitution: Stopwatch,
}

#[derive(Default)]
pub(crate) struct Stopwatch {
    seconds: Cell<f64>,
    /// The calls since the window began, timed or not, and the seconds of those that were timed.
    calls: Cell<u32>,
    window: Cell<f64>,
}

impl Stopwatch {
    pub(crate) fn seconds(&self) -> f64 {
        self.seconds.get()
    }

    #[inline]
    pub(crate) fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let began = self.start();
        let result = work();
        self.stop(began);
        result
    }

    fn start(&self) -> Option<Instant> {
        let is_brief = self.window.get() < f64::from(WINDOW) * BRIEF;
        if self.calls.get() >= if is_brief { WINDOW + SKIPPED } else { WINDOW } {
            self.calls.set(0);
            self.window.set(0.0);
        }
        (self.calls.replace(self.calls.get() + 1) < WINDOW).then(Instant::now)
    }

    fn stop(&self, began: Option<Instant>) {
        let timed = began.map(|began| began.elapsed().as_secs_f64());
        self.window.set(self.window.get() + timed.unwrap_or(0.0));
        self.seconds.set(self.seconds.get() + timed.unwrap_or(self.window.get() / f64::from(WINDOW)));
    }
}
