//! Exponential backoff, for optional work that pays on some problems and not on others.

/// The most chances that are passed over in a row, so that a change in the problem is noticed.
const LONGEST_PAUSE: u32 = 32;

#[derive(Default)]
pub(super) struct Backoff {
    pause: u32,
    passed_over: u32,
}

impl Backoff {
    /// Whether to take this chance.
    pub(super) fn is_due(&mut self) -> bool {
        self.passed_over += 1;
        self.passed_over >= self.pause
    }

    /// Each try that does not pay doubles the pause before the next.
    pub(super) fn record(&mut self, has_paid: bool) {
        self.pause = if has_paid { 0 } else { (2 * self.pause + 2).min(LONGEST_PAUSE) };
        self.passed_over = 0;
    }
}
