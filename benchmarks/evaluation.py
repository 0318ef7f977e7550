"""Compares sifopt's values and speed with those of an installed CUTEst, and makes the README's figures."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import TypeVar

from common import HERE, ONE_THREAD, Case, all_cases, listed_cases, named, option_parser, table

Output = dict[str, list[float]]
T = TypeVar("T")

# In the order of client.c.
CALLS = [
    "values",
    "gradient and Jacobian",
    "sparse Hessian",
    "Hessian product at a new point",
    "further products at that point",
]
# Relative to 1 plus a vector's largest entry. SIFDecode rounds a problem's data to 11 digits, which
# cancellation can magnify.
TOLERANCE = 1e-6
# A case with fewer variables measures the overhead of a call, and is reported apart.
SMALL = 50
# Seconds, for any one command.
PATIENCE = 600


class StepError(Exception):
    """A command failed."""


def run(command: list[object], folder: Path, **variables: str) -> str:
    words = list(map(str, command))
    environment = {**os.environ, **ONE_THREAD, "SIFOPT_CACHE": str(folder / "cache"), **variables}
    try:
        done = subprocess.run(
            words, cwd=folder, env=environment, capture_output=True, timeout=PATIENCE, check=False
        )
    except subprocess.TimeoutExpired:
        raise StepError(f"{words[0]} took over {PATIENCE} s") from None
    except OSError as error:
        raise SystemExit(f"cannot run {words[0]}: {error.strerror}") from None
    if done.returncode != 0:
        said = (done.stderr or done.stdout).decode(errors="replace").strip()[-300:]
        raise StepError(f"{words[0]} ended with {done.returncode}: {said}")
    return done.stdout.decode(errors="replace")


def parsed(text: str) -> Output:
    lines = (line.split() for line in text.splitlines() if line.startswith("= "))
    return {name: list(map(float, numbers)) for _, name, *numbers in lines}


def with_parameters(case: Case) -> bytes:
    """The file with other values on its cards, since SIFDecode's own option loses cards in some files."""
    cards = case.file.read_bytes().splitlines(keepends=True)
    for index, card in enumerate(cards):
        value = case.parameters.get(card[4:14].decode(errors="replace").strip())
        if value is not None and card[:3] in (b" IE", b" RE") and b"$-PARAMETER" in card:
            cards[index] = card[:24] + value.encode() + b"\n"
    return b"".join(cards)


def fastest(action: Callable[[], object]) -> float:
    def seconds() -> float:
        began = time.perf_counter()
        action()
        return time.perf_counter() - began

    return min(seconds() for _ in range(3))


def differences(ours: Output, theirs: Output) -> list[str]:
    """The names of the quantities that disagree. Those that are not finite must be so in both."""

    def agree(first: list[float], second: list[float]) -> bool:
        allowed = TOLERANCE * (1 + max(map(abs, filter(math.isfinite, second)), default=0))
        return len(first) == len(second) and all(
            abs(a - b) <= allowed or not (math.isfinite(a) or math.isfinite(b))
            for a, b in zip(first, second, strict=True)
        )

    return [name for name in ours if name != "seconds" and not agree(ours[name], theirs.get(name, []))]


class Libraries:
    """client.c, linked to each of the two."""

    def __init__(self, build: Path, decoder: str, cutest: Path, work: Path) -> None:
        self.build, self.decoder, self.cutest, self.work = build, decoder, cutest, work
        run(["cc", "-O2", "-c", HERE / "client.c"], work)
        run(
            ["cc", "client.o", f"-L{build}", f"-Wl,-rpath,{build}", "-lsifopt_cutest", "-lm", "-o", "client"],
            work,
        )

    def compile(self, case: Case, folder: Path, optimization: str) -> None:
        (folder / "PROBLEM.SIF").write_bytes(with_parameters(case))
        run([self.decoder, "PROBLEM.SIF"], folder)
        if not (sources := list(folder.glob("*.f"))):
            raise StepError("the decoder wrote no Fortran")
        run(["gfortran", optimization, "-w", "-std=legacy", "-c", *sources], folder)

    def theirs(self, mode: str, folder: Path) -> Output:
        """For the problem that was compiled in `folder`."""
        run(["gfortran", self.work / "client.o", *folder.glob("*.o"), self.cutest, "-o", "client"], folder)
        return parsed(run([folder / "client", mode, "OUTSDIF.d"], folder))

    def ours(self, mode: str, case: Case, folder: Path, derivatives: str = "auto") -> Output:
        variables = {"SIFOPT_PARAMETERS": ",".join(case.assignments), "SIFOPT_DERIVATIVES": derivatives}
        return parsed(run([self.work / "client", mode, case.file], folder, **variables))

    def verdict(self, case: Case, folder: Path) -> str:
        try:
            self.compile(case, folder, "-O0")
            theirs = self.theirs("values", folder)
        except StepError as error:
            print(f"{case}: {error}", file=sys.stderr)
            return "CUTEst fails"
        try:
            if not differences(self.ours("values", case, folder), theirs):
                return "agree"
            wrong = differences(self.ours("values", case, folder, "file"), theirs)
        except StepError as error:
            print(f"{case}: {error}", file=sys.stderr)
            return "sifopt fails"
        return f"differ in the {wrong[0]}" if wrong else "agree with the file's derivative cards only"

    def timings(self, case: Case, folder: Path) -> tuple[int, list[float], list[float]]:
        """n; CUTEst's time over sifopt's for each call; and the seconds that each takes from the text."""
        options = [word for assignment in case.assignments for word in ("-p", assignment)]
        first: list[object] = [
            self.build / "sifopt",
            "eval",
            case.file,
            *options,
            "--want",
            "f",
            "--no-cache",
        ]
        loads = [fastest(lambda: run(first, folder)), fastest(lambda: self.compile(case, folder, "-O3"))]
        ours, theirs = self.ours("times", case, folder), self.theirs("times", folder)
        if {"objective", "constraints"} & set(differences(ours, theirs)):
            raise StepError("the two libraries have different problems")
        return (
            len(ours["gradient"]),
            [b / a for a, b in zip(ours["seconds"], theirs["seconds"], strict=True)],
            loads,
        )


