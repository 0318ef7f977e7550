//! The exact minimizer of a quadratic on the polygon in which a plane cuts a box.
//!
//! The polygon may have `2n` sides, but few of them matter. The quadratic is minimized over the
//! sides found so far, and the side that the minimizer violates most is added, until none is.

use super::line_minimizer;
use super::plane::{Plane, Quadratic};
use crate::linalg::vector::{dot, norm};
use crate::trust_region::region::Radii;

/// After this many rounds, the minimizer so far is pulled into the box.
const MOST_ROUNDS: usize = 40;
/// The relative violation of a side that is put down to rounding.
const SLACK: f64 = 1e-10;

/// The half-plane `normal'p ≤ offset`, with a normal of length 1.
#[derive(Clone, Copy)]
pub(super) struct HalfPlane {
    pub(super) normal: [f64; 2],
    pub(super) offset: f64,
}

impl HalfPlane {
    /// `|row'p| ≤ width`.
    fn strip(row: [f64; 2], width: f64) -> [Self; 2] {
        let length = norm(&row);
        [1.0, -1.0]
            .map(|sign| Self { normal: row.map(|entry| sign * entry / length), offset: width / length })
    }
}

/// Minimizes the plane's model within `extent` and the `extra` sides, which the origin must satisfy.
pub(super) fn minimize(plane: &Plane, extent: Radii, extra: &[HalfPlane]) -> [f64; 2] {
    let [u, v] = &plane.basis;
    let diagonal = extent.radius * (u.len() as f64).sqrt();
    let mut sides =
        [&HalfPlane::strip([1.0, 0.0], diagonal), &HalfPlane::strip([0.0, 1.0], diagonal), extra].concat();
    let mut round = 0;
    loop {
        let p = minimize_within(&plane.model, &sides);
        let (variable, excess) = most_violated(plane, extent, p);
        round += 1;
        if excess <= 1.0 + SLACK || round == MOST_ROUNDS {
            return p.map(|entry| entry / excess.max(1.0));
        }
        sides.extend(HalfPlane::strip([u[variable], v[variable]], extent.width(variable)));
    }
}

/// The variable that uses the largest share of its width at `p`, and that share.
fn most_violated(plane: &Plane, extent: Radii, p: [f64; 2]) -> (usize, f64) {
    let mut worst = (0, 0.0);
    for (variable, (u, v)) in plane.basis[0].iter().zip(&plane.basis[1]).enumerate() {
        let (distance, width) = ((p[0] * u + p[1] * v).abs(), extent.width(variable));
        if distance > worst.1 * width {
            worst = (variable, distance / width);
        }
    }
    worst
}

/// The minimizer is the Newton point, or lies on a side.
fn minimize_within(model: &Quadratic, sides: &[HalfPlane]) -> [f64; 2] {
    let is_inside = |p: &[f64; 2]| sides.iter().all(|side| dot(&side.normal, p) <= side.offset);
    model.newton_point().filter(is_inside).unwrap_or_else(|| {
        let candidates = (0..sides.len()).filter_map(|index| minimize_on_side(model, sides, index));
        candidates.fold([0.0; 2], |best, p| if model.value(p) < model.value(best) { p } else { best })
    })
}

fn minimize_on_side(model: &Quadratic, sides: &[HalfPlane], index: usize) -> Option<[f64; 2]> {
    let HalfPlane { normal, offset } = sides[index];
    let (foot, along) = (normal.map(|entry| offset * entry), [-normal[1], normal[0]]);
    let (mut from, mut to) = (f64::NEG_INFINITY, f64::INFINITY);
    for other in sides[..index].iter().chain(&sides[index + 1..]) {
        let [a, b] = other.normal;
        let (rate, room) = (a * along[0] + b * along[1], other.offset - a * foot[0] - b * foot[1]);
        if rate > 0.0 {
            to = to.min(room / rate);
        } else if rate < 0.0 {
            from = from.max(room / rate);
        } else if room < -SLACK * offset {
            return None;
        }
    }
    let slope = dot(&model.gradient, &along) + model.form(foot, along);
    let t = line_minimizer(slope, model.form(along, along), from, to);
    (from <= to).then(|| [foot[0] + t * along[0], foot[1] + t * along[1]])
}

#[cfg(test)]
mod tests {
    use super::super::plane::tests::{random_quadratic, scan};
    use super::*;

    #[test]
    fn the_minimizer_in_a_box_matches_a_fine_scan() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..100 {
            let n = random.usize(2..30);
            let mut vector = |low: f64| (0..n).map(|_| low + (1.0 - low) * random.f64()).collect::<Vec<_>>();
            let (first, second, widths) = (vector(-1.0), vector(-1.0), vector(0.05));
            let mut plane = Plane::default();
            plane.set_basis(&first, &second);
            plane.model = random_quadratic(&mut random);
            let extent = Radii { radius: 1.0, smallest: 0.05, widths: Some(&widths) };
            let p = minimize(&plane, extent, &[]);
            let scanned = scan(&plane.model, |direction| 1.0 / most_violated(&plane, extent, direction).1);
            let found = plane.model.value(p);
            assert!(most_violated(&plane, extent, p).1 <= 1.0 + 1e-12);
            assert!(found <= scanned + 1e-9 && found >= 1.02 * scanned - 1e-3, "{found} {scanned}");
        }
    }
}
