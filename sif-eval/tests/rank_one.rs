//! The Hessian of a linear least-squares problem is `2 A'A`, however its rank-one terms are summed.

mod common;

use sifopt_eval::{EvaluatorSettings, PartiallySeparable};

const N: usize = 150;

/// Runs of equal patterns, long and short, with and without gaps, of widths that do and do not fill vectors.
fn matrix() -> Vec<[f64; N]> {
    let runs = [(20, 0..N, 1), (9, 3..67, 1), (11, 1..140, 3), (2, 0..90, 1), (1, 5..N, 2), (12, 40..45, 1)];
    let patterns = runs.into_iter().flat_map(|(count, range, step)| vec![range.step_by(step); count]);
    let rows = patterns.enumerate().map(|(row, columns)| {
        let mut entries = [0.0; N];
        columns.for_each(|column| entries[column] = ((7 * row + 3 * column) % 11) as f64 - 5.5);
        entries
    });
    rows.collect()
}

fn least_squares(matrix: &[[f64; N]]) -> String {
    let variables: String = (0..N).map(|column| format!("    X{column}\n")).collect();
    let mut groups = String::new();
    for (row, entries) in matrix.iter().enumerate() {
        for (column, entry) in entries.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            groups += &format!(" N  G{row:<9}X{column:<9}{entry:?}\n");
        }
    }
    format!(
        "NAME          FIT\nVARIABLES\n{variables}GROUPS\n{groups}GROUP TYPE\n GV SQUARE    T\n\
         GROUP USES\n T  'DEFAULT' SQUARE\nENDATA\n\
         GROUPS        FIT\nINDIVIDUALS\n T  SQUARE\n F                      T * T\nENDATA\n"
    )
}

#[test]
fn assembled_terms_and_terms_kept_apart_give_the_same_matrix() {
    let matrix = matrix();
    let problem = common::parse(&least_squares(&matrix)).unwrap();
    for apart_above in [0, 64, N] {
        let mut evaluator = problem.evaluator(EvaluatorSettings::default());
        let mut hessian = evaluator.new_hessian(apart_above);
        evaluator.hessian(&[1.0; N], &mut hessian);
        assert_eq!(hessian.weights.is_empty(), apart_above == N);
        for j in 0..N {
            let mut column = [f64::NAN; N];
            hessian.times(&std::array::from_fn::<_, N, _>(|i| f64::from(i == j)), &mut column);
            let known = std::array::from_fn(|i| matrix.iter().map(|row| 2.0 * row[i] * row[j]).sum::<f64>());
            assert_eq!(column, known, "column {j}, apart above {apart_above}");
        }
    }
}
