//! Shahabuddin, "Computational comparisons of some structured trust region approaches", §3.3.

use std::path::Path;

use sifopt_solver::{Criterion, Method, Settings, Status};

use crate::case::{Case, marked};
use crate::{Outcome, heading, row, uniform};

const STRUCTURED: [Method; 3] = [Method::ShorterStep, Method::DoublyConstrained, Method::GradientDependent];
const ALL: [Method; 4] = [Method::Single, STRUCTURED[0], STRUCTURED[1], STRUCTURED[2]];
/// The paper's limit on a run.
const MOST_ITERATIONS: u64 = 4000;

/// The 23 cases of Tables 3.1 and 3.2.
fn labels() -> Vec<String> {
    let sizes = |name: &str| [100, 300, 500, 1000].map(|n| format!("{name} N={n}")).to_vec();
    let broyden = [50, 150, 250, 500].map(|half| format!("BROYDN7D N/2={half}")).to_vec();
    let small = vec!["CHNROSNB N=50".into(), "ERRINROS N=50".into()];
    [
        broyden,
        sizes("BRYBND"),
        small,
        sizes("EXTROSNB"),
        sizes("FLETCHCR"),
        sizes("GENROSE"),
        vec!["TOINTPSP".into()],
    ]
    .concat()
}

fn settings(method: Method, criterion: Criterion, hybrid: bool) -> Settings {
    let mut settings = Settings::new(method);
    settings.max_iterations = MOST_ITERATIONS;
    if method != Method::Single {
        (settings.criterion, settings.hybrid) = (Some(criterion), hybrid);
    }
    settings
}

/// Table 3.1. As there, `doubly-constrained` is never hybrid.
pub(crate) fn standard_starts(folder: &Path) -> Outcome {
    let structured = STRUCTURED
        .into_iter()
        .flat_map(|method| Criterion::ALL.iter().map(move |&criterion| (method, criterion)));
    let columns: Vec<_> = [(Method::Single, Criterion::Parallel)].into_iter().chain(structured).collect();
    let (mut totals, mut plain_totals, mut failures) = ([0; 10], [0; 10], 0);
    heading("case | single | shorter P | S | C | doubly P | S | C | gradient P | S | C");
    for label in labels() {
        let (mut case, mut cells) = (Case::load(folder, &label)?, Vec::new());
        for (column, &(method, criterion)) in columns.iter().enumerate() {
            let plain = case.solve(&settings(method, criterion, false))?;
            let is_hybrid = matches!(method, Method::ShorterStep | Method::GradientDependent);
            let solution =
                if is_hybrid { case.solve(&settings(method, criterion, true))? } else { plain.clone() };
            totals[column] += solution.iterations;
            plain_totals[column] += plain.iterations;
            failures +=
                usize::from(solution.status != Status::Converged || plain.status != Status::Converged);
            cells.push(marked(solution.iterations, &solution));
        }
        row(&label, cells);
    }
    row("total", totals);
    row("the paper's", [7550, 7183, 7317, 7239, 6658, 7383, 6560, 7153, 7333, 7221]);
    row("not hybrid", plain_totals);
    row("the paper's", ["", "7303", "10533", "7286", "", "", "", "7288", "7492", "7369"]);
    println!("\nCells in which a run did not converge, hybrid or not: {failures}.");
    Ok(())
}

/// The paper says of its starts only that some are random and that one ranges from 1 to 10⁶.
fn starts(n: usize) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(n as u64);
    let constant = [0.5, 2.0, -2.0, 10.0].map(|value| vec![value; n]);
    let ranges = [(0.0, 1.0), (-1.0, 1.0), (-10.0, 10.0), (-100.0, 100.0)];
    let drawn = ranges.map(|(low, high)| (0..n).map(|_| uniform(&mut random, low, high)).collect());
    let rising = [10.0_f64, 1e6].map(|last| (0..n).map(|i| last.powf(i as f64 / (n - 1) as f64)).collect());
    [&constant[..], &drawn, &rising].concat()
}

/// Table 3.2, with the combined criterion.
pub(crate) fn ten_starts(folder: &Path) -> Outcome {
    heading("case | single | shorter-step | doubly-constrained | gradient-dependent");
    let show = |(iterations, failures): (u64, u64)| {
        if failures == 0 { iterations.to_string() } else { format!("{iterations} ({failures})") }
    };
    let (mut totals, mut widest) = ([(0, 0); 4], [(0, 0); 4]);
    for label in labels() {
        let (mut case, mut sums) = (Case::load(folder, &label)?, [(0, 0); 4]);
        for (number, start) in (1..).zip(starts(case.problem.n())) {
            for (column, method) in ALL.into_iter().enumerate() {
                let solution = case.minimize_from(&start, &settings(method, Criterion::Combined, false))?;
                let has_failed = solution.status != Status::Converged;
                let last = (number == 10).then_some(&mut widest[column]);
                for (iterations, failures) in [&mut sums[column], &mut totals[column]].into_iter().chain(last)
                {
                    *iterations += if has_failed { MOST_ITERATIONS } else { solution.iterations };
                    *failures += u64::from(has_failed);
                }
            }
        }
        row(&label, sums.map(show));
    }
    row("total", totals.map(show));
    row("of which from the start that reaches 10⁶", widest.map(show));
    row("the paper's", ["67650 (3)", "57960 (3)", "56762 (2)", "71701 (5)"]);
    println!(
        "\nIn parentheses, the runs that did not converge. Each counts as {MOST_ITERATIONS} iterations."
    );
    Ok(())
}

/// The time of an iteration, beside Table 3.4's. Each iteration is timed at its fastest of several runs.
pub(crate) fn cost(folder: &Path) -> Outcome {
    let mut case = Case::load(folder, "GENROSE N=1000")?;
    let mut fastest = ALL.map(|_| Vec::<f64>::new());
    for _ in 0..7 {
        for (method, fastest) in ALL.into_iter().zip(&mut fastest) {
            let times = case.iteration_times(&Settings::new(method))?;
            fastest.resize(times.len(), f64::INFINITY);
            fastest.iter_mut().zip(times).for_each(|(fastest, time)| *fastest = fastest.min(time));
        }
    }
    let means = fastest.map(|times| times.iter().sum::<f64>() / times.len() as f64);
    heading("GENROSE N=1000 | single | shorter-step | doubly-constrained | gradient-dependent");
    row("µs an iteration", means.map(|mean| format!("{:.0}", 1e6 * mean)));
    row("over single", means.map(|mean| format!("{:.2}", mean / means[0])));
    let published = [847.0 / 5506.0, 1793.0 / 5955.0, 2099.0 / 5221.0, 2201.0 / 6865.0];
    row("the paper's", published.map(|mean: f64| format!("{:.2}", mean / published[0])));
    Ok(())
}
