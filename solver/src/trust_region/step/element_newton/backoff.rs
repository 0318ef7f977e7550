//! Exponential backoff, for optional work that pays on some problems and not on others.

/// The pause grows so fast that work which never pays is tried only a handful of times. Chosen on CUTEst.
const GROWTH: u32 = 4;

#[derive(Default)]
pub(super) struct Backoff {
    pause: u32,
    passed_over: u32,
}

impl Backoff {
    /// Whether to take this chance.
    pub(super) fn is_due(&mut self) -> bool {
        self.passed_over = self.passed_over.saturating_add(1);
        self.passed_over >= self.pause
    }

    /// Each try that does not pay lengthens the pause before the next.
    pub(super) fn record(&mut self, has_paid: bool) {
        self.pause = if has_paid { 0 } else { self.pause.saturating_mul(GROWTH).saturating_add(2) };
        self.passed_over = 0;
    }
}
