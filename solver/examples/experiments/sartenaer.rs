//! Sartenaer, "Automatic determination of an initial trust region in nonlinear programming", §4.

use std::path::Path;

use sifopt_solver::{InitialRadius, Method, Settings, Solution, Status};

use crate::case::{Case, marked};
use crate::{Outcome, heading, row};

/// A case, and the paper's iterations with ITRR and with a first radius of 0.1 ‖g‖.
type Published = (&'static str, u64, u64);

/// Table 1.
const QUADRATICS: [Published; 6] = [
    ("DIXON3DQ N=1000", 1, 3),
    ("DQDRTIC N=1000", 1, 1),
    ("HILBERTA N=100", 1, 7),
    ("HILBERTB N=100", 1, 3),
    ("TESTQUAD N=1000", 1, 4),
    ("TRIDIA N=1000", 1, 1),
];

/// Tables 6 to 8.
const GENERAL: [Published; 77] = [
    ("ARWHEAD N=1000", 4, 5),
    ("BDQRTIC N=1000", 10, 11),
    ("BRATU1D N=1001", 5, 5),
    ("BROWNAL N=100", 4, 3),
    ("BROYDN7D N/2=500", 92, 74),
    ("BRYBND N=1000", 14, 16),
    ("CHNROSNB N=50", 39, 67),
    ("CLPLATEA P=32", 6, 7),
    ("CLPLATEB P=32", 3, 8),
    ("CLPLATEC P=32", 4, 6),
    ("CRAGGLVY M=499", 11, 14),
    ("DIXMAANA M=500", 3, 9),
    ("DIXMAANB M=500", 3, 9),
    ("DIXMAANC M=500", 4, 11),
    ("DIXMAAND M=500", 4, 11),
    ("DIXMAANE M=500", 12, 7),
    ("DIXMAANF M=500", 17, 17),
    ("DIXMAANG M=500", 12, 24),
    ("DIXMAANH M=500", 7, 27),
    ("DIXMAANI M=500", 6, 8),
    ("DIXMAANJ M=500", 37, 49),
    ("DIXMAANK M=500", 9, 31),
    ("DIXMAANL M=500", 19, 48),
    ("DQRTIC N=1000", 28, 28),
    ("EDENSCH N=1000", 7, 12),
    ("EIGENALS N=15", 60, 50),
    ("EIGENBLS N=10", 165, 185),
    ("EIGENCLS M=10", 481, 518),
    ("ENGVAL1 N=1000", 7, 7),
    ("ERRINROS N=50", 59, 67),
    ("EXTROSNB N=1000", 7, 883),
    ("FLETCHCR N=100", 224, 224),
    ("FMINSURF P=32", 293, 227),
    ("FREUROTH N=1000", 8, 17),
    ("GENROSE N=1000", 1194, 1290),
    ("LIARWHD N=1000", 14, 16),
    ("LMINSURF P=32", 306, 272),
    ("MANCINO N=100", 15, 13),
    ("MOREBV N=1000", 1, 8),
    ("MSQRTALS P=32", 30, 38),
    ("MSQRTBLS P=32", 31, 34),
    ("NCB20 N=1000", 145, 143),
    ("NCB20B N=1000", 20, 23),
    ("NLMSURF P=32", 772, 844),
    ("NONDIA N=1000", 6, 6),
    ("NONDQUAR N=1000", 13, 17),
    ("ODC NX=31 NY=32", 12, 16),
    ("PENALTY1 N=1000", 52, 59),
    ("PENALTY2 N=100", 17, 19),
    ("PENALTY3 N/2=50", 34, 32),
    ("POWELLSG N=1000", 10, 15),
    ("POWER N=1000", 27, 27),
    ("QUARTC N=1000", 28, 28),
    ("RAYBENDL NKNOTS=63", 306, 366),
    ("RAYBENDS NK=26", 70, 52),
    ("SINQUAD N=1000", 107, 132),
    ("SPMSRTLS M=334", 11, 19),
    ("SROSENBR N/2=500", 5, 12),
    ("SSC NX=31 NY=32", 2, 6),
    ("TOINTGSS N=1000", 0, 1),
    ("TQUARTIC N=1000", 16, 15),
    ("VAREIGVL N=999", 11, 13),
    ("WATSON N=31", 10, 10),
    ("WOODS NS=250", 11, 16),
    ("BDEXP N=1000", 0, 10),
    ("CHEBYQAD N=50", 63, 64),
    ("EXPLIN2 N=120 M=10", 10, 12),
    ("EXPLIN N=120 M=10", 10, 13),
    ("EXPQUAD N=120 M=10", 12, 18),
    ("HADAMALS N=32", 46, 49),
    ("LINVERSE N=500", 75, 21),
    ("MCCORMCK N=1000", 3, 6),
    ("NONSCOMP N=1000", 11, 8),
    ("QR3DLS M=20", 236, 232),
    ("QRTQUAD N=120 M=10", 118, 173),
    ("S368 N=100", 7, 8),
    ("SPECAN K=3", 9, 15),
];

pub(crate) fn quadratics(folder: &Path) -> Outcome {
    tabulate(folder, &QUADRATICS).map(|_| ())
}

pub(crate) fn general(folder: &Path) -> Outcome {
    let results = tabulate(folder, &GENERAL)?;
    let cost = |solution: &Solution, cost: f64| {
        if solution.status == Status::Converged { cost } else { f64::INFINITY }
    };
    println!();
    heading("ITRR against | better | worse | level");
    for (other, name) in [(1, "0.1 ‖g‖"), (2, "the Cauchy distance")] {
        let pairs = || results.iter().map(|runs| [&runs[0], &runs[other]]);
        let iterations = pairs().map(|pair| pair.map(|run| cost(run, run.iterations as f64)));
        row(&format!("{name}, in iterations"), tally(iterations, 0.0));
        row(
            &format!("{name}, in time"),
            tally(pairs().map(|pair| pair.map(|run| cost(run, run.seconds))), 0.05),
        );
    }
    let published = GENERAL.iter().map(|&(_, itrr, gradient)| [itrr as f64, gradient as f64]);
    row("the paper's 0.1 ‖g‖, in iterations", tally(published, 0.0));
    row("the paper's 0.1 ‖g‖, in time", [46, 13, 18]);
    row("the paper's Cauchy distance, in time", [39, 19, 12]);
    Ok(())
}

/// How often the first cost is below the second, above it, or within its `margin`.
fn tally(pairs: impl Iterator<Item = [f64; 2]>, margin: f64) -> [usize; 3] {
    let mut counts = [0; 3];
    for [first, second] in pairs {
        let verdicts = [first < (1.0 - margin) * second, first > (1.0 + margin) * second, true];
        counts[verdicts.iter().take_while(|holds| !**holds).count()] += 1;
    }
    counts
}

fn tabulate(folder: &Path, cases: &[Published]) -> Outcome<Vec<[Solution; 3]>> {
    heading("case | `itrr` | `gradient` | `cauchy` | the paper's ITRR | the paper's 0.1 ‖g‖");
    let mut results = Vec::new();
    for (label, itrr, gradient) in cases {
        let mut case = Case::load(folder, label)?;
        let mut run = |rule| fastest(&mut case, rule);
        let runs = [run(InitialRadius::Itrr)?, run(InitialRadius::Gradient)?, run(InitialRadius::Cauchy)?];
        let cells = runs.iter().map(|run| marked(run.iterations, run));
        row(label, cells.chain([itrr.to_string(), gradient.to_string()]));
        results.push(runs);
    }
    Ok(results)
}

/// Repeats a short run, so that its time can be trusted.
fn fastest(case: &mut Case, rule: InitialRadius) -> Outcome<Solution> {
    let mut settings = Settings::new(Method::Sbmin);
    (settings.initial_radius, settings.max_iterations) = (Some(rule), 5000);
    let mut best = case.solve(&settings)?;
    for _ in 0..((0.2 / best.seconds) as usize).min(10) {
        best.seconds = best.seconds.min(case.solve(&settings)?.seconds);
    }
    Ok(best)
}
