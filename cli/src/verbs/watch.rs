//! What watches a run of `solve`: the iteration table, the trace, the plot and Ctrl-C.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use serde::Serialize;
use sifopt_collection::files::BUFFER_SIZE;
use sifopt_eval::Problem;
use sifopt_solver::{Iteration, Method, Observer, Solution};

use crate::failure::Failure;
use crate::plot::convergence::History;
use crate::terminal::{self, Output};
use crate::units::{counted, scientific};
use crate::{json, plot, sense};

/// With more elements than this, the trace gives only the smallest and the largest radius.
const MOST_RADII: usize = 10_000;
/// The table shows an iteration at least this often, in seconds.
const LONGEST_SILENCE: f64 = 5.0;

static INTERRUPTS: AtomicU32 = AtomicU32::new(0);

pub(super) struct Watcher<'a> {
    problem: &'a Problem,
    table: Option<Table<'a>>,
    trace: Option<Trace<'a>>,
    plot: Option<(&'a Path, History)>,
}

impl<'a> Watcher<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        trace: Option<&'a Path>,
        plot: Option<&'a Path>,
        out: &'a mut Output,
    ) -> Result<Self, Failure> {
        let trace = trace.map(Trace::create).transpose()?;
        let table = (!out.is_json()).then(|| Table::begin(problem, out)).transpose()?;
        catch_interrupts();
        Ok(Self { problem, table, trace, plot: plot.map(|path| (path, History::default())) })
    }

    /// A file that cannot be written is only a warning here, so that the result is not lost with it.
    pub(super) fn finish(self, solution: &Solution) -> Result<(), Failure> {
        let title = format!("{}: {}, {}", self.problem.name(), solution.method, solution.status);
        let plotted =
            self.plot.map(|(path, history)| plot::save(path, &history.draw(&title, solution.objective)));
        for failure in [self.trace.map(Trace::finish), plotted].into_iter().flatten().filter_map(Result::err)
        {
            terminal::show(&failure.into_warning("io", "the run is not recorded"));
        }
        self.table.map_or(Ok(()), |table| table.finish(solution))
    }
}

impl Observer for Watcher<'_> {
    fn observe(&mut self, iteration: &Iteration<'_>) {
        if let Some(table) = &mut self.table {
            table.add(iteration);
        }
        if let Some(trace) = &mut self.trace {
            trace.add(iteration);
        }
        if let Some((_, history)) = &mut self.plot {
            history.add(iteration);
        }
    }

    fn should_stop(&mut self) -> bool {
        INTERRUPTS.load(Ordering::Relaxed) > 0
            || self.table.as_ref().is_some_and(|table| table.printed.is_err())
    }
}

/// The first Ctrl-C asks the solver to stop. The third ends the program, since some tools send two.
fn catch_interrupts() {
    use signal_hook::{consts::SIGINT, low_level};
    let handler = || {
        if INTERRUPTS.fetch_add(1, Ordering::Relaxed) >= 2 {
            low_level::exit(128 + SIGINT);
        }
    };
    // SAFETY: an atomic addition and `_exit` are both async-signal-safe.
    // Should this fail, Ctrl-C keeps its usual meaning.
    let _ = unsafe { low_level::register(SIGINT, handler) };
}

struct Table<'a> {
    out: &'a mut Output,
    problem: &'a Problem,
    /// When a row was last shown, if one was.
    shown_at: Option<f64>,
    /// The method of the last row that was shown.
    method: Option<Method>,
    /// The latest iteration, where it was passed over.
    hidden: Option<Iteration<'static>>,
    /// The objective, optimality and infeasibility in the last row.
    last_shown: Option<[String; 3]>,
    printed: Result<(), Failure>,
}

impl<'a> Table<'a> {
    fn begin(problem: &'a Problem, out: &'a mut Output) -> Result<Self, Failure> {
        let (n, m) = (counted(problem.n(), "variable"), counted(problem.m(), "constraint"));
        let sense = if problem.is_maximization() { ", maximized" } else { "" };
        out.line(format_args!("{}: {n}, {m} ({}{sense})", problem.name(), problem.kind().name()))?;
        out.line("")?;
        out.flush()?;
        Ok(Self {
            out,
            problem,
            shown_at: None,
            method: None,
            hidden: None,
            last_shown: None,
            printed: Ok(()),
        })
    }

