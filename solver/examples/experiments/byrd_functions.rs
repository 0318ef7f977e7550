//! Byrd, Schnabel and Shultz, Table 2: the dogleg and the exact step on the functions of Moré,
//! Garbow and Hillstrom.

use std::path::Path;

use sifopt_solver::{Method, Settings};

use crate::case::{Case, marked};
use crate::{Outcome, heading, row};

/// For the starts `x₀`, `10 x₀` and `100 x₀` that the paper uses: its successful iterations with the
/// exact step and with the dogleg, and the dogleg's factorizations.
const CASES: [(&str, &[[u64; 3]]); 19] = [
    ("HELIX", &[[13, 10, 12], [14, 15, 16], [14, 16, 16]]),
    ("BIGGS6", &[[30, 47, 51]]),
    ("GAUSSIAN", &[[2, 2, 2]]),
    ("VARDIM N=10", &[[14, 14, 14], [17, 17, 17], [23, 23, 23]]),
    // The paper also has N = 9, which the SIF file does not allow.
    ("WATSON N=12", &[[13, 21, 21]]),
    ("PENALTY1 N=10", &[[31, 31, 31], [36, 36, 36], [43, 43, 43]]),
    ("PENALTY2 N=4", &[[76, 75, 75], [85, 85, 85], [77, 83, 83]]),
    ("PENALTY2 N=10", &[[88, 92, 92], [93, 97, 97], [100, 105, 105]]),
    ("BROWNDEN", &[[8, 8, 8], [14, 14, 14], [20, 20, 20]]),
    ("GULF", &[[20, 25, 25]]),
    ("ARGTRIGLS N=10", &[[9, 9, 9], [17, 17, 18], [14, 14, 14]]),
    ("ROSENBR", &[[20, 22, 22], [44, 43, 43], [110, 110, 110]]),
    ("POWELLSG N=4", &[[15, 15, 15], [20, 20, 20], [26, 26, 26]]),
    ("BEALE", &[[9, 9, 11], [55, 57, 60]]),
    ("WOODS NS=1", &[[41, 40, 42], [43, 45, 47], [50, 53, 55]]),
    ("CHEBYQAD N=7", &[[7, 7, 9]]),
    ("CHEBYQAD N=8", &[[10, 12, 15]]),
    ("CHEBYQAD N=9", &[[9, 9, 14]]),
    ("CHEBYQAD N=10", &[[10, 10, 13]]),
];

pub(crate) fn run(folder: &Path) -> Outcome {
    heading("case | exact | dogleg | its factorizations | the paper's exact | dogleg | its factorizations");
    let mut totals = [0; 6];
    for (label, published) in CASES {
        let mut case = Case::load(folder, label)?;
        for (multiple, published) in [1.0, 10.0, 100.0].into_iter().zip(published) {
            let start: Vec<f64> = case.problem.start().iter().map(|x| multiple * x).collect();
            let exact = case.minimize_from(&start, &Settings::new(Method::Exact))?;
            let dogleg = case.minimize_from(&start, &Settings::new(Method::Dogleg))?;
            let counts = [
                [exact.successful_iterations, dogleg.successful_iterations, dogleg.factorizations],
                *published,
            ]
            .concat();
            totals.iter_mut().zip(&counts).for_each(|(total, count)| *total += count);
            let label = format!(
                "{label}, {multiple} x₀ | {} | {}",
                marked(counts[0], &exact),
                marked(counts[1], &dogleg)
            );
            row(&label, &counts[2..]);
        }
    }
    row("total", totals);
    let [here, there] = [1, 4].map(|dogleg| totals[dogleg + 1] as f64 / totals[dogleg] as f64);
    println!("\nFactorizations for each iteration of the dogleg: {here:.2}; in the paper, {there:.2}.");
    Ok(())
}
