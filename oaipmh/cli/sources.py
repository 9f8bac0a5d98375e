"""The `source` commands."""

import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from oaipmh.cli import common
from oaipmh.cli.common import (
    Group,
    combine_options,
    connection_options,
    echo,
    echo_columns,
    echo_err,
    echo_json,
    echo_toml,
    json_option,
    open_store,
    options_to_fields,
    settings,
)
from oaipmh.cli.harvesting import NO_SOURCES
from oaipmh.cli.many_sources import check_sources, import_sources, suggest_reprocess
from oaipmh.cli.sets import update_records
from oaipmh.cli.universities import name_university, update_theses
from oaipmh.logs import with_unicode_escapes

if TYPE_CHECKING:
    from oaipmh.sources.migration import Move
    from oaipmh.store.sources import Config, Source

_MAX_TITLES_SHOWN = 50
_no_check_option = click.option("--no-check", is_flag=True, help="Do not test the repository first.")


_source_options = combine_options(
    connection_options,
    click.option("--schedule", metavar="CRON", help="When to harvest.  [default: nightly]"),
    click.option("--title", help="A display name.  [default: the repository's own]"),
    click.option("--university", metavar="NAME", help="Its university, by name, code or ROR id; '' for none."),
    click.option("--contact", help="Whom to ask about it, such as a name and an email address."),
    click.option(
        "--default-access",
        metavar="STATUS",
        help="For records that state none: open, embargoed, restricted or metadata-only.",
    ),
    click.option("--rules", metavar="FILE", help="Rules that correct this source's records (TOML)."),
    click.option("--xslt", metavar="FILE", help="Converts --format to a supported format."),
    click.option(
        "--exclude-non-theses/--include-non-theses", default=None, help="Serve only its theses, or all its records."
    ),
)

_OUTCOME_TEXTS = {
    "matched": "matched, and keep their identifiers",
    "doubtful": "doubtful pairs, applied only if you copy their lines to a file for --pairs",
    "suppressed": "may be withheld records, and are suppressed until `oaihub suppress ID --undo`",
    "gone": "old records have no match, and are deleted unless they are too many",
    "new": "are new",
}


def _source_fields(options: dict[str, Any]) -> dict[str, Any]:
    """Convert options to fields of a source. Rules and stylesheets are stored as text, so all workers share them."""
    from oaipmh.ingest.source_reader import load_rules, load_xslt

    fields = options_to_fields(options)
    if fields.get("rules"):
        fields["rules"] = load_rules(Path(fields["rules"]), settings().extensions)
    if fields.get("xslt"):
        fields["xslt"] = load_xslt(Path(fields["xslt"]))
    return fields


@click.group(cls=Group)
def source() -> None:
    """Add, change and inspect sources.

    \b
    Example:
      oaihub source add north https://repository.example.edu/oai
    """


@source.command()
@click.argument("name")
@click.argument("url")
@_source_options
@_no_check_option
def add(name: str, url: str, no_check: bool, **options: Any) -> None:
    """Add a repository. NAME becomes part of its records' identifiers, and never changes.

    \b
    Examples:
      oaihub source add north https://repository.example.edu/oai
      oaihub source add south https://ir.example.edu/oai --set theses --schedule '30 2 * * 0'
    """
    from oaipmh import sources
    from oaipmh.jobs.cron import schedule_of
    from oaipmh.sources.config import check_name
    from oaipmh.store.sources import Config

    check_name(name)
    config = sources.prepare_config(Config(url, **_source_fields(options)), settings(), check=not no_check)
    added = sources.add(store := open_store(), name, config)
    echo(f"Added {name}. `oaihub serve` harvests it at '{schedule_of(added)}'; `oaihub harvest {name}` does now.")
    _mention_unused_set(url, added)
    if options["university"] is None and not no_check:
        _propose_university(name, config)
    name_university(store, added)


