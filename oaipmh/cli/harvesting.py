"""The commands harvest, status and check."""

import signal
import threading
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from oaipmh.cli.common import (
    Command,
    connection_options,
    echo,
    echo_err,
    echo_json,
    json_option,
    open_store,
    options_to_fields,
    settings,
)
from oaipmh.errors import UsageError

if TYPE_CHECKING:
    from datetime import tzinfo

    from oaipmh.sources.status import SourceStatus

NO_SOURCES = "There are no sources yet. Add one with `oaihub source add NAME URL`."


def stop_on_signals() -> threading.Event:
    """Return an event that the first SIGTERM or Ctrl-C sets. A second signal ends the process at once."""
    stop, context = threading.Event(), click.get_current_context()

    def handle(number: int, _frame: object) -> None:
        # The signal may interrupt the main thread while it holds the event's lock, so another thread sets the event.
        threading.Thread(target=stop.set).start()
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGINT, signal.SIGTERM):
        context.call_on_close(partial(signal.signal, number, signal.signal(number, handle)))
    return stop


@click.command(cls=Command)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("--full", is_flag=True, help="Fetch all records, and delete those that the source no longer has.")
@json_option
def harvest(names: tuple[str, ...], full: bool, as_json: bool) -> None:
    """Harvest the named sources now, or all that are not paused.

    Exits 1 unless every run is complete. An interrupted run resumes at its last page.

    \b
    Examples:
      oaihub harvest
      oaihub harvest north --full --json
    """
    from oaipmh.cli import common
    from oaipmh.jobs.harvests import harvest_now
    from oaipmh.store import change_log, sources

    store = open_store()
    with store.read() as connection:
        store.repository_id(connection)
        selected = [sources.require(connection, name) for name in dict.fromkeys(names)]
        if not selected:
            selected = [
                source for source in sources.all_sources(connection) if source.config.url and not source.config.paused
            ]
    for source in selected:
        if source.config.url is None:
            raise UsageError(f"{source.name} has no address; it is filled by `oaihub import`.")
    if not selected:
        echo_err("There is nothing to harvest. Add a source with `oaihub source add NAME URL`.")
    with store.write() as writer:
        for source in selected:
            change_log.add(writer, "full harvest" if full else "harvest", source.name, source=source.name)
    with common.progress() as on_page:
        runs = list(harvest_now(store, [source.name for source in selected], stop_on_signals(), full, on_page))
    common.print_runs(sorted(runs, key=lambda run: run.source), as_json)


@click.command(cls=Command)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@json_option
def status(names: tuple[str, ...], as_json: bool) -> None:
    """Show each source's last run and what needs attention; for named sources, their last 20 runs.

    \b
    Examples:
      oaihub status
      oaihub status north
    """
    from oaipmh.cli.common import format_counts, format_time, print_table
    from oaipmh.sources.status import clock_warning, set_update_warning, status_of
    from oaipmh.takedown import status_warnings

    store = open_store()
    statuses, zone = status_of(store, names, history=20 if names else None), store.settings.schedule.zone
    if as_json:
        echo_json(statuses)
        return
    if not statuses:
        echo(NO_SOURCES)
        return
    rows = [("SOURCE", "STATE", "SERVED", "WITHHELD", "NEXT RUN", "LAST RUN", "")]
    for entry in statuses:
        last_run = (
            (format_time(entry.runs[0].started_at, zone), format_counts(entry.runs[0])) if entry.runs else ("-", "")
        )
        counts = f"{entry.served:,}", f"{entry.withheld:,}"
        rows.append((entry.source, entry.state, *counts, format_time(entry.next_run, zone), *last_run))
    print_table(rows)
    for notice in filter(None, (clock_warning(store), set_update_warning(store))):
        echo("", notice)
    for entry in statuses:
        lines = [f"  {text}" for text in entry.advice()]
        if entry.excludes_non_theses:
            lines.append(f"  serves theses only; other records that are stored but excluded: {entry.excluded:,}")
        lines += _history_lines(entry, zone) if names else _last_run_lines(entry)
        if lines:
            echo("", f"{entry.source}:", *lines)
    if not names:
        for warning in status_warnings(store):
            echo("", warning)


def _last_run_lines(source: "SourceStatus") -> list[str]:
    """List the last run's problems, except those for which `advice` gives the current count."""
    from msgspec.structs import replace

    from oaipmh.cli.common import problem_lines

    lines = []
    for run in source.runs:
        others = [problem for problem in run.problems if problem.kind not in ("held", "unchecked")]
        lines += problem_lines(replace(run, problems=others), 3)
    return lines


def _history_lines(source: "SourceStatus", zone: "tzinfo") -> list[str]:
    from oaipmh.cli.common import format_counts, format_time, problem_lines

    lines = []
    for run in source.runs:
        lines.append(f"  {format_time(run.started_at, zone)}  {run.kind}  {run.status}; {format_counts(run)}")
        lines += [f"    proof: {evidence}" for evidence in run.proof]
        lines += [f"  {line}" for line in problem_lines(run, None)]
    return lines


@click.command(cls=Command)
@click.argument("url")
@connection_options
@json_option
def check(url: str, as_json: bool, **options: Any) -> None:
    """Examine a repository with about ten requests. Nothing is stored.

    The report can be sent to the repository's owner. Exits 1 if no records can be harvested.

    \b
    Example:
      oaihub check https://repository.example.edu/oai
    """
    from oaipmh.cli.common import print_table
    from oaipmh.source_check import check_repository
    from oaipmh.store.sources import Config

    checkup = check_repository(Config(url, **options_to_fields(options)), settings())
    if as_json:
        echo_json(checkup)
    else:
        echo(checkup.url)
        print_table([("ok" if finding.ok else "FAULT", finding.topic, finding.text) for finding in checkup.findings])
        if checkup.usable:
            echo("", "To add it:", f"  {checkup.command}")
        else:
            echo("", "No records can be harvested from it.")
    click.get_current_context().exit(0 if checkup.usable else 1)


COMMANDS = (harvest, status, check)
