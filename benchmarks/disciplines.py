"""Measure discipline matching on labelled strings.

    python benchmarks/disciplines.py [--part tuning|held-out] [--misses] CASES.tsv...

A file has the columns string, records, accept (the right first-level codes, or "-") and sure (yes or no).
"""

import argparse
import csv
import hashlib
from pathlib import Path
from typing import NamedTuple

from metadata_formats import match_discipline

# The split was fixed before any string was read, but for the first rows of each file.
_SEED, _SEEN_ROWS, _TUNING_SHARE = "2011", 30, 110 / 256


class Outcome(NamedTuple):
    string: str
    records: int
    accept: list[str]
    sure: bool
    codes: list[str]

    @property
    def is_due(self) -> bool:
        return self.sure and self.accept != ["-"]

    @property
    def is_placed(self) -> bool:
        return any(len(code) >= 4 for code in self.codes)

    @property
    def is_right(self) -> bool:
        """Every set that the string gets must be accepted. A category is right if it holds an accepted code."""
        return all(any(right.startswith(code[:4]) for right in self.accept) for code in self.codes)


def _part(number: int, string: str) -> str:
    drawn = hashlib.sha256((_SEED + string).encode()).digest()[0] / 256
    return "tuning" if number < _SEEN_ROWS or drawn < _TUNING_SHARE else "held-out"


def outcomes(path: Path, part: str | None = None) -> list[Outcome]:
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [
        Outcome(
            row["string"],
            int(row["records"]),
            row["accept"].split(),
            row["sure"] == "yes",
            [found.code for found in match_discipline(row["string"])],
        )
        for number, row in enumerate(rows)
        if part in (None, _part(number, row["string"]))
    ]


def rates(found: list[Outcome]) -> dict[str, tuple[int, int]]:
    """Each rate as a count and the total that it is out of."""
    due, given = [each for each in found if each.is_due], [each for each in found if each.codes]
    placed, right = [each for each in due if each.is_placed], [each for each in given if each.is_right]
    return {
        "placed strings": (len(placed), len(due)),
        "placed records": (sum(each.records for each in placed), sum(each.records for each in due)),
        "right strings": (len(right), len(given)),
        "right records": (sum(each.records for each in right), sum(each.records for each in given)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--part", choices=["tuning", "held-out"])
    parser.add_argument("--misses", action="store_true", help="list the strings left out or placed wrongly")
    arguments = parser.parse_args()
    for path in arguments.files:
        found = outcomes(path, arguments.part)
        for name, (count, total) in rates(found).items():
            print(f"{path.name}\t{name}\t{count}/{total}\t{count / max(total, 1):.1%}")
        for each in found if arguments.misses else ():
            if not each.is_right or (each.is_due and not each.is_placed):
                print("", each.string, each.records, " ".join(each.codes) or "-", " ".join(each.accept), sep="\t")


if __name__ == "__main__":
    main()
