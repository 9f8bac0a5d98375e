"""The commands correct, corrections and missing."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from oaihub_messages.translation import Language
from oaipmh.cli.common import Command, echo, echo_err, echo_json, format_time, json_option, open_store

if TYPE_CHECKING:
    from oaipmh.corrections.edits import Edit
    from oaipmh.corrections.listing import ShownCorrection
    from oaipmh.store import Store

_MAX_SHOWN_LENGTH = 200


def _edits(to_set: Sequence[str], to_add: Sequence[str], to_remove: Sequence[str]) -> list["Edit"]:
    from metadata_formats.amendments import ADD, REMOVE, SET
    from oaipmh.corrections.edits import Edit

    edits = []
    for action, option, texts in ((SET, "--set", to_set), (ADD, "--add", to_add), (REMOVE, "--remove", to_remove)):
        for text in texts:
            term, sign, value = text.partition("=")
            # An empty value is more likely an unset shell variable than a wish to remove the field.
            if not value.strip() and (sign or action != REMOVE):
                raise click.UsageError(
                    f"{option} {text!r} has no value. Write {option} TERM=VALUE; --remove TERM removes a whole field."
                )
            edits.append(Edit(action, term.strip(), value))
    return edits


def _joined(values: Sequence[str]) -> str:
    text = "; ".join(values) or "(none)"
    return text if len(text) <= _MAX_SHOWN_LENGTH else f"{text[:_MAX_SHOWN_LENGTH]}…"


def _print_correction(store: "Store", shown: "ShownCorrection") -> None:
    when = format_time(shown.at, store.settings.schedule.zone)
    made = ", ".join(filter(None, (when, shown.who, shown.why)))
    echo(f"{shown.identifier}  {shown.term}{'  FLAGGED' if shown.flagged else ''}  ({made})")
    if not shown.is_shown:
        echo("  the record is withheld or deleted")
        return
    echo(f"  served: {_joined(shown.values)}", f"  source: {_joined(shown.source_values)}")
    if shown.flagged:
        echo(f"  source, when it was corrected: {_joined(shown.earlier_source_values)}")


@click.command(cls=Command)
@click.argument("identifier", metavar="ID")
@click.option("--set", "to_set", metavar="TERM=VALUE", multiple=True, help="Replace the field's values; repeatable.")
@click.option("--add", "to_add", metavar="TERM=VALUE", multiple=True, help="Add a value to the field.")
@click.option("--remove", "to_remove", metavar="TERM[=VALUE]", multiple=True, help="Remove one value, or the field.")
@click.option("--why", default="", metavar="TEXT", help="The reason, which is kept with the correction.")
@click.option("--undo", is_flag=True, help="Take corrections back, and serve the source's values.")
@click.option("--keep", is_flag=True, help="Confirm corrections that are flagged.")
@click.option("--term", "terms", metavar="TERM", multiple=True, help="With --undo or --keep: only this field.")
@json_option
def correct(
    identifier: str,
    to_set: tuple[str, ...],
    to_add: tuple[str, ...],
    to_remove: tuple[str, ...],
    why: str,
    undo: bool,
    keep: bool,
    terms: tuple[str, ...],
    as_json: bool,
) -> None:
    """Correct one record. With no option, show its fields and its corrections.

    A correction outlasts harvests, imports and reprocessing. It is flagged when the source changes that field.
    A withheld record cannot be corrected.

    \b
    Examples:
      oaihub correct oai:oaihub.local:north/1 --set title='代数曲线的模空间' --why 'A typo'
      oaihub correct oai:oaihub.local:north/1 --set discipline=0701 --add subject=模空间 --remove subject=其他
      oaihub correct oai:oaihub.local:north/1 --undo --term title
    """
    from oaipmh import corrections
    from oaipmh.corrections.listing import read_record

    edits = _edits(to_set, to_add, to_remove)
    if sum((bool(edits), undo, keep)) > 1 or (terms and not (undo or keep)):
        raise click.UsageError("Give changes, or --undo, or --keep. --term goes only with the last two.")
    if why and not (edits or undo or keep):
        raise click.UsageError("--why needs a change, such as --set TERM=VALUE.")
    store = open_store()
    if edits:
        found = corrections.correct(store, identifier, edits, why)
    elif undo or keep:
        found = (corrections.undo if undo else corrections.keep)(store, identifier, terms, why)
        echo_err("Taken back." if undo else "Kept.")
    else:
        found = read_record(store, identifier)
        for term, values in {} if as_json else found.values.items():
            echo(*(f"{term}={value}" for value in values))
    if as_json:
        echo_json(found.shown)
    for shown in [] if as_json else found.shown:
        _print_correction(store, shown)
    if found.row.is_withheld:
        echo_err("The record is withheld: it has a secrecy mark, is suppressed, or is a copy of a withheld record.")
    elif found.row.excluded:
        echo_err("The record is not served, because it is no thesis.")


@click.command("corrections", cls=Command)
@click.argument("source", required=False)
@click.option("--flagged", is_flag=True, help="Only those whose field the source has changed since.")
@json_option
def list_corrections(source: str | None, flagged: bool, as_json: bool) -> None:
    """List the corrections of one source, or of all. Flagged ones come first.

    \b
    Examples:
      oaihub corrections
      oaihub corrections north --flagged
    """
    from oaipmh.corrections import listing
    from oaipmh.store import sources

    store = open_store()
    with store.read() as connection:
        names = [sources.require(connection, source).name] if source else None
    found = listing.list_corrections(store, names, flagged)
    if as_json:
        echo_json(found)
        return
    for shown in found:
        _print_correction(store, shown)
    if not found:
        echo_err("No correction is flagged." if flagged else "There are no corrections.")
    elif any(shown.flagged for shown in found):
        echo_err("Decide on a flagged one with `oaihub correct ID --term TERM` and --keep or --undo.")


@click.command(cls=Command)
@click.argument("field")
@click.option("--source", metavar="NAME", help="Only this source.")
@click.option("--all", "all_records", is_flag=True, help="Also list records that are not theses.")
@click.option("--lang", "language", type=click.Choice(get_args(Language)), default="en", help="Of the headings.")
@click.option("-o", "--output", "path", type=click.Path(path_type=Path), help="A .csv or .xlsx file to write.")
def missing(field: str, source: str | None, all_records: bool, language: Language, path: Path | None) -> None:
    """List the theses that lack a field, as CSV or xlsx, so that their source can fill it in.

    FIELD is a term, or one of url, statedDate, statedDiscipline, subjectOrDiscipline and openAccess.
    Withheld records are left out.

    \b
    Examples:
      oaihub missing abstract --source north
      oaihub missing advisor --source north --lang zh -o no-advisor.xlsx
    """
    from oaipmh.atomic_write import atomic_write
    from oaipmh.quality.missing import FILES, field_named, missing_rows

    path = None if str(path) == "-" else path
    kind = path.suffix.lower().removeprefix(".") if path else "csv"
    if kind not in FILES:
        raise click.UsageError("Name a file that ends in .csv or .xlsx.")
    store = open_store()
    data = FILES[kind][0](missing_rows(store, source, field_named(field, store), not all_records, language))
    if path is None:
        click.echo(data, nl=False)
        return
    with atomic_write(path) as stream:
        stream.write(data)
    echo_err(f"Wrote {path}")


COMMANDS = (correct, list_corrections, missing)
