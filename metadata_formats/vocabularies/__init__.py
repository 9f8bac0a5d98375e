"""The package's data files: tab-separated, with a heading row after comment lines."""

from itertools import zip_longest
from pathlib import Path


def table(name: str) -> list[dict[str, str]]:
    text = Path(__file__).with_name(f"{name}.tsv").read_text(encoding="utf-8")
    headings, *rows = (line.split("\t") for line in text.splitlines() if not line.startswith("#"))
    return [dict(zip_longest(headings, row, fillvalue="")) for row in rows]
