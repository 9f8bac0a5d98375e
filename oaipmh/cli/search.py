"""The commands search, stats, duplicates and index."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from oaipmh.cli import report_tables
from oaipmh.cli.common import Command, OutputPath, combine_options, echo, echo_err, echo_json, json_option, open_store

if TYPE_CHECKING:
    from oaipmh.search import Language
    from oaipmh.search.ranking import Order
    from oaipmh.search.statistics import Row, Statistics
    from oaipmh.store import Store
    from oaipmh.store.catalogue.duplicates import Pair, PairStatus
    from oaipmh.store.catalogue.queries import ListedRecord

_FACETS = ("year", "discipline", "level", "grantor", "source")
_AXES = ("grantor", "discipline", "discipline2022", "isced", "level", "year", "source", "language", "access")
_TREES = {"discipline": "Discipline", "discipline2022": "Discipline (2022)", "isced": "ISCED-F 2013"}
#: What a table calls the theses whose value the source did not state.
_DERIVED = {"year": "estimated"} | dict.fromkeys(_TREES, "inferred")
_NOTES = {
    **dict.fromkeys(
        _TREES,
        "A thesis counts once in each of its disciplines, and once in each broader one. A thesis that has\n"
        "only a broad discipline is in none of the narrower ones. So rows need not add up.",
    ),
    "source": "A thesis that several sources hold counts once for each of them.",
}
_DECISIONS = {"same": (True, "one thesis"), "different": (False, "different"), "undo": (None, "undecided")}
_DOWNLOADS = ("csv", "ris", "bibtex", "csl-json")
_PROGRESS_SECONDS = 3


_filter_options = combine_options(
    click.option(
        "--discipline",
        default="",
        metavar="CODE",
        help="A code or name, or unclassified; discipline2022:0854 or isced:0531 for those trees.",
    ),
    click.option("--level", default="", metavar="LEVEL", help="doctoral, master, bachelor; any for all theses."),
    click.option("--year", default="", metavar="YEARS", help="2020, 2015-2020, 2015- or -2020."),
    click.option("--access", default="", metavar="STATUS", help="open, embargoed, restricted or metadata-only."),
    click.option("--university", default="", metavar="NAME", help="Only this university, by name, code or ROR id."),
    click.option("--source", default="", metavar="NAME", help="Only this source."),
    click.option("--set", default="", metavar="NAME", help="Only this custom set."),
)


def _progress_printer() -> Callable[[int, int], None]:
    last_printed = time.monotonic()

    def print_line(done: int, total: int) -> None:
        nonlocal last_printed
        if time.monotonic() - last_printed >= _PROGRESS_SECONDS:
            last_printed = time.monotonic()
            echo_err(f"Indexing: {done:,} of {total:,} records")

    return print_line


def _open_indexed_store() -> "Store":
    """Open the store and bring its catalogue up to date."""
    from oaipmh.search.indexer import catch_up

    store = open_store()
    catch_up(store, _progress_printer())
    return store


def _describe(copy: "ListedRecord") -> str:
    record = copy.record
    details = ["; ".join(record.values("creator")[:3]), *record.values("grantor")[:1], str(copy.year or "")]
    title = " ".join(next(iter(record.values("title")), "").split()) or "(no title)"
    return " | ".join(filter(None, (title, *details)))


@click.command("search", cls=Command)
@click.argument("words", nargs=-1)
@_filter_options
@click.option(
    "--language", default="", metavar="LANGUAGE", help="The thesis's language: a code such as chi, or a name."
)
@click.option("--type", default="", metavar="TYPE", help="thesis, dataset or other. All are searched by default.")
@click.option("--author", default="", metavar="NAME", help="An author's whole name.")
@click.option("--advisor", default="", metavar="NAME", help="An advisor's whole name.")
@click.option("--sort", type=click.Choice(["relevance", "newest", "oldest"]), default="relevance", show_default=True)
@click.option("--limit", type=click.IntRange(1, 10_000), default=20, show_default=True, help="How many to show.")
@click.option("--facets", is_flag=True, help="Print the counts by discipline, level, year and so on, not the results.")
@click.option("--to", type=click.Choice(_DOWNLOADS), help="Print the results in this format.")
@json_option
def search_catalogue(
    words: tuple[str, ...], sort: "Order", limit: int, facets: bool, to: str | None, as_json: bool, **filters: str
) -> None:
    """Find records by title, people, subjects and grantor.

    A record must contain every word. Theses come first, and among them those with all the words in a title.

    \b
    Examples:
      oaihub search 图像 识别
      oaihub search '"machine learning"' --level doctoral --year 2015-2020
      oaihub search --discipline 0701 --json
      oaihub search --advisor 王芳 --limit 500 --to csv > theses.csv
    """
    from oaipmh.search import Search, parse_filters
    from oaipmh.search.downloads import DOWNLOADS, describe, facet_counts

    if to and (as_json or facets):
        raise click.UsageError("--to cannot be given with --json or --facets.")
    with _open_indexed_store().read() as connection:
        found = Search(connection, " ".join(words), parse_filters(connection, **filters))
        hits = [] if facets else found.hits(0, limit, sort)
    if found.in_parts:
        echo_err(f"Results with the words in separate places: {found.in_parts:,}. Quotation marks leave them out.")
    if facets:
        (echo_json if as_json else _print_facets)(facet_counts(found))
    elif to:
        sys.stdout.buffer.writelines(DOWNLOADS[to].write(hits))
    elif as_json:
        echo_json([describe(hit) for hit in hits])
    else:
        for hit in hits:
            kind = "" if hit.code("type") == "thesis" else " | not a thesis"
            also = (f"  also {copy.identifier}" for copy in hit.copies[1:])
            echo(_describe(hit.first) + kind, f"  {hit.first.identifier}", *also)
    if not found.total:
        echo_err("Nothing matches. Try fewer words, or put spaces between Chinese words.")
    elif found.total > len(hits) and not facets:
        echo_err(f"{len(hits):,} of {found.total:,}. --limit shows more.")


def _print_facets(facets: dict[str, list[dict[str, Any]]]) -> None:
    from oaipmh.cli.common import print_table

    rows = [(f"--{name}", row["value"], f"{row['count']:,}") for name, rows in facets.items() for row in rows]
    print_table(
        [("Filter", "Value", "Results"), *((name, value or "(not stated)", count) for name, value, count in rows)]
    )


@click.command(cls=Command)
@click.option(
    "--by",
    "facets",
    type=click.Choice(list(dict.fromkeys([*_FACETS, *_TREES]))),
    multiple=True,
    help="Only this table; may be repeated.",
)
@click.option("--rows", type=click.Choice(_AXES), help="With --columns, one table of two facets.")
@click.option("--columns", type=click.Choice(_AXES), help="The facet across that table.")
@_filter_options
@click.option("--depth", type=click.IntRange(1, 3), help="Levels of disciplines.  [default: 2; with --rows, 1]")
@click.option("--language", type=click.Choice(["en", "zh"]), default="en", show_default=True, help="For the names.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, which Excel opens.")
@click.option("--xlsx", type=OutputPath(), metavar="FILE", help="Write an Excel workbook.")
@json_option
def stats(
    facets: tuple[str, ...],
    rows: str | None,
    columns: str | None,
    depth: int | None,
    language: "Language",
    as_csv: bool,
    xlsx: Path | None,
    as_json: bool,
    **filters: str,
) -> None:
    """Count theses by year, discipline, level, grantor and source.

    Sure copies of a thesis count once. A thesis in several disciplines counts in each. Inferred disciplines
    and estimated years are counted, and also shown apart. --by discipline2022 and --by isced use those trees.

    \b
    Examples:
      oaihub stats
      oaihub stats --by discipline --year 2024 --level doctoral
      oaihub stats --by isced --depth 3
      oaihub stats --language zh --csv > theses.csv
      oaihub stats --rows grantor --columns discipline --year 2024 --xlsx 2024.xlsx
    """
    from oaipmh.search import parse_filters
    from oaipmh.search.cross_table import cross_table
    from oaipmh.search.statistics import INCOMPLETE, csv_rows, statistics

    if as_csv + as_json + bool(xlsx) > 1:
        raise click.UsageError("give only one of --csv, --xlsx and --json.")
    if bool(rows) != bool(columns) or (rows and facets):
        raise click.UsageError("give --rows and --columns together, and then no --by.")
    with _open_indexed_store().read() as connection:
        chosen = parse_filters(connection, **filters)
        if rows and columns:
            table = cross_table(connection, rows, columns, chosen, language, depth or 1)
            report_tables.show(table, language, as_csv, xlsx, as_json)
            return
        counts = statistics(connection, facets or _FACETS, chosen, language, depth or 2)
    if as_csv or xlsx:
        report_tables.write_sheet(csv_rows(counts, language), xlsx)
        for facet in filter(_NOTES.get, counts.tables):
            echo_err(*_NOTES[facet].splitlines())
    elif as_json:
        warning = {} if counts.is_complete else {"warning": INCOMPLETE.translate(language)}
        tables = {facet: [_row_as_json(facet, row) for row in rows] for facet, rows in counts.tables.items()}
        echo_json({"theses": counts.theses, **warning, **tables})
    else:
        if not counts.is_complete:
            echo(INCOMPLETE.translate(language))
        _print_tables(counts)


def _row_as_json(facet: str, row: "Row") -> dict[str, object]:
    if facet == "grantor":
        return {"key": row.key and row.name, "name": row.name, "theses": row.theses, "code": row.code_in(facet)}
    derived = {_DERIVED[facet]: row.derived} if facet in _DERIVED else {}
    return {"key": row.key, "name": row.name, "theses": row.theses, **derived}


def _print_tables(counts: "Statistics") -> None:
    from oaipmh.cli.common import print_table

    echo(f"Theses: {counts.theses:,}. Sure copies of a thesis count once.")
    if not counts.theses:
        return
    width = max(len(f"{counts.theses:,}"), len("Theses"))
    for facet, rows in counts.tables.items():
        apart = ["Stated", _DERIVED[facet].title()] if any(row.derived for row in rows) else []
        lines = [
            (_TREES.get(facet, facet.title()), "Theses".rjust(width), " Share", *(text.rjust(9) for text in apart))
        ]
        for row in rows:
            has_code = facet in _TREES and row.code.isdecimal()
            name = f"{'  ' * (row.depth - 1)}{row.code} {row.name}" if has_code else row.name
            is_known = row.code.isdecimal()
            parts = [f"{part:>9,}" if is_known else "" for part in (row.theses - row.derived, row.derived) if apart]
            lines.append((name, f"{row.theses:>{width},}", f"{row.theses / counts.theses:6.1%}", *parts))
        echo("")
        print_table(lines)
        if facet in _NOTES:
            echo(*_NOTES[facet].splitlines())


@click.command(cls=Command)
@click.option(
    "--list",
    "standing",
    type=click.Choice(["doubtful", "sure", "decided"]),
    default="doubtful",
    show_default=True,
    help="Which pairs to list.",
)
@click.option("--limit", type=click.IntRange(1, 10_000), default=20, show_default=True, help="How many to show.")
@click.option("--same", nargs=2, metavar="ID ID", help="Mark two records as the same thesis.")
@click.option("--different", nargs=2, metavar="ID ID", help="Mark two records as different theses.")
@click.option("--undo", nargs=2, metavar="ID ID", help="Undo the decision on two records.")
def duplicates(standing: "PairStatus", limit: int, **decisions: tuple[str, str] | None) -> None:
    """Review records that may be the same thesis.

    Decisions affect search and statistics, and whether a record is withheld as the copy of a withheld one.

    \b
    Examples:
      oaihub duplicates
      oaihub duplicates --same oai:theses.example.edu:north/17 oai:theses.example.edu:union/903
    """
    from oaipmh.search.duplicates import decide, queue

    store = _open_indexed_store()
    if any(decisions.values()):
        for option, (same, verdict) in _DECISIONS.items():
            if identifiers := decisions[option]:
                decide(store, *identifiers, same)
                echo(f"{' and '.join(identifiers)} are now {verdict}.")
        return
    listed, total = queue(store, standing, limit=limit)
    for pair in listed:
        echo(f"A pair ({_describe_reason(pair)}):")
        for copy in (pair.one, pair.other):
            echo(f"  {_describe(copy)}", f"    {copy.identifier}")
        echo("")
    echo(f"{standing.capitalize()} pairs: {total:,}.{' --limit shows more.' if total > len(listed) else ''}")


def _describe_reason(pair: "Pair") -> str:
    if pair.decision is not None:
        return f"decided to be {'the same' if pair.decision else 'different'}"
    return "same DOI, handle or URN" if pair.reason == "identifier" else "same title and author"


@click.command(cls=Command)
@click.option("--rebuild", is_flag=True, help="Build the index from scratch. Decisions on duplicates are kept.")
def index(rebuild: bool) -> None:
    """Bring search, statistics and duplicates up to date. `serve` does this automatically.

    \b
    Examples:
      oaihub index
      oaihub index --rebuild
    """
    from oaipmh.search import indexer

    (indexer.rebuild if rebuild else indexer.catch_up)(open_store(), _progress_printer())
    echo("The catalogue is up to date.")


COMMANDS = (search_catalogue, stats, duplicates, index)
