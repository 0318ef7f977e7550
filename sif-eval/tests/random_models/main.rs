//! Every evaluation on random models, against the definition and against differences.
//!
//! The sizes reach each path: the scalar tape, batches, rare shapes, long groups, tables and threads.

mod generate;

use std::collections::HashSet;
use std::sync::Arc;

use fastrand::Rng;
use sifopt_eval::model::GroupId;
use sifopt_eval::{
    Constrained, Derivatives, Elements, Evaluator, EvaluatorSettings, Hessian, PartiallySeparable, Pattern,
    Problem,
};

/// Variables, families of groups, and groups in each.
const SIZES: [(usize, usize, usize); 5] = [(3, 2, 1), (9, 5, 3), (60, 70, 2), (200, 4, 40), (700, 5, 600)];

struct Case {
    problem: Problem,
    x: Vec<f64>,
    y: Vec<f64>,
    v: Vec<f64>,
    evaluator: Evaluator,
    seed: u64,
}

impl Case {
    fn new(seed: u64, (n, families, size): (usize, usize, usize), threads: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let problem = Problem::from_model(generate::model(&mut random, n, families, size), Vec::new());
        let [y, v] = [problem.m(), n].map(|len| (0..len).map(|_| random.f64() - 0.5).collect());
        let mut settings = EvaluatorSettings::default();
        settings.threads = threads;
        settings.vectorize = !seed.is_multiple_of(4);
        settings.derivatives = if seed % 7 < 2 { Derivatives::File } else { Derivatives::Auto };
        settings.elements = if seed.is_multiple_of(3) { Elements::Split } else { Elements::Groups };
        Self { x: problem.start().to_vec(), y, v, evaluator: problem.evaluator(settings), problem, seed }
    }

    /// The derivative of `function` along `v`, by central differences.
    fn slope(&mut self, function: impl Fn(&mut Evaluator, &[f64]) -> Vec<f64>) -> Vec<f64> {
        const STEP: f64 = 1e-6;
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let x: Vec<f64> = self.x.iter().zip(&self.v).map(|(x, v)| x + step * v).collect();
            function(&mut self.evaluator, &x)
        });
        ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * STEP)).collect()
    }

    #[track_caller]
    fn assert_close(&self, got: &[f64], expected: &[f64], tolerance: f64) {
        assert_eq!(got.len(), expected.len());
        let size = expected.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
        for (index, (got, expected)) in got.iter().zip(expected).enumerate() {
            assert!(
                (got - expected).abs() <= tolerance * size,
                "seed {}, entry {index}: {got} is not {expected}",
                self.seed
            );
        }
    }
}

fn cases() -> impl Iterator<Item = Case> {
    (0..70).map(|seed| Case::new(seed, SIZES[seed as usize % SIZES.len()], 1))
}

/// An output that starts as NaN, so that an entry left unwritten shows.
fn filled(len: usize, fill: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut values = vec![f64::NAN; len];
    fill(&mut values);
    values
}

fn gradient(evaluator: &mut Evaluator, x: &[f64]) -> Vec<f64> {
    filled(x.len(), |gradient| _ = evaluator.gradient(x, gradient))
}

fn constraints(evaluator: &mut Evaluator, x: &[f64]) -> Vec<f64> {
    filled(evaluator.problem().m(), |c| evaluator.constraints(x, c))
}

fn jacobian(evaluator: &mut Evaluator, x: &[f64]) -> Vec<f64> {
    let mut c = vec![0.0; evaluator.problem().m()];
    filled(evaluator.jacobian_pattern().nonzeros(), |jacobian| evaluator.jacobian(x, &mut c, jacobian))
}

fn elemental_gradients(evaluator: &mut Evaluator, x: &[f64]) -> Vec<f64> {
    filled(evaluator.nusetup().nonzeros(), |gradients| evaluator.nugr(x, gradients))
}

fn times(pattern: &Pattern, values: &[f64], v: &[f64]) -> Vec<f64> {
    let row =
        |row| pattern.range(row).map(|entry| values[entry] * v[pattern.columns()[entry] as usize]).sum();
    (0..pattern.height()).map(row).collect()
}

fn hessian_times(hessian: &Hessian, v: &[f64]) -> Vec<f64> {
    let entries: HashSet<_> =
        hessian.rows.iter().zip(&*hessian.columns).filter(|(row, column)| row >= column).collect();
    assert_eq!(entries.len(), hessian.values.len(), "each entry comes once, in the lower triangle");
    filled(v.len(), |product| hessian.times(v, product))
}