def on_each(cases: list[Case], action: Callable[[Case, Path], T]) -> list[T]:
    results = []
    for number, case in enumerate(cases, 1):
        print(f"{number}/{len(cases)} {case}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            try:
                results.append(action(case, Path(folder)))
            except StepError as error:
                raise SystemExit(f"{case}: {error}") from None
    return results


def speed(libraries: Libraries, cases: list[Case]) -> str:
    timings = on_each(cases, libraries.timings)
    large = [(ratios, loads) for n, ratios, loads in timings if n >= SMALL]
    small = [ratios for n, ratios, _ in timings if n < SMALL]
    if not large:
        raise SystemExit(f"no case of {HERE / 'timed.txt'} with {SMALL} variables or more is selected")
    rows = []
    for index, call in enumerate(CALLS):
        column = [ratios[index] for ratios, _ in large]
        least_small = f"{min(ratios[index] for ratios in small):.1f}" if small else ""
        rows.append([call, f"{geometric_mean(column):.1f}", f"{min(column):.1f}", least_small])
    headings = ["call", f"geometric mean of {len(large)} cases", "the least of them"]
    ours, theirs = (geometric_mean(loads[side] for _, loads in large) for side in (0, 1))
    return (
        "How many times faster than CUTEst sifopt is, on one thread:\n\n"
        f"{table([*headings, f'the least of {len(small)} small cases'], rows)}\n\n"
        f"From text to the first value takes {1000 * ours:.1f} ms, against {theirs:.2f} s to decode and "
        f"compile: {theirs / ours:.0f} times less.\n"
    )


def values(libraries: Libraries, cases: list[Case]) -> str:
    verdicts: dict[str, list[str]] = {}
    for case, verdict in zip(cases, on_each(cases, libraries.verdict), strict=True):
        verdicts.setdefault(verdict, []).append(str(case))
    agreed = len(verdicts.pop("agree", []))
    rows = [
        ["agree", str(agreed)],
        *([verdict, named(labels)] for verdict, labels in sorted(verdicts.items())),
    ]
    return table([f"values and derivatives, to {TOLERANCE:g}", f"of {len(cases)} cases"], rows) + "\n"


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument(
        "--cutest", type=Path, required=True, help="CUTEst's static library in double precision"
    )
    parser.add_argument("--decoder", default="sifdecoder", help="SIFDecode's standalone program")
    parser.add_argument(
        "--build", type=Path, default=HERE.parent / "target/release", help="where sifopt was built"
    )
    parser.add_argument("--only", choices=["speed", "values"], help="one half of the comparison")
    options = parser.parse_args()
    for file in (options.cutest, options.build / "sifopt"):
        if not file.is_file():
            parser.error(f"{file} is not a file")
    decoder = str(Path(options.decoder).resolve()) if os.sep in options.decoder else options.decoder
    with tempfile.TemporaryDirectory() as work:
        try:
            libraries = Libraries(options.build.resolve(), decoder, options.cutest.resolve(), Path(work))
        except StepError as error:
            raise SystemExit(str(error)) from None
        if options.only != "values":
            print(speed(libraries, listed_cases(options.folder, "timed.txt")[:: options.every]), flush=True)
        if options.only != "speed":
            print(values(libraries, all_cases(options.folder)[:: options.every]))


if __name__ == "__main__":
    main()
