//! Coleman and Li, Table 4.7: reflection on random molecule problems.
//!
//! The paper gives the objective, the sizes and the kinds of constraint, and no data. Here the atoms
//! lie on a jittered grid in the plane, and the distances between near neighbours are known. That
//! conformation solves the unconstrained problem, and the constraints are placed to cut it off.

use std::path::Path;

use sifopt_eval::{Options, Source};
use sifopt_solver::{Iteration, Method, Settings, Status};

use crate::case::Case;
use crate::{Outcome, heading, row, uniform};

/// The number of variables, and the paper's mean evaluations with and without reflection.
const SIZES: [(usize, f64, f64); 5] =
    [(100, 36.0, 53.5), (200, 57.7, 74.8), (300, 70.8, 115.6), (400, 80.4, 140.9), (500, 88.5, 133.8)];
const PROBLEMS: u32 = 10;
/// The paper also stops once a step lowers the objective by less than this share.
const LEAST_DECREASE: f64 = 1e-8;
/// The grid has this many atoms in a row.
const ROW: usize = 10;
/// A distance is known if it is below this.
const NEAR: f64 = 1.8;

const ELEMENT_TYPE: &str = "ELEMENT TYPE\n EV GAP       A                        B\n";
const GROUP_TYPE: &str = "GROUP TYPE\n GV SQUARE    T\n";
const FUNCTIONS: &str = "\
ENDATA
ELEMENTS      MOLECULE
INDIVIDUALS
 T  GAP
 F                      (A - B) ** 2
ENDATA
GROUPS        MOLECULE
INDIVIDUALS
 T  SQUARE
 F                      T * T
ENDATA
";

/// The sections of a SIF file.
#[derive(Default)]
struct Sections {
    variables: String,
    groups: String,
    constants: String,
    bounds: String,
    start: String,
    element_uses: String,
    group_uses: String,
}

fn card(section: &mut String, code: &str, names: [&str; 2], number: f64) {
    *section += &format!(" {code:<2} {:<10}{:<10}{number:<12.6}\n", names[0], names[1]);
}

impl Sections {
    /// As Conn, Gould and Toint (1988) do: every other variable is held just above its optimum.
    fn add_variables(&mut self, solution: &[f64], random: &mut fastrand::Rng) -> Vec<f64> {
        let add = |(j, &optimum): (usize, &f64)| {
            let name = format!("X{j}");
            let (lower, upper) = if j % 2 == 0 { (optimum + 0.1, optimum + 1.1) } else { (-100.0, 100.0) };
            let start = if j % 2 == 0 {
                uniform(random, lower + 0.1, upper - 0.1)
            } else {
                uniform(random, 0.0, ROW as f64)
            };
            self.variables += &format!("    {name}\n");
            card(&mut self.bounds, "LO", ["B", &name], lower);
            card(&mut self.bounds, "UP", ["B", &name], upper);
            card(&mut self.start, "V", ["S", &name], start);
            start
        };
        solution.iter().enumerate().map(add).collect()
    }

    /// `(‖xᵢ − xⱼ‖² − d²)²` for each pair of near neighbours.
    fn add_distances(&mut self, solution: &[f64]) {
        let atoms: Vec<&[f64]> = solution.chunks(2).collect();
        for (i, j) in (0..atoms.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let distance = (atoms[i][0] - atoms[j][0]).hypot(atoms[i][1] - atoms[j][1]);
            if distance >= NEAR {
                continue;
            }
            let group = format!("D{i}_{j}");
            self.groups += &format!(" N  {group}\n");
            self.group_uses += &format!(" T  {group:<10}SQUARE\n");
            card(&mut self.constants, "", ["C", &group], distance * distance);
            for axis in 0..2 {
                let element = format!("E{axis}_{i}_{j}");
                self.element_uses += &format!(" T  {element:<10}GAP\n");
                for (role, atom) in [("A", i), ("B", j)] {
                    self.element_uses += &format!(" V  {element:<10}{role:<25}X{}\n", 2 * atom + axis);
                }
                card(&mut self.group_uses, "E", [&group, &element], 1.0);
            }
        }
    }

