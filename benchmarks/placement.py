"""Measure how many theses get a discipline, and how many of those are right, with default settings and no rules.

    python -m benchmarks.placement [--real FOLDER [--labels FILE]] [--part tuning|held-out] [THESES.tsv...]

Each source is harvested from loopback into a store of its own. FOLDER has a subfolder of saved responses for each
repository; placement_labels.tsv has the right codes for a sample of their theses. A THESES file has the columns
language, title, keywords, abstract, class_numbers, advisor and accept. Its theses are served without their programme.
"""

import argparse
import csv
import gzip
import hashlib
import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from lxml import etree

from benchmarks.speed.real import records_in
from metadata_formats.disciplines import INFERRED
from tests.support.commands import invoke
from tests.support.repository import Repository, dc

_LABELS = Path(__file__).with_name("placement_labels.tsv")
#: A repository with fewer theses counts only in the total.
_FEWEST_THESES = 20


class Placement(NamedTuple):
    first_levels: set[str]
    is_inferred: bool

    def is_right(self, accept: list[str]) -> bool:
        """Every first level that the thesis gets must be accepted."""
        return self.first_levels <= {code[:4] for code in accept}


def _harvest(repository: Repository) -> dict[str, Placement]:
    """Return the placement of each thesis, by its identifier at the source."""
    with tempfile.TemporaryDirectory() as home:
        invoke(home, "source", "add", "measured", repository.url)
        invoke(home, "harvest")
        lines = invoke(home, "export", "--to", "jsonl").stdout.split("\n")
    placements = {}
    for record in map(json.loads, filter(None, lines)):
        if "type:thesis" in record["sets"]:
            found = [s for s in record["statements"] if s["term"] == "discipline" and len(s.get("code", "")) >= 4]
            is_inferred = any(statement.get("basis", "").startswith(INFERRED) for statement in found)
            placements[record["source_identifier"]] = Placement({s["code"][:4] for s in found}, is_inferred)
    return placements


def _set_names(folder: Path) -> Iterator[tuple[str, str]]:
    for path in folder.glob("*ListSets*"):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for element in etree.fromstring(data).iter("{*}set"):
            yield element.findtext("{*}setSpec"), element.findtext("{*}setName")


def _harvest_saved(folder: Path) -> dict[str, Placement]:
    try:
        records = [etree.fromstring(record) for record in records_in(folder)]
    except SystemExit:
        return {}
    with Repository(page_size=500) as repository:
        for record in records:
            metadata = etree.tostring(record.find("{*}metadata/*"), encoding="unicode", with_tail=False)
            sets = [spec.text.strip() for spec in record.iterfind("{*}header/{*}setSpec") if spec.text]
            repository.put(record.findtext("{*}header/{*}identifier").strip(), metadata, sets=sets)
        repository.sets.update(_set_names(folder))
        return _harvest(repository)


def _values(text: str) -> list[str]:
    return [value.strip() for value in text.split(";") if value.strip()]


def _part(row: dict[str, str]) -> str:
    """The theses of one advisor are in one part."""
    group = row["advisor"] or row["title"] or row["abstract"]
    return "held-out" if hashlib.sha256(group.encode()).digest()[0] % 2 else "tuning"


def _rows(path: Path, part: str | None) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return [row for row in rows if part in (None, _part(row))]


def _harvest_rows(rows: list[dict[str, str]]) -> dict[str, Placement]:
    with Repository(page_size=500) as repository:
        for number, row in enumerate(rows):
            subjects = [*_values(row["keywords"]), *_values(row["class_numbers"])]
            fields = {"title": row["title"], "description": row["abstract"], "contributor": _values(row["advisor"])}
            repository.put(f"oai:row:{number}", dc(type="Thesis", language=row["language"], subject=subjects, **fields))
        return _harvest(repository)


def _count(placements: dict[str, Placement], labels: dict[str, list[str]]) -> Counter[str]:
    counts = Counter(theses=len(placements))
    for identifier, placement in placements.items():
        if placement.first_levels:
            counts["inferred" if placement.is_inferred else "stated"] += 1
            if identifier in labels:
                counts.update(judged=1, right=placement.is_right(labels[identifier]))
    return counts


def _share_placed(counts: Counter[str]) -> float:
    return (counts["stated"] + counts["inferred"]) / counts["theses"]


def _print_row(name: str, counts: Counter[str]) -> None:
    shares = (f"{counts[kind] / counts['theses']:.1%}" for kind in ("stated", "inferred"))
    right = f"{counts['right'] / max(counts['judged'], 1):.1%} ({counts['right']} of {counts['judged']})"
    print(name, counts["theses"], *shares, f"{_share_placed(counts):.1%}", right, sep="\t", flush=True)


def _measure_real(folder: Path, labels_path: Path, part: str | None) -> None:
    with labels_path.open(encoding="utf-8") as file:
        labels = list(csv.DictReader((line for line in file if not line.startswith("#")), delimiter="\t"))
    part_of = {row["source"]: row["part"] for row in labels}
    counted = {}
    for source in sorted(path for path in folder.iterdir() if path.is_dir()):
        if part in (None, part_of.get(source.name)):
            accept = {row["identifier"]: row["accept"].split(";") for row in labels if row["source"] == source.name}
            counted[source.name] = counts = _count(_harvest_saved(source), accept)
            if counts["theses"] >= _FEWEST_THESES:
                _print_row(source.name, counts)
    for name in [part] if part else sorted(set(part_of.values()), reverse=True):
        group = [counts for source, counts in counted.items() if part_of.get(source) == name]
        _print_row(f"{name}, all theses", sum(group, Counter()))
        print(f"{name}, each repository alike", "", "", "", f"{mean(map(_share_placed, group)):.1%}", sep="\t")
    _print_row("All repositories", sum(counted.values(), Counter()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--labels", type=Path, default=_LABELS)
    parser.add_argument("--part", choices=["tuning", "held-out"])
    arguments = parser.parse_args()
    print("source", "theses", "stated", "inferred", "first level", "right", sep="\t")
    if arguments.real:
        _measure_real(arguments.real, arguments.labels, arguments.part)
    for path in arguments.files:
        rows = _rows(path, arguments.part)
        labels = {f"oai:row:{number}": row["accept"].split() for number, row in enumerate(rows)}
        _print_row(path.name, _count(_harvest_rows(rows), labels))


if __name__ == "__main__":
    main()
