//! `sifopt bench`.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use clap::{ArgAction, ArgMatches, Args};
use serde_json::Value;
use sifopt_collection::parse_size;
use sifopt_eval::Diagnostic;
use sifopt_solver::{Method, Settings};

use crate::campaign::job::{Job, Key, Recipe, parameters_text};
use crate::campaign::results::ResultsFile;
use crate::campaign::selection::{self, Case, Shard};
use crate::campaign::{in_parallel, process, worker};
use crate::failure::Failure;
use crate::json;
use crate::load::{Evaluating, Reading};
use crate::machine::cores;
use crate::terminal::{self, Output};
use crate::units::{counted, rounded};

/// In seconds. Without one, a single hard problem would hold up a campaign.
const DEFAULT_TIME_LIMIT: f64 = 600.0;

/// Run methods over many problems, each solve in a process of its own
#[derive(Args)]
#[command(
    mut_arg("method", |method| {
        method.help("The algorithms, separated by commas").value_delimiter(',').action(ArgAction::Append)
    }),
    mut_arg("time_limit", |limit| limit.help("Stop each solve after this many seconds [default: 600]")),
    after_help = "\
Examples:
  sifopt bench rosenbrock valley --method single,dogleg --out results.jsonl
  sifopt bench valley -p N=100 -p N=500 --history --out results.jsonl
  sifopt bench --from chosen.jsonl --time-limit 10 --jobs 4 --out results.jsonl
  sifopt bench $MASTSIF --shard $SLURM_ARRAY_TASK_ID/16 --out part$SLURM_ARRAY_TASK_ID.jsonl

Run again, bench skips what the results file holds already."
)]
pub(crate) struct Bench {
    /// Files, folders of them, or names
    #[arg(value_name = "PROBLEM", required_unless_present_any = ["from", "worker"])]
    problems: Vec<PathBuf>,

    /// A file, or -, with the output of `list --json`, or with a problem and any NAME=VALUE on each line
    #[arg(long, value_name = "LIST")]
    from: Option<PathBuf>,

    /// The results file, to which rows are added
    #[arg(short, long, value_name = "RESULTS.jsonl", required_unless_present = "worker")]
    out: Option<PathBuf>,

    /// How many solves run at a time
    #[arg(short, long, value_name = "N", default_value = "1")]
    jobs: std::num::NonZeroUsize,

    /// Take the Ith of N shares of the problems, from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// The memory for each solve, such as 4G; by default the machine's, divided by --jobs
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,

    /// Record the lowest feasible objective against the function values, for data profiles
    #[arg(long)]
    history: bool,

    /// Be the process of one solve.
    #[arg(long, hide = true)]
    worker: bool,

    #[arg(skip)]
    methods: Vec<Method>,

    #[command(flatten, next_help_heading = "Solving")]
    settings: Settings,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    evaluating: Evaluating,
}

impl Bench {
    /// `Settings` holds only the first of the methods that were given.
    pub(crate) fn take_methods(&mut self, matches: &ArgMatches) {
        self.methods = matches.get_many("method").into_iter().flatten().copied().collect();
    }

    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let Some(path) = self.out.as_deref().filter(|_| !self.worker) else { return worker::serve(out) };
        let mut jobs = self.plan()?;
        let planned = jobs.len();
        if planned == 0 {
            terminal::show(&Diagnostic::warning("empty", "no problem is selected"));
        }
        let (mut results, held) = ResultsFile::open(path)?;
        let suffices = |row: &&Value| !self.history || row["history"].is_array() || row["status"] == "failed";
        let finished: HashSet<Key> = held.iter().filter(suffices).filter_map(Key::of_row).collect();
        jobs.retain(|job| !finished.contains(&job.key()));

