//! The minimizer of the model in a ball, from factorizations of `H + λD²`.

use sifopt_eval::Hessian;

use super::Face;
use super::shifted_lanczos::{ShiftedLanczos, Target};
use crate::linalg::Factorization;
use crate::linalg::lanczos::{INVERSE_ITERATIONS, inverse_iteration, perturb};
use crate::linalg::shift::{find_shift, geometric_middle};
use crate::linalg::vector::{add_scaled, dot, is_finite, norm, scale};
use crate::problem::run::Run;

/// The most successful factorizations for one step. Chosen on CUTEst.
const MOST_ROUNDS: usize = 5;
/// A shift that fails grows by the first factor three times, and then by the second. Both were chosen on CUTEst.
const SLOW_GROWTH: f64 = 4.0;
const FAST_GROWTH: f64 = 30.0;
/// A larger shift would overflow in the factorization.
const LARGEST_SHIFT: f64 = 1e200;

pub(super) struct Direct {
    pub(super) factorization: Factorization,
    lanczos: ShiftedLanczos,
    /// The shift for which the factors hold, if they do.
    factorized: Option<f64>,
    /// The largest shift that is known to leave the matrix indefinite.
    indefinite: Option<f64>,
    /// The shift to try first, and the latest that was positive.
    guess: f64,
    last_positive: f64,
    /// The shift of the latest step.
    used: f64,
}

impl Direct {
    pub(super) fn new(factorization: Factorization) -> Self {
        let (lanczos, factorized, indefinite) = Default::default();
        Self { factorization, lanczos, factorized, indefinite, guess: 0.0, last_positive: 0.0, used: 0.0 }
    }

    /// To be called when the matrix, the scales or the free variables change.
    pub(super) fn invalidate(&mut self) {
        (self.factorized, self.indefinite) = (None, None);
    }

    /// Writes the scaled step for the scaled gradient. Gives `None` if no factorization succeeded.
    pub(super) fn solve(
        &mut self,
        hessian: &Hessian,
        face: &Face,
        step: &mut [f64],
        run: &mut Run,
    ) -> Option<()> {
        let mut factorized = match self.factorized {
            Some(factorized) => factorized,
            None => self.factorize_above(self.guess, hessian, face, run)?,
        };
        for round in 1.. {
            let invert = &mut |v: &mut [f64]| invert(&mut self.factorization, hessian, face, v);
            let estimate =
                self.lanczos.solve(invert, factorized, (face.gradient, Target::Radius(face.radius)), step);
            self.used = estimate.shift;
            self.guess = estimate.shift.max(if self.indefinite.is_some() { 0.5 * factorized } else { 0.0 });
            let next = match self.indefinite {
                _ if !is_finite(step) => (10.0 * factorized).max(norm(face.gradient) / face.radius),
                Some(low) if estimate.shift <= low => {
                    // A smaller shift would gain little if this one hardly changes the step.
                    let is_slight = factorized * dot(step, step) <= -0.01 * dot(step, face.gradient);
                    if is_slight || factorized <= 2.0 * low || round == MOST_ROUNDS {
                        self.add_negative_curvature(hessian, face, step);
                        break;
                    }
                    geometric_middle(low, factorized)
                }
                _ if estimate.is_accurate && estimate.shift >= 0.1 * factorized => break,
                _ if estimate.shift == 0.0 => 0.0,
                _ => estimate.shift + 0.05 * (factorized - estimate.shift).max(0.0),
            };
            if round == MOST_ROUNDS {
                break;
            }
            factorized = self.factorize_above(next, hessian, face, run)?;
        }
        scale(step, (face.radius / norm(step)).min(1.0));
        is_finite(step).then_some(())
    }

    /// Writes the step that another gradient would have given with the latest shift.
    pub(super) fn solve_again(&mut self, hessian: &Hessian, face: &Face, step: &mut [f64]) -> Option<()> {
        let factorized = self.factorized?;
        let shift = if self.indefinite.is_some_and(|low| self.used <= low) { factorized } else { self.used };
        let invert = &mut |v: &mut [f64]| invert(&mut self.factorization, hessian, face, v);
        self.lanczos
            .solve(invert, factorized, (face.gradient, Target::Shift(shift)), step)
            .is_accurate
            .then_some(())
    }

    /// Factorizes for `shift`, or for the first larger one tried that makes the matrix definite.
    fn factorize_above(&mut self, shift: f64, hessian: &Hessian, face: &Face, run: &mut Run) -> Option<f64> {
        let enough = self.factorized.take().filter(|&factorized| factorized > shift);
        let mut failures = 0;
        let next = |failed: f64| {
            (self.indefinite, failures) = (Some(failed), failures + 1);
            match enough.filter(|&enough| enough > failed) {
                Some(enough) if enough <= 2.0 * failed => enough,
                Some(enough) => geometric_middle(failed, enough),
                None if failed > 0.0 => failed * if failures <= 3 { SLOW_GROWTH } else { FAST_GROWTH },
                None if self.last_positive > 0.0 => 0.5 * self.last_positive,
                None => (0.1 * norm(face.gradient) / face.radius).max(1e-30),
            }
        };
        let is_definite = |shift: f64| {
            let diagonal =
                |i: usize| if face.is_free[i] { shift * face.scales[i].powi(2) } else { f64::INFINITY };
            self.factorization.factorize(hessian, &[], &diagonal, run).is_definite()
        };
        self.factorized = find_shift((shift, LARGEST_SHIFT), next, is_definite);
        self.last_positive = self.factorized.filter(|&shift| shift > 0.0).unwrap_or(self.last_positive);
        self.factorized
    }

    /// The hard case: the gradient has almost no part along the directions of negative curvature,
    /// so one is found by inverse iteration, and followed to the boundary if that pays.
    fn add_negative_curvature(&mut self, hessian: &Hessian, face: &Face, step: &mut [f64]) {
        let room = face.radius.powi(2) - dot(step, step);
        let (Some(factorized), true) = (self.factorized, room > 0.1 * face.radius.powi(2)) else { return };
        let mut direction = vec![0.0; step.len()];
        perturb(&mut direction);
        let solve = |v: &mut [f64]| invert(&mut self.factorization, hessian, face, v);
        let curvature = inverse_iteration(solve, &mut direction, INVERSE_ITERATIONS) - factorized;
        let along = dot(step, &direction);
        let length = ((along * along + room).sqrt() - along.abs()).copysign(along);
        if curvature < -0.1 * factorized && curvature * length * length < 0.1 * dot(step, face.gradient) {
            add_scaled(step, length, &direction);
        }
    }
}

/// Applies `D (H + λD²)⁻¹ D`.
fn invert(factorization: &mut Factorization, hessian: &Hessian, face: &Face, v: &mut [f64]) {
    v.iter_mut().zip(face.scales).for_each(|(v, scale)| *v *= scale);
    if hessian.weights.is_empty() {
        factorization.solve(v);
    } else {
        factorization.solve_refined(v);
    }
    v.iter_mut().zip(face.scales).for_each(|(v, scale)| *v *= scale);
}
