use std::sync::Arc;

use fastrand::Rng;

use super::*;

/// Asks to stop once it has been asked so many times.
struct Countdown(u32);

impl Monitor for Countdown {
    fn should_stop(&mut self) -> bool {
        self.0.checked_sub(1).map(|left| self.0 = left).is_none()
    }

    fn count_factorization(&mut self, _: f64) {}
}

/// Never stops, and allows so many threads.
struct Threads(usize);

impl Monitor for Threads {
    fn should_stop(&mut self) -> bool {
        false
    }

    fn count_factorization(&mut self, _: f64) {}

    fn threads(&self) -> usize {
        self.0
    }
}

fn hessian_of(n: usize, entries: &[(u32, u32, f64)], terms: &[(f64, Vec<f64>)]) -> Hessian {
    let outer = Pattern::from_rows(n, terms.iter().map(|_| 0..n as u32));
    let (rows, columns) = (entries.iter().map(|e| e.0).collect(), entries.iter().map(|e| e.1).collect());
    let mut hessian = Hessian::new(rows, columns, Arc::new(outer), 0);
    hessian.values = entries.iter().map(|entry| entry.2).collect();
    hessian.weights = terms.iter().map(|term| term.0).collect();
    hessian.outer_values = terms.iter().flat_map(|term| term.1.clone()).collect();
    hessian
}

/// The five-point Laplacian, whose least eigenvalue is `4 - 4 cos(π / (side + 1))`.
fn laplacian(side: u32) -> Hessian {
    let mut entries = Vec::new();
    for node in 0..side * side {
        entries.push((node, node, 4.0));
        entries.extend((node % side > 0).then(|| (node, node - 1, -1.0)));
        entries.extend((node >= side).then(|| (node, node - side, -1.0)));
    }
    hessian_of((side * side) as usize, &entries, &[])
}

fn analysed(hessian: &Hessian, jacobian: Option<&Pattern>) -> Factorization {
    Factorization::analyse(hessian, jacobian, f64::INFINITY, &mut Threads(1)).unwrap()
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let errors: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    assert!(max_norm(&errors) <= tolerance, "error {}", max_norm(&errors));
}

#[test]
fn definiteness_changes_at_the_least_eigenvalue() {
    let hessian = laplacian(70);
    let least = 4.0 - 4.0 * (std::f64::consts::PI / 71.0).cos();
    let mut factorization = analysed(&hessian, None);
    assert_eq!(
        factorization.factorize(&hessian, &[], &|_| -1.001 * least, &mut Threads(1)),
        Inertia::Indefinite
    );
    assert_eq!(
        factorization.factorize(&hessian, &[], &|_| -0.999 * least, &mut Threads(1)),
        Inertia::Definite
    );
}

#[test]
fn saddle_point_systems_with_zero_diagonals_are_solved() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let n = random.usize(2..300);
        let (m, per_row) = (random.usize(1..=n), [1, 3, n][seed as usize % 3]);
        let row =
            |i: usize| (0..per_row).map(|_| random.u32(..n as u32)).chain([i as u32]).collect::<Vec<_>>();
        let pattern = Pattern::from_rows(n, (0..m).map(row));
        let entry = |(i, j)| if i == j { 1.0 + per_row as f64 } else { random.f64() - 0.5 };
        let jacobian: Vec<f64> = pattern.entries().map(entry).collect();
        let curvature: Vec<_> = (m as u32..n as u32).map(|i| (i, i, 1.0)).collect();
        let hessian = hessian_of(n, &curvature, &[]);
        let expected: Vec<f64> = (0..n + m).map(|_| random.f64()).collect();
        let mut vector = vec![0.0; n + m];
        hessian.times(&expected[..n], &mut vector[..n]);
        for ((i, j), value) in pattern.entries().zip(&jacobian) {
            vector[n + i as usize] += value * expected[j as usize];
            vector[j as usize] += value * expected[n + i as usize];
        }
        let mut factorization = analysed(&hessian, Some(&pattern));
        // Static pivots come first, and then ever more careful ones.
        for tolerance in [1e-10, 1e-12, 1e-12] {
            let inertia = factorization.factorize(&hessian, &jacobian, &|_| 0.0, &mut Threads(1));
            assert_eq!(inertia, Inertia::Definite, "seed {seed}");
            let mut solution = vector.clone();
            assert!(factorization.solve_refined(&mut solution) < tolerance, "seed {seed}");
            assert_close(&solution, &expected, 1e3 * tolerance);
            factorization.pivot_more_carefully();
        }
    }
}

