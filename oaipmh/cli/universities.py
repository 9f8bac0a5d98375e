"""The `university` commands."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli import common
from oaipmh.cli.common import Group, echo, echo_err, echo_json, json_option, open_store, print_table

if TYPE_CHECKING:
    from oaipmh.store import Store
    from oaipmh.store.sources import Source


def update_theses(store: "Store") -> None:
    """Give the stored theses their new universities, and say what has changed."""
    from oaipmh import universities

    runs, busy = universities.update_records(store)
    for name in busy:
        echo_err(f"{name} is being harvested or changed. Its theses are updated when that ends.")
    for run in runs:
        echo_err(*common.run_lines(run))
    if any(run.status != "complete" for run in runs):
        click.get_current_context().exit(1)


def name_university(store: "Store", source: "Source") -> None:
    """Say which university was understood, so that a mistyped name is noticed."""
    from metadata_formats.university_list import LOCAL
    from oaipmh.store import universities

    if code := source.config.university:
        with store.read() as connection:
            name = universities.require(connection, code).name
        echo_err(f"{source.name} belongs to {name} ({code}).")
        if code.startswith(LOCAL):
            echo_err("That name is in no official list. If it should be, search with `oaihub university list NAME`.")


@click.group(cls=Group)
def university() -> None:
    """Search and keep the list of universities. Give a university by its name, code or ROR id.

    \b
    Example:
      oaihub university show 北京大学
    """


@university.command("list")
@click.argument("search", default="")
@json_option
def list_universities(search: str, as_json: bool) -> None:
    """List the universities that have theses or sources. With SEARCH, find names in the whole list.

    \b
    Examples:
      oaihub university list
      oaihub university list 地质
    """
    from oaipmh import universities

    with open_store().read() as connection:
        found = universities.listing(connection, search)
    if as_json:
        fields = ("code", "name", "english", "ror", "place", "records", "sources")
        echo_json([{field: getattr(each, field) for field in fields} for each in found])
    elif found:
        rows = (
            (each.code, each.name, each.english or each.place, f"{each.records:,}", ", ".join(each.sources))
            for each in found
        )
        print_table([("CODE", "NAME", "ENGLISH OR PLACE", "RECORDS", "SOURCES"), *rows])
    else:
        echo_err(
            "No name matches." if search else "No university has theses or sources yet. Give a name to search for."
        )


@university.command()
@click.argument("name")
@json_option
def show(name: str, as_json: bool) -> None:
    """Show the university that a name, a code or a grantor's text means.

    \b
    Example:
      oaihub university show 北京大學數學科學學院
    """
    from oaipmh import universities

    with open_store().read() as connection:
        found = universities.details_of(connection, name)
    if as_json:
        echo_json(found)
        return
    rows = [
        *zip(("Code", "Name", "English", "Place"), (found.code, found.name, found.english, found.place), strict=True),
        ("ROR", found.ror or ""),
        ("Other names", "; ".join(found.other_names)),
        ("Merged into it", "; ".join(f"{code} {merged}" for code, merged in found.merged.items())),
        ("Set", f"institution:{found.code}"),
        ("Records", f"{found.records:,}"),
        ("Sources", ", ".join(found.sources)),
    ]
    print_table([row for row in rows if row[1]])


@university.command()
@click.argument("name")
@click.option("--english", default="", help="Its English name.")
@click.option("--also", multiple=True, metavar="NAME", help="Another or a former name; may be repeated.")
@click.option("--code", default="", help="Its code of five digits, if it has one.")
@click.option("--ror", default="", metavar="ID", help="Its ROR id.")
def add(name: str, english: str, also: tuple[str, ...], code: str, ror: str) -> None:
    """Add a university that is in no list.

    \b
    Example:
      oaihub university add 國立臺灣大學 --english 'National Taiwan University' --ror 05bqach95
    """
    from oaipmh import universities

    added = universities.add(store := open_store(), name, english, also, code, ror)
    echo(f"Added {added.name}, with the code {added.code}.")
    update_theses(store)


@university.command()
@click.argument("name")
@click.option("--name", "new_name", help="A new name. The old one still means it.")
@click.option("--english", help="A new English name.")
@click.option("--also", multiple=True, metavar="NAME", help="Let this name mean it too; may be repeated.")
@click.option("--not", "removed", multiple=True, metavar="NAME", help="Take back a name that --also gave.")
def edit(name: str, new_name: str | None, english: str | None, also: tuple[str, ...], removed: tuple[str, ...]) -> None:
    """Rename a university, or give it further names. Its code stays.

    \b
    Example:
      oaihub university edit 10001 --also 'Beijing University'
    """
    from oaipmh import universities

    if new_name is None and english is None and not also and not removed:
        raise click.UsageError("say what to change: --name, --english, --also or --not.")
    changed = universities.edit(store := open_store(), name, new_name, english, also, removed)
    echo(f"Changed {changed.name} ({changed.code}).")
    update_theses(store)


@university.command()
@click.argument("name")
@click.argument("into", required=False)
@click.option("--undo", is_flag=True, help="Make the merged entry with the code NAME a university of its own again.")
def merge(name: str, into: str | None, undo: bool) -> None:
    """Merge two entries that are one university. The theses, sources and members of NAME move to INTO.

    An official code always stays in preference to a local one.

    \b
    Examples:
      oaihub university merge 'Beijing University' 10001
      oaihub university merge --undo local-3b1f0c92ae
    """
    from oaipmh import universities

    if undo == bool(into):
        raise click.UsageError("give two universities, or --undo and one code.")
    store = open_store()
    if into:
        old, new = universities.merge(store, name, into)
        echo(f"Merged {old.name} ({old.code}) into {new.name} ({new.code}).")
    else:
        echo(
            f"{universities.unmerge(store, name).name} is a university of its own again, with its sources and members."
        )
    update_theses(store)


@university.command()
@click.option("--different", nargs=2, metavar="ONE OTHER", help="Decide that these are two universities.")
@json_option
def review(different: tuple[str, str] | None, as_json: bool) -> None:
    """List the local entries that may be another university, and the grantors that may mean several.

    \b
    Examples:
      oaihub university review
      oaihub university review --different local-3b1f0c92ae 10001
    """
    from oaipmh import universities
    from oaipmh.universities.review import ambiguous_grantors, similar_pairs

    store = open_store()
    if different:
        universities.keep_apart(store, *different)
        echo("They stay two universities.")
        return
    with store.read() as connection:
        pairs, ambiguous = similar_pairs(connection), ambiguous_grantors(connection)
    if as_json:
        similar = [{"local": p.local._asdict(), "other": p.other._asdict(), "reason": p.reason} for p in pairs]
        texts = [{"text": a.text, "source": a.source, "candidates": [c.code for c in a.candidates]} for a in ambiguous]
        echo_json({"similar": similar, "ambiguous": texts})
        return
    if pairs:
        reasons = {"spelling": "similar names", "source": "usual in the other's source"}
        rows = ((*pair.local[:2], *pair.other[:2], reasons[pair.reason]) for pair in pairs)
        print_table([("CODE", "LOCAL ENTRY", "CODE", "MAY BE", "WHY"), *rows])
        echo_err("Decide with `oaihub university merge CODE CODE`, or `review --different CODE CODE`.")
    if ambiguous:
        lines = ((each.text, each.source, "; ".join(" ".join(c[:2]) for c in each.candidates)) for each in ambiguous)
        print_table([("AMBIGUOUS GRANTOR", "SOURCE", "MAY BE"), *lines])
        echo_err("Give the source its university, or the name to one with `oaihub university edit CODE --also NAME`.")
        echo_err("If the name is that of an independent college, add it with `oaihub university add NAME`.")
    if not pairs and not ambiguous:
        echo_err("Nothing needs review.")


@university.command("load-ror")
@click.argument("file", type=click.Path(path_type=Path))
def load_ror(file: Path) -> None:
    """Load the dump of the Research Organization Registry: its zip, or the JSON in schema 2.

    Local entries that it lists take their ROR ids. Load a newer dump in the same way.

    \b
    Example:
      oaihub university load-ror ror-data.zip
    """
    from oaipmh.universities import ror

    with file.open("rb") as opened:
        loaded = ror.load(store := open_store(), opened)
    echo(f"Loaded {loaded.organisations:,} organisations. Local entries found among them: {loaded.identified:,}.")
    update_theses(store)


COMMANDS = (university,)
