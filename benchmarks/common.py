"""What the benchmarks share: their cases, their options and their tables."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(
    ("SIFOPT_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Case:
    """A problem at one size."""

    file: Path
    parameters: dict[str, str]

    @property
    def assignments(self) -> list[str]:
        return [f"{name}={value}" for name, value in self.parameters.items()]

    def __str__(self) -> str:
        return " ".join([self.file.stem, *self.assignments])


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("expected 1 or more")
    return int(text)


def option_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="a folder of SIF files, such as $MASTSIF")
    parser.add_argument("--every", type=positive, default=1, metavar="N", help="take every Nth case")
    return parser


def default_cases(folder: Path) -> list[Case]:
    files = sorted(file for file in folder.resolve().glob("*") if file.suffix.upper() == ".SIF")
    if not files:
        raise SystemExit(f"{folder} holds no SIF file")
    return [Case(file, {}) for file in files]


def listed_cases(folder: Path, name: str) -> list[Case]:
    """The cases of one of the lists here, without those that the folder lacks."""
    files = {case.file.stem.upper(): case.file for case in default_cases(folder)}
    lines = (line.split() for line in (HERE / name).read_text().splitlines() if line[:1].isalnum())
    return [
        Case(files[problem.upper()], dict(word.split("=") for word in words))
        for problem, *words in lines
        if problem.upper() in files
    ]


def all_cases(folder: Path) -> list[Case]:
    return default_cases(folder) + listed_cases(folder, "large.txt")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def named(labels: Sequence[str]) -> str:
    """How many there are, and which."""
    return f"{len(labels)}: `{'`, `'.join(labels)}`" if labels else "0"
