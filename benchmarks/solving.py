"""Runs sifopt and an installed Ipopt on a folder of problems, and makes the README's figures and plot."""

from __future__ import annotations

import csv
import json
import multiprocessing
import os
import queue
import signal
import subprocess
import sys
import warnings
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import ipopt_solver
from common import ONE_THREAD, Case, all_cases, named, option_parser, positive, table

import sifopt

Row = dict[str, Any]

TOLERANCE = 1e-5
# For the shifted geometric mean, in seconds. Most of the collection's problems take a few milliseconds.
SHIFT = 0.01
# sifopt is far behind where it takes this many times Ipopt's seconds, and over NOTICEABLE seconds.
FAR, NOTICEABLE = 3, 0.1
LARGE = 1000
SOLVERS = OURS, THEIRS = "sifopt", "Ipopt"
TESTS = {
    "claim": "each solver's own",
    "status": "sifopt's, for both",
    "objective": "feasible, and within τ = 0.001 of the best objective",
}


def solve(solver: str, time_limit: float, problem: sifopt.Problem) -> object:
    # Ipopt looks at the clock only between factorizations. The alarm ends the process.
    signal.alarm(int(2 * time_limit) + 10)
    try:
        if solver == OURS:
            return problem.solve(tolerance=TOLERANCE, time_limit=time_limit)
        return ipopt_solver.solve(problem, TOLERANCE, time_limit)
    finally:
        signal.alarm(0)


def died(problem: sifopt.Problem) -> None:
    raise RuntimeError("the solver's process crashed, or was ended well past its time limit")


def warm_up() -> None:
    """So that no run pays for loading a library."""
    warnings.simplefilter("ignore", sifopt.SifWarning)
    for solver in SOLVERS:
        solve(solver, 10.0, sifopt.load("can"))


def new_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), warm_up)


def race(workers: queue.Queue[ProcessPoolExecutor], out: Path, time_limit: float, case: Case) -> list[Row]:
    """The solvers' rows on one case, from one worker and one after the other."""
    problem: Any = (case.file, case.parameters)
    file = out / "runs" / f"{quote(str(case), safe='=')} {time_limit:g}s.jsonl"
    worker, rows = workers.get(), []
    try:
        for solver in SOLVERS:
            run = partial(sifopt.campaign, problem, out=file, tolerance=TOLERANCE)
            try:
                rows += run({solver: partial(solve, solver, time_limit)}, executor=worker)
            except BrokenExecutor:
                worker = new_worker()
                rows += run({solver: died}, executor=worker)
    finally:
        workers.put(worker)
    print(f"{case}: " + ", ".join(f"{row['solver']} {row['status']}" for row in rows), file=sys.stderr)
    return rows


def as_compared(row: Row, time_limit: float) -> Row:
    """Ipopt is not charged for its callbacks, whose time is mostly Python's. A late solve does not count."""
    if "seconds" not in row:
        return row
    seconds = row.get("notes", {}).get("own_seconds", row["seconds"]["solve"])
    late = {"status": "time_limit", "claims_success": False} if seconds > time_limit else {}
    return {**row, "seconds": seconds, **late}


def write_rows(file: Path, rows: list[Row]) -> Path:
    file.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return file


def report(results: Path, time_limit: float, *options: object) -> Row:
    """`sifopt report` by seconds and by each solver's own test, unless `options` say otherwise."""
    usual = {"--metric": "seconds", "--success": "claim", "--shift": SHIFT, "--penalty": time_limit}
    defaults = [word for pair in usual.items() if pair[0] not in options for word in pair]
    command = [sys.executable, "-m", "sifopt", "report", results, "--json", *defaults, *options]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    document: Row = json.loads(done.stdout)
    return document


def line(label: str, document: Row) -> list[object]:
    """A row of a table under `HEADINGS`."""
    ours, theirs = (next(each for each in document["solvers"] if each["solver"] == name) for name in SOLVERS)
    pair = next(pair for pair in document["pairs"] if pair["solver"] == OURS)
    means = f"{ours['shifted_mean']:.3g} : {theirs['shifted_mean']:.3g}"
    solved, wins = f"{ours['solved']} : {theirs['solved']}", f"{pair['wins']} : {pair['losses']}"
    return [label, document["problems"], means, ratio(document), solved, wins]


HEADINGS = ["cases", "shifted mean, seconds", "Ipopt's seconds over sifopt's", "solved", "wins"]


def ratio(document: Row) -> str:
    """Ipopt's cost over sifopt's, as a geometric mean over the cases that both solve."""
    means = {each["solver"]: each["mean_ratio"] for each in document["solvers"]}
    return f"{means[THEIRS] / means[OURS]:.2f}" if means[OURS] else ""


