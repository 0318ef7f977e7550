//! The first local minimizer of the model along a path that bends at the sides of a box.
//!
//! Along the negative gradient this is the exact Cauchy point (Sartenaer, (4.3)). Each bend costs
//! one column of the Hessian.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sifopt_eval::{Hessian, Pattern};

use crate::linalg::sparse::row_dots;
use crate::linalg::vector::{clamp, dot};

/// The slope and the curvature are kept by updates. Below this share of their first values,
/// rounding is all that is left of them.
const CANCELLED: f64 = 1e-12;

/// A box around the current point.
#[derive(Default)]
pub(super) struct StepBounds {
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl StepBounds {
    /// How far a variable at `position` can go at this `rate`.
    #[inline]
    pub(super) fn breakpoint(&self, variable: usize, position: f64, rate: f64) -> f64 {
        let side = if rate > 0.0 { self.upper[variable] } else { self.lower[variable] };
        if rate == 0.0 { f64::INFINITY } else { ((side - position) / rate).abs() }
    }
}

/// A ray from the step so far. No variable moves out of the box at its start.
pub(super) struct Ray<'a> {
    pub(super) direction: &'a [f64],
    /// The Hessian times the direction.
    pub(super) product: &'a [f64],
    /// The model's gradient at the start.
    pub(super) gradient: &'a [f64],
}

pub(super) struct PathSearch {
    /// Where each variable's entries begin in `entries`.
    starts: Vec<usize>,
    /// For both triangles: an entry's other variable, and its place in the Hessian.
    entries: Vec<(u32, u32)>,
    /// The rank-one terms of each variable, with their places.
    terms: (Pattern, Vec<usize>),
    /// When each variable stopped; infinite while it moves.
    stops: Vec<f64>,
    /// `u'd` over the moving variables, for each rank-one term.
    moving: Vec<f64>,
    /// `u'z` over the stopped variables, where `z` is the displacement.
    stopped: Vec<f64>,
    queue: Vec<Reverse<(u64, usize)>>,
}

impl PathSearch {
    pub(super) fn new(hessian: &Hessian) -> Self {
        let n = hessian.outer.width();
        let both = || {
            let pairs = hessian.rows.iter().zip(&*hessian.columns).zip(0..);
            pairs.flat_map(|((&row, &column), place)| {
                [(row, column, place), (column, row, place)].into_iter().take(1 + usize::from(row != column))
            })
        };
        let mut starts = vec![0; n + 1];
        both().for_each(|(variable, ..)| starts[variable as usize] += 1);
        (0..n).for_each(|variable| starts[variable + 1] += starts[variable]);
        let mut entries = vec![(0, 0); starts[n]];
        for (variable, other, place) in both() {
            starts[variable as usize] -= 1;
            entries[starts[variable as usize]] = (other, place);
        }
        let (moving, terms) = (vec![0.0; hessian.weights.len()], hessian.outer.transposed());
        let (stops, stopped) = (vec![0.0; n], moving.clone());
        Self { starts, entries, terms, stops, stopped, moving, queue: Vec::new() }
    }

    /// Moves `step` to the minimizer, and returns the decrease of the model.
    pub(super) fn advance(
        &mut self,
        hessian: &Hessian,
        room: &StepBounds,
        ray: &Ray,
        step: &mut [f64],
    ) -> f64 {
        let (first_slope, first_curvature) =
            (dot(ray.gradient, ray.direction), dot(ray.direction, ray.product));
        let (mut slope, mut curvature, mut time, mut decrease) = (first_slope, first_curvature, 0.0, 0.0);
        let mut queue = self.begin(hessian, room, ray.direction, step);
        while let Some(Reverse((bits, variable))) = queue.pop().filter(|_| slope < CANCELLED * first_slope) {
            let gap = f64::from_bits(bits) - time;
            let is_last = curvature > 0.0 && -slope < curvature * gap;
            let stride = if is_last { -slope / curvature } else { gap };
            decrease -= stride * (slope + 0.5 * stride * curvature);
            time += stride;
            if is_last {
                break;
            }
            let rate = ray.direction[variable];
            let [displaced, turning, diagonal] = self.stop(hessian, ray.direction, variable, time);
            slope += stride * curvature - rate * (ray.gradient[variable] + displaced);
            curvature += rate * (rate * diagonal - 2.0 * turning);
            if curvature.abs() < CANCELLED * first_curvature.abs() {
                break;
            }
        }
        self.queue = queue.into_vec();
        for (variable, (step, &rate)) in step.iter_mut().zip(ray.direction).enumerate() {
            let distance = if self.stops[variable] <= time { f64::INFINITY } else { time };
            *step = clamp(*step + distance * rate, room.lower[variable], room.upper[variable]);
        }
        decrease
    }