#[test]
fn values_follow_the_definition() {
    for mut case in cases() {
        let (f, c) = generate::values(case.problem.model(), &case.x);
        let (evaluator, x) = (&mut case.evaluator, &case.x);
        let elements = filled(evaluator.nusetup().height(), |values| evaluator.nufn(x, values));
        let (value, got) = (evaluator.value(x), constraints(evaluator, x));
        assert_eq!(value, evaluator.gradient(x, &mut vec![0.0; x.len()]));
        case.assert_close(&[value, elements.iter().sum()], &[f, f], 1e-11);
        case.assert_close(&got, &c, 1e-12);
    }
}

#[test]
fn first_derivatives_match_differences() {
    for mut case in cases() {
        let (evaluator, x, v) = (&mut case.evaluator, &case.x, &case.v);
        let (elements, gradients) = (evaluator.nusetup(), elemental_gradients(evaluator, x));
        let jacobian = times(&evaluator.jacobian_pattern(), &jacobian(evaluator, x), v);
        let gradient = gradient(evaluator, x);
        let expected =
            case.slope(|evaluator, x| filled(elements.height(), |values| evaluator.nufn(x, values)));
        case.assert_close(&times(&elements, &gradients, &case.v), &expected, 1e-6);
        case.assert_close(
            &gradient,
            &filled(gradient.len(), |sum| elements.sum_rows(&gradients, sum)),
            1e-12,
        );
        let expected = case.slope(constraints);
        case.assert_close(&jacobian, &expected, 1e-6);
    }
}

#[test]
fn products_match_differences() {
    for mut case in cases() {
        let [elemental, by_constraint, objective] =
            [elemental_gradients, jacobian, gradient].map(|first| case.slope(first));
        let (evaluator, x, v, y) = (&mut case.evaluator, &case.x, &case.v, &case.y);
        let mut lagrangian: Vec<f64> = objective.iter().map(|entry| 0.7 * entry).collect();
        for ((row, column), entry) in evaluator.jacobian_pattern().entries().zip(&by_constraint) {
            lagrangian[column as usize] += y[row as usize] * entry;
        }
        let got = [
            filled(elemental.len(), |products| evaluator.nuprd(x, v, products)),
            filled(by_constraint.len(), |products| evaluator.constraint_products(x, v, products)),
            filled(x.len(), |product| evaluator.product(x, v, product)),
            filled(x.len(), |product| evaluator.lagrangian_product(x, 0.7, y, v, product)),
        ];
        for (got, expected) in got.iter().zip([elemental, by_constraint, objective, lagrangian]) {
            case.assert_close(got, &expected, 1e-6);
        }
    }
}

#[test]
fn further_products_outlast_other_evaluations() {
    for mut case in cases() {
        let (evaluator, x, v, y) = (&mut case.evaluator, &case.x, &case.v, &case.y);
        let expected = filled(x.len(), |product| evaluator.lagrangian_product(x, 0.7, y, v, product));
        filled(x.len(), |product| evaluator.lagrangian_product(x, 0.7, y, x, product));
        gradient(evaluator, v);
        jacobian(evaluator, v);
        let got = filled(x.len(), |product| evaluator.next_lagrangian_product(x, 0.7, y, v, product));
        case.assert_close(&got, &expected, 1e-13);
    }
}

#[test]
fn assembled_hessians_match_products() {
    for mut case in cases() {
        for (apart_above, weight) in [(usize::MAX, 0.7), (20, 1.0), (0, 0.0)] {
            let (evaluator, x, v, y) = (&mut case.evaluator, &case.x, &case.v, &case.y);
            let (mut objective, mut lagrangian) =
                (evaluator.new_hessian(apart_above), evaluator.new_lagrangian_hessian(apart_above));
            evaluator.hessian(x, &mut objective);
            evaluator.lagrangian_hessian(x, weight, y, &mut lagrangian);
            assert!(apart_above < usize::MAX || lagrangian.weights.is_empty());
            let of_objective = filled(x.len(), |product| evaluator.product(x, v, product));
            let of_lagrangian =
                filled(x.len(), |product| evaluator.lagrangian_product(x, weight, y, v, product));
            case.assert_close(&hessian_times(&objective, &case.v), &of_objective, 1e-11);
            case.assert_close(&hessian_times(&lagrangian, &case.v), &of_lagrangian, 1e-11);
        }
    }
}

