"""Makes the tables of the docs from the code: `python -m docs.tables`.

A page asks for one with a pair of lines:

    <!-- table: materials.elements -->
    <!-- end of table -->

Here `materials` is a module of this package, and `elements` a function in it that yields the headings, then the rows.
"""

import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

Rows = Iterable[Sequence[object]]

DOCS = Path(__file__).parent.parent
_START = "<!-- table:"
_BLOCK = re.compile(r"^(<!-- table: (\w+)\.(\w+) -->\n)(?:\|.*\n|\n)*(<!-- end of table -->)$", re.MULTILINE)


def markdown(rows: Rows) -> str:
    headings, *body = ([str(cell or "").replace("|", r"\|").replace("\n", " ") for cell in row] for row in rows)
    if any(len(row) != len(headings) for row in body):
        raise ValueError(f"a row does not fit the headings {headings}")
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *body))


def refreshed(page: str) -> str:
    def fill(block: re.Match[str]) -> str:
        start, module, function, end = block.groups()
        return f"{start}\n{markdown(getattr(import_module(f'{__name__}.{module}'), function)())}\n{end}"

    text, count = _BLOCK.subn(fill, page)
    if count != page.count(f"\n{_START}"):
        raise ValueError("a table's marks are misspelt, or something other than the table lies between them")
    return text


def pages() -> list[Path]:
    return [path for path in sorted(DOCS.rglob("*.md")) if f"\n{_START}" in path.read_text(encoding="utf-8")]
