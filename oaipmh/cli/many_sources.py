"""The commands `source import` and `source check`, which work on many sources at once."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, echo, echo_err, echo_json, json_option, open_store, settings
from oaipmh.cli.harvesting import NO_SOURCES
from oaipmh.cli.sets import update_records
from oaipmh.cli.universities import update_theses
from oaipmh.errors import UsageError

if TYPE_CHECKING:
    from oaipmh.sources.sheet_rows import RowOutcome
    from oaipmh.store import Store


def suggest_reprocess(store: "Store", names: list[str]) -> None:
    from oaipmh.sources.status import status_of

    if due := [status.source for status in status_of(store, names) if status.reprocess_due]:
        echo_err(f"Stored records do not change until you run `oaihub reprocess {' '.join(due)}`.")


def _describe(row: "RowOutcome") -> str:
    university = f"{row.university} (in no list)" if row.is_new_university else row.university
    changed = row.changed and f"changes {', '.join(row.changed)}"
    return row.fault or "  ".join(filter(None, (row.url, university, changed or None)))


def _import_sheet(file: Path, encoding: str | None, dry_run: bool, as_json: bool) -> None:
    from oaipmh.cli.common import print_table
    from oaipmh.imports.source_sheet import read_sheet
    from oaipmh.sources.sheet_rows import add_rows

    rows, remarks = read_sheet(file, str(file), settings().options, encoding)
    outcomes = add_rows(store := open_store(), rows, dry_run)
    if as_json:
        echo_json(outcomes)
    else:
        print_table([(row.place, row.action, row.name or "-", _describe(row)) for row in outcomes])
    for remark in remarks:
        echo_err(f"{file}: {remark}")
    counts = Counter(row.action for row in outcomes)
    if counts["refuse"]:
        raise UsageError(f"nothing was changed. Correct the refused rows ({counts['refuse']:,}), and run this again.")
    summary = f"{counts['add']:,} added, {counts['change']:,} changed, {counts['keep']:,} unchanged"
    if dry_run:
        echo_err(f"Dry run, nothing was stored; it would give {summary}.")
        return
    echo_err(f"{summary}. `oaihub source check` tests the repositories, and `oaihub harvest` harvests them now.")
    update_theses(store)
    update_records(store)


def _import_toml(file: Path, dry_run: bool, as_json: bool) -> None:
    from oaipmh import sources

    configs = sources.read_file(file, settings())
    if not dry_run:
        sources.load(store := open_store(), configs)
    if as_json:
        echo_json([{"name": name} for name in configs])
    else:
        echo(f"{'Dry run, nothing was stored. It would import' if dry_run else 'Imported'}: {', '.join(configs)}")
    if not dry_run:
        update_theses(store)
        update_records(store)
        suggest_reprocess(store, list(configs))


@click.command("import", cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--encoding", metavar="NAME", help="The encoding of a CSV file that is refused as unclear.")
@click.option("--dry-run", is_flag=True, help="Show what would change; store nothing.")
@json_option
def import_sources(file: Path, encoding: str | None, dry_run: bool, as_json: bool) -> None:
    """Add or update the sources of a spreadsheet or a TOML file. If one is invalid, nothing is changed.

    A sheet has a row for each source, under the headings name, address, title, university, contact, schedule, format
    and sets, or 代号, 地址, 名称, 高校, 联系方式, 收割计划, 格式 and 集合. Only the address is required.

    \b
    Examples:
      oaihub source import members.xlsx --dry-run
      oaihub source import config/sources.toml
    """
    from oaipmh.imports.source_sheet import is_toml

    if is_toml(file):
        _import_toml(file, dry_run, as_json)
    else:
        _import_sheet(file, encoding, dry_run, as_json)


@click.command("check", cls=Command)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@json_option
def check_sources(names: tuple[str, ...], as_json: bool) -> None:
    """Test the repositories of the named sources, or of all, at the same time. Nothing is stored.

    Each gets one line: ok, faults (it can be harvested all the same) or failed. Exits 1 if any has failed.

    \b
    Examples:
      oaihub source check
      oaihub source check north south --json
    """
    from oaipmh import bulk_check

    store = open_store()
    if not (selected := bulk_check.harvested_sources(store, names)):
        echo_err(NO_SOURCES)
    width, results = max((len(source.name) for source in selected), default=0), []
    for result in bulk_check.check_sources(selected, store.settings):
        results.append(result)
        if not as_json:
            echo(f"{result.source:{width}}  {result.verdict:6}  {' '.join(result.detail.split())}")
    counts = Counter(result.verdict for result in results)
    if as_json:
        echo_json(sorted(results, key=lambda result: result.source))
    elif results:
        echo_err(f"{counts['ok']:,} ok, {counts['faults']:,} with faults, {counts['failed']:,} failed")
    click.get_current_context().exit(1 if counts["failed"] else 0)
