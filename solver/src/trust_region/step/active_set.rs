//! Minimization of a quadratic model over one face of the bounds after another (Lin and Moré, 1999).

use crate::linalg::vector::{add_scaled, clamp, dot, refill};
use crate::trust_region::model::QuadraticModel;

/// The most trials of a projected search: enough to shorten a step a billion times.
const MOST_HALVINGS: usize = 30;
/// Where the model is the function itself, a step visits up to this many faces, however little they add.
pub(super) const EXACT_FACES: (usize, f64) = (50, 0.0);
/// After a projected search that adds a smaller share, no variable leaves its bound. That stops zigzags.
/// Chosen on CUTEst.
pub(super) const RELEASING_GAIN: f64 = 0.01;

#[derive(Default)]
pub(super) struct ActiveSet {
    pub(super) is_free: Vec<bool>,
    /// The way in which a variable at a bound could leave it: 1, -1, or 0 for none.
    pub(super) inward: Vec<i8>,
    /// How far each variable may move.
    pub(super) room: Vec<(f64, f64)>,
    /// The model's gradient at the step so far, and its decrease.
    pub(super) residual: Vec<f64>,
    pub(super) decrease: f64,
    /// Where the next search heads.
    pub(super) target: Vec<f64>,
    /// Scratch space.
    pub(super) change: Vec<f64>,
    pub(super) product: Vec<f64>,
}

impl ActiveSet {
    /// Computes the bounds on a step from the model's point.
    pub(super) fn move_to(&mut self, model: &QuadraticModel) {
        let n = model.size();
        self.is_free.resize(n, true);
        self.inward.resize(n, 0);
        for vector in [&mut self.target, &mut self.change, &mut self.product] {
            vector.resize(n, 0.0);
        }
        let ranges = model.point.x.iter().enumerate().map(|(i, x)| (model.set.range(i), x));
        refill(&mut self.room, ranges.map(|((lower, upper), x)| (lower - x, upper - x)));
    }

    /// Begins again with a step of zero.
    pub(super) fn restart(&mut self, gradient: &[f64], step: &mut [f64]) {
        step.fill(0.0);
        gradient.clone_into(&mut self.residual);
        self.decrease = 0.0;
    }

    /// Frees the variables off their bounds and, if `releases`, those pulled inward. Returns whether any changed.
    pub(super) fn choose_face(&mut self, step: &[f64], releases: bool) -> bool {
        let mut has_changed = false;
        for (i, is_free) in self.is_free.iter_mut().enumerate() {
            let ((lower, upper), slope) = (self.room[i], if releases { self.residual[i] } else { f64::NAN });
            let may_move =
                (step[i] > lower || slope <= 0.0) && (step[i] < upper || slope >= 0.0) && lower < upper;
            self.inward[i] = i8::from(step[i] < upper) - i8::from(step[i] > lower);
            has_changed |= std::mem::replace(is_free, may_move) != may_move;
        }
        has_changed
    }

    /// Moves `step` toward `target` along the projected path, halving until the model falls enough.
    /// Returns whether the target was reached without projection, or `None` if the step did not move.
    pub(super) fn search(
        &mut self,
        mut times: impl FnMut(&[f64], &mut [f64]),
        step: &mut [f64],
    ) -> Option<bool> {
        let breakpoints =
            step.iter().zip(&self.target).zip(&self.room).map(|((from, &to), &(lower, upper))| {
                if to < lower || to > upper { (clamp(to, lower, upper) - from) / (to - from) } else { 1.0 }
            });
        let (first, is_inside) = breakpoints.fold((1.0_f64, true), |(first, is_inside), share| {
            (if share > 0.0 { first.min(share) } else { first }, is_inside && share >= 1.0)
        });
        let mut share = 1.0;
        for halvings in 0..MOST_HALVINGS {
            let end = |i: usize| {
                clamp(step[i] + share * (self.target[i] - step[i]), self.room[i].0, self.room[i].1)
            };
            self.change.iter_mut().enumerate().for_each(|(i, change)| *change = end(i) - step[i]);
            times(&self.change, &mut self.product);
            let slope = dot(&self.residual, &self.change);
            let decrease = -slope - 0.5 * dot(&self.change, &self.product);
            if decrease > 0.0 && decrease >= -0.01 * slope {
                for ((step, target), &(lower, upper)) in step.iter_mut().zip(&self.target).zip(&self.room) {
                    *step = clamp(*step + share * (target - *step), lower, upper);
                }
                add_scaled(&mut self.residual, 1.0, &self.product);
                self.decrease += decrease;
                return Some(is_inside && halvings == 0);
            }
            if is_inside && halvings > 2 {
                break;
            }
            // Stopping on the first bound, not short of it, lets the next face fix that variable.
            let is_last = 0.5 * share < first || halvings + 5 == MOST_HALVINGS;
            share = if share > 1.001 * first && is_last { first * (1.0 + 1e-12) } else { 0.5 * share };
        }
        None
    }
}
