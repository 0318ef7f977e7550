//! The secant formulae, as rank-one corrections of a matrix that is known only by one product.

use crate::Model;
use crate::vector::{dot, norm};

/// An update is skipped where its denominator is below this cosine (Nocedal and Wright, (6.26)).
const LEAST_COSINE: f64 = 1e-8;

/// Calls `add(w, u)` for each term `w u u'` that makes `B` satisfy `B s = y`.
///
/// `image` holds `B s`, and is overwritten. BFGS skips a pair that would cost it its definiteness.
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
    } else if dot(s, y) > least(y) {
        add(1.0 / dot(s, y), y);
        if dot(s, image) > f64::MIN_POSITIVE {
            add(-1.0 / dot(s, image), image);
        }
    }
}

/// The multiple of the identity that an element starts from (Nocedal and Wright, (6.20)), if the
/// pair shows positive curvature.
pub(super) fn first_scale(s: &[f64], y: &[f64]) -> Option<f64> {
    Some(dot(s, y) / dot(s, s)).filter(|scale| *scale > 0.0 && scale.is_finite())
}
