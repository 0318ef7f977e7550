//! Which trial points the line search accepts (§2.3).

const VIOLATION_MARGIN: f64 = 1e-5; // γ_θ (18).
const MERIT_MARGIN: f64 = 1e-8; // γ_φ (18), at Ipopt's default.
const ARMIJO: f64 = 1e-8; // η_φ (20), at Ipopt's default.
const SLOPE_POWER: f64 = 2.3; // s_φ (19).
const VIOLATION_POWER: f64 = 1.1; // s_θ (19).
const SMALL_VIOLATION: f64 = 1e-4; // θ_min, relative to the first violation.
const STEP_SAFETY: f64 = 0.05; // γ_α (23).
const MOST_RESETS: u32 = 5; // Of the filter, each after as many blocked steps in a row, as in Ipopt.

/// The violation of the equations and the barrier function at a point.
#[derive(Clone, Copy)]
pub(super) struct FilterPair {
    pub(super) violation: f64,
    pub(super) merit: f64,
}

impl FilterPair {
    fn with_margins(self) -> Self {
        Self {
            violation: (1.0 - VIOLATION_MARGIN) * self.violation,
            merit: self.merit - MERIT_MARGIN * self.violation,
        }
    }

    fn improves_on(self, other: Self) -> bool {
        self.violation < other.violation || self.merit <= other.merit + other.rounding()
    }

    fn rounding(self) -> f64 {
        10.0 * f64::EPSILON * self.merit.abs()
    }
}

/// Where a line search starts, and the barrier function's slope along its direction.
#[derive(Clone, Copy)]
pub(super) struct SearchStart {
    pub(super) pair: FilterPair,
    pub(super) slope: f64,
}

impl SearchStart {
    /// The step length above which the barrier function, not the violation, must fall (19).
    fn switching_length(self) -> f64 {
        if self.slope < 0.0 {
            self.pair.violation.powf(VIOLATION_POWER) / (-self.slope).powf(SLOPE_POWER)
        } else {
            f64::INFINITY
        }
    }

    fn passes_armijo(self, trial: FilterPair, length: f64) -> bool {
        trial.merit <= self.pair.merit + ARMIJO * length * self.slope + self.pair.rounding()
    }
}

#[derive(Clone, Default)]
pub(super) struct Filter {
    entries: Vec<FilterPair>,
    small_violation: f64,
    largest_violation: f64,
    /// Whether the latest rejection was by an entry alone.
    is_blocking: bool,
    blocked_streak: u32,
    resets: u32,
}

impl Filter {
    pub(super) fn new(first_violation: f64, room: f64) -> Self {
        let size = first_violation.max(1.0);
        Self { small_violation: SMALL_VIOLATION * size, largest_violation: room * size, ..Self::default() }
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
    }

    pub(super) fn add(&mut self, pair: FilterPair) {
        let pair = pair.with_margins();
        self.entries.retain(|entry| entry.violation < pair.violation || entry.merit < pair.merit);
        self.entries.push(pair);
    }

    pub(super) fn admits(&self, trial: FilterPair) -> bool {
        trial.violation <= self.largest_violation
            && self.entries.iter().all(|&entry| trial.improves_on(entry))
    }

    /// The step length below which no trial point can be expected to pass (23).
    pub(super) fn shortest_step(&self, origin: SearchStart) -> f64 {
        let mut length = VIOLATION_MARGIN;
        if origin.slope < 0.0 {
            length = length.min(MERIT_MARGIN * origin.pair.violation / -origin.slope);
        }
        if origin.pair.violation <= self.small_violation {
            length = length.min(origin.switching_length());
        }
        (STEP_SAFETY * length).max(1e-14)
    }

    /// Judges a trial point, and records the origin if the step was taken for its feasibility.
    pub(super) fn accepts(&mut self, origin: SearchStart, trial: FilterPair, length: f64) -> bool {
        let is_descent = length > origin.switching_length();
        let is_enough = if is_descent && origin.pair.violation <= self.small_violation {
            origin.passes_armijo(trial, length)
        } else {
            let jumps = trial.merit - origin.pair.merit > 1e5 * origin.pair.merit.abs().max(10.0);
            !jumps && trial.improves_on(origin.pair.with_margins())
        };
        if !(is_enough && self.admits(trial)) {
            self.is_blocking = is_enough;
            return false;
        }
        // Old entries that keep cutting good steps short are dropped, a few times at most.
        self.blocked_streak = if std::mem::take(&mut self.is_blocking) { self.blocked_streak + 1 } else { 0 };
        if self.blocked_streak >= MOST_RESETS && self.resets < MOST_RESETS {
            (self.blocked_streak, self.resets) = (0, self.resets + 1);
            self.clear();
        }
        if !(is_descent && origin.passes_armijo(trial, length)) {
            self.add(origin.pair);
        }
        true
    }
}
