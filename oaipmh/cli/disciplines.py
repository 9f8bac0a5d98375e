"""The `discipline` commands: match and map."""

import sys
from collections.abc import Mapping

import click

from oaipmh.cli.common import (
    Group,
    echo_columns,
    echo_err,
    echo_json,
    json_option,
    open_store,
    print_runs,
    print_table,
    settings,
)


@click.group(cls=Group)
def discipline() -> None:
    """Work with the discipline catalogue.

    \b
    Example:
      oaihub discipline match 基础数学
    """


def _load_overrides(source: str | None) -> Mapping[str, str]:
    """Return the disciplines that the operator has assigned to texts. Does not create a store if there is none."""
    from oaipmh.discipline_overrides import overrides_for
    from oaipmh.store import Store

    return overrides_for(open_store(), source) if source or Store.exists(settings()) else {}


@discipline.command()
@click.argument("texts", metavar="[TEXT]...", nargs=-1)
@click.option("--explain", is_flag=True, help="Add a column with the basis, or with suggestions if nothing matches.")
@click.option("--professional", is_flag=True, help="Match the texts as fields of professional degrees.")
@click.option("--source", metavar="NAME", help="Also use the disciplines assigned to texts of this source.")
def match(texts: tuple[str, ...], explain: bool, professional: bool, source: str | None) -> None:
    """Find the disciplines of each text, or of each line of standard input. Prints their setSpecs and names.

    \b
    Examples:
      oaihub discipline match 基础数学 0812 理学—化学
      oaihub discipline match --explain 'Dept. of Civil and Environmental Engineering'
      cut -f3 theses.tsv | oaihub discipline match
    """
    from metadata_formats.disciplines.overrides import match_with_overrides
    from oaipmh.text_files import decode

    overrides = _load_overrides(source)
    for text in texts or decode(sys.stdin.buffer.read()).splitlines():
        result = match_with_overrides(text, overrides, professional=professional)
        columns = [text, " ".join(result.set_specs), "; ".join(matched.name for matched in result.disciplines)]
        if explain:
            columns.append(result.explanation())
        echo_columns(*columns)


@discipline.command("map")
@click.argument("text", required=False)
@click.argument("code", required=False)
@click.option("--source", metavar="NAME", help="For this source only.")
@click.option("--undo", is_flag=True, help="Remove the discipline assigned to TEXT.")
@click.option("--list", "listing", is_flag=True, help="List the texts that have an assigned discipline.")
@click.option("--later", is_flag=True, help="Leave stored records for a later `oaihub reprocess`.")
@json_option
def map_text(
    text: str | None, code: str | None, source: str | None, undo: bool, listing: bool, later: bool, as_json: bool
) -> None:
    """Assign the discipline CODE to TEXT, in stored records and in future ones.

    The code `unclassified` assigns no discipline. `oaihub report` lists the texts that match none.

    \b
    Examples:
      oaihub discipline map 新能源科学与工程 0807
      oaihub discipline map 'Dept. of Design' 1305 --source north
      oaihub discipline map 新能源科学与工程 --undo
      oaihub discipline map --list
    """
    from oaipmh import discipline_overrides

    if listing and not (text or undo):
        overrides = discipline_overrides.list_overrides(open_store(), source)
        if as_json:
            echo_json(overrides)
        else:
            rows = [[override.text, override.code, override.name, override.source or "(all)"] for override in overrides]
            print_table([["TEXT", "CODE", "DISCIPLINE", "SOURCE"], *rows])
        return
    if listing or text is None or (code is None and not undo):
        raise click.UsageError("Give TEXT and CODE, or TEXT and --undo, or --list.")
    if code is not None and not undo:
        discipline_overrides.validate_override(text, code)
        decision = discipline_overrides.assign(store := open_store(), text, code, source)
        echo_err(f"{decision.text} is {decision.code} {decision.name}".rstrip() + f" for {source or 'every source'}.")
    else:
        discipline_overrides.unassign(store := open_store(), text, source)
    runs, busy = ([], []) if later else discipline_overrides.apply(store, source)
    if later or busy:
        echo_err(f"Stored records follow when you run `{' '.join(['oaihub reprocess', *busy])}`.")
    print_runs(runs, as_json)
    click.get_current_context().exit(1 if busy else 0)


COMMANDS = (discipline,)