#[test]
fn rank_one_terms_of_either_sign_count_in_the_inertia() {
    let n = 50;
    let unit = vec![1.0 / (n as f64).sqrt(); n];
    for (weight, inertia) in
        [(3.0, Inertia::Definite), (-0.9, Inertia::Definite), (-1.1, Inertia::Indefinite)]
    {
        let hessian = hessian_of(n, &[], &[(weight, unit.clone()), (0.0, unit.clone())]);
        let mut factorization = analysed(&hessian, None);
        assert_eq!(factorization.factorize(&hessian, &[], &|_| 1.0, &mut Threads(1)), inertia);
        if inertia == Inertia::Definite {
            let mut vector = vec![1.0 + weight; n];
            factorization.solve(&mut vector);
            assert_close(&vector, &vec![1.0; n], 1e-12);
        }
    }
}

#[test]
fn an_infinite_diagonal_entry_removes_its_row() {
    let hessian = hessian_of(2, &[(0, 0, 2.0), (1, 0, 5.0), (1, 1, f64::NAN)], &[]);
    let mut factorization = analysed(&hessian, None);
    assert_eq!(
        factorization.factorize(&hessian, &[], &|i| [0.0, f64::INFINITY][i], &mut Threads(1)),
        Inertia::Definite
    );
    let mut vector = [4.0, 7.0];
    factorization.solve(&mut vector);
    assert_eq!(vector, [2.0, 0.0]);
}

#[test]
fn a_repeated_constraint_is_singular() {
    let (hessian, pattern) = (hessian_of(2, &[], &[]), Pattern::from_rows(2, [[0, 1], [0, 1]]));
    let inertia = analysed(&hessian, Some(&pattern)).factorize(
        &hessian,
        &[1.0; 4],
        &|i| f64::from(i < 2),
        &mut Threads(1),
    );
    assert_eq!(inertia, Inertia::Singular);
}

#[test]
fn dependent_constraints_do_not_swell_the_factors() {
    // Each link of a chain is tied to the next twice over.
    let n = 3000;
    let pattern = Pattern::from_rows(n, (0..2 * n as u32 - 2).map(|row| [row / 2, row / 2 + 1]));
    let (hessian, jacobian) = (hessian_of(n, &[], &[]), [1.0, -1.0].repeat(pattern.height()));
    let mut factorization = analysed(&hessian, Some(&pattern));
    factorization.needs_fronts = true;
    let inertia =
        factorization.factorize(&hessian, &jacobian, &|i| if i < n { 1.0 } else { -1e-10 }, &mut Threads(1));
    assert_eq!(inertia, Inertia::Definite);
    assert!(factorization.numbers.fronts.entries() < 20 * factorization.analysis.tree.entries);
    let mut vector = [vec![1.0; n], vec![0.0; pattern.height()]].concat();
    factorization.solve_refined(&mut vector);
    assert_close(&vector[..n], &vec![1.0; n], 1e-6);
}

#[test]
fn a_dense_row_causes_no_fill() {
    let n = 20_000;
    let hessian = hessian_of(n, &[], &[(1.0, vec![1.0; n])]);
    assert!(analysed(&hessian, None).analysis.tree.entries < 3 * n);
}

#[test]
fn too_much_work_is_refused_and_a_stop_is_heeded() {
    let hessian = laplacian(120);
    assert!(Factorization::analyse(&hessian, None, 1e5, &mut Threads(1)).is_err());
    let mut factorization = analysed(&hessian, None);
    assert_eq!(factorization.factorize(&hessian, &[], &|_| 0.0, &mut Countdown(1)), Inertia::Abandoned);
}

