"""Prints the tables of `stats` that have two facets, and writes its sheets."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from oaipmh.cli.common import echo, echo_err, echo_json, print_table

if TYPE_CHECKING:
    from oaipmh.search import Language
    from oaipmh.search.cross_table import CrossTable


def write_sheet(rows: Iterable[Sequence[object]], xlsx: Path | None, labels: int = 0) -> None:
    """Write the rows to a workbook, or without one print them as CSV."""
    from metadata_formats.tabular.csv_writing import csv_lines
    from metadata_formats.tabular.xlsx_writing import xlsx_bytes
    from oaipmh.atomic_write import atomic_write

    if xlsx is None:
        sys.stdout.buffer.writelines(csv_lines(rows))
        return
    with atomic_write(xlsx) as file:
        file.write(xlsx_bytes(rows, labels))
    echo_err(f"Wrote {xlsx}.")


def show(table: "CrossTable", language: "Language", as_csv: bool, xlsx: Path | None, as_json: bool) -> None:
    from oaipmh.search.cross_table import sheet_rows

    if as_csv or xlsx:
        write_sheet(sheet_rows(table, language), xlsx, labels=2)
    elif as_json:
        columns = [{"key": column.key, "name": column.name, "theses": column.theses} for column in table.columns]
        rows = [
            {"key": row.key, "name": row.name, "theses": row.theses, "cells": table.counts(row)} for row in table.rows
        ]
        echo_json(
            {"theses": table.theses, "filters": table.filters, "notes": table.notes, "columns": columns, "rows": rows}
        )
    else:
        _print(table, language)


def _print(table: "CrossTable", language: "Language") -> None:
    """Print the table. Disciplines have long names, so their columns are headed by codes, which a key explains."""
    from rich.cells import cell_len

    from oaipmh.search.cross_table import HEADINGS, TOTAL

    total, facet = TOTAL.translate(language), table.column_facet
    coded = {column.key: column.label(facet) for column in table.columns if column.label(facet) != column.name}
    headings = [*(column.code if column.key in coded else column.name for column in table.columns), total]
    lines = [(row.label(table.row_facet), [*table.counts(row), row.theses]) for row in table.rows]
    lines.append((total, [*(column.theses for column in table.columns), table.theses]))
    widths = [max(cell_len(heading), len(f"{most:,}")) for heading, most in zip(headings, lines[-1][1], strict=True)]

    def aligned(cells: Iterable[str]) -> list[str]:
        return [" " * (width - cell_len(cell)) + cell for cell, width in zip(cells, widths, strict=True)]

    body = ([name, *aligned(f"{count:,}" for count in counts)] for name, counts in lines)
    print_table([[HEADINGS[table.row_facet].translate(language), *aligned(headings)], *body])
    echo("", *(["; ".join(coded.values())] if coded else []), table.filters, *table.notes)
