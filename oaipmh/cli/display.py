"""Prints runs, tables and progress."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo

import click
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeRemainingColumn

from oaipmh.cli.common import note, say, say_json
from oaipmh.ingest.harvest import OnPage
from oaipmh.logs import one_line
from oaipmh.store.runs import COUNTS, Run

_PROBLEMS_SHOWN = 10
_PROGRESS_SECONDS = 5


def counts_of(run: Run) -> str:
    counts = [f"{getattr(run, name):,} {name}" for name in (*COUNTS, "unreachable", "withheld") if getattr(run, name)]
    return ", ".join(counts) or "no records"


def problem_lines(run: Run, limit: int | None = _PROBLEMS_SHOWN) -> list[str]:
    # Routine problems come last, so that they do not hide those that need action.
    routine = ("repaired", "rejected", "unreachable")
    problems = sorted(run.problems, key=lambda problem: (problem.kind in routine, problem.kind == "doubtful"))
    lines = [
        one_line(f"  {problem.kind}{f' {problem.identifier}' if problem.identifier else ''}: {problem.message}")
        for problem in problems[:limit]
    ]
    if len(problems) > len(lines):
        lines.append(f"  more in `oaihub status {run.source}`")
    return lines


def run_lines(run: Run) -> list[str]:
    return [f"{run.source}: {run.status}; {counts_of(run)}", *problem_lines(run)]


def finish(runs: Sequence[Run], as_json: bool = False) -> None:
    """Print the runs, and exit with status 1 unless all are complete."""
    if as_json:
        say_json(runs)
    else:
        for run in runs:
            say(*run_lines(run))
    if any(run.status != "complete" for run in runs):
        click.get_current_context().exit(1)


def moment(seconds: int | None, zone: tzinfo) -> str:
    return "-" if seconds is None else f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}"


def table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns. Lines are never wrapped or cut, so that users can copy URLs and search the output."""
    rows = [list(map(one_line, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(set_cell_size(text, width) for text, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress() -> Iterator[OnPage]:
    """Yield a callback that shows progress: bars on a terminal, otherwise a line every few seconds."""
    if not sys.stderr.isatty():
        last_printed: dict[str, float] = {}

        def print_line(run: Run, total: int | None) -> None:
            if time.monotonic() - last_printed.setdefault(run.source, time.monotonic()) >= _PROGRESS_SECONDS:
                last_printed[run.source] = time.monotonic()
                note(f"{run.source}: {run.records:,}{f' of {total:,}' if total else ''} records")

        yield print_line
        return
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, TaskID] = {}

        def update_bar(run: Run, total: int | None) -> None:
            if run.source not in tasks:
                tasks[run.source] = bars.add_task(run.source, total=None)
            bars.update(tasks[run.source], completed=run.records, total=total and max(total, run.records))

        yield update_bar