    /// Returns the breakpoints, earliest first. The bits of positive numbers are ordered as they are.
    fn begin(
        &mut self,
        hessian: &Hessian,
        room: &StepBounds,
        direction: &[f64],
        step: &[f64],
    ) -> BinaryHeap<Reverse<(u64, usize)>> {
        self.stops.fill(f64::INFINITY);
        self.stopped.fill(0.0);
        row_dots(&hessian.outer, |entry| hessian.outer_values[entry], direction, &mut self.moving);
        self.queue.clear();
        let breakpoints = (0..step.len()).map(|j| (room.breakpoint(j, step[j], direction[j]), j));
        let finite = breakpoints.filter(|(time, _)| time.is_finite());
        self.queue.extend(finite.map(|(time, variable)| Reverse((time.to_bits(), variable))));
        std::mem::take(&mut self.queue).into()
    }

    /// Stops a variable. Returns its entries of `Hz` and of `Hd` as they were, and its diagonal entry.
    fn stop(&mut self, hessian: &Hessian, direction: &[f64], variable: usize, time: f64) -> [f64; 3] {
        let (mut displaced, mut turning, mut diagonal) = (0.0, 0.0, 0.0);
        for &(other, place) in &self.entries[self.starts[variable]..self.starts[variable + 1]] {
            let (other, value) = (other as usize, hessian.values[place as usize]);
            displaced += value * direction[other] * self.stops[other].min(time);
            turning += if self.stops[other] > time { value * direction[other] } else { 0.0 };
            diagonal += if other == variable { value } else { 0.0 };
        }
        let (terms, places) = &self.terms;
        for (&term, &place) in terms.row(variable).iter().zip(&places[terms.range(variable)]) {
            let (term, u) = (term as usize, hessian.outer_values[place]);
            let weighted = hessian.weights[term] * u;
            displaced += weighted * (self.stopped[term] + time * self.moving[term]);
            turning += weighted * self.moving[term];
            diagonal += weighted * u;
            self.moving[term] -= u * direction[variable];
            self.stopped[term] += time * u * direction[variable];
        }
        self.stops[variable] = time;
        [displaced, turning, diagonal]
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn the_search_stops_at_the_first_minimizer_of_a_fine_scan() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let n = random.u32(1..8);
            let (rows, columns): (Vec<u32>, Vec<u32>) =
                (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).unzip();
            let outer = Arc::new(Pattern::from_rows(n as usize, [0..n, 0..n / 2]));
            let mut hessian = Hessian::new(rows.into(), columns.into(), outer, 0);
            let mut draw =
                |count: usize, low: f64| (0..count).map(|_| low + random.f64()).collect::<Vec<_>>();
            hessian.values = draw(hessian.values.len(), -0.3);
            (hessian.outer_values, hessian.weights) = (draw(hessian.outer_values.len(), -0.5), draw(2, -0.2));
            let n = n as usize;
            let (room, gradient) = (StepBounds { lower: draw(n, -1.0), upper: draw(n, 0.0) }, draw(n, -0.5));
            let direction: Vec<f64> = gradient.iter().map(|g| -g).collect();
            let value = |step: &[f64]| {
                let mut product = vec![0.0; n];
                hessian.times(step, &mut product);
                dot(&gradient, step) + 0.5 * dot(step, &product)
            };
            let at = |t: f64| {
                (0..n).map(|j| clamp(t * direction[j], room.lower[j], room.upper[j])).collect::<Vec<_>>()
            };
            let (mut time, mut scanned) = (1e-5, 0.0);
            while value(&at(time)) < scanned {
                (scanned, time) = (value(&at(time)), 1.0005 * time);
            }
            let (mut step, mut product) = (vec![0.0; n], vec![0.0; n]);
            hessian.times(&direction, &mut product);
            let ray = Ray { direction: &direction, product: &product, gradient: &gradient };
            let decrease = PathSearch::new(&hessian).advance(&hessian, &room, &ray, &mut step);
            assert!((decrease + value(&step)).abs() < 1e-10);
            assert!((decrease + scanned).abs() < 1e-3, "{decrease} {scanned}");
        }
    }
}