/// Offers the four elemental tools and nothing else.
struct ElementalOnly<'a>(&'a mut Evaluator);

impl PartiallySeparable for ElementalOnly<'_> {
    fn nusetup(&mut self) -> Arc<Pattern> {
        self.0.nusetup()
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        self.0.nufn(x, values);
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        self.0.nugr(x, gradients);
    }

    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        self.0.nuprd(x, v, products);
    }
}

#[test]
fn the_elemental_tools_alone_give_the_assembled_derivatives() {
    for mut case in cases().take(20) {
        let (x, v) = (&case.x, &case.v);
        let derivatives = |function: &mut dyn PartiallySeparable| {
            let mut hessian = function.new_hessian(usize::MAX);
            function.hessian(x, &mut hessian);
            let product = filled(x.len(), |product| function.product(x, v, product));
            let gradient = filled(x.len(), |gradient| _ = function.gradient(x, gradient));
            [vec![function.value(x)], gradient, product, hessian_times(&hessian, v)].concat()
        };
        let (got, expected) =
            (derivatives(&mut ElementalOnly(&mut case.evaluator)), derivatives(&mut case.evaluator));
        case.assert_close(&got, &expected, 1e-11);
    }
}

#[test]
fn an_element_has_no_curvature_across_its_internal_variables() {
    for mut case in cases().take(20) {
        let (internal, elements) = (case.evaluator.internal_variables().unwrap(), case.evaluator.nusetup());
        for element in (0..elements.height()).step_by(1 + elements.height() / 10) {
            // Gram-Schmidt leaves a direction on which every form vanishes.
            let mut v = case.v.clone();
            let forms = internal.starts[element]..internal.starts[element + 1];
            let mut basis: Vec<Vec<f64>> = Vec::new();
            let remove = |basis: &[Vec<f64>], from: &mut Vec<f64>| {
                for unit in basis.iter().chain(basis) {
                    let along: f64 = unit.iter().zip(&*from).map(|(a, b)| a * b).sum();
                    from.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= along * unit);
                }
            };
            for form in forms {
                let mut dense = vec![0.0; v.len()];
                internal.forms.range(form).for_each(|entry| {
                    dense[internal.forms.columns()[entry] as usize] = internal.coefficients[entry]
                });
                remove(&basis, &mut dense);
                let norm = dense.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
                basis.extend((norm > 1e-10).then(|| dense.iter().map(|entry| entry / norm).collect()));
            }
            remove(&basis, &mut v);
            let products =
                filled(elements.nonzeros(), |products| case.evaluator.nuprd(&case.x, &v, products));
            case.assert_close(
                &products[elements.range(element)],
                &vec![0.0; elements.row(element).len()],
                1e-9,
            );
        }
    }
}

#[test]
fn a_part_has_the_value_of_its_group() {
    for mut case in cases().take(20) {
        let c = constraints(&mut case.evaluator, &case.x);
        let groups: &[GroupId] = &case.problem.model().constraints.groups;
        for (group, expected) in groups.iter().zip(c).take(5) {
            let (part, variables) = case.problem.part(&[*group], false);
            let x: Vec<f64> = variables.iter().map(|&variable| case.x[variable as usize]).collect();
            case.assert_close(&[part.evaluator(EvaluatorSettings::default()).value(&x)], &[expected], 1e-12);
        }
    }
}

#[test]
fn threads_change_no_bit() {
    for seed in 1..3 {
        let [one, several] = [1, 3].map(|threads| {
            let Case { mut evaluator, x, y, v, .. } = Case::new(seed, (300_000, 2, 100_000), threads);
            let mut hessian = evaluator.new_lagrangian_hessian(usize::MAX);
            evaluator.lagrangian_hessian(&x, 1.0, &y, &mut hessian);
            let product = filled(x.len(), |product| evaluator.lagrangian_product(&x, 1.0, &y, &v, product));
            let assembled = filled(x.len(), |assembled| hessian.times(&v, assembled));
            assert!(product.iter().zip(assembled).all(|(a, b)| (a - b).abs() <= 1e-9 * (1.0 + b.abs())));
            [
                vec![evaluator.value(&x)],
                gradient(&mut evaluator, &x),
                jacobian(&mut evaluator, &x),
                hessian.values,
                product,
            ]
        });
        assert!(one == several, "seed {seed}");
    }
}