def where_behind(runs_file: Path) -> str:
    with runs_file.open(newline="", encoding="utf-8") as file:
        runs = {(f"{r['problem']} {r['parameters']}".strip(), r["solver"]): r for r in csv.DictReader(file)}
    alone, slower, higher = [], [], []
    for label in (label for label, solver in runs if solver == OURS):
        ours, theirs = runs[label, OURS], runs[label, THEIRS]
        if theirs["solved"] == "true" and ours["solved"] == "false":
            alone.append(label)
        if ours["ratio"] and float(ours["ratio"]) > FAR and float(ours["seconds"]) > NOTICEABLE:
            slower.append(label)
        if ours["higher_objective"] == "true":
            higher.append(label)
    lower = sum(run["higher_objective"] == "true" for run in runs.values()) - len(higher)
    return (
        f"- Only Ipopt solves {named(alone)}.\n"
        f"- sifopt takes over {FAR} times Ipopt's seconds, and over {NOTICEABLE} s, on {named(slower)}.\n"
        f"- sifopt's objective is lower on {lower}, and higher on {named(higher)}."
    )


def figures(races: list[list[Row]], out: Path, time_limit: float) -> str:
    """The tables, in Markdown. The plots and the page are written beside the rows."""
    unread = [ours["problem"] for ours, _ in races if "kind" not in ours]
    refused, rows = [], []
    for ours, theirs in (pair for pair in races if "kind" in pair[0]):
        if theirs.get("notes", {}).get("status") == ipopt_solver.REFUSED:
            refused.append(ours)
        else:
            rows += [ours, theirs]
    compared = write_rows(out / "compared.jsonl", [as_compared(row, time_limit) for row in rows])
    summary = partial(report, compared, time_limit)
    for name in ("profile.svg", "profile.pdf", "report.html", "runs.csv"):
        summary("--out", out / name)

    by_test = [line(words, summary("--success", test)) for test, words in TESTS.items()]
    parts = [line(f"`{kind}`", summary("--kind", kind)) for kind in sorted({row["kind"] for row in rows})]
    if any(row["n"] >= LARGE for row in rows):
        parts.append(line(f"n ≥ {LARGE:,}", summary("--min-n", LARGE)))
    counts = [
        f"{metric} {ratio(summary('--metric', metric))}" for metric in ("iterations", "values", "gradients")
    ]
    in_full = ratio(report(write_rows(out / "timed-in-full.jsonl", rows), time_limit))
    paragraphs = [
        f"sifopt {sifopt.__version__} : Ipopt {ipopt_solver.version()}, each with one thread, "
        f"{time_limit:g} s and a tolerance of {TOLERANCE:g}. The shifted mean has a shift of {SHIFT} s, and "
        f"counts a failure as {time_limit:g} s. Ratios are geometric means over the cases that both solve.",
        table(["test of success", *HEADINGS], by_test),
        f"Ipopt refuses {len(refused)} more cases, which have more equations than unknowns. "
        f"sifopt solves {sum(row['status'] == 'converged' for row in refused)} of those. "
        f"Files that could not be read: {named(unread)}.",
        "The rest is by each solver's own test.",
        table(["part", *HEADINGS], parts),
        f"Ipopt's counts over sifopt's: {', '.join(counts)}. One iteration may hold several factorizations. "
        f"With its callbacks into Python, Ipopt takes {in_full} times sifopt's seconds.",
        "Where sifopt is behind:",
        where_behind(out / "runs.csv"),
    ]
    return "\n\n".join(paragraphs) + "\n"


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument("--out", type=Path, required=True, help="a folder; the runs that it holds are kept")
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS", help="for each solve")
    parser.add_argument("--jobs", type=positive, default=1, metavar="N", help="cases at a time")
    options = parser.parse_args()
    if not 0 < options.time_limit < 1e6:
        parser.error("--time-limit must lie between 0 and a million")
    ipopt_solver.module()
    cases = all_cases(options.folder)[:: options.every]
    (options.out / "runs").mkdir(parents=True, exist_ok=True)
    os.environ.update(ONE_THREAD)

    workers: queue.Queue[ProcessPoolExecutor] = queue.Queue()
    for _ in range(options.jobs):
        workers.put(new_worker())
    with ThreadPoolExecutor(options.jobs) as pool:
        races = list(pool.map(partial(race, workers, options.out, options.time_limit), cases))
    write_rows(options.out / "results.jsonl", [row for rows in races for row in rows])
    text = figures(races, options.out, options.time_limit)
    (options.out / "figures.md").write_text(text, encoding="utf-8")
    print(text, end="")


if __name__ == "__main__":
    main()
