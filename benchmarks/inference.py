"""Measure discipline inference on theses whose programme is hidden, each file as a store of its own.

    python benchmarks/inference.py [--part tuning|held-out] THESES.tsv...

A file has the columns title, keywords, abstract, advisor and accept (the right first-level codes).
Subjects and class numbers cast no votes here: this measures the words and the pools alone.
"""

import argparse
import csv
import hashlib
import time
from pathlib import Path

from metadata_formats.disciplines.inference import Thesis
from metadata_formats.disciplines.inference.model import Model


def _part(row: dict[str, str]) -> str:
    """The theses of one advisor are in one part."""
    group = row["advisor"] or row["title"] or row["abstract"]
    return "held-out" if hashlib.sha256(group.encode()).digest()[0] % 2 else "tuning"


def _values(text: str) -> tuple[str, ...]:
    return tuple(value.strip() for value in text.split(";") if value.strip())


def cases(path: Path, part: str | None) -> list[tuple[Thesis, list[str]]]:
    """Each thesis with the codes that are right for it."""
    with path.open(encoding="utf-8") as file:
        rows = [
            row for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE) if part in (None, _part(row))
        ]
    return [
        (
            Thesis(
                str(number), path.stem, row["title"], _values(row["keywords"]), row["abstract"], _values(row["advisor"])
            ),
            row["accept"].split(),
        )
        for number, row in enumerate(rows)
    ]


def _rates(answers: list[tuple[str, list[str]]], digits: int) -> str:
    given = [any(right.startswith(code) for right in accept) for code, accept in answers if len(code) == digits]
    return f"{len(given) / len(answers):.1%}\t{sum(given) / max(len(given), 1):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--part", choices=["tuning", "held-out"])
    arguments = parser.parse_args()
    print("file", "theses", "first level", "right", "category", "right", "CPU ms a thesis", sep="\t")
    for path in arguments.files:
        found = cases(path, arguments.part)
        theses = [thesis for thesis, _ in found]
        list(Model().infer(theses[:20]))  # Loading the tables is not a cost of each thesis.
        start = time.process_time()
        model = Model()
        model.train(theses)
        codes = {key: inference.code or "" for key, inference in model.infer(theses)}
        answers = [(codes[thesis.key], accept) for thesis, accept in found]
        milliseconds = 1000 * (time.process_time() - start) / len(found)
        print(path.name, len(found), _rates(answers, 4), _rates(answers, 2), f"{milliseconds:.2f}", sep="\t")


if __name__ == "__main__":
    main()