def _mention_unused_set(url: str, source: "Source") -> None:
    from oaipmh.sources.config import set_in

    if (spec := set_in(url)) and spec not in source.config.sets:
        command = shlex.join(["oaihub", "source", "edit", source.name, "--set", spec])
        echo_err("The `set=` in the address is not used. To harvest only that set, run:", f"  {command}")


def _propose_university(name: str, config: "Config") -> None:
    from oaipmh.sources.proposal import propose_for

    if proposal := propose_for(config, settings(), config.title or ""):
        command = shlex.join(["oaihub", "source", "edit", name, "--university", proposal.university])
        echo_err(f"It seems to belong to {proposal.name}: {proposal.reason}. If so, run:", f"  {command}")


@source.command()
@click.argument("name")
@click.option("--url", help="A new address.")
@_source_options
@_no_check_option
@click.option("--pause/--resume", "paused", default=None, help="Stop or restart its scheduled harvests.")
def edit(name: str, no_check: bool, **options: Any) -> None:
    """Change a source. An empty value restores the default.

    A new address, format or choice of sets makes the next harvest a full one.

    \b
    Examples:
      oaihub source edit north --schedule @weekly
      oaihub source edit north --rules north.toml
      oaihub source edit north --set ''
    """
    from oaipmh import sources

    if not (changes := _source_fields(options)) or options["url"] == "":
        raise click.UsageError("Give something to change, such as --schedule or a new --url.")
    store = open_store()
    edited = sources.edit(store, name, changes, check=not no_check)
    echo_toml(sources.as_toml([edited]).rstrip())
    _mention_unused_set(options["url"] or "", edited)
    if "university" in changes:
        name_university(store, edited)
        update_theses(store)
    update_records(store)
    suggest_reprocess(store, [name])


@source.command("list")
@json_option
def list_sources(as_json: bool) -> None:
    """List the sources.

    \b
    Example:
      oaihub source list
    """
    from oaipmh.cli.common import print_table
    from oaipmh.sources.status import status_of

    fields = ("source", "url", "format", "schedule", "title")
    rows = [[getattr(status, field) for field in fields] for status in status_of(open_store())]
    if as_json:
        echo_json([dict(zip(fields, row, strict=True)) for row in rows])
    elif rows:
        print_table([[field.upper() for field in fields], *([value or "-" for value in row] for row in rows)])
    else:
        echo_err(NO_SOURCES)


@source.command()
@click.argument("name")
def show(name: str) -> None:
    """Show a source's settings, without its secrets, and when it runs next.

    \b
    Example:
      oaihub source show north
    """
    from oaipmh.cli.common import format_time
    from oaipmh.sources import export_toml
    from oaipmh.sources.status import status_of

    store = open_store()
    (state,), zone = status_of(store, [name]), store.settings.schedule.zone
    echo_toml(export_toml(store, name))
    echo(f"# {state.state}; {state.served:,} records served; read as {state.format or '-'}")
    echo(f"# schedule: {state.schedule or '-'}; next run: {format_time(state.next_run, zone)} ({zone})")


@source.command()
@click.argument("name")
@click.option("--yes", is_flag=True, help="Do not ask for confirmation on a terminal.")
def remove(name: str, yes: bool) -> None:
    """Remove a source. Its records are served as deleted from then on.

    To stop harvesting but keep the records, use `source edit NAME --pause`.

    \b
    Example:
      oaihub source remove north
    """
    from oaipmh import sources
    from oaipmh.cli import common
    from oaipmh.sources.status import status_of

    store = open_store()
    (state,) = status_of(store, [name])
    if sys.stdin.isatty() and not yes:
        click.confirm(f"Remove {name} and delete its {state.served:,} records?", abort=True, err=True)
    run = sources.remove(store, name)
    update_records(store)
    common.print_runs([run])


@source.command("export")
def export_sources() -> None:
    """Print all sources as TOML. Secrets are replaced by names of environment variables.

    \b
    Example:
      oaihub source export > sources.toml
    """
    from oaipmh.sources import export_toml

    click.echo(with_unicode_escapes(export_toml(open_store())), nl=False)


