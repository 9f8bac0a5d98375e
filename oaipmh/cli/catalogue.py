"""search, stats, duplicates and index."""

import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, F, json_option, note, open_store, say, say_json

if TYPE_CHECKING:
    from oaipmh.operations.catalogue.names import Language
    from oaipmh.operations.catalogue.statistics import Statistics
    from oaipmh.store import Store
    from oaipmh.store.catalogue.finding import Copy
    from oaipmh.store.catalogue.review import Pair, Standing

_FACETS = ("year", "discipline", "level", "grantor", "source")
_NOTES = {
    "discipline": "A thesis counts once in each of its disciplines, and once in each row above them. One placed no\n"
    "deeper than a row is in none of the rows below it. So rows need not add up.",
    "source": "A thesis that several sources hold counts once for each of them.",
}
_PROGRESS_SECONDS = 3


def _filter_options(command: F) -> F:
    options = [
        click.option("--discipline", default="", metavar="CODE", help="A code or name, or unclassified."),
        click.option("--level", default="", metavar="LEVEL", help="doctoral, master, bachelor; any for all theses."),
        click.option("--year", default="", metavar="YEARS", help="2020, 2015-2020, 2015- or -2020."),
        click.option("--source", default="", metavar="NAME", help="Only this source."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _progress() -> Callable[[int, int], None]:
    last = time.monotonic()

    def line(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _PROGRESS_SECONDS:
            last = time.monotonic()
            note(f"Indexing: {done:,} of {total:,} records")

    return line


def _current_store() -> "Store":
    from oaipmh.operations.catalogue.indexer import catch_up

    store = open_store()
    catch_up(store, _progress())
    return store


def _described(copy: "Copy") -> str:
    record = copy.record
    details = ["; ".join(record.values("creator")[:3]), *record.values("grantor")[:1], str(copy.year or "")]
    title = " ".join("".join(record.values("title")[:1]).split()) or "(no title)"
    return " | ".join(filter(None, (title, *details)))


@click.command(cls=Command)
@click.argument("words", nargs=-1)
@_filter_options
@click.option("--limit", type=click.IntRange(1, 10_000), default=20, show_default=True, help="The most to show.")
@json_option
def search(words: tuple[str, ...], limit: int, as_json: bool, **typed: str) -> None:
    """Find records by title, people, subjects and grantor.

    Every word must occur. Those with all the words in a title come first, and then the newest.

    \b
    Examples:
      oaihub search 图像 识别
      oaihub search '"machine learning"' --level doctoral --year 2015-2020
      oaihub search --discipline 0701 --json
    """
    from oaipmh.operations.catalogue import search as searching
    from oaipmh.operations.catalogue.filters import read_filters

    with _current_store().read() as connection:
        found = searching.search(connection, " ".join(words), read_filters(connection, **typed), limit=limit)
    if found.instead:
        note(f"Nothing has that exact wording. These records have its parts: {found.instead}")
    if as_json:
        say_json([_hit(*hit) for hit in found.hits])
    else:
        for first, *copies in found.hits:
            say(_described(first), f"  {first.identifier}", *(f"  also {copy.identifier}" for copy in copies))
    if found.total > len(found.hits) or not found.exact:
        note(f"{len(found.hits):,} of {'' if found.exact else 'more than '}{found.total:,}. --limit shows more.")
    elif not found.total:
        note("Nothing matches. Try fewer words, or put spaces between Chinese words.")


def _hit(first: "Copy", *copies: "Copy") -> dict[str, object]:
    return {
        "identifier": first.identifier,
        "source": first.source,
        "title": next(iter(first.record.values("title")), None),
        "creators": first.record.values("creator"),
        "grantor": next(iter(first.record.values("grantor")), None),
        "year": first.year,
        "sets": first.sets,
        "copies": [copy.identifier for copy in copies],
    }


@click.command(cls=Command)
@click.option("--by", "facets", type=click.Choice(_FACETS), multiple=True, help="Only this table; may be repeated.")
@_filter_options
@click.option("--depth", type=click.IntRange(1, 3), default=2, show_default=True, help="Levels of disciplines.")
@click.option("--language", type=click.Choice(["en", "zh"]), default="en", show_default=True, help="Of the names.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, which Excel opens.")
@json_option
def stats(facets: tuple[str, ...], depth: int, language: "Language", as_csv: bool, as_json: bool, **typed: str) -> None:
    """Count theses by year, discipline, level, grantor and source.

    Sure copies of a thesis count once. A thesis in several disciplines counts in each.

    \b
    Examples:
      oaihub stats
      oaihub stats --by discipline --year 2024 --level doctoral
      oaihub stats --language zh --csv > theses.csv
    """
    from metadata_formats.files.safe_csv import csv_lines
    from oaipmh.operations.catalogue.filters import read_filters
    from oaipmh.operations.catalogue.statistics import INCOMPLETE, sheet, statistics

    if as_csv and as_json:
        raise click.UsageError("give --csv or --json, not both.")
    with _current_store().read() as connection:
        found = statistics(connection, facets or _FACETS, read_filters(connection, **typed), language, depth)
    if as_csv:
        sys.stdout.buffer.writelines(csv_lines(sheet(found, language)))
        for facet in filter(_NOTES.get, found.tables):
            note(*_NOTES[facet].splitlines())
    elif as_json:
        tables = {by: [row._asdict() for row in rows] for by, rows in found.tables.items()}
        say_json(
            {"theses": found.theses}
            | ({} if found.is_complete else {"warning": INCOMPLETE.translate(language)})
            | tables
        )
    else:
        if not found.is_complete:
            say(INCOMPLETE.translate(language))
        _print_tables(found)


def _print_tables(found: "Statistics") -> None:
    from oaipmh.cli.display import table

    say(f"Theses: {found.theses:,}. Sure copies of a thesis count once.")
    width = max(len(f"{found.theses:,}"), len("Theses"))
    for facet, rows in found.tables.items() if found.theses else ():
        lines = [(facet.title(), "Theses".rjust(width), " Share")]
        for row in rows:
            coded = facet == "discipline" and row.code.isdecimal()
            name = f"{'  ' * (row.depth - 1)}{row.code} {row.name}" if coded else row.name
            lines.append((name, f"{row.theses:>{width},}", f"{row.theses / found.theses:6.1%}"))
        say("")
        table(lines)
        if facet in _NOTES:
            say(*_NOTES[facet].splitlines())


@click.command(cls=Command)
@click.option(
    "--list",
    "standing",
    type=click.Choice(["doubtful", "sure", "decided"]),
    default="doubtful",
    show_default=True,
    help="Which pairs to list.",
)
@click.option("--limit", type=click.IntRange(1, 10_000), default=20, show_default=True, help="The most to show.")
@click.option("--same", nargs=2, metavar="ID ID", help="These are one thesis.")
@click.option("--different", nargs=2, metavar="ID ID", help="These are not.")
@click.option("--undo", nargs=2, metavar="ID ID", help="Take back the decision on these.")
def duplicates(standing: "Standing", limit: int, **decisions: tuple[str, str] | None) -> None:
    """Review records that may be the same thesis.

    Decisions affect search and statistics, and whether a record is withheld as the copy of a withheld one.

    \b
    Examples:
      oaihub duplicates
      oaihub duplicates --same oai:theses.example.edu:north/17 oai:theses.example.edu:union/903
    """
    from oaipmh.operations.catalogue import duplicates as pairs

    store = _current_store()
    if any(decisions.values()):
        for name, same, said in (
            ("same", True, "one thesis"),
            ("different", False, "different"),
            ("undo", None, "undecided"),
        ):
            if identifiers := decisions[name]:
                pairs.decide(store, *identifiers, same)
                say(f"{' and '.join(identifiers)} are now {said}.")
        return
    listed, total = pairs.queue(store, standing, limit=limit)
    for pair in listed:
        say(f"A pair ({_grounds(pair)}):")
        for copy in (pair.one, pair.other):
            say(f"  {_described(copy)}", f"    {copy.identifier}")
        say("")
    say(f"{standing.capitalize()} pairs: {total:,}.{' --limit shows more.' * (total > len(listed))}")


def _grounds(pair: "Pair") -> str:
    if pair.decision is not None:
        return f"decided to be {'the same' if pair.decision else 'different'}"
    return "same DOI, handle or URN" if pair.reason == "identifier" else "same title and author"


@click.command(cls=Command)
@click.option("--rebuild", is_flag=True, help="Start from nothing. Decisions on duplicates are kept.")
def index(rebuild: bool) -> None:
    """Bring search, statistics and duplicates up to date. `serve` does this by itself.

    \b
    Examples:
      oaihub index
      oaihub index --rebuild
    """
    from oaipmh.operations.catalogue import indexer

    (indexer.rebuild if rebuild else indexer.catch_up)(open_store(), _progress())
    say("The catalogue is up to date.")


COMMANDS = (search, stats, duplicates, index)