#[test]
fn an_analysis_and_many_small_fronts_heed_a_stop() {
    let hessian = laplacian(400);
    assert!(Factorization::analyse(&hessian, None, f64::INFINITY, &mut Countdown(1)).is_err());
    let n = 300_000;
    let chain: Vec<_> = (1..n).map(|i| (i, i - 1, -1.0)).collect();
    let hessian = hessian_of(n as usize, &chain, &[]);
    for needs_fronts in [false, true] {
        let mut factorization = Factorization { needs_fronts, ..analysed(&hessian, None) };
        assert_eq!(factorization.factorize(&hessian, &[], &|_| 3.0, &mut Threads(1)), Inertia::Definite);
        assert_eq!(factorization.factorize(&hessian, &[], &|_| 3.0, &mut Countdown(1)), Inertia::Abandoned);
    }
}

#[test]
fn a_mesh_with_removed_rows_and_a_dense_block_has_one_solution_at_any_thread_count() {
    let (side, block) = (150, 900);
    let mesh = laplacian(side);
    let mut entries: Vec<_> =
        (0..mesh.values.len()).map(|k| (mesh.rows[k], mesh.columns[k], mesh.values[k])).collect();
    let (first, n) = (side * side, (side * side + block) as usize);
    entries.extend(
        (first..first + block).flat_map(|i| (first..=i).map(move |j| (i, j, 1.0 / f64::from(1 + i - j)))),
    );
    let hessian = hessian_of(n, &entries, &[]);
    let is_removed = |i: usize| i % 7 == 3 || (2000..5000).contains(&i);
    let expected: Vec<f64> = (0..n).map(|i| if is_removed(i) { 0.0 } else { (i as f64).sin() }).collect();
    let mut right_side = vec![0.0; n];
    hessian.times(&expected, &mut right_side);
    let factorization = analysed(&hessian, None);
    assert!(factorization.analysis.tree.branches.len() > 2);
    let [alone, shared] = [1, 3].map(|threads| {
        let (mut factorization, mut vector) = (factorization.clone(), right_side.clone());
        let diagonal = |i| if is_removed(i) { f64::INFINITY } else { 0.0 };
        assert_eq!(
            factorization.factorize(&hessian, &[], &diagonal, &mut Threads(threads)),
            Inertia::Definite
        );
        factorization.solve(&mut vector);
        vector
    });
    assert_close(&alone, &expected, 1e-10);
    assert!(alone == shared);
}

#[test]
fn an_entry_that_is_not_finite_is_never_definite() {
    for (entry, value) in [(0, f64::INFINITY), (1, f64::NAN), (700, f64::INFINITY), (2000, f64::NAN)] {
        let mut hessian = laplacian(30);
        hessian.values[entry] = value;
        assert_eq!(
            analysed(&hessian, None).factorize(&hessian, &[], &|_| 0.0, &mut Threads(1)),
            Inertia::Indefinite
        );
    }
}

#[test]
fn quasi_definite_pivots_get_past_dependent_constraints() {
    for n in [2, 400] {
        let pattern = Pattern::from_rows(n, (0..n as u32).map(|row| [row / 2 * 2, row / 2 * 2 + 1]));
        let hessian = hessian_of(n, &[], &[]);
        let mut factorization = analysed(&hessian, Some(&pattern));
        factorization.set_quasi_definite(true);
        let inertia =
            factorization.factorize(&hessian, &vec![1.0; 2 * n], &|i| f64::from(i < n), &mut Threads(1));
        assert_eq!(inertia, Inertia::Definite);
        // The shortest vector whose pairs sum to two.
        let mut vector = [vec![0.0; n], vec![2.0; n]].concat();
        factorization.solve_refined(&mut vector);
        assert_close(&vector[..n], &vec![1.0; n], 1e-9);
    }
}

#[test]
fn a_cube_is_ordered_better_than_by_minimum_degree() {
    let side = 30_u32;
    let edges = |node: u32| {
        [1, side, side * side]
            .into_iter()
            .filter(move |step| !(node / step).is_multiple_of(side))
            .map(move |step| (node, node - step, 1.0))
    };
    let entries: Vec<_> = (0..side.pow(3)).flat_map(edges).collect();
    let flops = analysed(&hessian_of(side.pow(3) as usize, &entries, &[]), None).analysis.tree.flops;
    // Minimum degree takes about 7 side⁶ operations here.
    assert!(flops < 6.0 * f64::from(side).powi(6), "{flops}");
}
