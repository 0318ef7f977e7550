"""Any Python solvers over many problems, on any executor."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from pathlib import Path
from typing import Any, TypeAlias

from . import _native
from ._problem import Problem, parameter_value
from ._trial import Solver, Trial
from ._types import AnyPath, Json

Case: TypeAlias = AnyPath | tuple[AnyPath, Mapping[str, float]] | Problem


def campaign(
    problems: Case | Iterable[Case],
    solvers: Mapping[str, Solver],
    out: AnyPath,
    *,
    executor: Executor | None = None,
    tolerance: float = 1e-5,
    time_limit: float | None = None,
    history: bool = False,
) -> list[Json]:
    """Run each solver on each problem, and add a row for each run to `out`, for `sifopt report`.

    A problem is a name, a file, a folder of files, a pair of a name and its parameters, or a `Problem`.
    A solver takes a `Problem` and returns x, or an object with `x` and perhaps `y`, such as SciPy's result.
    Its point is judged against `tolerance`, with estimated multipliers where it gives none. Past
    `time_limit` seconds, its next evaluation raises. With `history`, each row records the lowest
    feasible objective against the evaluations, for data profiles.

    An exception in a solver costs one row. Runs that `out` holds already are skipped, so a campaign
    that was killed resumes. Without an executor, the runs take turns in this thread.

    Returns the row of every run, old or new, in the order of the problems.
    """
    trials = {
        _key(trial.heading()): trial
        for source, name, parameters in _cases(problems)
        for contents in [_identify(source)]
        for label, solver in solvers.items()
        for trial in [
            Trial(source, name, parameters, contents, label, solver, tolerance, time_limit, history)
        ]
    }
    results = _native.Results(out)
    held = (row for row in results.held() if not history or "history" in row or row["status"] == "failed")
    rows = {_key(row): row for row in held}
    waiting = [trial for key, trial in trials.items() if key not in rows]
    for row in map(Trial.run, waiting) if executor is None else _run_on(executor, waiting):
        rows[_key(row)] = results.append(row)
    return [rows[key] for key in trials]


def _cases(problems: Case | Iterable[Case]) -> Iterator[tuple[str | Problem, str, dict[str, float]]]:
    """What to load, what to call it, and its parameters. A name that is not found raises at once."""
    is_pair = isinstance(problems, tuple) and len(problems) == 2 and isinstance(problems[1], Mapping)
    cases: Any = (
        [problems] if is_pair or isinstance(problems, str) or not isinstance(problems, Iterable) else problems
    )
    for case in cases:
        if isinstance(case, Problem):
            yield case, case.name, _as_numbers(case._given_parameters)
            continue
        place, given = case if isinstance(case, tuple) else (case, {})
        found = _native.problems_in(place) if Path(place).is_dir() else [_native.find(place)]
        yield from ((file, name, _as_numbers(given)) for name, file in found)


def _identify(source: str | Problem) -> Json:
    """What tells a problem from another of its name, and from itself before an edit."""
    if isinstance(source, str):
        return {"digest": _native.digest(source)}
    encoded, evaluating = source._native.state()
    choices = f"{evaluating['derivatives']} {evaluating['elements']}".encode()
    return {"loaded": hashlib.sha256(encoded + choices).hexdigest()[:16]}


def _as_numbers(parameters: Mapping[str, float | str]) -> dict[str, float]:
    return {name: parameter_value(value) for name, value in parameters.items()}


def _key(row: Json) -> str:
    keys = ("solver", "file", "digest", "loaded", "parameters", "settings")
    return json.dumps([row.get(key) for key in keys], sort_keys=True)


def _run_on(executor: Executor, trials: list[Trial]) -> Iterator[Json]:
    """The rows as they finish. Where the executor itself gives out, its error follows the last of them."""
    futures = {executor.submit(Trial.run, trial): trial for trial in trials}
    breakdown = None
    try:
        for future in as_completed(futures):
            try:
                yield future.result()
            except (BrokenExecutor, CancelledError) as error:
                # That says nothing of this run, which the next call will start again.
                breakdown = error
            except Exception as error:
                # Dask gives up on a run that has killed several workers. Others are the caller's to mend.
                if type(error).__name__ != "KilledWorker":
                    raise
                yield futures[future].failed("crash", error)
    finally:
        for future in futures:
            future.cancel()
    if breakdown is not None:
        raise breakdown
