//! The secant formulae, as rank-one corrections of a matrix that is known only by one product.

use crate::Model;
use crate::linalg::vector::{dot, norm};

/// An update is skipped where its denominator is below this cosine (Nocedal and Wright, (6.26)).
const LEAST_COSINE: f64 = 1e-8;
/// The share of `s'Bs` that BFGS keeps when `s'y` is not positive, as in Powell's damping.
const KEPT: f64 = 0.2;

/// Calls `add(w, u)` for each term `w u u'` that makes `B` satisfy `B s = y`.
///
/// `image` holds `B s`, and is overwritten. BFGS cannot follow a pair that shows no positive
/// curvature. It only flattens `B` along `s`, so that an old curvature cannot hold the steps back for ever.
pub(super) fn correct(
    model: Model,
    s: &[f64],
    y: &[f64],
    image: &mut [f64],
    mut add: impl FnMut(f64, &[f64]),
) {
    let least = |u: &[f64]| (LEAST_COSINE * norm(s) * norm(u)).max(f64::MIN_POSITIVE);
    if model == Model::Sr1 {
        image.iter_mut().zip(y).for_each(|(residual, y)| *residual = y - *residual);
        let denominator = dot(s, image);
        if denominator.abs() > least(image) {
            add(1.0 / denominator, image);
        }
        return;
    }
    let is_convex = dot(s, y) > least(y);
    if is_convex {
        add(1.0 / dot(s, y), y);
    }
    if dot(s, image) > least(image) || (is_convex && dot(s, image) > f64::MIN_POSITIVE) {
        add(if is_convex { -1.0 } else { KEPT - 1.0 } / dot(s, image), image);
    }
}

/// The multiple of the identity that an element starts from (Nocedal and Wright, (6.20)), if the
/// pair shows positive curvature.
pub(super) fn first_scale(s: &[f64], y: &[f64]) -> Option<f64> {
    Some(dot(s, y) / dot(s, s)).filter(|scale| *scale > 0.0 && scale.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::vector::add_scaled;

    /// `B s` after the update of `B = 2I`.
    fn updated_image(model: Model, s: [f64; 2], y: [f64; 2]) -> [f64; 2] {
        let mut result = s.map(|s| 2.0 * s);
        correct(model, &s, &y, &mut result.clone(), |weight, u| {
            add_scaled(&mut result, weight * dot(u, &s), u)
        });
        result.map(|entry| (1e12 * entry).round() / 1e12)
    }

    #[test]
    fn an_update_satisfies_the_secant_equation_unless_bfgs_would_lose_definiteness() {
        assert_eq!(updated_image(Model::Sr1, [1.0, 2.0], [3.0, 1.0]), [3.0, 1.0]);
        assert_eq!(updated_image(Model::Bfgs, [1.0, 2.0], [3.0, 1.0]), [3.0, 1.0]);
        assert_eq!(updated_image(Model::Sr1, [1.0, 2.0], [1.0, -1.0]), [1.0, -1.0]);
        assert_eq!(updated_image(Model::Bfgs, [1.0, 2.0], [1.0, -1.0]), [0.4, 0.8]);
    }
}
