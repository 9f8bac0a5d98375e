"""The `discipline` commands: match, map, queue and decide."""

import sys
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import (
    Group,
    echo,
    echo_columns,
    echo_err,
    echo_json,
    json_option,
    open_store,
    print_runs,
    print_table,
    settings,
)

if TYPE_CHECKING:
    from oaipmh.discipline_queue.decisions import Decision
    from oaipmh.discipline_queue.entries import Entry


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


def _entry_lines(entry: "Entry") -> Iterator[str]:
    if entry.kind == "thesis":
        yield f"{entry.group}  thesis “{entry.name}” in {entry.source}"
    else:
        theses = "1 thesis" if entry.theses == 1 else f"{entry.theses:,} theses"
        inferred = f", and {entry.inferred:,} inferred that a decision replaces" if entry.inferred else ""
        yield f"{entry.group}  {entry.kind} “{entry.name}” in {entry.source}: {theses}{inferred}"
        yield from (f"  - {sample.title}" for sample in entry.samples)
    for label, counts in (("already placed", entry.placed), ("stated category", entry.stated_categories)):
        if counts:
            yield f"  {label}: " + ", ".join(f"{row.code} {row.name} ({row.theses:,})" for row in counts)
    if entry.mixed:
        yield "  probably not one discipline"
    elif entry.suggestions:
        yield "  suggested: " + ", ".join(f"{suggestion.code} {suggestion.name}" for suggestion in entry.suggestions)


@discipline.command()
@click.option("--source", metavar="NAME", help="Only the theses of this source.")
@click.option("--top", type=click.IntRange(0, 10**9), default=20, show_default=True, help="Groups to list; 0 for all.")
@click.option("--skip", type=click.IntRange(0, 10**9), default=0, help="Leave out this many groups at the top.")
@json_option
def queue(source: str | None, top: int, skip: int, as_json: bool) -> None:
    """List the served theses that have no first level, in groups, largest first.

    A group is a programme, a collection or an advisor of one source. Groups whose theses plainly differ follow the
    others, and single theses come last. `oaihub discipline decide` takes the id that each entry begins with.

    \b
    Examples:
      oaihub discipline queue
      oaihub discipline queue --source north --top 0 --json
    """
    from oaipmh.discipline_queue import entries, indexing

    indexing.catch_up(store := open_store())
    page = entries.page(store, source, skip, top or None)
    if as_json:
        echo_json(page)
        return
    for entry in page.groups:
        echo(*_entry_lines(entry), "")
    more = f" For more groups, add --skip {skip + top}." if page.more else ""
    echo(f"Theses without a first level: {page.theses:,}.{more}")


def _answer(decision: "Decision") -> str:
    if decision.discipline:
        return f"{decision.code} {decision.discipline}"
    return "no discipline" if decision.kind == "thesis" else "not one discipline"


@discipline.command()
@click.argument("group", required=False)
@click.argument("code", required=False)
@click.option("--not-one", is_flag=True, help="GROUP is not of one discipline. Its theses stay in their other groups.")
@click.option("--undo", is_flag=True, help="Take back the decision on GROUP.")
@click.option("--list", "listing", is_flag=True, help="List the decisions, newest first.")
@json_option
def decide(group: str | None, code: str | None, not_one: bool, undo: bool, listing: bool, as_json: bool) -> None:
    """Give the discipline CODE to the theses of GROUP, now and in later harvests.

    GROUP is an id from `oaihub discipline queue`, or the served identifier of one thesis. A decision replaces an
    inferred discipline, and never a stated one.

    \b
    Examples:
      oaihub discipline decide 3f9a07c2b1d4e56 0807
      oaihub discipline decide 3f9a07c2b1d4e56 --not-one
      oaihub discipline decide oai:example.org:north/17 0703
      oaihub discipline decide 3f9a07c2b1d4e56 --undo
    """
    from metadata_formats.disciplines import NO_DISCIPLINE
    from oaipmh.discipline_queue import decisions

    if [code is not None, not_one, undo, listing].count(True) != 1 or listing == (group is not None):
        raise click.UsageError("Give GROUP with one of CODE, --not-one and --undo, or give --list.")
    store = open_store()
    if group is None:
        listed = decisions.list_decisions(store)
        if as_json:
            echo_json(listed)
        else:
            rows = [[row.group, row.source, row.kind, row.name, _answer(row)] for row in listed]
            print_table([["GROUP", "SOURCE", "KIND", "NAME", "DECISION"], *rows])
        return
    outcome = (
        decisions.undo(store, group)
        if undo
        else decisions.decide(store, group, NO_DISCIPLINE if not_one else code or "")
    )
    if as_json:
        echo_json(outcome)
        return
    decision = outcome.decision
    summary = f"{decision.kind} “{decision.name}” in {decision.source}: {_answer(decision)}"
    echo(f"{'Taken back' if undo else 'Decided'}: {summary}. Theses changed: {outcome.changed:,}.")
    if outcome.remaining:
        echo(f"Theses that stay in the queue, because they state another category: {outcome.remaining:,}.")


COMMANDS = (discipline,)
