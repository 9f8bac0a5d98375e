"""Runs `source migrate` and prints its result."""

from collections import Counter

import click

from oaipmh.cli import display
from oaipmh.cli.common import note, open_store, say_columns, say_json
from oaipmh.operations import migration
from oaipmh.operations.migration import Line, Move
from oaipmh.store.runs import Run

_OUTCOME_TEXTS = {
    "matched": "matched, and keep their identifiers",
    "doubtful": "doubtful pairs, applied only if you copy their lines to a file for --pairs",
    "suppressed": "may be withheld records, and are suppressed until `oaihub suppress ID --undo`",
    "gone": "old records have no match, and are deleted unless they are too many",
    "new": "are new",
}


def run_migration(move: Move, apply: bool, as_json: bool) -> None:
    store, run = open_store(), None
    lines: list[Line] | None
    with display.progress() as on_page:

        def on_read(count: int, total: int | None) -> None:
            on_page(Run(0, f"{move.source} (matching)", "harvest", unchanged=count), total)

        if apply:
            lines, run = migration.migrate(store, move, on_read, on_page)
        else:
            lines = migration.preview(store, move, on_read)
    if as_json:
        say_json({"matches": lines or [], "harvest": run})
    elif lines:
        say_columns(*Line.__struct_fields__)
        for line in lines:
            say_columns(line.old, line.new, line.outcome, line.why, line.title)
    for outcome, count in Counter(line.outcome for line in lines or ()).items():
        note(f"{count:>9,} {_OUTCOME_TEXTS[outcome]}")
    if run is None:
        if lines is None:
            note("The identifiers have been changed already. Add --apply to harvest what is left.")
        else:
            note("Nothing was changed. Add --apply to migrate.")
        return
    note(*display.run_lines(run))
    if run.status != "complete":
        note("The identifiers are changed. The same command, or the next harvest, finishes the migration.")
        click.get_current_context().exit(1)
