//! Values and derivatives from a trace: the gradient by a reverse sweep, and the Hessian by
//! tangents over that sweep (Griewank and Walther, Evaluating Derivatives, chapters 3 and 5).

use sifopt_parser::graph::Binary;

use super::partials::{self, Partials, strong_product};
use super::trace::{Function, Trace, TraceStep};

/// Beyond this many slots, the Hessian takes few columns at a time to save memory.
const LONG_TRACE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Sweeps {
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// For each step, with the second derivatives multiplied by its adjoint.
    partials: Vec<Partials>,
    tangents: Vec<f64>,
    second_adjoints: Vec<f64>,
}

#[inline(always)]
fn product<const CAREFUL: bool>(a: f64, b: f64) -> f64 {
    if CAREFUL { strong_product(a, b) } else { a * b }
}

/// `weights[0] · a + weights[1] · b`
#[inline(always)]
fn combine<const CAREFUL: bool, const LANES: usize>(
    weights: [f64; 2],
    a: [f64; LANES],
    b: [f64; LANES],
) -> [f64; LANES] {
    let mut sum = [0.0; LANES];
    for lane in 0..LANES {
        sum[lane] = product::<CAREFUL>(weights[0], a[lane]) + product::<CAREFUL>(weights[1], b[lane]);
    }
    sum
}

impl Sweeps {
    /// Computes every slot. Returns whether the routine would take the trace's path at this point.
    pub(super) fn replay(&mut self, trace: &Trace, variables: &[f64]) -> bool {
        let first = trace.first_step();
        if self.values.len() < first + trace.steps.len() {
            self.values.resize(first + trace.steps.len(), 0.0);
        }
        let values = &mut self.values[..];
        values[..variables.len()].copy_from_slice(variables);
        values[variables.len()..first].copy_from_slice(&trace.constants);
        for (slot, &TraceStep { function, operands: [a, b] }) in (first..).zip(&trace.steps) {
            let (a, b) = (values[a as usize], values[b as usize]);
            values[slot] = match function {
                Function::Binary(Binary::Mul) => a * b,
                Function::Binary(Binary::Add) => a + b,
                Function::Binary(operation) => operation.apply(a, b),
                Function::Unary(operation) => operation.apply(a),
            };
        }
        trace.guards.iter().all(|&(slot, value)| values[slot as usize].to_bits() == value.to_bits())
    }

    /// After [`replay`](Self::replay), writes the outputs and the value's derivatives up to `order`.
    pub(super) fn finish(&mut self, trace: &Trace, order: usize, jet: &mut [f64]) {
        for &(slot, position) in &trace.outputs {
            jet[position as usize] = self.values[slot as usize];
        }
        if order == 0 {
            return;
        }
        if jet[0].is_nan() {
            return jet.fill(f64::NAN);
        }
        // A NaN may be only 0 times the infinite slope of something that has no effect.
        self.differentiate::<false>(trace, order, &mut jet[1..]);
        if jet.iter().any(|entry| entry.is_nan()) {
            self.differentiate::<true>(trace, order, &mut jet[1..]);
        }
    }

    fn differentiate<const CAREFUL: bool>(&mut self, trace: &Trace, order: usize, derivatives: &mut [f64]) {
        let (gradient, hessian) = derivatives.split_at_mut(trace.variables);
        match order {
            1 => self.reverse::<CAREFUL, false>(trace),
            _ => self.reverse::<CAREFUL, true>(trace),
        }
        gradient.copy_from_slice(&self.adjoints[..trace.variables]);
        match trace.variables {
            _ if order == 1 => {}
            count if count <= 2 || self.adjoints.len() > LONG_TRACE => {
                self.hessian::<CAREFUL, 2>(trace, hessian)
            }
            3..=4 => self.hessian::<CAREFUL, 4>(trace, hessian),
            _ => crate::simd::vectorized(
                #[inline(always)]
                || self.hessian::<CAREFUL, 8>(trace, hessian),
            ),
        }
    }

    fn reverse<const CAREFUL: bool, const KEEPS_PARTIALS: bool>(&mut self, trace: &Trace) {
        let first = trace.first_step();
        self.adjoints.clear();
        self.adjoints.resize(first + trace.output_steps, 0.0);
        if KEEPS_PARTIALS {
            self.partials.resize(trace.output_steps, Partials::default());
        }
        let (values, adjoints) = (&self.values[..], &mut self.adjoints[..]);
        adjoints[trace.outputs[0].0 as usize] = 1.0;
        for (index, step) in trace.steps[..trace.output_steps].iter().enumerate().rev() {
            let [a, b] = step.operands.map(|slot| slot as usize);
            let (value, adjoint) = (values[first + index], adjoints[first + index]);
            let (slopes, curvatures) = match step.function {
                Function::Unary(operation) => partials::unary(operation, values[a], value),
                Function::Binary(operation) => partials::binary(operation, values[a], values[b], value),
            };
            adjoints[a] += product::<CAREFUL>(adjoint, slopes[0]);
            adjoints[b] += product::<CAREFUL>(adjoint, slopes[1]);
            if KEEPS_PARTIALS {
                self.partials[index] = (slopes, curvatures.map(|entry| product::<CAREFUL>(adjoint, entry)));
            }
        }
    }

    /// Finds the Hessian `LANES` columns at a time.
    #[inline(always)]
    fn hessian<const CAREFUL: bool, const LANES: usize>(&mut self, trace: &Trace, hessian: &mut [f64]) {
        let (first, length) = (trace.first_step(), self.adjoints.len() * LANES);
        self.tangents.resize(length, 0.0);
        self.second_adjoints.resize(length, 0.0);
        let tangents = self.tangents.as_chunks_mut::<LANES>().0;
        let adjoints = self.second_adjoints.as_chunks_mut::<LANES>().0;
        let steps = || (first..first + trace.output_steps).zip(trace.steps.iter().zip(&self.partials));
        tangents[..first].fill([0.0; LANES]);
        for first_column in (0..trace.variables).step_by(LANES) {
            let columns = first_column..trace.variables.min(first_column + LANES);
            tangents[..trace.variables].fill([0.0; LANES]);
            columns.clone().for_each(|column| tangents[column][column - first_column] = 1.0);
            for (slot, (&TraceStep { operands: [a, b], .. }, &(slopes, _))) in steps() {
                tangents[slot] =
                    combine::<CAREFUL, LANES>(slopes, tangents[a as usize], tangents[b as usize]);
            }
            adjoints.fill([0.0; LANES]);
            for (slot, (&TraceStep { operands: [a, b], .. }, &(slopes, [aa, ab, bb]))) in steps().rev() {
                let (along_a, along_b, adjoint) =
                    (tangents[a as usize], tangents[b as usize], adjoints[slot]);
                for (operand, slope, row) in [(a, slopes[0], [aa, ab]), (b, slopes[1], [ab, bb])] {
                    let bend = combine::<CAREFUL, LANES>(row, along_a, along_b);
                    let sum = &mut adjoints[operand as usize];
                    for lane in 0..LANES {
                        sum[lane] += product::<CAREFUL>(slope, adjoint[lane]) + bend[lane];
                    }
                }
            }
            for column in columns {
                for row in column..trace.variables {
                    hessian[row * (row + 1) / 2 + column] = adjoints[row][column - first_column];
                }
            }
        }
    }
}
