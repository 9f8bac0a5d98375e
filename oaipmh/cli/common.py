"""Shared by all commands: common options, opening the store, printing, and turning errors into exit statuses."""

import errno
import getpass
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from oaipmh.errors import OaihubError, UsageError
from oaipmh.logs import one_line, with_unicode_escapes

if TYPE_CHECKING:
    from oaipmh.ingest.harvest.list_reader import OnPage
    from oaipmh.settings import Settings
    from oaipmh.store import Store
    from oaipmh.store.runs import Run

F = TypeVar("F", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

_PROBLEMS_SHOWN = 10
_PROGRESS_SECONDS = 5


def _home_option() -> click.Option:
    def remember(context: click.Context, _option: click.Parameter, home: Path | None) -> None:
        if home:
            context.meta["home"] = home

    return click.Option(
        ["--home"],
        type=click.Path(path_type=Path),
        expose_value=False,
        callback=remember,
        help="The folder of the store and oaihub.toml.  [default: $OAIHUB_HOME, else ./oaihub-data]",
    )


class OutputPath(click.Path):
    """The type of an argument that names a file to write. `Command` checks it like an `--output` option."""

    def __init__(self) -> None:
        super().__init__(path_type=Path)


def _check_outputs(context: click.Context) -> None:
    """Refuse an output path that would overwrite a store, a backup, or another path given to the command."""
    outputs: list[Path] = []
    inputs: list[Path] = []
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if isinstance(parameter.type, click.Path) and value:
            is_output = isinstance(parameter.type, OutputPath) or "--output" in parameter.opts
            (outputs if is_output else inputs).extend(map(Path, value if isinstance(value, tuple) else [value]))
    for path in outputs:
        from oaipmh.backup import check_output

        check_output(path, inputs, settings(), is_new_backup=context.command.name == "backup")


class Command(click.Command):
    """A command that takes --home, and reports our errors as one line and an exit status."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params.append(_home_option())

    def invoke(self, ctx: click.Context) -> Any:
        try:
            _check_outputs(ctx)
            return super().invoke(ctx)
        except OaihubError as error:
            echo_err(f"Error: {error}")
            ctx.exit(error.exit_status)
        except UnicodeEncodeError:
            echo_err("Error: an argument is not valid text. Check that the terminal is set to UTF-8.")
            ctx.exit(UsageError.exit_status)
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            echo_err(f"Error: {error.filename or 'writing'}: {error.strerror}. Check the path, and the free space.")
            ctx.exit(OaihubError.exit_status)


class Group(click.Group):
    command_class = Command

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params.append(_home_option())


def echo_err(*lines: str) -> None:
    """Print progress or a remark on standard error. Standard output is for results."""
    click.echo("\n".join(map(one_line, lines)), err=True)


def echo(*lines: str) -> None:
    """Print each argument as exactly one line, with control characters replaced."""
    click.echo("\n".join(map(one_line, lines)))


def echo_columns(*columns: str) -> None:
    """Print one line of tab-separated values."""
    click.echo("\t".join(map(one_line, columns)))


def echo_toml(text: str) -> None:
    click.echo(with_unicode_escapes(text))


def echo_json(value: object) -> None:
    import msgspec

    click.echo(with_unicode_escapes(msgspec.json.format(msgspec.json.encode(value, enc_hook=str)).decode()))


def settings() -> "Settings":
    from oaipmh.settings import load_settings

    return load_settings(click.get_current_context().meta.get("home"))


def _system_user() -> str:
    """Return the name of the person who runs the command. A container's user may have none."""
    try:
        return one_line(os.environ.get("SUDO_USER") or getpass.getuser())
    except (KeyError, OSError):
        return ""


def act_as_system_user() -> None:
    """Let the log of changes name the command's user, until the command ends."""
    from oaipmh.store import change_log

    click.get_current_context().with_resource(change_log.acting_as(change_log.Actor(_system_user())))


def open_store() -> "Store":
    """Open the store, and close it when the command ends. The log of changes names the command's user."""
    from oaipmh.store import Store

    act_as_system_user()
    return click.get_current_context().with_resource(Store(settings()))


def combine_options(*options: Callable[[F], F]) -> Callable[[F], F]:
    """Return one decorator that adds all the options, in the given order."""

    def add_options(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return add_options


connection_options = combine_options(
    click.option("--format", metavar="PREFIX", help="The format to harvest.  [default: the richest supported]"),
    click.option("--set", "sets", metavar="SPEC", multiple=True, help="Only this set; may be repeated."),
    click.option("--username", help="The user name for HTTP basic authentication."),
    click.option("--password", help="Its password, or '${NAME}' to read it from the environment."),
    click.option("--header", "headers", metavar="'NAME: VALUE'", multiple=True, help="A header; may use '${NAME}'."),
    click.option("--proxy", metavar="URL", help="An HTTP proxy."),
    click.option("--ca-file", metavar="FILE", help="The certificate authority to trust, as PEM."),
    click.option("--delay", type=float, metavar="SECONDS", help="A pause between requests."),
)


def options_to_fields(options: dict[str, Any]) -> dict[str, Any]:
    """Convert the options that the user gave to fields of a source. An empty value clears its field."""
    fields = {name: None if value == "" else value for name, value in options.items() if value not in (None, ())}
    if "headers" in fields:
        pairs = [header.partition(":") for header in options["headers"] if header]
        fields["headers"] = {name.strip(): value.strip() for name, _, value in pairs}
    return fields


def format_counts(run: "Run") -> str:
    from oaipmh.store.runs import COUNTS

    counts = [f"{getattr(run, name):,} {name}" for name in (*COUNTS, "unreachable", "withheld") if getattr(run, name)]
    if run.inferred:
        counts.append(f"{run.inferred:,} with an inferred discipline")
    return ", ".join(counts) or "no records"


def problem_lines(run: "Run", limit: int | None = _PROBLEMS_SHOWN) -> list[str]:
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


def run_lines(run: "Run") -> list[str]:
    return [f"{run.source}: {run.status}; {format_counts(run)}", *problem_lines(run)]


def print_runs(runs: Sequence["Run"], as_json: bool = False) -> None:
    """Print the runs, and exit with status 1 unless all are complete."""
    if as_json:
        echo_json(runs)
    else:
        for run in runs:
            echo(*run_lines(run))
    if any(run.status != "complete" for run in runs):
        click.get_current_context().exit(1)


def format_time(seconds: int | None, zone: tzinfo) -> str:
    return "-" if seconds is None else f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}"


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns. Lines are never wrapped or cut, so that users can copy URLs and search the output."""
    from rich.cells import cell_len, set_cell_size

    rows = [list(map(one_line, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo("  ".join(set_cell_size(text, width) for text, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress() -> Iterator["OnPage"]:
    """Yield a callback that shows progress: bars on a terminal, otherwise a line every few seconds."""
    if not sys.stderr.isatty():
        last_printed: dict[str, float] = {}

        def print_line(run: "Run", total: int | None) -> None:
            if time.monotonic() - last_printed.setdefault(run.source, time.monotonic()) >= _PROGRESS_SECONDS:
                last_printed[run.source] = time.monotonic()
                echo_err(f"{run.source}: {run.done:,}{f' of {max(total, run.done):,}' if total else ''} records")

        yield print_line
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, TaskID] = {}

        def update_bar(run: "Run", total: int | None) -> None:
            if run.source not in tasks:
                tasks[run.source] = bars.add_task(run.source, total=None)
            bars.update(tasks[run.source], completed=run.done, total=total and max(total, run.done))

        yield update_bar