    /// `n/2` random rows with the five-point pattern, each of which parts the start from the solution.
    fn add_constraints(&mut self, solution: &[f64], start: &[f64], random: &mut fastrand::Rng) {
        let n = solution.len();
        for centre in (1..n).step_by(2) {
            let stencil = [centre.wrapping_sub(2 * ROW), centre - 1, centre, centre + 1, centre + 2 * ROW];
            let entries: Vec<_> =
                stencil.into_iter().filter(|&j| j < n).map(|j| (j, uniform(random, -1.0, 1.0))).collect();
            let value = |x: &[f64]| entries.iter().map(|&(j, coefficient)| coefficient * x[j]).sum::<f64>();
            let (group, gap) = (format!("C{centre}"), value(start) - value(solution));
            for &(j, coefficient) in &entries {
                card(
                    &mut self.groups,
                    if gap > 0.0 { "G" } else { "L" },
                    [&group, &format!("X{j}")],
                    coefficient,
                );
            }
            card(&mut self.constants, "", ["C", &group], value(solution) + (0.5 * gap).clamp(-0.1, 0.1));
        }
    }
}

fn molecule(n: usize, random: &mut fastrand::Rng) -> Outcome<Case> {
    let grid = (0..n / 2).flat_map(|atom| [atom / ROW, atom % ROW]);
    let solution: Vec<f64> = grid.map(|place| place as f64 + uniform(random, -0.3, 0.3)).collect();
    let mut sections = Sections::default();
    let first = sections.add_variables(&solution, random);
    sections.add_distances(&solution);
    sections.add_constraints(&solution, &first, random);
    let Sections { variables, groups, constants, bounds, start, element_uses, group_uses } = sections;
    let text = format!(
        "NAME          MOLECULE\nVARIABLES\n{variables}GROUPS\n{groups}CONSTANTS\n{constants}BOUNDS\n{bounds}\
         START POINT\n{start}{ELEMENT_TYPE}ELEMENT USES\n{element_uses}{GROUP_TYPE}GROUP USES\n{group_uses}{FUNCTIONS}"
    );
    let options = Options::default();
    Case::parse(&Source::from_bytes("molecule", text.into_bytes(), &options.limits)?, &options)
}

/// The evaluations until the paper would stop and until sifopt does, and whether it converged.
fn evaluations(case: &mut Case, no_reflection: bool) -> Outcome<([u64; 2], bool)> {
    let mut settings = Settings::new(Method::Tram);
    (settings.no_reflection, settings.max_iterations) = (no_reflection, 2000);
    let (mut last, mut paper_stops) = (f64::NAN, None);
    let solution = case.watch(&settings, &mut |iteration: &Iteration<'_>| {
        if iteration.accepted && last - iteration.objective <= LEAST_DECREASE * last.abs().max(1.0) {
            paper_stops.get_or_insert(iteration.iteration);
        }
        last = iteration.objective;
    })?;
    // One evaluation at the start, and one for each trial step.
    let counts = [paper_stops.unwrap_or(solution.iterations), solution.iterations].map(|steps| steps + 1);
    Ok((counts, solution.status == Status::Converged))
}

pub(crate) fn run(_: &Path) -> Outcome {
    let mut random = fastrand::Rng::with_seed(1997);
    heading("(m, n) | the paper's | by its stopping rule | by sifopt's | problems won | not converged");
    for (n, published_with, published_without) in SIZES {
        let (mut means, mut wins, mut failures) = ([[0.0; 2]; 2], 0, 0);
        for _ in 0..PROBLEMS {
            let mut case = molecule(n, &mut random)?;
            let runs = [evaluations(&mut case, false)?, evaluations(&mut case, true)?];
            for (variant, (counts, has_converged)) in runs.into_iter().enumerate() {
                means
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(mean, count)| mean[variant] += count as f64 / f64::from(PROBLEMS));
                failures += u32::from(!has_converged);
            }
            wins += u32::from(runs[0].0[0] < runs[1].0[0]);
        }
        let show = |[with, without]: [f64; 2]| {
            format!("{with:.1} / {without:.1}, {:.0}%", 100.0 * (1.0 - with / without))
        };
        let cells = [[published_with, published_without], means[0], means[1]].map(show);
        row(
            &format!("({}, {n})", 5 * n / 2),
            cells.into_iter().chain([wins, failures].map(|count| count.to_string())),
        );
    }
    println!("\nMean evaluations with / without reflection, and the share that reflection saves.");
    Ok(())
}