@source.command()
@click.argument("name")
@click.option("--bytes", "key", metavar="KEY", help="Print that record as the source sent it. It may be classified.")
@json_option
def rejected(name: str, key: str | None, as_json: bool) -> None:
    """List the records that could not be stored, with their causes.

    \b
    Examples:
      oaihub source rejected north
      oaihub source rejected north --bytes oai:example.edu:17 > 17.xml
    """
    from oaipmh.sources import status

    store = open_store()
    if key:
        click.echo(status.rejected_bytes(store, name, key), nl=False)
    elif as_json:
        echo_json(status.rejected_records(store, name))
    else:
        for record in status.rejected_records(store, name):
            echo_columns(record.key, record.kind, record.cause)


@source.command("approve-deletions")
@click.argument("name")
@click.option("--yes", is_flag=True, help="Delete without asking.")
def approve_deletions(name: str, yes: bool) -> None:
    """Review and approve deletions that were held because too many records disappeared from the source at once.

    \b
    Example:
      oaihub source approve-deletions north
    """
    from oaipmh import sources
    from oaipmh.cli import common

    store = open_store()
    if not (held := sources.list_held_deletions(store, name)):
        echo(f"No deletions of {name} are held.")
        return
    titles = sources.titles_of(store, name, held[:_MAX_TITLES_SHOWN])
    for identifier in held:
        echo_columns(*filter(None, (identifier, titles.get(identifier))))
    if not yes:
        click.confirm(f"Delete these {len(held):,} records of {name}? (--yes does not ask)", abort=True, err=True)
    common.print_runs([sources.approve_deletions(store, name, held)])


@source.command()
@click.argument("name")
@click.argument("url", required=False)
@click.option("--apply", is_flag=True, help="Apply the migration. Without this, nothing is changed.")
@click.option("--pairs", metavar="FILE", type=click.Path(path_type=Path), help="Your own matches: old ID, new ID.")
@_source_options
@json_option
def migrate(name: str, apply: bool, pairs: Path | None, as_json: bool, **options: Any) -> None:
    """Follow a repository to new software and new identifiers, and keep the identifiers that we serve.

    Without --apply it only shows the matches. Doubtful matches are applied only if you list them in --pairs.
    If a migration is interrupted, run the same command to finish it.

    \b
    Examples:
      oaihub source migrate north https://new.example.edu/oai > matches.tsv
      oaihub source migrate north https://new.example.edu/oai --pairs checked.tsv --apply
    """
    from oaipmh.sources.migration import Move, read_pairs

    _run_migration(Move(name, _source_fields(options), read_pairs(pairs) if pairs else ()), apply, as_json)


def _run_migration(move: "Move", apply: bool, as_json: bool) -> None:
    from oaipmh.sources import migration
    from oaipmh.sources.migration import Line
    from oaipmh.store.runs import Run

    store, run = open_store(), None
    lines: list[Line] | None
    with common.progress() as on_page:

        def on_read(count: int, total: int | None) -> None:
            on_page(Run(0, f"{move.source} (matching)", "harvest", unchanged=count), total)

        if apply:
            lines, run = migration.migrate(store, move, on_read, on_page)
        else:
            lines = migration.preview(store, move, on_read)
    if as_json:
        echo_json({"matches": lines or [], "harvest": run})
    elif lines:
        echo_columns(*Line.__struct_fields__)
        for line in lines:
            echo_columns(line.old, line.new, line.outcome, line.why, line.title)
    for outcome, count in Counter(line.outcome for line in lines or ()).items():
        echo_err(f"{count:>9,} {_OUTCOME_TEXTS[outcome]}")
    if run is None:
        if lines is None:
            echo_err("The identifiers have been changed already. Add --apply to harvest what is left.")
        else:
            echo_err("Nothing was changed. Add --apply to migrate.")
        return
    echo_err(*common.run_lines(run))
    if run.status != "complete":
        echo_err("The identifiers are changed. The same command, or the next harvest, finishes the migration.")
        click.get_current_context().exit(1)


source.add_command(import_sources)
source.add_command(check_sources)
COMMANDS = (source,)