    /// Shows iterations 1 to 10, then 20, 30, ..., 100, 200, ...: nine rows for each power of ten.
    fn add(&mut self, iteration: &Iteration<'_>) {
        let number = iteration.iteration.max(1);
        let is_due = self.shown_at.is_none_or(|seconds| iteration.seconds - seconds > LONGEST_SILENCE);
        if is_due || number.is_multiple_of(10u64.pow(number.ilog10())) {
            self.hidden = None;
            self.show(iteration);
        } else {
            self.hidden = Some(without_arrays(iteration));
        }
    }

    fn measures(&self, objective: f64, optimality: f64, infeasibility: f64) -> [String; 3] {
        [
            scientific(sense::stated(self.problem, objective), 9),
            scientific(optimality, 2),
            scientific(infeasibility, 2),
        ]
    }

    fn show(&mut self, iteration: &Iteration<'_>) {
        if self.shown_at.replace(iteration.seconds).is_none() {
            let measures = ["objective", "optimality", "infeasible"].map(String::from);
            self.row("iter", &measures, ["step", "radius"].map(String::from), "kind");
        }
        let is_new_turn = self.method.replace(iteration.method).is_some_and(|last| last != iteration.method);
        let turn = if is_new_turn { format!(", now by {}", iteration.method) } else { String::new() };
        let kind = format!("{}{}{turn}", iteration.kind, if iteration.accepted { "" } else { " (rejected)" });
        let measures = self.measures(iteration.objective, iteration.optimality, iteration.infeasibility);
        let lengths = [Some(iteration.step), iteration.radius]
            .map(|size| size.map_or(String::new(), |size| scientific(size, 2)));
        self.row(&iteration.iteration.to_string(), &measures, lengths, &kind);
        self.last_shown = Some(measures);
    }

    fn row(&mut self, number: &str, measures: &[String; 3], [step, radius]: [String; 2], kind: &str) {
        let [objective, optimality, infeasibility] = measures;
        let infeasibility =
            if self.problem.m() > 0 { format!(" {infeasibility:>10}") } else { String::new() };
        let row = format!(
            "{number:>7} {objective:>17} {optimality:>10}{infeasibility} {step:>9} {radius:>9}  {kind}"
        );
        if self.printed.is_ok() {
            self.printed = self.out.line(row).and_then(|()| self.out.flush());
        }
    }

    /// Ends on the point that is returned, which need not be the last one visited.
    fn finish(mut self, solution: &Solution) -> Result<(), Failure> {
        if let Some(last) = self.hidden.take() {
            self.show(&last);
        }
        let Solution { objective, optimality, infeasibility, method, .. } = *solution;
        let returned = self.measures(objective, optimality, infeasibility);
        if self.last_shown.as_ref().is_some_and(|last| *last != returned) {
            let kind = format!("the point returned, from {method}");
            self.row("best", &returned, [String::new(), String::new()], &kind);
        }
        self.printed?;
        self.shown_at.map_or(Ok(()), |_| self.out.line(""))
    }
}

fn without_arrays(iteration: &Iteration<'_>) -> Iteration<'static> {
    let mut copy = Iteration::default();
    (copy.iteration, copy.accepted, copy.kind) = (iteration.iteration, iteration.accepted, iteration.kind);
    (copy.method, copy.objective, copy.optimality) =
        (iteration.method, iteration.objective, iteration.optimality);
    (copy.infeasibility, copy.step, copy.radius) =
        (iteration.infeasibility, iteration.step, iteration.radius);
    copy
}

struct Trace<'a> {
    path: &'a Path,
    /// Or the first failure to write.
    file: io::Result<BufWriter<File>>,
}

impl<'a> Trace<'a> {
    fn create(path: &'a Path) -> Result<Self, Failure> {
        let file = File::create(path).map_err(|cause| Failure::writing(path, &cause))?;
        Ok(Self { path, file: Ok(BufWriter::with_capacity(BUFFER_SIZE, file)) })
    }

    fn add(&mut self, iteration: &Iteration<'_>) {
        #[derive(Serialize)]
        struct Line<'a> {
            #[serde(flatten)]
            iteration: &'a Iteration<'a>,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            radii: &'a [f64],
        }
        let radii = if iteration.radii.len() <= MOST_RADII { iteration.radii } else { &[] };
        // Flushed line by line, so that the file can be followed and outlives a kill.
        if let Ok(file) = &mut self.file
            && let Err(cause) =
                json::write_document(file, &Line { iteration, radii }).and_then(|()| file.flush())
        {
            self.file = Err(cause);
        }
    }

    fn finish(self) -> Result<(), Failure> {
        self.file.map(drop).map_err(|cause| Failure::writing(self.path, &cause))
    }
}