        let bar = terminal::progress_bar(planned as u64, "[{bar:30}] {pos}/{len} runs, {elapsed}");
        bar.set_position((planned - jobs.len()) as u64);
        bar.enable_steady_tick(std::time::Duration::from_millis(500));
        let share = sifopt_eval::memory::available() / self.jobs.get() as u64;
        let memory = self.memory_limit.or(process::CAN_LIMIT_MEMORY.then_some(share));
        let (mut statuses, mut warned) = (BTreeMap::<String, usize>::new(), HashSet::new());
        in_parallel(
            &jobs,
            self.jobs.get(),
            |job| process::run(job, memory),
            |index, line| {
                let line = line?;
                results.append(&line)?;
                let row: Value = serde_json::from_str(&line).unwrap_or_default();
                *statuses.entry(json::text(&row["status"])).or_default() += 1;
                bar.inc(1);
                bar.suspend(|| {
                    warn_once(&jobs[index], &row, &mut warned);
                    if out.is_json() { out.bytes(&line) } else { print_row(&jobs[index], &row, out) }?;
                    out.flush()
                })
            },
        )?;
        drop(bar);
        if out.is_json() {
            return Ok(());
        }
        let mut tally: Vec<_> = statuses.iter().map(|(status, count)| format!("{count} {status}")).collect();
        tally.extend((jobs.len() < planned).then(|| format!("{} there already", planned - jobs.len())));
        let separator = if tally.is_empty() { "" } else { ": " };
        out.line(format_args!(
            "{} in {}{separator}{}",
            counted(planned, "run"),
            path.display(),
            tally.join(", ")
        ))
    }

    /// Every run that was asked for, once.
    fn plan(&self) -> Result<Vec<Job>, Failure> {
        let settings = self.methods.iter().map(|&method| self.settings_of(method));
        let settings = settings.collect::<Result<Vec<_>, _>>()?;
        let evaluating = self.evaluating.clone().with_default_threads((cores() / self.jobs).max(1));
        let cases = selection::gather(&self.problems, self.from.as_deref(), &self.reading.parameters)?;
        let mut jobs = Vec::new();
        for Case { location, parameters } in selection::share(cases, self.shard) {
            let reading = self.reading.with_parameters(parameters);
            let recipes = settings.iter().map(|settings| Recipe {
                reading: reading.clone(),
                evaluating: evaluating.clone(),
                settings: settings.clone(),
                has_history: self.history,
            });
            jobs.extend(Job::each(&location, recipes));
        }
        let mut seen = HashSet::new();
        jobs.retain(|job| seen.insert(job.key()));
        Ok(jobs)
    }

    fn settings_of(&self, method: Method) -> Result<Settings, Failure> {
        let mut settings = self.settings.clone();
        settings.method = method;
        settings.validate()?;
        settings.time_limit =
            Some(settings.time_limit.unwrap_or(DEFAULT_TIME_LIMIT)).filter(|limit| limit.is_finite());
        Ok(settings)
    }
}

/// A problem's warnings come again with each method.
fn warn_once(job: &Job, row: &Value, warned: &mut HashSet<String>) {
    for warning in row["warnings"].as_array().into_iter().flatten() {
        let line = warning["line"].as_u64().map_or(String::new(), |line| format!(":{line}"));
        let message = format!("{}{line}: {}", job.file, json::text(&warning["message"]));
        if warned.insert(message.clone()) {
            terminal::show(&Diagnostic::warning("problem", message));
        }
    }
}

fn print_row(job: &Job, row: &Value, out: &mut Output) -> Result<(), Failure> {
    let detail = match (row["error"]["message"].as_str(), json::number(&row["objective"])) {
        (None, Some(objective)) => {
            let seconds = rounded(json::number(&row["seconds"]["solve"]).unwrap_or_default(), 2);
            let (label, value) =
                json::number(&row["maximum"]).map_or(("f", objective), |most| ("maximum", most));
            let known = json::number(&row["known_objective"])
                .map_or(String::new(), |known| format!(" (known: {})", rounded(known, 8)));
            format!("{label} = {}{known}, {} iterations, {seconds} s", rounded(value, 8), row["iterations"])
        }
        (message, _) => message.unwrap_or_default().to_owned(),
    };
    let name = format!("{} {}", job.name(), parameters_text(&row["parameters"]));
    let (method, status) = (job.recipe.settings.method, json::text(&row["status"]));
    out.line(format_args!("{name:<20} {method:<20} {status:<16} {detail}"))
}
